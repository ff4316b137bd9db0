"""Evidence that two nonzero tensors are inequivalent, or that one is no image or limit of the other."""

import itertools
import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from sage_entangle.certificates import differences, ranks
from sage_entangle.certificates.algebra import Unchecked, Unproved, concise, field_of
from sage_entangle.core.state import State
from sage_entangle.data.files import Json
from sage_entangle.evidence import _quantities

Finder = Callable[[np.ndarray, np.ndarray, float], Json | None]  # the last argument is the deadline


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
    plain = [*_quantities.of_cuts(v.ndim, [1]), *({"kind": "cut", "parties": J} for J in blocks + factors_of(w))]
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


def inequivalence(v: np.ndarray, w: np.ndarray, deadline: float) -> Json | None:
    if found := _on_factors(lambda *_: None, w, v, deadline):
        return found | {"values": found["values"][::-1]}
    return _on_factors(_difference, v, w, deadline)


def in_every_order(v: np.ndarray, w: np.ndarray, deadline: float, find: Finder = inequivalence) -> Json | None:
    """``find`` gives the evidence for one order."""
    sizes = range(1, v.ndim // 2 + 1)
    candidates: list[Json] = [*({"kind": "cut profile", "size": size} for size in sizes), {"kind": "orbit dimension"}]
    if found := next(
        (x for x, first, second in _valued(concise(v), concise(w), candidates, deadline) if first != second), None
    ):
        return found
    with suppress(Unchecked):
        orders = differences.orders(v, w)
        cases = list(
            itertools.takewhile(bool, (time.monotonic() < deadline and find(v.transpose(x), w, deadline) for x in orders))
        )
        if len(cases) == len(orders):
            return {"kind": "each order", "cases": cases}
    return None


def _rise(approximate: bool, v: np.ndarray, w: np.ndarray, deadline: float) -> Json | None:
    same, (v, w) = concise(v).shape == concise(w).shape, differences.reduced(v, w, {})
    dimensions = None
    with suppress(Unchecked):
        dimensions = [ranks.orbit_dimension(x, {}) for x in (v, w)]
    if same and not approximate:
        return (found := inequivalence(v, w, deadline)) and {"kind": "equal local ranks", "difference": found}
    if dimensions and dimensions[0] <= dimensions[1] and (found := inequivalence(v, w, deadline)):
        return {"kind": "no smaller orbit", "values": dimensions, "difference": found}
    monotone = (x for x in _quantities.quantities(v, w) if x["kind"] in (*ranks.MONOTONE, "polynomial invariants"))
    for evidence, first, second in _valued(v, w, monotone, deadline):
        if first < second if evidence["kind"] in ranks.MONOTONE else first != second != "zero":
            return evidence
    return None


def no_conversion(v: np.ndarray, w: np.ndarray, approximate: bool, deadline: float) -> Json | None:
    """Without ranks."""
    return _on_factors(lambda a, b, deadline: _rise(approximate, a, b, deadline), v, w, deadline)
