"""Numerical searches for few terms, and the algebras and gradings that guide those for limits."""

import copy
import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from sage.all import CDF, QQ, Partitions

from sage_entangle.arithmetic.matrices import matrix, stack_rows
from sage_entangle.errors import LimitError
from sage_entangle.invariants.rank_bounds import has_small_tangents
from sage_entangle.invariants.stabilisers import weight_spaces
from sage_entangle.multilinear.amplitudes import Amplitudes, approximate_in_doubles, power_of_two_scale
from sage_entangle.multilinear.arrays import Axes, Maps
from sage_entangle.multilinear.curves import Curve, constant_curve
from sage_entangle.multilinear.lattices import shortening_matrix
from sage_entangle.multilinear.terms import RankUpperBound, bound_from_terms, curve_to_terms, implicit_sum_bound, sum_terms
from sage_entangle.numerics.exactness import rational_terms, rounded_equations, simple_exact_solution
from sage_entangle.numerics.fitting import ImageEquations
from sage_entangle.numerics.image_search import (
    MOST_AMPLITUDES,
    ConditionedTensor,
    condition_unless_sparse,
    curve_from_fit,
    fit_image_maps,
    is_search_affordable,
    limit_patterns,
    shrinking_curve,
    solve_from_random_start,
    trusted_sum,
)
from sage_entangle.numerics.newton import BANACH, has_solution_nearby
from sage_entangle.numerics.sum_fit import (
    MOST_UNKNOWNS,
    alternating_least_squares,
    jennrich_groupings,
    jennrich_terms,
    polish_sum,
)

# ------------------------------------------------------------
# Tensors of known border rank: multiplication in the algebras of points that have run together.
#
# ALGORITHM: A *staircase* is a set of monomials that holds the divisors of each. Its algebra is the limit of the functions
# on its exponents, scaled by epsilon; so it needs one term for each monomial, which evaluates at that point.
#
# REFERENCES: [BL2016]_

Staircase = tuple[tuple[int, ...], ...]
_LARGEST = 6  # of a staircase in several variables


class LocalAlgebra(NamedTuple):
    """The multiplication in the algebra of a staircase.

    The party ``output`` holds the product, and the others the factors.
    """

    staircase: Staircase
    output: int

    def labels(self, parties: int) -> Iterator[tuple[int, ...]]:
        """Yield the kets of the multiplication table: monomials, with their product at the party ``output``."""
        positions = {m: k for k, m in enumerate(self.staircase)}
        for chosen in itertools.product(range(len(positions)), repeat=parties - 1):
            product = tuple(map(sum, zip(*(self.staircase[k] for k in chosen), strict=True)))
            if product in positions:
                yield (*chosen[: self.output], positions[product], *chosen[self.output :])

    def terms(self, parties: int) -> list[Curve]:
        degrees = list(map(sum, self.staircase))
        values = matrix(QQ, [[math.prod(map(pow, point, m)) for point in self.staircase] for m in self.staircase])
        top, dual = max(degrees), (~values).T

        def series(vector: Sequence[int], powers: Sequence[int]) -> tuple:
            return tuple(matrix(QQ, [[x * (e == k)] for x, e in zip(vector, powers, strict=True)]) for k in range(top + 1))

        pairs = zip(values.columns(), dual.columns(), strict=True)
        vectors = [(series(factor, degrees), series(product, [top - e for e in degrees])) for factor, product in pairs]
        return [Curve(tuple(both[k == self.output] for k in range(parties)), top) for both in vectors]


class AlgebraSum(NamedTuple):
    """The multiplication in a direct sum of local algebras."""

    blocks: tuple[LocalAlgebra, ...]
    parties: int

    def _offsets(self) -> list[int]:
        return list(itertools.accumulate((len(block.staircase) for block in self.blocks), initial=0))

    def tensor(self) -> np.ndarray:
        offsets = self._offsets()
        array = np.zeros((offsets[-1],) * self.parties, dtype=int)
        for block, offset in zip(self.blocks, offsets, strict=False):
            array[tuple(np.array(list(block.labels(self.parties))).T + offset)] = 1
        return array

    def terms(self) -> list[Curve]:
        offsets, found = self._offsets(), []
        for block, offset in zip(self.blocks, offsets, strict=False):
            place = constant_curve([np.eye(offsets[-1], len(block.staircase), -offset, dtype=int)] * self.parties)
            found += [term.then(place) for term in block.terms(self.parties)]
        return found


def _one_variable_algebra(size: int) -> LocalAlgebra:
    return LocalAlgebra(tuple((k,) for k in range(size)), 0)


def _local_algebras(size: int, parties: int) -> Iterator[LocalAlgebra]:
    """Yield the local algebras of this dimension in several variables. For a box of monomials the parties are all alike."""
    for rows in Partitions(size) if size <= _LARGEST else ():
        if len(rows) > 1 and list(rows) >= list(rows.conjugate()):
            staircase = tuple((i, j) for i, row in enumerate(rows) for j in range(row))
            yield from (LocalAlgebra(staircase, output) for output in range(1 if len(set(rows)) == 1 else parties))
    if 3 < size <= _LARGEST:
        corner = tuple(map(tuple, np.eye(size, size - 1, -1, dtype=int).tolist()))
        yield from (LocalAlgebra(corner, output) for output in range(parties))


@cache
def smoothable_algebras(size: int, parties: int) -> list[AlgebraSum]:
    """Return algebras whose tensors have this border rank: the unit tensor first, then those that most often serve."""
    shapes = sorted(itertools.islice(Partitions(size, min_length=max(1, size - 5)), 40), key=len, reverse=True)
    found = [tuple(map(_one_variable_algebra, map(int, shape))) for shape in shapes]
    found += [
        (block, *(_one_variable_algebra(1),) * (size - k))
        for k in range(3, size + 1)
        for block in _local_algebras(k, parties)
    ]
    return [AlgebraSum(blocks, parties) for blocks in found]


# ------------------------------------------------------------
# Bases in which a tensor shows its symmetries under scaling, on which the search for limits builds.
#
# ALGORITHM: the weight spaces of a maximal torus of the stabiliser.
#
# REFERENCES: [Bor1991]_


def _in_weight_spaces(end: ConditionedTensor) -> ConditionedTensor | None:
    w = end.tensor
    if w.tol is not None or w.array.size > MOST_AMPLITUDES or not has_small_tangents(w):
        return None
    with suppress(LimitError):
        if blocks := weight_spaces(w.matrix(w.kernel(*w.tangents())), w.dims, 2 * w.field.degree()):
            bases = [stack_rows(shortening_matrix(space) * space for space in spaces).T for spaces in blocks]
            moved, there = copy.copy(end), constant_curve(~g for g in bases)
            moved.tensor, moved.there, moved.back = (
                there.limit(w),
                end.there.then(there),
                constant_curve(bases).then(end.back),
            )
            moved.rounded = moved.tensor.rounded()
            return moved
    return None


def best_graded_bases(end: ConditionedTensor) -> tuple[ConditionedTensor, list[np.ndarray]]:
    """Return the tensor in the bases that show the most patterns of weights, and those patterns.

    Floats show their zeros only in the given bases.
    """
    ends = ([end] if end.given.tol is None else []) + [ConditionedTensor(end.given, as_it_is=True), _in_weight_spaces(end)]
    found = [(x, limit_patterns(x.tensor)) for x in ends if x]
    most = max(len(listed) for _, listed in found)
    return next(pair for pair in found if len(pair[1]) >= 0.8 * most)  # the patterns are drawn, so their number varies


# ------------------------------------------------------------
# Numerical searches for few terms, and what makes their results count.
#
# ALGORITHM: terms come from an eigenproblem, or from a fit. For an exact tensor they are made exact, or ball arithmetic
# proves that exact ones lie nearby. For floats they must be too small, or too well determined, to be on the way to a limit.
# A border rank is also sought through weights, and through images of algebras.
#
# REFERENCES: [LRA1993]_, [Rum2010]_, [Smi2013]_

JENNRICH = "the eigenvectors that its slices share (Jennrich's method)"
_FOUND = "a numerical search"
_MOST_WORK = 3e7  # amplitudes times terms
_STARTS_A_TRY = 3
_SOURCES_A_TRY = 3
_MOST_SOURCE = 70_000  # amplitudes
_SPARE = 3  # terms past those of a generic state


def expected_rank(dims: Axes) -> int:
    """Return the fewest terms that have as many parameters as the tensor."""
    return -(-math.prod(dims) // (sum(dims) - len(dims) + 1))


def eigenvector_terms(target: np.ndarray, noise: float) -> Iterator[Maps]:
    for groups in jennrich_groupings(target.shape):
        with suppress(np.linalg.LinAlgError):
            if maps := jennrich_terms(target, groups, noise, max(target.shape)):
                maps, residual = alternating_least_squares(target, maps, 1)
                if residual <= noise**0.25:
                    yield polish_sum(target, maps, noise / 100).maps


class TermSearch:
    """The numerical searches for few terms of one concise tensor, with seeds that count up."""

    def __init__(self, v: Amplitudes, border: bool) -> None:
        self.v, self.border, self.seeds = v, border, itertools.count(1)
        self.inexact = math.inf  # the fewest terms that were found numerically, and not made exact
        self.source = cache(lambda source: ConditionedTensor(v.like(source.tensor())._replace(tol=None), as_it_is=True))
        self.patterns = cache(lambda count: itertools.cycle(self.graded[1]))  # each round goes on where the last one ended
        self.sources = cache(lambda count: itertools.cycle(smoothable_algebras(count, len(v.dims))[1:]))

    @cached_property
    def end(self) -> ConditionedTensor:
        return condition_unless_sparse(self.v)

    @cached_property
    def equations(self) -> ImageEquations:
        return rounded_equations(None, self.end.tensor) if self.v.tol is None else ImageEquations(None, self.end.rounded)

    @cached_property
    def graded(self) -> tuple[ConditionedTensor, list[np.ndarray]]:
        return best_graded_bases(self.end)

    @cached_property
    def is_dense(self) -> bool:
        """Whether most amplitudes are nonzero, so that the terms of a generic rank have next to no chance of lying in a
        small field.
        """
        return bool(2 * self.end.tensor.support().sum() > self.v.array.size > 27)

    def _bound(self, terms: list[Curve], reason: str, end: ConditionedTensor | None = None) -> RankUpperBound:
        return bound_from_terms([term.then((end or self.end).back) for term in terms], self.v, reason)

    def by_eigenvectors(self) -> RankUpperBound | None:
        v = self.v
        if len(v.dims) == 3 and v.dims[1] < v.dims[2]:
            return None
        if v.tol is not None:
            found = eigenvector_terms(self.end.rounded, max(self.end.noise, 1e-13))
            maps = next(filter(None, (trusted_sum(self.end, maps) for maps in found)), None)
            return maps and self._bound(curve_to_terms(constant_curve(maps)), JENNRICH)  # type: ignore[return-value]
        for maps in eigenvector_terms(approximate_in_doubles(v), 1e-12) if v.field is QQ else ():
            if curve := rational_terms(v, maps):
                return RankUpperBound(maps[0].shape[1], JENNRICH, curve_to_terms(curve).copy)
        return None

    def _as_given(self, maps: Maps) -> Curve | None:
        """Return the terms as small fractions in the given bases, as unique terms most often are; or None."""
        factor = power_of_two_scale(self.v) / power_of_two_scale(self.end.tensor)
        back = self.end.back.scaled(factor).over(CDF).matrices()
        return rational_terms(self.v, [g.numpy() @ h for g, h in zip(back, maps, strict=True)])

    def _finished(self, maps: Maps, effort: int) -> RankUpperBound | None:
        count, tensor = maps[0].shape[1], self.end.tensor
        if self.v.tol is not None:
            return self._bound(curve_to_terms(constant_curve(maps)), _FOUND)
        if self.v.field is QQ and (curve := self._as_given(maps)):
            return self._bound(curve_to_terms(curve), f"{_FOUND}, made exact", ConditionedTensor(self.v, as_it_is=True))
        is_proved = has_solution_nearby(None, tensor, maps)
        if not (is_proved and self.is_dense) and (
            curve := simple_exact_solution(None, tensor, None, maps, next(self.seeds), effort)
        ):
            return self._bound([term for term in curve_to_terms(curve) if all(term.matrices())], f"{_FOUND}, made exact")
        if is_proved:
            return implicit_sum_bound(count, f"{_FOUND} found terms, and {BANACH}", tensor, maps, self.end.back)
        self.inexact = min(self.inexact, count)
        return None

    def _sums(self, count: int, starts: int) -> Iterator[Maps]:
        is_large = count * sum(self.v.dims) > MOST_UNKNOWNS / 3
        for _ in range(-(-starts // 4) if is_large else starts):
            if maps := solve_from_random_start(self.equations, (count,) * len(self.v.dims), next(self.seeds), self.end):
                yield maps

    def sums(self, lower: int, upper: int, tries: int) -> Iterator[RankUpperBound]:
        """Yield sums of ever fewer than ``upper`` terms.

        It tries ``lower``, and then halves the range in which the fits begin to work.
        """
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

    def _by_weights(self, count: int, tries: int) -> RankUpperBound | None:
        end, listed = self.graded
        w = end.tensor
        for asked in itertools.islice(self.patterns(count), min(4 * tries, tries * len(listed))):
            equations = rounded_equations(None, w, asked) if w.tol is None else ImageEquations(None, end.rounded, asked)
            if maps := solve_from_random_start(equations, (count,) * len(w.dims), next(self.seeds), end):
                if (
                    curve := constant_curve(maps)
                    if w.tol
                    else simple_exact_solution(None, w, asked, maps, next(self.seeds), 1)
                ):
                    terms = [term for term in curve_to_terms(curve) if all(term.matrices())]
                    scaling = shrinking_curve(sum_terms(terms, w)[0], w, asked)
                    reason = f"{_FOUND} for terms in powers of epsilon" + (", made exact" if w.tol is None else "")
                    return self._bound([term.then(scaling) for term in terms], reason, end)
                if has_solution_nearby(None, w, maps, asked):
                    reason = f"{_FOUND} found terms in powers of epsilon, and {BANACH}"
                    return implicit_sum_bound(count, reason, w, None, end.back)
        return None

    def _by_algebras(self, count: int, tries: int) -> RankUpperBound | None:
        n = len(self.v.dims)
        if not is_search_affordable((count,) * n, self.v.dims) or count**n > _MOST_SOURCE:
            return None
        for source in itertools.islice(self.sources(count), min(_SOURCES_A_TRY, count - 1) * tries):
            maps = fit_image_maps(self.source(source), self.end, seed := next(self.seeds))
            if maps and (curve := curve_from_fit(self.source(source), self.end, maps, seed, int(tries > 2))):
                reason = f"{_FOUND} for an image of an algebra of points that meet"
                reason += ", made exact" if self.v.tol is None else ""
                return bound_from_terms([term.then(curve) for term in source.terms()], self.v, reason)
        return None

    def limits(self, lower: int, upper: int, tries: int) -> Iterator[RankUpperBound]:
        """Yield sums of ever fewer than ``upper`` terms in epsilon."""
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
