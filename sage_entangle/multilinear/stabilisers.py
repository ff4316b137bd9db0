"""The structure of the stabiliser algebra, which local matrices only conjugate."""

from collections.abc import Sequence

import numpy as np

from sage_entangle.multilinear.arrays import parted


def stacks(basis: np.ndarray, dims: Sequence[int]) -> list[np.ndarray]:
    """From rows that each hold a tuple of matrices, the stack of matrices of each axis."""
    columns = parted(np.arange(basis.shape[1]), [(d, d) for d in dims])
    return [basis[:, positions] for positions in columns]


def trace_form(stack: np.ndarray) -> np.ndarray:
    return np.tensordot(stack, stack, ([1, 2], [2, 1]))
