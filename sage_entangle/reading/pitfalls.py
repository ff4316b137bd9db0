"""Notation that would be misread, and the true cause where text is not one state at all."""

import re
from collections.abc import Collection
from itertools import pairwise

from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt
from sage_entangle.reading._grammar import LETTERS
from sage_entangle.reading.ambiguity import warn_ambiguous
from sage_entangle.reading.dialects.lists import split_outside_brackets
from sage_entangle.reading.tree import SyntaxNode, name_node, names_in_tree, product_node, rational_node, rewrite_tree
from sage_entangle.tensors.functions import CONSTANTS, SPELLINGS, is_plain_name, lookalikes

# ------------------------------------------------------------
# Notation that the grammar would take for parameters and products, though its author may have meant something else.

_LETTER = rf"(?:(?<![A-Za-z\\])[A-Za-z]|[{''.join(LETTERS)}]|\\(?:alpha|beta|gamma|lambda|psi|phi))"
_BETWEEN = re.compile(r">[)\]]*\s*(?:([A-Za-z][0-9']?)\s*[(|]|\(([xXo])\)|(?<=\s)([xXo])\s)")
_APPLIED = re.compile(rf"({_LETTER})\((?:[0-9]+|{_LETTER})(?:,\s*\w+)*\)")
_NUMBERED = re.compile(r"(?<=[>)\]}])(\s*[,.;]\s*|\s+)\(([0-9]+(?:\.[0-9]+)?[a-z]?)\)$")

_UNRAISED = (rational_node(-1), rational_node((1, 2)))  # the exponents that / and sqrt stand for


def clean_ket_text(text: str, declared: Collection[str]) -> str:
    """Return the text of a state with ``c[1]`` as ``c_1`` and without the number of its equation; warn of doubtful
    notation.
    """
    if "[" in text:
        text = re.sub(rf"({_LETTER}|(?<=[A-Za-z])(?<!\\sqr)[A-Za-z])\[\[?([0-9][0-9, ]*)\]\]?", r"\1_{\2} ", text)
    if ">^" in text:  # parties as superscripts
        text = re.sub(r"(?<=>)\^(?:\{\(([0-9]+)\)\}|\{([A-Z]+)\}|([A-Z]))", r"_{\1\2\3}", text)
    if power := re.search(r"(?<=[>)])⊗([2-9])(?= ?[|(])", text):
        warn_ambiguous(
            f"'{power[0]}'", f"a factor {power[1]}", "a tensor power", f"write ^{power[0]}, or put a space after ⊗"
        )
    if numbered := _NUMBERED.search(text[-40:]):
        if numbered[1].strip():
            return text[: -len(numbered[0])]
        warn_ambiguous(f"({numbered[2]}) at the end", "a factor", "the number of an equation", "delete it, or write *")
    for match in _BETWEEN.finditer(text):
        name = match[1] or match[2] or match[3]
        if name not in (*CONSTANTS, *declared):
            other = "a sign for ⊗" if name in "xXo" else f"the subscript of a party, as in |0>_{name}"
            warn_ambiguous(
                f"'{name}' between two kets", "a parameter", other, f"write that, or end with 'for generic {name}'"
            )
            break
    for match in _APPLIED.finditer(text) if "(" in text else ():
        if match[1] not in (*CONSTANTS, "π", *declared):
            other = "one parameter, or the value of a function"
            warn_ambiguous(f"'{excerpt(match[0])}'", "a product", other, "write it with * or as one name, such as c_1")
            break
    if padded := re.search(r"\|(?= *[0-9]+[,; ]+[0-9])[0-9,; ]*(?<![0-9])(0[0-9]+)[0-9,; ]*>", text):
        subject = f"{padded[1]} in {excerpt(padded[0])}"
        warn_ambiguous(subject, "one label", "a label for each digit", "leave out the leading zeros, or the separators")
    return text


def split_phase_names(root: SyntaxNode, declared: Collection[str]) -> SyntaxNode:
    """Return the tree with names such as ``it`` and ``ikx`` inside an exponential read as products."""

    def product(node: SyntaxNode) -> SyntaxNode | None:
        if node.kind != "name" or node.value in declared or is_plain_name(node.value):
            return None
        word = node.value
        pieces = [word[0], word[1:]] if is_plain_name(word[1:]) else ["pi", "i"] if word == "pii" else list(word)
        if "i" in pieces and (len(pieces) == 2 or (word.isalpha() and len(word) == 3)):
            return product_node(*map(name_node, pieces))
        return None

    return rewrite_tree(root, lambda x: rewrite_tree(x, product) if x.kind == "call" and x.value == "exp" else None)


def warn_of_lookalikes(root: SyntaxNode, known: Collection[str]) -> None:
    """Warn of parameters that could be meant as numbers, except the ``known`` names, which a clause or the field accounts
    for.
    """
    bare, raised, pending = set(), set(), [root]
    while pending:
        node = pending.pop()
        if node.kind == "call":  # in cos(ωt), ω is a frequency
            bare |= names_in_tree(node) & set(SPELLINGS)
            continue
        if node.kind == "name":
            bare.add(node.value)
        elif node.kind == "power" and node.children[0].kind == "name" and node.children[1] not in _UNRAISED:
            raised.add(node.children[0].value)
        pending.extend(node.children)
    for name, number in lookalikes(bare - set(CONSTANTS), raised).items():
        if name not in known:
            choice = f"end with 'where {name} = {number}' or with 'for generic {name}'"
            warn_ambiguous(f"'{name}'", "a generic parameter", f"the number {number}", choice)


# ------------------------------------------------------------
# The true cause, where text fails because it is not one state at all: a name, several states, or a strange printout.

# The names in sage_entangle.states, which the readers cannot import.
CATALOG = (
    "AME Bell Dicke GHZ HiguchiSudbery Verstraete W YeoChua antisymmetric bosons cluster fermions graph_state "
    "hypergraph_state matrix_multiplication stabilizer"
)
_NAME = re.compile(
    rf"(?i)\s*(?:the |states\.|\|)?({CATALOG.replace(' ', '|')})(?:[_ ]?[0-9]{{1,2}}|\([^|]*\))?(?:[>⟩]|[ _]state)?\s*"
)
_CALL = re.compile(r"\s*([A-Za-z][\w.]{2,})[(\[](?!\s*\|)")
_FORMULA = re.compile(r"(?i)(?:\w+\.)?(?:sqrt|exp|cos|sin|tan)h?|Ket|Complex|Rational|Subscript")
_REPORT = re.compile(r"(?i)^\s*(?:<\w+ [^|]*$|\[1\] [-0-9])|[a-z>⟩] ?:(?!=)|[a-z] \| [a-z]+ \| ")
_BREAK = r"(?:[\n\r\v]|(?<=[>)\]}]);| and | or )(?![^|\n]{0,40}>)"
_VECTOR = re.compile(r"\|[^|>]*>|⊗|[\[{(][^|()]*,|(?<![\w\\])\[")
_KET = re.compile(r"\|[^|>]*>")
_ONE_A_LINE = "give one of them, or join them by + or ⊗; load_states reads a file with one state a line"


def explain_text_error(text: str, error: InputError) -> InputError:
    """Return the error to raise for text that could not be read: its true cause if one is seen, and else ``error``."""
    if named := _NAME.fullmatch(text):
        name = next(name for name in CATALOG.split() if name.lower() == named[1].lower())
        return InputError(f"'{excerpt(text)}' names a state, and is not its text; use states.{name}(...) of the catalog")
    call = _CALL.match(text)
    strange = call and not (_FORMULA.fullmatch(call[1]) or is_plain_name(call[1]) or "for generic" in text)
    if type(error) is InputError and (strange or _REPORT.search(text[:2000])):
        return InputError(
            f"'{excerpt(text, 30)}' looks like a printout that is of no known kind, or cut short; give its amplitudes "
            "as a list, such as [0.6, 0, 0, 0.8j], or as kets, such as 0.6|00> + 0.8i|11>"
        )
    return error


def several_states_error(second: str) -> InputError:
    return InputError(f"the text seems to hold several states, the second from '{excerpt(second, 20)}' on; {_ONE_A_LINE}")


def check_one_state(text: str) -> None:
    """Raise if normalised text holds several states.

    Rows, such as those of ``align``, are one state only if an operator joins them.
    """
    if not re.search(_BREAK, text):
        return
    pieces = [""]
    for piece in split_outside_brackets(text, _BREAK):
        pieces[-1] += piece
        if _VECTOR.search(piece):  # a row without a vector goes with the next
            pieces.append("")
    for rows in pairwise(pieces[:-1]):
        if rows[0][-1] in "-+*/^⊗=∝≈":
            continue
        if rows[1][0] not in "-+*/^_⊗=∝≈" and not (rows[0][-1] == "," and "|" not in text):
            raise several_states_error(rows[1])
        # A sum that is written out does not repeat its kets.
        written_out = not any(re.search(r">[\s)]*[(|⊗^]", row) for row in rows) and "_" not in text
        if rows[1][0] == "-" and written_out and set(_KET.findall(rows[0])) & set(_KET.findall(rows[1])):
            warn_ambiguous(f"the row '{excerpt(rows[1], 20)}'", "more terms", "a state of its own", "write one row")
