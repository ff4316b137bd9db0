"""What each command of ``sage-entangle`` does."""

import json
import math
import os
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from sage.all import CDF, QQ, RDF

from sage_entangle import paper
from sage_entangle._limits import checked_dims, excerpt
from sage_entangle.classification.catalog import entanglement_classes
from sage_entangle.classification.census import census
from sage_entangle.classification.class_list import ClassList
from sage_entangle.classification.classify import classify
from sage_entangle.classification.entanglement_class import EntanglementClass
from sage_entangle.classification.m_sets import m_set
from sage_entangle.classification.search import search_classes
from sage_entangle.classification.strata import stratify
from sage_entangle.classification.theorem import prove_four_qubit_classes
from sage_entangle.core._sources import located, object_reading
from sage_entangle.core.state import State
from sage_entangle.errors import InputError, ToleranceWarning
from sage_entangle.native._jobs import progress_bar
from sage_entangle.readers._clauses import split_clauses
from sage_entangle.readers._fields import field_name, parameters
from sage_entangle.readers._files import Entry, file_entries, is_path, stream_entries
from sage_entangle.readers._floats import checked_tolerance

_BAD_INPUT = 2
_MOST_TERMS_ECHOED = 64


def _complain(kind: str, message: Any) -> None:
    print(f"sage-entangle: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def _field(options: Namespace, default: Any = None) -> Any:
    if options.field is None:
        return default
    text = options.field.replace(" ", "")
    if not re.fullmatch(r"QQ|RDF|CDF|GF\([0-9]+\)", text):
        raise InputError(f"--field takes QQ, RDF, CDF or GF(q) such as GF(9), not '{excerpt(text)}'")
    return {"RDF": RDF, "CDF": CDF}.get(text) or split_clauses(f"0 over {text}").constants


def _families(options: Namespace) -> str | None:
    return "all" if options.all_families else None


def _record(C: EntanglementClass) -> dict[str, Any]:
    record: dict[str, Any] = {
        "dims": C.dims(),
        "index": C.index(),
        "invariants": C.invariants(),
        "numbering": C.numbering(),
        "local_ranks": C.local_ranks(),
        "orbit_dimension": C.orbit_dimension(),
        "field": field_name(C.base_ring()),
        "characteristic": C.characteristic(),
        "generic_in": parameters(C.base_ring()),
        "exact": C.is_exact(),
    }
    if len(C.dims()) == 3:
        record["M"] = C.m_value()
    if margin := C.margin():
        record["margin"] = {key: None if math.isinf(x) else x for key, x in margin._asdict().items()}
    return record


def _show(options: Namespace, result: Any, records: Iterable[dict[str, Any]]) -> int:
    if options.json:
        for record in records:
            print(json.dumps(record))
    else:
        print(result.table())
    return 0


def _entries(word: str, options: Namespace) -> tuple[str, list[Entry]]:
    """The name of a source, empty for a state given directly, and its entries."""
    dims = options.dims[::-1] if options.dims and options.little_endian else options.dims
    if word == "-":
        with located("standard input"):
            return "standard input", stream_entries(sys.stdin.buffer, "", dims, options.density_matrix)
    if is_path(word) or os.path.exists(word) or re.fullmatch(r"[\w~.-]*[A-Za-z][\w./~-]*|/[\w./-]+", word):
        with located(word):
            return word, file_entries(word, dims, options.density_matrix)
    return "", [Entry("", partial(str, word))]


def _classified(entry: Entry, place: str, options: Namespace) -> str:
    with warnings.catch_warnings(record=True) as caught, located(place):
        warnings.simplefilter("always", ToleranceWarning)
        flags = (options.little_endian, options.density_matrix, options.tol)
        v = State(object_reading(entry.data(), options.dims, _field(options), *flags))
        C = classify(v, tol=options.tol, families=_families(options))
    for warning in caught:
        _complain("warning", f"{place}: {warning.message}" if place else warning.message)
    terms = sum(map(bool, v))
    state = repr(v) if terms <= _MOST_TERMS_ECHOED else f"a state of {terms:,} terms"
    if not options.json:
        return f"{place + ': ' if place else ''}read {state}\n{C}\n"
    doubts = [str(warning.message) for warning in caught if warning.category is ToleranceWarning]
    return json.dumps(_record(C) | {"name": C.name(), "state": state, "source": place or None, "warnings": doubts})


def _classify(options: Namespace) -> int:
    _field(options)  # a bad option is reported once, not for each state
    options.dims = options.dims and checked_dims(options.dims)
    options.tol = None if options.tol is None else checked_tolerance(options.tol)
    status, words = 0, options.inputs or ["-"]
    for number, word in enumerate(words, 1):
        try:
            source, entries = _entries(word, options)
        except InputError as error:
            _complain("error", error)
            status = _BAD_INPUT
            continue
        source = source or (f"argument {number}" if len(words) > 1 else "")
        with progress_bar(source, len(entries), None, unit="state") as bar:
            for entry in entries:
                try:
                    text = _classified(entry, ", ".join(filter(None, (source, entry.place))), options)
                except InputError as error:
                    bar.clear()
                    _complain("error", error)
                    status = _BAD_INPUT
                else:
                    if sys.stdout.isatty():
                        bar.clear()
                    print(text)
                bar.update()
    return status


def _stratify(options: Namespace) -> int:
    strata = stratify(options.state, options.dims)
    records = (
        _record(S.entanglement_class())
        | {"equations": list(map(str, S.equations())), "inequations": list(map(str, S.inequations()))}
        for S in strata
    )
    return _show(options, strata, records)


def _show_classes(options: Namespace, classes: ClassList) -> int:
    complete = classes.is_complete() is True
    _show(options, classes, (_record(C) | {"state": repr(C.representative()), "complete": complete} for C in classes))
    if not options.json:
        print(f"{len(classes):,} classes in {len(classes.permutation_sets()):,} permutation sets")
    return 0


def _classes(options: Namespace) -> int:
    return _show_classes(options, entanglement_classes(options.dims, _families(options)))


def _job(options: Namespace) -> dict[str, Any]:
    return {
        "base_ring": _field(options, QQ),
        "coefficients": options.coefficients and options.coefficients.strip(" {}[]").split(","),
        "families": _families(options),
        "checkpoint": options.checkpoint,
    }


def _search(options: Namespace) -> int:
    budget = {} if options.budget is None else {"budget": options.budget}
    return _show_classes(options, search_classes(options.dims, seed=options.seed, **budget, **_job(options)))


def _census(options: Namespace) -> int:
    counts = census(options.dims, **_job(options))
    return _show(options, counts, (_record(C) | {"count": counts[C.invariants()]} for C in counts.classes()))


def _m_set(options: Namespace) -> int:
    if len(options.ranks) != 3:
        raise InputError("m-set takes three ranks, such as 3,3,4")
    values = m_set(*options.ranks, budget=options.budget, seed=options.seed, checkpoint=options.checkpoint)
    complete = values.is_complete() is True
    return _show(options, values, ({"M": m, "state": repr(v), "complete": complete} for m, v in values.items()))


def _table(options: Namespace) -> int:
    table = paper.table(int(options.number) if re.fullmatch("[0-9]{1,9}", options.number) else options.number)
    print(table if options.format == "text" else getattr(table, f"to_{options.format}")().rstrip("\n"))
    return 0


def _verify(options: Namespace) -> int:
    try:
        print(paper.verify())
    except AssertionError as error:
        _complain("failed", error)
        return 1
    return 0


def _prove(options: Namespace) -> int:
    classes = prove_four_qubit_classes()
    unnumbered = [C for C in classes if C.index() is None]
    print(f"The nine families meet {len(classes)} classes, in {len(classes.permutation_sets())} permutation sets.")
    print("\n".join(map(str, unnumbered)) or "Each is a class of the paper.")
    print("Every complex state of four qubits is equivalent to a member of a family, so there is no other class.")
    return 0 if classes == entanglement_classes((2, 2, 2, 2)) else 1


_COMMANDS: dict[str, Callable[[Namespace], int]] = {
    function.__name__[1:].replace("_", "-"): function
    for function in (_classify, _stratify, _classes, _search, _census, _m_set, _table, _verify, _prove)
}


def run(options: Namespace) -> int:
    try:
        return _COMMANDS[options.command](options)
    except BrokenPipeError:
        raise
    except (InputError, OSError) as error:
        _complain("error", error)
        return _BAD_INPUT
