"""Tensors of format 2 x m x n, which are pencils of matrices."""
