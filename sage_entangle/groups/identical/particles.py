"""What the methods for identical particles share."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.matrices import echelon_rows, field_with_matrices, matrix_over
from sage_entangle.decisions.operands import FieldEmbedding
from sage_entangle.decisions.witnesses import WitnessedForm
from sage_entangle.multilinear.amplitudes import Amplitudes, exact_flattening
from sage_entangle.multilinear.arrays import Axes, local_image, unfold
from sage_entangle.statespace.state import State
from sage_entangle.tensors.exchange import exchange_sign

PARTICLES = {1: "bosons", -1: "fermions"}
FEWEST_UNLISTED = 5  # qubits; fewer have methods that decide every state


def particle_sign(v: State, tol: float | None) -> int:
    """Return 1 for a symmetric state, -1 for an antisymmetric one, and 0 for any other."""
    return exchange_sign(v._tensor, tol)


def in_own_field(matrices: list[Matrix], chosen: FieldEmbedding | None) -> list[Matrix]:
    """Convert matrices over an embedded field to matrices over the states' own field, if that has no embedding."""
    if chosen is None or matrices[0].base_ring() is QQ:
        return matrices
    field = field_with_matrices(chosen.field, matrices)
    return chosen.matrices_back([matrix_over(g, field) for g in matrices])


def restrict_to_modes(v: Amplitudes) -> Amplitudes:
    """Restrict a nonzero symmetric or antisymmetric tensor to the modes that it occupies. Their number is its *rank*."""
    n = len(v.dims)
    if v.tol is None:
        return v.holding(v.array[np.ix_(*[echelon_rows(exact_flattening(v, [0]).T).pivots()] * n)])
    left, values, _ = np.linalg.svd(unfold(v.array, [0]), full_matrices=False)
    return v.holding(local_image([left[:, : max(1, int((values > v.tol).sum()))].conj().T] * n, v.array))


# ------------------------------------------------------------
# The record of an orbit of identical particles.


class ParticleOrbit(NamedTuple):
    """An orbit of identical particles that has a name. It follows the protocol ``StateOrbit``."""

    name: str
    key: Hashable
    size: int  # the dimension of the orbit
    reach: Callable[[State, float | None, int], WitnessedForm]
    values: Callable[[], dict[str, Scalar]] = dict
    settled: bool = True
    caveat: str = ""

    def is_settled(self) -> bool:
        return self.settled

    def normal_form(self, v: State, tol: float | None, bits: int) -> WitnessedForm:
        return self.reach(v, tol, bits)

    def family(self) -> str:
        return self.name

    def parameters(self) -> dict[str, Scalar]:
        return self.values()

    def details(self) -> list[tuple[str, str]]:
        return []

    def permutation(self, count: int) -> Axes:
        return tuple(range(count))

    def dimension(self, tol: float | None) -> int:
        return self.size

    def doubt(self) -> str:
        return self.caveat
