"""The complex values of exact numbers: enclosures, approximations and signs.

Sage's own conversions to floats stop at an absolute accuracy, so a number that is tiny by cancellation comes out as noise.
Here the accuracy is always relative. A real algebraic number is rational where it can be, and else in AA.
"""

from functools import lru_cache
from weakref import WeakSet

from sage.all import AA, CC, QQ, SR, ComplexIntervalField, CyclotomicField, QQbar
from sage.rings import abc
from sage.rings.number_field.number_field import NumberField_cyclotomic
from sage.rings.number_field.number_field_base import NumberField as NumberFieldBase

from sage_entangle.aliases import Algebraic, Field, Ring, Scalar
from sage_entangle.arithmetic.minimal_polynomials import doubling_precisions, minimal_polynomial
from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt

_SUSPECT_BITS = 8192  # a number that is still not told from zero is tested exactly, which can take long
_FRACTION_BITS = 1024
FIELDS_SEEN: WeakSet[Field] = WeakSet()  # those embedded in AA or QQbar, which Sage may fail to make a second time


def is_number_field(ring: Ring) -> bool:
    return ring is not QQ and isinstance(ring, NumberFieldBase)


def is_floating(ring: Ring) -> bool:
    return isinstance(ring, abc.RealField | abc.RealDoubleField | abc.ComplexField | abc.ComplexDoubleField)


def holds_any_algebraic(ring: Ring) -> bool:
    """Return whether the ring is SR, QQbar, AA or the universal cyclotomic field, whose amplitudes must first move into
    one number field.
    """
    return ring is SR or ring is QQbar or ring is AA or isinstance(ring, abc.UniversalCyclotomicField)


def cyclotomic_order(field: Field) -> int:
    """Return n if this is the cyclotomic field whose generator is exp(2 pi i / n), else 0."""
    if not isinstance(field, NumberField_cyclotomic):
        return 0
    order = field.gen().multiplicative_order()
    return int(order) if field is CyclotomicField(order, field.variable_name()) else 0


@lru_cache(maxsize=256)
def generator_value(field: Field) -> Algebraic | None:
    """Return the complex number that the generator stands for, or None if the field has no such embedding."""
    if field is QQ:
        return QQbar(1)
    if not field.is_absolute() or field.coerce_embedding() is None:
        return None
    if order := cyclotomic_order(field):
        return QQbar.zeta(order)
    image = field.coerce_embedding().gen_image()
    if is_number_field(image.parent()):
        return None if generator_value(image.parent()) is None else complex_value(image)
    if image.parent() in (AA, QQbar):
        FIELDS_SEEN.add(field)
        return QQbar(image)
    return QQbar(field.gen()) if CC.has_coerce_map_from(image.parent()) else None


def complex_value(element: Scalar) -> Algebraic:
    """Return an element of an embedded field as an element of QQbar."""
    return QQbar(element) if element in QQ else QQbar(element.polynomial()(generator_value(element.parent())))


def is_complex_subfield(field: Field) -> bool:
    """Return whether the elements of this exact field are definite complex numbers."""
    return field is QQ or (is_number_field(field) and generator_value(field) is not None)


def _interval(x: Scalar, bits: int) -> Scalar:
    intervals = ComplexIntervalField(bits)
    if is_number_field(x.parent()):
        return intervals(x.polynomial()(intervals(generator_value(x.parent()))))
    return intervals(x)


def _is_exactly_zero(x: Scalar) -> bool:
    return not minimal_polynomial(x)[0] if x.parent() in (AA, QQbar) else not x


def enclosure(x: Scalar, bits: int) -> Scalar:
    """Return a complex interval that holds a definite exact number, and is narrower than 2^-bits of its modulus."""
    x = QQbar(x) if holds_any_algebraic(x.parent()) and x.parent() is not AA else x
    for working in doubling_precisions(bits + 16):
        box = _interval(x, working)
        if max(part.absolute_diameter() for part in (box.real(), box.imag())) << bits <= abs(box).lower():
            break
        if working > _SUSPECT_BITS and box.contains_zero() and _is_exactly_zero(x):
            return box.parent().zero()
    return box


def approximation(x: Scalar, ring: Ring = CC) -> Scalar:
    """Return a float or an algebraic number rounded into a floating-point complex field.

    A part that is zero stays exactly zero.
    """
    if x.parent() is QQ or is_floating(x.parent()):
        return ring(x)
    if not (is_complex_subfield(x.parent()) or holds_any_algebraic(x.parent())):
        raise InputError(f"{excerpt(repr(x))}, of {x.parent()}, is not a definite complex number")
    box = enclosure(x, ring.precision() + 48)
    return ring(*(0 if part.contains_zero() else part.center() for part in (box.real(), box.imag())))


def as_float(x: Scalar) -> float:
    """Return the nearest double to a real number of any kind."""
    return float(x) if isinstance(x, float | int) else float(approximation(x).real())


def real_sign(x: Scalar) -> int:
    """Return the sign of an exact real number."""
    return int(x.sign() if x.parent() is QQ else enclosure(x, 2).real().center().sign())


def compare_reals(x: Algebraic, y: Algebraic) -> int:
    """Return the sign of x - y, for real algebraic numbers. Sage's own comparison builds a common number field sooner."""
    return 0 if x is y else real_sign(x - y)


def real_value(x: Scalar) -> Algebraic:
    """Return a real element of an embedded field as a rational if it is one, and else as a number of AA."""
    return QQ(x) if x in QQ else _with_tight_interval(complex_value(x).real())


def _with_tight_interval(x: Algebraic) -> Algebraic:
    """Return a number of AA after narrowing the interval that it remembers, so that a user's ``float(x)`` is right too."""
    enclosure(x, 64)
    return x


def rational_if_possible(x: Algebraic) -> Algebraic:
    """Return a real algebraic number as a rational if it is one.

    Only a likely candidate is tested, since a test is costly.
    """
    if x.parent() is not AA:
        return QQ(x)
    guess = enclosure(x, _FRACTION_BITS).real().simplest_rational()
    return guess if guess.height().nbits() < 0.45 * _FRACTION_BITS and not compare_reals(x, guess) else x


def square_root(x: Algebraic) -> Algebraic:
    """Return the square root of a real algebraic number that is not negative."""
    return x.sqrt() if x.parent() is QQ and x.is_square() else _with_tight_interval(_with_tight_interval(AA(x)).sqrt())
