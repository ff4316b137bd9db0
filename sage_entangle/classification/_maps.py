"""The map of a list of classes: its nodes, their captions, and what is known of the limits between them."""

import itertools
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from itertools import groupby
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
from sage.all import DiGraph, Infinity, Poset

from sage_entangle import states
from sage_entangle.aliases import Graphics
from sage_entangle.classification._features import NamedClass
from sage_entangle.classification.extent import orbit_count, stored_orbit_counts
from sage_entangle.classification.m_values import pad_to_dims
from sage_entangle.classification.stored_orders import PENCILS, QUBITS, QUTRITS, stored_order
from sage_entangle.data.files import load_data_file
from sage_entangle.native.plans import Dims
from sage_entangle.nullities.families import format_symmetries, permute_invariants
from sage_entangle.printing.hasse import HasseBox, HasseEdge, hasse_diagram
from sage_entangle.printing.table import ranges_text
from sage_entangle.statespace.state import State

# ------------------------------------------------------------
# The orbits of a format whose limits are decided, as the stored orders give them.


class OrbitClosures(NamedTuple):
    """The orbits of a format, zero first, and their limits: ``below[i, j]`` says that orbit j is a limit of orbit i."""

    states: list[State]
    below: np.ndarray
    blocks: list[str | None]  # of Kronecker's form
    keys: list[object]  # equal for orbits that a permutation of the parties relates
    is_whole: bool  # whether these are all orbits, or only the nilpotent ones
    numbers: list[str] | None = None  # for three qutrits, Nurmiev's


def _two_party_closures(dims: Dims) -> OrbitClosures:
    ranks = range(sorted(dims)[-2] + 1)
    states = [State({tuple(k if d > 1 else 0 for d in dims): 1 for k in range(r)}, dims) for r in ranks]
    return OrbitClosures(states, np.tri(len(ranks), dtype=bool), [None] * len(ranks), list(ranks), True)


@cache
def _nurmiev_numbers() -> dict[object, str]:
    """Return Nurmiev's number of each nilpotent orbit, keyed by the eigenvalues of its characteristic, counted down from
    the largest.
    """
    found: dict[object, str] = {}
    for record in load_data_file("nilpotent")["orbits"]:
        spectrum = [list(map(Fraction, party.split())) for party in record["spectrum"].split(";")]
        found[tuple(tuple(int(values[0] - x) for x in values) for values in spectrum)] = record["name"]
    return found


@lru_cache(maxsize=32)
def known_closures(dims: Dims) -> OrbitClosures | None:
    """Return the orbits of a format and which are limits of which, or None if its limits are not decided."""
    if len(dims) > 1 and sum(d > 1 for d in dims) <= 2:
        return _two_party_closures(dims)
    is_whole = len(dims) == 3 and all(d <= most for d, most in zip(sorted(dims)[:2], PENCILS, strict=False))
    if not is_whole and dims not in (QUBITS, QUTRITS):
        return None
    order, axes = stored_order(PENCILS if is_whole else dims), np.argsort(np.argsort(dims, kind="stable"))
    kept = [k for k, orbit in enumerate(order.orbits) if all(map(int.__le__, orbit.ranks, sorted(dims)))]
    orbits = [order.orbits[k] for k in kept]
    arrays = (orbit.tensor[tuple(map(slice, orbit.ranks))].transpose(axes) for orbit in orbits)
    states = [State({}, dims), *(State(pad_to_dims(array, dims), dims) for array in arrays)]
    below = np.ones((len(states),) * 2, dtype=bool)
    below[0, 1:] = False
    below[1:, 1:] = np.reshape([order.has_limit(i, j) for i, j in itertools.product(kept, repeat=2)], (len(kept),) * 2)
    keys: list[object] = [None]
    for v, orbit in zip(states[1:], orbits, strict=True):
        if is_whole:  # the whole sequence of invariants tells these orbits apart
            keys.append(min(v.permute(each).invariants("all") for each in format_symmetries(dims)))
        else:
            keys.append(tuple(sorted(orbit.weights or ())))
    numbers = (
        [_nurmiev_numbers()[x] for x in (((0, 0, 0),) * 3, *(orbit.weights for orbit in orbits))]
        if dims == QUTRITS
        else None
    )
    return OrbitClosures(states, below, [None, *(orbit.blocks for orbit in orbits)], keys, is_whole, numbers)


# ------------------------------------------------------------
# Between which classes of four qubits there are limits: some state of one class has a limit in the other.
#
# ALGORITHM: a stored yes is a state whose terms of least weight lie in the lower class. A stored no holds for all states of
# both classes. A limit outside the orbit has a smaller orbit dimension. Its polynomial invariants all vanish, or are those
# of the state up to scaling; then the same ones vanish, and the two have the same semisimple part. If measuring a party
# never leaves GHZ, it does not in a limit. Two single orbits may also be told apart by `conversion`. See
# tools/four_qubit_map.py.

_CLASSES = 83


class ClassLimits(NamedTuple):
    """The limits between four-qubit classes that are proved and refuted, indexed by the upper and the lower class."""

    proved: np.ndarray
    refuted: np.ndarray


@cache
def _class_numbers() -> dict[tuple[int, ...], int]:
    """Return the paper's number of each four-qubit class, keyed by its invariants."""
    return {tuple(row["invariants"]): row["index"] for row in load_data_file("printed")["classes_2222"]}


@cache
def renumberings() -> list[list[int]]:
    """Return, for each order of the four qubits, the number of the class that each class becomes."""
    numbers = _class_numbers()
    listed = sorted(numbers, key=numbers.__getitem__)
    return [[numbers[tuple(permute_invariants(x, order, None))] for x in listed] for order in format_symmetries(QUBITS)]


@cache
def class_limits() -> ClassLimits:
    found = ClassLimits(np.eye(_CLASSES, dtype=bool), np.zeros((_CLASSES, _CLASSES), dtype=bool))
    found.proved[:, 0] = True
    new = np.array(renumberings())
    for relation, section in zip(found, ("limits", "refuted"), strict=True):
        for upper, lower, *_ in load_data_file("class_limits")[section]:
            relation[new[:, upper], new[:, lower]] = True
    single = [k for x, k in _class_numbers().items() if stored_orbit_counts()[QUBITS, x] == 1]
    for k in single:  # a limit of a limit is one, if the class between is one orbit
        found.proved[found.proved[:, k]] |= found.proved[k]
    return found


# ------------------------------------------------------------
# The names that a map writes under the numbers of classes and orbits.

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def _party_count(parties: re.Match[str]) -> str:
    count = parties[0].count(",") + 1
    return f" on {count} parties" if count > 2 else ""


def _kronecker_caption(blocks: str) -> str:
    """Return the caption of a pencil's Kronecker blocks, such as ``L₁ + 2J₁(0)``."""
    counted = ((len(list(same)), block) for block, same in groupby(blocks.partition(" (")[0].split(" + ")))
    parts = (
        (f"{count}" if count > 1 else "") + re.sub(r"(?<=[JL])\d+", lambda m: m[0].translate(_SUBSCRIPTS), x)
        for count, x in counted
    )
    return " + ".join(parts).replace("inf", "∞").replace("^T", "ᵀ")


def _family_latex(family: str) -> str:
    """Return the name of one of the nine families in LaTeX, such as ``L_{abc_{2}}`` for ``L_abc2``."""
    index = re.sub(r"_?0_(\d)\+(\d)", r"0_{\1\\oplus\\bar{\2}}", family[2:])
    return family[:2] + "{" + re.sub(r"(?<=[a-d])(\d)", r"_{\1}", index) + "}"


@cache
def _four_qubit_names() -> dict[tuple[int, ...], str]:
    """Map the invariants of each class to the name of a member of the nine families in it, up to a permutation."""
    found: dict[tuple[int, ...], str] = {}
    for record in load_data_file("four_qubit_names")["names"]:
        v, conditions = states.Verstraete(record["family"], *record["values"]), ", ".join(record["where"])
        name = f"${_family_latex(record['family'])}$" + (f": ${conditions}$" if conditions else "")
        found |= {v.permute(order).invariants(): name for order in format_symmetries(QUBITS)}
    return found


def _class_caption(C: NamedClass, for_set: bool, blocks: str | None = None) -> str:
    """Return a class's common name, else its Kronecker blocks or one of the nine families.

    ``for_set`` leaves out which parties are entangled.
    """
    if common := C.name():
        common = re.sub(r" on [0-9,]+", _party_count, common).replace(" and ", " + ") if for_set else common
        return common if blocks or C._is_one_orbit() else f"holds {common}"
    if blocks:
        return _kronecker_caption(blocks)
    return _four_qubit_names().get(tuple(C._generating), "") if C.dims() == QUBITS and not C.characteristic() else ""


# ------------------------------------------------------------
# The map of a list of classes: its nodes, which are classes or orbits, and what is known of their order.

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


class MapNode(NamedTuple):
    name: str
    member: NamedClass
    key: object  # equal for nodes that a permutation of the parties relates
    state: State | None = None  # if the node is one orbit
    blocks: str | None = None
    others: Sequence[NamedClass] = ()  # further classes that the node stands for


class ClassMap(NamedTuple):
    """Classes or orbits, and their order: ``proved[i, j]`` says that node j is a limit of node i, and ``possible[i, j]``
    that this is not refuted.
    """

    nodes: list[MapNode]
    proved: np.ndarray
    possible: np.ndarray

    def groups(self, permutation_sets: bool, zero: bool) -> dict[str, list[int]]:
        """Return, for each name on the map, the positions of the nodes that it stands for."""
        found: dict[object, list[int]] = {}
        for k, node in enumerate(self.nodes):
            if zero or any(node.member.local_ranks()):
                found.setdefault(node.key if permutation_sets else k, []).append(k)
        return {self._name(group): group for group in found.values()}

    def _name(self, group: list[int]) -> str:
        names = [self.nodes[k].name for k in group]
        indices = [self.nodes[k].member.index() for k in group]
        if names == [f"C{index}" for index in indices]:
            return ranges_text([index for index in indices if index is not None], "C")
        return names[0].rstrip(ascii_lowercase) if len(names) > 1 and names[0].startswith("N") else names[0]

    def poset(self, groups: dict[str, list[int]], order: np.ndarray) -> Poset:
        """Return the poset of the groups, in which one is below another if some member is."""
        names, members = list(groups), np.zeros((len(groups), len(self.nodes)), dtype=np.float32)
        for row, group in zip(members, groups.values(), strict=True):
            row[group] = 1
        pairs = np.argwhere(members @ order.astype(np.float32) @ members.T)
        relations = [(names[j], names[i]) for i, j in pairs if i != j]
        return Poset(DiGraph([names, relations], format="vertices_and_edges"), facade=True)

    def _box(self, name: str, group: list[int], framed: bool, named: bool) -> HasseBox:
        node = self.nodes[group[0]]
        below = _class_caption(node.member, len(group) > 1 or bool(node.others), node.blocks) if named else ""
        if node.state is not None and node.member.dims() == QUTRITS and (not below or orbit_count(node.member) != 1):
            ranks = node.member.local_ranks()
            below = "local ranks " + ",".join(map(str, sorted(ranks) if len(group) > 1 else ranks))
        if below and node.state is None and orbit_count(node.member) == Infinity:
            below += " *"
        if framed and len(group) > _MOST_CELLS:
            name = f"{self.nodes[group[0]].name} and {len(group) - 1} more"
        elif framed and len(group) > 1:
            return HasseBox(below, tuple(self.nodes[k].name for k in group))
        return HasseBox(name + (f"\n{below}" if below not in ("", name) else ""))

    def plot(self, marked: Sequence[int], permutation_sets: bool, zero: bool, bundled: bool | None) -> Graphics:
        singles = self.groups(False, zero)
        framed = not permutation_sets and (len(singles) > _MOST_BOXES if bundled is None else bundled)
        groups = self.groups(permutation_sets or framed, zero)
        boxes = {name: self._box(name, group, framed, len(groups) <= _MOST_NAMED) for name, group in groups.items()}
        proved = self.poset(groups, self.proved)
        edges = [HasseEdge(lower, upper, True) for lower, upper in proved.cover_relations()]
        covers = self.poset(groups, self.possible).cover_relations()
        edges += [HasseEdge(lower, upper, False) for lower, upper in covers if not proved.is_lequal(lower, upper)]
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


def _orbits_in_classes(classes: Sequence[NamedClass]) -> list[list[int]]:
    """Return, for each class, the positions of the known orbits in it."""
    first = classes[0]
    limits = None if first.characteristic() else known_closures(first.dims())
    found: dict[tuple[int, ...], list[int]] = {}
    for k, v in enumerate(limits.states if limits else ()):
        found.setdefault(v.invariants(first._families), []).append(k)
    return [found.get(C.invariants(), []) for C in classes]


def orbit_map(classes: Sequence[NamedClass], names: Sequence[str]) -> ClassMap | None:
    """Return the map of the orbits in these classes whose limits are decided, or None.

    A letter tells apart orbits of one name.
    """
    if classes[0].characteristic() or (limits := known_closures(classes[0].dims())) is None:
        return None
    found = [
        (C, name, k) for C, name, inside in zip(classes, names, _orbits_in_classes(classes), strict=True) for k in inside
    ]
    stems = [f"N{limits.numbers[k]}" if limits.numbers else name for _, name, k in found]
    positions, nodes = [k for *_, k in found], []
    for place, ((C, _, k), stem) in enumerate(zip(found, stems, strict=True)):
        name = stem + (ascii_lowercase[stems[:place].count(stem)] if stems.count(stem) > 1 else "")
        nodes.append(MapNode(name, C, limits.keys[k], limits.states[k], limits.blocks[k]))
    below = limits.below[np.ix_(positions, positions)]
    return ClassMap(nodes, below, below)


def class_map(classes: Sequence[NamedClass], names: Sequence[str], sets: Sequence[Sequence[int]]) -> ClassMap:
    """Return the map of classes ordered by their invariants, without the refuted limits and with the proved ones marked."""
    keys = {k: number for number, group in enumerate(sets) for k in group}
    vectors = np.array([C.invariants() for C in classes])
    possible = np.array([(vector <= vectors).all(axis=1) for vector in vectors])
    proved, inside = np.zeros_like(possible), _orbits_in_classes(classes)
    single = [k for k, C in enumerate(classes) if len(inside[k]) == 1 and orbit_count(C) == 1]
    if single and (limits := known_closures(classes[0].dims())):
        positions, among = [inside[k][0] for k in single], np.ix_(single, single)
        proved[among] = possible[among] = limits.below[np.ix_(positions, positions)]
    if classes[0].dims() == QUBITS and not classes[0].characteristic():
        numbers = [_class_numbers()[tuple(C._generating)] for C in classes]
        found, refuted = (relation[np.ix_(numbers, numbers)] for relation in class_limits())
        # A witness speaks of the paper's classes, and need not lie in a given part of one.
        whole = np.array([not C._families or orbit_count(C) == 1 for C in classes])
        proved, possible = proved | (found & np.outer(whole, whole)), possible & ~refuted
    return ClassMap([MapNode(names[k], C, keys[k]) for k, C in enumerate(classes)], proved, possible)


def permutation_set_map(sets: Mapping[str, Sequence[NamedClass]], poset: Poset) -> ClassMap:
    """Return a map with one node for each permutation set, for a list that is too long to order class by class."""
    possible = np.array([[poset.is_lequal(lower, upper) for lower in sets] for upper in sets])
    return ClassMap(
        [MapNode(name, first, name, others=rest) for name, (first, *rest) in sets.items()], np.zeros_like(possible), possible
    )
