"""Numerical ranks and their margins."""

import warnings

import numpy as np
import pytest
from sage.all import CC, CDF, RDF, RR, RealField, vector
from support import FOUR_QUBIT_TENSORS, FOUR_QUBIT_VECTORS, acted, unitary

from sage_entangle import InputError, State, ToleranceError, ToleranceWarning, classify, m_set, states
from sage_entangle.nullities.numerical import doubtful_range, tolerance_limits

PRODUCT = np.kron([np.cos(0.3), np.sin(0.3)], [np.cos(0.7), np.sin(0.7)])


@pytest.mark.parametrize(
    ("dtype", "scale"), [("complex128", 1), ("complex64", 1), ("complex128", 1e-200), ("complex128", 1e200)]
)
def test_four_qubit_classes_survive_local_unitaries(dtype, scale):
    rng = np.random.default_rng(0)
    for index, tensor in enumerate(FOUR_QUBIT_TENSORS):
        for _ in range(3):
            C = classify(acted(tensor.astype(dtype), [unitary(rng, 2).astype(dtype) for _ in range(4)]) * scale)
            assert C.index() == index and not C.is_exact()


def test_three_party_classes_survive_local_unitaries():
    rng = np.random.default_rng(0)
    for m, v in m_set(3, 3, 4).items():
        tensor = np.pad(v.to_numpy(), (0, 2))
        C = classify(acted(tensor, [unitary(rng, d) for d in tensor.shape]))
        assert (C.local_ranks(), C.m_value()) == ((3, 3, 4), m)


@pytest.mark.parametrize(
    "convert",
    [list, np.float32, np.complex64, lambda a: list(np.float32(a)), lambda a: str(a.tolist())]
    + [lambda a, ring=ring: vector(ring, a.tolist()) for ring in (RR, CC, RDF, CDF, RealField(20), RealField(64))],
)
def test_precision_sets_the_tolerance(convert):
    C = classify(convert(PRODUCT))
    assert C.name() == "product"
    assert C.margin().dropped < C.margin().tol < C.margin().kept
    assert "numerical" in repr(C) and "largest dropped" in repr(C)


def test_precision_that_is_not_used_is_reported():
    fine = vector(RealField(200), [1, 0, 0, "1e-40"])
    for read in (classify, lambda data: State(data).invariants()):
        with pytest.warns(ToleranceWarning, match="200 bits.*tol="):
            read(fine)
    assert "product" in repr(classify(fine, tol=1e-12))


def test_the_margin_is_the_singular_values():
    margin = classify([3.0, 0, 0, 4.0]).margin()
    assert (margin.kept, margin.dropped) == (pytest.approx(0.6), 0)
    assert classify([1, 0, 0, 1e-6], tol=1e-3).margin().dropped == pytest.approx(1e-6)


@pytest.mark.parametrize(
    "data",
    [
        PRODUCT.round(4),
        np.float32(PRODUCT.round(4)),
        PRODUCT.round(4) / np.linalg.norm(PRODUCT.round(4)),
        "[0.7307, 0.6154, 0.2260, 0.1904]",
    ],
)
def test_rounded_product(data):
    assert classify(data, tol=1e-3).name() == "product"
    with pytest.warns(ToleranceWarning, match=r"Schmidt rank 2.*tol=.*product"):
        classify(data)
    with pytest.warns(ToleranceWarning):
        State(data).invariants()


def turned_states(seed):
    rng = np.random.default_rng(seed)
    for index, tensor in enumerate(FOUR_QUBIT_TENSORS[1:], 1):
        yield index, acted(tensor / np.linalg.norm(tensor), [unitary(rng, 2) for _ in range(4)]).ravel()


def printed(form, scale=1):
    return lambda a: np.array([complex(format(scale * z, form)) for z in a])


FINE = [printed(".6f"), printed(".8f"), printed(".12f"), printed(".6g"), printed(".6g", 1e-7), printed(".10g", 7e3)]
FINE += [
    lambda a: a.astype("complex64").astype(complex),
    lambda a: np.array([complex(str(z)) for z in a.astype("complex64")]),
]
COARSE = [printed(".2f"), printed(".3f"), printed(".5f"), printed(".2g"), printed(".3g", 1e-7), printed(".5g")]
COARSE += [
    lambda a: a.round(3) / np.linalg.norm(a.round(3)),
    lambda a: a.view(float).astype("float16").astype(float).view(complex),
]


@pytest.mark.parametrize("kind", range(len(FINE)))
def test_fine_rounding_keeps_the_class(kind):
    for index, state in turned_states(kind):
        assert classify(FINE[kind](state)).index() == index


def test_rounding_that_arithmetic_hides():
    _, state = list(turned_states(0))[40]
    assert classify(f"{printed('.6f')(state).tolist()}/sqrt(3)").index() == 41
    with pytest.warns(ToleranceWarning):
        classify(f"{state.round(3).tolist()}/sqrt(3)")


def test_small_typed_terms_stay():
    for text in ("|00> + 0.001|11>", "0.9999|00> + 0.0141|11>", "|00> + 0.1|11>"):
        assert classify(text).name() == "Bell pair"
    for data in ("0.707107|00> + 0.000001|11>", "|00> + 0.0000123456|11>", [1, 1, 1, 1.000001], [1, 0, 0, 2.0**-20]):
        with pytest.warns(ToleranceWarning):
            assert classify(data).name() == "Bell pair"


def test_a_batch_singles_out_every_rounded_row():
    exact = np.array([state for _, state in turned_states(0)][::8])
    assert doubtful_range(exact, CDF, None)[2].max() < 1e-3
    for rounded in (*FINE, *COARSE):
        rows = np.array(list(map(rounded, exact)))
        for row, ceiling in zip(rows, doubtful_range(rows, CDF, None)[2], strict=True):
            assert ceiling >= tolerance_limits(State(row)._tensor).ceiling


@pytest.mark.parametrize("kind", range(len(COARSE)))
def test_rounding_never_changes_a_class_silently(kind):
    for index, state in turned_states(kind):
        data = COARSE[kind](state)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                assert classify(data).index() == index or caught
            except ToleranceError as error:
                assert "tol=" in str(error)


def test_noise_near_the_tolerance_gives_no_new_class():
    rng, refused = np.random.default_rng(0), 0
    for tensor in FOUR_QUBIT_TENSORS[1:]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ToleranceWarning)
            try:
                assert classify(tensor + 1e-3 * rng.normal(size=tensor.shape), tol=1e-3).invariants() in FOUR_QUBIT_VECTORS
            except ToleranceError:
                refused += 1
    assert refused > 10


def test_exact_data_ignores_the_tolerance():
    assert classify("|00> + 1/10^30|11>", tol=0.1).name() == "Bell pair"


@pytest.mark.parametrize("tol", [0, -1, 1, float("nan"), "small", 1j])
def test_bad_tolerance(tol):
    with pytest.raises(InputError, match="tol must be"):
        classify(PRODUCT, tol=tol)


def test_floats_have_decompositions_but_no_subspaces():
    v = State(acted(states.W(3).to_numpy(), [unitary(np.random.default_rng(0), 2)] * 3))
    pairs = v.decomposition([1, 2])
    assert len(pairs) == 2
    assert np.allclose(sum(w.tensor_product(rest) for w, rest in pairs).to_numpy(), v.to_numpy())
    with pytest.raises(InputError, match="floating point"):
        v.kernel([1])


def test_density_matrices():
    psi = np.array([0, 1j, 2, 0, 3, 0, 0, 0])
    assert classify(7 * np.outer(psi, psi.conj()), density_matrix=True).name() == "W"
    assert classify("[[1,0,0,-i],[0,0,0,0],[0,0,0,0],[i,0,0,1]]", density_matrix=True).is_exact()
    assert State(np.diag([0, 1, 0, 0, 0, 0]), (2, 3), density_matrix=True, little_endian=True) == State("|10> in 2x3")
    for rho, cause in [
        (np.eye(4), "purity 0.25"),
        (np.diag([3, 1, 0, 0]), "purity 0.625"),
        (np.outer(psi, psi), "Hermitian"),
        (np.diag([1.0, -1, 0, 0]), "negative"),
        (np.ones((2, 4)), "square"),
        (np.diag([1, 1e-6, 0, 0]), "larger tol"),
    ]:
        with pytest.raises(InputError, match=cause):
            classify(rho, density_matrix=True)
    assert classify(np.diag([1, 1e-6, 0, 0]), tol=1e-3, density_matrix=True).name() == "product"
