"""Versioned pickles. Every pickle of ours calls ``unpickle`` here, so the classes are free to move."""

import importlib
from typing import Any

from sage_entangle.errors import InputError

VERSION = 1


def reduction(kind: str, *arguments: Any) -> tuple[Any, ...]:
    """The value for ``__reduce__`` of the public class called ``kind``; its ``_restore`` gets the arguments."""
    return unpickle, (VERSION, kind, *arguments)


def unpickle(version: int, kind: str, *arguments: Any) -> Any:
    if version != VERSION:
        raise InputError(f"this pickle has version {version}; this release reads {VERSION}")
    return getattr(importlib.import_module("sage_entangle"), kind)._restore(*arguments)
