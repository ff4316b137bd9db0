"""The states that circuits prepare from all zeros: Qiskit's, Cirq's, and OpenQASM through Qiskit."""

import math
import re
from typing import Any

import numpy as np
from sage.all import I

from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_TEXT, check_parties, check_size, excerpt
from sage_entangle.reading.ambiguity import warn_ambiguous
from sage_entangle.reading.comments import AnnotatedInput
from sage_entangle.reading.scalars import in_one_field
from sage_entangle.tensors.tensor import Naming, Tensor, object_array

_IDLE = ("barrier", "delay")
_COMMENT = r"//[^\r\n]*+|/\*(?>(?s:.*?)(?:\*/|\Z))"
_QASM = re.compile(rf'(?:\s|{_COMMENT})*+(?:OPENQASM\s+[23]|include\s*"(?:qelib1|stdgates)\.inc")')
_STABILIZERS = re.compile(r"\s*StabilizerState\(\[([-+IXYZ', \n]*)\]\)\s*")


def _qubit_naming(parties: list[str]) -> Naming:
    return Naming(tuple(parties), ((),) * len(parties))


def _warn_of_measurements(remover: str) -> None:
    taken = "the state just before its final measurements, which are dropped"
    warn_ambiguous("the circuit", taken, "the mixture after them", f"take them away with {remover}")


def _operation_kind(operation: Any) -> str:
    """Return ``"gate"`` for a gate, since a file may define one of any name, and else the name of the operation."""
    from qiskit.circuit import Gate

    return "gate" if isinstance(operation, Gate) else operation.name


def _check_unitary(circuit: Any, qubits: list[int], used: set[int], measured: set[int]) -> None:
    """Refuse what Qiskit would simulate by drawing one random outcome, or not at all."""
    for instruction in circuit.data:
        operation, kind = instruction.operation, _operation_kind(instruction.operation)
        targets = [qubits[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        if kind in _IDLE:
            continue
        if kind == "measure":
            measured.update(targets)
            continue
        if measured.intersection(targets):
            raise InputError(
                f"the circuit measures a qubit and then applies '{operation.name}', so it prepares no single state"
            )
        if instruction.clbits or instruction.is_control_flow():
            raise InputError(f"the circuit contains '{operation.name}', which uses classical bits or control flow")
        if kind in ("reset", "initialize"):
            if used.intersection(targets):
                raise InputError(f"the circuit applies '{kind}' to a qubit in use, so its state may be mixed")
        elif kind != "gate" and getattr(operation, "definition", None) is not None:
            _check_unitary(operation.definition, targets, used, measured)
        if kind != "reset":
            used.update(targets)


def qiskit_circuit(circuit: Any) -> AnnotatedInput:
    """Return the state that a Qiskit circuit prepares; for a transpiled one, that of the original qubits, wherever the
    layout has moved them.
    """
    from qiskit import QuantumCircuit
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Statevector

    check_parties(circuit.num_qubits if circuit.layout is None else 0)
    if circuit.parameters:
        raise InputError(f"the circuit has unbound parameters ({', '.join(map(str, circuit.parameters))}); assign them")
    used, measured = set[int](), set[int]()
    _check_unitary(circuit, list(range(circuit.num_qubits)), used, measured)
    if measured:
        _warn_of_measurements("remove_final_measurements(), or from the file")
    own = list(range(circuit.num_qubits)) if circuit.layout is None else circuit.layout.final_index_layout()
    place = {qubit: k for k, qubit in enumerate([*own, *sorted(used.difference(own))])}
    check_parties(len(place))
    small = QuantumCircuit(len(place), global_phase=circuit.global_phase)
    for instruction in circuit.data:
        targets = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if _operation_kind(instruction.operation) not in (*_IDLE, "measure") and set(targets) <= set(place):
            small.append(instruction.operation, [place[qubit] for qubit in targets])
    try:
        amplitudes, rest = np.split(Statevector(small).data, [2 ** len(own)])
    except QiskitError as error:
        raise InputError(f"Qiskit cannot simulate the circuit: {excerpt(str(error), 200)}") from None
    if np.linalg.norm(rest) > 1e-9:
        raise InputError("the ancillas that the transpiler added do not end in |0>, so the original qubits may be mixed")
    naming = None
    if circuit.layout is None and len(circuit.qregs) > 1 and all(circuit.find_bit(q).registers for q in circuit.qubits):
        naming = _qubit_naming(
            [f"{register.name}[{k}]" for register, k in (circuit.find_bit(q).registers[0] for q in circuit.qubits)]
        )
    return AnnotatedInput(amplitudes, (2,) * len(own), True, False, naming)


def qiskit_stabilizer_state(state: Any) -> AnnotatedInput:
    """Return the amplitudes of a Qiskit ``StabilizerState`` exactly, since all that are not zero are one of them times a
    power of i.
    """
    from qiskit.quantum_info import Statevector

    check_parties(state.num_qubits)
    amplitudes = Statevector(state.clifford.to_circuit()).data
    present = abs(amplitudes) > abs(amplitudes).max() / 2
    turns = np.round(np.angle(amplitudes / amplitudes[present][0]) / (math.pi / 2)).astype(int) % 4
    field, values = in_one_field([1, I, -1, -I, 0] if (turns[present] % 2).any() else [1, 0, -1, 0, 0])
    dims = (2,) * state.num_qubits
    return AnnotatedInput(Tensor(field, dims, object_array(values)[np.where(present, turns, 4)]), dims, True, False)


def cirq_object(data: Any) -> AnnotatedInput:
    """Return the state of a Cirq circuit or of a simulation's result. The parties are the qubits in Cirq's own order."""
    import cirq

    if isinstance(data, cirq.StateVectorTrialResult):
        if data.measurements:
            raise InputError("this result is one outcome of measurements; pass the circuit, or else its final_state_vector")
        qubits, amplitudes = sorted(data.qubit_map, key=data.qubit_map.__getitem__), data.final_state_vector
    elif isinstance(data, cirq.AbstractCircuit):
        qubits = sorted(data.all_qubits())
        check_parties(len(qubits))
        check_size(math.prod(qubit.dimension for qubit in qubits))
        if names := cirq.parameter_names(data):
            raise InputError(f"the circuit has unbound parameters ({', '.join(sorted(names))}); resolve them")
        measured: set[Any] = set()
        for op in data.all_operations():
            if isinstance(op.gate, cirq.MeasurementGate):
                measured.update(op.qubits)
            elif measured.intersection(op.qubits):
                raise InputError(
                    f"the circuit measures a qubit and then applies {excerpt(str(op))}, so it prepares no single state"
                )
            elif not cirq.has_unitary(op):
                raise InputError(
                    f"the circuit contains {excerpt(str(op))}, which is not unitary, so it prepares no single state"
                )
        if measured:
            _warn_of_measurements("cirq.drop_terminal_measurements")
        gates = cirq.Circuit(op for op in data.all_operations() if not isinstance(op.gate, cirq.MeasurementGate))
        amplitudes = gates.final_state_vector(qubit_order=qubits, dtype=np.complex128)
    else:
        raise TypeError(f"a Cirq {type(data).__name__} is not a Circuit or the result of simulating its state vector")
    in_line = [str(qubit).partition(" ")[0] for qubit in qubits] == [f"q({k})" for k in range(len(qubits))]
    naming = None if in_line else _qubit_naming(list(map(str, qubits)))
    return AnnotatedInput(amplitudes, tuple(qubit.dimension for qubit in qubits), False, False, naming)


def is_qasm(text: str) -> bool:
    return bool(_QASM.match(text))


def is_circuit_text(text: str) -> bool:
    return is_qasm(text) or bool(_STABILIZERS.fullmatch(text))


def _load_qasm(text: str) -> Any:
    from qiskit import qasm2, qasm3
    from qiskit.exceptions import MissingOptionalLibraryError

    older = re.sub(_COMMENT, lambda m: " " + "\n" * m[0].count("\n"), text)
    version = "3" if re.match(r'\s*(?:OPENQASM\s+3|include\s*"stdgates)', older) else "2"
    if version == "3":  # a plain list of gates differs from version 2 only in its declarations
        older = re.sub(r"OPENQASM\s+3(\.0)?", "OPENQASM 2.0", older).replace("stdgates.inc", "qelib1.inc")
        older = re.sub(r"\b_(?=\w)", "v_", older)
        older = re.sub(
            r"\b(qu)?bit\b\s*(\[[0-9]+\])?\s*(\w+)", lambda m: f"{'q' if m[1] else 'c'}reg {m[3]}{m[2] or [1]}", older
        )
        older = re.sub(r"(\w+(?:\[[0-9]+\])?)\s*=\s*measure\s+([^;]*)", r"measure \2 -> \1", older)
    sizes = re.findall(r"[qc]reg\s+\w+\s*\[\s*([0-9]+)", older)
    if len(text) > MAX_TEXT or sum(int(size[:9]) for size in sizes) > 10_000:
        raise LimitError("the OpenQASM program is past the limit on text, or on qubits")
    own = set(re.findall(r"\b(?:gate|opaque(?!\s+delay\b))\s+(\w+)", older))  # these win over Qiskit's of the same name
    known = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in own]
    try:
        # No other file is opened for an include.
        return qasm2.loads(older, include_path=(), custom_instructions=known)
    except qasm2.QASM2Error as error:
        cause = excerpt(str(error), 200)
    try:
        if version == "3":
            return qasm3.loads(text)
    except MissingOptionalLibraryError:
        cause += "; OpenQASM 3 beyond a list of gates needs the package qiskit-qasm3-import"
    except Exception as error:  # that importer's parser raises errors of its own
        cause = excerpt(str(error), 200)
    raise InputError(f"Qiskit cannot read the OpenQASM: {cause}")


def read_circuit_text(text: str) -> AnnotatedInput:
    """Return the state of an OpenQASM program or of a printed ``StabilizerState``, through Qiskit."""
    try:
        from qiskit.exceptions import QiskitError
        from qiskit.quantum_info import StabilizerState
    except ImportError:
        raise InputError("this text is read through Qiskit, which is not installed") from None
    if not (match := _STABILIZERS.fullmatch(text)):
        return qiskit_circuit(_load_qasm(text))
    generators = re.findall(r"[-+]?[IXYZ]+", match[1])
    check_parties(len(generators))
    try:
        return qiskit_stabilizer_state(StabilizerState.from_stabilizer_list(generators))
    except (QiskitError, ValueError, IndexError) as error:
        raise InputError(f"these stabilizers fix no single state: {excerpt(str(error), 200)}") from None
