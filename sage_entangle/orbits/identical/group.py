"""The subgroup in which every party has the same matrix, and what symmetry settles before the general methods."""

from functools import partial

from sage.all import QQ

from sage_entangle.arithmetic.matrices import matrix_over
from sage_entangle.arithmetic.number_fields import compositum
from sage_entangle.core.state import State
from sage_entangle.errors import InputError, LimitError
from sage_entangle.multilinear.arrays import flattening
from sage_entangle.orbits import verdicts
from sage_entangle.orbits.groups import Group, Solution
from sage_entangle.orbits.identical import _exact_points, _float_points, _floats, _takagi, _trivectors
from sage_entangle.orbits.identical._congruence import congruence
from sage_entangle.orbits.identical._located import located
from sage_entangle.orbits.identical._one_matrix import checked_unitary, exact_matrix, float_matrix
from sage_entangle.orbits.identical._particles import FEWEST_UNLISTED, compressed, in_own_field, is_of_unitaries, sign_of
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


def _exact_witness(group: Group, found: Solution, chosen: Realisation | None) -> Witness:
    n, (v, w) = len(found.v.dims()), (operands.amplitudes_of(x, None, chosen) for x in (found.v, found.w))
    if n == 2 and not is_of_unitaries(group):
        field = compositum(v.field, w.field)
        first, second = (matrix_over(flattening(x.exact(), [0]), field) for x in (v, w))
        g = congruence(first, second, sign_of(found.v, None))
    else:
        g = exact_matrix(group.exact_witness(found._replace(v=v.state(), w=w.state()), None).matrices, v.exact())
    if all(x in QQ for x in g.list()):
        g = g.change_ring(QQ)
    if not is_of_unitaries(group):
        return multiplied_out(in_own_field([g], chosen) * n, found.v, found.w)
    return checked_unitary(g, v.exact(), w.exact())


def _float_witness(group: Group, found: Solution, tol: float) -> Witness:
    g = float_matrix(list(map(as_array, group.float_witness(found, tol).matrices)))
    return _floats.between(g, found.v, found.w, is_of_unitaries(group))


def with_one_matrix(group: Group) -> Group:
    """The verdicts are the group's own, since equivalent states of one symmetry are so by one matrix."""
    one = group._replace(
        meaning=f"{group.meaning}, the same for every party",
        exact_witness=partial(_exact_witness, group),
        float_witness=partial(_float_witness, group),
        identical=True,
    )
    return one._replace(located=partial(_takagi.located, group) if is_of_unitaries(group) else partial(located, one))


def _of_three_fermions(v: State, w: State, group: Group, near: Tolerances | None) -> Decision | None:
    tol, chosen = near and near.tol, None if near else operands.realisation(v, w)
    cores = [compressed(operands.amplitudes_of(x, tol, chosen)) for x in (v, w)]
    if cores[0].dims != cores[1].dims or len(cores[0].array) > _trivectors.MOST_MODES:
        return None
    (mine, first), (theirs, second) = map(_trivectors.invariants, cores)
    if mine != theirs:
        return None if doubts(first, second) else Decision(False, _trivectors.difference(mine, theirs))
    if near or is_of_unitaries(group) or mine.rank == 3:
        return None

    def witness() -> Witness:
        found = verdicts.exactly(group, v, w, False, Budget(_SECONDS_TO_SEARCH))
        if found.verdict is False:
            raise AssertionError("two orbits have the same invariants; please report the states")
        if not (found.proved and found.witness):
            raise LimitError(f"no exact matrix was found, but base_ring=CDF gives a numerical one: {found.reason}")
        return found.built()

    reason = f"both are {_trivectors.family(mine)}, which is one orbit in Gurevich's classification"
    return Decision(True, reason, Deferred(witness, False), order=(1, 2, 3))


def by_majorana_points(
    v: State, w: State, group: Group, permute: bool, near: Tolerances | None, budget: Budget
) -> Decision | None:
    """The verdict on two symmetric states of qubits; and, if the group has one matrix, on any identical particles.

    No order of the parties is tried, since it would change a state only by its sign.
    """
    dims, tol = v.dims(), near and near.tol
    are_qubits = dims == w.dims() == (2,) * len(dims)
    if group.identical:
        signs = [sign_of(x, tol) for x in (v, w)]
        if signs[0] != signs[1]:
            return Decision(False, f"the first state is {SYMMETRIES[signs[0]]} and the second {SYMMETRIES[signs[1]]}")
        if len(dims) == 3 and signs[0] < 0 and dims == w.dims() and (found := _of_three_fermions(v, w, group, near)):
            return found
        if not are_qubits or signs[0] < 0 or (len(dims) == 2 and not is_of_unitaries(group)):
            if near:
                return verdicts.numerically(group, v, w, False, near, budget)
            return verdicts.exactly(group, v, w, False, budget)
    elif len(dims) < FEWEST_UNLISTED or not (are_qubits and all(exchange_sign(x._tensor, tol, [1]) for x in (v, w))):
        return None
    budget.lift()
    if near:
        return _float_points.decide(v, w, is_of_unitaries(group), near)
    return _exact_points.decide(v, w, is_of_unitaries(group), group.identical)
