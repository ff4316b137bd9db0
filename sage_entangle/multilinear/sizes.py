"""Which tensors are small enough for which work."""

import math

from sage_entangle.multilinear.amplitudes import Amplitudes


def _unknowns(dims: tuple[int, ...]) -> int:
    return sum(d * d for d in dims)


def is_searchable(dims: tuple[int, ...]) -> bool:
    """Whether the derivative of the action, and a few matrices like it, fit in memory."""
    return max(math.prod(dims), _unknowns(dims)) * _unknowns(dims) <= 2**25


def is_small_format(dims: tuple[int, ...]) -> bool:
    """Whether each step of linear algebra takes a fraction of a second."""
    return math.prod(dims) <= 1024 and _unknowns(dims) <= 80


def height(v: Amplitudes) -> int:
    """The bits of the largest numerator or denominator in the amplitudes."""
    return max(c.height().nbits() for x in set(v.array.flat) for c in x.list())


def is_small(v: Amplitudes) -> bool:
    return is_small_format(v.dims) and (v.tol is not None or (v.field.degree() <= 2 and height(v) < 256))
