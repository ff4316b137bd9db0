"""The tools keep their word: the check behind ``make lint``, and the rebuilding of the data."""

import runpy

import pytest
from support import ROOT, python

faults, unshared = map(runpy.run_path(str(ROOT / "tools/check_imports.py")).get, ("faults", "unshared"))
detours = runpy.run_path(str(ROOT / "tools/check_arithmetic.py"))["detours"]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("from p.a import _own", None),
        ("from p.a import first", "circle"),
        ("def f():\n    from .first import x", "circle"),
        ("if TYPE_CHECKING:\n    import p.a.first", "circle"),
        ("from p.b import _hidden", "private to p.b"),
        ("from p.b._hidden import x", "private to p.b"),
        ("from p.b.shared import _x", "private to p.b.shared"),
        ("from p.c.shared import x", "circle"),
    ],
)
def test_faults(tmp_path, text, fault):
    files = {"a/first": "import p.a.second", "a/second": text, "c/__init__": "import p.a.first"}
    for name in ("__init__", "a/__init__", "a/_own", "b/__init__", "b/_hidden", "b/shared", "c/shared", *files):
        (tmp_path / "p" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / f"p/{name}.py").write_text(files.get(name, ""))
    assert [fault in line for line in faults(tmp_path / "p")] == [True] * bool(fault)


def test_a_file_that_is_not_shared_needs_an_underscore(tmp_path):
    files = {
        "__init__": '{"a.public": "f"}',
        "a/public": "import p.a.inner",
        "a/inner": "",
        "a/shared": "",
        "b/_own": "import p.a.shared",
    }
    for name, text in files.items():
        (tmp_path / "p" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / f"p/{name}.py").write_text(text)
    assert [line.split()[0] for line in unshared(tmp_path / "p")] == ["p.a.inner"]


@pytest.mark.parametrize(
    ("text", "home"),
    [
        ("from sage.all import QQ, identity_matrix", "matrices"),
        ("sage.all.matrix(K, 2)", "matrices"),
        ("import sage.all as everything", "matrices"),
        ("m.change_ring(field)", "matrices"),
        ("m.change_ring(ring=field)", "matrices"),
        ("u.column() * m", "matrices"),
        ("from sage.all import CyclotomicField", "number_fields"),
        ("K.composite_fields(L)", "number_fields"),
        ("f.roots(AA)", "roots"),
        ("f.factor()", "factoring"),
        ("m.right_kernel()", "matrices"),
        ("ideal.minimal_associated_primes()", "singular"),
        ("m.change_ring(QQ), np.roots(f), v.factor(tol)", None),
        ("f.roots()  # safe: over GF(2)", None),
    ],
)
def test_no_way_leads_round_the_arithmetic(tmp_path, text, home):
    for package in ("arithmetic", "other"):
        (tmp_path / package).mkdir()
        (tmp_path / package / "file.py").write_text(text)
    assert [f"other/file.py:1: use arithmetic/{home}.py" in line for line in detours(tmp_path)] == [True] * bool(home)


@pytest.mark.slow
def test_rebuilding_the_data_reads_none():
    code = f"""
import runpy, sys
def refuse(event, arguments):
    assert not (event == "open" and "sage_entangle/data/" in str(arguments[0]) and str(arguments[0]).endswith(".json"))
sys.addaudithook(refuse)
tool = runpy.run_path("{ROOT}/tools/rebuild_data.py")
tool["m_sets"].__globals__.update(M_BUDGET=200, shipped_ranks=lambda: [(2, 2, 2), (2, 3, 3), (3, 3, 3)])
small = {{"L_a4": tool["nine_families"]()["L_a4"]}}
tool["m_sets"].__globals__.update(nine_families=lambda: small)
tool["m_sets"](), tool["patterns"]()
print(tool["four_qubits"]())
"""
    result = python(code)
    assert result.returncode == 0, result.stderr
    assert result.stdout.count('"state"') == 27
