"""The group of local Clifford gates, which acts on stabilizer states; and what it settles for the groups that contain it."""

import math
from functools import partial

import numpy as np

from sage_entangle import states
from sage_entangle.aliases import StateLike, Tolerance
from sage_entangle.core.state import State
from sage_entangle.data.files import Json
from sage_entangle.evidence._clifford import shortcut_evidence, stabilizer_evidence
from sage_entangle.evidence.writing import Claim
from sage_entangle.limits import MAX_PARTIES
from sage_entangle.multilinear.clifford.amplitudes import may_be_stabilizer
from sage_entangle.multilinear.clifford.cuts import components
from sage_entangle.multilinear.clifford.tableaux import Reduced
from sage_entangle.orbits.clifford._comparison import compare
from sage_entangle.orbits.clifford._operands import Operand, checked_operand, given, stabilizer_operand
from sage_entangle.orbits.clifford._sources import FEW_QUBITS, has_generators, is_read_by_state
from sage_entangle.orbits.clifford._witnesses import checked_gates, float_witness, scaled_witness, unitary_witness
from sage_entangle.orbits.group import Group, Query
from sage_entangle.orbits.verdicts import FactorwiseGroup, Shortcut, other_party_counts
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.deferred import Deferred, within
from sage_entangle.questions.operands import is_abstract
from sage_entangle.questions.tolerances import Tolerances, tolerances

_ALWAYS_LISTED = 4  # qubits of a factor, which the larger groups always decide
_QUICK_QUBITS = 1000  # past this a child works, so that the timeout holds
_CLEAR_TOLERANCE = 0.05  # normalised stabilizer states lie at least 0.7 apart


def _verdict(group: Group, v: Operand, w: Operand, query: Query, budget: Budget) -> Decision:
    """Compare two stabilizer states under the Clifford gates or a larger group, and check the gates of a yes."""
    found, near = compare(v.form.adjacency, w.form.adjacency, group, query.permute, budget), query.near
    if near and near.tol > _CLEAR_TOLERANCE:
        found = found._replace(doubt=f"tol={near.tol:.2g} takes states for stabilizer states that are far from any")
    if not found.verdict:
        return found
    order = np.array(found.order) - 1
    gates = checked_gates(v.form, w.form, order, found.build_witness())
    witness = Deferred.of(unitary_witness(gates))
    if near:
        witness = Deferred.of(float_witness(v, w, order, gates, not group.is_unitary))
    elif not group.is_unitary and v.qubits() <= MAX_PARTIES:
        witness = Deferred(partial(scaled_witness, v, w, order, gates))
        if v.qubits() <= FEW_QUBITS:
            witness.outcome()
    return found._replace(witness=witness)


def _verdict_in_time(group: Group, v: Operand, w: Operand, query: Query, budget: Budget) -> Decision:
    return within(budget, partial(_verdict, group, v, w, query), min(v.qubits(), w.qubits()) <= _QUICK_QUBITS)


def _read_pair(v: StateLike, w: StateLike, permute: bool, tol: Tolerance) -> Query:
    """Read two states, and leave those that are given by generators without amplitudes."""
    v, w = given(v, "equivalence"), given(w, "equivalence")
    return Query(v, w, permute, tolerances((x for x in (v, w) if isinstance(x, State)), tol))


def _as_claimed(x: State | Reduced) -> State | Json:
    return x if isinstance(x, State) else {"stabilizers": x.tableau.strings()}


class CliffordGroup(Group):
    name, meaning, is_unitary = "LC", "local Clifford gates", True
    read, as_claimed = staticmethod(_read_pair), staticmethod(_as_claimed)

    def decide(self, query: Query, budget: Budget) -> Decision:
        tol, question = query.near and query.near.tol, f'group="{self.name}"'
        v, w = checked_operand(query.v, tol, question, "the first"), checked_operand(query.w, tol, question, "the second")
        return _verdict_in_time(self, v, w, query, budget)

    def evidence(self, claim: Claim, found: Decision, deadline: float) -> Json | None:
        return stabilizer_evidence(self, claim, found, deadline)


def is_stabilizer_input(data: StateLike) -> bool:
    """Whether this is a graph, a tableau or a list of Pauli strings, whose amplitudes are never written out."""
    return not isinstance(data, State) and has_generators(data) and not is_read_by_state(data)


def _is_usable(v: State | Reduced, near: Tolerances | None) -> bool:
    """Under the larger groups, a field without an embedding and a coarse tolerance are left to the general methods."""
    if not isinstance(v, State):
        return True
    tol = near.tol if near else 0.0
    return may_be_stabilizer(v, tol) and math.sqrt(tol) <= _CLEAR_TOLERANCE and not is_abstract(v.base_ring())


def _operands(query: Query) -> tuple[Operand, Operand] | None:
    v, w, _, near = query
    if not (_is_usable(v, near) and _is_usable(w, near)):
        return None
    if isinstance(first := stabilizer_operand(v, near and near.tol), str):
        return None
    return None if isinstance(second := stabilizer_operand(w, near and near.tol), str) else (first, second)


def by_cliffords(group: Group, query: Query, budget: Budget) -> Decision | None:
    """What the local Cliffords prove under a larger group, if both states are stabilizer states."""
    if len(query.v.dims()) <= _ALWAYS_LISTED or not (pair := _operands(query)):
        return None
    if any(max(map(len, components(x.form.adjacency))) <= _ALWAYS_LISTED for x in pair):
        return None
    found = _verdict(group, *pair, query, budget)
    return None if found.verdict is None else found


STABILIZER_STATES = Shortcut(by_cliffords, shortcut_evidence)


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
        if len(set(_party_counts(query))) > 1 or _operands(query):
            return query
        v, w = (x if isinstance(x, State) else states.stabilizer(x.tableau.strings()) for x in (query.v, query.w))
        return query._replace(v=v, w=w)  # the other state is of another kind, so the generators are written out

    def always_decides(self, query: Query) -> bool:
        return _has_amplitudes(query) and super().always_decides(query)

    def decide(self, query: Query, budget: Budget) -> Decision:
        if _has_amplitudes(query):
            return super().decide(query, budget)
        if pair := _operands(query):
            return self.confirm(_verdict_in_time(self, *pair, query, budget), query)
        return other_party_counts(*_party_counts(query))


LC = CliffordGroup()
