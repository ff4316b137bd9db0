"""Text, arrays, other libraries' objects and files, read as tensors."""
