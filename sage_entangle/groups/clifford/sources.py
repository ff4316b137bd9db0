"""A stabilizer state, however it was given: as a graph, as Pauli strings, as a tableau or by amplitudes."""

import sys
from typing import Any, NamedTuple

import numpy as np
from sage.graphs.generic_graph import GenericGraph

from sage_entangle.aliases import StateLike
from sage_entangle.decisions.operands import checked_state
from sage_entangle.errors import AmbiguityWarning, InputError, warn_caller
from sage_entangle.groups.clifford._tableaux import GraphReduction, Tableau, recognise_stabilizer, reduce_to_graph
from sage_entangle.groups.clifford.gates import Bits
from sage_entangle.limits import MAX_PARTIES, check_entries, excerpt
from sage_entangle.statespace.state import State
from sage_entangle.tensors.paulis import are_pauli_strings, pauli_strings_in
from sage_entangle.tensors.tensor import format_name

# ------------------------------------------------------------
# Reads graphs, Pauli strings, and the tableaux of Stim and Qiskit, without importing a library that the user has not.
#
# In both libraries, qubit 0 is the first party.

FEW_QUBITS = 12  # up to here amplitudes cost nothing
_CLIFFORD_GATES = {"id", "x", "y", "z", "h", "s", "sdg", "sx", "sxdg", "cx", "cy", "cz", "swap", "iswap", "ecr", "dcx"}
_READOUT = {"M", "MX", "MY", "TICK", "DETECTOR", "OBSERVABLE_INCLUDE"}


def _is_library_object(data: object, module: str, *kinds: str) -> bool:
    return module in sys.modules and isinstance(data, tuple(getattr(sys.modules[module], kind) for kind in kinds))


def is_graph(data: object) -> bool:
    return isinstance(data, GenericGraph) or _is_library_object(data, "networkx", "Graph")


def _is_clifford_circuit(data: Any) -> bool:
    if not _is_library_object(data, "qiskit", "QuantumCircuit") or data.layout is not None:
        return False
    from qiskit.circuit import CircuitInstruction

    def is_clifford(step: CircuitInstruction) -> bool:
        return step.name == "barrier" or (step.name in _CLIFFORD_GATES and step.is_standard_gate())

    return all(map(is_clifford, data.data))


def _is_pauli(data: object) -> bool:
    return _is_library_object(data, "stim", "PauliString") or _is_library_object(data, "qiskit.quantum_info", "Pauli")


def has_generators(data: StateLike) -> bool:
    """Return whether the input names a stabilizer state otherwise than by amplitudes."""
    if isinstance(data, str):
        return bool(pauli_strings_in(data))
    if isinstance(data, list | tuple):
        return bool(data) and (are_pauli_strings(data) or all(map(_is_pauli, data)))
    return (
        is_graph(data)
        or _is_library_object(data, "stim", "Tableau", "TableauSimulator", "Circuit")
        or _is_library_object(data, "qiskit.quantum_info", "StabilizerState", "Clifford", "PauliList")
        or _is_clifford_circuit(data)
    )


def is_read_by_state(data: Any) -> bool:
    """Return whether this input has generators, and is still left to ``State``, which reads a circuit in floating point."""
    if _is_library_object(data, "qiskit", "QuantumCircuit"):
        return data.num_qubits <= MAX_PARTIES
    return _is_library_object(data, "qiskit.quantum_info", "StabilizerState") and data.num_qubits <= FEW_QUBITS


def vertices_of(graph: Any) -> list[Any]:
    """Return the vertices of a graph in the order of the parties."""
    try:
        return sorted(graph)
    except TypeError:
        raise InputError("the parties of a graph are its vertices in sorted order, and these cannot be sorted") from None


def _checked_count(n: int) -> int:
    if not n:
        raise InputError("a stabilizer state needs at least one qubit")
    check_entries(n, n)
    return n


def _adjacency(graph: Any) -> Bits:
    if graph.is_directed():
        raise InputError("a graph state needs an undirected graph")
    n, place = _checked_count(len(graph)), {vertex: k for k, vertex in enumerate(vertices_of(graph))}
    neighbours = graph.neighbor_iterator if isinstance(graph, GenericGraph) else graph.neighbors
    adjacency = np.zeros((n, n), np.uint8)
    for vertex, k in place.items():
        adjacency[k, [place[other] for other in neighbours(vertex)]] = 1
    may_repeat = graph.allows_multiple_edges() if isinstance(graph, GenericGraph) else graph.is_multigraph()
    if adjacency.diagonal().any() or (may_repeat and np.count_nonzero(adjacency) != 2 * graph.size()):
        raise InputError("a graph state needs a graph without loops or multiple edges")
    return adjacency


def _before_measurements(circuit: Any) -> Any:
    end = len(circuit)
    while end and circuit[end - 1].name in _READOUT:
        end -= 1
    if not circuit[end:].num_measurements:
        return circuit
    warn_caller("the circuit is read as the state just before its final measurements, which are dropped", AmbiguityWarning)
    return circuit[:end] + type(circuit)(f"I {circuit.num_qubits - 1}")  # a qubit that is only measured still counts


def _stim_tableau(data: Any) -> Tableau:
    """Return the state that a tableau or a circuit makes of all zeros."""
    _checked_count(len(data) if _is_library_object(data, "stim", "Tableau") else data.num_qubits)
    if _is_library_object(data, "stim", "TableauSimulator"):
        data = data.current_inverse_tableau().inverse()
    elif _is_library_object(data, "stim", "Circuit"):
        try:
            data = _before_measurements(data).to_tableau()
        except ValueError as error:
            raise InputError(f"the circuit must hold only unitary gates: {excerpt(str(error), 100)}") from None
    _, _, x, z, _, negative = data.to_numpy()
    return Tableau.of_bits(x, z, negative)


def _qiskit_tableau(data: Any) -> Tableau:
    from qiskit.quantum_info import Clifford

    _checked_count(data.num_qubits)
    clifford = data.clifford if _is_library_object(data, "qiskit.quantum_info", "StabilizerState") else Clifford(data)
    return Tableau.of_bits(clifford.stab_x, clifford.stab_z, clifford.stab_phase)


def _string(pauli: Any) -> str:
    if not _is_library_object(pauli, "qiskit.quantum_info", "Pauli"):
        return str(pauli)
    letters = (label := pauli.to_label()).lstrip("-i")
    return label.removesuffix(letters) + letters[::-1]


def _read_generators(data: Any) -> GraphReduction:
    """Return the graph form of an input that ``has_generators``."""
    if is_graph(data):
        return GraphReduction.of_graph(_adjacency(data))
    if isinstance(data, str | list | tuple) or _is_library_object(data, "qiskit.quantum_info", "PauliList"):
        texts = (pauli_strings_in(data) or []) if isinstance(data, str) else list(map(_string, data))
        _checked_count(len(texts))
        return reduce_to_graph(Tableau.of_strings(texts))
    return reduce_to_graph(
        _stim_tableau(data)
        if _is_library_object(data, "stim", "Tableau", "TableauSimulator", "Circuit")
        else _qiskit_tableau(data)
    )


# ------------------------------------------------------------
# A stabilizer state, however it was given.


class StabilizerOperand(NamedTuple):
    """A stabilizer state in graph form, with its amplitudes if it was given by them."""

    form: GraphReduction
    state: State | None = None  # if it was given by amplitudes

    def qubits(self) -> int:
        return len(self.form.adjacency)


def read_stabilizer_input(data: StateLike, question: str) -> State | GraphReduction:
    """Return the graph form of an input that has generators, and else the state with its amplitudes."""
    return _read_generators(data) if has_generators(data) else checked_state(State(data), question)


def stabilizer_operand(v: State | GraphReduction, tol: float | None) -> StabilizerOperand | str:
    """Return the state as an operand, or the reason why it is no stabilizer state."""
    if not isinstance(v, State):
        return StabilizerOperand(v)
    if set(v.dims()) != {2}:
        return f"its dims are {format_name(v.dims())}, and every party must be a qubit"
    if not v:
        return "it is zero"
    if (found := recognise_stabilizer(v)) is None:
        return f"no group of {len(v)} Pauli strings fixes it"
    if tol is not None and found.distance > tol:
        return f"it is {found.distance:.1e} away from one, and tol={tol:.2g}; pass a larger tol= if the data is that noisy"
    return StabilizerOperand(reduce_to_graph(found.tableau), v)


def checked_operand(v: State | GraphReduction, tol: float | None, question: str, which: str) -> StabilizerOperand:
    if isinstance(found := stabilizer_operand(v, tol), str):
        raise InputError(f"{question} takes stabilizer states of qubits, and {which} is not one: {found}")
    return found
