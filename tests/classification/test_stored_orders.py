"""Every stored limit has a witness, every other pair an obstruction, and the orders agree with independent ones."""

import itertools
import runpy

import numpy as np
import pytest
from sage.all import QQ, matrix
from support import ROOT, acted

from sage_entangle import State, entanglement_classes, states
from sage_entangle.classification.stored_orders import PENCILS, QUBITS, QUTRITS, stored_order
from sage_entangle.data.files import load_data_file
from sage_entangle.invariants.stored_orders import meeting_dimension, why_no_limit
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.normal_forms.graded.nilpotent import nilpotent_orbit

FORMATS = [PENCILS, QUBITS, QUTRITS]


def exact(tensor):
    return Amplitudes(tensor, QQ).like(tensor)


def label(tensor):
    """What tells the stored orbits of a format apart, by other means than those that built the data."""
    if tensor.shape == PENCILS:
        return State(tensor, PENCILS).invariants("all")
    return nilpotent_orbit(exact(tensor)).spectrum


def covers(order):
    below = {i: {j for j in range(len(order.orbits)) if i != j and order.has_limit(i, j)} for i in range(len(order.orbits))}
    assert all(below[j] <= below[i] for i in below for j in below[i])
    return [(i, j) for i in below for j in below[i].difference(*(below[k] for k in below[i]))]


@pytest.mark.parametrize(("dims", "count"), list(zip(FORMATS, (26, 30, 62), strict=True)))
def test_the_orbits_are_distinct_and_the_witnesses_hold(dims, count):
    order = stored_order(dims)
    labels = [label(orbit.tensor) for orbit in order.orbits]
    assert len(set(labels)) == count
    assert [orbit.dimension for orbit in order.orbits] == [State(o.tensor, dims).orbit_dimension() for o in order.orbits]
    # The covers prove the order. Any other witness is multiplied out when it is used; here a sample is.
    for i, j in {*covers(order), *list(order.starts)[::30]} & set(order.starts):
        start, degrees = order.start(i, j), order.orbits[j].degrees()
        assert not start[degrees < 0].any()
        assert (label(start), label(start * (degrees == 0))) == (labels[i], labels[j])


@pytest.mark.parametrize("dims", FORMATS)
def test_every_missing_limit_is_refuted(dims):
    order, edges = stored_order(dims), covers(stored_order(dims))
    missing = {p for p in itertools.permutations(range(len(order.orbits)), 2) if not order.has_limit(*p)}
    # A missing pair follows from one with a larger first orbit or a smaller second one.
    implied = {(low, j) for high, low in edges for j in range(len(order.orbits)) if (high, j) in missing}
    implied |= {(i, high) for high, low in edges for i in range(len(order.orbits)) if (i, low) in missing}
    assert missing - implied
    for i, j in missing - implied:
        fits = all(map(int.__ge__, order.orbits[i].ranks, order.orbits[j].ranks))
        assert not fits or why_no_limit(dims, i, j), (i, j)


@pytest.mark.parametrize("dims", FORMATS)
def test_no_true_limit_is_refuted(dims):
    order = stored_order(dims)
    for i, j in covers(order)[:: 25 if dims == QUTRITS else 8]:
        assert why_no_limit(dims, i, j) is None, (i, j)


def test_the_hypothesis_of_the_criterion_on_characteristics():
    """The tangent space at a representative holds every term of degree at most 0, so the others are transversal."""
    orbits = stored_order(QUTRITS).orbits
    for orbit in orbits:
        rows = exact(orbit.tensor).tangents()[0][orbit.degrees().ravel() <= 0]
        assert matrix(QQ, rows.tolist()).rank() == len(rows)
        assert all(list(row) == sorted(row) for row in orbit.weights)
    assert meeting_dimension(orbits[-1], orbits[40]) == orbits[40].dimension


def test_four_qubits_against_sla():
    sla = runpy.run_path(str(ROOT / "tools/check_sla.py"))
    assert sla["as_stored"](QUBITS) == sla["by_sla"](QUBITS)


def test_the_invariants_allow_twenty_limits_too_many():
    order = stored_order(PENCILS)
    vectors = [np.array(State(orbit.tensor, PENCILS).invariants()) for orbit in order.orbits]
    pairs = list(itertools.permutations(range(26), 2))
    allowed = {(i, j) for i, j in pairs if (vectors[i] <= vectors[j]).all()}
    limits = {pair for pair in pairs if order.has_limit(*pair)}
    assert limits <= allowed and (len(allowed), len(allowed - limits)) == (302, 20)
    assert sum(order.has_restriction(*pair) for pair in pairs) == 248


@pytest.mark.slow
def test_the_quotients_hold_and_none_is_missing():
    order, builders = stored_order(PENCILS), runpy.run_path(str(ROOT / "tools/orders.py"))
    number = {label(orbit.tensor): k for k, orbit in enumerate(order.orbits)}
    assert all(number[label(acted(order.orbits[q.upper].tensor, q.matrices()))] == q.lower for q in order.quotients)
    found = {
        (k, number[invariants], axis + 1)
        for k, orbit in enumerate(order.orbits)
        for axis, rank in enumerate(orbit.ranks)
        if rank > 1
        for invariants in builders["quotient_classes"](orbit.tensor, axis, rank)
    }
    assert found == {q[:3] for q in order.quotients}


def test_random_images_are_in_the_order():
    order, rng = stored_order(PENCILS), np.random.default_rng(0)
    number = {label(orbit.tensor): k for k, orbit in enumerate(order.orbits)}
    for k, _ in itertools.product(range(26), range(20)):
        image = acted(order.orbits[k].tensor, [rng.choice((0, 0, 1, -1), (d, d)) for d in PENCILS])
        assert not image.any() or order.has_restriction(k, number[label(image)])


def test_each_permutation_set_of_four_qubits_has_a_name():
    named = [states.Verstraete(r["family"], *r["values"]).invariants() for r in load_data_file("four_qubit_names")["names"]]
    sets = entanglement_classes(QUBITS).permutation_sets()[1:]
    assert [sum(C.invariants() in named for C in classes) for classes in sets] == [1] * 26
