"""Families, kernels and invariants, against the definition."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.all import GF, QQ, CyclotomicField, MatrixSpace, NumberField, PolynomialRing, matrix, next_prime, polygen
from support import PRINTED, QUBITS, nullity_by_definition, scrambled, tensors

from sage_entangle import InputError, LimitError, State, StateSpace, classify, generating_families, states

x = polygen(QQ)
FIELDS = [
    QQ,
    GF(2),
    GF(3),
    GF(2**31 - 1),
    GF(next_prime(2**59)),
    GF(next_prime(2**70)),
    GF(9),
    CyclotomicField(3),
    NumberField(3 * x**3 - x / 2 + 5, "a"),
    NumberField([x**2 - 2, x**2 + 1], "a"),
    PolynomialRing(QQ, "t").fraction_field(),
    PolynomialRing(GF(2), "t").fraction_field(),
]


def over(field, tensor):
    """The entry 2 stands for the field's generator, so that not every state is rational."""
    return State([field.gen() if a == 2 else field(int(a)) for a in tensor.flat], tensor.shape, field)


def random_invertible(field, d):
    entries = [field(a) for a in (0, 1, -1, 2, field.gen())]
    rng = np.random.default_rng(d)
    while not (g := matrix(field, d, [entries[k] for k in rng.integers(5, size=d * d)])).det():
        pass
    return g


def test_families_are_the_papers():
    assert [len(generating_families(n)) for n in range(2, 7)] == [2, 4, 19, 167, 11747]
    for n in (3, 4):
        assert [list(map(list, Q)) for Q in generating_families(n)] == PRINTED[f"Q{n}"]


def test_antichains_are_counted_by_dedekind():
    # Dedekind's numbers also count the empty antichain, that of the empty set, and that of all parties.
    assert [len(set(generating_families(n, "all"))) + 3 for n in range(2, 6)] == [6, 20, 168, 7581]


def test_order_of_five_parties_is_fixed():
    families = generating_families(5)
    assert families[5] == ((1, 2), (1, 3), (2, 3))
    assert families[35] == ((1, 2), (1, 3, 4, 5), (2, 3, 4, 5))
    assert families[-1] == tuple(itertools.combinations(range(1, 6), 4))


@pytest.mark.parametrize("field", FIELDS, ids=str)
@settings(max_examples=12)
@given(tensors())
def test_ranks_subspaces_and_coordinates_agree(field, tensor):
    v = over(field, tensor)
    assert v.invariants() == v.invariants(algorithm="subspaces")
    last = generating_families(tensor.ndim)[-1]
    assert v.invariants()[-1] == nullity_by_definition(v.amplitudes(), v.dims(), last, field)


@pytest.mark.parametrize("field", [QQ, GF(2), GF(3), GF(2**31 - 1), CyclotomicField(3)], ids=str)
@given(tensors(), st.randoms(use_true_random=False))
def test_invariant_under_local_maps_and_covariant_under_permutations(field, tensor, chance):
    v, n = over(field, tensor), tensor.ndim
    assert v.transform([random_invertible(field, d) for d in v.dims()]).invariants() == v.invariants()
    order = chance.sample(range(1, n + 1), n)
    moved = [[[order[j - 1] for j in J] for J in Q] for Q in generating_families(n)]
    assert v.permute(order).invariants() == v.invariants(moved)


@given(tensors(), st.data())
def test_any_family(backend, tensor, data):
    n = tensor.ndim
    Q = data.draw(st.lists(st.sets(st.integers(1, n), min_size=1, max_size=n - 1), min_size=1, max_size=4))
    assert State(tensor, tensor.shape).nullity(Q) == nullity_by_definition(tensor.ravel().tolist(), tensor.shape, Q, QQ)


@settings(max_examples=6)
@given(tensors([(3, 4, 6), (2, 3, 3, 4), (9, 9)]))
def test_compression_keeps_the_invariants(tensor):
    v = State(scrambled(np.random.default_rng(0), tensor))
    families = "all" if tensor.ndim < 4 else None
    assert v.invariants(families) == State(tensor).invariants(families, "subspaces")
    assert State(v.to_numpy()).invariants(families) == v.invariants(families)


@settings(max_examples=3)
@given(tensors([(2,) * 5]))
def test_five_qubits(tensor):
    v = State(tensor, base_ring=GF(10007))
    assert v.invariants() == v.invariants(algorithm="subspaces")


def test_whole_sequence_separates_two_states_of_c12():
    v, w = State("[1,1,1]+[1,2,2]+[1,3,3]+[2,1,2]"), State("[1,1,1]+[1,2,3]+[2,1,2]+[2,3,3]")
    assert classify(v).index() == classify(w).index() == 12
    assert v.invariants("all") != w.invariants("all")
    assert (v.nullity([[1, 2], [1, 3]]), w.nullity([[1, 2], [1, 3]])) == (5, 4)
    assert classify(v, families="all").separating_family(classify(w, families="all")) == ((1, 2), (1, 3))


def test_kernels_are_sage_subspaces():
    v = State("|000> + 2|011> + 3|102>")
    assert v.flattening([3, 1]).parent() is MatrixSpace(QQ, 6, 2)
    assert v.flattening([1, 3]) == v.flattening([2]).T
    assert v.kernel([1, 3]).dimension() == 4
    assert not v.kernel([1, 3]).basis_matrix() * v.flattening([1, 3])
    assert v.extended_kernel([1, 3]).dimension() == 8
    assert v.kernel_intersection([[1, 3], [2, 3]]) == v.extended_kernel([1, 3]).intersection(v.extended_kernel([2, 3]))


@pytest.mark.parametrize("field", [QQ, GF(4), CyclotomicField(3)], ids=str)
@given(tensors([(2, 3, 3), QUBITS]))
def test_decomposition_is_shortest_and_sums_to_the_state(field, tensor):
    v = over(field, tensor)
    pairs = v.decomposition([1, 3])
    assert len(pairs) == v.flattening([1, 3]).rank()
    assert sum(w.tensor_product(rest) for w, rest in pairs) == v.permute([1, 3, 2, 4][: tensor.ndim])


@given(tensors())
def test_orbit_dimension_is_the_rank_of_the_lie_algebra_action(tensor):
    rows = []
    for axis, d in enumerate(tensor.shape):
        for unit in np.eye(d * d, dtype=int).reshape(-1, d, d):
            rows.append(np.moveaxis(np.tensordot(unit, tensor, (1, axis)), 0, axis).ravel().tolist())
    v = State(tensor, tensor.shape)
    assert v.orbit_dimension() == classify(v).orbit_dimension() == matrix(QQ, rows).rank()


def test_generic_parameters():
    assert classify(PolynomialRing(QQ, 16, "v").gens()).index() == 82
    assert classify("a*c|00> + a*d|01> + b*c|10> + b*d|11>").local_ranks() == (1, 1)
    assert classify("|00> + 1/(t-2)|11>").local_ranks() == (2, 2)
    # This vanishes at each point of its field, but not generically.
    assert classify("|00> + (t^2 + t)|11> over GF(2)").local_ranks() == (2, 2)


def test_seven_parties_have_nullities_but_no_sequence():
    v = states.GHZ(7)
    with pytest.raises(LimitError, match=r"describe\(v\), equivalence\(v, w\), v.nullity\(Q\) and v.rank"):
        classify(v)
    with pytest.raises(LimitError, match="limited to 5 parties"):
        states.GHZ(6).invariants("all")
    assert v.nullity([[1, 2, 3]]) == 6
    assert v.flattening([1, 2, 3]).rank() == states.W(16).rank(range(1, 9)) == 2


@pytest.mark.parametrize(
    ("Q", "cause"),
    [
        ([[0]], "numbered from 1"),
        ([[4]], "no party 4"),
        ([[1, 2, 3]], "leave out"),
        ([[1, 1]], "twice"),
        ([], "at least one"),
    ],
)
def test_bad_families(Q, cause):
    with pytest.raises(InputError, match=cause):
        states.W(3).nullity(Q)


def test_bad_arguments():
    v = StateSpace(QQ, (2, 2)).an_element()
    with pytest.raises(TypeError, match="iterable of party numbers"):
        v.nullity([1])
    with pytest.raises(InputError, match="algorithm"):
        v.invariants(algorithm="fast")
    with pytest.raises(InputError, match="not invertible"):
        v.transform([[[1, 1], [1, 1]], None])
    with pytest.raises(InputError, match="2 x 2 matrix"):
        v.transform([np.eye(3, dtype=int), None])
    with pytest.raises(InputError, match="not a permutation"):
        v.permute([0, 1])
