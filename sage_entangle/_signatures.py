"""Tells Sage's ``?`` the true signatures. Left to itself, it takes keyword-only arguments for positional ones."""

import inspect
from functools import partial


def _argspec(function: object) -> tuple[object, ...]:
    spec = inspect.getfullargspec(function)
    return tuple(spec._replace(annotations={}, varkw=None if spec.kwonlyargs else spec.varkw))  # Sage fails on both at once


def declare_signatures(exported: object) -> None:
    """Attach the true signature to a function of the package, or to each function of a catalog or a class."""
    members = inspect.getmembers_static(exported) if inspect.isclass(exported) or inspect.ismodule(exported) else []
    for function in (exported, *(member for _, member in members)):
        if inspect.isfunction(function) and function.__module__.startswith(__package__):
            function._sage_argspec_ = partial(_argspec, function)  # type: ignore[attr-defined]
