"""The evidence for a no or a lower bound: that which a decision carried, or else some from the catalogue."""

import itertools
import math
import time
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from sage_entangle.checker.algebra import Unchecked, Unproved, concise_subtensor, factor_across_cut, field_of_entries
from sage_entangle.checker.bounds import quotient_without_a_term, rank_bound_from_evidence
from sage_entangle.checker.differences import concise_pair, evaluate_quantity, factors_in_evidence, orders_matching_dims
from sage_entangle.checker.pencils import (
    EigenvaluesByBlocks,
    FormWithDegree,
    eigenvalue_form,
    eigenvalues_by_blocks,
    form_invariant,
    jordan_block_sizes,
)
from sage_entangle.checker.ranks import MONOTONE, group_into_three_parties, rank_of_tangent_map
from sage_entangle.data.files import Json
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
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes, element_array
from sage_entangle.multilinear.contractions import (
    PolynomialInvariant,
    has_invariants,
    invariant_of_groups,
    reduce_pair_mod_prime,
    sample_invariants,
)
from sage_entangle.statespace.state import State

# ------------------------------------------------------------
# The quantities that may tell two concise tensors of one shape apart, each as evidence without its values.

_MOST_AMPLITUDES = 1024  # for anything but cuts and polynomials
_MOST_FORMS = 40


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
    field = field_of_entries(v).absolute_field("a") if not field_of_entries(v).is_absolute() else field_of_entries(v)
    move = field if field is field_of_entries(v) else field.structure()[1]
    p, *both = reduce_pair_mod_prime(*(Amplitudes(element_array(map(move, x.flat), x.shape), field) for x in (v, w)))
    listed = list(_qutrit_traces(v.shape)) or sample_invariants(v.shape, thorough)
    yield from map(
        polynomial_evidence, separating_invariants(listed, lambda f: [(int(f(x, p).real), f.degree) for x in both], p)
    )


def _transvectant_chains(order: int) -> Iterator[list[list[int]]]:
    """Yield the steps to some invariants of a binary form: covariants of low order, each taken with itself."""
    level: list[tuple[list[list[int]], int]] = [([], order)]
    for _ in range(4):
        later = []
        for steps, own in level:
            last = len(steps)
            if own % 2 == 0:
                yield steps + ([[last, last, own]] if own else [])
            later += [([*steps, [last, last, k]], 2 * own - 2 * k) for k in range(own - 1 - (own - 1) % 2, 1, -2)[:3]]
            later += [([*steps, [last, 0, k]], own + order - 2 * k) for k in range(min(own, order), 0, -1)[:2] if steps]
        level = sorted(later, key=lambda pair: pair[1])[: _MOST_FORMS // 3]


def binary_form_quantities(spectra: list[EigenvaluesByBlocks]) -> Iterator[Json]:
    """Yield the invariants that tell apart two sets of points on a line, given by kind, as the keys of their evidence."""
    kinds = len(spectra[0]) if len(jordan_block_sizes(spectra[0])) > 3 else 0
    for powers in ([1 + (k == j) for k in range(kinds)] for j in range(-1 if kinds else 0, kinds if kinds > 1 else 0)):
        forms = [eigenvalue_form(x, powers) for x in spectra]
        for found in separating_invariants(_transvectant_chains(forms[0][1]), partial(_form_values, forms)):
            yield {"powers": powers, "invariants": found}


def _form_values(forms: list[FormWithDegree], steps: list[list[int]]) -> list[tuple[Any, int]]:
    return [form_invariant(f, steps) for f in forms]


def _pencil_quantities(v: np.ndarray, w: np.ndarray) -> Iterator[Json]:
    entangled = sorted((k for k, d in enumerate(v.shape) if d > 1), key=lambda k: v.shape[k])
    if len(entangled) != 3 or v.shape[entangled[0]] != 2:
        return
    ways = [[party_numbers(entangled[:1]), party_numbers([k])] for k in entangled[1:]]
    yield {"kind": "Jordan blocks", "groups": ways[0]}
    spectra = [eigenvalues_by_blocks(group_into_three_parties(x, {"groups": ways[0]})) for x in (v, w)]
    yield from (
        {"kind": "invariants of the eigenvalues", "groups": ways[0]} | found for found in binary_form_quantities(spectra)
    )
    for degree, groups in itertools.product(range(1, max(v.shape)), ways):
        yield {"kind": "Sylvester flattening", "groups": groups, "degree": degree}


def candidate_quantities(v: np.ndarray, w: np.ndarray) -> Iterator[Json]:
    """Yield every quantity that may tell the two tensors apart, the cheap ones first."""
    for candidates in (
        lambda: (x.evidence for x in ranks_across_cuts(v.ndim)),
        partial(_pencil_quantities, v, w),
        lambda: [dimension_of_orbit(v.shape).evidence],
        partial(_polynomial_quantities, v, w, False),
        partial(_rank_quantities, v.shape),
        partial(_stabiliser_quantities, v.shape),
        partial(_polynomial_quantities, v, w, True),
    ):
        with suppress(Unchecked, Unproved):
            yield from candidates()


# ------------------------------------------------------------
# The evidence that two nonzero tensors are inequivalent, or that one is no image or limit of the other.
#
# A no that rests on a quantity of the catalogue carries it, and then only its values are filled in. Other proofs, such as a
# Gröbner basis, have no form that the checker knows. For those, the catalogue is searched for a quantity that differs.

Finder = Callable[[np.ndarray, np.ndarray, float], Json | None]  # the last argument is the deadline
_RISING = (*MONOTONE, "polynomial invariants")  # the kinds that can rule out a limit
_INVARIANT = (*_RISING, "stabiliser", "Jordan blocks")


def _evaluate_quantities(
    v: np.ndarray, w: np.ndarray, candidates: Iterable[Json], deadline: float
) -> Iterator[tuple[Json, Any, Any]]:
    for evidence in candidates:
        if time.monotonic() > deadline:
            return
        with suppress(Unchecked, Unproved):
            first, second = (evaluate_quantity(x, evidence) for x in (v, w))
            yield evidence | {"values": [first, second]}, first, second


def _entangled_parties(v: np.ndarray) -> list[list[int]]:
    """Return the parties of each entangled factor."""
    return [list(J) for J, _ in State(v.ravel().tolist(), v.shape, field_of_entries(v)).factor(tol=None) if len(J) > 1]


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
        with suppress(Unproved):
            if found := find(*factors_in_evidence(v, w, part), deadline):
                return part | found
    return None


def _differing_quantity(v: np.ndarray, w: np.ndarray, deadline: float) -> Json | None:
    v, w = concise_pair(v, w, {})
    return next(
        (x for x, first, second in _evaluate_quantities(v, w, candidate_quantities(v, w), deadline) if first != second), None
    )


def _with_values(v: np.ndarray, w: np.ndarray, carried: Json | None, kinds: Container[str]) -> tuple[Json, Any, Any] | None:
    """Return the evidence that a decision carried, with its values; None unless the checker can compute them."""
    with suppress(Unchecked, Unproved):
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
    for listed, end in ((known, math.inf), (candidates, deadline)):
        for evidence, first, second in _evaluate_quantities(concise_subtensor(v), concise_subtensor(w), listed, end):
            if first != second:
                return evidence
    with suppress(Unchecked):
        orders = orders_matching_dims(v, w)
        cases = list(
            itertools.takewhile(bool, (time.monotonic() < deadline and find(v.transpose(x), w, deadline) for x in orders))
        )
        if len(cases) == len(orders):
            return {"kind": "each order", "cases": cases}
    return None


def _rules_out_limits(evidence: Json, first: Any, second: Any) -> bool:
    return bool(first < second if evidence["kind"] in MONOTONE else first != second != "zero")


def _from_inequivalence(v: np.ndarray, w: np.ndarray, deadline: float, evidence: Json) -> Json | None:
    """Complete the evidence that only an equivalence could do it: the local ranks agree, or the orbit is no smaller."""
    with suppress(Unchecked, Unproved):
        v, w = factors_in_evidence(v, w, evidence)
        if evidence["kind"] == "no smaller orbit":
            evidence = evidence | {"values": [rank_of_tangent_map(x, {}) for x in concise_pair(v, w, {})]}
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
    monotone = (x for x in candidate_quantities(v, w) if x["kind"] in _RISING)
    return next((found[0] for found in _evaluate_quantities(v, w, monotone, deadline) if _rules_out_limits(*found)), None)


def carried_obstruction(v: np.ndarray, w: np.ndarray, deadline: float, carried: Json | None) -> Json | None:
    """Return the evidence that a no to a conversion carried, with its values."""
    if carried and carried["kind"] in ("equal local ranks", "no smaller orbit"):
        return _from_inequivalence(v, w, deadline, carried)
    return known[0] if (known := _with_values(v, w, carried, _RISING)) and _rules_out_limits(*known) else None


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
        with suppress(Unchecked, Unproved):
            if (value := rank_bound_from_evidence(v, evidence, border, set())) >= goal:
                return evidence | {"value": value}
        if time.monotonic() > deadline:
            return None
    for axis in () if border else np.argsort(v.shape, kind="stable").tolist():
        with suppress(Unchecked):
            if (smaller := quotient_without_a_term(v, axis)) is not None:
                rest = _concise_bound_evidence(concise_subtensor(smaller), False, goal - 1, deadline)
                if rest:
                    return {"kind": "substitution", "party": axis + 1, "value": rest.pop("value") + 1, "rest": rest}
    return None


def lower_bound_evidence(
    v: np.ndarray, border: bool, goal: int, deadline: float, carried: Json | None = None
) -> Json | None:
    """Return the evidence that a bound carried, with its value; or else some other that gives the ``goal``."""
    if not v.any():
        return {"kind": "zero", "value": 0}
    with suppress(Unchecked, Unproved):
        if carried and (value := rank_bound_from_evidence(v, carried, border, set())) >= goal:
            return carried | {"value": value}
    if found := _concise_bound_evidence(concise_subtensor(v), border, goal, deadline):
        return found
    for J in _entangled_parties(v):
        if len(J) < v.ndim and (
            found := _concise_bound_evidence(
                concise_subtensor(factor_across_cut(v, [j - 1 for j in J])), border, goal, deadline
            )
        ):
            return {"factor": J} | found
    return None
