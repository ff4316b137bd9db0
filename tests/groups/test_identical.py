"""Bosons and fermions: input against creation operators, and verdicts against states whose orbits are known."""

import itertools
import math
import pickle

import networkx
import numpy as np
import pytest
from sage.all import (
    CC,
    CDF,
    GF,
    QQ,
    SR,
    EllipticCurve,
    ExteriorAlgebra,
    I,
    Infinity,
    NumberField,
    Permutations,
    block_diagonal_matrix,
    graphs,
    matrix,
    polygen,
    sqrt,
    vector,
)

from sage_entangle import State, check_certificate, classify, describe, equivalence, orbit, states, stratify
from sage_entangle.decisions.operands import exact_tensor
from sage_entangle.errors import InputError, LimitError, ToleranceWarning
from sage_entangle.groups.identical import _one_matrix, _three_particles
from sage_entangle.statespace.state import state_of
from sage_entangle.tensors.exchange import exchange_sign

G = matrix(QQ, [[1, 1], [-1, 2]])
TURN = matrix([[1 + I, 2], [-2, 1 - I]])  # a multiple of a unitary


def invertible(d, seed=0):
    rng = np.random.default_rng(seed)
    return next(g for g in (matrix(QQ, rng.integers(-1, 2, (d, d)).tolist()) for _ in itertools.count()) if g.det())


def moved(v, g):
    return v.transform([g] * len(v.dims()))


def floating(v, noise=0.0):
    array = v.to_numpy(normalize=True) * np.exp(0.3j)
    return State(array + noise * np.random.default_rng(0).normal(size=array.shape) / math.sqrt(array.size))


def with_points(*points):
    """The sum over all orders of a product of qubits, built one qubit at a time."""
    qubits = [np.array([0, 1] if z is Infinity else [1, z], object) for z in points]
    total = qubits[0]
    for qubit in qubits[1:]:
        longer = np.multiply.outer(total, qubit)
        total = sum(np.moveaxis(longer, -1, k) for k in range(longer.ndim))
    return State(total.ravel().tolist(), total.shape)


def check(answer, v, w, identical=True, unitary=False):
    """By the definition."""
    matrices = answer.matrices()
    assert not identical or all(g == matrices[0] for g in matrices)
    if answer.is_exact() and not unitary:
        assert v.transform(matrices) == w
        return
    arrays = [np.array([[complex(x) for x in row] for row in g]) for g in matrices]
    image, target = State(v.to_numpy() * (1 + 0j), v.dims()).transform(arrays).to_numpy(), w.to_numpy()
    if unitary:
        assert all(np.allclose(g @ g.conj().T, np.eye(len(g))) for g in arrays)
        image = image * np.vdot(image, target) / np.vdot(image, image)
    assert np.linalg.norm(image - target) < 1e-6 * np.linalg.norm(target)


def check_form(v, **options):
    found = orbit(v, **options)
    matrices, form = found.matrices(), found.normal_form()
    assert not options.get("identical") or all(g == matrices[0] for g in matrices)
    if found.has_exact_matrices() and "group" not in options:
        assert v.transform(matrices) == form
    else:
        image = v.change_ring(CDF).transform([g.apply_map(complex, CDF) for g in matrices]).to_numpy("group" in options)
        target = form.to_numpy()
        image = image * (np.vdot(image, target) if "group" in options else 1)
        assert np.linalg.norm(image - target) < 1e-8 * np.linalg.norm(target)
    return found


def created(modes, d, sign):
    """The product of creation operators on the vacuum: each puts a particle first, and (anti)symmetrises."""
    state = np.ones(())
    for mode in reversed(modes):
        longer = np.multiply.outer(np.eye(d)[mode], state)
        state = sum(sign**k * np.moveaxis(longer, 0, k) for k in range(longer.ndim)) / math.sqrt(longer.ndim)
    return state


def test_bosons_against_creation_operators():
    x, y, z = QQ["x, y, z"].gens()
    wanted = 2 * created([0, 0, 0, 2], 3, 1) - created([1, 0, 1, 2], 3, 1) + 5 * created([2] * 4, 3, 1)
    f = 2 * x**3 * z - x * y**2 * z + 5 * z**4
    assert np.allclose(states.bosons(f).to_numpy(), wanted)
    fock = {(3, 0, 1): 2 * sqrt(6), (1, 2, 1): -sqrt(2), (0, 0, 4): 5 * sqrt(24)}
    assert states.bosons(fock) == states.bosons(f) == states.bosons(SR(f))
    assert np.allclose(states.bosons({k: float(c) for k, c in fock.items()}).to_numpy(), wanted)
    assert states.bosons({(k, 13 - k): -sqrt(math.comb(13, k)) for k in range(14)}) == State([-1] * 2**13)
    a2, a10, t = SR.var("a2 a10 t")
    assert states.bosons(a2**2 + a2 * a10) == states.bosons({(2, 0): sqrt(2), (1, 1): 1})
    assert states.bosons(a2 * (a2 + t * a10), modes=[a10, a2]).subs(t=0) == states.bosons({(0, 2): sqrt(2)})


def test_fermions_against_creation_operators():
    terms = {(2, 0, 3): 2, (1, 4, 0): -1, (0, 2, 3): 7, (4, 3, 2): 3}
    v = states.fermions(terms, modes=6)
    assert np.allclose(v.to_numpy(), sum(c * created(key, 6, -1) for key, c in terms.items()))
    a = ExteriorAlgebra(QQ, 6, "a").gens()
    assert states.fermions(sum(c * a[i] * a[j] * a[k] for (i, j, k), c in terms.items())) == v
    assert states.fermions({(0, 1, 2, 3): sqrt(24)}) == states.antisymmetric(4)


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: states.bosons({(2, 0): 1, (1, 0): 1}), InputError, "same number of particles"),
        (lambda: states.bosons({(2, 0): 1, (1, 0, 1): 1}), InputError, "same number of modes"),
        (lambda: states.bosons({(3, -1): 1}), InputError, "at least 0"),
        (lambda: states.bosons({}), InputError, "at least one term"),
        (lambda: states.bosons({(10**9, 0): 1}), LimitError, "parties"),
        (lambda: states.bosons(SR.var("x").sin()), InputError, "no polynomial"),
        (lambda: states.bosons({(k, 22 - k): 1 for k in range(23)}), LimitError, "base_ring=CDF"),
        (lambda: states.bosons([2, 0]), TypeError, "dict"),
        (lambda: states.fermions({(1, 1, 0): 1}), InputError, "two fermions in one mode"),
        (lambda: states.fermions({(1, 6): 1}, modes=6), InputError, "count from 0"),
        (lambda: states.fermions({(1, 2, 10**6): 1}), LimitError, "amplitudes"),
        (lambda: equivalence("|01>", "|00>", identical=True), InputError, "first state is neither"),
        (lambda: orbit("|02> + |11>", identical=True), InputError, "one dimension"),
        (lambda: orbit(states.GHZ(4, 3), identical=True), InputError, "orbit knows only"),
        (lambda: State("|01>").majorana_points(), InputError, "symmetric"),
        (lambda: State("|00> + a|11>").majorana_points(), InputError, "definite"),
        (lambda: states.GHZ(2, 3).majorana_points(), InputError, "qubits"),
    ],
)
def test_bad_input(make, error, words):
    with pytest.raises(error, match=words):
        make()


def test_graphs_of_networkx():
    assert states.graph_state(networkx.cycle_graph(5)) == states.graph_state(graphs.CycleGraph(5))
    assert states.graph_state(networkx.empty_graph(2)) == State([1, 1, 1, 1])
    with pytest.raises(InputError, match="multiple"):
        states.graph_state(networkx.MultiGraph([(0, 1), (1, 0)]))


@pytest.mark.parametrize("v", [with_points(1, 2, 3, 5), states.antisymmetric(3), states.GHZ(3, 3) / 3])
def test_every_amplitude_counts_for_the_symmetry(v):
    sign = exchange_sign(v._tensor, None)
    assert v.permute([2, 1, *range(3, len(v.dims()) + 1)]) == sign * v
    for label in np.ndindex(*v.dims()):
        w = v + State({label: 1}, v.dims())
        assert exchange_sign(w._tensor, None) == (sign > 0 and len(set(label)) == 1)
    assert [exchange_sign(floating(v, 1e-6)._tensor, tol) for tol in (1e-5, 1e-7)] == [sign, 0]
    assert exchange_sign(State("|01> - |10>", base_ring=GF(5))._tensor, None) == -1


def test_majorana_points():
    v = with_points(2, 2, 2, I, I, Infinity, 0)
    assert v.majorana_points() == [(2, 3), (I, 2), (0, 1), (Infinity, 1)]
    found = floating(v, 1e-9).majorana_points(tol=1e-8)
    assert [k for _, k in found] == [3, 2, 1, 1]
    assert np.allclose([x for x, _ in found.bloch_vectors()], [(0.8, 0, -0.6), (0, 1, 0), (0, 0, 1), (0, 0, -1)], atol=1e-6)
    assert {"3", "2"} <= {getattr(x, "string", "") for x in found.plot()}
    assert pickle.loads(pickle.dumps(found)) == found
    w = states.bosons({(3, 0): 1, (1, 2): 1, (0, 3): I})
    again = with_points(*(CDF(z) for z, _ in w.majorana_points())).to_numpy(normalize=True)
    assert np.isclose(abs(np.vdot(again, w.to_numpy(normalize=True))), 1)


def test_a_multiple_point_is_judged_by_the_distance_between_states():
    v = floating(
        states.Dicke(12, 2).transform([np.array(TURN.rows(), complex)] * 12), 1e-14
    )  # its tenfold root spreads by 0.03
    assert [k for _, k in v.majorana_points()] == [10, 2]
    close = floating(with_points(0, QQ(1) / 10**4, 1, Infinity))
    assert [len(close.majorana_points(tol=tol)) for tol in (1e-12, 1e-6)] == [4, 3]
    with pytest.warns(ToleranceWarning, match="multiplicities"):
        close.majorana_points()


SETS = [
    (0, 0, 1),
    (3,) * 5,
    (0, 0, 0, 0, 1),
    (1, 1, 1, -2, -2, -2),
    (0, 0, 1, 1, Infinity),
    (0, Infinity, 1, 2, -3, -1),
    (0, 0, I, 1, 2 + I),
]


@pytest.mark.parametrize("points", SETS)
def test_symmetric_qubits_that_are_equivalent(points):
    v = with_points(*points)
    w, turned = 2 * moved(v, G), moved(v, TURN)
    for a, b, c in ((v, w, turned), map(floating, (v, w, turned))):
        for identical in (False, True):
            check(equivalence(a, b, identical=identical), a, b, identical)
            found = check_form(b, identical=identical)
            assert found == orbit(a, identical=identical)
        assert np.allclose(*([complex(x) for x in o.parameters()] for o in (found, orbit(v, identical=True))))
        check(equivalence(a, c, group="LU", identical=True), a, c, unitary=True)
        assert equivalence(a, b, group="LU", identical=True) == (len(set(points)) == 1)
        assert orbit(a).dimension() == v.orbit_dimension()


def is_matched(first, second):
    """By trying every order, on cross-ratios."""

    def ratios(p):
        return [(x - p[0]) / (x - p[1]) * (p[2] - p[1]) / (p[2] - p[0]) for x in map(QQ, p[3:])]

    return any(ratios(first) == ratios(list(order)) for order in Permutations(second))


def test_verdicts_against_cross_ratios():
    base, verdicts = [0, 1, 2, 3, -1], set()
    for last in (4, 6, -2, QQ(3) / 2, 5):
        other = [0, 1, 2, 3, last]
        v, w, truth = with_points(*base), moved(with_points(*other), G), is_matched(base, other)
        assert equivalence(v, w, permute=True) == truth == equivalence(floating(v), floating(w), tol=1e-13)
        assert (orbit(v) == orbit(w)) == truth
        verdicts.add(truth)
    assert verdicts == {True, False}


def test_rotations_are_not_reflections_or_stretches():
    v = with_points(0, 1, 2 * I, 3 + I, Infinity)
    mirrored = State([x.conjugate() for x in v], v.dims())
    for w in (mirrored, moved(v, matrix(QQ, [[1, 0], [0, 2]]))):
        assert [equivalence(a, b, group="LU").verdict() for a, b in ((v, w), map(floating, (v, w)))] == [False, False]
    root, antipodes = with_points(sqrt(2), sqrt(2), -1 / sqrt(2), -1 / sqrt(2)), states.Dicke(4, 2)
    check(equivalence(root, antipodes, group="LU", identical=True), root, antipodes, unitary=True)


def test_a_narrow_numerical_no_is_doubtful():
    v, w = (floating(with_points(0, Infinity, 1, -1, I, x)) for x in (2, 2 + QQ(1) / 10**7))
    with pytest.warns(ToleranceWarning, match="gives a yes"):
        assert not equivalence(v, w)


def test_twenty_two_qubits():
    w = states.W(22)
    assert "(21, 1) against (1, 1" in equivalence(w, states.GHZ(22)).reason()
    g = equivalence(w, 2 * w, identical=True).matrices()[0]
    assert g.is_diagonal() and g[0, 0] ** 21 * g[1, 1] == 2


def test_fields_without_an_embedding():
    a = NumberField(polygen(QQ) ** 2 - 5, "a").gen()
    for v in (with_points(0, 0, a, a, Infinity), State([1, a, a, 2])):
        check(equivalence(v, 2 * moved(v, G), identical=True), v, 2 * moved(v, G))
        assert check_form(v, identical=True).has_exact_matrices()


@pytest.mark.parametrize("sign", [1, -1])
def test_two_particles(sign):
    def form(rank, seed):
        a = block_diagonal_matrix(invertible(rank, seed), matrix(QQ, 5 - rank))
        return moved(State((a + sign * a.T).list(), (5, 5)), invertible(5, seed))

    v, w = (next(x for seed in seeds if (x := form(4, seed)).rank([1]) == 4) for seeds in (range(9), range(9, 99)))
    for a, b in ((v, w), (v / sqrt(3), w), (floating(v), floating(w))):
        check(equivalence(a, b, identical=True), a, b)
        found = check_form(a, identical=True)
        assert found.family() == f"two {'bosons' if sign > 0 else 'fermions'} of rank 4"
        assert found.dimension() == (14 if sign > 0 else 10)
    assert equivalence(v, moved(v, invertible(5)), identical=True).matrices()[0].base_ring() is QQ
    assert not equivalence(v, form(2, 1), identical=True)


def test_one_matrix_keeps_the_symmetry():
    triplet, singlet = states.Bell("psi+"), states.Bell("psi-")
    for group in ("SLOCC", "LU"):
        assert equivalence(triplet, singlet, group=group)
        assert "antisymmetric" in equivalence(triplet, singlet, group=group, identical=True).reason()


def test_the_root_of_a_jordan_block():
    v, g = states.W(3), [matrix(QQ, [[1, x], [0, 1]]) * k for x, k in ((1, 2), (5, 1), (-2, 4))]
    assert moved(v, _one_matrix.exact_common_matrix(g, exact_tensor(v, None))) == v.transform(g)


@pytest.mark.parametrize(
    "v",
    [
        State("|00> + |11> + 2|22>"),
        State("|01> - |10> + 2|23> - 2|32>", (5, 5)),
        State("|000> + |111> + 2|222>"),
        states.fermions({(0, 1, 2): 1, (0, 3, 4): 2}),
    ],
)
def test_one_unitary(v):
    skew = invertible(v.dims()[0]) - invertible(v.dims()[0]).T
    w = 3 * moved(v, (1 + skew) * ~(1 - skew))
    for a, b in ((v, w), (floating(v), floating(w))):
        check(equivalence(a, b, group="LU", identical=True), a, b, unitary=True)
    assert not equivalence(v, moved(v, invertible(v.dims()[0])), group="LU", identical=True)


@pytest.mark.parametrize(
    ("v", "dimension"),
    [
        (State("|00> + |11> + 2|22>"), 8),
        (State("|01> - |10> + 2|23> - 2|32>", (5, 5)), 18),
        (State("|01> + |10> + |12> + |21> + |23> + |32> + |34> + |43> + 2|44> + 3|11>"), 25),
        (State("|00>", (2, 2)), 3),
    ],
)
def test_two_particles_under_one_unitary(v, dimension):
    skew = invertible(v.dims()[0]) - invertible(v.dims()[0]).T
    w = moved(v, (1 + skew) * ~(1 - skew))
    for x in (w, floating(w)):
        found = check_form(x, group="LU", identical=True)
        assert found == orbit(v, group="LU", identical=True) and found.dimension() == dimension


def one_matrix_dimension(v):
    d, n = v.dims()[0], len(v.dims())
    units = (matrix(QQ, d, d, {(i, j): 1}) for i in range(d) for j in range(d))
    slopes = (
        sum(v.transform([e if k == j else None for k in range(n)], check=False).vector() for j in range(n)) for e in units
    )
    return matrix(list(map(vector, slopes))).rank()


def test_cubic_curves():
    x, y, z = QQ["x, y, z"].gens()
    curves = {
        "a triple line": (x + y) ** 3,
        "a double line and a line": x * x * (y + z),
        "three lines through a point": x * y * (x + y),
        "a conic and a tangent": (x * z - y * y) * z,
        "a triangle": x**3 + y**3 + z**3 - 3 * x * y * z,
        "a conic and a chord": (x * z - y * y) * y,
        "a cuspidal cubic": y * y * z - x**3,
        "a nodal cubic": y * y * z - x * x * (x + z),
        "a smooth cubic": y * y * z - x**3 - 2 * x * z * z - z**3,
    }
    assert len(curves) == len(_three_particles.SINGULAR) + 1
    for name, f in curves.items():
        v = moved(sqrt(6) * states.bosons(f), invertible(3)).change_ring(QQ)
        found = (check_form if name in ("a nodal cubic", "a smooth cubic") else orbit)(v, identical=True)
        assert found.family().endswith(name) and found.dimension() == one_matrix_dimension(v)
        if name == "a conic and a tangent":
            assert check_form(floating(v), identical=True).family() == found.family()
    assert found.parameters() == (EllipticCurve([2, 1]).j_invariant(),)
    assert abs(CC(orbit(floating(v), identical=True).parameters()[0]) - CC(found.parameters()[0])) < 1e-6
    assert (v.transform(found.matrices(200)) - found.normal_form(200)).vector().norm() < 2**-195


def test_the_orbits_of_three_fermions():
    ranks = [found.rank for found in _three_particles.ORBITS]
    assert [sum(r <= d for r in ranks) for d in (6, 7, 8)] == [4, 9, 22]
    for found in _three_particles.ORBITS:
        v = moved(state_of(_three_particles.trivector_representative(found, found.rank)), invertible(found.rank))
        assert orbit(v, identical=True).family() == _three_particles.trivector_family(found)
        if found.dimension in (19, 35, 48):
            assert orbit(floating(v), tol=1e-13, identical=True).family() == _three_particles.trivector_family(found)
    v = states.fermions({(0, 1, 2): sqrt(6), (0, 3, 4): sqrt(6), (1, 3, 5): sqrt(6)}, modes=7)
    w = moved(v, invertible(7))
    check(equivalence(v, w, identical=True), v, w)
    assert orbit(w, identical=True).dimension() == one_matrix_dimension(v.change_ring(QQ))


def twins():
    return [state_of(_three_particles.trivector_representative(x, 8)) for x in _three_particles.ORBITS if x.dimension == 48]


def test_the_papers_classes():
    four = {(4,): 1, (3, 1): 19, (2, 2): 60, (2, 1, 1): 72}
    for counts, index in four.items():
        assert classify(with_points(*(z for z, k in enumerate(counts) for _ in range(k)))).index() == index
    family = states.GHZ(4) + State("t(|0011> + |0101> + |0110> + |1001> + |1010> + |1100>)")
    assert {C.index() for C in stratify(family).classes()} == {26, 60, 72}
    assert orbit(family.subs(t=0), identical=True).parameters() == (QQ(1) / 2,)
    first, second = twins()
    assert classify(first) == classify(second) and not equivalence(first, second, identical=True)


def test_describe():
    found = describe(with_points(0, 0, 1, 2, Infinity))
    assert found["exchange"].startswith("symmetric") and "2, 1, 1, 1, with x = " in found["as identical"]
    assert "of rank 2" in describe(states.Bell("psi-"))["as identical"]
    assert "exchange" not in describe("|001> + |110>").record()["lines"]


def test_certificates():
    v, w = (with_points(0, Infinity, 1, 2, 3, x) for x in (5, 7))
    first, second = twins()
    cases = [
        (v, w, moved(v, G), False),
        (v, states.W(6), moved(v, G), False),
        (with_points(0, 0, 1, 2, 3), with_points(0, 1, 1, 2, 7), moved(with_points(0, 0, 1, 2, 3), G), False),
        (states.Bell("psi+"), states.Bell("psi-"), states.Bell(), True),
        (first, second, moved(first, invertible(8)), True),
    ]
    for a, b, same, identical in cases:
        certificate = equivalence(a, b, identical=identical).certificate()
        assert check_certificate(certificate).verdict() is True
        assert check_certificate(certificate | {"claim": certificate["claim"] | {"verdict": True}}).verdict() is False
        other = equivalence(same, 0 * same).certificate()["states"][0]
        assert check_certificate(certificate | {"states": [certificate["states"][0], other]}).verdict() is False
    signs = equivalence(*cases[3][:2], identical=True).certificate()
    assert check_certificate(signs | {"claim": signs["claim"] | {"identical": False}}).verdict() is False
    assert check_certificate(equivalence(v, 2 * moved(v, G), identical=True).certificate()).verdict() is True
