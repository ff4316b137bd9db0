"""Families, spaces, states, kernels and ranks: the Method section of the paper."""

from sage_entangle.core import state as _state  # noqa: F401  (gives StateSpace its element class)
