"""Adjoining roots of polynomials to embedded number fields."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from cypari2 import Gen
from sage.all import QQ, ZZ, PariError, pari

from sage_entangle.aliases import Algebraic, Field, Polynomial, Ring, Scalar
from sage_entangle.arithmetic.factoring import InPari, irreducible_factors, lifted, norm
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS, sieved
from sage_entangle.arithmetic.number_fields import adjoin, check_degree, embedding
from sage_entangle.arithmetic.roots import algebraic_number, complex_roots, factor_at, preferred, root_number, value_at
from sage_entangle.arithmetic.values import complex_value, cyclotomic_order, generator_value

_MOST_REDUCED = 20_000_000  # degree^4 times bits, of a polynomial that is reduced in about a second


class Root(NamedTuple):
    field: Field
    lift: Callable[[Scalar], Scalar]  # from the polynomial's field into this one
    root: Scalar


def _reduced(f: Gen) -> tuple[Gen, Gen]:
    """A smaller polynomial of the same field, where PARI finds one soon, and the root of f in its terms."""
    if f.poldegree() ** 4 * (f / f.content()).exponent() <= _MOST_REDUCED:
        with suppress(PariError):
            return f.polredbest(1)
    return f, pari("x").Mod(f)


def tidied(field: Field) -> tuple[Field, Callable[[Scalar], Scalar]]:
    """The same field of complex numbers with a generator of small height, and the map to it."""
    if field.degree() <= 2 or cyclotomic_order(field):
        return field, field
    reduced, old = _reduced(pari(POLYNOMIALS(field.polynomial())))
    minimal = POLYNOMIALS(reduced)
    new = POLYNOMIALS(old.modreverse().lift())(field.gen())
    better, _, generator = adjoin(QQ, minimal, complex_roots(minimal)[root_number(minimal, complex_value(new))])
    return better, field.hom([POLYNOMIALS(old.lift())(generator)], better, check=False)


def least_field(values: Sequence[Scalar]) -> tuple[Field, list[Scalar]]:
    """The field that some elements of an embedded field generate, and the elements in it."""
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
    field, move = tidied(field)
    coordinates = powers.solve_left(matrix(QQ, [x.list() for x in values]))
    return field, [field(POLYNOMIALS(row.list())(move(image))) for row in coordinates]


def adjoin_root(f: Polynomial, value: Algebraic) -> Root:
    """An embedded field with the root of ``f`` that has this value; ``LimitError`` past the degree of a state's field."""
    field = f.base_ring()
    larger, old, root = adjoin(field, factor_at(norm(f), value), value)
    same = field is QQ or field is larger
    return Root(larger, embedding(field, larger) if same else field.hom([old], larger, check=False), root)


def _embedding(field: Field, modulus: Polynomial, image: Polynomial) -> Scalar:
    """A root of ``modulus`` at which ``image`` is the generator of the embedded field; a real one if there is any."""

    def miss(root: Algebraic, intervals: Ring) -> Scalar:
        return value_at(image, root, intervals) - intervals(generator_value(field))

    return preferred(sieved(complex_roots(modulus), miss, modulus.degree() // field.degree()))


def extension(f: Polynomial) -> Root:
    """An embedded field with a root of an irreducible polynomial; ``LimitError`` past the degree of a state's field."""
    field = f.base_ring()
    if f.degree() == 1:
        return Root(field, field, -f[0] / f[1])
    check_degree(field.degree() * f.degree())
    if field.degree() == 1:
        absolute, old, shift, scale = pari(POLYNOMIALS([QQ(c) for c in f])), pari(QQ(field.gen())), ZZ.zero(), ZZ.one()
    else:
        there = InPari(f.monic())
        (absolute, old, shift), scale = there.modulus.rnfequation(there.polynomial, 1), there.scale
    modulus, generator = _reduced(absolute)
    image = old.liftall().subst("x", generator) / scale
    small = lifted(modulus)
    larger, _, element = adjoin(QQ, small, _embedding(field, small, lifted(image)))
    theta = larger(lifted(image)(element))
    lift = larger if field is QQ else field.hom([theta], larger, check=False)
    return Root(larger, lift, lifted(generator)(element) - ZZ(shift) * scale * theta)


def adjoin_small_root(f: Polynomial) -> Root:
    """An embedded field of least degree, and with a generator of small height, that has a root of ``f``."""
    return extension(irreducible_factors(f)[0])
