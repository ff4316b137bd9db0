"""The values of scalar trees, within limits on their size."""

import math
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any, NamedTuple

from sage.all import CC, QQ, QQbar

from sage_entangle.aliases import Field, Rational, Ring, Scalar
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS, minimal_polynomial
from sage_entangle.arithmetic.number_fields import Extension, adjoin, adjoin_field, adjoin_root_of_unity, check_degree
from sage_entangle.arithmetic.roots import factor_at
from sage_entangle.arithmetic.values import (
    approximation,
    complex_value,
    holds_any_algebraic,
    is_complex_subfield,
    is_floating,
    is_number_field,
)
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_BITS, MAX_EXPONENT, MAX_TERMS, excerpt
from sage_entangle.native.children import check_main_thread
from sage_entangle.reading._symbolic import TRANSCENDENTAL, angles_of
from sage_entangle.reading.tree import SyntaxNode, names_in_tree
from sage_entangle.tensors.fields import (
    coercion,
    constant_field,
    field_parameters,
    generator_names,
    symbols_of,
    with_symbols,
)
from sage_entangle.tensors.functions import CONSTANTS, Angle, FunctionField, is_plain_name

# ------------------------------------------------------------
# Refuses products and powers that would be too large, before they are computed.

_MAX_POLYNOMIAL_BITS = 2**24


class _ScalarSize(NamedTuple):
    bits: float
    terms: int = 1
    degree: int = 0


def _scalar_size(x: Scalar) -> _ScalarSize:
    field = x.parent()
    if field is QQ:
        return _ScalarSize(math.log2(int(x.height())))
    if is_number_field(field):
        growth = max(_scalar_size(c).bits for c in field.absolute_polynomial()) / field.absolute_degree()
        return _ScalarSize(max(_scalar_size(c).bits for c in x.list()) + (0 if x in QQ else 1 + growth))
    if field_parameters(field):
        parts = (x.numerator(), x.denominator())
        coefficients = [part.coefficients() for part in parts]
        bits = max(_scalar_size(c).bits for group in coefficients for c in group)
        return _ScalarSize(bits, max(map(len, coefficients)), max(part.degree() for part in parts))
    return _ScalarSize(0)


def _check_growth(x: Scalar, bits: float, terms: int, degree: int) -> None:
    if bits > MAX_BITS:
        raise LimitError(f"a number of about {int(bits):,} bits is past the limit of {MAX_BITS:,}")
    if degree > MAX_EXPONENT:
        raise LimitError(f"a polynomial of degree {degree:,} is past the limit of {MAX_EXPONENT:,}")
    terms = min(terms, math.comb(degree + x.parent().ngens(), degree))
    if terms > MAX_TERMS or terms * bits > _MAX_POLYNOMIAL_BITS:
        raise LimitError(f"a polynomial is past the limit of {MAX_TERMS:,} terms or {_MAX_POLYNOMIAL_BITS:,} bits in all")


def _check_product_size(x: Scalar, y: Scalar) -> None:
    a, b = _scalar_size(x), _scalar_size(y)
    _check_growth(x, a.bits + b.bits, a.terms * b.terms, a.degree + b.degree)


def _check_sum_size(x: Scalar, y: Scalar) -> None:
    """Raise if a sum would be too large, which only a common denominator can bring about."""
    if x.parent() is QQ or field_parameters(x.parent()):
        for fraction, other in ((x, y), (y, x)):
            if fraction.denominator() != 1:
                _check_product_size(x.parent()(fraction.denominator()), other)


def _check_exponent(exponent: Any) -> None:
    if exponent.height() > MAX_EXPONENT:
        shown = exponent if exponent.height() < 10**20 else f"of {exponent.height().ndigits():,} digits"
        raise LimitError(f"the exponent {shown} is past the limit of {MAX_EXPONENT:,}")


def _check_power_size(x: Scalar, exponent: int) -> None:
    size, k = _scalar_size(x), abs(int(exponent))
    if k > 1:
        _check_growth(x, k * (size.bits + math.log2(size.terms)), math.comb(size.terms + k - 1, k), k * size.degree)


# ------------------------------------------------------------
# The values of scalar trees: in floating point, or exactly in one field that grows as needed.


def check_parameter_name(name: str) -> None:
    if name not in CONSTANTS and not is_plain_name(name):
        raise InputError(
            f"unknown name '{excerpt(name)}': write a product as a*b and a root as sqrt(2); a parameter is one letter or "
            f"a Greek name, with an optional index, unless the text ends with 'for generic {excerpt(name)}'"
        )


def _adjoin_radical(field: Field, base: Scalar, index: int) -> Extension:
    minimal = POLYNOMIALS(base.minpoly())
    if minimal.degree() * index > 512:  # too long to factor; short of a perfect power it is past the limit
        check_degree(minimal.degree() * index)
    value = complex_value(base) ** QQ((1, index))
    return adjoin(field, factor_at(minimal(POLYNOMIALS.gen() ** index), value), value)


_with_rational_root = lru_cache(maxsize=256)(_adjoin_radical)  # each line of a file may have the same sqrt(2)


class FieldGrewError(Exception):
    """The field was extended, so values computed so far are out of date."""


class TreeArithmetic:
    """The evaluation of scalar trees, as far as exact and floating-point arithmetic share it."""

    ring: Field

    def value(self, node: SyntaxNode) -> Scalar:
        if node.kind in ("rational", "decimal"):
            return self.rational(node.value)
        if node.kind in ("add", "mul"):
            combine = self.add if node.kind == "add" else self.multiply
            total = self.value(node.children[0])
            for child in node.children[1:]:
                total = combine(total, self.value(child))
            return total
        if node.kind in ("ket", "list", "copies"):
            raise InputError("a ket or a list stands where a number is needed (for a tensor power write ^⊗n)")
        return self.special(node)

    def rational(self, number: Rational) -> Scalar:
        return self.ring(number)

    def add(self, x: Scalar, y: Scalar) -> Scalar:
        return x + y

    def multiply(self, x: Scalar, y: Scalar) -> Scalar:
        return x * y

    def special(self, node: SyntaxNode) -> Scalar:
        """Return the value of an element, a name, a power or a call."""
        raise NotImplementedError


class FloatArithmetic(TreeArithmetic):
    def __init__(self, ring: Ring = CC) -> None:
        self.ring = ring

    def special(self, node: SyntaxNode) -> Scalar:
        if node.kind == "element":
            return approximation(node.value, self.ring)
        if node.kind in ("name", "symbol"):
            if node.value not in CONSTANTS:
                if node.kind == "name":
                    check_parameter_name(node.value)
                raise InputError(
                    f"'{excerpt(node.value)}' is not a number, and parameters cannot be mixed with floating-point "
                    "numbers; write the numbers as fractions"
                )
            return self.ring.pi() if node.value == "pi" else self.ring.gen()
        values = [self.value(child) for child in node.children]
        if not abs(values[-1]) <= MAX_EXPONENT:
            raise LimitError(f"an exponent or angle is past the limit of {MAX_EXPONENT:,}")
        if node.kind == "call":
            return getattr(values[0], node.value)()
        base, exponent = values
        if not base and not exponent.real() > 0:
            raise InputError("division by zero")
        if not base.imag():
            base = self.ring(base.real())  # a negative zero would put a root on the far side of the branch cut
        if exponent == 0.5:
            return base.sqrt()
        return base ** int(exponent.real()) if exponent == exponent.real().round() else base**exponent


class ExactArithmetic(TreeArithmetic):
    """Exact evaluation of trees in ``ring``. If it ``grows``, an algebraic number from outside extends it."""

    def __init__(self, ring: Ring, grows: bool = False) -> None:
        self.grows = grows
        self.atoms: dict[Any, Any] = {}
        self.use(ring)

    def use(self, ring: Ring) -> None:
        self.ring, self.constants = ring, constant_field(ring)
        self.names = {} if self.grows else {name: ring(x) for name, x in generator_names(self.constants).items()}
        if isinstance(ring, FunctionField):
            self.names |= dict(zip(ring.variable_names(), map(ring, ring.ring().gens()), strict=True))
        elif field_parameters(ring):
            self.names |= ring.gens_dict()

    def rational(self, number: Rational) -> Scalar:
        p = self.ring.characteristic()
        if p and number.denominator() % p == 0:
            raise InputError(f"the denominator of {excerpt(str(number))} is divisible by the characteristic {p}")
        return self.ring(self.constants(number))

    def add(self, x: Scalar, y: Scalar) -> Scalar:
        _check_sum_size(x, y)
        return x + y

    def multiply(self, x: Scalar, y: Scalar) -> Scalar:
        _check_product_size(x, y)
        return x * y

    def special(self, node: SyntaxNode) -> Scalar:
        if node.kind == "element":
            return self.element(node.value)
        if node.kind == "power":
            return self.power(*node.children)
        if node.kind == "call":
            return self.call(node)
        if node.value in self.names:
            return self.names[node.value]
        if node.value == "pi":
            raise InputError(TRANSCENDENTAL.format("pi"))
        if node.value in CONSTANTS:
            return self.root_of_unity(QQ((1, 4)))
        raise InputError(f"'{excerpt(node.value)}' is not a generator of {self.ring}")

    def atom(self, key: Any, what: str, extend: Callable[[Any], Extension]) -> Scalar:
        """Return an algebraic number, which ``extend`` adjoins to the constants at its first use."""
        if key not in self.atoms:
            if not is_complex_subfield(self.constants):
                raise InputError(f"{what} is not a definite element of {self.constants}; write it by the generator")
            check_main_thread()
            field, old, element = extend(self.constants)
            if field is not self.constants:
                if not self.grows:
                    raise InputError(f"{what} is not in {self.constants}; leave out base_ring, or name a larger field")
                self.atoms = {k: field(x if self.constants is QQ else x.polynomial()(old)) for k, x in self.atoms.items()}
                self.atoms[key] = element
                self.use(with_symbols(field, symbols_of(self.ring)))
                raise FieldGrewError
            self.atoms[key] = element
        return self.ring(self.atoms[key])

    def root_of_unity(self, turns: Rational) -> Scalar:
        order = turns.denominator()
        if order <= 2:
            return self.ring((-1) ** (order - 1))
        what = "i" if order == 4 else f"exp(2*pi*i/{excerpt(str(order))})"
        root = self.atom(("unity", order), what, lambda field: adjoin_root_of_unity(field, order))
        return root ** (turns.numerator() % order)

    def element(self, x: Scalar) -> Scalar:
        source = x.parent()
        if is_floating(source):
            if x.imag() or x.real() != x.real().round() or abs(x) >= 2 ** source.precision():
                raise InputError(f"the floating-point number {x} has no exact value in {self.ring}; give a fraction")
            return self.rational(QQ(x.real().round()))
        if holds_any_algebraic(source):
            z = QQbar(x)
            return self.atom(id(x), excerpt(str(x)), lambda field: adjoin(field, minimal_polynomial(z), z))
        if (include := coercion(source, self.constants)) is not None:
            return self.ring(include(x))
        if not (is_number_field(source) and is_complex_subfield(source)):
            raise InputError(f"{excerpt(repr(x))}, of {source}, has no definite value in {self.constants}")
        taken = [*self.names, *field_parameters(self.ring)]
        self.atom(source, excerpt(str(x)), lambda field: adjoin_field(field, source, taken))
        return self.ring(x.polynomial()(self.constants(self.atoms[source])))

    def power(self, base_node: SyntaxNode, exponent_node: SyntaxNode) -> Scalar:
        exponent = rational_value(exponent_node, "an exponent")
        _check_exponent(exponent)
        base = self.value(base_node)
        if not base and exponent < 0:
            p = self.ring.characteristic()
            raise InputError("division by zero" + (f": a denominator is divisible by the characteristic {p}" if p else ""))
        if exponent.denominator() > 1 and base:
            base = self.root(base, exponent.denominator(), base_node)
        _check_power_size(base, exponent.numerator())
        return base ** exponent.numerator()

    def root(self, base: Scalar, index: int, node: SyntaxNode) -> Scalar:
        """Return the principal root."""
        if field_parameters(self.ring):
            if base.numerator().degree() > 0 or base.denominator().degree() > 0:
                return self.root_of_function(base, index, node)
            base = base.numerator().constant_coefficient() / base.denominator().constant_coefficient()
        rational = self.ring.characteristic() == 0 and base in QQ
        if rational and QQ(base) > 0 and QQ(base).is_nth_power(index):
            return self.ring(QQ(base).nth_root(index))

        what = f"sqrt({excerpt(str(base))})" if index == 2 else f"({excerpt(str(base))})^(1/{index})"
        return self.atom(
            ("root", QQ(base) if rational else id(node), index),
            what,
            lambda field: (_with_rational_root if rational else _adjoin_radical)(
                field, QQ(base) if rational else base, index
            ),
        )

    def root_of_function(self, base: Scalar, index: int, node: SyntaxNode) -> Scalar:
        if index != 2:
            raise InputError(f"of a parameter only square roots are read; for x^(1/{index}) write s, and s^{index} for x")
        if not (isinstance(self.ring, FunctionField) and (found := self.ring.root_of(base))):
            raise InputError(f"a square root of parameters is not in {self.ring}; leave out base_ring")
        return self.root(self.ring(found[0]), 2, node) * found[1]

    def call(self, node: SyntaxNode) -> Scalar:
        turns, angles = angles_of(node, exact_tree_value)
        if angles and not (isinstance(self.ring, FunctionField) and all(map(self.ring.relations.holds, angles))):
            raise InputError(f"{node.value} of this parameter is not in {self.ring}; leave out base_ring")
        if node.value == "exp":
            return reduce(self.multiply, map(self.exponential, angles), self.root_of_unity(turns))
        if not angles and node.value != "tan":  # the other of the two might need a larger field
            return self.cosine(turns if node.value == "cos" else QQ((1, 4)) - turns)
        # A quarter turn would bring in i, which a real family should not need.
        phases = (turns, QQ((1, 4)) - turns)
        cos, sin = (self.ring.zero() if angles and x.denominator() == 4 else self.cosine(x) for x in phases)
        for angle in angles:
            y, x = map(self.ring, self.ring.relations.turned(angle))
            cos, sin = self.multiply(cos, x) - self.multiply(sin, y), self.multiply(sin, x) + self.multiply(cos, y)
        if node.value == "tan" and not cos:
            raise InputError("an amplitude is not finite: tan at an odd multiple of pi/2")
        return cos if node.value == "cos" else sin if node.value == "sin" else sin / cos

    def exponential(self, angle: Angle) -> Scalar:
        own, symbols = self.ring.relations.of_angle[angle.key()]
        if own.kind != "circle":
            _check_exponent(steps := angle.unit / own.unit)
            return self.ring(symbols[0]) ** int(steps)
        sin, cos = map(self.ring, self.ring.relations.turned(angle))
        return cos + self.root_of_unity(QQ((1, 4))) * sin

    def cosine(self, turns: Rational) -> Scalar:
        root = self.root_of_unity(turns)
        return root if root * root == 1 else (root + 1 / root) / 2


def exact_tree_value(field: Field, node: SyntaxNode) -> Scalar:
    """Return the exact value of a tree in a field that does not grow."""
    return rational_value(node, "an exponent") if field is QQ else ExactArithmetic(field).value(node)


def rational_value(node: SyntaxNode, what: str) -> Rational:
    """Return the value of a tree that has to be a rational number."""
    if node.kind == "rational":
        return node.value
    if names_in_tree(node):
        raise InputError(f"{what} must be a rational number, without parameters")
    return ExactArithmetic(QQ).value(node)
