"""The check of versions at import."""

import tomllib

import pytest
import sage.version
import scipy
from support import ROOT, python

from sage_entangle._versions import LEAST, installed_version


def test_the_versions_are_those_that_the_packages_give():
    for name, version in (("sage", sage.version.version), ("scipy", scipy.__version__)):
        assert installed_version(name) == tuple(map(int, version.split(".")[:2]))
    assert installed_version("no_such_package") is installed_version("json") is None


@pytest.mark.parametrize(
    ("package", "version", "message"),
    [
        ("sage", "9.5", "Sage 10.5 or later (this is 9.5)"),
        ("scipy", "1.9.3", "SciPy 1.12 or later (this is 1.9)"),
        ("sage", "10.10.beta1", ""),
        ("scipy", "1.12.0", ""),
    ],
)
def test_an_old_package_is_named_without_being_imported(tmp_path, package, version, message):
    (tmp_path / package).mkdir()
    (tmp_path / package / "__init__.py").write_text("raise SystemExit('imported')")
    (tmp_path / package / "version.py").write_text(f"version = '{version}'\n")
    result = python(f"import sys; sys.path.insert(0, {str(tmp_path)!r}); import sage_entangle")
    assert bool(result.returncode) == bool(message) and message in result.stderr


def test_the_least_versions_are_declared_and_documented():
    assert (
        "scipy>={}.{}".format(*LEAST["SciPy"])
        in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    )
    for name, (major, minor) in LEAST.items():
        assert f"{name} {major}.{minor}" in (ROOT / "docs/installation.md").read_text()
