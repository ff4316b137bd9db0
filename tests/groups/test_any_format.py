"""``equivalence`` outside the solved formats, against scrambles, local complementation and the theory of algebras."""

import itertools
import math
import os
import re
import signal
import time

import numpy as np
import psutil
import pytest
from sage.all import QQ, CyclotomicField, Graph, QuadraticField, QuaternionAlgebra, Unknown, graphs, matrix
from support import acted, invertible, unitary

from sage_entangle import State, equivalence, states
from sage_entangle.decisions import budget
from sage_entangle.groups.slocc import _any_format
from sage_entangle.numerics import exactness

CODE = ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"]  # the five-qubit code, all of whose states are absolutely maximally entangled
LOCAL = "|000> + |011> + |101> + |022> + |202> + |033> + |303>"  # an algebra with 1, before the products of x, y and z


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def scrambled(rng, v):
    v = State(v)
    return v.transform([invertible(rng, d).tolist() for d in v.dims()])


def rotated(rng, v):
    return State(acted(v.to_numpy(normalize=True), [unitary(rng, d) for d in v.dims()]).ravel(), v.dims())


def dense(rng, dims, bound=9):
    return State(rng.integers(-bound, bound + 1, math.prod(dims)), dims)


def changed(v):
    return v + State({(0,) * len(v.dims()): 1}, v.dims())


def shuffled(rng, v):
    return v.permute((rng.permutation(len(v.dims())) + 1).tolist())


def decided(v, w, **options):
    """The verdict, which must be exact for exact states; the matrices of a yes are multiplied out here again."""
    answer = equivalence(v, w, timeout=None, **options)
    assert answer.is_exact() == v.base_ring().is_exact() and "@" not in answer.reason()
    if answer.verdict():
        image = v.permute(answer.order()).transform(answer.matrices())
        assert image == w if answer.is_exact() else np.allclose(image.to_numpy(), w.to_numpy(), atol=1e-5)
    return answer.verdict()


@pytest.mark.parametrize("dims", [(2,) * 5, (2,) * 7, (2,) * 10, (2, 3, 2, 2), (5, 3, 4), (4, 4, 4), (5, 5, 5), (3,) * 4])
def test_dense_states(rng, dims):
    v = dense(rng, dims)
    assert decided(v, scrambled(rng, v)) is True
    assert decided(v, scrambled(rng, changed(v))) is False


def test_a_change_below_double_precision_is_still_a_no(rng):
    v = dense(rng, (3, 4, 5), 10**17)
    assert decided(v, scrambled(rng, v)) is True
    assert decided(v, scrambled(rng, changed(v))) is False


@pytest.mark.parametrize("field", [QuadraticField(-1, "I"), QuadraticField(5, "sqrt5"), CyclotomicField(5)])
def test_scrambles_over_number_fields(rng, field):
    v = dense(rng, (2, 2, 2, 3)) + field.gen() * dense(rng, (2, 2, 2, 3))
    w = v.transform([matrix(field, invertible(rng, d).tolist()) + field.gen() for d in v.dims()])
    assert decided(v, w) is True
    assert decided(changed(v), w) is False


def test_a_state_and_its_complex_conjugate_differ(rng):
    real, imaginary = dense(rng, (3, 4, 5)), QuadraticField(-1, "I").gen() * dense(rng, (3, 4, 5))
    assert decided(real + imaginary, real - imaginary) is False


@pytest.mark.parametrize("dims", [(3, 3, 9), (8, 3, 3), (3, 3, 7), (2, 2, 2, 7), (3, 4, 10)])
def test_formats_with_a_dense_orbit_are_castled(rng, dims):
    assert decided(dense(rng, dims, 2), dense(rng, dims, 2)) is True


def test_castling_keeps_a_no(rng):
    v = dense(rng, (2, 2, 2, 6))
    assert decided(v, scrambled(rng, v)) is True
    assert decided(v, scrambled(rng, changed(v))) is False
    # Eight slices of 3 x 3 leave out one matrix, whose rank is 1 here and 3 for random ones.
    corner = State({(*divmod(k, 3), k): 1 for k in range(8)})
    assert corner.orbit_dimension() < 72 and decided(corner, dense(rng, (3, 3, 8))) is False


def complementations(graph):
    """The labelled graphs that local complementations reach."""
    n = graph.order()
    waiting = [np.array(list(map(list, graph.adjacency_matrix())), dtype=np.int8)]
    found = {waiting[0].tobytes(): waiting[0]}
    while waiting:
        adjacency = waiting.pop()
        for row in adjacency:
            new = adjacency ^ (np.outer(row, row) * (1 - np.eye(n, dtype=np.int8)))
            if found.setdefault(new.tobytes(), new) is new:
                waiting.append(new)
    return found


@pytest.mark.parametrize("move", [scrambled, rotated])
@pytest.mark.parametrize("n", [5, 6, 7])
def test_graph_states_follow_local_complementation(rng, n, move):
    connected, verdicts = list(graphs.nauty_geng(f"{n} -c")), set()
    for k in rng.choice(len(connected), 5, replace=False):
        orbit = complementations(connected[k])
        other = list(orbit.values())[rng.integers(len(orbit))]
        for order in (np.arange(n), rng.permutation(n)):
            adjacency = np.ascontiguousarray(other[np.ix_(order, order)])
            v, w = (move(rng, states.graph_state(g)) for g in (connected[k], Graph(matrix(adjacency.tolist()))))
            verdicts.add(truth := adjacency.tobytes() in orbit)
            assert decided(v, w) is truth
        assert decided(v, w, permute=True) is True
    assert verdicts == {True, False}


def test_the_petersen_graph_differs_from_a_relabelling_with_the_same_ranks():
    v = states.graph_state(graphs.PetersenGraph())
    w = v.permute([6, 7, 8, 9, 10, 1, 2, 3, 4, 5])
    assert all(v.rank(J) == w.rank(J) for J in itertools.combinations(range(1, 11), 4))
    assert decided(v, w) is False


@pytest.mark.parametrize("move", [scrambled, rotated])
def test_ghz_w_and_dicke_states(rng, move):
    ours = [states.GHZ(7), *(states.Dicke(7, k) for k in (1, 2, 3))]
    theirs = [states.GHZ(7), *(states.Dicke(7, 7 - k) for k in (1, 2, 3))]
    for j, k in itertools.combinations_with_replacement(range(4), 2):
        assert decided(move(rng, ours[j]), move(rng, theirs[k])) is (j == k)


def structure_tensor(basis):
    return State([[list(x * y) for y in basis] for x in basis])


def test_the_quaternions_are_the_matrices_once_i_is_allowed(rng):
    v, w = scrambled(rng, structure_tensor(QuaternionAlgebra(QQ, -1, -1).basis())), states.matrix_multiplication(2)
    assert decided(v, w) is True
    assert not all(x in QQ for g in equivalence(v, w).matrices() for x in g.list())
    assert decided(v, states.GHZ(3, 4)) is False


def test_quantum_planes_differ_unless_their_parameters_are_inverse(rng):
    two, half, three = (scrambled(rng, f"{LOCAL} + |123> + {q}|213>") for q in ("2", "1/2", "3"))
    assert decided(two, half) is True
    assert decided(two, three) is False


def test_states_of_the_five_qubit_code(rng):
    zero = states.stabilizer(*CODE, "ZZZZZ")
    one = zero.transform([[[0, 1], [1, 0]]] * 5)
    assert decided(zero, scrambled(rng, states.AME(5))) is True
    assert decided(zero + 2 * one, scrambled(rng, 2 * zero + one)) is True
    assert decided(zero, scrambled(rng, zero + 2 * one)) is False


def test_states_that_differ_by_a_cube_root_on_each_party(rng):
    v, w = (states.Dicke(6, 0) + c * states.Dicke(6, 3) for c in (1, 5))
    assert decided(scrambled(rng, v), scrambled(rng, w)) is True


@pytest.mark.parametrize("dims, terms", [((2,) * 5, range(5, 11)), ((4, 4, 4), range(6, 14))])
def test_sparse_states_that_share_a_class(rng, dims, terms):
    waiting, verdicts = {}, []
    while len(verdicts) < 8:
        amplitudes = np.zeros(math.prod(dims), dtype=np.int64)
        amplitudes[rng.choice(amplitudes.size, rng.choice(terms), replace=False)] = 1
        v = State(amplitudes, dims)
        if v.local_ranks() == dims and (w := waiting.setdefault(v.invariants(), v)) is not v:
            assert decided(scrambled(rng, v), scrambled(rng, v)) is True
            verdicts.append(decided(scrambled(rng, v), scrambled(rng, w)))
    assert False in verdicts


def of_weight(rng, n, k):
    return State([int(rng.integers(1, 9)) * (x.bit_count() == k) for x in range(2**n)])


@pytest.mark.parametrize("move", [scrambled, rotated])
def test_many_parties_in_any_order(rng, move):
    for v in (dense(rng, (2,) * 9), of_weight(rng, 8, 3)):
        assert decided(move(rng, v), move(rng, shuffled(rng, v)), permute=True) is True
    assert decided(move(rng, dense(rng, (2,) * 9)), move(rng, dense(rng, (2,) * 9)), permute=True) is False


def test_floating_point_answers(rng):
    def moved(v):
        matrices = [rng.normal(size=(d, d)) + 1j * rng.normal(size=(d, d)) for d in v.dims()]
        tensor = acted(v.to_numpy(), matrices)
        return State((tensor / np.linalg.norm(tensor)).ravel(), v.dims())

    for v in (states.W(6), dense(rng, (3, 4, 5)), State(f"{LOCAL} + |112> + |123> + |213>")):
        assert decided(moved(v), moved(v)) is True
    assert decided(moved(states.GHZ(6)), moved(states.W(6))) is False
    assert decided(moved(states.W(6)), moved(states.GHZ(6))) is False
    v = dense(rng, (2,) * 6)
    assert decided(moved(v), moved(changed(v))) is False
    v, w = (State(f"|000> + |111> + |222> + |333> + |012> + |120> + {rest}") for rest in ("|231> + |303>", "|233> + |311>"))
    assert decided(v, w) is decided(moved(v), moved(w)) is False


def test_noise_within_the_tolerance_is_forgiven(rng):
    v = rotated(rng, dense(rng, (2,) * 5))
    w = rotated(rng, v + State(1e-7 * rng.normal(size=32)))
    assert decided(v, w, tol=1e-5) is True
    assert decided(v, w) is False


def test_reasons_use_the_callers_numbers_for_the_parties():
    line = states.cluster(5)
    v, w = (State("|0>").tensor_product(x) for x in (line, line.permute([1, 3, 2, 4, 5])))
    found = re.search(r"cut of parties (\d), (\d) is (\d) against (\d)", equivalence(v, w).reason())
    *J, first, second = map(int, found.groups())
    assert (v.rank(J), w.rank(J)) == (first, second)


def test_the_same_call_gives_the_same_matrices(rng):
    v, w = scrambled(rng, states.W(5)), scrambled(rng, states.W(5))
    assert equivalence(v, w, timeout=None).matrices() == equivalence(v, w, timeout=None).matrices()


def test_no_time_is_unknown(rng):
    v = dense(rng, (2,) * 5)
    for w in (scrambled(rng, v), rotated(rng, v)):
        for permute in (False, True):
            answer = equivalence(v, w, timeout=0, permute=permute)
            assert answer.verdict() is Unknown and "time ran out" in answer.reason()


@pytest.fixture
def stuck(monkeypatch, rng):
    """Two equivalent states, while every search fails and the costly proofs never end."""

    def failures(*_):
        return iter([exactness.RefinedMatrices()] * 3)

    monkeypatch.setattr(_any_format, "_search_outcomes", failures)
    monkeypatch.setattr(_any_format, "_find_monomial_maps", lambda *_: None)
    monkeypatch.setattr(_any_format, "survey_and_solve", lambda *_: time.sleep(1000))
    return states.W(5), scrambled(rng, states.W(5))


@pytest.mark.out_of_time
def test_failing_to_find_matrices_is_no_verdict(stuck, monkeypatch):
    # The time runs out at the first wait for the child, whatever the load on the machine.
    def tick(budget):
        if "solving the equations for the matrices" in budget.unfinished:
            budget.start = -math.inf
            raise TimeoutError

    monkeypatch.setattr(budget.Budget, "_tick", tick)
    before = psutil.Process().children()
    answer = equivalence(*stuck, timeout=1000)
    assert answer.verdict() is Unknown and psutil.Process().children() == before
    for phrase in (
        "time ran out",
        "3 numerical searches",
        "agree in the ranks across cuts",
        "equations for the matrices did not",
    ):
        assert phrase in answer.reason()


@pytest.mark.out_of_time
def test_a_failed_search_on_floats_is_no_verdict(rng, monkeypatch):
    def expire(pair, level, budget):
        budget.start = -math.inf if level else budget.start

    monkeypatch.setattr(_any_format, "_search_float_matrices", expire)
    assert equivalence(rotated(rng, states.W(5)), rotated(rng, states.W(5)), timeout=1000).verdict() is Unknown


def test_ctrl_c_leaves_no_process(stuck, monkeypatch):
    def interrupt(*_):
        os.kill(os.getppid(), signal.SIGINT)
        time.sleep(1000)

    monkeypatch.setattr(_any_format, "survey_and_solve", interrupt)
    before = psutil.Process().children()
    with pytest.raises(KeyboardInterrupt):
        equivalence(*stuck, timeout=None)
    assert psutil.Process().children() == before


def test_matrices_that_are_not_recognised_give_a_numerical_yes(rng, monkeypatch):
    monkeypatch.setattr("sage_entangle.numerics.exactness.recognise_numbers", lambda *_: None)
    monkeypatch.setattr(_any_format, "survey_and_solve", lambda *_: ())
    monkeypatch.setattr(_any_format, "_LEVELS_FOR_EXACTNESS", 1)
    v = dense(rng, (2, 2, 2, 3))
    w = scrambled(rng, v)
    answer = equivalence(v, w, timeout=None)
    assert answer.verdict() is True and not answer.is_exact()
    assert np.allclose(v.transform(answer.matrices()).to_numpy(), w.to_numpy())
