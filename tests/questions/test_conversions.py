"""Conversions and limits. Each yes is multiplied out here again, by the calls that a user would make."""

import itertools
import json
import pickle

import numpy as np
import psutil
import pytest
from sage.all import CDF, GF, QQ, NumberField, Unknown, matrix
from support import acted, scrambled, unitary

from sage_entangle import InputError, State, ToleranceWarning, check_certificate, conversion, states
from sage_entangle.classification.stored_orders import PENCILS, QUBITS, QUTRITS, stored_order
from sage_entangle.decisions.decision import Decision
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.curves import constant_curve, diagonal_curve, rescale_to_limit
from sage_entangle.questions.conversion import _methods
from sage_entangle.questions.conversion._factorwise import ConversionProblem
from sage_entangle.questions.conversion._methods import prove_nearby_conversion
from sage_entangle.questions.conversion.conversion import Conversion

GHZ, W = states.GHZ, states.W
DETERMINANT = State("|012> + |120> + |201> - |021> - |102> - |210>")
MULTIPLICATION = State({(2 * i + j, 2 * j + k, 2 * k + i): 1 for i, j, k in np.ndindex(2, 2, 2)})


def integers(v):
    return np.array(v.amplitudes(), dtype=int).reshape(v.dims())


def exact(tensor):
    return Amplitudes(tensor, QQ).like(tensor)


def reaches(v, w, **options):
    """The verdict, after the check of a yes."""
    answer = conversion(v, w, timeout=None, **options)
    assert answer.is_exact()
    if answer:
        image = State(v).transform(answer.matrices(), check=False)
        if "epsilon" in image.base_ring().variable_names():
            assert options["approximate"]
            image = image.subs(epsilon=0)
        assert image == State(w)
    return bool(answer)


def error_of(answer, v, w):
    """Of floating-point matrices; for a limit, the constant term is a mean over a circle."""
    points = np.exp(2j * np.pi * np.arange(64) / 64)
    values = [
        [g if g.base_ring().ngens() == 1 and not hasattr(g[0, 0], "valuation") else g(CDF(z)) for g in answer.matrices()]
        for z in points
    ]
    images = np.array([acted(v, [g.numpy(complex) for g in each]) for each in values])
    poles = [np.linalg.norm(np.tensordot(points**k, images, 1)) / 64 for k in range(1, 20)]
    return max(np.linalg.norm(images.mean(axis=0) - w), *poles) / np.linalg.norm(w)


def test_ghz_and_w():
    assert not reaches(GHZ(3), W(3)) and reaches(GHZ(3), W(3), approximate=True)
    assert not reaches(W(3), GHZ(3), approximate=True)
    assert reaches(GHZ(3, 3), W(3))


def test_two_parties_go_by_the_schmidt_rank():
    rng = np.random.default_rng(0)
    for r, s, approximate in itertools.product(range(4), range(4), (False, True)):
        v, w = (
            scrambled(rng, np.eye(3, 5, dtype=int) * (np.arange(5) < r)),
            scrambled(rng, np.eye(4, 3, dtype=int) * (np.arange(3) < s)),
        )
        assert reaches(v, w, approximate=approximate) == (r >= s)


def test_scrambled_pencils_in_any_order_of_the_parties():
    order, rng = stored_order(PENCILS), np.random.default_rng(1)
    only_limits = [(i, j) for i, j in order.starts if not order.has_restriction(i, j)]
    for i, j in only_limits + rng.integers(26, size=(20, 2)).tolist():
        axes = rng.permutation(3)
        v, w = (scrambled(rng, order.orbits[k].tensor).transpose(axes) for k in (i, j))
        assert (reaches(v, w), reaches(v, w, approximate=True)) == (order.has_restriction(i, j), order.has_limit(i, j))


@pytest.mark.parametrize("dims", [QUBITS, QUTRITS])
def test_scrambled_nilpotent_orbits(dims):
    order, rng = stored_order(dims), np.random.default_rng(2)
    for j, i in np.sort(rng.integers(len(order.orbits) // 3, len(order.orbits), size=(8, 2))).tolist():
        v, w = (scrambled(rng, order.orbits[k].tensor) for k in (i, j))
        assert reaches(v, w, approximate=True) == order.has_limit(i, j)
    assert not reaches(order.orbits[-1].tensor, GHZ(len(dims), dims[0]), approximate=True)


def test_factors_spectators_and_fields():
    bell, ket = states.Bell(), State("|0> + i|2>")
    v, w = GHZ(3).tensor_product(ket).tensor_product(bell), W(3).tensor_product("|1>").tensor_product("sqrt(2)|00> + |11>")
    mixed = [5, 1, 4, 2, 6, 3]
    assert reaches(v.permute(mixed), w.permute(mixed), approximate=True) and not reaches(v, w)
    pairs = bell.tensor_product(bell)
    assert "product across 1,2 | 3,4" in conversion(pairs, pairs.permute([1, 3, 2, 4])).reason()
    assert reaches("|000> - |011> - |101> - |110>", "exp(2 pi i/3)|001> + |010> + |100>", approximate=True)
    a = NumberField(QQ["x"].gen() ** 3 - 2, "a").gen()
    assert reaches(State([1, 0, 0, a, 0, 1, 1, 0], (2, 2, 2)), State([0, a, 1, 0, 1, 0, 0, 0], (2, 2, 2)), approximate=True)


def test_searches():
    rng = np.random.default_rng(3)
    assert reaches(GHZ(3, 5), DETERMINANT) and not reaches(GHZ(3, 4), DETERMINANT, approximate=True)
    v, w = (scrambled(rng, integers(x)) for x in (GHZ(5), W(5)))
    assert reaches(v, w, approximate=True) and not reaches(w, v, approximate=True)
    assert not reaches(GHZ(4, 3), W(4))
    assert reaches(states.cluster(4), W(4), approximate=True)
    assert reaches("|000> + |111> + |222> + |012> + |333>", "|000> + |111> + |222> + |333>", approximate=True)


def test_a_theorem_may_stand_for_the_matrices():
    rng = np.random.default_rng(5)
    answer = conversion(rng.integers(-3, 4, (2, 5, 5)), rng.integers(-3, 4, (2, 4, 4)), timeout=None)
    assert answer and answer.is_exact() and answer.matrices() is None and "theorem" in answer.reason()
    assert pickle.loads(pickle.dumps(answer)) == answer


def test_dense_images_have_a_certificate():
    v, w = State(integers(GHZ(3, 5))), State(np.random.default_rng(8).integers(-3, 4, (3, 3, 3)))
    certificate = Conversion(True, 3, Decision(True, "a theorem"), None, (v, w)).certificate()
    assert check_certificate(certificate)
    assert not check_certificate(certificate | {"claim": certificate["claim"] | {"approximate": False}})
    assert not check_certificate(certificate | {"states": certificate["states"][::-1]})
    assert (
        Conversion(True, 3, Decision(True, "false"), None, (GHZ(3, 4), w)).certificate()["evidence"]["kind"] == "unchecked"
    )


def test_a_near_miss_is_not_certified():
    t = 1e-4  # these matrices take GHZ to within 1e-8 of W
    g = np.array([[1, 1], [t, -t]], dtype=complex)
    maps = [g @ np.diag([1, -1]) / (2 * t), g, g]
    assert np.allclose(acted(integers(GHZ(3)), maps), integers(W(3)), atol=1e-7)
    assert prove_nearby_conversion(exact(integers(GHZ(3))), exact(integers(W(3))), maps) is None
    assert prove_nearby_conversion(exact(integers(GHZ(3))), exact(integers(GHZ(3))), [np.eye(2, dtype=complex)] * 3).verdict


def test_wrong_matrices_fail_the_check():
    v, w = exact(integers(GHZ(3))), exact(integers(State("|111>")))
    assert rescale_to_limit(diagonal_curve([[1, 0]] * 3, 0), v, w)[1] is None
    for curve in (
        diagonal_curve([[0, 1]] * 3, 3),
        constant_curve([np.eye(2, dtype=int)] * 3),
        constant_curve([matrix(QQ, 2, 2)] * 3),
    ):
        with pytest.raises(AssertionError, match="fail their check"):
            rescale_to_limit(curve, v, w)


@pytest.mark.parametrize(
    ("first", "second", "approximate", "verdict"),
    [
        (GHZ(3), W(3), False, False),
        (GHZ(3), W(3), True, True),
        (W(3), GHZ(3), True, False),
        (GHZ(3, 3), W(3), False, True),
        (GHZ(2, 3), GHZ(2), False, True),
        (GHZ(4), W(4), True, True),
        (State("|0000> + |1011> + |1101> + |1110>"), W(4), True, True),
    ],
)
def test_floats(first, second, approximate, verdict):
    rng = np.random.default_rng(6)
    v, w = (size * acted(integers(x), [unitary(rng, d) for d in x.dims()]) for x, size in ((first, 1e5), (second, 1e-3)))
    answer = conversion(v, w, approximate=approximate, timeout=None)
    assert answer.verdict() is verdict and not answer.is_exact()
    assert not verdict or error_of(answer, v, w) < 1e-9


def test_noise_needs_its_tolerance():
    noisy = integers(W(3)) + 1e-7 * np.random.default_rng(7).normal(size=(2, 2, 2))
    assert not conversion(noisy, GHZ(3), tol=1e-5)
    with pytest.warns(ToleranceWarning, match="doubtful"):
        conversion(noisy, GHZ(3))


@pytest.mark.out_of_time
def test_a_deadline_gives_unknown_and_leaves_no_process(monkeypatch, clock):
    monkeypatch.setattr(_methods, "convert_by_equivalence", clock.endless(20.5))
    before = psutil.Process().children()
    answer = conversion(MULTIPLICATION, GHZ(3, 3), timeout=20.5)
    assert answer.verdict() is Unknown and not answer.is_exact() and "20.5 seconds" in answer.reason()
    assert set(psutil.Process().children()) <= set(before)
    with pytest.raises(TypeError, match="Unknown"):
        bool(answer)
    assert conversion(GHZ(3), W(3), approximate=True, timeout=0)


@pytest.mark.parametrize("v", [GHZ(3), W(3), "|000> - |011> - |101> - |110>", [0.6, 0, 0, 0, 0, 0, 0, 0.8j], GHZ(3, 3)])
def test_answers_pickle_print_and_repeat(v):
    answer = conversion(v, W(3), approximate=True, timeout=None)
    copy = pickle.loads(pickle.dumps(answer))
    assert copy == answer == conversion(v, W(3), approximate=True, timeout=None) and repr(copy) == repr(answer)
    assert "pmatrix" in answer._repr_html_()
    record = json.loads(json.dumps(answer.record()))
    if answer.is_exact():
        read = [[State(f"({x})|0> + |1>")[0] for row in g for x in row] for g in record["matrices"]]
        assert [[str(State([x, 1], (2,))) for x in g] for g in read] == [
            [str(State([x, 1], (2,))) for x in g.list()] for g in answer.matrices()
        ]


@pytest.mark.parametrize(
    ("v", "options", "error", "message"),
    [
        ("|00> + |11>", {}, InputError, "2 and 3 parties"),
        ("|000> + t|111>", {}, InputError, "free parameter"),
        (GHZ(3).change_ring(GF(5)), {}, InputError, "complex matrices"),
        (GHZ(3), {"timeout": -1}, InputError, "timeout"),
        (GHZ(3), {"approximate": "yes"}, TypeError, "True or False"),
    ],
)
def test_bad_input(v, options, error, message):
    with pytest.raises(error, match=message):
        conversion(v, W(3), **options)


def test_a_fit_between_exact_tensors_is_made_exact():
    v, w = integers(GHZ(3, 3)), integers(W(3))
    found = _methods._convert_by_fitting(ConversionProblem(exact(v), exact(w), False), range(4), 0)
    assert found.verdict and found.proved and found.reason.endswith("made exact")
    assert State(v).transform(found.build_witness().matrices(), check=False) == State(w)


def test_a_fit_gives_no_yes_for_a_mere_limit():
    v, w = integers(GHZ(4, 3)), integers(W(4))  # of rank 3 and 4
    found = _methods._convert_by_fitting(ConversionProblem(exact(v), exact(w), False), range(2), 0)
    assert found is None or found.verdict is None
