"""Turns overlapping varieties into disjoint pieces, each given by equations and inequations."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sage_entangle.aliases import Polynomial
from sage_entangle.strata.cells import Cell
from sage_entangle.strata.varieties import Variety, irreducible_factors, maximal, monic, simplicity


class Piece(NamedTuple):
    equations: frozenset[Polynomial]
    inequations: frozenset[Polynomial]
    dimension: int


def _carved(variety: Variety, nonzero: list[Polynomial], holes: list[Variety]) -> Iterator[tuple[Variety, list[Polynomial]]]:
    """Disjoint sets that make up the variety, less the zeros of ``nonzero`` and less the holes."""
    if any(map(variety.kills, nonzero)) or any(variety.lies_in(hole) for hole in holes):
        return
    inside = (piece for hole in holes for piece in ([hole] if hole.lies_in(variety) else variety.cut(*hole.basis)))
    holes = maximal(hole for hole in inside if not any(map(hole.kills, nonzero)))
    if not holes:
        yield variety, nonzero
        return
    options = [g for f in holes[0].basis if (r := variety.reduce(f)) for g in irreducible_factors(r) if holes[0].kills(g)]
    # Prefer a polynomial that cuts out nothing but holes, since it splits no piece.
    f = min(options, key=lambda g: (any(piece not in holes for piece in variety.cut(g)), simplicity(g)))
    yield from _carved(variety, [*nonzero, f], holes)
    rest = variety.cut(f)
    for k, piece in enumerate(rest):
        yield from _carved(piece, nonzero, holes + rest[:k])


def _needed(variety: Variety, nonzero: list[Polynomial]) -> frozenset[Polynomial]:
    """The irreducible factors of the inequations, without those that the others imply."""
    kept = sorted({g for f in nonzero for g in irreducible_factors(variety.reduce(f))}, key=simplicity)
    for f in kept[::-1]:
        if all(any(piece.kills(g) for g in kept if g != f) for piece in variety.cut(f)):
            kept.remove(f)
    return frozenset(kept)


def _merged(pieces: list[Piece]) -> list[Piece]:
    """Join ``f = 0`` and ``g = 0`` (with or without ``f != 0``) into ``fg = 0``, where all else agrees."""
    for a, b in itertools.permutations(pieces, 2):
        own, other = a.equations - b.equations, b.equations - a.equations
        if len(own) == len(other) == 1:
            (f,), (g,) = own, other
            if a.inequations <= b.inequations <= a.inequations | set(irreducible_factors(f)):
                union = Piece(a.equations - own | {monic(f * g)}, a.inequations, max(a.dimension, b.dimension))
                return _merged([union if piece is a else piece for piece in pieces if piece is not b])
    return pieces


def _holes(cells: dict[Variety, Cell], variety: Variety) -> list[Variety]:
    """The subvarieties on which the invariants are larger, or not known."""
    holes, queue = [], [variety]
    for current in queue:
        for piece in cells[current].exceptions:
            if piece not in cells or cells[piece].invariants != cells[variety].invariants:
                holes.append(piece)
            elif piece not in queue:
                queue.append(piece)
    return holes


def _essential(piece: Piece, space: Variety) -> Piece:
    """The piece without the equations that follow from its others and the relations of the space."""
    kept = sorted((f for f in piece.equations if not space.kills(f)), key=simplicity)
    for f in kept[::-1]:
        if all(part.kills(f) for part in space.cut(*(g for g in kept if g != f))):
            kept.remove(f)
    return piece._replace(equations=frozenset(kept))


def pieces(cells: dict[Variety, Cell], units: Sequence[Polynomial]) -> Iterator[tuple[tuple[int, ...], list[Piece]]]:
    """The disjoint pieces of each class, the generic one first. They cover all but the exceptions that are not cells.

    Nullities only rise under specialisation. So a class is the union of its largest varieties, less those
    of other classes inside them.
    """
    by_class: dict[tuple[int, ...], list[Variety]] = {}
    for variety, cell in cells.items():
        by_class.setdefault(cell.invariants, []).append(variety)
    for invariants, varieties in by_class.items():
        largest = sorted(maximal(varieties), key=lambda v: (-v.dimension, list(map(simplicity, v.basis))))
        carved = (
            pair
            for k, variety in enumerate(largest)
            for pair in _carved(variety, list(units), _holes(cells, variety) + largest[:k])
        )
        found = _merged([Piece(frozenset(v.basis), _needed(v, nonzero), v.dimension) for v, nonzero in carved])
        if (space := next(iter(cells))).basis:
            found = _merged([_essential(piece, space) for piece in found])
        yield invariants, found
