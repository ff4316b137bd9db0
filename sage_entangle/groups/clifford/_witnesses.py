"""The checked gates of a yes on stabilizer states, and the evidence for either verdict."""

import time
from contextlib import suppress
from typing import Any

import numpy as np
from sage.all import CC, CDF, QQ

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.matrices import matrix, matrix_over
from sage_entangle.arithmetic.number_fields import GAUSSIAN, compositum, embedding
from sage_entangle.data.files import Json
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.operands import float_tensor, norm_of
from sage_entangle.decisions.witnesses import Witness, freeze_witness, matrices_within_limits
from sage_entangle.errors import InputError
from sage_entangle.groups.clifford._comparison import compare_graphs
from sage_entangle.groups.clifford._graphs import find_separating_cut, graph_cut_rank, induced_subgraph
from sage_entangle.groups.clifford._tableaux import (
    UNITS,
    GraphReduction,
    Tableau,
    distance_to_line,
    recognise_stabilizer,
    reduce_to_graph,
)
from sage_entangle.groups.clifford.gates import AFTER, IMAGES, INVERSE, UNITARIES, Gates, gate_matrices, gate_names
from sage_entangle.groups.clifford.sources import StabilizerOperand
from sage_entangle.groups.group import Group
from sage_entangle.invariants.claims import Claim, inequivalence_evidence
from sage_entangle.invariants.writing import unchecked_evidence
from sage_entangle.statespace.state import State
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.paulis import powers_of_i
from sage_entangle.tensors.tensor import object_array

# ------------------------------------------------------------
# Turns gates between two graphs into gates between the states, checks them on the stabilizers, and gives their matrices.


def checked_gates(v: GraphReduction, w: GraphReduction, order: np.ndarray, between: Gates) -> Gates:
    """Return the gates from v, in that order, to w. Each generator of v must arrive in the group of w with its sign."""
    between = Tableau.of_graph(induced_subgraph(v.adjacency, order)).with_right_signs(between, w.adjacency)
    gates = AFTER[INVERSE[w.gates], AFTER[between, v.gates[order]]]
    if not v.tableau.permuted(order).after(gates).after(w.gates).fixes(w.adjacency):
        raise AssertionError("the gates that were found fail their check; please report the states")
    return gates


def _relative_amplitudes(v: StabilizerOperand) -> np.ndarray:
    """Return the amplitudes, divided by the first that is not zero."""
    return UNITS[powers_of_i(v.form.tableau.strings())].reshape((2,) * v.qubits())


def _apply_gates(array: np.ndarray, order: np.ndarray, gates: Gates) -> np.ndarray:
    array = array.transpose(order)
    for g in gates:
        array = array.reshape(2, -1).T @ UNITARIES[g].T
    return array.ravel()


def gate_witness(gates: Gates) -> Witness:
    return Witness(gate_matrices(gates), gates=gate_names(gates))


def scaled_gate_witness(v: StabilizerOperand, w: StabilizerOperand, order: np.ndarray, gates: Gates) -> Witness:
    """Return the gates as exact matrices, the first scaled so that the image is w itself.

    Generators stand for ``states.stabilizer``.
    """

    def first_amplitude(x: StabilizerOperand) -> Scalar:
        return QQ.one() if x.state is None else x.state.amplitudes()[x.state._tensor.support()[0]]

    image = _apply_gates(_relative_amplitudes(v), order, gates)  # exact: Gaussian integers below 2^53, over a power of 2
    lead, mine, theirs = image[image.nonzero()[0][0]], first_amplitude(v), first_amplitude(w)
    if not np.array_equal(image, lead * _relative_amplitudes(w).ravel()):
        raise AssertionError("the matrices that were found fail their check; please report the states")
    field = compositum(compositum(GAUSSIAN, mine.parent()), theirs.parent())
    numbers = (GAUSSIAN([QQ(x.as_integer_ratio()) for x in (lead.real, lead.imag)]), mine, theirs)
    lead, mine, theirs = (embedding(x.parent(), field)(x) for x in numbers)
    matrices = [matrix_over(g, field) for g in gate_matrices(gates)]
    matrices[0] = matrices[0] * (theirs / (mine * lead))
    if all(x in QQ for g in matrices for x in g.list()):
        matrices = [g.change_ring(QQ) for g in matrices]
    return freeze_witness(Witness(tuple(matrices), gates=gate_names(gates)))


def float_gate_witness(v: StabilizerOperand, w: StabilizerOperand, order: np.ndarray, gates: Gates, scaled: bool) -> Witness:
    """Return the witness of the gates, with the residual on the amplitudes as they were given."""

    def parts(x: StabilizerOperand) -> tuple[np.ndarray, Scalar]:
        if x.state is None:
            return (units := _relative_amplitudes(x)) / (norm := np.linalg.norm(units)), CC(norm)
        return (unit := float_tensor(x.state)), norm_of(x.state, unit)

    (source, mine), (target, theirs) = parts(v), parts(w)
    image, found = _apply_gates(source, order, gates), gate_witness(gates)
    if scaled:
        size = CC(theirs / mine) ** (QQ.one() / len(gates))
        field = CDF if 1e-140 < abs(mine) < 1e140 and 1e-140 < abs(theirs) < 1e140 else CC
        matrices = [matrix(field, UNITARIES[g].tolist()) * field(size) for g in gates]
        matrices[0] = matrices[0] * field(complex(np.vdot(image, target)))
        found = freeze_witness(found._replace(matrices=tuple(matrices)))
    return found._replace(residual=distance_to_line(target.ravel(), image), condition=1.0)


# ------------------------------------------------------------
# Evidence for answers about stabilizer states.

_MOST_FOR_EQUATIONS = 50  # qubits; with more, a cut is far quicker to check
_MOST_FOR_PROFILES = 6  # qubits; if no profile of ranks parts them, general evidence would list 720 orders
_BY_GENERATORS = range(7, 19)  # qubits with amplitudes: fewer have general evidence, and more are past the checker


def _stabilizer_tableau(v: Any) -> Tableau | None:
    if not isinstance(v, State):
        return Tableau.of_strings(v["stabilizers"])
    with suppress(InputError):  # of a field without an embedding
        if set(v.dims()) == {2} and (found := recognise_stabilizer(v)):
            return found.tableau
    return None


def _pauli_images(g: Matrix) -> list[str]:
    """Return the images of X and Z under a multiple of a Clifford gate."""
    entries = unit_array(object_array(g.list()))
    images = IMAGES[int(abs(UNITARIES.reshape(-1, 4).conj() @ entries).argmax())]
    return [images[:2], images[2:]]


def _tableau_evidence(claim: Claim, no: Decision, v: Tableau, w: Tableau, group: Group, deadline: float) -> Json | None:
    if claim.question["permute"]:
        return {"kind": "stabilizer orders"}
    g, h, evidence = reduce_to_graph(v).adjacency, reduce_to_graph(w).adjacency, no.evidence
    if not evidence or "factor" in evidence or evidence["kind"] not in ("cut", "stabilizer equations"):
        again = compare_graphs(
            g, h, group, False, Budget(max(0.0, deadline - time.monotonic()))
        )  # another method gave the no
        evidence = again.evidence if again.verdict is False else None
    if evidence and evidence["kind"] != "cut" and len(g) > _MOST_FOR_EQUATIONS and (cut := find_separating_cut(g, h)):
        evidence = {"kind": "cut", "parties": (cut.side + 1).tolist()}
    if evidence and evidence["kind"] == "cut":
        inside = np.isin(np.arange(1, len(g) + 1), evidence["parties"])
        return evidence | {"kind": "stabilizer cut", "values": [graph_cut_rank(x, inside) for x in (g, h)]}
    return evidence


def stabilizer_evidence(group: Group, claim: Claim, found: Decision, deadline: float) -> Json | None:
    """Return evidence in terms of the generators of two stabilizer states, if there is any."""
    if len({_qubit_count(x) for x in claim.states}) > 1:
        return {"kind": "stabilizer count"}
    v, w = map(_stabilizer_tableau, claim.states)
    if not (v and w):
        return None
    if not found.verdict:
        evidence = _tableau_evidence(claim, found, v, w, group, deadline)
    elif matrices := matrices_within_limits(found):
        evidence = {
            "kind": "stabilizer gates",
            "order": list(found.order or ()),
            "gates": list(map(_pauli_images, matrices)),
        }
    else:
        return None
    generators = [x.strings() if isinstance(given, State) else None for x, given in zip((v, w), claim.states, strict=True)]
    return evidence and evidence | {"generators": generators}


def _qubit_count(x: Any) -> int:
    """Return the number of parties of a state as a claim holds it."""
    return len(x.dims()) if isinstance(x, State) else len(x["stabilizers"])


def shortcut_evidence(group: Group, claim: Claim, found: Decision, deadline: float) -> Json | None:
    """Return the evidence by generators under a larger group, where amplitudes are missing or too many to be useful."""
    if not all(isinstance(x, State) for x in claim.states):
        return stabilizer_evidence(group, claim, found, deadline) or unchecked_evidence(found.reason)
    n, other = map(_qubit_count, claim.states)
    if n != other or found.verdict:
        return None
    if n == _MOST_FOR_PROFILES and claim.question["permute"]:
        evidence = inequivalence_evidence(claim, found, deadline, lambda *_: None)
        return evidence if evidence["kind"] != "unchecked" else stabilizer_evidence(group, claim, found, deadline)
    return stabilizer_evidence(group, claim, found, deadline) if n in _BY_GENERATORS else None
