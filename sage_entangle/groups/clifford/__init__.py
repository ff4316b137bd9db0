"""Equivalence of stabilizer states under local Clifford gates."""
