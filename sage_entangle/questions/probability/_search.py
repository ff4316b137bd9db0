"""The search for bounds on a chance, factor by factor.

ALGORITHM:

The factors of the source are treated one by one, and their bounds multiplied. That loses nothing: the best chance of each
factor does not rise on average under a local step, and a step touches only one factor, so their product does not either.

REFERENCES: [Vid1999]_, [GW2011]_
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import partial, reduce

import numpy as np
from numpy.linalg import LinAlgError
from sage.all import QQ, Unknown

from sage_entangle.aliases import Tolerance
from sage_entangle.arithmetic.values import as_float
from sage_entangle.decisions.budget import Budget
from sage_entangle.errors import LimitError, ToleranceWarning
from sage_entangle.multilinear.amplitudes import ROUNDING
from sage_entangle.multilinear.arrays import Axes
from sage_entangle.multilinear.cuts import fill_placeholders, party_placeholders, renumber_placeholders
from sage_entangle.questions.conversion.conversion import conversion
from sage_entangle.questions.equivalence import equivalence
from sage_entangle.questions.probability._bounds import (
    ChanceBound,
    ChanceBounds,
    CompressedState,
    compare_chances,
    multiply_chances,
)
from sage_entangle.questions.probability._methods import ProtocolSearch, chances_by_formulas
from sage_entangle.statespace.state import State

_FactorPair = tuple[Axes, CompressedState, CompressedState]


def factor_pairs(v: State, w: State, tol: float | None) -> list[_FactorPair]:
    """Return each factor of the source with its share of the target; the whole states, if the target does not split
    alike.
    """
    n = len(v.dims())
    ours, theirs = (x.factor(tol) if n > 1 else [] for x in (v, w))
    if len(ours) < 2 or not all(any(set(K) <= set(J) for J, _ in ours) for K, _ in theirs):
        return [(tuple(range(n)), CompressedState(v, tol), CompressedState(w, tol))]
    found = []
    for J, source in ours:
        parts = [(K, x) for K, x in theirs if K[0] in J]
        listed = [k for K, _ in parts for k in K]
        target = reduce(State.tensor_product, (x for _, x in parts)).permute([listed.index(j) + 1 for j in J])
        found.append((tuple(j - 1 for j in J), CompressedState(source, tol), CompressedState(target, tol)))
    return found


def _combine_factor_chances(pieces: list[_FactorPair], chances: list[ChanceBounds]) -> ChanceBounds:
    entangled = [(axes, x) for (axes, _, _), x in zip(pieces, chances, strict=True) if len(axes) > 1] or [((0,), chances[0])]

    def bound(up: bool) -> ChanceBound:
        own = [(axes, x.upper if up else x.lower) for axes, x in entangled]
        reasons = [
            (f"for {party_placeholders(axes)}: " if len(own) > 1 else "") + renumber_placeholders(x.reason, axes)
            for axes, x in own
        ]
        fallback = (
            None if all(x.fallback is None for _, x in own) else multiply_chances([x.proved_value() for _, x in own], up)
        )
        parts = {"kind": "factors", "parts": [x.upper if up else x.lower for x in chances]}  # in the order of the pieces
        return ChanceBound(multiply_chances([x.value for _, x in own], up), "; ".join(reasons), fallback, parts)

    lower, upper = bound(False), bound(True)
    if all(x.is_settled() for _, x in entangled):
        lower = lower._replace(value=upper.value)
    placed = {
        k: g for (axes, _, _), x in zip(pieces, chances, strict=True) for k, g in zip(axes, x.filters or (), strict=False)
    }
    filters = [placed[k] for k in sorted(placed)] if all(x.filters for x in chances) else None
    return ChanceBounds(lower, upper, filters, math.prod(x.single for x in chances) if filters else 0.0)


def _needs_search(known: ChanceBounds, v: CompressedState, w: CompressedState) -> bool:
    """Return whether a search may find better filters.

    Diagonal ones are the best between two parties, and within one orbit.
    """
    return not (known.filters and (v.parties <= 2 or v.ranks == w.ranks))


def _chance_stream(v: State, w: State, given: Tolerance, tol: float | None, budget: Budget) -> Iterator[ChanceBounds | str]:
    """Yield ever better bounds, and the doubts as text."""
    warnings.simplefilter("ignore", ToleranceWarning)  # the conversion's doubt speaks for all
    np.seterr(all="ignore")
    invertible = v.dims() == w.dims() and len(v.dims()) > 1 and v.local_ranks(tol) == w.local_ranks(tol)
    question = equivalence if invertible else conversion
    answer = question(v, w, tol=given, timeout=min(2, budget.left() / 4))  # the formulas come before a long search
    yield answer.doubt() or ""
    if answer.verdict() is not False:
        pieces = factor_pairs(v, w, tol)
        chances = [ChanceBounds() for _ in pieces]
        for k, (_, source, target) in enumerate(pieces):
            for known in chances_by_formulas(source, target, budget):
                chances[k] = known
                yield _combine_factor_chances(pieces, chances)
    if answer.verdict() is Unknown and not all(x.is_settled() for x in chances):
        answer = question(v, w, tol=given, timeout=0.6 * budget.left())
        yield answer.doubt() or ""
    if answer.verdict() is False:
        why = "the local ranks agree, so only invertible matrices could do it, but " if invertible else ""
        why += answer.reason()
        upper = ChanceBound(0.0 if tol else QQ(0), f"there is no conversion: {why}", evidence={"kind": "no conversion"})
        yield ChanceBounds(ChanceBound(upper.value, "no chance is below 0"), upper)
        return
    todo = [k for k, (_, source, target) in enumerate(pieces) if _needs_search(chances[k], source, target)]
    matrices = budget.result("the matrices", answer.matrices, budget.left() / 2, False) if todo else None
    for k in todo:
        axes, source, target = pieces[k]
        with suppress(LinAlgError, LimitError):  # what was found before stands
            for known in ProtocolSearch(source, target, chances[k], budget).run(matrices and [matrices[j] for j in axes]):
                chances[k] = known
                yield _combine_factor_chances(pieces, chances)
    if not (found := _combine_factor_chances(pieces, chances)).lower.value:
        said = "a conversion exists" if answer.verdict() is True else "whether there is any conversion is unknown"
        yield found._replace(lower=found.lower._replace(reason=f"no filters were found; {said}: {answer.reason()}"))


def _finalise_bounds(found: ChanceBounds, tol: float | None) -> ChanceBounds:
    lower, upper = (x._replace(reason=fill_placeholders(x.reason)) for x in (found.lower, found.upper))
    if tol:
        upper = upper._replace(value=1.0 if upper.value > 1 - 100 * ROUNDING else float(upper.value))
        meet = found.is_settled() or float(lower.value) >= upper.value * (1 - 1e-8)
        lower = lower._replace(value=upper.value if meet else float(lower.value))
    elif compare_chances(lower.value, upper.value) > 0:
        raise AssertionError("the bounds that were found contradict each other; please report the states")
    return found._replace(lower=lower, upper=upper, single=min(found.single, as_float(upper.value)))


def search_chances(v: State, w: State, tol: Tolerance, used: float | None, seconds: float) -> tuple[ChanceBounds, str, str]:
    """Return the best bounds that are found in time, any doubt, and what cut the search short."""
    found, doubt, remark = ChanceBounds(), "", ""
    with Budget(seconds, title="conversion_probability") as budget:
        try:
            with budget.supervised(partial(_chance_stream, v, w, tol, used, budget)) as results:
                for item in results:
                    found, doubt = (found, item) if isinstance(item, str) else (item, doubt)
        except TimeoutError:
            remark = budget.ran_out()
        except ChildProcessError as error:
            remark = str(error)
    return _finalise_bounds(found, used), doubt, remark
