"""Splitting the question into cases, in each of which every matrix lies in a small linear space.

ALGORITHM: An equivalence can be chosen to match the weight spaces of two maximal tori, and must match the surveyed
subspaces. Backtracking lists the matchings that respect the tensors' terms.

REFERENCES: [Bor1991]_
"""

import itertools
import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Field, Matrix
from sage_entangle.arithmetic.matrices import identity_matrix, matrix, matrix_over
from sage_entangle.arithmetic.subspaces import kernel, meet, spanned, stacked
from sage_entangle.limits import MAX_FIELD_DEGREE
from sage_entangle.multilinear.amplitudes import Amplitudes, applied, extended, flattening
from sage_entangle.multilinear.lattices import shortening
from sage_entangle.proofs._subspaces import Subspace, surveyed
from sage_entangle.proofs.pairs import Pair
from sage_entangle.proofs.tori import Blocks, weight_spaces
from sage_entangle.questions.decisions import Decision

Block = tuple[int, int]  # an axis, and the number of one of its weight spaces
Matching = dict[Block, Block]
_MOST_DEGREE = 24  # of the field of the weight spaces over that of the tensors


class Side(NamedTuple):
    """A tensor in bases that are adapted to its weight spaces and its subspaces."""

    tensor: Amplitudes
    maps: list[Matrix]  # from the given tensor to this one
    blocks: dict[Block, list[int]]  # the indices that span each weight space
    subspaces: list[Subspace]

    def is_monomial(self) -> bool:
        return all(len(indices) == 1 for indices in self.blocks.values())

    def colours(self) -> dict[Block, Hashable]:
        """The axis of each weight space, its dimension, and those of its parts in the subspaces."""
        return {
            block: (block[0], len(indices), *(u.basis[:, indices].rank() for u in self.subspaces if u.axis == block[0]))
            for block, indices in self.blocks.items()
        }

    def terms(self) -> list[tuple[tuple[Block, ...], Hashable]]:
        """The products of weight spaces in which the tensor has a part, each with the local ranks of that part."""
        array, field, *_ = self.tensor
        owner = {(block[0], k): block for block, indices in self.blocks.items() for k in indices}
        found = sorted({tuple(owner[place] for place in enumerate(label)) for label in np.argwhere(array != 0).tolist()})
        parts = [Amplitudes(array[np.ix_(*(self.blocks[block] for block in term))], field) for term in found]
        ranks = [tuple(flattening(x, [k]).rank() if d > 1 else 1 for k, d in enumerate(x.array.shape)) for x in parts]
        return list(zip(found, ranks, strict=True))


def _adapted(block: Matrix, subspaces: Sequence[Matrix]) -> Matrix:
    """A basis of the block that holds bases of as many of the subspaces as come easily."""
    parts = sorted((meet(block, u) for u in subspaces), key=lambda part: part.nrows())
    rows = stacked(shortening(part) * part for part in [*parts, block] if part)
    return rows.matrix_from_rows(rows.pivot_rows())


def _side(v: Amplitudes, blocks: Blocks, subspaces: Sequence[Subspace], field: Field) -> Side:
    subspaces = [u._replace(basis=matrix_over(u.basis, field)) for u in subspaces]
    inverses = []
    indices: dict[Block, list[int]] = {}
    for axis, spaces in enumerate(blocks):
        bases = [_adapted(matrix_over(b, field), [u.basis for u in subspaces if u.axis == axis]) for b in spaces]
        inverses.append(~stacked(bases))
        ends = list(itertools.accumulate((b.nrows() for b in bases), initial=0))
        indices |= {(axis, k): list(range(*span)) for k, span in enumerate(itertools.pairwise(ends))}
    maps = [inverse.T for inverse in inverses]
    moved = [u._replace(basis=spanned(u.basis * inverses[u.axis])) for u in subspaces]
    return Side(applied(maps, extended(v, field)), maps, indices, moved)


def sides(
    pair: Sequence[Amplitudes], algebras: Sequence[Matrix], subspaces: Sequence[Sequence[Subspace]]
) -> tuple[Side, Side]:
    """Both tensors over one field. Where the tori need a large one, neither tensor is split into weight spaces."""
    field, dims = pair[0].field, pair[0].array.shape
    most_degree = min(MAX_FIELD_DEGREE, _MOST_DEGREE * field.degree())
    first = weight_spaces(algebras[0], dims, most_degree)
    second = first and weight_spaces(matrix_over(algebras[1], first[0][0].base_ring()), dims, most_degree)
    if not (first and second):
        first = second = [[identity_matrix(field, d)] for d in dims]
    field = second[0][0].base_ring()
    return _side(pair[0], first, subspaces[0], field), _side(pair[1], second, subspaces[1], field)


def in_given_bases(v: Amplitudes) -> Side:
    """The side whose weight spaces are the basis vectors, whatever the stabiliser is."""
    dims = v.array.shape
    lines = {(axis, k): [k] for axis, d in enumerate(dims) for k in range(d)}
    return Side(v, [identity_matrix(v.field, d) for d in dims], lines, [])


def matchings(v: Side, w: Side, most_steps: float = math.inf) -> Iterator[Matching]:
    """The bijections of the weight spaces that respect their colours and the terms; all, unless the steps are limited."""
    steps = itertools.count()
    colours, terms = (v.colours(), w.colours()), (v.terms(), w.terms())
    order = list(dict.fromkeys(block for term, _ in terms[0] for block in term))

    def pattern(side: int, names: Matching) -> Counter[Hashable]:
        return Counter((ranks, *((names.get(b), colours[side][b]) for b in term)) for term, ranks in terms[side])

    def extensions(partial: Matching) -> Iterator[Matching]:
        if next(steps) > most_steps or pattern(0, partial) != pattern(1, {block: block for block in partial.values()}):
            return
        if len(partial) == len(order):
            yield partial
            return
        block = order[len(partial)]
        for other, colour in colours[1].items():
            if colour == colours[0][block] and other not in partial.values():
                yield from extensions(partial | {block: other})

    return extensions({})


def linear_space(v: Side, w: Side, matching: Matching, axis: int) -> list[Matrix]:
    """A basis of the matrices that take each weight space and subspace of ``v`` into its partner in ``w``."""
    field, d = v.tensor.field, v.tensor.array.shape[axis]
    one = identity_matrix(field, d)
    pairs = [(one[v.blocks[a], :], one[w.blocks[b], :]) for a, b in matching.items() if a[0] == axis]
    pairs += [(a.basis, b.basis) for a, b in zip(v.subspaces, w.subspaces, strict=True) if a.axis == axis]
    conditions = [[s * t for s in x for t in y] for a, b in pairs for x in kernel(b) for y in a]
    return [matrix(field, d, d, row) for row in spanned(kernel(matrix(field, len(conditions), d * d, conditions)))]


@lru_cache(maxsize=2)
def sides_of(pair: Pair) -> tuple[Side, Side] | None:
    """None if their surveys differ, so that their subspaces do not correspond."""
    found = surveyed(pair)
    return None if found.difference else sides((pair.v, pair.w), found.algebras, found.subspaces)


def all_impossible(v: Side, w: Side, why: str) -> Decision:
    count, matching = sum(1 for _ in matchings(v, w)), "matching of the weight spaces of the stabilisers' maximal tori"
    if not count:
        return Decision(False, f"their terms differ in every {matching}")
    return Decision(False, why + (f", for each {matching}, of which there are {count}" if count > 1 else ""))
