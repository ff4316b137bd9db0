"""Certificates of version 1, converted to the present format.

There each tensor has a field of its own, and its amplitudes are any text that ``State`` reads. Nothing here needs trust: the
checker shows the states that it is given, and refuses any key that is passed on and that it does not know.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from sage.all import QQ, ZZ

from sage_entangle.aliases import Field
from sage_entangle.arithmetic.factoring import naming_pari_failures
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.arithmetic.number_fields import adjoin
from sage_entangle.arithmetic.values import generator_value
from sage_entangle.data.files import Json
from sage_entangle.errors import InputError, LimitError
from sage_entangle.invariants.claims import on_arrays
from sage_entangle.invariants.rank_bounds import substitution_quotients
from sage_entangle.invariants.values import NoValueError, concise_subtensor, exact_amplitudes, factor_in_evidence
from sage_entangle.invariants.writing import one_field, write_certificate
from sage_entangle.limits import checked_dims
from sage_entangle.reading.saved import tensor_from_record
from sage_entangle.reading.scalars import in_one_field
from sage_entangle.statespace.state import State, state_of

_MOST_AMPLITUDES = 2**24  # of all tensors together
_MOST_COMPUTED = 200  # amplitudes with a power of a number, whose value may be far longer than its text
_COMPUTED = re.compile(r"(?<![\w^])[0-9.]+\s*[\^eE!]|\*\*|\)\s*[\^!]|[^ -~]")
_MOST_TANGENT_ENTRIES = 10**6
_TENSOR_KEYS = {"dims", "field", "amplitudes", "parties", "levels", "tol", "infidelity"}
_FIELD_KEYS = {"kind", "name", "polynomial", "base", "root"}
_QUOTIENTS = ("polynomial invariants", "invariants of the eigenvalues")


def _damaged(fault: str) -> InputError:
    return InputError(f"the certificate is damaged: {ascii(fault[:200])[1:-1]}")


def _fraction(text: Any) -> Any:
    """Return a fraction from its decimal digits, or else the text as it is."""
    match = isinstance(text, str) and re.fullmatch(r"(-?[0-9]{1,80000})(?:/([1-9][0-9]{0,80000}))?", text)
    return ZZ(match[1], 10) / ZZ(match[2] or "1", 10) if match else text


def _with_states(x: Any, counts: Counter[str]) -> Any:
    """Return plain data with a ``State`` for each tensor."""
    if isinstance(x, list):
        return [_with_states(y, counts) for y in x]
    if not isinstance(x, dict):
        return x
    if "amplitudes" not in x:
        return {key: _with_states(y, counts) for key, y in x.items() if (x.get("kind"), key) != ("nearby", "inverse")}
    counts["amplitudes"] += math.prod(checked_dims(x["dims"]))
    counts["computed"] += sum(bool(_COMPUTED.search(str(text))) for text in x["amplitudes"].values())
    if counts["computed"] > _MOST_COMPUTED:
        raise LimitError(f"its amplitudes with powers are past the limit of {_MOST_COMPUTED}")
    if counts["amplitudes"] > _MOST_AMPLITUDES:
        raise LimitError(f"the tensors of a certificate may have {_MOST_AMPLITUDES:,} amplitudes in all")
    fields = [x["field"]]
    while "base" in fields[-1]:
        fields.append(fields[-1]["base"])
    if any(field["kind"] not in ("rational", "number") for field in fields):
        raise InputError("a certificate is about exact complex numbers: rationals, or those of a number field")
    if unknown := set(x).difference(_TENSOR_KEYS).union(*(set(field) - _FIELD_KEYS for field in fields)):
        raise InputError(f"a tensor has the unknown key {min(unknown)!r}")
    return state_of(tensor_from_record(x))


def _number(field: Field, coordinates: Any) -> Any:
    """Return a number from its coordinates over the base field, or a text that is no value."""
    degree = 1 if field is QQ else field.relative_degree()
    if not (isinstance(coordinates, list) and 0 < len(coordinates) <= degree):
        return coordinates if coordinates in ("zero", "nonzero") else "no number"
    listed = in_one_field(coordinates, field.base_ring())[1]
    return listed[0] if field is QQ else field([*listed, *[0] * (degree - len(listed))])


def _with_covectors(evidence: Json, v: np.ndarray) -> Json:
    """Add to each substitution the covector that version 1 left to the checker."""
    if evidence["kind"] != "substitution":
        return evidence
    if v.size * sum(d * d for d in v.shape) > _MOST_TANGENT_ENTRIES:
        raise LimitError("its substitution is past the limit on the size of a state")
    for axis, covector, smaller in substitution_quotients(
        exact_amplitudes(concise_subtensor(factor_in_evidence(v, evidence)))
    ):
        if axis + 1 == evidence["party"] and smaller.array.any():
            return evidence | {"covector": list(covector), "rest": _with_covectors(evidence["rest"], smaller.array)}
    raise NoValueError


def _converted(evidence: Any, states: Sequence[State]) -> Any:
    if isinstance(evidence, list):
        return [_converted(x, states) for x in evidence]
    if not isinstance(evidence, dict):
        return evidence
    if (kind := evidence.get("kind")) == "stabilizer weights":
        return evidence | {"kind": "stabilizer orders"}
    if kind == "substitution":
        with suppress(NoValueError):
            return on_arrays(partial(_with_covectors, evidence), states[-1:]) if states[-1] else evidence
        return evidence | {"covector": [], "rest": {"kind": "not GHZ"}}
    with suppress(LimitError):  # without a common field no values are read
        if kind in _QUOTIENTS:
            return evidence | {"values": [_number(one_field(states), x) for x in evidence["values"]]}
        if kind in ("spectrum", "contraction", "purities"):
            field = one_field(states)
            if field is not QQ and (value := generator_value(field)) is not None:
                field = adjoin(field, POLYNOMIALS(field.polynomial()), value.conjugate()).field
            read = partial(_number, field)
            return evidence | {"values": [list(map(read, x)) if kind == "purities" else read(x) for x in evidence["values"]]}
    return {key: _converted(x, states) for key, x in evidence.items()}


def from_version_1(data: Json) -> Json:
    """Return a certificate of version 1 in the present format."""
    for key, kind in (("claim", dict), ("states", list), ("evidence", dict)):
        if not isinstance(data.get(key), kind):
            raise _damaged(f"it lacks its {key}")
    if "field" in data:
        raise _damaged("it has the key 'field', which version 1 does not have")
    try:
        with naming_pari_failures():
            claim, (states, evidence) = data["claim"], _with_states([data["states"], data["evidence"]], Counter())
            if claim.get("question") == "probability":
                claim = claim | {
                    key: str(_fraction(claim[key])) for key in ("lower", "upper") if isinstance(claim[key], str)
                }
            return data | write_certificate(claim, states, _converted(evidence, states))
    except InputError as error:  # it may quote the file
        raise (LimitError if isinstance(error, LimitError) else InputError)(str(_damaged(str(error)))) from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        raise _damaged(f"{type(error).__name__}, {error}") from None
