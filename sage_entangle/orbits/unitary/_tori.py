"""Matrices that only rescale blocks of basis vectors. Each nonzero block of a tensor gives a monomial equation."""

from collections.abc import Sequence

import numpy as np

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.matrices import block_matrix
from sage_entangle.arithmetic.subspaces import kernel
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes, objects
from sage_entangle.proofs import rescaling
from sage_entangle.proofs.matchings import Matching, Side, in_given_bases


def eigenbasis(m: Matrix, values: list[Scalar]) -> tuple[Matrix, list[Scalar], list[int]]:
    """A basis in columns, the values, and the number of each column's value. Any further columns span the kernel."""
    spaces = [kernel(m - x) for x in values]
    labels = [k for k, space in enumerate(spaces) for _ in range(space.nrows())]
    if len(labels) < m.nrows():
        spaces.append(kernel(m))
    return block_matrix(len(spaces), 1, spaces, subdivide=False).T, values, labels


def block_of(index: Sequence[int], labels: Sequence[Sequence[int]]) -> Axes:
    return tuple(some[k] for some, k in zip(labels, index, strict=True))


def block_support(array: np.ndarray, labels: Sequence[Sequence[int]]) -> list[Axes]:
    """The blocks in which an exact tensor is not zero."""
    return list(dict.fromkeys(block_of(index, labels) for index in np.argwhere(array.astype(bool)).tolist()))


def _case(products: dict[Axes, Scalar], counts: Sequence[int]) -> tuple[Side, Side, Matching]:
    field, blocks = next(iter(products.values())).parent(), list(np.ndindex(*counts))
    ones = objects((field(int(block in products)) for block in blocks), counts)
    values = objects((products.get(block, field.zero()) for block in blocks), counts)
    v, w = in_given_bases(Amplitudes(ones, field)), in_given_bases(Amplitudes(values, field))
    return v, w, {block: block for block in v.blocks}


def is_solvable(products: dict[Axes, Scalar], counts: Sequence[int]) -> bool:
    """Whether numbers, one for each block of each axis, have these nonzero products."""
    return not rescaling.is_impossible(*_case(products, counts))


def scale_factors(products: dict[Axes, Scalar], counts: Sequence[int]) -> list[list[Scalar]]:
    """Numbers, one for each block of each axis, with these products. They have modulus 1 if the products have."""
    return [g.diagonal() for g in rescaling.solution(*_case(products, counts))]
