"""The examples in the README, the manual and the worksheets run as shown."""

import itertools
import re
import shlex
import subprocess
import sys
import textwrap

import nbformat
import pytest
from interface import public_objects
from nbclient import NotebookClient
from support import ROOT, python

import sage_entangle

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

SLOW_CLOCK = f"import runpy; runpy.run_path({str(ROOT / 'tests/clocks.py')!r})['Clock']().install()"


def blocks(page, start):
    return [block for block in re.findall(r"^```\w*\n(.*?)^```", page.read_text(), re.M | re.S) if block.startswith(start)]


def test_sage_examples(tmp_path):
    for page in PAGES:
        if examples := blocks(page, "sage:"):
            session = "\n".join([f"sage: {SLOW_CLOCK}", *examples])
            (tmp_path / f"{page.stem}.rst").write_text("::\n\n" + textwrap.indent(session, "    "))
    assert (tmp_path / "README.rst").exists()
    doctest = [sys.executable, "-m", "sage.doctest", "--force-lib", "--timeout", "3600", tmp_path]
    result = subprocess.run(doctest, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


def test_command_examples(command):
    examples = [block for page in PAGES for block in blocks(page, "$ sage-entangle")]
    assert examples
    for example in examples:
        line, _, shown = example.partition("\n")
        assert command(*shlex.split(line)[2:])[1].strip() == shown.strip()


def texts(notebook):
    """What the cells show. A stream may arrive in any number of pieces, which are joined."""
    found = []
    for cell in notebook.cells:
        for stream, outputs in itertools.groupby(cell.get("outputs", []), lambda output: output.get("name")):
            pieces = [output["text"] if stream else output["data"]["text/plain"] for output in outputs]
            found += ["".join(pieces)] if stream else pieces
    return found


@pytest.mark.parametrize("path", sorted(ROOT.glob("worksheets/*.ipynb")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_worksheets(path, monkeypatch):
    monkeypatch.setenv("PATH", sys.executable.rpartition("/")[0], prepend=":")
    committed = texts(nbformat.read(path, 4))
    assert committed, "run make refresh-worksheets"
    notebook = nbformat.read(path, 4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(SLOW_CLOCK))
    client = NotebookClient(notebook, timeout=3600, startup_timeout=3600, iopub_timeout=3600, raise_on_iopub_timeout=True)
    executed = texts(client.execute())
    without_noise = [[re.sub(r"dropped \S+", "", text) for text in run] for run in (executed, committed)]
    assert without_noise[0] == without_noise[1]


def test_every_public_function_has_an_example():
    assert [name for name, x in public_objects() if "sage: " not in (x.__doc__ or "")] == []


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs/reference.rst").read_text()
    assert [name for name in sage_entangle.__all__ if not re.search(rf"sage_entangle\.{name}\b", reference)] == []


@pytest.mark.parametrize("name", ["StateSpace", "ClassList", "paper"])
@pytest.mark.slow
def test_a_name_imports_first_in_a_fresh_process(name):
    result = python(f"from sage_entangle import {name}")
    assert (result.returncode, result.stderr) == (0, "")


def test_the_literature_is_what_the_source_cites():
    source = "".join(path.read_text() for path in (*ROOT.glob("sage_entangle/**/*.py"), ROOT / "benchmarks/ranks.py"))
    listed = re.findall(r"^\.\. \[(\w+)\]", (ROOT / "docs/references.rst").read_text(), re.MULTILINE)
    assert set(re.findall(r"\b[A-Z][A-Za-z]+(?:19|20)\d\d\b", source)) == set(listed)
