"""The groups of local matrices, each in a folder, and the comparison of two states that they share."""
