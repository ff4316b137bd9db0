"""What programs print and save. NumPy, Qiskit, QuTiP, Cirq, SymPy and pandas make their own output here."""

import io
import json
import warnings
from argparse import Namespace

import cirq
import numpy as np
import pandas
import pytest
import qutip
import scipy.io
import scipy.sparse
import sympy
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import DensityMatrix, StabilizerState, Statevector, random_clifford
from qiskit.transpiler import CouplingMap
from support import acted, unitary

from sage_entangle import AmbiguityWarning, InputError, State, classify, load_states
from sage_entangle.command._sources import one_state

W = np.array([0, 1, 1, 0, 1, 0, 0, 0]) / 3**0.5
TURNED = acted(W.reshape(2, 2, 2), [unitary(np.random.default_rng(k), 2) for k in range(3)]).ravel()
UNEVEN = np.array([0.1, 0.2j, -0.3, 0.4 - 0.5j, 0, 0.67082039])
SAMPLE = np.array([0.5, -0.5j, 0, 0.5 + 0.5j])


def close(v, array, dims=None):
    return v.dims() == (dims or v.dims()) and np.allclose(v.to_numpy().ravel(), np.ravel(array), atol=1e-4)


def parallel(v, array):
    return np.isclose(abs(np.vdot(v.to_numpy(normalize=True), array)), np.linalg.norm(array))


@pytest.fixture
def saved(tmp_path):
    def save(text, name="state.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize("dtype", ["complex128", "complex64", "float64", "float32"])
def test_numpy(saved, dtype):
    rng = np.random.default_rng(0)
    long = rng.normal(size=64) * 10.0 ** rng.integers(-9, 1, 64) + 1j * rng.normal(size=64).round(1)
    for array in (TURNED, SAMPLE, long, TURNED.reshape(2, 2, 2), TURNED.reshape(8, 1), TURNED.reshape(2, 4)):
        array = (array if "complex" in dtype else array.real).astype(dtype)
        for text in (str(array), repr(array), str(array.tolist()), str(list(array.ravel())), f"Out[3]: {array!r}"):
            assert close(State(text), array) and close(State(saved(text)), array), text
    assert State(repr(np.array([1, 2, 2, 1]))) == State(str(np.array([[1], [2], [2], [1]]))) == State([1, 2, 2, 1])
    with pytest.raises(InputError, match="left out"):
        State(repr(np.ones(2048)))


def test_printed_vectors_keep_their_class():
    ket = qutip.Qobj(TURNED, dims=[[2, 2, 2], [1]])
    for data in (TURNED, TURNED.astype("complex64"), Statevector(TURNED), DensityMatrix(TURNED), ket, ket.proj()):
        assert classify(str(data)).name() == classify(repr(data)).name() == "W"


def test_printouts_of_qiskit_and_qutip_give_dims_and_order(saved):
    vector, ket = Statevector(UNEVEN, dims=(2, 3)), qutip.Qobj(UNEVEN, dims=[[2, 3], [1]])
    for data in (vector, DensityMatrix(vector), ket, ket.proj()):
        for source in (str(data), saved(f"Result\n{data}\n")):
            assert State(source).dims() == (2, 3) and parallel(State(source), State(data).to_numpy())
    assert len(load_states(saved(f"{ket}\n{ket}\n{vector}\n|00>\n"))) == 4
    assert close(State(str(vector.to_dict()), little_endian=True), State(vector).to_numpy())
    assert close(State(qutip.bell_state()._repr_latex_()), [0.707, 0, 0, 0.707])
    old = "Quantum object: dims = [[2, 2], [1, 1]], shape = (4, 1), type = ket\nQobj data =\n[[1.]\n [0.]\n [0.]\n [2.]]"
    assert close(State(old), [1, 0, 0, 2], (2, 2))
    for data, dims, cause in [(ket.dag(), None, "bra"), (ket, (3, 2), "has dims")]:
        with pytest.raises(InputError, match=cause):
            State(str(data), dims)


@pytest.mark.parametrize(
    "text",
    [
        # MATLAB and Octave
        "psi =\n\n   0.5000 + 0.0000i\n   0.0000 - 0.5000i\n   0.0000 + 0.0000i\n   0.5000 + 0.5000i\n",
        "ans =\n\n   0.5000 + 0.0000i   0.0000 - 0.5000i   0.0000 + 0.0000i   0.5000 + 0.5000i\n",
        "v =\n\n  Columns 1 through 3\n\n   0.5000 + 0.0000i   0.0000 - 0.5000i   0.0000 + 0.0000i\n\n"
        "  Column 4\n\n   0.5000 + 0.5000i",
        "psi =\n\n   1.0e-03 *\n\n   500.0 + 0.0i\n   0.0 - 500.0i\n   0.0 + 0.0i\n   500.0 + 500.0i\n",
        "A =\n\n   0.5000 + 0.0000i   0.0000 - 0.5000i\n   0.0000 + 0.0000i   0.5000 + 0.5000i\n",
        "psi =\n\n   0.5000 +      0i\n        0 - 0.5000i\n        0 +      0i\n   0.5000 + 0.5000i\n",
        "   0.5000 + 0.0000i\n   0.0000 - 0.5000i\n   0.0000 + 0.0000i\n   0.5000 + 0.5000i\n",
        "psi = [1; -1i; 0; 1 + 1i]/2;",
        "[1 1i 0 1-1i]'/2",
        "[1/2, -i/2, 0, exp(1i*pi/4)/sqrt(2)].'",
        "[1/2 -1i/2 0 (1 + 1i)/2]",
        "[1 -1i; 0 1+1i]/2",
        # Julia
        "4-element Vector{ComplexF64}:\n 0.5 + 0.0im\n 0.0 - 0.5im\n 0.0 + 0.0im\n 0.5 + 0.5im",
        "4-element Array{Complex{Float32},1}:\n 0.5f0 + 0.0f0im\n 0.0f0 - 5.0f-1im\n 0.0f0 + 0.0f0im\n 0.5f0 + 0.5f0im",
        "2×2 Matrix{ComplexF64}:\n 0.5+0.0im  0.0-0.5im\n 0.0+0.0im  0.5+0.5im",
        "ComplexF64[0.5 + 0.0im, -0.0 - 0.5im, 0.0 + 0.0im, 0.5 + 0.5im]",
        "[1//2, -im/2, 0, 1//2 + 1//2*im]",
        # Mathematica
        "{1/2, -I/2, 0, E^(I Pi/4)/Sqrt[2]}",
        "Out[7]= {0.5, 0. - 0.5 I, 0., 0.5 + 0.5 I}",
        "{{5.*^-1}, {Complex[0, -0.5]}, {0}, {0.5`16. + 0.5` \\[ImaginaryI]}}",
        "{{Cos[Pi/3], -I Rational[1, 2]},\n {0, (-1)^(1/4) Sqrt[1/2]}}",
        "(Ket[0, 0] - I Ket[0, 1] + (1 + I) Ket[1, 1])/2",
        # Python
        "np.array([1, -1j, 0, np.sqrt(2) * np.exp(1j * np.pi / 4)]) / 2",
        "tensor([0.5+0.j , 0. -0.5j, 0. +0.j , 0.5+0.5j], requires_grad=True)",
        str(sympy.Matrix([1, -sympy.I, 0, 1 + sympy.I]) / 2),
        sympy.latex(sympy.Matrix([1, -sympy.I, 0, 1 + sympy.I]) / 2),
        cirq.dirac_notation(SAMPLE),
        Statevector(SAMPLE).draw("latex_source"),
        str(pandas.Series(SAMPLE)),
        str(pandas.Series(SAMPLE[::-1], index=["11", "10", "01", "00"], name="psi")),
    ],
)
def test_other_programs(saved, text):
    assert close(State(text), SAMPLE, (2, 2))
    assert close(State(saved(text)), SAMPLE, (2, 2))


def test_transpiled_circuits_keep_their_qubits():
    for seed in range(3):
        circuit = random_circuit(4, 3, max_operands=2, seed=seed)
        circuit.swap(0, 3)
        expected = State(circuit).to_numpy()
        line = {"coupling_map": CouplingMap.from_line(40), "initial_layout": [12, 9, 7, 10]}
        for options in ({"optimization_level": 2}, {"optimization_level": 1, **line}):
            moved = transpile(circuit, basis_gates=["u", "cx", "swap"], seed_transpiler=seed, **options)
            assert parallel(State(moved), expected)
    moved.x(0)
    with pytest.raises(InputError, match="ancillas"):
        State(moved)


def test_stabilizer_states_are_exact():
    for seed in range(3):
        clifford = random_clifford(3, seed)
        for data in (StabilizerState(clifford), str(StabilizerState(clifford))):
            assert classify(data).is_exact() and parallel(State(data), State(clifford.to_circuit()).to_numpy())


def test_openqasm(saved):
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.rzz(0.3, 1, 2)
    circuit.sx(2)
    for text in (qasm2.dumps(circuit), qasm3.dumps(circuit)):
        for source in (text, saved("// a comment\n" + text, "c.qasm")):
            assert parallel(State(source), State(circuit).to_numpy())
    circuit.measure_all()
    circuit.x(0)
    for text, cause in [
        (qasm2.dumps(circuit), "measure"),
        (qasm3.dumps(circuit), "measure"),
        ("OPENQASM 2.0;\nqreg q[2];\nfoo q;", "foo"),
        ("OPENQASM 2.0;\nqreg q[999999999];", "limit"),
    ]:
        with pytest.raises(InputError, match=cause):
            State(text)


def test_cirq():
    a, b, c = cirq.LineQubit(0), cirq.LineQid(2, dimension=3), cirq.LineQubit(5)
    circuit = cirq.Circuit(cirq.H(c), cirq.CNOT(c, a), cirq.XPowGate(dimension=3)(b))
    for data in (circuit, circuit.freeze(), cirq.Simulator().simulate(circuit)):
        assert parallel(State(data), State("|010> + |111> in 2x3x2").to_numpy())
        assert State(data)._tensor.naming.parties[2] == "q(5)"
    bell = cirq.Circuit(cirq.H(a), cirq.CNOT(a, c))
    assert close(State(str(cirq.Simulator().simulate(bell))), [0.707, 0, 0, 0.707])
    for extra, cause in [
        ([cirq.measure(a), cirq.X(a)], "measures a qubit and then"),
        (cirq.depolarize(0.1)(a), "not unitary"),
        (cirq.X(a) ** sympy.Symbol("t"), "unbound"),
    ]:
        with pytest.raises(InputError, match=cause):
            State(bell + cirq.Circuit(extra))


def test_pandas(saved):
    order = [3, 0, 1, 2]
    labels = np.array(["00", "01", "10", "11"])
    frame = pandas.DataFrame({"re": SAMPLE.real, "im": SAMPLE.imag, "probability": abs(SAMPLE) ** 2})
    labelled = frame.assign(label=labels)
    indices = [
        labels,
        range(4),
        range(1, 5),
        ["HH", "HV", "VH", "VV"],
        ["c0", "c1", "c2", "c3"],
        pandas.MultiIndex.from_product([[0, 1]] * 2),
    ]
    for data in (
        *(pandas.Series(SAMPLE, index=index).iloc[order] for index in indices),
        frame,
        frame.iloc[order],
        labelled.iloc[order],
        frame.set_index(labels).iloc[order],
        pandas.DataFrame(SAMPLE.reshape(2, 2), index=["H", "V"], columns=["a", "b"]).iloc[::-1],
        saved(labelled.iloc[order].to_csv(), "a.csv"),
        saved(frame.to_csv(), "b.csv"),
        saved(str(labelled), "c.txt"),
        saved(pandas.Series(SAMPLE, index=labels).iloc[order].to_csv(), "d.csv"),
    ):
        assert close(State(data), SAMPLE, (2, 2)), data
    with pytest.raises(InputError, match="twice"):
        State(pandas.Series([1, 2], index=["00", "00"]))
    with pytest.warns(AmbiguityWarning, match="a state in each column"):
        State(pandas.DataFrame({"before": [1, 0, 0, 1], "after": [1, 1, 1, 1]}))


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_savetxt_with_a_header(saved, delimiter):
    index, z = np.arange(8), TURNED
    for header, columns in [
        ("index real imag", [index, z.real, z.imag]),
        ("Im(psi) Re(psi) index", [z.imag, z.real, index + 1]),
        ("magnitude phase", [abs(z), np.angle(z)]),
        ("amplitude phase_deg", [abs(z), np.angle(z, deg=True)]),
        ("probability phase/pi", [abs(z) ** 2, np.angle(z) / np.pi]),
        ("index re im prob", [index, z.real, z.imag, abs(z) ** 2]),
        ("W_state", [z.real, z.imag]),
    ]:
        for fmt in ("%.18e", "%.7f"):
            text = io.StringIO()
            np.savetxt(text, np.transpose(columns), fmt, delimiter, header=header.replace(" ", delimiter))
            path = saved(text.getvalue(), "w.dat")
            assert close(State(path), z) and classify(path).name() == "W", (header, fmt)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("|psi> = |001> + |010>\n      + |100>\n", "|001> + |010> + |100>"),
        ("The W state\n-----\n|001> +\n|010> -\n|100>\n", "|001> + |010> - |100>"),
        ("|001> + |010>\n- |100>\n", "|001> + |010> - |100>"),
        ("|001> + |010>\n  -|100>\n", "|001> + |010> - |100>"),
        ("psi = |001>\n-|100>\n", "|001> - |100>"),
        ("1/2 (\n|00> + |11>\n)\n", "(|00> + |11>)/2"),
        ("|00> + ω|11>,\nwhere ω = i\n", "|00> + i|11>"),
        ("\\begin{align}\n% mine\n\\psi &= \\ket{00} \\\\\n&- \\ket{11}\n\\end{align}\n", "|00> - |11>"),
        (
            "\\[\n\\frac12\\begin{pmatrix}\n1 \\\\\n2 \\\\\n-1 \\\\\n1\n\\end{pmatrix}\n\\]\n",
            "(|00> + 2|01> - |10> + |11>)/2",
        ),
        ("a_1⊗b_1\n + a_2⊗b_2\n", "|00> + |11>"),
        ("# index amplitude\n0 1\n3 2\n1 0\n2 0\n", "|00> + 2|11>"),
        ("# dims: 2x3\nindex from 1,amplitude\n1,1\n5,2\n", "|00> + 2|11> in 2x3"),
        ("# dims = (2, 3), little-endian\n0\n1\n0\n0\n0\n0\n", "|10> in 2x3"),
        ("# modulus and phase in degrees\n1 0\n0 0\n0 0\n2 90\n", "|00> + 2i|11>"),
        ("index,magnitude,phase\n,a.u.,deg\n0,1,0\n1,0,0\n2,0,0\n3,2,90\n", "|00> + 2i|11>"),
        ("```text\n|a|,arg/pi\n1,0\n0,0\n0,0\n2,1\n```\n", "|00> - 2|11>"),
        ("magnitude,phase\n-,-\n1,0\n0,0\n0,0\n2,pi\n", "|00> - 2|11>"),
        ("# k re im\n0 1 0\n1 0 0\n2 0 0\n3 0 1\n", "|00> + i|11>"),
        ("# q0 q1 q2 amplitude\n0 0 1 1\n0 1 0 2\n", "|001> + 2|010>"),
        ("i,j,amplitude\n1,2,1\n2,1,3\n", "|01> + 3|10>"),
        ("# dims 3x3\nstate,amplitude\n+-,1\n00,1\n-+,1\n", "|02> + |11> + |20>"),
        ("1, 0, 0, 0,\n0, 0, 0, 1\n", "|000> + |111>"),
        ("+|00>\n-|01>\n+|11>\n", "|00> - |01> + |11>"),
        ("HV,1\nVH,-1\n", "|01> - |10>"),
        ("|↑↓⟩ 1\n|↓↑⟩ -1\n", "|01> - |10>"),
        ("VV,HH\n1,2\n", "2|00> + |11>"),
        ("c11,c00,c01,c10\n1,2,0,0\n", "2|00> + |11>"),
        ("(1,0)\n(0,0)\n(0,0)\n(0,-2)\n", "|00> - 2i|11>"),
        (json.dumps({"dims": [2, 3], "amplitudes": [1, 0, 0, 0, 0, 2]}), "|00> + 2|12>"),
    ],
)
def test_files_of_one_state(saved, text, plain):
    assert State(saved(text)) == State(plain)


@pytest.mark.parametrize(
    ("text", "dims", "other"),
    [
        ("index,amplitude\n2,1\n3,1\n5,1\n", (2, 2, 2), "counting from 1"),
        ("before,after\n1,1\n0,1\n0,1\n1,1\n", None, "two states"),
        ("# time signal\n0.5 1\n0 1\n0 1\n1 1\n", None, "two states"),
        ("label,re,im,weight\n00,1,0,3\n11,1,0,4\n", None, "part of the state"),
        ("label,amplitude,error\n00,0.7,0.01\n11,0.7,0.01\n", None, "part of the state"),
        ("# probabilities of the outcomes\n0.5\n0\n0\n0.5\n", None, "probabilities"),
        ("label,re,im,prob\n00,1,0,0.1\n11,1,0,0.9\n", None, "does not agree"),
        ("# first\n1\n0\n0\n1\n# second\n1\n0\n0\n0\n", None, "a state in each block"),
        ("|000> + |011>\n-|101> + |110>\n", None, "more terms"),
        ("0.5 0 0 0.5\n0 0 0 0\n0 0 0 0\n0.5 0 0 0.5\n", None, "density matrix"),
        ("0.5,0,0,-0.5j\n0,0,0,0\n0,0,0,0\n0.5j,0,0,0.5\n", (2, 2), "density matrix"),
        ("|00>\n[1,2,2,1]\n", None, "line 2: .*list of amplitudes"),
    ],
)
def test_files_with_two_readings(saved, text, dims, other):
    with pytest.warns(AmbiguityWarning, match=f"state.txt.*{other}") as caught:
        load_states(saved(text), dims)
    assert [warning.filename for warning in caught] == [__file__]


def test_lines_that_are_states_of_their_own(saved):
    texts = ["|00> + |11>", "-|01> + |10>", "|psi> = |00>", "|phi> = -|11>", "(|0> + |1>)|0>", "-|00>", "[1, 0, 0, 1]"]
    assert load_states(saved("\n".join(texts))) == list(map(State, texts))
    with pytest.raises(InputError, match="line 1"):
        load_states(saved("(|00> + |11>\n|01>\n"))


def test_no_array_of_a_file_is_dropped(tmp_path):
    path = tmp_path / "a.npy"
    with path.open("wb") as file:
        np.save(file, W)
        np.save(file, SAMPLE)
    assert load_states(path) == [State(W), State(SAMPLE)]
    path = tmp_path / "a.mat"
    for options in ({}, {"do_compression": True}, {"format": "4"}):
        scipy.io.savemat(path, {"psi": TURNED[:, None], "phi": scipy.sparse.csc_matrix(W)}, **options)
        assert load_states(path) == [State(TURNED), State(W)]
    scipy.io.savemat(path, {"psi": UNEVEN, "dims": [2.0, 3.0]})
    np.savez(tmp_path / "a.npz", psi=UNEVEN, dims=[2, 3])
    assert State(path) == State(tmp_path / "a.npz") == State(UNEVEN, (2, 3))
    scipy.io.savemat(path, {"psi": W, "n": 3})
    with pytest.warns(AmbiguityWarning, match="variable n"):
        assert State(path) == State(W)
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(InputError, match="damaged"), warnings.catch_warnings(action="ignore"):
        State(path)


def test_the_command(command, saved, tmp_path, monkeypatch):
    def records(*words):
        status, out, _ = command("classify", "--json", *words)
        assert status == 0
        return list(map(json.loads, out.splitlines()))

    assert [r["name"] for r in records(saved("|001> + |010>\n + |100>\n"), "GHZ", "w", "Bell(psi-)")] == [
        "W",
        "GHZ",
        "W",
        "Bell pair",
    ]
    assert [len(r["dims"]) for r in records("GHZ(4)", "Dicke(4,2)", "cluster", "W5")] == [4, 4, 4, 5]
    assert records("|HV>_{BA}")[0]["levels"] == [["H", "V"]] * 2 and "0 = H, 1 = V" in command("classify", "|HV>")[1]
    assert "list of amplitudes" in records("[1,2,2,1]")[0]["warnings"][0]
    assert "two states" in records(saved("before,after\n1,1\n0,1\n0,1\n1,1\n"))[0]["warnings"][0]
    for word, cause in [("Dicke", "missing"), ("GHZ(x)", "integer"), ("Greenberger", "catalog")]:
        status, _, err = command("classify", word)
        assert status == 2 and cause in err
    assert records("--little-endian", "Verstraete(L_a4)")[0]["state"] == records("Verstraete(L_a4)")[0]["state"]
    assert one_state("1,0,0,1,0,0", Namespace(dims=(2, 3), little_endian=True)) == State("|00> + |11> in 2x3")
    with pytest.raises(InputError, match="holds 2 states"):
        one_state(str(saved("|00>\n|11>\n")), Namespace())
    monkeypatch.chdir(tmp_path)
    saved("|000>", "GHZ")
    of_file, of_catalog = records("GHZ", "states.GHZ")
    assert (of_file["name"], of_catalog["name"]) == ("product", "GHZ") and "catalog" in of_file["warnings"][0]
