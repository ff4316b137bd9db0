"""The true cause, where text fails because it is not one state at all: a name, several states, or a strange printout."""

import re
from itertools import pairwise

from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt
from sage_entangle.readers import ambiguity
from sage_entangle.readers.dialects.lists import separated
from sage_entangle.tensors.names import is_plain_name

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


def explained(text: str, error: InputError) -> InputError:
    """The error to raise for text that could not be read."""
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


def several(second: str) -> InputError:
    return InputError(f"the text seems to hold several states, the second from '{excerpt(second, 20)}' on; {_ONE_A_LINE}")


def check_one_state(text: str) -> None:
    """Rows of normalised text, such as those of ``align``, are one state only if an operator joins them."""
    if not re.search(_BREAK, text):
        return
    pieces = [""]
    for piece in separated(text, _BREAK):
        pieces[-1] += piece
        if _VECTOR.search(piece):  # a row without a vector goes with the next
            pieces.append("")
    for rows in pairwise(pieces[:-1]):
        if rows[0][-1] in "-+*/^⊗=∝≈":
            continue
        if rows[1][0] not in "-+*/^_⊗=∝≈" and not (rows[0][-1] == "," and "|" not in text):
            raise several(rows[1])
        # A sum that is written out does not repeat its kets.
        written_out = not any(re.search(r">[\s)]*[(|⊗^]", row) for row in rows) and "_" not in text
        if rows[1][0] == "-" and written_out and set(_KET.findall(rows[0])) & set(_KET.findall(rows[1])):
            ambiguity.warn(f"the row '{excerpt(rows[1], 20)}'", "more terms", "a state of its own", "write one row")
