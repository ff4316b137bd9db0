"""Equivalence under local unitaries."""
