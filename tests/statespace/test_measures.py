"""Factors, Schmidt coefficients, entropies, uniformity and the three-tangle, against Qiskit and their definitions."""

import functools
import itertools

import numpy as np
import pytest
from qiskit.quantum_info import concurrence, entropy, partial_trace
from sage.all import GF, QQ, CyclotomicField, graphs
from support import acted, unitary

from sage_entangle import InputError, State, ToleranceWarning, states, three_tangle


def random_state(rng, dims):
    return rng.normal(size=dims) + 1j * rng.normal(size=dims)


def multiplied_out(factors):
    parties = [j for J, _ in factors for j in J]
    product = functools.reduce(State.tensor_product, (w for _, w in factors))
    return product.permute(np.argsort(parties) + 1)


@pytest.mark.parametrize("field", [QQ, GF(3), CyclotomicField(3), QQ["t"].fraction_field()], ids=str)
def test_factors_are_the_finest_across_all_cuts(field):
    rng = np.random.default_rng(0)
    for _ in range(6):
        parts = [rng.choice([0, 0, 1, -1, 2], dims) for dims in ((2, 2, 2), (3,), (2, 3))]
        if all(part.any() for part in parts):
            tensor = functools.reduce(np.multiply.outer, parts).transpose(rng.permutation(6))
            v = State([field.gen() / 2 * int(x) for x in tensor.flat], tensor.shape, field)
            v = v.transform([[[1, field.gen()], [0, 1]] if d == 2 else None for d in v.dims()])
            cuts = [set(J) for k in (1, 2, 3) for J in itertools.combinations(range(1, 7), k) if v.rank(J) == 1]
            blocks = {tuple(k for k in range(1, 7) if all((j in J) == (k in J) for J in cuts)) for j in range(1, 7)}
            assert [J for J, _ in v.factor()] == sorted(blocks) and multiplied_out(v.factor()) == v


@pytest.mark.parametrize("dtype", ["complex128", "complex64"])
def test_factors_of_floats(dtype):
    rng = np.random.default_rng(0)
    parts = [states.W(3).to_numpy(), random_state(rng, (2,)), states.cluster(8).to_numpy(), np.eye(2)]
    tensor = functools.reduce(np.multiply.outer, parts).transpose([12, *range(12), 13])
    v = State((3e7 * acted(tensor, [unitary(rng, 2) for _ in range(14)])).astype(dtype))
    assert [J for J, _ in v.factor()] == [(1, 14), (2, 3, 4), (5,), tuple(range(6, 14))]
    assert np.allclose(
        multiplied_out(v.factor()).to_numpy(), v.to_numpy(), rtol=1e-4, atol=1e3 * (dtype == "complex64") + 1e-4
    )


def test_weak_entanglement_among_many_factors():
    v = State(functools.reduce(np.multiply.outer, [np.diag([1, 1e-3]), *[np.ones(2)] * 12]))
    assert [J for J, _ in v.factor(tol=1e-4)][:2] == [(1, 2), (3,)] and len(v.factor(tol=1e-2)) == 14
    with pytest.warns(ToleranceWarning, match="1,2.*1 | 2"):
        v.factor(tol=5e-4)


def test_entropies_and_coefficients_against_qiskit():
    v = State(random_state(np.random.default_rng(0), (2, 3, 2, 2)))
    for J in ([1], [2, 4], [1, 2, 3]):
        rho = partial_trace(v.to_qiskit(), [j - 1 for j in range(1, 5) if j not in J])
        coefficients = v.schmidt_coefficients(J)
        assert v.entropy(J) == pytest.approx(entropy(rho))
        assert np.square(coefficients) == pytest.approx(np.linalg.eigvalsh(rho.data)[::-1][: len(coefficients)])
        assert len(coefficients) == v.rank(J)


def test_an_exact_state_keeps_its_smallest_coefficient():
    v = State("|00> + i/10^40|11>").transform([[[QQ((3, 5)), QQ((4, 5))], [QQ((-4, 5)), QQ((3, 5))]]] * 2)
    assert v.schmidt_coefficients([1]) == pytest.approx((1, 1e-40), rel=1e-12, abs=0)


def test_uniformity_of_graph_states_is_read_from_cut_ranks():
    for graph in (graphs.CycleGraph(5), graphs.WheelGraph(6), graphs.PathGraph(6), graphs.CycleGraph(7)):
        adjacency, n = graph.adjacency_matrix().change_ring(GF(2)), graph.order()
        cuts = (list(J) for k in range(1, n) for J in itertools.combinations(range(n), k))
        expected = next(len(J) for J in cuts if adjacency[J, [k for k in range(n) if k not in J]].rank() < len(J)) - 1
        v = states.graph_state(graph)
        rotated = acted(v.to_numpy(), [unitary(np.random.default_rng(k), 2) for k in range(n)])
        phased = v.transform([[["exp(2*pi*i/3)", 0], [0, "i"]], *[None] * (n - 1)])
        assert v.uniformity() == State(rotated).uniformity() == phased.uniformity() == expected


def test_uniformity_is_exact_or_warns():
    assert State("|00> + (1 + 1/10^30)|11>").uniformity() == 0 and State("2^(1/3)|00> + (-2)^(1/3)|11>").uniformity() == 1
    with pytest.warns(ToleranceWarning, match="maximally mixed"):
        assert State([1, 0, 0, 1 + 3e-6 / 7]).uniformity() == 0
    assert State([1, 0, 0, 1 + 3e-6 / 7]).uniformity(tol=1e-5) == 1


def test_the_three_tangle_is_the_residual_of_the_concurrences():
    v = State(random_state(np.random.default_rng(0), (2, 2, 2)))
    pairs = sum(concurrence(partial_trace(v.to_qiskit(), [k])) ** 2 for k in (1, 2))
    assert three_tangle(v) == pytest.approx(4 * np.prod(np.square(v.schmidt_coefficients([1]))) - pairs, abs=1e-6)
    assert three_tangle("(|000> + i|111>)/sqrt(7)") == 1


@pytest.mark.parametrize(
    ("text", "cause"), [("0 in 2x2x2", "zero state"), ("t|000>", "definite"), ("|000> over GF(3)", "definite")]
)
def test_refusals(text, cause):
    v = State(text)
    for measure in (lambda: v.entropy([1]), lambda: v.schmidt_coefficients([1]), v.uniformity):
        with pytest.raises(InputError, match=cause):
            measure()


@pytest.mark.parametrize(("text", "cause"), [("0 in 2x2x2", "zero state"), ("|000> over GF(3)", "not complex numbers")])
def test_refusals_of_the_tangle(text, cause):
    with pytest.raises(InputError, match=cause):
        three_tangle(text)
