"""The command ``sage-entangle classify``."""

import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from sage_entangle.classification.classify import classify
from sage_entangle.command._output import BAD_INPUT, class_record, print_diagnostic
from sage_entangle.command._sources import entry_state, families_option, field_option, source_entries
from sage_entangle.errors import AmbiguityWarning, InputError, ToleranceWarning
from sage_entangle.limits import checked_dims
from sage_entangle.native.jobs import progress_bar
from sage_entangle.reading.files.variables import FileEntry
from sage_entangle.statespace.sources import reading_at
from sage_entangle.tensors.floats import checked_tolerance

_MOST_TERMS_ECHOED = 64
_DOUBTS = (AmbiguityWarning, ToleranceWarning)


@contextmanager
def _report_warnings_at(place: str = "") -> Iterator[list[str]]:
    """Print the warnings of a block, and collect those about the state."""
    doubts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        for category in _DOUBTS:
            warnings.simplefilter("always", category)
        try:
            yield doubts
        finally:
            for warning in caught:
                message = str(warning.message).removeprefix(f"{place}: ")
                print_diagnostic("warning", f"{place}: {message}" if place else message)
                if warning.category in _DOUBTS:
                    doubts.append(message)


def _classification_text(entry: FileEntry, place: str, options: Namespace, of_source: list[str]) -> str:
    with _report_warnings_at(place) as doubts, reading_at(place):
        v = entry_state(entry, options)
        C = classify(v, tol=options.tol, families=families_option(options))
    terms = len(v._tensor.support())
    state = repr(v) if terms <= _MOST_TERMS_ECHOED else f"a state of {terms:,} terms"
    if not options.json:
        return f"{place + ': ' if place else ''}read {state}\n{C}\n"
    record = class_record(C) | {
        "name": C.name(),
        "label": C.label(),
        "state": state,
        "source": place or None,
        "warnings": of_source + doubts,
    }
    return json.dumps(record | (v._tensor.naming._asdict() if v._tensor.naming else {}))


def classify_command(options: Namespace) -> int:
    field_option(options)  # a bad option is reported once, not for each state
    options.dims = options.dims and checked_dims(options.dims)
    options.tol = None if options.tol is None else checked_tolerance(options.tol)
    status, words = 0, options.inputs or ["-"]
    for number, word in enumerate(words, 1):
        try:
            with _report_warnings_at() as doubts:
                source, entries = source_entries(word, options)
        except InputError as error:
            print_diagnostic("error", error)
            status = BAD_INPUT
            continue
        source = source or (f"argument {number}" if len(words) > 1 else "")
        with progress_bar(source, len(entries), None, unit="state") as bar:
            for entry in entries:
                try:
                    text = _classification_text(entry, ", ".join(filter(None, (source, entry.place))), options, doubts)
                except InputError as error:
                    bar.clear()
                    print_diagnostic("error", error)
                    status = BAD_INPUT
                else:
                    if sys.stdout.isatty():
                        bar.clear()
                    print(text)
                bar.update()
    return status
