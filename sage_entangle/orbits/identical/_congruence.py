"""Two bosons or two fermions: an exact matrix g with g A g^T = B, for forms of one rank and one symmetry.

ALGORITHM:

Skew forms have symplectic bases over their own field. Symmetric ones are matched one vector of an orthogonal basis of
B at a time. Over the rationals PARI finds a vector of A with the same value if there is one, so that congruent forms
get a rational matrix by Witt's cancellation; otherwise a square root is adjoined.
"""

from collections.abc import Iterator

from sage.all import QQ, ZZ, pari

from sage_entangle.aliases import Matrix, Scalar, Vector
from sage_entangle.arithmetic.extensions import adjoin_small_root
from sage_entangle.arithmetic.factoring import roots_in_field
from sage_entangle.arithmetic.matrices import block_diagonal_matrix, entrywise, matrix, matrix_over
from sage_entangle.arithmetic.number_fields import compositum, embedding
from sage_entangle.arithmetic.subspaces import inverse, kernel
from sage_entangle.errors import LimitError

_MOST_FACTORED = 200  # bits of a determinant
_MOST_RANK = 33
_MOST_ROOTS = 4  # unless the numbers are short; more would take minutes


def _complement(form: Matrix, space: Matrix, vectors: list[Vector]) -> Matrix:
    """The part of a row space that is orthogonal to some of its vectors.

    Over QQ it is taken in the lattice that the rows span with those vectors, so that its determinant stays small.
    """
    if form.base_ring() is not QQ:
        return kernel(matrix(vectors) * form * space.T) * space
    equations = matrix(vectors) * form * (rows := space.stack(matrix(vectors))).T
    found = (equations * equations.denominator()).change_ring(ZZ).right_kernel_matrix() * rows
    return found.LLL()[len(vectors) :]


def _split(form: Matrix) -> tuple[Matrix, Matrix]:
    """Rows that span a space on which the form is not degenerate, and rows that span its kernel."""
    return form.parent().one().matrix_from_rows(form.pivots()), kernel(form)


def _anisotropic(form: Matrix, space: Matrix) -> Vector:
    rows = space.rows()
    return next(x for x in [*rows, *(rows[0] + y for y in rows)] if x * form * x)


def _basis(form: Matrix, space: Matrix, sign: int) -> Iterator[Vector]:
    """An orthogonal or a symplectic one."""
    while space.nrows():
        x = _anisotropic(form, space) if sign > 0 else space.row(0)
        found = [x] if sign > 0 else [x, next(y / value for y in space.rows() if (value := x * form * y))]
        yield from found
        space = _complement(form, space, found)


def _is_factorable(gram: Matrix) -> bool:
    return (
        gram.base_ring() is QQ
        and len(gram.rows()) <= _MOST_RANK
        and (gram * gram.denominator()).det().height().nbits() <= _MOST_FACTORED
    )


def _reduced(form: Matrix, space: Matrix) -> Matrix:
    """Another basis, on which a rational form has small values: LLL, for the definite form of the same determinant."""
    if not (space.nrows() and _is_factorable(space * form * space.T)):
        return space
    orthogonal = matrix(list(_basis(form, space, 1)))
    coordinates = orthogonal.solve_left(space)
    definite = coordinates * entrywise(abs, orthogonal * form * orthogonal.T, QQ) * coordinates.T
    return matrix(QQ, pari(definite * definite.denominator()).qflllgram().sage()).T * space


def _with_value(form: Matrix, space: Matrix, value: Scalar) -> Vector | None:
    """A rational vector at which the form has this value, if there is one and it is cheap to find."""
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
    """The matrices have one field. Multiples of rational symmetric forms, such as normalised ones, are taken as those."""
    a, b = (next(x for x in form.list() if x) for form in (first, second))
    if sign > 0 and first.base_ring() is not QQ and all(x in QQ for x in (first / a).list() + (second / b).list()):
        rational = QQ(b / a) if b / a in QQ else 1
        g = congruence((first / a).change_ring(QQ), (second / b).change_ring(QQ) * rational, sign)
        field = compositum(first.base_ring(), g.base_ring())
        field, _, root = adjoin_small_root(field["x"]([-embedding(a.parent(), field)(b / a / rational), 0, 1]))
        return matrix_over(g, field) * root
    (space, unused), (their_space, their_unused) = _split(first), _split(second)
    if sign < 0:
        start, end = matrix(list(_basis(first, space, sign))), matrix(list(_basis(second, their_space, sign)))
        return inverse(end.stack(their_unused)) * start.stack(unused)
    field, mine, theirs, scales = first.base_ring(), [], [], []
    while space.nrows():
        space, their_space = _reduced(first, space), _reduced(second, their_space)
        theirs.append(y := _anisotropic(second, their_space))
        value = y * second * y
        tries = (_with_value(first, space, k * value) for k in (1, -1))
        mine.append(x := next(filter(None, tries), None) or _anisotropic(first, space))
        scales.append(value / (x * first * x))
        space, their_space = _complement(first, space, [x]), _complement(second, their_space, [y])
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
