"""One exact matrix for all parties: from a matrix for each, or for two particles from their bilinear forms."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
import scipy.linalg
from sage.all import QQ, ZZ, CRT_list, pari, vector

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar, Vector
from sage_entangle.arithmetic.extensions import adjoin_small_root, irreducible_extension
from sage_entangle.arithmetic.factoring import inverse_modulo, irreducible_factors, roots_in_field
from sage_entangle.arithmetic.matrices import (
    block_diagonal_matrix,
    echelon_rows,
    entrywise,
    field_with_matrices,
    inverse,
    kernel,
    matrix,
    matrix_over,
)
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.arithmetic.number_fields import compositum, embedding
from sage_entangle.arithmetic.roots import root_number
from sage_entangle.arithmetic.values import complex_value
from sage_entangle.decisions.witnesses import Witness, freeze_witness
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import (
    Amplitudes,
    apply_matrices,
    exact_flattening,
    extend_scalars,
    proportionality_factor,
    to_sage_matrix,
)

# ------------------------------------------------------------
# Turns one matrix for each party into the same matrix for all, between symmetric or between antisymmetric states.
#
# ALGORITHM:
#
# Let g_1, ..., g_n take v to w. Exchanging two parties shows that each g_1^-1 g_j does the same to v on whichever party it
# acts. So does their product M, and any polynomial in M; and w is the image under g_1, on every party, of M on one. Hence
# g_1 R serves for all parties, where R is a polynomial in M with R^n = M. It is unitary if the g_j are.
#
# REFERENCES: [MRL2013]_

_SMALL_DEGREE = 12
_MOST_WORK = 40_000  # degree^2 times bits, of a field in which polynomials are factored in seconds


def _root_modulo(q: Polynomial, factor: Polynomial, n: int) -> Polynomial:
    """Return a p with p^n = x modulo q, from a factor of q(x^n) of the same degree."""
    x, size = q.parent().gen(), q.degree()
    powers = matrix(q.base_ring(), [(x ** (n * k) % factor).padded_list(size) for k in range(size)])
    return q.parent()((vector((x % factor).padded_list(size)) * inverse(powers)).list())


def _affordable_extension(f: Polynomial) -> Field:
    degree = f.base_ring().degree() * f.degree()
    bits = max(c.height().nbits() for x in f for c in ([x] if x.parent() is QQ else x.list()))
    if degree > _SMALL_DEGREE and degree**2 * bits > _MOST_WORK:
        raise LimitError(f"one exact matrix needs a field of degree {degree} or more; base_ring=CDF gives a numerical one")
    return irreducible_extension(f).field


def _matrix_nth_root(m: Matrix, support: Matrix, n: int) -> Matrix:
    """Return a polynomial in m whose n-th power is m on the span of some columns. The field grows only where it must."""
    minimal = m.minpoly()
    x, factors = minimal.parent().gen(), irreducible_factors(minimal)
    roots, moduli = [], []
    for q in dict.fromkeys(factors):
        modulus, p = q ** factors.count(q), x.parent().one()
        if (q(m) * support).rank() < support.ncols():
            least = irreducible_factors(q(x**n))[0]
            if least.degree() > q.degree():
                larger = _affordable_extension(q if q.degree() > 1 else least)
                return _matrix_nth_root(matrix_over(m, larger), matrix_over(support, larger), n)
            p = _root_modulo(q, least, n)
            while error := (p**n - x) % modulus:  # Newton's method, for a Jordan block
                p = (p - error * inverse_modulo(n * p ** (n - 1), modulus)) % modulus
        roots.append(p)
        moduli.append(modulus)
    return m.parent()(CRT_list(roots, moduli)(m))


def exact_common_matrix(matrices: Sequence[Matrix], v: Amplitudes) -> Matrix:
    """Return the one matrix that does to v what these do. Raise ``LimitError`` if its field is too large."""
    field = field_with_matrices(v.field, matrices)
    first, *others = (to_sage_matrix(g, field) for g in matrices)
    back = inverse(first)
    support = matrix_over(echelon_rows(exact_flattening(v, [0]).T).T, field)
    root = _matrix_nth_root(math.prod(back * g for g in others), support, len(matrices))
    return matrix_over(first, root.base_ring()) * root


def _branch_cut_phase(m: np.ndarray) -> complex:
    """Return the phase that puts the widest gap between the phases of the eigenvalues on the negative axis."""
    phases = np.sort(np.angle(np.linalg.eigvals(m)))
    gaps = np.diff(phases, append=phases[0] + 2 * math.pi)
    return complex(np.exp(1j * (phases[gaps.argmax()] + gaps.max() / 2 - math.pi)))


def precise_unitary(first: Matrix, second: Matrix) -> Matrix:
    """Return one unitary for two parties, over a ``ComplexField``, by the square root of Denman and Beavers."""
    m, field = inverse(first) * second, first.base_ring()
    turn = field(0, np.angle(_branch_cut_phase(np.array(m.rows(), complex)))).exp()
    root, other = m / turn, m.parent().one()
    for _ in range((len(m.rows()) * field.precision()).bit_length() + 4):
        root, other = (root + inverse(other)) / 2, (other + inverse(root)) / 2
    return first * root * turn.sqrt()


def float_common_matrix(matrices: Sequence[np.ndarray]) -> np.ndarray:
    """Return, in floating point, the one matrix that does on every party what these do."""
    first, n = matrices[0], len(matrices)
    m = reduce(np.matmul, (np.linalg.solve(first, g) for g in matrices[1:]))
    turn = _branch_cut_phase(m)
    return first @ scipy.linalg.fractional_matrix_power(m / turn, 1 / n) * turn ** (1 / n)


def _are_conjugate(x: Scalar, y: Scalar) -> bool:
    minimal = POLYNOMIALS(x.minpoly())
    return not minimal(y) and root_number(minimal, complex_value(x).conjugate()) == root_number(minimal, complex_value(y))


def checked_unitary(g: Matrix, v: Amplitudes, w: Amplitudes) -> Witness:
    """Return the witness, once g is seen to be unitary and to take v to a multiple of w."""
    moved = apply_matrices([g] * v.array.ndim, v)
    field = compositum(moved.field, w.field)
    if not (proportionality_factor(extend_scalars(moved, field), extend_scalars(w, field)) and is_unitary(g)):
        raise AssertionError("the matrix that was found fails its check; please report the states")
    return freeze_witness(Witness((g,) * v.array.ndim))


def is_unitary(g: Matrix) -> bool:
    """Return whether a matrix is exactly unitary, also over a field that conjugation does not keep."""
    return all(map(_are_conjugate, g.list(), inverse(g).T.list()))


# ------------------------------------------------------------
# Two bosons or two fermions: an exact matrix g with g A g^T = B, for forms of one rank and one symmetry.
#
# ALGORITHM:
#
# Skew forms have symplectic bases over their own field. Symmetric ones are matched one vector of an orthogonal basis of B at
# a time. Over the rationals PARI finds a vector of A with the same value if there is one, so that congruent forms get a
# rational matrix by Witt's cancellation; otherwise a square root is adjoined.

_MOST_FACTORED = 200  # bits of a determinant
_MOST_RANK = 33
_MOST_ROOTS = 4  # unless the numbers are short; more would take minutes


def _orthogonal_complement(form: Matrix, space: Matrix, vectors: list[Vector]) -> Matrix:
    """Return the part of a row space that is orthogonal to some of its vectors.

    Over QQ it is taken in the lattice that the rows span with those vectors, so that its determinant stays small.
    """
    if form.base_ring() is not QQ:
        return kernel(matrix(vectors) * form * space.T) * space
    equations = matrix(vectors) * form * (rows := space.stack(matrix(vectors))).T
    found = (equations * equations.denominator()).change_ring(ZZ).right_kernel_matrix() * rows
    return found.LLL()[len(vectors) :]


def _split_off_kernel(form: Matrix) -> tuple[Matrix, Matrix]:
    """Return rows that span a space on which the form is not degenerate, and rows that span its kernel."""
    return form.parent().one().matrix_from_rows(form.pivots()), kernel(form)


def _anisotropic_vector(form: Matrix, space: Matrix) -> Vector:
    rows = space.rows()
    return next(x for x in [*rows, *(rows[0] + y for y in rows)] if x * form * x)


def _orthogonal_or_symplectic(form: Matrix, space: Matrix, sign: int) -> Iterator[Vector]:
    """Yield a basis of the space that is orthogonal for a symmetric form, or symplectic for a skew one."""
    while space.nrows():
        x = _anisotropic_vector(form, space) if sign > 0 else space.row(0)
        found = [x] if sign > 0 else [x, next(y / value for y in space.rows() if (value := x * form * y))]
        yield from found
        space = _orthogonal_complement(form, space, found)


def _is_factorable(gram: Matrix) -> bool:
    return (
        gram.base_ring() is QQ
        and len(gram.rows()) <= _MOST_RANK
        and (gram * gram.denominator()).det().height().nbits() <= _MOST_FACTORED
    )


def _reduce_form_basis(form: Matrix, space: Matrix) -> Matrix:
    """Return another basis, on which a rational form has small values: by LLL, for the definite form of the same
    determinant.
    """
    if not (space.nrows() and _is_factorable(space * form * space.T)):
        return space
    orthogonal = matrix(list(_orthogonal_or_symplectic(form, space, 1)))
    coordinates = orthogonal.solve_left(space)
    definite = coordinates * entrywise(abs, orthogonal * form * orthogonal.T, QQ) * coordinates.T
    return matrix(QQ, pari(definite * definite.denominator()).qflllgram().sage()).T * space


def _represent_value(form: Matrix, space: Matrix, value: Scalar) -> Vector | None:
    """Return a rational vector at which the form has this value, if there is one and it is cheap to find."""
    gram = block_diagonal_matrix(space * form * space.T, matrix([[-value]]))
    if not _is_factorable(gram) or (found := pari(gram * gram.denominator()).qfsolve()).type() == "t_INT":
        return None
    *coordinates, last = (found[0] if found.type() == "t_MAT" else found).sage()
    x = (matrix(QQ, [coordinates]) * space).row(0)
    if last:
        return x / last
    y = next(y / product for y in space.rows() if (product := x * form * y))  # an isotropic form takes every value
    return y + (value - y * form * y) / 2 * x


def congruence(first: Matrix, second: Matrix, sign: int) -> Matrix:
    """Return g with g first g^T = second, for forms over one field.

    Multiples of rational symmetric forms, such as normalised ones, are taken as those.
    """
    a, b = (next(x for x in form.list() if x) for form in (first, second))
    if sign > 0 and first.base_ring() is not QQ and all(x in QQ for x in (first / a).list() + (second / b).list()):
        rational = QQ(b / a) if b / a in QQ else 1
        g = congruence((first / a).change_ring(QQ), (second / b).change_ring(QQ) * rational, sign)
        field = compositum(first.base_ring(), g.base_ring())
        field, _, root = adjoin_small_root(field["x"]([-embedding(a.parent(), field)(b / a / rational), 0, 1]))
        return matrix_over(g, field) * root
    (space, unused), (their_space, their_unused) = _split_off_kernel(first), _split_off_kernel(second)
    if sign < 0:
        start, end = (
            matrix(list(_orthogonal_or_symplectic(first, space, sign))),
            matrix(list(_orthogonal_or_symplectic(second, their_space, sign))),
        )
        return inverse(end.stack(their_unused)) * start.stack(unused)
    field, mine, theirs, scales = first.base_ring(), [], [], []
    while space.nrows():
        space, their_space = _reduce_form_basis(first, space), _reduce_form_basis(second, their_space)
        theirs.append(y := _anisotropic_vector(second, their_space))
        value = y * second * y
        tries = (_represent_value(first, space, k * value) for k in (1, -1))
        mine.append(x := next(filter(None, tries), None) or _anisotropic_vector(first, space))
        scales.append(value / (x * first * x))
        space, their_space = _orthogonal_complement(first, space, [x]), _orthogonal_complement(second, their_space, [y])
    rows = matrix(mine).stack(unused)
    for k, scale in enumerate(scales):
        square = matrix_over(matrix(field, [[scale]]), rows.base_ring())[0, 0]
        if (
            rows.base_ring().degree() >= 2**_MOST_ROOTS
            and scale.global_height() > 5
            and not roots_in_field(field["x"]([-scale, 0, 1]))
        ):
            raise LimitError("one matrix needs too many square roots; base_ring=CDF gives a numerical one")
        larger, _, root = adjoin_small_root(rows.base_ring()["x"]([-square, 0, 1]))
        rows = matrix_over(rows, larger).with_rescaled_row(k, root)
    return matrix_over(inverse(matrix(theirs).stack(their_unused)), rows.base_ring()) * rows
