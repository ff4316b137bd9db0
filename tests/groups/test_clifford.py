"""Local Clifford equivalence against orbits under local complementation, against Stim, and on amplitudes."""

import itertools
import json
import pickle

import networkx as nx
import numpy as np
import pytest
import stim
from sage.all import QQ, DiGraph, Graph, NumberField, Unknown, graphs, identity_matrix, polygen

from sage_entangle import AmbiguityWarning, InputError, State, ToleranceWarning, equivalence, graph_form, states
from sage_entangle._cli import main
from sage_entangle.decisions.budget import Budget
from sage_entangle.groups.clifford import _comparison, _graphs, gates
from sage_entangle.groups.clifford._comparison import Supports, compare_graphs, vertex_orders
from sage_entangle.groups.clifford._graphs import find_separating_cut, induced_subgraph
from sage_entangle.groups.clifford._tableaux import recognise_stabilizer


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def complemented(a, vertex):
    return (a ^ np.outer(a[vertex], a[vertex])) & ~np.eye(len(a), dtype=bool)


def walked(a, rng):
    for vertex in rng.integers(0, len(a), 3 * len(a)):
        a = complemented(a, vertex)
    return a


def orbit_of(a):
    found, new = {a.tobytes(): a}, [a]
    while new:
        b = new.pop()
        new += [found.setdefault(c.tobytes(), c) for k in range(len(a)) if (c := complemented(b, k)).tobytes() not in found]
    return found


def random_graph(n, p, rng):
    upper = np.triu(rng.random((n, n)) < p, 1)
    return (upper | upper.T).astype(np.uint8)


def bits(graph):
    return nx.to_numpy_array(graph, sorted(graph), np.uint8)


def lc(v, w, **options):
    return equivalence(*(nx.Graph(x) if isinstance(x, np.ndarray) else x for x in (v, w)), group="LC", **options)


def simulated(a, names=(), order=None):
    """Stim's state of a graph, or of a tableau, after reordering and gates."""
    simulator = stim.TableauSimulator()
    if isinstance(a, np.ndarray):
        simulator.h(*range(len(a)))
        simulator.cz(*np.argwhere(np.triu(a)).ravel().tolist())
    else:
        simulator.do_tableau(a, range(len(a)) if order is None else np.argsort(order).tolist())
    simulator.do(stim.Circuit("\n".join(f"{name} {k}" for k, name in enumerate(names))))
    return simulator


def tableau_of(a, rng):
    """A graph's state after random gates, with random generators."""
    n, simulator = len(a), simulated(a, rng.choice(gates.NAMES, len(a)))
    mixing = stim.Tableau(n)
    for _ in range(3 * n * (n > 1)):
        mixing.append(stim.Tableau.from_named_gate("CX"), rng.choice(n, 2, replace=False).tolist())
    return mixing.then(simulator.current_inverse_tableau().inverse())


def check_by_stim(v, w, answer):
    assert simulated(v, answer.gates(), answer.order()).canonical_stabilizers() == simulated(w).canonical_stabilizers()


def strings(tableau):
    return [str(p) for p in tableau.to_stabilizers()]


def are_proportional(v, w):
    x, y = (np.array([complex(a) for a in s]) for s in (v, w))
    return np.isclose(abs(np.vdot(x, y)), np.linalg.norm(x) * np.linalg.norm(y))


@pytest.mark.parametrize("name", gates.NAMES)
def test_gates_are_stims(name):
    (g,) = gates.gate_matrices(np.array([gates.NAMES.index(name)]))
    assert g * g.conjugate_transpose() == identity_matrix(2)
    assert are_proportional(g.list(), stim.gate_data(name).unitary_matrix.ravel())


def test_all_orbits_on_five_vertices():
    pairs, orbits, label = np.triu_indices(5, 1), [], {}
    for edges in itertools.product((0, 1), repeat=10):
        a = np.zeros((5, 5), np.uint8)
        a[pairs] = edges
        if (a := a | a.T).tobytes() not in label:
            orbits.append(list(orbit_of(a).values()))
            label |= {b.tobytes(): len(orbits) for b in orbits[-1]}
    assert all(compare_graphs(a, found[0], "LC", False, Budget()).verdict for found in orbits for a in found[::3])
    assert not any(
        compare_graphs(a[-1], b[0], "LC", False, Budget()).verdict
        for a, b in itertools.combinations(orbits, 2)
        if len(a) == len(b)
    )


@pytest.mark.parametrize("spare", [1, 32])
def test_near_misses_against_the_orbit(rng, monkeypatch, spare):
    monkeypatch.setattr(_graphs, "_SPARE", spare)
    seen = set()
    for n, p in itertools.product((6, 7), (0.2, 0.3, 0.5, 0.9)):
        found = orbit_of(a := random_graph(n, p, rng))
        for j, k in itertools.combinations(range(n), 2):
            b = walked(a, rng)
            b[j, k] = b[k, j] = 1 - b[j, k]
            seen.add(verdict := compare_graphs(a, b, "LC", False, Budget()).verdict)
            assert verdict == (b.tobytes() in found)
    assert seen == {True, False}


def test_classes_of_connected_graphs_in_any_order():
    """Hein, Eisert and Briegel count 1, 2, 4 and 11 classes on 3 to 6 vertices."""
    classes = {n: [] for n in range(3, 7)}
    for graph in nx.graph_atlas_g()[1:209]:
        if len(graph) in classes and nx.is_connected(graph):
            a, known = bits(graph), classes[len(graph)]
            known += [] if any(compare_graphs(a, b, "LC", True, Budget()).verdict for b in known) else [a]
    assert list(map(len, classes.values())) == [1, 2, 4, 11]


@pytest.mark.parametrize("n", [1, 2, 3, 5, 8, 10, 14, 70])
def test_gates_and_signs_by_stim(n, rng):
    for p in (0, 1 / n, 2 / n, 0.5, 1):
        a = random_graph(n, p, rng)
        v, w = tableau_of(a, rng), tableau_of(walked(a, rng), rng)
        check_by_stim(v, w, lc(v, strings(w)))
        graph, names = graph_form(v)
        assert simulated(v, names).canonical_stabilizers() == simulated(bits(graph.networkx_graph())).canonical_stabilizers()
        if n < 20:
            w = tableau_of(induced_subgraph(walked(a, rng), rng.permutation(n)), rng)
            check_by_stim(v, w, lc(v, w, permute=True))


def test_large_graphs_in_another_order(rng):
    ring, dense = bits(nx.cycle_graph(40)), random_graph(40, 0.5, rng)
    assert lc(ring, induced_subgraph(walked(ring, rng), rng.permutation(40)), permute=True)
    assert not lc(ring, nx.path_graph(40), permute=True)
    assert lc(dense, induced_subgraph(dense, rng.permutation(40)), permute=True)
    assert lc(dense, induced_subgraph(walked(dense, rng), rng.permutation(40)), permute=True, timeout=0).verdict() is Unknown


def petersen_pair():
    """Two labellings of Petersen's graph have the same cut ranks, and are not equivalent."""
    a = bits(nx.petersen_graph())
    b = a.copy()
    for part in (slice(5), slice(5, 10)):
        b[part, part] ^= 1 - np.eye(5, dtype=np.uint8)
    return a, b


def test_equal_cut_ranks_are_not_enough():
    a, b = petersen_pair()
    assert find_separating_cut(a, b) is None and not lc(a, b) and lc(a, b, permute=True)
    assert "26 qubits" in equivalence(Graph(nx.Graph(a)), nx.Graph(b), group="LU").reason()
    assert not equivalence(*(states.graph_state(Graph(nx.Graph(x))) for x in (a, b)))


def unitary_pair():
    """Six qubits, and one more joined to each four or five of them. Unitaries add a clique on the six; Cliffords cannot."""
    sets = [*itertools.combinations(range(6), 4), *itertools.combinations(range(6), 5)]
    v = nx.Graph((j, 6 + k) for k, part in enumerate(sets) for j in part)
    return v, nx.compose(v, nx.complete_graph(6))


@pytest.mark.out_of_time
def test_the_27_qubits_where_unitaries_do_more(monkeypatch, clock):
    v, w = unitary_pair()
    assert not lc(v, w)
    assert [equivalence(v, w, group=group).verdict() for group in ("LU", "SLOCC")] == [Unknown, Unknown]

    def slow_orders(*arguments):
        for order in vertex_orders(*arguments):
            clock.skip(400)
            yield order

    monkeypatch.setattr(_comparison, "vertex_orders", slow_orders)
    answer = equivalence(v, w, group="LU", permute=True, timeout=1000)
    assert answer.verdict() is Unknown and "with 3 orders refuted" in answer.reason()


def test_proofs_of_a_no_alone(rng):
    for n, p in itertools.product((5, 9, 12), (0.3, 0.6)):
        a = random_graph(n, p, rng) | bits(nx.path_graph(n))
        assert find_separating_cut(a, b := walked(a, rng)) is None
        b = induced_subgraph(b, rng.permutation(n))
        found = vertex_orders(Supports(a), Supports(b), Budget())
        assert any(find_separating_cut(induced_subgraph(a, order), b) is None for order in found)


@pytest.mark.parametrize("group", ["LU", "SLOCC"])
def test_larger_groups_on_large_graphs(group):
    ring, path = graphs.CycleGraph(60), graphs.PathGraph(60)
    assert equivalence(graphs.StarGraph(59), graphs.CompleteGraph(60), group=group)
    assert "rank across the cut" in equivalence(ring, path, group=group).reason()
    assert equivalence(ring, path, group=group, permute=True).verdict() is False
    assert equivalence(ring, states.W(3), group=group).verdict() is False


def test_amplitudes_are_recognised():
    """There are 60 stabilizer states of two qubits, and 240 real ones of three."""
    units = (0, 1, -1, State("i|0>")[0], -State("i|0>")[0])
    for values, n, count in ((units, 2, 60), ((0, 1, -1), 3, 240)):
        vectors = (x for x in itertools.product(values, repeat=2**n) if next(filter(None, x), 0) == 1)
        assert sum(recognise_stabilizer(State(list(x), (2,) * n)) is not None for x in vectors) == count


@pytest.mark.parametrize("n", [1, 3, 5, 6])
def test_matrices_on_amplitudes(n, rng):
    for scale in ("2/3", "sqrt(2) + i"):
        a = random_graph(n, 0.4, rng) | bits(nx.path_graph(n))
        texts = [strings(tableau_of(x, rng)) for x in (a, induced_subgraph(walked(a, rng), rng.permutation(n)))]
        v, w = states.stabilizer(texts[0]), states.stabilizer(texts[1]) * State(f"({scale})|0>")[0]
        answer = lc(v, w, permute=True)
        assert answer.is_exact() and are_proportional(v.permute(answer.order()).transform(answer.matrices()), w)
        assert pickle.loads(pickle.dumps(answer)) == answer
        for first in (v, texts[0]):
            answer = equivalence(first, w, permute=True)
            assert v.permute(answer.order()).transform(answer.matrices()) == w
        noisy = State(np.exp(0.3j) * 7 * w.to_numpy(True) + 1e-9 * rng.normal(size=w.dims()), w.dims())
        answer = lc(texts[0], noisy, permute=True, tol=1e-7)
        assert not answer.is_exact() and answer.residual() < 1e-7
        assert are_proportional(v.permute(answer.order()).transform(answer.matrices()), noisy)
        answer = equivalence(texts[0], noisy, permute=True, tol=1e-7)
        assert np.allclose(v.permute(answer.order()).transform(answer.matrices()).to_numpy(), noisy.to_numpy())
        form = graph_form(w)
        assert form == graph_form(texts[1])
        assert n == 1 or are_proportional(w.transform(form.matrices()), states.graph_state(form.graph()))


def test_generators_against_other_states():
    assert not equivalence(graphs.PathGraph(3), states.W(3))
    answer = equivalence(["XX", "ZZ"], "3|00> + 4|11>")
    assert states.Bell().transform(answer.matrices()) == State("3|00> + 4|11>")


def test_libraries_agree_on_the_order_of_qubits():
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Clifford, PauliList, StabilizerState, Statevector

    circuit, text = QuantumCircuit(3), stim.Circuit("H 0\nS 0\nCX 0 1\nX 2")
    circuit.h(0), circuit.s(0), circuit.cx(0, 1), circuit.barrier(), circuit.x(2)
    labels, simulator = PauliList(Clifford(circuit).to_labels(mode="S")), simulated(text.to_tableau())
    forms = [circuit, Clifford(circuit), StabilizerState(circuit), Statevector(circuit), labels, list(labels), text]
    for v in (*forms, text.to_tableau(), simulator, simulator.canonical_stabilizers(), "YXI, ZZI, -IIZ", "YXI ZZI -IIZ"):
        assert lc(v, "|001> + i|111>").gates() == ["I"] * 3
    path = nx.Graph([("c", "a"), ("c", "b")])
    assert lc(path, Graph(path)).gates() == lc(path, ["XIZ", "IXZ", "ZZX"]).gates() == ["I"] * 3
    assert graph_form(path).graph() == Graph(path)


@pytest.mark.parametrize(
    ("v", "cause"),
    [
        ("|001> + |010> + |100>", "first is not one"),
        ("3|00> + 4|11>", "Pauli strings fixes"),
        (states.hypergraph_state([[1, 2, 3]]), "Pauli strings fixes"),
        ("|00> + |11> + |22>", "qubit"),
        ([0, 0, 0, 0], "zero"),
        ([0.0, 0, 0, 0], "zero"),
        ([1.0, 0, 0, 1 + 1e-9 / 3], "larger tol"),
        (State([1, 0, 0, NumberField(polygen(QQ) ** 2 + 1, "j").gen()]), "definite"),
        (["XX", "ZI"], "commute"),
        (["XX"], "too few"),
        (["XX", "-XX"], "contradict"),
        (["XX", "ZZ", "-YY"], "independent"),
        (["XX", "ZQ"], "not a Pauli string"),
        (["XX", "Z"], "unequal"),
        (["iXX", "ZZ"], "factor i"),
        (Graph(), "at least one"),
        (DiGraph([(0, 1)]), "undirected"),
        (nx.Graph([(0, 0), (0, 1)]), "loops"),
        (nx.MultiGraph([(0, 1), (0, 1)]), "multiple"),
        (Graph([(0, 1), (0, 1)], multiedges=True), "multiple"),
        (nx.Graph([(0, "a")]), "sorted"),
        (stim.Circuit("H 0\nM 0\nH 0"), "unitary"),
    ],
)
def test_bad_input(v, cause):
    with pytest.raises(InputError, match=cause):
        lc(v, ["XX", "ZZ"])


def test_a_coarse_tolerance_is_doubted():
    with pytest.warns(ToleranceWarning):
        assert lc([0.6, 0, 0, 0.8], ["XX", "ZZ"], tol=0.2)


def test_command(capsys):
    def record(*words):
        assert main([*words, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    assert record("equivalent", "--group", "LC", "-XX,ZZ", "Bell(phi-)")["gates"] == ["I", "I"]
    large = ",".join(["X" * 30, *("I" * k + "ZZ" + "I" * (28 - k) for k in range(29))])
    assert record("equivalent", "--group", "LC", large, large.replace("X", "Y"))["verdict"]
    calls = {"AME": "(5)", "Dicke": "(4,2)", "Verstraete": "(L_a2_0_3+1, 1/2)", "stabilizer": "(XX,-ZZ)"}
    words = [
        name + calls.get(name, "") for name in states.__all__ if "graph" not in name and name not in ("bosons", "fermions")
    ]
    for word in (*words, "matrix_multiplication(2)", "matrix_multiplication(1,2,2)", "XXX,ZZI,IZZ"):
        assert record("equivalent", word, word)["verdict"]


def test_final_measurements_of_stim_are_dropped_with_a_note():
    with pytest.warns(AmbiguityWarning, match="final measurements"):
        assert lc(stim.Circuit("H 0\nCX 0 1\nTICK\nM 0 1 2"), "|000> + |110>").gates() == ["I"] * 3
