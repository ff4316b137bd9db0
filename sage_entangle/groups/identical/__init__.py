"""Bosons and fermions: one matrix acts on every party."""
