"""Ranks of polynomial matrices at the generic point of a variety, by fraction-free elimination."""

import random
from collections.abc import Callable, Iterator, Sequence

from sage_entangle.aliases import Polynomial
from sage_entangle.tensors.polynomials import quotient

Row = dict[int, Polynomial]  # the nonzero entries, by column
Block = list[Row]


def blocks(rows: Sequence[Sequence[Polynomial]]) -> list[Block]:
    """A matrix as blocks that share no row or column. Their ranks add up."""
    found: list[tuple[set[int], Block]] = []
    for dense in rows:
        if row := {k: x for k, x in enumerate(dense) if x}:
            columns, block, apart = set(row), [], []
            for other in found:
                if columns.isdisjoint(other[0]):
                    apart.append(other)
                else:
                    columns |= other[0]
                    block += other[1]
            found = [*apart, (columns, block if row in block else [*block, row])]
    return [block for _, block in found]


def _pivots(rows: Block, chance: random.Random | None) -> Iterator[tuple[int, int]]:
    """The entries of least degree first, so that the minors stay small; among those by chance, if it is given."""

    def cost(x: Polynomial, row: Row) -> tuple[float, ...]:
        return (x.degree() and x.degree() + 2 * chance.random(),) if chance else (x.degree(), x.number_of_terms(), len(row))

    return ((i, k) for _, i, k in sorted((cost(x, row), i, k) for i, row in enumerate(rows) for k, x in row.items()))


def rank_and_minors(
    block: Block, vanishes: Callable[[Polynomial], bool] | None = None, attempt: int = 0
) -> tuple[int, list[Polynomial]]:
    """The rank modulo a prime ideal, and some minors of that size which are not in the ideal.

    ``vanishes`` tests membership. The divisions (Bareiss) are exact in the polynomial ring itself, and
    every entry met is a minor of the block. Each ``attempt`` takes other pivots.
    """
    rows, rank, previous, minors = block, 0, 1, []
    chance, alive = random.Random(attempt) if attempt else None, lambda x: not (vanishes and vanishes(x))
    while chosen := next(((i, k) for i, k in _pivots(rows, chance) if alive(rows[i][k])), None):
        top, column = rows[chosen[0]], chosen[1]
        pivot, remaining = top[column], []
        for row in rows:
            if row is top:
                continue
            new = {k: x * pivot for k, x in row.items() if k != column}
            if factor := row.get(column):
                for k, x in top.items():
                    if k != column:
                        new[k] = new.get(k, 0) - factor * x
            if new := {k: quotient(x, previous) if rank else x for k, x in new.items() if x}:
                remaining.append(new)
        minors = [x for row in rows for x in row.values()]
        rows, rank, previous = remaining, rank + 1, pivot
    return rank, list(filter(alive, minors))
