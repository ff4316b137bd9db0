"""The proof that four qubits have 83 classes. docs/theorem.md gives the argument."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from sage.all import QQ, PolynomialRing

from sage_entangle import states
from sage_entangle.aliases import Polynomial
from sage_entangle.classification.class_list import ClassList
from sage_entangle.classification.classical import classical_invariants
from sage_entangle.classification.entanglement_class import EntanglementClass
from sage_entangle.classification.numbering import FOUR_QUBITS, Patterns, vanishing_pattern
from sage_entangle.classification.strata.cells import Cell, all_cells, state_on_variety
from sage_entangle.classification.strata.varieties import Variety
from sage_entangle.native.jobs import progress_bar
from sage_entangle.nullities.families import format_symmetries, standard_plan
from sage_entangle.statespace.state import State
from sage_entangle.tensors.fields import field_parameters
from sage_entangle.tensors.polynomials import polynomial_amplitudes

# ------------------------------------------------------------
# Every pair of a class and a pattern of classical invariants that complex states attain, by elimination.


class StratifiedFamily(NamedTuple):
    name: str
    state: State
    amplitudes: list[Polynomial]
    cells: dict[Variety, Cell]


def nine_families() -> dict[str, State]:
    return {name: states.Verstraete(name) for name in states.VERSTRAETE_FAMILIES}


def stratify_families(families: dict[str, State], with_patterns: bool, progress: bool | None) -> Iterator[StratifiedFamily]:
    with progress_bar("stratify", None, progress, unit="variety") as bar:
        for name, v in families.items():
            ring, amplitudes = polynomial_amplitudes(
                (v if field_parameters(v.base_ring()) else v.change_ring(PolynomialRing(QQ, "a")))._tensor
            )
            watched = classical_invariants(amplitudes) if with_patterns else ()
            yield StratifiedFamily(
                name, v, amplitudes, all_cells(standard_plan(v.dims(), None), ring, amplitudes, watched, bar)
            )


def _cell_witness(family: StratifiedFamily, variety: Variety) -> State:
    """Return a state of the family in the cell, checked by computing its invariants afresh."""
    cell = family.cells[variety]
    v = state_on_variety(family.state.dims(), family.amplitudes, variety.basis, [piece.basis for piece in cell.exceptions])
    if v.invariants() != cell.invariants or (cell.nonzero and vanishing_pattern(v) != cell.nonzero):
        raise ArithmeticError(f"a point of {family.name} contradicts its stratification")
    return v


def attained_patterns(families: Iterable[StratifiedFamily]) -> Patterns:
    """Return a witness of each pair of a class and a pattern that the families attain, closed under permutations of the
    parties.
    """
    found: Patterns = {}
    for family in families:
        for variety, cell in sorted(family.cells.items(), key=lambda pair: not pair[0].is_linear):
            known = found.get(cell.invariants, {}).get(cell.nonzero)
            if known is None or (known.base_ring() is not QQ and variety.is_linear and variety.ring.base_ring() is QQ):
                v = _cell_witness(family, variety)
                for w in map(v.permute, format_symmetries(v.dims())[::-1]):
                    found.setdefault(w.invariants(), {})[vanishing_pattern(w) if cell.nonzero else ()] = w
    return found


# ------------------------------------------------------------


def prove_four_qubit_classes(progress: bool | None = None) -> ClassList:
    """
    Return all classes of four complex qubits, by stratifying the nine families and permuting the qubits.

    This reads no list of classes. It assumes the theorem of Verstraete, Dehaene, De Moor and Verschelde,
    as corrected by Chterental and Đoković, that every state is equivalent to a member of a family.

    EXAMPLES::

        sage: from sage_entangle import prove_four_qubit_classes
        sage: classes = prove_four_qubit_classes()
        sage: len(classes), len(classes.permutation_sets()), classes.is_complete()
        (83, 27, True)
    """
    found = attained_patterns(stratify_families(nine_families(), False, progress))
    classes = (EntanglementClass(QQ, FOUR_QUBITS, vector, partial(State, states[()])) for vector, states in found.items())
    return ClassList(classes, True, "complete, by stratifying the nine families")
