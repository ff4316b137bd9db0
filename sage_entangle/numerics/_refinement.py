"""Newton's method to any precision.

ALGORITHM: Errors are taken at full precision and corrections in double precision, so each step gains about 40 bits.
"""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Scalar
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.arrays import Maps, joined, objects, parted
from sage_entangle.numerics.equations import Equations

_Point = TypeVar("_Point")
_MOST_ENTRIES = 2**25  # of the derivative


def newton(
    point: _Point,
    error: Callable[[_Point], Iterable[Scalar]],
    solver: np.ndarray,
    moved: Callable[[_Point, np.ndarray], _Point],
    bits: float,
    least_gain: int = 16,
) -> tuple[_Point, Scalar]:
    """Return a better point and the norm of its error, once that is below 2^-bits or falls by less than ``least_gain``.

    ``solver`` is an inverse of the derivative, in doubles. ``moved`` applies its step, an array of Sage's numbers.
    """
    before = math.inf
    while True:
        errors = list(error(point))
        size: Scalar = sum(x.norm() for x in errors) ** QQ((1, 2))
        if not size or size.log2() <= -bits or size * least_gain > before:
            return point, size
        numbers, step = errors[0].parent(), solver @ np.array([complex(x / size) for x in errors])
        point, before = moved(point, objects((numbers(complex(x)) * size for x in step), [-1])), size


def refine_solution(precise: Equations, maps: Maps, free: np.ndarray, bits: float, cutoff: float = 1e-10) -> Maps:
    """Return the solution near some matrices, with an error below 2^-bits; ``LimitError`` if they only miss narrowly.

    The equations are over a ``ComplexField``. Only the ``free`` entries move. Relative singular values of the derivative
    below the ``cutoff`` count as zero.
    """
    if precise.size() * len(free) > _MOST_ENTRIES:
        raise LimitError(f"more digits need a matrix of more than {_MOST_ENTRIES:,} entries")
    source, numbers = None if precise.source is None else precise.source.astype(complex), precise.target.flat[0].parent()
    solver = np.linalg.pinv(precise._replace(source=source).jacobian(maps)[:, free], cutoff)
    shapes = [g.shape for g in maps]

    def moved(entries: np.ndarray, step: np.ndarray) -> np.ndarray:
        entries[free] += step
        return entries

    start = objects((numbers(complex(x)) for x in joined(maps)), [-1])
    entries, size = newton(start, lambda entries: precise.error(parted(entries, shapes)), solver, moved, bits)
    if size and size.log2() > -bits:
        raise LimitError("Newton's method does not converge from the numerical solution")
    return parted(entries, shapes)
