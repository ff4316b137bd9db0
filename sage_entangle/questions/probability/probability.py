"""The best chance of a conversion.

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

from sage_entangle.aliases import StateLike, Tolerance
from sage_entangle.arithmetic.values import as_float
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.operands import checked_state, tolerances, warn_of_doubt
from sage_entangle.errors import InputError, LimitError, ToleranceWarning
from sage_entangle.multilinear.amplitudes import ROUNDING
from sage_entangle.multilinear.arrays import Axes
from sage_entangle.multilinear.cuts import fill_placeholders, party_placeholders, renumber_placeholders
from sage_entangle.native.children import checked_timeout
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
from sage_entangle.questions.probability.answer import Probability
from sage_entangle.statespace.measures import unit_state_array
from sage_entangle.statespace.state import State

_FactorPair = tuple[Axes, CompressedState, CompressedState]


def _factor_pairs(v: State, w: State, tol: float | None) -> list[_FactorPair]:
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
        return ChanceBound(multiply_chances([x.value for _, x in own], up), "; ".join(reasons), fallback)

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
        pieces = _factor_pairs(v, w, tol)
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
        yield ChanceBounds().with_value(0.0 if tol else QQ(0), "no chance is below 0", f"there is no conversion: {why}")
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


def conversion_probability(v: StateLike, w: StateLike, *, tol: Tolerance = None, timeout: float | None = 60) -> Probability:
    """
    Bound the best chance of turning one copy of ``v`` into ``w`` by local operations and classical communication.

    INPUT:

    - ``v``, ``w`` -- each a :class:`State`, or whatever it takes; they have the same parties, and their norms do not count
    - ``tol`` -- for floating-point states, the error of the normalised amplitudes; by default set by the precision
    - ``timeout`` -- the seconds to spend, after which the bounds found so far are returned; ``None`` is no limit

    The bounds of the :class:`Probability` meet for two parties, for states like GHZ that have a Schmidt form, where the
    stabiliser is proved trivial, and at 0 where there is no conversion.

    EXAMPLES::

        sage: from sage_entangle import conversion_probability, states
        sage: conversion_probability("3|000> + 4|111>", states.GHZ(3))
        Best chance 18/25 = 0.72
          known     exact
          reached   Vidal's protocol, as both states have a Schmidt form
          at most   Vidal's least ratio of the tails of the squared Schmidt coefficients across 1 | 2,3
          filters   succeed with chance 0.72; see .filters()
        sage: conversion_probability(states.GHZ(3), "3|000> + 4|111>").lower()
        1
        sage: conversion_probability(states.W(3), "|000> + |110>").lower()
        2/3
    """
    seconds = checked_timeout(timeout)
    v, w = (checked_state(State(x), "conversion_probability") for x in (v, w))
    if len(v.dims()) != len(w.dims()):
        conversion(v, w)  # it says what to do about that
    if not (v and w):
        raise InputError("the zero vector is no physical state, so it has no chance of conversion")
    for x in (v, w):
        unit_state_array(x._tensor)  # refuses numbers that have no absolute value
    near = tolerances((v, w), tol)
    used = near and max(near.tol, ROUNDING)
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
    warn_of_doubt(doubt)
    return Probability(_finalise_bounds(found, used), near and near.tol, doubt, remark, (v, w))
