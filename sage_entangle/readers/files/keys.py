"""Puts amplitudes in the places that their labels or indices name."""

import math
import re
from collections.abc import Sequence
from typing import Any

from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.readers import ambiguity
from sage_entangle.readers.arrays import ket_text, label_of
from sage_entangle.readers.files.rows import Row, are_labels


def whole_number(cell: str) -> int | None:
    """The value of a count, also as ``np.savetxt`` writes it."""
    if not re.fullmatch(r"[0-9]{1,15}(?:[.,][0-9]{0,30})?(?:[eE]\+?[0-9]{1,2})?", cell):
        return None
    value = float(cell.replace(",", "."))
    return int(value) if value.is_integer() else None


def without_prefix(cells: list[str]) -> list[str] | None:
    """The numbers of names such as ``c00, c01`` or ``a_1, a_2``."""
    matches = [match for cell in cells if (match := re.fullmatch(r"([^\W\d]+)\[?([0-9]+)\]?", cell))]
    alike = len(matches) == len(cells) > 1 and len({match[1] for match in matches}) == 1
    return [match[2] for match in matches] if alike else None


def _labelled(rows: list[Row], cells: list[str], amplitudes: Sequence[Any], dims: Dims | None) -> dict[Any, Any]:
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


def _indexed(cells: list[str], amplitudes: Sequence[Any], dims: Dims | None, heading: str) -> Any:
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
        ambiguity.warn("the index", "counting from 0", "counting from 1", choice)
    if len(cells) == size:
        return [amplitudes[k] for k in sorted(range(size), key=positions.__getitem__)]
    return {k - first: x for k, x in zip(positions, amplitudes, strict=True)}


def keyed(
    rows: list[Row], column: int, amplitudes: Sequence[Any], dims: Dims | None, positions: bool, heading: str = ""
) -> Any:
    """A dict or a list. With ``positions``, numbers that do not look like labels are places in the flat list."""
    cells = [row.cell(column) for row in rows]
    if numbers := without_prefix(cells):
        cells, positions = numbers, True
    counts = list(map(whole_number, cells))
    if None in counts or are_labels(cells) or (not positions and any("," in cell for cell in cells)):
        if positions and not are_labels(cells) and any(re.fullmatch(r"[-+]?[0-9.]*", cell) for cell in cells):
            raise InputError("an index must be a whole number from 0 or 1 up")
        return _labelled(rows, cells, amplitudes, dims)
    if positions or (len(cells) > 2 and sorted(counts, key=int) == list(range(len(cells)))):  # type: ignore[arg-type]
        return _indexed(cells, amplitudes, dims, heading)
    return _labelled(
        rows, [cell if "." not in cell else str(k) for cell, k in zip(cells, counts, strict=True)], amplitudes, dims
    )
