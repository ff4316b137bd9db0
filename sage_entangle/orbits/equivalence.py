"""Whether local matrices of a group take one state to another."""

import math
from functools import partial

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import StateLike, Tolerance
from sage_entangle.arithmetic.matrices import identity_matrix
from sage_entangle.core.state import State
from sage_entangle.errors import InputError, ToleranceError
from sage_entangle.evidence.writing import Claim
from sage_entangle.multilinear.amplitudes import ROUNDING, Amplitudes
from sage_entangle.multilinear.curves import Curve, constant, corner
from sage_entangle.native.children import checked_timeout
from sage_entangle.orbits import verdicts
from sage_entangle.orbits.choice import checked_name, group_named
from sage_entangle.orbits.clifford.verdicts import by_cliffords, is_stabilizer_input, of_stabilizers
from sage_entangle.orbits.groups import Group
from sage_entangle.orbits.identical.group import by_majorana_points, check_identical
from sage_entangle.orbits.slocc.group import SLOCC
from sage_entangle.questions import operands
from sage_entangle.questions.answer import EQUIVALENCE, Answer
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.deferred import Deferred, deferred, within
from sage_entangle.questions.tolerances import Tolerances, mixture_doubt, tolerances, warn
from sage_entangle.questions.witnesses import Witness, frozen
from sage_entangle.tensors.floats import checked_tolerance


def _at_a_glance(v: State, w: State, permute: bool) -> Decision | None:
    if len(v.dims()) != len(w.dims()):
        return Decision(False, f"the numbers of parties differ: {len(v.dims())} against {len(w.dims())}")
    if v and w:
        return None
    if v or w:
        return Decision(False, f"only the {'second' if v else 'first'} state is zero")
    verdicts.check_dims(v, w, permute)
    mine, theirs = (np.argsort(x.dims(), kind="stable") for x in (v, w))
    identities = frozen(Witness(tuple(identity_matrix(QQ, d) for d in w.dims())))
    return Decision(
        True, "both states are zero", Deferred.of(identities), order=tuple((mine[theirs.argsort()] + 1).tolist())
    )


def _decided(group: Group, v: State, w: State, permute: bool, near: Tolerances | None, budget: Budget) -> Decision:
    for for_special_states in (by_majorana_points, by_cliffords):
        if found := for_special_states(v, w, group, permute, near, budget):
            return found
    if near:
        return verdicts.numerically(group, v, w, permute, near, budget)
    return verdicts.exactly(group, v, w, permute, budget)


def _within_three_tol(found: Decision, tol: float) -> Decision:
    """The rule for a numerical yes under unitaries. Each factor may keep it while the whole fails."""
    witness = found.witness and deferred(found.witness).outcome()[0]
    if not witness or witness.residual <= 3 * tol + ROUNDING * len(witness.matrices):
        return found
    doubt = f"the unitaries leave a distance of {witness.residual:.1e}, and tol={tol:.2g} allows {3 * tol:.1e}"
    return Decision(None, f"{found.reason}, but {doubt}", doubt=doubt)


def of_tensors(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
    """For the other questions: two nonzero tensors of one shape, under invertible matrices, in this process."""
    tol = v.tol or w.tol
    return _decided(SLOCC, v.state(), w.state(), False, Tolerances(tol, tol * v.clearance, 0.0) if tol else None, budget)


def onto(v: Amplitudes, w: Amplitudes) -> Curve:
    """The matrices between two tensors that were read as members of one orbit."""
    if v.field is w.field and np.array_equal(v.array, w.array):
        return corner(v.dims, v.dims)
    if (found := of_tensors(v, w, Budget())).witness is None:
        error = ToleranceError if v.tol or w.tol else AssertionError
        raise error(f"no matrices lead to the orbit that the state was read as: {found.reason}")
    return constant(found.built().matrices)


def equivalence(
    v: StateLike,
    w: StateLike,
    *,
    permute: bool = False,
    tol: Tolerance = None,
    timeout: float | None = 60,
    search: bool = True,
    group: str = "SLOCC",
    identical: bool = False,
) -> Answer:
    """
    Decide whether complex matrices of a group, one for each party, take ``v`` to ``w``.

    INPUT:

    - ``v``, ``w`` -- each a :class:`State`, or whatever it takes; or a graph, Pauli strings or a tableau, of any size
    - ``permute`` -- whether the parties of ``v`` may be reordered first
    - ``tol`` -- for floating-point states, the error of the normalised amplitudes; by default set by the precision
    - ``timeout`` -- the seconds to spend on formats that have no list of orbits; ``None`` is no limit
    - ``search`` -- if false, only the proofs of a no are tried in those formats
    - ``group`` -- ``"SLOCC"`` for invertible matrices, ``"LU"`` for unitary ones, or ``"LC"`` for Clifford gates on
      stabilizer states. Under the last two, norms and a global phase do not count
    - ``identical`` -- whether one matrix must act on every party, as for bosons and fermions

    The :class:`Answer` to exact states is never ``Unknown`` if their entangled factors, compressed to the local ranks,
    have two parties, three parties with a qubit, four qubits or three qutrits. A doubtful numerical answer gives a
    :class:`ToleranceWarning`.

    EXAMPLES::

        sage: from sage_entangle import State, equivalence
        sage: v, w = State("|000> - |011> - |101> - |110>"), State("|000> + |111>")
        sage: answer = equivalence(v, w); answer
        Equivalent
          under      invertible local matrices (SLOCC)
          known      exact
          reason     both have the Kronecker blocks J1(0) + J1(inf) (GHZ)
          matrix 1   ...
        sage: v.permute(answer.order()).transform(answer.matrices()) == w
        True

    These two share a class, and differ in a cross-ratio::

        sage: pencil = State("|000> + |111> + |022> + |122> + |033> + t|133>")
        sage: equivalence(pencil.subs(t=2), pencil.subs(t=3)).reason()
        'both have the Kronecker blocks J1(0) + J1(inf) + J1(1) + J1(x), but the cross-ratio of the four eigenvalues,
         in the orders that respect their blocks, is {-1, 1/2, 2} against {-2, -1/2, 1/3, 2/3, 3/2, 3}'
    """
    seconds, search = checked_timeout(timeout), operands.checked_flag(search, "search")
    if permute not in (True, False):
        raise TypeError("permute must be True or False; State.permute applies one given order")
    name, identical = checked_name(group, "LC"), operands.checked_flag(identical, "identical")
    question = {"question": "equivalence", "group": name, "permute": bool(permute), "identical": identical}
    if name == "LC" or is_stabilizer_input(v) or is_stabilizer_input(w):
        if identical:
            raise InputError("identical=True takes symmetric or antisymmetric amplitudes, under SLOCC or LU")
        with Budget(seconds, search, "equivalence") as budget:
            verdict, both, used = of_stabilizers(
                v, w, name, permute, None if tol is None else checked_tolerance(tol), budget
            )
        verdict = _within_three_tol(verdict, used) if used and name == "LU" else verdict
        warn(verdict.doubt)
        return Answer(EQUIVALENCE, verdict, used, Claim(question, both))
    v, w = (operands.checked_state(State(x), "equivalence") for x in (v, w))
    near, chosen = tolerances((v, w), tol), group_named(name, identical)
    if identical:
        check_identical(v, w, near=near)
    if not (found := _at_a_glance(v, w, permute)):
        # Whatever the local ranks and factors of these formats are, they are always decided.
        is_listed = all(chosen.method_for(tuple(sorted(d for d in x.dims() if d > 1))).always_decides for x in (v, w))
        with Budget(math.inf if is_listed else seconds, search, "equivalence") as budget:
            found = within(budget, partial(_decided, chosen, v, w, permute, near), chosen.is_quick(v, w))
        found = _within_three_tol(found, near.tol) if near and name == "LU" else found
        found = found._replace(doubt=found.doubt or mixture_doubt((v, w), near)) if near else found
    warn(found.doubt)
    return Answer(EQUIVALENCE, found, near and near.tol, Claim(question, (v, w)))
