"""The order of the methods for a source that is entangled as a whole. Each yields what is known so far."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.values import as_float
from sage_entangle.data.files import Json
from sage_entangle.decisions.budget import Budget
from sage_entangle.errors import LimitError
from sage_entangle.groups.unitary.group import LU
from sage_entangle.invariants.catalogue import rank_across
from sage_entangle.multilinear.amplitudes import approximate_matrix
from sage_entangle.multilinear.arrays import Maps
from sage_entangle.numerics.image_search import is_search_affordable
from sage_entangle.questions.equivalence import equivalence
from sage_entangle.questions.probability._bounds import (
    ChanceBound,
    ChanceBounds,
    CompressedState,
    chance_of,
    compare_chances,
    filter_error,
    lift_from_supports,
    restrict_to_supports,
    scale_to_norm_one,
    sine_between,
)
from sage_entangle.questions.probability._filters import FilterSearch
from sage_entangle.questions.probability._formulas import (
    diagonal_filters,
    exact_vidal_ratio,
    safe_chance,
    schmidt_form,
    tightest_cut,
    vidal_lower_bound,
    vidal_reason,
    vidal_upper_bound,
    w_class_bounds,
)
from sage_entangle.questions.probability._protocols import (
    FilterRefiner,
    MeasurementRound,
    apply_in_turns,
    best_measurement,
    exact_filter,
    retry_filters,
)
from sage_entangle.questions.probability._rigidity import exact_chance, why_one_filter_is_best

_GAIN = 1 + 1e-8  # less is not worth giving up an exact value, or a proof
_SCHMIDT = {"kind": "Schmidt form"}
_ONE_FILTER = "one filter"
_BEST_FILTER = "one filter, the best that a search found"
_CORRECTED = "measurements whose other outcomes a symmetry corrects"


def _protocol(rounds: list[tuple[MeasurementRound, list[int]]], best: Maps, start: Sequence[Matrix] | None = None) -> Json:
    """Return the evidence of numerical rounds, which pass along the ``best`` filter. A descent had an exact ``start``."""
    return {"kind": "protocol", "rounds": rounds, "best": best, "start": start}


def _with_filters(known: ChanceBounds, maps: Maps, v: CompressedState, w: CompressedState) -> ChanceBounds:
    if not all(np.isfinite(g).all() and g.any() for g in maps):  # doubles cannot hold these filters
        return known
    single = chance_of(maps, v.unit)
    if (known.filters and single <= known.single * _GAIN) or not filter_error(maps, v.unit, w.unit) < max(
        1e-6, (v.tol or 0) ** 0.5
    ):
        return known
    return known._replace(filters=scale_to_norm_one(lift_from_supports(maps, v, w)), single=single)


def chances_by_formulas(v: CompressedState, w: CompressedState, budget: Budget) -> Iterator[ChanceBounds]:
    """Yield the bounds that need no search. They hold whether there is a conversion or not."""
    known, one = ChanceBounds(), 1.0 if v.tol else QQ(1)
    if not w.entangled:
        lower = ChanceBound(one, "each party prepares its part of the target", evidence=_SCHMIDT)
        known = known.with_value(one, lower, known.upper)
        yield _with_filters(known, [np.ones((1, 1))], v, w) if v.parties == 1 else known
        return
    (axes, factor), *others = w.entangled
    source = None if others else schmidt_form(v)
    target = source and schmidt_form(factor)
    if J := axes[:1] if target else tightest_cut(v, w):
        why = ChanceBound(
            vidal_upper_bound(v, w, J), vidal_reason(J, v.parties), evidence=rank_across(J, v.parties).evidence
        )
        known = known.below(why)
        if source and target:
            said = "Vidal's protocol" + (", as both states have a Schmidt form" if v.parties > 2 else "")
            how = why._replace(reason=said, evidence=_SCHMIDT)
            if len(target[0]) <= len(source[0]):
                # The factor has supports of its own.
                bases = [w.supports[k].conj().T @ a @ b for k, a, b in zip(axes, factor.supports, target[1], strict=True)]
                known = _with_filters(known, diagonal_filters(source, (target[0], bases), axes), v, w)
            known = (
                known.with_value(why.value, how, why)
                if v.tol
                else known.above(how._replace(value=vidal_lower_bound(v, w, J[0])))
            )
        yield known
        with suppress(LimitError):
            if not v.tol:
                value = exact_vidal_ratio(v, w, J)
                known = known.with_value(value, how, why) if target else known.below(why._replace(value=value))
    yield known
    if not target and (found := w_class_bounds(v, w, budget)):
        upper, reached = found
        yield known.with_value(upper.value, reached, upper) if reached else known.below(upper)


class ProtocolSearch:
    """The lower bounds from filters, for states with a conversion or that may have one."""

    def __init__(self, v: CompressedState, w: CompressedState, known: ChanceBounds, budget: Budget) -> None:
        self.v, self.w, self.known, self.budget = v, w, known, budget
        self.best: Maps | None = known.filters and restrict_to_supports(known.filters, v, w)

    def _is_open(self) -> bool:
        return not self.known.is_settled() and as_float(self.known.lower.value) * _GAIN < as_float(self.known.upper.value)

    def _offer(self, chance: float, reason: str, proved: bool, evidence: Json) -> None:
        """Take a numerical lower bound, if it improves on the known one."""
        lower, value = self.known.lower, min(chance, 1.0) if self.v.tol else safe_chance(chance, self.v, self.w)
        needed = as_float(lower.value) * (_GAIN if lower.fallback is None else 1 / _GAIN if proved else 1)
        if not self.known.is_settled() and value and chance > needed:
            sure = (None, evidence) if proved else (lower.proved_value(), lower.evidence)
            self.known = self.known._replace(lower=ChanceBound(value, reason, *sure))

    def _offer_filter(self, maps: Maps | None, reason: str, proved: bool, start: Sequence[Matrix] | None = None) -> None:
        if maps:
            self.known = _with_filters(self.known, maps, self.v, self.w)
            self.best = self.known.filters and restrict_to_supports(self.known.filters, self.v, self.w)
            alone = MeasurementRound(0, [scale_to_norm_one(maps)], np.ones(1))
            evidence = (
                {"kind": "filter", "matrices": start} if reason == _ONE_FILTER else _protocol([(alone, [])], maps, start)
            )
            self._offer(chance_of(maps, self.v.unit), reason, proved, evidence)

    def _start_from(self, matrices: Sequence[Matrix]) -> Maps:
        """Offer matrices that were multiplied out, with their exact chance where that can be had, and return them on the
        supports.
        """
        maps = restrict_to_supports(
            [g.numpy(complex) if self.v.tol else approximate_matrix(g) for g in matrices], self.v, self.w
        )
        self._offer_filter(maps if self.v.tol else FilterRefiner(self.v, self.w)(maps), _ONE_FILTER, True, matrices)
        if not (self.v.tol or self.known.is_settled()):
            value = self.budget.result(
                "the exact chance", lambda: exact_chance(matrices, self.v), self.budget.left() / 3, False
            )
            if value is not None and as_float(value) * _GAIN >= as_float(self.known.lower.value):
                lower = ChanceBound(value, _ONE_FILTER, evidence={"kind": "filter", "matrices": matrices})
                self.known = self.known._replace(lower=ChanceBounds().lower).above(lower)
            self.known = _with_filters(self.known, maps, self.v, self.w)
        return maps

    def _made_exact(self, maps: Maps) -> list[Matrix] | None:
        def work() -> list[Matrix] | None:
            return exact_filter(self.v, self.w, lift_from_supports(maps, self.v, self.w))

        return self.budget.result("exact matrices", work, self.budget.left() / 4, False)

    def _are_proved(self, outcomes: list[Maps], confirmed: FilterRefiner) -> bool:
        """Return whether exact filters lie next to these.

        With finitely many symmetries they can be found and multiplied out.
        """

        def is_exact(maps: Maps) -> bool:
            exact = self._made_exact(maps)
            return (
                exact is not None
                and max(map(sine_between, maps, restrict_to_supports(list(map(approximate_matrix, exact)), self.v, self.w)))
                < 1e-12
            )

        finite = self.v.ranks == self.w.ranks and not self.v.continuous_symmetries()
        return bool(self.v.tol) or all(confirmed.is_proof(g) or (finite and is_exact(g)) for g in outcomes)

    def _by_unitaries(self) -> list[Matrix] | None:
        """Return exact matrices whose chance is 1, if there are any."""
        if self.v.state.dims() != self.w.state.dims():
            return None
        matrices = equivalence(self.v.state, self.w.state, group=LU.name, timeout=None).matrices()
        return None if matrices is None or compare_chances(exact_chance(matrices, self.v), QQ(1)) else matrices

    def _by_one_filter(self, matrices: Sequence[Matrix], why: str, kind: str) -> ChanceBounds:
        lower = self.known.lower
        # A cut that gives the same bound is simpler to check.
        evidence = self.known.upper.evidence if self.known.is_settled() else {"kind": kind, "matrices": matrices}
        upper = ChanceBound(lower.value, why, evidence=evidence)
        if isinstance(lower.value, float) and not self.v.tol:
            return self.known.below(upper._replace(value=safe_chance(self.known.single, self.v, self.w, up=True)))
        return self.known.with_value(lower.value, lower, upper)

    def run(self, matrices: Sequence[Matrix] | None) -> Iterator[ChanceBounds]:
        """Yield ever better bounds. The ``matrices``, if any, take the source to a multiple of the target."""
        v, w = self.v, self.w
        start = self._start_from(matrices) if matrices else self.best
        yield self.known
        if not is_search_affordable(v.state.dims(), w.state.dims()):
            return
        if matrices and v.ranks == w.ranks and self.known.lower.value and (why := why_one_filter_is_best(v, w)):
            yield self._by_one_filter(matrices, *why)
            return
        search, confirmed = FilterSearch(v, w), FilterRefiner(v, w)

        def descend(start: Maps, exact: Sequence[Matrix] | None) -> None:
            """Offer the end of a descent.

            The symmetries that it follows are exact ones, rounded, so its end is as good as its start.
            """
            if maps := confirmed(search.improved(start)):
                self._offer_filter(maps, _BEST_FILTER, bool(exact and search.invertible) or confirmed.is_proof(maps), exact)

        if start:
            descend(start, matrices)
            yield self.known
        pool = [self.best] if self.best else []
        if self.known.single * _GAIN < (goal := as_float(self.known.upper.value)):
            pool = search.others(self.best, goal / _GAIN)
            better = (confirmed(g) for g in pool[:8] if search.chance(g) > self.known.single * _GAIN)
            if maps := next(filter(None, better), None):
                self._offer_filter(maps, _BEST_FILTER, confirmed.is_proof(maps))
                yield self.known
        if not v.tol and self.best and self.known.lower.fallback is not None and (exact := self._made_exact(self.best)):
            descend(self._start_from(exact), exact)
            yield self.known
        if self.best:
            yield from self._by_several_outcomes(self.best, pool, search, confirmed)

    def _by_several_outcomes(
        self, best: Maps, pool: list[Maps], search: FilterSearch, confirmed: FilterRefiner
    ) -> Iterator[ChanceBounds]:
        v, w = self.v, self.w
        nearly_unitary = search.invertible and self.known.single > 1 - 1e-6 and not (v.tol or self.known.is_settled())
        exact = (
            self.budget.result("local unitaries", self._by_unitaries, self.budget.left() / 2, False)
            if nearly_unitary
            else None
        )
        if exact:
            yield self.known.above(ChanceBound(QQ(1), "local unitaries", evidence={"kind": "filter", "matrices": exact}))
            return
        if self._is_open():
            turns = apply_in_turns(best, v.unit, search.noise)
            if turns.chance > as_float(self.known.lower.value) * _GAIN and (kept := confirmed.each(turns.branches)):
                proved = search.invertible and self._are_proved(kept, confirmed)
                self._offer(turns.chance, _CORRECTED, proved, _protocol(turns.rounds, best))
                yield self.known
        for axis in range(v.parties):
            if self._is_open():
                again = [] if search.invertible else retry_filters(best, v.unit, w.unit, axis, search.noise)
                found = best_measurement([best, *pool, *again], v.unit, axis)
                if found.chance(v.unit) > as_float(self.known.lower.value) * _GAIN and (
                    kept := confirmed.each(found.outcomes)
                ):
                    reason = f"party @{axis} measures, and each of {len(kept)} outcomes has a filter"
                    found, proved = found._replace(outcomes=kept), self._are_proved(kept, confirmed)
                    self._offer(found.chance(v.unit), reason, proved, _protocol([(found, [])], best))
                    yield self.known
