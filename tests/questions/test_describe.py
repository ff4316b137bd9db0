"""What is printed for people: the description of a state, and the printed class."""

import inspect
import itertools
import json
import os
import signal
from collections import Counter

import numpy as np
import pytest
from interface import public_objects
from sage.all import Infinity, Unknown, dumps, graphs, latex, loads
from sage.misc.sageinspect import sage_signature
from support import QUBITS, acted, scrambled, unitary

from sage_entangle import State, ToleranceWarning, classify, describe, entanglement_classes, search_classes, states
from sage_entangle.questions.description import _steps

CODE = states.graph_state(graphs.CycleGraph(5))


def described(v, **options):
    return describe(v, timeout=None, **options)


def test_each_factor_has_its_lines():
    found = described(State("(|00> + |11>)|0>(|001> + |010> + |100>)").permute([4, 1, 5, 3, 6, 2]))
    assert found["factors"] == "a product across 1,3,5 | 2,6 | 4"
    assert found["class of 1,3,5"] == "C5 (W); one orbit" and "Bell pair" in found["class of 2,6"]
    assert found["three-tangle of 1,3,5"] == "0" and found["cuts 1 | 5"] == "rank 1 to 2, entropy 0 to 1 (all 6 cuts)"
    assert repr(loads(dumps(found))) == repr(found) and "<table" in found._repr_html_()


def test_noise_reads_as_ghz_with_w_close_by():
    for seed in range(3):
        found = described(states.W(3).to_numpy(True) + 1e-3 * np.random.default_rng(seed).normal(size=(2, 2, 2)))
        assert found["class"].startswith("C6 (GHZ)") and found["close by"].startswith("C5 (W) at tol=")


def test_a_doubt_is_shown_and_warned_of():
    with pytest.warns(ToleranceWarning):
        assert "tol=" in described([0.7307, 0.6154, 0.2260, 0.1904])["doubt"]


@pytest.mark.parametrize(
    ("v", "line", "text"),
    [
        (states.GHZ(7), "cuts 3 | 4", "rank 2, entropy 1 (all 35 cuts)"),
        ("(|" + "0" * 16 + "> + i|" + "1" * 16 + ">)/sqrt(2)", "uniformity", "1: each party is maximally mixed"),
        (states.cluster(14), "cuts 2 | 12", "rank 2 to 4, entropy 1 to 2 (all 91 cuts)"),
        (CODE, "uniformity", "2: any 2 parties are maximally mixed, so the state is AME"),
        (states.GHZ(3, 5), "cut 1 | 2,3", "rank 5, entropy 2.322"),
        ("|00> + 1/10^400|11>", "cut 1 | 2", "rank 2, entropy 0"),
        ("|00> + 1/10^400|11>", "pairs", "entangled: 1,2 with concurrence 2.00e-400"),
        ("|000> + t|111> over GF(3)", "cut 3 | 1,2", "rank 2"),
    ],
    ids=lambda x: x[:12] if isinstance(x, str) else "",
)
def test_any_state_gets_one_screen(v, line, text):
    found = described(v)
    assert found[line] == text and len(repr(found).splitlines()) <= 24


@pytest.mark.real_time
def test_what_is_left_out_is_named():
    assert "classes stop at 6" in described(states.W(7)).record()["left_out"][0]
    assert "for lack of time" in repr(describe(states.W(3), timeout=0))


@pytest.mark.out_of_time
def test_the_cheap_lines_come_before_a_slow_one(monkeypatch, clock):
    monkeypatch.setattr(_steps, "classify", lambda v, tol: clock.endless(10**4)() if len(v) == 64 else classify(v, tol=tol))
    rng = np.random.default_rng(5)
    v = acted(states.GHZ(6).tensor_product(states.W(3)).to_numpy(), [unitary(rng, 2) for _ in range(9)])
    found = describe(v, timeout=60)
    assert found["class of 7,8,9"].startswith("C5 (W)") and found["uniformity"].startswith("0")
    assert found["pairs"] == "entangled: 7,8 and 7,9 and 8,9 with concurrence 0.667"
    late = [text for text in found.record()["left_out"] if "lack of time" in text]
    assert late == ["the class of 1,2,3,4,5,6, for lack of time (pass a larger timeout=)"]


def test_the_steps_after_a_crash_still_run(monkeypatch):
    monkeypatch.setattr(_steps, "three_tangle", lambda v: os.kill(os.getpid(), signal.SIGKILL))
    found = described(states.GHZ(3))
    assert found["tensor rank"] == "2" and found.record()["left_out"][0].startswith("the three-tangle, since a child")


@pytest.mark.real_time
def test_the_reason_for_leaving_out_is_the_true_one(monkeypatch):
    monkeypatch.setattr(_steps, "classify", lambda v, tol: os.kill(os.getpid(), signal.SIGPROF))
    left_out = described(states.GHZ(6, 3)).record()["left_out"]
    assert "the orbit, as this format has no list of orbits" in left_out
    assert left_out[-1] == "the class, for lack of time (pass a larger timeout=)"


def test_the_pairs_of_many_qubits_are_given_or_named():
    assert described(states.W(9))["pairs"] == "entangled: all 36, with concurrence 0.222"
    assert any("v.concurrence(j, k)" in text for text in described(states.GHZ(13)).record()["left_out"])


def test_different_classes_have_different_labels():
    generic = classify(np.random.default_rng(0).integers(-99, 99, 32))
    assert generic.label() != classify(CODE).label() and "generic" in repr(generic) and "generic" not in repr(classify(CODE))
    assert classify(scrambled(np.random.default_rng(0), CODE.to_numpy().astype(int))).label() == classify(CODE).label()
    for dims in ((2,) * 5, (2, 2, 2, 3)):
        classes = search_classes(dims, budget=64)
        assert len({C._key_name() for C in classes}) == len(classes) > 30


def test_nullities_are_grouped_by_kind():
    C = classify(CODE)
    kinds = Counter()
    for Q, m in zip(C.families(), C.invariants(), strict=True):
        images = (sorted(sorted(order[j - 1] for j in J) for J in Q) for order in itertools.permutations(range(5)))
        kinds[str(min(images)), m] += m > 0
    shown = [line.partition(": ")[2] for line in repr(C).splitlines() if "like {" in line]
    assert sorted(shown) == sorted(f"{m} in {count}" for (_, m), count in kinds.items() if count)


@pytest.mark.parametrize("dims", [(3, 4), (2, 2, 2), (2, 3, 3), (2, 4, 4), (3, 3, 3), QUBITS])
def test_one_class_is_generic(dims):
    random = classify(np.random.default_rng(0).integers(-99, 99, dims))
    assert [C for C in entanglement_classes(dims) if C.is_generic()] == [random]


def test_orbits_are_counted_as_in_the_literature():
    assert sum(C.orbit_count() for C in entanglement_classes((2, 3, 6))) == 27  # with zero
    assert {C.orbit_count() for C in entanglement_classes((2, 3, 6), "all")} == {1}
    assert [C.is_generic() for C in entanglement_classes((2, 4, 4)) if C.orbit_count() == Infinity] == [True]
    assert classify(CODE).orbit_count() is Unknown
    assert "proves nothing" not in repr(classify(states.W(3)))
    assert "holds 2 orbits, so sharing it proves nothing" in repr(entanglement_classes((2, 3, 3))["C12"])


def test_states_are_typeset_as_people_write_them():
    assert (
        latex(State("(|001> + |010> + |100>)/sqrt(3)")) == r"\left(|001\rangle + |010\rangle + |100\rangle\right)/\sqrt{3}"
    )
    assert (
        latex(State("|00>/sqrt(2) - |01>/2 + i|11>/2")) == r"\left(\sqrt{2} |00\rangle - |01\rangle + i |11\rangle\right)/2"
    )
    assert latex(State([1 / 3, 1e-17, 0, 2j / 3])) == r"0.3333 |00\rangle + 0.6667 i |11\rangle"


def test_dots_show_size_and_phase():
    dots = [p.options() for p in State([0.8, 0, 0, 0.4j, 1e-17, 0.4, 0, 0]).plot() if type(p).__name__ == "Point"][:3]
    assert dots[0]["size"] == 2 * dots[1]["size"] == 2 * dots[2]["size"]
    assert dots[0]["rgbcolor"] == dots[2]["rgbcolor"] != dots[1]["rgbcolor"]


def test_the_prompt_shows_true_signatures():
    def shape(signature):
        return [(p.name, p.kind, p.default) for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]

    functions = [(name, x) for name, x in public_objects() if inspect.isfunction(x)]
    assert [name for name, x in functions if shape(sage_signature(x)) != shape(inspect.signature(x))] == []


def test_the_record_holds_numbers():
    found = described("(|001> + |010> + |100>)(|00> + 2|11>)")
    record = json.loads(json.dumps(found.record()))
    assert loads(dumps(found)).record() == record and (record["local_ranks"], record["uniformity"]) == ([2] * 5, 0)
    first, second = record["factors"]
    assert (first["class"], first["tensor_rank"], first["three_tangle"], second["parties"]) == (5, 3, 0, [4, 5])
    assert {"parties": [4, 5], "rank": 1, "entropy": 0} in record["cuts"]
    entangled = {tuple(x["parties"]): x["concurrence"] for x in record["pairs"] if x["concurrence"]}
    assert entangled == pytest.approx({(1, 2): 2 / 3, (1, 3): 2 / 3, (2, 3): 2 / 3, (4, 5): 0.8})
    assert found["pairs"] == "entangled: 1,2 and 1,3 and 2,3 with concurrence 0.667; 4,5 with concurrence 0.8"
    assert described(states.GHZ(3).n())["pairs"].startswith("none")
