"""The map of a list of classes: its nodes, which are classes or orbits, and what is known of their order."""

from collections.abc import Mapping, Sequence
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
from sage.all import DiGraph, Infinity, Poset

from sage_entangle.aliases import Graphics
from sage_entangle.classes._captions import caption
from sage_entangle.classes._class_limits import class_limits, class_numbers
from sage_entangle.classes._extent import orbit_count
from sage_entangle.classes._limit_map import known_limits
from sage_entangle.classes._named import NamedClass
from sage_entangle.classes.stored_orders import QUBITS, QUTRITS
from sage_entangle.core.state import State
from sage_entangle.display.hasse import Box, Edge, hasse_diagram
from sage_entangle.display.ranges import ranges

_MOST_BOXES = 30  # that a page holds
_MOST_NAMED, _MOST_CELLS = 130, 12
_PROVED = "A line leads down from an orbit to one of its limits, and every limit is reached so."
_ALLOWED = "Dashed: the invariants allow a limit downwards, which is not claimed to exist."
_SOME = "A solid line leads down from a class to one that holds a limit of some of its states."
_NO_OTHER = "Every such limit is reached along the lines."
_MANY = "* marks a class of infinitely many orbits: its lines need not hold for each of them."
_BUNDLED = "A frame holds those that differ by a permutation; its lines stand for some member."

_LEGENDS = {
    "*": _MANY,
    "₁": "L and J are the blocks of Kronecker's form.",
    "L_": "G and L name a state of the class in the nine families of Verstraete and others.",
    "local ranks": "N1 to N24 are the numbers of Nurmiev's list of nilpotent orbits.",
}


class Node(NamedTuple):
    name: str
    member: NamedClass
    key: object  # equal for nodes that a permutation of the parties relates
    state: State | None = None  # if the node is one orbit
    blocks: str | None = None
    others: Sequence[NamedClass] = ()  # further classes that the node stands for


class Map(NamedTuple):
    """``proved[i, j]`` says that node j is a limit of node i, and ``possible[i, j]`` that this is not refuted."""

    nodes: list[Node]
    proved: np.ndarray
    possible: np.ndarray

    def groups(self, permutation_sets: bool, zero: bool) -> dict[str, list[int]]:
        """The positions of the nodes behind each name."""
        found: dict[object, list[int]] = {}
        for k, node in enumerate(self.nodes):
            if zero or any(node.member.local_ranks()):
                found.setdefault(node.key if permutation_sets else k, []).append(k)
        return {self._name(group): group for group in found.values()}

    def _name(self, group: list[int]) -> str:
        names = [self.nodes[k].name for k in group]
        indices = [self.nodes[k].member.index() for k in group]
        if names == [f"C{index}" for index in indices]:
            return ranges([index for index in indices if index is not None], "C")
        return names[0].rstrip(ascii_lowercase) if len(names) > 1 and names[0].startswith("N") else names[0]

    def poset(self, groups: dict[str, list[int]], order: np.ndarray) -> Poset:
        """One group is below another if some member is."""
        names, members = list(groups), np.zeros((len(groups), len(self.nodes)), dtype=np.float32)
        for row, group in zip(members, groups.values(), strict=True):
            row[group] = 1
        pairs = np.argwhere(members @ order.astype(np.float32) @ members.T)
        relations = [(names[j], names[i]) for i, j in pairs if i != j]
        return Poset(DiGraph([names, relations], format="vertices_and_edges"), facade=True)

    def _box(self, name: str, group: list[int], framed: bool, named: bool) -> Box:
        node = self.nodes[group[0]]
        below = caption(node.member, len(group) > 1 or bool(node.others), node.blocks) if named else ""
        if node.state is not None and node.member.dims() == QUTRITS and (not below or orbit_count(node.member) != 1):
            ranks = node.member.local_ranks()
            below = "local ranks " + ",".join(map(str, sorted(ranks) if len(group) > 1 else ranks))
        if below and node.state is None and orbit_count(node.member) == Infinity:
            below += " *"
        if framed and len(group) > _MOST_CELLS:
            name = f"{self.nodes[group[0]].name} and {len(group) - 1} more"
        elif framed and len(group) > 1:
            return Box(below, tuple(self.nodes[k].name for k in group))
        return Box(name + (f"\n{below}" if below not in ("", name) else ""))

    def plot(self, marked: Sequence[int], permutation_sets: bool, zero: bool, bundled: bool | None) -> Graphics:
        singles = self.groups(False, zero)
        framed = not permutation_sets and (len(singles) > _MOST_BOXES if bundled is None else bundled)
        groups = self.groups(permutation_sets or framed, zero)
        boxes = {name: self._box(name, group, framed, len(groups) <= _MOST_NAMED) for name, group in groups.items()}
        proved = self.poset(groups, self.proved)
        edges = [Edge(lower, upper, True) for lower, upper in proved.cover_relations()]
        covers = self.poset(groups, self.possible).cover_relations()
        edges += [Edge(lower, upper, False) for lower, upper in covers if not proved.is_lequal(lower, upper)]
        kinds = {edge.solid for edge in edges}
        note = "\n".join(([_SOME] if True in kinds else []) + [_ALLOWED if False in kinds else _NO_OTHER])
        note = _PROVED if self.nodes[0].state is not None else note
        captions = " ".join(box.caption for box in boxes.values())
        note += "".join(f"\n{legend}" for sign, legend in _LEGENDS.items() if sign in captions)
        chosen = [name for name, group in (singles if framed else groups).items() if set(group) & set(marked)]
        near: list[str] = []
        if framed and chosen:
            order = self.poset(singles, self.possible)
            near = [other for name in chosen for other in order.lower_covers(name) + order.upper_covers(name)]
            chosen += [name for name, group in groups.items() if len(group) > _MOST_CELLS and set(group) & set(marked)]
        return hasse_diagram(
            boxes, edges, note + (f"\n{_BUNDLED}" if any(box.cells for box in boxes.values()) else ""), chosen, near
        )


def _stored_in(classes: Sequence[NamedClass]) -> list[list[int]]:
    """For each class, the positions of the known orbits in it."""
    first = classes[0]
    limits = None if first.characteristic() else known_limits(first.dims())
    found: dict[tuple[int, ...], list[int]] = {}
    for k, v in enumerate(limits.states if limits else ()):
        found.setdefault(v.invariants(first._families), []).append(k)
    return [found.get(C.invariants(), []) for C in classes]


def orbit_map(classes: Sequence[NamedClass], names: Sequence[str]) -> Map | None:
    """The orbits in these classes whose limits are decided; a letter tells apart those of one name."""
    if classes[0].characteristic() or (limits := known_limits(classes[0].dims())) is None:
        return None
    found = [(C, name, k) for C, name, inside in zip(classes, names, _stored_in(classes), strict=True) for k in inside]
    stems = [f"N{limits.numbers[k]}" if limits.numbers else name for _, name, k in found]
    positions, nodes = [k for *_, k in found], []
    for place, ((C, _, k), stem) in enumerate(zip(found, stems, strict=True)):
        name = stem + (ascii_lowercase[stems[:place].count(stem)] if stems.count(stem) > 1 else "")
        nodes.append(Node(name, C, limits.keys[k], limits.states[k], limits.blocks[k]))
    below = limits.below[np.ix_(positions, positions)]
    return Map(nodes, below, below)


def class_map(classes: Sequence[NamedClass], names: Sequence[str], sets: Sequence[Sequence[int]]) -> Map:
    """The order of the invariants, less the limits that are known not to exist, and with those that are known to."""
    keys = {k: number for number, group in enumerate(sets) for k in group}
    vectors = np.array([C.invariants() for C in classes])
    possible = np.array([(vector <= vectors).all(axis=1) for vector in vectors])
    proved, inside = np.zeros_like(possible), _stored_in(classes)
    single = [k for k, C in enumerate(classes) if len(inside[k]) == 1 and orbit_count(C) == 1]
    if single and (limits := known_limits(classes[0].dims())):
        positions, among = [inside[k][0] for k in single], np.ix_(single, single)
        proved[among] = possible[among] = limits.below[np.ix_(positions, positions)]
    if classes[0].dims() == QUBITS and not classes[0].characteristic():
        numbers = [class_numbers()[tuple(C._generating)] for C in classes]
        found, refuted = (relation[np.ix_(numbers, numbers)] for relation in class_limits())
        # A witness speaks of the paper's classes, and need not lie in a given part of one.
        whole = np.array([not C._families or orbit_count(C) == 1 for C in classes])
        proved, possible = proved | (found & np.outer(whole, whole)), possible & ~refuted
    return Map([Node(names[k], C, keys[k]) for k, C in enumerate(classes)], proved, possible)


def set_map(sets: Mapping[str, Sequence[NamedClass]], poset: Poset) -> Map:
    """One node for each permutation set, for a list that is too long to order class by class."""
    possible = np.array([[poset.is_lequal(lower, upper) for lower in sets] for upper in sets])
    return Map(
        [Node(name, first, name, others=rest) for name, (first, *rest) in sets.items()], np.zeros_like(possible), possible
    )
