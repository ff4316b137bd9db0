"""The value of a tree of kets and brackets."""

import math
from collections.abc import Sequence

from sage_entangle.aliases import Field, Scalar
from sage_entangle.errors import InputError
from sage_entangle.limits import check_parties, check_size, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.readers import _tree as tree
from sage_entangle.readers._arithmetic import Arithmetic, rational_value
from sage_entangle.readers._tree import Node
from sage_entangle.readers.scalars import evaluated
from sage_entangle.tensors.tensor import Tensor, from_terms

Terms = dict[Dims, Scalar]


def is_bracket(node: Node) -> bool:
    """Whether a list could be the paper's notation for a basis vector."""
    return not node.value and all(c.kind == "rational" and c.value.is_integer() and c.value > 0 for c in node.children)


def bracket_label(node: Node) -> Dims:
    if not is_bracket(node):
        zero = any(c == tree.rational(0) for c in node.children)
        found = "an index of 0" if zero else "an index that is not a positive integer"
        raise InputError(f"a bracket has {found}; the paper's brackets count from 1, and kets from 0")
    return tuple(int(c.value) - 1 for c in node.children)


def copies_in(node: Node) -> int:
    count = rational_value(node.children[1], "a tensor power")
    if not count.is_integer() or count < 1 or tree.is_scalar(node.children[0]):
        raise InputError(f"a tensor power needs a state and a positive integer, not {excerpt(str(count))}")
    check_parties(min(int(count), 10**9))
    return int(count)


def _extent(node: Node) -> Dims:
    """The least dims of a tree, empty for a scalar. This checks the limits before any term is made."""
    if node.kind in ("ket", "list"):
        extent = tuple(index + 1 for index in (node.value if node.kind == "ket" else bracket_label(node)))
    elif node.kind == "mul":
        extent = tuple(d for child in node.children for d in _extent(child))
    elif node.kind == "copies":
        extent = _extent(node.children[0]) * copies_in(node)
    elif node.kind == "order":
        extent = tuple(map(_extent(node.children[0]).__getitem__, node.value))
    elif node.kind == "add":
        extents = [_extent(child) for child in node.children]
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


def _terms(node: Node, arithmetic: Arithmetic) -> Terms:
    """The amplitude at each label; a scalar has the empty label."""
    if node.kind in ("ket", "list"):
        return {node.value if node.kind == "ket" else bracket_label(node): arithmetic.ring.one()}
    if node.kind == "order":
        return {tuple(label[k] for k in node.value): x for label, x in _terms(node.children[0], arithmetic).items()}
    if node.kind not in ("add", "mul", "copies"):
        return {(): arithmetic.value(node)}
    children = node.children[:1] * copies_in(node) if node.kind == "copies" else node.children
    total = _terms(children[0], arithmetic)
    for child in children[1:]:
        if node.kind == "mul" and child.kind == "ket":  # needs no arithmetic
            total = {label + child.value: x for label, x in total.items()}
            continue
        terms = _terms(child, arithmetic)
        if node.kind == "add":
            for label, x in terms.items():
                total[label] = arithmetic.add(total[label], x) if label in total else x
        else:
            total = {a + b: arithmetic.multiply(x, y) for a, x in total.items() for b, y in terms.items()}
    return total


def read_kets(
    root: Node, dims: Dims | None, field: Field, constants: Field | None = None, declared: Sequence[str] = ()
) -> Tensor:
    if not _extent(root) and root != tree.rational(0):
        evaluated([root], lambda arithmetic: [arithmetic.value(root)], field, constants, declared)
        raise InputError("this is a number, not a state: it has no ket such as |01>, no bracket such as [1,2], and no ⊗")
    labels: list[Dims] = []

    def compute(arithmetic: Arithmetic) -> list[Scalar]:
        terms = _terms(root, arithmetic)
        labels[:] = terms
        return list(terms.values())

    field, values = evaluated([root], compute, field, constants, declared)
    return from_terms(field, {label: x for label, x in zip(labels, values, strict=True) if label}, dims)
