"""Generic ranks of a state with polynomial amplitudes, from its ranks at enough points modulo enough primes.

A minor with k rows has at most k times the degrees of the amplitudes. If it vanishes modulo p on a grid with a point for
each monomial that it could have, all its coefficients do. Those are at most its maximum where each parameter has modulus
1, which Hadamard's bound limits.
"""

import itertools
import random
from collections.abc import Iterator, Sequence

import numpy as np

from sage_entangle.aliases import Field, Polynomial
from sage_entangle.native import certified
from sage_entangle.native.plans import Plan
from sage_entangle.ranks import _torus, modular

_MOST_IMAGES = 2**16  # past this, elimination is usually the quicker way
_MOST_PRODUCTS = 2**26  # images times terms
_CHUNK = 512


def _grid(exponents: np.ndarray, rows: int) -> np.ndarray | None:
    """The exponents that a minor with this many rows could have, or None if they are too many."""
    grid, total = np.zeros((1, 0), dtype=np.int64), rows * int(exponents.sum(axis=1).max())
    for degree in exponents.max(axis=0).tolist():
        counts = np.minimum(min(rows * degree, _MOST_IMAGES), total - grid.sum(axis=1)) + 1
        if counts.sum() > _MOST_IMAGES:
            return None
        last = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        grid = np.column_stack([np.repeat(grid, counts, axis=0), last])
    return grid


class _Terms:
    """The terms of all amplitudes in a row, without the parameters that do not matter."""

    def __init__(self, plan: Plan, amplitudes: Sequence[Polynomial]) -> None:
        self.size, self.support = plan.size, [k for k, f in enumerate(amplitudes) if f]
        terms = [list(amplitudes[k].monomial_coefficients().items()) for k in self.support]
        self.ends = list(itertools.accumulate(map(len, terms), initial=0))
        self.coefficients = [c for own in terms for _, c in own]
        exponents = np.array([list(e) for own in terms for e, _ in own], dtype=np.int64)
        exponents = np.delete(exponents, _torus.idle_parameters(plan.dims, amplitudes), axis=1)
        self.exponents = exponents - exponents.min(axis=0)

    def values(self, coefficients: list[int], points: np.ndarray, p: int) -> np.ndarray:
        """The state at each of these points, modulo a prime below 2^31."""
        terms = np.tile(np.array(coefficients, dtype=np.int64), (len(points), 1))
        for x, exponents in zip(points.T, self.exponents.T, strict=True):
            powers = np.ones((len(points), exponents.max() + 1), dtype=np.int64)
            for k in range(1, powers.shape[1]):
                powers[:, k] = powers[:, k - 1] * x % p
            terms = terms * powers[:, exponents] % p
        states = np.zeros((len(points), self.size), dtype=np.int64)
        states[:, self.support] = np.add.reduceat(terms, self.ends[:-1], axis=1)
        return states


def nullities(field: Field, amplitudes: Sequence[Polynomial], plan: Plan) -> list[int] | None:
    """The generic nullities over a field of constants, or None where this method does not apply or would be slow."""
    p = int(field.characteristic())
    if not (certified.lanes_for(plan) and modular.applies(field) and p < 2**certified.LANE_BITS and any(amplitudes)):
        return None
    terms, rows = _Terms(plan, amplitudes), int(plan.columns.max())
    if (grid := _grid(terms.exponents, rows)) is None or 0 < p <= grid.max(initial=0):
        return None
    if p:
        height, images = 0.0, iter([(p, list(map(int, terms.coefficients)))])
    else:
        numbers = modular.Integers(field, terms.coefficients)
        height = numbers.height(itertools.starmap(slice, itertools.pairwise(terms.ends)))
        images = numbers.images(certified.primes(plan))
    count = len(grid) * (1 + rows * height // certified.LANE_BITS)
    if count > _MOST_IMAGES or count * len(terms.coefficients) > _MOST_PRODUCTS:
        return None

    def reductions() -> Iterator[certified.Reduction]:
        chance = random.Random(0)
        for q, coefficients in images:
            points = np.empty_like(grid)
            for j, steps in enumerate(grid.T):
                points[:, j] = np.array(chance.sample(range(q), steps.max() + 1))[steps]
            for start, stop in itertools.pairwise([0, *range(1, len(grid), _CHUNK), len(grid)]):
                yield certified.Reduction(q, terms.values(coefficients, points[start:stop], q), stop == len(grid))

    return certified.certify(plan, reductions(), height).tolist()
