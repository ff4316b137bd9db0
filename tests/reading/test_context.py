"""What stands around a state: comments, an order, definitions, other variables, and other states."""

import json

import cirq
import numpy as np
import pytest
import scipy.io
import stim
from qiskit import QuantumCircuit, qasm2, qasm3

from sage_entangle import AmbiguityWarning, InputError, State, classify, load_states, states
from sage_entangle.reading.pitfalls import CATALOG

QASM = 'OPENQASM 2.0; include "qelib1.inc"; '


def same(v, w):
    return v.dims() == w.dims() and abs(np.vdot(v.to_numpy(normalize=True), w.to_numpy(normalize=True))) > 0.9999


@pytest.fixture(params=["text", "file"])
def read(request, tmp_path):
    def from_file(text):
        (tmp_path / "state.txt").write_text(text, encoding="utf-8")
        return State(tmp_path / "state.txt")

    return State if request.param == "text" else from_file


@pytest.mark.parametrize(
    "form",
    ["# |11>\n{}", "{} # a |11>", "% |11>\n{}", "{} % not |11>", "// |11>\n{}", "{} // not |11>", "/* |11>\n|00> */ {}"]
    + ["(* |11> *)\n{}", "# an open /*\n{}\n# */", "# big-endian, order: q1 q0\n{}", "# order: q0, q1\n{}"]
    + ["# little_endian = False\n{}", "# not little-endian\n{}", "# basis: 00, 01, 10, 11; seed = 3\n{}"],
)
def test_comments(read, form):
    for text in ("|00> + 2|01>", "[1, 2, 0, 0]", "array([1, 2, 0, 0])"):
        assert read(form.format(text)) == State("|00> + 2|01>")


def test_signs_that_start_no_comment(read):
    assert read("[1//2, 0, 0, 1//3]") == State("|00>/2 + |11>/3")
    for text in ("{1, 2, 0, 0} // Reverse", "|00> + 50 % |11>"):
        with pytest.raises(InputError):
            read(text)


def test_a_comment_gives_the_layout(read):
    assert read("# little-endian, dims: 2x3\n[0, 1, 0, 0, 0, 0]") == State("|10> in 2x3")
    assert State("# Qiskit ordering\n|01>", little_endian=True) == State("|10>")


@pytest.mark.parametrize(
    ("text", "other"),
    [
        ("# order: q1 q0\n|01>", "the order"),
        ("# qubit 0 is the rightmost\n|01>", "the order"),
        ("# basis: |00>, |10>, |01>, |11>\n[0, 1, 0, 0]", "the order"),
        ("# big-endian, once little-endian\n|01>", "the order"),
        ("|q2 q1 q0> = |001>", "the order"),
        ("|psi>_{CA} = |01>", "the order"),
        ("# θ = 0.3\ncos(θ)|00> + |11>", "the value of theta"),
        (r"|00> + \iota|11>", "the number i"),
        (r"|00> + e^{\iota t}|11>", "the number i"),
        (r"|00> + |11> \\ -|00> + |01>", "a state of its own"),
    ],
)
def test_what_is_stated_is_not_passed_over(read, text, other):
    with pytest.warns(AmbiguityWarning, match=other):
        read(text)


def test_a_definition_in_a_row_of_its_own():
    for text in ("a = 2\n|00> + a|11>", "|00> + a|11>\na = 2", r"b &= 1 \\ \alpha &= 2b \\ \psi &= |00> + \alpha|11>"):
        assert State(text) == State("|00> + 2|11>")
    assert State("v = 2\n(|00> + a|11>)") == State("2|00> + 2a|11>")


def test_spaces_in_kets():
    assert State(r"\lvert 00\rangle + \lvert 11 \rangle") == State("|  00 > + | 11>") == states.Bell()
    with pytest.warns(AmbiguityWarning, match="one label"):
        State("| 0 01 >")


@pytest.mark.parametrize("between", ["\n", r" \\ &", r"\qquad ", " && ", "; ", " and ", "$ $", r"\] \[", "\n|b> = "])
def test_several_states_in_a_text(between):
    for one, other in [(r"\frac12(|00> + |11>)", r"\frac12(|01> - |10>)"), ("(1, 0, 0, 1)", "(0, 1, 1, 0)")]:
        with pytest.raises(InputError, match="several states"):
            State(one + between + other)


def test_rows_that_an_operator_joins():
    for text in (r"|0> \\ &\otimes |1>", "|0> ⊗\n|1>", "(|0>\n|1>)", r"2|01> \\ &\quad + 0|10> - |01>", r"1 \\ |01>"):
        assert State(text) == State("|01>")


def test_several_states_in_an_array():
    rows = np.random.default_rng(0).normal(size=(5, 8))
    unit = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    for array, where in [
        (unit, "row"),
        (unit.round(4).tolist(), "row"),
        (unit.reshape(5, 2, 2, 2), "row"),
        (unit.T, "column"),
    ]:
        with pytest.warns(AmbiguityWarning, match=f"a state in each {where}"):
            State(array)
    assert State(unit, (5, 8)).dims() == State(rows).dims() == State(np.eye(5, 8)).dims()
    for listed in ([states.W(), states.GHZ()], ["|00>", "|11>"]):
        with pytest.raises(InputError, match="holds states"):
            State(listed)


@pytest.mark.parametrize("seed", range(12))
def test_cirq_printouts_have_the_order_of_their_result(seed):
    qubits = [cirq.LineQubit.range(8, 13), cirq.GridQubit.rect(2, 2), cirq.NamedQubit.range(8, 12, prefix="a")][seed % 3]
    circuit = cirq.Circuit(cirq.H.on_each(*qubits[:2]), cirq.I.on_each(*qubits))
    result = cirq.Simulator().simulate(circuit + cirq.testing.random_circuit(qubits, 2 + seed, 0.8, random_state=seed))
    assert same(State(str(result)), State(result))


def test_a_program_defines_its_own_gates():
    for name in ("swap", "sx", "rzz", "delay", "initialize"):
        assert same(State(f"{QASM}gate {name} a,b {{ cx a,b; }} qreg q[2]; h q[0]; {name} q[0],q[1];"), states.Bell())
    assert same(State(f"/* gate swap */ {QASM}// gate swap\nqreg q[2]; x q[0]; swap q[0],q[1];"), State("|01>"))


def test_final_measurements_are_dropped():
    circuit = QuantumCircuit(3, 1)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.measure(0, 0)
    circuit.x(2)
    circuit.measure_all()
    a, b, c = cirq.LineQubit.range(3)
    other = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.X(c), cirq.measure(a, b, invert_mask=(True,)))
    for data in (circuit, qasm2.dumps(circuit), qasm3.dumps(circuit), other):
        with pytest.warns(AmbiguityWarning, match="final measurements, which are dropped"):
            assert same(State(data), State("|001> + |111>"))
    assert circuit.count_ops()["measure"] == 4


def test_stim_is_little_endian():
    tableau = stim.Circuit("X 0\nI 1").to_tableau()
    assert same(State(tableau.to_state_vector(), little_endian=True), State("|10>"))


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".json"])
def test_other_variables(tmp_path, suffix):
    def load(**variables):
        path = tmp_path / f"a{suffix}"
        save = {".npz": lambda: np.savez(path, **variables), ".mat": lambda: scipy.io.savemat(path, variables)}
        save.get(suffix, lambda: path.write_text(json.dumps(variables)))()
        return load_states(path)

    psi = [1.0, 2, 0, 0]
    for name, value in {
        "energy": -1.5,
        "note": "run",
        "grid": [0, 1, 2],
        "energies": psi,
        "H": [psi] * 4,
        "meta": {"a": 1},
    }.items():
        with pytest.warns(AmbiguityWarning, match=f"{name} is read as no state"):
            assert load(psi=psi, **{name: value}) == [State(psi)]
    assert load(psi=psi, little_endian=True) == [State([1.0, 0, 2, 0])]
    assert load(psi_re=psi, psi_im=[0, 0, 0, 1.0]) == [State([1, 2, 0, 1j])]
    with pytest.warns(AmbiguityWarning, match="several, as its name says"):
        load(states=[psi, psi])
    with pytest.raises(InputError, match="phi.*length 3"):
        load(psi=psi, phi=[1, 2, 3])


def test_a_name_points_to_the_catalog():
    assert CATALOG.split() == states.__all__
    for text, name in [*((name, name) for name in states.__all__), ("ghz4", "GHZ"), ("Dicke(4, 2)", "Dicke"), ("|W>", "W")]:
        with pytest.raises(InputError, match=rf"states\.{name}\("):
            classify(text)


def test_an_unknown_printout_is_called_one():
    for text in ("tf.Tensor([1. 0.], shape=(2,))", "[1] 0.7 0 0 0.7", "STATE:\n|00⟩: 0.7\n|11⟩: 0.7", "<2x2 sparse matrix>"):
        with pytest.raises(InputError, match=r"printout.*\[0.6, 0, 0, 0.8j\]"):
            State(text)
    for text in ("alpha(2|00> + |1>)", "sqrt(2)|00> + |1>", "Ket[0, 0] + Ket[1]"):
        with pytest.raises(InputError, match="unequal length"):
            State(text)
