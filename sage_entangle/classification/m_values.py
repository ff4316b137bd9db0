"""What is known of the sets M without a search: from Kronecker's form, and from stored witnesses."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from sage.all import QQ, Partitions

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.data.files import load_data_file
from sage_entangle.native.plans import Dims
from sage_entangle.nullities.modular import clear_denominators
from sage_entangle.statespace.state import State

# ------------------------------------------------------------
# Tensors of multilinear rank (2, m, n), by Kronecker's canonical form. docs/mathematics.md has the proof.

Sizes = tuple[int, ...]


class PencilType(NamedTuple):
    wide: Sizes  # blocks of shape a x (a + 1)
    tall: Sizes  # blocks of shape (b + 1) x b
    regular: tuple[Sizes, ...]  # for each eigenvalue, the sizes of its Jordan blocks

    def stabiliser_dimension(self) -> int:
        singular = _singular_hom_dimension(self.wide) + _singular_hom_dimension(self.tall)
        singular += len(self.tall) * sum(self.wide) + len(self.wide) * sum(self.tall)
        mixed = (len(self.wide) + len(self.tall)) * sum(map(sum, self.regular))
        return singular + mixed + sum(map(_jordan_hom_dimension, self.regular)) + 4 - min(3, len(self.regular))

    def tensor(self) -> np.ndarray:
        blocks = [np.array([np.eye(a, a + 1), np.eye(a, a + 1, 1)]) for a in self.wide]
        blocks += [np.array([np.eye(b + 1, b), np.eye(b + 1, b, -1)]) for b in self.tall]
        # The largest parts get the eigenvalues 0 and infinity, which cost no extra terms; then 1, -1, 2, ...
        for k, sizes in enumerate(sorted(self.regular, key=sum, reverse=True)):
            for q in sizes:
                pair = [np.eye(q), np.eye(q, k=1) + (-1) ** k * (k // 2) * np.eye(q)]
                blocks.append(np.array(pair[::-1] if k == 1 else pair))
        tensor = np.zeros((2, sum(b.shape[1] for b in blocks), sum(b.shape[2] for b in blocks)), dtype=np.int64)
        row = column = 0
        for block in blocks:
            tensor[:, row : row + block.shape[1], column : column + block.shape[2]] = block
            row, column = row + block.shape[1], column + block.shape[2]
        return tensor


def _singular_hom_dimension(sizes: Sizes) -> int:
    return sum(max(0, a - b + 1) for a in sizes for b in sizes)


def _jordan_hom_dimension(sizes: Sizes) -> int:
    return sum(min(a, b) for a in sizes for b in sizes)


@cache
def _singular_parts(total: int, count: int, every: bool) -> list[Sizes]:
    parts = [tuple(map(int, p)) for p in Partitions(total, length=count)]
    return parts if every else list({_singular_hom_dimension(p): p for p in parts}.values())


@cache
def _segre_symbols(total: int, every: bool) -> list[tuple[Sizes, ...]]:
    """Return every Segre symbol of this size or, unless ``every``, enough to give each dimension of a stabiliser."""
    if not total:
        return [()]
    found: dict[object, tuple[Sizes, ...]] = {}
    for size in range(total, 0, -1):
        firsts = [tuple(map(int, p)) for p in Partitions(size)]
        firsts = firsts if every else list({(_jordan_hom_dimension(p), p[0] == 1): p for p in firsts}.values())
        for first, rest in itertools.product(firsts, _segre_symbols(total - size, every)):
            symbol = tuple(sorted((first, *rest)))
            key = (
                symbol
                if every
                else (sum(map(_jordan_hom_dimension, symbol)), min(3, len(symbol)), not rest and first[0] == 1)
            )
            found.setdefault(key, symbol)
    return list(found.values())


def pencil_types(m: int, n: int, every: bool = False) -> Iterator[PencilType]:
    """Yield every canonical form of local ranks (2, m, n) or, unless ``every``, enough to give each dimension of a
    stabiliser.
    """
    for tall in range(max(0, m - n), m // 2 + 1):
        wide = n - m + tall
        for in_wide, in_tall in itertools.product(range(wide, m + 1), range(tall, m + 1)):
            if (rest := m - tall - in_wide - in_tall) >= 0:
                parts = _singular_parts(in_wide, wide, every), _singular_parts(in_tall, tall, every)
                for pencil in itertools.starmap(PencilType, itertools.product(*parts, _segre_symbols(rest, every))):
                    if pencil != PencilType((), (), ((1,) * m,)):  # two proportional matrices: the first rank is 1
                        yield pencil


# ------------------------------------------------------------
# What is known of the sets M without a search: the solved formats, and the stored witnesses.

MWitnesses = dict[int, Callable[[], np.ndarray]]  # tensors are built on demand
MWitnessSource = Callable[[Dims], MWitnesses]


def m_value(dims: Dims, invariants: Sequence[int]) -> int:
    """Return M from the four invariants of a three-party state, by Table I."""
    return invariants[3] - math.prod(dims) + sum((d - m) * d for d, m in zip(dims, invariants, strict=False))


def invariants_from_m(dims: Sequence[int], ranks: Dims, m: int) -> tuple[int, ...]:
    """Return the four invariants of a three-party state with these local ranks and M, by Table I. The dims may be
    symbolic.
    """
    spent = sum(k * d for k, d in zip(ranks, dims, strict=True))
    return (*(d - k for d, k in zip(dims, ranks, strict=True)), math.prod(dims) - spent + m)


def pad_to_dims(tensor: np.ndarray, dims: Dims) -> np.ndarray:
    return np.pad(tensor, [(0, d - k) for d, k in zip(dims, tensor.shape, strict=True)])


def castling_transform(tensor: np.ndarray) -> np.ndarray:
    """Return the tensor whose third slices span the annihilator of those of ``tensor``."""
    rows, columns, count = tensor.shape
    kernel = matrix(QQ, count, rows * columns, tensor.reshape(rows * columns, count).T.tolist()).right_kernel_matrix(
        basis="pivot"
    )
    return np.array([clear_denominators(row) for row in kernel], dtype=np.int64).T.reshape(rows, columns, -1)


def witnesses_in_order(known: MWitnessSource, ranks: Dims) -> MWitnesses:
    """Return the witnesses that ``known`` has for the sorted ranks, with their parties in the given order."""
    axes = np.argsort(np.argsort(ranks, kind="stable"))
    return {m: partial(lambda build: build().transpose(axes), build) for m, build in known(tuple(sorted(ranks))).items()}


def is_m_set_solved(ranks: Dims) -> bool:
    """Return whether a theorem gives the whole set M of these local ranks."""
    k1, k2, k3 = sorted(ranks)
    return k1 <= 2 or k1 * k2 - k3 <= 2


@cache
def solved_m_witnesses(ranks: Dims) -> MWitnesses:
    """Return a witness of every value of M for these sorted ranks if a theorem gives the whole set, and else none."""
    k1, k2, k3 = ranks
    spare = k1 * k2 - k3
    if spare < 0 or not k1 or not is_m_set_solved(ranks):
        return {}
    if not spare:
        return {k1**2 + k2**2: lambda: np.eye(k3, dtype=np.int64).reshape(ranks)}
    found: MWitnesses = {}
    if k1 == 2:
        for pencil in pencil_types(k2, k3):
            found.setdefault(pencil.stabiliser_dimension(), pencil.tensor)
        return found
    for a, b in itertools.product(range(1, k1 + 1), range(1, k2 + 1)):
        for m, build in witnesses_in_order(solved_m_witnesses, (a, b, spare)).items():
            witness = partial(lambda build: castling_transform(pad_to_dims(build(), (k1, k2, spare))), build)
            found.setdefault(m + k1 * (k1 - a) + k2 * (k2 - b), witness)
    return found


@cache
def stored_m_witnesses() -> dict[Dims, MWitnesses]:
    def tensor(text: str, ranks: Dims) -> np.ndarray:
        return np.array(list(map(int, State(text, ranks))), dtype=np.int64).reshape(ranks)

    found: dict[Dims, MWitnesses] = {}
    for record in load_data_file("m_sets")["witnesses"]:
        ranks = tuple(record["ranks"])
        found.setdefault(ranks, {})[record["M"]] = partial(tensor, record["state"], ranks)
    return found


def known_m_witnesses(ranks: Dims) -> MWitnesses:
    """Return a witness of each solved, or else each stored, value of M for sorted ranks.

    Stored witnesses are preferred, being sparser.
    """
    shipped = stored_m_witnesses().get(ranks, {})
    return (
        {m: shipped.get(m, build) for m, build in solved_m_witnesses(ranks).items()} if is_m_set_solved(ranks) else shipped
    )


def quick_m_witnesses(ranks: Dims) -> MWitnesses:
    """Return ``known_m_witnesses`` for ranks in any order, or none where the enumeration would keep a user waiting."""
    return witnesses_in_order(known_m_witnesses, ranks) if sorted(ranks)[1] <= 12 else {}
