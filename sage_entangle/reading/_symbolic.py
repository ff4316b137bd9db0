"""Symbolic input: the functions of parameters in a tree, and expressions of other programs as trees."""

import fractions
import numbers
import operator
import sys
from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from sage.all import CDF, QQ, RDF, SR, ZZ, PolynomialRing, RealField, e, pi
from sage.rings.infinity import InfinityElement
from sage.structure.element import Element
from sage.symbolic.operators import add_vararg, mul_vararg

from sage_entangle.aliases import Field, Number, Polynomial, Rational, Scalar
from sage_entangle.arithmetic.number_fields import GAUSSIAN
from sage_entangle.arithmetic.values import holds_any_algebraic, is_floating, is_number_field
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_NESTING, excerpt
from sage_entangle.reading._grammar import parse_text
from sage_entangle.reading.tree import (
    SyntaxNode,
    call_node,
    name_node,
    names_in_tree,
    power_node,
    product_node,
    rational_node,
    sum_node,
)
from sage_entangle.tensors.fields import checked_field, field_parameters, floating_field, with_parameters, with_symbols
from sage_entangle.tensors.floats import check_finite, not_finite_error
from sage_entangle.tensors.functions import (
    CONSTANTS,
    FUNCTIONS,
    Angle,
    FunctionField,
    Symbols,
    common_angles,
    relations,
    with_roots,
)

# ------------------------------------------------------------
# Finds the angles and roots of parameters in trees, and writes their symbols as trees again.

TRANSCENDENTAL = "{} is not an algebraic number; write it as a decimal, or pass base_ring=CDF, for a numerical answer"
TreeEvaluator = Callable[[Field, SyntaxNode], Scalar]  # the value of a tree in a field that does not grow


def _has_parameters(node: SyntaxNode, taken: Collection[str] = ()) -> bool:
    return bool(names_in_tree(node).difference(CONSTANTS, taken))


def angles_of(call: SyntaxNode, evaluate: TreeEvaluator) -> tuple[Rational, list[Angle]]:
    """Split the argument of cos, sin, tan or exp into a constant number of turns and angles, which may be negative."""
    function, (argument,) = call.value, call.children
    names = ["pi", *sorted(names_in_tree(argument) - set(CONSTANTS))]
    refusal = InputError(
        f"the argument of {function} must be a polynomial in the parameters and pi, with "
        f"{'Gaussian ' if function == 'exp' else ''}"
        "rational coefficients, plus a rational multiple of pi; name any other part as a parameter of its own"
        if names[1:]
        else TRANSCENDENTAL.format(f"{function}, other than at a rational multiple of pi,")
    )
    try:
        value = evaluate(PolynomialRing(GAUSSIAN, len(names), names).fraction_field(), argument)
    except LimitError:
        raise
    except InputError:
        raise refusal from None
    if not value.denominator().is_constant():
        raise refusal
    turns, angles = QQ(0), []
    for exponents, c in (value.numerator() * ~value.denominator().lc()).monomial_coefficients().items():
        monomial = tuple((name, int(k)) for name, k in zip(names, exponents, strict=True) if k)
        # exp(x + iy) grows by x and turns by y; a cosine only turns.
        growth, turning = c.list() if function == "exp" else c.list()[::-1]
        constant = not any(exponents[k] for k in range(1, len(names)))
        if (growth and (constant or function != "exp")) or (constant and monomial != (("pi", 1),)):
            raise refusal
        if constant:
            turns = turning / 2
            continue
        kinds = (("phase" if function == "exp" else "circle", turning), ("growth", growth))
        angles += [Angle(monomial, kind, size) for kind, size in kinds if size]
    return turns, angles


def symbols_in(nodes: Sequence[SyntaxNode], names: set[str], evaluate: TreeEvaluator) -> Symbols:
    """Return the symbols that trees in these parameters need."""
    bare, angles, radicands, pending = set(), [], [], list(nodes)
    while pending:
        node = pending.pop()
        if node.kind == "call":
            angles += angles_of(node, evaluate)[1] if names_in_tree(node) & names else []
            continue
        if node.kind in ("name", "symbol"):
            bare.add(node.value)
        elif node.kind == "power" and names_in_tree(node.children[0]) & names and not _has_parameters(node.children[1]):
            is_root = evaluate(QQ, node.children[1]).denominator() > 1
            if is_root:
                radicands.append(node.children[0])
        pending += node.children
    in_angles = set(Symbols((), tuple(angles)).parameters())
    flat = Symbols(tuple(sorted(names & bare | names - in_angles)), common_angles(angles))
    if not radicands:
        return flat
    field, ring = with_symbols(QQ, flat), relations(flat).ring
    try:
        values = [evaluate(field, node) for node in radicands]
    except LimitError:
        raise
    except InputError:
        raise InputError(
            "under a root of parameters there may be parameters, their cosines and sines, and rational numbers, but no "
            "other root or algebraic number; name the radicand as a parameter of its own"
        ) from None
    return with_roots(flat, ((ring(x.numerator()), ring(x.denominator())) for x in values))


def _polynomial_tree(
    f: Polynomial, generators: Sequence[SyntaxNode], coefficient: Callable[[Scalar], SyntaxNode]
) -> SyntaxNode:
    terms = [rational_node(0)]
    for exponents, c in f.monomial_coefficients().items():
        powers = zip(generators, [exponents] if exponents in QQ else exponents, strict=True)
        terms.append(product_node(coefficient(c), *(power_node(x, k) for x, k in powers if k)))
    return sum_node(*terms)


def _generator_trees(field: Field) -> list[SyntaxNode]:
    """Return for each generator of a field with parameters the tree that it stands for."""
    if not isinstance(field, FunctionField):
        return [SyntaxNode("symbol", name) for name in field_parameters(field)]
    found = []
    for monomial, kind, unit in field.symbols.angles:
        factors = (power_node(SyntaxNode("name" if name == "pi" else "symbol", name), k) for name, k in monomial)
        angle = product_node(rational_node(unit), *([name_node("I")] if kind == "phase" else []), *factors)
        found += [call_node(function, angle) for function in (("sin", "cos") if kind == "circle" else ("exp",))]
    found += [SyntaxNode("symbol", name) for name in field.symbols.bare]
    unused = [rational_node(0)] * len(field.symbols.roots)
    radicands = ([_polynomial_tree(f, unused + found, rational_node) for f in pair] for pair in field.relations.radicands)
    return [call_node("sqrt", product_node(top, power_node(bottom, -1))) for top, bottom in radicands] + found


# ------------------------------------------------------------
# Numbers and expressions of Python, NumPy, Sage and SymPy as trees.


def float_bits(dtype: np.dtype | type) -> int:
    return min(53, np.finfo(dtype).nmant + 1)


def is_sympy(x: object) -> bool:
    return "sympy" in sys.modules and isinstance(x, sys.modules["sympy"].Basic)


def node_of(x: Number, depth: int = 0) -> SyntaxNode:
    if depth > MAX_NESTING:
        raise LimitError(f"nesting is past the limit of {MAX_NESTING} levels")
    if isinstance(x, SyntaxNode):
        return x
    if isinstance(x, InfinityElement):
        raise not_finite_error(x)
    if isinstance(x, Element):
        return _sage_node(x, depth)
    if is_sympy(x):
        return _sympy_node(x, depth)
    if isinstance(x, numbers.Integral | np.bool_):
        return rational_node(int(x))
    if isinstance(x, fractions.Fraction):
        return rational_node((x.numerator, x.denominator))
    if isinstance(x, float | complex | np.inexact):
        if not np.isfinite(x):
            raise not_finite_error(x)
        imaginary = isinstance(x, complex | np.complexfloating)
        field = floating_field(float_bits(x.dtype if isinstance(x, np.inexact) else float), imaginary)
        return SyntaxNode("element", field(CDF(complex(x)) if imaginary else RDF(complex(x).real)))
    if isinstance(x, str | Decimal):
        return parse_text(str(x))
    raise TypeError(f"an amplitude must be a number or an expression, not {excerpt(repr(x))}")


def _symbol_node(name: str, origin: object = None) -> SyntaxNode:
    with_parameters(QQ, [name])  # a symbol called i or pi would otherwise turn into the constant
    return SyntaxNode("symbol", name, () if origin is None else (SyntaxNode("origin", origin),))


def _sage_node(x: Element, depth: int) -> SyntaxNode:
    ring = x.parent()
    if ring is QQ or ring is ZZ:
        return rational_node(x)
    if ring is SR:
        return _expression_node(x, depth)
    if is_floating(ring):
        check_finite(x)
        return SyntaxNode("element", x)
    if holds_any_algebraic(ring):
        return SyntaxNode("element", x)
    field = checked_field(ring)
    if not field_parameters(field):
        return rational_node(x) if is_number_field(field) and field(x) in QQ else SyntaxNode("element", field(x))
    x = field(x)
    generators = _generator_trees(field)
    top, bottom = (_polynomial_tree(f, generators, lambda c: _sage_node(c, depth)) for f in (x.numerator(), x.denominator()))
    return product_node(top, power_node(bottom, -1))


def _unknown_function(name: object) -> InputError:
    return InputError(
        f"cannot read {excerpt(str(name))} exactly: amplitudes are built from arithmetic, roots, and "
        f"{', '.join(FUNCTIONS[1:])}"
    )


def _expression_node(x: Element, depth: int) -> SyntaxNode:
    if x.is_infinity() or (x.is_constant() and str(x) == "NaN"):
        raise not_finite_error(x)
    if x.is_numeric():
        return node_of(x.pyobject(), depth + 1)
    if x.is_symbol():
        return _symbol_node(str(x))
    if x.is_trivially_equal(pi):
        return name_node("pi")
    if x.is_trivially_equal(e):
        return call_node("exp", rational_node(1))
    if x.is_constant() and str(x) == "golden_ratio":
        return parse_text("(1 + sqrt(5))/2")
    head, operands = x.operator(), [node_of(operand, depth + 1) for operand in x.operands()]
    builders: dict[Any, Any] = {add_vararg: sum_node, mul_vararg: product_node, operator.pow: power_node}
    if head in builders:
        return builders[head](*operands)
    if str(head) in FUNCTIONS:
        return call_node(str(head), *operands)
    raise _unknown_function(x)


def _sympy_node(x: Any, depth: int) -> SyntaxNode:
    sympy = sys.modules["sympy"]
    kind = type(x).__name__
    if x in (sympy.nan, sympy.oo, -sympy.oo, sympy.zoo):
        raise not_finite_error(x)
    if x.is_Rational:
        return rational_node((int(x.p), int(x.q)))
    if x.is_Float:
        return SyntaxNode("element", RealField(x._prec)(node_of(sympy.Rational(x)).value))
    if kind in ("Qubit", "IntQubit"):
        return SyntaxNode("ket", tuple(int(bit) for bit in x.qubit_values))
    if kind == "Symbol":
        return _symbol_node(x.name, x)
    spelled = {"ImaginaryUnit": "I", "Pi": "pi", "Exp1": "exp(1)", "GoldenRatio": "(1 + sqrt(5))/2"}
    if kind in spelled:
        return parse_text(spelled[kind])
    builders: dict[str, Any] = {"Add": sum_node, "Mul": product_node, "TensorProduct": product_node, "Pow": power_node}
    if kind not in builders and kind not in FUNCTIONS:
        raise _unknown_function(x)
    operands = [node_of(argument, depth + 1) for argument in x.args]
    return builders[kind](*operands) if kind in builders else call_node(kind, *operands)
