"""A certificate, written over one number field. docs/certificate-format.md has the format.

A *draft* is a certificate's plain data, in which tensors are still States and numbers still Sage's, each over its own field.
"""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from sage.all import QQ, ComplexBallField, Integer
from sage.structure.element import Element

from sage_entangle.aliases import Field, Scalar
from sage_entangle.arithmetic.conjugation import conjugation_closure, field_conjugation
from sage_entangle.arithmetic.number_fields import approximate_generator
from sage_entangle.arithmetic.values import enclosure, generator_value
from sage_entangle.data.files import Json
from sage_entangle.errors import LimitError
from sage_entangle.statespace.state import State
from sage_entangle.statespace.storage import saved_record
from sage_entangle.tensors.fields import coercion, common_field

FORMAT, VERSION = "sage_entangle certificate", 2
_RATIONAL = {"kind": "rational"}
_CONJUGATING = ("spectrum", "purities", "contraction")  # kinds of evidence


def unchecked_evidence(reason: str) -> Json:
    """Return the evidence that only quotes a reason, which the checker cannot redo."""
    return {"kind": "unchecked", "proof": reason}


def map_leaves(function: Callable[[Any], Any], draft: Any) -> Any:
    if isinstance(draft, dict):
        return {key: map_leaves(function, x) for key, x in draft.items()}
    return [map_leaves(function, x) for x in draft] if isinstance(draft, list | tuple) else function(draft)


def _spell(coefficients: Sequence[Scalar], name: str) -> str:
    terms = []
    for k, c in reversed(list(enumerate(coefficients))):
        power = name if k == 1 else f"{name}^{k}"
        terms += [str(c) if not k else power if c == 1 else f"-{power}" if c == -1 else f"{c}*{power}"] if c else []
    return " + ".join(terms).replace(" + -", " - ") or "0"


def _disc(field: Field) -> Json:
    """Return the centre and the radius of a disc on which Newton's method contracts to the generator, with room to spare."""
    f = field.polynomial()
    for digits in (5 * 2**k for k in itertools.count()):
        centre, bits = approximate_generator(field, digits), 64 + 8 * digits + 2 * sum(c.height().nbits() for c in f)
        balls = ComplexBallField(bits)
        real, *imaginary = centre.removesuffix("*i").replace("+ ", "").replace("- ", "-").split()
        z = balls(*(balls.base_ring()(x) for x in (real, *imaginary)))
        miss = abs(z - balls(enclosure(generator_value(field), bits))) + abs(z) / 10 ** (2 * digits)
        radius = QQ(10) ** (16 * miss).upper().log10().ceil()
        c = [abs(x) for x in balls["x"](f.list())(balls["x"]([z, 1]))]
        if 8 * c[0] < c[1] * radius and 8 * sum(k * c[k] * radius ** (k - 1) for k in range(2, len(c))) < c[1]:
            break
    return {"root": centre, "radius": str(radius)}


def _is_rational(x: State | Scalar) -> bool:
    if isinstance(x, State):
        return x.base_ring() is QQ or all(y in QQ for y in x.terms().values())
    return x in QQ


def one_field(listed: Sequence[State | Scalar]) -> Field:
    """Return a field that holds some states and numbers; ``LimitError`` if there is none."""
    field, *others = dict.fromkeys(x.base_ring() if isinstance(x, State) else x.parent() for x in listed) or [QQ]
    for other in others:
        if (field := common_field(field, other)) is None:
            raise LimitError("they lie in no common field")
    return field


def _write(claim: Json, states: Sequence[Any], evidence: Json) -> Json:
    leaves: list[Any] = []
    map_leaves(leaves.append, [states, evidence])
    texts = {x for x in leaves if isinstance(x, str)}
    is_closed = claim.get("group") == "LOCC" or (claim.get("group") == "LU" and "matrices" in texts)
    is_closed = is_closed or not texts.isdisjoint(_CONJUGATING)
    joined = one_field([x for x in leaves if isinstance(x, Element) and not _is_rational(x)])
    if is_closed and generator_value(joined) is not None:
        joined = conjugation_closure(joined)
    field = joined if joined.is_absolute() else joined.absolute_field("a")
    name = field.variable_name() if re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,30}", field.variable_name()) else "a"
    record: Json = _RATIONAL
    more: Json = {}
    if field is not QQ:
        record = {"kind": "number", "name": name, "polynomial": list(map(str, field.polynomial())), "base": _RATIONAL}
        more = {"root": None} if generator_value(field) is None else _disc(field)
        record["root"] = more["root"]
        if is_closed and more["root"]:
            more["conjugate"] = _spell(field_conjugation(field)(field.gen()).list(), name)

    def number(x: Scalar) -> str:
        if x in QQ:
            return str(QQ(x))
        y = coercion(x.parent(), joined)(x)  # type: ignore[misc]
        return _spell((y if field is joined else field.structure()[1](y)).list(), name)

    def leaf(x: Any) -> Any:
        if isinstance(x, State):
            saved = {key: y for key, y in saved_record(x).items() if key not in ("tol", "infidelity")}
            if x.base_ring() is not QQ:
                saved["amplitudes"] = dict(zip(saved["amplitudes"], map(number, x._tensor.terms().values()), strict=True))
                saved["field"] = map_leaves(leaf, _RATIONAL if _is_rational(x) else record)
            return saved
        return int(x) if isinstance(x, Integer) else number(x) if isinstance(x, Element) else x

    return map_leaves(leaf, _parts(record | more, claim, states, evidence))


def _parts(field: Json | None, claim: Json, states: Sequence[Any], evidence: Json) -> Json:
    return {"format": FORMAT, "version": VERSION, "field": field, "claim": claim, "states": states, "evidence": evidence}


def _ever_less(evidence: Json, lost: Json) -> Iterator[Json]:
    """Yield the evidence, and then without one bound or without all."""
    yield evidence
    if evidence.get("kind") in ("bounds", None):
        yield from (evidence | dict.fromkeys(keys, lost) for keys in (["upper"], ["lower"], ["upper", "lower"]))
    else:
        yield lost


def write_certificate(claim: Json, states: Sequence[Any], evidence: Json) -> Json:
    """Return a draft as plain data. Evidence that needs too large a field is left out."""
    lost = unchecked_evidence("its numbers lie in no one field within the limit on the degree")
    for kept in _ever_less(evidence, lost):
        with suppress(LimitError):
            return _write(claim, states, kept)
    return _parts(None, claim, [saved_record(v) if isinstance(v, State) else v for v in states], lost)
