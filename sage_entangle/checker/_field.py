"""The one number field of a certificate. A number is an ``fmpq`` if it is rational, and else an ``Algebraic``."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import Any

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly, fmpz

from .ledger import Refused, TooLarge, Unchecked, afford, quoted

Number = Any
ZERO, ONE = fmpq(0), fmpq(1)
MOST_DEGREE = 64
MOST_DIGITS = 80_000  # of one integer
_MOST_DENOMINATOR = 2**22  # bits of the common denominator of some numbers
_DECIMAL = r"([0-9]+)\.([0-9]*)(?:e(-?[0-9]{1,4}))?"


def parse_rational(text: str) -> fmpq:
    if not (match := re.fullmatch("(-?[0-9]+)(?:/([1-9][0-9]*))?", text)):
        raise Refused(f"{quoted(text)} is no rational number")
    if max(len(part or "") for part in match.groups()) > MOST_DIGITS:
        raise TooLarge(f"an integer is past the limit of {MOST_DIGITS:,} digits")
    afford(5000)
    afford(100, 4 * len(text))
    if str(x := fmpq(fmpz(match[1]), fmpz(match[2] or 1))) != text:
        raise Refused(f"{quoted(text)} is not in lowest terms, or has a leading zero")
    return x


def _parse_centre(text: str) -> tuple[fmpq, fmpq]:
    if len(text) > MOST_DIGITS or not (match := re.fullmatch(rf"(-?){_DECIMAL}(?: ([-+]) {_DECIMAL}\*i)?", text)):
        raise Refused(f"the root {quoted(text)} is no decimal, real or complex")

    def part(sign: str | None, whole: str | None, places: str, exponent: str | None) -> fmpq:
        size = fmpq(fmpz(whole + places)) * fmpq(10) ** (int(exponent or 0) - len(places)) if whole else ZERO
        return -size if sign == "-" else size

    return part(*match.groups()[:4]), part(*match.groups()[4:])


def precisions(most: float = 2**18) -> Iterator[int]:
    """Yield ever more bits, and make each the precision of the balls."""
    bits = 128
    while bits == 128 or bits <= most:
        ctx.prec = bits
        yield bits
        bits *= 4


def _bits(f: fmpq_poly) -> int:
    return int(f.numer().height_bits() + f.denom().bit_length())


class Field:
    """The rationals with a root a of an irreducible polynomial. ``place`` says which complex number it is."""

    def __init__(self, name: str, coefficients: Sequence[fmpq]) -> None:
        if len(coefficients) > MOST_DEGREE + 1:
            raise TooLarge(f"the degree of the field is past the limit of {MOST_DEGREE}")
        if len(coefficients) < 2 or not coefficients[-1]:
            raise Refused("the field's polynomial is constant, or its last coefficient is zero")
        afford(100 * len(coefficients) ** 3, height(coefficients))
        self.name, self.polynomial, self.degree = name, fmpq_poly(list(coefficients)), len(coefficients) - 1
        self.bits = _bits(self.polynomial) + 14  # what the powers of a add to the height of a number
        if [k for _, k in self.polynomial.factor()[1]] != [1]:
            raise Refused("the field's polynomial is reducible")
        self.centre: tuple[fmpq, fmpq] | None = None
        self.conjugate: Number | None = None  # of a
        self._roots: dict[int, acb] = {}

    def number(self, f: fmpq_poly) -> Number:
        f %= self.polynomial
        return Algebraic(self, f) if f.degree() > 0 else f[0]

    def parse(self, text: str) -> Number:
        """Read a number, which must be written exactly as ``spell`` writes it."""
        if self.name not in text:
            return parse_rational(text)
        coefficients = [ZERO] * self.degree
        terms = text.replace(" - ", " + -").split(" + ", self.degree)
        for term in terms:
            if match := re.fullmatch(rf"(?:(-?)|([-0-9/]+)\*){self.name}(?:\^([0-9]{{1,2}}))?", term):
                k, c = int(match[3] or 1), parse_rational(match[2] or f"{match[1]}1")
            else:
                k, c = 0, parse_rational(term)
            if k >= self.degree:
                raise Refused(f"{quoted(text)} has a power that is not below the degree of the field")
            coefficients[k] = c
        afford(20_000 + 1000 * self.degree)
        afford(100 * self.degree, height(coefficients))
        if spell(x := self.number(fmpq_poly(coefficients))) != text:
            raise Refused(f"{quoted(text)} is not written in the one way that the format allows")
        return x

    def place(self, centre: str, radius: fmpq, conjugate: Number | None) -> None:
        """Take a to be the root in a disc, on which z - f(z)/f'(centre) must be a contraction."""
        self.centre, self.radius = _parse_centre(centre), radius
        for bits in precisions(64 * (self.bits + self.degree * height([*self.centre, radius]))):
            afford(300 * self.degree**2, bits)
            c = [abs(x) for x in acb_poly(self.polynomial)(acb_poly([acb(*self.centre), 1])).coeffs()]
            bend = sum((k * c[k] * arb(radius) ** (k - 1) for k in range(2, len(c))), arb(0))
            if 4 * c[0] < c[1] * radius and 4 * bend < c[1]:
                self.slope = c[1].lower()
                break
        else:
            raise Refused("the field's disc does not single out one root")
        if conjugate is not None:
            if evaluate(self.polynomial.coeffs(), conjugate) or not self._holds_conjugate_of(conjugate):
                raise Refused("the field's conjugate is not the complex conjugate of its root")
            self.conjugate = conjugate

    def _holds_conjugate_of(self, x: Number) -> bool:
        assert self.centre
        for _ in precisions():
            distance = abs(ball(x).conjugate() - acb(*self.centre))
            if distance < self.radius or 2 * distance > self.radius:  # a itself is within a third of the radius
                return bool(distance < self.radius)
        return False

    def root(self) -> acb:
        """Return a ball about a. In the disc |f(z)| >= |f'(centre)| |z - a| / 2, which bounds the error of Newton's
        method.
        """
        if self.centre is None:
            raise Unchecked("a number field without a root has no complex values")
        if (bits := ctx.prec) not in self._roots:
            afford(200 * self.degree * bits.bit_length(), bits)
            f, centre = acb_poly(self.polynomial), acb(*self.centre)
            z = centre.mid()
            for _ in range(bits.bit_length() + 4):
                z = (z - f(z) / f.derivative()(z)).mid()
            z, error = (z, 2 * abs(f(z)) / self.slope) if abs(z - centre) < self.radius else (centre, arb(self.radius))
            self._roots[bits] = widened(z, error)
        return self._roots[bits]


class Algebraic:
    """An irrational number of the field, as a polynomial in its root."""

    __slots__ = ("f", "field")

    def __init__(self, field: Field, f: fmpq_poly) -> None:
        self.field, self.f = field, f

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Algebraic) and self.f == other.f

    def __neg__(self) -> Number:
        return Algebraic(self.field, -self.f)

    def __add__(self, other: Number) -> Number:
        return self.field.number(self.f + polynomial_of(other))

    def __sub__(self, other: Number) -> Number:
        return self + -other

    def __rsub__(self, other: Number) -> Number:
        return -self + other

    def __mul__(self, other: Number) -> Number:
        g = polynomial_of(other)
        afford(1000)
        afford(10 * self.field.degree * g.length(), _bits(self.f) + _bits(g) + self.field.bits)
        return self.field.number(self.f * g)

    def __truediv__(self, other: Number) -> Number:
        return self * (ONE / other)

    def __rtruediv__(self, other: Number) -> Number:
        afford(10 * self.field.degree**2, self.field.degree * (_bits(self.f) + self.field.bits))
        return self.field.number(self.f.xgcd(self.field.polynomial)[1]) * other

    __radd__, __rmul__ = __add__, __mul__


def polynomial_of(x: Number) -> fmpq_poly:
    return x.f if isinstance(x, Algebraic) else fmpq_poly([x])


def field_of(numbers: Iterable[Number]) -> Field | None:
    """Return the field, unless all the numbers are rational."""
    return next((x.field for x in numbers if isinstance(x, Algebraic)), None)


def height(numbers: Sequence[Number]) -> int:
    """Return a bound in bits on the numbers over their common denominator. It bounds their joint Weil height too."""
    afford(200 * len(numbers))
    if field := field_of(numbers):
        return height([c for x in numbers for c in polynomial_of(x).coeffs()]) + field.bits
    nonzero, common = list(filter(None, numbers)), fmpz(1)
    for q in {x.denom() for x in nonzero}:
        afford(20, common.bit_length() + q.bit_length())
        if (common := common.lcm(q)).bit_length() > _MOST_DENOMINATOR:
            raise Unchecked("the common denominator of some numbers is too large")
    return int(common.bit_length() + max((x.height_bits() for x in nonzero), default=0))


def spell(x: Number, name: str = "") -> str:
    """Write a number, with the highest power first."""
    if not isinstance(x, Algebraic):
        return str(x)
    return spell_polynomial(x.f, name or x.field.name)


def spell_polynomial(f: fmpq_poly, name: str) -> str:
    terms = []
    for k, c in reversed(list(enumerate(f.coeffs()))):
        if c:
            factor = {"1": "", "-1": "-"}.get(str(c), f"{c}*")
            terms.append(f"{factor}{name}^{k}" if k > 1 else f"{factor}{name}" if k else str(c))
    return " + ".join(terms).replace(" + -", " - ")


def evaluate(coefficients: Sequence[Any], x: Any) -> Any:
    """Return the value of a polynomial, given from the constant term up."""
    return reduce(lambda found, c: found * x + c, reversed(coefficients))


def power(x: Number, k: int) -> Number:
    afford(100 * k, k * height([x]))
    return evaluate([ZERO] * k + [ONE], x)


def conjugate(x: Number) -> Number:
    """Return the complex conjugate of a number or a ball."""
    if not isinstance(x, Algebraic):
        return x.conjugate() if isinstance(x, acb) else x
    if x.field.conjugate is None:
        raise Unchecked("the evidence needs complex conjugation, which the field does not give")
    return evaluate(x.f.coeffs(), x.field.conjugate)


def ball(x: Number) -> acb:
    if not isinstance(x, Algebraic):
        return acb(x)
    afford(200 * x.f.length(), ctx.prec)
    return acb_poly(x.f)(x.field.root())


def widened(z: acb, error: arb) -> acb:
    return z + acb(arb(0, error.upper()), arb(0, error.upper()))
