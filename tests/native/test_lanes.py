"""Exact ranks in the lanes of a vector, at every width, against the scalar kernel and the definition."""

import itertools
import math

import numpy as np
import pytest
from sage.all import GF, QQ, CyclotomicField, PolynomialRing, QuadraticField, previous_prime
from support import FOUR_QUBIT_TENSORS, FOUR_QUBIT_VECTORS, QUBITS, acted, nullity_by_definition, scrambled

from sage_entangle import State, batch_invariants, classify, generating_families, states
from sage_entangle.native import _backend, certified
from sage_entangle.native.lifting import primes_below
from sage_entangle.native.plans import Plan
from sage_entangle.nullities import _generic
from sage_entangle.nullities.families import standard_plan
from sage_entangle.nullities.modular import _order
from sage_entangle.tensors.polynomials import polynomial_amplitudes

PRIMES = list(itertools.islice(primes_below(certified.LANE_BITS), 24))
SIX = (2,) * 6


def scalar(plan, batch, p=0):
    flat = np.ascontiguousarray(batch, dtype=np.int64).reshape(len(batch), -1)
    if p:
        return certified._scalar_nullities(plan, [(p, flat)], np.zeros(len(flat))).tolist()
    return certified._scalar_nullities(
        plan, ((q, flat) for q in certified.plan_primes()), certified._norm_bits(flat)
    ).tolist()


def sparse(rng, dims, terms):
    tensor = np.zeros(math.prod(dims), dtype=np.int64)
    tensor[rng.integers(0, tensor.size, terms)] = rng.choice([1, -1, 2], terms)
    return tensor.reshape(dims)


def mixed(rng, dims, count):
    """Zero, sparse, scrambled and generic states, in no order."""
    batch = [sparse(rng, dims, rng.choice([0, 1, 2, 3, 4, 5, 7, 10, 300])) for _ in range(count)]
    return np.array([scrambled(rng, t) if rng.random() < 0.5 else t for t in batch])


@pytest.mark.parametrize("bits", [5, 11, 20, 26, 31, 60])
def test_primes(bits):
    expected = itertools.accumulate(range(9 if bits == 5 else 120), lambda p, _: previous_prime(p), initial=2**bits)
    expected = list(expected)[1:]
    assert list(itertools.islice(primes_below(bits), len(expected))) == expected


@pytest.mark.parametrize(
    "dims", [(2, 2), (5, 9), (3, 1, 2), (2, 3, 3), (4, 4, 4), QUBITS, (2, 3, 2, 3), (1, 2, 2, 3, 2)], ids=str
)
def test_unlike_states_side_by_side(lanes, dims):
    batch, families = mixed(np.random.default_rng(0), dims, 61), "all" if len(dims) < 5 else None
    assert batch_invariants(batch, families=families).tolist() == scalar(standard_plan(dims, families), batch)


def test_one_degenerate_state_in_each_place_among_generic_ones(lanes):
    rng = np.random.default_rng(0)
    batch = rng.integers(-(10**6), 10**6, (83, 9, *QUBITS))
    expected = np.full((83, 9, 19), FOUR_QUBIT_VECTORS[82])
    for k, tensor in enumerate(FOUR_QUBIT_TENSORS):
        batch[k, k % 7], expected[k, k % 7] = scrambled(rng, tensor), FOUR_QUBIT_VECTORS[k]
    assert (batch_invariants(batch.reshape(-1, *QUBITS)) == expected.reshape(-1, 19)).all()


@pytest.mark.parametrize("p", [2, 3, 251, PRIMES[0]])
def test_prime_fields(lanes, p):
    rng = np.random.default_rng(0)
    for dims in (QUBITS, (2,) * 5):
        batch = mixed(rng, dims, 30) * rng.integers(1, p) % p + p * rng.integers(-(2**36), 2**36, (30, *dims))
        assert batch_invariants(batch, GF(p)).tolist() == scalar(standard_plan(dims, None), batch, p)


def test_states_that_degenerate_modulo_some_lanes(lanes):
    """A class's representative plus a multiple of our primes looks like that class in their lanes only."""
    rng = np.random.default_rng(0)
    factors = [*PRIMES[:9], *(p * q for p, q in itertools.combinations(PRIMES[:4], 2))]
    batch = np.array([t + factors[k % 15] * sparse(rng, QUBITS, 1 + k % 3) for k, t in enumerate(FOUR_QUBIT_TENSORS * 3)])
    assert batch_invariants(batch).tolist() == scalar(standard_plan(QUBITS, None), batch)
    alike = np.array([[[1, 0], [0, PRIMES[0]]]] * 9)  # all lanes agree, and all are wrong
    assert not batch_invariants(alike).any()


def test_a_determinant_that_is_the_product_of_a_whole_vector_of_primes(lanes):
    """The entries are machine integers and Hadamard's bound is nearly met, so that one bit too many would show."""
    for count in (lanes, 2 * lanes):
        pairs = [p * q for p, q in zip(PRIMES[:count:2], PRIMES[1:count:2], strict=True)]
        assert State(np.diag(pairs + [1] * (len(pairs) == 1))).rank([1]) == max(2, len(pairs))
    # Each prime sees a rank of 3, and only this minor shows that it is 4.
    diagonal = [math.prod(PRIMES[k:lanes:4]) for k in range(4)]
    assert State(np.diag(diagonal)).rank([1]) == 4


def test_hadamards_bound_is_tight_for_big_and_algebraic_numbers(lanes):
    """Each of the first primes kills one of the two amplitudes, which are as small as that allows."""
    field = QuadraticField(-1)
    ideals = [field.ideal(p, field.gen() - root) for p, root in itertools.islice(_order(field).maps(PRIMES), 18)]
    for count in range(2, 19):
        a, b = (math.prod(PRIMES[k:count:2]) for k in (0, 1))
        assert State([a, 0, 0, b]).rank([1]) == 2
        a, b = (math.prod(ideals[k:count:2]).gens_reduced()[0] for k in (0, 1))
        assert State([a, 0, 0, b]).rank([1]) == 2


def test_a_struck_lane_is_run_again(lanes):
    """The first image leads earlier and so sets the pivots, but the second has the higher rank."""
    plan = standard_plan((2, 2), None)
    ranks, unsure = np.zeros(plan.width, np.int32), np.ones(plan.width, np.uint8)
    images = np.array([[1, 0, 0, 0], [0, 1, 1, 0]])
    _backend.backend().lattice_ranks(plan, lanes).refine(images, np.array(PRIMES[:2]), ranks, unsure, 0)
    assert ranks.tolist() == [2, 2, 2]


def test_more_primes_than_a_batch_brings(lanes, monkeypatch):
    monkeypatch.setattr(certified, "_LANE_PRIMES", 8)
    g = np.array([[9001, 9000], [7, -8999]])
    batch = np.array([acted(t, [g] * 4) for t in FOUR_QUBIT_TENSORS])
    assert list(map(tuple, batch_invariants(batch).tolist())) == FOUR_QUBIT_VECTORS


def test_six_parties(lanes):
    rng = np.random.default_rng(lanes)
    named = [v.to_numpy().astype(int) for v in (states.GHZ(6), states.W(6), states.Dicke(6, 3), states.cluster(6))]
    chosen = rng.choice(11747, 250, replace=False)
    some = Plan(SIX, [generating_families(6)[k] for k in chosen])
    for tensor in (*named, sparse(rng, SIX, 4), sparse(rng, SIX, 7)):
        plain, moved = batch_invariants([tensor, scrambled(rng, tensor)])
        assert (plain == moved).all()
        assert [plain[chosen].tolist()] == scalar(some, [tensor])
    for k in chosen[:2]:
        assert plain[k] == nullity_by_definition(tensor.ravel().tolist(), SIX, generating_families(6)[k], QQ)


def test_five_parties_beyond_qubits():
    dims, rng = (3, 2, 3, 2, 3), np.random.default_rng(0)
    batch = np.array([sparse(rng, dims, terms) for terms in (3, 6, 12)])
    assert batch_invariants([scrambled(rng, t) for t in batch]).tolist() == scalar(standard_plan(dims, None), batch)


def test_the_kernel_can_be_stopped():
    def stop():
        raise KeyboardInterrupt

    plan, state = standard_plan(SIX, None), scrambled(np.random.default_rng(0), states.W(6).to_numpy().astype(int))
    job = _backend.backend().lattice_ranks(plan, 2, stop)
    with pytest.raises(KeyboardInterrupt):
        job.integers(state.reshape(1, -1), np.array(PRIMES), False, np.empty((1, 11747), np.int64))


def test_algebraic_amplitudes_in_the_first_ideals(lanes):
    field = QuadraticField(-1)
    maps = list(itertools.islice(_order(field).maps(PRIMES), lanes + 1))
    for ideals in (maps, maps[1:], maps[::2]):
        (small,) = math.prod(field.ideal(p, field.gen() - root) for p, root in ideals).gens_reduced()
        assert classify([0, 1, 1, 0, 1, 0, 0, small]).name() == "GHZ"


def test_six_qubits_with_radicals_and_parameters():
    w, ghz = states.W(6).invariants(), states.GHZ(6).invariants()
    radicals = State("|100000> + i|010000> + sqrt(2)|001000> + sqrt(7)|000100> + |000010> + |000001>")
    assert radicals.invariants() == radicals.transform([[[1, 1], [0, 1]]] * 6).invariants() == w
    for text in ("|000000> + t|111111>", "cos(t)|000000> + sin(t)|111111>", "|000000> + (|0> + t|1>)(|0> + |1>)|1111>"):
        assert State(text).invariants() == ghz
    assert classify("a|000000> + b|111111>").name() == "GHZ"


def by_elimination(v, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_generic, "interpolated_nullities", lambda *_: None)
        return tuple(_generic.elimination_nullities(v._tensor, standard_plan(v.dims(), None)))


@pytest.mark.parametrize("field", [QQ, CyclotomicField(3), GF(101)], ids=str)
def test_generic_ranks_from_points(field, monkeypatch):
    rng, (a, b) = np.random.default_rng(0), PolynomialRing(field, "a,b").gens()
    pool = [a, b, a + 1, a * b, a - b, field.gen() * a, a**2, a**0, a**0]
    for _ in range(15):
        amplitudes = [pool[rng.integers(len(pool))] * int(x) for x in sparse(rng, QUBITS, rng.integers(3, 9)).flat]
        v = State(amplitudes, base_ring=a.parent())
        found = _generic.interpolated_nullities(field, polynomial_amplitudes(v._tensor)[1], standard_plan(QUBITS, None))
        assert tuple(found) == v.invariants() == by_elimination(v, monkeypatch)


def test_polynomials_that_vanish_at_our_points_or_primes(monkeypatch):
    """W plus f|111> is GHZ unless f is zero. Here f vanishes at every point that a lower degree would have had."""
    seen, values = [], _generic._TermTable.values
    monkeypatch.setattr(
        _generic._TermTable, "values", lambda s, c, x, p: seen.extend(x[:, 0].tolist()) or values(s, c, x, p)
    )
    plan = standard_plan((2, 2, 2), None)
    for field in (GF(10007), QQ):
        t = PolynomialRing(field, 1, "t").gen()
        seen.clear()
        assert (
            _generic.interpolated_nullities(field, [0 * t, t + 1, t**0, 0 * t, t**0 + t**12, 0 * t, 0 * t, 0 * t], plan)[-1]
            == 1
        )
        for f in (math.prod(t - x for x in seen[:9]), math.prod(PRIMES[:9]) * (t + 2)):
            assert _generic.interpolated_nullities(field, [t**0, t**0, t**0, 0 * t, t**0, 0 * t, 0 * t, f], plan)[-1] == 0
        # A determinant of twice the amplitudes' degree, which vanishes at all our points but one.
        f, g = (math.prod(t - x for x in seen[k:12:2]) for k in (0, 1))
        assert _generic.interpolated_nullities(field, [f, 0 * t, 0 * t, g], standard_plan((2, 2), None)) == [0, 0]


def test_the_grid_has_a_point_for_each_monomial():
    exponents = np.array([[2, 0, 0], [0, 1, 1], [1, 0, 1], [0, 0, 0]])
    monomials = {tuple(sum(terms)) for terms in itertools.combinations_with_replacement(exponents, 3)}
    grid = set(map(tuple, _generic._exponent_grid(exponents, 3).tolist()))
    assert monomials <= grid
    assert all((*x[:j], x[j] - 1, *x[j + 1 :]) in grid for x in grid for j in range(3) if x[j])


def test_too_few_points_or_too_many():
    assert classify("|001> + |010> + |100> + |000> + (t^2 + t)|111>", base_ring=GF(2)["t"]).name() == "GHZ"
    assert classify("|00> + |01> + |10> + (t^9000 + t + 1)|11>").local_ranks() == (2, 2)


def test_diagonal_maps_remove_only_what_they_can():
    v = State("(t+1)|000> + t|010> + (t^2+t)|100> + t^2|110> + sqrt(2)|221>")  # the first four are a product
    assert _generic.rescale_by_torus(v._tensor).terms() == v._tensor.terms() | {(2, 2, 1): 1}
    assert v.local_ranks() == (2, 2, 2)
    assert _generic.rescale_by_torus(State("t|001> + sqrt(2)|010> + |100>")._tensor).field is QQ
    a, b = PolynomialRing(QQ, "a,b").gens()
    assert _generic.idle_parameters((2, 2), [a**0, a, b, a * b]) == (0, 1)
    assert _generic.idle_parameters((2, 2), [a, b, b, a]) == (0,)
    assert _generic.idle_parameters((2, 2), [a**0, a**0, a**0, a]) == (1,)


def test_relations_lower_generic_ranks():
    assert State("cos(t)|00> + (1 + sin(t))|01> + (1 - sin(t))|10> + cos(t)|11>").local_ranks() == (1, 1)
    v = State("(cos(t)|00> + (1 + sin(t))|01> + (1 - sin(t))|10> + cos(t)|11>)(|00> + |11>)")
    assert v.invariants() == State("|00>(|00> + |11>)").invariants()


@pytest.mark.parametrize("field", [GF(4), GF(9), GF(2**89 - 1)], ids=str)
def test_rescaling_in_finite_fields(field):
    rng = np.random.default_rng(0)
    for terms in (2, 3, 4, 5, 6, 8, 30):
        v = State(
            [int(x) * field.gen() ** int(terms % 2 * rng.integers(3)) for x in sparse(rng, (2, 2, 3), terms).flat], (2, 2, 3)
        )
        assert v.invariants() == v.invariants(algorithm="subspaces")
