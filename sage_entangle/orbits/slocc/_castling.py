"""Castling: a concise tensor is fixed, up to the matrix of its last party, by the span of that party's slices.

ALGORITHM: The annihilator of that span is the span of the slices of another tensor, its *castling transform*. Two tensors
are equivalent exactly if their transforms are, and the transform is the smaller one if the last party is large.

REFERENCES: [SK1977]_
"""

import math

import numpy as np

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import identity_matrix
from sage_entangle.arithmetic.subspaces import kernel
from sage_entangle.multilinear.amplitudes import Amplitudes, applied, extended, flattening
from sage_entangle.multilinear.arrays import Matrices, objects
from sage_entangle.multilinear.lattices import shortening


def shrinks(dims: tuple[int, ...]) -> bool:
    """Whether the transform is smaller."""
    return 2 * dims[-1] > math.prod(dims[:-1])


def transform(v: Amplitudes) -> Amplitudes | None:
    """None if the slices span everything."""
    rows = kernel(flattening(v, [v.array.ndim - 1]))
    if not rows:
        return None
    entries = objects((shortening(rows) * rows).list(), (-1, *v.array.shape[:-1]))
    return Amplitudes(np.moveaxis(entries, 0, -1), v.field)


def matrices(v: Amplitudes, w: Amplitudes, between_transforms: Matrices | None) -> list[Matrix]:
    """Matrices from ``v`` to ``w``, from those between their transforms if they have any."""
    *dims, last = v.array.shape
    first = [(~g).T for g in between_transforms[:-1]] if between_transforms else [identity_matrix(v.field, d) for d in dims]
    moved = applied([*first, identity_matrix(v.field, last)], v)
    return [*first, flattening(moved, [len(dims)]).solve_left(flattening(extended(w, moved.field), [len(dims)]))]
