"""Every orbit, as a semisimple part of one of a few types with one of finitely many nilpotent parts.

By Vinberg's theory a semisimple tensor is equivalent to one of a *stratum* below, and the orbits with that semisimple
part s correspond to the characteristics in the stabiliser of s, up to conjugacy. The diagonal matrices contain a
maximal torus of each of these stabilisers, so it is enough to try diagonal H.
"""

import itertools
import random
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from sage.all import QQ, PolynomialRing, prod, vector

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.matrices import diagonal_matrix, kernel, matrix
from sage_entangle.multilinear.amplitudes import Amplitudes, tangent_matrix
from sage_entangle.multilinear.arrays import element_array
from sage_entangle.normal_forms.graded.jordan import (
    QUBITS,
    QUTRITS,
    SIGNS,
    CharacteristicSpectrum,
    Dims,
    JordanDecomposition,
    q_invariants,
    traceless_stabiliser,
)

RING = PolynomialRing(QQ, "a, b, c, d")
_A, _B, _C, _D = RING.gens()
_SAMPLE = (1, 3, 9, 27)  # no root vanishes here, but for those that vanish throughout a stratum

CARTAN = {
    QUBITS: ("0000 1111", "0011 1100", "0101 1010", "0110 1001"),
    QUTRITS: ("000 111 222", "012 120 201", "021 102 210"),
}
# The positive roots of so(8) in the coordinates of CARTAN; a semisimple tensor is stable where none vanishes.
ROOTS = np.array([*np.eye(4, dtype=int), *((1, *signs) for signs in itertools.product((1, -1), repeat=3))])

# One nonzero stratum for each conjugacy class of roots that can vanish; the parameters keep the other roots nonzero.
STRATA: dict[Dims, list[tuple[Scalar, ...]]] = {
    QUBITS: [
        (_A, _B, _C, _D),
        (_A, _B, _C, 0),
        *((_A, _B, 0, 0), (_A, 0, _B, 0), (_A, 0, 0, _B)),
        (_A, _B, _A + _B, 0),
        (_A, 0, 0, 0),
        *((_A, _A, 0, 0), (_A, 0, _A, 0), (_A, 0, 0, _A)),
    ],
    QUTRITS: [(_A, _B, _C), (_A, _B, 0), (_A, 0, 0), (0, _A, -_A)],
}


class NilpotentPart(NamedTuple):
    """A nilpotent tensor that commutes with a stratum, and the diagonals of its characteristic."""

    nilpotent: np.ndarray
    diagonals: CharacteristicSpectrum

    @property
    def spectrum(self) -> CharacteristicSpectrum:
        return tuple(tuple(sorted(values, reverse=True)) for values in self.diagonals)


def sum_of_kets(labels: str, dims: Dims) -> np.ndarray:
    """Return the sum of the basis tensors with these labels, as an array of Python integers."""
    array = np.zeros(dims, dtype=object)
    for label in labels.split():
        array[tuple(map(int, label))] = 1
    return array


def tensor_over(field: Field, array: np.ndarray) -> Amplitudes:
    return Amplitudes(element_array(map(field, array.flat), array.shape), field)


def semisimple_tensor(coordinates: Sequence[Scalar]) -> np.ndarray:
    """Return the semisimple tensor with these coordinates in ``CARTAN``: four for qubits, or three for qutrits."""
    dims = QUBITS if len(coordinates) == 4 else QUTRITS
    return np.asarray(sum(sum_of_kets(labels, dims) * x for labels, x in zip(CARTAN[dims], coordinates, strict=True)))


def _commutant_equations(s: Amplitudes) -> Matrix:
    """Return the linear equations of the tensors whose bracket with s is zero."""
    if s.array.ndim == 4:
        signs = diagonal_matrix([(-1) ** k.bit_count() for k in range(16)])
        return (signs * tangent_matrix(s)[::-1, :]).T
    epsilon = np.zeros(QUTRITS, dtype=int)
    for *label, sign in SIGNS:
        epsilon[tuple(label)] = sign
    return matrix(QQ, 27, 27, np.einsum("aip,bjq,ckr,ijk->abcpqr", *[epsilon] * 3, s.array.astype(int)).ravel().tolist())


def _diagonal_characteristics(s: Amplitudes) -> Iterator[tuple[Matrix, Matrix]]:
    """Yield each diagonal H that could be a characteristic, with a basis of the commuting tensors on which it is 2.

    A characteristic lies in the span of the weights on which it is 2, so independent ones among them determine it.
    """
    dims, d = s.array.shape, len(s.array)
    weights = matrix(QQ, [np.eye(d, dtype=int)[list(label)].ravel().tolist() for label in np.ndindex(*dims)])
    scalars = np.kron(np.eye(len(dims), dtype=int), np.ones(d, dtype=int)).tolist()
    torus = kernel(matrix(QQ, [*scalars, *(w for w, x in zip(weights, s.array.flat, strict=True) if x)]))
    commuting = kernel(_commutant_equations(s)).echelon_form()
    projected = weights * torus.T * ~(torus * torus.T) * torus
    own = [tuple(projected[k]) for k in commuting.pivots()]  # an echelon basis consists of weight vectors
    seen = set()
    for size in range(1, torus.nrows() + 1):
        for chosen in map(matrix, itertools.combinations(dict.fromkeys(own), size)):
            if chosen.rank() == size and (h := tuple(vector([2] * size) * ~(chosen * chosen.T) * chosen)) not in seen:
                seen.add(h)
                yield vector(h), commuting[[k for k, w in enumerate(own) if vector(w) * vector(h) == 2], :]


def _dense_point(levi: Matrix, basis: Matrix, dims: Dims) -> Amplitudes:
    """Return a sparse tensor whose orbit under the algebra is dense in the span; finitely many orbits cover the span."""
    rng, basis = random.Random(0), matrix([row * row.denominator() for row in basis])

    def tensor(coefficients: Sequence[int]) -> Amplitudes:
        return Amplitudes(element_array(vector(coefficients) * basis, dims), QQ)

    def is_dense(coefficients: Sequence[int]) -> bool:
        return bool((tangent_matrix(tensor(coefficients)) * levi.T).rank() == basis.nrows())

    sparse = sorted(itertools.product((1, 0), repeat=basis.nrows()), key=sum)
    full = ([rng.randint(1, 9) for _ in basis] for _ in range(100))
    return tensor(next(filter(is_dense, itertools.chain(sparse, full))))


def _basis_symmetries(s: np.ndarray) -> list[tuple[tuple[int, ...], ...]]:
    """Return the permutations of each party's basis that keep the tensor up to its sign."""
    orders = itertools.product(itertools.permutations(range(len(s))), repeat=s.ndim)
    return [order for order in orders if any((s[np.ix_(*order)] == s * sign).all() for sign in (1, -1))]


def nonvanishing_roots(stratum: Sequence[Scalar]) -> list[Polynomial]:
    """Return the roots of so(8) that are not zero throughout a stratum of four qubits, and so are zero nowhere on it."""
    return [form for root in ROOTS.tolist() if (form := RING(vector(root) * vector(RING, stratum)))]


def stratum_point(stratum: Sequence[Scalar]) -> Amplitudes:
    """Return a point of the stratum. The stabiliser and the tensors that commute with it are the same at every point."""
    return tensor_over(QQ, semisimple_tensor([RING(x)(*_SAMPLE) for x in stratum]))


@cache
def nilpotent_parts(stratum: tuple[Scalar, ...]) -> list[NilpotentPart]:
    """Return one nilpotent part, zero first, for each class of characteristics under the symmetries of the whole stratum."""
    s = stratum_point(stratum)
    dims, d, centralizer = s.array.shape, len(s.array), traceless_stabiliser(s)
    found = [NilpotentPart(sum_of_kets("", dims), ((QQ.zero(),) * d,) * len(dims))]
    symmetries, seen = _basis_symmetries(tensor_over(RING, semisimple_tensor(stratum)).array), set()
    for h, basis in _diagonal_characteristics(s) if centralizer.nrows() else ():
        diagonals = tuple(tuple(h[k : k + d]) for k in range(0, len(h), d))
        if diagonals in seen:
            continue
        for order in symmetries:
            seen.add(tuple(tuple(values[k] for k in p) for values, p in zip(diagonals, order, strict=True)))
        outside = [
            k for k, (x, y) in enumerate(p for values in diagonals for p in itertools.product(values, repeat=2)) if x != y
        ]
        levi = kernel(centralizer[:, outside].T) * centralizer
        e = _dense_point(levi, basis, dims)
        fixing = kernel(tangent_matrix(e) * levi.T) * levi
        if not fixing * vector(QQ, [x for values in diagonals for x in np.diag(values).flat]):
            part = NilpotentPart(e.array, diagonals)
            if JordanDecomposition(Amplitudes(s.array + e.array, QQ)).spectrum != part.spectrum:
                raise ArithmeticError("a nilpotent part contradicts its characteristic")
            found.append(part)
    return found


def stratum_q_invariants(stratum: Sequence[Scalar], part: NilpotentPart) -> list[Polynomial]:
    """Return the invariants q_ij, as polynomials in the parameters of the stratum."""
    h = [diagonal_matrix(RING, values) for values in part.diagonals]
    return [x.value for x in q_invariants(tensor_over(RING, semisimple_tensor(stratum)), h)]


def check_separation(stratum: tuple[Scalar, ...]) -> None:
    """Raise unless the spectrum and the q_ij tell the nilpotent parts apart at every point of the stratum."""
    for first, second in itertools.combinations(nilpotent_parts(stratum), 2):
        if first.spectrum == second.spectrum:
            differences = (
                x - y
                for x, y in zip(stratum_q_invariants(stratum, first), stratum_q_invariants(stratum, second), strict=True)
            )
            if not any(f and f.divides(prod(nonvanishing_roots(stratum)) ** 2) for f in differences):
                raise ArithmeticError(f"two nilpotent parts of the stratum {stratum} may agree in every invariant")
