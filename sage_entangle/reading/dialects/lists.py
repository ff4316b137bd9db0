"""Lists with spaces, semicolons or line breaks between their entries, as lists in braces with commas."""

import re

from sage_entangle.errors import InputError
from sage_entangle.reading.ambiguity import warn_ambiguous
from sage_entangle.tensors.functions import FUNCTIONS

REAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_COMPLEX = re.compile(rf"[-+]?{REAL}[-+]{REAL}[ij]")
_PART = rf"{REAL}(?:/[0-9]+)?(?:\*?[ijI])?"
_NUMBER = re.compile(rf"\(?[-+]?{_PART}(?:[-+]{_PART})?\)?|[-+]?(?i:nan|inf)\S*")
_PADDING = re.compile(rf"(?<=[0-9.]) +(?=[-+]{REAL}j)")
_INNERMOST = re.compile(r"(?<![A-Za-z_])\[([^\[\]|⊗]*)\]('|\.')?")


def is_number_text(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word))


def join_complex_parts(text: str) -> str:
    """Return the text without the spaces inside complex numbers.

    As in MATLAB, ``1 - 2i`` is one number and ``1 -2i`` is two.
    """
    text = re.sub(rf"(?<=[0-9.]) +([-+]) +({_PART})(?: (?=I\b))?(?=(?<=[ijI])|I\b)", r"\1\2", text)
    if "j" in text and _COMPLEX.search(text):
        # NumPy pads a real part with spaces, but never the longest one, and it gives every entry both parts.
        joined = _PADDING.sub("", text)
        if all(
            _COMPLEX.fullmatch(word)
            for word in re.findall(r"[^\s\[\],]*[0-9][^\s\[\],]*", joined)
            if "j" in word or "." in word
        ):
            return joined
    return text


def split_outside_brackets(text: str, separators: str) -> list[str]:
    """Return the pieces between those separators that stand outside all brackets."""
    pieces, depth, start = [], 0, 0
    for match in re.finditer(rf"[(\[{{]|[)\]}}]|{separators}", text):
        depth += (match[0] in ("(", "[", "{")) - (match[0] in (")", "]", "}"))
        if depth == 0 and match[0] not in (")", "]", "}"):
            pieces.append(text[start : match.start()])
            start = match.end()
    return [piece.strip() for piece in (*pieces, text[start:]) if piece.strip()]


def row_entries(row: str) -> list[str]:
    """Split one row of a list into its entries, at commas or else at spaces."""
    if len(cells := split_outside_brackets(row, ",")) > 1:
        return cells
    row = re.sub(r"\s+", " ", row)
    row = re.sub(r" ?([*/^]) ?| ?([-+]) ", r"\1\2", row)
    return split_outside_brackets(re.sub(rf"\b({'|'.join(FUNCTIONS)}) +([^\s(]+)", r"\1(\2)", row), r"\s+")


def braced_list(rows: list[list[str]]) -> str:
    """Return rows of entries as text in braces: a row or a column as a flat list, and anything else as a list of rows."""
    if len(rows) == 1 or all(len(row) == 1 for row in rows):
        return "{" + "".join(f"{x}," for row in rows for x in row) + "}"
    return "{" + ",".join(braced_list([row]) for row in rows) + "}"


def _conjugate_text(text: str) -> str:
    if re.search(r"[a-df-hk-zA-DF-HJ-Z]|sqrt\(-|\^", re.sub(r"sqrt\((?!-)|exp|cos|sin|pi", "", text)):
        raise InputError("' conjugates, which needs numbers; write .' for the plain transpose")
    return re.sub(rf"(?<![A-Za-z0-9.])({REAL})?[ijI]\b", lambda m: f"(-{m[1] or 1}j)", text)


def _rewrite_brackets(match: re.Match[str], among_kets: bool) -> str:
    rows = [row_entries(row) for row in split_outside_brackets(match[1], ";")]
    listed = match[2] or ";" in match[1] or (rows and len(rows[0]) > 1 and "," not in match[1])
    if not listed or (among_kets and not all(is_number_text(x) for row in rows for x in row) and ";" not in match[1]):
        return match[0]
    if match[2] and len(set(map(len, rows))) == 1:
        rows = list(map(list, zip(*rows, strict=True)))
    return _conjugate_text(braced_list(rows)) if match[2] == "'" else braced_list(rows)


def _rewrite_parentheses(match: re.Match[str]) -> str:
    words = row_entries(match[1])
    listed = all(map(is_number_text, words)) and any(word[0] not in "+-" for word in words[1:])
    return braced_list([words]) if listed else match[0]


def _rewrite_bare_rows(text: str, shaped: bool) -> str:
    rows = [row.split() for row in re.split(r"[;\n]", text) if row.strip()]
    words = [word for row in rows for word in row]
    if len(words) < 2 or not all(map(is_number_text, words)):
        return text
    if len(rows) > 1 and len(rows[0]) > 1 and len(set(map(len, rows))) == 1 and len(words) > 4:
        if shaped or ";" in text:
            return braced_list(rows)
        block = f"a block of {len(rows)} rows of {len(rows[0])} numbers"
        warn_ambiguous(block, "one flat list", "a matrix, or columns of a table", "pass dims, or add brackets")
    return braced_list([words])


def with_commas(text: str, shaped: bool) -> str:
    """Rewrite lists that lack commas as lists in braces.

    ``shaped`` says that the caller knows the format, so that bare rows of numbers may stay rows.
    """
    among_kets = "|" in text
    if among_kets and "[" not in text:
        return text
    if not among_kets:
        text = join_complex_parts(text)
        if "[" not in text and "," not in text:
            text = _rewrite_bare_rows(text, shaped)
        text = re.sub(r"(?<![A-Za-z])\(([-+0-9.eij/ ]+)\)", _rewrite_parentheses, text) if " " in text else text
    nested = not among_kets and "," not in text and re.search(r"\[\s*\[", text)
    text = _INNERMOST.sub(lambda match: _rewrite_brackets(match, among_kets), text)
    return re.sub(r"(?<=[\]}])\s+(?=[\[{])", ",", text) if nested else text
