"""Amplitudes as machine numbers, wherever those hold them exactly.

Integers in QQ and residues of GF(p) are ``int64``; floats of up to 53 bits are ``float64`` or ``complex128``. Anything else
is an array of Sage elements. The choice depends on the values alone, so equal tensors have equal arrays.
"""

import math
import sys
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from sage.all import CDF, QQ, RDF, Rational

from sage_entangle.aliases import Field, Scalar
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.tensors.fields import is_complex, is_finite_field

Values = Sequence[Scalar] | np.ndarray  # elements of a field, or machine numbers that stand for them


def object_array(values: Sequence[object] | np.ndarray) -> np.ndarray:
    """A flat array; ``np.array`` would take polynomials and trees for sequences."""
    return np.fromiter(values, dtype=object, count=len(values))


@lru_cache(maxsize=256)
def machine_type(field: Field) -> type | None:
    if field is QQ or (is_finite_field(field) and field.degree() == 1 and field.order() < 2**63):
        return np.int64
    if is_floating(field) and field.precision() <= 53:
        return np.complex128 if is_complex(field) else np.float64
    return None


def _in_range(x: Scalar) -> bool:
    """Whether doubles hold a float of MPFR, whose exponent has a wider range."""
    return all(not part or sys.float_info.min <= abs(float(part)) < math.inf for part in (x.real(), x.imag()))


def _machine_numbers(field: Field, dtype: type, elements: Values) -> np.ndarray | None:
    if dtype is not np.int64:
        fits = field is RDF or field is CDF or all(map(_in_range, elements))
        return np.array(list(map(complex if dtype is np.complex128 else float, elements)), dtype) if fits else None
    if field is QQ and not all(map(Rational.is_integral, elements)):
        return None
    try:
        return np.array(list(map(int, elements)), dtype)
    except OverflowError:
        return None


def packed(field: Field, values: Values) -> np.ndarray:
    """A flat array that cannot be written to. It may share memory with ``values``, which the caller gives up."""
    dtype = machine_type(field)
    if isinstance(values, np.ndarray) and values.dtype != object:
        array = np.ascontiguousarray(values, dtype).ravel() if dtype else object_array(unpacked(field, values))
    else:
        elements = values.ravel() if isinstance(values, np.ndarray) else values
        numbers = _machine_numbers(field, dtype, elements) if dtype else None
        array = object_array(elements) if numbers is None else numbers
    array.setflags(write=False)
    return array


def unpacked(field: Field, array: np.ndarray) -> list[Scalar]:
    """The entries of a packed array as elements of the field, in a flat list."""
    entries = array.ravel().tolist()
    if array.dtype == object:
        return entries
    if array.dtype.kind == "c":
        return [field(x.real, x.imag) for x in entries]
    return list(map(Rational if field is QQ else field, entries))
