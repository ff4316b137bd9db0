"""The group of all invertible local matrices."""

from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.orbits.groups import Group, Solution
from sage_entangle.orbits.slocc.descriptions import described
from sage_entangle.orbits.slocc.methods import method_for
from sage_entangle.questions import operands
from sage_entangle.questions.operands import Realisation
from sage_entangle.questions.witnesses import Piece, Witness, exact_matrices, float_witness, multiplied_out, polished


def _exact_witness(found: Solution, chosen: Realisation | None) -> Witness:
    tensors = [operands.exact_tensor(x, chosen) for x in (found.v, found.w)]
    matrices = exact_matrices(found.pieces(), found.forms[0].bases(), found.forms[1].bases(), *tensors)
    return multiplied_out(chosen.matrices_back(matrices) if chosen else matrices, found.v, found.w)


def _float_witness(found: Solution, tol: float) -> Witness:
    pieces = [
        Piece(m.source.parties, m.target.parties, polished(m.decision.built(), m.source, m.target.array, tol))
        for m in found.matches
        if m.decision.witness
    ]
    states = [found.v, found.w]
    return float_witness(
        pieces, found.forms[0].bases(), found.forms[1].bases(), states, list(map(operands.float_tensor, states))
    )


SLOCC = Group(
    "SLOCC", "invertible local matrices", Amplitudes.factored, method_for, _exact_witness, _float_witness, described
)
