"""Contractions of copies of a tensor with as many copies of its conjugate, which local unitaries do not change."""

import itertools
from collections.abc import Hashable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Scalar
from sage_entangle.multilinear.arrays import Axes
from sage_entangle.multilinear.cuts import cuts, parties
from sage_entangle.multilinear.networks import Contraction, contracted, planned

Wiring = tuple[Axes, ...]  # for each axis, the conjugate that each copy is joined to
_MOST_CUTS = 200


class Invariant(NamedTuple):
    name: str
    wiring: Wiring
    plan: Contraction

    @property
    def copies(self) -> int:
        return len(self.wiring[0])

    def __call__(self, ket: np.ndarray, bra: np.ndarray, modulus: int | None = None) -> Scalar:
        return contracted(self.plan, [ket] * self.copies + [bra] * self.copies, modulus)


@lru_cache(maxsize=4096)
def plan_for(dims: Axes, wiring: Wiring) -> Contraction | None:
    copies = range(len(wiring[0]))
    kets = [[(axis, k) for axis in range(len(dims))] for k in copies]
    bras = [[(axis, order.index(k)) for axis, order in enumerate(wiring)] for k in copies]
    sizes: dict[Hashable, int] = {label: dims[label[0]] for labels in kets for label in labels}
    return planned(kets + bras, sizes, 1e8)


def wirings(n: int, thorough: bool) -> Iterator[Wiring]:
    # A different cyclic shift at each party sees what the marginals of an absolutely maximally entangled state cannot.
    for shifts in itertools.islice(itertools.permutations(range(1, n)), 6) if thorough and n <= 5 else ():
        yield tuple(tuple((k + shift) % n for k in range(n)) for shift in (0, *shifts))
    rng = np.random.default_rng(int(thorough))
    for _, copies in itertools.product(range(100 if thorough else 10), range(4, 9) if thorough else (3, 4)):
        # Axes that share their order keep the network narrow.
        orders = [tuple(range(copies)), *(tuple(rng.permutation(copies).tolist()) for _ in range(rng.integers(2, 5)))]
        yield tuple(orders[k] for k in rng.permutation(np.resize(np.arange(len(orders)), n)))


def name_of(wiring: Wiring) -> str:
    name = " ".join(f"@{axis}:" + "".join(chr(ord("a") + k) for k in order) for axis, order in enumerate(wiring))
    return f"the unitary invariant <{name}>"


def _named(n: int, thorough: bool) -> Iterator[tuple[str, Wiring]]:
    sets = list(itertools.islice(cuts(n, range(2, n // 2 + 1)), 0 if thorough else _MOST_CUTS))
    for (copies, power), J in itertools.product(((2, "square"), (3, "cube")), sets):
        shifted = tuple(tuple((k + (axis in J)) % copies for k in range(copies)) for axis in range(n))
        yield f"the trace of the {power} of the marginal of parties {parties(J)}", shifted
    for wiring in wirings(n, thorough):
        yield name_of(wiring), wiring


def contractions(dims: Axes, thorough: bool, most_work: float = 3e7) -> Iterator[Invariant]:
    """A seeded sample: of at most four copies, or if ``thorough`` of four to eight."""
    for name, wiring in _named(len(dims), thorough):
        if (plan := plan_for(dims, wiring)) and plan.work <= most_work:
            yield Invariant(name, wiring, plan)
