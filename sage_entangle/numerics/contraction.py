"""A proof that exact matrices lie beside numerical ones, where the derivative of the equations is onto.

ALGORITHM: let F be the error and R a numerical right inverse of its derivative at g. Ball arithmetic shows that
y -> y - F(g + R y) contracts a box into itself, so that it has a fixed point.

REFERENCES: [Rum2010]_
"""

import numpy as np
from sage.all import CBF, QQ

from sage_entangle.arithmetic.matrices import identity_matrix, matrix
from sage_entangle.arithmetic.values import complex_value
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.approximations import scale
from sage_entangle.multilinear.arrays import Maps, objects
from sage_entangle.numerics.equations import Equations

BANACH = "ball arithmetic checks the hypotheses of Banach's fixed-point theorem, by which exact ones lie nearby"
_MOST_ENTRIES = 1_200_000  # of the derivative
_RADIUS = QQ(2) ** -28  # of the box about the numerical matrices
_LEAST_SLOPE = 1e-7  # it only saves the work on a proof that would fail


def _balls(v: Amplitudes) -> np.ndarray:
    size = scale(v)
    return objects((CBF(x * size if v.field is QQ else complex_value(x * size)) for x in v.array.flat), v.dims)


def has_solution_nearby(v: Amplitudes | None, w: Amplitudes, maps: Maps, asked: np.ndarray | None = None) -> bool:
    """Whether it is proved for these ``Equations`` between the ``approximated`` tensors."""
    count = Equations(None, w.array, asked).size()
    if not count <= sum(g.size for g in maps) <= _MOST_ENTRIES / count:
        return False
    exact = Equations(v and _balls(v), _balls(w), asked)
    close = Equations(None if exact.source is None else exact.source.astype(complex), w.array, asked)
    left, values, right = np.linalg.svd(close.jacobian(maps), full_matrices=False)
    if values[-1] <= _LEAST_SLOPE * values[0]:
        return False
    inverse = matrix(CBF, ((left / values) @ right).conj().T.tolist())
    centres = [objects(map(CBF, g.ravel().tolist()), g.shape) for g in maps]
    boxes = [objects((x.add_error(_RADIUS) for x in g.flat), g.shape) for g in centres]
    defect = identity_matrix(CBF, count) - matrix(CBF, exact.jacobian(boxes).tolist()) * inverse
    error = 2 * max((x.above_abs() for x in exact.error(centres)), key=lambda x: x.upper())
    contracts = all(2 * sum(map(abs, row)) < 1 for row in defect)
    return contracts and all(error * sum(map(abs, row)) < _RADIUS for row in inverse)
