"""The paper's results, computed. The printed tables say only which cases to compute, and number the classes."""

import itertools
from functools import cache
from typing import Any

from sage.all import ZZ, PolynomialRing

from sage_entangle import states
from sage_entangle.aliases import Polynomial
from sage_entangle.classification.class_list import ClassList
from sage_entangle.classification.classify import classify
from sage_entangle.classification.entanglement_class import EntanglementClass
from sage_entangle.classification.m_values import invariants_from_m
from sage_entangle.classification.numbering import FOUR_QUBITS, vanishing_pattern
from sage_entangle.classification.search.catalog import entanglement_classes
from sage_entangle.data.files import Json, load_data_file
from sage_entangle.native.plans import Dims
from sage_entangle.statespace.flips import flip_states

ROMAN = ["", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII", "XIII", "XIV", "XV", "XVI"]
TABLE_ONE_RING = PolynomialRing(ZZ, "d1, d2, d3, k1, k2, k3, M")

classes = cache(entanglement_classes)


def printed_data(key: str) -> Any:
    """Return one section of the paper's printed values, misprints included."""
    return load_data_file("printed")[key]


def table_one_formulas() -> list[tuple[Polynomial, ...]]:
    symbols = TABLE_ONE_RING.gens()
    return [invariants_from_m(symbols[:3], (0, 0, 0), 0), invariants_from_m(symbols[:3], symbols[3:6], symbols[6])]


def permutation_set_numbers(dims: Dims) -> dict[int | None, int]:
    """Return the number of the permutation set of each class, counted from 0."""
    return {C.index(): k for k, group in enumerate(classes(dims).permutation_sets()) for C in group}


def paper_class_number(C: EntanglementClass) -> int:
    if (index := C.index()) is None:
        raise AssertionError(f"the paper has no class with the invariants {C.invariants()}")
    return index


def operator_classes(operator: str, n: int) -> list[int]:
    """Return the numbers of the classes that an operator gives, under all choices of its indices."""
    return [paper_class_number(C) for C in ClassList(map(classify, flip_states(operator, n)), False, "")]


def _pattern_bits(pattern: tuple[bool, ...]) -> str:
    return "".join("01"[b] for b in pattern)


def representative_patterns() -> dict[int | None, str]:
    """Return the vanishing pattern of the representative of each three-qubit class, as a string of bits."""
    return {C.index(): _pattern_bits(vanishing_pattern(C.representative())) for C in classes((2, 2, 2))}


def class_pattern_pairs() -> list[tuple[Any, str]]:
    """Return every pair of a four-qubit class's number and a vanishing pattern that it attains."""
    return [(C.index(), _pattern_bits(pattern)) for C in classes(FOUR_QUBITS) for pattern in C.vanishing_patterns()]


def pair_labels() -> dict[tuple[int, str], str]:
    """Return the label, such as C47', of each pair of a class and a pattern in Tables XIII to XV."""
    return {
        (row["index"], row["nonzero"]): f"C{row['index']}" + "'" * row["primes"] for row in printed_data("patterns_2222")
    }


def summary_rows() -> dict[str, list[tuple[int, str]]]:
    """Return the pairs of a class and a pattern, grouped by pattern; those that Table XVI prints come first, in its
    order.
    """
    order = [row["nonzero"] for row in printed_data("patterns_2222_summary")]
    pairs = sorted(
        class_pattern_pairs(), key=lambda pair: (order.index(pair[1]) if pair[1] in order else len(order), pair[1])
    )
    return {pattern: list(group) for pattern, group in itertools.groupby(pairs, lambda pair: pair[1])}


def verstraete_row_name(row: Json) -> str:
    return row["family"] + (" (original signs)" if row["original"] else "")


def verstraete_row_class(row: Json) -> EntanglementClass:
    return classify(states.Verstraete(row["family"], original=row["original"]))
