"""Reads a state from text: kets, tensor notation, the paper's brackets, or a pasted list."""

import re
from typing import Any

import numpy as np

from sage_entangle.aliases import Field
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.reading._clauses import Clauses, split_clauses, with_definitions, with_definitions_last
from sage_entangle.reading._grammar import parse_normalised
from sage_entangle.reading._parties import has_named_kets, number_levels
from sage_entangle.reading._vectors import (
    are_amplitudes,
    check_tensor_operands,
    lists_as_kets,
    names_as_kets,
    with_tensor_powers,
)
from sage_entangle.reading.ambiguity import warn_ambiguous
from sage_entangle.reading.arrays import check_not_labels, fit_to_dims, shape_and_entries
from sage_entangle.reading.comments import is_unsorted, lists_another_order
from sage_entangle.reading.dialects.lists import with_commas
from sage_entangle.reading.dialects.signs import normalise_text
from sage_entangle.reading.kets import is_bracket, read_kets
from sage_entangle.reading.levels import register_name
from sage_entangle.reading.pitfalls import check_one_state, clean_ket_text, split_phase_names, warn_of_lookalikes
from sage_entangle.reading.scalars import evaluate_trees, in_field
from sage_entangle.reading.tree import SyntaxNode, is_scalar_tree, product_node, rewrite_tree, walk_tree
from sage_entangle.tensors.fields import common_field, generator_names
from sage_entangle.tensors.floats import rounding_of, unit_array
from sage_entangle.tensors.tensor import Tensor, dims_of_shape, tensor_flattening

_EQUALS = r":?=|[∝≈]"
_SUBSCRIPT = r"(?:\s*_(?P<subscript>\{(?:[^{}]|\{[^{}]*\}){0,60}\}|\w+))?"
_TITLE = re.compile(
    rf"\s*(?:\|[^|>=]{{1,60}}>{_SUBSCRIPT}(?:\^\S{{1,9}})?|\\?[^\W\d][\w{{}}\\]{{0,30}}(?:\([^()|]{{1,20}}\))?)"
    rf"\s*(?:~\s*)?(?:{_EQUALS}|(?<=>)\s*~(?=\s)|(?<=>\s)~(?=\s))"
)


def read_text(text: str, dims: Dims | None, field: Field, as_matrix: bool = False) -> Tensor:
    """Return the tensor that a text stands for. With ``as_matrix``, nested lists keep their shape, and are not doubted."""
    text, subscript = with_definitions_last(normalise_text(text)), None
    while title := _TITLE.match(text):
        text, subscript = text[title.end() :], title["subscript"]
        if lists_another_order(title[0]):
            _warn_of_order(title[0])
    clauses = split_clauses(text)
    if not clauses.body:
        raise InputError("the text is empty")
    check_one_state(clauses.body)
    if dims and clauses.dims and dims != clauses.dims:
        raise InputError(f"the text gives dims {clauses.dims}, but dims {dims} were asked for")
    sides = re.split(rf"(?:{_EQUALS})(?![^|>]{{0,40}}>)", clauses.body)
    if len(sides) > 1 and re.fullmatch(r"\s*\|[^|>]*[^\W\d][^|>]*>\W*", sides[-1]):
        sides.pop()  # a name at the end
    *earlier, last = (
        _read_equation_side(side, subscript, clauses, dims or clauses.dims, field, as_matrix) for side in sides
    )
    if not all(_are_same_state(v, last) for v in earlier):
        raise InputError("the sides of '=' are not the same state as written; give the one that is meant")
    return last


def _warn_of_order(name: str) -> None:
    choice = "leave it out, or give the kets subscripts, as in |0>_B|1>_A"
    warn_ambiguous(f"'{excerpt(name.strip('= '))}'", "a name", "the order of the parties", choice)


def _are_same_state(v: Tensor, w: Tensor) -> bool:
    field = common_field(v.field, w.field)
    if v.dims != w.dims or field is None:
        return False
    v, w = in_field(v, field), in_field(w, field)
    if is_floating(field):  # one side is often rounded
        return bool(abs(np.vdot(unit_array(v.array), unit_array(w.array))) > 0.999)
    return bool(tensor_flattening(Tensor(field, (2, v.array.size), v.amplitudes + w.amplitudes), (1,)).rank() == 1)


def _read_equation_side(
    text: str, subscript: str | None, clauses: Clauses, dims: Dims | None, field: Field, as_matrix: bool
) -> Tensor:
    if re.search(r"\.\.\.|…", text):
        raise InputError("some terms or numbers are left out ('...'); print them all, or save the array to a file")
    text = text.replace("~", " ").strip()
    if "|" in text:
        text = clean_ket_text(text, clauses.declared)
    elif re.fullmatch(r"[\[({]?[0-9,;\s'\"]+[\])}]?", text):
        check_not_labels(re.findall("[0-9]+", text), quoted=bool(re.match(r".?['\"]", text)))
    else:
        text = text.replace(" (x) ", " ⊗ ")
    text = re.sub(r"(?:(?<=[>)}\]'])\s*[.,;]|(?<=[^\W\d])[.,]|(?<=_[0-9])\.|(?<=[0-9])[,;])$", "", text)
    root = parse_normalised(with_commas(text, as_matrix or bool(dims)), clauses.declared)
    if "^" in text or "exp" in text:
        root = split_phase_names(root, clauses.declared)
    if clauses.definitions:
        root = with_definitions(root, clauses.definitions)
    if "⊗" in text:
        root = names_as_kets(root) if is_scalar_tree(root) else with_tensor_powers(root)
        check_tensor_operands(root)
    if subscript and "_" not in "".join(re.findall(r"\|[^|>]*>_?|\)_", text)) and _names_parties(subscript, root):
        root = SyntaxNode("mul", "_" + subscript, (root,))
    v = read_tree(root, dims, field, clauses.constants, clauses.declared, as_matrix)
    return in_field(v, field).annotated(v.naming, v.rounding)


def _names_parties(subscript: str, root: SyntaxNode) -> bool:
    """Return whether the subscript of a leading name is a party's letter or number for each party, unlike ``out`` or
    ``GHZ``.
    """

    def count(node: SyntaxNode) -> int:
        if node.kind == "ket":
            return len(node.value) if isinstance(node.value, tuple) else len(re.sub(r"[\s,]", "", node.value))
        return sum(map(count, node.children[:1] if node.kind == "add" else node.children))

    name = re.sub(r"[\s,]", "", register_name(subscript))
    codes = sorted(map(ord, name))
    if len(codes) < 2 or count(root) != len(codes):
        return False
    if codes == list(range(codes[0], codes[0] + len(codes))):
        return True
    if re.fullmatch("[A-F]+|[1-9]+", name) and is_unsorted(name):
        _warn_of_order(name)
    return False


def read_tree(
    root: SyntaxNode,
    dims: Dims | None,
    field: Field,
    constants: Field = None,
    declared: tuple[str, ...] = (),
    as_matrix: bool = False,
) -> Tensor:
    """Return the tensor of a tree whose kets may have names in them, and whose lists may be brackets or amplitudes."""
    nodes = list(walk_tree(root))
    kinds = {node.kind for node in nodes}
    own_field = field if constants is None else None
    if "name" in kinds and own_field is None:
        warn_of_lookalikes(root, (*declared, *(generator_names(constants) if constants else ())))
    naming = shape = None
    if "list" in kinds:
        if "ket" in kinds:
            root = rewrite_tree(root, _bracketed_scalar)
        lists = _outer_lists(root)
        if lists and ("ket" not in kinds or not all(map(is_bracket, lists))) and are_amplitudes(root, lists, dims):
            if (entries := _single_list_entries(root)) is not None:
                shape, amplitudes = shape_and_entries(entries)
                found, values = evaluate_trees(
                    amplitudes, lambda arithmetic: [arithmetic.value(x) for x in amplitudes], own_field, constants, declared
                )
                v = _with_written_rounding(Tensor(found, shape, values), root)
                return v if as_matrix else fit_to_dims(v, dims)
            root = lists_as_kets(root, split=dims is None or set(dims) == {2})
            shape, dims = (dims, None) if "ket" not in kinds else (None, dims)
    if has_named_kets(root):
        root, dims, naming = number_levels(root, dims)
    v = read_kets(root, dims, own_field, constants, declared)
    if shape:
        v = Tensor(v.field, dims_of_shape(v.dims, shape), v.array)
    return _with_written_rounding(v, root).annotated(naming)


def _bracketed_scalar(node: SyntaxNode) -> SyntaxNode | None:
    """Return the content of a bracket such as ``[a + b]``, which among kets is a factor; None for any other node."""
    return node.children[0] if node.kind == "list" and len(node.children) == 1 and not is_bracket(node) else None


def _outer_lists(node: SyntaxNode) -> list[SyntaxNode]:
    return [node] if node.kind == "list" else [x for child in node.children for x in _outer_lists(child)]


def _with_written_rounding(v: Tensor, root: SyntaxNode) -> Tensor:
    """Attach to a tensor the rounding of the decimals in its tree, which a factor such as 1/sqrt(2) hides from the
    amplitudes.
    """
    if not is_floating(v.field):
        return v
    written, pending = [], [root]
    while pending:
        node = pending.pop()
        if node.kind == "decimal" and abs(node.value.numerator().nbits() - node.value.denominator().nbits()) < 900:
            written.append(float(node.value))
        elif node.kind not in ("call", "power"):
            pending.extend(node.children)
    rounding = rounding_of(np.array(written)) if len(set(written)) > 2 else None
    return v.annotated(rounding=rounding if rounding and rounding.error else None)


def _single_list_entries(root: SyntaxNode) -> list[Any] | None:
    """Return the nested entries if the tree is one list, perhaps with a common factor."""
    scalars: list[SyntaxNode] = []
    others: list[SyntaxNode] = []
    pending = [root]
    while pending:
        node = pending.pop()
        if node.kind == "mul":
            if node.value and node.value[0] == "_":
                raise InputError(f"the subscript {excerpt(node.value)} of a list is not read; permute the state instead")
            pending.extend(node.children)
        else:
            (scalars if is_scalar_tree(node) else others).append(node)
    if len(others) != 1 or others[0].kind != "list":
        return None

    def nested(node: SyntaxNode) -> Any:
        return [nested(child) for child in node.children] if node.kind == "list" else product_node(*scalars, node)

    return nested(others[0])
