"""Exact tensors in floating point, to any precision."""

import math

import numpy as np
from sage.all import QQ, ComplexBallField, ComplexField, ComplexIntervalField

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.number_fields import complex_value
from sage_entangle.multilinear.arrays import Exact, objects


def _values(v: Exact, bits: int) -> list[Scalar]:
    """The amplitudes, each with an error below 2^-bits of the largest."""
    numbers, entries, extra = ComplexField(bits), v.array.ravel().tolist(), 64
    if v.field is QQ:
        return list(map(numbers, entries))
    while True:  # large coefficients can cancel
        balls = ComplexBallField(bits + extra)
        theta = balls(complex_value(v.field.gen()).interval(ComplexIntervalField(bits + extra)))
        values = {x: x.polynomial()(theta) + balls.zero() for x in set(entries)}
        if max(z.rad() for z in values.values()) << (bits + 8) < max(z.below_abs().lower() for z in values.values()):
            return [numbers(values[x].mid()) for x in entries]
        extra *= 4


def _scale(values: list[Scalar]) -> Scalar:
    # The offset keeps exact powers of the square root of 2 clear of a tie, which each precision might break in its own way.
    return QQ(2) ** -math.floor(float(max(map(abs, values)).log2()) + 0.3)


def scale(v: Exact) -> Scalar:
    """The power of 2 that brings the largest amplitude of a nonzero tensor near 1."""
    return _scale(_values(v, 64))


def rounded(v: Exact, bits: int) -> np.ndarray:
    """``scale(v)`` times the tensor, as an array of Sage's complex numbers."""
    values = _values(v, bits)
    factor = ComplexField(bits)(_scale(values))
    return objects((factor * x for x in values), v.array.shape)


def approximated(v: Exact) -> np.ndarray:
    """``scale(v)`` times the tensor, as a complex array."""
    return rounded(v, 64).astype(complex)


def as_complex(g: Matrix) -> np.ndarray:
    """A multiple of a nonzero exact matrix."""
    return approximated(Exact(g.base_ring(), objects(g.list(), g.dimensions())))
