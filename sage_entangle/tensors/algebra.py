"""Sums, products, local maps and flattenings of stored tensors."""

import math
import operator
from collections.abc import Callable, Sequence

import numpy as np
from sage.all import CDF, QQ, RDF, lcm

from sage_entangle.aliases import Field, Scalar
from sage_entangle.arithmetic.values import is_floating, is_number_field
from sage_entangle.native.plans import Dims, Part, flatten_part
from sage_entangle.tensors.floats import check_all_finite
from sage_entangle.tensors.tensor import Tensor, naming_of_sum, object_array, pack_amplitudes, tensor_flattening

# ------------------------------------------------------------
# Sums, products and local maps of tensors over one field: in NumPy where that loses nothing, and else in Sage.


def _largest_entry(v: Tensor) -> int:
    return max(int(v.array.max()), -int(v.array.min()))


def _is_exact_in_numpy(first: Tensor, second: Tensor, terms: int) -> bool:
    """Return whether machine arithmetic is the field's own, for sums of this many products."""
    if not (first.is_packed and second.is_packed):
        return False
    if is_floating(first.field):
        return first.field is RDF or first.field is CDF
    return terms * (_largest_entry(first) + 1) * (_largest_entry(second) + 1) < 2**63


def _checked_tensor(field: Field, dims: Dims, array: np.ndarray) -> Tensor:
    if array.dtype.kind in "fc":
        check_all_finite(array)
    return Tensor(field, dims, array % int(field.order()) if array.dtype.kind == "i" and field is not QQ else array)


def _apply_operation(operation: Callable[[np.ndarray, np.ndarray], np.ndarray], v: Tensor, w: Tensor, dims: Dims) -> Tensor:
    arrays = (v.array, w.array) if _is_exact_in_numpy(v, w, 1) else (object_array(v.amplitudes), object_array(w.amplitudes))
    with np.errstate(all="ignore"):
        return _checked_tensor(v.field, dims, operation(*arrays)).as_noisy_as(v, w)


def add_tensors(v: Tensor, w: Tensor) -> Tensor:
    return _apply_operation(operator.add, v, w, v.dims).annotated(naming_of_sum(v.naming, w.naming))


def scale_tensor(v: Tensor, c: Scalar) -> Tensor:
    return _apply_operation(operator.mul, v, Tensor(v.field, (1,), [c]), v.dims).annotated(v.naming)


def tensor_product(v: Tensor, w: Tensor) -> Tensor:
    return _apply_operation(np.multiply.outer, v, w, v.dims + w.dims)


def permute_parties(v: Tensor, order: Sequence[int]) -> Tensor:
    """Return the tensor whose party k is party ``order[k - 1]``."""
    array = v.shaped().transpose([j - 1 for j in order])
    return Tensor(v.field, array.shape, array, v.naming and v.naming.reordered(order), v.rounding)


def reverse_parties(v: Tensor) -> Tensor:
    return permute_parties(v, range(len(v.dims), 0, -1))


def apply_to_party(v: Tensor, party: int, g: Tensor) -> Tensor:
    """Return the image of a tensor under the matrix ``g`` on one party, which counts from 1."""
    before, after = v.dims[: party - 1], v.dims[party:]
    if _is_exact_in_numpy(v, g, g.dims[1]):
        with np.errstate(all="ignore"):
            image = g.shaped() @ flatten_part(v.shaped(), (party,))
    elif is_number_field(v.field):  # a matrix of Sage would do the same, after a slow set-up
        image = g.shaped() @ flatten_part(v.shaped(), (party,))
    else:
        image = object_array((tensor_flattening(g, (1,)) * tensor_flattening(v, (party,))).list())
    image = image.reshape(g.dims[0], math.prod(before), -1).swapaxes(0, 1)
    return _checked_tensor(v.field, (*before, g.dims[0], *after), image).as_noisy_as(v)


# ------------------------------------------------------------
# The flattenings of a large tensor, up to a scalar and without their zero rows and columns, at NumPy's speed.


def without_zero_lines(matrix: np.ndarray) -> np.ndarray:
    """Return a matrix without its rows and columns of zeros."""
    nonzero = matrix.astype(bool)
    rows, columns = nonzero.any(axis=1), nonzero.any(axis=0)
    return matrix if rows.all() and columns.all() else matrix[np.ix_(rows, columns)]


def _rational_multiple(field: Field, values: np.ndarray) -> list[Scalar] | None:
    """Return integers in the proportion of these nonzero numbers, or None.

    The amplitudes of a normalised state often have such.
    """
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


class FlatteningSource:
    """A tensor prepared for quick flattening.

    ``keys`` has one axis for each party, and holds machine numbers, or else positions in ``values``, with 0 for zero.
    """

    def __init__(self, v: Tensor) -> None:
        self.field, self.keys = v.field, v.shaped()
        self.values: np.ndarray | None = None
        if not v.is_packed:
            nonzero = v.array[support := v.support()]
            if rationals := _rational_multiple(v.field, nonzero):
                self.field = QQ
            self.values = pack_amplitudes(self.field, [self.field.zero(), *(rationals or nonzero)])
            self.keys = np.zeros(v.dims, dtype=np.int32)
            self.keys.ravel()[support] = np.arange(1, len(support) + 1)

    def tensor(self, keys: np.ndarray) -> Tensor:
        return Tensor(self.field, keys.shape, keys if self.values is None else self.values[keys])

    def matrix(self, J: Part) -> Tensor:
        return self.tensor(without_zero_lines(flatten_part(self.keys, J)))
