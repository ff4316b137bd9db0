"""Programs written against a release keep working. tests/stored/interface-1, -2 and -3 are cf7439f, 6b8798d and 3a018f7."""

import base64
import json
import pickle
import re

import interface
import pytest
from support import ROOT, python

from sage_entangle import State, check_certificate, load_states


@pytest.fixture(params=[1, 2, 3])
def released(request):
    return json.loads((ROOT / f"tests/stored/interface-{request.param}.json").read_text())


def test_signatures(released):
    current = interface.signatures()
    for name, old in released["signatures"].items():
        new, kept = current[name], {p[0] for p in old}
        assert [p for p in new if p[0] in kept] == old, name
        positional = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert new[: len(positional)] == positional, name
        assert all(default is not None for added, _, default in new if added not in kept), name


def test_base_classes(released):
    current = interface.bases()
    assert [name for name, old in released["bases"].items() if not set(old) <= set(current[name])] == []


def test_flags(released):
    current = interface.flags()
    for flag, (nargs, default, choices) in released["flags"].items():
        assert current[flag][:2] == [nargs, default] and set(choices) <= set(current[flag][2]), flag


def test_json_keys(released):
    for run, keys in released["json"].items():
        assert keys.items() <= interface.json_keys(run).items(), run


def test_errors_import_from_their_module():
    result = python("from sage_entangle.errors import InputError, LimitError, ToleranceError, ToleranceWarning")
    assert (result.returncode, result.stderr) == (0, "")


def test_pickles_of_floats_and_margins_open():
    stored = json.loads((ROOT / "tests/stored/floats-1.json").read_text())
    for shown, data in stored.items():
        restored = pickle.loads(base64.b64decode(data))
        assert repr(restored) == shown and pickle.loads(pickle.dumps(restored)) == restored


def test_stored_results_open_and_name_no_private_path():
    stored = json.loads((ROOT / "tests/stored/results-1.json").read_text())
    for title, data in stored.items():
        restored = pickle.loads(base64.b64decode(data))
        assert repr(restored).splitlines()[0] == title
        assert set(re.findall(rb"sage_entangle[a-z_.]*", pickle.dumps(restored))) == {b"sage_entangle._pickles"}
    functions, named = load_states(ROOT / "tests/stored/functions-1.json")
    assert functions == State("cos(t/2)|00> + sqrt(1 - p)*exp(i*phi)|11>") and named.levels() == (("H", "V"),) * 2


@pytest.mark.parametrize("file", ["answers-1.json", "answers-1-of-3a018f7.json"])
def test_stored_answers_open_whole(file):
    for name, (data, record) in json.loads((ROOT / "tests/stored" / file).read_text()).items():
        restored = pickle.loads(base64.b64decode(data))
        for copy in (restored, pickle.loads(pickle.dumps(restored))):
            found = json.loads(json.dumps(copy.record()))
            assert {key: found[key] for key in record} == record, name


def test_stored_certificates_keep_their_verdicts():
    for name, (certificate, verdict) in json.loads(
        (ROOT / "tests/stored/certificates-1-of-3a018f7.json").read_text()
    ).items():
        assert str(check_certificate(certificate).verdict()) == verdict, name
