"""Bounds on the rank. The terms are added up here again, by the calls that a user would make."""

import json
import pickle

import numpy as np
import psutil
import pytest
from sage.all import GF, QQ, NumberField, PolynomialRing
from support import acted, scrambled, unitary

from sage_entangle import InputError, State, states, tensor_rank
from sage_entangle.classification.m_values import pencil_types
from sage_entangle.invariants.proofs import BOUNDS, rank_lower_bounds
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.terms import entangled_core, rescale_terms
from sage_entangle.questions.rank import bounds as rank_bounds
from sage_entangle.questions.rank import search
from sage_entangle.questions.rank.search import smoothable_algebras

GHZ, W = states.GHZ, states.W
DETERMINANT = State("|012> + |120> + |201> - |021> - |102> - |210>")
MULTIPLICATION = State({(2 * i + j, 2 * j + k, 2 * k + i): 1 for i, j, k in np.ndindex(2, 2, 2)})


def integers(v):
    return np.array(v.amplitudes(), dtype=int).reshape(v.dims())


def bounds(v, border=False, timeout=None):
    found = tensor_rank(v, border=border, timeout=timeout)
    terms = found.terms()
    assert found.is_exact() and len(terms) == found.upper()
    assert len(State(v).dims()) == 1 or set(terms[0].local_ranks()) == {1}
    total = sum(terms)
    if "epsilon" in total.base_ring().variable_names():
        assert border
        total = total.subs(epsilon=0)
    assert total == State(v)
    return found.lower(), found.upper()


def has_terms(tensor, count):
    """Whether a pencil is a sum of that many terms: some n x count matrices make both slices diagonal, by Groebner."""
    _, m, n = tensor.shape
    ring = PolynomialRing(GF(32003), count * (1 + m + n), "x")
    x, left, right = np.split(np.fromiter(ring.gens(), object).reshape(-1, count), [1, 1 + m])
    mixed = tensor[0] + 5 * tensor[1], tensor[1]  # no term of these examples vanishes on the first of these slices
    return ring.ideal([*(left @ right.T - mixed[0]).flat, *((left * x) @ right.T - mixed[1]).flat]).dimension() >= 0


def test_known_ranks():
    assert (bounds(W(3)), bounds(W(3), True)) == ((3, 3), (2, 2))
    assert bounds(DETERMINANT) == bounds(DETERMINANT, True) == (5, 5)
    assert (bounds(states.Dicke(4, 2)), bounds(states.cluster(4))) == ((3, 3), (4, 4))
    assert (bounds("(|0> + i|1>)|01>"), bounds("|0> + |1>"), bounds(np.arange(35).reshape(5, 7))) == ((1, 1), (1, 1), (2, 2))
    assert (tensor_rank("0 in 2x2").upper(), tensor_rank("0 in 2x2").terms()) == (0, [])


def test_the_search_finds_seven_products_for_matrix_multiplication(monkeypatch):
    monkeypatch.setattr(rank_bounds, "_UNLIMITED", 60)  # no deadline, and the tries of the default one
    assert bounds(MULTIPLICATION) == (6, 7)


def test_scrambled_states_of_many_parties():
    rng = np.random.default_rng(0)
    v = scrambled(rng, integers(W(5)))
    assert (bounds(v), bounds(v, True), bounds(scrambled(rng, integers(GHZ(4, 3))))) == ((5, 5), (2, 2), (3, 3))
    assert bounds(W(3).tensor_product("|1>").tensor_product(states.Bell()).permute([5, 1, 4, 2, 6, 3])) == (6, 6)
    assert bounds(W(3).tensor_product(W(3)), True) == (4, 4)


@pytest.mark.parametrize("shape", [(2, 2), (2, 3), (3, 3), (3, 4), (4, 4)])
def test_every_kronecker_form(shape):
    rng = np.random.default_rng(1)
    for pencil in list(pencil_types(*shape, every=True))[:: 2 if shape == (4, 4) else 1]:
        v = scrambled(rng, pencil.tensor()).transpose(rng.permutation(3))
        lower, upper = bounds(v)
        assert lower == upper and bounds(v, True) == (shape[1],) * 2
        if shape == (2, 2) or (shape == (3, 3) and pencil.regular in (((2, 1),), ())):
            assert has_terms(pencil.tensor(), 3 if lower > 3 else 2) == (lower <= shape[0])
        blurred = acted(pencil.tensor(), [unitary(rng, d) for d in (2, *shape)])
        for border, rank in ((False, lower), (True, shape[1])):
            found = tensor_rank(blurred, border=border)
            assert int(found) == rank == len(found.vectors()) and found.residual() < 1e-9


def test_the_largest_ranks_of_pencils():
    """They are 3n/2, rounded down, for 2 x n x n."""
    assert [max(tensor_rank(p.tensor()).lower() for p in pencil_types(n, n, every=True)) for n in range(2, 6)] == [
        3,
        4,
        6,
        7,
    ]


def test_pencils_with_irrational_eigenvalues():
    companion = np.array([[0, 2], [1, 0]])
    repeated = np.array([np.eye(4), np.kron(np.eye(2), companion) + np.eye(4, k=2)], dtype=int)
    assert (bounds(repeated), bounds(repeated, True)) == ((5, 5), (4, 4))
    a = NumberField(QQ["x"].gen() ** 3 - 2, "a").gen()
    assert bounds(State([1, 0, 0, a, 0, 1, 1, 0], (2, 2, 2))) == (2, 2)
    v = np.random.default_rng(2).integers(-3, 4, (2, 6, 6))  # the field of all six terms has degree 720
    found = tensor_rank(v)
    assert int(found) == 6 and np.allclose(sum(term.to_numpy() for term in found.terms()), v)


def test_algebras_have_their_terms():
    for size, parties in ((3, 4), (4, 3), (5, 3)):
        for source in smoothable_algebras(size, parties):
            tensor = source.tensor()
            assert len(rescale_terms(source.terms(), Amplitudes(tensor, QQ).like(tensor))[0]) == size


@pytest.mark.parametrize("dims", [(3, 3, 3), (3, 3, 4), (4, 4, 4), (2, 2, 2, 2), (2, 2, 2, 3)])
def test_no_lower_bound_exceeds_a_known_sum(dims):
    rng = np.random.default_rng(3)
    for count in (3, 4, 4, 5, 6):
        tensor = acted(integers(GHZ(len(dims), count)), [rng.choice((0, 0, 1, 1, -1), (d, count)) for d in dims])
        if tensor.any():
            core = entangled_core(Amplitudes(tensor, QQ).like(tensor))
            assert all(bound.value <= count for bound in rank_lower_bounds(core.tensor, BOUNDS))


def test_floats():
    rng = np.random.default_rng(4)
    for v, rank in ((DETERMINANT, 5), (W(4), 4), (GHZ(2, 3), 3), (W(3), 3)):
        array = 1e7 * acted(integers(v), [unitary(rng, d) for d in v.dims()])
        found = tensor_rank(array, timeout=None)
        assert int(found) == rank and not found.is_exact()
        assert np.allclose(sum(found.terms()).to_numpy(), array, atol=1e-2)
    with pytest.raises(InputError, match="vectors"):
        tensor_rank(array, border=True).terms()


@pytest.mark.out_of_time
def test_a_deadline_keeps_the_bounds_so_far(monkeypatch, clock):
    monkeypatch.setattr(search.TermSearch, "sums", clock.endless(60))
    before = psutil.Process().children()
    found = tensor_rank(DETERMINANT, timeout=60)
    assert found.lower() == 5 and found.upper() == 6 and sum(found.terms()) == DETERMINANT
    assert "time ran out" in repr(found) and set(psutil.Process().children()) <= set(before)
    with pytest.raises(InputError, match="between"):
        int(found)


@pytest.mark.parametrize("v", [W(3), "|000> - |011> - |101> - |110>", [0, 0.6, 0.6, 0, 0.5j, 0, 0, 0], W(4)])
def test_results_pickle_print_and_repeat(v):
    found = tensor_rank(v, border=True, timeout=None)
    copy = pickle.loads(pickle.dumps(found))
    assert copy == found == tensor_rank(v, border=True, timeout=None) and repr(copy) == repr(found)
    assert r"\rangle" in found._repr_html_() and len(json.loads(json.dumps(found.record()))["terms"]) == 2


def test_bad_input():
    for v, message in (("|00> + t|11>", "free parameter"), (W(3).change_ring(GF(2)), "complex")):
        with pytest.raises(InputError, match=message):
            tensor_rank(v)
    with pytest.raises(TypeError, match="True or False"):
        tensor_rank(W(3), border=None)
