"""A tensor as an operator in a representation of so(8) or e6, and its polynomial invariants.

Everything here is polynomial, and serves exact fields and complex floating-point fields alike. A quantity has
*weight* k if local matrices g_i multiply it by the k-th power of the product of the det g_i.

ALGORITHM: The invariants are traces of powers of that operator.

REFERENCES: [Vin1976]_, [LT2003]_, [Nur2000]_
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.classical.invariants import classical_invariants
from sage_entangle.multilinear.amplitudes import Amplitudes, applied, flattening
from sage_entangle.multilinear.arrays import objects

QUBITS, QUTRITS = (2, 2, 2, 2), (3, 3, 3)
Dims = tuple[int, ...]

# The nonzero entries of the alternating tensor in three indices.
SIGNS = [(*p, (p[0] - p[1]) * (p[1] - p[2]) * (p[2] - p[0]) // 2) for p in itertools.permutations(range(3))]


class Invariant(NamedTuple):
    name: str
    weight: int
    value: Scalar


def adjoint(m: Matrix) -> Matrix:
    """A 4 x 4 flattening, with its second index lowered by the alternating form of each qubit."""
    return matrix(m.base_ring(), 4, 4, [x for a, b, c, d in m.rows() for x in (d, -c, -b, a)])


def pair_operator(v: Amplitudes, axes: Sequence[int]) -> Matrix:
    """The square of a four-qubit tensor in so(8), on the space of two of the qubits. Its weight is 1."""
    m = flattening(v, axes)
    return adjoint(m) * adjoint(m.T)


def _step(v: Amplitudes, turns: int) -> Matrix:
    """The map from B (x) C* to A (x) B* in the 27-dimensional representation of e6, after turning the parties."""
    array, entries = v.array.transpose(np.roll(range(3), -turns)), np.full((3, 3, 3, 3), v.field.zero(), dtype=object)
    for b, inner, outer, sign in SIGNS:
        entries[:, outer, b, :] = array[:, inner, :] * sign
    return matrix(v.field, 9, 9, entries.ravel().tolist())


def operator(v: Amplitudes) -> Matrix:
    """The square in so(8) or the cube in e6, on one component of the representation. Its weight is 1."""
    return pair_operator(v, (0, 1)) if v.array.ndim == 4 else _step(v, 0) * _step(v, 1) * _step(v, 2)


def multiplied(p: Polynomial, v: Amplitudes) -> Amplitudes:
    """The tensor whose operator is p(X^m) X, if X is that of ``v`` and m = 2 or 3; it must be that of a tensor."""
    a = operator(v)
    factor = a.parent().zero()
    for c in reversed(p.list()):
        factor = factor * a + c
    if v.array.ndim == 4:
        return Amplitudes(objects((factor * flattening(v, (0, 1))).list(), QUBITS), v.field)
    entries = objects((factor * _step(v, 0)).list(), (3, 3, 3, 3))
    return Amplitudes(np.stack([entries[:, (k + 1) % 3, (k - 1) % 3, :] for k in range(3)], axis=1), v.field)


def pairing(v: np.ndarray, w: np.ndarray) -> Scalar:
    """The invariant symmetric form of four qubits, halved so that it is h1 on the diagonal."""
    return sum(x * y * (-1) ** k.bit_count() for k, (x, y) in enumerate(zip(v.flat, w.ravel()[::-1], strict=True))) / 2


def invariants(v: Amplitudes) -> list[Invariant]:
    """Generators of the polynomial invariants: the paper's h1, ..., h7, or I6, I9, I12 as in docs/normal-forms.md."""
    if v.array.ndim == 4:
        values = classical_invariants(v.array.ravel().tolist())
        return [
            Invariant(f"h{k + 1}", w, v.field(x)) for k, (w, x) in enumerate(zip((1, 2, 2, 2, 3, 3, 3), values, strict=True))
        ]
    a = operator(v)
    square = a * a
    i6, i9, fourth = square.trace() / 6, (square * a).trace() / 252, (square * square).trace()
    return [Invariant("I6", 2, i6), Invariant("I9", 3, i9), Invariant("I12", 4, (6 * i6**2 - fourth) / 540)]


def quartic(values: Sequence[Scalar]) -> list[Scalar]:
    """The coefficients, lowest first, of the monic quartic that the values of the ``invariants`` determine.

    Its roots are a^2, b^2, c^2, d^2 for four qubits, and the values that (u^3 + v^3 + w^3)^2 takes on the normal
    forms of three qutrits.
    """
    if len(values) == 3:
        i6, i9, i12 = values
        c12 = i6**2 + 24 * i12
        c18 = 216 * i9**2 + i6**3 + 36 * i6 * i12
        return [-(c12**2) / 27, -8 * c18 / 27, -2 * c12 / 3, 0 * i6, i6.parent().one()]
    h1, h2, h3, h4, h5 = values[:5]
    return [h2**2, -4 * h5 - 2 * h1 * (h3 - h4), h1**2 + 2 * (h3 - h4), -2 * h1, h1.parent().one()]


def discriminant(values: Sequence[Scalar]) -> Scalar:
    """Nonzero exactly if the tensor with these invariants is *stable*: its orbit is closed and its stabiliser finite."""
    e, d, c, b, _ = quartic(values)
    if len(values) == 3:  # that of the quartic has further factors
        return (3 * c / 2) ** 3 + (27 * d / 8) ** 2
    return 4 * (12 * e - 3 * b * d + c**2) ** 3 - (72 * c * e + 9 * b * c * d - 27 * d**2 - 27 * b**2 * e - 2 * c**3) ** 2


def traces(dims: Dims) -> list[list[int]]:
    """The linear forms that give the trace of each party's matrix, in the coordinates of ``tangent_matrix``."""
    return np.kron(np.eye(len(dims), dtype=int), np.eye(dims[0], dtype=int).ravel()).tolist()


def transposition(dims: Dims) -> list[int]:
    """The order of the coordinates of ``tangent_matrix`` that transposes each matrix."""
    return np.arange(len(dims) * dims[0] ** 2).reshape(-1, dims[0], dims[0]).transpose(0, 2, 1).ravel().tolist()


def local_matrices(v: Amplitudes, entries: Sequence[Scalar]) -> list[Matrix]:
    """One matrix for each party, from the coordinates of ``tangent_matrix``."""
    d = len(v.array)
    return [matrix(v.field, d, d, list(entries[k : k + d * d])) for k in range(0, len(entries), d * d)]


def alignments(s: Amplitudes, h: Sequence[Matrix]) -> list[Invariant]:
    """The invariants q_ij = (H_i s, H_j s) of a four-qubit tensor s and local matrices H; qutrits need none."""
    if s.array.ndim == 3:
        return []
    images = [applied([x if k == i else None for k in range(4)], s).array for i, x in enumerate(h)]
    return [Invariant(f"q{i + 1}{j + 1}", 1, pairing(images[i], images[j])) for i, j in itertools.combinations(range(4), 2)]
