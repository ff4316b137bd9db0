"""The dimension and the shape of the stabiliser algebra, which local matrices only conjugate.

ALGORITHM: The algebra is the kernel of the tangent map. Its shape is the ranks of its actions, trace forms and brackets.
Singular values suggest a difference; for exact tensors, elimination proves it.

REFERENCES: [Bor1991]_
"""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.core.symmetries import annihilator
from sage_entangle.multilinear.arrays import Axes, entries_of
from sage_entangle.multilinear.matrices import right_singular, singular_values
from sage_entangle.multilinear.stabilisers import stacks, trace_form
from sage_entangle.multilinear.tangents import tangent_map
from sage_entangle.numerics.gaps import rank_gap
from sage_entangle.proofs.catalogue import Quantity, stabiliser_rank
from sage_entangle.proofs.cut_ranks import SUGGESTED
from sage_entangle.proofs.pairs import Pair
from sage_entangle.questions.decisions import Decision

_MOST_WORK = 3e6  # multiplications for all brackets
_DIMENSION = Quantity("the dimension of the stabiliser algebra", {"kind": "orbit dimension"})  # they add up to a constant


def measures(basis: np.ndarray, dims: Axes) -> Iterator[tuple[Quantity, np.ndarray]]:
    """Yield the ranks of the catalogue that are worth comparing, each with its matrix, exact or complex as the basis is."""
    parts, size, n = stacks(basis, dims), len(basis), len(dims)
    forms, whole = list(map(trace_form, parts)), tuple(range(n))

    def action(J: Axes) -> tuple[Quantity, np.ndarray]:
        return stabiliser_rank("dimension", J, n), np.hstack([parts[k].reshape(size, -1) for k in J])

    yield from (action((axis,)) for axis in whole)
    yield stabiliser_rank("trace form", whole, n), sum(forms[1:], forms[0])
    yield from ((stabiliser_rank("trace form", (axis,), n), form) for axis, form in enumerate(forms))
    yield from map(action, itertools.combinations(whole, 2))
    if size**2 * sum(d**3 for d in dims) <= _MOST_WORK:
        products = [np.tensordot(stack, stack, (2, 1)).transpose(0, 2, 1, 3).reshape(size, size, -1) for stack in parts]
        brackets = np.concatenate([p - p.transpose(1, 0, 2) for p in products], axis=2)
        yield stabiliser_rank("derived algebra", whole, n), brackets.reshape(size * size, -1)
        yield stabiliser_rank("adjoint", whole, n), brackets.reshape(size, -1)


@lru_cache(maxsize=2)
def _tangents(pair: Pair) -> list[tuple[np.ndarray, np.ndarray]]:
    return [right_singular(tangent_map(v)) for v in pair.close()]


def _shapes(pair: Pair, noise: float) -> Iterator[tuple[Quantity, np.ndarray, np.ndarray, float]]:
    """The singular values of each measure of the two algebras, and by how much it magnifies the tangent map's error."""
    (ours, first), (theirs, second) = _tangents(pair)
    rank = int((ours > noise).sum())
    if rank and rank == (theirs > noise).sum() and len(first) - rank >= len(pair.v.dims):  # more than the scalars
        # A kernel moves by the error over the least singular value kept; a measure sums products of two such rows.
        gain = 4 * (len(first) - rank) / min(ours[rank - 1], theirs[rank - 1])
        for (quantity, a), (_, b) in zip(*(measures(x.T[rank:], pair.v.dims) for x in (first, second)), strict=True):
            yield quantity, singular_values(a), singular_values(b), gain


def difference(algebras: list[Matrix], dims: Axes, with_shape: bool) -> Decision | None:
    """Between two exact algebras."""
    first, second = algebras
    if first.nrows() != second.nrows():
        return _DIMENSION.differs(first.nrows(), second.nrows())
    pairs = zip(measures(entries_of(first), dims), measures(entries_of(second), dims), strict=True)
    for (quantity, a), (_, b) in pairs if with_shape else ():
        ours, theirs = (matrix(first.base_ring(), m.tolist()).rank() for m in (a, b))
        if ours != theirs:
            return quantity.differs(ours, theirs)
    return None


def _by_elimination(pair: Pair, with_shape: bool) -> Decision | None:
    return difference([annihilator(x.field, x.array) for x in (pair.v, pair.w)], pair.v.dims, with_shape)


def dimension_exactly(pair: Pair) -> Decision | None:
    ours, theirs = ((values > SUGGESTED).sum() for values, _ in _tangents(pair))
    return _by_elimination(pair, False) if ours != theirs else None


def shape_exactly(pair: Pair) -> Decision | None:
    counts = (((a > SUGGESTED * gain).sum(), (b > SUGGESTED * gain).sum()) for _, a, b, gain in _shapes(pair, SUGGESTED))
    return _by_elimination(pair, True) if any(ours != theirs for ours, theirs in counts) else None


def _gain(pair: Pair) -> float:
    """The tangent map holds each amplitude once for each basis vector of each party."""
    return math.sqrt(sum(pair.v.dims))


def dimension_numerically(pair: Pair) -> Decision | None:
    (ours, basis), (theirs, _) = _tangents(pair)
    gap = rank_gap(ours, theirs, pair.v, pair.w, _gain(pair))
    return gap and _DIMENSION.differs(len(basis) - gap.ranks[0], len(basis) - gap.ranks[1], gap.doubt)


def shape_numerically(pair: Pair) -> Decision | None:
    for quantity, ours, theirs, gain in _shapes(pair, max(pair.v.tol or 0, pair.w.tol or 0) * _gain(pair)):
        if gap := rank_gap(ours, theirs, pair.v, pair.w, gain * _gain(pair)):
            return quantity.differs(*gap.ranks, gap.doubt)
    return None
