"""Modular ranks, batches, and the inner loops of census and search. Nothing here imports Sage."""
