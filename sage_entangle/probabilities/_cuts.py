"""Upper bounds from the cuts: parties that join forces can only do better.

ALGORITHM:

Between two parties the best chance is the least ratio of a tail of the squared Schmidt coefficients of the source to the
same tail of the target. The tightest cut is chosen in floating point, and only its ratio is computed exactly.

REFERENCES: [Vid1999]_, [Nie1999]_
"""

import math
from collections.abc import Sequence

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Scalar
from sage_entangle.core.hermitian import schmidt_weights
from sage_entangle.multilinear.amplitudes import flattening
from sage_entangle.multilinear.arrays import Axes, unfolded
from sage_entangle.multilinear.cuts import cuts, parties, rest
from sage_entangle.multilinear.matrices import singular_values
from sage_entangle.probabilities._bounds import least, rounded
from sage_entangle.probabilities._sides import Side

_MOST_WORK = 2**29  # multiplications for the singular values of all cuts


def _tail_lengths(v: Side, w: Side, J: Axes) -> tuple[np.ndarray, np.ndarray]:
    """The distance of each state from the matrices of rank 1, 2, ..."""
    ours, theirs = (singular_values(unfolded(x.whole, J)) for x in (v, w))
    size = max(len(ours), len(theirs))
    a, b = (np.sqrt(np.cumsum(np.pad(x, (0, size - len(x)))[::-1] ** 2))[::-1][1:] for x in (ours, theirs))
    return a, b


def _error(v: Side, w: Side) -> float:
    """Of a tail's length, for exact states: a wide multiple of what rounding and the SVD can do."""
    return 2.0**-50 * (8 + math.sqrt(max(v.whole.size, w.whole.size)))


def safe_chance(chance: float, v: Side, w: Side, up: bool = False) -> float:
    """A bound from a chance that doubles gave for exact states. It is a squared length, whose error is absolute."""
    error = v.parties * _error(v, w)
    return rounded(max(0.0, math.sqrt(chance) + (error if up else -error)) ** 2, up)


def _ratio(v: Side, w: Side, J: Axes) -> float:
    """Not less than the least ratio of the proper tails."""
    (a, b), error = _tail_lengths(v, w, J), 0 if v.tol else _error(v, w)
    kept = b > (v.tol or 2 * error)
    return float((((a[kept] + error) / (b[kept] - error)) ** 2).min(initial=math.inf))


def rounded_ratio(v: Side, w: Side, J: Axes) -> float:
    ratio = min(1.0, _ratio(v, w, J))
    return ratio if v.tol else rounded(ratio, up=True)


def rounded_down_ratio(v: Side, w: Side, axis: int) -> float:
    (a, b), error, count = _tail_lengths(v, w, (axis,)), _error(v, w), w.ranks[axis] - 1
    return rounded(float(((np.maximum(a[:count] - error, 0) / (b[:count] + error)) ** 2).min(initial=1)))


def tightest(v: Side, w: Side) -> Axes | None:
    """The cut with the least ratio, among as many as the work allows; None if none comes near to a bound."""
    best, found, work, size = 1 + 1e-6, None, 0, max(v.whole.size, w.whole.size)
    for J in cuts(v.parties):
        work += size * (8 + math.prod(v.whole.shape[k] for k in J))
        if work > _MOST_WORK and len(J) > 1:
            break
        if (ratio := _ratio(v, w, J)) < best * (1 - 1e-11):
            best, found = ratio, J
    return found


def _tail(weights: Sequence[Scalar], start: int) -> Scalar:
    """From whichever end has fewer irrational terms, whose sum might be rational unseen."""
    head, tail = weights[:start], weights[start:]
    irrational = [sum(x.parent() is not QQ for x in part) for part in (head, tail)]
    return 1 - sum(head, QQ(0)) if irrational[0] < irrational[1] else sum(tail, QQ(0))


def exact_ratio(v: Side, w: Side, J: Axes) -> Scalar:
    ours, theirs = (schmidt_weights(flattening(x.exact, J)) for x in (v, w))
    same = [a is b for a, b in zip(ours, theirs, strict=False)]  # an irrational eigenvalue that they share is one object
    starts = [k for k in range(1, len(theirs)) if len(ours) != len(theirs) or not (all(same[:k]) or all(same[k:]))]
    return least([QQ(1), *(_tail(ours, k) / _tail(theirs, k) for k in starts)])


def reason(J: Axes, n: int) -> str:
    return f"Vidal's least ratio of the tails of the squared Schmidt coefficients across {parties(J, rest(J, n))}"
