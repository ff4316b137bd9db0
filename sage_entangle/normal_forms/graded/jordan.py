"""Four qubits and three qutrits as elements of a graded Lie algebra: their invariants and Jordan decompositions."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from sage.all import QQ, vector

from sage_entangle.aliases import Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.factoring import factorisation, inverse_modulo
from sage_entangle.arithmetic.matrices import kernel, matrix, zero_matrix
from sage_entangle.classification.classical import classical_invariants
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices, exact_flattening, tangent_matrix
from sage_entangle.multilinear.arrays import element_array

# ------------------------------------------------------------
# A tensor as an operator in a representation of so(8) or e6, and its polynomial invariants.
#
# Everything here is polynomial, and serves exact fields and complex floating-point fields alike. A quantity has *weight* k
# if local matrices g_i multiply it by the k-th power of the product of the det g_i.
#
# ALGORITHM: The invariants are traces of powers of that operator.
#
# REFERENCES: [Vin1976]_, [LT2003]_, [Nur2000]_

QUBITS, QUTRITS = (2, 2, 2, 2), (3, 3, 3)
Dims = tuple[int, ...]

# The nonzero entries of the alternating tensor in three indices.
SIGNS = [(*p, (p[0] - p[1]) * (p[1] - p[2]) * (p[2] - p[0]) // 2) for p in itertools.permutations(range(3))]


class WeightedInvariant(NamedTuple):
    name: str
    weight: int
    value: Scalar


def _lower_second_index(m: Matrix) -> Matrix:
    """Return a 4 x 4 flattening, with its second index lowered by the alternating form of each qubit."""
    return matrix(m.base_ring(), 4, 4, [x for a, b, c, d in m.rows() for x in (d, -c, -b, a)])


def pair_operator(v: Amplitudes, axes: Sequence[int]) -> Matrix:
    """Return the square of a four-qubit tensor in so(8), on the space of two of the qubits. Its weight is 1."""
    m = exact_flattening(v, axes)
    return _lower_second_index(m) * _lower_second_index(m.T)


def _e6_block(v: Amplitudes, turns: int) -> Matrix:
    """Return the map from B (x) C* to A (x) B* in the 27-dimensional representation of e6, after turning the parties."""
    array, entries = v.array.transpose(np.roll(range(3), -turns)), np.full((3, 3, 3, 3), v.field.zero(), dtype=object)
    for b, inner, outer, sign in SIGNS:
        entries[:, outer, b, :] = array[:, inner, :] * sign
    return matrix(v.field, 9, 9, entries.ravel().tolist())


def graded_operator(v: Amplitudes) -> Matrix:
    """Return the square in so(8) or the cube in e6, on one component of the representation. Its weight is 1."""
    return pair_operator(v, (0, 1)) if v.array.ndim == 4 else _e6_block(v, 0) * _e6_block(v, 1) * _e6_block(v, 2)


def apply_operator_polynomial(p: Polynomial, v: Amplitudes) -> Amplitudes:
    """Return the tensor whose operator is p(X^m) X, if X is that of ``v`` and m = 2 or 3; it must be that of a tensor."""
    a = graded_operator(v)
    factor = a.parent().zero()
    for c in reversed(p.list()):
        factor = factor * a + c
    if v.array.ndim == 4:
        return Amplitudes(element_array((factor * exact_flattening(v, (0, 1))).list(), QUBITS), v.field)
    entries = element_array((factor * _e6_block(v, 0)).list(), (3, 3, 3, 3))
    return Amplitudes(np.stack([entries[:, (k + 1) % 3, (k - 1) % 3, :] for k in range(3)], axis=1), v.field)


def _four_qubit_pairing(v: np.ndarray, w: np.ndarray) -> Scalar:
    """Return the invariant symmetric form of four qubits, halved so that it is h1 on the diagonal."""
    return sum(x * y * (-1) ** k.bit_count() for k, (x, y) in enumerate(zip(v.flat, w.ravel()[::-1], strict=True))) / 2


def generating_invariants(v: Amplitudes) -> list[WeightedInvariant]:
    """Return generators of the polynomial invariants: the paper's h1, ..., h7, or I6, I9, I12 as in docs/normal-forms.md."""
    if v.array.ndim == 4:
        values = classical_invariants(v.array.ravel().tolist())
        return [
            WeightedInvariant(f"h{k + 1}", w, v.field(x))
            for k, (w, x) in enumerate(zip((1, 2, 2, 2, 3, 3, 3), values, strict=True))
        ]
    a = graded_operator(v)
    square = a * a
    i6, i9, fourth = square.trace() / 6, (square * a).trace() / 252, (square * square).trace()
    return [
        WeightedInvariant("I6", 2, i6),
        WeightedInvariant("I9", 3, i9),
        WeightedInvariant("I12", 4, (6 * i6**2 - fourth) / 540),
    ]


def invariant_quartic(values: Sequence[Scalar]) -> list[Scalar]:
    """Return the coefficients, lowest first, of the monic quartic that the values of the ``generating_invariants``
    determine.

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


def stability_discriminant(values: Sequence[Scalar]) -> Scalar:
    """Return a number that is nonzero exactly if the tensor with these invariants is *stable*: its orbit is closed and
    its stabiliser finite.
    """
    e, d, c, b, _ = invariant_quartic(values)
    if len(values) == 3:  # that of the quartic has further factors
        return (3 * c / 2) ** 3 + (27 * d / 8) ** 2
    return 4 * (12 * e - 3 * b * d + c**2) ** 3 - (72 * c * e + 9 * b * c * d - 27 * d**2 - 27 * b**2 * e - 2 * c**3) ** 2


def trace_functionals(dims: Dims) -> list[list[int]]:
    """Return the linear forms that give the trace of each party's matrix, in the coordinates of ``tangent_matrix``."""
    return np.kron(np.eye(len(dims), dtype=int), np.eye(dims[0], dtype=int).ravel()).tolist()


def transposing_order(dims: Dims) -> list[int]:
    """Return the order of the coordinates of ``tangent_matrix`` that transposes each matrix."""
    return np.arange(len(dims) * dims[0] ** 2).reshape(-1, dims[0], dims[0]).transpose(0, 2, 1).ravel().tolist()


def coordinates_to_matrices(v: Amplitudes, entries: Sequence[Scalar]) -> list[Matrix]:
    """Return one matrix for each party, from the coordinates of ``tangent_matrix``."""
    d = len(v.array)
    return [matrix(v.field, d, d, list(entries[k : k + d * d])) for k in range(0, len(entries), d * d)]


def q_invariants(s: Amplitudes, h: Sequence[Matrix]) -> list[WeightedInvariant]:
    """Return the invariants q_ij = (H_i s, H_j s) of a four-qubit tensor s and local matrices H; qutrits need none."""
    if s.array.ndim == 3:
        return []
    images = [apply_matrices([x if k == i else None for k in range(4)], s).array for i, x in enumerate(h)]
    return [
        WeightedInvariant(f"q{i + 1}{j + 1}", 1, _four_qubit_pairing(images[i], images[j]))
        for i, j in itertools.combinations(range(4), 2)
    ]


# ------------------------------------------------------------
# The Jordan decomposition v = s + e of an exact tensor, and the complete invariant that it gives.
#
# ALGORITHM: The *characteristic* H is the neutral element of an sl2-triple through e that commutes with s: one traceless
# matrix for each party, with H s = 0 and H e = 2 e. Two tensors are equivalent exactly when their H have the same
# eigenvalues and their invariants agree up to one scaling. docs/normal-forms.md says why.
#
# REFERENCES: [Vin1976]_

CharacteristicSpectrum = tuple[tuple[Scalar, ...], ...]  # the eigenvalues of H for each party: rational, and descending


def _semisimple_polynomial(f: Polynomial, order: int) -> Polynomial:
    """Return the p for which p(X^order) X is the semisimple part of X, where f annihilates X^order."""
    t, zeros = f.parent().gen(), f.valuation()
    rest = f.shift(-zeros)
    if rest.degree() == 0:
        return f.parent().zero()
    radical, p = rest // rest.gcd(rest.derivative()), f.parent().one()
    while error := radical(t * p**order % rest) % rest:  # Newton's method ends, because the error is nilpotent
        slope = radical.derivative()(t * p**order % rest) * order * t * p ** (order - 1) % rest
        p = (p - error * inverse_modulo(slope, rest)) % rest
    return (p * inverse_modulo(t**zeros, rest) % rest).shift(zeros)


def traceless_stabiliser(v: Amplitudes) -> Matrix:
    """Return a basis, one to a row, of the traceless local matrices that annihilate the tensor."""
    return kernel(tangent_matrix(v).stack(matrix(v.field, trace_functionals(v.array.shape))))


class JordanDecomposition:
    """The invariants, Jordan decomposition and characteristic of one exact tensor; the parts are computed when first
    used.
    """

    def __init__(self, v: Amplitudes) -> None:
        self.tensor, self.field, self.dims = v, v.field, v.array.shape
        self.invariants = generating_invariants(v)
        self.is_nilpotent = not any(x.value for x in self.invariants)

    @cached_property
    def is_stable(self) -> bool:
        return bool(stability_discriminant([x.value for x in self.invariants]))

    @cached_property
    def semisimple(self) -> Amplitudes:
        v = self.tensor
        if self.is_stable or self.is_nilpotent:
            return v if self.is_stable else Amplitudes(v.array * v.field.zero(), v.field)
        return apply_operator_polynomial(_semisimple_polynomial(graded_operator(v).charpoly("t"), self.dims[0]), v)

    @cached_property
    def nilpotent(self) -> Amplitudes:
        return Amplitudes(self.tensor.array - self.semisimple.array, self.field)

    @property
    def is_semisimple(self) -> bool:
        return self.is_stable or not any(self.nilpotent.array.flat)

    @cached_property
    def characteristic(self) -> list[Matrix]:
        if self.is_semisimple:
            return [zero_matrix(self.field, d) for d in self.dims]
        # H lies in the image of ad(e) exactly when the trace form makes it orthogonal to the stabiliser.
        centralizer, e = traceless_stabiliser(self.semisimple), self.nilpotent
        images = tangent_matrix(e) * centralizer.T
        fixing = (kernel(images) * centralizer)[:, transposing_order(self.dims)]
        right = [*e.array.flat, *[0] * fixing.nrows()]
        solutions = kernel(images.stack(fixing * centralizer.T).augment(vector(self.field, right)))
        solution = next(row for row in solutions if row[-1])
        return coordinates_to_matrices(e, (solution[:-1] * centralizer * (-2 / solution[-1])).list())

    @cached_property
    def spectrum(self) -> CharacteristicSpectrum:
        if self.is_semisimple:
            return tuple((QQ.zero(),) * d for d in self.dims)
        roots = ([(-f[0], k) for f, k in factorisation(h.charpoly().change_ring(QQ))] for h in self.characteristic)
        return tuple(tuple(sorted((x for x, k in found for _ in range(k)), reverse=True)) for found in roots)

    @cached_property
    def coordinates(self) -> list[WeightedInvariant]:
        """The invariants that, up to scaling and with the spectrum, determine the orbit."""
        if self.is_semisimple or self.is_nilpotent:
            return self.invariants
        return self.invariants + q_invariants(self.semisimple, self.characteristic)


def scaling_unit(coordinates: Sequence[WeightedInvariant]) -> tuple[Scalar, int]:
    """Return a quotient of nonzero coordinates whose weight divides that of every nonzero one, and that weight."""
    first, *others = sorted((x for x in coordinates if x.value), key=lambda x: x.weight)
    # The weights lie between 1 and 4, and an odd one out exceeds the least by 1.
    odd = next((x for x in others if x.weight % first.weight), None)
    return (first.value, first.weight) if odd is None else (odd.value / first.value, 1)


def scale_free_values(coordinates: Sequence[WeightedInvariant]) -> list[Scalar]:
    """Return the values after the scaling that makes the ``scaling_unit`` 1. They are the same for equivalent tensors."""
    if not any(x.value for x in coordinates):
        return [x.value for x in coordinates]
    scale, weight = scaling_unit(coordinates)
    return [x.value / scale ** (x.weight // weight) for x in coordinates]


def weight_zero_ratios(weights: Sequence[int]) -> list[tuple[int, int, int, int]]:
    """Return each (i, a, j, b) for which coordinate i to the power a, over coordinate j to the power b, has weight 0,
    with a and b coprime.
    """
    pairs = itertools.combinations(enumerate(weights), 2)
    return [(i, u // math.gcd(u, w), j, w // math.gcd(u, w)) for (j, u), (i, w) in pairs]
