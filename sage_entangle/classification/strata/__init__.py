"""The classes of a state with parameters: varieties, strata, and the theorem on four qubits."""
