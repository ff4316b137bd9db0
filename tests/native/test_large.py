"""Large matrices: elimination by matrix products, lifted kernels, and Gram matrices."""

import itertools
import math

import numpy as np
import pytest
from sage.all import GF, ZZ, QuadraticField, matrix
from support import acted, scrambled, unitary

from sage_entangle import State, batch_invariants, classify, states
from sage_entangle.native import certified, lifting
from sage_entangle.native.lifting import centred_residues, echelon_mod_p, prime_bits, primes_below
from sage_entangle.native.plans import Plan
from sage_entangle.native.stacks import StackedMatrix
from sage_entangle.nullities import modular, spectra
from sage_entangle.nullities.families import standard_plan


def of_rank(rng, rows, columns, rank, size=9):
    return rng.integers(-size, size + 1, (rows, rank)) @ rng.integers(-size, size + 1, (rank, columns))


def checked_rank(array):
    rows, columns = lifting.rational_pivots(array, min(array.shape))
    assert matrix(ZZ, len(rows), len(columns), array[np.ix_(rows, columns)].tolist()).det()
    return len(rows)


def our_primes(columns, count):
    return list(itertools.islice(primes_below(prime_bits(columns)), count))


@pytest.mark.parametrize("shape", [(1, 1, 1), (70, 30, 30), (70, 30, 11), (40, 90, 37), (33, 33, 0)], ids=str)
def test_echelon_form(shape):
    (p,), array = our_primes(shape[1], 1), of_rank(np.random.default_rng(0), *shape, size=10**8)
    array[1::5] = 0
    found = echelon_mod_p(centred_residues(array, p), p, min(array.shape))
    expected = matrix(GF(p), array.tolist())
    assert matrix(GF(p), len(found.rows), shape[1], found.basis.astype(int).tolist()).row_space() == expected.row_space()
    assert expected[found.rows, found.columns].rank() == len(found.rows) == expected.rank()


def test_the_largest_residues_do_not_overflow():
    for terms in (1, 14, 15, 62, 63, 1022, 4094, 4096):
        assert (terms + 1) * (2 ** prime_bits(terms) // 2) ** 2 < 2**52


@pytest.mark.parametrize("scale", [1, 2**31, 3**400])
def test_lifted_ranks(scale):
    rng = np.random.default_rng(0)
    for rows, columns, rank in [(30, 20, 19), (12, 40, 5), (25, 25, 1), (9, 9, 0), (9, 9, 9)]:
        left, right = (rng.integers(-9, 10, (2, *shape)).astype(object) for shape in ((rows, rank), (rank, columns)))
        array = (left[0] * scale + left[1]) @ (right[0] * 1000 + right[1])
        assert checked_rank(array if scale > 2**31 else array.astype(np.int64)) == matrix(ZZ, array.tolist()).rank() == rank


def test_extremes_of_int64():
    low, high = -(2**63), 2**63 - 1
    for seed in range(10):
        array = np.random.default_rng(seed).choice([low, low + 1, high, 0], (5, 3))[:, [0, 1, 2, 1]]
        assert checked_rank(array) == matrix(ZZ, array.tolist()).rank()


@pytest.mark.parametrize("power", [1, 2, 3, 7, 40])
def test_a_rank_that_hides_behind_a_power_of_our_prime(power):
    """A small kernel lifts for ``power`` steps, and then fails in one entry."""
    p, q = our_primes(12, 2)
    for hidden in (p**power, (p * q) ** power):
        array = of_rank(np.random.default_rng(0), 15, 4, 4, 2)[:, [0, 1, 2, 3] * 3].astype(object)
        array[-1, -1] += hidden
        assert checked_rank(array) == 5
        assert checked_rank(array * p) == 5


def test_a_minor_that_is_a_power_of_our_prime_in_small_entries():
    (p,) = our_primes(8, 1)
    a = math.isqrt(p)
    for power in (1, 2, 3):  # the determinant is the number with these digits to base a
        digits = ZZ(p**power).digits(a, padto=8)
        array = a * np.eye(8, dtype=np.int64) - np.eye(8, k=1, dtype=np.int64)
        array[-1] = digits
        assert abs(matrix(ZZ, array.tolist()).det()) == p**power
        assert checked_rank(array) == 8


def test_a_small_kernel_ends_the_lifting_early(monkeypatch):
    steps, digits = [], lifting._dixon_digits
    monkeypatch.setattr(lifting, "_dixon_digits", lambda *arguments: (steps.append(1) or x for x in digits(*arguments)))
    rng = np.random.default_rng(0)
    left = rng.integers(-(10**6), 10**6, (80, 60))
    assert checked_rank(np.hstack([7 * left, left @ rng.integers(-9, 10, (60, 5))])) == 60
    assert len(steps) < 5  # Hadamard's bound would take 70


@pytest.mark.parametrize("dims", [(2, 3, 4), (2, 1, 3, 2)], ids=str)
def test_products_with_a_stacked_matrix(dims):
    rng, plan = np.random.default_rng(0), standard_plan(dims, "all")
    for stack in plan.stacks:
        slices = {J: rng.normal(size=(len(J), plan.dimension(J), 2)) @ [1, 1j] for J in stack.family}
        stacked, whole = StackedMatrix(plan, stack, slices), plan.stacked(stack, slices)
        rows = stacked.combinations(np.eye(stacked.rows)).T
        assert sorted(map(bytes, rows + 0)) == sorted(map(bytes, whole + 0))
        assert np.allclose(stacked.row_gram(), rows @ rows.conj().T)
        assert np.allclose(stacked.column_gram(), whole.conj().T @ whole)


@pytest.mark.parametrize("scale", [1, 2**21 + 1, 2**45 + 1])  # Gram matrices of doubles, int64 and Python's integers
def test_lifted_nullities_are_the_kernels(scale):
    rng = np.random.default_rng(0)
    for dims, terms in itertools.product([(3, 4, 4), (2, 3, 2, 2)], (0, 2, 5, 9)):
        tensor = np.zeros(math.prod(dims), dtype=np.int64)
        tensor[rng.integers(0, tensor.size, terms)] = 1
        state, plan = scale * scrambled(rng, tensor.reshape(dims)).reshape(1, -1), standard_plan(dims, None)
        assert (
            lifting.gram_nullities(plan, state[0], certified._norm_bits(state)[0])
            == batch_invariants([tensor.reshape(dims)])[0].tolist()
        )


def test_large_degenerate_states(backend):
    rng = np.random.default_rng(0)
    ghz = scrambled(rng, states.GHZ(3, 9).to_numpy().astype(int))
    assert classify(ghz).m_value() == 18
    # Plus a multiple of the first prime of any Gram matrix, it is another state.
    ghz[0, 0, 0] += our_primes(243, 1)[0]
    plan = standard_plan((9, 9, 9), None)
    expected = certified.modular_nullities(plan, ghz.reshape(1, -1), 2**31 - 1)[0]
    assert State(ghz).invariants() == tuple(expected) != states.GHZ(3, 9).invariants()


def test_lifting_over_a_number_field():
    field, rng = QuadraticField(-7), np.random.default_rng(0)
    plain = states.GHZ(3, 3).to_numpy().astype(int)
    plain[0, 1, 2] = 1
    maps = [rng.integers(-2, 3, (3, 3)).astype(object) * (field.gen() / 2) + np.eye(3, dtype=int) for _ in range(3)]
    v, plan = State(acted(plain.astype(object), maps).tolist())._tensor, standard_plan((3, 3, 3), "all")
    numbers = modular.IntegralCoordinates(v.field, v.array[v.support()].tolist())
    assert tuple(modular._nullities_over_qq(plan, v.support(), numbers)) == State(plain).invariants("all")


def test_ranks_across_a_wide_cut():
    rng = np.random.default_rng(0)
    for rank in (0, 1, 7, 100, 256):
        assert State(of_rank(rng, 256, 256, rank).reshape((2,) * 16)).rank(range(1, 9)) == rank
    assert State(of_rank(rng, 64, 1024, 40, 10**8).reshape((2,) * 16)).rank(range(7, 17)) == 40


@pytest.mark.parametrize("noise", [0, 1e-9, 1e-3])
@pytest.mark.parametrize("imaginary", [False, True])
def test_small_singular_values_survive_the_gram_matrix(noise, imaginary, monkeypatch):
    rng, plan = np.random.default_rng(0), standard_plan((9, 9, 9), None)
    tensor = np.zeros(plan.dims)
    tensor[np.diag_indices(9, 3)] = np.geomspace(1, 0.02, 9)
    maps = [unitary(rng, 9) if imaginary else np.linalg.qr(rng.normal(size=(9, 9)))[0] for _ in range(3)]
    tensor = acted(tensor + noise * rng.normal(size=plan.dims) / 27, maps)
    tensor /= np.linalg.norm(tensor)
    state = spectra.FlatteningSpectra(tensor)
    quick = state.measure(plan, 1e-12)
    (values,) = state._wide.values()
    monkeypatch.setattr(spectra, "_LEAST_TOL", 1)
    slices = {J: (state.vectors(J) * state.values(J)).T for J in plan.stacks[-1].family}
    assert np.allclose(np.sort(values)[::-1], state._stacked_values(plan, plan.stacks[-1], slices, 0.5), 1e-10, 2e-14)
    slow = spectra.FlatteningSpectra(tensor).measure(plan, 1e-12)
    assert quick.nullities == slow.nullities
    assert np.allclose(quick.margin, slow.margin, 1e-10, 2e-14)


def test_one_family_of_many_parties():
    v = State(scrambled(np.random.default_rng(0), states.GHZ(10).to_numpy().astype(int)))
    family = (tuple(range(1, 7)), tuple(range(5, 11)), (1, 2, 3, 8, 9, 10))
    expected = certified.modular_nullities(Plan(v.dims(), [family]), states.GHZ(10)._tensor.array[None], 2**31 - 1)
    assert v.nullity(family) == expected[0, 0]
