"""The fewest product states that add up to a state, exactly or in a limit."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

from sage.all import QQ

from sage_entangle.aliases import StateLike, Tolerance
from sage_entangle.core.state import State
from sage_entangle.decompositions._approximate import DOUBLE, approximate_vectors, plain, residual_of
from sage_entangle.decompositions._independent import independent_terms, is_candidate
from sage_entangle.decompositions._search import JENNRICH
from sage_entangle.decompositions.answer import Facts, TensorRank, Terms
from sage_entangle.decompositions.bounds import Bounds, better_bounds, first_bounds, rounds
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.curves import Curve
from sage_entangle.multilinear.cuts import spoken
from sage_entangle.multilinear.terms import Core, Unnamed, by_fibres, checked, core_of
from sage_entangle.native.children import checked_timeout
from sage_entangle.numerics.gaps import conditioned, magnified
from sage_entangle.proofs.catalogue import on_factor
from sage_entangle.questions import operands
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.deferred import Deferred
from sage_entangle.questions.operands import amplitudes_of, checked_flag, norm_of
from sage_entangle.questions.tolerances import Tolerances, doubts, rival, tolerances, warn
from sage_entangle.questions.witnesses import stretched, unrealised

_Found = tuple[Sequence[Curve] | None, Sequence[Unnamed]]  # of the core


class _Ranking:
    """The work on one nonzero state. Each part is computed when it is first used, in whichever process that is."""

    def __init__(self, v: State, border: bool, near: Tolerances | None) -> None:
        self.v, self.border, self.near, self.chosen = v, border, near, None if near else operands.realisation(v)

    @cached_property
    def whole(self) -> Amplitudes:
        found = amplitudes_of(self.v, self.near and self.near.tol, self.chosen)
        return found._replace(clearance=self.near.ceiling / self.near.tol) if self.near else found

    @cached_property
    def core(self) -> Core:
        return core_of(self.whole)

    @cached_property
    def first(self) -> Bounds:
        first = first_bounds(self.core, self.border)
        if not self.near:
            return first
        reading = f"rank {first.lower.value}" if first.meet() else "these bounds"
        doubt = first.doubt or rival(reading, self.near.tol, self.near.nearby(), partial(self._rival, first))
        if first.meet() and len(self.core.numbers) == 3:
            error = self.terms(first.upper.terms()).residual or 0
            doubt = doubt or (f"the terms leave a residual of {error:.1e}" if not error <= math.sqrt(self.near.tol) else "")
        return first._replace(doubt=doubt)

    def _rival(self, first: Bounds, tol: float) -> str | None:
        """What another tolerance gives, if it differs; searches are not repeated."""
        other = core_of(self.whole._replace(tol=tol, clearance=3))
        if (bounds := first_bounds(other, self.border)).meet() and first.meet():
            return f"rank {bounds.lower.value}"
        same = (other.tensor.dims, other.blocks) == (self.core.tensor.dims, self.core.blocks)
        return None if same else "other local ranks or factors"

    @cached_property
    def magnified(self) -> str:
        """The searches judge floats in well-conditioned bases, where their error is larger."""
        return magnified(conditioned(self.core.tensor))

    def at_once(self) -> tuple[Facts, Deferred[Terms]] | None:
        """For a sum of few terms in machine numbers."""
        v, near = self.v, self.near
        if not (is_candidate(v.dims()) and (near or (v.base_ring() is QQ and v._tensor.is_packed))):
            return None
        found = (
            independent_terms(self.whole.array, near.tol, near.ceiling) if near else independent_terms(v._tensor.shaped())
        )
        if found is None:
            return None

        def terms() -> Terms:
            size = near and norm_of(v, self.whole.array)
            return Terms([stretched(term, size) if near else term for term in found.terms()], found.residual)

        facts = Facts(self.border, v.dims(), found.rank, spoken(found.lower_reason), found.rank, JENNRICH, near and near.tol)
        return facts, Deferred(terms)

    def facts(self, bounds: Bounds) -> Facts:
        lower, upper = ((x.value, spoken(x.reason, self.core.numbers)) for x in (bounds.lower, bounds.upper))
        tol, evidence = self.near and self.near.tol, on_factor(bounds.lower.evidence, self.core.numbers, len(self.v.dims()))
        return Facts(self.border, self.v.dims(), *lower, *upper, tol, bounds.doubt, bounds.note, evidence)

    def at_a_glance(self) -> Facts:
        """Bounds that take no time, however large the state is."""
        support = self.v._tensor.shaped().astype(bool)
        count, tol = min(int(support.any(axis=k).sum()) for k in range(support.ndim)), self.near and self.near.tol
        return Facts(self.border, self.v.dims(), 1, "it is not zero", count, "its kets, collected along one party", tol)

    def stream(self, seconds: float) -> Iterator[tuple[Facts, _Found | None]]:
        """Ever better facts, with the terms of the core if they are not those of the first bounds."""
        yield self.facts(first := self.first), None
        for found in better_bounds(self.core, self.border, first, rounds(seconds)):
            if (upper := found.upper) is first.upper:
                yield self.facts(found), None
            else:
                found = found._replace(doubt=doubts(found.doubt, self.magnified))
                yield self.facts(found), (upper.terms(), upper.on(self.core.numbers).unnamed)

    def terms(self, of_core: Sequence[Curve] | None, unnamed: Sequence[Unnamed] = ()) -> Terms:
        """From those of the core; without any, the kets of the state itself."""
        if of_core and unnamed:
            found = checked(self.core.lift_terms(of_core), self.whole, unnamed)[0]
            if any(part.close is None for part in unnamed) or not all(curve.is_constant() for curve in found):
                raise LimitError("the proof of the upper bound gives no terms")
            return Terms(
                found, residual_of(approximate_vectors(found, unnamed, DOUBLE), self.whole), tuple(map(plain, unnamed))
            )
        if of_core is None:
            found, error = by_fibres(self.whole._replace(tol=self.whole.tol and 1e-300)).terms(), None
        else:
            found, error = self.core.lift_terms(of_core), None
            # Terms in several fields were checked by traces, since the field of their sum may be too large to build.
            if len({term.field for term in found} - {QQ, self.whole.field}) <= 1:
                found, error = checked(found, self.whole)
        if self.near:
            return Terms([stretched(term, norm_of(self.v, self.whole.array)) for term in found], error)
        return Terms([unrealised(term.trimmed(), self.chosen) for term in found])


def _ranked(ranking: _Ranking, budget: Budget) -> tuple[Facts, Deferred[Terms]]:
    """The best bounds that are known by the deadline. For a large state even the first may come too late."""
    if found := ranking.at_once():
        return found
    quick, facts, terms, remark = operands.is_quick(ranking.v), None, None, ""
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
    return facts._replace(note=doubts(facts.note, remark) if facts.lower < facts.upper else ""), Deferred(build, quick)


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
          lower bound   5: the Koszul flattening of degree 1 for 1 | 2 | 3 has rank 9, and that of a product state has rank 2
          upper bound   5: a numerical search, made exact
          term 1        ...
    """
    seconds, border = checked_timeout(timeout), checked_flag(border, "border")
    with Budget(seconds, title="tensor rank") as budget:
        v = operands.checked_state(State(v), "tensor_rank")
        near = tolerances([v], tol)
        if not v:
            facts = Facts(border, v.dims(), 0, "no rank is negative", 0, "the state is zero", near and near.tol)
            return TensorRank(facts, Deferred.of(Terms([])), v)
        facts, terms = _ranked(_Ranking(v, border, near), budget)
    warn(facts.doubt)
    return TensorRank(facts, terms, v)
