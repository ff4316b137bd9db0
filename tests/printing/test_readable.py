"""Exact answers as a person reads them."""

import random
import re

import pytest
from sage.all import CC, QQ, QQbar, QuadraticField, matrix, polygen, prod, sqrt

from sage_entangle import State, classify, conversion, entanglement_classes, equivalence, states, tensor_rank
from sage_entangle.decisions.report import parameter_lines, term_lines

FIELDS = [QQ, QuadraticField(-1), QuadraticField(2)]


def sample(dims, seed=0):
    choices = random.Random(seed)
    return State([choices.randint(-3, 3) for _ in range(prod(dims))], dims)


def scrambled(v, field):
    choices, matrices = random.Random(1), []
    for d in v.dims():
        g = matrix(field, d)
        while g.rank() < d:
            g = matrix(field, d, [choices.randint(-3, 3) + choices.randint(-1, 1) * field.gen() for _ in range(d * d)])
        matrices.append(g)
    return v.transform(matrices)


def digits(matrices):
    return max(len(x) for g in matrices for x in re.findall("[0-9]+", str(g.list())))


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("dims", [(2, 3, 3), (2, 5, 5), (2, 6, 7)])
def test_scrambles_are_found_with_few_digits(field, dims):
    v = sample(dims)
    w = scrambled(v, field)
    for question in (equivalence, conversion):
        matrices = question(v, w).matrices()
        assert v.transform(matrices) == w and digits(matrices) <= 4


@pytest.mark.parametrize("v", [states.W(4), states.GHZ(3, 3), State(sample((2, 4, 4)).terms(), (3, 5, 4))])
def test_symmetric_and_padded_states_keep_short_matrices(v):
    w = scrambled(v, FIELDS[1])
    matrices = equivalence(v, w).matrices()
    assert v.transform(matrices) == w and digits(matrices) <= 10


def test_rounded_matrices_are_the_exact_ones():
    answer = equivalence(sample((2, 3, 3), 1), sample((2, 3, 3), 2))
    lines = dict(answer._lines())
    assert "gen" not in repr(answer) and ".matrices()" in lines["decimals"]
    for k, g in enumerate(answer.matrices(), 1):
        shown = lines[f"matrix {k}"].text.replace("[", "").replace("]", "").split(", ")
        for text, x in zip(shown, g.list(), strict=True):
            assert abs(CC(text) - CC(QQbar(x))) <= 1e-5 * abs(CC(QQbar(x)))
    assert "." not in str(answer.record()["matrices"]) and answer.record()["where"]


def test_rounded_terms_add_up_to_the_state():
    v = sample((2, 3, 3), 1)
    lines = dict(term_lines(tensor_rank(v)._deferred().curves))
    total = sum(State(lines[f"term {k}"].text, v.dims()) for k in (1, 2, 3))
    assert "decimals" in lines and (total.vector() - v.vector()).norm() < 1e-3


def test_parameters_are_exact_or_marked():
    cubic = (polygen(QQ) ** 3 - 2).roots(QQbar)[0][0]
    given = {"a": QQbar(-1 / QQ(3)).sqrt(), "b": QQbar(sqrt(2)) + cubic / 10**20, "c": QQbar(2) / 3}
    lines = dict(parameter_lines(given))
    assert [lines[name].text for name in given] == ["1/3*sqrt(3)*i", "about 1.41421", "2/3"] and "decimals" in lines
    assert "decimals" not in dict(parameter_lines({"a": given["a"]}))


def test_a_bare_name_is_a_verdict():
    for C in entanglement_classes((2, 2, 2, 2)):
        assert not C.name() or (C.label() == f"C{C.index()} ({C.name()})") == (C.orbit_count() == 1)
    assert classify(states.W(3)).label() == "C5 (W)" and classify(states.cluster(4)).name() == "cluster"
