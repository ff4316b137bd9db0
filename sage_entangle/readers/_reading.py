"""What every reader returns, and the rules that fix the dims of a state."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sage_entangle._limits import checked_dims
from sage_entangle.errors import InputError
from sage_entangle.native._plans import Dims


class Reading(NamedTuple):
    field: Any
    dims: Dims
    amplitudes: Sequence[Any]  # flat, the last party's index fastest


def format_name(dims: Sequence[Any]) -> str:
    return "x".join(map(str, dims))


def object_array(values: Sequence[Any]) -> np.ndarray:
    """A flat array; ``np.array`` would take polynomials and trees for sequences."""
    return np.fromiter(values, dtype=object, count=len(values))


def reversed_parties(reading: Reading) -> Reading:
    array = object_array(reading.amplitudes).reshape(reading.dims).transpose()
    return Reading(reading.field, reading.dims[::-1], array.ravel().tolist())


def dims_of_shape(shape: Dims, dims: Dims | None) -> Dims:
    """The dims of an array of this shape. Given dims may split its axes, but not regroup them."""
    size = math.prod(shape)
    if not size:
        raise InputError("there are no amplitudes")
    flat = len(shape) == 1 or (len(shape) == 2 and 1 in shape)
    if dims is None:
        if not flat:
            return checked_dims(shape)
        if size < 2 or size & (size - 1):
            raise InputError(f"a flat list of length {size} is not a state of qubits; pass dims, with product {size}")
        return checked_dims((2,) * (size.bit_length() - 1))
    if size != math.prod(dims):
        hint = "; for a density matrix pass density_matrix=True" if shape == (math.prod(dims),) * 2 else ""
        raise InputError(f"{size} amplitudes do not fit dims {dims}, which need a length of {math.prod(dims)}{hint}")
    if not set(np.cumprod(shape)) <= {1, *np.cumprod(dims)}:
        raise InputError(f"an array of shape {shape} does not fit dims {dims}")
    return dims


def dims_of_labels(labels: Sequence[Dims], dims: Dims | None) -> Dims:
    """The dims that hold these labels: the given ones, or else the least, with at least 2 for each party."""
    lengths = sorted({len(label) for label in labels})
    if len(lengths) > 1:
        raise InputError(f"kets of unequal length: {lengths[0]} and {lengths[-1]} parties")
    if dims is None:
        if not labels:
            raise InputError("the zero state needs dims")
        return checked_dims(max(2, max(column) + 1) for column in zip(*labels, strict=True))
    for label in labels:
        if len(label) != len(dims):
            raise InputError(f"a label of {len(label)} parties does not fit dims {dims}")
        for party, (index, d) in enumerate(zip(label, dims, strict=True), 1):
            if index >= d:
                raise InputError(
                    f"the label |{','.join(map(str, label))}> is beyond dims {dims} at party {party} "
                    "(kets count from 0, brackets from 1)"
                )
    return dims


def from_terms(field: Any, terms: Mapping[Dims, Any], dims: Dims | None) -> Reading:
    dims = dims_of_labels(list(terms), dims)
    strides = [math.prod(dims[k + 1 :]) for k in range(len(dims))]
    amplitudes = [field.zero()] * math.prod(dims)
    for label, amplitude in terms.items():
        amplitudes[sum(index * stride for index, stride in zip(label, strides, strict=True))] = amplitude
    return Reading(field, dims, amplitudes)
