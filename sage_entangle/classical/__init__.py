"""Polynomial invariants of three and four qubits."""
