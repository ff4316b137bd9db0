"""Lists of classes of one format, and their map."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from sage.all import DiGraph, Poset, Unknown

from sage_entangle.aliases import Graphics, StateLike, Truth
from sage_entangle.classification._features import NamedClass
from sage_entangle.classification._maps import ClassMap, class_map, known_closures, orbit_map, permutation_set_map
from sage_entangle.classification._measurement import signature_of
from sage_entangle.classification._signature import Signature
from sage_entangle.errors import InputError, LimitError
from sage_entangle.nullities.families import format_symmetries, permute_invariants
from sage_entangle.pickles import PickleRecipe, pickle_recipe
from sage_entangle.printing.kets import state_spelling
from sage_entangle.printing.table import Table, TabularResult, ranges_text
from sage_entangle.statespace.state import State
from sage_entangle.tensors.fields import field_name
from sage_entangle.tensors.tensor import format_name

_MAX_POSET = 2000
_Class = TypeVar("_Class", bound=NamedClass)  # for users, always EntanglementClass


def _class_sort_key(C: Signature) -> tuple[Any, ...]:
    index = C.index()
    return math.inf if index is None else index, C.local_ranks()[::-1], C.orbit_dimension(), C._invariants


class ClassList(TabularResult, Sequence[_Class]):
    """
    Distinct classes of one format: in the paper's order, or else by local ranks and orbit dimension.

    An entry can also be looked up by its name in the first column of the table.

    EXAMPLES::

        sage: from sage_entangle import entanglement_classes
        sage: classes = entanglement_classes((2, 2, 2)); classes
        7 classes of 2x2x2 states: complete, by Kronecker's canonical form
        class  name              orbit dimension  representative
        -----  ----------------  ---------------  ---------------------
        C0     zero              0                0
        C1     product           4                |000>
        C2     Bell pair on 1,2  5                |000> + |110>
        C3     Bell pair on 1,3  5                |000> + |101>
        C4     Bell pair on 2,3  5                |000> + |011>
        C5     W                 7                |000> + |011> + |101>
        C6     GHZ               8                |000> + |111>
        sage: classes["C5"] == classes[5]
        True
    """

    def __init__(
        self, classes: Iterable[_Class], complete: bool, method: str, history: Iterable[tuple[int, int]] = ()
    ) -> None:
        self._classes = sorted(dict.fromkeys(classes), key=_class_sort_key)
        self._complete = complete
        self._method = method
        self._history = list(history)

    def __reduce__(self) -> PickleRecipe:
        return pickle_recipe("ClassList", self._classes, self._complete, self._method, self._history)

    @classmethod
    def _restore(cls, *arguments: Any) -> "ClassList":
        return cls(*arguments)

    def __getitem__(self, key: Any) -> Any:
        return dict(zip(self._names, self._classes, strict=True))[key] if isinstance(key, str) else self._classes[key]

    def __len__(self) -> int:
        return len(self._classes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ClassList | list | tuple) and self._classes == list(other)

    def __hash__(self) -> int:
        return hash(tuple(self._classes))

    @cached_property
    def _names(self) -> list[str]:
        """Return a distinct name for each class, which is its position where it has no other."""
        short = [C._key_name() if C.index() is not None or len(C.dims()) <= 3 else f"#{k}" for k, C in enumerate(self)]
        totals, seen, names = Counter(short), Counter[str](), []
        for name in short:
            seen[name] += 1
            names.append(f"{name}.{seen[name]}" if totals[name] > 1 else name)
        return names

    def _table(self, most: int | None) -> Table:
        first = self._classes[0]
        field = f" over {field_name(first.base_ring())}" if first.characteristic() else ""
        noun = "classes" if len(self) > 1 else "class"
        title = f"{len(self):,} {noun} of {format_name(first.dims())} states{field}: {self._method}"
        shown, notes = self._cut(self._classes, most)
        rows = [
            (
                name,
                C._qualified_name() or "",
                C.orbit_dimension(),
                state_spelling(C.representative()._tensor, with_dims=False),
            )
            for name, C in zip(self._names, shown, strict=False)
        ]
        dimension = "tangent dimension" if first.characteristic() else "orbit dimension"
        return Table(title, ["class", "name", dimension, "representative"], rows, notes)

    def is_complete(self) -> Truth:
        """
        Return ``True`` if the list is proved to miss nothing, and Sage's ``Unknown`` if it is a lower bound.

        EXAMPLES::

            sage: from sage_entangle import entanglement_classes
            sage: entanglement_classes((2, 2, 2, 2)).is_complete(), entanglement_classes((3, 3, 3)).is_complete()
            (True, Unknown)
        """
        return True if self._complete else Unknown

    def search_history(self) -> list[tuple[int, int]]:
        """
        Return the pairs (candidates tried, permutation sets found) at which a search's count rose.

        EXAMPLES::

            sage: from sage_entangle import search_classes
            sage: search_classes((2, 2, 2), budget=2000).search_history()[-1][1]
            5
        """
        return list(self._history)

    def _sets(self) -> list[list[int]]:
        positions: dict[Sequence[int], int] = {C._invariants: k for k, C in enumerate(self)}
        orders, sets = format_symmetries(self._classes[0].dims()), []
        for C in self:
            if C._invariants in positions:
                orbit = {permute_invariants(C._invariants, order, C._families) for order in orders}
                sets.append(sorted(positions.pop(vector) for vector in orbit if vector in positions))
        return sets

    def permutation_sets(self) -> list["ClassList"]:
        """
        Return the classes grouped by permutations of parties of equal dimension.

        EXAMPLES::

            sage: from sage_entangle import entanglement_classes
            sage: [len(S) for S in entanglement_classes((2, 2, 2)).permutation_sets()]
            [1, 1, 3, 1, 1]
        """
        return [ClassList(map(self.__getitem__, group), False, "related by permutation") for group in self._sets()]

    def _nodes(self, permutation_sets: bool, zero: bool) -> dict[str, list[int]]:
        groups = self._sets() if permutation_sets else [[k] for k in range(len(self))]
        if len(groups) > _MAX_POSET:
            raise LimitError(f"a poset of {len(groups):,} elements is past the limit of {_MAX_POSET:,}")
        nodes = {}
        for group in groups:
            indices = [self[k].index() for k in group if self._names[k] == f"C{self[k].index()}"]
            if zero or any(self[group[0]].local_ranks()):
                nodes[ranges_text(indices, "C") if len(indices) == len(group) else self._names[group[0]]] = group
        return nodes

    def poset(self, permutation_sets: bool = False, zero: bool = False) -> Poset:
        """
        Return the Sage poset, on the names of the classes, in which `D` is below `C` if no invariant of `D` is smaller.

        A state can degenerate to another only downwards in this order. The converse is not claimed; where it is
        known which limits exist, :meth:`limit_poset` has them.

        INPUT:

        - ``permutation_sets`` -- order the permutation sets, one below another if some member is
        - ``zero`` -- include the class of the zero vector

        EXAMPLES::

            sage: from sage_entangle import entanglement_classes
            sage: P = entanglement_classes((2, 2, 2)).poset()
            sage: [sorted(level) for level in P.level_sets()]
            [['C1'], ['C2', 'C3', 'C4'], ['C5'], ['C6']]
        """
        nodes = self._nodes(permutation_sets, zero)
        vectors = np.array([C.invariants() for C in self])
        relations = []
        for lower, group in nodes.items():
            above = (vectors <= vectors[group[0]]).all(axis=1)
            relations += [(lower, upper) for upper, members in nodes.items() if upper != lower and above[members].any()]
        return Poset(DiGraph([list(nodes), relations], format="vertices_and_edges"), facade=True)

    def _orbit_map(self) -> ClassMap:
        if (found := orbit_map(self._classes, self._names)) is None:
            raise InputError(
                "limits are decided, over the complex numbers, for two parties, for 2x2xd and 2x3xd, and among the "
                "nilpotent orbits of four qubits and three qutrits; poset() orders any classes by their invariants"
            )
        return found

    def limit_poset(self, permutation_sets: bool = False, zero: bool = False) -> Poset:
        """
        Return the Sage poset of orbits in which `D` is below `C` if its states are limits of states of `C`.

        It holds all orbits in these classes for two parties, 2x2xd and 2x3xd, and the *nilpotent* ones for four qubits and
        three qutrits: those on which every polynomial invariant vanishes. An orbit has the name of its class, or for three
        qutrits N and Nurmiev's number, and a letter if several share that name; :meth:`orbit_representatives` has a state
        of each. The arguments are those of :meth:`poset`.

        EXAMPLES::

            sage: from sage_entangle import entanglement_classes
            sage: classes = entanglement_classes((2, 3, 6))
            sage: P = classes.limit_poset()
            sage: P.cardinality(), P.relations_number() - P.cardinality()
            (26, 282)
            sage: classes.poset().is_less_than("C12", "C13"), P.is_less_than("C12a", "C13"), P.is_less_than("C12b", "C13")
            (True, False, True)
        """
        found = self._orbit_map()
        return found.poset(found.groups(permutation_sets, zero), found.proved)

    def orbit_representatives(self) -> dict[str, State]:
        """
        Return a state of each orbit of the :meth:`limit_poset`, by its name.

        EXAMPLES::

            sage: from sage_entangle import entanglement_classes
            sage: entanglement_classes((2, 3, 3)).orbit_representatives()["C12a"]
            |001> + |010> + |102> + |120>
        """
        return {node.name: node.state for node in self._orbit_map().nodes if node.state is not None}

    def _marked(self, drawn: ClassMap, highlight: StateLike, zero: bool) -> list[int]:
        first, state = self._classes[0], None
        if not isinstance(highlight, Signature):
            state = State(highlight, first.dims(), first.base_ring() if first.characteristic() else None)
            highlight = signature_of(state, None, first._families)
        shown = zero or any(highlight.local_ranks())
        marked = [k for k, node in enumerate(drawn.nodes) if shown and highlight in (node.member, *node.others)]
        if len(marked) > 1 and state is not None:
            finer = signature_of(state, None, "all").invariants()
            marked = [k for k in marked if (v := drawn.nodes[k].state) is not None and v.invariants("all") == finer]
        if not marked:
            raise InputError(f"the class to highlight, {highlight._key_name()}, is not on this map")
        return marked

    def plot(
        self,
        highlight: StateLike = None,
        permutation_sets: bool = False,
        zero: bool = False,
        *,
        nilpotent: bool = False,
        bundled: bool | None = None,
    ) -> Graphics:
        """
        Draw the :meth:`limit_poset` if it has all orbits, and else the :meth:`poset` less the limits that are refuted.

        A solid line says that some state of the upper class has a limit in the lower one. An unproved line is dashed.

        INPUT:

        - ``highlight`` -- a state or a class to mark
        - ``permutation_sets``, ``zero`` -- as for :meth:`poset`
        - ``nilpotent`` -- for four qubits and three qutrits, draw the :meth:`limit_poset` of the nilpotent orbits
        - ``bundled`` -- whether the members of a permutation set share a frame and its lines; by default, if there are
          more than 30 in all

        EXAMPLES::

            sage: from sage_entangle import entanglement_classes, states
            sage: entanglement_classes((2, 2, 2)).plot(highlight=states.W(3))
            Graphics object consisting of ... graphics primitives
        """
        first = self._classes[0]
        limits = None if first.characteristic() else known_closures(first.dims())
        if nilpotent and (limits is None or limits.is_whole):
            raise InputError("nilpotent=True is for complex classes of four qubits or three qutrits")
        if nilpotent or (limits and limits.is_whole):
            drawn = self._orbit_map()
        elif len(self) > _MAX_POSET:
            sets = {name: [self[k] for k in group] for name, group in self._nodes(permutation_sets, zero).items()}
            drawn = permutation_set_map(sets, self.poset(permutation_sets, zero))
        else:
            drawn = class_map(self._classes, self._names, self._sets())
        if not drawn.groups(permutation_sets, zero):
            raise InputError("there is nothing to draw: no nonzero class of this list is on the map")
        return drawn.plot([] if highlight is None else self._marked(drawn, highlight, zero), permutation_sets, zero, bundled)
