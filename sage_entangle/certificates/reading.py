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
from sage_entangle.certificates.algebra import Unchecked, array, require
from sage_entangle.core.state import State, state_of
from sage_entangle.data.files import Json
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import checked_dims, excerpt
from sage_entangle.readers import saved
from sage_entangle.tensors import fields

FORMAT = "sage_entangle certificate"
VERSION = 1
MOST_BYTES = 2**25
_MOST_AMPLITUDES = 2**24  # of all tensors together


def _text(source: Json | FilePath) -> str | bytes:
    if isinstance(source, dict):
        return json.dumps(source, default=operator.index)  # the Sage prompt makes integers of its own
    if not os.path.isfile(source):
        raise InputError(f"there is no file {excerpt(str(source))}")
    with open(source, "rb") as file:
        return file.read(MOST_BYTES + 1)


def document(source: Json | FilePath) -> Json:
    """The certificate as plain data; ``InputError`` if it is none."""
    if not isinstance(source, dict | str | os.PathLike):
        raise TypeError(f"a certificate is a dict or the path of a JSON file, not a {type(source).__name__}")
    try:
        if len(text := _text(source)) > MOST_BYTES:
            raise LimitError(f"a certificate may have {MOST_BYTES:,} bytes at most")
        found = json.loads(text, object_pairs_hook=saved.without_repeats)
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


def read(records: Sequence[Any]) -> list[State]:
    """Tensors that are written as ``save_states`` writes a state, over QQ or number fields."""
    if sum(math.prod(checked_dims(x["dims"])) for x in records) > _MOST_AMPLITUDES:
        raise LimitError(f"the tensors of a certificate may have {_MOST_AMPLITUDES:,} amplitudes in all")
    if any(_kinds(x["field"]) - {"rational", "number"} for x in records):
        raise InputError("a certificate is about exact complex numbers: rationals, or those of a number field")
    return [state_of(saved.decoded(x)) for x in records]


def _kinds(field: Json) -> set[str]:
    return {field["kind"]} | (_kinds(field["base"]) if "base" in field else set())


def _joined(first: Field, second: Field) -> Field:
    try:
        found = fields.common_field(first, second)
    except LimitError as error:
        raise Unchecked(f"the common field of its numbers is too large: {error}") from None
    require(found is not None, "its numbers lie in no common field")
    return found


def arrays(states: Sequence[State]) -> list[np.ndarray]:
    """The amplitudes, over one field."""
    field = reduce(_joined, dict.fromkeys(v.base_ring() for v in states))
    return [array(v.change_ring(field).amplitudes(), v.dims()) for v in states]  # safe: these are states


def number(x: Any, most: int, least: int = 0) -> int:
    require(type(x) is int and least <= x <= most, f"the evidence needs a whole number from {least} to {most}")
    return int(x)


def parties(listed: Any, n: int) -> list[int]:
    """The axes of distinct parties, which a certificate numbers from 1."""
    axes = [number(j, n, 1) - 1 for j in listed]
    require(axes and len(set(axes)) == len(axes), "the evidence names no party, or one twice")
    return axes


def flag(claim: Json, key: str) -> bool:
    if not isinstance(claim.get(key), bool):
        raise InputError(f"the certificate is damaged: its claim needs '{key}' as true or false")
    return bool(claim[key])
