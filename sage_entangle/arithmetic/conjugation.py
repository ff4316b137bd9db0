"""Complex conjugation in embedded number fields."""

from functools import lru_cache
from operator import methodcaller

from sage.all import AA, QQ

from sage_entangle.aliases import Algebraic, Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import entrywise
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.arithmetic.number_fields import Map, adjoin
from sage_entangle.arithmetic.values import generator_value


def _unchanged(x: Scalar) -> Scalar:
    return x


@lru_cache(maxsize=256)
def conjugation(field: Field) -> tuple[Field, Map, Map]:
    """A field that holds an embedded one and its conjugate, and the maps into it of x and of its conjugate."""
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
    """An exact matrix and its conjugate transpose, over one field."""
    if m.base_ring() is QQ:
        return m, m.T
    field, same, conjugate = conjugation(m.base_ring())
    return entrywise(same, m, field), entrywise(conjugate, m, field).T
