"""The paper's numbers and representatives of classes, and the patterns of classical invariants that each attains."""

import itertools
import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

from sage.all import I

from sage_entangle.classification.classical import classical_invariants
from sage_entangle.data.files import Json, load_data_file
from sage_entangle.native.plans import Dims
from sage_entangle.statespace.state import State

# ------------------------------------------------------------
# The paper's numbers and representatives of classes.

FOUR_QUBITS = (2, 2, 2, 2)
_TABLES = {(2, 2): ("Table IV (2x2xd)", "classes_22d"), (2, 3): ("Table V (2x3xd)", "classes_23d")}


class Numbering(NamedTuple):
    name: str
    order: Dims  # the paper's party k is our party order[k - 1]
    rows: list[Json]
    numbers: dict[tuple[int, ...], int]  # by the invariants in our order


def formula_at_dimension(formula: int | str, d: Any) -> Any:
    """Return the value of a printed entry such as ``3d-2``."""
    match = re.fullmatch(r"([0-9]*)d([-+][0-9]+)?", str(formula))
    return int(match[1] or 1) * d + int(match[2] or 0) if match else int(formula)


@lru_cache(maxsize=256)
def table_numbering(dims: Dims) -> Numbering | None:
    """Return the paper's table that numbers this format, or None.

    The parties keep their order if they can; otherwise Table IV comes first.
    """
    if dims == FOUR_QUBITS:
        rows = load_data_file("printed")["classes_2222"]
        return Numbering("Tables VIII-X", (1, 2, 3, 4), rows, {tuple(row["invariants"]): row["index"] for row in rows})
    if len(dims) != 3:
        return None
    orders = list(itertools.permutations((1, 2, 3)))
    for start, order in [(start, orders[0]) for start in _TABLES] + list(itertools.product(_TABLES, orders)):
        if tuple(dims[j - 1] for j in order[:2]) == start:
            name, key = _TABLES[start]
            rows, index = load_data_file("printed")[key], {}
            for row in rows:
                values = [formula_at_dimension(entry, dims[order[2] - 1]) for entry in row["invariants"]]
                index[(*(values[order.index(j)] for j in (1, 2, 3)), values[3])] = row["index"]
            moved = f", with the parties in the order {', '.join(map(str, order))}" if order != orders[0] else ""
            return Numbering(name + moved, order, rows, index)
    return None


def printed_representative(dims: Dims, index: int) -> State | None:
    table = table_numbering(dims)
    if table is None:
        return None
    state = State(table.rows[index]["representative"], [dims[j - 1] for j in table.order])
    if "c" in table.rows[index]["representative"]:
        state = state.subs(c=2)
    return state.permute([table.order.index(j) + 1 for j in sorted(table.order)])


# ------------------------------------------------------------
# Witnesses of the zero/nonzero patterns of the classical invariants that each class attains.

Pattern = tuple[bool, ...]
Patterns = dict[tuple[int, ...], dict[Pattern, State]]  # by invariants

# The covariants of the representatives are multiples of x0^2, x0*x1 or x1^2. For each of those, these
# bases give a trace that is zero and one that is not.
_BASES = [None, [[1, 1], [0, 1]], [[1, 1], [I, -I]]]


def vanishing_pattern(v: State) -> Pattern:
    """Return, for each classical invariant of the state, whether it is nonzero."""
    return tuple(map(bool, classical_invariants(v)))


def three_qubit_witnesses(representative: State) -> dict[Pattern, State]:
    """Return a state for each vanishing pattern in a three-qubit class.

    The class is one orbit, and the basis of party i decides only whether h_i vanishes.
    """
    found: dict[Pattern, State] = {}
    for bases in itertools.product(_BASES, repeat=3):
        v = representative.transform(bases)
        found.setdefault(vanishing_pattern(v), v)
    return dict(sorted(found.items()))


@cache
def four_qubit_witnesses() -> Patterns:
    """Return a state for each vanishing pattern of each four-qubit class.

    Only the states are stored; their classes and patterns are computed here.
    """
    found: Patterns = {}
    for text in load_data_file("patterns")["witnesses"]:
        v = State(text, (2, 2, 2, 2))
        found.setdefault(v.invariants(), {})[vanishing_pattern(v)] = v
    return {invariants: dict(sorted(patterns.items())) for invariants, patterns in found.items()}
