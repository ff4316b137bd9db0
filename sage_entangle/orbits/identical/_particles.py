"""What the methods for identical particles share."""

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import field_of, matrix_over
from sage_entangle.arithmetic.subspaces import spanned
from sage_entangle.core.state import State
from sage_entangle.multilinear.amplitudes import Amplitudes, flattening
from sage_entangle.multilinear.arrays import image, unfolded
from sage_entangle.questions.operands import Realisation
from sage_entangle.tensors.exchange import exchange_sign

PARTICLES = {1: "bosons", -1: "fermions"}
FEWEST_UNLISTED = 5  # qubits; fewer have methods that decide every state


def sign_of(v: State, tol: float | None) -> int:
    return exchange_sign(v._tensor, tol)


def in_own_field(matrices: list[Matrix], chosen: Realisation | None) -> list[Matrix]:
    """Matrices over an embedded field as matrices over the states' own, if that has no embedding."""
    if chosen is None or matrices[0].base_ring() is QQ:
        return matrices
    field = field_of(chosen.field, matrices)
    return chosen.matrices_back([matrix_over(g, field) for g in matrices])


def compressed(v: Amplitudes) -> Amplitudes:
    """A nonzero symmetric or antisymmetric tensor in the modes that it occupies. Their number is its *rank*."""
    n = len(v.dims)
    if v.tol is None:
        return v.holding(v.array[np.ix_(*[spanned(flattening(v, [0]).T).pivots()] * n)])
    left, values, _ = np.linalg.svd(unfolded(v.array, [0]), full_matrices=False)
    return v.holding(image([left[:, : max(1, int((values > v.tol).sum()))].conj().T] * n, v.array))
