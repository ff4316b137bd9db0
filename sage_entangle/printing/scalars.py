"""Amplitudes as sums of terms, spelled so that the text parses back to the same number."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from sage.all import CC, QQ, RDF, ZZ, PariError, latex, pari, vector
from sage.misc.latex import latex_variable_name

from sage_entangle.aliases import Field, Polynomial, Rational, Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.arithmetic.number_fields import square_part
from sage_entangle.arithmetic.values import (
    approximation,
    cyclotomic_order,
    is_complex_subfield,
    is_floating,
    is_number_field,
)
from sage_entangle.native.children import check_main_thread
from sage_entangle.tensors.fields import field_parameters, is_finite_field
from sage_entangle.tensors.functions import Angle, FunctionField, Symbols, relations

_MAX_DEGREE_FOR_RADICALS = 16
_MOST_BITS_FOR_RADICALS = 4096  # of the field's polynomial, times its degree
_MAX_ROOT = 48


class Spelling(NamedTuple):
    text: str
    latex: str


class SpelledTerm(NamedTuple):
    negative: bool
    factors: tuple[Spelling, ...]  # empty for 1


def spell_sum(terms: list[SpelledTerm], suffixes: list[Spelling] | None = None) -> Spelling:
    """Spell the sum of the terms, each followed by its suffix."""
    text, tex = [], []
    for k, term in enumerate(terms):
        suffix = suffixes[k] if suffixes else Spelling("", "") if term.factors else Spelling("1", "1")
        sign = ("-" if term.negative else "") if k == 0 else " - " if term.negative else " + "
        text.append(sign + "*".join(f.text for f in term.factors) + suffix.text)
        tex.append(sign + " ".join(f.latex for f in (*term.factors, suffix)).strip())
    return Spelling("".join(text) or "0", "".join(tex) or "0")


def as_one_term(terms: list[SpelledTerm]) -> SpelledTerm:
    if len(terms) == 1:
        return terms[0]
    negative = all(term.negative for term in terms)
    inner = spell_sum([SpelledTerm(term.negative != negative, term.factors) for term in terms])
    return SpelledTerm(negative, (Spelling(f"({inner.text})", rf"\left({inner.latex}\right)"),))


def _rational_term(number: Rational, *factors: Spelling) -> SpelledTerm:
    size = abs(QQ(number))
    return SpelledTerm(number < 0, (*([] if size == 1 else [Spelling(str(size), str(latex(size)))]), *factors))


def _power_spelling(name: str | Spelling, k: int) -> tuple[Spelling, ...]:
    text, tex = name if isinstance(name, Spelling) else (name, latex_variable_name(name))
    return () if k == 0 else (Spelling(text, tex) if k == 1 else Spelling(f"{text}^{k}", f"{{{tex}}}^{{{k}}}"),)


def _phase_spelling(turns: Rational) -> tuple[Spelling, ...]:
    """Spell exp(2 pi i turns), for 0 <= turns < 1, as a tuple of factors that is empty for 1."""
    if turns == 0:
        return ()
    if 4 * turns == 1:
        return (Spelling("i", "i"),)
    top, bottom = (2 * turns).numerator(), (2 * turns).denominator()
    text, tex = ("", "") if top == 1 else (f"{top}*", f"{top}")
    return (Spelling(f"exp({text}pi*i/{bottom})", rf"e^{{{tex}\pi i/{bottom}}}"),)


def _sqrt_spelling(number: Rational) -> tuple[Spelling, ...]:
    root = () if abs(number) == 1 else (Spelling(f"sqrt({abs(number)})", rf"\sqrt{{{abs(number)}}}"),)
    return root + _phase_spelling(QQ((1, 4)) if number < 0 else 0)


def _decimal_term(x: Scalar, *factors: Spelling) -> SpelledTerm:
    fits = x.parent() is RDF or (x.parent().precision() == 53 and 1e-300 < abs(x) < 1e300)
    text = repr(float(abs(x))) if fits else abs(x).str()
    mantissa, _, exponent = text.partition("e")
    return SpelledTerm(x < 0, (Spelling(text, rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else text), *factors))


def _quadratic_subfields(f: Polynomial) -> Sequence[Any]:
    """Return the quadratic subfields of the field of f, if PARI finds them soon.

    A number that needs another is written by its field's generator.
    """
    if f.degree() <= 2 or pari(f).exponent() * f.degree() <= _MOST_BITS_FOR_RADICALS:
        with suppress(PariError):
            return pari(f).nfsubfields(2)
    return ()


@lru_cache(maxsize=64)
def _square_roots_in_field(field: Field) -> tuple[list[Any], Any]:
    """Return the integers d, from 1 on, whose principal square roots lie in the field, and those roots as rows."""
    check_main_thread()
    roots = {ZZ(1): field.one()}
    if field.degree() % 2 == 0:
        scale = field.polynomial().monic().denominator()
        integral = field.polynomial()(field.polynomial().parent().gen() / scale).monic()
        for _, image in _quadratic_subfields(integral):
            x = POLYNOMIALS(image.Vecrev().sage())(scale * field.gen())
            x -= x.trace() / field.degree()
            square, free = square_part(QQ(x * x))
            value = approximation(x / square)
            roots[free] = x / square if (value.real() if free > 0 else value.imag()) > 0 else -x / square
    order = sorted(roots, key=lambda d: (d < 0, abs(d)))
    return order, matrix(QQ, [roots[d].list() for d in order])


def _single_radical(x: Scalar) -> SpelledTerm | None:
    """Spell x as a real radical times a root of unity, or return None if it is none."""
    power = x
    for n in range(2, _MAX_ROOT + 1):
        power *= x
        if power in QQ:
            size = abs(QQ(power))
            index = next(k for k in ZZ(n).divisors() if size.is_nth_power(n // k))
            size = size.nth_root(n // index)
            angle = approximation(x).arg() / (2 * CC.pi().real())
            turns = QQ((angle * 2 * n).round() % (2 * n)) / (2 * n)
            negative = 4 * turns in (2, 3)
            unit = _phase_spelling(turns - QQ((1, 2)) * negative)
            if index <= 2:
                square, free = square_part(size) if index == 2 else (size, 1)
                return SpelledTerm(negative, _rational_term(square, *_sqrt_spelling(free), *unit).factors)
            base = str(size) if size in ZZ else f"({size})"
            return SpelledTerm(negative, (Spelling(f"{base}^(1/{index})", rf"\sqrt[{index}]{{{latex(size)}}}"), *unit))
    return None


@lru_cache(maxsize=4096, typed=True)
def _radical_terms(field: Field, x: Scalar) -> list[SpelledTerm] | None:
    if x in QQ:
        return [_rational_term(QQ(x))]
    if not is_complex_subfield(field):
        return None
    terms = None
    if field.degree() <= _MAX_DEGREE_FOR_RADICALS:
        order, roots = _square_roots_in_field(field)
        if vector(x.list()) in roots.row_space():
            coordinates = roots.solve_left(vector(x.list()))
            terms = [_rational_term(c, *_sqrt_spelling(d)) for c, d in zip(coordinates, order, strict=True) if c]
            if len(terms) == 1:
                return terms
    single = _single_radical(x)
    if single and not (terms and len(single.factors) > 1 and not single.factors[-2].text[-1].isdigit()):
        return [single]  # a rational times a root of unity, or the only spelling
    if terms:
        return terms
    if n := cyclotomic_order(field):
        return [_rational_term(c, *_phase_spelling(QQ((k, n)))) for k, c in enumerate(x.list()) if c]
    return None


def needs_generator(x: Scalar) -> bool:
    """Return whether x can be written only by naming the generator of its number field."""
    field = x.parent()
    if field_parameters(field):
        return any(needs_generator(c) for part in (x.numerator(), x.denominator()) for c in part.coefficients())
    return is_number_field(field) and _radical_terms(field, x) is None


def polynomial_terms(
    polynomial: Polynomial, by_generator: bool = False, names: Sequence[str | Spelling] = ()
) -> list[SpelledTerm]:
    """Return the terms of a polynomial in one or several variables, the highest first."""
    names = names or polynomial.parent().variable_names()
    pairs = [((k,) if k in ZZ else tuple(k), c) for k, c in polynomial.monomial_coefficients().items() if c]
    terms: list[SpelledTerm] = []
    for exponents, c in sorted(pairs, key=lambda pair: (sum(pair[0]), pair[0]), reverse=True):
        monomial = tuple(factor for name, k in zip(names, exponents, strict=True) for factor in _power_spelling(name, k))
        inner = scalar_terms(c, by_generator)
        coefficient = as_one_term(inner)
        terms += [SpelledTerm(coefficient.negative, coefficient.factors + monomial)] if monomial else inner
    return terms


def scalar_terms(x: Scalar, by_generator: bool = False) -> list[SpelledTerm]:
    """Return the terms of a nonzero amplitude."""
    field = x.parent()
    if field is QQ or field is ZZ:
        return [_rational_term(x)]
    if is_floating(field):
        parts = ((x.real(), ()), (x.imag(), _phase_spelling(QQ((1, 4)))))
        return [_decimal_term(part, *unit) for part, unit in parts if part]
    if field_parameters(field):
        names = symbol_spellings(field.symbols) if isinstance(field, FunctionField) else []
        if x.denominator().degree() == 0:
            return polynomial_terms(x.numerator() * ~x.denominator().constant_coefficient(), by_generator, names)
        top, bottom = (spell_sum(polynomial_terms(part, by_generator, names)) for part in (x.numerator(), x.denominator()))
        return [SpelledTerm(False, (Spelling(f"({top.text})/({bottom.text})", rf"\frac{{{top.latex}}}{{{bottom.latex}}}"),))]
    if is_finite_field(field):
        return (
            [_rational_term(ZZ(x))]
            if field.degree() == 1
            else polynomial_terms(x.polynomial(), names=field.variable_names())
        )
    if not field.is_absolute():
        return polynomial_terms(x.lift(), True, [field.variable_name()])
    radicals = None if by_generator else _radical_terms(field, x)
    return radicals or polynomial_terms(x.polynomial(), names=field.variable_names())


def polynomial_spelling(polynomial: Polynomial, names: Sequence[str | Spelling] = ()) -> Spelling:
    return spell_sum(polynomial_terms(polynomial, any(map(needs_generator, polynomial.coefficients())), names))


def _angle_spellings(angle: Angle) -> list[Spelling]:
    i = _phase_spelling(QQ((1, 4))) if angle.kind == "phase" else ()
    factors = [*i, *(f for name, k in angle.monomial for f in _power_spelling(name, k))]
    text, tex = spell_sum([_rational_term(angle.unit.numerator(), *factors)])
    over = f"/{angle.unit.denominator()}" if angle.unit.denominator() > 1 else ""
    if angle.kind != "circle":
        return [Spelling(f"exp({text}{over})", f"e^{{{tex}{over}}}")]
    return [Spelling(f"{name}({text}{over})", rf"\{name}({tex}{over})") for name in ("sin", "cos")]


@lru_cache(maxsize=64)
def symbol_spellings(symbols: Symbols) -> list[Spelling]:
    """Spell the function that each symbol stands for."""
    below = [
        *(x for angle in symbols.angles for x in _angle_spellings(angle)),
        *(_power_spelling(x, 1)[0] for x in symbols.bare),
    ]
    names, roots = [Spelling("", "")] * len(symbols.roots) + below, []
    for pair in relations(symbols).radicands:
        # Positive terms first, as in sqrt(1 - p).
        top, bottom = (spell_sum(sorted(polynomial_terms(f, names=names), key=lambda term: term.negative)) for f in pair)
        ratio = Spelling(f"({top.text})/({bottom.text})", rf"\frac{{{top.latex}}}{{{bottom.latex}}}")
        text, tex = top if pair[1] == 1 else ratio
        roots.append(Spelling(f"sqrt({text})", rf"\sqrt{{{tex}}}"))
    return roots + below
