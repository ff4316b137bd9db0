"""The subgroup in which every party has the same matrix, and what symmetry settles before the general methods."""

from sage.all import QQ

from sage_entangle.aliases import StateLike, Tolerance
from sage_entangle.arithmetic.matrices import matrix_over
from sage_entangle.arithmetic.number_fields import compositum
from sage_entangle.core.state import State
from sage_entangle.data.files import Json
from sage_entangle.errors import InputError, LimitError
from sage_entangle.evidence._identical import identical_evidence
from sage_entangle.evidence.writing import Claim
from sage_entangle.multilinear.amplitudes import Amplitudes, flattening
from sage_entangle.multilinear.arrays import Axes
from sage_entangle.multilinear.factors import Factored
from sage_entangle.orbits import verdicts
from sage_entangle.orbits.clifford.group import is_stabilizer_input
from sage_entangle.orbits.group import Group, Located, Query
from sage_entangle.orbits.groups import Method, Solution
from sage_entangle.orbits.identical import _exact_points, _float_points, _floats, _takagi, _trivectors
from sage_entangle.orbits.identical._congruence import congruence
from sage_entangle.orbits.identical._located import located
from sage_entangle.orbits.identical._one_matrix import checked_unitary, exact_matrix, float_matrix
from sage_entangle.orbits.identical._particles import FEWEST_UNLISTED, compressed, in_own_field, sign_of
from sage_entangle.orbits.verdicts import FactorwiseGroup, Shortcut
from sage_entangle.questions import operands
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.deferred import Deferred
from sage_entangle.questions.operands import Realisation
from sage_entangle.questions.tolerances import Tolerances, doubts
from sage_entangle.questions.witnesses import Witness, as_array, multiplied_out
from sage_entangle.tensors.exchange import SYMMETRIES, exchange_sign
from sage_entangle.tensors.formats import format_name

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
        if not sign_of(v, near and near.tol):
            raise InputError(
                f"identical=True needs bosons or fermions, but {which} is neither symmetric nor antisymmetric under "
                f"the exchange of parties{f', within tol={near.tol:.2g}' if near else ''}; "
                "states.bosons and states.fermions make such states"
            )


def _of_three_fermions(v: State, w: State, group: FactorwiseGroup, near: Tolerances | None) -> Decision | None:
    tol, chosen = near and near.tol, None if near else operands.realisation(v, w)
    cores = [compressed(operands.amplitudes_of(x, tol, chosen)) for x in (v, w)]
    if cores[0].dims != cores[1].dims or len(cores[0].array) > _trivectors.MOST_MODES:
        return None
    (mine, first), (theirs, second) = map(_trivectors.invariants, cores)
    if mine != theirs:
        evidence = {"kind": "rank of the cubic map"} if mine.dimension == theirs.dimension else None
        return None if doubts(first, second) else Decision(False, _trivectors.difference(mine, theirs), evidence=evidence)
    if near or group.is_unitary or mine.rank == 3:
        return None

    def witness() -> Witness:
        found = verdicts.exactly(group, v, w, False, Budget(_SECONDS_TO_SEARCH))
        if found.verdict is False:
            raise AssertionError("two orbits have the same invariants; please report the states")
        if not (found.proved and found.witness):
            raise LimitError(f"no exact matrix was found, but base_ring=CDF gives a numerical one: {found.reason}")
        return found.build_witness()

    reason = f"both are {_trivectors.family(mine)}, which is one orbit in Gurevich's classification"
    return Decision(True, reason, Deferred(witness, False), order=(1, 2, 3))


def _by_points(group: Group, query: Query, budget: Budget) -> Decision:
    budget.lift()
    if query.near:
        return _float_points.decide(query.v, query.w, group.is_unitary, query.near)
    return _exact_points.decide(query.v, query.w, group.is_unitary, group.identical)


def by_majorana_points(group: Group, query: Query, budget: Budget) -> Decision | None:
    """Decide two symmetric states of many qubits. No order of the parties is tried, since none would change them."""
    v, w, _, near = query
    are_many_qubits = v.dims() == w.dims() == (2,) * len(v.dims()) and len(v.dims()) >= FEWEST_UNLISTED
    if are_many_qubits and all(exchange_sign(x._tensor, near and near.tol, [1]) for x in (v, w)):
        return _by_points(group, query, budget)
    return None


def _by_exchange(group: FactorwiseGroup, query: Query, budget: Budget) -> Decision | None:
    """Decide what the symmetry of two states of identical particles settles."""
    v, w, _, near = query
    n, (sign, other) = len(v.dims()), (sign_of(x, near and near.tol) for x in (v, w))
    if sign != other:
        reason = f"the first state is {SYMMETRIES[sign]} and the second {SYMMETRIES[other]}"
        return Decision(False, reason, evidence={"kind": "sign under exchange"})
    if sign < 0:
        return _of_three_fermions(v, w, group, near) if n == 3 and v.dims() == w.dims() else None
    return _by_points(group, query, budget) if v.dims() == w.dims() == (2,) * n and (n > 2 or group.is_unitary) else None


SYMMETRIC_QUBITS = Shortcut(by_majorana_points, identical_evidence)


class OneMatrixGroup(FactorwiseGroup):
    """The subgroup with one matrix for all parties. It has the group's verdicts, as one matrix can do for all."""

    identical, shortcuts = True, (Shortcut(_by_exchange, identical_evidence),)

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

    def to_factors(self, v: Amplitudes) -> Factored:
        return self.group.to_factors(v)

    def method_for(self, dims: Axes) -> Method:
        return self.group.method_for(dims)

    def is_quick(self, v: State, w: State) -> bool:
        return self.group.is_quick(v, w)

    def confirm(self, found: Decision, query: Query) -> Decision:
        return self.group.confirm(found, query)

    def no_evidence(self, claim: Claim, no: Decision, deadline: float) -> Json | None:
        return self.group.no_evidence(claim, no, deadline)

    def exact_witness(self, found: Solution, chosen: Realisation | None) -> Witness:
        n, (v, w) = len(found.v.dims()), (operands.amplitudes_of(x, None, chosen) for x in (found.v, found.w))
        if n == 2 and not self.is_unitary:
            field = compositum(v.field, w.field)
            first, second = (matrix_over(flattening(x, [0]), field) for x in (v, w))
            g = congruence(first, second, sign_of(found.v, None))
        else:
            g = exact_matrix(self.group.exact_witness(found._replace(v=v.state(), w=w.state()), None).matrices, v)
        if all(x in QQ for x in g.list()):
            g = g.change_ring(QQ)
        if self.is_unitary:
            return checked_unitary(g, v, w)
        return multiplied_out(in_own_field([g], chosen) * n, found.v, found.w)

    def float_witness(self, found: Solution, tol: float) -> Witness:
        g = float_matrix(list(map(as_array, self.group.float_witness(found, tol).matrices)))
        return _floats.between(g, found.v, found.w, self.is_unitary)

    def orbit(self, v: State, tol: float | None) -> Located:
        return _takagi.located(self.group, v, tol) if self.is_unitary else located(self, v, tol)
