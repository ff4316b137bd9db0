"""The compiled routines, their versions in Python, and the choice between them."""

import importlib
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from sage_entangle.limits import check_entries
from sage_entangle.native.plans import Plan, index_table

# ------------------------------------------------------------
# The two compiled routines in Python and NumPy, for machines without a compiler.

StopCheck = Callable[[], None] | None


def _row_basis(matrix: np.ndarray, p: int, bound: int, check: StopCheck) -> np.ndarray:
    """Return a basis of the row space modulo ``p``, whose dimension is known not to exceed ``bound``."""
    basis: list[np.ndarray] = []
    rows = matrix[(matrix != 0).any(axis=1)]
    while len(rows) and len(basis) < bound:
        if check:
            check()
        top, rows = rows[0].copy(), rows[1:]
        support = np.flatnonzero(top)
        if len(support):
            top = top * pow(int(top[support[0]]), -1, p) % p
            hit = np.flatnonzero(rows[:, support[0]])
            block = np.ix_(hit, support)
            rows[block] = (rows[block] - np.outer(rows[hit, support[0]], top[support])) % p
            basis.append(top)
    return np.array(basis, dtype=matrix.dtype).reshape(-1, matrix.shape[1])


def _refine(
    plan: Plan,
    states: np.ndarray,
    p: int,
    ranks: np.ndarray,
    unsure: np.ndarray,
    covered: np.ndarray,
    check: StopCheck = None,
) -> int:
    """Raise each unsure entry of ``ranks`` to the rank modulo ``p``; return how many states stay unsure.

    A rank becomes sure when it meets an upper bound, or when the next larger minors have at most
    ``covered`` rows: such minors are too small to be divisible by all the primes so far.
    ``check`` is called now and then, and may raise to stop the work.
    """
    splits = len(plan.splits)
    for n in np.flatnonzero(unsure[:, splits:].any(axis=1)):
        state = states[n] % p if p < 2**31 else states[n].astype(object) % p
        slices = {J: _row_basis(state[index_table(plan.dims, J)].T, p, plan.dimension(J), check) for J in plan.side}
        modular = [len(slices[J]) for J in plan.splits]
        for k, part in enumerate(plan.splits):
            ranks[n, k] = max(ranks[n, k], modular[k])
            if ranks[n, k] == plan.dimension(part) or ranks[n, k] + 1 <= covered[n]:
                unsure[n, k] = False
        for k, stack in enumerate(plan.stacks, splits):
            if not unsure[n, k]:
                continue
            if plan.fills(stack, modular):
                rank = stack.columns
            else:
                check_entries(plan.stacked_rows(stack, slices), stack.columns)
                rank = len(_row_basis(plan.stacked(stack, slices), p, plan.rank_bound(stack, modular), check))
            ranks[n, k] = max(ranks[n, k], rank)
            bound = stack.columns if unsure[n, :splits].any() else plan.rank_bound(stack, ranks[n, :splits].tolist())
            if ranks[n, k] == bound or ranks[n, k] + 1 <= covered[n]:
                unsure[n, k] = False
    return int(unsure[:, splits:].any(axis=1).sum())


def _least_words(
    source: np.ndarray, scalar: np.ndarray, product: np.ndarray, prefix: Sequence[int], check: StopCheck = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the words that start with ``prefix`` and are least in their orbit, and the sizes of those orbits.

    Element g sends a word w to the word whose letter j is ``product[scalar[g, j], w[source[g, j]]]``.
    """
    order, size = source.shape
    reach = np.maximum(np.maximum.accumulate(source, axis=1), np.arange(size))
    word = np.array([*prefix] + [0] * (size - len(prefix)), dtype=np.int32)
    words, sizes = [], []
    while True:
        if check:
            check()
        tied, depth, least = np.arange(order), size - 1, True
        for j in range(size):
            image = product[scalar[tied, j], word[source[tied, j]]]
            if (lower := tied[image < word[j]]).size:
                depth, least = min(depth, int(reach[lower, j].min())), False
            tied = tied[image == word[j]]
        if least:
            words.append(word.copy())
            sizes.append(order // len(tied))
        while depth >= len(prefix) and word[depth] == product.shape[1] - 1:
            depth -= 1
        if depth < len(prefix):
            return np.array(words, dtype=np.int32).reshape(-1, size), np.array(sizes, dtype=np.int64)
        word[depth] += 1
        word[depth + 1 :] = 0


# ------------------------------------------------------------
# Chooses between the compiled routines and their Python versions.


class Backend(NamedTuple):
    compiled: bool
    prime_bits: int  # NumPy multiplies within 64 bits, the kernel within 128
    refine: Callable[..., int]
    least_words: Callable[..., tuple[np.ndarray, np.ndarray]]
    lanes: int = 0  # of the widest vector of this CPU; the two classes of _lanes.pyx need them
    lattice_ranks: Any = None
    float_ranks: Any = None


PYTHON = Backend(False, 31, _refine, _least_words)


@cache
def backend() -> Backend:
    """Return the compiled routines, or with a warning their Python versions if those were not built."""
    try:
        kernel, orbits, lanes = (importlib.import_module(f"{__package__}._{name}") for name in ("kernel", "orbits", "lanes"))
    except ImportError:
        warnings.warn(
            "sage_entangle is running without its compiled kernel: the answers are the same, but come more slowly; "
            "reinstall it with a C compiler present to build the kernel",
            RuntimeWarning,
            stacklevel=2,
        )
        return PYTHON
    return Backend(True, 60, kernel.refine, orbits.least_words, lanes.widths()[-1], lanes.LatticeRanks, lanes.FloatRanks)
