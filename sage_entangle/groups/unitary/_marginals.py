"""An exact state with its bra and its marginals, and the matrices that only rescale their eigenspaces."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.conjugation import conjugate_transpose, field_conjugation
from sage_entangle.arithmetic.matrices import block_matrix, echelon_rows, field_with_matrices, inverse, kernel, matrix_over
from sage_entangle.invariants.matchings import (
    AdaptedTensor,
    Matching,
    has_no_rescaling,
    rescaling_matrices,
    with_coordinate_lines,
)
from sage_entangle.multilinear.amplitudes import Amplitudes, extend_scalars, to_sage_matrix
from sage_entangle.multilinear.arrays import Axes, Matrices, apply_on_axis, array_of_matrix, element_array, unfold

# ------------------------------------------------------------
# An exact state together with its bra.
#
# Unitaries take one normalised state to another exactly if invertible matrices take the pair of ket and bra to the other
# pair. So both may be written in any bases, and compressed to the local ranks, without a square root.


def conjugate_array(array: np.ndarray, field: Field) -> np.ndarray:
    return element_array(map(field_conjugation(field), array.flat), array.shape)


def ket_bra_marginal(ket: np.ndarray, bra: np.ndarray, axis: int, field: Field) -> Matrix:
    """Return the operator that is left on one axis when the others are contracted."""
    return to_sage_matrix(unfold(ket, [axis]) @ unfold(bra, [axis]).T, field)


class KetAndBra(NamedTuple):
    """A concise tensor, and the linear form that stands for its conjugate, up to the ``norm``."""

    field: Field
    ket: np.ndarray
    bra: np.ndarray
    norm: Scalar  # the value of the bra on the ket
    marginals: list[Matrix]  # of trace 1
    supports: list[Matrix]  # whose columns are the bases, in the coordinates of the state

    @property
    def tensor(self) -> Amplitudes:
        return Amplitudes(self.ket, self.field)

    def filtered(self, filters: Matrices) -> list[Matrix]:
        """Return the marginals, once a matrix has acted on each axis of the ket alone."""
        ket = self.ket
        for axis, g in enumerate(filters):
            ket = ket if g.is_one() else apply_on_axis(array_of_matrix(g), ket, axis)
        return [ket_bra_marginal(ket, self.bra, axis, self.field) / self.norm for axis in range(ket.ndim)]

    def is_balanced(self) -> bool:
        return all(rho.is_scalar() for rho in self.marginals)

    def projection(self, axis: int) -> Matrix:
        """Return the coordinates of the orthogonal projection to the support."""
        basis = self.supports[axis]
        return basis if basis.is_square() else inverse(conjugate_transpose(basis) * basis) * conjugate_transpose(basis)


def ket_and_bra(v: Amplitudes, field: Field) -> KetAndBra:
    """Return the concise ket and bra of a tensor, over a field that is closed under conjugation."""
    ket = extend_scalars(v, field).array
    bra = conjugate_array(ket, field)
    norm, marginals, supports = ket.ravel() @ bra.ravel(), [], []
    for axis in range(ket.ndim):
        rho = ket_bra_marginal(ket, bra, axis, field) / norm
        rows = rho.parent().one() if rho.nrows() == 2 and rho.det() else echelon_rows(rho.T)
        if not rows.is_square():
            ket, bra = ket.take(rows.pivots(), axis), apply_on_axis(array_of_matrix(rows), bra, axis)
            rho = rho.matrix_from_rows(rows.pivots()) * rows.T
        marginals.append(rho)
        supports.append(rows.T)
    return KetAndBra(field, ket, bra, norm, marginals, supports)


def extend_off_supports(maps: Matrices, v: KetAndBra, w: KetAndBra) -> list[Matrix]:
    """Turn matrices between the concise tensors into matrices between the states, which are zero off the supports."""
    field = field_with_matrices(v.field, maps) if maps[0].base_ring().is_exact() else maps[0].base_ring()
    return [
        matrix_over(w.supports[axis], field) * matrix_over(g, field) * matrix_over(v.projection(axis), field)
        for axis, g in enumerate(maps)
    ]


def intertwines_marginals(maps: Matrices, v: KetAndBra, w: KetAndBra) -> bool:
    """Return whether the matrices take each marginal of v to that of w."""
    field = field_with_matrices(v.field, maps)
    triples = ([matrix_over(m, field) for m in triple] for triple in zip(maps, v.marginals, w.marginals, strict=True))
    return all(g * rho == sigma * g for g, rho, sigma in triples)


# ------------------------------------------------------------
# Matrices that only rescale blocks of basis vectors. Each nonzero block of a tensor gives a monomial equation.


def labelled_eigenbasis(m: Matrix, values: list[Scalar]) -> tuple[Matrix, list[Scalar], list[int]]:
    """Return an eigenbasis in columns, the eigenvalues, and the number of each column's eigenvalue.

    Any further columns span the kernel.
    """
    spaces = [kernel(m - x) for x in values]
    labels = [k for k, space in enumerate(spaces) for _ in range(space.nrows())]
    if len(labels) < m.nrows():
        spaces.append(kernel(m))
    return block_matrix(len(spaces), 1, spaces, subdivide=False).T, values, labels


def block_of(index: Sequence[int], labels: Sequence[Sequence[int]]) -> Axes:
    return tuple(some[k] for some, k in zip(labels, index, strict=True))


def block_support(array: np.ndarray, labels: Sequence[Sequence[int]]) -> list[Axes]:
    """Return the blocks in which an exact tensor is not zero."""
    return list(dict.fromkeys(block_of(index, labels) for index in np.argwhere(array.astype(bool)).tolist()))


def _rescaling_problem(products: dict[Axes, Scalar], counts: Sequence[int]) -> tuple[AdaptedTensor, AdaptedTensor, Matching]:
    field, blocks = next(iter(products.values())).parent(), list(np.ndindex(*counts))
    ones = element_array((field(int(block in products)) for block in blocks), counts)
    values = element_array((products.get(block, field.zero()) for block in blocks), counts)
    v, w = with_coordinate_lines(Amplitudes(ones, field)), with_coordinate_lines(Amplitudes(values, field))
    return v, w, {block: block for block in v.blocks}


def has_scale_factors(products: dict[Axes, Scalar], counts: Sequence[int]) -> bool:
    """Return whether numbers, one for each block of each axis, have these nonzero products."""
    return not has_no_rescaling(*_rescaling_problem(products, counts))


def scale_factors(products: dict[Axes, Scalar], counts: Sequence[int]) -> list[list[Scalar]]:
    """Return numbers, one for each block of each axis, with these products. They have modulus 1 if the products have."""
    return [g.diagonal() for g in rescaling_matrices(*_rescaling_problem(products, counts))]
