"""Marginals, projections and named measures, against QuTiP and their definitions."""

import math

import numpy as np
import pytest
import qutip
from sage.all import AA, CDF, GF, QQ, RDF, SR, I, Infinity, RealField, n

from sage_entangle import InputError, State, states

RNG = np.random.default_rng(0)
SAMPLES = [
    State(RNG.integers(-3, 4, (2, 2, 2))),
    State(RNG.integers(-3, 4, (2, 2, 3))) + I * State(RNG.integers(-1, 2, (2, 2, 3))),
    State("sqrt(2)|0010> + exp(2*pi*i/3)|0100> + |1000> + |0001>"),
    State(RNG.normal(size=(2, 2, 3, 2)) + 1j * RNG.normal(size=(2, 2, 3, 2))),
    State(RNG.normal(size=(2, 2, 2))).n(),
]


@pytest.mark.parametrize("v", SAMPLES, ids=range(len(SAMPLES)))
def test_against_qutip(v):
    ket = v.to_qutip()
    assert np.allclose(v.marginal([1, 3]).numpy(complex), ket.ptrace([0, 2]).full())
    assert float(v.norm()) == pytest.approx(v.to_qutip(False).norm()) and float(v.normalized().norm()) == pytest.approx(1)
    assert float(v.concurrence(2, 1)) == pytest.approx(qutip.concurrence(ket.ptrace([0, 1])), abs=1e-7)
    assert float(v.negativity(3, 1)) == pytest.approx(qutip.negativity(ket.ptrace([0, 2]), 0, "eigenvalues"), abs=1e-9)
    assert float(v.negativity(2)) == pytest.approx(qutip.negativity(ket.proj(), 1, "eigenvalues"))
    weights = ket.ptrace([1]).eigenenergies()
    expected = {order: math.log2(sum(weights**order)) / (1 - order) for order in (0, 0.5, 1.001, 2)}
    for order, entropy in (expected | {1: qutip.entropy_vn(ket.ptrace([1]), 2), Infinity: -math.log2(max(weights))}).items():
        assert v.entropy(2, order) == pytest.approx(entropy)
        assert not v.base_ring().is_exact() or float(v.entropy(2, order, exact=True)) == pytest.approx(entropy)
    assert np.allclose(v.project(2, "|0> + 2i|1>").to_numpy(), np.tensordot([1, -2j], v.to_numpy(), (0, 1)))


@pytest.mark.parametrize("v", [SAMPLES[0], SAMPLES[3], State("|000> + i|011> + |100> + |101> - |110>"), states.AME(4, 3)])
def test_the_schmidt_decomposition_is_orthonormal_and_sums_to_the_state(v):
    triples = v.schmidt_decomposition([1, 2])
    coefficients = [float(c) for c, _, _ in triples]
    a, b = (np.array([x[k].to_numpy().ravel() for x in triples]) for k in (1, 2))
    assert coefficients == pytest.approx(v.schmidt_coefficients([1, 2]))
    assert all(np.allclose(x @ x.conj().T, np.eye(len(triples))) for x in (a, b))
    assert np.allclose(((a.T * coefficients) @ b).ravel(), v.to_numpy(True).ravel())
    assert not v.base_ring().is_exact() or all(x.norm() == 1 for _, *pair in triples for x in pair)


def test_exact_values():
    W = states.W(3)
    for found, expected in ((W.concurrence(1, 3), QQ(2) / 3), (states.Bell().negativity(1), QQ(1) / 2)):
        assert found == expected and found.parent() is QQ
    assert W.negativity(1, 2) == (AA(5).sqrt() - 1) / 6 and W.normalized().marginal(1).base_ring() is QQ
    assert State("|00> + 1/10^40|11>").concurrence(1, 2) == QQ(2 * 10**40) / (10**80 + 1)
    assert type(W.entropy([1])) is float and states.GHZ(3, 4).entropy(1, exact=True) == 2 and W.rank(1) == 2
    assert State("|00> + |01> + |10> + |11>").n().entropy(1, 0) == 0


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a|001> + i*b|010> + |100> + |111>", {"a": 1 + 2 * I, "b": I}),
        ("cos(t)|001> + exp(i*t)*sin(t)|010> + sqrt(1 - p)|100> + p|111>", {"t": 0.3, "p": 0.4}),
    ],
)
def test_parameters_agree_with_their_values(text, values):
    for measure in (
        lambda v: v.marginal([1, 2])[1, 2],
        lambda v: v.norm(),
        lambda v: v.concurrence(1, 2),
        lambda v: v.negativity(3),
        lambda v: v.project(3, "|0> + i|1>").concurrence(1, 2),
        lambda v: v.entropy(1, 2, exact=v.base_ring().is_exact()),
    ):
        symbolic = SR(measure(State(text))).subs({SR.symbol(name): x for name, x in values.items()})
        assert complex(symbolic) == pytest.approx(complex(measure(State(text).subs(values))))


def test_kets_of_a_projection():
    GHZ = states.GHZ(3)
    assert GHZ.project(1, "cos(t)|0> + exp(i*p)*sin(t)|1>") == State("cos(t)|00> + exp(-i*p)*sin(t)|11>")
    assert State("|001> + |102>").project([3, 1], "|21>") == State("|0>") and not State("|00>").project(1, 1)
    assert State("|HV> - |VH>").project(1, "V") == State("-|0>") and GHZ.project(2, "1") == State("|11>")
    assert states.GHZ(2, 3).project(1, State("|1>")) == State("|1>", dims=[3])
    assert State("cos(t)|00> + |11>").normalized().norm().subs(t=1).n() == pytest.approx(1)


def test_the_floating_point_version():
    assert n(states.W(3)).base_ring() is RDF and State("|00> + i|11>").n().base_ring() is CDF
    v = State("|HH> + sqrt(2)|VV>").n(200)
    assert v[1, 1] == RealField(200)(2).sqrt() and v.levels()[0] == ("H", "V")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: states.GHZ(3, 3).concurrence(1, 2), "two qubits"),
        (lambda: states.Bell().concurrence(1, 1), "twice"),
        (lambda: states.W(3).negativity([1, 2], 2), "both sides"),
        (lambda: states.W(3).entropy(1, -1), "order"),
        (lambda: states.W(3).project(1, 2), "level"),
        (lambda: states.W(3).project(1, "|0> + a|1>"), "complex"),
        (lambda: states.W(3).change_ring(GF(3)).marginal(1), "norm"),
        (lambda: (0 * states.W(3)).normalized(), "zero"),
        (lambda: State("|00> + a|11>").schmidt_decomposition(1), "subs"),
        (lambda: State("|00> + a|11>").n(), "subs"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
