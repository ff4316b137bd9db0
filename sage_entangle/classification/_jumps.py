"""Where the ranks of a polynomial state drop.

On an irreducible variety each matrix has a generic rank, and keeps it wherever one minor of that size
is nonzero. So the rank can drop only on the components of that minor's zeros, which are smaller
varieties. Following these down ends, and misses no point.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sage_entangle.classification._varieties import Variety, maximal, simplicity
from sage_entangle.core._elimination import Block, blocks, rank_and_minors
from sage_entangle.native._plans import Plan, positions
from sage_entangle.readers._reading import object_array


class Cell(NamedTuple):
    """What holds on a variety outside its exceptions."""

    invariants: tuple[int, ...]
    nonzero: tuple[bool, ...]  # for each watched polynomial
    exceptions: list[Variety]


def _drops(block: Block, variety: Variety) -> tuple[int, list[Variety]]:
    """The generic rank of a block that is reduced modulo the variety, and the subvarieties where it is lower."""

    def eliminate(on: Variety) -> tuple[int, list[Any]]:
        rows = [{k: y for k, x in row.items() if (y := on.reduce(x))} for row in block] if on is not variety else block
        return rank_and_minors(rows) if on.is_linear else rank_and_minors(rows, on.kills)

    rank, minors = eliminate(variety)
    found: list[Variety] = []
    seen, pending = {variety}, [(variety, minors)] if rank else []
    while pending:
        pending.sort(key=lambda pair: pair[0].dimension)
        current, minors = pending.pop()
        if any(current.lies_in(drop) for drop in found):
            continue
        minors = [y for x in minors if (y := current.reduce(x))]
        if not minors:
            lower, minors = eliminate(current)
            if lower < rank:
                found.append(current)
                continue
        pieces = [piece for piece in current.cut(min(minors, key=simplicity)) if piece not in seen]
        seen.update(pieces)
        pending += [(piece, minors) for piece in pieces]
    return rank, found


def _cell(plan: Plan, amplitudes: Sequence[Any], watched: Sequence[Any], variety: Variety) -> Cell:
    state = object_array([variety.reduce(x) for x in amplitudes])
    exceptions: list[Variety] = []
    solved: dict[Any, tuple[int, list[Variety]]] = {}

    def rank(rows: Any) -> int:
        total = 0
        for block in blocks(rows.tolist()):
            columns = sorted(set().union(*block))
            key = frozenset(tuple(row.get(k, 0) for k in columns) for row in block)
            if key not in solved:
                solved[key] = _drops(block, variety)
                exceptions.extend(solved[key][1])
            total += solved[key][0]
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
    nonzero = tuple(not variety.kills(f) for f in watched)
    exceptions += [piece for f, alive in zip(watched, nonzero, strict=True) if alive for piece in variety.cut(f)]
    return Cell(tuple(invariants), nonzero, maximal(exceptions))


def cells(plan: Plan, ring: Any, amplitudes: Sequence[Any], watched: Sequence[Any], bar: Any) -> dict[Variety, Cell]:
    """Varieties such that each point lies on one of them and outside its exceptions; the whole space is first."""
    found: dict[Variety, Cell] = {}
    queue = [Variety(ring)]
    queued = set(queue)
    for variety in queue:
        found[variety] = _cell(plan, amplitudes, watched, variety)
        new = [piece for piece in found[variety].exceptions if piece not in queued]
        queued.update(new)
        queue += new
        bar.total = bar.n + 1 + len(queue) - len(found)
        bar.update()
    return found
