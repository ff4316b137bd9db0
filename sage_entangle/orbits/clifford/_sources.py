"""Reads graphs, Pauli strings, and the tableaux of Stim and Qiskit, without importing a library that the user has not.

In both libraries, qubit 0 is the first party.
"""

import sys
from typing import Any

import numpy as np
from sage.graphs.generic_graph import GenericGraph

from sage_entangle.aliases import StateLike
from sage_entangle.errors import AmbiguityWarning, InputError, warn_caller
from sage_entangle.limits import MAX_PARTIES, check_entries, excerpt
from sage_entangle.multilinear.clifford.binary import Bits
from sage_entangle.multilinear.clifford.tableaux import Reduced, Tableau, reduced
from sage_entangle.tensors.paulis import are_pauli_strings, pauli_strings_in

FEW_QUBITS = 12  # up to here amplitudes cost nothing
_CLIFFORD_GATES = {"id", "x", "y", "z", "h", "s", "sdg", "sx", "sxdg", "cx", "cy", "cz", "swap", "iswap", "ecr", "dcx"}
_READOUT = {"M", "MX", "MY", "TICK", "DETECTOR", "OBSERVABLE_INCLUDE"}


def _is(data: object, module: str, *kinds: str) -> bool:
    return module in sys.modules and isinstance(data, tuple(getattr(sys.modules[module], kind) for kind in kinds))


def is_graph(data: object) -> bool:
    return isinstance(data, GenericGraph) or _is(data, "networkx", "Graph")


def _is_clifford_circuit(data: Any) -> bool:
    if not _is(data, "qiskit", "QuantumCircuit") or data.layout is not None:
        return False
    from qiskit.circuit import CircuitInstruction

    def is_clifford(step: CircuitInstruction) -> bool:
        return step.name == "barrier" or (step.name in _CLIFFORD_GATES and step.is_standard_gate())

    return all(map(is_clifford, data.data))


def _is_pauli(data: object) -> bool:
    return _is(data, "stim", "PauliString") or _is(data, "qiskit.quantum_info", "Pauli")


def has_generators(data: StateLike) -> bool:
    """Whether the input names a stabilizer state otherwise than by amplitudes."""
    if isinstance(data, str):
        return bool(pauli_strings_in(data))
    if isinstance(data, list | tuple):
        return bool(data) and (are_pauli_strings(data) or all(map(_is_pauli, data)))
    return (
        is_graph(data)
        or _is(data, "stim", "Tableau", "TableauSimulator", "Circuit")
        or _is(data, "qiskit.quantum_info", "StabilizerState", "Clifford", "PauliList")
        or _is_clifford_circuit(data)
    )


def is_read_by_state(data: Any) -> bool:
    """Whether ``State`` takes this input with generators too, and should. It reads a circuit in floating point."""
    if _is(data, "qiskit", "QuantumCircuit"):
        return data.num_qubits <= MAX_PARTIES
    return _is(data, "qiskit.quantum_info", "StabilizerState") and data.num_qubits <= FEW_QUBITS


def vertices_of(graph: Any) -> list[Any]:
    """In the order of the parties."""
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


def _of_stim(data: Any) -> Tableau:
    """The state that a tableau or a circuit makes of all zeros."""
    _checked_count(len(data) if _is(data, "stim", "Tableau") else data.num_qubits)
    if _is(data, "stim", "TableauSimulator"):
        data = data.current_inverse_tableau().inverse()
    elif _is(data, "stim", "Circuit"):
        try:
            data = _before_measurements(data).to_tableau()
        except ValueError as error:
            raise InputError(f"the circuit must hold only unitary gates: {excerpt(str(error), 100)}") from None
    _, _, x, z, _, negative = data.to_numpy()
    return Tableau.of_bits(x, z, negative)


def _of_qiskit(data: Any) -> Tableau:
    from qiskit.quantum_info import Clifford

    _checked_count(data.num_qubits)
    clifford = data.clifford if _is(data, "qiskit.quantum_info", "StabilizerState") else Clifford(data)
    return Tableau.of_bits(clifford.stab_x, clifford.stab_z, clifford.stab_phase)


def _string(pauli: Any) -> str:
    if not _is(pauli, "qiskit.quantum_info", "Pauli"):
        return str(pauli)
    letters = (label := pauli.to_label()).lstrip("-i")
    return label.removesuffix(letters) + letters[::-1]


def read(data: Any) -> Reduced:
    """The state of an input that ``has_generators``."""
    if is_graph(data):
        return Reduced.of_graph(_adjacency(data))
    if isinstance(data, str | list | tuple) or _is(data, "qiskit.quantum_info", "PauliList"):
        texts = (pauli_strings_in(data) or []) if isinstance(data, str) else list(map(_string, data))
        _checked_count(len(texts))
        return reduced(Tableau.of_strings(texts))
    return reduced(_of_stim(data) if _is(data, "stim", "Tableau", "TableauSimulator", "Circuit") else _of_qiskit(data))
