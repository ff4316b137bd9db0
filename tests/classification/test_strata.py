"""stratify, by specialising; and the theorem."""

import itertools
import multiprocessing

import psutil
import pytest
from cysignals.alarm import AlarmInterrupt, alarm
from sage.all import GF, QQ, I, Unknown, dumps, loads, sqrt
from support import FOUR_QUBIT_VECTORS, PRINTED, QUBITS

from sage_entangle import InputError, State, classical_invariants, classify, entanglement_classes, states, stratify
from sage_entangle.classification.numbering import four_qubit_witnesses
from sage_entangle.classification.strata.stratify import StratificationRun
from sage_entangle.classification.strata.theorem import attained_patterns, nine_families, stratify_families


def check_at(v, strata, values):
    """Each point of a grid lies on one stratum, and has its class."""
    names = v.base_ring().variable_names()
    for point in itertools.product(values, repeat=len(names)):
        (stratum,) = (
            S for S in strata if all(f(*point) == 0 for f in S.equations()) and all(f(*point) for f in S.inequations())
        )
        special = [x.numerator()(*point) / x.denominator()(*point) for x in v]
        assert classify(special, v.dims()).invariants() == stratum.entanglement_class().invariants()


@pytest.mark.parametrize(
    "v",
    [
        "|000> + t|111>",
        "a|000> + b|111> + c|011>",
        "a|00> + b|01> + c|10> + d|11>",
        "|001> + |010> + x|100> + (y^2 - x^3)|111>",
        "a|000> + a|011> + b|101> + c|110> + (a + b)|111>",
        "|000> + |111> + |222> + t(|012> + |120> + |201>) + s(|021> + |102> + |210>)",
        "(x^2 + y^2 - 1)|0000> + x*y|1111> + |0011> + (x - y)|0101> + |1010>",
        "-|0000> + d|0001> + |0010> + d|0100> + c|1001> - |1010> + a|1011> + b|1100> + |1110> + b|1111>",
        "a*b|000> + a*c|011> + b*c|122>",
        "|00000> + t|11111> + s|00111>",
        *(states.Verstraete(name) for name in ("G_abcd", "L_abc2", "L_a2b2", "L_ab3", "L_a4", "L_a2_0_3+1")),
    ],
    ids=lambda v: str(v)[:30],
)
@pytest.mark.slow
def test_points_on_and_off_each_piece(v):
    v = State(v)
    strata = stratify(v)
    check_at(v, strata, range(-1, 4) if v.base_ring().ngens() > 3 else range(-3, 4))
    for S in strata:
        assert classify(S.entanglement_class()._member()) == S.entanglement_class()


def test_over_a_finite_field():
    v = State("|0000> + a|0011> + b|0101> + (a^2 + b)|1010> + |1100> + |1111> over GF(3)")
    strata = stratify(v)
    check_at(v, strata, GF(9))
    assert all(classify(C._member()) == C for C in strata.classes())


def test_algebraic_points():
    strata = stratify("|000> + (t^2 + 1)(t^2 - 2)|111>")
    assert [([t] in strata[0], [t] in strata[1]) for t in (I, -sqrt(2), 1)] == [(False, True), (False, True), (True, False)]
    assert len(strata) == 2


def test_answers_are_as_a_person_would_write_them():
    assert list(map(repr, stratify("|000> + t|111>"))) == ["C6 (GHZ) where t != 0", "C1 (product) where t = 0"]
    assert repr(stratify("|000> + a*b|111>")[1]) == "C1 (product) where a = 0 or b = 0"
    assert repr(stratify("|000> + (t^2 - 1)|111>")[1]) == "C1 (product) where t = 1 or -1"
    assert list(map(repr, stratify("|00> + t|01>"))) == ["Schmidt rank 1 (product) where any values"]


def test_the_family_of_c33():
    generic, *special = stratify(PRINTED["classes_2222"][33]["representative"])
    assert generic.entanglement_class().index() == 33
    values = {-S.equations()[0](0): S.entanglement_class().index() for S in special}
    assert values == {-2: 31, -1: 10, 0: 9, 1: 32, QQ((-1, 2)): 30}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("(a^2 - 2)|00> + (b^2 - 2)|11>", [sqrt(2), -sqrt(2), 0]),
        ("(a^2 + 1)|000> + (b^2 + 4)|111> + (a^2 + 1)|011>", [I, -I, 2 * I, -2 * I]),
        ("(a^2 - 2)|00> + (b^2 - 2*b - 1)|11>", [sqrt(2), -sqrt(2), 1 + sqrt(2), 1 - sqrt(2)]),
        ("(a^2 - 3)|00> + (b^2 - 3)|11> + (c^2 - 3)|22>", [sqrt(3), -sqrt(3)]),
    ],
)
def test_ideals_with_several_minimal_primes(text, values):
    v, strata = State(text), stratify(text)
    names = v.base_ring().variable_names()
    for point in itertools.product(values, repeat=len(names)):
        (stratum,) = (S for S in strata if point in S)
        assert stratum.entanglement_class() == classify(v.subs(dict(zip(names, point, strict=True))))


@pytest.mark.parametrize("reports", [1, 2, 3, 5, 1000])
@pytest.mark.parametrize("stop", [TimeoutError, KeyboardInterrupt])
def test_what_is_cut_short_is_right_as_far_as_it_goes(monkeypatch, reports, stop):
    follow = StratificationRun._follow

    def cut_short(self, stream, *arguments):
        monkeypatch.setattr(StratificationRun, "_follow", follow)
        follow(self, itertools.islice(stream, reports), *arguments)
        raise stop

    monkeypatch.setattr(StratificationRun, "_follow", cut_short)
    monkeypatch.setattr("sage_entangle.classification.strata.stratify._SECONDS_AFTER_INTERRUPT", 600)
    v = State("a|000> + a|011> + b|101> + c|110> + (a + b)|111>")
    strata = stratify(v)
    assert strata.generic_class() == classify(v) and bool(strata) == (reports > 1)
    assert strata.is_complete() is (True if reports == 1000 else Unknown)
    assert ("incomplete" in repr(strata)) == (reports < 1000) and repr(loads(dumps(strata))) == repr(strata)
    for point in itertools.product(range(-2, 3), repeat=3):
        on = [S for S in strata if not any(f(*point) for f in S.equations()) and all(f(*point) for f in S.inequations())]
        if on:
            assert [S.entanglement_class() for S in on] == [classify([x(*point) for x in v])]
        else:
            assert any(not any(f(*point) for f in equations) for equations in strata.remainder())


@pytest.mark.real_time
def test_a_timeout_ends_a_family_that_takes_hours():
    before = set(psutil.Process().children(recursive=True))
    strata = stratify(" + ".join(f"({'abcd'[k % 4]} + {k * k})|{k:04b}>" for k in range(16)), timeout=1)
    assert strata.is_complete() is Unknown and set(psutil.Process().children(recursive=True)) <= before
    with pytest.raises(InputError, match="timeout must be"):
        stratify("|00> + t|11>", timeout=-1)


def test_an_alarm_is_passed_on_and_leaves_sage_usable():
    with pytest.raises(AlarmInterrupt):
        alarm(1)
        stratify("a|0000> + b|0011> + c|0101> + d|1111> + |1000> + |0110> + a|1101> + (b+c)|1010>")
    x, y = QQ["x, y"].gens()
    assert len(x.parent().ideal(x * y).minimal_associated_primes()) == 2


def test_inside_a_pool():
    text = "(a^2 - 2)|00> + (b^2 - 2)|11>"
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert repr(pool.apply(stratify, [text])) == repr(stratify(text))


def test_refusals():
    with pytest.raises(InputError, match="no parameters"):
        stratify("|00>")
    with pytest.raises(InputError, match="polynomial amplitudes"):
        stratify("|00> + 1/t|11>")


@pytest.mark.slow
def test_the_theorem(command):
    status, out, _ = command("prove")
    assert status == 0 and "83 classes, in 27 permutation sets" in out and "Each is a class of the paper" in out


@pytest.mark.slow
def test_stored_patterns_are_all_that_elimination_finds():
    found = attained_patterns(stratify_families(nine_families(), True, None))
    assert set(found) == set(FOUR_QUBIT_VECTORS)
    assert {vector: set(p) for vector, p in found.items()} == {
        vector: set(p) for vector, p in four_qubit_witnesses().items()
    }


@pytest.mark.parametrize(("dims", "pairs"), [(QUBITS, 118), ((2, 2, 2), 24)])
def test_pattern_witnesses(dims, pairs):
    witnesses = [(C, p, v) for C in entanglement_classes(dims) for p, v in C.vanishing_patterns().items()]
    assert len(witnesses) == pairs
    for C, pattern, v in witnesses:
        assert v.invariants(algorithm=None if v.base_ring() is not QQ else "subspaces") == C.invariants()
        assert tuple(h != 0 for h in classical_invariants(v)) == pattern
