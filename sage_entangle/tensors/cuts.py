"""The flattenings of a large tensor, up to a scalar and without their zero rows and columns, at NumPy's speed."""

import numpy as np
from sage.all import QQ, lcm

from sage_entangle.aliases import Field, Scalar
from sage_entangle.arithmetic.values import is_number_field
from sage_entangle.native.plans import Part, flattened
from sage_entangle.tensors.packing import packed
from sage_entangle.tensors.tensor import Tensor


def occupied(matrix: np.ndarray) -> np.ndarray:
    """A matrix without its rows and columns of zeros."""
    nonzero = matrix.astype(bool)
    rows, columns = nonzero.any(axis=1), nonzero.any(axis=0)
    return matrix if rows.all() and columns.all() else matrix[np.ix_(rows, columns)]


def _rational_multiple(field: Field, values: np.ndarray) -> list[Scalar] | None:
    """Integers in the proportion of these nonzero numbers, as the amplitudes of a normalised state often are."""
    if not (field is QQ or is_number_field(field)):
        return None
    ratios, inverse = {}, ~values[0]
    for x in values:
        if x not in ratios:
            if (ratio := x * inverse) not in QQ:
                return None
            ratios[x] = QQ(ratio)
    scale = lcm([ratio.denominator() for ratio in ratios.values()])
    ratios = {x: ratio * scale for x, ratio in ratios.items()}
    return [ratios[x] for x in values]


class Cuts:
    """``keys`` has one axis for each party. It holds machine numbers, or else positions in ``values``, with 0 for zero."""

    def __init__(self, v: Tensor) -> None:
        self.field, self.keys = v.field, v.shaped()
        self.values: np.ndarray | None = None
        if not v.is_packed:
            nonzero = v.array[support := v.support()]
            if rationals := _rational_multiple(v.field, nonzero):
                self.field = QQ
            self.values = packed(self.field, [self.field.zero(), *(rationals or nonzero)])
            self.keys = np.zeros(v.dims, dtype=np.int32)
            self.keys.ravel()[support] = np.arange(1, len(support) + 1)

    def tensor(self, keys: np.ndarray) -> Tensor:
        return Tensor(self.field, keys.shape, keys if self.values is None else self.values[keys])

    def matrix(self, J: Part) -> Tensor:
        return self.tensor(occupied(flattened(self.keys, J)))
