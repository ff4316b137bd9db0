"""Counts of whole state spaces."""

import itertools
from collections import Counter

import numpy as np
import pytest
from sage.all import GF, QQ, I
from support import FOUR_QUBIT_VECTORS, QUBITS

from sage_entangle import InputError, LimitError, State, batch_invariants, census, classify


@pytest.mark.parametrize(
    ("dims", "coefficients", "field"),
    [
        ((2, 2, 2), [0, 1, -1], QQ),
        ((2, 2, 2), [1, 2, 5], QQ),
        ((2, 2, 3), [1, -1], QQ),
        ((3, 2), range(5), GF(5)),
        ((2, 2, 2), [1, 2, 4], GF(7)),
        ((2, 3, 2), [0, 1], GF(2)),
        ((1, 12), [0, 1], QQ),
        ((2, 2), [7], QQ),
    ],
)
@pytest.mark.slow
def test_against_every_state(backend, dims, coefficients, field):
    every = np.array(list(itertools.product(coefficients, repeat=int(np.prod(dims))))).reshape(-1, *dims)
    counts = census(dims, coefficients, field)
    assert counts == Counter(map(tuple, batch_invariants(every, field).tolist()))
    assert [classify(C._member()) for C in counts.classes()] == list(counts.classes())


@pytest.mark.parametrize(("coefficients", "field"), [([0, 1, I, -1, -I], QQ), (GF(4), GF(4)), ([0, QQ((1, 3)), 10**30], QQ)])
def test_coefficients_outside_the_kernel(coefficients, field):
    every = (
        State(list(word), base_ring=field if field is not QQ else None) for word in itertools.product(coefficients, repeat=4)
    )
    assert census((2, 2), coefficients, field) == Counter(v.invariants() for v in every)


def test_four_qubits():
    binary = census(QUBITS, {0, 1})
    every = np.array(list(itertools.product((0, 1), repeat=16))).reshape(-1, *QUBITS)
    assert len(binary) == 78 and binary == Counter(map(tuple, batch_invariants(every).tolist()))
    signs = census(QUBITS, [0, 1, -1])
    assert (sum(signs.values()), signs[FOUR_QUBIT_VECTORS[82]]) == (43_046_721, 12_605_952)
    assert set(signs) == set(FOUR_QUBIT_VECTORS) - {FOUR_QUBIT_VECTORS[33]}
    over_two = census(QUBITS, base_ring=GF(2))
    assert (len(over_two), len(set(over_two) & set(FOUR_QUBIT_VECTORS))) == (83, 43)


@pytest.mark.parametrize(("dims", "q"), [(QUBITS, 3), ((3, 3, 3), 2)])
def test_finite_fields_against_formulas(dims, q):
    counts = census(dims, base_ring=GF(q))
    by_ranks = Counter()
    for C in counts.classes():
        by_ranks[C.local_ranks()] += counts[C.invariants()]
    assert by_ranks[(1,) * len(dims)] == (q - 1) * np.prod([(q**d - 1) // (q - 1) for d in dims])
    independent_slices = np.prod([q ** (np.prod(dims) // dims[0]) - q**k for k in range(dims[0])])
    assert sum(n for ranks, n in by_ranks.items() if ranks[0] == dims[0]) == independent_slices


def test_refusals():
    with pytest.raises(LimitError, match=r"3\^32 = 1,853,020,188,851,841 states"):
        census((2,) * 5, [0, 1, -1])
    with pytest.raises(LimitError, match="states"):
        census((2, 2), base_ring=GF(2**61 - 1))
    for coefficients, cause in [(None, "needs coefficients"), ([], "no coefficients"), ([0, 0.5], "exact"), (QQ, "finite")]:
        with pytest.raises(InputError, match=cause):
            census((2, 2), coefficients)
