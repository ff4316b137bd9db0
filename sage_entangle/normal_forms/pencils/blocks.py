"""The Kronecker blocks of a pencil, and the tensor that they make.

A tensor of format 2 x m x n is a pair (A, B) of m x n matrices. Its eigenvalues are the points x of the
projective line at which B - x A has less than its usual rank.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Scalar

Sizes = tuple[int, ...]
PencilBlock = tuple[np.ndarray, np.ndarray]

_FIXED = ("0", "inf", "1")  # where a Moebius map puts the first three eigenvalues
_NICKNAMES: dict[tuple[Sizes, ...], str] = {((1,), (1,)): "GHZ", ((2,),): "W"}


class KroneckerBlocks(NamedTuple):
    """All of Kronecker's form but the eigenvalues. Every tuple of sizes descends."""

    wide: Sizes  # a block La has shape a x (a + 1)
    tall: Sizes  # a block Lb^T has shape (b + 1) x b
    segre: tuple[Sizes, ...]  # for each eigenvalue, the sizes of its Jordan blocks, in the order of ``segre_key``

    def block_shapes(self) -> list[tuple[int, int]]:
        singular = [(a, a + 1) for a in self.wide] + [(b + 1, b) for b in self.tall]
        return singular + [(size, size) for sizes in self.segre for size in sizes]

    def shape(self) -> tuple[int, int]:
        return sum(m for m, _ in self.block_shapes()), sum(n for _, n in self.block_shapes())

    def parameter_names(self) -> tuple[str, ...]:
        """Return the names of the eigenvalues after the third, which are cross-ratios."""
        count = len(self.segre) - 3
        return ("x",) if count == 1 else tuple(f"x{k}" for k in range(1, count + 1))

    def name(self) -> str:
        """Return the blocks as text, such as ``L1 + J2(0) + J1(inf)``."""
        blocks = [f"L{a}" for a in self.wide] + [f"L{b}^T" for b in self.tall]
        for sizes, value in zip(self.segre, _FIXED + self.parameter_names(), strict=False):
            blocks += [f"J{size}({value})" for size in sizes]
        nickname = None if self.wide or self.tall else _NICKNAMES.get(self.segre)
        return " + ".join(blocks) + (f" ({nickname})" if nickname else "")

    def endomorphisms(self) -> int:
        """Return the dimension of the space of pairs (P, Q) with P A = A Q and P B = B Q."""
        total = sum(max(0, a - b + 1) for sizes in (self.wide, self.tall) for a in sizes for b in sizes)
        total += sum(a + b for a in self.wide for b in self.tall)
        total += (len(self.wide) + len(self.tall)) * sum(map(sum, self.segre))
        return total + sum(min(a, b) for sizes in self.segre for a in sizes for b in sizes)

    def orbit_dimension(self) -> int:
        m, n = self.shape()
        return m * m + n * n + min(3, len(self.segre)) - self.endomorphisms()

    def tensor(self, eigenvalues: Sequence[Scalar | None]) -> np.ndarray:
        """Return the block diagonal pencil, as an array of objects; ``None`` is the eigenvalue infinity."""
        blocks = [(_shifted_identity(a, a + 1, 0), _shifted_identity(a, a + 1, 1)) for a in self.wide]
        blocks += [(_shifted_identity(b + 1, b, 0), _shifted_identity(b + 1, b, -1)) for b in self.tall]
        for sizes, value in zip(self.segre, eigenvalues, strict=True):
            blocks += [_jordan_block(size, value) for size in sizes]
        array = np.zeros((2, *self.shape()), dtype=object)
        row = column = 0
        for A, B in blocks:
            array[:, row : row + A.shape[0], column : column + A.shape[1]] = A, B
            row, column = row + A.shape[0], column + A.shape[1]
        return array

    def normal_tensor(self, cross_ratios: Sequence[Scalar]) -> np.ndarray:
        """Return the pencil whose eigenvalues are 0, infinity, 1 and the cross-ratios."""
        return self.tensor([0, None, 1, *cross_ratios][: len(self.segre)])


def segre_key(sizes: Sizes) -> tuple[int, Sizes]:
    """Return the key by which eigenvalues are listed, in descending order: the total size of their Jordan blocks, then
    the sizes.
    """
    return sum(sizes), sizes


def sorted_kronecker_blocks(wide: Iterable[int], tall: Iterable[int], segre: Iterable[Sizes]) -> KroneckerBlocks:
    return KroneckerBlocks(
        tuple(sorted(wide, reverse=True)),
        tuple(sorted(tall, reverse=True)),
        tuple(sorted(segre, key=segre_key, reverse=True)),
    )


def different_blocks_reason(first: KroneckerBlocks, second: KroneckerBlocks) -> str:
    return f"the Kronecker blocks differ: {first.name()} against {second.name()}"


def same_blocks_reason(structure: KroneckerBlocks) -> str:
    matched = ", and a Moebius map matches their eigenvalues" if structure.parameter_names() else ""
    return f"both have the Kronecker blocks {structure.name()}{matched}"


def _shifted_identity(rows: int, columns: int, diagonal: int) -> np.ndarray:
    return np.eye(rows, columns, diagonal, dtype=int).astype(object)


def _jordan_block(size: int, value: Scalar | None) -> PencilBlock:
    identity, block = _shifted_identity(size, size, 0), _shifted_identity(size, size, 1)
    if value is None:
        return block, identity
    for k in range(size):
        block[k, k] = value
    return identity, block
