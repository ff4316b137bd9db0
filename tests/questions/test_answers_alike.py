"""Whatever the question, its answer is compared, stored, serialised and asked for its doubt in one way."""

import json
import pickle

import pytest

from sage_entangle import conversion, conversion_probability, equivalence, states, tensor_rank

GHZ, W, SKEW = states.GHZ(3), states.W(3), "|000> + 2|111>"
QUESTIONS = {
    "equivalence": lambda v: equivalence(GHZ, v),
    "conversion": lambda v: conversion(GHZ, v),
    "tensor_rank": tensor_rank,
    "conversion_probability": lambda v: conversion_probability(v, GHZ),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_every_answer(name):
    answer, again, other = map(QUESTIONS[name], (SKEW, SKEW, W))
    assert answer == again == pickle.loads(pickle.dumps(answer)) != other
    assert len({answer, again, other}) == 2
    assert answer.is_exact() and answer.doubt() is None
    assert json.loads(json.dumps(answer.record())) == answer.record()
    assert answer.certificate()["claim"]["question"]


@pytest.mark.parametrize("name", ["tensor_rank", "conversion_probability"])
def test_every_pair_of_bounds(name):
    bounds = QUESTIONS[name](SKEW)
    assert bounds.lower() == bounds.upper()
    assert bounds.reasons() == (bounds.lower_reason(), bounds.upper_reason())
    assert all(bounds.reasons())
