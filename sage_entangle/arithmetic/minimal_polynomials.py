"""The minimal polynomial of a number of QQbar or AA, which is also the exact test for zero.

Sage's own builds a number field through PARI's ``nffactor``, and so fails or stalls where conjugates lie close together.

ALGORITHM: Follow the expression that Sage keeps for the number. Each part is a polynomial in one *generator*. Where two
generators meet, a resultant vanishes at the result, and intervals choose its factor.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

from sage.all import QQ, ComplexIntervalField, PolynomialRing, QQbar
from sage.rings import qqbar

from sage_entangle.aliases import Algebraic, Polynomial, Ring, Scalar

POLYNOMIALS = PolynomialRing(QQ, "x")
_X = POLYNOMIALS.gen()


def precisions(least: int = 128) -> Iterator[int]:
    """Doubling numbers of bits, without end."""
    return (least << k for k in count())


def sieved(candidates: Sequence[Any], vanishing: Callable[[Any, Ring], Scalar], count: int = 1) -> list[Any]:
    """The ``count`` candidates c for which the interval ``vanishing(c, intervals)`` keeps containing zero."""
    for bits in precisions():
        if len(candidates) <= count:
            break
        candidates = [c for c in candidates if vanishing(c, ComplexIntervalField(bits)).contains_zero()]
    if len(candidates) < count:
        raise AssertionError("a root of a polynomial was lost; please report the input")
    return list(candidates)


class _Element(NamedTuple):
    """The value of a polynomial at a generator, which is known by its identity. A rational has none."""

    polynomial: Polynomial
    generator: object = None
    modulus: Polynomial = _X  # the minimal polynomial of the generator

    def minimal(self) -> Polynomial:
        return self.modulus if self.polynomial == _X else POLYNOMIALS.quotient(self.modulus)(self.polynomial).minpoly()


def _root_of(f: Polynomial, x: Algebraic) -> _Element:
    (g,) = sieved([g.monic() for g, _ in f.factor()], lambda g, intervals: g(intervals(x)))
    return _Element(_X % g) if g.degree() == 1 else _Element(_X, object(), g)


def _combined(a: _Element, op: Callable[[Any, Any], Any], b: _Element, x: Algebraic) -> _Element:
    """The number x, which is op(a, b)."""
    if a.polynomial.degree() > 0 and b.polynomial.degree() > 0 and a.generator is not b.generator:
        return _root_of(a.minimal().composed_op(b.minimal(), op), x)
    _, generator, modulus = a if a.polynomial.degree() > 0 else b
    ring = POLYNOMIALS.quotient(modulus)
    return _Element(op(ring(a.polynomial), ring(b.polynomial)).lift(), generator, modulus)


def _is_real(x: Algebraic, minimal: Polynomial) -> bool:
    """A root is its own conjugate if the polynomial is injective on a box that holds both."""
    for bits in precisions():
        box = ComplexIntervalField(bits)(x)
        if not box.imag().contains_zero() or not minimal.derivative()(box.union(box.conjugate())).contains_zero():
            break
    return bool(box.imag().contains_zero())


def _of_one(op: str, y: Algebraic, a: _Element, x: Algebraic) -> _Element:
    """The number x, which is op(y)."""
    if op in "-~":
        return _combined(_Element(POLYNOMIALS(op == "~")), operator.truediv if op == "~" else operator.sub, a, x)
    conjugate = a if _is_real(y, minimal := a.minimal()) else _Element(_X, object(), minimal)
    if op == "conjugate":
        return conjugate
    if op == "real":
        return _combined(_combined(a, operator.add, conjugate, 2 * x), operator.truediv, _Element(POLYNOMIALS(2)), x)
    if op == "imag":
        difference = _combined(a, operator.sub, conjugate, QQbar(-4).sqrt() * x).minimal()
        return _root_of(POLYNOMIALS((difference * difference(-_X)).list()[::2])(-4 * _X**2), x)
    norm = _combined(a, operator.mul, conjugate, x if op == "norm" else x * x)
    return norm if op == "norm" else _root_of(norm.minimal()(_X**2), x)


def _parts(expression: Any) -> list[Algebraic]:
    """The numbers that an expression is made of; none for a root of a rational polynomial, or one that is left to Sage."""
    if isinstance(expression, qqbar.ANBinaryExpr):
        return [expression._left, expression._right]
    if isinstance(expression, qqbar.ANUnaryExpr):
        return [expression._arg]
    if isinstance(expression, qqbar.ANRoot) and (f := expression._poly.poly()).is_monic() and f.number_of_terms() == 2:
        return [f[0]] if f[0].parent() is not QQ and f.exponents()[0] == 0 else []
    return []


def _element(x: Algebraic, expression: Any, parts: list[_Element]) -> _Element:
    if isinstance(expression, qqbar.ANBinaryExpr):
        return _combined(parts[0], expression._op, parts[1], x)
    if isinstance(expression, qqbar.ANUnaryExpr):
        return _of_one(expression._op, expression._arg, parts[0], x)
    if isinstance(expression, qqbar.ANExtensionElement):
        value = expression.field_element_value()
        return _Element(POLYNOMIALS(value.list()), expression.generator(), POLYNOMIALS(value.parent().polynomial()).monic())
    if isinstance(expression, qqbar.ANRoot):
        f = expression._poly.poly()
        if parts:
            return _root_of(parts[0].minimal()(-(_X ** f.degree())), x)
        if all(c.parent() is QQ or isinstance(c._descr, qqbar.ANRational) for c in f):
            return _root_of(POLYNOMIALS(list(map(QQ, f))), x)
    return _root_of(POLYNOMIALS(x.minpoly()), x)


def minimal_polynomial(x: Algebraic) -> Polynomial:
    """It is monic."""
    known: dict[int, tuple[object, _Element]] = {}  # it keeps each expression, so that no other gets its id
    waiting = [(x, x._descr)]  # an expression may be too deep for recursion
    while waiting:
        y, expression = waiting[-1]
        parts = [(part, part._descr) for part in _parts(expression)]
        if missing := [pair for pair in parts if id(pair[1]) not in known]:
            waiting += missing
        elif id(waiting.pop()[1]) not in known:
            known[id(expression)] = expression, _element(y, expression, [known[id(inner)][1] for _, inner in parts])
    return known[id(expression)][1].minimal()
