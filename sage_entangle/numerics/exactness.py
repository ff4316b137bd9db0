"""From numerical matrices between two exact tensors to exact ones, which are multiplied out.

ALGORITHM: Isolate one solution, refine it by Newton's method, recognise its entries in a number field, and multiply out.

REFERENCES: [LLL1982]_
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.approximations import approximated, scale
from sage_entangle.numerics._isolation import pinned
from sage_entangle.numerics.plain_fit import plain_fit
from sage_entangle.numerics.simple_entries import exact_solution
from sage_entangle.numerics.weighted_fit import scaled

_MOST_DEGREE = 64


class Outcome(NamedTuple):
    """Matrices that take the first tensor to the second. With neither kind, the given ones led nowhere."""

    exact: list[Matrix] | None = None  # over one embedded field, and multiplied out
    close: list[Matrix] | None = None  # over a ComplexField, right to nearly all its bits; this proves nothing


def made_exact(v: Amplitudes, w: Amplitudes, maps: Sequence[np.ndarray], effort: int = 1, seed: int = 0) -> Outcome:
    """Exact matrices from numerical ones, of any shapes, that take ``v`` to a nonzero multiple of ``w``.

    The tensors are nonzero and have one field. An ``effort`` of 0 to 3 allows ever larger fields and heights. Another
    seed, or another numerical solution, may need a smaller field.
    """
    source, target = approximated(v), approximated(w)
    start = plain_fit(source, target, scaled([g.astype(complex) for g in maps], source, target), damping=1e-3)
    if start.residual > 1e-11 or not (point := pinned(source, target, start.maps, seed)):
        return Outcome()
    curve, close = exact_solution(v, w, None, point.maps, point.unknown, effort, _MOST_DEGREE)
    if curve or not close:
        return Outcome(curve and curve.matrices())
    return Outcome(None, [matrix(g.tolist()) * (1 if k else scale(v) / scale(w)) for k, g in enumerate(close)])
