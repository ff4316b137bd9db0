"""Numbers and expressions of Python, NumPy, Sage and SymPy as trees."""

import fractions
import numbers
import operator
import sys
from decimal import Decimal
from typing import Any

import numpy as np
from sage.all import CDF, QQ, RDF, SR, ZZ, RealField, e, pi
from sage.rings.infinity import InfinityElement
from sage.structure.element import Element
from sage.symbolic.operators import add_vararg, mul_vararg

from sage_entangle.aliases import Number
from sage_entangle.arithmetic.values import holds_any_algebraic, is_floating, is_number_field
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_NESTING, excerpt
from sage_entangle.readers import _tree as tree
from sage_entangle.readers._functions import generator_trees, polynomial_tree
from sage_entangle.readers._grammar import parse
from sage_entangle.readers._tree import Node
from sage_entangle.tensors import fields
from sage_entangle.tensors.floats import check_finite, not_finite
from sage_entangle.tensors.names import FUNCTIONS


def float_bits(dtype: np.dtype | type) -> int:
    return min(53, np.finfo(dtype).nmant + 1)


def is_sympy(x: object) -> bool:
    return "sympy" in sys.modules and isinstance(x, sys.modules["sympy"].Basic)


def node_of(x: Number, depth: int = 0) -> Node:
    if depth > MAX_NESTING:
        raise LimitError(f"nesting is past the limit of {MAX_NESTING} levels")
    if isinstance(x, Node):
        return x
    if isinstance(x, InfinityElement):
        raise not_finite(x)
    if isinstance(x, Element):
        return _sage_node(x, depth)
    if is_sympy(x):
        return _sympy_node(x, depth)
    if isinstance(x, numbers.Integral | np.bool_):
        return tree.rational(int(x))
    if isinstance(x, fractions.Fraction):
        return tree.rational((x.numerator, x.denominator))
    if isinstance(x, float | complex | np.inexact):
        if not np.isfinite(x):
            raise not_finite(x)
        imaginary = isinstance(x, complex | np.complexfloating)
        field = fields.floating_field(float_bits(x.dtype if isinstance(x, np.inexact) else float), imaginary)
        return Node("element", field(CDF(complex(x)) if imaginary else RDF(complex(x).real)))
    if isinstance(x, str | Decimal):
        return parse(str(x))
    raise TypeError(f"an amplitude must be a number or an expression, not {excerpt(repr(x))}")


def _symbol(name: str, origin: object = None) -> Node:
    fields.with_parameters(QQ, [name])  # a symbol called i or pi would otherwise turn into the constant
    return Node("symbol", name, () if origin is None else (Node("origin", origin),))


def _sage_node(x: Element, depth: int) -> Node:
    ring = x.parent()
    if ring is QQ or ring is ZZ:
        return tree.rational(x)
    if ring is SR:
        return _expression_node(x, depth)
    if is_floating(ring):
        check_finite(x)
        return Node("element", x)
    if holds_any_algebraic(ring):
        return Node("element", x)
    field = fields.checked_field(ring)
    if not fields.parameters(field):
        return tree.rational(x) if is_number_field(field) and field(x) in QQ else Node("element", field(x))
    x = field(x)
    generators = generator_trees(field)
    top, bottom = (polynomial_tree(f, generators, lambda c: _sage_node(c, depth)) for f in (x.numerator(), x.denominator()))
    return tree.mul(top, tree.power(bottom, -1))


def _unknown_function(name: object) -> InputError:
    return InputError(
        f"cannot read {excerpt(str(name))} exactly: amplitudes are built from arithmetic, roots, and "
        f"{', '.join(FUNCTIONS[1:])}"
    )


def _expression_node(x: Element, depth: int) -> Node:
    if x.is_infinity() or (x.is_constant() and str(x) == "NaN"):
        raise not_finite(x)
    if x.is_numeric():
        return node_of(x.pyobject(), depth + 1)
    if x.is_symbol():
        return _symbol(str(x))
    if x.is_trivially_equal(pi):
        return tree.name("pi")
    if x.is_trivially_equal(e):
        return tree.call("exp", tree.rational(1))
    if x.is_constant() and str(x) == "golden_ratio":
        return parse("(1 + sqrt(5))/2")
    head, operands = x.operator(), [node_of(operand, depth + 1) for operand in x.operands()]
    builders: dict[Any, Any] = {add_vararg: tree.add, mul_vararg: tree.mul, operator.pow: tree.power}
    if head in builders:
        return builders[head](*operands)
    if str(head) in FUNCTIONS:
        return tree.call(str(head), *operands)
    raise _unknown_function(x)


def _sympy_node(x: Any, depth: int) -> Node:
    sympy = sys.modules["sympy"]
    kind = type(x).__name__
    if x in (sympy.nan, sympy.oo, -sympy.oo, sympy.zoo):
        raise not_finite(x)
    if x.is_Rational:
        return tree.rational((int(x.p), int(x.q)))
    if x.is_Float:
        return Node("element", RealField(x._prec)(node_of(sympy.Rational(x)).value))
    if kind in ("Qubit", "IntQubit"):
        return Node("ket", tuple(int(bit) for bit in x.qubit_values))
    if kind == "Symbol":
        return _symbol(x.name, x)
    spelled = {"ImaginaryUnit": "I", "Pi": "pi", "Exp1": "exp(1)", "GoldenRatio": "(1 + sqrt(5))/2"}
    if kind in spelled:
        return parse(spelled[kind])
    builders: dict[str, Any] = {"Add": tree.add, "Mul": tree.mul, "TensorProduct": tree.mul, "Pow": tree.power}
    if kind not in builders and kind not in FUNCTIONS:
        raise _unknown_function(x)
    operands = [node_of(argument, depth + 1) for argument in x.args]
    return builders[kind](*operands) if kind in builders else tree.call(kind, *operands)
