"""Finds the angles and roots of parameters in trees, and writes their symbols as trees again."""

from collections.abc import Callable, Collection, Sequence

from sage.all import QQ, PolynomialRing

from sage_entangle.aliases import Field, Polynomial, Rational, Scalar
from sage_entangle.arithmetic.number_fields import GAUSSIAN
from sage_entangle.errors import InputError, LimitError
from sage_entangle.readers import _tree as tree
from sage_entangle.readers._tree import Node
from sage_entangle.tensors.fields import parameters, with_symbols
from sage_entangle.tensors.functions import FunctionField
from sage_entangle.tensors.names import CONSTANTS
from sage_entangle.tensors.symbols import Angle, Symbols, common_angles, relations, with_roots

TRANSCENDENTAL = "{} is not an algebraic number; write it as a decimal, or pass base_ring=CDF, for a numerical answer"
Evaluate = Callable[[Field, Node], Scalar]  # the value of a tree in a field that does not grow


def has_parameters(node: Node, taken: Collection[str] = ()) -> bool:
    return bool(tree.names(node).difference(CONSTANTS, taken))


def angles_of(call: Node, evaluate: Evaluate) -> tuple[Rational, list[Angle]]:
    """The argument of cos, sin, tan or exp as a constant number of turns and angles, which may be negative."""
    function, (argument,) = call.value, call.children
    names = ["pi", *sorted(tree.names(argument) - set(CONSTANTS))]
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


def symbols_in(nodes: Sequence[Node], names: set[str], evaluate: Evaluate) -> Symbols:
    """The symbols that trees in these parameters need."""
    bare, angles, radicands, pending = set(), [], [], list(nodes)
    while pending:
        node = pending.pop()
        if node.kind == "call":
            angles += angles_of(node, evaluate)[1] if tree.names(node) & names else []
            continue
        if node.kind in ("name", "symbol"):
            bare.add(node.value)
        elif node.kind == "power" and tree.names(node.children[0]) & names and not has_parameters(node.children[1]):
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


def polynomial_tree(f: Polynomial, generators: Sequence[Node], coefficient: Callable[[Scalar], Node]) -> Node:
    terms = [tree.rational(0)]
    for exponents, c in f.monomial_coefficients().items():
        powers = zip(generators, [exponents] if exponents in QQ else exponents, strict=True)
        terms.append(tree.mul(coefficient(c), *(tree.power(x, k) for x, k in powers if k)))
    return tree.add(*terms)


def generator_trees(field: Field) -> list[Node]:
    """What each generator of a field with parameters stands for."""
    if not isinstance(field, FunctionField):
        return [Node("symbol", name) for name in parameters(field)]
    found = []
    for monomial, kind, unit in field.symbols.angles:
        factors = (tree.power(Node("name" if name == "pi" else "symbol", name), k) for name, k in monomial)
        angle = tree.mul(tree.rational(unit), *([tree.name("I")] if kind == "phase" else []), *factors)
        found += [tree.call(function, angle) for function in (("sin", "cos") if kind == "circle" else ("exp",))]
    found += [Node("symbol", name) for name in field.symbols.bare]
    unused = [tree.rational(0)] * len(field.symbols.roots)
    radicands = ([polynomial_tree(f, unused + found, tree.rational) for f in pair] for pair in field.relations.radicands)
    return [tree.call("sqrt", tree.mul(top, tree.power(bottom, -1))) for top, bottom in radicands] + found
