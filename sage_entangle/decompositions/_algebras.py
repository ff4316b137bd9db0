"""Tensors of known border rank: multiplication in the algebras of points that have run together.

ALGORITHM: A *staircase* is a set of monomials that holds the divisors of each. Its algebra is the limit of the functions
on its exponents, scaled by epsilon; so it needs one term for each monomial, which evaluates at that point.

REFERENCES: [BL2016]_
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from sage.all import QQ, Partitions

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.multilinear.curves import Curve, constant

Staircase = tuple[tuple[int, ...], ...]
_LARGEST = 6  # of a staircase in several variables


class Block(NamedTuple):
    """All parties but one hold factors, and that one their product."""

    staircase: Staircase
    output: int

    def labels(self, parties: int) -> Iterator[tuple[int, ...]]:
        """The kets of the multiplication table: monomials, with their product at the party ``output``."""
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


class Source(NamedTuple):
    """A direct sum of blocks."""

    blocks: tuple[Block, ...]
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
            place = constant([np.eye(offsets[-1], len(block.staircase), -offset, dtype=int)] * self.parties)
            found += [term.then(place) for term in block.terms(self.parties)]
        return found


def _line(size: int) -> Block:
    return Block(tuple((k,) for k in range(size)), 0)


def _blocks(size: int, parties: int) -> Iterator[Block]:
    """The local algebras of this dimension in several variables. For a box of monomials the parties are all alike."""
    for rows in Partitions(size) if size <= _LARGEST else ():
        if len(rows) > 1 and list(rows) >= list(rows.conjugate()):
            staircase = tuple((i, j) for i, row in enumerate(rows) for j in range(row))
            yield from (Block(staircase, output) for output in range(1 if len(set(rows)) == 1 else parties))
    if 3 < size <= _LARGEST:
        corner = tuple(map(tuple, np.eye(size, size - 1, -1, dtype=int).tolist()))
        yield from (Block(corner, output) for output in range(parties))


@cache
def sources(size: int, parties: int) -> list[Source]:
    """Tensors of this border rank, the unit tensor first, then those that most often serve."""
    shapes = sorted(itertools.islice(Partitions(size, min_length=max(1, size - 5)), 40), key=len, reverse=True)
    found = [tuple(map(_line, map(int, shape))) for shape in shapes]
    found += [(block, *(_line(1),) * (size - k)) for k in range(3, size + 1) for block in _blocks(k, parties)]
    return [Source(blocks, parties) for blocks in found]
