"""What ranks say about a conversion: they cannot rise, and a state of rank r is an image of GHZ with r levels.

ALGORITHM: Find matrices onto GHZ, and compose them with the terms of the second state.

REFERENCES: [Lan2012]_
"""

from contextlib import suppress
from dataclasses import replace

from sage_entangle.conversions._factorwise import Question
from sage_entangle.conversions._linear import compared
from sage_entangle.decompositions.bounds import best_bounds
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.curves import Curve
from sage_entangle.multilinear.terms import gathered, unit_tensor
from sage_entangle.numerics.gaps import conditioned, magnified
from sage_entangle.numerics.image_search import End, finished, fitted_maps, is_affordable
from sage_entangle.proofs.table import Step
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.tolerances import doubts


def _to_unit(v: Amplitudes, levels: int, tries: int) -> Curve | None:
    """Matrices that take ``v`` to GHZ with that many levels, if they turn up."""
    target = v.like(unit_tensor(len(v.dims), levels)).normalised()._replace(tol=v.tol)
    if v.dims == target.dims:
        found = compared(v, target, Budget(tries))
        return found.build_witness() if found.witness else None
    if not is_affordable(v.dims, target.dims):
        return None
    ends = End(v), End(target, as_it_is=True)
    solutions = ((seed, fitted_maps(*ends, seed)) for seed in range(tries))
    return next(filter(None, (finished(*ends, maps, seed, 1) for seed, maps in solutions if maps)), None)


def through_ghz(question: Question, tries: list[int]) -> Decision | None:
    v, w, border = question.v, question.w, question.approximate
    lower, upper, doubt, _ = best_bounds(w, border, [])
    if lower.value <= v.dims[0] and (lower.value < upper.value or upper.unnamed):
        for enough in dict.fromkeys((lower.value, v.dims[0])):  # GHZ with few levels is the easiest to reach
            if upper.value > enough or upper.unnamed:
                upper = best_bounds(w, border, tries, enough).upper
    with suppress(LimitError):
        if upper.value <= v.dims[0] and (there := _to_unit(v, upper.value, sum(tries) + 2)):
            kind = "border rank" if border else "tensor rank"
            reason = (
                f"the first state reaches GHZ with {upper.value} levels, and the second has {kind} at most {upper.value}"
            )
            if upper.unnamed:
                return Decision(True, f"{reason}: {upper.reason}", doubt=doubt)
            curve = there.then(gathered(upper.terms()))
            return Decision(True, reason, lambda: curve, doubt=doubt)
    return None


def by_rising_rank(question: Question, tries: list[int]) -> Decision | None:
    seen = []

    def fewest_terms(enough: int) -> int:
        found = best_bounds(question.v, question.approximate, tries, enough)
        seen.append(found.doubt or magnified(conditioned(question.v)))
        return found.upper.value

    found = question.refuted(Step.RANKS, replace(question.as_read, fewest_terms=fewest_terms))
    return found and found._replace(doubt=doubts(*seen))
