"""Exact matrices and linear algebra, without Sage's faulty class for cyclotomic fields."""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any

import sage.all
from cypari2 import Gen
from sage.all import QQ, PariError, VectorSpace, pari
from sage.categories.action import Action
from sage.categories.pushout import pushout
from sage.matrix.matrix_generic_dense import Matrix_generic_dense
from sage.matrix.matrix_space import MatrixSpace
from sage.rings.abc import NumberField_cyclotomic

from sage_entangle.aliases import Field, Matrix, Ring, Scalar, Subspace
from sage_entangle.arithmetic.number_fields import compositum, embedding
from sage_entangle.arithmetic.values import is_number_field

# ------------------------------------------------------------
# Sage's constructors of matrices, with the generic dense class in place of the cyclotomic one.
#
# The cyclotomic class gives wrong products and characteristic polynomials, and its echelon form can stall: see
# docs/sage-faults.md. A few of Sage's methods fall back to it, so they have stand-ins here too.


def over_ring(m: Matrix, ring: Ring) -> Matrix:
    """Return the matrix over a ring that Sage converts its entries to. Between number fields, use ``matrix_over``."""
    if not isinstance(ring, NumberField_cyclotomic):
        return m.change_ring(ring)
    space = MatrixSpace(ring, *m.dimensions(), implementation="generic")
    return m if m.parent() is space else space(m.list())


def reliable_matrix(m: Matrix) -> Matrix:
    """Return the matrix in a class whose arithmetic is right: the generic class in place of the cyclotomic one."""
    return over_ring(m, m.base_ring()) if isinstance(m.base_ring(), NumberField_cyclotomic) else m


def matrix(*arguments: Any, **options: Any) -> Matrix:
    """Return Sage's ``matrix`` of these arguments, but never in the faulty cyclotomic class."""
    if isinstance(arguments[0], NumberField_cyclotomic):
        return sage.all.matrix(*arguments, **options | {"implementation": "generic", "sparse": False})
    return reliable_matrix(sage.all.matrix(*arguments, **options))


def _reliable_constructor(constructor: Callable[..., Matrix]) -> Callable[..., Matrix]:
    return lambda *arguments, **options: reliable_matrix(constructor(*arguments, **options))


identity_matrix = _reliable_constructor(sage.all.identity_matrix)
zero_matrix = _reliable_constructor(sage.all.zero_matrix)
diagonal_matrix = _reliable_constructor(sage.all.diagonal_matrix)
companion_matrix = _reliable_constructor(sage.all.companion_matrix)
block_matrix = _reliable_constructor(sage.all.block_matrix)
block_diagonal_matrix = _reliable_constructor(sage.all.block_diagonal_matrix)


def entrywise(f: Callable[[Scalar], Scalar], m: Matrix, ring: Ring) -> Matrix:
    """Return the matrix over ``ring`` of the values of ``f`` at the entries."""
    return matrix(ring, *m.dimensions(), list(map(f, m.list())))


def matrix_over(g: Matrix, field: Field) -> Matrix:
    """Return the matrix over a larger field, with the complex value of each entry kept."""
    if g.base_ring() is field:
        return reliable_matrix(g)
    small = g.base_ring().fraction_field()
    return matrix(field, g.nrows(), g.ncols(), [embedding(small, field)(small(x)) for x in g.list()])


def field_with_matrices(field: Field, matrices: Sequence[Matrix]) -> Field:
    """Return the least field that contains ``field`` and the fields of the matrices."""
    return reduce(compositum, (g.base_ring().fraction_field() for g in matrices), field)


class _MixedProduct(Action):
    """The product of two matrices of different classes, over a cyclotomic field."""

    def __init__(self, left: MatrixSpace, right: MatrixSpace, field: Ring) -> None:
        super().__init__(left, right, True, operator.mul)
        self._products = MatrixSpace(field, left.nrows(), right.ncols(), implementation="generic")

    def codomain(self) -> MatrixSpace:
        return self._products

    def _act_(self, a: Matrix, b: Matrix) -> Matrix:
        return over_ring(a, self._products.base_ring()) * over_ring(b, self._products.base_ring())


class _MixedMultiple(Action):
    """A matrix times a number of another cyclotomic field."""

    def __init__(self, numbers: Ring, space: MatrixSpace, field: Ring, number_first: bool) -> None:
        super().__init__(numbers, space, number_first, operator.mul)
        self._products = MatrixSpace(field, space.nrows(), space.ncols(), implementation="generic")

    def codomain(self) -> MatrixSpace:
        return self._products

    def _act_(self, x: Scalar, m: Matrix) -> Matrix:
        return over_ring(m, self._products.base_ring()) * self._products.base_ring()(x)


def _is_generic_cyclotomic(space: MatrixSpace) -> bool:
    return space.Element is Matrix_generic_dense and isinstance(space.base_ring(), NumberField_cyclotomic)


def _cyclotomic_action(space: MatrixSpace, other: Ring, op: object, on_left: bool) -> Action | None:
    if op is operator.mul and on_left and isinstance(other, MatrixSpace) and space.ncols() == other.nrows():
        ours, rings = (_is_generic_cyclotomic(space), _is_generic_cyclotomic(other)), (space.base_ring(), other.base_ring())
        is_mixed = any(ours) and not (all(ours) and rings[0] is rings[1])
        if is_mixed and isinstance(field := pushout(*rings), NumberField_cyclotomic):
            return _MixedProduct(space, other, field)
    is_multiple = op is operator.mul and _is_generic_cyclotomic(space) and isinstance(other, NumberField_cyclotomic)
    if is_multiple and (field := pushout(space.base_ring(), other)) is not space.base_ring():
        return _MixedMultiple(other, space, field, not on_left)
    return _sage_action(space, other, op, on_left)


def _coercion(space: MatrixSpace, other: Ring) -> object:
    """Let a sum of one of our matrices and one of Sage's be ours."""
    is_alike = isinstance(other, MatrixSpace) and other.dims() == space.dims() and other.base_ring() is space.base_ring()
    return (
        _is_generic_cyclotomic(space)
        if is_alike and _is_generic_cyclotomic(space) != _is_generic_cyclotomic(other)
        else _sage_coercion(space, other)
    )


# Sage raises on a rational matrix times one of ours, and asks only the left factor's space how to multiply. So the hooks
# must be on its class. Products and sums without a matrix of ours are left to Sage.
_sage_action, MatrixSpace._get_action_ = MatrixSpace._get_action_, _cyclotomic_action
_sage_coercion, MatrixSpace._coerce_map_from_ = MatrixSpace._coerce_map_from_, _coercion


# ------------------------------------------------------------
# Exact linear algebra, with subspaces as row spaces. Over number fields PARI does it, whose numbers grow less.


def stack_rows(matrices: Iterable[Matrix]) -> Matrix:
    return reduce(lambda a, b: a.stack(b), matrices)


def row_space_intersection(a: Matrix, b: Matrix) -> Matrix:
    """Return a basis of the intersection of two row spaces."""
    return kernel(kernel(a).stack(kernel(b)))


def _from_pari(field: Field, m: Gen) -> Matrix:
    rows, columns = map(int, m.matsize())
    return matrix(field, rows, columns, [field(m[i, j]) for i in range(rows) for j in range(columns)])


def echelon_rows(m: Matrix) -> Matrix:
    """Return the nonzero rows of the reduced echelon form of an exact matrix."""
    if m.base_ring() is QQ or m.is_zero():
        return m.echelon_form()[: m.rank()]
    found = pari(m)
    rows, columns = found.matindexrank()
    return _from_pari(m.base_ring(), found.vecextract(rows, columns).matsolve(found.vecextract(rows, 2 ** m.ncols() - 1)))


def inverse(m: Matrix) -> Matrix:
    """Return the inverse, over an exact field or with pivoting in floating point; ZeroDivisionError if there is none."""
    if m.base_ring() is QQ:
        return ~m
    try:
        return _from_pari(m.base_ring(), pari(m) ** -1)
    except PariError:
        raise ZeroDivisionError("the matrix is singular") from None


def kernel(m: Matrix) -> Matrix:
    """Return a basis, in rows, of the right kernel. On small matrices Sage's own spends most of its time setting out."""
    if is_number_field(field := m.base_ring()) and m.nrows() and m.ncols():
        found = pari(m).matker()
        return _from_pari(field, found).T if len(found) else matrix(field, 0, m.ncols())
    echelon = m.echelon_form()
    rows, free = dict(zip(echelon.pivots(), echelon.rows(), strict=False)), echelon.nonpivots()
    entries = [-rows[k][j] if k in rows else int(k == j) for j in free for k in range(m.ncols())]
    return m.matrix_space(len(free), m.ncols())(entries)


def echelon_kernel(m: Matrix) -> Matrix:
    """Return the basis of the right kernel that is in echelon form, over any exact field."""
    return echelon_rows(kernel(m)) if is_number_field(m.base_ring()) else m.right_kernel_matrix()


def subspace(rows: Matrix) -> Subspace:
    """Return the row space, as a subspace of Sage."""
    field = rows.base_ring()
    if not is_number_field(field):
        return rows.row_space()
    basis = echelon_rows(rows)
    basis.set_immutable()
    space = VectorSpace(field, rows.ncols()).subspace(basis.rows(), check=False, already_echelonized=True)
    # Sage would fill these two caches with matrices of its faulty class.
    space._FreeModule_generic__basis_matrix = space._FreeModule_submodule_with_basis_pid__echelonized_basis_matrix = basis
    return space


def intersection(a: Subspace, b: Subspace) -> Subspace:
    if not is_number_field(a.base_ring()):
        return a.intersection(b)
    return subspace(row_space_intersection(reliable_matrix(a.basis_matrix()), reliable_matrix(b.basis_matrix())))


def intertwining_equations(first: Sequence[Matrix], second: Sequence[Matrix]) -> Matrix:
    """Return the linear equations for the entries of g that say g A = B g for each pair."""
    one = first[0].parent().one()
    blocks = (one.tensor_product(a.T) - b.tensor_product(one) for a, b in zip(first, second, strict=True))
    return matrix(one.base_ring(), [row for block in blocks for row in block])


def exact_rank(m: Matrix) -> int:
    return int(pari(m).matrank() if is_number_field(m.base_ring()) and m.nrows() and m.ncols() else m.rank())
