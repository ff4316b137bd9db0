"""Exact equivalence and orbits of four qubits and three qutrits. tools/check_orbits.py has the slow checks."""

import itertools
from collections import Counter

import numpy as np
import pytest
from orbit_cases import (
    FOUR_QUBITS,
    QUTRITS,
    THREE_QUTRITS,
    groebner_oracle,
    nurmiev,
    orders,
    same_class_pairs,
    scramble,
    shuffled,
    verstraete,
)
from sage.all import QQ, ComplexField, CyclotomicField, PolynomialRing, QQbar, QuadraticField, matrix
from support import FOUR_QUBIT_TENSORS, QUBITS, ROOT

from sage_entangle import State, classical_invariants, classify, equivalence, orbit, states
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices
from sage_entangle.multilinear.arrays import element_array
from sage_entangle.normal_forms.graded import _centralizers, class_orbits, exact, jordan
from sage_entangle.normal_forms.graded._approximate import fit_jordan_parts
from sage_entangle.normal_forms.graded.class_orbits import nilpotent_table
from sage_entangle.normal_forms.graded.jordan import JordanDecomposition
from sage_entangle.normal_forms.graded.nilpotent import nilpotent_orbit, nilpotent_orbits

TWINS = "2|0000> + 2|1111> - |0011> - |1100> + |0110>", "2|0000> + 2|1111> - |0011> - |1100> + |0101>"


@pytest.fixture
def rng():
    return np.random.default_rng(12)


def tensor(v):
    return Amplitudes(element_array(v.amplitudes(), v.dims()), v.base_ring())


def state(v):
    return State(v.array.ravel().tolist(), v.array.shape, v.field)


def degree_of_yes(v, w):
    """That of the matrices' field over the states', after multiplying them out."""
    answer = equivalence(v, w)
    assert answer.verdict() is True and answer.is_exact()
    assert v.transform(answer.matrices()) == w
    return answer.matrices()[0].base_ring().degree() / max(v.base_ring().degree(), w.base_ring().degree())


@pytest.mark.parametrize("name, values", FOUR_QUBITS)
def test_scrambles_of_verstraetes_families(rng, name, values):
    v = shuffled(np.random.default_rng(len(str(values))), verstraete(name, values))
    first, second = scramble(rng, v), 3 * scramble(rng, v)
    assert degree_of_yes(first, second) <= 1
    found = orbit(first)
    assert found == orbit(v) and hash(found) == hash(orbit(v))
    assert found.family() == name
    assert found.normal_form() == verstraete(name, found.parameters()).permute(found.permutation())
    assert first.transform(found.matrices()) == found.normal_form()


@pytest.mark.parametrize("number, values, nilpotent", THREE_QUTRITS)
def test_scrambles_of_nurmievs_families(rng, number, values, nilpotent):
    v = shuffled(np.random.default_rng(len(nilpotent)), nurmiev(values, nilpotent))
    first, second = scramble(rng, v), 2 * scramble(rng, v)
    assert degree_of_yes(first, second) <= 1
    found = orbit(first)
    assert found == orbit(v) and found.parameters() == orbit(v).parameters()
    assert found.family().startswith(f"Nurmiev {number}") and ("nilpotent" in found.family()) == bool(nilpotent)
    assert first.transform(found.matrices()) == found.normal_form()


def test_the_listed_qutrit_orbits_differ():
    assert len({orbit(nurmiev(values, nilpotent)) for _, values, nilpotent in THREE_QUTRITS}) == len(THREE_QUTRITS)


def test_scrambles_of_the_nilpotent_orbits(rng):
    for found in [*nilpotent_orbits(QUBITS).values(), *nilpotent_orbits(QUTRITS).values()]:
        v = state(found.tensor())
        w = scramble(rng, v)
        assert nilpotent_orbit(tensor(w)) == found
        if v.local_ranks() == v.dims():
            assert degree_of_yes(v, w) == 1


def test_the_counts_of_nilpotent_orbits():
    qubits, qutrits = (list(nilpotent_orbits(dims).values()) for dims in (QUBITS, QUTRITS))
    assert (len(qubits), len({x.name for x in qubits}), len({state(x.tensor()).invariants() for x in qubits})) == (31, 9, 31)
    nonzero = [x for x in qutrits if x.labels]
    assert (len(nonzero), len({x.name for x in nonzero})) == (62, 24)
    assert len({state(x.tensor()).invariants() for x in nonzero}) == 37


def test_every_order_of_the_parties_against_the_oracle():
    for v in (State(TWINS[0]), verstraete("L_a2b2", (1, 2)), verstraete("G_abcd", (1, 2, 0, 0))):
        verdicts = [bool(equivalence(v, v.permute(order))) for order in orders(v)]
        assert verdicts == [groebner_oracle(v, v.permute(order)) for order in orders(v)]
        assert not all(verdicts) and sum(verdicts) > 1


def test_pairs_of_one_class_against_the_oracle(rng):
    pairs = list(same_class_pairs(rng, 30))
    verdicts = [groebner_oracle(v, w) for v, w in pairs]
    assert set(verdicts) == {True, False}
    for (v, w), verdict in zip(pairs, verdicts, strict=True):
        assert (orbit(v) == orbit(w)) == bool(equivalence(v, w)) == verdict
        assert not verdict or degree_of_yes(v, w) <= 8


def test_states_that_agree_in_every_older_invariant(rng):
    v, w = map(State, TWINS)
    assert (v.invariants("all"), classical_invariants(v)) == (w.invariants("all"), classical_invariants(w))
    answer = equivalence(scramble(rng, v), scramble(rng, w))
    assert answer.verdict() is False and not groebner_oracle(v, w)
    assert "q13/h1" in answer.reason() and "3/20 against -3/20" in answer.reason()
    assert equivalence(v, w, permute=True)
    # Where h1 = 0, multiplying by i exchanges the two.
    assert degree_of_yes(*(State(f"|0000> + |1111> + i|0011> + i|1100> + |{e}>") for e in ("0110", "0101"))) <= 2


def test_qutrits_of_one_class_with_the_same_invariants():
    v, w = nurmiev((1, 0, 0), "012 021"), nurmiev((1, 0, 0), "012 102")
    assert v.invariants() == w.invariants()
    assert "different orders" in equivalence(v, w).reason() and not equivalence(v, w)
    assert equivalence(v, w, permute=True)


def test_a_no_names_the_invariant_and_its_values():
    v, w = verstraete("G_abcd", (1, 2, 4, 9)), verstraete("G_abcd", (1, 2, 4, -9))
    values = [h[1] / h[0] ** 2 for h in map(classical_invariants, (v, w))]
    assert f"h2/h1^2 differs: {values[0]} against {values[1]}" in equivalence(v, w).reason()
    assert "I9 is zero for the second state only" in equivalence(nurmiev((1, 2, 4)), nurmiev((1, 1, 2))).reason()


def test_the_invariants_of_qutrits_are_those_of_the_manual():
    ring = PolynomialRing(QQ, "u, v, w")
    U, V, W = (x**3 for x in ring.gens())
    i6, i9, i12 = (
        x.value
        for x in jordan.generating_invariants(_centralizers.tensor_over(ring, _centralizers.semisimple_tensor(ring.gens())))
    )
    assert i6 == U**2 + V**2 + W**2 - 10 * (U * V + U * W + V * W)
    assert i9 == (U - V) * (U - W) * (V - W)
    assert i6**2 + 24 * i12 == (U + V + W) ** 4 + 216 * (U + V + W) * U * V * W
    u, v, w = ring.gens()
    mirrors = u * v * w * ((U + V + W) ** 3 - 27 * U * V * W)
    assert jordan.stability_discriminant([i6, i9, i12]) / mirrors**3 in QQ


def test_twisted_forms_need_small_extensions(rng):
    field_of_seven = matrix(QQ, [[0, 0, 7], [1, 0, 0], [0, 1, 0]])
    assert degree_of_yes(State([field_of_seven**k for k in range(3)]), scramble(rng, states.GHZ(3, 3))) == 6
    assert degree_of_yes(State("|0000> - |0011> - |0101> - |0110> - |1001> - |1010> - |1100> + |1111>"), states.GHZ(4)) == 2
    assert degree_of_yes(verstraete("G_abcd", (1, 2, 4, 8)), scramble(rng, verstraete("G_abcd", (2, 1, 4, 8)))) <= 2


def test_number_fields_and_large_entries(rng):
    z = CyclotomicField(5).gen()
    for v in (verstraete("L_abc2", (1, 2, 4)), nurmiev((1, 2, 4))):
        d, n = v.dims()[0], len(v.dims())
        w = v.transform([matrix(d, d, lambda i, j, k=k: z ** (i * j + k) + (i == j)) for k in range(n)])
        assert degree_of_yes(v, w) == 1 and orbit(v) == orbit(w)
        assert degree_of_yes(scramble(rng, v, 10**4), v) == 1


def test_keys_see_values_and_not_fields():
    root = QuadraticField(2).gen()
    eighth = CyclotomicField(8).gen()
    one, same, conjugate = (verstraete("L_a2b2", (1, 2 + x)) for x in (root, eighth - eighth**3, -root))
    assert hash(orbit(one)) == hash(orbit(same.change_ring(eighth.parent()))) and orbit(one) == orbit(same)
    first, second = (nurmiev((1, 2, f"3 {sign} sqrt(2)")) for sign in "+-")
    assert orbit(first) != orbit(second) and not equivalence(first, second)
    assert orbit(one) != orbit(conjugate) and not equivalence(one, conjugate)


def test_the_papers_representatives_are_83_orbits():
    assert len({orbit(State(array)) for array in FOUR_QUBIT_TENSORS}) == 83


@pytest.mark.parametrize("dims", [QUBITS, QUTRITS])
def test_a_general_state_has_matrices_to_any_precision(rng, dims):
    v = State(rng.integers(-9, 10, dims))
    found = orbit(v)
    assert not found.has_exact_matrices() and all(x.parent() is QQbar for x in found.parameters())
    assert (v.transform(found.matrices(400)) - found.normal_form(400)).vector().norm() < 2.0**-390
    field = ComplexField(400)
    for x, y in zip(found.parameters(), orbit(scramble(rng, v)).parameters(), strict=True):
        assert abs(field(x) - field(y)) < 2.0**-390


def test_a_state_next_to_a_degenerate_one(rng):
    near = scramble(rng, verstraete("G_abcd", (1, 1 + QQ(10) ** -30, 2, 4)) + QQ(10) ** -70 * State("|0001> + |0111>"))
    assert not equivalence(near, verstraete("G_abcd", (1, 1, 2, 4))) and orbit(near).dimension() == 13
    assert (near.transform(orbit(near).matrices(200)) - orbit(near).normal_form(200)).vector().norm() < 2.0**-190


@pytest.mark.parametrize("v", [verstraete("L_ab3", (1, 2)), nurmiev((1, 2, 0), "021"), states.GHZ(4)], ids=str)
def test_approximate_matrices_of_degenerate_states(rng, v):
    """These serve where the exact ones would pass the limit on the degree."""
    field = ComplexField(300)
    source, target = (JordanDecomposition(tensor(scramble(rng, v, 10**4))) for _ in range(2))
    parts = [exact._float_jordan_parts(x, field) for x in (source, target)]
    first, second = (Amplitudes(sum(x.array for x in part[:2] if x), field) for part in parts)
    image = apply_matrices(fit_jordan_parts(*parts, None), first).array
    ratios = [x / y for x, y in zip(image.flat, second.array.flat, strict=True)]
    assert max(abs(x / ratios[0] - 1) for x in ratios) < 2.0**-200


@pytest.mark.slow
def test_the_comparison_and_the_stored_tables():
    found = class_orbits.compare_with_classical()
    assert found.families == 87
    assert set(found.counts) == {State(array).invariants() for array in FOUR_QUBIT_TENSORS}
    assert Counter(count.orbits for count in found.counts.values()) == {1: 61, None: 22}
    assert [failure.number for failure in found.failures] == [61, 62, 63]
    for failure in found.failures:
        assert not failure.equations and list(map(str, itertools.chain(*failure.exceptions))) == ["a^2 + b^2"]
        v, w = (x.subs(a=3, b=1) for x in failure.states)
        assert classify(v).index() == classify(w).index() == failure.number
        assert classical_invariants(v) == classical_invariants(w) and not groebner_oracle(v, w)
    data = ROOT / "sage_entangle" / "data"
    assert class_orbits.class_orbits_table(found) == (data / "class_orbits.json").read_text()
    assert nilpotent_table() == (data / "nilpotent.json").read_text()


def test_the_check_of_separation_can_fail(monkeypatch):
    monkeypatch.setattr(_centralizers, "stratum_q_invariants", lambda stratum, part: [])
    with pytest.raises(ArithmeticError, match="may agree"):
        _centralizers.check_separation(_centralizers.STRATA[QUBITS][2])


def test_degenerate_parameters_past_a_small_field(rng):
    v = scramble(rng, verstraete("L_abc2", (1, CyclotomicField(7).gen(), 3)) + State("|0000> + 2|0011> + 5|0101>"))
    found = orbit(v)
    assert found.family() == "L_abc2" and not found.has_exact_matrices()
    assert (v.transform(found.matrices(100)) - found.normal_form(100)).vector().norm() < 2.0**-90
