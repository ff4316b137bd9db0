"""The rank of a sum of few terms, straight from an array of machine numbers. It takes a few eigenproblems and no more.

ALGORITHM: Jennrich's method finds the terms. If their vectors are independent on each of two groups of parties, the rank
across the cut at one group is their number, so no sum is shorter. Integers are checked exactly.

REFERENCES: [LRA1993]_
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from sage.all import GF, QQ

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.multilinear.arrays import Axes, Maps, unfolded
from sage_entangle.multilinear.curves import Curve, constant
from sage_entangle.multilinear.cuts import parties, rest
from sage_entangle.multilinear.matrices import singular_values
from sage_entangle.multilinear.terms import column_products, columns
from sage_entangle.numerics.equations import Equations
from sage_entangle.numerics.simple_entries import convergents
from sage_entangle.numerics.sum_fit import alternated, by_eigenvectors, groupings

_FEWEST, _MOST = 200, 300_000  # amplitudes; the general methods are quick on fewer, and more need a deadline
_LONGEST = 256  # side of a slice
_CLEARANCE = 100
_PRIME = 65521


class Independent(NamedTuple):
    rank: int
    lower_reason: str
    terms: Callable[[], list[Curve]]
    residual: float | None = None


def _sides(maps: Maps, groups: Sequence[Axes]) -> Maps:
    return [column_products([maps[k] for k in group], maps[0]) for group in groups[1:]]


def _integers(array: np.ndarray, maps: Maps, groups: Sequence[Axes]) -> tuple[Maps, int] | None:
    """Integer vectors whose terms add up to a multiple of the array, and its factor."""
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
    if Equations(None, factor * array).error([g.astype(float) for g in found]).any() or not all(
        g.any(0).all() for g in found
    ):
        return None
    is_full = all(matrix(GF(_PRIME), (g % _PRIME).tolist()).rank() == g.shape[1] for g in _sides(found, groups))
    return (found, factor) if is_full else None


def _is_clear(array: np.ndarray, maps: Maps, groups: Sequence[Axes], tol: float, ceiling: float) -> bool:
    """No error within the tolerance may bring two eigenvalues together, as in a limit, or lower the rank across the cut."""
    units, count = [g / np.linalg.norm(g, axis=0) for g in maps], maps[0].shape[1]
    first = column_products([units[k] for k in groups[0]], maps[0])
    apart = math.sqrt(max(0, 1 - abs(np.triu(first.conj().T @ first, 1)).max() ** 2 - 1e-14))
    spread = math.prod(singular_values(g)[-1] for g in _sides(units, groups))
    if apart * spread * min(1, np.prod([np.linalg.norm(g, axis=0) for g in maps], axis=0).min()) <= _CLEARANCE * tol:
        return False
    rows = unfolded(array, groups[1])
    return bool(np.linalg.eigvalsh(rows @ rows.conj().T)[-count] > max(ceiling, 1e-7) ** 2)


def is_candidate(dims: Axes) -> bool:
    """Pencils are left to their own method."""
    dims = tuple(d for d in dims if d > 1)
    return _FEWEST <= math.prod(dims) <= _MOST and (len(dims) > 3 or (len(dims) == 3 and min(dims) > 2))


def independent_terms(array: np.ndarray, tol: float | None = None, ceiling: float = 0) -> Independent | None:
    """For integers, or for floats of norm 1 with their tolerance and the largest plausible one."""
    array = array.astype(float) if tol is None else array if array.imag.any() else array.real
    for groups in groupings(array.shape):
        if max(math.prod(array.shape[k] for k in group) for group in groups) > _LONGEST:
            continue
        if not (maps := by_eigenvectors(array, groups, max(tol or 0, 1e-13), 3)):
            continue
        maps, residual = alternated(array, maps, 3, min(tol or 1, 1e-12) / 100)
        count = maps[0].shape[1]
        cut = "a local rank" if len(groups[1]) == 1 else f"the rank across {parties(groups[1], rest(groups[1], array.ndim))}"
        if tol is None and (exact := _integers(array, maps, groups)):
            vectors, c = exact[0], QQ((1, exact[1]))
            return Independent(count, f"{cut} is {count}", lambda: columns(constant(vectors).scaled(c)))  # noqa: B023
        if tol is not None and residual <= tol and _is_clear(array, maps, groups, tol, ceiling):
            return Independent(count, f"{cut} is {count}", lambda: columns(constant(maps)), residual)  # noqa: B023
    return None
