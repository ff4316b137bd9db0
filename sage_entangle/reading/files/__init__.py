"""Files, split into the data of their states."""
