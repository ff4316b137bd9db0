"""Every key that a certificate may have, and the reading of its field and its tensors.

A *shape* says what a value must be: ``int``, ``bool`` or ``str``; a tuple of the strings that are allowed; a list of one
shape; a dict of shapes, in which a key that ends in ? may be left out; ``Kinds``; or the name of a method of ``Reader``.
"""

import math
import re
from typing import Any

from flint import fmpq

from ._field import Field, Number, height, parse_rational
from ._linear import MOST_ENTRIES, Tensor
from .ledger import Refused, TooLarge, Unproved, afford, quoted

FORMAT, VERSION = "sage_entangle certificate", 2
_MOST_AXES, _MOST_LEVELS = 32, 2**16


class Kinds(dict[str, Any]):
    """The shapes of the kinds of evidence that may stand in one place."""


_PARTIES, _TENSORS, _LISTS = [int], ["tensor"], [[int]]
_VALUES, _FACTOR = dict[str, Any](values=["value"]), dict[str, Any]({"factor?": _PARTIES})
_QUANTITY, _GROUPS = _VALUES | _FACTOR, {"groups": _LISTS}
_UNCHECKED = {"unchecked": {"proof": str}}
_CURVE = {"order": int, "curve": _TENSORS}
_FORMS = {"powers": [int], "invariants": [_LISTS]}
_MEASURES = ("dimension", "trace form", "image", "derived algebra", "adjoint")

_RISING = {
    "cut": _QUANTITY | {"parties": _PARTIES},
    "orbit dimension": _QUANTITY,
    "kernels": _QUANTITY | {"sets": _LISTS},
    "Koszul flattening": _QUANTITY | _GROUPS | {"degree": int},
    "Sylvester flattening": _QUANTITY | _GROUPS | {"degree": int},
    "minors": _QUANTITY | _GROUPS | {"size": int, "derivatives": int, "multiples": int},
    "polynomial invariants": _QUANTITY | {"invariants": [[_LISTS]]},
}
DIFFERENCE = Kinds(_RISING | _UNCHECKED) | {
    "stabiliser": _QUANTITY | {"parties": _PARTIES, "measure": _MEASURES},
    "cut profile": _QUANTITY | {"size": int},
    "Jordan blocks": _QUANTITY | _GROUPS,
    "invariants of the eigenvalues": _QUANTITY | _GROUPS | _FORMS,
    "balanced forms": _FACTOR | {"matrices": [_TENSORS], "wiring": _LISTS},
    "spectrum": _VALUES | {"parties": _PARTIES, "power": int},
    "purities": _VALUES | {"size": int},
    "contraction": _VALUES | {"wiring": _LISTS},
}
PARTICLES = {
    "sign under exchange": _VALUES,
    "rank of the cubic map": _VALUES,
    "multiplicities of the Majorana points": _VALUES,
    "invariants of the Majorana points": _FORMS,
}
_GENERATORS = {"generators": ["paulis_or_null"]}
_EQUIVALENT = _UNCHECKED | {
    "matrices": {"order": _PARTIES, "matrices": _TENSORS},
    "stabilizer gates": _GENERATORS | {"order": _PARTIES, "gates": ["paulis"]},
}
_INEQUIVALENT = (
    DIFFERENCE
    | PARTICLES
    | {
        "at a glance": {},
        "cut orders": {},
        "each order": {"cases": [Kinds(DIFFERENCE)]},
        "stabilizer count": {},
        "stabilizer cut": _GENERATORS | _VALUES | {"parties": _PARTIES},
        "stabilizer equations": _GENERATORS | {"parties": _PARTIES},
        "stabilizer orders": _GENERATORS,
    }
)

_PROJECTED = _GROUPS | {"projection?": _LISTS}
_BOUND = Kinds()
_BOUND |= {
    "cut": _FACTOR | {"parties": _PARTIES},
    "orbit dimension": _FACTOR,
    "not GHZ": _FACTOR,
    "Koszul flattening": _FACTOR | _PROJECTED | {"degree": int},
    "pencil": _FACTOR | _PROJECTED,
    "substitution": _FACTOR | {"party": int, "covector": ["number"], "rest": _BOUND},
}
_LOWER = Kinds({kind: keys | {"value": int} for kind, keys in _BOUND.items()} | {"zero": {"value": int}} | _UNCHECKED)
_UPPER = Kinds(
    _UNCHECKED
    | {
        "terms": {"terms": [_CURVE]},
        "pencil": {},
        "dense": {"point": _TENSORS},
        "nearby": _CURVE | {"tensor": "tensor", "centre": _TENSORS},
    }
)
_CONVERTIBLE = _UNCHECKED | {"curve": _CURVE, "dense": {"point": _TENSORS}}
_INCONVERTIBLE = (
    _RISING
    | _UNCHECKED
    | {
        "at a glance": {},
        "equal local ranks": _FACTOR | {"difference": Kinds(DIFFERENCE)},
        "no smaller orbit": _QUANTITY | {"difference": Kinds(DIFFERENCE)},
        "rank": {"lower": _LOWER, "upper": _UPPER},
    }
)

_EITHER_CHANCE = _UNCHECKED | {"trivial": {}, "weights": {"matrices": [_TENSORS]}}
_REACHED, _NOT_EXCEEDED = Kinds(_EITHER_CHANCE), Kinds(_EITHER_CHANCE)
_REACHED |= {
    "Schmidt form": {},
    "filter": {"matrices": _TENSORS},
    "protocol": {
        "rounds": [
            {"party": int, "state": "tensor", "outcomes": [{"weight": "rational", "matrices": _TENSORS, "flow?": _TENSORS}]}
        ]
    },
    "factors": {"parts": [{"parties": _PARTIES, "chance": "rational", "evidence": _REACHED}]},
}
_NOT_EXCEEDED |= {
    "cut": {"parties": _PARTIES},
    "no conversion": {"evidence": Kinds(_INCONVERTIBLE)},
    "unitary symmetries": {"matrices": _TENSORS},
    "trivial stabiliser": {"matrices": _TENSORS, "balancing": _TENSORS, "wirings": [[_LISTS]]},
    "factors": {"parts": [{"parties": _PARTIES, "chance": "rational", "evidence": _NOT_EXCEEDED}]},
}

CLAIMS: dict[str, dict[str, Any]] = {
    "equivalence": {"group": ("SLOCC", "LU", "LC"), "permute": bool, "identical": bool, "verdict": bool},
    "conversion": {"group": ("SLOCC",), "approximate": bool, "verdict": bool},
    "tensor rank": {"group": ("SLOCC",), "border": bool, "lower": int, "upper": int},
    "probability": {"group": ("LOCC",), "lower": "rational", "upper": "rational"},
}
EVIDENCE: dict[tuple[str, bool | None], Any] = {  # by the question and the verdict
    ("equivalence", True): Kinds(_EQUIVALENT),
    ("equivalence", False): Kinds(_INEQUIVALENT),
    ("conversion", True): Kinds(_CONVERTIBLE),
    ("conversion", False): Kinds(_INCONVERTIBLE),
    ("tensor rank", None): Kinds({"bounds": {"lower": _LOWER, "upper": _UPPER}}),
    ("probability", None): {"lower": _REACHED, "upper": _NOT_EXCEEDED},
}
KINDS = {*_EQUIVALENT, *_INEQUIVALENT, *_CONVERTIBLE, *_INCONVERTIBLE, *_LOWER, *_UPPER, *_REACHED, *_NOT_EXCEEDED, "bounds"}

_RATIONAL = {"kind": "rational"}
_FIELD = {"kind": ("number",), "name": str, "polynomial": ["rational"], "base": {"kind": ("rational",)}}
_TENSOR = {"dims": [int], "field": "anything", "amplitudes": "anything", "parties?": [str], "levels?": [[str]]}
_NAMES = {int: "a whole number", bool: "true or false", str: "text", list: "a list", dict: "an object"}


def _damaged(where: str, fault: str) -> Refused:
    return Refused(f"the certificate is damaged: {where} {fault}")


class Reader:
    """Reads the parts of one certificate."""

    def __init__(self) -> None:
        self.field: Field | None = None
        self.record: Any = _RATIONAL  # the field, as its tensors name it
        self.entries = 0

    def read(self, x: Any, shape: Any, where: str) -> Any:
        """Return a value with its numbers and tensors read; raise unless it has the shape."""
        afford(1500)
        if isinstance(shape, str):
            return getattr(self, shape)(x, where)
        kind: Any = (
            str if isinstance(shape, tuple) else shape if isinstance(shape, type) else list if type(shape) is list else dict
        )
        if not isinstance(x, kind) or (kind is int and isinstance(x, bool)):
            raise _damaged(where, f"must be {_NAMES[kind]}")
        if isinstance(shape, tuple) and x not in shape:
            raise Refused(f"{where} is {quoted(x)}, which this release does not know")
        if kind is list:
            return [self.read(y, shape[0], where) for y in x]
        if isinstance(shape, Kinds):
            if (name := self.read(x.get("kind"), str, f"the kind of {where}")) not in KINDS:
                raise _damaged(where, f"has the unknown kind {quoted(name)}")
            if name not in shape:
                raise Unproved(f"evidence of the kind '{name}' cannot show this")
            shape = shape[name] | {"kind": str}
        if kind is not dict:
            return x
        keys = {key.rstrip("?"): key for key in shape}
        for key in x:
            if key not in keys:
                raise _damaged(where, f"has the unknown key {quoted(key)}")
        for key in shape:
            if key not in x and not key.endswith("?"):
                raise _damaged(where, f"lacks '{key}'")
        return {key: self.read(y, shape[keys[key]], f"'{key}'") for key, y in x.items()}

    def read_field(self, x: Any) -> None:
        if x == _RATIONAL:
            return
        placed = {"root": str, "radius": "rational", "conjugate?": str}
        is_placed = not isinstance(x, dict) or x.get("root") is not None
        found = self.read(x, _FIELD | (placed if is_placed else {"root": "anything"}), "the field")
        if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,30}", found["name"]):
            raise _damaged("the field", "has no plain name")
        self.field, self.record = Field(found["name"], found["polynomial"]), {key: x[key] for key in [*_FIELD, "root"]}
        if is_placed:
            self.field.place(found["root"], found["radius"], self.field.parse(x["conjugate"]) if "conjugate" in x else None)

    def anything(self, x: Any, where: str) -> Any:
        return x

    def rational(self, x: Any, where: str) -> fmpq:
        return parse_rational(self.read(x, str, where))

    def number(self, x: Any, where: str) -> Number:
        return self.field.parse(self.read(x, str, where)) if self.field else self.rational(x, where)

    def value(self, x: Any, where: str) -> Any:
        return self.read(x, ["value"] if type(x) is list else str if type(x) is str else int, where)

    def paulis(self, x: Any, where: str) -> list[str]:
        if not all(re.fullmatch("[-+][IXYZ]+", text) for text in self.read(x, [str], where)):
            raise _damaged(where, "must hold Pauli strings: a sign and the letters I, X, Y, Z")
        return list(x)

    def paulis_or_null(self, x: Any, where: str) -> list[str] | None:
        return None if x is None else self.paulis(x, where)

    def state(self, x: Any, where: str) -> Tensor | list[str]:
        if isinstance(x, dict) and "stabilizers" in x:
            return list(self.read(x, {"stabilizers": "paulis"}, where)["stabilizers"])
        return self.tensor(x, where)

    def tensor(self, x: Any, where: str) -> Tensor:
        dims = self.read(x, _TENSOR, f"a tensor of {where}")["dims"]
        if not dims or min(dims) < 1 or type(x["amplitudes"]) is not dict:
            raise _damaged(where, "has a tensor without positive dims, or without amplitudes")
        self.entries += math.prod(dims[: _MOST_AXES + 1])
        if max(dims) > _MOST_LEVELS:
            raise TooLarge(f"a dimension is past the limit of {_MOST_LEVELS:,}")
        if len(dims) > _MOST_AXES or self.entries > MOST_ENTRIES:
            raise TooLarge(
                f"the tensors are past the limit of {_MOST_AXES} axes each, or {MOST_ENTRIES:,} amplitudes in all"
            )
        if x["field"] not in (_RATIONAL, self.record):
            raise _damaged(where, "has a tensor that is over neither the rationals nor its field of exact complex numbers")
        afford(len(x["amplitudes"]) * (2000 + 500 * len(dims)))
        found, numbers = Tensor(dims), dict[str, Number]()
        pattern = re.compile(",".join(["(0|[1-9][0-9]{0,8})"] * len(dims)) + ("," if len(dims) == 1 else ""))
        for label, text in x["amplitudes"].items():
            if not (match := pattern.fullmatch(label)) or any(
                int(j) >= d for j, d in zip(match.groups(), dims, strict=True)
            ):
                raise _damaged(where, f"has the label {quoted(label)}, which does not fit its dims")
            if self.read(text, str, "an amplitude") not in numbers:
                numbers[text] = (self.rational if x["field"] == _RATIONAL else self.number)(text, "an amplitude")
            place = 0
            for j, d in zip(match.groups(), dims, strict=True):
                place = place * d + int(j)
            found.entries[place] = numbers[text]
        height(list(numbers.values()))  # refuses a huge common denominator
        return found
