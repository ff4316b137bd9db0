"""The chance of a conversion, against the theorems, explicit protocols, brute force and Qiskit's simulator."""

import itertools
import json
import pickle

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from sage.all import AA, GF, QQ, I, Unknown, diagonal_matrix, matrix
from scipy.optimize import minimize
from support import acted, scrambled, unitary

from sage_entangle import InputError, State, check_certificate, conversion_probability, states
from sage_entangle.questions.probability import _formulas, _protocols
from sage_entangle.questions.probability._bounds import CompressedState
from sage_entangle.questions.probability._formulas import schmidt_form
from sage_entangle.questions.probability._protocols import FilterRefiner
from sage_entangle.questions.probability._rigidity import has_trivial_stabiliser

GHZ, W = states.GHZ(3), states.W(3)
BALANCED = State("7|0000> + 7|1111> + 2|0011> + 2|1100> + 3|0101> + 3|1010> + |0110> + |1001>")
TURN = matrix([[3, 4 * I], [4 * I, 3]])  # five times a unitary


def gaussian(rng, *dims):
    return rng.normal(size=dims) + 1j * rng.normal(size=dims)


def turned(v):
    return State(v).transform([TURN**k for k in range(1, len(State(v).dims()) + 1)])


def checked(v, w, **options):
    """The answer, once its filters have been applied."""
    found = conversion_probability(v, w, **options)
    filters, target = [g.numpy() for g in found.filters()], State(w).to_numpy(True)
    assert all(np.linalg.norm(g, 2) <= 1 for g in filters)
    image = acted(State(v).to_numpy(True), filters)
    assert np.vdot(image, image).real == pytest.approx(found.filter_chance())
    assert abs(np.vdot(image, target)) ** 2 == pytest.approx(found.filter_chance())
    assert found.filter_chance() - 1e-8 <= float(found.lower()) <= float(found.upper()) <= 1
    return found


def value(v, w, **options):
    found = checked(v, w, **options)
    assert found.lower() is found.upper()
    return found.lower()


@pytest.mark.parametrize("dims", [((3, 3), (3, 3)), ((4, 5), (3, 3)), ((2, 2), (2, 4))])
def test_two_parties_have_vidals_chance(dims):
    rng = np.random.default_rng(0)
    v, w = (rng.integers(-4, 5, shape) for shape in dims)
    a, b = (np.linalg.svd(x / np.linalg.norm(x), compute_uv=False) ** 2 for x in (v, w))
    expected = min(a[k:].sum() / b[k:].sum() for k in range(len(b)))
    assert (exact := value(v, w)).parent() in (QQ, AA) and float(exact) == pytest.approx(expected)
    assert value(unitary(rng, len(v)) @ v, w) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("v", "w", "chance"),
    [
        ("|00> + |11>", "2|00> + |11>", 1),
        ("|00> + 1/10^30|11>", "|00> + |11>", QQ(2) / (10**60 + 1)),
        ("|00> + 2|01> + 3|11> + |12> + |22>", "|00> + 2|10> + 3|11> + |21> + |22>", 1),
        ("3|000> + 4|111>", GHZ, QQ(18) / 25),
        (GHZ, "3|000> + 4|111>", 1),
        (turned("3|0000> + 4i|1111>"), states.GHZ(4), QQ(18) / 25),
        ("3|000> + 4|111>", "|000> + |202>", QQ(18) / 25),
        (W, "|000> + |110>", QQ(2) / 3),
        (turned(W), "2|001> + |010> + |100>", QQ(1) / 2),
        (W, "|001> + |010> + |100> + 5|000>", 1),
        (W, "|000>", 1),
        ("(2|00> + |11>)|0>(3|00> + |11>)", "(|00> + |11>)|1>(|01> + |10>)", QQ(2) / 25),
    ],
    ids=lambda x: str(x)[:20],
)
def test_exact_values(v, w, chance):
    assert (found := value(v, w)) == chance and found.parent() is QQ


def test_no_conversion_has_chance_zero():
    for v, w in ((GHZ, W), ("|00>", "|00> + |11>"), (W.n(), GHZ)):
        found = conversion_probability(v, w)
        assert found.lower() == found.upper() == 0 and found.filters() is None and "no conversion" in found.reasons()[1]
    with pytest.raises(InputError, match="no conversion"):
        found.circuit()


def test_the_filter_to_a_product_state_is_the_nearest_product_state():
    assert checked(turned(W), "(|0> + 2|1>)|0>(3|0> + |1>)").filter_chance() == pytest.approx(4 / 9)
    assert checked("3|00> + 4|11>", "|01> + |11>").filter_chance() == pytest.approx(16 / 25)


def test_a_schmidt_form_is_not_taken_from_a_near_miss():
    assert schmidt_form(CompressedState(turned(GHZ), None))
    for v in ("|000> + |111> + 1/10^30|011>", "|0000> + |1111> + 1/10^30|1110>", states.AME(4, 3), states.AME(5), W):
        assert schmidt_form(CompressedState(State(v), None)) is None


def test_the_filter_is_the_best_over_the_stabiliser_of_ghz():
    rng = np.random.default_rng(2)
    g, h = ([gaussian(rng, 2, 2) for _ in range(3)] for _ in range(2))
    v, w = (acted(GHZ.to_numpy(), x) for x in (g, h))

    def cost(x, flip):
        z = np.exp([x[0] + 1j * x[1], x[2] + 1j * x[3], -x[0] - x[2] - 1j * (x[1] + x[3])])
        return sum(
            np.log(np.linalg.norm(b @ np.diag([c, 1 / c])[::flip] @ np.linalg.inv(a), 2))
            for a, b, c in zip(g, h, z, strict=True)
        )

    best = min(minimize(cost, rng.normal(size=4), (flip,), "Nelder-Mead").fun for flip in (1, -1, 1, -1))
    brute = (np.linalg.norm(w) / np.linalg.norm(v)) ** 2 * np.exp(-2 * best)
    assert brute * (1 - 1e-7) <= checked(v, w).filter_chance() <= brute * 1.001


def test_the_finite_symmetries_count():
    """X on every qubit fixes the source, so that the target is also reached by the filter times that."""
    g = [diagonal_matrix([1, 3]), None, None, None]
    flipped = checked(BALANCED.transform(g), BALANCED.transform([diagonal_matrix([3, 1]), None, None, None]))
    assert flipped.filter_chance() == pytest.approx(1)
    certain = checked(BALANCED, BALANCED.transform(g))
    assert certain.filter_chance() == pytest.approx(5 / 9) and certain.lower() > 1 - 1e-8 and certain.is_exact()


def test_the_symmetries_of_a_smaller_target_count():
    other = np.random.default_rng(0).integers(-3, 4, (2,) * 4)
    v = State(np.stack([BALANCED.transform([diagonal_matrix([1, 3]), None, None, None]).to_numpy(), other], axis=-1))
    w = BALANCED.transform([diagonal_matrix([3, 1]), None, None, None]).tensor_product("|0>")
    assert checked(v, w).filter_chance() >= v.marginal(5)[0, 0] - 1e-9


def test_a_near_symmetry_does_not_count():
    assert checked(GHZ, "|000> + |111> + 1/10^25|011>").lower() < 1
    flip = [np.array([[0, 1], [1, 0]], complex)] * 4
    for gap, is_symmetry in ((0, True), (QQ(10) ** -25, False)):
        side = CompressedState(
            State("7|0000> + 7|1111> + 2|0011> + 2|1100> + 3|0101> + 3|1010>") + gap * State("|0001> + 2|0110>"), None
        )
        assert bool(FilterRefiner(side, side)(flip)) is is_symmetry


def test_a_trivial_stabiliser_gives_the_chance_of_the_filter():
    rng = np.random.default_rng(0)
    v = State(rng.integers(-4, 5, (2,) * 5))
    w = v.transform([diagonal_matrix([1, 2]), None, TURN, diagonal_matrix([3, 1]), None])
    assert value(v, w) == (w.norm() / v.norm()) ** 2 / (4 * 25 * 9)
    assert value(v.n(), w) == pytest.approx(float((w.norm() / v.norm()) ** 2 / 900))


@pytest.mark.parametrize(("dims", "order"), [((2,) * 5, 2), ((2,) * 6, 2), ((2,) * 6, 3), ((3,) * 4, 3), ((4,) * 3, 2)])
def test_a_stabiliser_with_a_finite_part_is_never_called_trivial(dims, order):
    rng = np.random.default_rng(0)
    v, labels = rng.integers(1, 9, dims) * rng.choice([1, -1], dims), np.indices(dims)
    assert has_trivial_stabiliser(CompressedState(State(v), None))
    for acting in (len(dims), len(dims) - 1):
        symmetric = scrambled(rng, v * (labels[:acting].sum(axis=0) % order == 0))
        assert not any(
            has_trivial_stabiliser(CompressedState(x, tol))
            for x, tol in ((State(symmetric), None), (State(symmetric / 3), 1e-12))
        )


def test_the_weights_of_w_do_not_rise_under_random_measurements():
    rng = np.random.default_rng(0)

    def weights(x):
        return np.array(_formulas._w_class_weights(CompressedState(State(x), 1e-12)))

    assert weights(State("5|000> + |100> + 2|010> + 3|001>").to_numpy() / 7) == pytest.approx(np.array([1, 4, 9]) / 39)
    for n, party in itertools.product((3, 4), range(3)):
        v = State(acted(states.W(n).to_numpy(), [gaussian(rng, 2, 2) for _ in range(n)])).to_numpy(True)
        operators = unitary(rng, 6)[:, :2].reshape(3, 2, 2)
        outcomes = [acted(v, [m if k == party else np.eye(2) for k in range(n)]) for m in operators]
        change = sum(np.linalg.norm(x) ** 2 * weights(x) for x in outcomes) - weights(v)
        assert change[party] < 0 and abs(np.delete(change, party)).max() < 1e-9


def test_the_formula_for_w_is_reached_by_the_general_search():
    v, w = State("|000> + |100> + 4|010> + 4|001>"), State("|000> + 2|100> + 2|010> + 2|001>")
    found = checked(v, w)
    turns = _protocols.apply_in_turns([g.numpy() for g in found.filters()], v.to_numpy(True), 0)
    assert found.lower() is found.upper() == QQ(13) / 136 and turns.chance == pytest.approx(13 / 136)


def test_outcomes_that_a_symmetry_corrects():
    """Z on two qubits fixes GHZ and turns this filter into its complement."""
    found = checked(GHZ, GHZ.transform([matrix([[2, 1], [1, 2]])] * 2 + [None]))
    assert found.filter_chance() < 0.5 and found.lower() > 1 - 1e-7 and found.is_exact()
    assert checked(states.cluster(4), "|0000> + |1110>").lower() > 1 - 1e-7


def test_a_round_is_a_measurement_with_its_chance():
    rng = np.random.default_rng(0)
    v, pool = State(gaussian(rng, 3, 2)).to_numpy(True), [[gaussian(rng, 3, 3), gaussian(rng, 2, 2)] for _ in range(20)]
    found = _protocols.best_measurement(pool, v, 0)
    operators = [[np.sqrt(p) * g, h] for p, (g, h) in zip(found.weights, found.outcomes, strict=True)]
    assert np.linalg.norm(np.vstack([g for g, _ in operators]), 2) == pytest.approx(1)
    assert sum(np.linalg.norm(acted(v, x)) ** 2 for x in operators) == pytest.approx(found.chance(v))


@pytest.mark.parametrize(
    ("v", "w"), [(turned("3|000> + 4|111>"), GHZ), (W, "|000> + i|101>"), ("|01> + |10>", "|00> + |11>")]
)
def test_the_circuit_makes_the_state(v, w):
    found, source, target = conversion_probability(v, w), State(v).to_qiskit(), State(w).to_qiskit()
    circuit = found.circuit()
    count = len(circuit.metadata["ancillas"])
    assert circuit.metadata["success"] == "0" * count and circuit.count_ops()["measure"] == count
    kept = source.expand(Statevector.from_label("0" * count)).evolve(found.circuit(measure=False)).data[: len(source)]
    assert np.vdot(kept, kept).real == pytest.approx(circuit.metadata["chance"]) == abs(np.vdot(kept, target.data)) ** 2


@pytest.mark.parametrize(
    ("v", "w", "kinds"),
    [
        ("3|000> + 4|111>", GHZ, ("Schmidt form", "cut")),
        ("|00> + i|01> + sqrt(2)|11>", "2|00> + |11>", ("Schmidt form", "cut")),
        (BALANCED.transform([diagonal_matrix([1, 3]), None, None, None]), BALANCED, ("filter", "cut")),
        (GHZ, W, ("trivial", "no conversion")),
    ],
)
def test_certificates_hold_and_cannot_be_altered(v, w, kinds):
    certificate = json.loads(json.dumps(conversion_probability(v, w).certificate()))
    claim, evidence = certificate["claim"], certificate["evidence"]
    assert (evidence["lower"]["kind"], evidence["upper"]["kind"]) == kinds and check_certificate(
        certificate
    ).verdict() is True
    step, same = QQ(10) ** -20, certificate["states"][:1] * 2
    for change in (
        {"claim": claim | {"lower": str(QQ(claim["lower"]) + step)}},
        {"claim": claim | {"upper": str(QQ(claim["upper"]) - step)}},
        {"evidence": evidence | {"upper": {"kind": "trivial"}}},
        {"states": same},
    ):
        assert check_certificate(certificate | change).verdict() is False


def test_a_stored_answer_gets_its_evidence_by_asking_again():
    answer = conversion_probability(W, "2|001> + |010> + |100>")
    certificate = pickle.loads(pickle.dumps(answer)).certificate()
    assert certificate == answer.certificate() and check_certificate(certificate).verdict() is True
    certificate["evidence"]["lower"] = {"kind": "unchecked", "proof": ""}
    assert check_certificate(certificate).verdict() is Unknown
    certificate["evidence"]["upper"] = {"kind": "cut", "parties": [1]}
    assert check_certificate(certificate).verdict() is False


def test_pickles_records_and_the_command(command):
    found = conversion_probability("|00> + |01> + |11>", "|00> + |11>")
    copy = pickle.loads(pickle.dumps(found))
    assert copy.lower() is copy.upper() == 1 - AA(5).sqrt() / 3 and copy.record() == found.record()
    status, output, _ = command("probability", "3|000>+4|111>", "GHZ", "--json")
    assert status == 0 and (json.loads(output)["lower"], json.loads(output)["upper_fraction"]) == (0.72, "18/25")


@pytest.mark.parametrize(
    ("v", "w", "cause"),
    [
        (GHZ, "|00>", "3 and 2 parties"),
        (GHZ, 0 * GHZ, "zero vector"),
        (GHZ, "|000> + t|111>", "parameter"),
        (GHZ.change_ring(GF(3)), GHZ, "GF"),
    ],
)
def test_bad_input(v, w, cause):
    with pytest.raises(InputError, match=cause):
        conversion_probability(v, w)
