"""Amplitudes as NumPy floats, and the tolerance that their precision calls for."""

import math
from typing import SupportsFloat

import numpy as np

from sage_entangle.aliases import Field, Scalar
from sage_entangle.arithmetic.values import (
    approximation,
)
from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt
from sage_entangle.tensors.fields import is_complex


def default_tolerance(field: Field) -> float:
    """Three quarters of the bits count, which leaves room for the rounding of a long computation."""
    return 2.0 ** (-0.75 * min(53, field.precision()))


def checked_tolerance(tol: SupportsFloat) -> float:
    try:
        value = math.nan if isinstance(tol, str) else float(tol)
    except TypeError:
        value = math.nan
    if not 0 < value < 1:
        raise InputError(f"tol must be a number between 0 and 1, not {excerpt(repr(tol))}")
    return value


def unit_array(array: np.ndarray) -> np.ndarray:
    """A flat array of machine numbers or definite complex numbers, scaled to norm 1 without overflow; real if it can be."""
    if array.dtype == object:
        values = list(map(approximation, array))
        largest = max(map(abs, values)) or 1
        array = np.array([complex(x / largest) for x in values])
    if array.dtype.kind == "c" and not (array[0].imag or array.imag.any()):
        array = array.real
    parts = np.ascontiguousarray(array, complex if array.dtype.kind == "c" else float).view(float)
    with np.errstate(over="ignore", under="ignore"):
        squares = parts @ parts
    if not 1e-200 < squares < 1e200:
        parts = parts / (abs(parts).max() or 1)
        squares = parts @ parts or 1
    return (parts / math.sqrt(squares)).view(complex if array.dtype.kind == "c" else float)


def not_finite(x: Scalar) -> InputError:
    return InputError(f"an amplitude is not finite: {x} (NaN and infinity are not numbers of a state)")


def check_finite(x: Scalar) -> None:
    if any(part.is_NaN() or part.is_infinity() for part in ((x.real(), x.imag()) if is_complex(x.parent()) else (x,))):
        raise not_finite(x)


def check_all_finite(array: np.ndarray) -> None:
    if not np.isfinite(array).all():
        raise not_finite(array[~np.isfinite(array)][0])
