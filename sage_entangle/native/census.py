"""One shard of a census: the states with a given prefix, one from each orbit of a group of symmetries.

A state is a word over an alphabet of coefficients. The group permutes each party's basis, scales basis
vectors by the units that keep the alphabet, and permutes parties of equal dimension.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sage_entangle.native._backend import backend
from sage_entangle.native.certified import integer_nullities
from sage_entangle.native.jobs import check_stop
from sage_entangle.native.plans import Dims, Family, cached_plan

_MAX_TABLE = 2**24  # entries in the table of the group; past it, a subgroup serves
CensusTally = dict[tuple[int, ...], tuple[int, tuple[int, ...]]]  # invariants: (number of states, one of them)


class CensusGroup(NamedTuple):
    """A group of symmetries of the words of a census, given by the kinds of move that it allows."""

    dims: Dims
    bases: str  # how a party's basis is permuted: "symmetric", "cyclic" or "fixed"
    torus: bool  # whether units scale single basis vectors, or only the whole state
    orders: tuple[Dims, ...]  # of the parties
    powers: tuple[tuple[int, ...], ...]  # what each power of the generating unit makes of each letter

    def order(self) -> int:
        moves = {"symmetric": lambda d: math.factorial(min(d, 20)), "cyclic": int, "fixed": lambda d: 1}[self.bases]
        free = 1 + self.torus * (sum(self.dims) - len(self.dims))
        return math.prod(map(moves, self.dims)) * len(self.powers) ** free * len(self.orders)


def largest_group(dims: Dims, orders: Sequence[Dims], powers: Sequence[Sequence[int]]) -> CensusGroup:
    """Return the largest group of symmetries whose table stays within the limit on its size."""
    options = itertools.product(("symmetric", "cyclic", "fixed"), (True, False), (tuple(orders), (orders[0],)))
    groups = [CensusGroup(dims, *option, tuple(map(tuple, powers))) for option in options]
    return max((g for g in groups if g.order() * math.prod(dims) <= _MAX_TABLE), key=CensusGroup.order, default=groups[-1])


@lru_cache(maxsize=1)
def _group_tables(group: CensusGroup) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    units, size = len(group.powers), math.prod(group.dims)
    source, scalar = np.zeros((units, 1), dtype=np.int32), np.arange(units, dtype=np.int32)[:, None]
    for d in group.dims:
        shifts = range(d if group.bases == "cyclic" else 1)
        moves = itertools.permutations(range(d)) if group.bases == "symmetric" else (np.roll(range(d), k) for k in shifts)
        scalings = itertools.product([0], *[range(units if group.torus else 1)] * (d - 1))
        local = np.array(list(itertools.product(moves, scalings)), dtype=np.int32)
        source = (d * source[:, None, :, None] + local[None, :, 0, None, :]).reshape(len(source) * len(local), -1)
        scalar = (scalar[:, None, :, None] + local[None, :, 1, None, :]).reshape(source.shape) % units
    grid = np.arange(size).reshape(group.dims)
    swaps = [grid.transpose([j - 1 for j in order]).ravel() for order in group.orders]
    shuffled = np.random.default_rng(0).permutation(len(source) * len(swaps))  # so that a lowering element comes early
    source, scalar = (np.concatenate([table[:, swap] for swap in swaps])[shuffled] for table in (source, scalar))
    return np.ascontiguousarray(source), np.ascontiguousarray(scalar), np.array(group.powers, dtype=np.int32)


def shard_orbits(group: CensusGroup, prefix: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Return the least word and the size of each orbit whose least word starts with ``prefix``."""
    return backend().least_words(*_group_tables(group), prefix, check_stop)


def tally_orbits(invariants: Sequence[Sequence[int]], words: np.ndarray, sizes: np.ndarray) -> CensusTally:
    """Return for each row of invariants the total size of the orbits that have it, and the first of their words."""
    tally: CensusTally = {}
    for row, word, size in zip(map(tuple, invariants), words.tolist(), sizes.tolist(), strict=True):
        count, first = tally.get(row) or (0, tuple(word))
        tally[row] = (count + size, first)
    return tally


def shard_tally(
    group: CensusGroup, prefix: Sequence[int], families: tuple[Family, ...], values: Sequence[int], characteristic: int
) -> CensusTally:
    """Count the states in the orbits whose least word starts with ``prefix``, grouped by the invariants of that word.

    The letters of a word stand for the amplitudes in ``values``.
    """
    words, sizes = shard_orbits(group, prefix)
    states = np.array(values, dtype=np.int64)[words]
    return tally_orbits(integer_nullities(cached_plan(group.dims, families), states, characteristic).tolist(), words, sizes)
