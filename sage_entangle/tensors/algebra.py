"""Sums, products and local maps of tensors over one field: in NumPy where that loses nothing, and else in Sage."""

import math
import operator
from collections.abc import Callable, Sequence

import numpy as np
from sage.all import CDF, QQ, RDF

from sage_entangle.aliases import Field, Scalar
from sage_entangle.arithmetic.values import is_floating, is_number_field
from sage_entangle.native.plans import Dims, flattened
from sage_entangle.tensors.floats import check_all_finite
from sage_entangle.tensors.naming import of_sum
from sage_entangle.tensors.packing import object_array
from sage_entangle.tensors.tensor import Tensor, flattening


def _height(v: Tensor) -> int:
    return max(int(v.array.max()), -int(v.array.min()))


def _in_numpy(first: Tensor, second: Tensor, terms: int) -> bool:
    """Whether machine arithmetic is the field's own, for sums of this many products."""
    if not (first.is_packed and second.is_packed):
        return False
    if is_floating(first.field):
        return first.field is RDF or first.field is CDF
    return terms * (_height(first) + 1) * (_height(second) + 1) < 2**63


def _result(field: Field, dims: Dims, array: np.ndarray) -> Tensor:
    if array.dtype.kind in "fc":
        check_all_finite(array)
    return Tensor(field, dims, array % int(field.order()) if array.dtype.kind == "i" and field is not QQ else array)


def _combined(operation: Callable[[np.ndarray, np.ndarray], np.ndarray], v: Tensor, w: Tensor, dims: Dims) -> Tensor:
    arrays = (v.array, w.array) if _in_numpy(v, w, 1) else (object_array(v.amplitudes), object_array(w.amplitudes))
    with np.errstate(all="ignore"):
        return _result(v.field, dims, operation(*arrays)).as_noisy_as(v, w)


def added(v: Tensor, w: Tensor) -> Tensor:
    return _combined(operator.add, v, w, v.dims).annotated(of_sum(v.naming, w.naming))


def scaled(v: Tensor, c: Scalar) -> Tensor:
    return _combined(operator.mul, v, Tensor(v.field, (1,), [c]), v.dims).annotated(v.naming)


def tensor_product(v: Tensor, w: Tensor) -> Tensor:
    return _combined(np.multiply.outer, v, w, v.dims + w.dims)


def reordered(v: Tensor, order: Sequence[int]) -> Tensor:
    """The tensor whose party k is party ``order[k - 1]``."""
    array = v.shaped().transpose([j - 1 for j in order])
    return Tensor(v.field, array.shape, array, v.naming and v.naming.reordered(order), v.rounding)


def reversed_parties(v: Tensor) -> Tensor:
    return reordered(v, range(len(v.dims), 0, -1))


def mapped(v: Tensor, party: int, g: Tensor) -> Tensor:
    """The image under the matrix ``g`` on one party."""
    before, after = v.dims[: party - 1], v.dims[party:]
    if _in_numpy(v, g, g.dims[1]):
        with np.errstate(all="ignore"):
            image = g.shaped() @ flattened(v.shaped(), (party,))
    elif is_number_field(v.field):  # a matrix of Sage would do the same, after a slow set-up
        image = g.shaped() @ flattened(v.shaped(), (party,))
    else:
        image = object_array((flattening(g, (1,)) * flattening(v, (party,))).list())
    image = image.reshape(g.dims[0], math.prod(before), -1).swapaxes(0, 1)
    return _result(v.field, (*before, g.dims[0], *after), image).as_noisy_as(v)
