"""The grammar of states and amplitudes. Text becomes a tree, and is never evaluated as code.

::

    whole   = sum {"," sum}
    sum     = tensor {("+" | "-") tensor}
    tensor  = product {"⊗" product}
    product = signed {["*" | "/"] signed}
    signed  = {"+" | "-"} atom ["^" (signed | "⊗" atom)]
    atom    = number | name | (ket | "(" whole ")" | "{" whole "}" | "[" whole "]") [subscript]
            | function ["^" atom] (atom | angle) | "\\sqrt[" sum "]" atom | "\\frac" atom atom
    angle   = {number | "pi"} name
"""

import re
from collections.abc import Collection

from sage.all import QQ, ZZ

from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_BITS, MAX_EXPONENT, MAX_NESTING, check_parties, check_size, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.readers import _tree as tree
from sage_entangle.readers import ambiguity
from sage_entangle.readers._tokens import DERIVED, Token, tokens
from sage_entangle.readers._tree import Node
from sage_entangle.readers.dialects.signs import normalised
from sage_entangle.tensors.names import CONSTANTS, FUNCTIONS, NOT_FINITE

_CLOSING = {"(": ")", "{": "}", "[": "]"}
_OPENINGS = (*_CLOSING, "√", "frac")
_PHASE = re.compile(r"-?[0-9]*\s*(?:π|\\pi\s*)?i")
_OVER_A_NUMBER = re.compile(r"/\s*[0-9.]+")
_MINUS_ONE = tree.rational(-1)
_NUMERIC = re.compile(r"\s*[0-9]+(?:(?:\s*[,;]\s*|\s+)[0-9]+)*\s*(?:,\s*)?")


def parse(text: str) -> Node:
    return parse_normalised(normalised(text))


def parse_normalised(text: str, declared: Collection[str] = ()) -> Node:
    return _Parser(text, declared).whole()


def numeric_label(text: str) -> Dims | None:
    """The labels of a ket that has only numbers in it."""
    if not _NUMERIC.fullmatch(text):
        return None
    text = text.strip()
    labels = text if text.isdigit() else re.findall("[0-9]+", text)
    check_parties(len(labels))
    if (digits := max(map(len, labels))) > 9:
        check_size(10 ** (min(digits, 1000) - 1))
    return tuple(map(int, labels))


def _derived(function: str, x: Node) -> Node:
    """A function that is not among the few which the arithmetic knows."""
    if any(node.kind == "call" for node in tree.walk(x)):
        raise InputError(f"the argument of {function} must not hold another function")
    if function in ("cot", "sec", "csc"):
        top = tree.call("cos", x) if function == "cot" else tree.rational(1)
        return tree.mul(top, tree.power(tree.call("cos" if function == "sec" else "sin", x), -1))
    up, down = tree.call("exp", x), tree.call("exp", tree.mul(_MINUS_ONE, x))
    even, odd = tree.add(up, down), tree.add(up, tree.mul(_MINUS_ONE, down))
    return tree.mul(even if function == "cosh" else odd, tree.power(even if function == "tanh" else tree.rational(2), -1))


def _transposed(matrix: Node) -> Node:
    rows = [row.children for row in matrix.children if row.kind == "list"]
    if not rows:
        return Node("list", True, matrix.children)
    if len(rows) < len(matrix.children) or len(set(map(len, rows))) > 1:
        raise InputError("ragged lists have no transpose")
    return Node("list", True, tuple(Node("list", True, column) for column in zip(*rows, strict=True)))


def _number(text: str) -> Node:
    if text[-1] in "jJ":
        return tree.mul(_number(text[:-1]), tree.name("I"))
    if len(text) > MAX_BITS * 0.3:
        raise LimitError(f"a number of {len(text):,} digits is past the limit of {MAX_BITS:,} bits")
    if text.isdigit():
        return tree.rational(ZZ(text, 10))
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    shift = ZZ(exponent or "0", 10)
    if abs(shift) > MAX_EXPONENT:
        raise LimitError(f"the exponent of {excerpt(text)} is past the limit of {MAX_EXPONENT:,}")
    return Node("decimal", ZZ(whole + fraction, 10) * QQ(10) ** (shift - len(fraction)))


class _Parser:
    def __init__(self, text: str, declared: Collection[str]) -> None:
        self.text = text
        self.stream = tokens(text)
        self.next = next(self.stream)
        self.last = self.next
        self.depth = 0
        self.declared = declared

    def error(self, cause: str, token: Token | None = None) -> InputError:
        token = token or self.next
        where = "the end" if token.kind == "end" else f"'{excerpt(self.text[token.position :], 20)}'"
        return InputError(f"{cause} at {where}")

    def take(self) -> Token:
        self.last, self.next = self.next, next(self.stream, self.next)
        return self.last

    def accept(self, *symbols: str) -> str:
        return self.take().text if self.next.kind == "symbol" and self.next.text in symbols else ""

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            raise self.error(f"expected '{symbol}'")

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise LimitError(f"nesting is past the limit of {MAX_NESTING} levels")

    def whole(self) -> Node:
        node = self.group("")
        if self.next.kind != "end":
            raise self.error(f"unexpected '{excerpt(self.next.text)}'")
        return node

    def sum(self) -> Node:
        terms = [self.tensor()]
        while self.next.kind == "symbol" and self.next.text in ("+", "-"):
            terms.append(self.tensor())
        return tree.add(*terms)

    def tensor(self) -> Node:
        factors = [self.product()]
        while self.accept("⊗"):
            self.accept("^")  # as in ⊗³
            factors.append(self.product())
        return factors[0] if len(factors) == 1 else Node("mul", "⊗", tuple(factors))

    def product(self) -> Node:
        factors, divided = [self.signed()], False
        while True:
            token = self.next
            if token.kind == "symbol" and token.text in ("*", "/"):
                divided = self.take().text == "/"
                factors.append(tree.power(self.signed(), -1) if divided else self.signed())
            elif token.kind in ("number", "ket", "name") or (token.kind == "symbol" and token.text in _OPENINGS):
                if token.kind == "number" and self.last.kind in ("number", "ket"):
                    hint = " (for a party's subscript write |0>_1)" if self.last.kind == "ket" and not token.spaced else ""
                    raise self.error(f"an operator is missing{hint}")
                factors.append(self.signed())
                if divided and not token.spaced and token.kind != "ket" and tree.is_scalar(factors[-1]):
                    where = excerpt(self.text[token.position :], 20)
                    raise ambiguity.refusal(f"a/bc, before '{where}',", "(a/b)*c", "a/(b*c)", "add parentheses")
                divided = False
            else:
                return tree.mul(*factors)

    def signed(self) -> Node:
        negative = False
        while sign := self.accept("+", "-"):
            negative ^= sign == "-"
        node = self.atom()
        if self.accept("^"):
            self.descend()
            node = self.subscripted(self.raised(node))
            self.depth -= 1
        return tree.mul(_MINUS_ONE, node) if negative else node

    def raised(self, base: Node) -> Node:
        natural = base.kind == "name" and base.value in ("e", "E")
        if self.text.startswith(("*", "{*}"), self.next.position):
            raise self.error("a conjugate is not read; write its value, or name it as a parameter of its own")
        if self.accept("⊗"):
            return Node("copies", None, (base, self.atom(subscript=False)))
        if opening := self.accept("(", "{"):
            copies = self.accept("⊗")
            exponent = self.sum()
            self.expect(_CLOSING[opening])
            if copies:
                return Node("copies", None, (base, exponent))
        elif natural and _PHASE.match(self.text, self.next.position):
            exponent = self.angle("e^")
        else:
            exponent = self.signed()
        if exponent == tree.name("T") and base.kind == "list":
            return _transposed(base)
        if natural and tree.names(exponent):  # otherwise e is a parameter like any other letter
            return tree.call("exp", exponent)
        return tree.power(base, exponent)

    def subscripted(self, node: Node) -> Node:
        if self.next.kind != "subscript":
            return node
        if tree.is_scalar(node):
            raise self.error("a subscript names parties, so it must follow a ket or a bracket with kets")
        return Node("mul", "_" + self.take().text, (node,))

    def atom(self, subscript: bool = True) -> Node:
        token = self.take()
        if token.kind == "number":
            return _number(token.text)
        if token.kind == "ket":
            return self.subscripted(Node("ket", numeric_label(token.text) or token.text))
        if token.kind == "name" and not self.is_function(token):
            if token.text.lower() in NOT_FINITE:
                raise InputError(f"an amplitude is not finite: {token.text} (NaN and infinity are not numbers of a state)")
            return tree.name(token.text)
        self.descend()
        if token.kind == "symbol" and token.text in _CLOSING:
            node = self.subscripted(self.group(token.text)) if subscript else self.group(token.text)
        elif token.text == "frac":
            node = tree.mul(self.atom(), tree.power(self.atom(), -1))
        elif token.text == "sqrt" and self.text[token.position] == "\\" and self.accept("["):
            index = self.sum()
            self.expect("]")
            node = tree.power(self.atom(), tree.power(index, -1))
        elif token.text in ("√", "sqrt"):
            node = tree.call("sqrt", self.enclosed() or self.atom())
        elif token.kind == "name":
            node = self.call(token.text)
        else:
            raise self.error("expected a number, a name or a ket", token)
        self.depth -= 1
        return node

    def is_function(self, token: Token) -> bool:
        return token.text in FUNCTIONS or (token.text in DERIVED and token.text not in self.declared)

    def enclosed(self) -> Node | None:
        if not (opening := self.accept(*_CLOSING)):
            return None
        node = self.sum()
        self.expect(_CLOSING[opening])
        return node

    def call(self, function: str) -> Node:
        exponent = (_MINUS_ONE if self.accept("-") else self.atom()) if self.accept("^") else None
        if exponent is not None and not (exponent.kind == "rational" and exponent.value > 0):
            subject = f"{function}^-1, or any power of {function} but a positive integer,"
            raise ambiguity.refusal(subject, "an inverse function", "a power of its value", f"write {function}(x)^k")
        argument = self.enclosed() or self.angle(function)
        node = _derived(function, argument) if function in DERIVED else tree.call(function, argument)
        return node if exponent is None else tree.power(node, exponent)

    def in_angle(self, function: str) -> bool:
        """Whether the next token is a name that could be part of an argument."""
        token = self.next
        if token.kind != "name" or self.is_function(token) or self.text.startswith("e^", token.position):
            return False
        return function in ("exp", "e^") or token.text not in ("i", "I")

    def angle(self, function: str) -> Node:
        """An argument without brackets, which ends with its parameter: ``2πt``, ``ωt`` or ``π/8``."""
        start = self.next
        if not (start.kind == "number" or self.in_angle(function) or start.text in ("frac", "-")):
            raise self.error(f"{function} needs an argument")
        factors = [self.signed()]
        while self.in_angle(function) or (self.last.kind == "number" and self.next.text == "(" and not self.next.spaced):
            token = self.next
            if token.spaced and token.text != "t" and tree.names(*factors) - {"i", "I"}:
                if tree.names(*factors) - set(CONSTANTS):
                    self.doubt(function, start, "outside its argument", "inside it")
                    break
                if tree.names(*factors) == {"pi"}:
                    self.doubt(function, start, "inside its argument", "outside it")
            factors.append(self.signed())
        if self.next.text == "/" and (over := _OVER_A_NUMBER.match(self.text, self.next.position)):
            if tree.names(*factors) - set(CONSTANTS):
                self.doubt(function, start, "inside its argument", "a divisor of its value", over[0])
            self.take()
            factors.append(tree.power(self.atom(), -1))
        return tree.mul(*factors)

    def doubt(self, function: str, start: Token, taken: str, other: str, subject: str = "") -> None:
        written = excerpt(self.text[start.position : self.next.position].strip(), 20)
        ambiguity.warn(f"'{subject or self.next.text}' after '{function} {written}'", taken, other, "add parentheses")

    def group(self, opening: str) -> Node:
        entries, listed = [self.sum()], False
        if opening == "{" and self.accept("over"):
            entries = [tree.mul(entries[0], tree.power(self.sum(), -1))]
        while self.accept(","):
            listed = True
            if self.next.kind == "end" or self.next.text in _CLOSING.values():
                break
            entries.append(self.sum())
        if opening:
            self.expect(_CLOSING[opening])
        if listed and any(node.kind == "ket" for node in tree.walk(*entries)):
            raise InputError("a comma stands between kets; join the terms of one state by + or -, and write 0.5 for 0,5")
        if listed or (opening == "[" and (entries[0].kind == "list" or tree.is_scalar(entries[0]))):
            return Node("list", opening != "[", tuple(entries))
        return entries[0]
