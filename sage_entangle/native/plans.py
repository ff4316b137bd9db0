"""Index plans: where each entry of a flattening or a stacked matrix sits among the amplitudes.

Write S_J for the column space of the flattening f_J, and U for the union of a family Q. Then m_Q is
the codimension in V_U of the sum of the spaces S_J (x) V_{U-J}: dim V_U less the rank of one *stacked
matrix*, whose rows are slices of the state.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

Dims = tuple[int, ...]
Part = tuple[int, ...]
Family = tuple[Part, ...]


@lru_cache(maxsize=2048)
def _small_positions(dims: Dims, part: Part, within: Part) -> np.ndarray:
    axes = [within.index(j) for j in part] + [k for k, j in enumerate(within) if j not in part]
    shape = [dims[j - 1] for j in within]
    table = np.arange(math.prod(shape), dtype=np.int32).reshape(shape).transpose(axes)
    return table.reshape(math.prod(dims[j - 1] for j in part), -1)


def index_table(dims: Dims, part: Part, within: Part | None = None) -> np.ndarray:
    """Return the flat index in V_within of each pair (index in V_part, index in the other parties)."""
    build = _small_positions if math.prod(dims) <= 2**14 else _small_positions.__wrapped__
    return build(dims, part, within or tuple(range(1, len(dims) + 1)))


def _part_offsets(dims: Dims, part: Part) -> np.ndarray:
    """Return the flat index of each basis vector of V_part, the other parties' indices being 0."""
    found = np.zeros(1, dtype=np.int32)
    for j in reversed(part):
        found = np.add.outer(np.arange(dims[j - 1], dtype=np.int32) * np.int32(math.prod(dims[j:])), found).ravel()
    return found


def flatten_part(array: np.ndarray, part: Part) -> np.ndarray:
    """Return the flattening of an array with one axis for each party; parties count from 1."""
    if array.size <= 2**10:
        return array.ravel()[index_table(array.shape, part)]
    moved = np.moveaxis(array, [j - 1 for j in part], range(len(part)))
    return moved.reshape(math.prod(moved.shape[: len(part)]), -1)


def family_union(family: Family) -> Part:
    return tuple(sorted(set().union(*family)))


class Stack(NamedTuple):
    """The stacked matrix of one family."""

    family: Family
    union: Part
    columns: int


class Plan:
    """All that the ranks of some families need to know of a format.

    A *split* is a part with its complement; they share one rank. The plan's ranks are those of its
    splits followed by those of its stacks.
    """

    def __init__(self, dims: Dims, families: Sequence[Family]) -> None:
        self.dims = dims
        self.size = math.prod(dims)
        self.parties = tuple(range(1, len(dims) + 1))
        self._dimensions: dict[Part, int] = {}
        self.stacks = [Stack(q, U, self.dimension(U)) for q, U in zip(families, map(family_union, families), strict=True)]
        self.splits: list[Part] = []  # the smaller side of each
        self.side: dict[Part, int] = {}  # twice the split's number, plus one for its larger side
        for stack in self.stacks:
            for part in (*stack.family, stack.union):
                if part not in self.side and part != self.parties:
                    small, large = sorted((part, self.complement(part)), key=self.dimension)
                    self.side[small], self.side[large] = 2 * len(self.splits), 2 * len(self.splits) + 1
                    self.splits.append(small)
        self.width = len(self.splits) + len(self.stacks)
        self.columns = np.array([stack.columns for stack in self.stacks], dtype=np.int64)

    def dimension(self, part: Part) -> int:
        if part not in self._dimensions:
            self._dimensions[part] = math.prod(self.dims[j - 1] for j in part)
        return self._dimensions[part]

    def complement(self, part: Part) -> Part:
        return tuple(j for j in self.parties if j not in part)

    def rank_bound(self, stack: Stack, split_ranks: Sequence[int]) -> int:
        """Return an upper bound on the rank of a stack: each of its spaces contains S_U."""
        rows = sum(split_ranks[self.side[J] // 2] * stack.columns // self.dimension(J) for J in stack.family)
        shared = int(any(split_ranks)) if stack.union == self.parties else split_ranks[self.side[stack.union] // 2]
        return min(stack.columns, rows - (len(stack.family) - 1) * shared)

    def fills(self, stack: Stack, split_ranks: Sequence[int]) -> bool:
        """Return whether the kernel K_J of some member of the family is zero, so that the stack has full rank."""
        return any(split_ranks[self.side[J] // 2] == self.dimension(J) for J in stack.family)

    def stacked(self, stack: Stack, slices: dict[Part, np.ndarray], zero: object = 0) -> np.ndarray:
        """Return the stacked matrix, given for each part J rows that span S_J."""
        blocks = []
        for part in stack.family:
            where, rows = index_table(self.dims, part, stack.union), slices[part]
            block = np.empty((where.shape[1], len(rows), stack.columns), dtype=rows.dtype)
            block.fill(zero)
            for b, copy in enumerate(block):
                copy[:, where[:, b]] = rows
            blocks.append(block.reshape(-1, stack.columns))
        return np.concatenate(blocks)

    def stacked_rows(self, stack: Stack, slices: dict[Part, np.ndarray]) -> int:
        return sum(len(slices[J]) * stack.columns // self.dimension(J) for J in stack.family)

    @cached_property
    def _sides(self) -> list[int]:
        """Bounds on the smaller side of each stacked matrix that may have to be formed."""
        rank = {J: self.dimension(self.splits[side // 2]) for J, side in self.side.items()}
        stacks = [s for s in self.stacks if len(s.family) > 1]
        return [min(s.columns, sum(rank[J] * s.columns // self.dimension(J) for J in s.family)) for s in stacks]

    @cached_property
    def unknowns(self) -> int:
        """The largest number of unknowns that a rank may have."""
        return max([*map(self.dimension, self.splits), *self._sides], default=0)

    @cached_property
    def cost(self) -> int:
        """Roughly the nanoseconds that one prime takes on a degenerate state, in the scalar kernel."""
        return 200 + sum(self.dimension(J) * self.size for J in self.splits) + sum(n**3 // 6 for n in self._sides)

    @cached_property
    def suits_lanes(self) -> bool:
        """Whether to work in all of V, as ``_lattice.h`` does: V is small, or the families are many and share much."""
        many = len(self.dims) > 4 and len(self.stacks) > 100
        return len(self.dims) <= 6 and bool(self.stacks) and self.size <= (1024 if many else 64)

    @cached_property
    def lattice(self) -> tuple[np.ndarray, np.ndarray]:
        """The plan with subsets as bit masks, in the order in which ``_exact_lanes.pxi`` reads it."""
        subsets = [tuple(j for j in self.parties if J >> (j - 1) & 1) for J in range(2 ** len(self.dims))]
        mask, bit = {part: J for J, part in enumerate(subsets)}, {part: 1 << J for J, part in enumerate(subsets)}
        dimensions = list(map(self.dimension, subsets))
        tables: list[Sequence[int] | np.ndarray] = [
            dimensions,
            np.cumsum([0, *dimensions[:-1]]),
            sorted(range(len(subsets)), key=lambda J: -J.bit_count()),
            [mask[J] for J in self.splits],
            [mask[stack.union] for stack in self.stacks],
            *(_part_offsets(self.dims, part) for part in subsets),
        ]
        members = np.array([sum(map(bit.__getitem__, stack.family)) for stack in self.stacks], dtype=np.uint64)
        above = members.copy()
        for party in (1 << k for k in range(len(self.dims))):
            without = np.uint64(sum(1 << J for J in range(len(subsets)) if not J & party))
            above |= (above & without) << np.uint64(party)
        return np.concatenate(tables).astype(np.int32), np.concatenate([members, above])

    @cached_property
    def tables(self) -> tuple[np.ndarray, ...]:
        """The plan as flat arrays, in the layout of the structs of ``_kernel.pyx``."""
        pool: list[np.ndarray] = [np.zeros(1, dtype=np.int32)]
        ends = [1]

        def store(table: np.ndarray) -> int:
            pool.append(table.ravel())
            ends.append(ends[-1] + table.size)
            return ends[-2]

        sides, pivots = [], 0
        for part in self.splits:
            for side in (part, self.complement(part)):
                sides.append((self.dimension(side), store(_part_offsets(self.dims, side)), pivots))
                pivots += self.dimension(part)
        placed: dict[tuple[Part, Part], tuple[int, ...]] = {}
        members: list[tuple[int, ...]] = []
        stacks = []
        for stack in self.stacks:
            stride = round(stack.columns * 0.618) if stack.columns > 64 else 1
            while math.gcd(stride, stack.columns) != 1:
                stride += 1
            stacks.append((stack.columns, self.side.get(stack.union, -1), len(members), len(stack.family), stride))
            for part in stack.family:
                if len(stack.family) == 1:  # its rank is that of its split, so the kernel reads no table
                    members.append((self.side[part], 1, 0, 0, 0))
                    continue
                if (part, stack.union) not in placed:
                    where = index_table(self.dims, part, stack.union)
                    row, copy = np.divmod(np.argsort(where.ravel()), where.shape[1])
                    placed[part, stack.union] = (self.side[part], where.shape[1], store(where.T), store(row), store(copy))
                members.append(placed[part, stack.union])
        return tuple(np.array(table, dtype=np.int32).ravel() for table in (np.concatenate(pool), sides, members, stacks))


@lru_cache(maxsize=128)
def cached_plan(dims: Dims, families: tuple[Family, ...]) -> Plan:
    return Plan(dims, families)
