"""Splits a file into entries, each the data of one state. One bad entry spoils no other."""

import codecs
import itertools
import os
import re
from functools import partial
from pathlib import Path
from typing import IO, Any

from sage_entangle.aliases import FilePath, StateLike
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims
from sage_entangle.native.plans import Dims
from sage_entangle.reading.ambiguity import warn_ambiguous
from sage_entangle.reading.arrays import is_nested, shape_of
from sage_entangle.reading.circuits import is_qasm
from sage_entangle.reading.comments import (
    AnnotatedInput,
    NumberedLine,
    relevant_notes,
    say_little_endian,
    split_comments,
    stated_dims,
)
from sage_entangle.reading.dialects.lists import is_number_text, join_complex_parts
from sage_entangle.reading.dialects.programs import opens_printout
from sage_entangle.reading.dialects.signs import normalise_text
from sage_entangle.reading.files.rows import KET, TableRow, are_labels, is_headed_row, is_heading, names_columns
from sage_entangle.reading.files.tables import numbers_after_prefix, read_table, warn_of_density_matrix, whole_number
from sage_entangle.reading.files.variables import (
    NUMPY,
    STATE_NAME,
    FileEntry,
    FileVariable,
    check_bytes,
    constant_entry,
    mat_entries,
    npy_entries,
    npz_entries,
    variable_entries,
)
from sage_entangle.reading.saved import parse_json, state_records, tensor_from_record

# ------------------------------------------------------------
# Joins the lines of a text file into states: one a line, but for formulas and printouts that run on.

_GOES_ON = re.compile(r"[+*/⊗=∝≈)\]}]|(?:where|with|over|in|for generic)\s")
_UNFINISHED = re.compile(r"(?:[-+*/⊗=∝≈]|\b(?:where|with|and))$")
_PRINTED = re.compile(r"-|[0-9.…][^|]*$|NaN|Inf|Columns? [0-9]|Qobj data|qubits:|output vector:|phase:")
_NAMED = re.compile(r"(?:\|[^|>]*>\S*|\\?[^\W\d]\S*)\s*(?::?=|[∝≈])")
_DEFINITION = re.compile(r"\\?[^\W\d]\S*\s*=[^|\[]*$")


def _bracket_balance(line: str) -> int:
    opened = line.count("(") + line.count("[") + line.count("{") + line.count("\\begin{")
    return opened - line.count(")") - line.count("]") - line.count("}") - line.count("\\end{")


def _is_layout_line(line: str) -> bool:
    """Return whether a line only opens or closes a display, or underlines a title."""
    display = r"\\(?:begin|end)\{(?![A-Za-z]*matrix|array)[A-Za-z]+\*?\}|\\label\{[^{}]*\}|\\[\[\]]|\$\$|[-=*_]{3,}"
    return bool(re.fullmatch(rf"(?:\s*(?:{display}))+\s*", line))


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _minus_goes_on(state: list[NumberedLine], line: NumberedLine, text: str, wrapped: bool) -> bool:
    """Return whether a line that starts with a minus sign is more terms of the state.

    ``wrapped`` says that the file may be one formula.
    """
    first, previous = normalise_text(state[0][1]), state[-1][1]
    if not KET.search(first + normalise_text(previous)) and "[" not in first and "⊗" not in first:
        return False
    aligned = previous.rstrip().endswith("\\\\") or line[1].lstrip().startswith("&")
    if aligned or _indent(line[1]) > _indent(state[0][1]) + (first[:1] == "-" and text[1:2] != " ") or _NAMED.match(first):
        return True
    if not (wrapped or text[1:2] == " "):
        return False
    before, own = set(KET.findall(normalise_text(previous))), set(KET.findall(text))
    if before & own or len({len(ket) for ket in before | own}) > 1:  # a formula does not repeat its kets
        return False
    if (text[1:2] == " " and not first.startswith("- ")) or len(state) > 1 or first[:1] == "+":
        return True
    choice = "indent it to go on, or put it in parentheses"
    warn_ambiguous(f"line {line[0]}", "a state of its own", "more terms of the line before", choice)
    return False


def _join_state_lines(lines: list[NumberedLine]) -> list[NumberedLine]:
    """Return the text of each state, with the number of its first line. Leading lines of words are a title."""
    lines = [(number, line) for number, line in lines if line[-1] == ">" or not _is_layout_line(line)]
    texts = [normalise_text(re.sub(r"\\(?:begin|end)\{[^{}]*\}", "", line) if "\\" in line else line) for _, line in lines]
    depths = [0, *itertools.accumulate(_bracket_balance(line) for _, line in lines)]
    # A bracket that is never closed must not swallow the states after it.
    lowest = list(itertools.accumulate(depths[::-1], min))[::-1]
    wrapped = all(text[:1] in "+-" for text in texts[1:]) or any(text[:1] == "+" for text in texts[1:])
    states: list[list[NumberedLine]] = []
    start, printed = 0, False
    for k, (line, text) in enumerate(zip(lines, texts, strict=True)):
        if not text and not line[1].lstrip().startswith("\\"):
            continue
        if not states:
            goes_on = False
        elif depths[k] > depths[start] >= lowest[k + 1]:
            goes_on = True
        elif printed:
            goes_on = (bool(_PRINTED.match(text)) and not opens_printout(text)) or _continues_line(texts[k - 1], text)
        elif text[:1] == "-" and not _UNFINISHED.search(texts[k - 1]):
            goes_on = _minus_goes_on(states[-1], line, text, wrapped)
        elif (
            texts[k - 1][-1:] == "," != texts[-1][-1:] and not re.search(r"[|\[{]", texts[k - 1] + text) and "=" not in text
        ):
            goes_on = not _is_title(texts[start])  # a bare list, wrapped
        else:
            goes_on = _continues_line(texts[k - 1], text) and not (len(states[-1]) == 1 and _is_title(texts[start]))
        if goes_on:
            states[-1].append(line)
        else:
            states.append([line])
            start, printed = k, line[1][-1] != ">" and opens_printout(line[1])
    while states and len(states[0]) == 1 and _is_title(normalise_text(states[0][0][1])):
        states.pop(0)
    return [(state[0][0], "\n".join(_unquote_line(line) for _, line in state)) for state in states]


def _continues_line(previous: str, text: str) -> bool:
    if _GOES_ON.match(text) or (previous[-1:] != ">" and _UNFINISHED.search(previous)):
        return True
    return previous.endswith(",") and bool(_DEFINITION.match(text))


def _is_title(text: str) -> bool:
    return not re.search(r"[|\[]|[=(+⊗]$", text) and is_heading(text)


def _unquote_line(line: str) -> str:
    line = line.partition("#")[0]
    return re.sub(r'^\s*"(.*)"[,;]*$', r"\1", line) if '"' in line else line


# ------------------------------------------------------------

_SUFFIXES = (".txt", ".dat", ".csv", ".tsv", ".npy", ".npz", ".json", ".tex", ".mat", ".qasm")
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_STATE = re.compile(r"\||∣|\[|\{.*,|⊗|\\(?:[kK]et|rangle|otimes|begin\{.?matrix)")
_LABELLED_ROW = re.compile(
    r"""["']?\|[^|>⟩]+[>⟩]["']?(?:\s*[,;\t]+\s*(?!where|with)[^\s,;][^|=]*| +[-(]?[0-9.][-+0-9.ej) ]*)$"""
)
_TYPED = re.compile(r"\s*(?:>>>?|julia>|In ?\[[0-9]+\]:=?) (.*)")


def is_path(data: StateLike) -> bool:
    """Return whether the data is a path, or text that ends like the name of a file, which no text of a state does."""
    return isinstance(data, os.PathLike) or (isinstance(data, str) and data[-5:].lower().endswith(_SUFFIXES))


def file_entries(path: FilePath, dims: Dims | None = None, density_matrix: bool = False) -> list[FileEntry]:
    try:
        with open(path, "rb") as file:
            return stream_entries(file, Path(path).suffix.lower(), dims, density_matrix)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None


def stream_entries(file: IO[bytes], suffix: str, dims: Dims | None, density_matrix: bool) -> list[FileEntry]:
    if file.seekable():
        start = file.tell()
        check_bytes(file.seek(0, os.SEEK_END))
        file.seek(start)
    content = bytearray()
    while chunk := file.read(2**20):
        content += chunk
        check_bytes(len(content))
    if content.startswith(NUMPY):
        entries = npy_entries(bytes(content), dims, density_matrix)
    elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        entries = npz_entries(bytes(content), dims)
    elif re.match(rb"MATLAB [57]\.[03] MAT-file", content) or (suffix == ".mat" and content[2:4] == b"\0\0"):
        entries = mat_entries(bytes(content), dims)
    elif content.startswith((b"\x89HDF", b"\x80\x04", b"\x80\x05", b"\x1f\x8b", b"QISKIT")):
        raise InputError("HDF5, pickled, gzipped and QPY files are not read; load the state, and pass it or save it as .npy")
    elif suffix in (".npy", ".npz"):
        raise InputError("this is not a NumPy file, or it is damaged (pickles are never loaded)")
    else:
        entries = _text_entries(_decode_text(bytes(content)), suffix, dims, density_matrix)
    if not entries:
        raise InputError("the file holds no state")
    return entries


def _decode_text(content: bytes) -> str:
    """Decode the bytes of a text file.

    Those that do not decode become U+FFFD: harmless in a comment, and an error in a state.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:64]:
        encoding = "utf-16-be" if content[:64:2].count(0) > content[1:64:2].count(0) else "utf-16-le"
    return content.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a")


def _json_entries(document: Any, dims: Dims | None) -> list[FileEntry]:
    if isinstance(document, dict) and "format" in document:
        return [FileEntry(f"state {k}", partial(tensor_from_record, r)) for k, r in enumerate(state_records(document), 1)]
    if not isinstance(document, dict):
        return [constant_entry("", document)]
    if "dims" in document and len(document) > 1:
        sizes = re.findall(r"[^\s,\[\]()x']+", str(document["dims"]))
        document["dims"] = checked_dims(whole_number(k) or k for k in sizes)
    arrays = [name for name, x in document.items() if isinstance(x, list | dict) or "|" in str(x)]
    # Other keys may be labels, whose values are no states.
    if states := list(filter(STATE_NAME.search, arrays)) or (arrays if "dims" in document and len(document) == 2 else []):
        shapes = {name: shape_of(document[name]) if is_nested(document[name]) else None for name in states}
        return variable_entries(
            {name: FileVariable(shapes.get(name, ()), constant_entry("", x).data) for name, x in document.items()},
            "key",
            dims,
        )
    own = document.pop("dims") if "dims" in document and len(document) > 1 else None
    return [constant_entry("", AnnotatedInput(document, own) if own else document)]


def _lines_and_notes(text: str) -> tuple[list[NumberedLine], list[NumberedLine]]:
    """Return the lines that hold something, and apart from them the comments and what was typed at a prompt."""
    lines, (kept, notes) = [], split_comments(text)
    for number, line in kept:
        if typed := _TYPED.match(line):
            notes.append((number, typed[1].strip()))
        elif line.strip(" \t,;\xa0") and not line.startswith("```"):
            lines.append((number, line.rstrip()))
    return lines, sorted(notes)


def _is_table(lines: list[NumberedLine], above: list[str], marked: bool) -> bool:
    """Return whether the lines are rows of cells rather than states.

    ``marked`` says that the suffix, the dims or ``density_matrix`` suggest a table.
    """
    data = [line.strip() for _, line in lines[:200] if not is_heading(line)]
    if any(map(_LABELLED_ROW.match, data)) or is_headed_row(data):
        return True
    if any(map(_STATE.search, data)) or any(opens_printout(line) for _, line in lines[:200]):
        return False
    rows = [re.split(r",\s*|\s+", join_complex_parts(line)) for line in data if not re.search("[;\t]", line)]
    if marked or all(len(row) < 4 for row in rows):
        return True
    headers = [re.split(r"[,\s]+", text) for text in above]
    if any(len(words) == len(rows[0]) and (are_labels(words) or numbers_after_prefix(words)) for words in headers):
        return True
    if any(names_columns(text, len(rows[0])) for text in above):
        return True
    warn_of_density_matrix([TableRow(0, row) for row in rows])
    return False


def _text_entries(text: str, suffix: str, dims: Dims | None, density_matrix: bool) -> list[FileEntry]:
    if suffix == ".json" or re.match(r'\s*\{\s*"', text):
        return _json_entries(parse_json(text), dims)
    if is_qasm(text):
        return [constant_entry("", text)]
    if suffix == ".qasm":
        raise InputError("an OpenQASM file starts with its version, such as 'OPENQASM 2.0;'")
    lines, remarks = _lines_and_notes(text)
    if not lines:
        return []
    if re.search(r"^(?:Name: .*)?dtype: \w+$", lines[-1][1]):  # a Series, as pandas prints it
        return [constant_entry("", "\n".join(line for _, line in lines))]
    first = next((number for number, line in lines if not is_heading(line)), lines[-1][0])
    notes = [note for number, note in remarks if number < first]
    above = notes + [line.strip() for number, line in lines if number < first and not opens_printout(line)]
    below = [note for number, note in remarks if number >= first + (len(lines) == 1)]
    above += [note for number, note in remarks if number == first and len(lines) == 1]
    own, reverse = stated_dims(above, below, dims), say_little_endian(above) or None
    dims = dims or (own[::-1] if own and reverse else own)
    table = _is_table(
        lines, above, suffix in (".csv", ".tsv") or density_matrix or (dims is not None and _rows_fit_dims(lines, dims))
    )
    found = read_table(lines, notes, dims, density_matrix) if table else _join_state_lines(lines)
    whole = len(found) == 1 and not table and "\n" in found[0][1]
    said = relevant_notes((*above, *below))
    return [
        constant_entry(
            f"line {n}" if n and not whole else "",
            AnnotatedInput(data, own, reverse, notes=said) if own or reverse or said else data,
        )
        for n, data in found
    ]


def _rows_fit_dims(lines: list[NumberedLine], dims: Dims) -> bool:
    """Return whether rows of numbers are the matrix of two parties, or a square that dims make one state a row."""
    rows = [join_complex_parts(line).replace(",", " ").split() for _, line in lines if not is_heading(line)]
    return len(rows) > 1 and set(map(len, rows)) in ({len(rows)}, {dims[-1]}) and all(map(is_number_text, rows[0]))
