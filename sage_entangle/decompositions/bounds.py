"""Puts the bounds on a rank together: at once where a theorem gives them, and else as a stream that a deadline may cut."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from sage_entangle.decompositions._commuting import by_commuting_slices
from sage_entangle.decompositions._interpolation import by_evaluation, by_sylvester
from sage_entangle.decompositions._pencils import pencil_bounds
from sage_entangle.decompositions._search import Search
from sage_entangle.decompositions._upper_bounds import by_format, by_inspection
from sage_entangle.errors import LimitError
from sage_entangle.forms.pencils.blocks import is_pencil
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.cuts import parties, renumbered
from sage_entangle.multilinear.terms import Core, Lower, Upper, by_fibres, checked, core_of, multiplied
from sage_entangle.proofs.catalogue import on_factor
from sage_entangle.proofs.flattening_bounds import by_local_ranks
from sage_entangle.proofs.table import BOUNDS, Scope, bounds_for, lower_bounds
from sage_entangle.questions.tolerances import doubts

_ROUNDS = (2, 4, 8, 16, 16, 16)  # the tries for each number of terms; a timeout past a minute adds rounds
_SECONDS_A_ROUND = 20
_ROUNDS_FOR_TERMS = 3  # once a theorem has made the bounds meet
_SMALL = 1024  # amplitudes; for more, the lower bounds are quicker than the look for exact structure
_MOST_REDUCED = 30_000  # amplitudes of a tensor whose exact structure is looked for
_UNLIMITED = 600  # the seconds that stand for no timeout


class Bounds(NamedTuple):
    lower: Lower
    upper: Upper
    doubt: str = ""
    note: str = ""  # what a search saw and could not prove

    def meet(self) -> bool:
        return self.lower.value >= self.upper.value


def rounds(seconds: float) -> list[int]:
    """How many random starts each round of a search gets. They depend on the timeout, but not on the clock."""
    extra = ((_UNLIMITED if math.isinf(seconds) else min(seconds, 1e6)) - 60) // _SECONDS_A_ROUND
    return [*_ROUNDS, *[2 * _ROUNDS[-1]] * int(extra)]


def first_bounds(core: Core, border: bool) -> Bounds:
    """They meet for two parties and for pencils."""
    v = core.tensor
    if len(v.dims) == 1:
        return Bounds(Lower(1, "it is not zero"), by_fibres(v)._replace(reason="it is a product state"))
    plain = by_fibres(v)
    if not is_pencil(v):
        parts = (
            first_bounds(core_of(core.on_block(block)), border) for block in core.blocks if v.tol and len(core.blocks) > 1
        )
        return Bounds(next(by_local_ranks(v)), plain, doubts(*(part.doubt for part in parts)))
    lower, upper, doubt = pencil_bounds(v, border)
    return Bounds(lower, plain if plain.value == upper.value else upper, doubt)


def _lifted(core: Core, upper: Upper) -> Upper:
    return upper.on(core.numbers)._replace(terms=lambda: core.lift_terms(upper.terms()))


def _of_factors(core: Core, border: bool, tries: list[int]) -> Iterator[Lower | Upper]:
    cores = [core_of(core.on_block(block)) for block in core.blocks]
    found = [first_bounds(part, border) for part in cores]

    def product() -> Iterator[Lower | Upper]:
        k = max(range(len(found)), key=lambda k: found[k].lower.value)
        (value, reason, evidence), axes = found[k].lower, [core.blocks[k][axis] for axis in cores[k].numbers]
        reason = f"its factor on parties {parties(core.blocks[k])} needs as many: {renumbered(reason, axes)}"
        yield Lower(value, reason, on_factor(evidence, axes, len(core.numbers)))
        uppers = [_lifted(part, bounds.upper) for bounds, part in zip(found, cores, strict=True)]
        upper = multiplied(zip(core.blocks, uppers, strict=True))
        yield upper._replace(terms=lambda: checked(upper.terms(), core.tensor, upper.unnamed)[0])

    yield from product()
    for k, part in enumerate(cores):
        for better in better_bounds(part, border, found[k], tries[:3]):
            found[k] = better
            yield from product()


def _merit(upper: Upper) -> tuple[int, bool, bool]:
    """Of equal bounds, exact terms are best and none are worst."""
    return upper.value, not upper.has_terms(), bool(upper.unnamed)


def better_bounds(core: Core, border: bool, bounds: Bounds, tries: list[int], most: float = math.inf) -> Iterator[Bounds]:
    """Ever better bounds, until they meet or the tries are spent. The search is for at most ``most`` terms."""
    v = core.tensor
    search, is_small = Search(v, border), v.array.size <= _SMALL

    def by_structure() -> Iterator[Upper]:
        if v.tol is not None:
            return
        with suppress(LimitError):
            yield from by_sylvester(v, border)
            if v.array.size <= _MOST_REDUCED:
                yield from by_evaluation(v, search.end)
                yield from by_commuting_slices(v, search.end, border)
                yield from by_inspection(v, search.end, bounds.upper.value)

    def wanted() -> tuple[int, int]:
        """The range of the numbers of terms that would be news."""
        return bounds.lower.value, int(min(bounds.upper.value + (not bounds.upper.has_terms()), most + 1))

    def candidates() -> Iterator[Lower | Upper | str | None]:
        if len(core.blocks) > 1:
            yield from _of_factors(core, border, tries)
        if bounds.upper.value > bounds.lower.value:
            yield search.by_eigenvectors()
        yield from by_inspection(v, None, bounds.upper.value)
        yield from by_structure() if is_small else ()
        yield from by_format(v, bounds.upper.value) if border else ()
        yield from lower_bounds(v, bounds_for(Scope.BORDER_RANK), bounds.lower.value) if not bounds.meet() else ()
        yield from () if is_small else by_structure()
        for number, count in enumerate(tries):
            if bounds.meet() and number >= _ROUNDS_FOR_TERMS:
                return
            if not number:  # the least number of terms is the cheapest to try
                for method in (search.sums, search.limits)[: 1 + border]:
                    yield from method(bounds.lower.value, min(bounds.lower.value + 1, wanted()[1]), count)
                yield from lower_bounds(v, rank_only, bounds.lower.value)  # these cost more than that try
            yield from search.sums(*wanted(), count)
            yield from search.limits(*wanted(), count) if border else ()
            inexact = search.inexact < bounds.upper.value
            yield (
                f"a numerical search found {search.inexact} terms, which were not made exact and prove nothing"
                if inexact
                else ""
            )
        yield from () if tries else lower_bounds(v, rank_only, bounds.lower.value)

    rank_only, stream = [row for row in BOUNDS if row.valid_for == Scope.RANK and not border], candidates()
    while not (bounds.meet() and bounds.upper.has_terms()) and (found := next(stream, False)) is not False:
        before = bounds
        if isinstance(found, str):
            bounds = bounds if found == bounds.note else bounds._replace(note=found)
        elif isinstance(found, Lower):
            bounds = bounds._replace(lower=found) if found.value > bounds.lower.value else bounds
        elif isinstance(found, Upper) and _merit(found) < _merit(bounds.upper):
            with suppress(LimitError):
                bounds = bounds._replace(upper=found._replace(terms=found.terms().copy), note="")
        if bounds is not before:
            yield bounds


def best_bounds(v: Amplitudes, border: bool, tries: list[int], enough: int = 0) -> Bounds:
    """The last bounds for any nonzero tensor, with terms of ``v`` itself. The search is for ``enough`` terms or fewer."""
    core = core_of(v)
    bounds = first_bounds(core, border)
    stream = better_bounds(core, border, bounds, tries, enough)
    while (bounds.upper.value > enough or bounds.upper.unnamed) and (better := next(stream, None)):
        bounds = better
    return bounds._replace(upper=_lifted(core, bounds.upper))
