"""Exact tensors in floating point, to any precision."""

import math

import numpy as np
from sage.all import QQ, ComplexField

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.values import approximation
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import objects


def _values(v: Amplitudes, bits: int) -> list[Scalar]:
    numbers, entries = ComplexField(bits), v.array.ravel().tolist()
    if v.field is QQ:
        return list(map(numbers, entries))
    values = {x: approximation(x, numbers) for x in set(entries)}
    return [values[x] for x in entries]


def _scale(values: list[Scalar]) -> Scalar:
    # The offset keeps exact powers of the square root of 2 clear of a tie, which each precision might break in its own way.
    return QQ(2) ** -math.floor(float(max(map(abs, values)).log2()) + 0.3)


def scale(v: Amplitudes) -> Scalar:
    """The power of 2 that brings the largest amplitude of a nonzero tensor near 1."""
    return _scale(_values(v, 64))


def rounded(v: Amplitudes, bits: int) -> np.ndarray:
    """``scale(v)`` times the tensor, as an array of Sage's complex numbers."""
    values = _values(v, bits)
    factor = ComplexField(bits)(_scale(values))
    return objects((factor * x for x in values), v.array.shape)


def approximated(v: Amplitudes) -> np.ndarray:
    """``scale(v)`` times the tensor, as a complex array."""
    return rounded(v, 64).astype(complex)


def as_complex(g: Matrix) -> np.ndarray:
    """A multiple of a nonzero exact matrix."""
    return approximated(Amplitudes(objects(g.list(), g.dimensions()), g.base_ring()))
