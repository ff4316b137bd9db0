"""Upper bounds that need no search: from slices, from the format, and for a sum of few independent terms."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from sage.all import GF, QQ

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes, Maps, matrix_singular_values, unfold
from sage_entangle.multilinear.curves import Curve, constant_curve, product_curve
from sage_entangle.multilinear.cuts import other_axes, party_placeholders
from sage_entangle.multilinear.terms import (
    RankUpperBound,
    bound_from_terms,
    column_products,
    curve_to_terms,
    entangled_core,
    fibre_upper_bound,
    implicit_sum_bound,
)
from sage_entangle.numerics.exactness import convergents
from sage_entangle.numerics.fitting import ImageEquations
from sage_entangle.numerics.image_search import ConditionedTensor
from sage_entangle.numerics.sum_fit import alternating_least_squares, jennrich_groupings, jennrich_terms
from sage_entangle.questions.rank.search import expected_rank
from sage_entangle.tensors.tensor import format_name

# ------------------------------------------------------------
# Upper bounds for a concise tensor that need no search: from its slices, and from its format.
#
# ALGORITHM: fixing basis vectors of some parties leaves slices, whose terms add up. If the derivative of the sums of r terms
# is onto at one point, they are dense, so r bounds every border rank of the format.
#
# REFERENCES: [HEB2004]_, [AOP2009]_

_MOST_SLICES = 4096
_MOST_WORK = 20_000_000  # amplitudes, over all sets of parties
_MOST_DENSE = 1400  # amplitudes
_PRIME = 65521


def _nonzero_slices(v: Amplitudes, axes: Sequence[int]) -> Iterator[tuple[dict[int, int], np.ndarray]]:
    others = other_axes(tuple(axes), len(v.dims))
    for label in np.argwhere(v.support().any(axis=tuple(axes))):
        fixed = dict(zip(others, map(int, label), strict=True))
        yield fixed, v.array[tuple(fixed.get(k, slice(None)) for k in range(len(v.dims)))]


def _slice_terms(v: Amplitudes, axes: Axes) -> list[Curve]:
    terms, gain = [], math.sqrt(v.dims[-1] / v.array.size)  # what is dropped from all slices stays within the tolerance
    for fixed, part in _nonzero_slices(v, axes):
        if v.rank(unfold(part, [0]), gain):
            core = entangled_core(v.holding(part)._replace(tol=v.tol and v.tol * gain))
            kets = [((k,), constant_curve([np.eye(v.dims[k], 1, -index, dtype=int)])) for k, index in fixed.items()]
            terms += [
                product_curve([(axes, term), *kets]) for term in core.lift_terms(fibre_upper_bound(core.tensor).terms())
            ]
    return terms


def _slice_term_counts(v: Amplitudes) -> Iterator[tuple[int, Axes]]:
    """Yield how many terms the slices on two parties have, and those on more if all are product states, with the axes.

    Floats only pick the parties.
    """
    array, n, noise = v.rounded(), len(v.dims), max(1e-12, (v.tol or 0) * math.sqrt(v.dims[-1] / v.array.size))

    def ranks(axes: Axes, axis: int) -> np.ndarray:
        order = [*other_axes(axes, n), axis, *(k for k in axes if k != axis)]
        stack = array.transpose(order).reshape(-1, v.dims[axis], math.prod(v.dims[k] for k in axes) // v.dims[axis])
        return (np.linalg.svd(stack, compute_uv=False) > noise).sum(axis=1)

    pairs = list(itertools.combinations(range(n), 2))[-max(10, _MOST_WORK // (20 * array.size)) :]
    found = {axes: ranks(axes, axes[0]) for axes in pairs}
    yield from ((int(each.sum()), axes) for axes, each in found.items())
    apart = {axes for axes, each in found.items() if each.max() == 1}
    sets: list[Axes] = sorted(apart)
    for axes in itertools.islice(sets, _MOST_WORK // (10 * array.size)):  # the list grows meanwhile
        for larger in ((*axes, k) for k in range(axes[-1] + 1, n) if all((j, k) in apart for j in axes)):
            if (each := ranks(larger, larger[-1])).max() == 1:
                sets.append(larger)
                yield int(each.sum()), larger


def _fewest_slice_terms(v: Amplitudes, known: int) -> list[Curve] | None:
    if v.array.size > 4 * _MOST_SLICES * v.dims[-1] * v.dims[-2]:
        return None
    count, axes = min(_slice_term_counts(v))
    return _slice_terms(v, axes) if count < known and count * v.array.size <= _MOST_WORK else None


def slice_bounds(v: Amplitudes, end: ConditionedTensor | None, known: int) -> Iterator[RankUpperBound]:
    """Yield an upper bound below the known one from the Schmidt decompositions of slices, in the given bases or in those
    of ``end``.
    """
    if (terms := _fewest_slice_terms(end.tensor if end else v, known)) and len(terms) < known:
        terms = [term.then(end.back) for term in terms] if end else terms
        yield bound_from_terms(terms, v, "the Schmidt decompositions of its slices" + (" in a reduced basis" if end else ""))


def generic_border_bounds(v: Amplitudes, known: int) -> Iterator[RankUpperBound]:
    """Yield the border rank of a generic state as an upper bound.

    A rank modulo a prime is at most that over the integers.
    """
    rng, size = np.random.default_rng(0), v.array.size
    for count in range(max(expected_rank(v.dims), *v.dims), known) if size <= _MOST_DENSE else ():
        maps = [rng.integers(-20, 21, (d, count)) for d in v.dims]
        if matrix(GF(_PRIME), ImageEquations(None, v.array).jacobian(maps) % _PRIME).rank() == size:
            said = f"the derivative of the sums of {count} terms is onto at one point, so by the theorem on dominant maps"
            yield implicit_sum_bound(count, f"{said} every state of {format_name(v.dims)} is a limit of them", v)
            return


# ------------------------------------------------------------
# The rank of a sum of few terms, straight from an array of machine numbers. It takes a few eigenproblems and no more.
#
# ALGORITHM: Jennrich's method finds the terms. If their vectors are independent on each of two groups of parties, the rank
# across the cut at one group is their number, so no sum is shorter. Integers are checked exactly.
#
# REFERENCES: [LRA1993]_

_FEWEST, _MOST = 200, 300_000  # amplitudes; the general methods are quick on fewer, and more need a deadline
_LONGEST = 256  # side of a slice
_CLEARANCE = 100


class IndependentSum(NamedTuple):
    """A sum of terms whose vectors are independent, so that their number is the rank."""

    rank: int
    lower_reason: str
    terms: Callable[[], list[Curve]]
    residual: float | None = None


def _group_vectors(maps: Maps, groups: Sequence[Axes]) -> Maps:
    return [column_products([maps[k] for k in group], maps[0]) for group in groups[1:]]


def _integer_vectors(array: np.ndarray, maps: Maps, groups: Sequence[Axes]) -> tuple[Maps, int] | None:
    """Return integer vectors whose terms add up to a multiple of the array, and the factor; None if none are found."""
    found, last = [], maps[-1]
    for g in maps[:-1]:
        pivots = g[abs(g).argmax(axis=0), np.arange(g.shape[1])]
        if (fractions := convergents(g / pivots, 10**4)) is None:
            return None
        common = np.lcm.reduce(fractions[1], axis=0)  # an overflow would only fail the check below
        found.append(fractions[0] * (common // fractions[1]))
        last = last * pivots / common
    if (fractions := convergents(last, 10**4)) is None or not (factor := int(np.lcm.reduce(fractions[1].ravel()))) > 0:
        return None
    found.append(fractions[0] * (factor // fractions[1]))
    largest = math.prod(int(abs(g).max()) for g in found) * last.shape[1]
    if max(largest, factor * int(abs(array).max())) >= 2**52:  # below this, doubles add and multiply integers exactly
        return None
    if ImageEquations(None, factor * array).error([g.astype(float) for g in found]).any() or not all(
        g.any(0).all() for g in found
    ):
        return None
    is_full = all(matrix(GF(_PRIME), (g % _PRIME).tolist()).rank() == g.shape[1] for g in _group_vectors(found, groups))
    return (found, factor) if is_full else None


def _is_robust_sum(array: np.ndarray, maps: Maps, groups: Sequence[Axes], tol: float, ceiling: float) -> bool:
    """Return whether no error within the tolerance can bring two eigenvalues together, as in a limit, or lower the rank
    across the cut.
    """
    units, count = [g / np.linalg.norm(g, axis=0) for g in maps], maps[0].shape[1]
    first = column_products([units[k] for k in groups[0]], maps[0])
    apart = math.sqrt(max(0, 1 - abs(np.triu(first.conj().T @ first, 1)).max() ** 2 - 1e-14))
    spread = math.prod(matrix_singular_values(g)[-1] for g in _group_vectors(units, groups))
    if apart * spread * min(1, np.prod([np.linalg.norm(g, axis=0) for g in maps], axis=0).min()) <= _CLEARANCE * tol:
        return False
    rows = unfold(array, groups[1])
    return bool(np.linalg.eigvalsh(rows @ rows.conj().T)[-count] > max(ceiling, 1e-7) ** 2)


def suits_jennrich(dims: Axes) -> bool:
    """Return whether the format is worth a try of ``independent_terms``. Pencils are left to their own method."""
    dims = tuple(d for d in dims if d > 1)
    return _FEWEST <= math.prod(dims) <= _MOST and (len(dims) > 3 or (len(dims) == 3 and min(dims) > 2))


def independent_terms(array: np.ndarray, tol: float | None = None, ceiling: float = 0) -> IndependentSum | None:
    """Return a sum of independent terms, or None.

    The array holds integers, or floats of norm 1 with their tolerance and the largest plausible one.
    """
    array = array.astype(float) if tol is None else array if array.imag.any() else array.real
    for groups in jennrich_groupings(array.shape):
        if max(math.prod(array.shape[k] for k in group) for group in groups) > _LONGEST:
            continue
        if not (maps := jennrich_terms(array, groups, max(tol or 0, 1e-13), 3)):
            continue
        maps, residual = alternating_least_squares(array, maps, 3, min(tol or 1, 1e-12) / 100)
        count = maps[0].shape[1]
        cut = (
            "a local rank"
            if len(groups[1]) == 1
            else f"the rank across {party_placeholders(groups[1], other_axes(groups[1], array.ndim))}"
        )
        if tol is None and (exact := _integer_vectors(array, maps, groups)):
            vectors, c = exact[0], QQ((1, exact[1]))
            return IndependentSum(count, f"{cut} is {count}", lambda: curve_to_terms(constant_curve(vectors).scaled(c)))  # noqa: B023
        if tol is not None and residual <= tol and _is_robust_sum(array, maps, groups, tol, ceiling):
            return IndependentSum(count, f"{cut} is {count}", lambda: curve_to_terms(constant_curve(maps)), residual)  # noqa: B023
    return None
