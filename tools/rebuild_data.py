"""Rebuilds the witnesses of classes from nothing: the first step of ``make data``. It may be given some of the files.

No step reads a stored witness or a value printed in the paper.
"""

import argparse
import itertools
from pathlib import Path

import numpy as np
from sage.all import QQ

from sage_entangle import State
from sage_entangle.classification.m_values import MWitnesses, is_m_set_solved, solved_m_witnesses
from sage_entangle.classification.search.census import class_counts
from sage_entangle.classification.search.class_search import SMALL_INTEGERS, find_classes_by_search, search_landscape
from sage_entangle.classification.search.m_sets import search_m_values, tensors_by_m_value
from sage_entangle.classification.strata.theorem import attained_patterns, nine_families, stratify_families
from sage_entangle.data.files import data_file_text
from sage_entangle.native.jobs import write_atomically
from sage_entangle.native.plans import Dims
from sage_entangle.native.search import sparsify_state
from sage_entangle.nullities.families import format_symmetries

DATA = Path(__file__).resolve().parents[1] / "sage_entangle" / "data"
M_BUDGET = 400_000
FOUR_QUBIT_BUDGET = 100_000


def shipped_ranks() -> list[Dims]:
    """The rows of Table II, then (3,5,k), (4,4,k), (4,5,5) and (5,5,5); each after those that fit inside it."""
    pairs = [*itertools.product((1, 2), range(1, 7)), (3, 3), (3, 4), (3, 5), (4, 4)]
    ranks = [(a, b, c) for a, b in pairs if a <= b for c in range(b, a * b + 1)]
    return sorted([*ranks, (4, 5, 5), (5, 5, 5)])


def m_sets() -> str:
    built: dict[Dims, MWitnesses] = {}
    records = []
    for ranks in shipped_ranks():
        if is_m_set_solved(ranks):
            terrain = search_landscape(ranks, None, SMALL_INTEGERS, concise=True)
            tensors = tensors_by_m_value([sparsify_state(terrain, build()) for build in solved_m_witnesses(ranks).values()])
        else:
            tensors = search_m_values(ranks, lambda k: built.get(k) or solved_m_witnesses(k), M_BUDGET, 0, None, None, None)
        built[ranks] = {m: tensor.copy for m, tensor in tensors.items()}
        records += [{"ranks": ranks, "M": m, "state": repr(State(np.array(tensors[m]), ranks))} for m in sorted(tensors)]
        print(ranks, sorted(tensors), flush=True)
    about = f"A witness for each known value of M; where no theorem applies, from {M_BUDGET} candidates with seed 0."
    return data_file_text(about, {"witnesses": records})


def four_qubits() -> str:
    dims, seen, records = (2, 2, 2, 2), set(), []
    for coefficients in ([0, 1], [0, 1, -1], None):
        found = (class_counts(dims, coefficients) if coefficients else find_classes_by_search(dims, QQ, FOUR_QUBIT_BUDGET))[
            0
        ]
        for C in sorted(found, key=lambda C: C.invariants(), reverse=True):
            if C not in seen:
                seen.update(map(C._permuted, format_symmetries(dims)))
                records.append({"coefficients": coefficients, "state": repr(C._member())})
    return data_file_text("One state for each permutation set of four qubits, by census and search.", {"witnesses": records})


def patterns() -> str:
    found = attained_patterns(stratify_families(nine_families(), True, None))
    texts = [repr(v) for _, states in sorted(found.items(), reverse=True) for _, v in sorted(states.items())]
    return data_file_text("One state for each class of four qubits and each pattern of h1..h7 in it.", {"witnesses": texts})


def main() -> None:
    builders = {builder.__name__: builder for builder in (four_qubits, patterns, m_sets)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(builders)}")
    for name in parser.parse_args().names or builders:
        write_atomically(DATA / f"{name}.json", builders[name]())


if __name__ == "__main__":
    main()
