"""One screen on a state: its factors, classes, orbits, ranks and entropies."""
