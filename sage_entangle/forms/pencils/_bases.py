"""The bases of Kronecker's form after a Moebius map. Nothing here tests for zero, so the field may be floating.

A tall block is (1, x) acting on the polynomials of degree below its size, a regular block is the same modulo its
invariant factor, and a wide block is the transpose of a tall one. The map h replaces (1, x) by two linear
polynomials, whose monomials are the new bases.
"""

from collections.abc import Sequence

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.matrices import block_diagonal_matrix, matrix, matrix_over
from sage_entangle.arithmetic.number_fields import embedding
from sage_entangle.forms.pencils.kronecker import Kronecker

Bases = tuple[Matrix, Matrix]  # of the rows and of the columns


def _monomials(a: Polynomial, b: Polynomial, degree: int) -> list[Polynomial]:
    return [a ** (degree - k) * b**k for k in range(degree + 1)]


def _coordinates(field: Field, polynomials: Sequence[Polynomial], length: int) -> Matrix:
    return matrix(field, length, len(polynomials), [f[k] for k in range(length) for f in polynomials])


def _diagonal(blocks: Sequence[Matrix]) -> Matrix:
    return block_diagonal_matrix(list(blocks), subdivide=False, sparse=False)


def _pieces(form: Kronecker, h: Matrix) -> tuple[Polynomial, Polynomial, list[Polynomial]]:
    """The two linear polynomials, and the invariant factors over the field of h."""
    ring, lift = h.base_ring()["x"], embedding(form.field, h.base_ring())
    return ring(h.row(0).list()), ring(h.row(1).list()), [ring([lift(c) for c in f]) for f in form.invariant_factors]


def _assembled(form: Kronecker, h: Matrix, regular: Sequence[Bases]) -> Bases:
    field, (a, b, _) = h.base_ring(), _pieces(form, h)
    dual = [field["x"](row.list()) for row in ~h]

    def power(pair: Sequence[Polynomial], degree: int) -> Matrix:
        return _coordinates(field, _monomials(pair[0], pair[1], degree), degree + 1)

    blocks = [(power(dual, size - 1).T, power(dual, size).T) for size in form.structure.wide]
    blocks += [(power((a, b), size), power((a, b), size - 1)) for size in form.structure.tall]
    rows, columns = map(_diagonal, zip(*blocks, *regular, strict=True))
    return matrix_over(form.rows, field) * rows, matrix_over(form.columns, field) * columns


def cyclic_bases(form: Kronecker, h: Matrix) -> Bases:
    """The ``rows`` and ``columns`` of the form of the pencil mixed by h, which must leave the eigenvalues finite."""
    field, (a, b, factors) = h.base_ring(), _pieces(form, h)
    regular = []
    for f in factors:
        columns = _monomials(a, b, f.degree() - 1)
        rows = [a * u % f for u in columns]
        regular.append((_coordinates(field, rows, f.degree()), _coordinates(field, columns, f.degree())))
    return _assembled(form, h, regular)


def jordan_bases(form: Kronecker, h: Matrix, eigenvalues: Sequence[Scalar]) -> Bases:
    """Bases in which the pencil mixed by h has Jordan blocks; h takes the second eigenvalue to infinity."""
    field, (a, b, factors) = h.base_ring(), _pieces(form, h)
    x, degrees = a.parent().gen(), [f.degree() for f in factors]
    rows: list[list[Scalar]] = []
    columns: list[list[Scalar]] = []
    for place, (sizes, root) in enumerate(zip(form.structure.segre, eigenvalues, strict=True)):
        unit, other = (b, a) if place == 1 else (a, b)
        nilpotent = other - other(root) / unit(root) * unit
        for k, size in enumerate(sizes):
            cofactor = factors[k] // (x - root) ** size
            before, after = [0] * sum(degrees[:k]), [0] * sum(degrees[k + 1 :])
            for u in _monomials(nilpotent, unit, size - 1):
                for vectors, f in ((columns, cofactor * u), (rows, cofactor * u * unit % factors[k])):
                    vectors.append(before + [f[i] for i in range(degrees[k])] + after)
    return _assembled(form, h, [(matrix(field, rows).T, matrix(field, columns).T)] if rows else [])
