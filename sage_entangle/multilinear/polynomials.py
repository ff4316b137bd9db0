"""Polynomial invariants: copies of a tensor whose indices are antisymmetrised in groups, and their values modulo a prime."""

import itertools
import math
from collections.abc import Hashable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from sage.all import GF, previous_prime

from sage_entangle.arithmetic.factoring import roots_in_field
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.networks import MOST_MODULUS, Contraction, contracted, planned

_MOST_DEGREE = 12
_MOST_DIMENSION = 5


@cache
def _alternating(d: int) -> np.ndarray:
    symbol = np.zeros((d,) * d, dtype=np.int64)
    for order in itertools.permutations(range(d)):
        symbol[order] = (-1) ** sum(a > b for a, b in itertools.combinations(order, 2))
    return symbol


class Invariant(NamedTuple):
    degree: int
    groups: list[list[list[int]]]  # for each axis, the groups of copies
    plan: Contraction

    def __call__(self, v: np.ndarray, modulus: int | None = None) -> complex:
        symbols = [_alternating(len(group)).astype(v.dtype) for groups in self.groups for group in groups]
        return contracted(self.plan, [v] * self.degree + symbols, modulus)

    def __str__(self) -> str:
        axes = ("|".join("".join(chr(ord("a") + k) for k in group) for group in groups) for groups in self.groups)
        return f"[{' '.join(f'@{axis}:{text}' for axis, text in enumerate(axes))}]"


def grouped(dims: tuple[int, ...], groups: list[list[list[int]]], most_work: float = math.inf) -> Invariant | None:
    degree = dims[0] * len(groups[0])
    copies = [[(axis, k) for axis in range(len(dims))] for k in range(degree)]
    symbols = [[(axis, k) for k in group] for axis in range(len(dims)) for group in groups[axis]]
    sizes: dict[Hashable, int] = {label: dims[label[0]] for labels in copies for label in labels}
    plan = planned(copies + symbols, sizes, most_work)
    return plan and Invariant(degree, groups, plan)


@lru_cache(maxsize=256)
def _sampled(dims: tuple[int, ...], degree: int, count: int, most_work: float) -> list[Invariant]:
    rng, found = np.random.default_rng(degree), {}
    for _ in range(2 * count):
        # Axes that share their groups keep the network narrow.
        orders = [np.arange(degree), *(rng.permutation(degree) for _ in range(rng.integers(2, 5)))]
        choices = rng.permutation(np.resize(rng.permutation(len(orders)), len(dims)))
        groups = [sorted(np.sort(orders[k].reshape(-1, d)).tolist()) for k, d in zip(choices, dims, strict=True)]
        if str(groups) not in found and (invariant := grouped(dims, groups, most_work)):
            found[str(groups)] = invariant
        if len(found) == count:
            break
    return list(found.values())


def has_invariants(dims: tuple[int, ...], thorough: bool) -> bool:
    """Of a degree within reach."""
    return math.lcm(*dims) <= (_MOST_DEGREE if thorough else 6) and max(dims) <= _MOST_DIMENSION


def some_invariants(dims: tuple[int, ...], thorough: bool) -> Iterator[Invariant]:
    """A seeded sample, by rising degree."""
    step = math.lcm(*dims)
    for degree in range(step, (_MOST_DEGREE if thorough else 6) + 1, step):
        yield from _sampled(dims, degree, *((16, 3e7) if thorough else (4, 1e6)))


def residues(v: Amplitudes, w: Amplitudes) -> tuple[int, np.ndarray, np.ndarray]:
    """A prime, and the images of both tensors under one homomorphism to its field."""
    coordinates = {x: x.list() for x in itertools.chain(v.array.flat, w.array.flat)}
    polynomial, p = v.field.polynomial(), MOST_MODULUS
    denominator = math.lcm(polynomial.monic().denominator(), *{c.denominator() for row in coordinates.values() for c in row})
    while True:
        p = previous_prime(p)
        if denominator % p and (roots := roots_in_field(polynomial.monic().change_ring(GF(p)))):
            break
    powers = [roots[0] ** k for k in range(v.field.degree())]
    values = {x: int(sum(GF(p)(c) * power for c, power in zip(row, powers, strict=True))) for x, row in coordinates.items()}
    first, second = (np.array([values[x] for x in t.array.flat]).reshape(t.array.shape) for t in (v, w))
    return int(p), first, second
