"""A group is one class and one entry of the registry: nothing else in the package needs to know of it."""

import itertools
import json
import pickle

import pytest
from sage.all import QQ, Unknown, diagonal_matrix

from sage_entangle import InputError, State, check_certificate, equivalence, orbit
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.witnesses import verify_matrices
from sage_entangle.groups.group import Group
from sage_entangle.groups.registry import GROUPS

V, W, OTHER = State("|00> + |11>"), State("|00> - |11>"), State("|00> + 2|11>")


class Signs(Group):
    name, meaning = "SIGNS", "a sign on the last level of each qubit"

    def decide(self, query, budget):
        v, w = query.v, query.w
        for signs in itertools.product((1, -1), repeat=len(v.dims())):
            matrices = [diagonal_matrix(QQ, [1, x]) for x in signs]
            if v.transform(matrices) == w:
                witness = verify_matrices(matrices, v, w)
                return Decision(True, f"the signs {signs} do it", lambda found=witness: found, order=(1, 2))
        return Decision(False, "no choice of signs does it")


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(GROUPS, Signs.name, Signs())


def test_a_yes_has_its_wording_and_its_matrices():
    answer = equivalence(V, W, group="signs")
    assert V.transform(answer.matrices()) == W
    assert "a sign on the last level of each qubit (SIGNS)" in str(answer)
    assert "the signs (1, -1) do it" in answer._repr_html_()
    assert answer.certificate()["evidence"]["kind"] == "matrices"


@pytest.mark.parametrize(("w", "verdict"), [(W, True), (OTHER, False)])
def test_answers_are_stored_and_serialised(w, verdict):
    answer = equivalence(V, w, group="signs")
    assert answer.verdict() is verdict
    assert pickle.loads(pickle.dumps(answer)) == answer
    assert json.loads(json.dumps(answer.record()))["group"] == "SIGNS"
    assert json.loads(json.dumps(answer.certificate()))["claim"]["group"] == "SIGNS"


@pytest.mark.parametrize("w", [W, OTHER])
def test_the_checker_vouches_for_no_group_that_it_does_not_know(w):
    try:
        verdict = check_certificate(equivalence(V, w, group="signs").certificate()).verdict()
    except InputError:
        verdict = Unknown
    assert verdict is not True


def test_the_command_takes_it(command):
    status, output, _ = command("equivalent", "|00> + |11>", "|00> - |11>", "--group", "signs", "--json")
    assert (status, json.loads(output)["group"]) == (0, "SIGNS")


def test_what_it_lacks_is_refused_by_name():
    with pytest.raises(InputError, match="no normal forms under SIGNS"):
        orbit(V, group="signs")
    with pytest.raises(InputError, match="identical=True is not offered under SIGNS"):
        equivalence(V, W, group="signs", identical=True)
    with pytest.raises(InputError, match="one of SLOCC, LU, LC, SIGNS"):
        equivalence(V, W, group="sign")
