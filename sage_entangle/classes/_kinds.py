"""The nullities of many parties, grouped by the kind of their family: its shape, whichever parties it names."""

from collections import Counter
from collections.abc import Iterator
from functools import cache

import numpy as np

from sage_entangle.classes._signature import Signature
from sage_entangle.ranks.families import reindexing

_MOST_KINDS = 14


@cache
def _kinds(n: int, families: str | None) -> np.ndarray:
    """For each family, the position of the first one that a permutation of the parties makes of it."""
    moves = [reindexing(order, families) for order in ((2, 1, *range(3, n + 1)), (*range(2, n + 1), 1))]
    first = np.arange(len(moves[0]))
    while not np.array_equal(lower := np.minimum.reduce([first, *(first[move] for move in moves)]), first):
        first = lower
    return first


def nullity_lines(C: Signature) -> Iterator[tuple[str, str]]:
    values, kinds, families = np.array(C.invariants()), _kinds(len(C.dims()), C._families), C.families()
    nonzero = np.unique(kinds[values > 0]).tolist()
    yield (
        "nullities",
        f"{np.count_nonzero(values):,} of {len(values):,} are nonzero" + ("; by the kind of family:" if nonzero else ""),
    )
    for kind in nonzero[-_MOST_KINDS:]:
        counts = Counter(values[(kinds == kind) & (values > 0)].tolist())
        family = ",".join("".join(map(str, J)) for J in families[kind])
        yield "", f"like {{{family}}}: " + ", ".join(f"{m} in {count}" for m, count in sorted(counts.items()))
    if len(nonzero) > _MOST_KINDS:
        yield "", f"and {len(nonzero) - _MOST_KINDS} more kinds; see .invariants()"
