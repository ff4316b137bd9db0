"""Invariants of balanced forms under local unitaries, with bounds on their errors.

An orbit's balanced form is unique up to local unitaries and a scalar, so one invariant that differs proves a no.

ALGORITHM: Contract k copies of the tensor with k conjugates, by one permutation of the copies at each party. The value is
compared at the centres of two balls that hold the balanced forms, with the error that their radii allow.

REFERENCES: [KN1979]_, [GRB1998]_
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from sage.all import ComplexField

from sage_entangle.aliases import Scalar
from sage_entangle.multilinear.arrays import Axes, marginal
from sage_entangle.multilinear.networks import Contraction, contracted
from sage_entangle.multilinear.sizes import height
from sage_entangle.multilinear.wirings import name_of, plan_for, wirings
from sage_entangle.numerics.enclosures import MOST_BITS, ROUNDING, Ball, sharp_enclosure
from sage_entangle.numerics.gaps import magnified
from sage_entangle.proofs.catalogue import contraction_evidence
from sage_entangle.proofs.pairs import Pair
from sage_entangle.questions.decisions import Decision, refuted

_LARGEST_MARGINAL = 128
_MOST_MARGINALS = 1000
_QUICK_WIRINGS = 12
_HEIGHT_FOR_DOUBLES = 8  # bits; with more, a change in one amplitude may be too small for doubles to prove


def purity(ball: Ball, axes: Axes) -> tuple[float, float]:
    """The trace of the squared marginal of these axes, and a bound on its error; it has degree 4 in the tensor."""
    u = ball.centre
    side = min(axes, tuple(k for k in range(u.ndim) if k not in axes), key=lambda some: math.prod(u.shape[k] for k in some))
    return float(np.linalg.norm(marginal(u, side)) ** 2), (4 * ball.radius + 4 * ROUNDING * u.size) * (1 + ball.radius) ** 4


def _value(ball: Ball, plan: Contraction, copies: int) -> tuple[Scalar, float]:
    # The value is multilinear in 2 * copies tensors of norm 1, and at most the product of their norms.
    error = (2 * copies * ball.radius + ball.rounding * plan.terms) * (1 + ball.radius) ** (2 * copies)
    return contracted(plan, [ball.centre] * copies + [ball.centre.conj()] * copies), error


def _said(name: str, values: tuple[Scalar, Scalar], error: float) -> str | None:
    """The reason for a no, if the values differ by more than their errors."""
    if not (gap := float(abs(values[0] - values[1]))) > 4 * error:  # twice the two errors, so the digits shown differ
        return None
    places = max(4, 2 - math.floor(math.log10(gap)))

    def shown(z: Scalar) -> str:
        real, imaginary = (int((part * 10**places).round()) for part in ComplexField(4 * places + 64)(z))
        texts = [f"{'-' if k < 0 else '+'}{abs(k) // 10**places}.{abs(k) % 10**places:0{places}}" for k in (real, imaginary)]
        return texts[0].lstrip("+") + (f"{texts[1]}i" if imaginary else "")

    first, second = map(shown, values)
    return f"{name} of the balanced forms is {first} against {second}, with errors below {1.1 * error:.1e}"


def _by_wirings(v: Ball, w: Ball, thorough: bool) -> Iterator[Decision | None]:
    n, most_work = v.centre.ndim, 1e6 if v.centre.dtype == object else 1e8 if thorough else 1e7
    pairs = itertools.combinations(range(n), 2) if n > 3 and not thorough else ()
    purities = (tuple((1, 0) if k in axes else (0, 1) for k in range(n)) for axes in pairs)
    for wiring in itertools.chain(purities, itertools.islice(wirings(n, thorough), None if thorough else _QUICK_WIRINGS)):
        if (plan := plan_for(v.centre.shape, wiring)) and plan.work <= most_work:
            values, errors = zip(*(_value(ball, plan, len(wiring[0])) for ball in (v, w)), strict=True)
            yield refuted(_said(name_of(wiring), values, max(errors)), evidence=contraction_evidence(wiring))


def _correlations(u: np.ndarray, axes: Axes) -> Iterator[np.ndarray]:
    """For each axis, C C* as a vector, where C is the marginal as a map from the others' operators to its own."""
    rho = marginal(u, axes).reshape([u.shape[k] for k in axes] * 2)
    for k in range(len(axes)):
        yield marginal(rho, [k, k + len(axes)]).ravel()


def _by_correlations(v: Ball, w: Ball) -> Iterator[str | None]:
    """How far two sets of parties are correlated with the same observables of a member. This suits stabiliser states."""
    n, dims = v.centre.ndim, v.centre.shape
    every = (axes for size in range(2, n) for axes in itertools.combinations(range(n), size))
    sets = [S for S in itertools.islice(every, _MOST_MARGINALS) if math.prod(dims[k] for k in S) <= _LARGEST_MARGINAL]
    vectors = [{S: dict(zip(S, _correlations(ball.centre, S), strict=True)) for S in sets} for ball in (v, w)]
    radius = max(v.radius, w.radius)
    # An overlap has degree 8 in the tensor; each of its three sums adds the rounding of as many terms.
    error = (8 * radius + 4 * ROUNDING * (v.centre.size + _LARGEST_MARGINAL**2 + max(dims) ** 4)) * (1 + radius) ** 8
    for axis in range(n):
        if own := [S for S in sets if axis in S]:
            ours, theirs = (marginal(np.array([side[S][axis] for S in own]), [0]).real for side in vectors)
            j, k = np.unravel_index(abs(ours - theirs).argmax(), ours.shape)
            names = " and ".join("{" + ", ".join(f"@{i}" for i in own[place]) + "}" for place in (j, k))
            yield _said(
                f"the overlap at party @{axis} of the correlations within {names}", (ours[j, k], theirs[j, k]), error
            )


def difference(v: Ball, w: Ball, thorough: bool) -> Decision | None:
    """An invariant that differs by more than its errors."""
    noes = itertools.chain(map(refuted, _by_correlations(v, w)) if thorough else (), _by_wirings(v, w, thorough))
    return next(filter(None, noes), None)


def of_balls(thorough: bool, pair: Pair) -> Decision | None:
    no = pair.balls and difference(*pair.balls, thorough)
    return no and no._replace(doubt=magnified(pair.v, pair.w))


def need_precision(pair: Pair) -> bool:
    return bool(pair.balls) and max(height(pair.v), height(pair.w)) > _HEIGHT_FOR_DOUBLES


def sharply(pair: Pair) -> Decision | None:
    assert pair.frames is not None
    v, w = pair.v, pair.w
    bits = min(MOST_BITS, 160 + 2 * max(height(v), height(w)))  # a change of 1 in an amplitude is then far above rounding
    first, second = sharp_enclosure(v, pair.frames.first.maps, bits), sharp_enclosure(w, pair.frames.second.maps, bits)
    return first and second and difference(first, second, False)
