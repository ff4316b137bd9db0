"""Expression trees: the one form that text, Sage's symbolic ring and SymPy are all brought to."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from sage.all import QQ

FUNCTIONS = ("sqrt", "exp", "cos", "sin", "tan")
CONSTANTS = ("i", "I", "pi")
KEYWORDS = ("in", "over", "where", "for")
NOT_FINITE = ("nan", "inf", "infinity", "oo", "infty", "nanj", "infj")
GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau upsilon "
    "phi chi psi omega"
)
_PLAIN_NAME = re.compile(rf"(?:[a-z]|{GREEK.replace(' ', '|')}|eps|lam|lamda)(?:[0-9]+|_[a-z0-9]+)?", re.IGNORECASE)


class Node(NamedTuple):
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
    ket        a tuple of labels, counted from 0
    list                                                the entries
    add, mul                                            terms, factors
    power                                               base, exponent
    copies                                              state, tensor power
    call       one of ``FUNCTIONS``                     the argument
    ========== ======================================== =====================
    """

    kind: str
    value: Any = None
    children: tuple["Node", ...] = ()


def rational(value: Any) -> Node:
    return Node("rational", QQ(value))


def name(text: str) -> Node:
    return Node("name", text)


def add(*terms: Node) -> Node:
    return terms[0] if len(terms) == 1 else Node("add", None, terms)


def mul(*factors: Node) -> Node:
    return factors[0] if len(factors) == 1 else Node("mul", None, factors)


def power(base: Node, exponent: Any) -> Node:
    return Node("power", None, (base, exponent if isinstance(exponent, Node) else rational(exponent)))


def call(function: str, argument: Node) -> Node:
    return power(argument, QQ((1, 2))) if function == "sqrt" else Node("call", function, (argument,))


def walk(*roots: Node) -> Iterator[Node]:
    stack = list(roots)
    while stack:
        node = stack.pop()
        yield node
        stack.extend(node.children)


def names(*roots: Node) -> set[str]:
    return {node.value for node in walk(*roots) if node.kind in ("name", "symbol")}


def is_scalar(root: Node) -> bool:
    return not any(node.kind in ("ket", "list") for node in walk(root))


def is_plain_name(text: str) -> bool:
    """Whether ``text`` can only be one symbol: ``a1`` and ``theta`` can, ``ab`` and ``sqrt2`` cannot."""
    return bool(_PLAIN_NAME.fullmatch(text))


def is_reserved(text: str) -> bool:
    return text in FUNCTIONS + CONSTANTS + KEYWORDS or text.lower() in NOT_FINITE
