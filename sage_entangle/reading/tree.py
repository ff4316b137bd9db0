"""Expression trees: the one form that text, Sage's symbolic ring and SymPy are all brought to."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from sage.all import QQ


class SyntaxNode(NamedTuple):
    """
    ========== ======================================== =====================
    kind       value                                    children
    ========== ======================================== =====================
    rational   a Sage rational
    decimal    the rational that a decimal spells
    element    a float, or an algebraic or ring element
    name       a word of text: parameter or constant
    symbol     a parameter of Sage or SymPy             its origin, if any
    origin     a SymPy symbol, which may have namesakes
    ket        a tuple of labels, counted from 0; or,
               until its levels are known, its text
    list       whether it cannot be a paper's bracket   the entries
    add                                                 terms
    mul        "⊗", or "_" and a subscript, if written  factors
    order      where each party is in the child         a state
    power                                               base, exponent
    copies                                              state, tensor power
    call       one of ``FUNCTIONS``                     the argument
    ========== ======================================== =====================
    """

    kind: str
    value: Any = None
    children: tuple["SyntaxNode", ...] = ()


def rational_node(value: Any) -> SyntaxNode:
    return SyntaxNode("rational", QQ(value))


def name_node(text: str) -> SyntaxNode:
    return SyntaxNode("name", text)


def sum_node(*terms: SyntaxNode) -> SyntaxNode:
    return terms[0] if len(terms) == 1 else SyntaxNode("add", None, terms)


def product_node(*factors: SyntaxNode) -> SyntaxNode:
    return factors[0] if len(factors) == 1 else SyntaxNode("mul", None, factors)


def power_node(base: SyntaxNode, exponent: Any) -> SyntaxNode:
    return SyntaxNode("power", None, (base, exponent if isinstance(exponent, SyntaxNode) else rational_node(exponent)))


def call_node(function: str, argument: SyntaxNode) -> SyntaxNode:
    return power_node(argument, QQ((1, 2))) if function == "sqrt" else SyntaxNode("call", function, (argument,))


def walk_tree(*roots: SyntaxNode) -> Iterator[SyntaxNode]:
    stack = list(roots)
    while stack:
        node = stack.pop()
        yield node
        stack.extend(node.children)


def names_in_tree(*roots: SyntaxNode) -> set[str]:
    return {node.value for node in walk_tree(*roots) if node.kind in ("name", "symbol")}


def is_scalar_tree(root: SyntaxNode) -> bool:
    return not any(node.kind in ("ket", "list") for node in walk_tree(root))


def rewrite_tree(root: SyntaxNode, rule: Callable[[SyntaxNode], SyntaxNode | None]) -> SyntaxNode:
    """Return the tree with the outermost nodes replaced for which ``rule`` gives a replacement."""
    if (found := rule(root)) is not None:
        return found
    return SyntaxNode(root.kind, root.value, tuple(rewrite_tree(c, rule) for c in root.children)) if root.children else root
