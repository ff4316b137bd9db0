"""The order of the methods for a source that is entangled as a whole. Each yields what is known so far."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.number_fields import compositum
from sage_entangle.arithmetic.values import as_float
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import extended
from sage_entangle.multilinear.approximations import as_complex
from sage_entangle.multilinear.arrays import Maps
from sage_entangle.numerics.exactness import made_exact
from sage_entangle.numerics.image_search import is_affordable
from sage_entangle.orbits.equivalence import equivalence
from sage_entangle.orbits.unitary.group import LU
from sage_entangle.probabilities import _cuts, _protocols
from sage_entangle.probabilities._bounds import Bound, Chance, order
from sage_entangle.probabilities._confirmation import Confirmation
from sage_entangle.probabilities._filters import Search
from sage_entangle.probabilities._rigidity import exact_chance, why_one_filter_is_best
from sage_entangle.probabilities._schmidt import diagonal_filters, schmidt_form
from sage_entangle.probabilities._sides import Side, chance_of, contractions, lifted, miss, restricted, sine
from sage_entangle.probabilities._w_class import w_bounds
from sage_entangle.questions.budget import Budget

_GAIN = 1 + 1e-8  # less is not worth giving up an exact value, or a proof
_ONE_FILTER = "one filter"
_BEST_FILTER = "one filter, the best that a search found"
_CORRECTED = "measurements whose other outcomes a symmetry corrects"


def _with_filters(known: Chance, maps: Maps, v: Side, w: Side) -> Chance:
    if not all(np.isfinite(g).all() and g.any() for g in maps):  # doubles cannot hold these filters
        return known
    single = chance_of(maps, v.unit)
    if (known.filters and single <= known.single * _GAIN) or not miss(maps, v.unit, w.unit) < max(1e-6, (v.tol or 0) ** 0.5):
        return known
    return known._replace(filters=contractions(lifted(maps, v, w)), single=single)


def by_formulas(v: Side, w: Side, budget: Budget) -> Iterator[Chance]:
    """What needs no search. It holds whether there is a conversion or not."""
    known, one = Chance(), 1.0 if v.tol else QQ(1)
    if not w.entangled:
        known = known.with_value(one, "each party prepares its part of the target", known.upper.reason)
        yield _with_filters(known, [np.ones((1, 1))], v, w) if v.parties == 1 else known
        return
    (axes, factor), *others = w.entangled
    source = None if others else schmidt_form(v)
    target = source and schmidt_form(factor)
    if J := axes[:1] if target else _cuts.tightest(v, w):
        why = _cuts.reason(J, v.parties)
        known = known.below(Bound(value := _cuts.rounded_ratio(v, w, J), why))
        if source and target:
            how = "Vidal's protocol" + (", as both states have a Schmidt form" if v.parties > 2 else "")
            if len(target[0]) <= len(source[0]):
                # The factor has supports of its own.
                bases = [w.supports[k].conj().T @ a @ b for k, a, b in zip(axes, factor.supports, target[1], strict=True)]
                known = _with_filters(known, diagonal_filters(source, (target[0], bases), axes), v, w)
            known = (
                known.with_value(value, how, why) if v.tol else known.above(Bound(_cuts.rounded_down_ratio(v, w, J[0]), how))
            )
        yield known
        with suppress(LimitError):
            if not v.tol:
                value = _cuts.exact_ratio(v, w, J)
                known = known.with_value(value, how, why) if target else known.below(Bound(value, why))
    yield known
    if not target and (found := w_bounds(v, w, budget)):
        upper, reached = found
        yield known.with_value(upper.value, reached, upper.reason) if reached else known.below(upper)


class Searches:
    """The lower bounds from filters, for states with a conversion or that may have one."""

    def __init__(self, v: Side, w: Side, known: Chance, budget: Budget) -> None:
        self.v, self.w, self.known, self.budget = v, w, known, budget
        self.best: Maps | None = known.filters and restricted(known.filters, v, w)

    def _is_open(self) -> bool:
        return not self.known.is_settled() and as_float(self.known.lower.value) * _GAIN < as_float(self.known.upper.value)

    def _offer(self, chance: float, reason: str, proved: bool) -> None:
        """A numerical lower bound."""
        lower, value = self.known.lower, min(chance, 1.0) if self.v.tol else _cuts.safe_chance(chance, self.v, self.w)
        needed = as_float(lower.value) * (_GAIN if lower.fallback is None else 1 / _GAIN if proved else 1)
        if not self.known.is_settled() and value and chance > needed:
            self.known = self.known._replace(lower=Bound(value, reason, None if proved else lower.proved_value()))

    def _offer_filter(self, maps: Maps | None, reason: str, proved: bool) -> None:
        if maps:
            self.known = _with_filters(self.known, maps, self.v, self.w)
            self.best = self.known.filters and restricted(self.known.filters, self.v, self.w)
            self._offer(chance_of(maps, self.v.unit), reason, proved)

    def _start_from(self, matrices: Sequence[Matrix]) -> Maps:
        """Matrices that were multiplied out, with their exact chance where that can be had."""
        maps = restricted([g.numpy(complex) if self.v.tol else as_complex(g) for g in matrices], self.v, self.w)
        self._offer_filter(maps if self.v.tol else Confirmation(self.v, self.w)(maps), _ONE_FILTER, True)
        if not (self.v.tol or self.known.is_settled()):
            value = self.budget.result(
                "the exact chance", lambda: exact_chance(matrices, self.v), self.budget.left() / 3, False
            )
            if value is not None and as_float(value) * _GAIN >= as_float(self.known.lower.value):
                self.known = self.known._replace(lower=Chance().lower).above(Bound(value, _ONE_FILTER))
            self.known = _with_filters(self.known, maps, self.v, self.w)
        return maps

    def _made_exact(self, maps: Maps) -> list[Matrix] | None:
        def work() -> list[Matrix] | None:
            field = compositum(self.v.exact.field, self.w.exact.field)
            v, w = (extended(x.exact, field) for x in (self.v, self.w))
            return made_exact(v, w, lifted(maps, self.v, self.w)).exact

        return self.budget.result("exact matrices", work, self.budget.left() / 4, False)

    def _are_proved(self, outcomes: list[Maps], confirmed: Confirmation) -> bool:
        """Whether exact filters lie next to these. With finitely many symmetries they can be found and multiplied out."""

        def is_exact(maps: Maps) -> bool:
            exact = self._made_exact(maps)
            return (
                exact is not None and max(map(sine, maps, restricted(list(map(as_complex, exact)), self.v, self.w))) < 1e-12
            )

        finite = self.v.ranks == self.w.ranks and not self.v.continuous_symmetries()
        return bool(self.v.tol) or all(confirmed.is_proof(g) or (finite and is_exact(g)) for g in outcomes)

    def _by_unitaries(self) -> bool:
        """Whether there are exact matrices whose chance is 1."""
        if self.v.state.dims() != self.w.state.dims():
            return False
        matrices = equivalence(self.v.state, self.w.state, group=LU.name, timeout=None).matrices()
        return matrices is not None and not order(exact_chance(matrices, self.v), QQ(1))

    def _by_one_filter(self, why: str) -> Chance:
        lower = self.known.lower
        if isinstance(lower.value, float) and not self.v.tol:
            return (
                self.known.below(Bound(_cuts.safe_chance(self.known.single, self.v, self.w, up=True), why))
                if lower.value
                else self.known
            )
        return self.known.with_value(lower.value, lower.reason, why)

    def run(self, matrices: Sequence[Matrix] | None) -> Iterator[Chance]:
        """``matrices`` take the source to a multiple of the target."""
        v, w = self.v, self.w
        start = self._start_from(matrices) if matrices else self.best
        yield self.known
        if not is_affordable(v.state.dims(), w.state.dims()):
            return
        if matrices and v.ranks == w.ranks and self.known.lower.value and (why := why_one_filter_is_best(v, w)):
            yield self._by_one_filter(why)
            return
        search, confirmed = Search(v, w), Confirmation(v, w)

        def descend(start: Maps, is_exact: bool) -> None:
            """The symmetries that a descent follows are exact ones, rounded, so its end is as good as its start."""
            if maps := confirmed(search.improved(start)):
                self._offer_filter(maps, _BEST_FILTER, (is_exact and search.invertible) or confirmed.is_proof(maps))

        if start:
            descend(start, bool(matrices))
            yield self.known
        pool = [self.best] if self.best else []
        if self.known.single * _GAIN < (goal := as_float(self.known.upper.value)):
            pool = search.others(self.best, goal / _GAIN)
            better = (confirmed(g) for g in pool[:8] if search.chance(g) > self.known.single * _GAIN)
            if maps := next(filter(None, better), None):
                self._offer_filter(maps, _BEST_FILTER, confirmed.is_proof(maps))
                yield self.known
        if not v.tol and self.best and self.known.lower.fallback is not None and (exact := self._made_exact(self.best)):
            descend(self._start_from(exact), True)
            yield self.known
        if self.best:
            yield from self._by_several_outcomes(self.best, pool, search, confirmed)

    def _by_several_outcomes(
        self, best: Maps, pool: list[Maps], search: Search, confirmed: Confirmation
    ) -> Iterator[Chance]:
        v, w = self.v, self.w
        nearly_unitary = search.invertible and self.known.single > 1 - 1e-6 and not (v.tol or self.known.is_settled())
        if nearly_unitary and self.budget.result("local unitaries", self._by_unitaries, self.budget.left() / 2, False):
            yield self.known.above(Bound(QQ(1), "local unitaries"))
            return
        if self._is_open():
            turns = _protocols.in_turns(best, v.unit, search.noise)
            if turns.chance > as_float(self.known.lower.value) * _GAIN and (kept := confirmed.each(turns.branches)):
                self._offer(turns.chance, _CORRECTED, search.invertible and self._are_proved(kept, confirmed))
                yield self.known
        for axis in range(v.parties):
            if self._is_open():
                again = [] if search.invertible else _protocols.second_tries(best, v.unit, w.unit, axis, search.noise)
                found = _protocols.best_round([best, *pool, *again], v.unit, axis)
                if found.chance(v.unit) > as_float(self.known.lower.value) * _GAIN and (
                    kept := confirmed.each(found.outcomes)
                ):
                    reason = f"party @{axis} measures, and each of {len(kept)} outcomes has a filter"
                    self._offer(found._replace(outcomes=kept).chance(v.unit), reason, self._are_proved(kept, confirmed))
                    yield self.known
