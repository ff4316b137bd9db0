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


def doubling_precisions(least: int = 128) -> Iterator[int]:
    """Yield numbers of bits that start at ``least`` and double without end."""
    return (least << k for k in count())


def sieve_by_intervals(candidates: Sequence[Any], vanishing: Callable[[Any, Ring], Scalar], count: int = 1) -> list[Any]:
    """Return the ``count`` candidates c for which the interval ``vanishing(c, intervals)`` keeps containing zero."""
    for bits in doubling_precisions():
        if len(candidates) <= count:
            break
        candidates = [c for c in candidates if vanishing(c, ComplexIntervalField(bits)).contains_zero()]
    if len(candidates) < count:
        raise AssertionError("a root of a polynomial was lost; please report the input")
    return list(candidates)


class _GeneratorPolynomial(NamedTuple):
    """An algebraic number as a polynomial in a generator, which is known by its identity. A rational has no generator."""

    polynomial: Polynomial
    generator: object = None
    modulus: Polynomial = _X  # the minimal polynomial of the generator

    def minimal(self) -> Polynomial:
        return self.modulus if self.polynomial == _X else POLYNOMIALS.quotient(self.modulus)(self.polynomial).minpoly()


def _element_from_root(f: Polynomial, x: Algebraic) -> _GeneratorPolynomial:
    (g,) = sieve_by_intervals([g.monic() for g, _ in f.factor()], lambda g, intervals: g(intervals(x)))
    return _GeneratorPolynomial(_X % g) if g.degree() == 1 else _GeneratorPolynomial(_X, object(), g)


def _binary_operation(
    a: _GeneratorPolynomial, op: Callable[[Any, Any], Any], b: _GeneratorPolynomial, x: Algebraic
) -> _GeneratorPolynomial:
    """Return the number x, which is op(a, b), as a polynomial in a generator."""
    if a.polynomial.degree() > 0 and b.polynomial.degree() > 0 and a.generator is not b.generator:
        return _element_from_root(a.minimal().composed_op(b.minimal(), op), x)
    _, generator, modulus = a if a.polynomial.degree() > 0 else b
    ring = POLYNOMIALS.quotient(modulus)
    return _GeneratorPolynomial(op(ring(a.polynomial), ring(b.polynomial)).lift(), generator, modulus)


def _is_real(x: Algebraic, minimal: Polynomial) -> bool:
    """Return whether a root of ``minimal`` is real.

    It is its own conjugate if the polynomial is injective on a box that holds both.
    """
    for bits in doubling_precisions():
        box = ComplexIntervalField(bits)(x)
        if not box.imag().contains_zero() or not minimal.derivative()(box.union(box.conjugate())).contains_zero():
            break
    return bool(box.imag().contains_zero())


def _unary_operation(op: str, y: Algebraic, a: _GeneratorPolynomial, x: Algebraic) -> _GeneratorPolynomial:
    """Return the number x, which is op(y), as a polynomial in a generator; ``a`` is y in that form."""
    if op in "-~":
        return _binary_operation(
            _GeneratorPolynomial(POLYNOMIALS(op == "~")), operator.truediv if op == "~" else operator.sub, a, x
        )
    conjugate = a if _is_real(y, minimal := a.minimal()) else _GeneratorPolynomial(_X, object(), minimal)
    if op == "conjugate":
        return conjugate
    if op == "real":
        return _binary_operation(
            _binary_operation(a, operator.add, conjugate, 2 * x), operator.truediv, _GeneratorPolynomial(POLYNOMIALS(2)), x
        )
    if op == "imag":
        difference = _binary_operation(a, operator.sub, conjugate, QQbar(-4).sqrt() * x).minimal()
        return _element_from_root(POLYNOMIALS((difference * difference(-_X)).list()[::2])(-4 * _X**2), x)
    norm = _binary_operation(a, operator.mul, conjugate, x if op == "norm" else x * x)
    return norm if op == "norm" else _element_from_root(norm.minimal()(_X**2), x)


def _expression_operands(expression: Any) -> list[Algebraic]:
    """Return the operands of an expression of QQbar; none for a root of a rational polynomial, or one that is left to
    Sage.
    """
    if isinstance(expression, qqbar.ANBinaryExpr):
        return [expression._left, expression._right]
    if isinstance(expression, qqbar.ANUnaryExpr):
        return [expression._arg]
    if isinstance(expression, qqbar.ANRoot) and (f := expression._poly.poly()).is_monic() and f.number_of_terms() == 2:
        return [f[0]] if f[0].parent() is not QQ and f.exponents()[0] == 0 else []
    return []


def _expression_element(x: Algebraic, expression: Any, parts: list[_GeneratorPolynomial]) -> _GeneratorPolynomial:
    if isinstance(expression, qqbar.ANBinaryExpr):
        return _binary_operation(parts[0], expression._op, parts[1], x)
    if isinstance(expression, qqbar.ANUnaryExpr):
        return _unary_operation(expression._op, expression._arg, parts[0], x)
    if isinstance(expression, qqbar.ANExtensionElement):
        value = expression.field_element_value()
        return _GeneratorPolynomial(
            POLYNOMIALS(value.list()), expression.generator(), POLYNOMIALS(value.parent().polynomial()).monic()
        )
    if isinstance(expression, qqbar.ANRoot):
        f = expression._poly.poly()
        if parts:
            return _element_from_root(parts[0].minimal()(-(_X ** f.degree())), x)
        if all(c.parent() is QQ or isinstance(c._descr, qqbar.ANRational) for c in f):
            return _element_from_root(POLYNOMIALS(list(map(QQ, f))), x)
    return _element_from_root(POLYNOMIALS(x.minpoly()), x)


def minimal_polynomial(x: Algebraic) -> Polynomial:
    """Return the monic minimal polynomial over QQ of a number of QQbar or AA."""
    known: dict[int, tuple[object, _GeneratorPolynomial]] = {}  # it keeps each expression, so that no other gets its id
    waiting = [(x, x._descr)]  # an expression may be too deep for recursion
    while waiting:
        y, expression = waiting[-1]
        parts = [(part, part._descr) for part in _expression_operands(expression)]
        if missing := [pair for pair in parts if id(pair[1]) not in known]:
            waiting += missing
        elif id(waiting.pop()[1]) not in known:
            known[id(expression)] = (
                expression,
                _expression_element(y, expression, [known[id(inner)][1] for _, inner in parts]),
            )
    return known[id(expression)][1].minimal()
