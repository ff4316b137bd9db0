"""Adjoining roots of polynomials to embedded number fields."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cmp_to_key
from typing import NamedTuple

from cypari2 import Gen
from sage.all import QQ, ZZ, PariError, pari

from sage_entangle.aliases import Algebraic, Field, Matrix, Polynomial, Ring, Scalar
from sage_entangle.arithmetic.conjugation import real_modulus
from sage_entangle.arithmetic.factoring import PariPolynomial, irreducible_factors, polynomial_from_pari, polynomial_norm
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS, sieve_by_intervals
from sage_entangle.arithmetic.number_fields import adjoin, check_degree, compositum, embedding, square_part
from sage_entangle.arithmetic.roots import (
    algebraic_number,
    algebraic_roots,
    complex_roots,
    factor_at,
    preferred_root,
    root_number,
    value_at,
)
from sage_entangle.arithmetic.values import compare_reals, complex_value, cyclotomic_order, generator_value
from sage_entangle.errors import LimitError
from sage_entangle.limits import MAX_FIELD_DEGREE

_MOST_REDUCED = 20_000_000  # degree^4 times bits, of a polynomial that is reduced in about a second


class RootExtension(NamedTuple):
    """A field with a root of a polynomial, and the map into it from the polynomial's own field."""

    field: Field
    lift: Callable[[Scalar], Scalar]  # from the polynomial's field into this one
    root: Scalar


def _polredbest(f: Gen) -> tuple[Gen, Gen]:
    """Return a smaller polynomial of the same field, where PARI finds one soon, and the root of f in its terms."""
    if f.poldegree() ** 4 * (f / f.content()).exponent() <= _MOST_REDUCED:
        with suppress(PariError):
            return f.polredbest(1)
    return f, pari("x").Mod(f)


def with_small_generator(field: Field) -> tuple[Field, Callable[[Scalar], Scalar]]:
    """Return the same field of complex numbers with a generator of small height, and the map to it."""
    if field.degree() <= 2 or cyclotomic_order(field):
        return field, field
    reduced, old = _polredbest(pari(POLYNOMIALS(field.polynomial())))
    minimal = POLYNOMIALS(reduced)
    new = POLYNOMIALS(old.modreverse().lift())(field.gen())
    better, _, generator = adjoin(QQ, minimal, complex_roots(minimal)[root_number(minimal, complex_value(new))])
    return better, field.hom([POLYNOMIALS(old.lift())(generator)], better, check=False)


def least_field(values: Sequence[Scalar]) -> tuple[Field, list[Scalar]]:
    """Return the field that some elements of an embedded field generate, and the elements in it."""
    irrational = list(dict.fromkeys(x for x in values if x not in QQ))
    if not irrational:
        return QQ, list(map(QQ, values))
    for base in itertools.count(2):  # all but finitely many combinations are primitive
        primitive: Scalar = sum(base**k * x for k, x in enumerate(irrational))
        minimal = POLYNOMIALS(primitive.minpoly())
        if minimal.degree() == primitive.parent().degree():
            return primitive.parent(), list(values)
        powers = matrix(QQ, [(primitive**k).list() for k in range(minimal.degree())])
        if powers.stack(matrix(QQ, [x.list() for x in irrational])).rank() == minimal.degree():
            break
    field, _, image = adjoin(QQ, minimal, algebraic_number(primitive))
    field, move = with_small_generator(field)
    coordinates = powers.solve_left(matrix(QQ, [x.list() for x in values]))
    return field, [field(POLYNOMIALS(row.list())(move(image))) for row in coordinates]


def adjoin_root(f: Polynomial, value: Algebraic) -> RootExtension:
    """Adjoin to the field of ``f`` its root of this value; raise ``LimitError`` past the degree that a state's field may
    have.
    """
    field = f.base_ring()
    larger, old, root = adjoin(field, factor_at(polynomial_norm(f), value), value)
    same = field is QQ or field is larger
    return RootExtension(larger, embedding(field, larger) if same else field.hom([old], larger, check=False), root)


def _compatible_root(field: Field, modulus: Polynomial, image: Polynomial) -> Scalar:
    """Return a root of ``modulus`` at which ``image`` is the generator of the embedded field; a real one if there is any."""

    def miss(root: Algebraic, intervals: Ring) -> Scalar:
        return value_at(image, root, intervals) - intervals(generator_value(field))

    return preferred_root(sieve_by_intervals(complex_roots(modulus), miss, modulus.degree() // field.degree()))


def irreducible_extension(f: Polynomial) -> RootExtension:
    """Adjoin a root of an irreducible polynomial to its embedded field; raise ``LimitError`` past the degree that a
    state's field may have.
    """
    field = f.base_ring()
    if f.degree() == 1:
        return RootExtension(field, field, -f[0] / f[1])
    check_degree(field.degree() * f.degree())
    if field.degree() == 1:
        absolute, old, shift, scale = pari(POLYNOMIALS([QQ(c) for c in f])), pari(QQ(field.gen())), ZZ.zero(), ZZ.one()
    else:
        there = PariPolynomial(f.monic())
        (absolute, old, shift), scale = there.modulus.rnfequation(there.polynomial, 1), there.scale
    modulus, generator = _polredbest(absolute)
    image = old.liftall().subst("x", generator) / scale
    small = polynomial_from_pari(modulus)
    larger, _, element = adjoin(QQ, small, _compatible_root(field, small, polynomial_from_pari(image)))
    theta = larger(polynomial_from_pari(image)(element))
    lift = larger if field is QQ else field.hom([theta], larger, check=False)
    return RootExtension(larger, lift, polynomial_from_pari(generator)(element) - ZZ(shift) * scale * theta)


def adjoin_small_root(f: Polynomial) -> RootExtension:
    """Return an embedded field of least degree, and with a generator of small height, that has a root of ``f``."""
    return irreducible_extension(irreducible_factors(f)[0])


class Tower:
    """An embedded field that grows, up to a degree. Calling it brings a number of an earlier field up to date."""

    def __init__(self, field: Field, most: int = MAX_FIELD_DEGREE) -> None:
        self.field, self.most = field, most
        self._lifts: dict[Field, Callable[[Scalar], Scalar]] = {}

    def __call__(self, x: Scalar) -> Scalar:
        return (self._lifts.get(x.parent()) or embedding(x.parent().fraction_field(), self.field))(x)

    def include(self, field: Field) -> None:
        """Grow by another field."""
        check_field_degree(field.degree(), self.most)
        larger = compositum(self.field, field)
        check_field_degree(larger.degree(), self.most)
        self._grown(RootExtension(larger, embedding(self.field, larger), larger.gen()))

    def matrix(self, g: Matrix) -> Matrix:
        return matrix(self.field, *g.dimensions(), list(map(self, g.list())))

    def polynomial(self, f: Polynomial) -> Polynomial:
        return self.field["x"](list(map(self, f)))

    def root(self, f: Polynomial) -> Scalar:
        """Return a root of least degree. If all are real, or all imaginary, the field stays closed under conjugation."""
        return self.adjoin(irreducible_factors(self.polynomial(f))[0])

    def adjoin(self, f: Polynomial, value: Algebraic | None = None) -> Scalar:
        """Return a root of an irreducible polynomial over the present field: any, or the one of this value."""
        if f.degree() == 1:
            return -f[0] / f[1]
        check_field_degree(self.field.degree() * f.degree(), self.most)
        return self._grown(irreducible_extension(f) if value is None else adjoin_root(f, value))

    def largest_root(self, f: Polynomial) -> Scalar:
        """Return the largest root of a squarefree polynomial whose roots are all real."""
        factors = irreducible_factors(self.polynomial(f))
        for h in (h for h in factors if h.degree() == 1):
            rest = (self.polynomial(f).monic() // h)(h.parent().gen() - h[0])
            if all(c and real_modulus(c) == c for c in rest):  # Descartes' rule of signs
                return -h[0]
        wide = [h for h in factors if h.degree() > 1]
        check_field_degree(self.field.degree() * wide[0].degree(), self.most)
        factor_of = [(x, h) for h in wide for x in algebraic_roots(h)]
        by_value = cmp_to_key(compare_reals)
        value, h = max(factor_of, key=lambda pair: by_value(pair[0]))
        return self.adjoin(h, value)

    def _grown(self, found: RootExtension) -> Scalar:
        earlier = (old for old in (*self._lifts, self.field) if old is not QQ)
        self._lifts = {old: old.hom([found.lift(self(old.gen()))], found.field, check=False) for old in earlier}
        self.field = found.field
        return found.root

    def sqrt(self, x: Scalar) -> Scalar:
        """Return the positive root of a positive number, or either root of a negative one."""
        if x in QQ:
            square, free = square_part(QQ(x))
            root = self.root(POLYNOMIALS([-free, 0, 1])) * square if free != 1 else self.field(square)
            return real_modulus(root) if free > 0 else root
        return real_modulus(self.root(x.parent()["x"]([-x, 0, 1])))


def check_field_degree(degree: int, most: int) -> None:
    if degree > most:
        raise LimitError(f"the exact numbers need a field of degree {degree}, past the limit of {most}")
