"""From the text of a certificate to its states and tensors, over one field. Nothing in it is evaluated."""

import json
import math
import operator
import os
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from sage_entangle.aliases import Field, FilePath
from sage_entangle.checker.algebra import Unchecked, array_of_elements, require
from sage_entangle.data.files import Json
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import checked_dims, excerpt
from sage_entangle.reading.saved import dict_without_repeats, tensor_from_record
from sage_entangle.statespace.state import State, state_of
from sage_entangle.tensors.fields import common_field

FORMAT = "sage_entangle certificate"
VERSION = 1
MOST_BYTES = 2**25
_MOST_AMPLITUDES = 2**24  # of all tensors together


def _certificate_text(source: Json | FilePath) -> str | bytes:
    if isinstance(source, dict):
        return json.dumps(source, default=operator.index)  # the Sage prompt makes integers of its own
    if not os.path.isfile(source):
        raise InputError(f"there is no file {excerpt(str(source))}")
    with open(source, "rb") as file:
        return file.read(MOST_BYTES + 1)


def load_certificate(source: Json | FilePath) -> Json:
    """Return the certificate as plain data; raise ``InputError`` if the source is no certificate."""
    if not isinstance(source, dict | str | os.PathLike):
        raise TypeError(f"a certificate is a dict or the path of a JSON file, not a {type(source).__name__}")
    try:
        if len(text := _certificate_text(source)) > MOST_BYTES:
            raise LimitError(f"a certificate may have {MOST_BYTES:,} bytes at most")
        found = json.loads(text, object_pairs_hook=dict_without_repeats)
    except InputError:
        raise
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"this is no certificate, as it is not valid JSON: {excerpt(str(error), 100)}") from None
    if not isinstance(found, dict) or found.get("format") != FORMAT:
        raise InputError(f"this is no certificate: it lacks the format '{FORMAT}'")
    if type(found.get("version")) is not int or found["version"] != VERSION:
        raise InputError(f"the certificate has version {excerpt(repr(found.get('version')))}; this release reads {VERSION}")
    for key, kind in (("claim", dict), ("states", list), ("evidence", dict)):
        if not isinstance(found.get(key), kind):
            raise InputError(f"the certificate is damaged: it lacks its {key}")
    return found


def decode_certificate_tensors(records: Sequence[Any]) -> list[State]:
    """Return the tensors of records that are written as ``save_states`` writes a state, over QQ or number fields."""
    if sum(math.prod(checked_dims(x["dims"])) for x in records) > _MOST_AMPLITUDES:
        raise LimitError(f"the tensors of a certificate may have {_MOST_AMPLITUDES:,} amplitudes in all")
    if any(_field_record_kinds(x["field"]) - {"rational", "number"} for x in records):
        raise InputError("a certificate is about exact complex numbers: rationals, or those of a number field")
    return [state_of(tensor_from_record(x)) for x in records]


def _field_record_kinds(field: Json) -> set[str]:
    return {field["kind"]} | (_field_record_kinds(field["base"]) if "base" in field else set())


def _require_common_field(first: Field, second: Field) -> Field:
    try:
        found = common_field(first, second)
    except LimitError as error:
        raise Unchecked(f"the common field of its numbers is too large: {error}") from None
    require(found is not None, "its numbers lie in no common field")
    return found


def arrays_over_common_field(states: Sequence[State]) -> list[np.ndarray]:
    """The amplitudes, over one field."""
    field = reduce(_require_common_field, dict.fromkeys(v.base_ring() for v in states))
    return [array_of_elements(v.change_ring(field).amplitudes(), v.dims()) for v in states]  # safe: these are states


def require_whole_number(x: Any, most: int, least: int = 0) -> int:
    require(type(x) is int and least <= x <= most, f"the evidence needs a whole number from {least} to {most}")
    return int(x)


def require_party_axes(listed: Any, n: int) -> list[int]:
    """The axes of distinct parties, which a certificate numbers from 1."""
    axes = [require_whole_number(j, n, 1) - 1 for j in listed]
    require(axes and len(set(axes)) == len(axes), "the evidence names no party, or one twice")
    return axes


def claim_flag(claim: Json, key: str) -> bool:
    if not isinstance(claim.get(key), bool):
        raise InputError(f"the certificate is damaged: its claim needs '{key}' as true or false")
    return bool(claim[key])
