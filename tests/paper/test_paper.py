"""The recomputed tables and figures, and their comparison with the printed ones."""

import copy
import csv
import io
from xml.etree import ElementTree

import pytest
from support import PRINTED

from sage_entangle import Table, paper
from sage_entangle.paper import _entries

ROWS = dict(enumerate([2, 47, 41, 10, 26, 5, 19, 27, 33, 23, 27, 7, 42, 38, 38, 25], 1)) | {"families": 10}


@pytest.mark.parametrize("number", ROWS)
def test_tables_in_every_format(number):
    table = paper.table(number)
    assert len(table) == ROWS[number]
    assert list(map(tuple, csv.reader(io.StringIO(table.to_csv())))) == [table.header(), *table.rows()]
    assert table.to_latex().count(r" \\") == table.to_markdown().count("\n| ") == len(table) + 1
    assert len(ElementTree.fromstring(f"<div>{table._repr_html_()}</div>").findall(".//tr")) == len(table) + 1
    assert max(map(len, repr(table).splitlines())) <= 135


def test_differences_are_marked():
    rows = [row for number in (13, 14, 15) for row in paper.table(number).rows()]
    assert sum(row[-1] == "not in the paper" for row in rows) == 19
    assert ("C64''", *["!=0"] * 3, "0", *["!=0"] * 3, "") in rows
    assert sum(row[-1].startswith("misprint") for row in paper.table(16).rows()) == 3


@pytest.mark.parametrize(
    ("section", "key", "path", "value"),
    [
        ("Table I", "table_1", (1, 3), "d1*d2*d3+M"),
        ("Table II", "M", (40, "values", 0), 1),
        ("Table III", "class_counts", (3, "count"), 18),
        ("Table V", "classes_23d", (12, "invariants", 3), "3d-4"),
        ("Table IV", "classes_22d", (5, "representative"), "[1,1,1]"),
        ("Table VII", "Q4", (4,), [[1, 2]]),
        ("Tables VIII-X", "classes_2222", (40, "block"), 3),
        ("Table XI", "operators_2222", (9, "operator"), "1+a_i a_j"),
        ("Table XII", "patterns_222", (5, "nonzero"), "0001"),
        ("Classical invariants", "h_2222_determinants", (4, 0, 0), "v1111*v1122"),
        ("Verstraete's families", "verstraete", (0, "classes"), [81]),
    ],
)
@pytest.mark.slow
def test_verify_notices_a_changed_entry(monkeypatch, section, key, path, value):
    altered = copy.deepcopy(PRINTED)
    target = altered[key]
    for step in path[:-1]:
        target = target[step]
    target[path[-1]] = value
    monkeypatch.setattr(_entries, "SECTIONS", {section: _entries.SECTIONS[section]})
    monkeypatch.setattr(_entries, "ERRATA", {k: x for k, x in _entries.ERRATA.items() if k[0] == section})
    assert len(paper.verify()) == 1
    monkeypatch.setattr(_entries, "printed_data", altered.__getitem__)
    with pytest.raises(AssertionError, match=section):
        paper.verify()


def test_verify_notices_a_false_erratum(monkeypatch):
    monkeypatch.setattr(_entries, "SECTIONS", {})
    with pytest.raises(AssertionError, match="erratum was not found"):
        paper.verify()


@pytest.mark.parametrize(("number", "key"), [(1, "classes_22d"), (2, "classes_23d")])
def test_figures_have_a_dot_for_each_printed_term(number, key):
    dots = [p for p in paper.figure(number) if type(p).__name__ == "Point"]
    assert len(dots) == sum(row["representative"].count("[") for row in PRINTED[key])


def test_text_stays_text():
    table = Table("<b>x</b>\n\\input{a}", ["=cmd"], [[r"<script>$\input{x}$ & 100%"], ["@SUM(1)"]])
    assert "<script>" not in table._repr_html_() and "<b>x" not in table._repr_html_()
    assert all(line.startswith("%") for line in table.to_latex().splitlines() if r"\input" in line)
    assert table.to_csv().splitlines()[::2] == ["'=cmd", "'@SUM(1)"]
