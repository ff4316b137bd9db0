"""What the source of some data says about it, in comments or otherwise."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from sage_entangle.aliases import Field, StateLike
from sage_entangle.limits import checked_dims, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.reading._grammar import LETTERS
from sage_entangle.reading.ambiguity import warn_ambiguous
from sage_entangle.reading.levels import natural_sort_key
from sage_entangle.tensors.fields import field_parameters
from sage_entangle.tensors.floats import Rounding
from sage_entangle.tensors.tensor import Naming

# ------------------------------------------------------------
# Data together with what its source says about it.


class AnnotatedInput(NamedTuple):
    """The data of a state, with what its source says about it. None stands for what the source leaves open."""

    data: StateLike
    dims: Dims | None = None  # in the order of the parties
    little_endian: bool | None = None
    density_matrix: bool | None = None
    naming: Naming | None = None
    rounding: Rounding | None = None
    notes: tuple[str, ...] = ()  # its comments and titles


# ------------------------------------------------------------
# Takes the comments out of text, and finds what they say about the state: its dims, its order, its parameters.

NumberedLine = tuple[int, str]

_MARKS = re.compile(r"[#%]|//|[/(]\*")
_BLOCK = re.compile(r"/\*((?:(?!/\*).)*?)\*/|\(\*(?!\))((?:(?!\(\*).)*?)\*\)", re.DOTALL)
_TO_THE_END = re.compile(
    r'(?:^"?|\s)#(?![A-Z/]+[0-9]?[!?]|N/A)(.*)'  # but #N/A and #REF! are cells of a spreadsheet
    r"|^\s*(?:%|//)(.*)"
    r"|\s%(\s*[^\W\d].*)"  # but 50 % is a number
    r"|(?<=[>⟩])\s+//(.*)"
    r"|\s//(?!\s*(?:sqrt|[A-Z]\w*(?:\[|\s*$)))(\s*[^\W\d].*)"  # but Julia divides by //, and Mathematica applies a function
)
_DIMS = re.compile(r"(?i)\bdims\s*[:=]?\s*[(\[]*([0-9]{1,9}(?:\s*[,x× ]\s*[0-9]{1,9})+)")
_LITTLE = re.compile(r"(?i)(?<!not )little.?endian(?!\W{0,4}(?:false|no|0)\b(?![,.]?[0-9]))")
_BIG = re.compile(r"(?i)(?<!not )big.?endian(?!\W{0,4}(?:false|no)\b)")
_ORDER_WORDS = re.compile(
    r"(?i)(?:qiskit|stim|reversed?|fortran|column.major)(?:'s)?\W(?:(?:qu)?bit\W)?(?:order|convention)"
    r"|order\W{1,4}(?:is )?(?:qiskit|reverse)|(?:qubit ?|q_?)0 (?:is |= )?(?:the )?(?:right|last|least.signif|LSB)"
    r"|(?:right.?most|least.significant)(?: (?:qu)?bit)? (?:is |= )?(?:qubit ?|q_?)0"
    r"|qubit count :"  # the heading of Qulacs, which is little-endian
)
_LISTS = re.compile(
    r"(?:q(?:ubit)?[_\[{]{0,2}[0-9]+[\]}]?[\s,;]{0,3}){2,}"
    r"|^(?:[A-F][\s,;]{1,3}){2,}(?=[a-zA-Z]{2})"
    r"|(?i:order(?:ing)?|basis|parties|qubits|wires)\s*[:=]\s*[(\[]?((?:\|?(?:[A-F]|[0-9]+)\b[>⟩]?[\s,;]{0,3}){2,})"
)


def split_comments(text: str) -> tuple[list[NumberedLine], list[NumberedLine]]:
    """Return the lines without their comments, and the comments, each with the number of its line."""
    lines, comments = re.split(r"\r\n|\r|\n", text), []
    if not _MARKS.search(text):
        return list(enumerate(lines, 1)), []
    # A block leaves its line breaks, so that the lines keep their numbers.
    inside: dict[int, str] = {}
    text, number, start = "\n".join(lines), 1, 0

    def blank(block: re.Match[str]) -> str:
        nonlocal number, start
        number, start = number + text.count("\n", start, block.start()), block.start()
        if _TO_THE_END.search(text[text.rfind("\n", 0, start) + 1 : start][-500:] + "x"):
            return block[0]  # inside another comment, it opens no block
        for k, line in enumerate((block[1] or block[2] or "").split("\n"), number):
            inside[k] = f"{inside.get(k, '')} {line}"
        return " " + "\n" * block[0].count("\n")

    kept = []
    for k, line in enumerate(_BLOCK.sub(blank, text).split("\n"), 1):
        comment = _TO_THE_END.search(line) if _MARKS.search(line) else None
        kept.append((k, line[: comment.start()] if comment else line))
        if comment or k in inside:
            comments.append((k, (inside.get(k, "") + (comment[comment.lastindex or 0] if comment else "")).strip(' #%"*/')))
    return kept, comments


def stated_dims(above: Sequence[str], below: Sequence[str], given: Dims | None) -> Dims | None:
    """Return the dims that the comments above the data state, or None.

    They count only if they agree and no comment below states any.
    """
    stated = {checked_dims(map(int, re.findall("[0-9]+", match[1]))) for note in above if (match := _DIMS.search(note))}
    if len(stated) < 2 and not any(map(_DIMS.search, below)):
        return next(iter(stated), None)
    if given is None:
        warn_ambiguous("each mention of dims", "a comment", "meant for some of the states", "write 'in 2x3' after them")
    return None


def say_little_endian(notes: Sequence[str]) -> bool:
    return any(map(_LITTLE.search, notes)) and not any(map(_BIG.search, notes))


def is_unsorted(names: Sequence[str]) -> bool:
    """Return whether the names are distinct and not in their natural order."""
    return len(set(names)) == len(names) and list(names) != sorted(names, key=natural_sort_key)


def lists_another_order(note: str) -> bool:
    """Return whether parties, or basis states, are listed in an order that is not ours, as in ``q1 q0``."""
    return any(is_unsorted(re.findall(r"[A-F]|[0-9]+", match[1] or match[0])) for match in _LISTS.finditer(note))


def _may_give_an_order(note: str) -> bool:
    return bool(_LITTLE.search(note) or _ORDER_WORDS.search(note) or lists_another_order(note))


def relevant_notes(notes: Sequence[str]) -> tuple[str, ...]:
    """Return the notes that ``warn_of_unused_notes`` needs. Every state of a file is held against them, so they are few."""
    orders = [note for note in notes if _BIG.search(note) or _may_give_an_order(note)]
    return tuple(dict.fromkeys([*orders[:20], *[note for note in notes if "=" in note][:20]]))


def warn_of_unused_notes(notes: Sequence[str], field: Field, reordered: bool) -> None:
    """Warn of notes that seem to give an order or a value which the reading has not followed."""
    settled = reordered or (any(map(_BIG.search, notes)) and not any(map(_LITTLE.search, notes)))
    for note in notes:
        subject = f"'{excerpt(note)}'"
        if not settled and _may_give_an_order(note):
            choice = "put the comment 'little-endian' or 'big-endian' first, and no other, or write out the kets"
            warn_ambiguous(subject, "a remark", "the order of the parties or amplitudes", choice)
            settled = True
        for word in re.findall(r"\b(\w+)\s*:?=", note):
            if (name := LETTERS.get(word, word)) in field_parameters(field):
                warn_ambiguous(subject, "a remark", f"the value of {name}", f"end the state with 'where {name} = ...'")
