"""``State.stabilizer_algebra`` against its definition, the printed classes and known groups."""

import numpy as np
import pytest
from sage.all import GF, matrix
from support import FOUR_QUBIT_TENSORS, FOUR_QUBIT_VECTORS, acted, unitary

from sage_entangle import LimitError, State, ToleranceWarning, m_set, states


def action(v, element):
    n = len(element)
    terms = [v.transform([X if j == k else None for j in range(n)], check=False) for k, X in enumerate(element)]
    return sum(terms[1:], terms[0])


def rows(basis):
    return matrix([[x for X in element for x in X.list()] for element in basis])


@pytest.mark.parametrize(
    "v, dimension",
    [
        (states.GHZ(7), 12),  # a torus
        (states.antisymmetric(3), 10),  # sl(3) and two scalars
        (states.matrix_multiplication(2), 11),  # three times sl(2), and two scalars
        (states.AME(5), 4),  # scalars only
        (states.HiguchiSudbery(), 6),  # a singlet: sl(2) and three scalars
        (State("|00> + |11>", (2, 3)), 7),
        (State("a|000> + |111>"), 4),
        (State("|001> + |010> + |100>", base_ring=GF(7)), 5),
        (State([0, 0, 0, 0]), 8),
        (State([1, 2, 3], (3,)), 6),
    ],
)
def test_a_basis_of_the_tuples_that_annihilate(v, dimension):
    basis = v.stabilizer_algebra()
    assert len(basis) == rows(basis).rank() == dimension
    assert not any(action(v, element) for element in basis)


def test_the_dimension_is_what_the_paper_counts():
    for tensor, invariants in zip(FOUR_QUBIT_TENSORS, FOUR_QUBIT_VECTORS, strict=True):
        assert len(State(tensor).stabilizer_algebra()) == invariants[-1]  # the group and the space both have dimension 16
    assert sorted(len(v.stabilizer_algebra()) for v in (states.GHZ(3), states.W(3))) == list(m_set(2, 2, 2))


def test_floats_get_an_orthonormal_basis():
    rng = np.random.default_rng(0)
    for exact in (states.W(5), states.matrix_multiplication(2), State([1, 2, 3], (3,))):
        v = State(acted(exact.to_numpy(), [unitary(rng, d) for d in exact.dims()]).ravel(), exact.dims())
        basis = v.stabilizer_algebra()
        vectors = rows(basis).numpy()
        assert np.allclose(vectors @ vectors.conj().T, np.eye(len(exact.stabilizer_algebra())))
        assert all(np.allclose(action(v, element).to_numpy(), 0) for element in basis)
    assert len(State([0.0, 0, 0, 0]).stabilizer_algebra()) == 8
    assert len(State([1.0, 0, 0, 1.0]).stabilizer_algebra()) == 4


def test_the_tolerance_decides_and_warns():
    nearly_w = State([0, 1.0, 1.0, 0, 1.0, 0, 0, 1e-7])
    assert [len(nearly_w.stabilizer_algebra(tol)) for tol in (1e-4, 1e-11)] == [5, 4]
    with pytest.warns(ToleranceWarning):
        nearly_w.stabilizer_algebra()


def test_a_huge_system_is_refused():
    with pytest.raises(LimitError):
        State({(0, 0): 1}, (200, 200)).stabilizer_algebra()
