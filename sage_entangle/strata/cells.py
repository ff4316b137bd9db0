"""Where the ranks of a polynomial state drop.

On an irreducible variety each matrix has a generic rank, and keeps it wherever one minor of that size
is nonzero. So the rank can drop only on the components of that minor's zeros, which are smaller
varieties. Following these down ends, and misses no point.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Polynomial, Ring
from sage_entangle.native.jobs import ProgressBar
from sage_entangle.native.plans import Plan, positions
from sage_entangle.ranks.elimination import Block, blocks, rank_and_minors
from sage_entangle.strata.varieties import Variety, irreducible_factors, maximal, simplicity
from sage_entangle.tensors.packing import object_array

_ATTEMPTS = 12


class Cell(NamedTuple):
    """What holds on a variety outside its exceptions."""

    invariants: tuple[int, ...]
    nonzero: tuple[bool, ...]  # for each watched polynomial
    exceptions: list[Variety]


def _eliminate(block: Block, variety: Variety, attempt: int = 0) -> tuple[int, list[Polynomial]]:
    rows = [{k: y for k, x in row.items() if (y := variety.reduce(x))} for row in block]
    rank, minors = rank_and_minors(rows, None if variety.is_linear else variety.kills, attempt)
    return rank, list(map(variety.reduce, minors))


def _drops(block: Block, variety: Variety, known: list[Variety]) -> int:
    """The generic rank of a block. Adds to ``known`` until it covers every point where the rank is lower."""
    rank, minors = _eliminate(block, variety)
    seen, pending = {variety}, [(variety, minors)] if rank else []
    while pending:
        pending.sort(key=lambda pair: pair[0].dimension)
        current, minors = pending.pop()
        if any(map(current.lies_in, known)):
            continue
        minors = [y for x in minors if (y := current.reduce(x))]
        if not minors:
            own, minors = _eliminate(block, current)
            if own < rank:
                known.append(current)
                continue
        simplest = min(minors, key=simplicity)
        if all(f.degree() <= 1 + current.is_linear for f in irreducible_factors(simplest)):
            pieces = current.cut(simplest)
        else:
            # A minor also vanishes where its pivots happen to. Such zeros are costly, and other pivots avoid them.
            others = (f for attempt in range(1, _ATTEMPTS) for f in _eliminate(block, current, attempt)[1])
            pieces = current.common_zeros([*minors, *others])
        pending += [(piece, minors) for piece in pieces if piece not in seen]
        seen.update(pieces)
    return rank


def _invariants(
    plan: Plan, amplitudes: Sequence[Polynomial], variety: Variety, block_rank: Callable[[Block], int]
) -> tuple[int, ...]:
    """The nullities at the generic point. They hold wherever every block that was asked for keeps its rank."""
    state = object_array([variety.reduce(x) for x in amplitudes])
    solved: dict[object, int] = {}

    def rank(rows: np.ndarray) -> int:
        total = 0
        for block in blocks(rows.tolist()):
            columns = sorted(set().union(*block))
            key = frozenset(tuple(row.get(k, 0) for k in columns) for row in block)
            if key not in solved:
                solved[key] = block_rank(block)
            total += solved[key]
        return total

    slices = {J: state[positions(plan.dims, J)].T for J in plan.side}
    splits = [rank(slices[J]) for J in plan.splits]
    invariants = []
    for stack in plan.stacks:
        # These two cases change only where a flattening's rank does, which is an exception already.
        if plan.fills(stack, splits):
            invariants.append(0)
        elif len(stack.family) == 1:
            invariants.append(stack.columns - plan.rank_bound(stack, splits))
        else:
            invariants.append(stack.columns - rank(plan.stacked(stack, slices, variety.ring.zero())))
    return tuple(invariants)


def generic_cell(plan: Plan, amplitudes: Sequence[Polynomial], space: Variety) -> tuple[tuple[int, ...], list[Polynomial]]:
    """The generic invariants, and polynomials outside whose zeros they hold. This decomposes no ideal, so it is quick."""
    nonzero: list[Polynomial] = []

    def rank(block: Block) -> int:
        rank, minors = _eliminate(block, space)
        if rank:
            # A minor whose factors are excluded already costs no further points.
            smallest = sorted(minors, key=lambda f: (f.degree(), f.number_of_terms()))[:_ATTEMPTS]
            options = ([g for g in irreducible_factors(f) if g not in nonzero] for f in smallest)
            nonzero.extend(min(options, key=lambda new: sum(g.degree() for g in new)))
        return rank

    return _invariants(plan, amplitudes, space, rank), nonzero


def _cell(plan: Plan, amplitudes: Sequence[Polynomial], watched: Sequence[Polynomial], variety: Variety) -> Cell:
    exceptions: list[Variety] = []
    invariants = _invariants(plan, amplitudes, variety, lambda block: _drops(block, variety, exceptions))
    nonzero = tuple(not variety.kills(f) for f in watched)
    exceptions += [piece for f, alive in zip(watched, nonzero, strict=True) if alive for piece in variety.cut(f)]
    return Cell(invariants, nonzero, maximal(exceptions))


def each_cell(
    plan: Plan, space: Variety, amplitudes: Sequence[Polynomial], watched: Sequence[Polynomial], units: Sequence[Polynomial]
) -> Iterator[tuple[Variety, Cell]]:
    """Varieties such that each point at which no unit vanishes lies on one of them and outside its exceptions."""
    queue, queued = [space], {space}
    for variety in queue:
        cell = _cell(plan, amplitudes, watched, variety)
        cell = cell._replace(exceptions=[piece for piece in cell.exceptions if not any(map(piece.kills, units))])
        queue += [piece for piece in cell.exceptions if piece not in queued]
        queued.update(cell.exceptions)
        yield variety, cell


def cells(
    plan: Plan, ring: Ring, amplitudes: Sequence[Polynomial], watched: Sequence[Polynomial], bar: ProgressBar
) -> dict[Variety, Cell]:
    """The cells of free parameters; the whole space is first."""
    found: dict[Variety, Cell] = {}
    for variety, cell in each_cell(plan, Variety(ring), amplitudes, watched, ()):
        found[variety] = cell
        bar.update()
    return found
