"""Splits a file into entries, each the data of one state. One bad entry spoils no other."""

import codecs
import os
import re
from functools import partial
from pathlib import Path
from typing import IO, Any

from sage_entangle.aliases import FilePath, StateLike
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims
from sage_entangle.native.plans import Dims
from sage_entangle.readers import comments, saved
from sage_entangle.readers.arrays import is_nested, shape_of
from sage_entangle.readers.circuits import is_qasm
from sage_entangle.readers.described import Described
from sage_entangle.readers.dialects.lists import closed_up, is_number
from sage_entangle.readers.dialects.programs import opens_printout
from sage_entangle.readers.files import _binary
from sage_entangle.readers.files._binary import check_bytes, given
from sage_entangle.readers.files._lines import statements
from sage_entangle.readers.files._variables import STATE_NAME, Entry, Variable, entries_of
from sage_entangle.readers.files.headers import names_columns
from sage_entangle.readers.files.keys import whole_number, without_prefix
from sage_entangle.readers.files.rows import Line, Row, are_labels, is_headed_row, is_heading
from sage_entangle.readers.files.tables import read_table, warn_of_density_matrix

SUFFIXES = (".txt", ".dat", ".csv", ".tsv", ".npy", ".npz", ".json", ".tex", ".mat", ".qasm")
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
    """No text of a state ends like the name of a file."""
    return isinstance(data, os.PathLike) or (isinstance(data, str) and data[-5:].lower().endswith(SUFFIXES))


def file_entries(path: FilePath, dims: Dims | None = None, density_matrix: bool = False) -> list[Entry]:
    try:
        with open(path, "rb") as file:
            return stream_entries(file, Path(path).suffix.lower(), dims, density_matrix)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None


def stream_entries(file: IO[bytes], suffix: str, dims: Dims | None, density_matrix: bool) -> list[Entry]:
    if file.seekable():
        start = file.tell()
        check_bytes(file.seek(0, os.SEEK_END))
        file.seek(start)
    content = bytearray()
    while chunk := file.read(2**20):
        content += chunk
        check_bytes(len(content))
    if content.startswith(_binary.NUMPY):
        entries = _binary.npy_entries(bytes(content), dims, density_matrix)
    elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        entries = _binary.npz_entries(bytes(content), dims)
    elif re.match(rb"MATLAB [57]\.[03] MAT-file", content) or (suffix == ".mat" and content[2:4] == b"\0\0"):
        entries = _binary.mat_entries(bytes(content), dims)
    elif content.startswith((b"\x89HDF", b"\x80\x04", b"\x80\x05", b"\x1f\x8b", b"QISKIT")):
        raise InputError("HDF5, pickled, gzipped and QPY files are not read; load the state, and pass it or save it as .npy")
    elif suffix in (".npy", ".npz"):
        raise InputError("this is not a NumPy file, or it is damaged (pickles are never loaded)")
    else:
        entries = _text_entries(_decoded(bytes(content)), suffix, dims, density_matrix)
    if not entries:
        raise InputError("the file holds no state")
    return entries


def _decoded(content: bytes) -> str:
    """Bytes that do not decode become U+FFFD: harmless in a comment, and an error in a state."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:64]:
        encoding = "utf-16-be" if content[:64:2].count(0) > content[1:64:2].count(0) else "utf-16-le"
    return content.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a")


def _json_entries(document: Any, dims: Dims | None) -> list[Entry]:
    if isinstance(document, dict) and "format" in document:
        return [Entry(f"state {k}", partial(saved.decoded, r)) for k, r in enumerate(saved.records(document), 1)]
    if not isinstance(document, dict):
        return [given("", document)]
    if "dims" in document and len(document) > 1:
        sizes = re.findall(r"[^\s,\[\]()x']+", str(document["dims"]))
        document["dims"] = checked_dims(whole_number(k) or k for k in sizes)
    arrays = [name for name, x in document.items() if isinstance(x, list | dict) or "|" in str(x)]
    # Other keys may be labels, whose values are no states.
    if states := list(filter(STATE_NAME.search, arrays)) or (arrays if "dims" in document and len(document) == 2 else []):
        shapes = {name: shape_of(document[name]) if is_nested(document[name]) else None for name in states}
        return entries_of(
            {name: Variable(shapes.get(name, ()), given("", x).data) for name, x in document.items()}, "key", dims
        )
    own = document.pop("dims") if "dims" in document and len(document) > 1 else None
    return [given("", Described(document, own) if own else document)]


def _uncommented(text: str) -> tuple[list[Line], list[Line]]:
    """The lines that hold something; and the comments, with what was typed at a prompt."""
    lines, (kept, notes) = [], comments.parted(text)
    for number, line in kept:
        if typed := _TYPED.match(line):
            notes.append((number, typed[1].strip()))
        elif line.strip(" \t,;\xa0") and not line.startswith("```"):
            lines.append((number, line.rstrip()))
    return lines, sorted(notes)


def _is_table(lines: list[Line], above: list[str], marked: bool) -> bool:
    """Whether the lines are rows of cells rather than states; ``marked`` by the suffix, or as a density matrix."""
    data = [line.strip() for _, line in lines[:200] if not is_heading(line)]
    if any(map(_LABELLED_ROW.match, data)) or is_headed_row(data):
        return True
    if any(map(_STATE.search, data)) or any(opens_printout(line) for _, line in lines[:200]):
        return False
    rows = [re.split(r",\s*|\s+", closed_up(line)) for line in data if not re.search("[;\t]", line)]
    if marked or all(len(row) < 4 for row in rows):
        return True
    headers = [re.split(r"[,\s]+", text) for text in above]
    if any(len(words) == len(rows[0]) and (are_labels(words) or without_prefix(words)) for words in headers):
        return True
    if any(names_columns(text, len(rows[0])) for text in above):
        return True
    warn_of_density_matrix([Row(0, row) for row in rows])
    return False


def _text_entries(text: str, suffix: str, dims: Dims | None, density_matrix: bool) -> list[Entry]:
    if suffix == ".json" or re.match(r'\s*\{\s*"', text):
        return _json_entries(saved.loaded(text), dims)
    if is_qasm(text):
        return [given("", text)]
    if suffix == ".qasm":
        raise InputError("an OpenQASM file starts with its version, such as 'OPENQASM 2.0;'")
    lines, remarks = _uncommented(text)
    if not lines:
        return []
    if re.search(r"^(?:Name: .*)?dtype: \w+$", lines[-1][1]):  # a Series, as pandas prints it
        return [given("", "\n".join(line for _, line in lines))]
    first = next((number for number, line in lines if not is_heading(line)), lines[-1][0])
    notes = [note for number, note in remarks if number < first]
    above = notes + [line.strip() for number, line in lines if number < first and not opens_printout(line)]
    below = [note for number, note in remarks if number >= first + (len(lines) == 1)]
    above += [note for number, note in remarks if number == first and len(lines) == 1]
    own, reverse = comments.stated_dims(above, below, dims), comments.say_little_endian(above) or None
    dims = dims or (own[::-1] if own and reverse else own)
    table = _is_table(
        lines, above, suffix in (".csv", ".tsv") or density_matrix or (dims is not None and _fits(lines, dims))
    )
    found = read_table(lines, notes, dims, density_matrix) if table else statements(lines)
    whole = len(found) == 1 and not table and "\n" in found[0][1]
    said = comments.telling((*above, *below))
    return [
        given(
            f"line {n}" if n and not whole else "",
            Described(data, own, reverse, notes=said) if own or reverse or said else data,
        )
        for n, data in found
    ]


def _fits(lines: list[Line], dims: Dims) -> bool:
    """Whether rows of numbers are the matrix of two parties, or a square that dims make one state a row."""
    rows = [closed_up(line).replace(",", " ").split() for _, line in lines if not is_heading(line)]
    return len(rows) > 1 and set(map(len, rows)) in ({len(rows)}, {dims[-1]}) and all(map(is_number, rows[0]))
