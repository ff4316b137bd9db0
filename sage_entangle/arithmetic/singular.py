"""Polynomial rings that Singular can work in.

Singular takes the name of a field's generator for a name of its own language. It reserves ``gen``, and its libraries
use ``n`` and others as variables, which can give wrong results in silence. So its libraries only see twins of rings.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

from sage.all import GF, QQ, NumberField, PolynomialRing, ideal

from sage_entangle.aliases import Field, Ideal, Matrix, Polynomial, Ring, Scalar
from sage_entangle.arithmetic.matrices import matrix, over_ring

UNKNOWN = "unknown_"
_GENERATOR = "field_generator"


@lru_cache(maxsize=64)
def _twin_field(field: Field) -> Field:
    """Return a copy of the field whose generator has a name that is safe in Singular."""
    if field.degree() == 1:
        return field.prime_subfield()
    if field.characteristic():
        return GF(field.order(), _GENERATOR, modulus=field.modulus())
    return NumberField(field.polynomial(), _GENERATOR, check=False)


def twin_ring(field: Field, count: int) -> Ring:
    """Return a ring in ``count`` unknowns, over QQ or over a copy of an absolute number field whose generator has a name
    that is safe in Singular.
    """
    return PolynomialRing(_twin_field(field), count, UNKNOWN)


def to_twin_field(x: Scalar, field: Field) -> Scalar:
    """Map an element of a field to the copy of that field that Singular works in, or an element of the copy back."""
    if field.characteristic():
        return field(x if field.degree() == 1 else x.polynomial())
    return field(x) if x.parent() is QQ else field(x.list()[0] if field is QQ else x.list())


def _compute_in_twin(work: Callable[..., Iterable[Ideal]], *polynomials: Polynomial) -> list[list[Polynomial]]:
    """Run ``work`` on copies of some polynomials in a ring whose names are safe in Singular, and return the generators of
    its ideals in the original ring.
    """
    ring = polynomials[0].parent()
    twin = PolynomialRing(_twin_field(ring.base_ring()), ring.ngens(), UNKNOWN, order=ring.term_order())

    def moved(f: Polynomial, target: Ring) -> Polynomial:
        return target({e: to_twin_field(c, target.base_ring()) for e, c in f.monomial_coefficients().items()})

    return [[moved(g, ring) for g in ideal.gens()] for ideal in work(*(moved(f, twin) for f in polynomials))]


def groebner_basis(polynomials: Sequence[Polynomial]) -> list[Polynomial]:
    """Return the reduced Groebner basis, by the algorithm that Singular chooses."""
    return _compute_in_twin(lambda *given: [ideal(ideal(given).groebner_basis())], *polynomials)[0]


def minimal_primes(polynomials: Sequence[Polynomial]) -> list[list[Polynomial]]:
    """Return generators of each minimal prime of the ideal of some polynomials."""
    return _compute_in_twin(lambda *given: ideal(given).minimal_associated_primes(), *polynomials)


def saturation(polynomials: Sequence[Polynomial], f: Polynomial) -> list[Polynomial]:
    """Return generators of the saturation of an ideal by f: all that some power of f multiplies into the ideal."""
    return _compute_in_twin(lambda f, *given: ideal(given).saturation(f)[:1], f, *polynomials)[0]


def matrix_to_twin_field(m: Matrix, field: Field) -> Matrix:
    return m if m.base_ring() is field else matrix(field, *m.dimensions(), [to_twin_field(x, field) for x in m.list()])


def general_matrix(basis: Sequence[Matrix], unknowns: Sequence[Scalar] | None = None) -> Matrix:
    """Return the combination of some matrices with unknown coefficients; by default those of a ring of their own."""
    unknowns = unknowns or twin_ring(basis[0].base_ring(), len(basis)).gens()
    ring = unknowns[0].parent()
    terms = (over_ring(matrix_to_twin_field(m, ring.base_ring()), ring) * x for x, m in zip(unknowns, basis, strict=True))
    return sum(terms, matrix(ring, *basis[0].dimensions()))
