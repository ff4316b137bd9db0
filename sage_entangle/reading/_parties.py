"""Turns kets with names in them, and subscripts, into kets of numbers with the parties in order."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import check_parties, checked_dims, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.reading.ambiguity import warn_ambiguous
from sage_entangle.reading.kets import bracket_label, tensor_power_exponent
from sage_entangle.reading.levels import (
    ALPHABETS,
    SIGNED,
    PartyLevels,
    ket_labels,
    levels_of,
    natural_sort_key,
    party_names,
    register_name,
)
from sage_entangle.reading.tree import SyntaxNode, names_in_tree, product_node, sum_node, walk_tree
from sage_entangle.tensors.tensor import Naming

_KNOWN = {label for alphabet in ALPHABETS for label in alphabet}
_CUTS = {
    "characters": "each character of a ket being a party",
    "signed": "each signed number being a level",
    "words": "each ket being one party",
}


class _PartyLayout(NamedTuple):
    """The parties of a subtree in the order written, and a way to build it once their levels are known."""

    names: list[str]
    labels: list[set[str]]
    build: Callable[[list[PartyLevels]], SyntaxNode]


def _is_subscripted(node: SyntaxNode) -> bool:
    return node.kind == "mul" and node.value is not None and node.value[0] == "_"


def has_named_kets(root: SyntaxNode) -> bool:
    return any(isinstance(node.value, str) and (node.kind == "ket" or _is_subscripted(node)) for node in walk_tree(root))


def _product_layout(parts: list[_PartyLayout]) -> _PartyLayout:
    def build(levels: list[PartyLevels]) -> SyntaxNode:
        rest = iter(levels)
        return product_node(*(part.build([next(rest) for _ in part.names]) for part in parts))

    check_parties(sum(len(part.names) for part in parts))
    return _PartyLayout([name for part in parts for name in part.names], [x for part in parts for x in part.labels], build)


def _reorder_layout(part: _PartyLayout, names: list[str]) -> _PartyLayout:
    if part.names == names:
        return part
    if sorted(part.names) != sorted(names) or len(set(names)) < len(names) or not all(names):
        one, other = (excerpt(", ".join(name or "?" for name in side)) for side in (names, part.names))
        raise InputError(f"the subscripts name the parties {one} in one term and {other} in another")
    order = tuple(map(part.names.index, names))

    def build(levels: list[PartyLevels]) -> SyntaxNode:
        return SyntaxNode("order", order, (part.build([levels[names.index(name)] for name in part.names]),))

    return _PartyLayout(names, [part.labels[k] for k in order], build)


def _sum_layout(parts: list[_PartyLayout]) -> _PartyLayout:
    lengths = sorted({len(part.names) for part in parts})
    if lengths[0] == 0 < lengths[-1]:
        raise InputError("a number is added to a ket; each term needs a ket")
    if len(lengths) > 1:
        raise InputError(f"kets of unequal length: {lengths[0]} and {lengths[-1]} parties")
    orders = list(dict.fromkeys(tuple(part.names) for part in parts if any(part.names)))
    names = list(orders[0]) if orders else parts[0].names
    # A term without subscripts follows the others, if those agree.
    parts = [_reorder_layout(part, names) if len(orders) > 1 else part for part in parts]
    labels = [set[str]().union(*column) for column in zip(*(part.labels for part in parts), strict=True)]
    return _PartyLayout(names, labels, lambda levels: sum_node(*(part.build(levels) for part in parts)))


def _ket_layout(labels: list[str], indexed_by_party: bool) -> _PartyLayout:
    names = [label.partition("_")[2] if indexed_by_party else "" for label in labels]
    labels = [label.partition("_")[0] for label in labels] if indexed_by_party else labels

    def build(levels: list[PartyLevels]) -> SyntaxNode:
        kets = [own.kets[label] for own, label in zip(levels, labels, strict=True)]
        return (
            SyntaxNode("ket", tuple(x.value[0] for x in kets)) if all(x.kind == "ket" for x in kets) else product_node(*kets)
        )

    return _PartyLayout(names, [{label} for label in labels], build)


def _tree_layout(root: SyntaxNode, cut: str, indexed_by_party: bool) -> _PartyLayout:
    @cache
    def ket(written: str | Dims) -> _PartyLayout:
        if isinstance(written, str):
            return _ket_layout(ket_labels(written, cut), indexed_by_party)
        labels = list(map(str, written))
        return _ket_layout(["".join(labels)] if cut == "words" and max(written) < 10 else labels, False)

    def visit(node: SyntaxNode) -> _PartyLayout:
        if node.kind in ("ket", "list"):
            return ket(node.value if node.kind == "ket" else bracket_label(node))
        if node.kind == "copies":
            return _product_layout([visit(node.children[0])] * tensor_power_exponent(node))
        if node.kind not in ("add", "mul"):
            return _PartyLayout([], [], lambda _: node)
        found = (_sum_layout if node.kind == "add" else _product_layout)(list(map(visit, node.children)))
        if not _is_subscripted(node):
            return found
        subscript, count = node.value[1:], len(found.names)
        names = party_names(subscript, count) or [f"{register_name(subscript)}.{k + 1}" for k in range(count)]
        return _reorder_layout(found, names) if any(found.names) else found._replace(names=names)

    return visit(root)


def _sort_layout(found: _PartyLayout, subscripts: set[str]) -> _PartyLayout:
    names, given = found.names, list(filter(None, found.names))
    if len(set(given)) < len(given):
        if len(subscripts) > 1:
            raise InputError(f"the subscripts name a party twice in one term: {excerpt(', '.join(given))}")
        return found  # one subscript throughout, such as L for logical qubits, orders nothing
    if len(given) == len(names):
        return _reorder_layout(found, sorted(names, key=natural_sort_key))
    misplaced = any(name.isdecimal() and name != str(k) for k, name in enumerate(names, 1))
    if misplaced or given != sorted(given, key=natural_sort_key):
        raise InputError("some kets have a subscript and some have none, which leaves the order of the parties open")
    return found


def _is_likely_split(cut: str, found: _PartyLayout, subscripts: set[str]) -> bool:
    """Return whether an author may have meant kets to be cut other than into characters, where that too is possible."""
    labels = set[str]().union(*found.labels)
    if len(found.names) < 2:
        return False
    if cut == "signed":
        return not labels & {"+", "-", "+0", "-0"} and not any(f"+{label}" in labels for label in labels)
    words = any(re.fullmatch("[A-Z]?[a-z]+", x) and len(set(x)) > 2 and not set(x) <= _KNOWN for x in labels)
    registers = len(subscripts) > 1 and all(re.fullmatch(r"[^\W\d][a-z0-9']*", name) for name in found.names)
    return words or registers


def _possible_layouts(root: SyntaxNode, dims: Dims | None) -> tuple[dict[str, _PartyLayout], set[str]]:
    """Return a layout for each way to cut the kets that gives all terms the same parties, as many as ``dims`` has; and
    the subscripts.
    """
    nodes = list(walk_tree(root))
    texts = " ".join({node.value for node in nodes if node.kind == "ket" and isinstance(node.value, str)})
    indexed = re.findall(r"(\S)_\{?\s*(\w)", texts)
    bases, indices = {base for base, _ in indexed}, {index for _, index in indexed}
    if len(indices) > 1 and indices <= set("xyz") and bases & set("↑↓+-"):
        raise InputError("the indices x, y and z seem to name bases, which are not read; write the state in one basis")
    # In |H_1 V_2> the indices are parties, and in |a_1 b_2> or |e_1 e_2> they are part of the levels' names.
    by_party = bool(bases) and bases <= _KNOWN | set("0123456789+-") and (len(bases) > 1 or not min(bases).isalpha())
    subscripts = {register_name(node.value[1:]) for node in nodes if _is_subscripted(node)} | indices
    readings, errors = dict[str, _PartyLayout](), []
    differing = {
        "characters": True,
        "signed": re.search(r"[-+/.]|frac", texts),
        "words": re.search("[a-z]", texts) or subscripts,
    }
    for cut in _CUTS:
        if readings and not differing[cut]:
            continue
        for indexed_by_party in (True, False) if by_party else (False,):
            try:
                found = _sort_layout(_tree_layout(root, cut, indexed_by_party), subscripts)
                if dims and len(dims) != len(found.names):
                    raise InputError(f"a label of {len(found.names)} parties does not fit dims {dims}")
                if cut != "words" or dims or _is_likely_split(cut, found, subscripts):
                    readings[cut] = found
                break
            except InputError as error:
                if isinstance(error, LimitError) and cut == "characters" and not re.search("[-+/a-z]", texts):
                    raise
                errors.append(error)
    if not readings:
        raise errors[0]
    return readings, subscripts


def _looks_like_j_and_m(root: SyntaxNode, labels: list[set[str]]) -> bool:
    kets = [node.value for node in walk_tree(root) if node.kind == "ket"]
    if len(labels) < 4 or any(len(x) != 2 if isinstance(x, tuple) else x.count(",") != 1 for x in kets):
        return False
    if not all(re.fullmatch(SIGNED, x) for column in labels for x in column):
        return False
    pairs = zip(labels[::2], labels[1::2], strict=True)
    return all(len(j) == 1 and all(abs(Fraction(x)) <= Fraction(*j) for x in m) for j, m in pairs)


def number_levels(root: SyntaxNode, dims: Dims | None) -> tuple[SyntaxNode, Dims, Naming | None]:
    """Return the tree with numbers for its labels, its dims, and the names that the numbers stand for."""
    readings, subscripts = _possible_layouts(root, dims)
    (cut, found), *others = readings.items()
    for other, rival in others if dims is None else ():
        if len(rival.names) != len(found.names) and _is_likely_split(other, rival, subscripts):
            taken, second = (f"one of {len(x.names)} parties, {_CUTS[key]}" for key, x in ((cut, found), (other, rival)))
            warn_ambiguous("the state", taken, second, "pass dims, or put commas between the labels")
            break
    if dims is None and _looks_like_j_and_m(root, found.labels):
        warn_ambiguous("each ket |j,m>", "two parties", "one spin j", "leave out j, or pass dims")
    has_phases = bool(names_in_tree(root)) or any(node.kind in ("call", "element") for node in walk_tree(root))
    levels = levels_of(found.labels, dims, has_phases)
    dims = checked_dims(own.dimension for own in levels)
    naming = Naming(tuple(found.names), tuple(own.names for own in levels))
    return found.build(levels), dims, naming if any(naming.parties) or any(naming.levels) else None
