"""The paper's tables and figures, as the package computes them."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from sage_entangle.aliases import Graphics
from sage_entangle.classification.entanglement_class import EntanglementClass
from sage_entangle.classification.numbering import FOUR_QUBITS
from sage_entangle.classification.search.m_sets import m_set
from sage_entangle.native.plans import Dims
from sage_entangle.nullities.families import family_text, select_families
from sage_entangle.paper._recomputed import (
    ROMAN,
    class_pattern_pairs,
    classes,
    operator_classes,
    pair_labels,
    paper_class_number,
    permutation_set_numbers,
    printed_data,
    representative_patterns,
    summary_rows,
    table_one_formulas,
    verstraete_row_class,
    verstraete_row_name,
)
from sage_entangle.printing.kets import state_spelling
from sage_entangle.printing.pictures import lattice_gallery
from sage_entangle.printing.scalars import Spelling, polynomial_spelling
from sage_entangle.printing.table import Table, ranges_text

# ------------------------------------------------------------
# Tables I to XI, and the list of Verstraete's families.


def _class_cell(text: str) -> Spelling:
    """Return names of classes, such as ``C2..C4, C47'``, spelled with their subscripts."""
    return Spelling(text, re.sub(r"C([0-9]+)('*)", r"C\2_{\1}", text).replace("..", r",\dots,").replace("*", "^*"))


def _tuple_cell(entries: Iterable[Any]) -> Spelling:
    parts = [polynomial_spelling(x) if hasattr(x, "degree") else Spelling(str(x), str(x)) for x in entries]
    text = ",".join(part.text.replace(" ", "").replace("*", "") for part in parts)
    return Spelling(f"({text})", f"({','.join(part.latex for part in parts)})")


def _representative_cell(C: EntanglementClass) -> Spelling:
    return state_spelling(C.representative()._tensor, brackets=True, with_dims=False)


def _invariant_table() -> Table:
    names = [_class_cell("C0"), Spelling("C(k1,k2,k3,M)", "C_{k_1,k_2,k_3,M}")]
    rows = [(name, *map(polynomial_spelling, row)) for name, row in zip(names, table_one_formulas(), strict=True)]
    header = ["class", *(Spelling(f"Q{k}", f"Q_{k}") for k in range(1, 5))]
    return Table("Table I. The invariants of three parties of dimensions d1, d2, d3", header, rows)


def _m_set_table() -> Table:
    sets = [(row["k"], m_set(*row["k"])) for row in printed_data("M")]
    rows = [(_tuple_cell(k), ranges_text(values), values.method()) for k, values in sets]
    return Table("Table II. The sets M", [Spelling("(k1,k2,k3)", "(k_1,k_2,k_3)"), "M", "status"], rows)


def _class_count_table() -> Table:
    rows = []
    for row in printed_data("class_counts"):
        (a, b, d), found = row["dims"], classes(tuple(row["dims"]))
        dims = (
            Spelling(f"({a},{b},d), d >= {d}", rf"({a},{b},d),\ d \ge {d}") if row["and_above"] else _tuple_cell(row["dims"])
        )
        rows.append((dims, len(found), "proved" if found.is_complete() is True else "lower bound"))
    return Table("Table III. The numbers of classes of three parties", ["D", "classes", "status"], rows)


def _series_table(number: int, second: int) -> Table:
    rows = [
        (
            _class_cell(f"C{C.index()}"),
            _tuple_cell(C.invariant_formulas()),
            _representative_cell(C),
            max(1, C.local_ranks()[2]),
        )
        for C in classes((2, second, 2 * second))
    ]
    return Table(f"Table {ROMAN[number]}. The classes of 2x{second}xd states", ["class", "invariants", "v", "least d"], rows)


def _operator_table(number: int, n: int) -> Table:
    operators = [row["operator"] for row in printed_data(f"operators_{'2' * n}")]
    rows = [(_class_cell(ranges_text(operator_classes(A, n), "C")), Spelling(A, A)) for A in operators]
    title = f"The permutation sets of {'x'.join('2' * n)} states, swept out by operators A applied to [{','.join('1' * n)}]"
    notes = ["C33 needs c outside {-2, -1, -1/2, 0, 1}; the paper does not list -1/2."] if n == 4 else []
    return Table(f"Table {ROMAN[number]}. {title}", ["classes", "A"], rows, notes)


def _generating_family_table() -> Table:
    texts = map(family_text, select_families(4, None))
    rows = [(Spelling(f"Q{k}", f"Q_{{{k}}}"), Spelling(t, re.sub("([{}])", r"\\\1", t))) for k, t in enumerate(texts, 1)]
    return Table("Table VII. The generating families of four parties", ["family", "subsets"], rows)


def _four_qubit_class_table(number: int, start: int, stop: int) -> Table:
    sets = permutation_set_numbers(FOUR_QUBITS)
    rows = [
        (_class_cell(f"C{C.index()}"), sets[C.index()] + 1, _tuple_cell(C.invariants()), _representative_cell(C))
        for C in classes(FOUR_QUBITS)[start:stop]
    ]
    notes = ["The representative of C33 is the paper's at c = 2."] if start <= 33 < stop else []
    title = f"Table {ROMAN[number]}. The classes C{start} to C{stop - 1} of four qubits"
    return Table(title, ["class", "set", "invariants", "v"], rows, notes)


def _verstraete_table() -> Table:
    rows = []
    for row in printed_data("verstraete"):
        C = verstraete_row_class(row)
        orbit = ranges_text(map(paper_class_number, C.permutation_orbit()), "C")
        rows.append((verstraete_row_name(row), _class_cell(f"C{C.index()}"), _class_cell(orbit)))
    return Table("The classes of Verstraete's families at generic parameters", ["family", "class", "permutation set"], rows)


CLASS_TABLES: dict[int | str, Callable[[], Table]] = {
    1: _invariant_table,
    2: _m_set_table,
    3: _class_count_table,
    4: partial(_series_table, 4, 2),
    5: partial(_series_table, 5, 3),
    6: partial(_operator_table, 6, 3),
    7: _generating_family_table,
    8: partial(_four_qubit_class_table, 8, 0, 27),
    9: partial(_four_qubit_class_table, 9, 27, 60),
    10: partial(_four_qubit_class_table, 10, 60, 83),
    11: partial(_operator_table, 11, 4),
    "families": _verstraete_table,
}


# ------------------------------------------------------------
# Tables XII to XVI: which classical invariants vanish on each class.

_STAR = "A star marks a pair of class and pattern that the paper lacks."


def _pattern_header(count: int) -> list[Spelling]:
    return [Spelling(f"h{k}", f"h_{k}") for k in range(1, count + 1)]


def _pattern_cells(pattern: str) -> list[Spelling]:
    return [Spelling("!=0", r"\neq 0") if bit == "1" else Spelling("0", "0") for bit in pattern]


def _three_qubit_pattern_table() -> Table:
    rows = [(_class_cell(f"C{index}"), *_pattern_cells(pattern)) for index, pattern in representative_patterns().items()]
    note = "h1, h2 and h3 depend on the basis, so their columns hold for the representatives of Table IV only."
    return Table("Table XII. The classical invariants of three qubits", ["class", *_pattern_header(4)], rows, [note])


def _four_qubit_pattern_table(number: int, start: int, stop: int) -> Table:
    labels = pair_labels()
    pairs = [pair for pair in class_pattern_pairs() if start <= pair[0] < stop]
    pairs.sort(key=lambda pair: (pair[0], pair not in labels, labels.get(pair, "")))
    rows = [
        (
            _class_cell(labels.get(pair, f"C{pair[0]}*")),
            *_pattern_cells(pair[1]),
            "" if pair in labels else "not in the paper",
        )
        for pair in pairs
    ]
    title = f"Table {ROMAN[number]}. The classical invariants on the classes C{start} to C{stop - 1} of four qubits"
    return Table(title, ["class", *_pattern_header(7), "note"], rows, [_STAR] if set(pairs) - set(labels) else [])


def _pattern_summary_table() -> Table:
    labels = pair_labels()
    listed = {row["nonzero"]: row["classes"] for row in printed_data("patterns_2222_summary")}
    rows = []
    for pattern, pairs in summary_rows().items():
        known = [labels[pair] for pair in pairs if pair in labels]
        plain = ranges_text((int(label[1:]) for label in known if "'" not in label), "C")
        names = [plain, *(label for label in known if "'" in label), *(f"C{k}*" for k, p in pairs if (k, p) not in labels)]
        theirs = listed.get(pattern, [])
        elsewhere = [f"printed as {other}" for other in listed if other != pattern and set(listed[other]) & set(known)]
        extra = [f"{label} is printed here" for label in theirs if label not in known]
        note = "".join(f"misprint: {difference}" for difference in elsewhere + extra)
        rows.append((*_pattern_cells(pattern), _class_cell(", ".join(filter(None, names))), note))
    return Table("Table XVI. The classes of four qubits by pattern", [*_pattern_header(7), "classes", "note"], rows, [_STAR])


PATTERN_TABLES: dict[int | str, Callable[[], Table]] = {
    12: _three_qubit_pattern_table,
    13: partial(_four_qubit_pattern_table, 13, 0, 41),
    14: partial(_four_qubit_pattern_table, 14, 41, 67),
    15: partial(_four_qubit_pattern_table, 15, 67, 83),
    16: _pattern_summary_table,
}


# ------------------------------------------------------------
# Figures 1 and 2.


def lattice_figure(dims: Dims) -> Graphics:
    captioned = [(f"$C_{{{C.index()}}}$", [(label, "") for label in C.representative().terms()]) for C in classes(dims)]
    return lattice_gallery(dims, captioned, 5 if len(captioned) <= 10 else 9)
