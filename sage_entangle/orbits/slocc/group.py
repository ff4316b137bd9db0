"""The group of all invertible local matrices."""

import numpy as np

from sage_entangle.core.state import State
from sage_entangle.data.files import Json
from sage_entangle.errors import ToleranceError
from sage_entangle.evidence._unitary import balanced_evidence
from sage_entangle.evidence.noes import inequivalence
from sage_entangle.evidence.writing import Claim, of_inequivalence
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.curves import Curve, constant, corner
from sage_entangle.orbits.clifford.group import STABILIZER_STATES, CliffordSupergroup
from sage_entangle.orbits.group import Group, Located, Query
from sage_entangle.orbits.groups import Solution
from sage_entangle.orbits.identical.group import SYMMETRIC_QUBITS, OneMatrixGroup
from sage_entangle.orbits.identical.qubit_orbits import entangled_majorana_orbit
from sage_entangle.orbits.slocc.descriptions import described
from sage_entangle.orbits.slocc.methods import method_for
from sage_entangle.orbits.unitary import _preference
from sage_entangle.questions import operands
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.operands import Realisation
from sage_entangle.questions.tolerances import Tolerances
from sage_entangle.questions.witnesses import Piece, Witness, exact_matrices, float_witness, multiplied_out, polished


class InvertibleGroup(CliffordSupergroup):
    name, meaning = "SLOCC", "invertible local matrices"
    shortcuts = (SYMMETRIC_QUBITS, STABILIZER_STATES)
    method_for = staticmethod(method_for)

    def __init__(self, prefers_unitaries: bool) -> None:
        self.prefers_unitaries = prefers_unitaries  # as witnesses, where they exist and cost little

    def exact_witness(self, found: Solution, chosen: Realisation | None) -> Witness:
        tensors = [operands.exact_tensor(x, chosen) for x in (found.v, found.w)]
        matrices = exact_matrices(found.pieces(), found.forms[0].bases(), found.forms[1].bases(), *tensors)
        witness = multiplied_out(chosen.matrices_back(matrices) if chosen else matrices, found.v, found.w)
        return _preference.exact_witness(witness, found) if self.prefers_unitaries and not chosen else witness

    def float_witness(self, found: Solution, tol: float) -> Witness:
        pieces = [
            Piece(
                m.source.parties,
                m.target.parties,
                polished(m.decision.build_witness(), m.source, m.target.tensor.array, tol),
            )
            for m in found.matches
        ]
        states, bases = [found.v, found.w], [form.bases() for form in found.forms]
        witness = float_witness(pieces, bases[0], bases[1], states, list(map(operands.float_tensor, states)))
        return _preference.float_witness(witness, found, tol) if self.prefers_unitaries else witness

    def no_evidence(self, claim: Claim, no: Decision, deadline: float) -> Json:
        return of_inequivalence(claim, no, deadline, inequivalence if claim.question["permute"] else balanced_evidence)

    def orbit(self, v: State, tol: float | None) -> Located:
        return entangled_majorana_orbit(v, tol) or described(v, tol)

    def with_one_matrix(self) -> Group:
        return OneMatrixGroup(self)


SLOCC = InvertibleGroup(prefers_unitaries=True)


def of_tensors(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
    """For the other questions: two nonzero tensors of one shape, under invertible matrices, in this process."""
    near = Tolerances(tol, tol * v.clearance, 0.0) if (tol := v.tol or w.tol) else None
    return InvertibleGroup(prefers_unitaries=False).compare(Query(v.state(), w.state(), False, near), budget)


def onto(v: Amplitudes, w: Amplitudes) -> Curve:
    """The matrices between two tensors that were read as members of one orbit."""
    if v.field is w.field and np.array_equal(v.array, w.array):
        return corner(v.dims, v.dims)
    if (found := of_tensors(v, w, Budget())).witness is None:
        error = ToleranceError if v.tol or w.tol else AssertionError
        raise error(f"no matrices lead to the orbit that the state was read as: {found.reason}")
    return constant(found.build_witness().matrices)
