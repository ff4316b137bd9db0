"""The evidence that two nonzero tensors are inequivalent, or that one is no image or limit of the other.

A no that rests on a quantity of the catalogue carries it, and then only its values are filled in. Other proofs, such as a
Gröbner basis, have no form that the checker knows. For those, the catalogue is searched for a quantity that differs.
"""

import itertools
import math
import time
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from sage_entangle.certificates import differences, ranks
from sage_entangle.certificates.algebra import Unchecked, Unproved, concise, field_of
from sage_entangle.core.state import State
from sage_entangle.data.files import Json
from sage_entangle.evidence import _quantities
from sage_entangle.proofs.catalogue import ranks_across_cuts

Finder = Callable[[np.ndarray, np.ndarray, float], Json | None]  # the last argument is the deadline
_RISING = (*ranks.MONOTONE, "polynomial invariants")  # the kinds that can rule out a limit
_INVARIANT = (*_RISING, "stabiliser", "Jordan blocks")


def _valued(v: np.ndarray, w: np.ndarray, candidates: Iterable[Json], deadline: float) -> Iterator[tuple[Json, Any, Any]]:
    for evidence in candidates:
        if time.monotonic() > deadline:
            return
        with suppress(Unchecked, Unproved):
            first, second = (differences.value(x, evidence) for x in (v, w))
            yield evidence | {"values": [first, second]}, first, second


def factors_of(v: np.ndarray) -> list[list[int]]:
    """The parties of each entangled factor."""
    return [list(J) for J, _ in State(v.ravel().tolist(), v.shape, field_of(v)).factor(tol=None) if len(J) > 1]


def _on_factors(find: Finder, v: np.ndarray, w: np.ndarray, deadline: float) -> Json | None:
    """The rank across a cut that a factor or a party shows; else what ``find`` gives for some factor of v."""
    blocks = factors_of(v)
    plain = [x.evidence for x in ranks_across_cuts(v.ndim, [1])] + [
        {"kind": "cut", "parties": J} for J in blocks + factors_of(w)
    ]
    if found := next((x for x, first, second in _valued(v, w, plain, math.inf) if first < second), None):
        return found
    for J in sorted(blocks, key=len):
        part: Json = {"factor": J} if len(J) < v.ndim else {}
        with suppress(Unproved):
            if found := find(*differences.factors(v, w, part), deadline):
                return part | found
    return None


def _difference(v: np.ndarray, w: np.ndarray, deadline: float) -> Json | None:
    v, w = differences.reduced(v, w, {})
    return next((x for x, first, second in _valued(v, w, _quantities.quantities(v, w), deadline) if first != second), None)


def _with_values(v: np.ndarray, w: np.ndarray, carried: Json | None, kinds: Container[str]) -> tuple[Json, Any, Any] | None:
    """Return the evidence that a decision carried, with its values; None unless the checker can compute them."""
    with suppress(Unchecked, Unproved):
        if carried and carried["kind"] in kinds:
            return next(_valued(*differences.reduced(v, w, carried), [carried], math.inf), None)
    return None


def carried_difference(v: np.ndarray, w: np.ndarray, carried: Json | None) -> Json | None:
    """Return the evidence that a no to an equivalence carried, with its values."""
    return known[0] if (known := _with_values(v, w, carried, _INVARIANT)) and known[1] != known[2] else None


def inequivalence(v: np.ndarray, w: np.ndarray, deadline: float, carried: Json | None = None) -> Json | None:
    if found := carried_difference(v, w, carried):
        return found
    if found := _on_factors(lambda *_: None, w, v, deadline):
        return found | {"values": found["values"][::-1]}
    return _on_factors(_difference, v, w, deadline)


def in_every_order(v: np.ndarray, w: np.ndarray, deadline: float, find: Finder, carried: Json | None) -> Json | None:
    """``find`` gives the evidence for one order."""
    sizes = range(1, v.ndim // 2 + 1)
    candidates: list[Json] = [*({"kind": "cut profile", "size": size} for size in sizes), {"kind": "orbit dimension"}]
    known = [x for x in candidates if carried and carried.items() >= x.items()]
    for listed, end in ((known, math.inf), (candidates, deadline)):
        for evidence, first, second in _valued(concise(v), concise(w), listed, end):
            if first != second:
                return evidence
    with suppress(Unchecked):
        orders = differences.orders(v, w)
        cases = list(
            itertools.takewhile(bool, (time.monotonic() < deadline and find(v.transpose(x), w, deadline) for x in orders))
        )
        if len(cases) == len(orders):
            return {"kind": "each order", "cases": cases}
    return None


def _rules_out_limits(evidence: Json, first: Any, second: Any) -> bool:
    return bool(first < second if evidence["kind"] in ranks.MONOTONE else first != second != "zero")


def _from_inequivalence(v: np.ndarray, w: np.ndarray, deadline: float, evidence: Json) -> Json | None:
    """Complete the evidence that only an equivalence could do it: the local ranks agree, or the orbit is no smaller."""
    with suppress(Unchecked, Unproved):
        v, w = differences.factors(v, w, evidence)
        if evidence["kind"] == "no smaller orbit":
            evidence = evidence | {"values": [ranks.orbit_dimension(x, {}) for x in differences.reduced(v, w, {})]}
            if evidence["values"][0] > evidence["values"][1]:
                return None
        return (found := inequivalence(v, w, deadline, evidence.get("difference"))) and evidence | {"difference": found}
    return None


def _rise(approximate: bool, v: np.ndarray, w: np.ndarray, deadline: float) -> Json | None:
    same, (v, w) = concise(v).shape == concise(w).shape, differences.reduced(v, w, {})
    if same and not approximate:
        return _from_inequivalence(v, w, deadline, {"kind": "equal local ranks"})
    if found := _from_inequivalence(v, w, deadline, {"kind": "no smaller orbit"}):
        return found
    monotone = (x for x in _quantities.quantities(v, w) if x["kind"] in _RISING)
    return next((found[0] for found in _valued(v, w, monotone, deadline) if _rules_out_limits(*found)), None)


def carried_obstruction(v: np.ndarray, w: np.ndarray, deadline: float, carried: Json | None) -> Json | None:
    """Return the evidence that a no to a conversion carried, with its values."""
    if carried and carried["kind"] in ("equal local ranks", "no smaller orbit"):
        return _from_inequivalence(v, w, deadline, carried)
    return known[0] if (known := _with_values(v, w, carried, _RISING)) and _rules_out_limits(*known) else None


def no_conversion(v: np.ndarray, w: np.ndarray, approximate: bool, deadline: float) -> Json | None:
    """Without ranks."""
    return _on_factors(lambda a, b, deadline: _rise(approximate, a, b, deadline), v, w, deadline)
