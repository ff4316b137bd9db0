"""A short cut for the commonest text, a sum of simple numbers times kets. It gives what the grammar gives."""

import math
import re
from functools import lru_cache

import numpy as np
from sage.all import CDF, QQ, RDF, Rational

from sage_entangle.aliases import Field, Scalar
from sage_entangle.limits import MAX_PARTIES, MAX_TEXT
from sage_entangle.native.plans import Dims
from sage_entangle.readers.scalars import in_one_field
from sage_entangle.tensors.formats import dims_of_labels
from sage_entangle.tensors.tensor import Tensor

_WHOLE = r"[1-9][0-9]{0,11}"
_DECIMAL = r"[0-9]{1,12}\.[0-9]{0,30}(?:e[-+]?[0-9]{1,2})?"
_ROOT = r"(?:sqrt\([1-9][0-9]{0,3}\)|√[1-9][0-9]{0,3})"
# A number, then what the grammar must evaluate: i, a root, or the inverse of one.
_TERM = re.compile(
    rf" *([-+]?)\s*(?:(?:\((-?{_DECIMAL}[-+]{_DECIMAL}j)\)|({_DECIMAL}j?|[0-9]{{1,12}}(?:/{_WHOLE}(?=[ *|]))?))\*?)?"
    rf"((?<![*)j])/{_ROOT}|(?<!j)(?:i|{_ROOT}(?:\*i)?))? ?\|([0-9]{{1,{MAX_PARTIES}}})[>⟩]\s*|(.)",
    re.DOTALL,
)
_SCALED = re.compile(rf"\s*(?:(1/(?:{_ROOT}|{_WHOLE})) ?\*? ?)?\((.*[>⟩]) ?\)(?: ?/ ?({_ROOT}|{_WHOLE}))?\s*", re.DOTALL)


@lru_cache(maxsize=256)
def _values(factors: tuple[str, ...]) -> tuple[Field, dict[str, Scalar]]:
    """A number field takes milliseconds to build, and the states of a file share a few."""
    field, values = in_one_field([f"1{x}" if x[:1] in "/" else x for x in factors])
    return field, dict(zip(factors, values, strict=True))


def _rational(text: str) -> Scalar:
    top, _, bottom = text.partition("/")
    return Rational((int(top), int(bottom or 1)))


def _positions(labels: list[str], dims: Dims | None) -> tuple[Dims, list[int]] | None:
    if len(set(map(len, labels))) > 1:
        return None
    if not "".join(labels).strip("01") and set(dims or (2,)) == {2} and len(dims or labels[0]) == len(labels[0]):
        return (2,) * len(labels[0]), [int(label, 2) for label in labels]
    columns = [list(map(int, column)) for column in zip(*labels, strict=True)]
    tops = tuple(map(max, columns))
    if dims and (len(dims) != len(tops) or any(top >= d for top, d in zip(tops, dims, strict=True))):
        return None
    dims = dims or dims_of_labels([tops], None)
    return dims, np.ravel_multi_index(columns, dims).tolist()


def plain_sum(text: str, dims: Dims | None) -> Tensor | None:
    """The tensor of a text such as ``(|00> - 3i|11>)/sqrt(10)``, or None for any other."""
    if len(text) > MAX_TEXT or "|" not in text:
        return None
    before = after = ""
    if scaled := text.rstrip()[-1] not in ">⟩" and _SCALED.fullmatch(text):
        before, text, after = scaled[1] or "", scaled[2], f"/{scaled[3]}" if scaled[3] else ""
    numbers, factors, labels = [], [], list[str]()
    for match in _TERM.finditer(text):
        sign, pair, number, factor, label, other = match.groups("")
        if other or (labels and not sign) or (factor and pair) or (factor[:1] == "/" and not number):
            return None
        numbers.append((-1 if sign == "-" else 1, pair or number or "1"))
        factors.append(factor)
        labels.append(label)
    if not labels or not (placed := _positions(labels, dims)):
        return None
    dims, positions = placed
    size = math.prod(dims)
    if "." in text:
        if before or after or "/" in text or not set(factors) <= {"", "i"}:
            return None
        floats = np.zeros(size, complex)
        np.add.at(
            floats, positions, [s * complex(x + ("j" if i else "")) for (s, x), i in zip(numbers, factors, strict=True)]
        )
        return Tensor(CDF, dims, floats) if floats.imag.any() else Tensor(RDF, dims, floats.real)
    if not (before or after or any(factors) or "/" in text):
        integers = np.zeros(size, np.int64)
        np.add.at(integers, positions, [s * int(x) for s, x in numbers])
        return Tensor(QQ, dims, integers)
    field, value = _values(tuple(dict.fromkeys([before, *factors, after])))
    array, scale = np.empty(size, object), value[before] * value[after]
    array.fill(field.zero())
    for position, (s, x), factor in zip(positions, numbers, factors, strict=True):
        array[position] += value[factor] * scale * (s * _rational(x))
    return Tensor(field, dims, array)
