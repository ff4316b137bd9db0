"""The theorems that give a conversion without matrices, and the order in which all methods meet a problem."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from sage_entangle.decisions.budget import Budget, Deferred
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.operands import join_doubts
from sage_entangle.invariants.proofs import ProofStage
from sage_entangle.multilinear.amplitudes import Amplitudes, approximate_in_doubles
from sage_entangle.multilinear.arrays import Maps, image_jacobian
from sage_entangle.multilinear.curves import Curve
from sage_entangle.normal_forms.graded.jordan import QUBITS, QUTRITS, JordanDecomposition
from sage_entangle.numerics.image_search import ConditionedTensor, curve_from_fit, fit_image_maps, is_search_affordable
from sage_entangle.numerics.newton import BANACH, has_solution_nearby
from sage_entangle.numerics.weighted_fit import rescale_maps
from sage_entangle.questions.conversion._factorwise import (
    ConversionProblem,
    convert_by_equivalence,
    convert_by_stored_order,
    convert_from_full_rank,
    convert_to_product,
    has_listed_orbits,
)
from sage_entangle.questions.conversion._searches import (
    convert_by_dropping_kets,
    convert_by_projections,
    convert_by_rounding,
    convert_by_weights,
    convert_through_ghz,
    refute_by_tensor_rank,
)
from sage_entangle.questions.rank.bounds import search_schedule
from sage_entangle.tensors.tensor import format_name

# ------------------------------------------------------------
# Conversions that a theorem gives, without matrices.
#
# ALGORITHM: Each checks the hypotheses of its theorem exactly, or in ball arithmetic.
#
# REFERENCES: [Vin1976]_, [Rum2010]_

_MOST_ENTRIES = 500_000


def convert_by_density(question: ConversionProblem) -> Decision | None:
    """Return a yes if the source's images are dense, as those of a polynomial map are if its derivative is onto at one
    point.
    """
    v, dims = question.v, question.w.dims
    size, unknowns = math.prod(dims), sum(m * n for m, n in zip(dims, v.dims, strict=True))
    if not size <= unknowns <= _MOST_ENTRIES / size:
        return None
    rng = np.random.default_rng(0)
    matrices = [rng.integers(-9, 10, shape) for shape in zip(dims, v.dims, strict=True)]
    if v.tol is not None:
        matrices = [np.linalg.qr(g.T + 0.5j)[0].T for g in matrices]
    if v.rank(image_jacobian([v.like(g).array for g in matrices], v.array), 30 * len(dims)) < size:
        return None
    return Decision(
        True,
        f"the derivative of the image of the first state in {format_name(dims)} has the full rank {size} at one point, so "
        "by the theorem on dominant maps its images are dense, and every state of that format is a limit of them",
    )


def convert_by_stability(question: ConversionProblem) -> Decision | None:
    """Return a yes if the source is stable and the target nilpotent.

    The invariants of a graded Lie algebra are an open map, and over a stable tensor's values lies just its orbit.
    """
    v = question.v
    if v.tol or v.dims not in (QUBITS, QUTRITS):
        return None
    if not (JordanDecomposition(v).is_stable and JordanDecomposition(question.w.padded(v.dims)).is_nilpotent):
        return None
    return Decision(
        True,
        "the first state is stable and the second nilpotent: by Vinberg's theorem that the polynomial invariants are an "
        "equidimensional map, every nilpotent state is a limit of states with the first one's ratios of invariants, and "
        "those are equivalent to it",
    )


def prove_nearby_conversion(v: Amplitudes, w: Amplitudes, maps: Maps) -> Decision | None:
    """Return a yes if exact matrices provably lie near numerical ones that take an exact tensor to a multiple of another."""
    source, target = approximate_in_doubles(v), approximate_in_doubles(w)
    if not has_solution_nearby(v, w, rescale_maps(maps, source, target)):
        return None
    return Decision(True, f"a numerical search found matrices at which the derivative of the image is onto, and {BANACH}")


# ------------------------------------------------------------
# The order in which the methods meet a question: those that always decide, then obstructions and ever longer searches.

_NOT_FOUND = {
    True: "no obstruction is known, and a search found no matrices",
    False: "no obstruction is known, and search=False",
}
_INEXACT = "no obstruction is known; a search found numerical matrices, which were not made exact and prove nothing"
_SECONDS_BEFORE_OBSTRUCTIONS = 2  # most equivalent pairs need far less, and some obstructions more
_ROUNDS_IN_DOUBT = 2  # of searches, before a no without a clear gap is given


def convert_by_lists(question: ConversionProblem) -> Decision | None:
    """Decide from lists of orbits: two parties, 2x3x6, and nilpotent limits. This ends soon, and has no timeout."""
    found = convert_to_product(question) or convert_from_full_rank(question) or convert_by_stored_order(question)
    found = found or question.refuted(ProofStage.STORED, question.as_read)
    return found or (convert_by_equivalence(question) if has_listed_orbits(question) else None)


def _convert_by_fitting(question: ConversionProblem, seeds: range, effort: int) -> Decision | None:
    v, w = question.v, question.w
    if v.dims == w.dims or not is_search_affordable(v.dims, w.dims):
        return None
    ends, failures, proved = (ConditionedTensor(v), ConditionedTensor(w)), 0, None
    for seed in seeds:
        if failures <= effort + (not proved) and (maps := fit_image_maps(*ends, seed)):
            proved = proved or (None if v.tol else prove_nearby_conversion(ends[0].tensor, ends[1].tensor, maps))
            if curve := curve_from_fit(*ends, maps, seed, effort):
                reason = "a numerical search found matrices" + (", made exact" if v.tol is None else "")
                return Decision(True, reason, partial(Curve, *curve))
            failures += 1
    return proved or (Decision(None, _INEXACT) if failures else None)


def _conversion_round(question: ConversionProblem, count: int, tries: int) -> Iterator[Decision | None]:
    yield convert_by_projections(question, 4 * tries, count + 1)
    if count in (0, 2, 4):  # before the fit, which in floating point can take a limit for an image
        yield convert_through_ghz(question, [2, tries])
        yield refute_by_tensor_rank(question, [2, tries])
    yield _convert_by_fitting(question, range(100 * count, 100 * count + 2 * tries), min(count // 2, 2))
    yield convert_by_rounding(question, count + 1, tries)
    if question.approximate:
        yield convert_by_weights(question, 4 * tries, count)
    if question.approximate and not count:
        yield convert_by_density(question) or convert_by_stability(question)


def _conversion_steps(question: ConversionProblem, budget: Budget) -> Iterator[Decision | int | None]:
    """Yield the decision of each step, or None; and before each round of searches, its number."""
    unlisted, is_square = not has_listed_orbits(question), question.v.dims == question.w.dims
    if unlisted:
        yield convert_by_equivalence(question, budget.part(1 / 4, _SECONDS_BEFORE_OBSTRUCTIONS))
    if budget.search:
        yield convert_by_dropping_kets(question) if question.approximate else None
        yield convert_by_projections(question, 2, 0)
        yield None if question.approximate else convert_by_rounding(question, 0, 1)  # some obstructions take seconds
    yield question.refuted(ProofStage.OBSTRUCTION, question.conditioned)
    if unlisted:
        yield convert_by_equivalence(question, budget.part(0.4 if question.approximate else 0.95))
    if not budget.search:
        yield refute_by_tensor_rank(question, [2, 2])
    elif question.approximate or not is_square:
        for count, tries in enumerate(search_schedule(budget.seconds)):
            yield count
            yield from _conversion_round(question, count, tries)


def _best_decisions(question: ConversionProblem, budget: Budget) -> Iterator[tuple[Decision, Deferred[Curve] | None]]:
    """Yield the best decision so far, after each step that changes it, in a form that pickles."""
    best = Decision(None, _NOT_FOUND[budget.search])
    for found in _conversion_steps(question, budget):
        if isinstance(found, int) and found >= _ROUNDS_IN_DOUBT and best.verdict is False:
            break
        if not isinstance(found, Decision):
            continue
        if found.verdict or (found.verdict is False and not found.doubt):
            yield found._replace(witness=None), Deferred.of(*Deferred(found.witness).outcome()) if found.witness else None
            return
        if best.verdict is None:
            best = found._replace(doubt=join_doubts(best.doubt, found.doubt))
            if best.verdict is False:
                yield best, None
    yield best, None


def convert_by_search(budget: Budget, question: ConversionProblem) -> Decision:
    """Run the obstructions and the searches in a child, which the deadline may end, and return the best decision."""
    part = budget.part(quick=False)
    results = list(part.items("the search", partial(_best_decisions, question, budget)))
    if not results:
        return Decision(
            None, "; ".join(part.crashes) or f"neither matrices nor an obstruction were found in {budget.seconds:g} seconds"
        )
    found, built = results[-1]
    return found._replace(witness=built)
