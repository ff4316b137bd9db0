"""Exact conversions from numerical matrices whose entries are rounded one by one.

ALGORITHM: an image must be right on every ket. For a limit it is enough that it is right on the kets that a scaling by
powers of epsilon does not kill.

REFERENCES: [Smi2013]_
"""

import itertools
from contextlib import suppress
from functools import partial

import numpy as np

from sage_entangle.conversions._factorwise import Question
from sage_entangle.decompositions.gradings import graded
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.curves import Curve
from sage_entangle.numerics.contraction import BANACH, has_solution_nearby
from sage_entangle.numerics.image_search import End, is_affordable, readable_end, solution
from sage_entangle.numerics.limit_search import shrinking
from sage_entangle.numerics.simple_entries import between, simplified
from sage_entangle.questions.decisions import Decision

_STARTS_A_TRY = 6
_MOST_UNKNOWNS = 300


def by_simple_entries(question: Question, number: int, tries: int) -> Decision | None:
    """One round of the search. Each ``number`` has seeds of its own."""
    v, w = question.v, question.w
    if v.tol or w.tol or not is_affordable(v.dims, w.dims) or sum(map(int.__mul__, v.dims, w.dims)) > _MOST_UNKNOWNS:
        return None
    source, plain = readable_end(v), readable_end(w)
    target, patterns = graded(plain) if question.approximate else (plain, [])
    cases: list[tuple[End, np.ndarray | None]] = [(target, asked) for asked in patterns] or (
        [(plain, None)] if v.dims != w.dims else []
    )
    count, proved, failures = _STARTS_A_TRY * tries, None, 0
    for seed, (end, asked) in enumerate(
        itertools.islice(itertools.cycle(cases), max(0, number - 1) * count // 2, None), 1000 * number
    ):
        if seed == 1000 * number + count or failures > tries:
            break
        if maps := solution(between(source.tensor, end.tensor, asked), v.dims, seed + seed // len(cases), end):
            with suppress(LimitError):
                if curve := simplified(source.tensor, end.tensor, asked, maps, seed, min(number // 2, 2)):
                    if asked is not None:
                        curve = curve.then(shrinking(curve.limit(source.tensor), end.tensor, asked))
                    reason = "a numerical search found matrices" + (" in powers of epsilon" if asked is not None else "")
                    return Decision(True, f"{reason}, made exact", partial(Curve, *source.there.then(curve).then(end.back)))
            failures += 1
            if not proved and has_solution_nearby(source.tensor, end.tensor, maps, asked):
                proved = Decision(True, f"a numerical search found matrices, and {BANACH}")
        if proved and failures > 1:
            break
    return proved
