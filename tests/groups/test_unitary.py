"""Equivalence and orbits under local unitaries, against the definition in floating point and against known invariants."""

import itertools
import pickle
import warnings
from functools import reduce

import numpy as np
import pytest
from sage.all import QQ, CyclotomicField, I, NumberField, QQbar, diagonal_matrix, identity_matrix, matrix, polygen

from sage_entangle import State, check_certificate, equivalence, orbit, states
from sage_entangle.arithmetic.extensions import Tower
from sage_entangle.decisions import operands
from sage_entangle.errors import InputError, ToleranceWarning
from sage_entangle.groups.unitary import _exact, _floats, _polar, invariants
from sage_entangle.groups.unitary._intertwiners import intertwiner_spaces, solve_intertwiners, try_short_intertwiners
from sage_entangle.groups.unitary._methods import exact_unitaries
from sage_entangle.groups.unitary._polar import solve_norm_equations
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import element_array

K = I.parent()
PHASE = (3 + 4 * I) / 5


def gaussian_integers(rng, count, size):
    return [int(a) + int(b) * I for a, b in rng.integers(-size, size + 1, (count, 2))]


def turned(v, seed=0):
    rng = np.random.default_rng(seed)
    ms = [matrix(K, d, gaussian_integers(rng, d * d, 1)) for d in v.dims()]
    return v.transform([(1 - m + m.H) / (1 + m - m.H) for m in ms])


def random_state(*dims):
    return State(gaussian_integers(np.random.default_rng(1), np.prod(dims), 5), dims, K)


def conjugate(v):
    return State([x.conjugate() for x in v], v.dims())


def filtered(v):
    first, *others = v.dims()
    return v.transform([diagonal_matrix([2] + [1] * (first - 1)), *map(identity_matrix, others)])


def unit(v):
    array = v.to_numpy().astype(complex)
    return array / np.linalg.norm(array)


def moved(maps, array):
    return reduce(lambda t, g: np.tensordot(t, g, (0, 1)), maps, array)


def in_floats(v, seed=0, noise=0.0):
    rng = np.random.default_rng(seed)
    maps = [np.linalg.qr(rng.normal(size=(d, d)) + 1j * rng.normal(size=(d, d)))[0] for d in v.dims()]
    error = rng.normal(size=v.dims())
    return State(moved(maps, unit(v)) + noise * error / np.linalg.norm(error))


def as_arrays(matrices):
    return [np.array([[complex(QQbar(x) if g.base_ring().is_exact() else x) for x in row] for row in g]) for g in matrices]


def assert_unitaries(v, w, matrices, distance=1e-10):
    maps = as_arrays(matrices)
    assert all(np.allclose(g @ g.conj().T, np.eye(len(g)), atol=1e-12) for g in maps)
    image = moved(maps, unit(v))
    assert np.linalg.norm(image * np.exp(1j * np.angle(np.vdot(image, unit(w)))) - unit(w)) < distance


def duals(v, w):
    return _exact.kets_and_bras(*(operands.exact_tensor(State(list(x), x.dims(), K), None) for x in (v, w)))


STATES = {
    "two parties": random_state(3, 3),
    "two parties, a repeated coefficient": State("|00> + |11> + 2|22>", dims=(3, 4)),
    "three qubits": random_state(2, 2, 2),
    "not concise": random_state(2, 2, 5),
    "factors": State("|0000> + 2|0110>", dims=(3, 2, 3, 2)),
    "GHZ": states.GHZ(3),
    "W": states.W(4),
    "a filtered cluster state": filtered(states.cluster(4)),
    "filtered GHZ of qutrits": filtered(states.GHZ(3, 3)),
    "filtered AME": filtered(states.AME(5)),
    "singlets": State("2|0011> + 2|1100> - |0101> - |1010> - |0110> - |1001>"),
}
each_state = pytest.mark.parametrize("v", STATES.values(), ids=STATES)


@each_state
def test_a_state_in_other_bases_is_equivalent(v):
    v, w = turned(v, 1), 3 * turned(v, 2)
    answer = equivalence(v, w, group="LU")
    assert answer.verdict() is True and answer.is_exact()
    assert all(g.base_ring().is_exact() for g in answer.matrices())
    assert_unitaries(v, w, answer.matrices())


@each_state
@pytest.mark.parametrize("tol", [None, 1e-7])
def test_floats_in_other_bases_are_equivalent(v, tol):
    v, w = (in_floats(v, seed, (tol or 0) / 4) for seed in (1, 2))
    answer = equivalence(v, w, group="LU", tol=tol)
    assert answer.verdict() is True and not answer.doubt()
    assert_unitaries(v, w, answer.matrices(), 3 * (tol or 1e-11))


@pytest.mark.parametrize("name", [name for name in STATES if "two" not in name and name != "factors"])
def test_no_proof_alone_refutes_a_true_pair(name):
    pair = duals(turned(STATES[name], 3), turned(STATES[name], 4))
    assert invariants.refute_by_spectra(*pair) is None
    assert invariants.refute_by_contraction(*pair, False) is None
    found = _exact.solve_linear_part(*pair)
    assert isinstance(found, list) or found.verdict
    v, w = (Amplitudes(unit(in_floats(STATES[name], seed, 1e-8)), None, 1e-8) for seed in (1, 2))
    assert not any(itertools.chain(_floats.lu_refutations(v, w, 0), _floats.lu_refutations(v, w, 1)))


def test_the_equations_alone_decide():
    v, w = (turned(State("2|000> + 2|011> + |101> + |110>"), seed) for seed in (1, 2))
    pair = duals(v, w)
    maps = solve_intertwiners(*pair, intertwiner_spaces(*pair)).build_witness()
    assert_unitaries(v, w, exact_unitaries(maps, pair[0].tensor, pair[1].tensor))
    pair = duals(State("2|0000> + 2|0111> + |1000> - |1111>"), State("2|0000> + 2|0111> + |1001> + |1110>"))
    assert solve_intertwiners(*pair, intertwiner_spaces(*pair)).verdict is False


DIFFERENT = [
    (State("|00> + |11>"), State("3|00> + 4|11>"), "(1/2, 1/2) against (16/25, 9/25)"),
    (State("3|000> + 4|111>"), State("5|000> + 12|111>"), "(16/25, 9/25) against (144/169, 25/169)"),
    (random_state(2, 2, 2), conjugate(random_state(2, 2, 2)), "unitary invariant"),
    (random_state(*[2] * 6), conjugate(random_state(*[2] * 6)), "unitary invariant"),
    (states.GHZ(4), State("|0000> + |0011> + |1100> - |1111>"), "1/2 against 1/4"),
    (states.Dicke(4, 2), states.Dicke(4, 2) + (PHASE - 1) * State("|0011>"), "against"),
]


@pytest.mark.parametrize(("v", "w", "said"), DIFFERENT)
def test_noes_name_an_invariant(v, w, said):
    answer = equivalence(turned(v, 1), turned(w, 2), group="LU")
    assert answer.verdict() is False and said in answer.reason()
    answer = equivalence(in_floats(v, 1), in_floats(w, 2), group="LU")
    assert answer.verdict() is False and not answer.doubt()


def test_a_difference_below_double_precision_is_seen():
    v = State("|000> + |011> + |101> + |110> + |111>")
    assert not equivalence(v, v + State("|111>") * QQ(10) ** -40, group="LU")


def test_a_narrow_numerical_no_warns():
    with pytest.warns(ToleranceWarning):
        equivalence([0.6, 0, 0, 0.8], [0.6 + 1e-9, 0, 0, 0.8], group="LU", tol=1e-12)


def test_a_no_that_rounding_explains_warns():
    v, w = (State(np.round(in_floats(random_state(*[2] * 5), seed).to_numpy(), 4)) for seed in (1, 2))
    with pytest.warns(ToleranceWarning, match="gives a yes"):
        equivalence(v, w, group="LU")


@pytest.mark.parametrize("convert", [turned, in_floats])
def test_permute(convert):
    v = random_state(2, 3, 2, 2, 2)
    w = convert(v.permute([3, 5, 2, 1, 4]))
    answer = equivalence(v, w, group="LU", permute=True)
    assert answer.order() == (3, 5, 2, 1, 4)
    assert_unitaries(v.permute(answer.order()), w, answer.matrices())
    assert not equivalence(conjugate(v), w, group="LU", permute=True)


def test_bad_input():
    with pytest.raises(InputError, match="dims differ"):
        equivalence("|00> + |11>", "|00> + |22>", group="LU")
    abstract = State([1, 0, 0, NumberField(polygen(QQ) ** 3 - 2, "a").gen()])
    with pytest.raises(InputError, match="embedding"):
        equivalence(abstract, abstract, group="LU")
    with pytest.raises(InputError, match="three qubits"):
        orbit(states.W(4), group="LU")


@pytest.mark.parametrize("field", [QQ, K, CyclotomicField(12)])
def test_one_square_root_serves_all_rational_moduli(field):
    values, tower = [3, 7, 11, QQ(5) / 19, 2, 23], Tower(field)
    found = solve_norm_equations(tower, list(map(field, values)), [()] * len(values))
    assert np.allclose([abs(complex(QQbar(z))) ** 2 for z in found], list(map(float, values)))
    assert tower.field.degree() <= 2 * max(2, field.degree())


@pytest.mark.parametrize("v", [State("3|00> + 4|11>"), random_state(3, 4)])
def test_the_schmidt_form(v):
    for given in (turned(v), in_floats(v)):
        found, values = orbit(given, group="LU"), np.linalg.svd(unit(v), compute_uv=False)
        assert np.allclose(list(map(complex, found.parameters())), values)
        assert np.allclose(np.diagonal(found.normal_form().to_numpy()), values)
        assert_unitaries(given, found.normal_form(), found.matrices())


@pytest.mark.parametrize(
    ("v", "dimension"),
    [
        (random_state(2, 2, 2), 10),
        (State([*range(1, 8), 0]), 10),
        (states.W(3), 9),
        (states.GHZ(3), 8),
        (State("|000> + 2|011>"), 8),
    ],
)
def test_acins_form(v, dimension):
    forms = []
    for given in (v, turned(v), in_floats(v)):
        found = orbit(given, group="LU")
        assert_unitaries(given, found.normal_form(), found.matrices())
        assert found.dimension() == dimension
        forms.append(found.normal_form().to_numpy().astype(complex).ravel())
    assert np.allclose(forms[0], forms[1]) and np.allclose(forms[0], forms[2])
    assert not forms[0][1:4].any() and forms[0][4].imag >= 0
    assert np.allclose(forms[0][[0, 5, 6, 7]], abs(forms[0][[0, 5, 6, 7]]))


def test_orbits_are_equal_as_their_states_are_equivalent():
    v = random_state(2, 2, 2)
    found = [orbit(x, group="LU") for x in (v, 2 * turned(v), conjugate(v))]
    assert len(set(found)) == 2 and pickle.loads(pickle.dumps(found[0])) == found[1]


@pytest.mark.parametrize("name", ["two parties", "GHZ", "W", "factors"])
def test_invertible_matrices_are_unitary_where_they_can_be(name):
    v = STATES[name]
    w = turned(v)
    matrices = equivalence(v, w).matrices()
    assert v.transform(matrices) == w
    assert_unitaries(v, w, matrices)
    v, w = in_floats(v, 1), in_floats(v, 2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_unitaries(v, w, equivalence(v, w).matrices())


def with_states(certificate, *given):
    other = equivalence(*given, group="LU").certificate()
    return certificate | {key: other[key] for key in ("field", "states")}


def test_the_certificate_of_a_yes():
    v = random_state(2, 2, 2)
    certificate = equivalence(v, 3 * turned(v), group="LU").certificate()
    assert check_certificate(certificate).verdict() is True
    assert check_certificate(with_states(certificate, v, conjugate(turned(v)))).verdict() is False
    invertible = equivalence("|00> + |11>", "3|00> + 4|11>").certificate()
    assert check_certificate(invertible | {"claim": invertible["claim"] | {"group": "LU"}}).verdict() is False


@pytest.mark.parametrize(("v", "w"), [pair[:2] for pair in DIFFERENT[:3] + DIFFERENT[5:]])
@pytest.mark.parametrize("permute", [False, True])
def test_the_certificate_of_a_no(v, w, permute):
    certificate = equivalence(v, w, group="LU", permute=permute).certificate()
    assert check_certificate(certificate).verdict() is True
    assert check_certificate(with_states(certificate, v, turned(v))).verdict() is False
    if "values" in (evidence := certificate["evidence"]):
        swapped = evidence | {"values": evidence["values"][::-1]}
        assert check_certificate(certificate | {"evidence": swapped}).verdict() is False


def test_a_contraction_refutes_invertible_matrices_only_between_balanced_states():
    for (v, w, _), holds in ((DIFFERENT[5], True), (DIFFERENT[2], False)):
        certificate = equivalence(v, w, group="LU").certificate()
        assert check_certificate(certificate | {"claim": certificate["claim"] | {"group": "SLOCC"}}).verdict() is holds


def overlap(v, w):
    return abs(np.vdot(unit(v), unit(w)))


@pytest.mark.parametrize("v", [states.antisymmetric(3), State("|000> + |011> + |102> + |113>")], ids=str)
def test_a_unipotent_symmetry_keeps_the_unitaries_in_a_small_field(v, monkeypatch):
    apply, moved = _polar._apply_unipotent_symmetry, []
    monkeypatch.setattr(_polar, "_apply_unipotent_symmetry", lambda *x: moved.append((x, apply(*x))) or moved[-1][1])
    w = turned(v)
    unitaries = equivalence(v, w, group="LU").matrices()
    assert all((u.H * u).is_one() for u in unitaries)
    assert overlap(v.transform(unitaries), w) == pytest.approx(1)
    assert any(after != before for (before, *_), after in moved)
    for (before, tensor, _), after in moved:
        assert overlap(tensor.state().transform(before), tensor.state().transform(after)) == pytest.approx(1)


def test_short_intertwiners_give_a_yes_only_if_they_work():
    v = State([K(x) for x in states.W(3)], (2, 2, 2), K)

    def attempt(w):
        pair = _exact.kets_and_bras(*(Amplitudes(element_array(x, x.dims()), K) for x in (v, w)))
        return try_short_intertwiners(*pair, intertwiner_spaces(*pair))

    flipped = v.transform([matrix(K, [[0, 1], [1, 0]])] * 3)
    maps = attempt(flipped).build_witness()
    assert all((g.H * g).is_scalar() for g in maps) and overlap(v.transform(maps), flipped) == pytest.approx(1)
    # These are equivalent too, but by a phase that no short matrix has.
    assert attempt(v.transform([diagonal_matrix([1, PHASE]), identity_matrix(2), identity_matrix(2)])) is None
