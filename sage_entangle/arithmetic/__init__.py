"""Exact numbers, polynomials and matrices. Only this package may use the parts of Sage and PARI that have faults."""
