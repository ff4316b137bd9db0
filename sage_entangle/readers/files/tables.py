"""Amplitudes in rows and columns: CSV, TSV, and numbers separated by spaces."""

import itertools
import math
import re
from typing import Any

import numpy as np

from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.readers import ambiguity
from sage_entangle.readers._tree import Node
from sage_entangle.readers.arrays import check_not_labels
from sage_entangle.readers.cells import amplitude, from_parts, from_polar
from sage_entangle.readers.described import Described
from sage_entangle.readers.dialects.signs import normalised
from sage_entangle.readers.files import headers
from sage_entangle.readers.files.keys import keyed, whole_number, without_prefix
from sage_entangle.readers.files.rows import KET, Line, Row, are_labels, is_heading, is_one_column, split, without_headings
from sage_entangle.readers.matrices import is_like_a_density_matrix
from sage_entangle.tensors.rounding import Rounding, rounding_of

_WORDS = "label, index, amplitude, real, imaginary, magnitude and phase"


def _amplitude(row: Row, column: int, form: str = "{}") -> Node:
    cell = row.cell(column)
    try:
        if not cell:
            raise InputError(f"column {column + 1} is empty")
        if re.fullmatch(r"\([0-9.,]+\)", cell):
            raise ambiguity.refusal(f"'{cell}'", "positive", "a negative number of a spreadsheet", "drop the parentheses")
        if cell.lower() in ("n/a", "na", "null", "none", "<na>"):
            raise InputError(f"the amplitude is missing ('{cell}')")
        node = amplitude(form.format(re.sub(r"(?<=[0-9]),(?=[0-9])", ".", cell)))
        if is_heading(cell):
            raise InputError(f"'{excerpt(cell)}' is not an amplitude")
    except InputError as error:
        raise row.error(error) from None
    return node


def _floats(rows: list[Row], column: int) -> np.ndarray | None:
    try:
        return np.array([complex(row.cell(column).replace(",", ".").replace("i", "j")) for row in rows])
    except ValueError:
        return None


def _guessed(header: list[str], named: list[str], rows: list[Row]) -> list[str]:
    """What each column holds, where the header does not say it all."""
    width, first = len(named), [row.cells[0] for row in rows]
    if are_labels(first) or named[0] in ("label", "index"):
        guessed = [named[0] if named[0] in ("label", "index") else "label", "real", "imaginary"]
    else:
        counts = [k for k in map(whole_number, first) if k is not None]
        distinct = len(set(counts)) == len(rows) > 1
        if distinct and (counts == sorted(counts) or all(re.fullmatch("[01]+", cell) for cell in first)):
            choice = "add a header such as 'label,amplitude', 'index,amplitude' or 'real,imaginary'"
            raise ambiguity.refusal("the first column", "labels, positions", "real parts", choice)
        guessed = ["real", "imaginary"]
    clash = any(name.replace("amplitude", "real") not in ("", guess) for name, guess in zip(named, guessed, strict=False))
    if width > len(guessed) or clash:
        raise InputError(f"cannot tell what the {width} columns hold; add a header from {_WORDS}")
    if header and width == len(guessed) and not named[-1] and named[-2] != "real":
        subject = f"the pair of columns '{excerpt(header[-2])}' and '{excerpt(header[-1])}'"
        ambiguity.warn(subject, "real and imaginary parts", "two states, or something else", f"name them from {_WORDS}")
    return guessed[:width]


def _roles(header: list[str], rows: list[Row]) -> list[str]:
    """What each column holds. Those with words in them, such as notes, hold no part of the state."""
    named = headers.roles(header) if header else [""] * max(len(row.cells) for row in rows)
    sizes = {"amplitude", "real"} | ({"magnitude", "probability"} if "phase" in named else set())
    if not sizes & set(named):
        if unusable := [k for k, name in enumerate(named) if name in ("magnitude", "phase", "probability", "count")]:
            raise InputError(f"the column '{excerpt(header[unusable[0]])}' does not hold amplitudes, with signs or phases")
        return _guessed(header, named, rows) if len(named) > 1 else ["real"]
    unknown = [k for k, name in enumerate(named) if not name and not all(is_heading(r.cell(k)) for r in rows if r.cell(k))]
    if unknown and not {"label", "index"} & set(named):
        # Whole numbers before the amplitudes say where those belong.
        first = [row.cells[0] for row in rows]
        if unknown == [0] and are_labels(first):
            return ["label", *named[1:]]
        if unknown == list(range(len(unknown))) and all(whole_number(r.cell(k)) is not None for r in rows for k in unknown):
            return (["party"] * len(unknown) if unknown[1:] else ["index"]) + named[len(unknown) :]
    if unknown and "amplitude" not in named and not {"imaginary", "phase"} & set(named):
        return _guessed(header, named, rows)
    for k in unknown:
        ambiguity.warn(f"the column '{excerpt(header[k])}'", "a note", "part of the state", "delete it")
    for name in filter(None, named):
        if named.count(name) > 1 and (name != "index" or header[0]):
            raise InputError(f"{named.count(name)} columns are headed as '{name}'; give one state, with one such column")
    return named


def _phase_unit(heading: str, phases: np.ndarray | None) -> str:
    for unit, pattern in (("degree", "deg|°"), ("radian", "rad"), ("pi", r"(?<![a-z])pi\b|π")):
        if re.search(pattern, heading.lower()):
            return unit
    if phases is not None and abs(phases).max() > 2.01 * math.pi:
        raise ambiguity.refusal(f"'{excerpt(heading)}'", "in radians", "in degrees", "head it 'phase_rad' or 'phase_deg'")
    return "radian"


def _polar(header: list[str], named: list[str], rows: list[Row]) -> tuple[list[Node], Rounding | None]:
    name = next(name for name in ("magnitude", "amplitude", "probability") if name in named)
    size, phase = named.index(name), named.index("phase")
    sizes, phases = _floats(rows, size), _floats(rows, phase)
    unit, form = _phase_unit(header[phase], phases), "sqrt({})" if name == "probability" else "{}"
    amplitudes = [from_polar(_amplitude(row, size, form), _amplitude(row, phase), unit) for row in rows]
    if sizes is None or phases is None:
        return amplitudes, None
    # The amplitudes will have all their digits, however few these had.
    scale = {"radian": 1, "degree": math.pi / 180, "pi": math.pi}[unit] * float(abs(phases).max())
    first, second = rounding_of(sizes), rounding_of(phases)
    error = first.error + second.error * scale
    return amplitudes, Rounding(error, all(x.fine or not x.error for x in (first, second))) if error else None


def _check_spare_columns(header: list[str], named: list[str], rows: list[Row], real: int) -> None:
    """Columns that the amplitudes determine are passed over only if they agree with them."""
    values = _floats(rows, real)
    imaginary = _floats(rows, named.index("imaginary")) if "imaginary" in named else 0
    if values is None or imaginary is None or not (values := values + 1j * imaginary).any():
        return
    for k, name in enumerate(named):
        spare = name in ("probability", "magnitude", "phase", "count", "amplitude") and k != real
        if not spare or (found := _floats(rows, k)) is None:
            continue
        if name == "phase":
            turned = abs(values) * np.exp(
                1j * found * {"degree": math.pi / 180, "pi": math.pi}.get(_phase_unit(header[k], found), 1)
            )
            agrees = np.linalg.norm(turned - values) < 0.1 * np.linalg.norm(values)
        else:
            expected = abs(values) ** (2 if name in ("probability", "count") else 1)
            agrees = abs(found) @ expected > 0.98 * np.linalg.norm(found) * np.linalg.norm(expected)
        if not agrees:
            subject = f"the column '{excerpt(header[k])}', which does not agree with the amplitudes,"
            ambiguity.warn(subject, "a note", "part of the state", "delete it")


def read_columns(header: list[str], rows: list[Row], dims: Dims | None) -> Any:
    """The data of one state from a table with a row for each amplitude."""
    named, rounding = _roles(header, rows), None
    if "phase" in named and "real" not in named:
        amplitudes, rounding = _polar(header, named, rows)
    else:
        real = named.index("real" if "real" in named else "amplitude")
        amplitudes = [_amplitude(row, real) for row in rows]
        if "imaginary" in named:
            amplitudes = list(map(from_parts, amplitudes, (_amplitude(row, named.index("imaginary")) for row in rows)))
        if len(named) > 1 + ("imaginary" in named):
            _check_spare_columns(header, named, rows, real)
    data: Any = amplitudes
    if keys := [k for name in ("index", "label") for k, found in enumerate(named) if found == name]:
        data = keyed(rows, keys[-1], amplitudes, dims, named[keys[-1]] == "index", header[keys[-1]] if header else "")
    elif "party" in named:
        labels = np.array([list(map(whole_number, row.cells[: named.count("party")])) for row in rows])
        labels -= min(1, labels.min())  # counted from 1, unless there is a 0
        joined = [Row(row.number, [",".join(map(str, label))]) for row, label in zip(rows, labels, strict=True)]
        data = keyed(joined, 0, amplitudes, dims, False)
    return Described(data, rounding=rounding) if rounding else data


def _warn_of_blocks(rows: list[Row]) -> None:
    """Arrays that were written to one file, one after another, stand apart by blank lines or comments."""
    runs = [len(list(run)) for _, run in itertools.groupby(enumerate(rows), lambda pair: pair[1].number - pair[0])]
    if len(runs) > 1 and all(size > 3 and (size.bit_count() == 1 or size == runs[0]) for size in runs):
        ambiguity.warn(
            f"the table of {len(runs)} blocks", "one state", "a state in each block", "pass dims, or split the file"
        )


def warn_of_density_matrix(rows: list[Row]) -> None:
    """For rows that are about to be read as one state each."""
    if any(len(row.cells) != len(rows) for row in rows) or len(rows) < 4:
        return
    columns = [column for k in range(len(rows)) if (column := _floats(rows, k)) is not None]
    if len(columns) == len(rows) and is_like_a_density_matrix(np.array(columns)):
        choice = "mark it as a density matrix, or put each row in parentheses, with commas"
        ambiguity.warn("the square of numbers", "one state a row", "a density matrix", choice)


def read_table(lines: list[Line], comments: list[str], dims: Dims | None, density_matrix: bool) -> list[tuple[int, Any]]:
    """The states of a table as data for ``read``, with their line numbers where each row is a state."""
    rows, delimiter = split(lines)
    heading, rows = without_headings(rows)
    last_comment = [cell.strip() for cell in comments[-1].split(delimiter) if cell.strip()] if comments else []
    if delimiter == "," and is_one_column(heading or last_comment, rows):
        rows = [Row(row.number, [",".join(row.cells)]) for row in rows]
    cells = [cell for row in rows for cell in row.cells if not KET.fullmatch(normalised(cell))]
    if any(re.search("[0-9],[0-9]", cell) for cell in cells) and any("." in cell for cell in cells):
        raise InputError("the numbers mix decimal points and commas; use one, and no thousands separators")

    def entries(row: Row) -> list[Node]:
        return [_amplitude(row, k) for k in range(len(row.cells))]

    width = max(len(row.cells) for row in rows)
    if not heading and (width == 1 or len(rows) == 1):
        check_not_labels(cells, quoted=False)
    if density_matrix:
        return [(0, [entries(row) for row in rows])]
    if len(heading) == width - 1 > 0 and headers.holds_amplitudes(heading) and all(headers.roles(heading)):
        heading = ["", *heading]  # as pandas prints a table
    if len(rows) > 1 < len(rows[0].cells) and are_labels(rows[0].cells):
        heading, rows = rows[0].cells, rows[1:]
    elif not heading and len(last_comment) == width > 1 and (are_labels(last_comment) or without_prefix(last_comment)):
        heading = last_comment
    numbered = without_prefix(heading) and len(heading) == width and (len(rows) == 1 or (dims and width == math.prod(dims)))
    if numbered or (len(heading) > 1 and are_labels(heading)):
        keys = [Row(rows[0].number - 1, [cell]) for cell in heading]
        if uneven := next((row for row in rows if len(row.cells) != len(keys)), None):
            raise uneven.error(InputError(f"{len(uneven.cells)} amplitudes for {len(keys)} labels"))
        return [(row.number * (len(rows) > 1), keyed(keys, 0, entries(row), dims, False)) for row in rows]
    header = headers.header_of(heading, comments, width, delimiter)
    named = len(set(headers.roles(header))) > 1 and headers.holds_amplitudes(header)
    if not named and not are_labels([row.cells[0] for row in rows]):
        if len(rows) == 1:
            return [(0, entries(rows[0]))]
        if dims and width == math.prod(dims) > 2:
            warn_of_density_matrix(rows)
            return [(row.number, f"({','.join(c.replace(',', '.') for c in row.cells)})") for row in rows]
        if dims and dims == (len(rows), width):
            return [(0, [entries(row) for row in rows])]
        if width > 3:
            subject, choice = f"{len(rows)} rows of {width} numbers", "pass dims, or mark the table as a density matrix"
            raise ambiguity.refusal(subject, "one state a row", "the matrix of two parties", choice)
    if dims is None and not {"label", "index"} & set(headers.roles(header)) and not are_labels([r.cells[0] for r in rows]):
        _warn_of_blocks(rows)
    return [(0, read_columns(header, rows, dims))]
