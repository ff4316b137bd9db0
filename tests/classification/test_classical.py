"""Polynomial invariants. doctests/ proves the identities; paper.verify() compares with the printed formulas."""

import numpy as np
import pytest
from sage.all import GF, QQ, SR, ZZ, PolynomialRing, Zmod, cos, sin, var, vector
from support import acted, invertible, unitary

from sage_entangle import InputError, State, classical_invariants, hyperdeterminant, states, three_qubit_covariants


@pytest.mark.parametrize("ring", [Zmod(6), Zmod(256), GF(2), GF(9), SR, ZZ["x"]], ids=str)
@pytest.mark.parametrize("size", [8, 16])
def test_any_commutative_ring(ring, size):
    for entries in np.random.default_rng(0).integers(-5, 6, (6, size)).tolist():
        assert classical_invariants(vector(ring, entries)) == tuple(map(ring, classical_invariants(entries)))
        assert hyperdeterminant(vector(ring, entries)) == ring(hyperdeterminant(entries))


def test_the_hyperdeterminant_is_primitive():
    values = [hyperdeterminant(row) for row in np.random.default_rng(0).integers(-3, 4, (40, 16)).tolist()]
    assert np.gcd.reduce(np.array(values, dtype=object)) == 1


def test_the_hyperdeterminant_vanishes_on_the_dual_variety():
    rng = np.random.default_rng(0)
    tensor = rng.integers(1, 9, (2, 2, 2, 2))
    assert hyperdeterminant(tensor) != 0
    tensor.ravel()[[0, 1, 2, 4, 8]] = 0  # now the form is singular at |0000>
    assert hyperdeterminant(acted(tensor, [invertible(rng, 2) for _ in range(4)])) == 0


def test_the_hyperdeterminant_is_a_relative_invariant():
    rng = np.random.default_rng(1)
    v, matrices = State(rng.integers(-5, 6, 16)), [invertible(rng, 2) for _ in range(4)]
    factor = np.prod([round(np.linalg.det(g)) ** 12 for g in matrices], dtype=object)
    assert (
        hyperdeterminant(v.transform(matrices))
        == factor * hyperdeterminant(v)
        == factor * hyperdeterminant(v.permute([3, 1, 4, 2]))
    )


def test_known_values():
    v = State("(|0001> + |0010> + |0100> + |1000> + sqrt(2)|1111>)/sqrt(6)")
    assert abs(QQ(hyperdeterminant(v))) == QQ((1, 2**8 * 3**9))
    rotated = acted(v.to_numpy(), [unitary(np.random.default_rng(k), 2) for k in range(4)])
    assert float(abs(hyperdeterminant(rotated))) == pytest.approx(1 / (2**8 * 3**9), rel=1e-8)
    a, b, c, d = PolynomialRing(QQ, "a, b, c, d").gens()
    vandermonde = np.prod([(x**2 - y**2) ** 2 for x, y in ((a, b), (a, c), (a, d), (b, c), (b, d), (c, d))])
    assert hyperdeterminant(states.Verstraete("G_abcd")) == vandermonde / 256


def test_related_symbols_are_fine_in_a_polynomial():
    t = var("t")
    assert classical_invariants([cos(t), 0, 0, 0, 0, 0, 0, sin(t)])[3] == (cos(t) * sin(t)) ** 2


def test_covariants_vanish_in_every_basis_or_in_none():
    rng = np.random.default_rng(0)
    for v in (State("|000>"), State("|000> + |011>"), states.W(3), states.GHZ(3)):
        moved = v.transform([invertible(rng, 2) for _ in range(3)])
        assert list(map(bool, three_qubit_covariants(moved))) == list(map(bool, three_qubit_covariants(v)))


def test_other_formats_are_refused():
    with pytest.raises(InputError, match="3 or 4 qubits"):
        classical_invariants("|002>")
