"""States as Sage elements: arithmetic, printing, pickles, and the catalog."""

import base64
import json
import pickle

import numpy as np
import pytest
from sage.all import (
    CDF,
    GF,
    QQ,
    RDF,
    RR,
    ZZ,
    CyclotomicField,
    Graph,
    I,
    NumberField,
    PolynomialRing,
    QuadraticField,
    Zmod,
    dumps,
    graphs,
    latex,
    loads,
    polygen,
    sqrt,
    var,
)
from sage.misc import sage_unittest
from support import ROOT

import sage_entangle
from sage_entangle import InputError, State, StateSpace, classify, flip, flip_states, load_states, save_states, states

x = polygen(QQ)
FIELDS = [
    QQ,
    GF(2),
    GF(9),
    GF(8, "a"),
    GF(2**127 - 1),
    I.parent(),
    QuadraticField(5),
    CyclotomicField(5),
    CyclotomicField(8),
    NumberField(x**3 - 2, "a"),
    NumberField([x**3 - 2, x**2 + 1], "a"),
    State("(1 + 2^(1/3) + i)|0>").base_ring(),
    PolynomialRing(QQ, "s, weight").fraction_field(),
    PolynomialRing(GF(4), "t").fraction_field(),
    PolynomialRing(QuadraticField(2), "t").fraction_field(),
    RDF,
    CDF,
    RR,
]


@pytest.mark.parametrize("field", FIELDS, ids=str)
def test_space_and_round_trips(field, tmp_path):
    V = StateSpace(field, [2, ZZ(1), np.int8(3)])
    assert V is StateSpace(field, (2, 1, 3)) is loads(dumps(V))
    sage_unittest.TestSuite(V).run(raise_on_failure=True)
    for v in (V.random_element(), V.zero(), V("|000>")):
        assert State(repr(v)) == v == V(v.brackets()) == loads(dumps(v))
        assert hash(State(repr(v))) == hash(v)
        save_states(v, tmp_path / "v.json")
        (saved,) = load_states(tmp_path / "v.json")
        assert saved == v and saved.parent() is V


@pytest.mark.parametrize(
    ("broken", "result", "check"),
    [
        ("invariants", lambda self, *_, algorithm=None, **__: (algorithm,), "invariants_by_definition"),
        ("transform", lambda self, _: 0 * self, "local_maps"),
        ("permute", lambda self, _: self, "permutations"),
        ("decomposition", lambda self, J: [], "decomposition"),
    ],
)
def test_the_test_suite_notices_wrong_mathematics(monkeypatch, capsys, broken, result, check):
    v = State("|000> + |011>")
    sage_unittest.TestSuite(v).run(raise_on_failure=True)
    monkeypatch.setattr(State, broken, result)
    sage_unittest.TestSuite(v).run()
    assert f"_test_{check}" in capsys.readouterr().out.splitlines()[-1]


def test_arithmetic_finds_a_common_field():
    v = State("|00> + |11>")
    assert sqrt(2) * v + v * sqrt(3) == State("(sqrt(2) + sqrt(3))(|00> + |11>)")
    assert v / sqrt(2) - I * State("|11>") == State("(|00> + |11>)/sqrt(2) - i|11>")
    assert var("t") * (I * v) == State("i*t|00> + i*t|11>")
    assert np.int64(2) * v == ZZ(2) * v == 2 * v == v + v != v
    assert (0.5 * v).base_ring() is RDF
    assert v.tensor_product(State("i|1>")) == State("i|001> + i|111>")
    assert State("sqrt(2)|00>") != State("-sqrt(2)|00>")
    assert v != State("|00> + |11> in 2x3")
    with pytest.raises(TypeError):
        v + State("|000>")
    with pytest.raises(TypeError):
        v + v.change_ring(GF(3))
    with pytest.raises(ZeroDivisionError):
        v.change_ring(GF(3)) / 3


def test_a_parameter_may_share_its_name_with_a_generator():
    root = QuadraticField(2).gen()
    assert State("a|00> + b|11>").subs(b=root) == State("a|00> + sqrt(2)|11>") == State("a|00>") + root * State("|11>")


def test_change_of_ring():
    v = State("|00> + 1/2|11>")
    assert v.change_ring(GF(7)).amplitudes() == (1, 0, 0, 4)
    assert v.change_ring(ZZ).base_ring() is QQ and v.change_ring(Zmod(7)).base_ring() is GF(7)
    for ring, cause in [(GF(2), "divisible by the characteristic 2"), (Zmod(6), "not a field")]:
        with pytest.raises(InputError, match=cause):
            v.change_ring(ring)
    for state, ring in [(v.change_ring(GF(7)), QQ), (State("i|00>"), QQ), (State("i|00>"), GF(5)), (0.1 * v, QQ)]:
        with pytest.raises(InputError):
            state.change_ring(ring)


def test_printing():
    v = State("|00> - 1/2|01> + (1 + i)|10> + sqrt(2)*t^2|11>")
    assert repr(v) == "|00> - 1/2|01> + (1 + i)|10> + sqrt(2)*t^2|11>"
    assert latex(v) == r"|00\rangle - \frac{1}{2} |01\rangle + \left(1 + i\right) |10\rangle + \sqrt{2} {t}^{2} |11\rangle"
    assert repr(State("|0,10>")) == "|0,10>"
    assert State("|01> - |10>").brackets() == "[1,2] - [2,1]"


def test_catalog():
    assert states.GHZ(2, 3) == State("|00> + |11> + |22>")
    assert states.Dicke(4, 2).terms().keys() == {label for label in np.ndindex(2, 2, 2, 2) if sum(label) == 2}
    assert states.cluster(3) == State("|000> + |001> + |010> - |011> + |100> + |101> - |110> + |111>")
    named = (states.GHZ(4), states.W(4), states.Dicke(4, 2), states.cluster(4), states.HiguchiSudbery())
    assert [classify(v).index() for v in named] == [26, 19, 60, 49, 33]
    assert classify(states.YeoChua()) in classify(states.cluster(4)).permutation_orbit()
    assert classify(states.graph_state(graphs.StarGraph(4))) == classify(states.GHZ(5))
    assert states.Verstraete("G_abcd", 1, 0, 0, d=1) == states.GHZ(4)
    for bad in (lambda: states.Dicke(3, 4), lambda: states.GHZ(1), lambda: states.W(10**9), lambda: states.Bell("x")):
        with pytest.raises(InputError):
            bad()
    with pytest.raises(InputError, match="loops"):
        states.graph_state(Graph([(0, 0), (0, 1)], loops=True))


def test_graph_state_ranks_are_cut_ranks():
    graph = graphs.RandomGNP(7, 0.5, seed=1)
    cut_rank = graph.adjacency_matrix().change_ring(GF(2))[:3, 3:].rank()
    assert states.graph_state(graph).rank([1, 2, 3]) == 2**cut_rank


def test_flips():
    assert flip(flip("|012>", 1), 2) == State("|102>")
    assert flip_states("(1 + a_1)(1 + a_1 a_2)", 2) == [State([1, 1, 1, 1])]
    assert flip_states("a_1^2 + sqrt(2) a_i", 2) == [State("|00> + sqrt(2)|10>"), State("|00> + sqrt(2)|01>")]


def test_stored_data_of_version_1_opens():
    """The files in tests/stored were written by the first release; they are never rewritten."""
    stored = json.loads((ROOT / "tests/stored/pickles-1.json").read_text())
    for expression, data in stored.items():
        restored = pickle.loads(base64.b64decode(data))
        assert repr(restored).splitlines()[0] == expression
        assert repr(pickle.loads(pickle.dumps(restored))) == repr(restored)
    assert load_states(ROOT / "tests/stored/states-1.json") == [
        State("|00> + 1/2|11>"),
        State("|00> + (1 + 2^(1/3) + i)|11>"),
        State("|00> + z2*t|12> over GF(9)"),
        State([0.6, 0, 0, 0.8j]),
    ]


def test_a_later_pickle_is_refused():
    function, (version, *arguments) = State("|00>").__reduce__()
    with pytest.raises(InputError, match="version"):
        function(version + 1, *arguments)


def test_tab_completion_shows_only_public_names():
    for module in (sage_entangle, states, sage_entangle.paper):
        assert dir(module) == sorted(module.__all__)
        assert all(getattr(module, name).__doc__ for name in dir(module))
