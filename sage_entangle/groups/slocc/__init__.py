"""Equivalence under invertible local matrices."""
