"""The stored witnesses of each pair of a class and a zero/nonzero pattern of the classical invariants."""

from functools import cache

from sage_entangle.classical.invariants import classical_invariants
from sage_entangle.core.state import State
from sage_entangle.data._files import load
from sage_entangle.native._plans import Dims

Pattern = tuple[bool, ...]
Patterns = dict[tuple[int, ...], dict[Pattern, State]]  # by invariants


def pattern_of(v: State) -> Pattern:
    return tuple(map(bool, classical_invariants(v)))


@cache
def stored_patterns(dims: Dims) -> Patterns:
    """Only the states are stored; their classes and patterns are computed here."""
    found: Patterns = {}
    for text in load("patterns")[f"{len(dims)} qubits"]:
        v = State(text, dims)
        found.setdefault(v.invariants(), {})[pattern_of(v)] = v
    return {invariants: dict(sorted(patterns.items())) for invariants, patterns in found.items()}
