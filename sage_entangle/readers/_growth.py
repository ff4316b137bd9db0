"""Refuses products and powers that would be too large, before they are computed."""

import math
from typing import Any, NamedTuple

from sage.all import QQ

from sage_entangle.aliases import Scalar
from sage_entangle.arithmetic.values import is_number_field
from sage_entangle.errors import LimitError
from sage_entangle.limits import MAX_BITS, MAX_EXPONENT, MAX_TERMS
from sage_entangle.tensors.fields import parameters

_MAX_POLYNOMIAL_BITS = 2**24


class _Size(NamedTuple):
    bits: float
    terms: int = 1
    degree: int = 0


def _size(x: Scalar) -> _Size:
    field = x.parent()
    if field is QQ:
        return _Size(math.log2(int(x.height())))
    if is_number_field(field):
        growth = max(_size(c).bits for c in field.absolute_polynomial()) / field.absolute_degree()
        return _Size(max(_size(c).bits for c in x.list()) + (0 if x in QQ else 1 + growth))
    if parameters(field):
        parts = (x.numerator(), x.denominator())
        coefficients = [part.coefficients() for part in parts]
        bits = max(_size(c).bits for group in coefficients for c in group)
        return _Size(bits, max(map(len, coefficients)), max(part.degree() for part in parts))
    return _Size(0)


def _check(x: Scalar, bits: float, terms: int, degree: int) -> None:
    if bits > MAX_BITS:
        raise LimitError(f"a number of about {int(bits):,} bits is past the limit of {MAX_BITS:,}")
    if degree > MAX_EXPONENT:
        raise LimitError(f"a polynomial of degree {degree:,} is past the limit of {MAX_EXPONENT:,}")
    terms = min(terms, math.comb(degree + x.parent().ngens(), degree))
    if terms > MAX_TERMS or terms * bits > _MAX_POLYNOMIAL_BITS:
        raise LimitError(f"a polynomial is past the limit of {MAX_TERMS:,} terms or {_MAX_POLYNOMIAL_BITS:,} bits in all")


def check_product(x: Scalar, y: Scalar) -> None:
    a, b = _size(x), _size(y)
    _check(x, a.bits + b.bits, a.terms * b.terms, a.degree + b.degree)


def check_sum(x: Scalar, y: Scalar) -> None:
    """Only a common denominator makes a sum grow."""
    if x.parent() is QQ or parameters(x.parent()):
        for fraction, other in ((x, y), (y, x)):
            if fraction.denominator() != 1:
                check_product(x.parent()(fraction.denominator()), other)


def check_exponent(exponent: Any) -> None:
    if exponent.height() > MAX_EXPONENT:
        shown = exponent if exponent.height() < 10**20 else f"of {exponent.height().ndigits():,} digits"
        raise LimitError(f"the exponent {shown} is past the limit of {MAX_EXPONENT:,}")


def check_power(x: Scalar, exponent: int) -> None:
    size, k = _size(x), abs(int(exponent))
    if k > 1:
        _check(x, k * (size.bits + math.log2(size.terms)), math.comb(size.terms + k - 1, k), k * size.degree)
