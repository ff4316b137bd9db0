"""Equivalence and orbits of 2 x m x n states, against listed forms, counts, and a search through all Moebius maps."""

import itertools

import numpy as np
import pytest
from sage.all import (
    CC,
    QQ,
    CyclotomicField,
    I,
    NumberField,
    QuadraticField,
    block_diagonal_matrix,
    companion_matrix,
    identity_matrix,
    jordan_block,
    matrix,
    polygen,
    sqrt,
)
from support import acted, invertible, scrambled, unitary

from sage_entangle import State, ToleranceWarning, classify, entanglement_classes, equivalence, orbit
from sage_entangle.classification.m_values import pencil_types
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import element_array
from sage_entangle.normal_forms.pencils.exact import _small_pencil_matrices
from sage_entangle.normal_forms.pencils.kronecker import kronecker_form

x = polygen(QQ)
GHZ, W = State("|000> + |111>"), State("|001> + |010> + |100>")


@pytest.fixture
def rng():
    return np.random.default_rng(12)


def mixed(rng, v, scalar=0):
    """The state under random unitriangular matrices, with entries a + b * scalar, and permutations."""

    def triangular(d):
        return matrix(d, d, lambda i, j: int(rng.integers(-2, 3)) + int(rng.integers(2)) * scalar if i < j else int(i == j))

    return v.transform([(triangular(d) * triangular(d).T)[rng.permutation(d).tolist(), :] for d in v.dims()])


def blurred(rng, tensor, noise=0.0):
    array = acted(tensor, [unitary(rng, d) * rng.uniform(0.4, 1, d) @ unitary(rng, d) for d in tensor.shape])
    error = rng.normal(size=array.shape)
    return array / np.linalg.norm(array) + noise * error / np.linalg.norm(error)


def pencil(M):
    return State([identity_matrix(M.nrows()), M])


def with_blocks(*blocks):
    return pencil(block_diagonal_matrix([jordan_block(QQ(0) + value, size) for value, size in blocks], sparse=False))


def diagonal(*values):
    return with_blocks(*((value, 1) for value in values))


def assert_equivalent(v, w, **options):
    """Return the degree of the matrices' field."""
    answer = equivalence(v, w, **options)
    assert answer.verdict() is True and answer.is_exact()
    assert State(v).permute(answer.order()).transform(answer.matrices()) == State(w)
    return answer.matrices()[0].base_ring().absolute_degree()


def assert_near(v, w, error, **options):
    answer = equivalence(v, w, **options)
    assert answer.verdict() is True and not answer.is_exact()
    image = State(v).permute(answer.order()).transform(answer.matrices()).to_numpy()
    found = np.linalg.norm(image - State(w).to_numpy()) / np.linalg.norm(State(w).to_numpy())
    assert found < error and answer.residual() == pytest.approx(found, abs=1e-13)


@pytest.mark.parametrize(("size", "count"), [(3, 6), (4, 16), (5, 34), (6, 77)])
def test_families_of_square_pencils(rng, size, count):
    states = [State(scrambled(rng, form.tensor())) for form in pencil_types(size, size, every=True)]
    orbits = list(map(orbit, states))
    assert len({o.family() for o in orbits}) == len(set(orbits)) == count
    assert [o.dimension() for o in orbits] == [v.orbit_dimension() for v in states]
    assert size != 4 or sorted(len(o.parameters()) for o in orbits) == [0] * 15 + [1]


def test_2x3xd_has_26_orbits_and_one_class_holds_two(rng):
    states = [State(np.eye(36, dtype=int)[rng.choice(36, size)].sum(0), (2, 3, 6)) for size in rng.integers(1, 16, 200)]
    for form in pencil_types(3, 3, every=True):
        states.append(State(np.pad(form.tensor(), [(0, 0), (0, 0), (0, 3)])))
    states += [C.representative() for C in entanglement_classes((2, 3, 6))[1:]]
    classes = [o.entanglement_class().index() for o in set(map(orbit, states))]
    assert sorted(classes) == sorted([*range(1, 26), 12])


@pytest.mark.parametrize("shape", [(2, 2), (2, 3), (2, 4), (3, 3), (3, 4), (3, 5), (4, 4), (4, 5)])
@pytest.mark.slow
def test_scrambles_in_every_order(rng, shape):
    for k, form in enumerate(pencil_types(*shape, every=True)):
        for axes in list(itertools.permutations(range(3)))[k % 2 if sum(shape) > 6 else 0 :: 2 if sum(shape) > 6 else 1]:
            v, w = (State(scrambled(rng, form.tensor().transpose(axes))) for _ in "vw")
            assert_equivalent(v, w)
            o = orbit(v)
            assert o == orbit(w) and v.transform(o.matrices()) == o.normal_form() == orbit(w).normal_form()
        assert_equivalent(form.tensor(), v, permute=True)


def test_ghz_may_need_i():
    assert assert_equivalent("|000> - |011> - |101> - |110>", GHZ) == 2
    assert equivalence("|000> - |011> - |101> - |110>", GHZ).matrices()[0].base_ring().gen() ** 2 == -1
    assert assert_equivalent("|000> + |011> + |101> + |110>", GHZ) == 1


def moebius_related(first, second):
    """Try every image of the first three eigenvalues; each is a pair of a value and a size of block."""

    def seen_from(points, a, b, c):
        rest = {((z - a[0]) * (c[0] - b[0]) / ((z - b[0]) * (c[0] - a[0])), size) for z, size in points if z != b[0]}
        return b[1], rest

    return any(seen_from(first, *first[:3]) == seen_from(second, *triple) for triple in itertools.permutations(second, 3))


@pytest.mark.parametrize("sizes", [(1, 1, 1, 1), (2, 1, 1, 1), (2, 2, 1, 1), (1, 1, 1, 1, 1), (2, 1, 1, 1, 1)])
@pytest.mark.slow
def test_against_all_moebius_maps(rng, sizes):
    values, verdicts = [0 * I, I, -I, I**2, I**4, 1 + I], set()
    for trial in range(7):
        first, second = (list(zip((values[k] for k in rng.permutation(6)), sizes, strict=False)) for _ in "vw")
        if not trial:
            second = [(1 / (z - 2), size) for z, size in first[::-1]]
        v, w = mixed(rng, with_blocks(*first)), mixed(rng, with_blocks(*second))
        verdicts.add(truth := moebius_related(first, second))
        assert equivalence(v, w).verdict() is truth and (orbit(v) == orbit(w)) is truth
        assert equivalence(v.to_numpy(), w.to_numpy(), tol=1e-11).verdict() is truth
        assert not truth or assert_equivalent(v, w) <= 2
    assert verdicts == {True, False}


def test_the_reason_gives_the_cross_ratios(rng):
    reason = equivalence(mixed(rng, diagonal(0, 1, 2, 3)), diagonal(0, 1, 2, 4)).reason()
    assert "{-3, -1/3, 1/4, 3/4, 4/3, 4} against {-2, -1/2, 1/3, 2/3, 3/2, 3}" in reason
    close = equivalence(diagonal(0, 1, 2, 3, 7), diagonal(0, 1, 2, 3, 7 + QQ(10) ** -15))
    mine, theirs = close.reason().partition("cross-ratios are ")[2].split(" against ")
    assert close.verdict() is False and mine != theirs


def test_it_matters_which_eigenvalue_has_which_blocks():
    v, w = (with_blocks((0, 1), (1, 1), (3, a), (7, 1), (12, b)) for a, b in [(2, 1), (1, 2)])
    assert classify(v) == classify(w) and orbit(v).family() == orbit(w).family()
    assert not equivalence(v, w, permute=True) and orbit(v) != orbit(w)
    assert "J2(0) + J2(0)" in equivalence(with_blocks((0, 2), (0, 2)), with_blocks((0, 3), (0, 1))).reason()


@pytest.mark.parametrize(
    ("f", "g", "degree"),
    [
        (x**2 - 2, x**2 - 3, 2),
        (x**2 - 2, x**2 - 18, 1),
        (x**3 - 2, x**3 - x - 1, 6),
        (x**4 - 2, x**4 + 3, 4),
        (x**5 - 2, x**5 - 3, 5),
        (x**5 - x, x**5 + 2 * x, 4),
        ((x**2 + 1) ** 2 * (x**2 - 2), (x**2 - 2) ** 2 * (x**2 + 1), 2),
        (x**7 + x + 1, x**7 + x**6 + 1, 1),
        (x**4 + x + 1, x**4 + x + 2, None),
        (x**7 + x + 1, x**7 + x + 2, None),
    ],
)
def test_irrational_eigenvalues(rng, f, g, degree):
    v, w = (mixed(rng, pencil(companion_matrix(p))) for p in (f, g))
    assert (orbit(v) == orbit(w)) is bool(degree) is equivalence(v, w).verdict()
    assert not degree or (assert_equivalent(v, w) == degree and orbit(v).parameters() == orbit(w).parameters())


@pytest.mark.parametrize("dims", [(2, 10, 10), (10, 2, 11), (7, 10, 2)])
def test_random_rational_pencils_need_no_extension(rng, dims):
    tensor = rng.integers(-9, 10, dims)
    assert assert_equivalent(tensor, scrambled(rng, tensor)) == 1
    changed = tensor + (np.arange(tensor.size) == 5).reshape(dims)
    assert equivalence(tensor, changed).verdict() is (len(set(dims)) == 3)  # only square pencils have moduli in general


def test_an_integer_scramble_is_recovered(rng):
    tensor = rng.integers(-9, 10, (2, 7, 7))
    assert max(c.height() for g in equivalence(tensor, scrambled(rng, tensor)).matrices() for c in g.list()) <= 27
    assert all(g.is_one() for g in equivalence(tensor, tensor).matrices())


def test_orbits_do_not_depend_on_the_field(rng):
    root2, omega = QuadraticField(2).gen(), CyclotomicField(3).gen()
    v = pencil(companion_matrix(x**4 + x + 1))
    forms = [v, mixed(rng, v, I), mixed(rng, v, root2), mixed(rng, v, omega) / sqrt(5)]
    assert len(set(map(orbit, forms))) == 1
    assert_equivalent(forms[1], forms[2])
    plus, minus = diagonal(0, 1, 3, root2), diagonal(0, 1, 3, -root2)
    assert len({orbit(plus), orbit(minus), orbit(mixed(rng, plus, I))}) == 2
    other_root = NumberField(x**2 - 2, "r", embedding=CC(-1.4)).gen()
    assert orbit(diagonal(0, 1, 3, other_root)) == orbit(minus) != orbit(plus)


def test_the_cross_ratio_of_a_quartic_has_its_j_invariant(rng):
    (value,) = orbit(mixed(rng, pencil(companion_matrix(x**4 + x + 1)))).parameters()
    assert 229 * (value**2 - value + 1) ** 3 == 12**3 * (value**2 - value) ** 2 and value.degree() == 6


@pytest.mark.parametrize("bits", [53, 400])
def test_approximate_normal_forms_reach_any_precision(rng, bits):
    f = x**5 - x - 1
    singular = State("|000> + |101>").terms()
    terms = pencil(companion_matrix(f * f)).terms() | {(i, 10 + j, 10 + k): c for (i, j, k), c in singular.items()}
    v = mixed(rng, State(terms))
    o = orbit(v)
    assert o.is_exact() and not o.has_exact_matrices() and "approximate" in repr(o)
    form = o.normal_form(bits)
    assert (v.transform(o.matrices(bits)) - form).vector().norm() < 2.0 ** (4 - bits)
    assert all(any(abs(CC(value) - CC(c)) < 1e-14 for c in form) for value in o.parameters())


def test_kronecker_form_of_a_pencil_with_zero_rows_and_columns(rng):
    tensor = scrambled(
        rng, np.pad(State("|000> + |101> + |012> + |023> + |113>").to_numpy().astype(int), [(0, 0), (0, 2), (0, 1)])
    )
    form = kronecker_form(Amplitudes(element_array(map(QQ, tensor.ravel().tolist()), tensor.shape), QQ))
    assert form.structure == ((1, 0), (0, 0), ((2,),))
    assert [f.radical().degree() for f in form.invariant_factors] == [1]


@pytest.mark.parametrize("shape", [(2, 2), (2, 3), (3, 3), (3, 4), (4, 4)])
def test_floats_have_the_exact_family(rng, shape):
    for form in pencil_types(*shape, every=True):
        tensor = form.tensor().transpose(rng.permutation(3))
        v, truth = State(blurred(rng, tensor)), orbit(tensor)
        o = orbit(v)
        assert (o.family(), o.dimension(), o.is_exact()) == (truth.family(), truth.dimension(), False)
        assert np.allclose(v.transform(o.matrices()).to_numpy(), truth.normal_form().to_numpy(), atol=1e-9)
        assert_near(v, tensor, 1e-11)
        assert_near(blurred(rng, tensor, 1e-7), blurred(rng, tensor, 1e-7), 1e-5, tol=1e-6)


def test_sparse_floats_with_exact_zeros(rng):
    for _ in range(40):
        tensor = rng.choice([1, -1, 2], (2, 4, 4)) * (rng.random((2, 4, 4)) < 0.25)
        for array in (tensor * 1.0, scrambled(rng, tensor) * (0.3 + 0.11j)):
            assert orbit(array, tol=1e-12).family() == orbit(tensor).family()


@pytest.mark.parametrize("dims", [(2, 10, 10), (2, 8, 9)])
def test_large_floating_pencils(rng, dims):
    tensor = rng.normal(size=dims)
    assert_near(tensor, blurred(rng, tensor), 1e-11)
    assert equivalence(tensor, rng.normal(size=dims)).verdict() is (dims[1] != dims[2])


@pytest.mark.parametrize("size", [1e-2, 1e-5, 1e-8, 1e-10])
def test_ghz_is_never_w(rng, size):
    near = acted(W.to_numpy() + size * State("|111>").to_numpy(), [unitary(rng, 2) for _ in range(3)])
    if size > 1e-4:
        assert equivalence(near, W).verdict() is False and equivalence(near, GHZ).verdict() is True
    else:
        with pytest.warns(ToleranceWarning, match="gives a no, but tol=0.0001 gives a yes"):
            assert equivalence(near, W).verdict() is False
        with pytest.warns(ToleranceWarning, match="GHZ.*W"):
            assert "GHZ" in orbit(near).family()
    assert equivalence(W + QQ(size) * State("|111>"), W).verdict() is False


def test_the_tolerance_decides_between_near_cross_ratios(rng):
    v, w = (blurred(rng, diagonal(0, 1, 2, value).to_numpy()) for value in (5, 5 + QQ(10) ** -6))
    assert equivalence(v, w, tol=1e-12).verdict() is False
    assert_near(v, w, 1e-6, tol=1e-5)
    with pytest.warns(ToleranceWarning):
        equivalence(v, w)


@pytest.mark.parametrize("dims", [(2, 3, 3), (2, 3, 4), (2, 4, 5)])
def test_small_matrices_between_rational_pencils(dims):
    rng = np.random.default_rng(0)
    first = rng.integers(-4, 5, dims)
    second = acted(first, [np.eye(2, dtype=int), *(invertible(rng, d) for d in dims[1:])])
    v, w = (Amplitudes(x, QQ).like(x) for x in (first, second))
    P, R = _small_pencil_matrices(v, w)
    assert all(P * matrix(QQ, x) * R.T == matrix(QQ, y) for x, y in zip(first.tolist(), second.tolist(), strict=True))
    assert P.det() and R.det() and P.height() < 100
