"""Puts the bounds on a rank together: at once where a theorem gives them, and else as a stream that a deadline may cut."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from sage_entangle.decisions.operands import join_doubts
from sage_entangle.errors import LimitError
from sage_entangle.invariants.catalogue import on_factor
from sage_entangle.invariants.proofs import BOUNDS, Scope, bounds_for, rank_lower_bounds
from sage_entangle.invariants.rank_bounds import local_rank_bounds
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.cuts import party_placeholders, renumber_placeholders
from sage_entangle.multilinear.terms import (
    EntangledCore,
    RankLowerBound,
    RankUpperBound,
    entangled_core,
    fibre_upper_bound,
    product_upper_bound,
    rescale_terms,
)
from sage_entangle.normal_forms.pencils.floats import is_pencil
from sage_entangle.questions.rank._algebras import commuting_slice_bounds, polynomial_product_bounds, sylvester_bounds
from sage_entangle.questions.rank._direct import generic_border_bounds, slice_bounds
from sage_entangle.questions.rank._pencils import pencil_rank_bounds
from sage_entangle.questions.rank.search import TermSearch

_ROUNDS = (2, 4, 8, 16, 16, 16)  # the tries for each number of terms; a timeout past a minute adds rounds
_SECONDS_A_ROUND = 20
_ROUNDS_FOR_TERMS = 3  # once a theorem has made the bounds meet
_SMALL = 1024  # amplitudes; for more, the lower bounds are quicker than the look for exact structure
_MOST_REDUCED = 30_000  # amplitudes of a tensor whose exact structure is looked for
_UNLIMITED = 600  # the seconds that stand for no timeout


class RankBounds(NamedTuple):
    lower: RankLowerBound
    upper: RankUpperBound
    doubt: str = ""
    note: str = ""  # what a search saw and could not prove

    def meet(self) -> bool:
        return self.lower.value >= self.upper.value


def search_schedule(seconds: float) -> list[int]:
    """Return how many random starts each round of a search gets. They depend on the timeout, but not on the clock."""
    extra = ((_UNLIMITED if math.isinf(seconds) else min(seconds, 1e6)) - 60) // _SECONDS_A_ROUND
    return [*_ROUNDS, *[2 * _ROUNDS[-1]] * int(extra)]


def first_bounds(core: EntangledCore, border: bool) -> RankBounds:
    """Return the bounds that need no search. They meet for two parties and for pencils."""
    v = core.tensor
    if len(v.dims) == 1:
        return RankBounds(RankLowerBound(1, "it is not zero"), fibre_upper_bound(v)._replace(reason="it is a product state"))
    plain = fibre_upper_bound(v)
    if not is_pencil(v):
        parts = (
            first_bounds(entangled_core(core.on_block(block)), border)
            for block in core.blocks
            if v.tol and len(core.blocks) > 1
        )
        return RankBounds(next(local_rank_bounds(v)), plain, join_doubts(*(part.doubt for part in parts)))
    lower, upper, doubt = pencil_rank_bounds(v, border)
    return RankBounds(lower, plain if plain.value == upper.value else upper, doubt)


def _lift_upper_bound(core: EntangledCore, upper: RankUpperBound) -> RankUpperBound:
    return upper.on(core.numbers)._replace(terms=lambda: core.lift_terms(upper.terms()))


def _product_bounds(core: EntangledCore, border: bool, tries: list[int]) -> Iterator[RankLowerBound | RankUpperBound]:
    cores = [entangled_core(core.on_block(block)) for block in core.blocks]
    found = [first_bounds(part, border) for part in cores]

    def product() -> Iterator[RankLowerBound | RankUpperBound]:
        k = max(range(len(found)), key=lambda k: found[k].lower.value)
        (value, inner, evidence), axes = found[k].lower, [core.blocks[k][axis] for axis in cores[k].numbers]
        reason = f"its factor on parties {party_placeholders(core.blocks[k])} needs as many: "
        reason += renumber_placeholders(inner, axes)
        yield RankLowerBound(value, reason, on_factor(evidence, axes, len(core.numbers)))
        uppers = [_lift_upper_bound(part, bounds.upper) for bounds, part in zip(found, cores, strict=True)]
        upper = product_upper_bound(zip(core.blocks, uppers, strict=True))
        yield upper._replace(terms=lambda: rescale_terms(upper.terms(), core.tensor, upper.unnamed)[0])

    yield from product()
    for k, part in enumerate(cores):
        for better in better_bounds(part, border, found[k], tries[:3]):
            found[k] = better
            yield from product()


def _merit(upper: RankUpperBound) -> tuple[int, bool, bool]:
    """Return the key that sorts upper bounds, the best first. Of equal bounds, exact terms are best and none are worst."""
    return upper.value, not upper.has_terms(), bool(upper.unnamed)


def better_bounds(
    core: EntangledCore, border: bool, bounds: RankBounds, tries: list[int], most: float = math.inf
) -> Iterator[RankBounds]:
    """Yield ever better bounds, until they meet or the tries are spent. The search is for at most ``most`` terms."""
    v = core.tensor
    search, is_small = TermSearch(v, border), v.array.size <= _SMALL

    def by_structure() -> Iterator[RankUpperBound]:
        if v.tol is not None:
            return
        with suppress(LimitError):
            yield from sylvester_bounds(v, border)
            if v.array.size <= _MOST_REDUCED:
                yield from polynomial_product_bounds(v, search.end)
                yield from commuting_slice_bounds(v, search.end, border)
                yield from slice_bounds(v, search.end, bounds.upper.value)

    def wanted() -> tuple[int, int]:
        """Return the range of the numbers of terms for which a decomposition would add to what is known."""
        return bounds.lower.value, int(min(bounds.upper.value + (not bounds.upper.has_terms()), most + 1))

    def candidates() -> Iterator[RankLowerBound | RankUpperBound | str | None]:
        if len(core.blocks) > 1:
            yield from _product_bounds(core, border, tries)
        if bounds.upper.value > bounds.lower.value:
            yield search.by_eigenvectors()
        yield from slice_bounds(v, None, bounds.upper.value)
        yield from by_structure() if is_small else ()
        yield from generic_border_bounds(v, bounds.upper.value) if border else ()
        yield from rank_lower_bounds(v, bounds_for(Scope.BORDER_RANK), bounds.lower.value) if not bounds.meet() else ()
        yield from () if is_small else by_structure()
        for number, count in enumerate(tries):
            if bounds.meet() and number >= _ROUNDS_FOR_TERMS:
                return
            if not number:  # the least number of terms is the cheapest to try
                for method in (search.sums, search.limits)[: 1 + border]:
                    yield from method(bounds.lower.value, min(bounds.lower.value + 1, wanted()[1]), count)
                yield from rank_lower_bounds(v, rank_only, bounds.lower.value)  # these cost more than that try
            yield from search.sums(*wanted(), count)
            yield from search.limits(*wanted(), count) if border else ()
            inexact = search.inexact < bounds.upper.value
            yield (
                f"a numerical search found {search.inexact} terms, which were not made exact and prove nothing"
                if inexact
                else ""
            )
        yield from () if tries else rank_lower_bounds(v, rank_only, bounds.lower.value)

    rank_only, stream = [row for row in BOUNDS if row.valid_for == Scope.RANK and not border], candidates()
    while not (bounds.meet() and bounds.upper.has_terms()) and (found := next(stream, False)) is not False:
        before = bounds
        if isinstance(found, str):
            bounds = bounds if found == bounds.note else bounds._replace(note=found)
        elif isinstance(found, RankLowerBound):
            bounds = bounds._replace(lower=found) if found.value > bounds.lower.value else bounds
        elif isinstance(found, RankUpperBound) and _merit(found) < _merit(bounds.upper):
            with suppress(LimitError):
                bounds = bounds._replace(upper=found._replace(terms=found.terms().copy), note="")
        if bounds is not before:
            yield bounds


def best_bounds(v: Amplitudes, border: bool, tries: list[int], enough: int = 0) -> RankBounds:
    """Return the last bounds found for any nonzero tensor, with terms of ``v`` itself.

    The search is for ``enough`` terms or fewer.
    """
    core = entangled_core(v)
    bounds = first_bounds(core, border)
    stream = better_bounds(core, border, bounds, tries, enough)
    while (bounds.upper.value > enough or bounds.upper.unnamed) and (better := next(stream, None)):
        bounds = better
    return bounds._replace(upper=_lift_upper_bound(core, bounds.upper))
