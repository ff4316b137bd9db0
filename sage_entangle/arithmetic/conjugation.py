"""Complex conjugation in embedded number fields."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import methodcaller

from sage.all import AA, QQ

from sage_entangle.aliases import Algebraic, Field, Matrix, Scalar
from sage_entangle.arithmetic.factoring import irreducible_factors
from sage_entangle.arithmetic.matrices import entrywise, field_with_matrices, matrix, matrix_over
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.arithmetic.number_fields import Map, adjoin
from sage_entangle.arithmetic.values import generator_value, real_sign


def _unchanged(x: Scalar) -> Scalar:
    return x


@lru_cache(maxsize=256)
def conjugation_maps(field: Field) -> tuple[Field, Map, Map]:
    """Return a field that holds an embedded field and its conjugate, and the maps into it of x and of its conjugate."""
    if field is QQ:
        return QQ, QQ, QQ
    value: Algebraic = generator_value(field)
    if field.degree() == 1 or value in AA:
        return field, _unchanged, _unchanged
    if field.degree() == 2:
        return field, _unchanged, methodcaller("galois_conjugate")
    larger, *images = adjoin(field, POLYNOMIALS(field.polynomial()).monic(), value.conjugate())
    same, conjugate = (field.hom([x], larger, check=False) for x in images)
    return larger, same, conjugate


def with_adjoint(m: Matrix) -> tuple[Matrix, Matrix]:
    """Return an exact matrix and its conjugate transpose, over one field."""
    if m.base_ring() is QQ:
        return m, m.T
    field, same, conjugate = conjugation_maps(m.base_ring())
    return entrywise(same, m, field), entrywise(conjugate, m, field).T


# ------------------------------------------------------------
# Complex conjugation in embedded number fields, and towers of fields that have it.


def conjugation_closure(field: Field) -> Field:
    """Return the least field that holds this one and its complex conjugate."""
    return conjugation_maps(field)[0]


def field_conjugation(field: Field) -> Callable[[Scalar], Scalar]:
    """Return complex conjugation as a map, on a field that is closed under it."""
    return conjugation_maps(field)[2]


def conjugate_transpose(g: Matrix) -> Matrix:
    return matrix(g.base_ring(), g.ncols(), g.nrows(), list(map(field_conjugation(g.base_ring()), g.T.list())))


def over_closed_field(matrices: Sequence[Matrix], field: Field = QQ) -> list[Matrix]:
    """Return the matrices over one field that is closed under conjugation, and contains the given one."""
    field = conjugation_closure(field_with_matrices(field, matrices))
    return [matrix_over(g, field) for g in matrices]


def real_modulus(x: Scalar) -> Scalar:
    """Return the modulus of a nonzero real number."""
    return x * real_sign(x)


def sqrt_in_field(x: Scalar) -> Scalar | None:
    """Return a square root in the field of x, if there is one."""
    field = x.parent()
    if x in QQ and QQ(x).is_square():
        return field(QQ(x).sqrt())
    if field.degree() == 1:
        return None
    least = irreducible_factors(field["x"]([-x, 0, 1]))[0]
    return -least[0] if least.degree() == 1 else None
