"""The lines of a table: its cells, and what its headings say about its columns."""

import csv
import re
from itertools import zip_longest
from typing import NamedTuple

from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt
from sage_entangle.reading.ambiguity import ambiguity_error, warn_ambiguous
from sage_entangle.reading.comments import NumberedLine
from sage_entangle.reading.dialects.lists import REAL, join_complex_parts
from sage_entangle.reading.dialects.signs import normalise_text
from sage_entangle.tensors.functions import is_plain_name, is_reserved

# ------------------------------------------------------------
# What the words above a table say about its columns.

_ROLES = {
    "probability": r"prob|probs|probability|probabilities|population|squared",
    "count": r"counts?|shots",
    "phase": r"phases?|angles?|arg|argument|theta|θ",
    "magnitude": r"abs|absolute|mod|modulus|mag|magnitudes?",
    "imaginary": r"im|imag|imaginary",
    "real": r"re|real",
    "amplitude": r"amps?|amplitudes?|coeffs?|coef|coefficients?|values?",
    "index": r"index|indices|idx|unnamed|position",
    "label": r"labels?|basis|ket|state|bits|bitstring",
}
_TITLE_WORDS = re.compile(r"(?i)state|vector|bell|ghz|qubit|qutrit|psi|data|run|test|result|example|sample|dims|endian|:")
_NUMBERS = ("amplitude", "real", "imaginary", "magnitude", "phase", "probability")


def _column_role(heading: str) -> str:
    """Return what a heading says that its column holds, such as ``real`` or ``phase``; empty if it says nothing known."""
    if not heading:  # as pandas leaves it
        return "index"
    if bars := re.fullmatch(r"\|[^|]+\|(\^2|²|\*\*2)?", heading):
        return "probability" if bars[1] else "magnitude"
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())
    return next((name for name, pattern in _ROLES.items() if any(re.fullmatch(pattern, word) for word in words)), "")


def column_roles(header: list[str]) -> list[str]:
    """Return the role of each column, where ``r`` and ``phi`` side by side count as magnitude and phase."""
    found = list(map(_column_role, header))
    if {"magnitude", "amplitude"} & set(found) or "r" in header:  # these letters mean something only side by side
        polar = {"r": "magnitude", "phi": "phase", "φ": "phase"}
        guessed = [polar.get(cell, known) for cell, known in zip(header, found, strict=True)]
        return guessed if "phase" in guessed else found
    return found


def holds_amplitudes(header: list[str]) -> bool:
    return any(found in _NUMBERS for found in column_roles(header))


def _column_keywords(text: str) -> list[str]:
    """Return the words of a sentence that name columns, each with what follows it, such as a unit."""
    found: list[str] = []
    for word in re.findall(r"[^\s,;:]+", text):
        if _column_role(word) and word.lower() != "state" and not (found and _column_role(found[-1]) == _column_role(word)):
            found.append(word)
        elif found:
            found[-1] += f" {word}"
    parted = {"real", "magnitude"} & set(map(_column_role, found))
    return [word for word in found if not (parted and _column_role(word) == "amplitude")]


def _is_list_of_names(words: list[str]) -> bool:
    """Return whether each word is known, or is a letter such as ``k`` or ``q0``."""
    return all(
        found or re.fullmatch(r"[^\W\d]_?[0-9]*", word) for word, found in zip(words, column_roles(words), strict=True)
    )


def names_columns(text: str, width: int) -> bool:
    """Return whether a title or a comment lists the columns of a table."""
    if len(words := re.split(r"[,\s]+", text)) == width and _is_list_of_names(words):
        return True
    found = set(map(_column_role, _column_keywords(text)))
    return len(found) > 1 and bool(found & {"real", "phase", "index"})


def header_of(heading: list[str], comments: list[str], width: int, delimiter: str) -> list[str]:
    """Return a name for each column, from the heading row or else from a comment above the table; or no names."""
    if len(heading) == width:
        return heading
    if len(heading) > width and delimiter != " " and all(column_roles(heading)):  # the last columns are empty
        return heading[:width]
    texts = ([" ".join(heading)] if heading else []) + comments[::-1]
    for text in texts:
        for cells in (text.split(delimiter), re.split(r"\s*[,;\t]\s*", text), text.split()):
            cells = [cell.strip() for cell in cells]
            if (
                len(cells) == width
                and (holds_amplitudes(cells) if width > 1 else len(text.split()) == 1)
                and _is_list_of_names(cells)
            ):
                return cells
        if len(words := _column_keywords(text)) == width > 1 and holds_amplitudes(words):
            return words
    if width > 1 and texts:
        cells = texts[0].replace(delimiter, " ").split()
        if len(cells) == width and not _TITLE_WORDS.search(texts[0]):
            return cells
        for text in texts:
            said = set(map(_column_role, text.split()))
            if said & {"magnitude", "phase", "probability", "index"} and "real" not in said:
                choice = "put one word over each column, such as 'real imaginary' or 'magnitude phase'"
                warn_ambiguous(f"'{excerpt(text)}'", "a title", "the names of the columns", choice)
    elif texts and "probability" in (said := set(map(_column_role, texts[0].split()))) and "amplitude" not in said:
        warn_ambiguous("the column", "amplitudes", f"what '{excerpt(texts[0])}' says", "head it 'amplitude'")
    return []


# ------------------------------------------------------------
# Cuts the lines of a table into cells, and tells its headings from its data.

KET = re.compile(r"\|(?![^>]*(?:[Pp][sh]i|[ψφΨΦ]))[^|>]{1,99}>")
_LETTERED = re.compile(r"[HVDARL]{2,}|[ud]{2,}|[gef]{2,}|[↑↓]{2,}|(?=.*[-+].*)[-+0]{2,}")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+(,[0-9]+([eE][-+]?[0-9]+)?)?")


class TableRow(NamedTuple):
    number: int  # of its line; 0 if it has none
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def error(self, error: InputError) -> InputError:
        return type(error)(f"line {self.number}: {error}") if self.number else error


def is_heading(text: str) -> bool:
    """Return whether text is words, rather than a state or an amplitude, however badly written."""
    text = normalise_text(text)
    if KET.search(text) or re.search(r"⊗|[\[{]\s*[-+0-9.]", text) or re.fullmatch(r"[-+]?[0-9.]\S*", text):
        return False
    words = [word for word in re.findall(r"(?<![\\\w])[^\W\d_]{2,}|(?<=[\d_])[^\W\d_]{2,}", text) if not is_reserved(word)]
    return any(not is_plain_name(word) or word.lower() == "psi" for word in words)


def are_labels(cells: list[str]) -> bool:
    """Return whether the cells look like the labels of basis states, rather than like numbers."""
    if all(KET.fullmatch(normalise_text(cell)) for cell in cells):
        return True
    if len(set(map(len, cells))) > 1:
        return False
    if all(_LETTERED.fullmatch(cell) or not cell.strip("0") for cell in cells) and any(
        re.search("[^-0]|--|0-", c) for c in cells
    ):
        return True
    return all(re.fullmatch("[0-9]{2,}", cell) for cell in cells) and any(cell[0] == "0" for cell in cells)


def split_cells(lines: list[NumberedLine]) -> tuple[list[TableRow], str]:
    """Cut lines into rows of cells, without empty rows and outer empty columns; return the rows and the delimiter."""
    # A complex number as C++, Fortran and Octave write it.
    pair = rf"\(\s*([-+]?{REAL}),\s*\+?(-?{REAL})\)"
    lines = [
        (number, join_complex_parts(re.sub(r"(?<=[0-9.])\+-", "-", re.sub(pair, r"(\1+\2j)", text))))
        for number, text in lines
    ]
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0][1]):
        lines, delimiter = lines[1:], declared[1]
    else:
        data = "\n".join(re.sub(r'"[^"]*"', "0", text) for _, text in lines[-2:] if not is_heading(text) or len(lines) < 3)
        data = data or lines[-1][1]
        delimiter = next((d for d in "\t;," if d in data), " " if re.search(r"[\d>⟩)j] +[-+(]?[\d.]", data) else ",")
    rows = []
    for number, text in lines:
        if delimiter == "," and '"' not in text:
            cells = re.split(r",(?![^|>⟩]*[>⟩])", text)  # a comma inside a ket separates no cells
        else:
            try:
                cells = next(csv.reader([text.strip(" ")], delimiter=delimiter, skipinitialspace=True, strict=True))
            except csv.Error as error:
                raise InputError(f"line {number}: {error}") from None
        cells = [cell.strip().removeprefix("'").removesuffix("'") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(TableRow(number, cells))
    while rows and not any(row.cells[0] for row in rows if len(row.cells) > 1 or not is_heading(row.cells[0])):
        if all(len(row.cells) == 1 for row in rows):
            break
        rows = [TableRow(row.number, row.cells if row.cells[0] else row.cells[1:]) for row in rows]
    return rows, delimiter


def _starts_with_names(rows: list[TableRow]) -> bool:
    """Return whether the first row is names such as ``c0, c1`` above plain numbers, rather than parameters."""
    named = all(re.fullmatch(r"[^\W\d]\w*", cell) and not is_reserved(cell) for cell in rows[0].cells)
    numeric = len(rows) > 1 and not any(re.search(r"[a-df-hk-z]", cell) for row in rows[1:] for cell in row.cells)
    return named and numeric and len(rows[0].cells) > 1


def is_headed_row(lines: list[str]) -> bool:
    """Return whether the lines are rows of amplitudes under their labels, or one row under names."""
    rows = [TableRow(0, re.split(r",\s*|\s+", line)) for line in lines]
    if len(rows) < 2 or len(rows[0].cells) < 2 or KET.search(lines[1]):
        return False
    return are_labels(rows[0].cells) or (len(rows) == 2 and _starts_with_names(rows))


def _is_units(cells: list[str]) -> bool:
    return all(
        re.fullmatch(r"[(\[]?(?:-|1|a\.? ?u\.?|rad(?:ians?)?|deg(?:rees?)?|°|units?|n/a|)[)\]]?", cell) for cell in cells
    )


def split_headings(rows: list[TableRow]) -> tuple[list[str], list[TableRow]]:
    """Return the row that names the columns, or else the last heading row; and the rows of data."""
    header: list[str] = []
    while rows:
        cells, even = rows[0].cells, len(rows[0].cells) == len(rows[-1].cells)
        if len(header) == len(rows[-1].cells) and holds_amplitudes(header) and all(column_roles(header)[1:]):
            if len(header) > 1 and _is_units(cells) and any(re.search("[-a-z°]", cell) for cell in cells):
                header, rows = (
                    [f"{name} {unit}".strip() for name, unit in zip_longest(header, cells, fillvalue="")],
                    rows[1:],
                )
                break
            if len(header) > 1 or header[0].lower() in ("amplitude", "real", "re"):
                break  # only data can follow, and a mistake in it must not pass for a heading
        if len(cells) > 1 and are_labels(cells) and not are_labels(rows[-1].cells[:1]):
            break
        title = (is_heading(cells[0]) or holds_amplitudes(cells)) and not (even and KET.search("".join(cells)))
        if title and even and any(re.fullmatch(r"[-+]?[0-9.,]+", cell) for cell in cells):
            break  # a row of data with a mistake
        if not (title or (not cells[0] and len(rows) > 1) or _starts_with_names(rows)):
            break
        header, rows = cells, rows[1:]
    if not rows:
        raise InputError("the file has headings but no amplitudes")
    return header, rows


def has_decimal_commas(header: list[str], rows: list[TableRow]) -> bool:
    """Return whether the commas of these rows are decimal commas."""
    texts = [",".join(row.cells) for row in rows]
    if (
        not all(map(_DECIMAL_COMMA.fullmatch, texts))
        or len(rows) == 1
        or (len(header) == 2 and any(map(_column_role, header)))
    ):
        return False
    pairs = [row.cells for row in rows if len(row.cells) == 2]
    if not pairs or any(re.match("0[0-9]", whole) for whole, _ in pairs):
        return False
    if any(whole == "-0" or re.match("0[0-9]", part) for whole, part in pairs):
        return True
    if abs(sum(float(text.replace(",", ".")) ** 2 for text in texts) - 1) < 0.002:
        return True
    if len(pairs) == len(rows) and all(len(part) == 1 for _, part in pairs) and any(whole != "0" for whole, _ in pairs):
        return False
    if len(header) == 1 and _column_role(header[0]) == "amplitude":
        return True
    number, text = next((row.number, text) for row, text in zip(rows, texts, strict=True) if "," in text)
    raise ambiguity_error(
        f"line {number}: '{text}'", "a decimal", "two columns", "add the header 'amplitude' or 'real,imaginary'"
    )
