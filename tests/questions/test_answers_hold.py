"""Fields, floats, time and threads: the ways in which an answer could once be wrong, late or a crash."""

import math
import os
import signal
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from sage.all import QQ, RR, NumberField, QuadraticField, polygen
from support import acted, unitary

from sage_entangle import (
    InputError,
    State,
    ToleranceWarning,
    classify,
    conversion,
    describe,
    equivalence,
    orbit,
    states,
    tensor_rank,
)
from sage_entangle.decisions import budget, operands
from sage_entangle.decisions.decision import Decision
from sage_entangle.groups.comparison import FormatMethod, compare_factored
from sage_entangle.groups.slocc import _any_format
from sage_entangle.invariants import _subspaces, matchings
from sage_entangle.invariants.pairs import Pair
from sage_entangle.multilinear import factors
from sage_entangle.multilinear.factors import factorise
from sage_entangle.native.children import PATIENCE
from sage_entangle.normal_forms import bipartite
from sage_entangle.questions.rank import bounds

GHZ, W = states.GHZ, states.W
x = polygen(QQ)


def reversed_bases(v):
    return v.transform([np.eye(d, dtype=int)[::-1].tolist() for d in v.dims()])


def test_sparse_states_with_amplitudes_of_any_size_are_their_reversed_selves():
    rng = np.random.default_rng(0)
    for dims in [(3, 4, 4), (4, 4, 4), (2,) * 5, (3, 3, 3, 3), (2,) * 7] * 4:
        places = rng.choice(math.prod(dims), rng.integers(7, 15), replace=False)
        v = State({int(k): 10 ** (6 * int(rng.integers(3))) for k in places}, dims)
        answer = equivalence(v, reversed_bases(v), timeout=None)
        assert answer.is_exact() and v.transform(answer.matrices()) == reversed_bases(v)


def test_two_absolutely_maximally_entangled_states_differ():
    v, w = (State({(i, j, (i + j) % 5, (i + k * j) % 5): 1 for i in range(5) for j in range(5)}) for k in (2, 3))
    answer = equivalence(v, w, timeout=None, search=False)
    assert answer.verdict() is False and answer.is_exact() and "0.00006" in answer.reason() and "0.00160" in answer.reason()


def test_a_no_after_an_unproved_yes_is_not_proved():
    """The first factor takes the only partner of the second."""
    verdicts = iter([Decision(True, "nearly", list, proved=False), Decision(False, "it differs", in_every_order=True)])
    method = FormatMethod(lambda *_: next(verdicts), True, Pair)
    v = factorise(operands.amplitudes_of(GHZ(3).tensor_product(W(3)), None, None))
    found = compare_factored(lambda dims: method, v, v, True, None, budget.Budget())
    assert found.verdict is False and not found.proved


@pytest.mark.parametrize("embedding", [RR(1.4), RR(-1.4), None])
def test_an_orbit_is_the_same_over_every_field_of_a_tower(embedding):
    small = NumberField(x**2 - 2, "a", embedding=embedding)
    large = small.extension(polygen(small) ** 2 - 3, "b")
    larger, a = large.extension(polygen(large) ** 2 + large.gen(), "c"), small.gen()

    def of(t, field):
        return orbit(State([field(t), 0, 0, 1, 0, 2, 5, 0, 0, 5, 2, 0, 1, 0, 0, field(t)], (2,) * 4, field))

    for field in (large, larger):
        assert of(3 + a, small) == of(3 + a, field) != of(3 - a, field) and hash(of(3 + a, small)) == hash(of(3 + a, field))
        assert of(3 + a, small) != of(3 - a, field)


@pytest.mark.parametrize("name", ["gen", "n", "x0", "unknown_0", "t"])
def test_the_name_of_a_generator_does_not_matter(name):
    a = QuadraticField(2, name).gen()
    rest = State("|020> + |030> + |032> + |101> + |102> + |112> + |123> + |200> + |211> + |213>")
    v, w = (rest + c * State("|012>", (3, 4, 4)) for c in (a, a + 1))
    both = [
        Pair(*(operands.amplitudes_of(t, None, None) for t in pair), level=1) for pair in ((v, w), (v, reversed_bases(v)))
    ]
    assert [bool(_subspaces.refute_by_subspaces(pair) or matchings.refute_by_groebner(pair)) for pair in both] == [
        True,
        False,
    ]
    family = states.Verstraete("L_a2b2", 1, 2) + a * State("|0101> + |1010>")
    moved = family.transform([[[1, 2], [1, 3]]] * 4)
    assert family.transform(equivalence(family, moved).matrices()) == moved


def said(call):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        return call(), any(w.category is ToleranceWarning for w in seen)


def skewed(rng, v, condition):
    return acted(
        v.to_numpy(), [unitary(rng, d) @ np.diag(np.geomspace(1, 1 / condition, d)) @ unitary(rng, d) for d in v.dims()]
    )


@pytest.fixture
def short_searches(monkeypatch):
    """The search on floats, which only the timeout would end, stops after the rounds in which a no can be given."""
    searched = _any_format._search_float_matrices

    def search(pair, level, budget):
        budget.search = level + 1 < _any_format._LEVELS_IN_DOUBT
        return searched(pair, level, budget)

    monkeypatch.setattr(_any_format, "_search_float_matrices", search)


@pytest.mark.parametrize(
    "v", ["|01001> + |10111> + |11100>", W(5), states.Dicke(5, 2), "|00000> + |11111> + |00111> + |01100>"], ids=range(4)
)
def test_ill_conditioned_images_get_no_silent_no(v, short_searches, monkeypatch):
    rng, v = np.random.default_rng(0), State(v)
    for w in (v.transform([[[1.05, 1], [1, 1.05]]] * 5), skewed(rng, v, 100)):
        for ask in (equivalence, conversion):
            answer, warned = said(lambda ask=ask, w=w: ask(w, v, timeout=None))
            assert answer.verdict() is not False or (warned and answer.doubt())
    monkeypatch.undo()
    assert equivalence(skewed(rng, v, 3), v, timeout=None) and not equivalence(skewed(rng, v, 3), GHZ(5), timeout=None)


def test_a_filter_can_be_undone(short_searches):
    w = np.random.default_rng(0).standard_normal((2,) * 8)
    answer, warned = said(lambda: conversion(w * 0.03 ** np.indices(w.shape).sum(0), w, timeout=None))
    assert answer.verdict() is not False or warned


def test_lower_bounds_take_the_least_reading(monkeypatch):
    monkeypatch.setattr("sage_entangle.questions.rank.tensor_rank.search_schedule", lambda seconds: [])
    two = State([0.0] + [0.001 ** bin(k).count("1") for k in range(1, 16)])
    assert said(lambda: tensor_rank(two, timeout=None))[0].lower() == 2
    for seed in (29, 0, 1):
        six = np.einsum(
            "ir,jr,kr->ijk", *[np.random.default_rng([seed, d, k]).standard_normal((d, 6)) for k, d in enumerate((3, 6, 6))]
        )
        noise = 1e-8 * np.random.default_rng(seed).standard_normal(six.shape)
        for v in ((six / np.linalg.norm(six)).round(6), six + noise):
            assert said(lambda v=v: tensor_rank(v, timeout=None))[0].lower() == 6


def test_a_rank_compares_by_its_bounds():
    three, open_one = tensor_rank(W(3)), tensor_rank(states.matrix_multiplication(2), timeout=0)
    assert three == 3 and QQ(3) == int(three) and three != 2 and 2 < three <= 3.5 and hash(three) == hash(3)
    assert open_one != 100 and open_one > 3 and three < open_one and three != "3"
    for question in (lambda: open_one == 7, lambda: open_one != 7, lambda: open_one < 7):
        with pytest.raises(InputError, match="bounds cannot tell"):
            question()


def forever(*_):
    time.sleep(10**6)


@pytest.mark.out_of_time
def test_no_step_of_a_large_question_outlasts_the_timeout(monkeypatch, clock):
    monkeypatch.setattr(factors, "factor_exact_tensor", clock.endless(100 + budget.GRACE))
    v, before = State(np.random.default_rng(0).integers(1, 9, (3, 3, 20))), psutil.Process().children()
    for ask in (equivalence, conversion):
        assert "time ran out" in ask(v, v + v, timeout=100).reason()
    rank = tensor_rank(v, timeout=100)
    assert (rank.lower(), rank.upper(), sum(rank.terms())) == (1, 9, v) and psutil.Process().children() == before


def test_listed_formats_ignore_the_timeout_and_stop_at_ctrl_c(monkeypatch):
    monkeypatch.setattr(budget, "GRACE", 0)
    v = State(np.random.default_rng(0).integers(1, 9, (40, 40)))
    assert v.transform(equivalence(v, v.permute([2, 1]), timeout=0).matrices()) == v.permute([2, 1])
    monkeypatch.setattr(factors, "factor_exact_tensor", lambda *_: forever(os.kill(os.getppid(), signal.SIGINT)))
    with pytest.raises(KeyboardInterrupt):
        equivalence(v, v)


@pytest.mark.out_of_time
def test_printing_starts_no_long_work(monkeypatch, clock):
    with monkeypatch.context() as patch:
        patch.setattr(bipartite, "exact_flattening", clock.endless(PATIENCE * budget._SECONDS_TO_PRINT))
        answer = equivalence("|00> + |11>", "|01> + 2|10>")
        assert "not built yet" in repr(answer) and "not built yet" in repr(orbit("|01> + 2|10>"))
    assert len(answer.matrices()) == 2 and "matrix 2" in repr(answer)


def test_a_crashed_child_is_reported_as_one(monkeypatch):
    def crash(*_):
        os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr(_any_format, "survey_and_solve", crash)
    monkeypatch.setattr(_any_format, "_LEVELS", 1)
    monkeypatch.setattr(bounds, "rank_lower_bounds", crash)
    monkeypatch.setattr("sage_entangle.questions.description._steps._cut_lines", crash)
    lopsided = State("|00001> + |00010> + |00100> + |01000> + 2|10000>")
    for text in (
        equivalence(lopsided, reversed_bases(lopsided), search=False),
        tensor_rank(states.cluster(5)),
        describe(W(3)),
    ):
        assert "crashed with the signal SIGKILL" in " ".join(repr(text).split())


@pytest.mark.parametrize(
    "call",
    [
        lambda: classify("(|001> + |010> + |100>)/sqrt(3)"),
        lambda: State("|0> + sqrt(7)|1>"),
        lambda: classify("|000> + |111> over GF(9)"),
        lambda: orbit(GHZ(4)),
        lambda: equivalence(GHZ(3), W(3)),
        lambda: tensor_rank(W(3)),
    ],
)
def test_a_worker_thread_is_told_why_not(call):
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(classify, W(3)).result().index() == 5 and pool.submit(equivalence, GHZ(2), 2 * GHZ(2)).result()
        with pytest.raises(RuntimeError, match="main thread"):
            pool.submit(call).result()
