"""Number fields with an embedding in the complex numbers, grown one algebraic number at a time.

Arithmetic stays in the field. Intervals only choose among finitely many exact candidates, at whatever
precision leaves a single one.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from sage.all import (
    AA,
    CC,
    QQ,
    ZZ,
    ComplexField,
    ComplexIntervalField,
    CyclotomicField,
    I,
    NumberField,
    PolynomialRing,
    QQbar,
    QuadraticField,
    euler_phi,
    lcm,
    pari,
)
from sage.rings.number_field.number_field import NumberField_cyclotomic
from sage.rings.number_field.number_field_base import NumberField as NumberFieldBase

from sage_entangle.aliases import Algebraic, Field, Polynomial, Rational, Ring, Scalar
from sage_entangle.errors import LimitError
from sage_entangle.limits import MAX_FIELD_DEGREE
from sage_entangle.native.threads import check_main_thread

POLYNOMIALS = PolynomialRing(QQ, "x")
GAUSSIAN = I.parent()
GENERATOR = "gen"  # not a plain name, so that it meets no parameter in text or in Singular


class Extension(NamedTuple):
    field: Field
    old_generator: Scalar  # the generator of the field that was extended, in the new one
    element: Scalar


def is_number_field(ring: Ring) -> bool:
    return ring is not QQ and isinstance(ring, NumberFieldBase)


def check_degree(degree: int) -> None:
    if degree > MAX_FIELD_DEGREE:
        raise LimitError(
            f"the amplitudes need a number field of degree {degree} or more, past the limit of {MAX_FIELD_DEGREE}; "
            "base_ring=CDF gives a numerical answer"
        )


def cyclotomic_order(field: Field) -> int:
    """n if this is the cyclotomic field whose generator is exp(2 pi i / n), else 0."""
    if not isinstance(field, NumberField_cyclotomic):
        return 0
    order = field.gen().multiplicative_order()
    return int(order) if field is CyclotomicField(order, field.variable_name()) else 0


@lru_cache(maxsize=256)
def generator_value(field: Field) -> Algebraic | None:
    """The complex number that the generator stands for, or None if the field has no such embedding."""
    if field is QQ:
        return QQbar(1)
    if not field.is_absolute() or field.coerce_embedding() is None:
        return None
    if order := cyclotomic_order(field):
        return QQbar.zeta(order)
    image = field.coerce_embedding().gen_image()
    if is_number_field(image.parent()):
        return None if generator_value(image.parent()) is None else complex_value(image)
    return QQbar(field.gen()) if CC.has_coerce_map_from(image.parent()) else None


def complex_value(element: Scalar) -> Algebraic:
    """An element of an embedded field as an element of QQbar."""
    return QQbar(element) if element in QQ else QQbar(element.polynomial()(generator_value(element.parent())))


def _only(candidates: Sequence[Any], vanishing: Callable[[Any, Any], Any]) -> Any:
    """The one candidate c for which the interval ``vanishing(c, intervals)`` keeps containing zero."""
    precision = 128
    while len(candidates) > 1:
        intervals = ComplexIntervalField(precision)
        candidates = [c for c in candidates if vanishing(c, intervals).contains_zero()]
        precision *= 2
    return candidates[0]


def factor_at(polynomial: Polynomial, value: Algebraic) -> Polynomial:
    """The minimal polynomial of ``value``, a root of the given rational polynomial."""
    check_main_thread()
    return _only([f.monic() for f, _ in polynomial.factor()], lambda f, intervals: f(intervals(value)))


@lru_cache(maxsize=64)
def complex_roots(polynomial: Polynomial) -> list[Algebraic]:
    check_main_thread()
    return polynomial.roots(QQbar, multiplicities=False)


def root_number(polynomial: Polynomial, value: Algebraic) -> int:
    roots = complex_roots(polynomial)
    return _only(range(len(roots)), lambda k, intervals: intervals(roots[k]) - intervals(value))


@lru_cache(maxsize=256)
def embedded_field(polynomial: Polynomial, name: str, number: int) -> Field:
    """The field of the root of that number; Sage's own quadratic or cyclotomic field where it is one."""
    order = polynomial.is_cyclotomic(certificate=True)
    candidates = [GAUSSIAN] if (order, name) == (4, "I") else []
    if order > 2 and name.startswith("zeta"):
        candidates.append(CyclotomicField(order, name))
    if polynomial.degree() == 2 and polynomial.is_monic() and not polynomial[1]:
        candidates.append(QuadraticField(-polynomial[0], name))
    if order > 2:
        candidates.append(CyclotomicField(order, name))
    for field in candidates:
        if root_number(polynomial, generator_value(field)) == number:
            return field
    root = complex_roots(polynomial)[number]
    return NumberField(polynomial, name, embedding=AA(root) if root.imag() == 0 else root, check=False)


def _field_of(polynomial: Polynomial, value: Algebraic) -> tuple[Field, Scalar]:
    """A field generated by a root of an irreducible polynomial, and that root in it."""
    polynomial = polynomial.monic()
    if polynomial.degree() == 2:
        square, free = square_part(polynomial.discriminant())
        field = GAUSSIAN if free == -1 else QuadraticField(free, f"sqrt{free}" if 0 < free < 10**6 else GENERATOR)
        roots = [(-polynomial[1] + sign * square * field.gen()) / 2 for sign in (1, -1)]
        return field, _only(roots, lambda root, intervals: intervals(complex_value(root)) - intervals(value))
    scale = polynomial.denominator()
    integral = polynomial(POLYNOMIALS.gen() / scale).monic()
    order = integral.is_cyclotomic(certificate=True)
    field = embedded_field(integral, f"zeta{order}" if order else GENERATOR, root_number(integral, scale * value))
    return field, field.gen() / scale


def square_part(number: Rational) -> tuple[Rational, Rational]:
    """(s, f) with number = s^2 f and f an integer without small square factors."""
    check_main_thread()
    whole = number.numerator() * number.denominator()
    square = ZZ.prod(p ** (e // 2) for p, e in whole.factor(limit=10**5))
    rest = abs(whole) // square**2
    square *= rest.isqrt() if rest.is_square() else 1
    return square / number.denominator(), whole // square**2


def adjoin(field: Field, minimal: Polynomial, value: Algebraic) -> Extension:
    """The least field that contains ``field`` and ``value``, whose minimal polynomial is given."""
    check_main_thread()
    if minimal.degree() == 1:
        return Extension(field, field.gen(), field(-minimal[0] / minimal[1]))
    if field.degree() % minimal.degree():
        check_degree(lcm(field.degree(), minimal.degree()))
    if field.degree() == 1:
        larger, element = _field_of(minimal, value)
        return Extension(larger, larger(QQ(field.gen())), element)

    # PARI wants an integral generator, in a variable of lower priority than x.
    scale = field.polynomial().monic().denominator()
    theta, theta_value = scale * field.gen(), scale * generator_value(field)
    modulus = pari(field.polynomial()(POLYNOMIALS.gen() / scale).monic()).change_variable_name("y")

    def lifted(residue: Any) -> Polynomial:
        return POLYNOMIALS(residue.liftall().Vecrev().sage())

    def at_value(factor: Polynomial, intervals: Any) -> Any:
        return sum(lifted(c)(intervals(theta_value)) * intervals(value) ** k for k, c in enumerate(factor.Vecrev()))

    factor = _only(list(modulus.nffactor(pari(minimal))[0]), at_value)
    if factor.poldegree() == 1:
        constant, leading = (lifted(c)(theta) for c in factor.Vecrev())
        return Extension(field, field.gen(), field(-constant / leading))
    check_degree(field.degree() * int(factor.poldegree()))
    equation, old, shift = modulus.rnfequation(factor, 1)
    larger, generator = _field_of(lifted(equation), value + ZZ(shift) * theta_value)
    image = lifted(old)(generator)
    return Extension(larger, image / scale, generator - ZZ(shift) * image)


def adjoin_field(field: Field, other: Field, taken: Sequence[str] = ()) -> Extension:
    """The compositum of two embedded fields, whose generator has no ``taken`` name; and the generator of ``other``."""
    if field is QQ and other.variable_name() not in taken:
        return Extension(other, other.one(), other.gen())
    return adjoin(field, POLYNOMIALS(other.polynomial()), generator_value(other))


def adjoin_root_of_unity(field: Field, order: int) -> Extension:
    """``field`` with exp(2 pi i / order)."""
    if order > 2:
        check_main_thread()
    if order > 2 * MAX_FIELD_DEGREE**2:  # phi(n)^2 >= n/2, and factoring a huge order would not end
        check_degree(MAX_FIELD_DEGREE + 1)
    if order <= 2:
        return Extension(field, field.gen(), field((-1) ** (order - 1)))
    check_degree(euler_phi(order))
    if field is QQ and order == 4:
        return Extension(GAUSSIAN, GAUSSIAN.one(), GAUSSIAN.gen())
    old = 1 if field is QQ else 4 if field is GAUSSIAN else cyclotomic_order(field)
    if old:
        common = lcm(old, order)
        check_degree(euler_phi(common))
        larger = field if common == old else CyclotomicField(common)
        return Extension(larger, larger.gen() ** (common // old), larger.gen() ** (common // order))
    return adjoin(field, POLYNOMIALS.cyclotomic_polynomial(order), QQbar.zeta(order))


def approximate_generator(field: Field) -> str:
    """Enough decimals of the generator of an embedded field to tell it from its conjugates."""
    value, digits = generator_value(field), 5
    while True:
        floats = ComplexField(4 * digits + 64)
        parts = (floats(value).real(), floats(value).imag())
        real, imaginary = (x.str(digits=digits) if abs(x) > abs(floats(value)) / 10**digits else "0.0" for x in parts)
        guess = floats(real, imaginary)
        distances = sorted(abs(floats(root) - guess) for root in complex_roots(POLYNOMIALS(field.polynomial())))
        if len(distances) == 1 or 4 * abs(floats(value) - guess) < distances[1]:
            sign = "-" if imaginary[0] == "-" else "+"
            return real if imaginary == "0.0" else f"{real} {sign} {imaginary.lstrip('-')}*i"
        digits *= 2
