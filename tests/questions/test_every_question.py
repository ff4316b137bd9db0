"""Every question, under every group, on varied states: the answer comes, prints, pickles and serialises.

No question here has a time limit, so a slow machine gives the same answers.
"""

import json
import math
import pickle
import random

import numpy as np
import pytest
from sage.all import QQ, latex, matrix, var

from sage_entangle import (
    InputError,
    State,
    Table,
    check_certificate,
    classical_invariants,
    classify,
    conversion,
    conversion_probability,
    describe,
    equivalence,
    graph_form,
    hyperdeterminant,
    orbit,
    states,
    stratify,
    tensor_rank,
    three_qubit_covariants,
    three_tangle,
)

pytestmark = pytest.mark.filterwarnings("ignore::sage_entangle.errors.ToleranceWarning")  # a doubt is no crash

AGES = 10**5  # seconds


def seeded(dims, term):
    """A dense state as text, with one-digit numbers in each ``{}`` of ``term``."""
    rng = random.Random(f"{dims} {term}")
    kets = ("".join(map(str, label)) for label in np.ndindex(*dims))
    return " + ".join(f"({term.format(rng.randint(1, 5), rng.randint(-5, 5))})|{ket}>" for ket in kets)


STATES = {
    "rational": "|00> + 2|11>",
    "dense rational": seeded((3, 3), "{1}/{0}"),
    "dense Gaussian": seeded((2, 3), "{} + ({})*i"),
    "dense floats": seeded((2, 2), "0.{} + ({}.5)*i"),
    "cube root": "2^(1/3)|00> + |11>",
    "large cyclotomic": "4000*(1 + w + w^2 + w^3)|00> + |11> where w = exp(2*pi*i/8)",
    "nearly a product": "|00> + |01> + |10> + (1 + 1/10^17)|11>",
    "huge": "10^40|00> + |01> + |11>",
    "huge floats": "1e200|00> + 3e200|11>",
    "singlet": "|01> - |10>",
    "product": "|000>",
    "product of floats": "0.6|00> + 0.8|01>",
    "pair and qubit": "|000> + |011>",
    "W": "|001> + |010> + |100>",
    "Gaussian": "|000> + (2 - i)|111>",
    "cyclotomic": "|000> + exp(2*pi*i/3)|111>",
    "radicals": "sqrt(2)|000> + sqrt(3)|111>",
    "tiny": "|000> + 1/10^30|111>",
    "floats": "0.6|000> + 0.8j|111> + 0.1|001>",
    "tiny floats": "1e-200|000> + 2e-200|111>",
    "pencil": "|000> + |011> + |101> + 2|112>",
    "three qutrits": "|000> + |111> + 2|222>",
    "four qubits": "|0000> + 2|1111>",
    "four qubits in floats": "|0000> + 1.0|1111>",
}
SYMMETRIC = ["rational", "singlet", "W", "tiny floats"]
STABILIZER = ["singlet", "product", "pair and qubit", "four qubits in floats"]
GHZ_MINUS_W = "sqrt(p)(|000> + |111>)/sqrt(2) - sqrt(1-p)(|001> + |010> + |100>)/sqrt(3)"
FAMILIES = {  # with the indices of their classes, the generic one first
    "|000> + t|111>": [6, 1],
    "cos(t)|000> + exp(i*phi)*sin(t)|111>": [6, 1],
    "sqrt(p)|000> + i*sqrt(1-p)|111>": [6, 1],
    "sqrt(2)|001> + |010> + sqrt(3)*θ|100> + (θ^2 - 2)|111>": [6, 5],
    "gen|000> + sqrt(2)*(ring - 1)|111> for generic gen, ring": [6, 1, 0],
}

both_groups = pytest.mark.parametrize("group", ["SLOCC", "LU"])


def dealt(*options):
    """A case for each state; the states take the options in turn."""
    return [(name, *options[k % len(options)]) for k, name in enumerate(STATES)]


def half(k):
    return pytest.mark.parametrize("name", list(STATES)[k::2])


def image(v, group="SLOCC", identical=False):
    """The state after seeded rational matrices, which are rotations for LU."""
    rng, found = random.Random(1), []
    for d in v.dims():
        upper = matrix(QQ, d, d, lambda a, b: rng.randint(1, 3) * (b == a + 1))
        skew = upper - upper.transpose()
        found.append((1 - skew) / (1 + skew) if group == "LU" else (1 + upper) * (2 - upper.transpose()))
    return v.transform([found[0]] * len(found) if identical else found)


def is_exact(v):
    return v.base_ring().is_exact()


def is_small(v):
    """Whether each entangled factor has two parties or is three qubits: the formats with a normal form under LU."""
    return len(v.dims()) == 2 or v.dims() == (2, 2, 2)


def as_json(data):
    return json.loads(json.dumps(data, allow_nan=False))


def used(answer):
    """The answer, after all that a user does with one."""
    copy = pickle.loads(pickle.dumps(answer))  # first, as it builds the witness, on which printing may give up
    texts = repr(answer), repr(copy)
    assert texts[0] == texts[1] or any("not built yet" in text for text in texts)  # an orbit, on a slow machine
    assert latex(answer) and answer._repr_html_() != ""
    assert copy == answer or type(answer).__eq__ is object.__eq__
    if hasattr(answer, "record"):
        assert as_json(answer.record()) == as_json(copy.record())
    if hasattr(answer, "certificate") and answer.is_exact():
        check = check_certificate(as_json(answer.certificate(timeout=AGES)))
        assert check.verdict() is not False, check.reason()
    return answer


@half(0)
def test_class_and_description(name):
    v = used(State(STATES[name]))
    assert used(classify(v)).invariants() == classify(image(v)).invariants()
    assert "lack of time" not in " ".join(str(used(describe(v, timeout=AGES))).split())


@pytest.mark.parametrize(("name", "group", "permute"), dealt(("SLOCC", False), ("LU", False), ("SLOCC", True), ("LU", True)))
def test_a_state_is_equivalent_to_its_image(name, group, permute):
    v = State(STATES[name])
    w = image(v, group)
    if permute and v.dims()[0] == v.dims()[1]:
        w = w.permute([2, 1, *range(3, len(v.dims()) + 1)])
    answer = used(equivalence(v, w, group=group, permute=permute, timeout=None))
    assert answer.verdict() is True and answer.is_exact() == is_exact(v)


@half(1)
@both_groups
def test_only_a_product_is_equivalent_to_one(name, group):
    v = State(STATES[name])
    product = State([1] + [0] * (math.prod(v.dims()) - 1), v.dims())
    assert used(equivalence(v, product, group=group, timeout=None)).verdict() is name.startswith("product")


@pytest.mark.parametrize("name", ["rational", "huge floats", "Gaussian", "floats", "pencil"])
@both_groups
def test_an_image_has_the_same_orbit(name, group):
    v = State(STATES[name])
    if group == "LU" and not is_small(v):
        with pytest.raises(InputError):
            orbit(v, group=group)
        return
    first, second = used(orbit(v, group=group)), orbit(image(v, group), group=group)
    assert (first.family(), first.dimension()) == (second.family(), second.dimension())
    assert first == second or not is_exact(v)


@pytest.mark.parametrize("name", SYMMETRIC)
@both_groups
def test_identical_parties(name, group):
    v = State(STATES[name])
    w = image(v, group, identical=True)
    assert used(equivalence(v, w, group=group, identical=True, timeout=None)).verdict() is True
    if group == "SLOCC" or len(v.dims()) == 2:
        assert w in used(orbit(v, group=group, identical=True))


@pytest.mark.parametrize("name", STATES)
def test_cliffords(name):
    v = State(STATES[name])
    if name not in STABILIZER:
        with pytest.raises(InputError, match="stabilizer"):
            graph_form(v)
        with pytest.raises(InputError, match="stabilizer"):
            equivalence(v, v, group="LC", timeout=None)
        return
    w = v.transform([matrix([[1, 1], [1, -1]])] + [None] * (len(v.dims()) - 1))
    assert used(graph_form(w)).graph().order() == len(v.dims())
    for permute in (False, True):
        assert used(equivalence(v, w, group="LC", permute=permute, timeout=None)).verdict() is True


@half(0)
@pytest.mark.parametrize("approximate", [False, True])
def test_conversions(name, approximate):
    v = State(STATES[name])
    product = State([1] + [0] * (math.prod(v.dims()) - 1), v.dims())
    for source, target, truth in [(v, image(v), True), (v, product, True), (product, v, name.startswith("product"))]:
        assert used(conversion(source, target, approximate=approximate, timeout=None)).verdict() is truth


@half(0)
def test_probabilities(name):
    v = State(STATES[name])
    target = states.GHZ(len(v.dims()), v.dims()[0]) if len(set(v.dims())) == 1 else image(v)
    p = used(conversion_probability(v, target, timeout=None))
    assert 0 <= p.lower() <= p.upper() <= 1
    assert (p.upper() > 0) == conversion(v, target, timeout=None).verdict()


@half(1)
@pytest.mark.parametrize("border", [False, True])
def test_an_image_has_the_same_rank(name, border):
    v = State(STATES[name])
    first, second = (used(tensor_rank(w, border=border, timeout=None)) for w in (v, image(v)))
    assert max(v.local_ranks()) <= first.lower() == first.upper() == second.lower() == second.upper()


@pytest.mark.parametrize("name", STATES)
def test_measures_survive_rotations(name):
    def measures(v):
        found = [v.entropy(1), v.entropy(1, 2), v.negativity(1), v.uniformity(), *v.schmidt_coefficients(1)]
        found += [c for c, _, _ in v.schmidt_decomposition(1)] + [(v.marginal(1) ** 2).trace()]
        found += [v.concurrence(1, 2)] if v.dims()[:2] == (2, 2) else []
        found += [three_tangle(v)] if v.dims() == (2, 2, 2) else []
        assert latex(found) and repr([v.norm(), v.factor(), v.project(1, "|0>") if len(v.dims()) > 2 else None])
        return [complex(x) for x in pickle.loads(pickle.dumps(found))]

    v = State(STATES[name])
    assert measures(image(v, "LU")) == pytest.approx(measures(v), abs=1e-7)


@pytest.mark.parametrize("name", ["W", "Gaussian", "cyclotomic", "radicals", "tiny", "floats", "four qubits"])
def test_polynomial_invariants(name):
    v = State(STATES[name])
    found = [hyperdeterminant(v), *classical_invariants(v), *(three_qubit_covariants(v) if len(v.dims()) == 3 else ())]
    assert latex(found) and pickle.loads(pickle.dumps(found)) == found
    assert (found[0] == 0) == (name in ("W", "four qubits"))


@pytest.mark.parametrize("text", FAMILIES)
def test_families(text):
    v = used(State(text))
    strata = used(stratify(v))
    assert strata.is_complete() is True and {C.index() for C in strata.classes()} == set(FAMILIES[text])
    assert used(classify(v)).index() == strata.generic_class().index() == FAMILIES[text][0]
    used(describe(v, timeout=AGES))
    assert latex([v.norm(), v.marginal(1), v.concurrence(1, 2), three_tangle(v)])


@pytest.mark.parametrize("text", ["|000> + t|111>", "sqrt(p)|00> + sqrt(1-p)|11>", "|00> + |11> over GF(3)"])
def test_what_is_not_supported_is_refused_as_bad_input(text):
    v = State(text)
    for question in (
        graph_form,
        lambda v: orbit(v, group="LU"),
        lambda v: conversion_probability(v, v),
        lambda v: v.entropy(1),
    ):
        with pytest.raises(InputError):
            question(v)


@pytest.mark.parametrize("name", ["rational", "dense floats", "singlet"])
def test_the_command_prints_json(command, name):
    v, ages = STATES[name], ("--timeout", AGES)
    w = str(image(State(v), "LU", identical=True))
    lines = [("classify", v), ("describe", v, *ages), ("rank", v, *ages), ("rank", v, "--border", *ages)]
    lines += [("convert", v, w, *ages), ("convert", v, w, "--approximate", *ages), ("probability", v, w, *ages)]
    for group in ("SLOCC", "LU"):
        lines += [("orbit", v, "--group", group), ("equivalent", v, w, "--group", group, "--permute", *ages)]
    if name in SYMMETRIC:
        lines += [("orbit", v, "--identical"), ("equivalent", v, w, "--identical", *ages)]
    if name in STABILIZER:
        lines += [("graph-form", v), ("equivalent", v, v, "--group", "LC", *ages)]
    for words in lines:
        status, output, errors = command(*words, "--json")
        assert status == 0, (words, errors)
        assert json.loads(output).get("verdict", True) is True, words


def test_the_command_stratifies(command):
    status, output, _ = command("stratify", "sqrt(p)|000> + sqrt(1-p)|111>/sqrt(2)", "--json")
    assert status == 0 and [json.loads(line)["index"] for line in output.splitlines()] == [6, 1]


@pytest.mark.slow
def test_normalised_ghz_minus_w_is_w_at_some_points():
    strata = used(stratify(GHZ_MINUS_W))
    assert strata.is_complete() is True and {C.index() for C in strata.classes()} == {5, 6}
    for p, index in [(0, 5), (QQ(1) / 2, 6), (1, 6)]:
        assert [S.entanglement_class().index() for S in strata if {"p": p} in S] == [index]


def test_the_record_of_an_orbit_under_unitaries():
    assert (
        as_json(orbit("|00> + 2|11>", group="LU").record())["dimension"] == 6
    )  # the sphere has 7, less one Schmidt coefficient


def test_a_state_without_symmetry_is_in_no_orbit_of_bosons():
    bosons = orbit(states.W(3), identical=True)
    assert State("|000> + |011>") not in bosons and State("|011> + |101> + |110>") in bosons


def test_a_probability_equals_its_pickle_and_no_other():
    p = conversion_probability("|00> + 2|11>", "|00> + |11>", timeout=None)
    copy = pickle.loads(pickle.dumps(p))
    assert copy == p and hash(copy) == hash(p) and copy.lower() == copy.upper() == QQ(2) / 5
    assert p != conversion_probability("|00> + 3|11>", "|00> + |11>", timeout=None)


def test_a_table_typesets_states_as_kets():
    text = Table("classes", ["representative"], [[states.W(3)]]).to_latex()
    assert text.count(r"\rangle") == 3 and "textbar" not in text


def test_the_three_tangle_takes_a_parameter():
    tangle = three_tangle(State("cos(t)|000> + sin(t)|111>"))
    assert float(tangle.subs({var("t"): 0.3})) == pytest.approx(math.sin(0.6) ** 2, abs=1e-12)
