"""The order in which the methods meet a question: those that always decide, then obstructions and ever longer searches."""

from collections.abc import Iterator
from functools import partial

from sage_entangle.conversions._factorwise import Question
from sage_entangle.conversions._linear import by_equivalence, from_whole_space, has_listed_orbits, to_product
from sage_entangle.conversions._stored_orders import by_stored_order
from sage_entangle.conversions._theorems import by_contraction, by_density, by_stability
from sage_entangle.conversions._through_fits import by_simple_entries
from sage_entangle.conversions._through_images import by_dropping_kets, by_projections, by_weights
from sage_entangle.conversions._through_ranks import by_rising_rank, through_ghz
from sage_entangle.decompositions.bounds import rounds
from sage_entangle.multilinear.curves import Curve
from sage_entangle.numerics.image_search import End, finished, fitted_maps, is_affordable
from sage_entangle.proofs.table import Step
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.deferred import Deferred
from sage_entangle.questions.tolerances import doubts

_NOT_FOUND = {
    True: "no obstruction is known, and a search found no matrices",
    False: "no obstruction is known, and search=False",
}
_INEXACT = "no obstruction is known; a search found numerical matrices, which were not made exact and prove nothing"
_SECONDS_BEFORE_OBSTRUCTIONS = 2  # most equivalent pairs need far less, and some obstructions more
_ROUNDS_IN_DOUBT = 2  # of searches, before a no without a clear gap is given


def by_lists(question: Question) -> Decision | None:
    """Decide from lists of orbits: two parties, 2x3x6, and nilpotent limits. This ends soon, and has no timeout."""
    found = to_product(question) or from_whole_space(question) or by_stored_order(question)
    found = found or question.refuted(Step.STORED, question.as_read)
    return found or (by_equivalence(question) if has_listed_orbits(question) else None)


def _by_fitting(question: Question, seeds: range, effort: int) -> Decision | None:
    v, w = question.v, question.w
    if v.dims == w.dims or not is_affordable(v.dims, w.dims):
        return None
    ends, failures, proved = (End(v), End(w)), 0, None
    for seed in seeds:
        if failures <= effort + (not proved) and (maps := fitted_maps(*ends, seed)):
            proved = proved or (None if v.tol else by_contraction(ends[0].tensor, ends[1].tensor, maps))
            if curve := finished(*ends, maps, seed, effort):
                reason = "a numerical search found matrices" + (", made exact" if v.tol is None else "")
                return Decision(True, reason, partial(Curve, *curve))
            failures += 1
    return proved or (Decision(None, _INEXACT) if failures else None)


def _round(question: Question, count: int, tries: int) -> Iterator[Decision | None]:
    yield by_projections(question, 4 * tries, count + 1)
    if count in (0, 2, 4):  # before the fit, which in floating point can take a limit for an image
        yield through_ghz(question, [2, tries])
        yield by_rising_rank(question, [2, tries])
    yield _by_fitting(question, range(100 * count, 100 * count + 2 * tries), min(count // 2, 2))
    yield by_simple_entries(question, count + 1, tries)
    if question.approximate:
        yield by_weights(question, 4 * tries, count)
    if question.approximate and not count:
        yield by_density(question) or by_stability(question)


def _findings(question: Question, budget: Budget) -> Iterator[Decision | int | None]:
    """With the number of each round of searches before it."""
    unlisted, is_square = not has_listed_orbits(question), question.v.dims == question.w.dims
    if unlisted:
        yield by_equivalence(question, budget.part(1 / 4, _SECONDS_BEFORE_OBSTRUCTIONS))
    if budget.search:
        yield by_dropping_kets(question) if question.approximate else None
        yield by_projections(question, 2, 0)
        yield None if question.approximate else by_simple_entries(question, 0, 1)  # some obstructions take seconds
    yield question.refuted(Step.OBSTRUCTION, question.conditioned)
    if unlisted:
        yield by_equivalence(question, budget.part(0.4 if question.approximate else 0.95))
    if not budget.search:
        yield by_rising_rank(question, [2, 2])
    elif question.approximate or not is_square:
        for count, tries in enumerate(rounds(budget.seconds)):
            yield count
            yield from _round(question, count, tries)


def _decided(question: Question, budget: Budget) -> Iterator[tuple[Decision, Deferred[Curve] | None]]:
    """The best finding so far, after each step that changes it, in a form that pickles."""
    best = Decision(None, _NOT_FOUND[budget.search])
    for found in _findings(question, budget):
        if isinstance(found, int) and found >= _ROUNDS_IN_DOUBT and best.verdict is False:
            break
        if not isinstance(found, Decision):
            continue
        if found.verdict or (found.verdict is False and not found.doubt):
            yield found._replace(witness=None), Deferred.of(*Deferred(found.witness).outcome()) if found.witness else None
            return
        if best.verdict is None:
            best = found._replace(doubt=doubts(best.doubt, found.doubt))
            if best.verdict is False:
                yield best, None
    yield best, None


def by_searching(budget: Budget, question: Question) -> Decision:
    """In a child, which the deadline may end."""
    part = budget.part(quick=False)
    results = list(part.items("the search", partial(_decided, question, budget)))
    if not results:
        return Decision(
            None, "; ".join(part.crashes) or f"neither matrices nor an obstruction were found in {budget.seconds:g} seconds"
        )
    found, built = results[-1]
    return found._replace(witness=built)
