"""Every printed entry beside its recomputed value, as (entry, printed, computed)."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

from sage.all import QQ, PolynomialRing

from sage_entangle.aliases import Polynomial, Ring
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.classes.classify import classify
from sage_entangle.classes.numbering import FOUR_QUBITS, at_dimension
from sage_entangle.classical.invariants import classical_invariants
from sage_entangle.core.sources import numbers_from
from sage_entangle.core.state import State
from sage_entangle.paper import _recomputed as recomputed
from sage_entangle.paper._recomputed import classes, printed
from sage_entangle.ranks.families import selected
from sage_entangle.search.census import census
from sage_entangle.search.m_sets import m_set
from sage_entangle.strata.stratify import stratify

Entries = Iterator[tuple[str, object, object]]


def _parsed(texts: list[str], ring: Ring) -> list[Polynomial]:
    return numbers_from(texts, ring.fraction_field())[1]


def _table_one() -> Entries:
    formulas = [_parsed(row, recomputed.TABLE_ONE_RING) for row in printed("table_1")]
    for k, (row, own) in enumerate(zip(formulas, recomputed.table_one(), strict=True), 1):
        yield f"row {k}", row, list(own)
    dims = (3, 4, 5)
    for ranks in ((1, 1, 1), (2, 2, 2), (2, 3, 4), (3, 3, 3)):
        for m, v in m_set(*ranks).items():
            by_definition = State(v.terms(), dims).invariants(algorithm="subspaces")
            yield f"{ranks} M={m} in {dims}", tuple(f(*dims, *ranks, m) for f in formulas[1]), by_definition


def _m_sets() -> Entries:
    for row in printed("M"):
        found = [classify(v) for v in m_set(*row["k"]).values()]
        yield str(row["k"]), row["values"], [C.m_value() for C in found if list(C.local_ranks()) == row["k"]]


def _closed_formulas() -> Entries:
    for a, b in itertools.combinations_with_replacement(range(2, 6), 2):
        full, short = ([classify(v).m_value() for v in m_set(a, b, c).values()] for c in (a * b, a * b - 1))
        yield f"M({a},{b},{a * b})", [a * a + b * b], full
        yield f"M({a},{b},{a * b - 1})", [a * a + b * b - 2 * (a + b) + 5, a * a + b * b - (a + b) + 2], short[-2:]


def _counts() -> Entries:
    for row in printed("class_counts"):
        a, b, d = row["dims"]
        larger = (d, d + 1, d + 5) if row["and_above"] else (d,)
        yield str(row["dims"]), {row["count"]}, {len(classes((a, b, size))) for size in larger}


def _series(second: int) -> Entries:
    rows, largest = printed(f"classes_2{second}d"), 2 * second
    d = PolynomialRing(QQ, "d").gen()
    formulas = [C.invariant_formulas() for C in classes((2, second, largest))]
    yield "number of classes", len(rows), len(formulas)
    for row, own in zip(rows, formulas, strict=False):
        yield f"C{row['index']}", tuple(at_dimension(x, d) for x in row["invariants"]), own
        for size in (largest, largest + 3):
            expected = tuple(at_dimension(x, size) for x in row["invariants"])
            yield f"v of C{row['index']}, d={size}", expected, State(row["representative"], (2, second, size)).invariants()


def _operators(n: int) -> Entries:
    sets = classes((2,) * n).permutation_sets()
    rows = printed(f"operators_{'2' * n}")
    yield "sets", [row["classes"] for row in rows], [[f"C{C.index()}" for C in group] for group in sets]
    for row in rows:
        yield row["operator"], row["classes"], [f"C{k}" for k in recomputed.swept(row["operator"], n)]


def _families() -> Entries:
    for n in (3, 4):
        for k, (row, own) in enumerate(itertools.zip_longest(printed(f"Q{n}"), selected(n, None)), 1):
            yield f"Q{k} of {n} parties", row and tuple(map(tuple, row)), own


def _four_qubits() -> Entries:
    rows, sets = printed("classes_2222"), recomputed.set_numbers(FOUR_QUBITS)
    yield "number of classes", len(rows), len(classes(FOUR_QUBITS))
    for row, C in zip(rows, classes(FOUR_QUBITS), strict=False):
        vector = tuple(row["invariants"])
        yield f"C{row['index']}", (vector, row["block"]), (C.invariants(), sets[C.index()])
        yield f"v of C{row['index']}", vector, State(row["representative"], FOUR_QUBITS).invariants()


def _coefficients() -> Entries:
    seen: set[int | None] = set()
    for row in printed("coefficient_sets"):
        found = census(FOUR_QUBITS, row["coefficients"]).classes() if row["coefficients"] else classes(FOUR_QUBITS)
        new = [C.index() for C in found if C.index() not in seen]
        seen.update(new)
        yield str(row["coefficients"]), row["classes"], new


def _excluded_values() -> Entries:
    strata = stratify(printed("classes_2222")[33]["representative"])
    if strata.is_complete() is not True:
        raise KeyboardInterrupt  # nothing else cuts it short
    (generic,) = (S for S in strata if S.entanglement_class().index() == 33)
    excluded = {-f.constant_coefficient() if f.degree() == 1 else f for f in generic.inequations()}
    for c in excluded | set(printed("excluded_c")):
        yield f"c = {c}", c in printed("excluded_c"), c in excluded


def _classical() -> Entries:
    def generic(n: int) -> Ring:
        return PolynomialRing(QQ, ["v" + "".join(label) for label in itertools.product("12", repeat=n)])

    three, four = generic(3), generic(4)
    # The misprinted h4 has one amplitude with four indices.
    formulas = _parsed([text.replace("v1111", "v111") for text in printed("h_222")], three)
    determinants = [matrix(four, [_parsed(row, four) for row in rows]).det() for rows in printed("h_2222_determinants")]
    h = classical_invariants(four.gens())
    for n, theirs, ours in ((3, formulas, classical_invariants(three.gens())), (4, determinants, h)):
        for k, (f, g) in enumerate(zip(theirs, ours, strict=True), 1):
            yield f"h{k} of {n} qubits", f == g, True
    relations = (h[1] + h[2] + h[3], h[0] * h[1] - h[5] + h[6], h[0] * h[2] - h[6] + h[4], h[0] * h[3] - h[4] + h[5])
    yield from ((f"relation {k}", 0, value) for k, value in enumerate(relations, 1))


def _three_qubit_patterns() -> Entries:
    own = recomputed.three_qubit_patterns()
    yield from ((f"C{row['index']}", row["nonzero"], own[row["index"]]) for row in printed("patterns_222"))


def _four_qubit_patterns() -> Entries:
    theirs, ours = set(recomputed.pair_labels()), set(recomputed.four_qubit_pairs())
    yield from ((f"C{pair[0]} {pair[1]}", pair in theirs, pair in ours) for pair in sorted(theirs | ours))


def _summary() -> Entries:
    labels, rows = recomputed.pair_labels(), recomputed.summary_rows()
    ours = {labels[pair]: pattern for pattern, pairs in rows.items() for pair in pairs if pair in labels}
    theirs = {label: row["nonzero"] for row in printed("patterns_2222_summary") for label in row["classes"]}
    yield from ((label, theirs.get(label), ours.get(label)) for label in sorted({*ours, *theirs}))
    yield "number of patterns in the text", printed("patterns_in_text")[0], len(rows)


def _verstraete() -> Entries:
    for row in printed("verstraete"):
        orbit = recomputed.family_class(row).permutation_orbit()
        yield recomputed.family_name(row), row["classes"], [C.index() for C in orbit]


SECTIONS: dict[str, Callable[[], Entries]] = {
    "Table I": _table_one,
    "Table II": _m_sets,
    "Closed formulas for M": _closed_formulas,
    "Table III": _counts,
    "Table IV": partial(_series, 2),
    "Table V": partial(_series, 3),
    "Table VI": partial(_operators, 3),
    "Table VII": _families,
    "Tables VIII-X": _four_qubits,
    "Split by coefficients": _coefficients,
    "Excluded c for C33": _excluded_values,
    "Table XI": partial(_operators, 4),
    "Classical invariants": _classical,
    "Table XII": _three_qubit_patterns,
    "Tables XIII-XV": _four_qubit_patterns,
    "Table XVI": _summary,
    "Verstraete's families": _verstraete,
}
