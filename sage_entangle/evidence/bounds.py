"""Evidence for a lower bound on the rank or the border rank of a nonzero tensor."""

import itertools
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sage_entangle.certificates.algebra import Unchecked, Unproved, concise, factor
from sage_entangle.certificates.bounds import lower_bound, quotient_without_a_term
from sage_entangle.data.files import Json
from sage_entangle.evidence.noes import factors_of
from sage_entangle.proofs.catalogue import flattening_rank, grouped_formats, groups_record, ranks_across_cuts


def _candidates(dims: tuple[int, ...], border: bool, goal: int) -> Iterator[Json]:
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


def _for_concise(v: np.ndarray, border: bool, goal: int, deadline: float) -> Json | None:
    for evidence in _candidates(v.shape, border, goal):
        with suppress(Unchecked, Unproved):
            if (value := lower_bound(v, evidence, border, set())) >= goal:
                return evidence | {"value": value}
        if time.monotonic() > deadline:
            return None
    for axis in () if border else np.argsort(v.shape, kind="stable").tolist():
        with suppress(Unchecked):
            if (smaller := quotient_without_a_term(v, axis)) is not None:
                rest = _for_concise(concise(smaller), False, goal - 1, deadline)
                if rest:
                    return {"kind": "substitution", "party": axis + 1, "value": rest.pop("value") + 1, "rest": rest}
    return None


def at_least(v: np.ndarray, border: bool, goal: int, deadline: float, carried: Json | None = None) -> Json | None:
    """Return the evidence that a bound carried, with its value; or else some other that gives the ``goal``."""
    if not v.any():
        return {"kind": "zero", "value": 0}
    with suppress(Unchecked, Unproved):
        if carried and (value := lower_bound(v, carried, border, set())) >= goal:
            return carried | {"value": value}
    if found := _for_concise(concise(v), border, goal, deadline):
        return found
    for J in factors_of(v):
        if len(J) < v.ndim and (found := _for_concise(concise(factor(v, [j - 1 for j in J])), border, goal, deadline)):
            return {"factor": J} | found
    return None
