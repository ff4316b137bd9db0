"""Floating-point states of four qubits and three qutrits, against their exact versions."""

import numpy as np
import pytest
from orbit_cases import FOUR_QUBITS, QUTRITS, THREE_QUTRITS, nurmiev, shuffled, verstraete
from sage.all import CDF
from support import QUBITS, acted, unitary

from sage_entangle import State, equivalence, orbit, states
from sage_entangle.errors import ToleranceWarning
from sage_entangle.normal_forms.graded import floats
from sage_entangle.normal_forms.graded.nilpotent import nilpotent_orbits

CASES = [verstraete(*case) for case in FOUR_QUBITS[::2]] + [nurmiev(*case[1:]) for case in THREE_QUTRITS[::3]]


@pytest.fixture
def rng():
    return np.random.default_rng(12)


def blurred(rng, v, noise=0.0):
    array = v.to_numpy() if isinstance(v, State) else v
    array = acted(array, [unitary(rng, d) * rng.uniform(0.7, 1.4, d) @ unitary(rng, d) for d in array.shape])
    errors = rng.normal(size=array.shape)
    return array / np.linalg.norm(array) + noise * errors / np.linalg.norm(errors)


@pytest.mark.parametrize("v", CASES, ids=range(len(CASES)))
def test_floats_agree_with_exact_states(rng, v):
    v = shuffled(rng, v)
    first, second = blurred(rng, v), blurred(rng, v)
    answer = equivalence(first, second, tol=1e-12)
    assert answer.verdict() is True and not answer.is_exact() and answer.residual() < 1e-11
    found, exact = orbit(first, tol=1e-12), orbit(v)
    assert (found.family(), found.permutation()) == (exact.family(), exact.permutation())
    assert (State(first).transform(found.matrices()) - found.normal_form()).vector().norm() < 1e-10
    if len(v.dims()) == 4:  # Nurmiev's parameters may be another of four sets
        sizes = [np.sort([abs(CDF(x)) for x in o.parameters()]) for o in (found, exact)]
        assert np.allclose(*(x / x.max(initial=1e-300) for x in sizes), atol=1e-10)


@pytest.mark.parametrize("dims", [QUBITS, QUTRITS])
def test_every_nilpotent_orbit_is_read_with_and_without_noise(rng, dims):
    for found in nilpotent_orbits(dims).values():
        if found.labels:
            array = found.tensor().array.astype(complex)
            for v, tol in ((array / np.linalg.norm(array), 1e-12), (blurred(rng, array, 1e-8), 1e-7)):
                reading = floats.float_jordan_decomposition(v, tol)
                assert (reading.is_nilpotent, reading.family.part, reading.doubt) == (True, found, "")


def test_exactly_representable_degenerate_states():
    for v in (states.GHZ(3, 3), nurmiev((0, 1, -1)), State("|000> - |010> + |011> + |101> + |102> + |110> - |121> + |212>")):
        assert orbit(v.change_ring(CDF), tol=1e-12).family() == orbit(v).family()


@pytest.mark.parametrize("size", [1e-2, 1e-5])
def test_nearness_to_the_boundary_is_not_equivalence(rng, size):
    pairs = [
        (states.W(4).to_numpy(), State("|1111>").to_numpy()),
        (states.GHZ(4).to_numpy(), State("|0110>").to_numpy()),
        (states.GHZ(3, 3).to_numpy(), State("|012>", QUTRITS).to_numpy()),
    ]
    for boundary, step in pairs:
        near, far = boundary + size * step, boundary + step
        assert equivalence(blurred(rng, near), blurred(rng, boundary), tol=1e-13).verdict() is False
        assert equivalence(blurred(rng, near), blurred(rng, far), tol=1e-13).verdict() is True


def test_noisy_data_needs_its_tolerance(rng):
    v = verstraete("L_a2b2", (1, 2))
    first, second = blurred(rng, v, 1e-7), blurred(rng, v, 1e-7)
    assert equivalence(first, second, tol=1e-6).verdict() is True
    assert orbit(first, tol=1e-6).family() == "L_a2b2"
    with pytest.warns(ToleranceWarning, match="L_a2b2"):
        assert orbit(first).family() == "G_abcd"


def test_a_numerical_no_names_the_invariant(rng):
    twins = (State(f"2|0000> + 2|1111> - |0011> - |1100> + |{e}>") for e in ("0110", "0101"))
    answer = equivalence(*(blurred(rng, v) for v in twins), tol=1e-12)
    assert answer.verdict() is False and "0.15 against -0.15" in answer.reason()
    for v, w in (
        (nurmiev((1, 2, 4)), nurmiev((1, 2, "4+1/10^7"))),
        (verstraete("L_ab3", (1, 2)), verstraete("L_ab3", (1, -2))),
    ):
        assert equivalence(blurred(rng, v), blurred(rng, w), tol=1e-12).verdict() is False


def test_an_eigenvalue_of_multiplicity_eight(rng):
    """The determinant has one, whose rounding errors must stay below those of the data."""
    for _ in range(12):
        assert floats.float_jordan_decomposition(blurred(rng, nurmiev((0, 1, -1))), 1e-13).family.name == "Nurmiev 4"
