"""Newton's method to any precision, and the proof that it would converge to exact matrices."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from sage.all import CBF, QQ

from sage_entangle.aliases import Scalar
from sage_entangle.arithmetic.matrices import identity_matrix, matrix
from sage_entangle.arithmetic.values import complex_value
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes, power_of_two_scale
from sage_entangle.multilinear.arrays import Maps, element_array, flatten_maps, unflatten_maps
from sage_entangle.numerics.fitting import ImageEquations

# ------------------------------------------------------------
# Newton's method to any precision.
#
# ALGORITHM: Errors are taken at full precision and corrections in double precision, so each step gains about 40 bits.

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
        if size == 0 or size.log2() <= -bits or not size * least_gain <= before:  # true of NaN too
            return point, size
        numbers, step = errors[0].parent(), solver @ np.array([complex(x / size) for x in errors])
        point, before = moved(point, element_array((numbers(complex(x)) * size for x in step), [-1])), size


def refine_solution(precise: ImageEquations, maps: Maps, free: np.ndarray, bits: float, cutoff: float = 1e-10) -> Maps:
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

    start = element_array((numbers(complex(x)) for x in flatten_maps(maps)), [-1])
    entries, size = newton(start, lambda entries: precise.error(unflatten_maps(entries, shapes)), solver, moved, bits)
    if size != 0 and not size.log2() <= -bits:
        raise LimitError("Newton's method does not converge from the numerical solution")
    return unflatten_maps(entries, shapes)


# ------------------------------------------------------------
# A proof that exact matrices lie beside numerical ones, where the derivative of the equations is onto.
#
# ALGORITHM: let F be the error and R a numerical right inverse of its derivative at g. Ball arithmetic shows that y -> y -
# F(g + R y) contracts a box into itself, so that it has a fixed point.
#
# REFERENCES: [Rum2010]_

BANACH = "ball arithmetic checks the hypotheses of Banach's fixed-point theorem, by which exact ones lie nearby"
_MOST_BALL_ENTRIES = 1_200_000  # of the derivative
_RADIUS = QQ(2) ** -28  # of the box about the numerical matrices
_LEAST_SLOPE = 1e-7  # it only saves the work on a proof that would fail


def _amplitude_balls(v: Amplitudes) -> np.ndarray:
    size = power_of_two_scale(v)
    return element_array((CBF(x * size if v.field is QQ else complex_value(x * size)) for x in v.array.flat), v.dims)


def has_solution_nearby(v: Amplitudes | None, w: Amplitudes, maps: Maps, asked: np.ndarray | None = None) -> bool:
    """Return whether it is proved that exact matrices near ``maps`` solve the ``ImageEquations`` between the tensors,
    each times its ``power_of_two_scale``.
    """
    count = ImageEquations(None, w.array, asked).size()
    if not count <= sum(g.size for g in maps) <= _MOST_BALL_ENTRIES / count:
        return False
    exact = ImageEquations(v and _amplitude_balls(v), _amplitude_balls(w), asked)
    close = ImageEquations(None if exact.source is None else exact.source.astype(complex), w.array, asked)
    left, values, right = np.linalg.svd(close.jacobian(maps), full_matrices=False)
    if values[-1] <= _LEAST_SLOPE * values[0]:
        return False
    inverse = matrix(CBF, ((left / values) @ right).conj().T.tolist())
    centres = [element_array(map(CBF, g.ravel().tolist()), g.shape) for g in maps]
    boxes = [element_array((x.add_error(_RADIUS) for x in g.flat), g.shape) for g in centres]
    defect = identity_matrix(CBF, count) - matrix(CBF, exact.jacobian(boxes).tolist()) * inverse
    error = 2 * max((x.above_abs() for x in exact.error(centres)), key=lambda x: x.upper())
    contracts = all(2 * sum(map(abs, row)) < 1 for row in defect)
    return contracts and all(error * sum(map(abs, row)) < _RADIUS for row in inverse)
