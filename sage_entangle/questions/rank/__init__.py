"""``tensor_rank``: sums of product states, set against the lower bounds of ``invariants``."""
