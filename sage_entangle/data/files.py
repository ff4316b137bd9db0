"""Reads and formats the versioned data files."""

import json
from functools import cache
from importlib import resources
from typing import Any, TypeAlias

_VERSION = 1
Json: TypeAlias = dict[str, Any]


@cache
def load_data_file(name: str) -> Json:
    stored = json.loads(resources.files(__package__).joinpath(f"{name}.json").read_text(encoding="utf-8"))
    if stored["version"] != _VERSION:
        raise RuntimeError(f"{name}.json has version {stored['version']}, not {_VERSION}; reinstall the package")
    return stored


def data_file_text(about: str, sections: dict[str, list[Any]]) -> str:
    """Return the text of a data file, with one record a line so that a rebuild gives a readable diff."""
    parts = [f'"version": {_VERSION}', f'"about": {json.dumps(about)}']
    for key, records in sections.items():
        parts.append(f'"{key}": [\n' + ",\n".join(json.dumps(r, separators=(",", ":")) for r in records) + "\n]")
    return "{" + ",\n".join(parts) + "}\n"
