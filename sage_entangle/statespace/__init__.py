"""States and their spaces, with their kernels and measures."""
