"""The paper's results, computed. The printed tables say only which cases to compute, and number the classes."""

import itertools
from functools import cache
from typing import Any

from sage.all import ZZ, PolynomialRing

from sage_entangle import states
from sage_entangle.aliases import Polynomial
from sage_entangle.classes.class_list import ClassList
from sage_entangle.classes.classify import classify
from sage_entangle.classes.entanglement_class import EntanglementClass
from sage_entangle.classes.numbering import FOUR_QUBITS
from sage_entangle.classes.patterns import pattern_of
from sage_entangle.classes.witnesses import invariants_of
from sage_entangle.core.flips import flip_states
from sage_entangle.data.files import Json, load
from sage_entangle.native.plans import Dims
from sage_entangle.search.catalog import entanglement_classes

ROMAN = ["", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII", "XIII", "XIV", "XV", "XVI"]
TABLE_ONE_RING = PolynomialRing(ZZ, "d1, d2, d3, k1, k2, k3, M")

classes = cache(entanglement_classes)


def printed(key: str) -> Any:
    return load("printed")[key]


def table_one() -> list[tuple[Polynomial, ...]]:
    symbols = TABLE_ONE_RING.gens()
    return [invariants_of(symbols[:3], (0, 0, 0), 0), invariants_of(symbols[:3], symbols[3:6], symbols[6])]


def set_numbers(dims: Dims) -> dict[int | None, int]:
    """The permutation set of each class, counted from 0."""
    return {C.index(): k for k, group in enumerate(classes(dims).permutation_sets()) for C in group}


def number(C: EntanglementClass) -> int:
    if (index := C.index()) is None:
        raise AssertionError(f"the paper has no class with the invariants {C.invariants()}")
    return index


def swept(operator: str, n: int) -> list[int]:
    """The numbers of the classes that an operator gives, under all choices of its indices."""
    return [number(C) for C in ClassList(map(classify, flip_states(operator, n)), False, "")]


def bits(pattern: tuple[bool, ...]) -> str:
    return "".join("01"[b] for b in pattern)


def three_qubit_patterns() -> dict[int | None, str]:
    return {C.index(): bits(pattern_of(C.representative())) for C in classes((2, 2, 2))}


def four_qubit_pairs() -> list[tuple[Any, str]]:
    return [(C.index(), bits(pattern)) for C in classes(FOUR_QUBITS) for pattern in C.vanishing_patterns()]


def pair_labels() -> dict[tuple[int, str], str]:
    """The label of each pair in Tables XIII to XV, such as C47'."""
    return {(row["index"], row["nonzero"]): f"C{row['index']}" + "'" * row["primes"] for row in printed("patterns_2222")}


def summary_rows() -> dict[str, list[tuple[int, str]]]:
    """The pairs by pattern: first the patterns that Table XVI prints, in its order."""
    order = [row["nonzero"] for row in printed("patterns_2222_summary")]
    pairs = sorted(four_qubit_pairs(), key=lambda pair: (order.index(pair[1]) if pair[1] in order else len(order), pair[1]))
    return {pattern: list(group) for pattern, group in itertools.groupby(pairs, lambda pair: pair[1])}


def family_name(row: Json) -> str:
    return row["family"] + (" (original signs)" if row["original"] else "")


def family_class(row: Json) -> EntanglementClass:
    return classify(states.Verstraete(row["family"], original=row["original"]))
