"""Which classes a format has: the sets M, census and search."""
