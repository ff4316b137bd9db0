"""An exact state together with its bra.

Unitaries take one normalised state to another exactly if invertible matrices take the pair of ket and bra to the other
pair. So both may be written in any bases, and compressed to the local ranks, without a square root.
"""

from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import field_of, matrix_over
from sage_entangle.arithmetic.subspaces import inverse, spanned
from sage_entangle.multilinear.amplitudes import Amplitudes, extended, over
from sage_entangle.multilinear.arrays import Matrices, entries_of, on_axis, unfolded
from sage_entangle.orbits.unitary._conjugation import adjoint, conjugated


def traced(ket: np.ndarray, bra: np.ndarray, axis: int, field: Field) -> Matrix:
    """The operator that is left on one axis when the others are contracted."""
    return over(unfolded(ket, [axis]) @ unfolded(bra, [axis]).T, field)


class Dual(NamedTuple):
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
        """The marginals, once a matrix has acted on each axis of the ket alone."""
        ket = self.ket
        for axis, g in enumerate(filters):
            ket = ket if g.is_one() else on_axis(entries_of(g), ket, axis)
        return [traced(ket, self.bra, axis, self.field) / self.norm for axis in range(ket.ndim)]

    def is_balanced(self) -> bool:
        return all(rho.is_scalar() for rho in self.marginals)

    def projection(self, axis: int) -> Matrix:
        """The coordinates of the orthogonal projection to the support."""
        basis = self.supports[axis]
        return basis if basis.is_square() else inverse(adjoint(basis) * basis) * adjoint(basis)


def dual_of(v: Amplitudes, field: Field) -> Dual:
    """Over a field that is closed under conjugation."""
    ket = extended(v, field).array
    bra = conjugated(ket, field)
    norm, marginals, supports = ket.ravel() @ bra.ravel(), [], []
    for axis in range(ket.ndim):
        rho = traced(ket, bra, axis, field) / norm
        rows = rho.parent().one() if rho.nrows() == 2 and rho.det() else spanned(rho.T)
        if not rows.is_square():
            ket, bra = ket.take(rows.pivots(), axis), on_axis(entries_of(rows), bra, axis)
            rho = rho.matrix_from_rows(rows.pivots()) * rows.T
        marginals.append(rho)
        supports.append(rows.T)
    return Dual(field, ket, bra, norm, marginals, supports)


def uncompressed(maps: Matrices, v: Dual, w: Dual) -> list[Matrix]:
    """Matrices between the concise tensors as matrices between the states, which are zero off the supports."""
    field = field_of(v.field, maps) if maps[0].base_ring().is_exact() else maps[0].base_ring()
    return [
        matrix_over(w.supports[axis], field) * matrix_over(g, field) * matrix_over(v.projection(axis), field)
        for axis, g in enumerate(maps)
    ]


def intertwine(maps: Matrices, v: Dual, w: Dual) -> bool:
    """Whether the matrices take each marginal of v to that of w."""
    field = field_of(v.field, maps)
    triples = ([matrix_over(m, field) for m in triple] for triple in zip(maps, v.marginals, w.marginals, strict=True))
    return all(g * rho == sigma * g for g, rho, sigma in triples)
