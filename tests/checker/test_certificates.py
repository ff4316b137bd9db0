"""Certificates hold when they should, and no change to one makes the checker pass a false claim."""

import base64
import copy
import json
import pickle
from functools import cache

import numpy as np
import pytest
from sage.all import QQ, NumberField, Unknown, polygen
from support import ROOT, scrambled

from sage_entangle import (
    InputError,
    LimitError,
    State,
    check_certificate,
    conversion,
    equivalence,
    load_states,
    states,
    tensor_rank,
)
from sage_entangle.checker.verdict import MOST_BYTES
from sage_entangle.invariants.writing import write_certificate
from sage_entangle.statespace.storage import saved_record

GHZ, W, DETERMINANT = states.GHZ, states.W, states.antisymmetric(3)
PENCIL = "|000> + |111> + |022> + |122> + |033> + {}|133>"
LOCAL = "|000> + |011> + |101> + |022> + |202> + |033> + |303>"


def dense(seed, *dims):
    return State(np.random.default_rng(seed).integers(-9, 10, dims))


def beside(v):
    return State("|0> + |1>").tensor_product(v).tensor_product(states.Bell())


ANSWERS = {
    "matrices": lambda: equivalence("|000> - |011> - |101> - |110>", GHZ(3)),
    "matrices in another order": lambda: equivalence("|000> + |110>", "|000> + sqrt(2)|011>", permute=True),
    "no embedding": lambda: equivalence(State([1, 0, 0, NumberField(polygen(QQ) ** 3 - 2, "a").gen(), 0, 1, 1, 0]), GHZ(3)),
    "cut": lambda: equivalence(GHZ(5), states.cluster(5)),
    "orbit dimension": lambda: equivalence("|00001> + |11110>", W(5)),
    "Jordan blocks": lambda: equivalence(beside(GHZ(3)), beside(W(3))),
    "invariants of the eigenvalues": lambda: equivalence(PENCIL.format(3), PENCIL.format("sqrt(2)")),
    "polynomial invariants": lambda: equivalence(dense(0, 3, 3, 3), dense(1, 3, 3, 3)),
    "balanced forms": lambda: equivalence(dense(0, 3, 4, 5), dense(1, 3, 4, 5)),
    "each order": lambda: equivalence(dense(0, 2, 2, 2, 2), dense(1, 2, 2, 2, 2), permute=True),
    "cut profile": lambda: equivalence(GHZ(6), states.cluster(6), permute=True),
    "curve": lambda: conversion(GHZ(3), W(3), approximate=True),
    "an image": lambda: conversion(GHZ(3, 3), W(3)),
    "equal local ranks": lambda: conversion(GHZ(3), W(3)),
    "no smaller orbit": lambda: conversion(PENCIL.format(3), PENCIL.format(4), approximate=True),
    "rank": lambda: conversion(GHZ(4, 3), W(4)),
    "a rank by a pencil": lambda: tensor_rank(W(3)),
    "a border rank": lambda: tensor_rank(W(3), border=True),
    "a rank by Koszul": lambda: tensor_rank(DETERMINANT),
    "a rank by substitution": lambda: tensor_rank("|000> + |011> + |101> + |022> + |202> + |112>"),
    "terms in many fields": lambda: tensor_rank(dense(2, 2, 6, 6)),
}


@cache
def _certificate(name):
    return json.dumps(ANSWERS[name]().certificate(timeout=None))


def certificate(name):
    return json.loads(_certificate(name))


def verdict(data):
    try:
        return check_certificate(data).verdict()
    except InputError:
        return "refused"


@pytest.mark.parametrize("name", ANSWERS)
def test_certificates_hold(name):
    found = certificate(name)
    assert verdict(found) is True
    kinds = {
        "balanced forms",
        "cut",
        "orbit dimension",
        "Jordan blocks",
        "each order",
        "cut profile",
        "curve",
        "rank",
        "no smaller orbit",
    }
    assert name not in kinds or found["evidence"]["kind"] == name


@pytest.mark.parametrize("name", ANSWERS)
def test_a_false_claim_never_passes(name):
    """Each change makes the claim false, whatever the evidence says."""
    found, changes = certificate(name), []
    claim, (first, *others) = found["claim"], found["states"]
    product = saved_record(State({0: 1}, first["dims"]))
    if claim["question"] == "tensor rank":
        changes += [{"claim": claim | {key: claim[key] + step}} for key, step in (("lower", 1), ("upper", -1))]
        changes += [{"states": [product]}] + [{"claim": claim | {"border": not claim["border"]}}] * (
            name in ("a border rank", "a rank by a pencil")
        )
    else:
        changes += [{"claim": claim | {"verdict": not claim["verdict"]}}]
        changes += [{"states": [product, *others]}] if claim["verdict"] else [{"states": [x, x]} for x in found["states"]]
    if name in ("curve", "equal local ranks", "rank"):
        changes.append({"claim": claim | {"approximate": not claim["approximate"]}})
    if name == "matrices in another order":
        changes.append({"claim": claim | {"permute": False}})
    assert True not in [verdict(found | change) for change in changes]


def places(data, path=()):
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield from places(data[key], (*path, key))
    else:
        yield path


def altered(data, path):
    found = inner = copy.deepcopy(data)
    for key in path[:-1]:
        inner = inner[key]
    old = inner[path[-1]]
    inner[path[-1]] = old + 1 if isinstance(old, int) else "17"
    return found


@pytest.mark.parametrize("name", [name for name in ANSWERS if name not in ("terms in many fields", "balanced forms")])
def test_altered_values_and_entries_do_not_pass(name):
    found = certificate(name)
    paths = [path for path in places(found["evidence"], ("evidence",)) if {"values", "value", "amplitudes"} & set(path)]
    assert paths and True not in [verdict(altered(found, path)) for path in paths[:: 1 + len(paths) // 6]]
    if "values" in found["evidence"] and found["evidence"]["kind"] != "no smaller orbit":
        assert verdict(found | {"states": found["states"][::-1]}) is False


def against_a_scramble(v, evidence, **claim):
    """A certificate that calls equivalent states inequivalent."""
    v = np.array(v.amplitudes(), dtype=int).reshape(v.dims())
    both = [State(v), State(scrambled(np.random.default_rng(0), v))]
    found = certificate("cut") | {"states": list(map(saved_record, both)), "evidence": evidence}
    found["claim"] |= claim
    return found


@pytest.mark.parametrize(
    "evidence",
    [
        {"kind": "polynomial invariants", "invariants": [[[[1, 2]], [[1, 2]], [[1, 2]], [[1], [2]]]]},
        {"kind": "polynomial invariants", "invariants": [[[[1, 2]], [[1, 2]], [[1, 2]], [[1, 1]]]]},
        {"kind": "polynomial invariants", "invariants": [[[[1, 2]], [[1, 2]], [[1, 2]]]]},
        {"kind": "cut", "parties": [1, 1]},
        {"kind": "cut", "parties": [0]},
        {"kind": "Koszul flattening", "groups": [[1, 2], [2]], "degree": 1},
        {"kind": "cut", "parties": [1], "factor": [1, 2]},
    ],
)
def test_an_invariant_that_is_none_is_rejected(evidence):
    answer = check_certificate(against_a_scramble(dense(0, 2, 2, 2, 2), evidence | {"values": ["zero", "nonzero"]}))
    assert answer.verdict() is False and "values" not in answer.reason()


def test_a_covariant_is_no_invariant_and_one_order_is_not_all():
    found = certificate("invariants of the eigenvalues")
    found["evidence"]["invariants"][0] = [[0, 0, 2]]
    assert "no invariant" in check_certificate(found).reason()
    line = states.cluster(5)
    found = equivalence(line, line.permute([1, 3, 2, 4, 5])).certificate()
    assert verdict(found) is True and verdict(found | {"claim": found["claim"] | {"permute": True}}) is False
    found = certificate("each order")
    del found["evidence"]["cases"][-1]
    assert verdict(found) is False


def test_singular_matrices_are_no_equivalence():
    found = certificate("matrices")
    found["states"] = [saved_record(GHZ(3)), saved_record(State("|000>", (2, 2, 2)))]
    found["evidence"]["matrices"] = [saved_record(State([[1, 0], [0, 0]]))] * 3
    assert "not invertible" in check_certificate(found).reason()


def test_theorems_are_named_and_other_proofs_are_unknown():
    assert "Ja'Ja'" in check_certificate(certificate("a rank by a pencil")).reason()
    assert "assumes" not in check_certificate(certificate("a rank by Koszul")).reason()
    answer = check_certificate(equivalence(dense(0, 3, 3, 3), dense(1, 3, 3, 3)).certificate(timeout=0))
    assert answer.verdict() is Unknown and "the invariant I9" in answer.reason()


def test_only_exact_answers_have_certificates():
    for answer in (
        equivalence([0.6, 0, 0, 0.8], GHZ(2)),
        equivalence("|00001> + |11110>", W(5), timeout=0),
        tensor_rank([0.6, 0, 0, 0.8]),
    ):
        with pytest.raises(InputError, match="only an exact answer"):
            answer.certificate()
    old = json.loads((ROOT / "tests/stored/answers-1.json").read_text())["no image"][0]
    with pytest.raises(InputError, match="ask the question again"):
        pickle.loads(base64.b64decode(old)).certificate()


@pytest.mark.parametrize("name", ["matrices", "orbit dimension", "curve", "a border rank"])
def test_pickles_keep_their_certificates(name):
    assert verdict(pickle.loads(pickle.dumps(ANSWERS[name]())).certificate()) is True


def test_states_are_written_as_save_states_writes_them(tmp_path):
    (path := tmp_path / "s.json").write_text(
        json.dumps({"format": "sage_entangle states", "version": 1, "states": certificate("cut")["states"]})
    )
    assert load_states(path) == [GHZ(5), states.cluster(5)]


def test_stored_certificates_hold():
    stored = json.loads((ROOT / "tests/stored/certificates-1.json").read_text())
    assert len(stored) > 15 and [name for name, found in stored.items() if verdict(found) is not True] == []


def changed_state(**changes):
    found = certificate("cut")
    found["states"][0] |= changes
    return json.dumps(found)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda: _certificate("cut")[:-20], "not valid JSON"),
        (lambda: "[" * 10**6, "not valid JSON"),
        (lambda: "\udcff\x00", "not valid JSON"),
        (lambda: " " * (MOST_BYTES + 1), "bytes at most"),
        (lambda: '{"format": "sage_entangle states", "version": 1, "states": []}', "no certificate"),
        (lambda: json.dumps(certificate("cut") | {"version": 3}), "version 3"),
        (lambda: json.dumps(certificate("cut") | {"evidence": {"kind": "magic"}}), "damaged"),
        (lambda: json.dumps(certificate("cut") | {"claim": {"question": "why", "group": "SLOCC"}}), "does not know"),
        (lambda: _certificate("cut").replace('"verdict": false', '"verdict": false, "verdict": true'), "twice"),
        (lambda: changed_state(dims=[10**6] * 5), "past the limit"),
        (lambda: changed_state(field={"kind": "real", "bits": 53, "hardware": True}), "exact complex numbers"),
        (lambda: changed_state(amplitudes={"0,0,0,0,0": "__import__('os').abort()"}), "."),
        (lambda: changed_state(amplitudes={"0,0,0,0,0": "9^9^9^9"}), "no rational number"),
        (lambda: changed_state(amplitudes={"0,0,0,0,0": "9" * 80_001}), "limit"),
    ],
)
def test_bad_files_are_refused(tmp_path, text, message):
    (path := tmp_path / "c.json").write_bytes(text().encode(errors="surrogateescape"))
    with pytest.raises((InputError, LimitError), match=message):
        check_certificate(path)


def test_evidence_that_asks_for_too_much_work_is_not_started():
    for evidence in (
        {"kind": "Sylvester flattening", "groups": [[1, 2], [3]], "degree": 200},
        {"kind": "minors", "groups": [[1, 2], [3, 4]], "size": 2, "derivatives": 6, "multiples": 6},
    ):
        assert verdict(certificate("cut") | {"evidence": evidence | {"values": [1, 2]}}) is Unknown


def test_the_commands_write_and_check(command, tmp_path):
    path = tmp_path / "c.json"
    for words in (("equivalent", "GHZ", "W"), ("convert", "GHZ", "W", "--approximate"), ("rank", "W")):
        assert command(*words, "--certificate", path)[0] == 0
        status, output, _ = command("check", path)
        assert status == 0 and output.startswith("The certificate proves its claim")
    path.write_text(path.read_text().replace('"lower": 3', '"lower": 4'))
    assert command("check", path)[0] == 1 and json.loads(command("check", path, "--json")[1])["verdict"] is False
    assert command("check", tmp_path / "none.json")[0] == command("rank", "0.6,0,0,0.8", "--certificate", path)[0] == 2


@pytest.mark.parametrize("dims", [(3, 3, 4), (5, 3, 4), (5, 5, 5)], ids=str)
def test_dense_noes_are_checked(dims):
    found = equivalence(dense(0, *dims), dense(1, *dims)).certificate()
    assert (found["evidence"]["kind"], verdict(found)) == ("balanced forms", True)


def test_balanced_forms_that_doubles_cannot_part():
    v = State(np.random.default_rng(0).integers(-(10**17), 10**17, (3, 4, 5)))
    found = equivalence(v, v + State("|000>", (3, 4, 5))).certificate()
    assert (found["evidence"]["kind"], verdict(found)) == ("balanced forms", True)


def test_states_over_a_larger_field_read_back_as_they_were(tmp_path):
    v, w = State("|000> + i|111>"), State("|000> + sqrt(2)|011> + |101> + |110>")
    found = equivalence(v, w).certificate()
    assert len(found["field"]["polynomial"]) > 3 and verdict(found) is True
    (path := tmp_path / "s.json").write_text(
        json.dumps({"format": "sage_entangle states", "version": 1, "states": found["states"]})
    )
    assert load_states(path) == [v, w]


def test_states_without_a_common_field_are_unchecked():
    v, w = State("|00> + 2^(1/9)|11>"), State("3^(1/8)|00>", (2, 2))
    found = write_certificate(certificate("cut")["claim"], [v, w], {"kind": "cut", "parties": [1], "values": [2, 1]})
    assert found["field"] is None and verdict(found) is Unknown


def test_the_verdict_shows_what_was_read():
    answer = check_certificate(equivalence("|00> - i/2|11>", "|00>").certificate())
    for shown in (
        "the states are not equivalent under SLOCC",
        "a is a root of x^2 + 1",
        "|00> - 1/2*a|11>, in 2x2",
        "|00>, in",
    ):
        assert shown in repr(answer) and shown in str(pickle.loads(pickle.dumps(answer)).record()["read"])
