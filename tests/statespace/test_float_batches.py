"""The compiled singular values against LAPACK's, and batches of floats against ``classify``."""

import math
import tracemalloc
import warnings

import numpy as np
import pytest
from sage.all import GF, RR
from support import FOUR_QUBIT_TENSORS, FOUR_QUBIT_VECTORS, QUBITS, acted, scrambled, unitary

from sage_entangle import InputError, State, ToleranceError, ToleranceWarning, batch_invariants, classify, states
from sage_entangle.native import floating
from sage_entangle.nullities.families import plan_for_option
from sage_entangle.nullities.spectra import FlatteningSpectra


def rotated(rng, tensor):
    return acted(tensor, [unitary(rng, d) for d in tensor.shape])


def noise(rng, shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / math.sqrt(2 * math.prod(shape))


def one_by_one(batch, **options):
    """What ``classify`` gives each row, None where it refuses; and the rows where it warns or refuses."""
    found, doubtful = [], []
    for k, row in enumerate(batch):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                found.append(list(classify(row, **options).invariants()))
            except ToleranceError:
                found.append(None)
        doubtful += [k] * (found[-1] is None or any(w.category is ToleranceWarning for w in caught))
    return found, doubtful


def check_agreement(batch, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = batch_invariants(batch, **options).tolist()
    expected, doubtful = one_by_one(batch, **options)
    assert [row if wanted else None for row, wanted in zip(found, expected, strict=True)] == expected
    assert [w.message.rows for w in caught if w.category is ToleranceWarning] == [doubtful] * bool(doubtful)
    return doubtful


@pytest.mark.parametrize(
    "dims, families",
    [((2, 2), None), ((8, 8), None), ((3, 1, 2), "all"), ((2, 2, 16), None), ((4, 4, 4), None), (QUBITS, None),
     ((2, 3, 2, 2), [[[1], [2]], [[1, 2], [2, 3]], [[4]]]), ((2,) * 6, [[[1, 2, 3], [3, 4, 5], [1, 5, 6]]])],
    ids=str,
)  # fmt: skip
def test_the_kernel_has_lapacks_ranks_and_margins(lanes, dims, families, monkeypatch):
    rng, plan, batch = np.random.default_rng(0), plan_for_option(dims, families), []
    for k in range(21):
        tensor = np.zeros(dims)
        tensor.flat[rng.integers(0, tensor.size, k // 2)] = 10.0 ** rng.integers(-3, 1, k // 2)
        batch.append(tensor if k % 3 == 0 else rotated(rng, tensor) + rng.choice([0, 1e-9, 1]) * noise(rng, dims))
    for rows in (np.array(batch), np.array(batch).real):
        rows = floating.unit_rows(np.ascontiguousarray(rows).reshape(len(rows), -1))
        for tol in (2e-13, 3e-8, 0.3):
            nullities, margins = floating.measure_in_kernel(plan, rows, tol)
            with monkeypatch.context() as patch:
                patch.setattr("sage_entangle.nullities.spectra.float_kernel_applies", lambda *_: False)
                expected = [FlatteningSpectra(row.reshape(dims)).measure(plan, tol) for row in rows]
            assert list(map(tuple, nullities.tolist())) == [x.nullities for x in expected]
            assert np.allclose(margins, [x.margin[1:] for x in expected], 1e-6 if tol < 1e-8 else 1e-9, 4e-15)


def test_all_classes_of_four_qubits(backend):
    rng = np.random.default_rng(0)
    scales = 10.0 ** rng.choice([-300, -150, 0, 150, 300], 83)
    batch = np.array([scale * rotated(rng, t) for scale, t in zip(scales, FOUR_QUBIT_TENSORS, strict=True)])
    assert list(map(tuple, batch_invariants(batch).tolist())) == FOUR_QUBIT_VECTORS
    assert list(map(tuple, batch_invariants(np.array(FOUR_QUBIT_TENSORS, float)).tolist())) == FOUR_QUBIT_VECTORS


@pytest.mark.parametrize("tol", [None, 1e-16, 1e-8, 1e-3])
def test_noisy_rows_agree_with_classify(backend, tol):
    rng = np.random.default_rng(0)
    tensors = FOUR_QUBIT_TENSORS[:: 1 if backend == "compiled" else 3]
    sizes = rng.permutation(np.geomspace(1e-15, 1e-1, len(tensors)))
    batch = np.array([rotated(rng, t) + size * noise(rng, QUBITS) for t, size in zip(tensors, sizes, strict=True)])
    assert check_agreement(batch, tol=tol)


def test_rounded_and_badly_conditioned_rows_agree_with_classify():
    rng = np.random.default_rng(0)
    units = np.array([rotated(rng, t) / np.linalg.norm(t) for t in FOUR_QUBIT_TENSORS[1::2]])
    assert check_agreement(np.array([row.round(2 + k % 12) for k, row in enumerate(units)]))
    for batch in (units.astype(np.complex64), units.real.astype(np.float16), units.astype(np.complex64).astype(complex)):
        check_agreement(batch)
    check_agreement(np.array([scrambled(rng, t) / 7 for t in FOUR_QUBIT_TENSORS]), tol=1e-4)
    check_agreement(list(units.astype(np.complex64)[:9]), families="all")


def test_the_warning_names_the_rows():
    batch = np.random.default_rng(0).normal(size=(9000, 2, 2))
    batch[[5, 8191]] = [[1, 0], [0, 1e-7]]
    with pytest.warns(ToleranceWarning, match="doubtful in rows 5, 8191:") as caught:
        assert not batch_invariants(batch, tol=5e-8).any()
    assert caught[0].filename == __file__
    with pytest.warns(ToleranceWarning, match="18, 19 and 5 more") as caught:
        batch_invariants(batch[[5] * 25])
    assert caught[0].message.rows == list(range(25))


def test_ranks_of_no_class_are_named_even_with_a_wide_margin():
    """The singular values are near 1, 1e-2 and 1e-4, which are kept, and their product, which is not."""
    batch = np.ones((2, *QUBITS))
    batch[1] = State("1e-4|0000> + |0110> + 1e-2|1111>").to_numpy()
    with pytest.raises(ToleranceError):
        classify(batch[1], tol=1e-5)
    with pytest.warns(ToleranceWarning, match="^the ranks are those of no known class in row 1\\."):
        batch_invariants(batch, tol=1e-5)


def test_lists_and_other_formats():
    check_agreement([[[0.6, 0], [0, 0.8j]], [[10**20, 1], [0, 1]], [[RR(1), 2], [2, 4]], [[0.0, 0], [0, 0]]])
    check_agreement([[[1.0, 2.0], [2.0, 4.0]], [[1.0, 1j], [1j, 1.0]]])
    check_agreement(np.array([[[1, 2], [3, 6]], [[1, 2], [3, 7]]], np.longdouble) / 7, tol=1e-9)
    rng = np.random.default_rng(0)
    for v in (states.GHZ(3, 5), states.W(5)):
        assert batch_invariants([rotated(rng, v.to_numpy())] * 2).tolist() == [list(v.invariants())] * 2
    seven = rotated(rng, states.W(7).to_numpy())
    assert batch_invariants([seven], families=[[[1, 2], [2, 3]]]).tolist() == [[State(seven).nullity([[1, 2], [2, 3]])]]
    assert batch_invariants(np.zeros((0, *QUBITS))).shape == (0, 19)
    assert batch_invariants([[[1, 0], [0, 10**9]]], tol=1e-3).tolist() == [[0, 0]]


def test_threads_and_layout_change_nothing():
    rng = np.random.default_rng(0)
    batch = np.array([rotated(rng, t) for t in FOUR_QUBIT_TENSORS] * 40)
    kept = batch.copy()
    assert (
        batch_invariants(np.asfortranarray(batch).astype(">c16"), threads=3).tolist()
        == list(map(list, FOUR_QUBIT_VECTORS)) * 40
    )
    assert (batch_invariants(batch, threads=1)[:83] == FOUR_QUBIT_VECTORS).all() and (batch == kept).all()


def test_memory_is_that_of_the_output():
    batch = np.random.default_rng(0).normal(size=(40_000, *QUBITS))
    batch_invariants(batch[:1], tol=1e-10)
    tracemalloc.start()
    result = batch_invariants(batch, tol=1e-10, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * result.nbytes


def test_bad_batches(backend):
    batch = np.ones((4, 2, 2))
    for tol in (0, 1, "small"):
        with pytest.raises(InputError, match="tol must be"):
            batch_invariants(batch, tol=tol)
    with pytest.raises(InputError, match="batch of integers"):
        batch_invariants(batch, GF(2))
    with pytest.raises(InputError, match="masked"):
        batch_invariants(np.ma.masked_equal(batch, 1))
    batch[1] = np.eye(2)
    with pytest.raises(ToleranceError, match="row 1: .*drops every"):
        batch_invariants(batch, tol=0.9)
    for bad in (np.nan, np.inf):
        batch[2, 1, 0] = bad
        with pytest.raises(InputError, match="row 2: .*not finite"):
            batch_invariants(batch)
