"""The subgroup in which every party has the same matrix, and what symmetry under exchange settles for a larger group."""

import math
import time
from functools import partial

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import StateLike, Tolerance
from sage_entangle.arithmetic.matrices import matrix_over
from sage_entangle.arithmetic.number_fields import compositum
from sage_entangle.data.files import Json
from sage_entangle.decisions.budget import Budget, Deferred
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.operands import FieldEmbedding, Tolerances, amplitudes_of, choose_embedding, join_doubts
from sage_entangle.decisions.witnesses import Witness, as_array, verify_matrices
from sage_entangle.errors import InputError, LimitError
from sage_entangle.groups.clifford.group import is_stabilizer_input
from sage_entangle.groups.comparison import FormatMethod, MatchedStates
from sage_entangle.groups.factorwise import FactorwiseGroup, Shortcut, compare_exact_states
from sage_entangle.groups.group import Group, Query, StateOrbit
from sage_entangle.groups.identical._exact_points import compare_exact_majorana
from sage_entangle.groups.identical._float_points import compare_float_majorana
from sage_entangle.groups.identical._floats import fit_one_matrix_witness
from sage_entangle.groups.identical._one_matrix import checked_unitary, congruence, exact_common_matrix, float_common_matrix
from sage_entangle.groups.identical._orbits import identical_orbit, takagi_orbit
from sage_entangle.groups.identical._three_particles import (
    MOST_MODES,
    cubic_map,
    trivector_difference,
    trivector_family,
    trivector_invariants,
)
from sage_entangle.groups.identical.particles import FEWEST_UNLISTED, in_own_field, particle_sign, restrict_to_modes
from sage_entangle.invariants.binary_forms import Points, binary_form_quantities, point_kinds
from sage_entangle.invariants.claims import Claim
from sage_entangle.invariants.values import concise_subtensor, exact_amplitudes
from sage_entangle.multilinear.amplitudes import Amplitudes, exact_flattening
from sage_entangle.multilinear.arrays import Axes
from sage_entangle.multilinear.factors import Factorisation
from sage_entangle.statespace.state import State
from sage_entangle.tensors.exchange import SYMMETRIES, exchange_sign
from sage_entangle.tensors.tensor import format_name

# ------------------------------------------------------------
# Evidence for answers about symmetric and antisymmetric states.


def _majorana_polynomials(v: np.ndarray) -> Points:
    """Return the Majorana points of symmetric qubits by multiplicity, in a chart in which none is infinite."""
    n, x = v.ndim, v.flat[0].parent()["x"].gen()
    terms = [math.comb(n, k) * v.flat[2**k - 1] for k in range(n + 1)]
    charts = (x.parent().sum(c * x**k * (1 + s * x) ** (n - k) for k, c in enumerate(terms)) for s in range(n + 1))
    return {(int(m),): part for part, m in next(f for f in charts if f.degree() == n).monic().squarefree_decomposition()}


def _particle_difference(deadline: float, signs: list[int], v: np.ndarray, w: np.ndarray) -> Json | None:
    if signs[0] != signs[1]:
        return {"kind": "sign under exchange", "values": signs}
    if signs[0] < 0:
        cores = [exact_amplitudes(concise_subtensor(x)) for x in (v, w)]
        ranks = [x.rank(cubic_map(x)) for x in cores if x.dims == (8, 8, 8)]
        return {"kind": "rank of the cubic map", "values": ranks} if len(set(ranks)) == 2 else None
    if set(v.shape + w.shape) != {2}:
        return None
    points = [_majorana_polynomials(v), _majorana_polynomials(w)]
    if (counts := [[m for (m,) in point_kinds(x)] for x in points])[0] != counts[1]:
        return {"kind": "multiplicities of the Majorana points", "values": counts}
    found = next(binary_form_quantities(points), None) if time.monotonic() < deadline else None
    return found and {"kind": "invariants of the Majorana points"} | found


def _identical_evidence(group: Group, claim: Claim, found: Decision, deadline: float) -> Json | None:
    """Return the evidence for a no on symmetric or antisymmetric states, unless general evidence needs no theorem."""
    v, w = claim.states
    if found.verdict or not (isinstance(v, State) and isinstance(w, State) and v and w):
        return None
    signs = [exchange_sign(x._tensor, None) for x in (v, w)]
    wanted = claim.question["identical"] or (signs == [1, 1] and len(v.dims()) > 4)
    if not (wanted and len(v.dims()) == len(w.dims())):
        return None
    evidence = claim.found(partial(_particle_difference, deadline, signs), found.reason)
    return None if evidence["kind"] == "unchecked" else evidence


# ------------------------------------------------------------
# The subgroup in which every party has the same matrix, and what symmetry settles before the general methods.

_SECONDS_TO_SEARCH = 60  # for the matrix of a yes that a classification gave


def check_identical(*states: State, near: Tolerances | None) -> None:
    """Raise unless each state is symmetric or antisymmetric."""
    for k, v in enumerate(states):
        which = f"the {('first', 'second')[k]} state" if len(states) > 1 else "this state"
        if len(v.dims()) < 2 or len(set(v.dims())) > 1:
            raise InputError(
                f"identical=True needs two or more parties of one dimension, but {which} has the format "
                f"{format_name(v.dims())}; if its kets hide some levels, pass dims to State"
            )
        if not particle_sign(v, near and near.tol):
            raise InputError(
                f"identical=True needs bosons or fermions, but {which} is neither symmetric nor antisymmetric under "
                f"the exchange of parties{f', within tol={near.tol:.2g}' if near else ''}; "
                "states.bosons and states.fermions make such states"
            )


def _compare_three_fermions(v: State, w: State, group: FactorwiseGroup, near: Tolerances | None) -> Decision | None:
    tol, chosen = near and near.tol, None if near else choose_embedding(v, w)
    cores = [restrict_to_modes(amplitudes_of(x, tol, chosen)) for x in (v, w)]
    if cores[0].dims != cores[1].dims or len(cores[0].array) > MOST_MODES:
        return None
    (mine, first), (theirs, second) = map(trivector_invariants, cores)
    if mine != theirs:
        evidence = {"kind": "rank of the cubic map"} if mine.dimension == theirs.dimension else None
        return None if join_doubts(first, second) else Decision(False, trivector_difference(mine, theirs), evidence=evidence)
    if near or group.is_unitary or mine.rank == 3:
        return None

    def witness() -> Witness:
        found = compare_exact_states(group, v, w, False, Budget(_SECONDS_TO_SEARCH))
        if found.verdict is False:
            raise AssertionError("two orbits have the same invariants; please report the states")
        if not (found.proved and found.witness):
            raise LimitError(f"no exact matrix was found, but base_ring=CDF gives a numerical one: {found.reason}")
        return found.build_witness()

    reason = f"both are {trivector_family(mine)}, which is one orbit in Gurevich's classification"
    return Decision(True, reason, Deferred(witness, False), order=(1, 2, 3))


def _compare_by_points(group: Group, query: Query, budget: Budget) -> Decision:
    budget.lift()
    if query.near:
        return compare_float_majorana(query.v, query.w, group.is_unitary, query.near)
    return compare_exact_majorana(query.v, query.w, group.is_unitary, group.identical)


def _compare_symmetric_qubits(group: Group, query: Query, budget: Budget) -> Decision | None:
    """Decide two symmetric states of many qubits. No order of the parties is tried, since none would change them."""
    v, w, _, near = query
    are_many_qubits = v.dims() == w.dims() == (2,) * len(v.dims()) and len(v.dims()) >= FEWEST_UNLISTED
    if are_many_qubits and all(exchange_sign(x._tensor, near and near.tol, [1]) for x in (v, w)):
        return _compare_by_points(group, query, budget)
    return None


def _compare_by_exchange(group: FactorwiseGroup, query: Query, budget: Budget) -> Decision | None:
    """Decide what the symmetry of two states of identical particles settles."""
    v, w, _, near = query
    n, (sign, other) = len(v.dims()), (particle_sign(x, near and near.tol) for x in (v, w))
    if sign != other:
        reason = f"the first state is {SYMMETRIES[sign]} and the second {SYMMETRIES[other]}"
        return Decision(False, reason, evidence={"kind": "sign under exchange"})
    if sign < 0:
        return _compare_three_fermions(v, w, group, near) if n == 3 and v.dims() == w.dims() else None
    return (
        _compare_by_points(group, query, budget)
        if v.dims() == w.dims() == (2,) * n and (n > 2 or group.is_unitary)
        else None
    )


SYMMETRIC_QUBITS = Shortcut(_compare_symmetric_qubits, _identical_evidence)


class OneMatrixGroup(FactorwiseGroup):
    """The subgroup with one matrix for all parties. It has the group's verdicts, as one matrix can do for all."""

    identical, shortcuts = True, (Shortcut(_compare_by_exchange, _identical_evidence),)

    def __init__(self, group: FactorwiseGroup) -> None:
        self.group, self.name, self.is_unitary = group, group.name, group.is_unitary
        self.meaning = f"{group.meaning}, the same on every party"

    def read(self, v: StateLike, w: StateLike, permute: bool, tol: Tolerance) -> Query:
        if is_stabilizer_input(v) or is_stabilizer_input(w):
            raise InputError("identical=True takes symmetric or antisymmetric amplitudes, not generators or graphs")
        query = super().read(v, w, permute, tol)
        check_identical(query.v, query.w, near=query.near)
        return query

    def compare(self, query: Query, budget: Budget) -> Decision:
        return super().compare(query._replace(permute=False), budget)  # an order changes a state only by its sign

    def to_factors(self, v: Amplitudes) -> Factorisation:
        return self.group.to_factors(v)

    def method_for(self, dims: Axes) -> FormatMethod:
        return self.group.method_for(dims)

    def is_quick(self, v: State, w: State) -> bool:
        return self.group.is_quick(v, w)

    def confirm(self, found: Decision, query: Query) -> Decision:
        return self.group.confirm(found, query)

    def no_evidence(self, claim: Claim, no: Decision, deadline: float) -> Json | None:
        return self.group.no_evidence(claim, no, deadline)

    def exact_witness(self, found: MatchedStates, chosen: FieldEmbedding | None) -> Witness:
        n, (v, w) = len(found.v.dims()), (amplitudes_of(x, None, chosen) for x in (found.v, found.w))
        if n == 2 and not self.is_unitary:
            field = compositum(v.field, w.field)
            first, second = (matrix_over(exact_flattening(x, [0]), field) for x in (v, w))
            g = congruence(first, second, particle_sign(found.v, None))
        else:
            g = exact_common_matrix(self.group.exact_witness(found._replace(v=v.state(), w=w.state()), None).matrices, v)
        if all(x in QQ for x in g.list()):
            g = g.change_ring(QQ)
        if self.is_unitary:
            return checked_unitary(g, v, w)
        return verify_matrices(in_own_field([g], chosen) * n, found.v, found.w)

    def float_witness(self, found: MatchedStates, tol: float) -> Witness:
        g = float_common_matrix(list(map(as_array, self.group.float_witness(found, tol).matrices)))
        return fit_one_matrix_witness(g, found.v, found.w, self.is_unitary)

    def orbit(self, v: State, tol: float | None) -> StateOrbit:
        return takagi_orbit(self.group, v, tol) if self.is_unitary else identical_orbit(self, v, tol)
