"""Amplitudes as sums of terms, spelled so that the text parses back to the same number."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from sage.all import CC, QQ, RDF, ZZ, PariError, latex, pari, vector
from sage.misc.latex import latex_variable_name

from sage_entangle.aliases import Field, Polynomial, Rational, Scalar
from sage_entangle.arithmetic import number_fields
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.arithmetic.values import (
    approximation,
    cyclotomic_order,
    is_complex_subfield,
    is_floating,
    is_number_field,
)
from sage_entangle.native.threads import check_main_thread
from sage_entangle.tensors import fields
from sage_entangle.tensors.functions import FunctionField
from sage_entangle.tensors.symbols import Angle, Symbols, relations

_MAX_DEGREE_FOR_RADICALS = 16
_MOST_BITS_FOR_RADICALS = 4096  # of the field's polynomial, times its degree
_MAX_ROOT = 48


class Spelling(NamedTuple):
    text: str
    latex: str


class Term(NamedTuple):
    negative: bool
    factors: tuple[Spelling, ...]  # empty for 1


def spelled(terms: list[Term], suffixes: list[Spelling] | None = None) -> Spelling:
    """The sum of the terms, each followed by its suffix."""
    text, tex = [], []
    for k, term in enumerate(terms):
        suffix = suffixes[k] if suffixes else Spelling("", "") if term.factors else Spelling("1", "1")
        sign = ("-" if term.negative else "") if k == 0 else " - " if term.negative else " + "
        text.append(sign + "*".join(f.text for f in term.factors) + suffix.text)
        tex.append(sign + " ".join(f.latex for f in (*term.factors, suffix)).strip())
    return Spelling("".join(text) or "0", "".join(tex) or "0")


def as_one_term(terms: list[Term]) -> Term:
    if len(terms) == 1:
        return terms[0]
    negative = all(term.negative for term in terms)
    inner = spelled([Term(term.negative != negative, term.factors) for term in terms])
    return Term(negative, (Spelling(f"({inner.text})", rf"\left({inner.latex}\right)"),))


def _rational(number: Rational, *factors: Spelling) -> Term:
    size = abs(QQ(number))
    return Term(number < 0, (*([] if size == 1 else [Spelling(str(size), str(latex(size)))]), *factors))


def _power(name: str | Spelling, k: int) -> tuple[Spelling, ...]:
    text, tex = name if isinstance(name, Spelling) else (name, latex_variable_name(name))
    return () if k == 0 else (Spelling(text, tex) if k == 1 else Spelling(f"{text}^{k}", f"{{{tex}}}^{{{k}}}"),)


def _unit(turns: Rational) -> tuple[Spelling, ...]:
    """exp(2 pi i turns), for 0 <= turns < 1."""
    if turns == 0:
        return ()
    if 4 * turns == 1:
        return (Spelling("i", "i"),)
    top, bottom = (2 * turns).numerator(), (2 * turns).denominator()
    text, tex = ("", "") if top == 1 else (f"{top}*", f"{top}")
    return (Spelling(f"exp({text}pi*i/{bottom})", rf"e^{{{tex}\pi i/{bottom}}}"),)


def _square_root(number: Rational) -> tuple[Spelling, ...]:
    root = () if abs(number) == 1 else (Spelling(f"sqrt({abs(number)})", rf"\sqrt{{{abs(number)}}}"),)
    return root + _unit(QQ((1, 4)) if number < 0 else 0)


def _decimal(x: Scalar, *factors: Spelling) -> Term:
    fits = x.parent() is RDF or (x.parent().precision() == 53 and 1e-300 < abs(x) < 1e300)
    text = repr(float(abs(x))) if fits else abs(x).str()
    mantissa, _, exponent = text.partition("e")
    return Term(x < 0, (Spelling(text, rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else text), *factors))


def _quadratic_subfields(f: Polynomial) -> Sequence[Any]:
    """Those that PARI finds soon. A number that needs another is written by its field's generator."""
    if f.degree() <= 2 or pari(f).exponent() * f.degree() <= _MOST_BITS_FOR_RADICALS:
        with suppress(PariError):
            return pari(f).nfsubfields(2)
    return ()


@lru_cache(maxsize=64)
def _square_roots(field: Field) -> tuple[list[Any], Any]:
    """The integers d, from 1 on, whose principal square roots lie in the field, and those roots as rows."""
    check_main_thread()
    roots = {ZZ(1): field.one()}
    if field.degree() % 2 == 0:
        scale = field.polynomial().monic().denominator()
        integral = field.polynomial()(field.polynomial().parent().gen() / scale).monic()
        for _, image in _quadratic_subfields(integral):
            x = POLYNOMIALS(image.Vecrev().sage())(scale * field.gen())
            x -= x.trace() / field.degree()
            square, free = number_fields.square_part(QQ(x * x))
            value = approximation(x / square)
            roots[free] = x / square if (value.real() if free > 0 else value.imag()) > 0 else -x / square
    order = sorted(roots, key=lambda d: (d < 0, abs(d)))
    return order, matrix(QQ, [roots[d].list() for d in order])


def _single_radical(x: Scalar) -> Term | None:
    """x as a real radical times a root of unity, if it is one."""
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
            unit = _unit(turns - QQ((1, 2)) * negative)
            if index <= 2:
                square, free = number_fields.square_part(size) if index == 2 else (size, 1)
                return Term(negative, _rational(square, *_square_root(free), *unit).factors)
            base = str(size) if size in ZZ else f"({size})"
            return Term(negative, (Spelling(f"{base}^(1/{index})", rf"\sqrt[{index}]{{{latex(size)}}}"), *unit))
    return None


@lru_cache(maxsize=4096, typed=True)
def _radical_terms(field: Field, x: Scalar) -> list[Term] | None:
    if x in QQ:
        return [_rational(QQ(x))]
    if not is_complex_subfield(field):
        return None
    terms = None
    if field.degree() <= _MAX_DEGREE_FOR_RADICALS:
        order, roots = _square_roots(field)
        if vector(x.list()) in roots.row_space():
            coordinates = roots.solve_left(vector(x.list()))
            terms = [_rational(c, *_square_root(d)) for c, d in zip(coordinates, order, strict=True) if c]
            if len(terms) == 1:
                return terms
    single = _single_radical(x)
    if single and not (terms and len(single.factors) > 1 and not single.factors[-2].text[-1].isdigit()):
        return [single]  # a rational times a root of unity, or the only spelling
    if terms:
        return terms
    if n := cyclotomic_order(field):
        return [_rational(c, *_unit(QQ((k, n)))) for k, c in enumerate(x.list()) if c]
    return None


def needs_generator(x: Scalar) -> bool:
    """Whether x can be written only by naming the generator of its number field."""
    field = x.parent()
    if fields.parameters(field):
        return any(needs_generator(c) for part in (x.numerator(), x.denominator()) for c in part.coefficients())
    return is_number_field(field) and _radical_terms(field, x) is None


def polynomial_terms(polynomial: Polynomial, by_generator: bool = False, names: Sequence[str | Spelling] = ()) -> list[Term]:
    """The terms of a polynomial in one or several variables, the highest first."""
    names = names or polynomial.parent().variable_names()
    pairs = [((k,) if k in ZZ else tuple(k), c) for k, c in polynomial.monomial_coefficients().items() if c]
    terms: list[Term] = []
    for exponents, c in sorted(pairs, key=lambda pair: (sum(pair[0]), pair[0]), reverse=True):
        monomial = tuple(factor for name, k in zip(names, exponents, strict=True) for factor in _power(name, k))
        inner = scalar_terms(c, by_generator)
        coefficient = as_one_term(inner)
        terms += [Term(coefficient.negative, coefficient.factors + monomial)] if monomial else inner
    return terms


def scalar_terms(x: Scalar, by_generator: bool = False) -> list[Term]:
    """The terms of a nonzero amplitude."""
    field = x.parent()
    if field is QQ or field is ZZ:
        return [_rational(x)]
    if is_floating(field):
        parts = ((x.real(), ()), (x.imag(), _unit(QQ((1, 4)))))
        return [_decimal(part, *unit) for part, unit in parts if part]
    if fields.parameters(field):
        names = symbol_spellings(field.symbols) if isinstance(field, FunctionField) else []
        if x.denominator().degree() == 0:
            return polynomial_terms(x.numerator() * ~x.denominator().constant_coefficient(), by_generator, names)
        top, bottom = (spelled(polynomial_terms(part, by_generator, names)) for part in (x.numerator(), x.denominator()))
        return [Term(False, (Spelling(f"({top.text})/({bottom.text})", rf"\frac{{{top.latex}}}{{{bottom.latex}}}"),))]
    if fields.is_finite_field(field):
        return [_rational(ZZ(x))] if field.degree() == 1 else polynomial_terms(x.polynomial(), names=field.variable_names())
    if not field.is_absolute():
        return polynomial_terms(x.lift(), True, [field.variable_name()])
    radicals = None if by_generator else _radical_terms(field, x)
    return radicals or polynomial_terms(x.polynomial(), names=field.variable_names())


def polynomial_spelling(polynomial: Polynomial, names: Sequence[str | Spelling] = ()) -> Spelling:
    return spelled(polynomial_terms(polynomial, any(map(needs_generator, polynomial.coefficients())), names))


def _angle_spellings(angle: Angle) -> list[Spelling]:
    i = _unit(QQ((1, 4))) if angle.kind == "phase" else ()
    factors = [*i, *(f for name, k in angle.monomial for f in _power(name, k))]
    text, tex = spelled([_rational(angle.unit.numerator(), *factors)])
    over = f"/{angle.unit.denominator()}" if angle.unit.denominator() > 1 else ""
    if angle.kind != "circle":
        return [Spelling(f"exp({text}{over})", f"e^{{{tex}{over}}}")]
    return [Spelling(f"{name}({text}{over})", rf"\{name}({tex}{over})") for name in ("sin", "cos")]


@lru_cache(maxsize=64)
def symbol_spellings(symbols: Symbols) -> list[Spelling]:
    """The function that each symbol stands for."""
    below = [*(x for angle in symbols.angles for x in _angle_spellings(angle)), *(_power(x, 1)[0] for x in symbols.bare)]
    names, roots = [Spelling("", "")] * len(symbols.roots) + below, []
    for pair in relations(symbols).radicands:
        # Positive terms first, as in sqrt(1 - p).
        top, bottom = (spelled(sorted(polynomial_terms(f, names=names), key=lambda term: term.negative)) for f in pair)
        ratio = Spelling(f"({top.text})/({bottom.text})", rf"\frac{{{top.latex}}}{{{bottom.latex}}}")
        text, tex = top if pair[1] == 1 else ratio
        roots.append(Spelling(f"sqrt({text})", rf"\sqrt{{{tex}}}"))
    return roots + below
