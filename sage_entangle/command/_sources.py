"""The options that several commands share, and the states that an argument stands for."""

import inspect
import os
import re
import sys
from argparse import Namespace
from functools import partial

from sage.all import CDF, RDF

from sage_entangle import states
from sage_entangle.aliases import Field, StateLike
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims, excerpt
from sage_entangle.reading.ambiguity import warn_ambiguous
from sage_entangle.reading.files.entries import file_entries, is_path, stream_entries
from sage_entangle.reading.files.variables import FileEntry
from sage_entangle.statespace.sources import object_tensor, reading_at
from sage_entangle.statespace.state import State, state_of
from sage_entangle.tensors.paulis import pauli_strings_in

# ------------------------------------------------------------
# The options that several commands share.


def field_option(options: Namespace, default: Field | None = None) -> Field | None:
    if options.field is None:
        return default
    text = options.field.replace(" ", "")
    if not re.fullmatch(r"QQ|RDF|CDF|GF\([0-9]+\)", text):
        raise InputError(f"--field takes QQ, RDF, CDF or GF(q) such as GF(9), not '{excerpt(text)}'")
    return {"RDF": RDF, "CDF": CDF}.get(text) or State(f"|0> over {text}").base_ring()


def families_option(options: Namespace) -> str | None:
    return "all" if options.all_families else None


# ------------------------------------------------------------
# Finds the states that an argument stands for: a file, standard input, a name of the catalog, or the text itself.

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


def _catalog_entry(word: str) -> FileEntry | None:
    """Return the state that a name such as ``W``, ``GHZ4`` or ``Dicke(4,2)`` stands for.

    The word is parsed, not evaluated.
    """
    match = _CALL.fullmatch(word)
    name = match and next((name for name in _NAMES if name.lower() == match[1].lower()), None)
    if not match or not name or "|" in word:
        return None
    arguments = [argument.strip() for argument in (match[2] or match[3] or "").split(",") if argument.strip()]
    return FileEntry("", partial(_catalog_state, name, arguments))


def _pauli_arguments(word: str) -> list[str] | None:
    """Return the Pauli strings of an argument such as ``XX,ZZ``, or None.

    Single letters, as in ``X,Y``, are amplitudes with parameters.
    """
    found = None if os.path.exists(word) else pauli_strings_in(word)
    return found if found and (len(found) == 1 or any(len(text.strip("+-− ")) > 1 for text in found)) else None


def source_entries(word: str, options: Namespace) -> tuple[str, list[FileEntry]]:
    """Return the name of a source, empty for a state given directly, and its entries."""
    dims = options.dims[::-1] if options.dims and options.little_endian else options.dims
    if word == "-":
        with reading_at("standard input"):
            return "standard input", stream_entries(sys.stdin.buffer, "", dims, options.density_matrix)
    entry, exists = _catalog_entry(word), os.path.exists(word)
    if generators := _pauli_arguments(word):
        return "", [FileEntry("", partial(states.stabilizer, generators))]
    if entry and not os.path.isfile(word):
        return "", [entry]
    if entry:
        warn_ambiguous(word, "the file of that name", "the state of the catalog", f"write ./{word} or states.{word}")
    if not exists and re.fullmatch(r"[A-Za-z]\w+(?:\([\w, ]*\))?", word) and not is_path(word):
        raise InputError(f"{excerpt(word)} is not a file, nor a state of the catalog ({', '.join(_NAMES)})")
    if is_path(word) or exists or re.fullmatch(r"[\w~.-]*[A-Za-z][\w./~-]*|/[\w./-]+", word):
        with reading_at(word):
            return word, file_entries(word, dims, options.density_matrix)
    return "", [FileEntry("", partial(str, word))]


def entry_state(entry: FileEntry, options: Namespace) -> State:
    data, flags = entry.data(), (options.little_endian, options.density_matrix, options.tol)
    if isinstance(data, State):  # of the catalog, to which no layout of data applies
        return State(data, options.dims, field_option(options))
    return state_of(object_tensor(data, options.dims, field_option(options), *flags))


def one_state(word: str, options: Namespace) -> StateLike:
    """Return the one state that an argument stands for. Options that the command does not have take their defaults."""
    if getattr(options, "command", "") in _TAKE_GENERATORS and (generators := _pauli_arguments(word)):
        if any(getattr(options, name, None) for name in ("dims", "field", "little_endian", "density_matrix")):
            raise InputError("Pauli strings take no option on the layout or the field; the first letter is the first party")
        if not getattr(options, "identical", False):
            return generators
    options = Namespace(**(_OPTIONS | vars(options)))
    options.dims = options.dims and checked_dims(options.dims)
    source, entries = source_entries(word, options)
    if len(entries) > 1:
        raise InputError(f"{source} holds {len(entries)} states, and this command takes one")
    with reading_at(source, entries[0].place):
        return entry_state(entries[0], options)
