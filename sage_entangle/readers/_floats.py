"""Amplitudes as NumPy floats, and the tolerance that their precision calls for."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from sage.all import CC

from sage_entangle._limits import excerpt
from sage_entangle.errors import InputError
from sage_entangle.readers._scalars import in_one_field


def default_tolerance(field: Any) -> float:
    """Three quarters of the bits count, which leaves room for the rounding of a long computation."""
    return 2.0 ** (-0.75 * min(53, field.precision()))


def checked_tolerance(tol: Any) -> float:
    try:
        value = math.nan if isinstance(tol, str) else float(tol)
    except TypeError:
        value = math.nan
    if not 0 < value < 1:
        raise InputError(f"tol must be a number between 0 and 1, not {excerpt(repr(tol))}")
    return value


def unit_array(amplitudes: Sequence[Any]) -> np.ndarray:
    """The amplitudes scaled to norm 1, without overflow; real if they all are."""
    values = in_one_field(amplitudes, CC)[1]
    largest = max(map(abs, values))
    if not largest:
        return np.zeros(len(values))
    array = np.array([complex(x / largest) for x in values])
    return (array if array.imag.any() else array.real) / np.linalg.norm(array)
