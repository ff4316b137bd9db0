"""Each proof of a no must stay silent on equivalent tensors, and each bound must hold. The search usually hides both."""

import itertools
import math

import numpy as np
import pytest
from sage.all import QQ, ComplexField, CyclotomicField, QQbar, QuadraticField, matrix
from support import acted, invertible, unitary

from sage_entangle import State, states
from sage_entangle.decisions.budget import Budget
from sage_entangle.groups.slocc import _any_format
from sage_entangle.invariants import _balanced_forms, _polynomials, matchings, orders
from sage_entangle.invariants._subspaces import Survey, first_differing_fact
from sage_entangle.invariants.pairs import Pair, exact_pair
from sage_entangle.invariants.stabilisers import weight_spaces
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices, approximate_in_doubles, proportionality_factor
from sage_entangle.multilinear.arrays import array_marginal, complex_gaussian, element_array
from sage_entangle.multilinear.contractions import reduce_pair_mod_prime
from sage_entangle.multilinear.lattices import lattice_reduce
from sage_entangle.numerics.balancing import balanced_frame, enclose_balanced_form, sharp_enclosure
from sage_entangle.numerics.exactness import make_matrices_exact, recognise_numbers
from sage_entangle.numerics.fitting import plain_fit
from sage_entangle.numerics.invertible_search import frame_pair, invertible_fits
from sage_entangle.statespace.symmetries import annihilator

SPARSE = [
    "|00001> + |00110> + |01010> + |10100> + |11000> - |01101>",
    "|00000> + |11111> + |00111> + |01100>",
    "|00000> + |11111>",
    "|000> + |011> + |101> + |022> + |202> + |033> + |303> + |123> + 2|213>",
    "|000> + |011> + |101> + |022> + |202> + |033> + |303> + |112> + |123> + |213>",
    "|000> + |012> + |120> + |132> + |201> + |213> + |321> + |333>",
    "|000> + |111> + |222> + |333> + |012> - |123> + |230>",
]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def exact(v):
    v = State(v)
    return Amplitudes(element_array(v.amplitudes(), v.dims()), v.base_ring())


def amplitudes(v):
    return Amplitudes(v.array, v.field)


def decide(v, w, budget=None):
    return _any_format.compare_exact_slocc(amplitudes(v), amplitudes(w), budget or Budget())


def listed_orders(v, w, labels):
    def is_symmetry(axes, budget):
        return decide(Amplitudes(w.array.transpose(axes), QQ), w, budget)

    return list(orders.candidate_orders(orders.party_set_profiles(exact_pair(v, w)[0]), labels, Budget(), is_symmetry))


def scrambled(rng, v):
    return apply_matrices([matrix(v.field, invertible(rng, d).tolist()) for d in v.array.shape], v)


def dense(rng, dims):
    return exact(State(rng.integers(-9, 10, math.prod(dims)), dims))


def sides(v, w, deep):
    algebras, surveys = [annihilator(v.field, v.array), annihilator(w.field, w.array)], [Survey(v), Survey(w)]
    assert (
        first_differing_fact(*(survey.facts(algebra, deep) for survey, algebra in zip(surveys, algebras, strict=True)))
        is None
    )
    return matchings.adapt_tensors((v, w), algebras, [survey.subspaces for survey in surveys])


@pytest.mark.parametrize("text", SPARSE)
def test_structure_and_equations_never_part_a_scramble(rng, text):
    v, w = (lattice_reduce(scrambled(rng, exact(text))).tensor for _ in range(2))
    first, second = sides(v, w, deep=True)
    assert not all(
        matchings.has_unit_ideal(first, second, matching) for matching in matchings.weight_matchings(first, second)
    )
    decision = next(
        x for x in _any_format.survey_and_solve(Pair(amplitudes(v), amplitudes(w)), True) if not isinstance(x, str)
    )
    assert decision.verdict and proportionality_factor(
        apply_matrices(decision.build_witness(), v), apply_matrices([g**0 for g in decision.build_witness()], w)
    )


def test_rescaling_agrees_with_groebner_bases(rng):
    support = [x for x in range(32) if x.bit_count() == 2]
    v = State(dict(zip(support, range(1, 11), strict=True)), (2,) * 5)
    rescaled = v.transform([[[1, 0], [0, k]] for k in (2, 3, 5, 7, 1)])
    for w, possible in ((rescaled, True), (rescaled + State("|11000>"), False)):
        first, second = sides(scrambled(rng, exact(v)), scrambled(rng, exact(w)), deep=False)
        (matching,) = matchings.weight_matchings(first, second)
        assert (
            matchings.has_no_rescaling(first, second, matching)
            == matchings.has_unit_ideal(first, second, matching)
            != possible
        )


def test_rescaling_takes_the_radicals_that_it_needs():
    # The indices of the four terms satisfy no relation, but generate a lattice of index 2.
    v, w = (exact(f"{c}|000> + |011> + |101> + |110>") for c in (1, 3))
    lines = {(axis, k): [k] for axis in range(3) for k in range(2)}
    matrices = matchings.rescaling_matrices(
        *(matchings.AdaptedTensor(x, [], lines, []) for x in (v, w)), {line: line for line in lines}
    )
    assert State(v.array.tolist()).transform(matrices) == State(w.array.tolist())
    assert matrices[0].base_ring()(3).is_square()


def test_weight_spaces_are_found_over_the_field_that_they_need():
    twisted = exact("|000> + |011> + |101> + 2|110>")  # the algebra of sqrt(2)
    blocks = weight_spaces(annihilator(twisted.field, twisted.array), (2, 2, 2), 8)
    assert [len(spaces) for spaces in blocks] == [2, 2, 2] and blocks[0][0].base_ring()(2).is_square()
    assert weight_spaces(annihilator(twisted.field, twisted.array), (2, 2, 2), 1) is None


@pytest.mark.parametrize("dims", [(2,) * 5, (2, 2, 2, 3), (3, 3, 3, 3)])
def test_invariants_never_part_a_scramble(rng, dims):
    v = dense(rng, dims)
    w = scrambled(rng, v)
    assert _polynomials.polynomial_difference(v, w, dims != (3, 3, 3, 3)) is None
    arrays = approximate_in_doubles(v), approximate_in_doubles(w)
    assert (
        _balanced_forms.balanced_form_difference(
            *(enclose_balanced_form(x, balanced_frame(x).maps) for x in arrays), dims == (2,) * 5
        )
        is None
    )


def test_a_multiple_of_the_prime_is_not_taken_for_zero():
    p = reduce_pair_mod_prime(exact(states.GHZ(6)), exact(states.GHZ(6)))[0]
    assert _polynomials.polynomial_difference(exact(states.GHZ(6)), exact(f"|000000> + {p}|111111>"), False) is None
    assert (
        "vanishes on the second"
        in _polynomials.polynomial_difference(exact(states.GHZ(6)), exact(states.W(6)), False).reason
    )


@pytest.mark.parametrize("error", [1e-5, 1e-8, 1e-11])
def test_an_enclosure_holds_the_balanced_form(rng, error):
    v = states.AME(5).to_numpy(normalize=True).astype(complex)  # balanced, and the nearest such to its Hermitian images
    steps = [error * (x + x.conj().T) for x in (complex_gaussian(rng, 2, 2) for _ in range(5))]
    ball = enclose_balanced_form(v, [np.eye(2) + x for x in steps])
    assert error / 10 < np.linalg.norm(ball.centre - v) <= ball.radius < 1e3 * error + 1e-9


def test_only_stable_tensors_are_enclosed():
    for v in (states.GHZ(5), states.W(5)):
        assert enclose_balanced_form(v.to_numpy().astype(complex), [np.eye(2)] * 5) is None


def test_sharp_enclosures_are_sharp_and_agree_on_an_orbit(rng):
    v = dense(rng, (2, 2, 2, 3))
    balls = [sharp_enclosure(x, balanced_frame(approximate_in_doubles(x)).maps, 300)[0] for x in (v, scrambled(rng, v))]
    assert max(ball.radius for ball in balls) < 1e-75 and _balanced_forms.balanced_form_difference(*balls, False) is None


def test_only_closed_orbits_are_balanced(rng):
    for v, closed in ((states.GHZ(5), True), (states.AME(5), True), (states.W(5), False), (State(SPARSE[1]), False)):
        frame = balanced_frame(approximate_in_doubles(scrambled(rng, exact(v))))
        assert (frame is not None) == closed
        assert not closed or all(np.allclose(array_marginal(frame.tensor, [k]), np.eye(2) / 2) for k in range(5))


def find(v, w, tol=1e-12):
    return next(
        (x.maps for x in itertools.islice(invertible_fits(frame_pair(v, w, noise=tol / 100)), 20) if x.succeeds(tol)), None
    )


def test_the_search_does_not_follow_ghz_to_w(rng):
    ghz, w = (acted(v.to_numpy(), [unitary(rng, 2) for _ in range(3)]) for v in (states.GHZ(3), states.W(3)))
    assert (
        min(plain_fit(ghz, w, [complex_gaussian(rng, 2, 2) for _ in range(3)], steps=500).residual for _ in range(3)) < 1e-3
    )
    assert find(ghz, w, tol=1e-2) is None
    assert np.allclose(acted(w, find(w, states.W(3).to_numpy())), states.W(3).to_numpy())


def test_rectangular_matrices_are_made_exact(rng):
    v, w = exact(states.GHZ(3, 3)), exact(states.W(3))
    fits = (
        plain_fit(approximate_in_doubles(v), approximate_in_doubles(w), [complex_gaussian(rng, 2, 3) for _ in range(3)])
        for _ in range(20)
    )
    matrices = next(filter(None, (make_matrices_exact(v, w, found.maps).exact for found in fits if found.residual < 1e-12)))
    assert states.GHZ(3, 3).transform(matrices, check=False) == states.W(3)


def test_recognition_finds_one_field_and_refuses_pi():
    numbers = ComplexField(700)
    values = [QQbar(2).sqrt() / 3, QQbar(0), QQbar.zeta(3) + QQbar(2).sqrt(), QQbar(7) / 5]
    field, elements = recognise_numbers(list(map(numbers, values)), QQ, 640, 8)
    assert field.degree() == 4 and list(map(QQbar, elements)) == values
    assert recognise_numbers([numbers.pi()], QQ, 640, 8) is None


@pytest.mark.parametrize("field", [QQ, QuadraticField(-1, "I"), QuadraticField(QQ(1) / 2, "a"), CyclotomicField(5)])
def test_reduction_stays_in_the_orbit_and_undoes_a_scramble(rng, field):
    v = apply_matrices(
        [matrix(field, invertible(rng, 2, 50).tolist()) / 3 + field.gen() for _ in range(4)], exact(states.GHZ(4))
    )
    model = lattice_reduce(v)
    assert (apply_matrices(model.maps, v).array == model.tensor.array).all() and all(g.det() for g in model.maps)
    assert field.degree() > 2 or max(c.height() for x in model.tensor.array.flat for c in x.list()) < 100


def test_symmetries_spare_orders_but_never_the_last_right_one(rng):
    v, w = (scrambled(rng, exact(states.W(6))) for _ in range(2))
    assert len(listed_orders(v, w, ([0] * 6, [0] * 6))) < 30
    labels = ([0, 1, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1])
    assert {axes[-1] for axes in listed_orders(v, w, labels)} == {1}


def test_the_orders_listed_include_those_that_work(rng):
    v = exact(states.hypergraph_state([[1, 2, 3], [3, 4], [4, 5], [1, 2]]))
    w = scrambled(rng, Amplitudes(v.array.transpose(3, 0, 4, 1, 2), QQ))
    right = [axes for axes in itertools.permutations(range(5)) if axes[2] == 4 and axes[0] in (3, 2)]
    right = {axes for axes in right if decide(Amplitudes(v.array.transpose(axes), QQ), w).verdict}
    assert len(right) >= 2 and right <= set(listed_orders(v, w, ([0] * 5, [0] * 5)))
