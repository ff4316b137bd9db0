"""The tokens and the grammar of states and amplitudes. Text becomes a tree, and is never evaluated."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from sage.all import QQ, ZZ

from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_BITS, MAX_EXPONENT, MAX_NESTING, check_parties, check_size, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.reading.ambiguity import ambiguity_error, warn_ambiguous
from sage_entangle.reading.dialects.signs import normalise_text
from sage_entangle.reading.tree import (
    SyntaxNode,
    call_node,
    is_scalar_tree,
    name_node,
    names_in_tree,
    power_node,
    product_node,
    rational_node,
    sum_node,
    walk_tree,
)
from sage_entangle.tensors.functions import CONSTANTS, FUNCTIONS, GREEK, NOT_FINITE

# ------------------------------------------------------------
# Cuts normalised text into tokens.

_DERIVED = ("cot", "sec", "csc", "sinh", "cosh", "tanh")  # functions that are written by the others
LETTERS = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", GREEK.split(), strict=True))
LETTERS |= {letter.upper(): LETTERS[letter].capitalize() for letter in "γδθλξφψω"}
LETTERS |= {"ϕ": "phi", "ϵ": "epsilon", "ϑ": "theta", "µ": "mu", "∞": "infinity"}
_COMMANDS = {"frac": "frac", "tfrac": "frac", "dfrac": "frac", "cfrac": "frac", "over": "over"}
_CALLED = "|".join(FUNCTIONS)
# As in LaTeX, a number ends the index of a Greek letter. After a Latin one it does so before a function or a phase.
_INDEX = r"_\{\s*[A-Za-z0-9, ]+\}"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?:[jJ](?![A-Za-z0-9_]))?)"
    r"|\|(?P<ket>[^|>]*)>"
    r"|(?P<symbol>\*\*|[-+*/^()\[\]{},⊗√])"
    rf"|(?P<name>(?:\\[A-Za-z]+|[{''.join(LETTERS)}])(?:{_INDEX}|_?[0-9]+|_[A-Za-z0-9_]*)?"
    rf"|[A-Za-z](?:_?[0-9]+)?(?=e\^[({{][^)}}]*i)|(?:i|[A-Za-z]_?[0-9]+)(?=(?:{_CALLED})(?![A-Za-z0-9_]))"
    rf"|[A-Za-z]+(?:{_INDEX}|[0-9_][A-Za-z0-9_]*)?)"
    r"|_(?P<subscript>\{(?:[^{}]|\{[^{}]*\})*\}|\([^()]*\)|\\[A-Za-z]+|[A-Z](?:[A-Za-z0-9']|_[0-9])*|[0-9]+|[a-z]+[0-9]*)"
)
_SPACE = re.compile(r"\s*")
_STRAYS = {
    "|": "a ket is not closed by '>'",
    "<": "bras are not states; write kets",
    "⟨": "bras are not states; write kets",
    "\ufffd": "bytes that are not UTF-8 (save the file as UTF-8)",
    "±": "± stands for two states; write + or -",
    "…": "some terms or numbers are left out; give them all",
    "∑": "a sum over an index is not read; write out its terms",
    "†": "† is not read; write the ket or the column itself",
    "'": "a prime is not read in a parameter; write a1 or a_p for a'",
}


class Token(NamedTuple):
    kind: str  # number, ket, name, symbol, subscript or end
    text: str
    position: int
    spaced: bool  # whether white space comes before it


def _name_tokens(word: str, position: int, spaced: bool) -> Iterator[Token]:
    if "{" in word:
        word = re.sub(r"[{}, ]", "", word)
    if word[0] in LETTERS:
        word = LETTERS[word[0]] + word[1:]
    elif word[0] == "\\":
        command, rest = re.split(r"(?<=[A-Za-z])(?![A-Za-z])", word[1:], maxsplit=1)
        if command in (*_COMMANDS, *FUNCTIONS, *_DERIVED):  # a digit after these is their argument, as in \sqrt2
            yield Token("symbol" if command in _COMMANDS else "name", _COMMANDS.get(command, command), position, spaced)
            yield from _tokenize_text(rest, position, closing=False)
            return
        command = command.removeprefix("var")
        if command.lower() not in (*GREEK.split(), "infty", "imath"):
            raise InputError(f"unknown LaTeX command {excerpt(word)}")
        word = ("i" if command == "imath" else command) + rest
    yield Token("name", word, position, spaced)


def _tokenize_text(text: str, offset: int = 0, closing: bool = True) -> Iterator[Token]:
    """Yield the tokens of normalised text, made on demand so that a limit stops the reading early."""
    end = 0
    while (start := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        match = _TOKEN.match(text, start)
        if match is None or match.lastgroup is None:
            character = "…" if text.startswith("..", start) else text[start]
            cause = _STRAYS.get(character, f"unexpected character {character!r}")
            raise InputError(f"{cause} at '{excerpt(text[start:], 20)}'")
        if match.lastgroup == "name":
            yield from _name_tokens(match[0], offset + start, start > end)
        else:
            word = match[match.lastgroup]
            yield Token(match.lastgroup, "^" if word == "**" else word, offset + start, start > end)
        end = match.end()
    if closing:
        yield Token("end", "", len(text), True)


# ------------------------------------------------------------
# The grammar of states and amplitudes. Text becomes a tree, and is never evaluated as code.
#
# ::
#
# whole = sum {"," sum} sum = tensor {("+" | "-") tensor} tensor = product {"⊗" product} product = signed {["*" | "/"]
# signed} signed = {"+" | "-"} atom ["^" (signed | "⊗" atom)] atom = number | name | (ket | "(" whole ")" | "{" whole "}" |
# "[" whole "]") [subscript] | function ["^" atom] (atom | angle) | "\sqrt[" sum "]" atom | "\frac" atom atom angle = {number
# | "pi"} name

_CLOSING = {"(": ")", "{": "}", "[": "]"}
_OPENINGS = (*_CLOSING, "√", "frac")
_PHASE = re.compile(r"-?[0-9]*\s*(?:π|\\pi\s*)?i")
_OVER_A_NUMBER = re.compile(r"/\s*[0-9.]+")
_MINUS_ONE = rational_node(-1)
_NUMERIC = re.compile(r"\s*[0-9]+(?:(?:\s*[,;]\s*|\s+)[0-9]+)*\s*(?:,\s*)?")


def parse_text(text: str) -> SyntaxNode:
    return parse_normalised(normalise_text(text))


def parse_normalised(text: str, declared: Collection[str] = ()) -> SyntaxNode:
    return _StateParser(text, declared).whole()


def numeric_label(text: str) -> Dims | None:
    """Return the labels of a ket that has only numbers in it, or None for any other."""
    if not _NUMERIC.fullmatch(text):
        return None
    text = text.strip()
    labels = text if text.isdigit() else re.findall("[0-9]+", text)
    check_parties(len(labels))
    if (digits := max(map(len, labels))) > 9:
        check_size(10 ** (min(digits, 1000) - 1))
    return tuple(map(int, labels))


def _derived_function(function: str, x: SyntaxNode) -> SyntaxNode:
    """Return the tree of a function such as cot or sinh, written by the few functions that the arithmetic knows."""
    if any(node.kind == "call" for node in walk_tree(x)):
        raise InputError(f"the argument of {function} must not hold another function")
    if function in ("cot", "sec", "csc"):
        top = call_node("cos", x) if function == "cot" else rational_node(1)
        return product_node(top, power_node(call_node("cos" if function == "sec" else "sin", x), -1))
    up, down = call_node("exp", x), call_node("exp", product_node(_MINUS_ONE, x))
    even, odd = sum_node(up, down), sum_node(up, product_node(_MINUS_ONE, down))
    return product_node(
        even if function == "cosh" else odd, power_node(even if function == "tanh" else rational_node(2), -1)
    )


def _transpose_lists(matrix: SyntaxNode) -> SyntaxNode:
    rows = [row.children for row in matrix.children if row.kind == "list"]
    if not rows:
        return SyntaxNode("list", True, matrix.children)
    if len(rows) < len(matrix.children) or len(set(map(len, rows))) > 1:
        raise InputError("ragged lists have no transpose")
    return SyntaxNode("list", True, tuple(SyntaxNode("list", True, column) for column in zip(*rows, strict=True)))


def _number_node(text: str) -> SyntaxNode:
    if text[-1] in "jJ":
        return product_node(_number_node(text[:-1]), name_node("I"))
    if len(text) > MAX_BITS * 0.3:
        raise LimitError(f"a number of {len(text):,} digits is past the limit of {MAX_BITS:,} bits")
    if text.isdigit():
        return rational_node(ZZ(text, 10))
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    shift = ZZ(exponent or "0", 10)
    if abs(shift) > MAX_EXPONENT:
        raise LimitError(f"the exponent of {excerpt(text)} is past the limit of {MAX_EXPONENT:,}")
    return SyntaxNode("decimal", ZZ(whole + fraction, 10) * QQ(10) ** (shift - len(fraction)))


class _StateParser:
    def __init__(self, text: str, declared: Collection[str]) -> None:
        self.text = text
        self.stream = _tokenize_text(text)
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

    def whole(self) -> SyntaxNode:
        node = self.group("")
        if self.next.kind != "end":
            raise self.error(f"unexpected '{excerpt(self.next.text)}'")
        return node

    def sum(self) -> SyntaxNode:
        terms = [self.tensor()]
        while self.next.kind == "symbol" and self.next.text in ("+", "-"):
            terms.append(self.tensor())
        return sum_node(*terms)

    def tensor(self) -> SyntaxNode:
        factors = [self.product()]
        while self.accept("⊗"):
            self.accept("^")  # as in ⊗³
            factors.append(self.product())
        return factors[0] if len(factors) == 1 else SyntaxNode("mul", "⊗", tuple(factors))

    def product(self) -> SyntaxNode:
        factors, divided = [self.signed()], False
        while True:
            token = self.next
            if token.kind == "symbol" and token.text in ("*", "/"):
                divided = self.take().text == "/"
                factors.append(power_node(self.signed(), -1) if divided else self.signed())
            elif token.kind in ("number", "ket", "name") or (token.kind == "symbol" and token.text in _OPENINGS):
                if token.kind == "number" and self.last.kind in ("number", "ket"):
                    hint = " (for a party's subscript write |0>_1)" if self.last.kind == "ket" and not token.spaced else ""
                    raise self.error(f"an operator is missing{hint}")
                factors.append(self.signed())
                if divided and not token.spaced and token.kind != "ket" and is_scalar_tree(factors[-1]):
                    where = excerpt(self.text[token.position :], 20)
                    raise ambiguity_error(f"a/bc, before '{where}',", "(a/b)*c", "a/(b*c)", "add parentheses")
                divided = False
            else:
                return product_node(*factors)

    def signed(self) -> SyntaxNode:
        negative = False
        while sign := self.accept("+", "-"):
            negative ^= sign == "-"
        node = self.atom()
        if self.accept("^"):
            self.descend()
            node = self.subscripted(self.raised(node))
            self.depth -= 1
        return product_node(_MINUS_ONE, node) if negative else node

    def raised(self, base: SyntaxNode) -> SyntaxNode:
        natural = base.kind == "name" and base.value in ("e", "E")
        if self.text.startswith(("*", "{*}"), self.next.position):
            raise self.error("a conjugate is not read; write its value, or name it as a parameter of its own")
        if self.accept("⊗"):
            return SyntaxNode("copies", None, (base, self.atom(subscript=False)))
        if opening := self.accept("(", "{"):
            copies = self.accept("⊗")
            exponent = self.sum()
            self.expect(_CLOSING[opening])
            if copies:
                return SyntaxNode("copies", None, (base, exponent))
        elif natural and _PHASE.match(self.text, self.next.position):
            exponent = self.angle("e^")
        else:
            exponent = self.signed()
        if exponent == name_node("T") and base.kind == "list":
            return _transpose_lists(base)
        if natural and names_in_tree(exponent):  # otherwise e is a parameter like any other letter
            return call_node("exp", exponent)
        return power_node(base, exponent)

    def subscripted(self, node: SyntaxNode) -> SyntaxNode:
        if self.next.kind != "subscript":
            return node
        if is_scalar_tree(node):
            raise self.error("a subscript names parties, so it must follow a ket or a bracket with kets")
        return SyntaxNode("mul", "_" + self.take().text, (node,))

    def atom(self, subscript: bool = True) -> SyntaxNode:
        token = self.take()
        if token.kind == "number":
            return _number_node(token.text)
        if token.kind == "ket":
            return self.subscripted(SyntaxNode("ket", numeric_label(token.text) or token.text))
        if token.kind == "name" and not self.is_function(token):
            if token.text.lower() in NOT_FINITE:
                raise InputError(f"an amplitude is not finite: {token.text} (NaN and infinity are not numbers of a state)")
            return name_node(token.text)
        self.descend()
        if token.kind == "symbol" and token.text in _CLOSING:
            node = self.subscripted(self.group(token.text)) if subscript else self.group(token.text)
        elif token.text == "frac":
            node = product_node(self.atom(), power_node(self.atom(), -1))
        elif token.text == "sqrt" and self.text[token.position] == "\\" and self.accept("["):
            index = self.sum()
            self.expect("]")
            node = power_node(self.atom(), power_node(index, -1))
        elif token.text in ("√", "sqrt"):
            node = call_node("sqrt", self.enclosed() or self.atom())
        elif token.kind == "name":
            node = self.call(token.text)
        else:
            raise self.error("expected a number, a name or a ket", token)
        self.depth -= 1
        return node

    def is_function(self, token: Token) -> bool:
        return token.text in FUNCTIONS or (token.text in _DERIVED and token.text not in self.declared)

    def enclosed(self) -> SyntaxNode | None:
        if not (opening := self.accept(*_CLOSING)):
            return None
        node = self.sum()
        self.expect(_CLOSING[opening])
        return node

    def call(self, function: str) -> SyntaxNode:
        exponent = (_MINUS_ONE if self.accept("-") else self.atom()) if self.accept("^") else None
        if exponent is not None and not (exponent.kind == "rational" and exponent.value > 0):
            subject = f"{function}^-1, or any power of {function} but a positive integer,"
            raise ambiguity_error(subject, "an inverse function", "a power of its value", f"write {function}(x)^k")
        argument = self.enclosed() or self.angle(function)
        node = _derived_function(function, argument) if function in _DERIVED else call_node(function, argument)
        return node if exponent is None else power_node(node, exponent)

    def in_angle(self, function: str) -> bool:
        """Return whether the next token is a name that could be part of an argument."""
        token = self.next
        if token.kind != "name" or self.is_function(token) or self.text.startswith("e^", token.position):
            return False
        return function in ("exp", "e^") or token.text not in ("i", "I")

    def angle(self, function: str) -> SyntaxNode:
        """Parse an argument without brackets, which ends with its parameter: ``2πt``, ``ωt`` or ``π/8``."""
        start = self.next
        if not (start.kind == "number" or self.in_angle(function) or start.text in ("frac", "-")):
            raise self.error(f"{function} needs an argument")
        factors = [self.signed()]
        while self.in_angle(function) or (self.last.kind == "number" and self.next.text == "(" and not self.next.spaced):
            token = self.next
            if token.spaced and token.text != "t" and names_in_tree(*factors) - {"i", "I"}:
                if names_in_tree(*factors) - set(CONSTANTS):
                    self.doubt(function, start, "outside its argument", "inside it")
                    break
                if names_in_tree(*factors) == {"pi"}:
                    self.doubt(function, start, "inside its argument", "outside it")
            factors.append(self.signed())
        if self.next.text == "/" and (over := _OVER_A_NUMBER.match(self.text, self.next.position)):
            if names_in_tree(*factors) - set(CONSTANTS):
                self.doubt(function, start, "inside its argument", "a divisor of its value", over[0])
            self.take()
            factors.append(power_node(self.atom(), -1))
        return product_node(*factors)

    def doubt(self, function: str, start: Token, taken: str, other: str, subject: str = "") -> None:
        written = excerpt(self.text[start.position : self.next.position].strip(), 20)
        warn_ambiguous(f"'{subject or self.next.text}' after '{function} {written}'", taken, other, "add parentheses")

    def group(self, opening: str) -> SyntaxNode:
        entries, listed = [self.sum()], False
        if opening == "{" and self.accept("over"):
            entries = [product_node(entries[0], power_node(self.sum(), -1))]
        while self.accept(","):
            listed = True
            if self.next.kind == "end" or self.next.text in _CLOSING.values():
                break
            entries.append(self.sum())
        if opening:
            self.expect(_CLOSING[opening])
        if listed and any(node.kind == "ket" for node in walk_tree(*entries)):
            raise InputError("a comma stands between kets; join the terms of one state by + or -, and write 0.5 for 0,5")
        if listed or (opening == "[" and (entries[0].kind == "list" or is_scalar_tree(entries[0]))):
            return SyntaxNode("list", opening != "[", tuple(entries))
        return entries[0]
