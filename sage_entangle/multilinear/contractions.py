"""Invariants that contract copies of a tensor: with antisymmetric symbols, or with its conjugate."""

import itertools
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from sage.all import GF, previous_prime

from sage_entangle.aliases import Scalar
from sage_entangle.arithmetic.factoring import roots_in_field
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes
from sage_entangle.multilinear.cuts import bipartitions, party_placeholders

# ------------------------------------------------------------
# Full contractions of tensor networks, planned so that no intermediate tensor is large.

_MOST_ENTRIES = 2**19  # of an intermediate tensor; sums of this many products of two residues fit in 63 bits
_MOST_MODULUS = 2**22


class ContractionStep(NamedTuple):
    first: int
    second: int
    axes: tuple[list[int], list[int]]


class ContractionPlan(NamedTuple):
    steps: list[ContractionStep]  # each appends its result to the list of tensors
    work: int  # multiplications
    terms: int  # the lengths of the sums, added over the steps; this bounds the rounding error


def _plan_contraction(
    nodes: Sequence[Sequence[Hashable]], sizes: Mapping[Hashable, int], most_work: float
) -> ContractionPlan | None:
    """Return a greedy order for contracting a network in which each label occurs twice, or None if it is too costly or
    not connected.
    """
    live = {k: list(labels) for k, labels in enumerate(nodes)}
    steps: list[ContractionStep] = []
    work = terms = 0

    def size(labels: Sequence[Hashable] | set[Hashable]) -> int:
        return math.prod(sizes[x] for x in labels)

    while len(live) > 1:
        sets = {k: set(labels) for k, labels in live.items()}
        pairs = [(a, b) for a, b in itertools.combinations(live, 2) if sets[a] & sets[b]]
        if not pairs:
            return None
        a, b = min(pairs, key=lambda p: size(sets[p[0]] ^ sets[p[1]]) - size(sets[p[0]]) - size(sets[p[1]]))
        left, right = live.pop(a), live.pop(b)
        shared = [x for x in left if x in right]
        rest = live[len(nodes) + len(steps)] = [x for x in left + right if x not in shared]
        steps.append(ContractionStep(a, b, ([left.index(x) for x in shared], [right.index(x) for x in shared])))
        work, terms = work + size(rest) * size(shared), terms + size(shared) + 4
        if max(size(rest), size(shared)) > _MOST_ENTRIES or work > most_work:
            return None
    return ContractionPlan(steps, work, terms)


def contract_network(plan: ContractionPlan, tensors: Sequence[np.ndarray], modulus: int | None = None) -> complex:
    """Return the value of the network, a number of the tensors' own kind."""
    live = dict(enumerate(tensors))
    for number, (a, b, axes) in enumerate(plan.steps, len(tensors)):
        product = np.tensordot(live.pop(a), live.pop(b), axes)
        live[number] = product % modulus if modulus else product
    return np.asarray(live.popitem()[1]).item()


# ------------------------------------------------------------
# Polynomial invariants: copies of a tensor whose indices are antisymmetrised in groups, and their values modulo a prime.

_MOST_DEGREE = 12
_MOST_DIMENSION = 5


@cache
def _levi_civita(d: int) -> np.ndarray:
    symbol = np.zeros((d,) * d, dtype=np.int64)
    for order in itertools.permutations(range(d)):
        symbol[order] = (-1) ** sum(a > b for a, b in itertools.combinations(order, 2))
    return symbol


class PolynomialInvariant(NamedTuple):
    degree: int
    groups: list[list[list[int]]]  # for each axis, the groups of copies
    plan: ContractionPlan

    def __call__(self, v: np.ndarray, modulus: int | None = None) -> complex:
        symbols = [_levi_civita(len(group)).astype(v.dtype) for groups in self.groups for group in groups]
        return contract_network(self.plan, [v] * self.degree + symbols, modulus)

    def __str__(self) -> str:
        axes = ("|".join("".join(chr(ord("a") + k) for k in group) for group in groups) for groups in self.groups)
        return f"[{' '.join(f'@{axis}:{text}' for axis, text in enumerate(axes))}]"


def invariant_of_groups(
    dims: tuple[int, ...], groups: list[list[list[int]]], most_work: float = math.inf
) -> PolynomialInvariant | None:
    """Return the invariant that antisymmetrises these groups of copies on each axis, or None if it is too costly or not
    connected.
    """
    degree = dims[0] * len(groups[0])
    copies = [[(axis, k) for axis in range(len(dims))] for k in range(degree)]
    symbols = [[(axis, k) for k in group] for axis in range(len(dims)) for group in groups[axis]]
    sizes: dict[Hashable, int] = {label: dims[label[0]] for labels in copies for label in labels}
    plan = _plan_contraction(copies + symbols, sizes, most_work)
    return plan and PolynomialInvariant(degree, groups, plan)


@lru_cache(maxsize=256)
def _sample_of_degree(dims: tuple[int, ...], degree: int, count: int, most_work: float) -> list[PolynomialInvariant]:
    rng, found = np.random.default_rng(degree), {}
    for _ in range(2 * count):
        # Axes that share their groups keep the network narrow.
        orders = [np.arange(degree), *(rng.permutation(degree) for _ in range(rng.integers(2, 5)))]
        choices = rng.permutation(np.resize(rng.permutation(len(orders)), len(dims)))
        groups = [sorted(np.sort(orders[k].reshape(-1, d)).tolist()) for k, d in zip(choices, dims, strict=True)]
        if str(groups) not in found and (invariant := invariant_of_groups(dims, groups, most_work)):
            found[str(groups)] = invariant
        if len(found) == count:
            break
    return list(found.values())


def has_invariants(dims: tuple[int, ...], thorough: bool) -> bool:
    """Return whether the format may have polynomial invariants of a degree that is within reach."""
    return math.lcm(*dims) <= (_MOST_DEGREE if thorough else 6) and max(dims) <= _MOST_DIMENSION


def sample_invariants(dims: tuple[int, ...], thorough: bool) -> Iterator[PolynomialInvariant]:
    """Yield a seeded sample of polynomial invariants, by rising degree."""
    step = math.lcm(*dims)
    for degree in range(step, (_MOST_DEGREE if thorough else 6) + 1, step):
        yield from _sample_of_degree(dims, degree, *((16, 3e7) if thorough else (4, 1e6)))


def reduce_pair_mod_prime(v: Amplitudes, w: Amplitudes) -> tuple[int, np.ndarray, np.ndarray]:
    """Return a prime, and the images of both tensors under one homomorphism to its field."""
    coordinates = {x: x.list() for x in itertools.chain(v.array.flat, w.array.flat)}
    polynomial, p = v.field.polynomial(), _MOST_MODULUS
    denominator = math.lcm(polynomial.monic().denominator(), *{c.denominator() for row in coordinates.values() for c in row})
    while True:
        p = previous_prime(p)
        if denominator % p and (roots := roots_in_field(polynomial.monic().change_ring(GF(p)))):
            break
    powers = [roots[0] ** k for k in range(v.field.degree())]
    values = {x: int(sum(GF(p)(c) * power for c, power in zip(row, powers, strict=True))) for x, row in coordinates.items()}
    first, second = (np.array([values[x] for x in t.array.flat]).reshape(t.array.shape) for t in (v, w))
    return int(p), first, second


# ------------------------------------------------------------
# Contractions of copies of a tensor with as many copies of its conjugate, which local unitaries do not change.

Wiring = tuple[Axes, ...]  # for each axis, the conjugate that each copy is joined to
_MOST_CUTS = 200


class UnitaryInvariant(NamedTuple):
    name: str
    wiring: Wiring
    plan: ContractionPlan

    @property
    def copies(self) -> int:
        return len(self.wiring[0])

    def __call__(self, ket: np.ndarray, bra: np.ndarray, modulus: int | None = None) -> Scalar:
        return contract_network(self.plan, [ket] * self.copies + [bra] * self.copies, modulus)


@lru_cache(maxsize=4096)
def plan_wiring(dims: Axes, wiring: Wiring) -> ContractionPlan | None:
    copies = range(len(wiring[0]))
    kets = [[(axis, k) for axis in range(len(dims))] for k in copies]
    bras = [[(axis, order.index(k)) for axis, order in enumerate(wiring)] for k in copies]
    sizes: dict[Hashable, int] = {label: dims[label[0]] for labels in kets for label in labels}
    return _plan_contraction(kets + bras, sizes, 1e8)


def sample_wirings(n: int, thorough: bool) -> Iterator[Wiring]:
    # A different cyclic shift at each party sees what the marginals of an absolutely maximally entangled state cannot.
    for shifts in itertools.islice(itertools.permutations(range(1, n)), 6) if thorough and n <= 5 else ():
        yield tuple(tuple((k + shift) % n for k in range(n)) for shift in (0, *shifts))
    rng = np.random.default_rng(int(thorough))
    for _, copies in itertools.product(range(100 if thorough else 10), range(4, 9) if thorough else (3, 4)):
        # Axes that share their order keep the network narrow.
        orders = [tuple(range(copies)), *(tuple(rng.permutation(copies).tolist()) for _ in range(rng.integers(2, 5)))]
        yield tuple(orders[k] for k in rng.permutation(np.resize(np.arange(len(orders)), n)))


def wiring_name(wiring: Wiring) -> str:
    name = " ".join(f"@{axis}:" + "".join(chr(ord("a") + k) for k in order) for axis, order in enumerate(wiring))
    return f"the unitary invariant <{name}>"


def _named_wirings(n: int, thorough: bool) -> Iterator[tuple[str, Wiring]]:
    sets = list(itertools.islice(bipartitions(n, range(2, n // 2 + 1)), 0 if thorough else _MOST_CUTS))
    for (copies, power), J in itertools.product(((2, "square"), (3, "cube")), sets):
        shifted = tuple(tuple((k + (axis in J)) % copies for k in range(copies)) for axis in range(n))
        yield f"the trace of the {power} of the marginal of parties {party_placeholders(J)}", shifted
    for wiring in sample_wirings(n, thorough):
        yield wiring_name(wiring), wiring


def sample_unitary_invariants(dims: Axes, thorough: bool, most_work: float = 3e7) -> Iterator[UnitaryInvariant]:
    """Yield a seeded sample of unitary invariants: of at most four copies, or if ``thorough`` of up to eight."""
    for name, wiring in _named_wirings(len(dims), thorough):
        if (plan := plan_wiring(dims, wiring)) and plan.work <= most_work:
            yield UnitaryInvariant(name, wiring, plan)
