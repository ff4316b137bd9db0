"""The evidence for a no or a lower bound: that which a decision carried, or else some from the catalogue."""

import itertools
import math
import time
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from sage_entangle.arithmetic.values import is_complex_subfield
from sage_entangle.data.files import Json
from sage_entangle.invariants._balanced_forms import balanced_form_evidence
from sage_entangle.invariants.binary_forms import binary_form_quantities
from sage_entangle.invariants.catalogue import (
    STABILISER_MEASURES,
    dimension_of_orbit,
    flattening_rank,
    flattening_ranks,
    grouped_formats,
    groups_record,
    has_few_families,
    kernel_codimensions,
    minor_spans,
    party_numbers,
    polynomial_evidence,
    ranks_across_cuts,
    separating_invariants,
    stabiliser_rank,
)
from sage_entangle.invariants.orders import refute_all_orders
from sage_entangle.invariants.pairs import Pair
from sage_entangle.invariants.rank_bounds import substitution_quotients
from sage_entangle.invariants.values import (
    RISING,
    NoValueError,
    bound_value,
    concise_pair,
    concise_subtensor,
    eigenvalues_by_blocks,
    exact_amplitudes,
    factor_in_evidence,
    quantity_value,
)
from sage_entangle.multilinear.arrays import Axes
from sage_entangle.multilinear.contractions import (
    PolynomialInvariant,
    has_invariants,
    invariant_of_groups,
    reduce_pair_mod_prime,
    sample_invariants,
)

# ------------------------------------------------------------
# The quantities that may tell two concise tensors of one shape apart, each as evidence without its values.

_MOST_AMPLITUDES = 1024  # for anything but cuts and polynomials


def _rank_quantities(dims: Axes) -> Iterator[Json]:
    """Yield the ranks of small matrices that are worth trying as evidence. None of them can rise in a limit."""
    if math.prod(dims) <= _MOST_AMPLITUDES and len(dims) > 2:
        kernels = kernel_codimensions(len(dims)) if has_few_families(dims) else ()
        yield from (x.evidence for x in kernels if len(x.evidence["sets"]) > 1)
        yield from (x.evidence for x in itertools.chain(flattening_ranks(dims), minor_spans(dims)))


def _stabiliser_quantities(dims: Axes) -> Iterator[Json]:
    n = len(dims)
    sets = [tuple(range(n)), *(J for size in (1, 2) for J in itertools.combinations(range(n), size))]
    for J, measure in itertools.product(sets, STABILISER_MEASURES) if math.prod(dims) <= _MOST_AMPLITUDES else ():
        yield stabiliser_rank(measure, J, n).evidence


def _qutrit_traces(dims: Axes) -> Iterator[PolynomialInvariant]:
    """Yield the traces of the powers of a tensor in e6, for three qutrits, whose random invariants mostly vanish."""
    for degree in (6, 9, 12) if dims == (3, 3, 3) else ():
        groups = [[[(k + axis + j) % degree for j in range(3)] for k in range(0, degree, 3)] for axis in range(3)]
        yield from filter(None, [invariant_of_groups(dims, groups)])


def _polynomial_quantities(v: np.ndarray, w: np.ndarray, thorough: bool) -> Iterator[Json]:
    """Yield the polynomial invariants whose values modulo a prime suggest that they tell the tensors apart."""
    if not has_invariants(v.shape, thorough) or v.ndim < 3:
        return
    p, *both = reduce_pair_mod_prime(exact_amplitudes(v), exact_amplitudes(w))
    listed = list(_qutrit_traces(v.shape)) or sample_invariants(v.shape, thorough)
    yield from map(
        polynomial_evidence, separating_invariants(listed, lambda f: [(int(f(x, p).real), f.degree) for x in both], p)
    )


def _pencil_quantities(v: np.ndarray, w: np.ndarray) -> Iterator[Json]:
    entangled = sorted((k for k, d in enumerate(v.shape) if d > 1), key=lambda k: v.shape[k])
    if len(entangled) != 3 or v.shape[entangled[0]] != 2:
        return
    ways = [[party_numbers(entangled[:1]), party_numbers([k])] for k in entangled[1:]]
    yield {"kind": "Jordan blocks", "groups": ways[0]}
    spectra = [eigenvalues_by_blocks(x, {"groups": ways[0]}) for x in (v, w)]
    yield from (
        {"kind": "invariants of the eigenvalues", "groups": ways[0]} | found for found in binary_form_quantities(spectra)
    )
    for degree, groups in itertools.product(range(1, max(v.shape)), ways):
        yield {"kind": "Sylvester flattening", "groups": groups, "degree": degree}


def candidate_quantities(v: np.ndarray, w: np.ndarray, part: slice = slice(None)) -> Iterator[Json]:
    """Yield every quantity that may tell the two tensors apart, or a ``part`` of their kinds. The first four are cheap."""
    kinds: tuple[Callable[[], Iterable[Json]], ...] = (
        lambda: (x.evidence for x in ranks_across_cuts(v.ndim)),
        partial(_pencil_quantities, v, w),
        lambda: [dimension_of_orbit(v.shape).evidence],
        partial(_polynomial_quantities, v, w, False),
        partial(_rank_quantities, v.shape),
        partial(_stabiliser_quantities, v.shape),
        partial(_polynomial_quantities, v, w, True),
    )
    for candidates in kinds[part]:
        with suppress(NoValueError):
            yield from candidates()


# ------------------------------------------------------------
# The evidence that two nonzero tensors are inequivalent, or that one is no image or limit of the other.
#
# A no that rests on a quantity of the catalogue carries it, and then only its values are filled in. Other proofs, such as a
# Gröbner basis, have no form that the checker knows. For those, the catalogue is searched for a quantity that differs.

Finder = Callable[[np.ndarray, np.ndarray, float], Json | None]  # the last argument is the deadline
_MOST_FOR_CUTS = 10  # parties
_MOST_ORDERED = 7  # parties
_OBSTRUCTING = (*RISING, "polynomial invariants")  # the kinds that can rule out a limit
_INVARIANT = (*_OBSTRUCTING, "stabiliser", "Jordan blocks")


def _evaluate_quantities(
    v: np.ndarray, w: np.ndarray, candidates: Iterable[Json], deadline: float
) -> Iterator[tuple[Json, Any, Any]]:
    for evidence in candidates:
        if time.monotonic() > deadline:
            return
        with suppress(NoValueError):
            first, second = (quantity_value(x, evidence) for x in (v, w))
            yield evidence | {"values": [first, second]}, first, second


def _entangled_parties(v: np.ndarray) -> list[list[int]]:
    """Return the parties of each entangled factor."""
    return [list(J) for J, _ in exact_amplitudes(v).state().factor(tol=None) if len(J) > 1]


def _factorwise_evidence(find: Finder, v: np.ndarray, w: np.ndarray, deadline: float) -> Json | None:
    """Return a rank that rises across the cut at a party or a factor; or else what ``find`` gives for some factor of v."""
    blocks = _entangled_parties(v)
    plain = [x.evidence for x in ranks_across_cuts(v.ndim, [1])] + [
        {"kind": "cut", "parties": J} for J in blocks + _entangled_parties(w)
    ]
    if found := next((x for x, first, second in _evaluate_quantities(v, w, plain, math.inf) if first < second), None):
        return found
    for J in sorted(blocks, key=len):
        part: Json = {"factor": J} if len(J) < v.ndim else {}
        with suppress(NoValueError):
            if found := find(factor_in_evidence(v, part), factor_in_evidence(w, part), deadline):
                return part | found
    return None


def _balanced_difference(v: np.ndarray, w: np.ndarray, carried: Json) -> Json | None:
    """Return the evidence that the balanced forms differ; the contraction that was carried, if any, is tried first."""
    with suppress(NoValueError):
        v, w = (concise_subtensor(factor_in_evidence(x, carried)) for x in (v, w))
        if v.shape == w.shape and (found := balanced_form_evidence(exact_amplitudes(v), exact_amplitudes(w), carried)):
            return {key: x for key, x in carried.items() if key == "factor"} | found
    return None


def _differing_quantity(v: np.ndarray, w: np.ndarray, deadline: float) -> Json | None:
    def first_to_differ(part: slice) -> Json | None:
        candidates = _evaluate_quantities(a, b, candidate_quantities(a, b, part), deadline)
        return next((x for x, first, second in candidates if first != second), None)

    a, b = concise_pair(v, w, {})
    found = first_to_differ(slice(4)) or (_balanced_difference(v, w, {}) if time.monotonic() < deadline else None)
    return found or first_to_differ(slice(4, None))


def _with_values(v: np.ndarray, w: np.ndarray, carried: Json | None, kinds: Container[str]) -> tuple[Json, Any, Any] | None:
    """Return the evidence that a decision carried, with its values; None unless the checker can compute them."""
    with suppress(NoValueError):
        if carried and carried["kind"] in kinds:
            return next(_evaluate_quantities(*concise_pair(v, w, carried), [carried], math.inf), None)
    return None


def carried_difference(v: np.ndarray, w: np.ndarray, carried: Json | None) -> Json | None:
    """Return the evidence that a no to an equivalence carried, with its values."""
    return known[0] if (known := _with_values(v, w, carried, _INVARIANT)) and known[1] != known[2] else None


def slocc_difference(v: np.ndarray, w: np.ndarray, deadline: float, carried: Json | None = None) -> Json | None:
    """Return evidence that two tensors are inequivalent in the given order of the parties, or None."""
    if found := carried_difference(v, w, carried):
        return found
    if carried and carried["kind"] == "contraction" and (found := _balanced_difference(v, w, carried)):
        return found
    if found := _factorwise_evidence(lambda *_: None, w, v, deadline):
        return found | {"values": found["values"][::-1]}
    return _factorwise_evidence(_differing_quantity, v, w, deadline)


def every_order_evidence(v: np.ndarray, w: np.ndarray, deadline: float, find: Finder, carried: Json | None) -> Json | None:
    """Return evidence that no order of the parties makes two tensors equivalent, or None.

    ``find`` gives the evidence for one order.
    """
    sizes = range(1, v.ndim // 2 + 1)
    candidates: list[Json] = [*({"kind": "cut profile", "size": size} for size in sizes), {"kind": "orbit dimension"}]
    known = [x for x in candidates if carried and carried.items() >= x.items()]
    pair = Pair(exact_amplitudes(concise_subtensor(v)), exact_amplitudes(concise_subtensor(w)))
    for listed, end in ((known, math.inf), (candidates, deadline)):
        for evidence, first, second in _evaluate_quantities(pair.v.array, pair.w.array, listed, end):
            if first != second:
                return evidence
    if 3 < v.ndim <= _MOST_FOR_CUTS and is_complex_subfield(pair.v.field) and refute_all_orders(pair):
        return {"kind": "cut orders"}  # without balanced forms, that proof compares only ranks
    if v.ndim > _MOST_ORDERED:
        return None
    orders = list(itertools.permutations(range(v.ndim)))
    orders = [axes for axes in orders if v.transpose(axes).shape == w.shape] or orders
    attempts = (time.monotonic() < deadline and find(v.transpose(axes), w, deadline) for axes in orders)
    cases = list(itertools.takewhile(bool, attempts))
    return {"kind": "each order", "cases": cases} if len(cases) == len(orders) else None


def _rules_out_limits(evidence: Json, first: Any, second: Any) -> bool:
    return bool(first < second if evidence["kind"] in RISING else first != second != "zero")


def _from_inequivalence(v: np.ndarray, w: np.ndarray, deadline: float, evidence: Json) -> Json | None:
    """Complete the evidence that only an equivalence could do it: the local ranks agree, or the orbit is no smaller."""
    with suppress(NoValueError):
        v, w = factor_in_evidence(v, evidence), factor_in_evidence(w, evidence)
        if evidence["kind"] == "no smaller orbit":
            evidence = evidence | {
                "values": [quantity_value(x, {"kind": "orbit dimension"}) for x in concise_pair(v, w, {})]
            }
            if evidence["values"][0] > evidence["values"][1]:
                return None
        return (found := slocc_difference(v, w, deadline, evidence.get("difference"))) and evidence | {"difference": found}
    return None


def _obstruction_evidence(approximate: bool, v: np.ndarray, w: np.ndarray, deadline: float) -> Json | None:
    same, (v, w) = concise_subtensor(v).shape == concise_subtensor(w).shape, concise_pair(v, w, {})
    if same and not approximate:
        return _from_inequivalence(v, w, deadline, {"kind": "equal local ranks"})
    if found := _from_inequivalence(v, w, deadline, {"kind": "no smaller orbit"}):
        return found
    monotone = (x for x in candidate_quantities(v, w) if x["kind"] in _OBSTRUCTING)
    return next((found[0] for found in _evaluate_quantities(v, w, monotone, deadline) if _rules_out_limits(*found)), None)


def carried_obstruction(v: np.ndarray, w: np.ndarray, deadline: float, carried: Json | None) -> Json | None:
    """Return the evidence that a no to a conversion carried, with its values."""
    if carried and carried["kind"] in ("equal local ranks", "no smaller orbit"):
        return _from_inequivalence(v, w, deadline, carried)
    return known[0] if (known := _with_values(v, w, carried, _OBSTRUCTING)) and _rules_out_limits(*known) else None


def no_conversion_evidence(v: np.ndarray, w: np.ndarray, approximate: bool, deadline: float) -> Json | None:
    """Return evidence that w is no image, or no limit, of v; or None. Tensor ranks and border ranks are not tried."""
    return _factorwise_evidence(lambda a, b, deadline: _obstruction_evidence(approximate, a, b, deadline), v, w, deadline)


# ------------------------------------------------------------
# Evidence for a lower bound on the rank or the border rank of a nonzero tensor.


def _bound_quantities(dims: tuple[int, ...], border: bool, goal: int) -> Iterator[Json]:
    rng, shapes = np.random.default_rng(0), list(grouped_formats(dims))

    def projection(rows: int, columns: int) -> Json:
        return {"projection": rng.integers(-30, 31, (rows, columns)).tolist()} if columns > rows else {}

    yield from (x.evidence for x in ranks_across_cuts(len(dims), range(1, max(2, len(dims) // 2 + 1))))
    pencils = [] if border else [(groups, a) for groups, (a, b, c) in shapes if a > 1 and 2 * min(b, c) >= goal]
    yield from ({"kind": "pencil"} | groups_record(groups) | projection(2, a) for groups, a in pencils)
    yield from [{"kind": "orbit dimension"}] + ([{"kind": "not GHZ"}] if not border else [])
    for p, (groups, (a, b, c)) in itertools.product(range(1, 5), shapes):
        if a > 2 * p and 2 * min(b, c) > goal:
            yield flattening_rank("Koszul", groups, p).evidence | projection(2 * p + 1, a)
    for pair, (groups, a) in itertools.product(itertools.combinations(range(4), 2), pencils):
        if a > max(2, pair[1]):
            yield {"kind": "pencil"} | groups_record(groups) | {"projection": np.eye(a, dtype=int)[list(pair)].tolist()}


def _concise_bound_evidence(v: np.ndarray, border: bool, goal: int, deadline: float) -> Json | None:
    for evidence in _bound_quantities(v.shape, border, goal):
        with suppress(NoValueError):
            if (value := bound_value(v, evidence, border)) >= goal:
                return evidence | {"value": value}
        if time.monotonic() > deadline:
            return None
    for axis, covector, smaller in () if border else substitution_quotients(exact_amplitudes(v)):
        if smaller.array.any() and (
            rest := _concise_bound_evidence(concise_subtensor(smaller.array), False, goal - 1, deadline)
        ):
            step = {"kind": "substitution", "party": axis + 1, "covector": list(covector)}
            return step | {"value": rest.pop("value") + 1, "rest": rest}
    return None


def lower_bound_evidence(
    v: np.ndarray, border: bool, goal: int, deadline: float, carried: Json | None = None
) -> Json | None:
    """Return the evidence that a bound carried, with its value; or else some other that gives the ``goal``."""
    if not v.any():
        return {"kind": "zero", "value": 0}
    with suppress(NoValueError):
        if carried and (value := bound_value(v, carried, border)) >= goal:
            return carried | {"value": value}
    if found := _concise_bound_evidence(concise_subtensor(v), border, goal, deadline):
        return found
    for J in _entangled_parties(v):
        if len(J) < v.ndim and (
            found := _concise_bound_evidence(concise_subtensor(factor_in_evidence(v, {"factor": J})), border, goal, deadline)
        ):
            return {"factor": J} | found
    return None
