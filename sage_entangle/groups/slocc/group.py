"""The group of all invertible local matrices."""

import numpy as np

from sage_entangle.data.files import Json
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.operands import FieldEmbedding, Tolerances, exact_tensor, float_tensor
from sage_entangle.decisions.witnesses import (
    FactorMatrices,
    Witness,
    assemble_float_witness,
    exact_state_matrices,
    polish_factor_maps,
    verify_matrices,
)
from sage_entangle.errors import ToleranceError
from sage_entangle.groups.clifford.group import STABILIZER_STATES, CliffordSupergroup
from sage_entangle.groups.comparison import MatchedStates
from sage_entangle.groups.group import Group, Query, StateOrbit
from sage_entangle.groups.identical.group import SYMMETRIC_QUBITS, OneMatrixGroup
from sage_entangle.groups.identical.qubit_orbits import entangled_majorana_orbit
from sage_entangle.groups.slocc.methods import slocc_method
from sage_entangle.groups.slocc.orbits import slocc_orbit
from sage_entangle.groups.unitary.invariants import balanced_evidence
from sage_entangle.groups.unitary.preference import prefer_exact_unitaries, prefer_float_unitaries
from sage_entangle.invariants.claims import Claim, inequivalence_evidence
from sage_entangle.invariants.evidence import slocc_difference
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.curves import Curve, constant_curve, resizing_curve
from sage_entangle.statespace.state import State


class InvertibleGroup(CliffordSupergroup):
    name, meaning = "SLOCC", "invertible local matrices"
    shortcuts = (SYMMETRIC_QUBITS, STABILIZER_STATES)
    method_for = staticmethod(slocc_method)

    def __init__(self, prefers_unitaries: bool) -> None:
        self.prefers_unitaries = prefers_unitaries  # as witnesses, where they exist and cost little

    def exact_witness(self, found: MatchedStates, chosen: FieldEmbedding | None) -> Witness:
        tensors = [exact_tensor(x, chosen) for x in (found.v, found.w)]
        matrices = exact_state_matrices(found.pieces(), found.forms[0].bases(), found.forms[1].bases(), *tensors)
        witness = verify_matrices(chosen.matrices_back(matrices) if chosen else matrices, found.v, found.w)
        return prefer_exact_unitaries(witness, found) if self.prefers_unitaries and not chosen else witness

    def float_witness(self, found: MatchedStates, tol: float) -> Witness:
        pieces = [
            FactorMatrices(
                m.source.parties,
                m.target.parties,
                polish_factor_maps(m.decision.build_witness(), m.source, m.target.tensor.array, tol),
            )
            for m in found.matches
        ]
        states, bases = [found.v, found.w], [form.bases() for form in found.forms]
        witness = assemble_float_witness(pieces, bases[0], bases[1], states, list(map(float_tensor, states)))
        return prefer_float_unitaries(witness, found, tol) if self.prefers_unitaries else witness

    def no_evidence(self, claim: Claim, no: Decision, deadline: float) -> Json:
        return inequivalence_evidence(
            claim, no, deadline, slocc_difference if claim.question["permute"] else balanced_evidence
        )

    def orbit(self, v: State, tol: float | None) -> StateOrbit:
        return entangled_majorana_orbit(v, tol) or slocc_orbit(v, tol)

    def with_one_matrix(self) -> Group:
        return OneMatrixGroup(self)


SLOCC = InvertibleGroup(prefers_unitaries=True)


def tensor_equivalence(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
    """Decide two nonzero tensors of one shape under invertible matrices, in this process. The other questions call this."""
    near = Tolerances(tol, tol * v.clearance, 0.0) if (tol := v.tol or w.tol) else None
    return InvertibleGroup(prefers_unitaries=False).compare(Query(v.state(), w.state(), False, near), budget)


def equivalence_curve(v: Amplitudes, w: Amplitudes) -> Curve:
    """Return, as a constant curve, the matrices between two tensors that were read as members of one orbit."""
    if v.field is w.field and np.array_equal(v.array, w.array):
        return resizing_curve(v.dims, v.dims)
    if (found := tensor_equivalence(v, w, Budget())).witness is None:
        error = ToleranceError if v.tol or w.tol else AssertionError
        raise error(f"no matrices lead to the orbit that the state was read as: {found.reason}")
    return constant_curve(found.build_witness().matrices)
