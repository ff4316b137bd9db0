"""Sage's constructors of matrices, with the generic dense class in place of the cyclotomic one.

The cyclotomic class gives wrong products and characteristic polynomials, and its echelon form can stall: see
docs/sage-faults.md. A few of Sage's methods fall back to it, so they have stand-ins here too.
"""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import sage.all
from sage.categories.action import Action
from sage.categories.pushout import pushout
from sage.matrix.matrix_generic_dense import Matrix_generic_dense
from sage.matrix.matrix_space import MatrixSpace
from sage.rings.abc import NumberField_cyclotomic

from sage_entangle.aliases import Field, Matrix, Ring, Scalar
from sage_entangle.arithmetic.number_fields import compositum, embedding


def over_ring(m: Matrix, ring: Ring) -> Matrix:
    """The matrix over a ring that Sage converts its entries to. Between number fields, use ``matrix_over``."""
    if not isinstance(ring, NumberField_cyclotomic):
        return m.change_ring(ring)
    space = MatrixSpace(ring, *m.dimensions(), implementation="generic")
    return m if m.parent() is space else space(m.list())


def reliable(m: Matrix) -> Matrix:
    """The same matrix, in a class whose arithmetic is right."""
    return over_ring(m, m.base_ring()) if isinstance(m.base_ring(), NumberField_cyclotomic) else m


def matrix(*arguments: Any, **options: Any) -> Matrix:
    if isinstance(arguments[0], NumberField_cyclotomic):
        return sage.all.matrix(*arguments, **options | {"implementation": "generic", "sparse": False})
    return reliable(sage.all.matrix(*arguments, **options))


def _made_reliable(constructor: Callable[..., Matrix]) -> Callable[..., Matrix]:
    return lambda *arguments, **options: reliable(constructor(*arguments, **options))


identity_matrix = _made_reliable(sage.all.identity_matrix)
zero_matrix = _made_reliable(sage.all.zero_matrix)
diagonal_matrix = _made_reliable(sage.all.diagonal_matrix)
companion_matrix = _made_reliable(sage.all.companion_matrix)
block_matrix = _made_reliable(sage.all.block_matrix)
block_diagonal_matrix = _made_reliable(sage.all.block_diagonal_matrix)


def entrywise(f: Callable[[Scalar], Scalar], m: Matrix, ring: Ring) -> Matrix:
    """The matrix over ``ring`` of the values of ``f`` at the entries."""
    return matrix(ring, *m.dimensions(), list(map(f, m.list())))


def matrix_over(g: Matrix, field: Field) -> Matrix:
    """The matrix over a larger field."""
    if g.base_ring() is field:
        return reliable(g)
    small = g.base_ring().fraction_field()
    return matrix(field, g.nrows(), g.ncols(), [embedding(small, field)(small(x)) for x in g.list()])


def field_of(field: Field, matrices: Sequence[Matrix]) -> Field:
    """The least field that contains ``field`` and the fields of the matrices."""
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


def _is_ours(space: MatrixSpace) -> bool:
    return space.Element is Matrix_generic_dense and isinstance(space.base_ring(), NumberField_cyclotomic)


def _action(space: MatrixSpace, other: Ring, op: object, on_left: bool) -> Action | None:
    if op is operator.mul and on_left and isinstance(other, MatrixSpace) and space.ncols() == other.nrows():
        ours, rings = (_is_ours(space), _is_ours(other)), (space.base_ring(), other.base_ring())
        is_mixed = any(ours) and not (all(ours) and rings[0] is rings[1])
        if is_mixed and isinstance(field := pushout(*rings), NumberField_cyclotomic):
            return _MixedProduct(space, other, field)
    is_multiple = op is operator.mul and _is_ours(space) and isinstance(other, NumberField_cyclotomic)
    if is_multiple and (field := pushout(space.base_ring(), other)) is not space.base_ring():
        return _MixedMultiple(other, space, field, not on_left)
    return _sage_action(space, other, op, on_left)


def _coercion(space: MatrixSpace, other: Ring) -> object:
    """Let a sum of one of our matrices and one of Sage's be ours."""
    is_alike = isinstance(other, MatrixSpace) and other.dims() == space.dims() and other.base_ring() is space.base_ring()
    return _is_ours(space) if is_alike and _is_ours(space) != _is_ours(other) else _sage_coercion(space, other)


# Sage raises on a rational matrix times one of ours, and asks only the left factor's space how to multiply. So the hooks
# must be on its class. Products and sums without a matrix of ours are left to Sage.
_sage_action, MatrixSpace._get_action_ = MatrixSpace._get_action_, _action
_sage_coercion, MatrixSpace._coerce_map_from_ = MatrixSpace._coerce_map_from_, _coercion
