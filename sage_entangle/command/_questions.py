"""The commands that answer one question about one or two states."""

import json
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol, cast

from sage.misc.unknown import Unknown

import sage_entangle as library  # its names load at first use
from sage_entangle.command._output import report_warnings
from sage_entangle.command._sources import one_state
from sage_entangle.data.files import Json
from sage_entangle.errors import InputError
from sage_entangle.native.jobs import write_atomically


class _Recordable(Protocol):
    def record(self) -> Json: ...


def _answer_question(options: Namespace, question: Callable[..., _Recordable], **arguments: object) -> int:
    """Read the states, ask, and print as the library does."""
    words = [getattr(options, name) for name in ("state", "other") if name in options]
    if words.count("-") > 1:
        raise InputError("standard input can give only one of the states")
    with report_warnings() as said:
        result = question(*(one_state(word, options) for word in words), **arguments)
        record = result.record() if options.json else None
        text = "" if options.json else repr(result)
    print(text if record is None else json.dumps(record | {"warnings": said}))
    if path := getattr(options, "certificate", None):
        write_atomically(Path(path), json.dumps(cast(Any, result).certificate()) + "\n")
    return 0


def describe_command(options: Namespace) -> int:
    return _answer_question(options, library.describe, tol=options.tol, timeout=options.timeout)


def equivalent_command(options: Namespace) -> int:
    return _answer_question(
        options,
        library.equivalence,
        permute=options.permute,
        group=options.group,
        identical=options.identical,
        tol=options.tol,
        timeout=options.timeout,
        search=not options.no_search,
    )


def orbit_command(options: Namespace) -> int:
    return _answer_question(options, library.orbit, tol=options.tol, group=options.group, identical=options.identical)


def graph_form_command(options: Namespace) -> int:
    return _answer_question(options, library.graph_form, tol=options.tol)


def convert_command(options: Namespace) -> int:
    return _answer_question(
        options,
        library.conversion,
        approximate=options.approximate,
        search=not options.no_search,
        tol=options.tol,
        timeout=options.timeout,
    )


def rank_command(options: Namespace) -> int:
    return _answer_question(options, library.tensor_rank, border=options.border, tol=options.tol, timeout=options.timeout)


def probability_command(options: Namespace) -> int:
    return _answer_question(options, library.conversion_probability, tol=options.tol, timeout=options.timeout)


def check_command(options: Namespace) -> int:
    answer = library.check_certificate(options.file)
    if options.certificate:
        from sage_entangle.questions.check_certificate import current_certificate  # no other command loads python-flint

        write_atomically(Path(options.certificate), json.dumps(current_certificate(options.file)) + "\n")
    print(json.dumps({key: answer.record()[key] for key in ("verdict", "reason", "read")}) if options.json else answer)
    return 3 if answer.verdict() is Unknown else int(not answer)
