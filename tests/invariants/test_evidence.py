"""A no carries the quantity that its reason names, so its certificate needs no second search."""

import pickle

import numpy as np
import pytest

from sage_entangle import State, check_certificate, conversion, equivalence, states, tensor_rank
from sage_entangle.invariants import evidence

GHZ, W = states.GHZ, states.W


def beside(v):
    return State("|0> + |1>").tensor_product(v).tensor_product(states.Bell())


def singular_pencil(*sizes):
    """The blocks L_k for positive sizes, and their transposes for negative ones."""
    terms, row, column = {}, 0, 0
    for k in sizes:
        for j, x in np.ndindex(abs(k), 2):
            terms[x, row + j + x * (k < 0), column + j + x * (k > 0)] = 1
        row, column = row + abs(k) + (k < 0), column + abs(k) + (k > 0)
    return State(terms)


# The question, the kind of its evidence, and the words for that in the reason.
NOES = {
    "local rank": (lambda: equivalence(GHZ(3), "|000> + |011>"), "cut", "rank"),
    "cut": (lambda: equivalence(GHZ(5), State("|00000> + |00111> + |11001> + 2|11110> + |01010>")), "cut", "rank across"),
    "stabiliser": (lambda: equivalence("|00001> + |11110>", W(5)), "orbit dimension", "dimension"),
    "a factor's blocks": (lambda: equivalence(beside(GHZ(3)), beside(W(3))), "Jordan blocks", "Kronecker blocks"),
    "wide blocks": (lambda: equivalence(singular_pencil(1, 3), singular_pencil(2, 2)), "Sylvester flattening", "blocks"),
    "tall blocks": (lambda: equivalence(singular_pencil(-1, -3), singular_pencil(-2, -2)), "Sylvester flattening", "blocks"),
    "both blocks": (lambda: equivalence(singular_pencil(1, -2), singular_pencil(2, -1)), "Sylvester flattening", "blocks"),
    "equal local ranks": (lambda: conversion("|00001> + |11110>", W(5)), "equal local ranks", "local ranks"),
    "a rising rank": (lambda: conversion("|000> + |011>", W(3)), "cut", "rise"),
}
BOUNDS = {
    "pencil": (W(3), "pencil"),
    "Koszul": (states.antisymmetric(3), "Koszul flattening"),
    "cut": (states.cluster(4), "cut"),
}


@pytest.fixture
def forbid_search(monkeypatch):
    def forbid():
        for name in ("_factorwise_evidence", "candidate_quantities", "_bound_quantities"):
            monkeypatch.setattr(evidence, name, lambda *_: pytest.fail("the evidence was sought again"))

    return forbid


@pytest.mark.parametrize("name", NOES)
def test_a_no_carries_its_evidence(name, forbid_search):
    ask, kind, words = NOES[name]
    answer = ask()
    forbid_search()
    certificate = answer.certificate()
    assert (certificate["evidence"]["kind"], words in answer.reason()) == (kind, True)
    assert check_certificate(certificate).verdict() is True
    assert pickle.loads(pickle.dumps(answer)).certificate() == certificate


@pytest.mark.parametrize("name", BOUNDS)
def test_a_lower_bound_carries_its_evidence(name, forbid_search):
    v, kind = BOUNDS[name]
    rank = tensor_rank(v)
    forbid_search()
    for answer in (rank, pickle.loads(pickle.dumps(rank))):
        certificate = answer.certificate()
        assert certificate["evidence"]["lower"]["kind"] == kind
        assert check_certificate(certificate).verdict() is True
