"""The certificate of a chance.

Each bound carries the kind of its proof, and what its method found; here that is completed.
"""

import itertools
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from sage.all import CDF, QQ, RealIntervalField
from scipy.linalg import expm, logm
from scipy.optimize import least_squares

from sage_entangle import states
from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.matrices import field_with_matrices, identity_matrix, matrix, matrix_over
from sage_entangle.arithmetic.number_fields import GAUSSIAN
from sage_entangle.arithmetic.values import enclosure
from sage_entangle.data.files import Json
from sage_entangle.decisions.budget import Budget
from sage_entangle.errors import LimitError
from sage_entangle.invariants.claims import Claim
from sage_entangle.invariants.pairs import exact_pair
from sage_entangle.invariants.values import NoValueError
from sage_entangle.invariants.witness_records import balancing_records, dyadic_matrix, matrix_records
from sage_entangle.invariants.writing import unchecked_evidence
from sage_entangle.multilinear.amplitudes import Amplitudes, power_of_two_scale, to_sage_matrix
from sage_entangle.multilinear.arrays import (
    Maps,
    apply_on_axis,
    array_of_matrix,
    flatten_maps,
    image_jacobian,
    local_image,
    matrix_singular_values,
    unflatten_maps,
)
from sage_entangle.multilinear.contractions import contract_network, plan_wiring, sample_wirings
from sage_entangle.numerics.fitting import plain_fit
from sage_entangle.questions.conversion.conversion import conversion
from sage_entangle.questions.probability._bounds import (
    ChanceBound,
    ChanceBounds,
    CompressedState,
    compare_chances,
    lift_from_supports,
    scale_to_norm_one,
)
from sage_entangle.questions.probability._protocols import MeasurementRound, exact_filter
from sage_entangle.questions.probability._rigidity import zero_off_supports
from sage_entangle.questions.probability._search import factor_pairs, search_chances
from sage_entangle.statespace.state import State
from sage_entangle.statespace.symmetries import annihilator

_LEAST_SLOPE = 1e-3  # of the derivative at an approximate filter; with less, the checker's error bound uses up the margin
_MOST_WIRINGS = 100


def _round_outwards(x: Scalar, up: bool, bits: int = 100) -> Scalar:
    """Return a fraction on the safe side of a bound."""
    if isinstance(x, float) or x.parent() is QQ:
        return QQ(x.as_integer_ratio())
    box = RealIntervalField(bits)(enclosure(x, bits).real())
    return min(QQ(1), (box.upper() if up else box.lower()).exact_rational())


def _of_unit_size(g: Matrix) -> Matrix:
    return g * power_of_two_scale(Amplitudes(array_of_matrix(g), g.base_ring()))


def _in_doubles(g: Matrix) -> np.ndarray:
    return to_sage_matrix(g, CDF).numpy()


def _matrices_from_w(v: CompressedState, budget: Budget) -> list[State]:
    if not (matrices := conversion(states.W(v.parties), v.state, timeout=budget.left()).matrices()):
        raise NoValueError
    return matrix_records(matrices)


def _rigid_wirings(u: np.ndarray, axis: int) -> list[list[list[int]]]:
    """Return contractions of a balanced form that, left open at one party, give operators with which only scalars
    commute.
    """
    d, found, rows = u.shape[axis], list[list[list[int]]](), list[np.ndarray]()
    units, one = np.eye(d * d).reshape(-1, d, d), np.eye(d)
    for wiring in itertools.islice(
        itertools.chain(sample_wirings(u.ndim, False), sample_wirings(u.ndim, True)), _MOST_WIRINGS
    ):
        if (plan := plan_wiring(u.shape, wiring)) and plan.work * d * d <= 1e7:
            others = [u] * (len(wiring[0]) - 1) + [u.conj()] * len(wiring[0])
            g = np.array([contract_network(plan, [apply_on_axis(x, u, axis), *others]) for x in units]).reshape(d, d)
            if np.linalg.norm(commutator := np.kron(g, one) - np.kron(one, g.T)) > 1e-7:
                found, rows = [*found, [[k + 1 for k in order] for order in wiring]], [*rows, commutator]
                if (values := matrix_singular_values(np.vstack(rows)))[-2] ** 2 > 1e-9 * values[0]:
                    return found
    raise NoValueError


def _trivial_stabiliser(w: CompressedState) -> Json:
    pair, (reduction, _) = exact_pair(w.exact, w.exact)
    if not (pair.frames and pair.balls):
        raise NoValueError
    wirings = [_rigid_wirings(pair.balls[0].centre, axis) for axis in range(w.parties)]
    return {"balancing": balancing_records(pair.frames.first.maps, reduction), "wirings": wirings}


def _exact_on_supports(v: CompressedState, w: CompressedState, maps: Maps) -> list[Matrix]:
    if not (found := exact_filter(v, w, maps)):
        raise NoValueError
    return list(zero_off_supports(found, v))


def _flow(v: CompressedState, start: Maps, end: Maps) -> list[Matrix]:
    """Return exact matrices X that annihilate v, for which each of ``start`` times exp(X) is near a multiple of ``end``."""
    algebra, shapes = annihilator(v.exact.field, v.exact.array), [g.shape for g in start]
    algebra = algebra.parent()([_of_unit_size(algebra[k : k + 1]).list() for k in range(algebra.nrows())])
    basis, wanted = _in_doubles(algebra), [np.linalg.solve(g, h) for g, h in zip(start, end, strict=True)]
    wanted = [s / np.linalg.det(s).astype(complex) ** (1 / len(s)) for s in wanted]

    def misses(parts: np.ndarray) -> np.ndarray:
        found = (
            np.linalg.solve(s, expm(x))
            for s, x in zip(wanted, unflatten_maps(parts.view(complex) @ basis, shapes), strict=True)
        )
        return flatten_maps([len(g) * g / np.trace(g) - np.eye(len(g)) for g in found]).astype(complex).view(float)

    guess = np.linalg.lstsq(basis.T, flatten_maps([logm(s) for s in wanted]).astype(complex), rcond=None)[0]
    rng = np.random.default_rng(0)
    for spread in (0, 0.3, 1, 1, 2, 2):
        start_at = guess.view(float) + spread * rng.normal(size=2 * len(guess))
        if abs((fit := least_squares(misses, start_at, xtol=1e-15, ftol=1e-15, gtol=1e-15, max_nfev=60)).fun).max() < 1e-11:
            field = field_with_matrices(GAUSSIAN, [algebra])
            weights = matrix_over(dyadic_matrix(fit.x.view(complex)[None]), field)
            entries = iter((weights * matrix_over(algebra, field)).list())
            return [matrix(field, d, d, list(itertools.islice(entries, d * d))) for d, _ in shapes]
    raise NoValueError


def _outcome(v: CompressedState, w: CompressedState, maps: Maps, start: Sequence[Matrix] | None) -> tuple[Json, Maps]:
    """Return the evidence for one numerical filter between the whole parties, and the filter that it stands for."""
    slopes = image_jacobian(maps, v.whole)
    if len(slopes) <= slopes.shape[1] and matrix_singular_values(slopes)[-1] > _LEAST_SLOPE:
        target = w.whole * np.vdot(w.whole, local_image(maps, v.whole))
        maps = plain_fit(v.whole, target, maps, steps=5, goal=1e-16, damping=1e-9).maps
        return {"matrices": matrix_records(list(map(dyadic_matrix, maps)))}, maps
    has_flow = start and v.continuous_symmetries() and v.ranks == v.state.dims() == w.state.dims()
    exact = list(start) if start and has_flow else _exact_on_supports(v, w, maps)
    exact = list(map(_of_unit_size, exact))
    close = [_in_doubles(g) for g in exact]
    if not has_flow:
        return {"matrices": matrix_records(exact)}, close
    flow = _flow(v, close, maps)
    moved = [g @ expm(_in_doubles(x)) for g, x in zip(close, flow, strict=True)]
    return {"matrices": matrix_records(exact), "flow": matrix_records(flow)}, moved


def _protocol_rounds(v: CompressedState, w: CompressedState, evidence: Json, chance: Scalar) -> list[Json]:
    """Return exact rounds near the numerical ones. They must be seen to reach the chance."""
    rounds, now, reached = [], v, 1.0
    if len(evidence["rounds"]) > 1:  # the states on the way are images under some matrices of the best filter
        if not v.ranks == v.state.dims() == w.state.dims():
            raise NoValueError
        best = scale_to_norm_one(evidence["best"])
        path = list(map(dyadic_matrix, best)) if v.continuous_symmetries() else _exact_on_supports(v, w, best)
    for (axis, outcomes, weights), waiting in evidence["rounds"]:
        applied = [identity_matrix(QQ, g.nrows()) if k in waiting else g for k, g in enumerate(path)] if waiting else None
        after = CompressedState(v.state.transform(applied, check=False), None) if applied else w
        found = [_outcome(now, after, lift_from_supports(maps, v, w), evidence["start"]) for maps in outcomes]
        reached *= MeasurementRound(axis, [scale_to_norm_one(maps) for _, maps in found], weights).chance(now.whole)
        scales = (p / np.linalg.norm(maps[axis], 2) ** 2 for p, (_, maps) in zip(weights, found, strict=True))
        listed = [{"weight": QQ(float(p).as_integer_ratio())} | x for p, (x, _) in zip(scales, found, strict=True)]
        rounds.append({"party": axis + 1, "state": after.state, "outcomes": listed})
        now = after
    if not reached > float(chance) * (1 + 1e-11):
        raise NoValueError
    return rounds


def _completed(v: CompressedState, w: CompressedState, bound: ChanceBound, up: bool, chance: Scalar, budget: Budget) -> Json:
    """Return the evidence for a fraction on the safe side of a bound."""
    evidence = bound.evidence or {"kind": None}
    if chance == up:
        return {"kind": "trivial"}
    match kind := evidence["kind"]:
        case "cut" | "Schmidt form":
            return evidence
        case "weights":
            return evidence | {"matrices": [_matrices_from_w(x, budget) for x in (v, w)]}
        case "filter":
            return evidence | {"matrices": matrix_records(list(zero_off_supports(evidence["matrices"], v)))}
        case "protocol":
            return {"kind": kind, "rounds": _protocol_rounds(v, w, evidence, chance)}
        case "unitary symmetries" | "trivial stabiliser" if w.ranks == w.state.dims():
            more = _trivial_stabiliser(w) if kind == "trivial stabiliser" else {}
            return evidence | {"matrices": matrix_records(evidence["matrices"])} | more
        case "no conversion" if (no := conversion(v.state, w.state, timeout=budget.left() / 2)).verdict() is False:
            claim = Claim({}, (v.state, w.state))
            return evidence | {"evidence": no._evidence(claim, time.monotonic() + budget.left() / 2)}
        case "factors":
            pieces = factor_pairs(v.state, w.state, None)
            if len(pieces) == 1:
                return _completed(v, w, evidence["parts"][0], up, chance, budget)
            chances = [_round_outwards(x.proved_value(), up, 200) for x in evidence["parts"]]
            if math.prod(chances) == chance or (math.prod(chances) < chance) == up:
                parts = [
                    {"parties": [k + 1 for k in axes], "chance": p, "evidence": _completed(source, target, x, up, p, budget)}
                    for (axes, source, target), x, p in zip(pieces, evidence["parts"], chances, strict=True)
                ]
                return {"kind": kind, "parts": parts}
    raise NoValueError


def chance_certificate(v: State, w: State, found: ChanceBounds, seconds: float) -> Json:
    """Return the certificate of the proved bounds. A stored answer holds no evidence, so its question is asked again."""
    again = found if found.lower.evidence or found.upper.evidence else search_chances(v, w, None, None, seconds)[0]
    said, evidence = {}, {}

    def complete(bound: ChanceBound, up: bool, chance: Scalar) -> Json | None:
        with suppress(NoValueError, LimitError, np.linalg.LinAlgError):
            if chance == up or compare_chances(bound.proved_value(), chance) in (0, -1 if up else 1):
                return _completed(CompressedState(v, None), CompressedState(w, None), bound, up, chance, budget)
        return None

    with Budget(seconds + 1, title="certificate") as budget:
        for key, up in (("upper", True), ("lower", False)):
            said[key] = _round_outwards((bound := getattr(found, key)).proved_value(), up)
            work = partial(complete, getattr(again, key), up, said[key])
            completed = budget.result(key, work, polynomial=False)
            evidence[key] = completed or unchecked_evidence(bound.reason)
    claim = Claim({"question": "probability", "group": "LOCC"}, (v, w))
    return claim.certificate({key: str(said[key]) for key in ("lower", "upper")}, dict(sorted(evidence.items())))
