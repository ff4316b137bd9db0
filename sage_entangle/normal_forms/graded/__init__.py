"""Four qubits and three qutrits, as the first components of the graded Lie algebras so(8) and e6."""
