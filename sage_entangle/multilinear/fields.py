"""Embedded number fields inside one another."""

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce

from sage.all import QQ

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import matrix, reliable
from sage_entangle.arithmetic.number_fields import adjoin_field
from sage_entangle.tensors.floats import approximation


@lru_cache(maxsize=256)
def compositum(first: Field, second: Field) -> Field:
    """The least embedded field that contains two."""
    if first is second:
        return first
    small, large = sorted((second, first), key=lambda field: field.degree())
    return large if small is QQ else adjoin_field(large, small).field


@lru_cache(maxsize=256)
def embedding(small: Field, large: Field) -> Callable[[Scalar], Scalar]:
    """The map into a larger embedded field, or into a ``ComplexField``, that keeps each number's complex value."""
    if small is large or small is QQ:
        return large
    if not large.is_exact():
        return lambda x: approximation(x, large)
    field, _, image = adjoin_field(large, small)
    if field is not large:
        raise ValueError(f"{small} is not a subfield of {large}")
    return small.hom([image], large, check=False)


def matrix_over(g: Matrix, field: Field) -> Matrix:
    """The matrix over a larger field."""
    if g.base_ring() is field:
        return reliable(g)
    small = g.base_ring().fraction_field()
    return matrix(field, g.nrows(), g.ncols(), [embedding(small, field)(small(x)) for x in g.list()])


def field_of(field: Field, matrices: Sequence[Matrix]) -> Field:
    """The least field that contains ``field`` and the fields of the matrices."""
    return reduce(compositum, (g.base_ring().fraction_field() for g in matrices), field)
