"""The value of a tree of kets, a short cut for plain sums, and polynomials in flips."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from sage.all import CDF, QQ, RDF, Rational

from sage_entangle.aliases import Field, Scalar
from sage_entangle.errors import InputError
from sage_entangle.limits import MAX_PARTIES, MAX_TEXT, check_parties, check_size, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.reading._evaluation import TreeArithmetic, rational_value
from sage_entangle.reading._grammar import parse_text
from sage_entangle.reading._symbolic import node_of
from sage_entangle.reading.scalars import evaluate_trees, in_one_field
from sage_entangle.reading.tree import (
    SyntaxNode,
    is_scalar_tree,
    names_in_tree,
    power_node,
    product_node,
    rational_node,
    sum_node,
)
from sage_entangle.tensors.tensor import Tensor, dims_of_labels, tensor_from_terms

# ------------------------------------------------------------
# The value of a tree of kets and brackets.

KetTerms = dict[Dims, Scalar]


def is_bracket(node: SyntaxNode) -> bool:
    """Return whether a list could be the paper's notation for a basis vector."""
    return not node.value and all(c.kind == "rational" and c.value.is_integer() and c.value > 0 for c in node.children)


def bracket_label(node: SyntaxNode) -> Dims:
    if not is_bracket(node):
        zero = any(c == rational_node(0) for c in node.children)
        found = "an index of 0" if zero else "an index that is not a positive integer"
        raise InputError(f"a bracket has {found}; the paper's brackets count from 1, and kets from 0")
    return tuple(int(c.value) - 1 for c in node.children)


def tensor_power_exponent(node: SyntaxNode) -> int:
    count = rational_value(node.children[1], "a tensor power")
    if not count.is_integer() or count < 1 or is_scalar_tree(node.children[0]):
        raise InputError(f"a tensor power needs a state and a positive integer, not {excerpt(str(count))}")
    check_parties(min(int(count), 10**9))
    return int(count)


def _least_dims(node: SyntaxNode) -> Dims:
    """Return the least dims of a tree, empty for a scalar. This checks the limits before any term is made."""
    if node.kind in ("ket", "list"):
        extent = tuple(index + 1 for index in (node.value if node.kind == "ket" else bracket_label(node)))
    elif node.kind == "mul":
        extent = tuple(d for child in node.children for d in _least_dims(child))
    elif node.kind == "copies":
        extent = _least_dims(node.children[0]) * tensor_power_exponent(node)
    elif node.kind == "order":
        extent = tuple(map(_least_dims(node.children[0]).__getitem__, node.value))
    elif node.kind == "add":
        extents = [_least_dims(child) for child in node.children]
        lengths = sorted(set(map(len, extents)))
        if lengths[0] == 0 < lengths[-1]:
            raise InputError("a number is added to a ket; each term needs a ket")
        if len(lengths) > 1:
            raise InputError(f"kets of unequal length: {lengths[0]} and {lengths[-1]} parties")
        extent = tuple(map(max, zip(*extents, strict=True)))
    else:
        return ()
    check_parties(len(extent))
    check_size(math.prod(extent))
    return extent


def _ket_terms(node: SyntaxNode, arithmetic: TreeArithmetic) -> KetTerms:
    """Return the amplitude of a tree at each label; a scalar has the empty label."""
    if node.kind in ("ket", "list"):
        return {node.value if node.kind == "ket" else bracket_label(node): arithmetic.ring.one()}
    if node.kind == "order":
        return {tuple(label[k] for k in node.value): x for label, x in _ket_terms(node.children[0], arithmetic).items()}
    if node.kind not in ("add", "mul", "copies"):
        return {(): arithmetic.value(node)}
    children = node.children[:1] * tensor_power_exponent(node) if node.kind == "copies" else node.children
    total = _ket_terms(children[0], arithmetic)
    for child in children[1:]:
        if node.kind == "mul" and child.kind == "ket":  # needs no arithmetic
            total = {label + child.value: x for label, x in total.items()}
            continue
        terms = _ket_terms(child, arithmetic)
        if node.kind == "add":
            for label, x in terms.items():
                total[label] = arithmetic.add(total[label], x) if label in total else x
        else:
            total = {a + b: arithmetic.multiply(x, y) for a, x in total.items() for b, y in terms.items()}
    return total


def read_kets(
    root: SyntaxNode, dims: Dims | None, field: Field, constants: Field | None = None, declared: Sequence[str] = ()
) -> Tensor:
    if not _least_dims(root) and root != rational_node(0):
        evaluate_trees([root], lambda arithmetic: [arithmetic.value(root)], field, constants, declared)
        raise InputError("this is a number, not a state: it has no ket such as |01>, no bracket such as [1,2], and no ⊗")
    labels: list[Dims] = []

    def compute(arithmetic: TreeArithmetic) -> list[Scalar]:
        terms = _ket_terms(root, arithmetic)
        labels[:] = terms
        return list(terms.values())

    field, values = evaluate_trees([root], compute, field, constants, declared)
    return tensor_from_terms(field, {label: x for label, x in zip(labels, values, strict=True) if label}, dims)


# ------------------------------------------------------------
# A short cut for the commonest text, a sum of simple numbers times kets. It gives what the grammar gives.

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
def _factor_values(factors: tuple[str, ...]) -> tuple[Field, dict[str, Scalar]]:
    """Return a field and the value in it of each factor.

    It is cached: a number field takes milliseconds to build, and the states of a file share a few.
    """
    field, values = in_one_field([f"1{x}" if x[:1] in "/" else x for x in factors])
    return field, dict(zip(factors, values, strict=True))


def _parse_fraction(text: str) -> Scalar:
    top, _, bottom = text.partition("/")
    return Rational((int(top), int(bottom or 1)))


def _label_positions(labels: list[str], dims: Dims | None) -> tuple[Dims, list[int]] | None:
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


def read_plain_sum(text: str, dims: Dims | None) -> Tensor | None:
    """Return the tensor of a text such as ``(|00> - 3i|11>)/sqrt(10)``, or None for any other."""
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
    if not labels or not (placed := _label_positions(labels, dims)):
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
    field, value = _factor_values(tuple(dict.fromkeys([before, *factors, after])))
    array, scale = np.empty(size, object), value[before] * value[after]
    array.fill(field.zero())
    for position, (s, x), factor in zip(positions, numbers, factors, strict=True):
        array[position] += value[factor] * scale * (s * _parse_fraction(x))
    return Tensor(field, dims, array)


# ------------------------------------------------------------
# Reads a polynomial in the paper's flip operators.

_INDICES = "ijklmn"


def flipped_terms(operator: str, n: int) -> Iterator[dict[Dims, SyntaxNode]]:
    """Yield the terms of the operator applied to the first basis vector, for each assignment of its letters."""
    root = parse_text(re.sub(r"a_\s*(\w)", r" a_\1 ", operator))
    flips = sorted(name for name in names_in_tree(root) if name.startswith("a_"))
    letters = [name for name in flips if name[2:] in _INDICES[:n]]
    fixed = {name: int(name[2:]) - 1 for name in flips if name[2:] in map(str, range(1, n + 1))}
    if len(letters) + len(fixed) < len(flips):
        raise InputError(f"{n} qubits have the flips a_1 to a_{n}, and a_i to a_{_INDICES[:n][-1]}")
    field, (value,) = evaluate_trees([root], lambda arithmetic: [arithmetic.value(root)], declared=["a_1", "a_i", *flips])
    if value.denominator().degree() > 0:
        raise InputError("the operator must be a polynomial")
    polynomial, ring = value.numerator() / value.denominator().constant_coefficient(), field.ring()
    for parties in itertools.permutations(range(n), len(letters)):
        where = fixed | dict(zip(letters, parties, strict=True))
        terms: dict[tuple[int, ...], Any] = {}
        for exponents, c in polynomial.monomial_coefficients().items():
            label, coefficient = [0] * n, node_of(c)
            for name, k in zip(ring.variable_names(), exponents, strict=True):
                if k and name in where:
                    label[where[name]] ^= k % 2
                elif k:
                    coefficient = product_node(coefficient, power_node(SyntaxNode("symbol", name), k))
            terms[tuple(label)] = sum_node(terms.get(tuple(label), rational_node(0)), coefficient)
        yield terms
