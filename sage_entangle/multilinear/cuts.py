"""The ways to part the parties in two or in three."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from sage_entangle.multilinear.arrays import Axes


def bipartitions(n: int, sizes: Iterable[int] | None = None) -> Iterator[Axes]:
    """Yield the smaller side of each way to cut n parties in two; by default of every size, the smallest first."""
    for size in range(1, n // 2 + 1) if sizes is None else sizes:
        yield from (J for J in itertools.combinations(range(n), size) if 2 * size < n or J[0] == 0)


def other_axes(J: Axes, n: int) -> Axes:
    """Return the axes, of n, that are not in J."""
    return tuple(k for k in range(n) if k not in J)


def tripartitions(n: int) -> Iterator[tuple[Axes, Axes, Axes]]:
    """Yield the ways to join the parties into three groups, of which the first is special; small first groups come first."""
    for size in range(1, n - 1):
        for first in itertools.combinations(range(n), size):
            others = other_axes(first, n)
            for side in reversed(list(bipartitions(len(others)))):
                yield first, tuple(others[k] for k in side), tuple(others[k] for k in other_axes(side, len(others)))


def party_placeholders(*groups: Axes) -> str:
    """Return groups of axes as text, such as ``@0,@1 | @2``.

    In the texts of methods and proofs, ``@k`` stands for the party on axis k.
    """
    return " | ".join(",".join(f"@{k}" for k in group) for group in groups)


def renumber_placeholders(text: str, numbers: Sequence[int]) -> str:
    """Rewrite a text about one tensor as a text about another, in which its axis k is axis ``numbers[k]``."""

    def group(match: re.Match[str]) -> str:
        return party_placeholders(tuple(sorted(numbers[int(k)] for k in match[0][1:].split(",@"))))

    return re.sub(r"@\d+(,@\d+)*", group, text)


def fill_placeholders(text: str, numbers: Sequence[int] | None = None) -> str:
    """Return the text for users, with each ``@k`` replaced by the number of its party, counted from 1."""
    return re.sub(r"@(\d+)", lambda match: str(int(match[1]) + 1), renumber_placeholders(text, numbers) if numbers else text)
