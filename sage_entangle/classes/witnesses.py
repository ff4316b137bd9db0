"""What is known of the sets M without a search: the solved formats, and the stored witnesses."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
from sage.all import QQ

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.classes.pencils import pencils
from sage_entangle.core.state import State
from sage_entangle.data.files import load
from sage_entangle.native.plans import Dims
from sage_entangle.ranks.modular import cleared

Witnesses = dict[int, Callable[[], np.ndarray]]  # tensors are built on demand
Known = Callable[[Dims], Witnesses]


def m_value(dims: Dims, invariants: Sequence[int]) -> int:
    """M from the four invariants of a three-party state, by Table I."""
    return invariants[3] - math.prod(dims) + sum((d - m) * d for d, m in zip(dims, invariants, strict=False))


def invariants_of(dims: Sequence[int], ranks: Dims, m: int) -> tuple[int, ...]:
    """Table I. The dims may be symbolic."""
    spent = sum(k * d for k, d in zip(ranks, dims, strict=True))
    return (*(d - k for d, k in zip(dims, ranks, strict=True)), math.prod(dims) - spent + m)


def padded(tensor: np.ndarray, dims: Dims) -> np.ndarray:
    return np.pad(tensor, [(0, d - k) for d, k in zip(dims, tensor.shape, strict=True)])


def castled(tensor: np.ndarray) -> np.ndarray:
    """The tensor whose third slices span the annihilator of those of ``tensor``."""
    rows, columns, count = tensor.shape
    kernel = matrix(QQ, count, rows * columns, tensor.reshape(rows * columns, count).T.tolist()).right_kernel_matrix(
        basis="pivot"
    )
    return np.array([cleared(row) for row in kernel], dtype=np.int64).T.reshape(rows, columns, -1)


def oriented(known: Known, ranks: Dims) -> Witnesses:
    """The witnesses of the sorted ranks, with their parties in the given order."""
    axes = np.argsort(np.argsort(ranks, kind="stable"))
    return {m: partial(lambda build: build().transpose(axes), build) for m, build in known(tuple(sorted(ranks))).items()}


def is_solved(ranks: Dims) -> bool:
    k1, k2, k3 = sorted(ranks)
    return k1 <= 2 or k1 * k2 - k3 <= 2


@cache
def solved(ranks: Dims) -> Witnesses:
    """The whole set M for sorted ranks that are solved; nothing for the others."""
    k1, k2, k3 = ranks
    spare = k1 * k2 - k3
    if spare < 0 or not k1 or not is_solved(ranks):
        return {}
    if not spare:
        return {k1**2 + k2**2: lambda: np.eye(k3, dtype=np.int64).reshape(ranks)}
    found: Witnesses = {}
    if k1 == 2:
        for pencil in pencils(k2, k3):
            found.setdefault(pencil.stabiliser_dimension(), pencil.tensor)
        return found
    for a, b in itertools.product(range(1, k1 + 1), range(1, k2 + 1)):
        for m, build in oriented(solved, (a, b, spare)).items():
            witness = partial(lambda build: castled(padded(build(), (k1, k2, spare))), build)
            found.setdefault(m + k1 * (k1 - a) + k2 * (k2 - b), witness)
    return found


@cache
def stored() -> dict[Dims, Witnesses]:
    def tensor(text: str, ranks: Dims) -> np.ndarray:
        return np.array(list(map(int, State(text, ranks))), dtype=np.int64).reshape(ranks)

    found: dict[Dims, Witnesses] = {}
    for record in load("m_sets")["witnesses"]:
        ranks = tuple(record["ranks"])
        found.setdefault(ranks, {})[record["M"]] = partial(tensor, record["state"], ranks)
    return found


def known(ranks: Dims) -> Witnesses:
    """The solved values, or else the stored ones. Stored witnesses are preferred, being sparser."""
    shipped = stored().get(ranks, {})
    return {m: shipped.get(m, build) for m, build in solved(ranks).items()} if is_solved(ranks) else shipped


def quickly_known(ranks: Dims) -> Witnesses:
    """As ``known``, for ranks in any order, but nothing where the enumeration would keep a user waiting."""
    return oriented(known, ranks) if sorted(ranks)[1] <= 12 else {}
