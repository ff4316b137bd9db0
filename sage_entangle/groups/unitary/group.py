"""The group of local unitaries."""

from sage_entangle.decisions.budget import as_deferred
from sage_entangle.decisions.decision import Decision
from sage_entangle.groups.clifford.group import STABILIZER_STATES, CliffordSupergroup
from sage_entangle.groups.group import Group, Query
from sage_entangle.groups.identical.group import SYMMETRIC_QUBITS, OneMatrixGroup
from sage_entangle.groups.unitary._methods import (
    exact_lu_witness,
    factor_for_unitaries,
    float_lu_witness,
    is_quick_for_unitaries,
    unitary_method,
)
from sage_entangle.groups.unitary._orbits import unitary_orbit
from sage_entangle.groups.unitary.invariants import unitary_evidence
from sage_entangle.multilinear.amplitudes import ROUNDING


class UnitaryGroup(CliffordSupergroup):
    name, meaning, is_unitary = "LU", "local unitaries", True
    shortcuts = (SYMMETRIC_QUBITS, STABILIZER_STATES)
    to_factors, method_for, is_quick = (
        staticmethod(factor_for_unitaries),
        staticmethod(unitary_method),
        staticmethod(is_quick_for_unitaries),
    )
    exact_witness, float_witness = staticmethod(exact_lu_witness), staticmethod(float_lu_witness)
    no_evidence, orbit = staticmethod(unitary_evidence), staticmethod(unitary_orbit)

    def confirm(self, found: Decision, query: Query) -> Decision:
        """Hold a numerical yes to three times the tolerance. Each factor may keep that rule while the whole fails."""
        if not (query.near and found.witness and (witness := as_deferred(found.witness).outcome()[0])):
            return found
        tol = query.near.tol
        if witness.residual <= 3 * tol + ROUNDING * len(witness.matrices):
            return found
        doubt = f"the unitaries leave a distance of {witness.residual:.1e}, and tol={tol:.2g} allows {3 * tol:.1e}"
        return Decision(None, f"{found.reason}, but {doubt}", doubt=doubt)

    def with_one_matrix(self) -> Group:
        return OneMatrixGroup(self)


LU = UnitaryGroup()
