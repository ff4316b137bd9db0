"""Results, warnings and errors as the command prints them."""

import json
import math
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from sage_entangle.classification.entanglement_class import EntanglementClass
from sage_entangle.data.files import Json
from sage_entangle.errors import AmbiguityWarning, ToleranceWarning
from sage_entangle.printing.table import TabularResult
from sage_entangle.tensors.fields import field_name, field_parameters

# ------------------------------------------------------------
# Rewrites the library's messages, which name functions and arguments, so that they name commands and flags.

_REWRITES = [
    (
        r"(describe\(v\), equivalence\(v, w\), )?v\.nullity\(Q\) and v\.rank\(J\) still work",
        "sage-entangle describe and equivalent still work",
    ),
    (r", as State\(v\.terms\(\), dims=\(([0-9, ]+)\)\) does", lambda m: f", with --dims {m[1].replace(' ', '')}"),
    (r" outlast max_hours=24 ", " outlast 24 hours "),
    (r"\bload_states reads them all", "sage-entangle classify reads them all"),
    (r"\btensor_rank\(v\)", "sage-entangle rank"),
    (r"\bsearch_classes\b", "sage-entangle search"),
    (
        r"\b(?:equivalence\(v, w\)|(?<=use |try )equivalence|equivalence(?= (?:still )?(?:compares|decides)))",
        "sage-entangle equivalent",
    ),
    (r"(?<!entangle )(?:(?<=use )|(?<=; ))(classify|stratify|describe)\b", r"sage-entangle \1"),
    (r"\b(permute|approximate|border|density_matrix|little_endian)=True", lambda m: "--" + m[1].replace("_", "-")),
    (r"\bbase_ring=(\w+)", r"--field \1"),
    (r"\bbase_ring\b", "--field"),
    (r"\b(tol|timeout)=(?=[0-9])", r"--\1 "),
    (r"\b(tol|timeout)=", r"--\1"),
    (r"(?<=pass )(dims|tol)\b|(?<=another )(tol)\b|^(tol|timeout|budget)(?= must)", lambda m: f"--{m[0]}"),
    (r"\bdims=\(([0-9, ]+)\)", lambda m: f"--dims {m[1].replace(' ', '')}"),
]


def _reword_for_shell(message: str) -> str:
    for pattern, replacement in _REWRITES:
        message = re.sub(pattern, replacement, message)  # type: ignore[call-overload]
    return message


# ------------------------------------------------------------

BAD_INPUT = 2
INTERRUPTED = 130


def print_diagnostic(kind: str, message: object) -> None:
    print(f"sage-entangle: {kind}: {_reword_for_shell(' '.join(str(message).split()))}", file=sys.stderr)


@contextmanager
def report_warnings() -> Iterator[list[str]]:
    """Print the warnings of a block as the command's own; the list holds them afterwards."""
    said: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            for category in (AmbiguityWarning, ToleranceWarning):
                warnings.simplefilter("always", category)
            yield said
    finally:
        said += dict.fromkeys(str(warning.message) for warning in caught)
        for message in said:
            print_diagnostic("warning", message)


def class_record(C: EntanglementClass) -> Json:
    record: Json = {
        "dims": C.dims(),
        "index": C.index(),
        "invariants": C.invariants(),
        "numbering": C.numbering(),
        "local_ranks": C.local_ranks(),
        "orbit_dimension": C.orbit_dimension(),
        "field": field_name(C.base_ring()),
        "characteristic": C.characteristic(),
        "generic_in": field_parameters(C.base_ring()),
        "exact": C.is_exact(),
    }
    if len(C.dims()) == 3:
        record["M"] = C.m_value()
    if margin := C.margin():
        record["margin"] = {key: None if math.isinf(x) else x for key, x in margin._asdict().items()}
    return record


def print_result(options: Namespace, result: TabularResult, records: Iterable[Json]) -> int:
    """Print a result as its table, or with ``--json`` its records, and return the exit status 0."""
    if options.json:
        for record in records:
            print(json.dumps(record))
    else:
        print(result.table())
    return 0
