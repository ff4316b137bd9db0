"""The group of local unitaries."""

from sage_entangle.evidence._unitary import unitary_evidence
from sage_entangle.multilinear.amplitudes import ROUNDING
from sage_entangle.orbits.clifford.group import STABILIZER_STATES, CliffordSupergroup
from sage_entangle.orbits.group import Group, Query
from sage_entangle.orbits.identical.group import SYMMETRIC_QUBITS, OneMatrixGroup
from sage_entangle.orbits.unitary._located import located
from sage_entangle.orbits.unitary._methods import is_quick, method_for, reduced
from sage_entangle.orbits.unitary._witnesses import exact_witness, float_witness
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.deferred import deferred


class UnitaryGroup(CliffordSupergroup):
    name, meaning, is_unitary = "LU", "local unitaries", True
    shortcuts = (SYMMETRIC_QUBITS, STABILIZER_STATES)
    to_factors, method_for, is_quick = staticmethod(reduced), staticmethod(method_for), staticmethod(is_quick)
    exact_witness, float_witness = staticmethod(exact_witness), staticmethod(float_witness)
    no_evidence, orbit = staticmethod(unitary_evidence), staticmethod(located)

    def confirm(self, found: Decision, query: Query) -> Decision:
        """Hold a numerical yes to three times the tolerance. Each factor may keep that rule while the whole fails."""
        if not (query.near and found.witness and (witness := deferred(found.witness).outcome()[0])):
            return found
        tol = query.near.tol
        if witness.residual <= 3 * tol + ROUNDING * len(witness.matrices):
            return found
        doubt = f"the unitaries leave a distance of {witness.residual:.1e}, and tol={tol:.2g} allows {3 * tol:.1e}"
        return Decision(None, f"{found.reason}, but {doubt}", doubt=doubt)

    def with_one_matrix(self) -> Group:
        return OneMatrixGroup(self)


LU = UnitaryGroup()
