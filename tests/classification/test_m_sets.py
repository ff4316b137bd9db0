"""The sets M, and the search."""

import itertools

import pytest
from sage.all import GF, QQ, CyclotomicField, Unknown
from support import FOUR_QUBIT_VECTORS, PRINTED, QUBITS, nullity_by_definition

from sage_entangle import State, census, classify, m_set, search_classes
from sage_entangle.classification.m_values import pencil_types, solved_m_witnesses, stored_m_witnesses


def ranks_and_m(v):
    C = classify(v)
    return C.local_ranks(), C.m_value()


def test_table_two():
    assert len(PRINTED["M"]) == 47
    for row in PRINTED["M"]:
        k1, k2, k3 = row["k"]
        assert list(m_set(k1, k2, k3)) == sorted(stored_m_witnesses()[k1, k2, k3]) == row["values"]
        assert m_set(k1, k2, k3).is_complete() is (True if k1 <= 2 or k1 * k2 - k3 <= 2 else Unknown)


@pytest.mark.parametrize("ranks", stored_m_witnesses(), ids=str)
def test_every_stored_witness(ranks):
    for m, build in stored_m_witnesses()[ranks].items():
        assert ranks_and_m(State(build(), ranks)) == (ranks, m)


def test_beyond_the_paper():
    assert set(m_set(4, 4, 4)) >= {*range(2, 15), 17}
    assert set(m_set(3, 5, 5)) >= {*range(2, 19), 20}
    assert set(m_set(4, 4, 5)) >= set(range(2, 19))
    assert {(5, 5, 5), *((3, 5, k) for k in range(5, 16)), *((4, 4, k) for k in range(4, 17))} <= set(stored_m_witnesses())
    assert list(m_set(2, 7, 7)) == [*range(8, 26), *range(27, 33), 39, 40]


def test_the_stabiliser_formula_on_every_canonical_form():
    for m in range(2, 7):
        for n in range(m, 2 * m + 1):
            every = list(pencil_types(m, n, every=True))
            assert [ranks_and_m(p.tensor()) for p in every] == [((2, m, n), p.stabiliser_dimension()) for p in every]


def test_the_short_enumeration_loses_no_value():
    for m in range(2, 13):
        for n in range(m, 2 * m + 1):
            assert set(m_set(2, m, n)) == {p.stabiliser_dimension() for p in pencil_types(m, n, every=True)}
    for m, v in itertools.islice(m_set(2, 12, 13).items(), 0, None, 20):
        assert ranks_and_m(v) == ((2, 12, 13), m)


@pytest.mark.parametrize("ranks", [(3, 3, 7), (3, 6, 16), (4, 5, 18), (5, 6, 29), (5, 5, 25)], ids=str)
def test_castling(ranks):
    assert solved_m_witnesses(ranks)
    for m, build in solved_m_witnesses(ranks).items():
        assert ranks_and_m(build()) == (ranks, m)


def test_symmetry_and_empty_sets():
    for ranks in itertools.chain(itertools.permutations((2, 3, 4)), itertools.permutations((3, 4, 5))):
        assert list(m_set(*ranks)) == list(m_set(*sorted(ranks)))
        assert [ranks_and_m(v) for v in m_set(*ranks).values()] == [(ranks, m) for m in m_set(*ranks)]
    for ranks in ((1, 2, 3), (10, 3, 3), (0, 2, 2)):
        assert len(m_set(*ranks)) == 0 and m_set(*ranks).is_complete() is True


def test_witnesses_by_the_definition():
    for m, v in m_set(3, 3, 3).items():
        assert nullity_by_definition(v.amplitudes(), v.dims(), [(1, 2), (1, 3), (2, 3)], QQ) == m


def test_the_search_starts_from_nothing():
    found = m_set(3, 4, 4, fresh=True, seed=5)
    assert list(found) == [*range(2, 13), 14] and found.is_complete() is Unknown
    assert len(m_set(3, 4, 4, fresh=True, budget=8)) < len(found) == len(m_set(3, 4, 4, budget=8))


def test_the_search_finds_the_83_classes():
    found = search_classes(QUBITS, budget=30_000)
    assert [C.invariants() for C in found] == FOUR_QUBIT_VECTORS
    assert len(found.permutation_sets()) == 27 and found.is_complete() is Unknown


@pytest.mark.parametrize(
    ("dims", "field", "coefficients"),
    [(QUBITS, GF(2), None), (QUBITS, QQ, [0, 1]), ((2, 2, 2), GF(4), None), ((2, 2, 2), QQ, [1, -1])],
)
def test_the_search_finds_what_the_census_counts(dims, field, coefficients):
    found = search_classes(dims, field, budget=500 if field is GF(4) else 30_000, coefficients=coefficients)
    assert found == census(dims, coefficients, field).classes()


def test_the_search_over_a_number_field():
    assert len(search_classes((2, 2, 2), CyclotomicField(3), budget=400)) == 7
