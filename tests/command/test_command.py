"""sage-entangle."""

import io
import json
import sys

import pytest
from support import python

from sage_entangle import State, equivalence, graph_form, states
from sage_entangle.paper import _entries


def records(output):
    return [json.loads(line) for line in output.splitlines()]


def test_classify(command):
    status, out, err = command("classify", "--json", "-|000>+|111>", "[0.6,0,0,0.8j]", "|00>+t|11>")
    ghz, numerical, generic = records(out)
    assert (status, err) == (0, "")
    assert (ghz["dims"], ghz["index"], ghz["invariants"], ghz["name"], ghz["exact"]) == ([2, 2, 2], 6, [0] * 4, "GHZ", True)
    assert numerical["margin"]["kept"] == pytest.approx(0.6) and numerical["index"] is None
    assert generic["generic_in"] == ["t"]


def test_options(command):
    assert "read |0110>" in command("classify", "[1,2,2,1]")[1]
    assert "read |00> + 2|01> + 2|10> + |11>" in command("classify", "--dims", "2,2", "[1,2,2,1]")[1]
    assert "over GF(3): Schmidt rank 1" in command("classify", "--field", "GF(3)", "1,2,2,1")[1]
    assert "C2" in command("classify", "--little-endian", "1,0,0,1,0,0,0,0")[1].splitlines()[1]
    rounded = "0.7307,0.6154,0.2260,0.1904"
    assert "warning" in command("classify", rounded)[2]
    assert records(command("classify", "--json", rounded)[1])[0]["warnings"]
    assert command("classify", "--tol", "1e-3", rounded)[1].count("(product)") == 1


def test_a_bad_line_spoils_no_other(command, tmp_path):
    path = tmp_path / "states"
    path.write_text("|000>+|111>\n\n|00>+|1>\nnot a state\n|001>+|010>+|100>\n")
    status, out, err = command("classify", "--json", path)
    assert status == 2 and [r["index"] for r in records(out)] == [6, 5]
    assert [line.split(", ")[1][:6] for line in err.splitlines()] == ["line 3", "line 4"]


@pytest.mark.parametrize("words", [(), ("-",)])
def test_standard_input(command, monkeypatch, words):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("|000⟩+|111⟩\r\n|000⟩".encode("utf-16"))))
    assert [r["index"] for r in records(command("classify", "--json", *words)[1])] == [6, 1]


@pytest.mark.parametrize(
    "words",
    [
        ("classify", "|00>+"),
        ("classify", "missing.csv"),
        ("classify", "--dims", "2,x", "|00>"),
        ("classify", "--dims", "0,2", "|00>", "|01>"),
        ("classify", "--field", "GF(6)", "|00>", "|01>"),
        ("classify", "--tol", "2", "|00>"),
        ("classify", "|0000000>"),
        ("census", "2,2,2,2,2,2", "--coefficients", "0,1"),
        ("census", "2,2"),
        ("m-set", "2,2"),
        ("search", "2,2", "--budget", "0"),
        ("stratify", "|00>"),
        ("table", "17"),
        ("unknown",),
    ],
)
def test_bad_input_is_one_line_and_status_two(command, words):
    status, out, err = command(*words)
    assert (status, out, len(err.splitlines())) == (2, "", 1)


def test_other_commands(command):
    assert sum(r["count"] for r in records(command("census", "2,2,2", "--coefficients", "-1,0,1", "--json")[1])) == 3**8
    assert "7 classes in 5 permutation sets" in command("search", "2,2,2", "--field", "GF(3)", "--budget", "2000")[1]
    assert [r["M"] for r in records(command("m-set", "2,2,3", "--json")[1])] == [5, 6]
    assert len(records(command("classes", "2,3,6", "--all-families", "--json")[1])) == 27
    assert [r["equations"] for r in records(command("stratify", "|000>+t|111>", "--json")[1])] == [[], ["t"]]
    assert command("table", "6", "--format", "csv")[1].splitlines()[3] == "C2..C4,1+a_i a_j"


def test_verify(command, monkeypatch):
    assert command("verify")[0] == 0
    monkeypatch.delitem(_entries.ERRATA, ("Table XVI", "C60"))
    status, _, err = command("verify")
    assert status == 1 and "C60: printed 1000000, computed 1000111" in err


def test_help_does_not_load_sage():
    code = "import atexit, runpy, sys; atexit.register(lambda: print('sage' in sys.modules)); "
    result = python(code + "runpy.run_module('sage_entangle', run_name='__main__')", "--help")
    assert result.returncode == 0 and "classify" in result.stdout and result.stdout.endswith("False\n")


def test_equivalent_and_orbit(command):
    v, w = "|000>-|011>-|101>-|110>", "|000>+|111>"
    status, out, err = command("equivalent", v, "GHZ")
    assert (status, out.strip(), err) == (0, repr(equivalence(v, w)), "")
    (record,) = records(command("equivalent", "--json", v, w)[1])
    assert record["verdict"] is True and State(v).transform(record["matrices"]) == State(w)
    pair = ("|000>+|011>", "|000>+|110>")
    verdicts = [records(command("equivalent", "--json", *flags, *pair)[1])[0]["verdict"] for flags in ([], ["--permute"])]
    assert verdicts == [False, True]
    (record,) = records(command("orbit", "--json", v)[1])
    assert State(v).transform(record["matrices"]) == State(record["normal_form"])


def test_convert_rank_and_describe(command):
    verdicts = [
        records(command("convert", "--json", *flags, "GHZ", "W")[1])[0]["verdict"] for flags in ([], ["--approximate"])
    ]
    assert verdicts == [False, True]
    assert [command("rank", *flags, "W")[1].splitlines()[0][-1] for flags in ([], ["--border"])] == ["3", "2"]
    (record,) = records(command("describe", "--json", "--timeout", "600", "0.7307,0.6154,0.2260,0.1904")[1])
    assert record["warnings"] and "Schmidt rank 1" in record["lines"]["close by"]
    assert command("table", "IV")[1] == command("table", "4")[1]


def test_a_timeout_of_stratify_is_in_the_output(command):
    assert records(command("stratify", "--json", "--timeout", "0", "|00>+t|11>")[1]) == [
        {"remainder": [[]], "complete": False}
    ]


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (("classify", "|0000000>"), "sage-entangle describe"),
        (("classes", "2,2,2,3"), "sage-entangle search"),
        (("stratify", "|00>"), "sage-entangle classify"),
        (("classify", "1,0,0,0,0,1"), "--dims"),
        (("classify", "pi|00>"), "--field CDF"),
        (("orbit", "cluster(5)"), "sage-entangle equivalent"),
        (("equivalent", "|00>+|11>", "|00>+|12>"), "--dims 2,3"),
        (("equivalent", "--timeout", "-1", "GHZ", "W"), "--timeout must"),
    ],
)
def test_errors_name_commands_and_flags(command, words, advice):
    status, _, err = command(*words)
    assert status == 2 and advice in err


@pytest.mark.parametrize(
    ("function", "name", "words"),
    [
        ("equivalence", "equivalent", ["GHZ", "W"]),
        ("conversion", "convert", ["GHZ", "W"]),
        ("tensor_rank", "rank", ["W"]),
        ("tensor-rank", "rank", ["W"]),
        ("entanglement_classes", "classes", ["2,2,2"]),
        ("m_set", "m-set", ["2,2,2"]),
        ("graph_form", "graph-form", ["XXX,ZZI,IZZ"]),
    ],
)
def test_a_function_names_its_command(command, function, name, words):
    status, out, _ = command(function, *words)
    assert status == 0 and out and out == command(name, *words)[1]


def test_graph_form(command):
    assert records(command("graph-form", "--json", "GHZ")[1]) == [graph_form(states.GHZ(3)).record() | {"warnings": []}]


def test_classify_loads_no_other_command():
    code = "import sys; from sage_entangle._cli import main; main(['classify', 'GHZ']); "
    loaded = python(code + "print(*sys.modules)").stdout.split()
    assert "sage_entangle.classification.classify" in loaded
    assert not {"matplotlib", "scipy.optimize", "sage_entangle.groups", "sage_entangle.classification.search"} & set(loaded)
