"""The group of local Clifford gates, which acts on stabilizer states; and what it settles for the groups that contain it."""

import math
from functools import partial

import numpy as np

from sage_entangle import states
from sage_entangle.aliases import StateLike, Tolerance
from sage_entangle.data.files import Json
from sage_entangle.decisions.budget import Budget, Deferred, run_within_budget
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.operands import Tolerances, is_abstract, tolerances
from sage_entangle.groups.clifford._comparison import compare_graphs
from sage_entangle.groups.clifford._graphs import graph_components
from sage_entangle.groups.clifford._tableaux import GraphReduction, may_be_stabilizer
from sage_entangle.groups.clifford._witnesses import (
    checked_gates,
    float_gate_witness,
    gate_witness,
    scaled_gate_witness,
    shortcut_evidence,
    stabilizer_evidence,
)
from sage_entangle.groups.clifford.sources import (
    FEW_QUBITS,
    StabilizerOperand,
    checked_operand,
    has_generators,
    is_read_by_state,
    read_stabilizer_input,
    stabilizer_operand,
)
from sage_entangle.groups.factorwise import FactorwiseGroup, Shortcut, other_party_counts
from sage_entangle.groups.group import Group, Query
from sage_entangle.invariants.claims import Claim
from sage_entangle.limits import MAX_PARTIES
from sage_entangle.statespace.state import State

_ALWAYS_LISTED = 4  # qubits of a factor, which the larger groups always decide
_QUICK_QUBITS = 1000  # past this a child works, so that the timeout holds
_CLEAR_TOLERANCE = 0.05  # normalised stabilizer states lie at least 0.7 apart


def _compare_operands(group: Group, v: StabilizerOperand, w: StabilizerOperand, query: Query, budget: Budget) -> Decision:
    """Compare two stabilizer states under the Clifford gates or a larger group, and check the gates of a yes."""
    found, near = compare_graphs(v.form.adjacency, w.form.adjacency, group, query.permute, budget), query.near
    if near and near.tol > _CLEAR_TOLERANCE:
        found = found._replace(doubt=f"tol={near.tol:.2g} takes states for stabilizer states that are far from any")
    if not found.verdict:
        return found
    order = np.array(found.order) - 1
    gates = checked_gates(v.form, w.form, order, found.build_witness())
    witness = Deferred.of(gate_witness(gates))
    if near:
        witness = Deferred.of(float_gate_witness(v, w, order, gates, not group.is_unitary))
    elif not group.is_unitary and v.qubits() <= MAX_PARTIES:
        witness = Deferred(partial(scaled_gate_witness, v, w, order, gates))
        if v.qubits() <= FEW_QUBITS:
            witness.outcome()
    return found._replace(witness=witness)


def _compare_within_budget(
    group: Group, v: StabilizerOperand, w: StabilizerOperand, query: Query, budget: Budget
) -> Decision:
    return run_within_budget(
        budget, partial(_compare_operands, group, v, w, query), min(v.qubits(), w.qubits()) <= _QUICK_QUBITS
    )


def _read_pair(v: StateLike, w: StateLike, permute: bool, tol: Tolerance) -> Query:
    """Read two states, and leave those that are given by generators without amplitudes."""
    v, w = read_stabilizer_input(v, "equivalence"), read_stabilizer_input(w, "equivalence")
    return Query(v, w, permute, tolerances((x for x in (v, w) if isinstance(x, State)), tol))


def _as_claimed(x: State | GraphReduction) -> State | Json:
    return x if isinstance(x, State) else {"stabilizers": x.tableau.strings()}


class CliffordGroup(Group):
    name, meaning, is_unitary = "LC", "local Clifford gates", True
    read, as_claimed = staticmethod(_read_pair), staticmethod(_as_claimed)

    def decide(self, query: Query, budget: Budget) -> Decision:
        tol, question = query.near and query.near.tol, f'group="{self.name}"'
        v, w = checked_operand(query.v, tol, question, "the first"), checked_operand(query.w, tol, question, "the second")
        return _compare_within_budget(self, v, w, query, budget)

    def evidence(self, claim: Claim, found: Decision, deadline: float) -> Json | None:
        return stabilizer_evidence(self, claim, found, deadline)


def is_stabilizer_input(data: StateLike) -> bool:
    """Return whether this is a graph, a tableau or a list of Pauli strings, whose amplitudes are never written out."""
    return not isinstance(data, State) and has_generators(data) and not is_read_by_state(data)


def _suits_clifford_methods(v: State | GraphReduction, near: Tolerances | None) -> bool:
    """Return whether the Clifford methods may take a state under LU or SLOCC. A field without an embedding and a coarse
    tolerance are left to the general methods.
    """
    if not isinstance(v, State):
        return True
    tol = near.tol if near else 0.0
    return may_be_stabilizer(v, tol) and math.sqrt(tol) <= _CLEAR_TOLERANCE and not is_abstract(v.base_ring())


def _stabilizer_operands(query: Query) -> tuple[StabilizerOperand, StabilizerOperand] | None:
    v, w, _, near = query
    if not (_suits_clifford_methods(v, near) and _suits_clifford_methods(w, near)):
        return None
    if isinstance(first := stabilizer_operand(v, near and near.tol), str):
        return None
    return None if isinstance(second := stabilizer_operand(w, near and near.tol), str) else (first, second)


def _compare_by_cliffords(group: Group, query: Query, budget: Budget) -> Decision | None:
    """Return the decision that local Cliffords prove under a larger group, if both states are stabilizer states; else
    None.
    """
    if len(query.v.dims()) <= _ALWAYS_LISTED or not (pair := _stabilizer_operands(query)):
        return None
    if any(max(map(len, graph_components(x.form.adjacency))) <= _ALWAYS_LISTED for x in pair):
        return None
    found = _compare_operands(group, *pair, query, budget)
    return None if found.verdict is None else found


STABILIZER_STATES = Shortcut(_compare_by_cliffords, shortcut_evidence)


def _party_counts(query: Query) -> tuple[int, ...]:
    return tuple(len(x.dims()) if isinstance(x, State) else len(x.adjacency) for x in (query.v, query.w))


def _has_amplitudes(query: Query) -> bool:
    return isinstance(query.v, State) and isinstance(query.w, State)


class CliffordSupergroup(FactorwiseGroup):
    """A group that contains the Clifford gates, and so also takes stabilizer states by their generators, of any size."""

    as_claimed = staticmethod(_as_claimed)

    def read(self, v: StateLike, w: StateLike, permute: bool, tol: Tolerance) -> Query:
        if not (is_stabilizer_input(v) or is_stabilizer_input(w)):
            return super().read(v, w, permute, tol)
        query = _read_pair(v, w, permute, tol)
        if len(set(_party_counts(query))) > 1 or _stabilizer_operands(query):
            return query
        v, w = (x if isinstance(x, State) else states.stabilizer(x.tableau.strings()) for x in (query.v, query.w))
        return query._replace(v=v, w=w)  # the other state is of another kind, so the generators are written out

    def always_decides(self, query: Query) -> bool:
        return _has_amplitudes(query) and super().always_decides(query)

    def decide(self, query: Query, budget: Budget) -> Decision:
        if _has_amplitudes(query):
            return super().decide(query, budget)
        if pair := _stabilizer_operands(query):
            return self.confirm(_compare_within_budget(self, *pair, query, budget), query)
        return other_party_counts(*_party_counts(query))


LC = CliffordGroup()
