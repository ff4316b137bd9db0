"""Finds the states that an argument stands for: a file, standard input, a name of the catalog, or the text itself."""

import inspect
import os
import re
import sys
from argparse import Namespace
from functools import partial

from sage_entangle import states
from sage_entangle.aliases import StateLike
from sage_entangle.command._options import field_option
from sage_entangle.core.sources import located, object_tensor
from sage_entangle.core.state import State, state_of
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims, excerpt
from sage_entangle.readers import ambiguity
from sage_entangle.readers.files._variables import Entry
from sage_entangle.readers.files.entries import file_entries, is_path, stream_entries
from sage_entangle.tensors.paulis import pauli_strings_in

_OPTIONS = {"dims": None, "field": None, "tol": None, "little_endian": False, "density_matrix": False}
# The states whose arguments are numbers or words.
_NAMES = [name for name in states.__all__ if "graph" not in name and name not in ("bosons", "fermions")]
_TAKE_GENERATORS = ("equivalent", "graph-form")  # commands that write out no amplitudes of Pauli strings
_CALL = re.compile(r"\s*(?:states\.)?([A-Za-z_]+?)(?:_?([0-9]{1,2})|\((.*)\))?\s*")


def _catalog_state(name: str, arguments: list[str]) -> State:
    function = getattr(states, name)
    values = [int(word) if re.fullmatch(r"-?[0-9]{1,9}", word) else word.strip("'\"") for word in arguments]
    try:
        inspect.signature(function).bind(*values)
    except TypeError as error:
        raise InputError(f"{name}({', '.join(inspect.signature(function).parameters)}): {error}") from None
    return function(*values)


def _catalog_entry(word: str) -> Entry | None:
    """The state that a name such as ``W``, ``GHZ4`` or ``Dicke(4,2)`` stands for. The word is parsed, not evaluated."""
    match = _CALL.fullmatch(word)
    name = match and next((name for name in _NAMES if name.lower() == match[1].lower()), None)
    if not match or not name or "|" in word:
        return None
    arguments = [argument.strip() for argument in (match[2] or match[3] or "").split(",") if argument.strip()]
    return Entry("", partial(_catalog_state, name, arguments))


def _generators(word: str) -> list[str] | None:
    """Pauli strings such as ``XX,ZZ``. Single letters, as in ``X,Y``, are amplitudes with parameters."""
    found = None if os.path.exists(word) else pauli_strings_in(word)
    return found if found and (len(found) == 1 or any(len(text.strip("+-− ")) > 1 for text in found)) else None


def source_entries(word: str, options: Namespace) -> tuple[str, list[Entry]]:
    """The name of a source, empty for a state given directly, and its entries."""
    dims = options.dims[::-1] if options.dims and options.little_endian else options.dims
    if word == "-":
        with located("standard input"):
            return "standard input", stream_entries(sys.stdin.buffer, "", dims, options.density_matrix)
    entry, exists = _catalog_entry(word), os.path.exists(word)
    if generators := _generators(word):
        return "", [Entry("", partial(states.stabilizer, generators))]
    if entry and not os.path.isfile(word):
        return "", [entry]
    if entry:
        ambiguity.warn(word, "the file of that name", "the state of the catalog", f"write ./{word} or states.{word}")
    if not exists and re.fullmatch(r"[A-Za-z]\w+(?:\([\w, ]*\))?", word) and not is_path(word):
        raise InputError(f"{excerpt(word)} is not a file, nor a state of the catalog ({', '.join(_NAMES)})")
    if is_path(word) or exists or re.fullmatch(r"[\w~.-]*[A-Za-z][\w./~-]*|/[\w./-]+", word):
        with located(word):
            return word, file_entries(word, dims, options.density_matrix)
    return "", [Entry("", partial(str, word))]


def entry_state(entry: Entry, options: Namespace) -> State:
    data, flags = entry.data(), (options.little_endian, options.density_matrix, options.tol)
    if isinstance(data, State):  # of the catalog, to which no layout of data applies
        return State(data, options.dims, field_option(options))
    return state_of(object_tensor(data, options.dims, field_option(options), *flags))


def one_state(word: str, options: Namespace) -> StateLike:
    """The one state that an argument stands for. Options that the command does not have take their defaults."""
    if getattr(options, "command", "") in _TAKE_GENERATORS and (generators := _generators(word)):
        if any(getattr(options, name, None) for name in ("dims", "field", "little_endian", "density_matrix")):
            raise InputError("Pauli strings take no option on the layout or the field; the first letter is the first party")
        if not getattr(options, "identical", False):
            return generators
    options = Namespace(**(_OPTIONS | vars(options)))
    options.dims = options.dims and checked_dims(options.dims)
    source, entries = source_entries(word, options)
    if len(entries) > 1:
        raise InputError(f"{source} holds {len(entries)} states, and this command takes one")
    with located(source, entries[0].place):
        return entry_state(entries[0], options)
