"""The checker alone, on the examples of its page: it runs without Sage, refuses what is malformed, and never crashes."""

import copy
import json
import re
import shutil
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

from sage_entangle.checker._format import KINDS
from sage_entangle.checker.ledger import Refused, TooLarge
from sage_entangle.checker.verdict import check, parse_json

PAGE = (ROOT / "docs/certificate-format.md").read_text()
EXAMPLES = {
    name: json.loads(text) for name, text in re.findall(r"^\*\*([^\n]*)\*\*\n\n```json\n(.*?)^```", PAGE, re.M | re.S)
}
FOLDER = ROOT / "sage_entangle/checker"


def outcome(data):
    """The verdict or "refused". Any other exception, and any text but printable ASCII, fails the test."""
    try:
        found = check(parse_json(json.dumps(data)))
        verdict, text = found.verdict, found.reason + "".join(x for _, x in found.read)
    except Refused as error:
        verdict, text = "refused", str(error)
    assert re.fullmatch("[ -~]*", text)
    return verdict


def nodes(data, path=()):
    yield path, data
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield from nodes(data[key], (*path, key))


def replaced(data, path, new):
    if not path:
        return new
    found = copy.copy(data)
    found[path[0]] = replaced(data[path[0]], path[1:], new)
    return found


def test_the_page_has_an_example_and_a_definition_of_each_kind():
    shown = {
        x["kind"] for data in EXAMPLES.values() for _, x in nodes(data["evidence"]) if isinstance(x, dict) and "kind" in x
    }
    assert shown - {"rational", "number"} == KINDS
    assert [kind for kind in KINDS if not re.search(f'[`"]{kind}[`"]', PAGE.split("## Examples")[0])] == []


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_hold(name):
    assert outcome(EXAMPLES[name]) is (None if name == "unchecked" else True)


def test_stored_certificates_of_version_2_hold():
    stored = json.loads((ROOT / "tests/stored/certificates-2.json").read_text())
    assert [name for name, data in stored.items() if outcome(data) is not True] == ["unchecked"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_unknown_key_is_refused_anywhere(name):
    objects = [(path, x) for path, x in nodes(EXAMPLES[name]) if isinstance(x, dict)]
    assert {outcome(replaced(EXAMPLES[name], path, x | {"\x1b[2J": "1"})) for path, x in objects} == {"refused"}


@pytest.mark.parametrize("name", [name for name, data in EXAMPLES.items() if data["claim"].get("verdict") is False])
def test_no_state_is_proved_to_differ_from_itself(name):
    data = EXAMPLES[name]
    for k, state in enumerate(data["states"]):
        evidence = {key: [x[k]] * 2 if key in ("generators", "matrices") else x for key, x in data["evidence"].items()}
        assert outcome(data | {"states": [state, state], "evidence": evidence}) is not True


JUNK = [
    None,
    True,
    0,
    1,
    2,
    3,
    -1,
    10**17,
    1.5,
    "",
    "0",
    "1",
    "-1",
    "2/4",
    "a",
    "\x1b\n\ud800",
    "+XX",
    [],
    [[]],
    [1],
    [[1]],
    {},
]


@settings(max_examples=1500)
@given(st.sampled_from(sorted(EXAMPLES)), st.randoms(use_true_random=True))
def test_fuzzed_certificates_get_a_verdict_or_a_refusal(name, rng):
    data = EXAMPLES[name]
    for _ in range(rng.choice([1, 1, 2])):
        listed = [(path, x) for path, x in nodes(data) if path and ("amplitudes" not in path[:-1] or rng.random() < 0.2)]
        path, old = rng.choice(listed)
        alike = [x for _, x in nodes(EXAMPLES[rng.choice(sorted(EXAMPLES))]) if type(x) is type(old)]
        changes = [JUNK, alike or JUNK, [old[1:], old + old[:1], old[::-1]] if isinstance(old, list | str) else JUNK]
        data = replaced(data, path, rng.choice(rng.choice(changes)))
    assert outcome(data) in (True, False, None, "refused")


@given(st.data())
def test_fuzzed_bytes_are_parsed_or_refused(data):
    text = bytearray(json.dumps(EXAMPLES["matrices"]).encode())
    text[(k := data.draw(st.integers(0, len(text)))) : k + 2] = data.draw(st.binary(max_size=3))
    try:
        parsed = parse_json(bytes(text))
    except Refused as error:
        assert re.fullmatch("[ -~]*", str(error))
    else:
        assert outcome(parsed) in (True, False, None, "refused")


@pytest.mark.parametrize(
    "text", ["2/4", "07", "+1", "-0", "1/1", "1.0", " 1", "1*I", "I^1", "I^2", "1 + I", "I + 0", "I + I", "I+1", "٣"]
)
def test_a_number_has_one_spelling(text):
    data = EXAMPLES["matrices, under LU"]
    assert outcome(replaced(data, ("states", 1, "amplitudes", "1,1"), "I + 1")) is False
    assert outcome(replaced(data, ("states", 1, "amplitudes", "1,1"), text)) == "refused"


@pytest.mark.parametrize(
    "change",
    [{"radius": "3"}, {"radius": "0"}, {"radius": "-1/10"}, {"root": "0.0"}, {"conjugate": "I"}, {"conjugate": "I + 1"}]
    + [{"polynomial": x} for x in (["-1", "0", "1"], ["1", "0", "2", "0", "1"], ["1"], ["1", "0", "1", "0"])],
    ids=str,
)
def test_a_field_must_be_what_it_says(change):
    data = EXAMPLES["matrices, under LU"]
    for path, x in list(nodes(data)):
        if path[-1:] == ("field",) and x["kind"] == "number":
            data = replaced(data, path, x | {key: y for key, y in change.items() if key in x})
    assert outcome(data) == "refused"


def test_huge_files_are_refused_and_huge_work_is_not_begun():
    data = EXAMPLES["spectrum"]
    many = {f"{k},0": f"1/{10**4000 + k}" for k in range(2000)}
    for state in (
        {"dims": [2**20, 2**20]},
        {"dims": [1] * 40},
        {"dims": [2**22, 1]},
        {"dims": [2000, 1], "amplitudes": many},
    ):
        with pytest.raises(TooLarge):
            check(replaced(data, ("states", 0), data["states"][0] | state))
    with pytest.raises(TooLarge):
        parse_json("9" * 8_000_000)
    long = replaced(data, ("states", 0, "amplitudes", "0,0"), "7" * 70_000)
    assert outcome(replaced(long, ("evidence", "power"), 2048)) is None


def run(*words, folder):
    """Run Python, in which nothing can be imported but the standard library, python-flint and the checker."""
    (folder / "sitecustomize.py").write_text(
        "import sys\n"
        "class Only:\n"
        "    def find_spec(name, path, target=None):\n"
        "        top, *rest = name.split('.')\n"
        "        if top in ('sage', 'numpy', 'scipy', 'sympy', 'mpmath', 'networkx'):\n"
        "            raise ModuleNotFoundError(name)\n"
        "        if top == 'sage_entangle' and rest[:1] not in ([], ['checker'], ['_versions']):\n"
        "            raise ModuleNotFoundError(name)\n"
        "sys.meta_path.insert(0, Only)\n"
    )
    path = f"{folder}:{ROOT}"
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, cwd=folder, env={"PYTHONPATH": path})


@pytest.mark.parametrize(
    "start", [["-m", "sage_entangle.checker"], ["-m", "alone"], ["alone"], ["alone/__main__.py"]], ids=str
)
def test_it_runs_without_sage(tmp_path, start):
    shutil.copytree(FOLDER, tmp_path / "alone")
    true = EXAMPLES["balanced forms"]
    cases = [true, true | {"states": true["states"][::-1]}, true | {"version": 1}, EXAMPLES["unchecked"]]
    for status, data in enumerate(cases):
        (tmp_path / "c.json").write_text(json.dumps(data))
        result = run(*start, "c.json", folder=tmp_path)
        assert result.returncode == status, result.stderr
        assert "--certificate NEW" in result.stderr if status == 2 else "state 2" in result.stdout
    assert json.loads(run(*start, "c.json", "--json", folder=tmp_path).stdout)["verdict"] is None


def test_it_imports_only_the_standard_library_and_flint():
    names = {
        name
        for path in FOLDER.glob("*.py")
        for name in re.findall(r"^\s*(?:from|import) (\w+|\.\.)", path.read_text(), re.M)
    }
    assert names - sys.stdlib_module_names == {"flint"}


def test_small_files_that_ask_for_many_small_steps_are_not_begun():
    def tensor(*dims, label=None):
        return {"dims": list(dims), "field": {"kind": "rational"}, "amplitudes": {label: "1"} if label else {}}

    curve = {"kind": "curve", "order": 10_000, "curve": [tensor(1, 1000, 1)] * 2}
    assert outcome(EXAMPLES["curve"] | {"states": [tensor(1, 1)] * 2, "evidence": curve}) is None
    wide = tensor(*[1] * 32, label=",".join("0" * 32))
    assert outcome(replaced(EXAMPLES["purities"] | {"states": [wide] * 2}, ("evidence", "size"), 16)) is None
