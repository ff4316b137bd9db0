"""Turns the vectors of tensor notation into kets: names around ``⊗``, and columns or lists of amplitudes."""

import math
import re

import numpy as np

from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_AMPLITUDES, MAX_PARTIES, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.reading.ambiguity import ambiguity_error, warn_ambiguous
from sage_entangle.reading.kets import bracket_label, is_bracket, tensor_power_exponent
from sage_entangle.reading.tree import (
    SyntaxNode,
    is_scalar_tree,
    names_in_tree,
    product_node,
    rewrite_tree,
    sum_node,
    walk_tree,
)
from sage_entangle.tensors.functions import CONSTANTS, GREEK


def _is_tensor_product(node: SyntaxNode) -> bool:
    return node.kind == "mul" and node.value == "⊗"


def _plain_factors(node: SyntaxNode) -> list[SyntaxNode]:
    plain = node.kind == "mul" and node.value is None
    return [factor for child in node.children for factor in _plain_factors(child)] if plain else [node]


def with_tensor_powers(root: SyntaxNode) -> SyntaxNode:
    """Return the tree with each ``v⊗2`` read as the tensor power ``v^⊗2``, whose superscript was lost."""

    def rule(node: SyntaxNode) -> SyntaxNode | None:
        if not _is_tensor_product(node):
            return None
        operands: list[SyntaxNode] = []
        for operand in map(with_tensor_powers, node.children):
            count, *rest = _plain_factors(operand)
            before = _plain_factors(operands[-1]) if operands else []
            alone = count.kind == "rational" and count.value > 1 and all(factor.kind == "power" for factor in rest)
            if alone and before and not is_scalar_tree(before[-1]):  # divisors may follow
                operands[-1] = product_node(*before[:-1], SyntaxNode("copies", None, (before[-1], count)), *rest)
            else:
                operands.append(operand)
        return SyntaxNode("mul", "⊗", tuple(operands))

    return rewrite_tree(root, rule)


def _vector_score(node: SyntaxNode) -> int:
    """Return a score for how likely a factor is the vector of its product: 0 if it cannot be."""
    if node.kind == "name":
        greek = re.sub("[_0-9].*", "", node.value).lower() in GREEK.split()
        return 0 if node.value in CONSTANTS else 1 + (not greek) + 2 * (not node.value.isalpha() and not greek)
    if node.kind in ("copies", "ket", "list") or _is_tensor_product(node):
        return 9
    if node.kind == "add":
        return min(map(_vector_score, node.children))
    return max(map(_vector_score, node.children)) if node.kind == "mul" else 0


def names_as_kets(root: SyntaxNode) -> SyntaxNode:
    """Turn the vector in each operand of ``⊗`` into a ket.

    It is the operand's last name, an indexed Latin one if there is any; the rest are scalars.
    """
    vectors: set[str] = set()

    def vector(node: SyntaxNode) -> SyntaxNode:
        if node.kind == "name":
            vectors.add(node.value)
            return SyntaxNode("ket", f"{node.value},")
        if node.kind == "add":
            return sum_node(*map(vector, node.children))
        factors = _plain_factors(node)
        if len(factors) == 1:
            return rule(node) or rewrite_tree(node, rule)
        k = max(range(len(factors)), key=lambda k: (_vector_score(factors[k]), k))
        return product_node(*factors[:k], vector(factors[k]), *factors[k + 1 :])

    def rule(node: SyntaxNode) -> SyntaxNode | None:
        if node.kind != "copies" and not _is_tensor_product(node):
            return None
        operands = node.children[:1] if node.kind == "copies" else node.children
        if not all(map(_vector_score, operands)):
            raise InputError("⊗ needs a vector on each side, such as a_1 or |0>")
        return SyntaxNode(node.kind, node.value, (*map(vector, operands), *node.children[len(operands) :]))

    root = rewrite_tree(root, rule)
    if both := vectors & names_in_tree(root):
        raise InputError(f"'{excerpt(min(both))}' stands both for a vector and for a number; put ⊗ between all vectors")
    return root


def check_tensor_operands(root: SyntaxNode) -> None:
    """Raise if an operand of ``⊗`` is a scalar with parameters, which could be meant as a vector."""
    for node in filter(_is_tensor_product, walk_tree(root)):
        for operand in node.children:
            if is_scalar_tree(operand) and (names := names_in_tree(operand) - set(CONSTANTS)):
                subject = f"'{excerpt(min(names))}' beside ⊗"
                raise ambiguity_error(subject, "a vector, a power", "a number", "write a ket, ^⊗3, or * for a product")


def _list_dims(size: int, split: bool) -> Dims:
    return (2,) * (size.bit_length() - 1) if split and size.bit_count() == 1 < size else (size,)


def _list_lengths(node: SyntaxNode, split: bool = False) -> Dims:
    """Return the lengths of the lists in a term, which all terms must share."""
    if node.kind == "list":
        return _list_dims(len(node.children), split)
    if node.kind == "copies":
        return _list_lengths(node.children[0], split) * tensor_power_exponent(node)
    parts = [_list_lengths(child, split) for child in node.children] if node.kind in ("add", "mul") else []
    if node.kind == "add" and len(set(filter(None, parts))) > 1:
        raise InputError(f"vectors of unequal length are added: {' and '.join(map(str, sorted(set(parts))[:2]))}")
    return max(parts) if node.kind == "add" else sum(parts, ())


def are_amplitudes(root: SyntaxNode, lists: list[SyntaxNode], dims: Dims | None) -> bool:
    """Return whether the lists of a tree hold amplitudes, rather than being the paper's brackets."""
    if any(node.value for node in lists):
        return True
    multiplied = any(node.kind == "copies" or _is_tensor_product(node) for node in walk_tree(root))
    if len(lists) > 1 and not multiplied:
        return dims is not None and {len(node.children) for node in lists} == {math.prod(dims)} != {len(dims)}
    if not all(map(is_bracket, lists)):
        return True
    try:
        lengths = _list_lengths(root)
    except InputError:
        return False
    label = bracket_label(lists[0])
    if dims:
        fits = sum(lengths) == len(dims) and (multiplied or all(k < d for k, d in zip(label, dims, strict=True)))
        return not fits and (sum(lengths) != len(dims) or math.prod(lengths) == math.prod(dims))
    if not multiplied and (len(label) > MAX_PARTIES or math.prod(max(2, k + 1) for k in label) > MAX_AMPLITUDES):
        raise LimitError("as the paper's bracket this is past the limit on size; for a list of amplitudes pass dims")
    if min(lengths) > 1 and (len(lengths) > 1 or (lengths[0] > 2 and lengths[0].bit_count() == 1)):
        written = excerpt(f"[{','.join(str(k + 1) for k in label)}]", 40)
        meant = f"the paper's bracket, the ket |{excerpt(','.join(map(str, label)), 40)}>"
        warn_ambiguous(written, meant, "a list of amplitudes", "pass dims, or write a list in parentheses")
    return False


def lists_as_kets(root: SyntaxNode, split: bool) -> SyntaxNode:
    """Rewrite each list as a sum of kets: of one party, or, if ``split`` and its length is 2^n, of n qubits."""

    def rule(node: SyntaxNode) -> SyntaxNode | None:
        if node.kind != "list":
            return None
        entries = [x.children[0] if x.kind == "list" and len(x.children) == 1 else x for x in node.children]
        if not all(map(is_scalar_tree, entries)):
            raise InputError("a matrix stands in a sum or a product; operators are not applied, so give the state itself")
        shape = _list_dims(len(entries), split)
        return sum_node(
            *(product_node(x, SyntaxNode("ket", label)) for x, label in zip(entries, np.ndindex(shape), strict=True))
        )

    _list_lengths(root, split)
    return rewrite_tree(root, rule)
