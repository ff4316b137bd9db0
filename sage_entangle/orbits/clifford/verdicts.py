"""Verdicts on stabilizer states."""

import math
from functools import partial

import numpy as np

from sage_entangle import states
from sage_entangle.aliases import StateLike
from sage_entangle.core.state import State
from sage_entangle.limits import MAX_PARTIES
from sage_entangle.multilinear.clifford.amplitudes import may_be_stabilizer
from sage_entangle.multilinear.clifford.cuts import components
from sage_entangle.multilinear.clifford.tableaux import Reduced
from sage_entangle.orbits import verdicts
from sage_entangle.orbits.choice import group_named
from sage_entangle.orbits.clifford._comparison import compare
from sage_entangle.orbits.clifford._operands import Operand, checked_operand, given, stabilizer_operand
from sage_entangle.orbits.clifford._sources import FEW_QUBITS, has_generators, is_read_by_state
from sage_entangle.orbits.clifford._witnesses import checked_gates, float_witness, scaled_witness, unitary_witness
from sage_entangle.orbits.groups import Group
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.deferred import Deferred, within
from sage_entangle.questions.operands import is_abstract
from sage_entangle.questions.tolerances import Tolerances, tolerances

_ALWAYS_LISTED = 4  # qubits of a factor, which the larger groups always decide
_QUICK_QUBITS = 1000  # past this a child works, so that the timeout holds
_CLEAR_TOLERANCE = 0.05  # normalised stabilizer states lie at least 0.7 apart


def is_stabilizer_input(data: StateLike) -> bool:
    """Whether this is a graph, a tableau or a list of Pauli strings, whose amplitudes are never written out."""
    return not isinstance(data, State) and has_generators(data) and not is_read_by_state(data)


def _verdict(v: Operand, w: Operand, group: str, permute: bool, near: Tolerances | None, budget: Budget) -> Decision:
    found, doubt = compare(v.form.adjacency, w.form.adjacency, group, permute, budget), ""
    if near and near.tol > _CLEAR_TOLERANCE:
        doubt = f"tol={near.tol:.2g} takes states for stabilizer states that are far from any"
    if not found.verdict:
        return found._replace(doubt=doubt)
    order = np.array(found.order) - 1
    gates = checked_gates(v.form, w.form, order, found.built())
    witness = Deferred.of(unitary_witness(gates))
    if near:
        witness = Deferred.of(float_witness(v, w, order, gates, group == "SLOCC"))
    elif group == "SLOCC" and v.qubits() <= MAX_PARTIES:
        witness = Deferred(partial(scaled_witness, v, w, order, gates))
        if v.qubits() <= FEW_QUBITS:
            witness.outcome()
    return found._replace(witness=witness, doubt=doubt)


def _by_amplitudes(v: State, w: State, name: str, permute: bool, near: Tolerances | None, budget: Budget) -> Decision:
    """Generators that were written out, against amplitudes of another kind: by the general methods."""
    if not (v and w):
        return Decision(False, f"only the {'second' if v else 'first'} state is zero")
    group = group_named(name, False)
    if near:
        return within(budget, partial(verdicts.numerically, group, v, w, permute, near), group.is_quick(v, w))
    return within(budget, partial(verdicts.exactly, group, v, w, permute), group.is_quick(v, w))


def _is_usable(v: State | Reduced, near: Tolerances | None) -> bool:
    """Under the larger groups, a field without an embedding and a coarse tolerance are left to the general methods."""
    if not isinstance(v, State):
        return True
    tol = near.tol if near else 0.0
    return may_be_stabilizer(v, tol) and math.sqrt(tol) <= _CLEAR_TOLERANCE and not is_abstract(v.base_ring())


def _operands(v: State | Reduced, w: State | Reduced, near: Tolerances | None) -> tuple[Operand, Operand] | None:
    if not (_is_usable(v, near) and _is_usable(w, near)) or isinstance(
        first := stabilizer_operand(v, near and near.tol), str
    ):
        return None
    return None if isinstance(second := stabilizer_operand(w, near and near.tol), str) else (first, second)


def of_stabilizers(
    v: StateLike, w: StateLike, group: str, permute: bool, tol: float | None, budget: Budget
) -> tuple[Decision, tuple[object, object], float | None]:
    """The verdict under LC, LU or SLOCC; the two states, as a certificate needs them; and the tolerance, for floats."""
    v, w = given(v, "equivalence"), given(w, "equivalence")
    near = tolerances((x for x in (v, w) if isinstance(x, State)), tol)
    used = near.tol if near else None
    plain = [x if isinstance(x, State) else {"stabilizers": x.tableau.strings()} for x in (v, w)]
    both, counts = (plain[0], plain[1]), [len(x.dims()) if isinstance(x, State) else len(x.adjacency) for x in (v, w)]
    if group == "LC":
        pair = checked_operand(v, used, 'group="LC"', "the first"), checked_operand(w, used, 'group="LC"', "the second")
    elif found := _operands(v, w, near):
        pair = found
    elif counts[0] != counts[1]:
        return Decision(False, f"the numbers of parties differ: {counts[0]} against {counts[1]}"), both, used
    else:
        first, second = (x if isinstance(x, State) else states.stabilizer(x["stabilizers"]) for x in plain)
        return _by_amplitudes(first, second, group, permute, near, budget), (first, second), used
    return within(budget, partial(_verdict, *pair, group, permute, near), min(counts) <= _QUICK_QUBITS), both, used


def by_cliffords(
    v: State, w: State, group: Group, permute: bool, near: Tolerances | None, budget: Budget
) -> Decision | None:
    """What the local Cliffords prove under a larger group, if both states are stabilizer states."""
    if group.identical or len(v.dims()) <= _ALWAYS_LISTED or not (pair := _operands(v, w, near)):
        return None
    if any(max(map(len, components(x.form.adjacency))) <= _ALWAYS_LISTED for x in pair):
        return None
    found = _verdict(*pair, group.name, permute, near, budget)
    return None if found.verdict is None else found
