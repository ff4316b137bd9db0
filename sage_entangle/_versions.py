"""Refuses a Sage or a SciPy that is too old, which pip does not check under ``--no-deps``. Neither is imported."""

import os
import re
from contextlib import suppress
from importlib.util import find_spec

# Sage 10.5 gave polynomials monomial_coefficients(), and SciPy 1.12 brought isotonic_regression().
LEAST = {"Sage": (10, 5), "SciPy": (1, 12)}


def installed_version(package: str) -> tuple[int, int] | None:
    """Return the version in a package's version.py, or None if there is none, as on a worker without Sage."""
    with suppress(ImportError, ValueError):
        for folder in getattr(find_spec(package), "submodule_search_locations", None) or ():
            with suppress(OSError), open(os.path.join(folder, "version.py"), encoding="utf-8") as file:
                if found := re.search(r"""(?m)^version = ["'](\d+)\.(\d+)""", file.read()):
                    return int(found[1]), int(found[2])
    return None


def check_versions() -> None:
    """Raise ``ImportError`` if the installed Sage or SciPy is too old."""
    faults = [
        f"{name} {least[0]}.{least[1]} or later (this is {found[0]}.{found[1]})"
        for name, least in LEAST.items()
        if (found := installed_version(name.lower())) and found < least
    ]
    if faults:
        raise ImportError(
            f"sage_entangle needs {' and '.join(faults)}. Upgrade, or install the package in an environment of its own, "
            "where pip brings a recent Sage: python3 -m venv ~/entangle && ~/entangle/bin/pip install . (in the clone)"
        )
