"""Every printed entry beside its recomputed value, and the errata that explain the differences."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

from sage.all import QQ, PolynomialRing

from sage_entangle.aliases import Polynomial, Ring
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.classification.classical import classical_invariants
from sage_entangle.classification.classify import classify
from sage_entangle.classification.numbering import FOUR_QUBITS, formula_at_dimension
from sage_entangle.classification.search.census import census
from sage_entangle.classification.search.m_sets import m_set
from sage_entangle.classification.strata.stratify import stratify
from sage_entangle.nullities.families import select_families
from sage_entangle.paper._recomputed import (
    TABLE_ONE_RING,
    class_pattern_pairs,
    classes,
    operator_classes,
    pair_labels,
    permutation_set_numbers,
    printed_data,
    representative_patterns,
    summary_rows,
    table_one_formulas,
    verstraete_row_class,
    verstraete_row_name,
)
from sage_entangle.printing.table import Table
from sage_entangle.statespace.sources import numbers_from
from sage_entangle.statespace.state import State

# ------------------------------------------------------------
# Each difference between the paper and the computation, as (printed, computed). docs/errata.rst explains them.

_MISSING_PATTERNS = {
    33: ["0111111"],
    72: ["1000111"],
    **dict.fromkeys((73, 74), ["1110001"]),
    **dict.fromkeys((75, 76), ["1101010"]),
    **dict.fromkeys((77, 78), ["1011100"]),
    79: ["1110110", "1110111"],
    80: ["1101101", "1101111"],
    81: ["1011011", "1011111"],
    82: ["0111111", "1111011", "1111101", "1111110", "1111111"],
}

ERRATA: dict[tuple[str, str], tuple[object, object]] = {
    ("Excluded c for C33", "c = -1/2"): (False, True),
    ("Classical invariants", "h4 of 3 qubits"): (False, True),
    ("Table XVI", "number of patterns in the text"): (21, 25),
    ("Table XVI", "C60"): ("1000000", "1000111"),
    **{("Table XVI", label): ("1100110", "1101010") for label in ("C9", "C28", "C43", "C44", "C48'", "C62'")},
    **{("Tables XIII-XV", f"C{k} {p}"): (False, True) for k, patterns in _MISSING_PATTERNS.items() for p in patterns},
}


# ------------------------------------------------------------
# Every printed entry beside its recomputed value, as (entry, printed, computed).

ComparedEntries = Iterator[tuple[str, object, object]]


def _parse_formulas(texts: list[str], ring: Ring) -> list[Polynomial]:
    return numbers_from(texts, ring.fraction_field())[1]


def _table_one_entries() -> ComparedEntries:
    formulas = [_parse_formulas(row, TABLE_ONE_RING) for row in printed_data("table_1")]
    for k, (row, own) in enumerate(zip(formulas, table_one_formulas(), strict=True), 1):
        yield f"row {k}", row, list(own)
    dims = (3, 4, 5)
    for ranks in ((1, 1, 1), (2, 2, 2), (2, 3, 4), (3, 3, 3)):
        for m, v in m_set(*ranks).items():
            by_definition = State(v.terms(), dims).invariants(algorithm="subspaces")
            yield f"{ranks} M={m} in {dims}", tuple(f(*dims, *ranks, m) for f in formulas[1]), by_definition


def _m_set_entries() -> ComparedEntries:
    for row in printed_data("M"):
        found = [classify(v) for v in m_set(*row["k"]).values()]
        yield str(row["k"]), row["values"], [C.m_value() for C in found if list(C.local_ranks()) == row["k"]]


def _closed_formula_entries() -> ComparedEntries:
    for a, b in itertools.combinations_with_replacement(range(2, 6), 2):
        full, short = ([classify(v).m_value() for v in m_set(a, b, c).values()] for c in (a * b, a * b - 1))
        yield f"M({a},{b},{a * b})", [a * a + b * b], full
        yield f"M({a},{b},{a * b - 1})", [a * a + b * b - 2 * (a + b) + 5, a * a + b * b - (a + b) + 2], short[-2:]


def _class_count_entries() -> ComparedEntries:
    for row in printed_data("class_counts"):
        a, b, d = row["dims"]
        larger = (d, d + 1, d + 5) if row["and_above"] else (d,)
        yield str(row["dims"]), {row["count"]}, {len(classes((a, b, size))) for size in larger}


def _series_entries(second: int) -> ComparedEntries:
    rows, largest = printed_data(f"classes_2{second}d"), 2 * second
    d = PolynomialRing(QQ, "d").gen()
    formulas = [C.invariant_formulas() for C in classes((2, second, largest))]
    yield "number of classes", len(rows), len(formulas)
    for row, own in zip(rows, formulas, strict=False):
        yield f"C{row['index']}", tuple(formula_at_dimension(x, d) for x in row["invariants"]), own
        for size in (largest, largest + 3):
            expected = tuple(formula_at_dimension(x, size) for x in row["invariants"])
            yield f"v of C{row['index']}, d={size}", expected, State(row["representative"], (2, second, size)).invariants()


def _operator_entries(n: int) -> ComparedEntries:
    sets = classes((2,) * n).permutation_sets()
    rows = printed_data(f"operators_{'2' * n}")
    yield "sets", [row["classes"] for row in rows], [[f"C{C.index()}" for C in group] for group in sets]
    for row in rows:
        yield row["operator"], row["classes"], [f"C{k}" for k in operator_classes(row["operator"], n)]


def _generating_family_entries() -> ComparedEntries:
    for n in (3, 4):
        for k, (row, own) in enumerate(itertools.zip_longest(printed_data(f"Q{n}"), select_families(n, None)), 1):
            yield f"Q{k} of {n} parties", row and tuple(map(tuple, row)), own


def _four_qubit_class_entries() -> ComparedEntries:
    rows, sets = printed_data("classes_2222"), permutation_set_numbers(FOUR_QUBITS)
    yield "number of classes", len(rows), len(classes(FOUR_QUBITS))
    for row, C in zip(rows, classes(FOUR_QUBITS), strict=False):
        vector = tuple(row["invariants"])
        yield f"C{row['index']}", (vector, row["block"]), (C.invariants(), sets[C.index()])
        yield f"v of C{row['index']}", vector, State(row["representative"], FOUR_QUBITS).invariants()


def _coefficient_set_entries() -> ComparedEntries:
    seen: set[int | None] = set()
    for row in printed_data("coefficient_sets"):
        found = census(FOUR_QUBITS, row["coefficients"]).classes() if row["coefficients"] else classes(FOUR_QUBITS)
        new = [C.index() for C in found if C.index() not in seen]
        seen.update(new)
        yield str(row["coefficients"]), row["classes"], new


def _excluded_value_entries() -> ComparedEntries:
    strata = stratify(printed_data("classes_2222")[33]["representative"])
    if strata.is_complete() is not True:
        raise KeyboardInterrupt  # nothing else cuts it short
    (generic,) = (S for S in strata if S.entanglement_class().index() == 33)
    excluded = {-f.constant_coefficient() if f.degree() == 1 else f for f in generic.inequations()}
    for c in excluded | set(printed_data("excluded_c")):
        yield f"c = {c}", c in printed_data("excluded_c"), c in excluded


def _classical_entries() -> ComparedEntries:
    def generic(n: int) -> Ring:
        return PolynomialRing(QQ, ["v" + "".join(label) for label in itertools.product("12", repeat=n)])

    three, four = generic(3), generic(4)
    # The misprinted h4 has one amplitude with four indices.
    formulas = _parse_formulas([text.replace("v1111", "v111") for text in printed_data("h_222")], three)
    determinants = [
        matrix(four, [_parse_formulas(row, four) for row in rows]).det() for rows in printed_data("h_2222_determinants")
    ]
    h = classical_invariants(four.gens())
    for n, theirs, ours in ((3, formulas, classical_invariants(three.gens())), (4, determinants, h)):
        for k, (f, g) in enumerate(zip(theirs, ours, strict=True), 1):
            yield f"h{k} of {n} qubits", f == g, True
    relations = (h[1] + h[2] + h[3], h[0] * h[1] - h[5] + h[6], h[0] * h[2] - h[6] + h[4], h[0] * h[3] - h[4] + h[5])
    yield from ((f"relation {k}", 0, value) for k, value in enumerate(relations, 1))


def _table_twelve_entries() -> ComparedEntries:
    own = representative_patterns()
    yield from ((f"C{row['index']}", row["nonzero"], own[row["index"]]) for row in printed_data("patterns_222"))


def _pattern_pair_entries() -> ComparedEntries:
    theirs, ours = set(pair_labels()), set(class_pattern_pairs())
    yield from ((f"C{pair[0]} {pair[1]}", pair in theirs, pair in ours) for pair in sorted(theirs | ours))


def _pattern_summary_entries() -> ComparedEntries:
    labels, rows = pair_labels(), summary_rows()
    ours = {labels[pair]: pattern for pattern, pairs in rows.items() for pair in pairs if pair in labels}
    theirs = {label: row["nonzero"] for row in printed_data("patterns_2222_summary") for label in row["classes"]}
    yield from ((label, theirs.get(label), ours.get(label)) for label in sorted({*ours, *theirs}))
    yield "number of patterns in the text", printed_data("patterns_in_text")[0], len(rows)


def _verstraete_entries() -> ComparedEntries:
    for row in printed_data("verstraete"):
        orbit = verstraete_row_class(row).permutation_orbit()
        yield verstraete_row_name(row), row["classes"], [C.index() for C in orbit]


SECTIONS: dict[str, Callable[[], ComparedEntries]] = {
    "Table I": _table_one_entries,
    "Table II": _m_set_entries,
    "Closed formulas for M": _closed_formula_entries,
    "Table III": _class_count_entries,
    "Table IV": partial(_series_entries, 2),
    "Table V": partial(_series_entries, 3),
    "Table VI": partial(_operator_entries, 3),
    "Table VII": _generating_family_entries,
    "Tables VIII-X": _four_qubit_class_entries,
    "Split by coefficients": _coefficient_set_entries,
    "Excluded c for C33": _excluded_value_entries,
    "Table XI": partial(_operator_entries, 4),
    "Classical invariants": _classical_entries,
    "Table XII": _table_twelve_entries,
    "Tables XIII-XV": _pattern_pair_entries,
    "Table XVI": _pattern_summary_entries,
    "Verstraete's families": _verstraete_entries,
}


# ------------------------------------------------------------
# Checks that the differences between the paper and the computation are exactly the documented errata.


def compare_with_paper() -> Table:
    """Return a summary of the comparison; raise ``AssertionError`` unless the differences are exactly the errata."""
    rows = []
    differences: dict[tuple[str, str], tuple[object, object]] = {}
    for section, source in SECTIONS.items():
        entries = list(source())
        found = {(section, entry): (theirs, ours) for entry, theirs, ours in entries if theirs != ours}
        differences |= found
        rows.append((section, len(entries), len(entries) - len(found), len(found)))
    problems = [
        f"{', '.join(key)}: printed {theirs}, computed {ours}"
        for key, (theirs, ours) in differences.items()
        if ERRATA.get(key) != (theirs, ours)
    ]
    problems += [f"{', '.join(key)}: a documented erratum was not found" for key in ERRATA if key not in differences]
    if problems:
        raise AssertionError("the paper and the computation differ: " + "; ".join(problems))
    title = "The paper, recomputed: every difference is a documented erratum"
    return Table(title, ["section", "entries", "agree", "errata"], rows)
