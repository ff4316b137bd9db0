"""Polynomial rings that Singular can work in.

Singular takes the name of a field's generator for a name of its own language. It reserves ``gen``, and its libraries
use ``n`` and others as variables, which can give wrong results in silence. So it only ever sees a twin of the field.
"""

from collections.abc import Sequence
from functools import lru_cache

from sage.all import QQ, NumberField, PolynomialRing

from sage_entangle.aliases import Field, Matrix, Ring, Scalar
from sage_entangle.arithmetic.matrices import matrix, over_ring


@lru_cache(maxsize=64)
def _twin(field: Field) -> Field:
    return NumberField(field.polynomial(), "field_generator", check=False) if field.degree() > 1 else QQ


def ring_over(field: Field, count: int) -> Ring:
    """A ring in that many unknowns, over the twin of an absolute number field or over QQ."""
    return PolynomialRing(_twin(field), count, "unknown_")


def carried(x: Scalar, field: Field) -> Scalar:
    """An element of a field in its twin, or back."""
    return field(x) if x.parent() is QQ else field(x.list()[0] if field is QQ else x.list())


def carried_matrix(m: Matrix, field: Field) -> Matrix:
    return m if m.base_ring() is field else matrix(field, *m.dimensions(), [carried(x, field) for x in m.list()])


def general_matrix(basis: Sequence[Matrix], unknowns: Sequence[Scalar] | None = None) -> Matrix:
    """The combination of some matrices with unknown coefficients; by default those of a ring of their own."""
    unknowns = unknowns or ring_over(basis[0].base_ring(), len(basis)).gens()
    ring = unknowns[0].parent()
    terms = (over_ring(carried_matrix(m, ring.base_ring()), ring) * x for x, m in zip(unknowns, basis, strict=True))
    return sum(terms, matrix(ring, *basis[0].dimensions()))
