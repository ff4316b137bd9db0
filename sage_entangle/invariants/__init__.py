"""The proofs of a no and the lower bounds. ``proofs`` lists them, and ``catalogue`` the ranks that they compare."""
