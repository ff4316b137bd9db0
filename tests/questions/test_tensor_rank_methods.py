"""Each upper bound alone, in scrambled bases, against values that theorems give. Terms are added up here again."""

import copy
import itertools
import pickle

import numpy as np
import pytest
from sage.all import CDF, QQ, QuadraticField
from support import acted, scrambled, unitary

from sage_entangle import InputError, LimitError, State, check_certificate, conversion, states, tensor_rank
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.terms import sum_terms, unit_tensor
from sage_entangle.numerics.fitting import ImageEquations
from sage_entangle.numerics.image_search import ConditionedTensor, trusted_sum
from sage_entangle.numerics.newton import has_solution_nearby
from sage_entangle.questions.rank import bounds
from sage_entangle.questions.rank._algebras import commuting_slice_bounds, polynomial_product_bounds, sylvester_bounds
from sage_entangle.questions.rank._direct import generic_border_bounds, independent_terms, slice_bounds
from sage_entangle.questions.rank.search import TermSearch


def exact(tensor, seed=0):
    tensor = tensor if seed is None else scrambled(np.random.default_rng(seed), tensor)
    return Amplitudes(tensor, QQ).like(tensor)


def ones(labels):
    labels = np.array(list(labels))
    tensor = np.zeros(labels.max(axis=0) + 1, dtype=int)
    tensor[tuple(labels.T)] = 1
    return tensor


def dicke(n, k):
    return ones(label for label in np.ndindex((2,) * n) if sum(label) == k)


def algebra(*monomials):
    pairs = itertools.product(enumerate(monomials), repeat=2)
    return ones((i, j, monomials.index(c)) for (i, a), (j, b) in pairs if (c := tuple(np.add(a, b))) in monomials)


def modulo(*f):
    companion = np.eye(len(f), k=-1, dtype=int)
    companion[:, -1] = np.negative(f)
    return np.array([np.linalg.matrix_power(companion, k).T for k in range(len(f))])


def counted(found, v):
    """The last bound, if its exact terms add up."""
    *_, upper = found
    *poles, total = sum_terms(upper.terms(), v)
    assert len(upper.terms()) == upper.value and all(pole.is_zero() for pole in poles)
    assert np.array_equal(total.array, v.over(total.field).array)
    return upper.value


MULTIPLICATION = ones((2 * i + j, 2 * j + k, 2 * k + i) for i, j, k in np.ndindex(2, 2, 2))


@pytest.fixture(autouse=True)
def one_round(monkeypatch):
    monkeypatch.setattr(bounds, "_ROUNDS", (2,))
    monkeypatch.setattr(bounds, "_UNLIMITED", 60)


def test_normal_equations_are_those_of_the_unit_tensor():
    rng = np.random.default_rng(0)
    maps, target = [rng.normal(size=(d, 3, 2)) @ [1, 1j] for d in (2, 4, 3, 2)], rng.normal(size=(2, 4, 3, 2))
    quick, plain = ImageEquations(None, target), ImageEquations(unit_tensor(4, 3), target)
    assert np.allclose(quick.error(maps), error := plain.error(maps))
    assert np.allclose(quick.jacobian(maps), plain.jacobian(maps))
    assert all(map(np.allclose, quick.normal(maps, error), plain.normal(maps, error)))


@pytest.mark.parametrize(("n", "k"), [(4, 1), (5, 2), (6, 2), (6, 3)])
def test_dicke_states(n, k):
    v = exact(dicke(n, k))
    assert [counted(sylvester_bounds(v, border), v) for border in (False, True)] == [n - k + 1, k + 1]


def test_other_states_are_not_taken_for_structured_ones():
    rng = np.random.default_rng(1)
    v, w, x = (exact(rng.integers(-3, 4, dims)) for dims in ((2,) * 5, (3, 3, 5), (3, 4, 4)))
    assert not [
        *sylvester_bounds(v, False),
        *polynomial_product_bounds(w, ConditionedTensor(w)),
        *commuting_slice_bounds(x, ConditionedTensor(x), True),
    ]
    slices = np.zeros((5, 8, 8), dtype=int)  # they commute, but generic ones are no limit of diagonal matrices
    slices[0], slices[1:, :4, 4:] = np.eye(8), rng.integers(-3, 4, (4, 4, 4))
    v = exact(slices, None)
    assert not list(commuting_slice_bounds(v, ConditionedTensor(v, as_it_is=True), True))


@pytest.mark.parametrize("sizes", [(4, 4), (2, 3, 3)])
def test_products_of_polynomials(sizes):
    v = exact(ones((*label, sum(label)) for label in np.ndindex(sizes)))
    assert counted(polynomial_product_bounds(v, ConditionedTensor(v)), v) == sum(sizes) - len(sizes) + 1


@pytest.mark.parametrize(("f", "roots"), [((0, 0, 0, 0), 1), ((1, 0, 2, 0), 2), ((0, 0, -2, 0), 3), ((-1, 0, 0), 3)])
def test_polynomials_modulo_another(f, roots):
    v = exact(modulo(*f))
    assert [counted(commuting_slice_bounds(v, ConditionedTensor(v), border), v) for border in (False, True)] == [
        2 * len(f) - roots,
        len(f),
    ]


def test_generic_border_ranks_include_the_defective_formats():
    for dims, rank in (((3, 3, 3), 5), ((2, 2, 2, 2), 4), ((3, 5, 5), 8), ((4, 4, 4), 7)):
        assert next(generic_border_bounds(exact(np.ones(dims, dtype=int), None), 99)).value == rank


def test_a_graph_state_has_a_term_for_each_ket_of_a_vertex_cover():
    v = exact(np.sign(states.cluster(6).to_numpy().real).astype(int))
    assert counted(slice_bounds(v, ConditionedTensor(v), 99), v) == 8


def test_seven_products_have_entries_0_and_1():
    v = exact(MULTIPLICATION, None)
    found = list(TermSearch(v, False).sums(7, 8, 4))
    assert counted(found, v) == 7
    assert {x for term in found[-1].terms() for g in term.matrices() for x in g.list()} == {-1, 0, 1}


def test_binis_five_products():
    v = exact(MULTIPLICATION[:3])
    assert counted(TermSearch(v, True).limits(5, 6, 8), v) == 5


@pytest.mark.parametrize("dims", [(12, 12, 12), (4, 9, 15), (3,) * 6])
def test_sums_of_few_terms_need_no_time(dims):
    rng = np.random.default_rng(2)
    tensor = acted(unit_tensor(len(dims), 7), [rng.integers(1, 10, (d, 7)) * rng.choice((1, -1), (d, 7)) for d in dims])
    found = tensor_rank(tensor, timeout=0)
    assert int(found) == 7 and sum(found.terms()) == State(tensor)
    found = tensor_rank(blurred := acted(tensor, [unitary(rng, d) for d in dims]), timeout=0)
    assert int(found) == 7 and np.allclose(sum(found.terms()).to_numpy(), blurred)
    tensor.flat[0] += 1
    assert (other := independent_terms(tensor)) is None or other.rank == 8


@pytest.mark.parametrize("noise", [1e-13, 1e-8])
def test_floats_do_not_take_a_limit_for_a_sum(noise):
    tensor = unit_tensor(3, 6).astype(float)
    tensor[:2, :2, :2] = dicke(3, 1)
    tensor[1, 1, 1] = noise  # with it there are six terms, two of them huge
    tensor /= np.linalg.norm(tensor)
    assert independent_terms(tensor, 10 * noise) is None
    assert tensor_rank(tensor, tol=10 * noise, timeout=None).upper() == 7


def test_a_near_miss_is_neither_proved_nor_trusted():
    g = np.array([[1, 1], [1e-7, -1e-7]], dtype=complex)
    maps, v = [g @ np.diag([1, -1]) / 2e-7, g, g], exact(dicke(3, 1), None)
    assert np.allclose(ImageEquations(None, dicke(3, 1)).error(maps), 0)
    assert not has_solution_nearby(None, v, maps)
    end = ConditionedTensor(Amplitudes(dicke(3, 1) / 3**0.5 + 0j, CDF, 1e-12), as_it_is=True)
    assert trusted_sum(end, [maps[0] / 3**0.5, g, g]) is None


def test_terms_that_are_only_proved_to_exist():
    v = State(np.random.default_rng(3).integers(-9, 10, (3, 3, 5)))
    found = pickle.loads(pickle.dumps(tensor_rank(v, timeout=None)))
    assert int(found) == 5 and found.is_exact() and not found.has_exact_terms() and "approximate" in repr(found)
    assert max(abs(x - y) for x, y in zip(sum(found.terms(300)), v, strict=True)) < 1e-85 and found.residual() < 1e-14
    with pytest.raises(InputError, match="precision"):
        found.terms(0.5)
    certificate = found.certificate()
    assert certificate["evidence"]["upper"]["kind"] == "nearby" and check_certificate(certificate)
    other = tensor_rank(v + State("|000> in 3x3x5"), timeout=None).certificate()
    assert not check_certificate(certificate | {"states": other["states"]})
    for key in ("centre", "tensor"):
        altered = copy.deepcopy(certificate)
        altered["evidence"]["upper"][key] = other["evidence"]["upper"][key]
        assert not check_certificate(altered)


def test_approximate_terms_of_a_product_over_a_number_field():
    v = (
        State(modulo(-1, -1, 0, 0, 0))
        .tensor_product(State([1, 0, 0, QuadraticField(2).gen()], (2, 2)))
        .permute([4, 1, 5, 3, 2])
    )
    found = tensor_rank(v, timeout=None)
    assert found.upper() == 10 and np.allclose(sum(found.terms()).to_numpy(), v.to_numpy())


def test_a_theorem_may_stand_for_the_terms(monkeypatch):
    monkeypatch.setattr(TermSearch, "sums", lambda *_: ())
    monkeypatch.setattr(TermSearch, "limits", lambda *_: ())
    found = tensor_rank(np.random.default_rng(4).integers(-9, 10, (4, 4, 4)), border=True, timeout=None)
    assert found.upper() == 7 and "gives no terms" in repr(found)
    with pytest.raises(LimitError, match="no terms"):
        found.terms()
    certificate = found.certificate()
    assert check_certificate(certificate)
    assert not check_certificate(certificate | {"claim": certificate["claim"] | {"border": False}})
    assert not check_certificate(certificate | {"claim": certificate["claim"] | {"upper": 6}})


def test_limits_among_algebras():
    chain = [modulo(0, 0, 1, -2), modulo(0, 0, 0, 0), algebra((0, 0), (1, 0), (2, 0), (0, 1))]
    for v, w in itertools.pairwise(State(scrambled(np.random.default_rng(5), x)) for x in chain):
        assert v.transform(conversion(v, w, approximate=True, timeout=None).matrices(), check=False).subs(epsilon=0) == w


def test_images_of_four_qutrits():
    rng = np.random.default_rng(6)
    v = rng.integers(-3, 4, (3,) * 4)
    assert conversion(v, acted(v, rng.integers(-3, 4, (4, 2, 3))), timeout=None)
