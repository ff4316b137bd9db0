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
from sage_entangle.arithmetic.values import is_complex_subfield
from sage_entangle.data.files import Json
from sage_entangle.decisions.decision import Decision, refutation_for
from sage_entangle.invariants.catalogue import contraction_evidence
from sage_entangle.invariants.pairs import Pair, exact_pair
from sage_entangle.invariants.witness_records import balancing_records
from sage_entangle.multilinear.amplitudes import Amplitudes, amplitude_bits, is_searchable
from sage_entangle.multilinear.arrays import Axes, Maps, array_marginal
from sage_entangle.multilinear.contractions import (
    ContractionPlan,
    Wiring,
    contract_network,
    plan_wiring,
    sample_wirings,
    wiring_name,
)
from sage_entangle.numerics.balancing import MOST_BITS, UNIT_ROUNDOFF, BalancedBall, sharp_enclosure
from sage_entangle.numerics.gaps import magnification_doubt

_LARGEST_MARGINAL = 128
_MOST_MARGINALS = 1000
_QUICK_WIRINGS = 12
_HEIGHT_FOR_DOUBLES = 8  # bits; with more, a change in one amplitude may be too small for doubles to prove


def purity(ball: BalancedBall, axes: Axes) -> tuple[float, float]:
    """Return the trace of the squared marginal of these axes, and a bound on its error; it has degree 4 in the tensor."""
    u = ball.centre
    side = min(axes, tuple(k for k in range(u.ndim) if k not in axes), key=lambda some: math.prod(u.shape[k] for k in some))
    return float(np.linalg.norm(array_marginal(u, side)) ** 2), (4 * ball.radius + 4 * UNIT_ROUNDOFF * u.size) * (
        1 + ball.radius
    ) ** 4


def _contraction_with_error(ball: BalancedBall, plan: ContractionPlan, copies: int) -> tuple[Scalar, float]:
    # The value is multilinear in 2 * copies tensors of norm 1, and at most the product of their norms.
    error = (2 * copies * ball.radius + ball.rounding * plan.terms) * (1 + ball.radius) ** (2 * copies)
    return contract_network(plan, [ball.centre] * copies + [ball.centre.conj()] * copies), error


def _gap_reason(name: str, values: tuple[Scalar, Scalar], error: float) -> str | None:
    """Return the reason for a no, if the values differ by more than their errors."""
    if not (gap := float(abs(values[0] - values[1]))) > 4 * error:  # twice the two errors, so the digits shown differ
        return None
    places = max(4, 2 - math.floor(math.log10(gap)))

    def shown(z: Scalar) -> str:
        real, imaginary = (int((part * 10**places).round()) for part in ComplexField(4 * places + 64)(z))
        texts = [f"{'-' if k < 0 else '+'}{abs(k) // 10**places}.{abs(k) % 10**places:0{places}}" for k in (real, imaginary)]
        return texts[0].lstrip("+") + (f"{texts[1]}i" if imaginary else "")

    first, second = map(shown, values)
    return f"{name} of the balanced forms is {first} against {second}, with errors below {1.1 * error:.1e}"


def _wiring_reasons(v: BalancedBall, w: BalancedBall, thorough: bool, *first: Wiring) -> Iterator[Decision | None]:
    n, most_work = v.centre.ndim, 1e6 if v.centre.dtype == object else 1e8 if thorough else 1e7
    pairs = itertools.combinations(range(n), 2) if n > 3 and not thorough else ()
    purities = (tuple((1, 0) if k in axes else (0, 1) for k in range(n)) for axes in pairs)
    for wiring in itertools.chain(
        first, purities, itertools.islice(sample_wirings(n, thorough), None if thorough else _QUICK_WIRINGS)
    ):
        if (plan := plan_wiring(v.centre.shape, wiring)) and plan.work <= most_work:
            values, errors = zip(*(_contraction_with_error(ball, plan, len(wiring[0])) for ball in (v, w)), strict=True)
            yield refutation_for(
                _gap_reason(wiring_name(wiring), values, max(errors)), evidence=contraction_evidence(wiring)
            )


def _correlations(u: np.ndarray, axes: Axes) -> Iterator[np.ndarray]:
    """Yield, for each axis, C C* as a vector, where C is the marginal as a map from the others' operators to its own."""
    rho = array_marginal(u, axes).reshape([u.shape[k] for k in axes] * 2)
    for k in range(len(axes)):
        yield array_marginal(rho, [k, k + len(axes)]).ravel()


def _correlation_reasons(v: BalancedBall, w: BalancedBall) -> Iterator[str | None]:
    """Yield reasons for a no, or None, from how far two sets of parties are correlated with the same observables of a
    member.

    This suits stabiliser states.
    """
    n, dims = v.centre.ndim, v.centre.shape
    every = (axes for size in range(2, n) for axes in itertools.combinations(range(n), size))
    sets = [S for S in itertools.islice(every, _MOST_MARGINALS) if math.prod(dims[k] for k in S) <= _LARGEST_MARGINAL]
    vectors = [{S: dict(zip(S, _correlations(ball.centre, S), strict=True)) for S in sets} for ball in (v, w)]
    radius = max(v.radius, w.radius)
    # An overlap has degree 8 in the tensor; each of its three sums adds the rounding of as many terms.
    error = (8 * radius + 4 * UNIT_ROUNDOFF * (v.centre.size + _LARGEST_MARGINAL**2 + max(dims) ** 4)) * (1 + radius) ** 8
    for axis in range(n):
        if own := [S for S in sets if axis in S]:
            ours, theirs = (array_marginal(np.array([side[S][axis] for S in own]), [0]).real for side in vectors)
            j, k = np.unravel_index(abs(ours - theirs).argmax(), ours.shape)
            names = " and ".join("{" + ", ".join(f"@{i}" for i in own[place]) + "}" for place in (j, k))
            yield _gap_reason(
                f"the overlap at party @{axis} of the correlations within {names}", (ours[j, k], theirs[j, k]), error
            )


def balanced_form_difference(v: BalancedBall, w: BalancedBall, thorough: bool) -> Decision | None:
    """Return the reason that names an invariant which differs by more than its errors, or None."""
    noes = itertools.chain(
        map(refutation_for, _correlation_reasons(v, w)) if thorough else (), _wiring_reasons(v, w, thorough)
    )
    return next(filter(None, noes), None)


def refute_by_balanced_forms(thorough: bool, pair: Pair) -> Decision | None:
    no = pair.balls and balanced_form_difference(*pair.balls, thorough)
    return no and no._replace(doubt=magnification_doubt(pair.v, pair.w))


def needs_high_precision(pair: Pair) -> bool:
    return bool(pair.balls) and max(amplitude_bits(pair.v), amplitude_bits(pair.w)) > _HEIGHT_FOR_DOUBLES


def _sharp_enclosures(pair: Pair) -> list[tuple[BalancedBall | None, Maps]]:
    assert pair.frames is not None
    # A change of 1 in an amplitude is then far above rounding.
    bits = min(MOST_BITS, 160 + 2 * max(amplitude_bits(pair.v), amplitude_bits(pair.w)))
    return [sharp_enclosure(pair.v, pair.frames.first.maps, bits), sharp_enclosure(pair.w, pair.frames.second.maps, bits)]


def refute_at_high_precision(pair: Pair) -> Decision | None:
    """Return a no if the invariants of the balanced forms differ, once these are enclosed to far more bits than a double
    has.
    """
    (first, _), (second, _) = _sharp_enclosures(pair)
    return first and second and balanced_form_difference(first, second, False)


def balanced_form_evidence(v: Amplitudes, w: Amplitudes, carried: Json) -> Json | None:
    """Return matrices that nearly balance two concise tensors, and a contraction that then differs; or None."""
    if len(v.dims) < 3 or min(v.dims) < 2 or not (is_complex_subfield(v.field) and is_searchable(v.dims)):
        return None
    pair, reductions = exact_pair(v, w)
    if not (pair.frames and pair.balls):
        return None
    first = [tuple(tuple(k - 1 for k in order) for order in carried["wiring"])] if "wiring" in carried else []
    rough = [(pair.balls[0], pair.frames.first.maps), (pair.balls[1], pair.frames.second.maps)]
    for is_sharp, thorough in ((False, False), (True, False), (False, True)):
        if is_sharp and not needs_high_precision(pair):
            continue
        (mine, ours), (other, theirs) = _sharp_enclosures(pair) if is_sharp else rough
        if mine and other and (no := next(filter(None, _wiring_reasons(mine, other, thorough, *first)), None)):
            matrices = list(map(balancing_records, (ours, theirs), reductions))
            return (no.evidence or {}) | {"kind": "balanced forms", "matrices": matrices}
    return None
