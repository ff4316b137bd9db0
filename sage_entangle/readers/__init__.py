"""Text, arrays, other libraries' objects and files, read as a field, dims and amplitudes."""
