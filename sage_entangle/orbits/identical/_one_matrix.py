"""From one matrix for each party to the same matrix for all, between symmetric or between antisymmetric states.

ALGORITHM:

Let g_1, ..., g_n take v to w. Exchanging two parties shows that each g_1^-1 g_j does the same to v on whichever party
it acts. So does their product M, and any polynomial in M; and w is the image under g_1, on every party, of M on one.
Hence g_1 R serves for all parties, where R is a polynomial in M with R^n = M. It is unitary if the g_j are.

REFERENCES: [MRL2013]_
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
import scipy.linalg
from sage.all import QQ, CRT_list, vector

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.extensions import extension
from sage_entangle.arithmetic.factoring import inverse_modulo, irreducible_factors
from sage_entangle.arithmetic.matrices import field_of, matrix, matrix_over
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.arithmetic.number_fields import compositum
from sage_entangle.arithmetic.roots import root_number
from sage_entangle.arithmetic.subspaces import inverse, spanned
from sage_entangle.arithmetic.values import complex_value
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes, applied, extended, flattening, over, ratio
from sage_entangle.questions.witnesses import Witness, frozen

_SMALL_DEGREE = 12
_MOST_WORK = 40_000  # degree^2 times bits, of a field in which polynomials are factored in seconds


def _root_modulo(q: Polynomial, factor: Polynomial, n: int) -> Polynomial:
    """A p with p^n = x modulo q, from a factor of q(x^n) of the same degree."""
    x, size = q.parent().gen(), q.degree()
    powers = matrix(q.base_ring(), [(x ** (n * k) % factor).padded_list(size) for k in range(size)])
    return q.parent()((vector((x % factor).padded_list(size)) * inverse(powers)).list())


def _extended(f: Polynomial) -> Field:
    degree = f.base_ring().degree() * f.degree()
    bits = max(c.height().nbits() for x in f for c in ([x] if x.parent() is QQ else x.list()))
    if degree > _SMALL_DEGREE and degree**2 * bits > _MOST_WORK:
        raise LimitError(f"one exact matrix needs a field of degree {degree} or more; base_ring=CDF gives a numerical one")
    return extension(f).field


def _root(m: Matrix, support: Matrix, n: int) -> Matrix:
    """A polynomial in m whose n-th power is m on the span of some columns. The field grows only where it must."""
    minimal = m.minpoly()
    x, factors = minimal.parent().gen(), irreducible_factors(minimal)
    roots, moduli = [], []
    for q in dict.fromkeys(factors):
        modulus, p = q ** factors.count(q), x.parent().one()
        if (q(m) * support).rank() < support.ncols():
            least = irreducible_factors(q(x**n))[0]
            if least.degree() > q.degree():
                larger = _extended(q if q.degree() > 1 else least)
                return _root(matrix_over(m, larger), matrix_over(support, larger), n)
            p = _root_modulo(q, least, n)
            while error := (p**n - x) % modulus:  # Newton's method, for a Jordan block
                p = (p - error * inverse_modulo(n * p ** (n - 1), modulus)) % modulus
        roots.append(p)
        moduli.append(modulus)
    return m.parent()(CRT_list(roots, moduli)(m))


def exact_matrix(matrices: Sequence[Matrix], v: Amplitudes) -> Matrix:
    """The one matrix that does to v what these do; ``LimitError`` if its field is too large."""
    field = field_of(v.field, matrices)
    first, *others = (over(g, field) for g in matrices)
    back = inverse(first)
    support = matrix_over(spanned(flattening(v, [0]).T).T, field)
    root = _root(math.prod(back * g for g in others), support, len(matrices))
    return matrix_over(first, root.base_ring()) * root


def _turn(m: np.ndarray) -> complex:
    """The phase that puts the widest gap between the phases of the eigenvalues on the negative axis."""
    phases = np.sort(np.angle(np.linalg.eigvals(m)))
    gaps = np.diff(phases, append=phases[0] + 2 * math.pi)
    return complex(np.exp(1j * (phases[gaps.argmax()] + gaps.max() / 2 - math.pi)))


def precise_unitary(first: Matrix, second: Matrix) -> Matrix:
    """One unitary for two parties, over a ``ComplexField``, by the square root of Denman and Beavers."""
    m, field = inverse(first) * second, first.base_ring()
    turn = field(0, np.angle(_turn(np.array(m.rows(), complex)))).exp()
    root, other = m / turn, m.parent().one()
    for _ in range((len(m.rows()) * field.precision()).bit_length() + 4):
        root, other = (root + inverse(other)) / 2, (other + inverse(root)) / 2
    return first * root * turn.sqrt()


def float_matrix(matrices: Sequence[np.ndarray]) -> np.ndarray:
    """One matrix for all parties, in floating point."""
    first, n = matrices[0], len(matrices)
    m = reduce(np.matmul, (np.linalg.solve(first, g) for g in matrices[1:]))
    turn = _turn(m)
    return first @ scipy.linalg.fractional_matrix_power(m / turn, 1 / n) * turn ** (1 / n)


def _are_conjugate(x: Scalar, y: Scalar) -> bool:
    minimal = POLYNOMIALS(x.minpoly())
    return not minimal(y) and root_number(minimal, complex_value(x).conjugate()) == root_number(minimal, complex_value(y))


def checked_unitary(g: Matrix, v: Amplitudes, w: Amplitudes) -> Witness:
    """The witness, once g is seen to be unitary and to take v to a multiple of w."""
    moved = applied([g] * v.array.ndim, v)
    field = compositum(moved.field, w.field)
    if not (ratio(extended(moved, field), extended(w, field)) and is_unitary(g)):
        raise AssertionError("the matrix that was found fails its check; please report the states")
    return frozen(Witness((g,) * v.array.ndim))


def is_unitary(g: Matrix) -> bool:
    """Exactly, also over a field that conjugation does not keep."""
    return all(map(_are_conjugate, g.list(), inverse(g).T.list()))
