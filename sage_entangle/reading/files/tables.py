"""Amplitudes in rows and columns, put in the places that their labels or indices name."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.reading.ambiguity import ambiguity_error, warn_ambiguous
from sage_entangle.reading.arrays import check_not_labels, is_like_a_density_matrix, ket_text, label_of
from sage_entangle.reading.comments import AnnotatedInput, NumberedLine
from sage_entangle.reading.dialects.signs import normalise_text
from sage_entangle.reading.files.rows import (
    KET,
    TableRow,
    are_labels,
    column_roles,
    has_decimal_commas,
    header_of,
    holds_amplitudes,
    is_heading,
    split_cells,
    split_headings,
)
from sage_entangle.reading.scalars import cartesian_node, parse_amplitude, polar_node
from sage_entangle.reading.tree import SyntaxNode
from sage_entangle.tensors.floats import Rounding, rounding_of

# ------------------------------------------------------------
# Puts amplitudes in the places that their labels or indices name.


def whole_number(cell: str) -> int | None:
    """Return the whole number in a cell, also as ``np.savetxt`` writes it, or None."""
    if not re.fullmatch(r"[0-9]{1,15}(?:[.,][0-9]{0,30})?(?:[eE]\+?[0-9]{1,2})?", cell):
        return None
    value = float(cell.replace(",", "."))
    return int(value) if value.is_integer() else None


def numbers_after_prefix(cells: list[str]) -> list[str] | None:
    """Return the numbers of names such as ``c00, c01`` or ``a_1, a_2``, or None unless all share one prefix."""
    matches = [match for cell in cells if (match := re.fullmatch(r"([^\W\d]+)\[?([0-9]+)\]?", cell))]
    alike = len(matches) == len(cells) > 1 and len({match[1] for match in matches}) == 1
    return [match[2] for match in matches] if alike else None


def _place_by_label(rows: list[TableRow], cells: list[str], amplitudes: Sequence[Any], dims: Dims | None) -> dict[Any, Any]:
    terms: dict[Any, Any] = {}
    numeric = all(re.fullmatch(r"[0-9,; ]*", ket_text(cell)) for cell in cells)
    for row, cell, amplitude in zip(rows, cells, amplitudes, strict=True):
        try:
            # Spreadsheets drop leading zeros; only dims can say how many.
            label = label_of(cell.zfill(len(dims)) if dims and cell.isdigit() else cell, dims) if numeric else cell
            if label in terms:
                raise InputError(f"the label '{excerpt(cell)}' is given twice")
            if numeric and len(label) != len(next(iter(terms), label)):
                raise InputError("labels of unequal length; if leading zeros were lost, pass dims")
        except InputError as error:
            raise row.error(error) from None
        terms[label] = amplitude
    return terms


def _place_by_index(cells: list[str], amplitudes: Sequence[Any], dims: Dims | None, heading: str) -> Any:
    positions = [k for k in map(whole_number, cells) if k is not None]
    if len(set(positions)) < len(cells):
        raise InputError("an index must be a whole number from 0 or 1 up, and must not be given twice")
    said = re.search(r"(?<![0-9])[01](?![0-9])", heading) if not heading.startswith("Unnamed") else None
    size = math.prod(dims) if dims else len(cells)
    first = int(said[0]) if said else int(max(positions) == size and min(positions) > 0)
    if min(positions) < first or max(positions) - first >= size:
        raise InputError(
            f"the indices run from {min(positions)} to {max(positions)}, which does not fit {size} amplitudes"
            + ("; pass dims if zeros are left out" if dims is None else "")
        )
    if not said and not first and min(positions) > 0:
        choice = "call it 'index from 0' or 'index from 1', or list every position"
        warn_ambiguous("the index", "counting from 0", "counting from 1", choice)
    if len(cells) == size:
        return [amplitudes[k] for k in sorted(range(size), key=positions.__getitem__)]
    return {k - first: x for k, x in zip(positions, amplitudes, strict=True)}


def place_amplitudes(
    rows: list[TableRow], column: int, amplitudes: Sequence[Any], dims: Dims | None, positions: bool, heading: str = ""
) -> Any:
    """Return the amplitudes as a dict or a list, placed by the keys in one column.

    With ``positions``, numbers that do not look like labels are places in the flat list.
    """
    cells = [row.cell(column) for row in rows]
    if numbers := numbers_after_prefix(cells):
        cells, positions = numbers, True
    counts = list(map(whole_number, cells))
    if None in counts or are_labels(cells) or (not positions and any("," in cell for cell in cells)):
        if positions and not are_labels(cells) and any(re.fullmatch(r"[-+]?[0-9.]*", cell) for cell in cells):
            raise InputError("an index must be a whole number from 0 or 1 up")
        return _place_by_label(rows, cells, amplitudes, dims)
    if positions or (len(cells) > 2 and sorted(counts, key=int) == list(range(len(cells)))):  # type: ignore[arg-type]
        return _place_by_index(cells, amplitudes, dims, heading)
    return _place_by_label(
        rows, [cell if "." not in cell else str(k) for cell, k in zip(cells, counts, strict=True)], amplitudes, dims
    )


# ------------------------------------------------------------
# Amplitudes in rows and columns: CSV, TSV, and numbers separated by spaces.

_WORDS = "label, index, amplitude, real, imaginary, magnitude and phase"


def _cell_amplitude(row: TableRow, column: int, form: str = "{}") -> SyntaxNode:
    cell = row.cell(column)
    try:
        if not cell:
            raise InputError(f"column {column + 1} is empty")
        if re.fullmatch(r"\([0-9.,]+\)", cell):
            raise ambiguity_error(f"'{cell}'", "positive", "a negative number of a spreadsheet", "drop the parentheses")
        if cell.lower() in ("n/a", "na", "null", "none", "<na>"):
            raise InputError(f"the amplitude is missing ('{cell}')")
        node = parse_amplitude(form.format(re.sub(r"(?<=[0-9]),(?=[0-9])", ".", cell)))
        if is_heading(cell):
            raise InputError(f"'{excerpt(cell)}' is not an amplitude")
    except InputError as error:
        raise row.error(error) from None
    return node


def _float_column(rows: list[TableRow], column: int) -> np.ndarray | None:
    try:
        return np.array([complex(row.cell(column).replace(",", ".").replace("i", "j")) for row in rows])
    except ValueError:
        return None


def _guess_roles(header: list[str], named: list[str], rows: list[TableRow]) -> list[str]:
    """Guess what each column holds, where the header does not say it all."""
    width, first = len(named), [row.cells[0] for row in rows]
    if are_labels(first) or named[0] in ("label", "index"):
        guessed = [named[0] if named[0] in ("label", "index") else "label", "real", "imaginary"]
    else:
        counts = [k for k in map(whole_number, first) if k is not None]
        distinct = len(set(counts)) == len(rows) > 1
        if distinct and (counts == sorted(counts) or all(re.fullmatch("[01]+", cell) for cell in first)):
            choice = "add a header such as 'label,amplitude', 'index,amplitude' or 'real,imaginary'"
            raise ambiguity_error("the first column", "labels, positions", "real parts", choice)
        guessed = ["real", "imaginary"]
    clash = any(name.replace("amplitude", "real") not in ("", guess) for name, guess in zip(named, guessed, strict=False))
    if width > len(guessed) or clash:
        raise InputError(f"cannot tell what the {width} columns hold; add a header from {_WORDS}")
    if header and width == len(guessed) and not named[-1] and named[-2] != "real":
        subject = f"the pair of columns '{excerpt(header[-2])}' and '{excerpt(header[-1])}'"
        warn_ambiguous(subject, "real and imaginary parts", "two states, or something else", f"name them from {_WORDS}")
    return guessed[:width]


def _resolve_roles(header: list[str], rows: list[TableRow]) -> list[str]:
    """Return what each column holds. Those with words in them, such as notes, hold no part of the state."""
    named = column_roles(header) if header else [""] * max(len(row.cells) for row in rows)
    sizes = {"amplitude", "real"} | ({"magnitude", "probability"} if "phase" in named else set())
    if not sizes & set(named):
        if unusable := [k for k, name in enumerate(named) if name in ("magnitude", "phase", "probability", "count")]:
            raise InputError(f"the column '{excerpt(header[unusable[0]])}' does not hold amplitudes, with signs or phases")
        return _guess_roles(header, named, rows) if len(named) > 1 else ["real"]
    unknown = [k for k, name in enumerate(named) if not name and not all(is_heading(r.cell(k)) for r in rows if r.cell(k))]
    if unknown and not {"label", "index"} & set(named):
        # Whole numbers before the amplitudes say where those belong.
        first = [row.cells[0] for row in rows]
        if unknown == [0] and are_labels(first):
            return ["label", *named[1:]]
        if unknown == list(range(len(unknown))) and all(whole_number(r.cell(k)) is not None for r in rows for k in unknown):
            return (["party"] * len(unknown) if unknown[1:] else ["index"]) + named[len(unknown) :]
    if unknown and "amplitude" not in named and not {"imaginary", "phase"} & set(named):
        return _guess_roles(header, named, rows)
    for k in unknown:
        warn_ambiguous(f"the column '{excerpt(header[k])}'", "a note", "part of the state", "delete it")
    for name in filter(None, named):
        if named.count(name) > 1 and (name != "index" or header[0]):
            raise InputError(f"{named.count(name)} columns are headed as '{name}'; give one state, with one such column")
    return named


def _phase_unit(heading: str, phases: np.ndarray | None) -> str:
    for unit, pattern in (("degree", "deg|°"), ("radian", "rad"), ("pi", r"(?<![a-z])pi\b|π")):
        if re.search(pattern, heading.lower()):
            return unit
    if phases is not None and abs(phases).max() > 2.01 * math.pi:
        raise ambiguity_error(f"'{excerpt(heading)}'", "in radians", "in degrees", "head it 'phase_rad' or 'phase_deg'")
    return "radian"


def _polar_amplitudes(header: list[str], named: list[str], rows: list[TableRow]) -> tuple[list[SyntaxNode], Rounding | None]:
    name = next(name for name in ("magnitude", "amplitude", "probability") if name in named)
    size, phase = named.index(name), named.index("phase")
    sizes, phases = _float_column(rows, size), _float_column(rows, phase)
    unit, form = _phase_unit(header[phase], phases), "sqrt({})" if name == "probability" else "{}"
    amplitudes = [polar_node(_cell_amplitude(row, size, form), _cell_amplitude(row, phase), unit) for row in rows]
    if sizes is None or phases is None:
        return amplitudes, None
    # The amplitudes will have all their digits, however few these had.
    scale = {"radian": 1, "degree": math.pi / 180, "pi": math.pi}[unit] * float(abs(phases).max())
    first, second = rounding_of(sizes), rounding_of(phases)
    error = first.error + second.error * scale
    return amplitudes, Rounding(error, all(x.fine or not x.error for x in (first, second))) if error else None


def _check_spare_columns(header: list[str], named: list[str], rows: list[TableRow], real: int) -> None:
    """Warn of each column that the amplitudes determine, such as a probability, but that does not agree with them."""
    values = _float_column(rows, real)
    imaginary = _float_column(rows, named.index("imaginary")) if "imaginary" in named else 0
    if values is None or imaginary is None or not (values := values + 1j * imaginary).any():
        return
    for k, name in enumerate(named):
        spare = name in ("probability", "magnitude", "phase", "count", "amplitude") and k != real
        if not spare or (found := _float_column(rows, k)) is None:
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
            warn_ambiguous(subject, "a note", "part of the state", "delete it")


def read_columns(header: list[str], rows: list[TableRow], dims: Dims | None) -> Any:
    """Return the data of one state from a table with a row for each amplitude."""
    named, rounding = _resolve_roles(header, rows), None
    if "phase" in named and "real" not in named:
        amplitudes, rounding = _polar_amplitudes(header, named, rows)
    else:
        real = named.index("real" if "real" in named else "amplitude")
        amplitudes = [_cell_amplitude(row, real) for row in rows]
        if "imaginary" in named:
            amplitudes = list(
                map(cartesian_node, amplitudes, (_cell_amplitude(row, named.index("imaginary")) for row in rows))
            )
        if len(named) > 1 + ("imaginary" in named):
            _check_spare_columns(header, named, rows, real)
    data: Any = amplitudes
    if keys := [k for name in ("index", "label") for k, found in enumerate(named) if found == name]:
        data = place_amplitudes(
            rows, keys[-1], amplitudes, dims, named[keys[-1]] == "index", header[keys[-1]] if header else ""
        )
    elif "party" in named:
        labels = np.array([list(map(whole_number, row.cells[: named.count("party")])) for row in rows])
        labels -= min(1, labels.min())  # counted from 1, unless there is a 0
        joined = [TableRow(row.number, [",".join(map(str, label))]) for row, label in zip(rows, labels, strict=True)]
        data = place_amplitudes(joined, 0, amplitudes, dims, False)
    return AnnotatedInput(data, rounding=rounding) if rounding else data


def _warn_of_blocks(rows: list[TableRow]) -> None:
    """Warn if blank lines or comments part the rows into blocks, which could be arrays written to one file in turn."""
    runs = [len(list(run)) for _, run in itertools.groupby(enumerate(rows), lambda pair: pair[1].number - pair[0])]
    if len(runs) > 1 and all(size > 3 and (size.bit_count() == 1 or size == runs[0]) for size in runs):
        warn_ambiguous(
            f"the table of {len(runs)} blocks", "one state", "a state in each block", "pass dims, or split the file"
        )


def warn_of_density_matrix(rows: list[TableRow]) -> None:
    """Warn if rows that are about to be read as one state each look like a density matrix."""
    if any(len(row.cells) != len(rows) for row in rows) or len(rows) < 4:
        return
    columns = [column for k in range(len(rows)) if (column := _float_column(rows, k)) is not None]
    if len(columns) == len(rows) and is_like_a_density_matrix(np.array(columns)):
        choice = "mark it as a density matrix, or put each row in parentheses, with commas"
        warn_ambiguous("the square of numbers", "one state a row", "a density matrix", choice)


def read_table(
    lines: list[NumberedLine], comments: list[str], dims: Dims | None, density_matrix: bool
) -> list[tuple[int, Any]]:
    """Return the states of a table as data for ``read_object``, with their line numbers where each row is a state."""
    rows, delimiter = split_cells(lines)
    heading, rows = split_headings(rows)
    last_comment = [cell.strip() for cell in comments[-1].split(delimiter) if cell.strip()] if comments else []
    if delimiter == "," and has_decimal_commas(heading or last_comment, rows):
        rows = [TableRow(row.number, [",".join(row.cells)]) for row in rows]
    cells = [cell for row in rows for cell in row.cells if not KET.fullmatch(normalise_text(cell))]
    if any(re.search("[0-9],[0-9]", cell) for cell in cells) and any("." in cell for cell in cells):
        raise InputError("the numbers mix decimal points and commas; use one, and no thousands separators")

    def entries(row: TableRow) -> list[SyntaxNode]:
        return [_cell_amplitude(row, k) for k in range(len(row.cells))]

    width = max(len(row.cells) for row in rows)
    if not heading and (width == 1 or len(rows) == 1):
        check_not_labels(cells, quoted=False)
    if density_matrix:
        return [(0, [entries(row) for row in rows])]
    if len(heading) == width - 1 > 0 and holds_amplitudes(heading) and all(column_roles(heading)):
        heading = ["", *heading]  # as pandas prints a table
    if len(rows) > 1 < len(rows[0].cells) and are_labels(rows[0].cells):
        heading, rows = rows[0].cells, rows[1:]
    elif not heading and len(last_comment) == width > 1 and (are_labels(last_comment) or numbers_after_prefix(last_comment)):
        heading = last_comment
    numbered = (
        numbers_after_prefix(heading) and len(heading) == width and (len(rows) == 1 or (dims and width == math.prod(dims)))
    )
    if numbered or (len(heading) > 1 and are_labels(heading)):
        keys = [TableRow(rows[0].number - 1, [cell]) for cell in heading]
        if uneven := next((row for row in rows if len(row.cells) != len(keys)), None):
            raise uneven.error(InputError(f"{len(uneven.cells)} amplitudes for {len(keys)} labels"))
        return [(row.number * (len(rows) > 1), place_amplitudes(keys, 0, entries(row), dims, False)) for row in rows]
    header = header_of(heading, comments, width, delimiter)
    named = len(set(column_roles(header))) > 1 and holds_amplitudes(header)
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
            raise ambiguity_error(subject, "one state a row", "the matrix of two parties", choice)
    if dims is None and not {"label", "index"} & set(column_roles(header)) and not are_labels([r.cells[0] for r in rows]):
        _warn_of_blocks(rows)
    return [(0, read_columns(header, rows, dims))]
