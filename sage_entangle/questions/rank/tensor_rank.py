"""The fewest product states that add up to a state, exactly or in a limit."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

from sage.all import QQ

from sage_entangle.aliases import StateLike, Tolerance
from sage_entangle.decisions.budget import Budget, Deferred
from sage_entangle.decisions.operands import (
    Tolerances,
    amplitudes_of,
    checked_flag,
    checked_state,
    choose_embedding,
    is_quick,
    join_doubts,
    norm_of,
    tolerance_doubt,
    tolerances,
    warn_of_doubt,
)
from sage_entangle.decisions.witnesses import curve_over_own_field, scale_float_curve
from sage_entangle.errors import LimitError
from sage_entangle.invariants.catalogue import on_factor
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.curves import Curve
from sage_entangle.multilinear.cuts import fill_placeholders
from sage_entangle.multilinear.terms import EntangledCore, ImplicitSum, entangled_core, fibre_upper_bound, rescale_terms
from sage_entangle.native.children import checked_timeout
from sage_entangle.numerics.gaps import in_conditioned_bases, magnification_doubt
from sage_entangle.questions.rank._direct import independent_terms, suits_jennrich
from sage_entangle.questions.rank.answer import (
    DOUBLE,
    RankFacts,
    RankTerms,
    TensorRank,
    approximate_vectors,
    pack_proved_sum,
    sum_residual,
)
from sage_entangle.questions.rank.bounds import RankBounds, better_bounds, first_bounds, search_schedule
from sage_entangle.questions.rank.search import JENNRICH
from sage_entangle.statespace.state import State

_Found = tuple[Sequence[Curve] | None, Sequence[ImplicitSum]]  # of the core


class _RankComputation:
    """The work on one nonzero state. Each part is computed when it is first used, in whichever process that is."""

    def __init__(self, v: State, border: bool, near: Tolerances | None) -> None:
        self.v, self.border, self.near, self.chosen = v, border, near, None if near else choose_embedding(v)

    @cached_property
    def whole(self) -> Amplitudes:
        found = amplitudes_of(self.v, self.near and self.near.tol, self.chosen)
        return found._replace(clearance=self.near.ceiling / self.near.tol) if self.near else found

    @cached_property
    def core(self) -> EntangledCore:
        return entangled_core(self.whole)

    @cached_property
    def first(self) -> RankBounds:
        first = first_bounds(self.core, self.border)
        if not self.near:
            return first
        reading = f"rank {first.lower.value}" if first.meet() else "these bounds"
        doubt = first.doubt or tolerance_doubt(reading, self.near.tol, self.near.nearby(), partial(self._rival, first))
        if first.meet() and len(self.core.numbers) == 3:
            error = self.terms(first.upper.terms()).residual or 0
            doubt = doubt or (f"the terms leave a residual of {error:.1e}" if not error <= math.sqrt(self.near.tol) else "")
        return first._replace(doubt=doubt)

    def _rival(self, first: RankBounds, tol: float) -> str | None:
        """Return what another tolerance gives, or None if it changes nothing. Searches are not repeated."""
        other = entangled_core(self.whole._replace(tol=tol, clearance=3))
        if (bounds := first_bounds(other, self.border)).meet() and first.meet():
            return f"rank {bounds.lower.value}"
        same = (other.tensor.dims, other.blocks) == (self.core.tensor.dims, self.core.blocks)
        return None if same else "other local ranks or factors"

    @cached_property
    def magnified(self) -> str:
        """The doubt that comes from judging floats in well-conditioned bases, as the searches do, where their error is
        larger.
        """
        return magnification_doubt(in_conditioned_bases(self.core.tensor))

    def at_once(self) -> tuple[RankFacts, Deferred[RankTerms]] | None:
        """Return the rank and the terms of a sum of few terms in machine numbers; None for any other state."""
        v, near = self.v, self.near
        if not (suits_jennrich(v.dims()) and (near or (v.base_ring() is QQ and v._tensor.is_packed))):
            return None
        found = (
            independent_terms(self.whole.array, near.tol, near.ceiling) if near else independent_terms(v._tensor.shaped())
        )
        if found is None:
            return None

        def terms() -> RankTerms:
            size = near and norm_of(v, self.whole.array)
            return RankTerms([scale_float_curve(term, size) if near else term for term in found.terms()], found.residual)

        facts = RankFacts(
            self.border, v.dims(), found.rank, fill_placeholders(found.lower_reason), found.rank, JENNRICH, near and near.tol
        )
        return facts, Deferred(terms)

    def facts(self, bounds: RankBounds) -> RankFacts:
        lower, upper = ((x.value, fill_placeholders(x.reason, self.core.numbers)) for x in (bounds.lower, bounds.upper))
        tol, evidence = self.near and self.near.tol, on_factor(bounds.lower.evidence, self.core.numbers, len(self.v.dims()))
        return RankFacts(self.border, self.v.dims(), *lower, *upper, tol, bounds.doubt, bounds.note, evidence)

    def at_a_glance(self) -> RankFacts:
        """Return bounds that take no time, however large the state is."""
        support = self.v._tensor.shaped().astype(bool)
        count, tol = min(int(support.any(axis=k).sum()) for k in range(support.ndim)), self.near and self.near.tol
        return RankFacts(self.border, self.v.dims(), 1, "it is not zero", count, "its kets, collected along one party", tol)

    def stream(self, seconds: float) -> Iterator[tuple[RankFacts, _Found | None]]:
        """Yield ever better facts, with the terms of the core if they are not those of the first bounds."""
        yield self.facts(first := self.first), None
        for found in better_bounds(self.core, self.border, first, search_schedule(seconds)):
            if (upper := found.upper) is first.upper:
                yield self.facts(found), None
            else:
                found = found._replace(doubt=join_doubts(found.doubt, self.magnified))
                yield self.facts(found), (upper.terms(), upper.on(self.core.numbers).unnamed)

    def terms(self, of_core: Sequence[Curve] | None, unnamed: Sequence[ImplicitSum] = ()) -> RankTerms:
        """Return the terms of the state from those of its core; without any, from the kets of the state itself."""
        if of_core and unnamed:
            found = rescale_terms(self.core.lift_terms(of_core), self.whole, unnamed)[0]
            if any(part.close is None for part in unnamed) or not all(curve.is_constant() for curve in found):
                raise LimitError("the proof of the upper bound gives no terms")
            return RankTerms(
                found,
                sum_residual(approximate_vectors(found, unnamed, DOUBLE), self.whole),
                tuple(map(pack_proved_sum, unnamed)),
            )
        if of_core is None:
            found, error = fibre_upper_bound(self.whole._replace(tol=self.whole.tol and 1e-300)).terms(), None
        else:
            found, error = self.core.lift_terms(of_core), None
            # Terms in several fields were checked by traces, since the field of their sum may be too large to build.
            if len({term.field for term in found} - {QQ, self.whole.field}) <= 1:
                found, error = rescale_terms(found, self.whole)
        if self.near:
            return RankTerms([scale_float_curve(term, norm_of(self.v, self.whole.array)) for term in found], error)
        return RankTerms([curve_over_own_field(term.trimmed(), self.chosen) for term in found])


def _bound_rank_in_time(ranking: _RankComputation, budget: Budget) -> tuple[RankFacts, Deferred[RankTerms]]:
    """Return the best bounds that are known by the deadline. For a large state even the first may come too late."""
    if found := ranking.at_once():
        return found
    quick, facts, terms, remark = is_quick(ranking.v), None, None, ""
    if quick:
        facts = ranking.facts(ranking.first)
        budget.end_within(budget.left())
    try:
        if not (facts and (facts.lower == facts.upper or not budget.left())):
            with budget.supervised(partial(ranking.stream, budget.seconds)) as results:
                for facts, terms in results:  # noqa: B007
                    budget.show(f"between {facts.lower} and {facts.upper}")
                    budget.end_within(budget.left())
        elif facts.lower < facts.upper:
            raise TimeoutError
    except TimeoutError:
        remark = budget.ran_out()
    except ChildProcessError as error:
        remark = str(error)
    build = (
        partial(ranking.terms, None) if facts is None else lambda: ranking.terms(*(terms or [ranking.first.upper.terms()]))
    )
    facts = facts or ranking.at_a_glance()
    return facts._replace(note=join_doubts(facts.note, remark) if facts.lower < facts.upper else ""), Deferred(build, quick)


def tensor_rank(v: StateLike, *, border: bool = False, tol: Tolerance = None, timeout: float | None = 60) -> TensorRank:
    """
    Bound the *rank* of a state: the fewest product states, over the complex numbers, that add up to it.

    INPUT:

    - ``v`` -- a :class:`State`, or whatever it takes
    - ``border`` -- bound the *border rank* instead: the fewest terms of sums that have ``v`` as their limit
    - ``tol`` -- for a floating-point state, the error of the normalised amplitudes; by default set by the precision
    - ``timeout`` -- the seconds to spend on bounds that no theorem gives at once; ``None`` is no limit

    The bounds of the :class:`TensorRank` meet for two parties, and for three of which one has local rank 2.

    EXAMPLES::

        sage: from sage_entangle import states, tensor_rank
        sage: int(tensor_rank(states.W(3))), int(tensor_rank(states.W(3), border=True))
        (3, 2)
        sage: tensor_rank("|012> + |120> + |201> - |021> - |102> - |210>")
        Tensor rank 5
          known         exact
          lower bound   5: the rank of the Koszul flattening of degree 1 for 1 | 2 | 3 is 9, and that of a product state is 2
          upper bound   5: a numerical search, made exact
          term 1        ...
    """
    seconds, border = checked_timeout(timeout), checked_flag(border, "border")
    with Budget(seconds, title="tensor rank") as budget:
        v = checked_state(State(v), "tensor_rank")
        near = tolerances([v], tol)
        if not v:
            facts = RankFacts(border, v.dims(), 0, "no rank is negative", 0, "the state is zero", near and near.tol)
            return TensorRank(facts, Deferred.of(RankTerms([])), v)
        facts, terms = _bound_rank_in_time(_RankComputation(v, border, near), budget)
    warn_of_doubt(facts.doubt)
    return TensorRank(facts, terms, v)
