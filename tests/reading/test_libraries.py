"""Objects of the real Qiskit, QuTiP, Cirq and PennyLane."""

import cirq
import numpy as np
import pennylane
import pytest
import qutip
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import DensityMatrix, Operator, Statevector, partial_trace

from sage_entangle import InputError, LimitError, State, classify


def bell_on_first_two():
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.barrier()
    return circuit


def test_qiskit_qubit_k_is_party_k_plus_one():
    circuit = bell_on_first_two()
    vector = Statevector(circuit)
    for data in (circuit, vector, DensityMatrix(circuit)):
        assert classify(data).index() == classify(data, little_endian=True).index() == 2
    assert classify(vector.data, little_endian=True).index() == classify(vector.to_dict(), little_endian=True).index() == 2
    assert classify(vector.data).index() == 4


def test_qiskit_qudits():
    vector = Statevector.from_int(2, 3).tensor(Statevector.from_int(1, 2))  # the right factor is subsystem 0
    assert State(vector) == State(DensityMatrix(vector)) == State("|12>")
    assert State("|12>").to_qiskit() == vector


def test_circuits_without_one_state_are_refused():
    measured, reset, unbound, nested = (bell_on_first_two() for _ in range(4))
    measured.measure_all()
    measured.h(0)
    reset.reset(0)
    unbound.rx(Parameter("angle"), 0)
    inner = QuantumCircuit(1)
    inner.reset(0)
    nested.append(inner.to_instruction(), [1])
    for circuit, cause in [(measured, "measure"), (reset, "reset"), (unbound, "angle"), (nested, "reset")]:
        with pytest.raises(InputError, match=cause):
            classify(circuit)
    with pytest.raises(LimitError):
        classify(QuantumCircuit(40))
    with pytest.raises(TypeError, match="Operator"):
        classify(Operator(np.eye(4)))
    prepared = QuantumCircuit(2)
    prepared.initialize([0.6, 0, 0, 0.8])
    assert classify(prepared).name() == "Bell pair"


def test_mixed_states_are_refused_with_their_purity():
    for rho in (partial_trace(Statevector(bell_on_first_two()), [0]), qutip.ghz_state(3).ptrace([0, 1])):
        with pytest.raises(InputError, match="mixed, with purity 0.5;"):
            classify(rho)


def test_qutip():
    ket = qutip.basis([2, 3, 4], [0, 0, 0]) + 1j * qutip.basis([2, 3, 4], [0, 2, 3])
    assert State(ket) == State("|000> + i|023>")
    assert classify(ket).local_ranks() == classify(5 * ket.proj()).local_ranks() == (1, 2, 2)
    assert State(ket).to_qutip() == ket.unit()
    with pytest.raises(InputError, match="bra"):
        classify(ket.dag())
    with pytest.raises(InputError, match="has dims"):
        classify(ket, (4, 3, 2))


def test_cirq_and_pennylane():
    qubits = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.H(qubits[0]), cirq.CNOT(*qubits[:2]), (cirq.X**0.3)(qubits[2]))
    assert classify(cirq.Simulator().simulate(circuit).final_state_vector).index() == 2

    @pennylane.qnode(pennylane.device("default.qubit", wires=3))
    def prepared(angle):
        pennylane.Hadamard(0)
        pennylane.CNOT([0, 1])
        pennylane.RX(angle, 2)
        return pennylane.state()

    assert classify(prepared(pennylane.numpy.array(0.3, requires_grad=True))).index() == 2


def test_the_way_back():
    v = State("sqrt(2)|001> + i|120> - 3|010>")
    assert v.to_numpy()[1, 2, 0] == 1j
    for exported in (v.to_numpy(normalize=True), v.to_qiskit(), v.to_qutip()):
        assert np.allclose(State(exported).to_numpy(), v.to_numpy() / np.sqrt(12))
    for text in ("t|00>", "|00> over GF(3)"):
        with pytest.raises(InputError, match="not definite complex numbers"):
            State(text).to_numpy()
