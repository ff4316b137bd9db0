"""Adjoining roots of polynomials to embedded number fields."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cypari2 import Gen
from sage.all import QQ, ZZ, ComplexIntervalField, PolynomialRing, QQbar, pari

from sage_entangle.aliases import Algebraic, Field, Polynomial, Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.number_fields import (
    POLYNOMIALS,
    adjoin,
    check_degree,
    complex_roots,
    complex_value,
    cyclotomic_order,
    factor_at,
    generator_value,
    root_number,
)
from sage_entangle.multilinear.fields import embedding

_MOST_REDUCED = 20_000_000  # degree^4 times bits, of a polynomial that is reduced in about a second


class Root(NamedTuple):
    field: Field
    lift: Callable[[Scalar], Scalar]  # from the polynomial's field into this one
    root: Scalar


def _norm(f: Polynomial) -> Polynomial:
    """The product of the conjugates of a polynomial over a number field."""
    if f.base_ring() is QQ:
        return POLYNOMIALS(f.list())
    x, y = PolynomialRing(QQ, "x, y").gens()
    lifted = sum(c.polynomial()(y) * x**k for k, c in enumerate(f))
    return POLYNOMIALS(f.base_ring().polynomial()(y).resultant(x.parent()(lifted), y).univariate_polynomial().list())


def algebraic_roots(f: Polynomial) -> list[Algebraic]:
    """The roots in QQbar of a squarefree polynomial over an embedded field, with no arithmetic in QQbar."""
    roots = [root for factor, _ in _norm(f).factor() for root in complex_roots(factor.monic())]
    bits = 128
    while len(roots) > f.degree():
        intervals = ComplexIntervalField(bits)
        theta = intervals(generator_value(f.base_ring()))
        close = intervals["x"]([c.polynomial()(theta) for c in f])
        roots = [root for root in roots if close(intervals(root)).contains_zero()]
        bits *= 2
    return roots


def algebraic_number(x: Scalar) -> Algebraic:
    """An element of an embedded field in QQbar, as a root of its minimal polynomial, where comparisons are quick."""
    if x in QQ:
        return QQbar(QQ(x))
    minimal = POLYNOMIALS(x.minpoly())
    return complex_roots(minimal)[root_number(minimal, complex_value(x))]


def tidied(field: Field) -> tuple[Field, Callable[[Scalar], Scalar]]:
    """The same field of complex numbers with a generator of small height, and the map to it."""
    if field.degree() <= 2 or cyclotomic_order(field):
        return field, field
    reduced, old = pari(field.polynomial()).polredbest(1)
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
    larger, old, root = adjoin(field, factor_at(_norm(f), value), value)
    same = field is QQ or field is larger
    return Root(larger, embedding(field, larger) if same else field.hom([old], larger, check=False), root)


def _polynomial(residue: Gen) -> Polynomial:
    return POLYNOMIALS(residue.liftall().Vecrev().sage())


def _embedding(field: Field, modulus: Polynomial, image: Polynomial) -> Scalar:
    """A root of ``modulus`` at which ``image`` is the generator of the embedded field; a real one if there is any."""
    roots, bits = complex_roots(modulus), 128
    while len(roots) * field.degree() > modulus.degree():
        intervals = ComplexIntervalField(bits)
        value = intervals(generator_value(field))
        roots, bits = [root for root in roots if (image(intervals(root)) - value).contains_zero()], 2 * bits
    return max(
        roots, key=lambda root: (root.parent() is not QQ and not complex(root).imag, complex(root).real, complex(root).imag)
    )


def _relative(f: Polynomial) -> tuple[Polynomial, Polynomial, Scalar]:
    """For PARI: the polynomial, in y, of an integral multiple of the field's generator; f over it; and the multiplier."""
    scale, x = f.base_ring().polynomial().monic().denominator(), POLYNOMIALS.gen()
    base = pari(f.base_ring().polynomial()(x / scale).monic()).change_variable_name("y")
    coefficients = [pari(POLYNOMIALS(c.list())(x / scale)).subst("x", "y").Mod(base) for c in f.monic()]
    return base, pari(coefficients).Polrev(), scale


def extension(f: Polynomial) -> Root:
    """An embedded field with a root of an irreducible polynomial; ``LimitError`` past the degree of a state's field."""
    field = f.base_ring()
    if f.degree() == 1:
        return Root(field, field, -f[0] / f[1])
    check_degree(field.degree() * f.degree())
    if field.degree() == 1:
        absolute, old, shift, scale = pari(POLYNOMIALS([QQ(c) for c in f])), pari(QQ(field.gen())), ZZ.zero(), ZZ.one()
    else:
        base, relative, scale = _relative(f)
        absolute, old, shift = base.rnfequation(relative, 1)
    if absolute.poldegree() ** 4 * (absolute / absolute.content()).exponent() <= _MOST_REDUCED:
        modulus, generator = absolute.polredbest(1)
    else:
        modulus, generator = absolute, pari("x").Mod(absolute)
    image = old.liftall().subst("x", generator) / scale
    small = _polynomial(modulus)
    larger, _, element = adjoin(QQ, small, _embedding(field, small, _polynomial(image)))
    theta = larger(_polynomial(image)(element))
    lift = larger if field is QQ else field.hom([theta], larger, check=False)
    return Root(larger, lift, _polynomial(generator)(element) - ZZ(shift) * scale * theta)


def irreducible_factors(f: Polynomial) -> list[Polynomial]:
    """The monic irreducible factors with their repetitions, those of least degree first."""
    field = f.base_ring()
    if field.degree() == 1:
        found = [factor.monic() for factor, k in f.factor() for _ in range(k)]
    else:  # Sage would first try to factor the field's discriminant
        base, relative, scale = _relative(f)
        theta, listed = scale * field.gen(), zip(*base.nffactor(relative), strict=True)
        found = [f.parent()([_polynomial(c)(theta) for c in g.Vecrev()]).monic() for g, k in listed for _ in range(int(k))]
    return sorted(found, key=lambda factor: factor.degree())


def adjoin_small_root(f: Polynomial) -> Root:
    """An embedded field of least degree, and with a generator of small height, that has a root of ``f``."""
    return extension(irreducible_factors(f)[0])
