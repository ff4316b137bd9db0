"""Values that faulty arithmetic or an unchecked float would spoil, through the public names alone."""

import math
import pickle
import warnings

import mpmath
import numpy as np
import pytest
from sage.all import AA, QQ, CyclotomicField, I, NumberField, QuadraticField, RealIntervalField, identity_matrix, matrix, var
from support import acted, unitary

from sage_entangle import (
    State,
    ToleranceWarning,
    check_certificate,
    classify,
    conversion_probability,
    describe,
    equivalence,
    load_states,
    orbit,
    save_states,
    states,
    three_tangle,
)
from sage_entangle.errors import InputError

TEN = QQ(10)
BELL = "|00> + |11>"


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(600):
        yield


def precise(x):
    q = RealIntervalField(4000)(x).center().exact_rational()
    return mpmath.mpf(int(q.numerator())) / int(q.denominator())


def is_near(found, truth, digits=30):
    return abs(precise(found) / truth - 1) < mpmath.mpf(10) ** -digits


def weights(rows):
    """The squared Schmidt coefficients of a real matrix, the largest first."""
    values = sorted(mpmath.svd_r(mpmath.matrix([[precise(x) for x in row] for row in rows]), compute_uv=False))[::-1]
    return [x**2 / mpmath.norm(values) ** 2 for x in values]


def vidal(source, target):
    ours, theirs = weights(source), weights(target)
    return min(sum(ours[k:]) / sum(theirs[k:]) for k in range(len(theirs)))


def state(rows):
    return State([x for row in rows for x in row], (len(rows), len(rows[0])))


def ladder(d, digits):
    """A matrix of full rank whose least singular value is about 10^-digits."""
    rows = [[QQ(j - i in (0, 1)) for j in range(d)] for i in range(d)]
    rows[-1][-1] = TEN**-digits
    return rows


def turned(array, rng):
    return acted(array, [unitary(rng, d) for d in array.shape])


def unit(v):
    return State(v).to_numpy(normalize=True).astype(complex)


# Cyclotomic fields


@pytest.mark.parametrize(("n", "size"), [(8, 4000), (8, 4800), (8, 4 * 10**7), (5, 4000), (7, 3000), (12, 4000), (16, 3000)])
def test_a_state_is_its_own_double(n, size):
    field = CyclotomicField(n)
    v = State([field([size] * field.degree()), 0, 0, 1])
    answer = equivalence(v, 2 * v, group="LU", timeout=None)
    assert answer.verdict() is True and v.transform(answer.matrices()) == v
    assert check_certificate(answer.certificate(timeout=None)).verdict() is True


def test_a_cyclotomic_state_from_text():
    v = State("4000*(1+w+w^2+w^3)|00> + |11> where w = exp(2*pi*i/8)")
    square = 4000**2 * (4 + 2 * mpmath.sqrt(2))
    assert equivalence(v, 2 * v, group="LU", timeout=None).verdict() is True
    assert is_near(v.norm(), mpmath.sqrt(square + 1))
    assert is_near(v.concurrence(1, 2), 2 * mpmath.sqrt(square) / (square + 1))
    assert is_near(conversion_probability(v, BELL, timeout=None).lower(), 2 / (square + 1))


@pytest.mark.parametrize("n", [5, 8, 12])
@pytest.mark.parametrize("size", [4000, 10**20])
def test_three_cyclotomic_qubits_after_phases(n, size):
    zeta = CyclotomicField(n).gen()
    v = State([size * (1 + zeta + zeta**2 + zeta**3), 0, 0, 1, 0, zeta, 0, 2])
    w = v.transform([matrix([[0, zeta], [1, 0]]), None, matrix([[zeta, 0], [0, 1]])])
    assert equivalence(v, w, group="LU", timeout=None).verdict() is True
    assert equivalence(v, w.transform([None, matrix([[1, 0], [0, 2]]), None]), group="LU", timeout=None).verdict() is False


# Tiny and close eigenvalues


@pytest.mark.parametrize("digits", [9, 20, 40, 50])
def test_a_tiny_eigenvalue_is_kept(digits):
    v, truth = state(ladder(4, digits)), weights(ladder(4, digits))
    assert v.entropy(1, 0, exact=True) == v.entropy(1, 0) == 2
    assert is_near(v.negativity(1), (sum(map(mpmath.sqrt, truth)) ** 2 - 1) / 2, digits + 20)
    assert v.schmidt_coefficients(1) == pytest.approx([float(mpmath.sqrt(x)) for x in truth], rel=1e-9, abs=0)
    assert all(is_near(x, mpmath.sqrt(y)) for x, y in zip(orbit(v, group="LU").parameters(), truth, strict=True))


def test_negativity_with_a_coefficient_near_a_billionth():
    rows = [[4 + TEN**-8, 3, 1, 1], [-5, -4, -1, -2], [6, 5, 1, 2], [2, 2, 0, 1]]
    assert is_near(state(rows).negativity(1), (sum(map(mpmath.sqrt, weights(rows))) ** 2 - 1) / 2)


@pytest.mark.parametrize("digits", [3, 20, 50])
def test_a_rational_negativity_from_irrational_coefficients(digits):
    for a, b, c, d in ([1, 1, 1, 1 + TEN**-digits], [TEN**digits, 0, 1, 1]):
        assert State([a, b, c, d]).negativity(1) == abs(a * d - b * c) / (a * a + b * b + c * c + d * d)


def test_the_schmidt_decomposition_near_a_product():
    found = [c for c, _, _ in state(ladder(2, 10)).schmidt_decomposition(1)]
    assert all(is_near(c, mpmath.sqrt(x)) for c, x in zip(found, weights(ladder(2, 10)), strict=True))


@pytest.mark.parametrize("digits", [1, 30, 200])
def test_acins_form_of_fractions_stays_exact(digits):
    """NumPy makes floats of an array of objects that is multiplied by a fraction."""
    v = State([1, 0, 0, 0, TEN**-digits, 1, 1, TEN ** (-2 * digits)])
    first, *_, last, _ = map(AA, orbit(v, group="LU").parameters())
    assert is_near(first * last, precise(TEN ** (-2 * digits)) / precise(sum(x * x for x in v.amplitudes())))  # root of Det


@pytest.mark.parametrize("digits", [5, 10, 20])
def test_close_eigenvalues_under_a_unitary(digits):
    v = State({(0, 0, 0): 1, (1, 1, 1): 1, (1, 1, 2): TEN**-digits, (1, 2, 1): TEN ** (-2 * digits)})
    w = v.transform([matrix(QuadraticField(-1), [[1, I], [I, 1]]), None, None])
    assert equivalence(v, w, group="LU", timeout=None).verdict() is True


@pytest.mark.parametrize("digits", [10, 17, 40, 400])
@pytest.mark.parametrize("kets", ["|00> + {}|11>", "|000> + {}|111>", "|001> + |010> + {}|100>"])
def test_exact_states_that_doubles_cannot_tell_apart(kets, digits):
    v, w = kets.format(""), kets.format(f"(1 + 1/10^{digits})")
    answer = equivalence(v, w, group="LU", timeout=None)
    assert answer.verdict() is False and answer.is_exact()
    assert State(w).uniformity() == 0


@pytest.mark.parametrize("digits", [10, 30, 60])
def test_amplitudes_that_are_tiny_by_cancellation(digits):
    head = QQ(math.isqrt(2 * 100**digits)) / 10**digits
    tiny, truth = QuadraticField(2).gen() - head, mpmath.sqrt(2) - precise(head)
    v = State([1, 0, 0, tiny])
    assert v.to_numpy()[1, 1] == pytest.approx(float(truth), rel=1e-14, abs=0)
    assert v.schmidt_coefficients(1)[1] == pytest.approx(float(truth), rel=1e-14, abs=0)
    assert float(v.concurrence(1, 2)) == pytest.approx(float(2 * truth), rel=1e-14, abs=0)
    assert three_tangle([1, 0, 0, 0, 0, 0, 0, tiny]) == pytest.approx(float(4 * truth**2), rel=1e-14, abs=0)
    assert State([tiny, 0, 0, tiny]).entropy(1) == 1
    assert is_near(conversion_probability(v, BELL, timeout=None).lower(), 2 * truth**2 / (1 + truth**2))


@pytest.mark.parametrize(("digits", "order"), [(400, 0.001), (170, 0.002), (30, 0.01), (2000, 0.0001)])
def test_renyi_entropy_of_a_coefficient_below_the_doubles(digits, order):
    truth = math.log2(1 + 10 ** (-2 * digits * order)) / (1 - order)
    assert State([1, 0, 0, TEN**-digits]).entropy(1, order) == pytest.approx(truth, abs=1e-12)


def test_the_three_tangle_with_parameters():
    t = var("t")
    assert float(three_tangle("cos(t)|000> + sin(t)|111>").subs({t: 0.3})) == pytest.approx(math.sin(0.6) ** 2)
    assert complex(three_tangle("|000> + t|111>").subs({t: 2 * I})) == pytest.approx(16 / 25)
    assert three_tangle("|001> + |010> + t|100>") == 0


# Exact chances

PLAIN = [[-1, 1, 2], [0, -1, 0], [1, 1, -1]]
PAIRS = {
    "a lost root": (ladder(4, 50), ladder(4, 40)),
    "both below the doubles": (ladder(3, 400), ladder(3, 399)),
    "a chance below the doubles": (ladder(3, 170), PLAIN),
    **{f"a head of 10^{k}": ([[10**k, 1, -2], [2, 1, 2], [0, 2, 1]], PLAIN) for k in (4, 8, 12, 16, 30)},
    **{f"1e-{k} from a product": ([[1, 1], [1, 1 + TEN**-k]], [[1, 0], [0, 1]]) for k in (8, 16, 17, 40)},
    "ratios that nearly tie": ([[3, 0, 0], [0, 1, 0], [0, 0, 1 + TEN**-30]], [[1, 0, 0], [0, 1, 0], [0, 0, 1]]),
    "nearly certain": ([[2 + TEN**-30, 1], [0, 1]], [[2, 1], [0, 1]]),
}


@pytest.mark.parametrize("name", PAIRS)
def test_vidals_chance(name):
    p = conversion_probability(*map(state, PAIRS[name]), timeout=None)
    truth = vidal(*PAIRS[name])
    assert p.is_exact() and is_near(p.lower(), truth, 45) and is_near(p.upper(), truth, 45)
    assert 0 <= p.filter_chance() <= float(truth) * (1 + 1e-9)


@pytest.mark.parametrize("digits", [4, 8, 20])
def test_the_chance_of_a_lopsided_ghz_state_in_other_bases(digits):
    turn = matrix([[3, 4], [-4, 3]])
    v = State([1, 0, 0, 0, 0, 0, 0, TEN**-digits]).transform([turn, turn, turn])
    p = conversion_probability(v, states.GHZ(3), timeout=None)
    assert precise(p.lower()) <= precise(2 / (1 + TEN ** (2 * digits))) <= precise(p.upper())


@pytest.mark.parametrize("digits", [5, 50])
def test_a_chance_whose_filter_has_huge_eigenvalues(digits):
    p = conversion_probability([TEN**digits, 1, 0, 0, 1, 0, 0, 1], states.GHZ(3), timeout=None)
    assert 0 < precise(p.lower()) <= precise(p.upper()) < precise(3 / TEN ** (2 * digits))


# Floats under unitaries


def quietly(question, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ToleranceWarning)
        return question(*arguments, **options)


def test_a_difference_in_the_last_digits_is_a_doubtful_no():
    with pytest.warns(ToleranceWarning):
        assert equivalence([1, 0, 0, 1.0], [1, 0, 0, 1 + 1.2e-11], group="LU", timeout=None).verdict() is False


@pytest.mark.parametrize("size", [1e-3, 1e-4])
def test_w_is_not_its_neighbour_beyond_three_tol(size):
    w = unit(states.W(3))
    v = w + size * unit("|111>")
    assert quietly(equivalence, v, w, group="LU", tol=1e-5, timeout=None).verdict() is False


@pytest.mark.parametrize("dims", [(2, 2), (6, 6), (2, 2, 2), (2, 2, 3), (2, 2, 2, 2)])
def test_a_yes_is_within_three_tol(dims):
    rng, tol = np.random.default_rng(1), 1e-6
    v, noise = (x / np.linalg.norm(x) for x in rng.normal(size=(2, *dims)) + 1j * rng.normal(size=(2, *dims)))
    verdicts = []
    for factor in (0.5, 2, 5, 20, 1000):
        w = turned(v + factor * tol * noise, rng)
        answer = quietly(equivalence, v, w, group="LU", tol=tol, timeout=None)
        verdicts.append(answer.verdict())
        if answer.verdict() is True:
            image = acted(v, [g.numpy(complex) for g in answer.matrices()])
            assert np.linalg.norm(image / np.linalg.norm(image) - w / np.linalg.norm(w)) < 3.001 * tol
    assert verdicts[:2] == [True, True] and verdicts[-1] is False


def test_many_small_differences_of_schmidt_coefficients_add_up():
    w = np.diag(1 / 4 + 2e-6 * np.resize([1, -1], 16))  # each is 2 tol, and together they are 8
    assert quietly(equivalence, np.eye(16) / 4, w, group="LU", tol=1e-6, timeout=None).verdict() is False


def acin_form(amplitudes):
    array = np.zeros(8, complex)
    array[[0, 4, 5, 6, 7]] = amplitudes
    return array.reshape(2, 2, 2) / np.linalg.norm(array)


def test_acins_phase_near_w_is_doubted():
    rng = np.random.default_rng(0)
    for _ in range(3):
        with pytest.warns(ToleranceWarning, match="give exact amplitudes"):
            orbit(turned(acin_form([0.04, 0.6 + 0.8j, 0.04, 0.04, 1e-6]), rng), group="LU")


@pytest.mark.parametrize("small", range(5))
def test_acins_parameters_are_steady_unless_doubted(small):
    rng, trusted = np.random.default_rng(small), 0
    for size in (0.3, 1e-2, 1e-4, 1e-6, 1e-8, 1e-10):
        amplitudes = np.array([0.5, 0.3 + 0.4j, 0.45, 0.6, 0.35])
        amplitudes[small] *= size
        found = []
        for _ in range(3):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", ToleranceWarning)
                parameters = orbit(turned(acin_form(amplitudes), rng), group="LU").parameters()
            found += [] if caught else [list(map(complex, parameters))]
        trusted += len(found)
        assert all(x == pytest.approx(found[0], abs=1e-4) for x in found), size
    assert trusted >= 6


# Density matrices


def with_white_noise(v, weight):
    x = unit(v).ravel()
    return weight * np.outer(x, x.conj()) + (1 - weight) * np.eye(len(x)) / len(x)


@pytest.mark.parametrize("kets", ["|000> + |111>", "|001> + 2i|010> - |100>", "3|00> + (1+i)|01> + 4|11>"])
@pytest.mark.parametrize("weight", [0.7, 0.99, 1 - 1e-9])
def test_white_noise_leaves_the_state(kets, weight):
    found = unit(State(with_white_noise(kets, weight), density_matrix=True, tol=0.1))
    assert np.linalg.norm(found * np.vdot(found, unit(kets)) - unit(kets)) < 1e-12


def test_noisy_ghz_keeps_its_tangle():
    assert three_tangle(State(with_white_noise(states.GHZ(3), 0.7), density_matrix=True, tol=0.1)) == pytest.approx(1)


@pytest.mark.parametrize(("kets", "weight"), [("|000> + |111>", 0.19), (BELL, 0.33), (BELL, 1 / 3)])
@pytest.mark.parametrize("tol", [0.5, 0.99])
def test_a_separable_mixture_is_refused_at_any_tol(kets, weight, tol):
    with pytest.raises(InputError, match="mixed"):
        describe(State(with_white_noise(kets, weight), density_matrix=True, tol=tol))


def test_entanglement_that_the_mixture_could_explain_is_doubted():
    a, b = unit("|00> in 2x2").ravel(), np.kron([0.6, 0.8], [0.6, 0.8])
    v = State(0.9 * np.outer(a, a) + 0.1 * np.outer(b, b), density_matrix=True, tol=0.1)
    assert quietly(v.rank, 1) == 1
    with pytest.warns(ToleranceWarning):
        classify(State(with_white_noise("|00> + 0.2|11>", 0.8), density_matrix=True, tol=0.062))


def test_a_state_keeps_the_tol_of_its_density_matrix(tmp_path):
    v = State(with_white_noise("|000> + 0.001|111>", 0.99), density_matrix=True, tol=0.01)
    save_states([v], tmp_path / "state.json")
    kept = [v, State(v), 2 * v, v.permute([2, 3, 1]), pickle.loads(pickle.dumps(v)), *load_states(tmp_path / "state.json")]
    assert [x.local_ranks() for x in kept] == [(1, 1, 1)] * 6
    assert quietly(v.local_ranks, 1e-6) == (2, 2, 2)


@pytest.mark.parametrize("digits", [10, 20, 400])
def test_an_exact_density_matrix_is_tested_exactly(digits):
    pure = matrix(QQ, 4, 4, {(0, 0): 1, (0, 3): 2, (3, 0): 2, (3, 3): 4}, sparse=False)
    assert State(pure, density_matrix=True).concurrence(1, 2) == QQ((4, 5))
    with pytest.raises(InputError, match="mixed"):
        State(pure + TEN**-digits, density_matrix=True)
    with pytest.raises(InputError, match="Hermitian"):
        State(pure * matrix.diagonal([1, 1, 1, 1 + TEN**-digits]), density_matrix=True)


def test_a_yes_that_the_rest_of_a_mixture_could_explain_is_doubtful():
    x = State("|000000> + 0.1|111111>").to_numpy(normalize=True).ravel()
    v = State(0.51 * np.outer(x, x) + 0.49 * np.eye(64) / 64, density_matrix=True, tol=0.016)
    with pytest.warns(ToleranceWarning, match="local ranks"):
        assert equivalence(v, states.GHZ(6), timeout=None).doubt()


def test_a_users_field_with_close_roots_is_read_back():
    x, reals = QQ["x"].gen(), RealIntervalField(999)
    f = (x * x + 2 - 3 / QQ(10) ** 80) ** 2 - 8 * x * x
    root = AA.polynomial_root(f, reals(2).sqrt() + reals(3).sqrt() / 10**40)
    v = State([NumberField(f, "a", embedding=root).gen(), 0, 0, 1])
    assert State(repr(v)) == v
    assert check_certificate(equivalence(v, "|00> + 2|11>", group="LU").certificate(None)).verdict() is True


def test_a_sum_with_a_matrix_of_sage_still_multiplies_rightly():
    field = CyclotomicField(8)
    u, one = field([4000] * 4), identity_matrix(field, 2)
    m = State([u, 0, 0, 1]).flattening(1)
    assert [(s * s)[0, 0] for s in (m - one, one - m)] == [(u - 1) ** 2] * 2
