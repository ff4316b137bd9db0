"""Numerical searches for few terms, and what makes their results count.

ALGORITHM: terms come from an eigenproblem, or from a fit. For an exact tensor they are made exact, or ball arithmetic
proves that exact ones lie nearby. For floats they must be too small, or too well determined, to be on the way to a limit.
A border rank is also sought through weights, and through images of algebras.

REFERENCES: [LRA1993]_, [Rum2010]_, [Smi2013]_
"""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property

import numpy as np
from sage.all import CDF, QQ

from sage_entangle.decompositions._algebras import sources
from sage_entangle.decompositions.gradings import graded
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.approximations import approximated, scale
from sage_entangle.multilinear.arrays import Axes, Maps
from sage_entangle.multilinear.curves import Curve, constant
from sage_entangle.multilinear.terms import Upper, checked_bound, columns, summed, unnamed_bound
from sage_entangle.numerics.contraction import BANACH, has_solution_nearby
from sage_entangle.numerics.equations import Equations
from sage_entangle.numerics.image_search import (
    End,
    finished,
    fitted_maps,
    is_affordable,
    readable_end,
    solution,
    trusted_sum,
)
from sage_entangle.numerics.limit_search import shrinking
from sage_entangle.numerics.simple_entries import as_fractions, between, simplified
from sage_entangle.numerics.sum_fit import MOST_UNKNOWNS, alternated, by_eigenvectors, groupings, polished

JENNRICH = "the eigenvectors that its slices share (Jennrich's method)"
_FOUND = "a numerical search"
_MOST_WORK = 3e7  # amplitudes times terms
_STARTS_A_TRY = 3
_SOURCES_A_TRY = 3
_MOST_SOURCE = 70_000  # amplitudes
_SPARE = 3  # terms past those of a generic state


def expected_rank(dims: Axes) -> int:
    """The fewest terms that have as many parameters as the tensor."""
    return -(-math.prod(dims) // (sum(dims) - len(dims) + 1))


def eigenvector_terms(target: np.ndarray, noise: float) -> Iterator[Maps]:
    for groups in groupings(target.shape):
        with suppress(np.linalg.LinAlgError):
            if maps := by_eigenvectors(target, groups, noise, max(target.shape)):
                maps, residual = alternated(target, maps, 1)
                if residual <= noise**0.25:
                    yield polished(target, maps, noise / 100).maps


class Search:
    """The searches on one concise tensor. Their seeds count up from 0."""

    def __init__(self, v: Amplitudes, border: bool) -> None:
        self.v, self.border, self.seeds = v, border, itertools.count(1)
        self.inexact = math.inf  # the fewest terms that were found numerically, and not made exact
        self.source = cache(lambda source: End(v.like(source.tensor())._replace(tol=None), as_it_is=True))
        self.patterns = cache(lambda count: itertools.cycle(self.graded[1]))  # each round goes on where the last one ended
        self.sources = cache(lambda count: itertools.cycle(sources(count, len(v.dims))[1:]))

    @cached_property
    def end(self) -> End:
        return readable_end(self.v)

    @cached_property
    def equations(self) -> Equations:
        return between(None, self.end.tensor) if self.v.tol is None else Equations(None, self.end.rounded)

    @cached_property
    def graded(self) -> tuple[End, list[np.ndarray]]:
        return graded(self.end)

    @cached_property
    def is_dense(self) -> bool:
        """Then the terms of a generic rank have next to no chance of lying in a small field."""
        return bool(2 * self.end.tensor.support().sum() > self.v.array.size > 27)

    def _bound(self, terms: list[Curve], reason: str, end: End | None = None) -> Upper:
        return checked_bound([term.then((end or self.end).back) for term in terms], self.v, reason)

    def by_eigenvectors(self) -> Upper | None:
        v = self.v
        if len(v.dims) == 3 and v.dims[1] < v.dims[2]:
            return None
        if v.tol is not None:
            found = eigenvector_terms(self.end.rounded, max(self.end.noise, 1e-13))
            maps = next(filter(None, (trusted_sum(self.end, maps) for maps in found)), None)
            return maps and self._bound(columns(constant(maps)), JENNRICH)  # type: ignore[return-value]
        for maps in eigenvector_terms(approximated(v), 1e-12) if v.field is QQ else ():
            if curve := as_fractions(v, maps):
                return Upper(maps[0].shape[1], JENNRICH, columns(curve).copy)
        return None

    def _as_given(self, maps: Maps) -> Curve | None:
        """Terms that are unique are most often small fractions in the given bases."""
        factor = scale(self.v) / scale(self.end.tensor)
        back = self.end.back.scaled(factor).over(CDF).matrices()
        return as_fractions(self.v, [g.numpy() @ h for g, h in zip(back, maps, strict=True)])

    def _finished(self, maps: Maps, effort: int) -> Upper | None:
        count, tensor = maps[0].shape[1], self.end.tensor
        if self.v.tol is not None:
            return self._bound(columns(constant(maps)), _FOUND)
        if self.v.field is QQ and (curve := self._as_given(maps)):
            return self._bound(columns(curve), f"{_FOUND}, made exact", End(self.v, as_it_is=True))
        is_proved = has_solution_nearby(None, tensor, maps)
        if not (is_proved and self.is_dense) and (curve := simplified(None, tensor, None, maps, next(self.seeds), effort)):
            return self._bound([term for term in columns(curve) if all(term.matrices())], f"{_FOUND}, made exact")
        if is_proved:
            return unnamed_bound(count, f"{_FOUND} found terms, and {BANACH}", tensor, maps, self.end.back)
        self.inexact = min(self.inexact, count)
        return None

    def _sums(self, count: int, starts: int) -> Iterator[Maps]:
        is_large = count * sum(self.v.dims) > MOST_UNKNOWNS / 3
        for _ in range(-(-starts // 4) if is_large else starts):
            if maps := solution(self.equations, (count,) * len(self.v.dims), next(self.seeds), self.end):
                yield maps

    def sums(self, lower: int, upper: int, tries: int) -> Iterator[Upper]:
        """Ever fewer than ``upper`` terms. It tries ``lower``, and then halves the range in which the fits begin to work."""
        dims, starts, effort = self.v.dims, _STARTS_A_TRY * tries, int(tries > 2) + int(tries > 10)
        upper = min(upper, max(lower, expected_rank(dims)) + _SPARE + 1, int(_MOST_WORK / math.prod(dims)))
        if upper * sum(dims) > 2 * MOST_UNKNOWNS:  # only sums of few terms are in reach
            upper = min(upper, 2 * lower + 1)
        found: dict[int, Maps] = {}
        low, high, count = lower, upper, lower
        while low < high:
            if maps := next(self._sums(count, starts if count in (lower, high - 1) else max(2, starts // 3)), None):
                found[high := count] = maps
                if count >= expected_rank(dims) and self.is_dense and (bound := self._finished(maps, 0)):
                    upper = count  # at once, since a deadline may come first
                    yield bound
            else:
                low = count + 1
            count = expected_rank(dims) if low <= expected_rank(dims) < high else (low + high) // 2
        for count in range(high, upper):
            others = itertools.islice(self._sums(count, starts), 1 + tries // 2)
            for maps in itertools.chain([found[count]] if count in found else [], others):
                if bound := self._finished(maps, effort):
                    yield bound
                    return

    def _by_weights(self, count: int, tries: int) -> Upper | None:
        end, listed = self.graded
        w = end.tensor
        for asked in itertools.islice(self.patterns(count), min(4 * tries, tries * len(listed))):
            equations = between(None, w, asked) if w.tol is None else Equations(None, end.rounded, asked)
            if maps := solution(equations, (count,) * len(w.dims), next(self.seeds), end):
                if curve := constant(maps) if w.tol else simplified(None, w, asked, maps, next(self.seeds), 1):
                    terms = [term for term in columns(curve) if all(term.matrices())]
                    scaling = shrinking(summed(terms, w)[0], w, asked)
                    reason = f"{_FOUND} for terms in powers of epsilon" + (", made exact" if w.tol is None else "")
                    return self._bound([term.then(scaling) for term in terms], reason, end)
                if has_solution_nearby(None, w, maps, asked):
                    reason = f"{_FOUND} found terms in powers of epsilon, and {BANACH}"
                    return unnamed_bound(count, reason, w, None, end.back)
        return None

    def _by_algebras(self, count: int, tries: int) -> Upper | None:
        n = len(self.v.dims)
        if not is_affordable((count,) * n, self.v.dims) or count**n > _MOST_SOURCE:
            return None
        for source in itertools.islice(self.sources(count), min(_SOURCES_A_TRY, count - 1) * tries):
            maps = fitted_maps(self.source(source), self.end, seed := next(self.seeds))
            if maps and (curve := finished(self.source(source), self.end, maps, seed, int(tries > 2))):
                reason = f"{_FOUND} for an image of an algebra of points that meet"
                reason += ", made exact" if self.v.tol is None else ""
                return checked_bound([term.then(curve) for term in source.terms()], self.v, reason)
        return None

    def limits(self, lower: int, upper: int, tries: int) -> Iterator[Upper]:
        """Ever fewer than ``upper`` terms in epsilon."""
        for counts in ([lower], range(upper - 1, lower, -1)) if lower < upper else ():
            for count in counts:
                found = None
                with suppress(LimitError):
                    found = self._by_weights(count, tries) or self._by_algebras(count, tries)
                if not found:
                    break
                yield found
                if count == lower:
                    return
