"""Reads what users hand to the methods of a state: labels, scalars and matrices."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from sage_entangle.aliases import ArrayLike, Label, Number
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.errors import InputError
from sage_entangle.native.plans import Dims
from sage_entangle.reading.arrays import is_nested, label_of, read_entries, shape_of
from sage_entangle.reading.scalars import in_field, substitute_parameters
from sage_entangle.tensors.algebra import apply_to_party, scale_tensor
from sage_entangle.tensors.fields import common_field, field_name
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.tensor import Tensor, dims_of_labels, tensor_flattening


def over_common_field(v: Tensor, w: Tensor) -> tuple[Tensor, Tensor]:
    """Return two tensors over one field, or raise if they have none in common."""
    larger = common_field(v.field, w.field)
    if larger is None and not v.field.characteristic():
        raise InputError(f"numbers of {field_name(w.field)} and of {field_name(v.field)} lie in no common field")
    return in_field(v, larger), in_field(w, larger or v.field)


def scale_by_number(v: Tensor, scalar: Number, exponent: int) -> Tensor:
    """Return a tensor times a user's number to the power ``exponent``, over a field that holds both."""
    v, w = over_common_field(v, read_entries([scalar], None))
    (c,) = w.amplitudes
    if exponent < 0 and not c:
        raise ZeroDivisionError("a state is divided by zero")
    return scale_tensor(v, c**exponent)


def _is_invertible(g: Tensor) -> bool:
    rank = (
        np.linalg.matrix_rank(unit_array(g.array).reshape(g.dims))
        if is_floating(g.field)
        else tensor_flattening(g, (1,)).rank()
    )
    return bool(rank == g.dims[0])


def apply_user_matrices(v: Tensor, matrices: Sequence[ArrayLike | None], check: bool) -> Tensor:
    """Return the image of a tensor under a user's matrix, or None, for each party.

    With ``check`` they must be invertible.
    """
    if not isinstance(matrices, Iterable):
        raise TypeError("transform takes a list with one matrix for each party")
    matrices = list(matrices)
    if len(matrices) != len(v.dims):
        raise InputError(f"{len(v.dims)} parties need {len(v.dims)} matrices, not {len(matrices)}")
    for party, data in enumerate(matrices, 1):
        if data is None:
            continue
        if not is_nested(data):
            raise TypeError(f"the map of party {party} must be a matrix or None, not a {type(data).__name__}")
        d = v.dims[party - 1]
        shape = shape_of(data)
        if len(shape) != 2 or shape[1] != d or (check and shape[0] != d):
            raise InputError(f"party {party} needs a {d} x {d} matrix, not one of shape {shape}")
        v, g = over_common_field(v, read_entries(data, None))
        if check and not _is_invertible(g):
            raise InputError(f"the matrix of party {party} is not invertible; pass check=False to apply it anyway")
        v = apply_to_party(v, party, g)
    return v


def checked_label(key: Label, dims: Dims) -> Dims:
    """Return the label of the basis vector that a key names, or raise if it is beyond dims."""
    found = label_of(key, dims)
    dims_of_labels([found], dims)
    return found


def with_parameter_values(v: Tensor, values: Mapping[Any, Number] | None, named: Mapping[str, Number]) -> Tensor:
    return substitute_parameters(v, {str(name): x for name, x in dict(values or {}).items()} | dict(named))
