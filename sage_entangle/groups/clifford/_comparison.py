"""Comparing the states of two graphs, component by component, in place or in any order."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from sage.all import Graph

from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.decision import Decision
from sage_entangle.groups.clifford._graphs import find_separating_cut, gates_between, graph_components, induced_subgraph
from sage_entangle.groups.clifford.gates import Bits, Gates
from sage_entangle.groups.factorwise import FactorwiseGroup, other_party_counts
from sage_entangle.groups.group import Group
from sage_entangle.invariants.catalogue import party_numbers, rank_across

# ------------------------------------------------------------
# The orders of one connected graph's vertices in which it may be equivalent to another.
#
# ALGORITHM:
#
# The support of a Pauli string is the set of qubits on which it is not the identity. A set S holds the supports of 2^(|S| -
# r) elements of the stabilizer group, where r is its cut rank; so the cut ranks say how many elements have each support, and
# an order must take supports to supports. The vertices are coloured by the small supports that they lie in, and the search
# fixes one vertex after another and refines the colours. Two vertices that form a support are twins: local gates undo their
# exchange, so only one of them is tried.
#
# REFERENCES: [HEB2004]_

_MOST_BYTES = 2**24  # of the elements of the group that are listed
_ENOUGH = 2000  # supports; larger ones then slow the search more than they prune it
_ONES = np.array([byte.bit_count() for byte in range(256)], np.uint8)


def _hash_colours(x: np.ndarray) -> np.ndarray:
    """Hash each colour. Where two values collide the search prunes less, and is as right as before."""
    x = (x + np.uint64(0x9E3779B97F4A7C15)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> np.uint64(31)) * np.uint64(0x94D049BB133111EB)
    return x ^ x >> np.uint64(29)


def _small_supports(adjacency: Bits) -> np.ndarray:
    """Return, in packed rows, the support of each element of the group up to some size.

    Size k needs at most k generators.
    """
    n = len(adjacency)
    generators = np.stack([np.packbits(part, axis=1) for part in (np.eye(n, dtype=np.uint8), adjacency)], axis=1)
    level, supports, sizes, largest = generators, generators[:0, 0], np.zeros(0, int), 0
    for largest in range(1, n + 1):
        new = level[:, 0] | level[:, 1]
        supports, sizes = np.concatenate([supports, new]), np.concatenate([sizes, _ONES[new].sum(axis=1, dtype=int)])
        if largest == n or (sizes <= largest).sum() >= _ENOUGH or math.comb(n, largest + 1) * level[0].size > _MOST_BYTES:
            break
        level = np.concatenate([level[: math.comb(k, largest)] ^ generators[k] for k in range(n)])
    return supports[sizes <= largest]


class Supports:
    def __init__(self, adjacency: Bits) -> None:
        self.n, packed = len(adjacency), _small_supports(adjacency)
        self.count = len(packed)
        self.words, self.vertices = np.unpackbits(packed, axis=1).nonzero()
        pairs = self.vertices[np.bincount(self.words)[self.words] == 2].reshape(-1, 2)
        self.first_twin = np.arange(self.n)
        np.minimum.at(self.first_twin, pairs[:, 1], pairs[:, 0])
        self.colours = self.refined(np.zeros(self.n, np.uint64))
        self.palette = np.sort(self.colours).tobytes()  # the same in every order

    def refined(self, colours: np.ndarray) -> np.ndarray:
        while True:
            of_words, finer = np.zeros(self.count, np.uint64), _hash_colours(colours)
            np.add.at(of_words, self.words, finer[self.vertices])
            np.add.at(finer, self.vertices, _hash_colours(of_words)[self.words])
            if len(np.unique(finer)) <= len(np.unique(colours)):
                return finer
            colours = finer

    def fixed(self, colours: np.ndarray, vertex: int) -> np.ndarray:
        return self.refined(colours + (np.arange(self.n) == vertex).astype(np.uint64))


def vertex_orders(v: Supports, w: Supports, budget: Budget) -> Iterator[np.ndarray]:
    """Yield orders, which give for each vertex of w one of v.

    Up to twins, each order that keeps all cut ranks is among them.
    """

    def branches(mine: np.ndarray, theirs: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        _, cells, sizes = np.unique(mine, return_inverse=True, return_counts=True)
        vertex = int(np.where(sizes[cells] == 1, v.n + 1, sizes[cells]).argmin())
        candidates, finer = np.flatnonzero(theirs == mine[vertex]), v.fixed(mine, vertex)
        for k in np.unique(w.first_twin[candidates], return_index=True)[1]:
            yield finer, w.fixed(theirs, candidates[k])

    stack: list[Iterator[tuple[np.ndarray, ...]]] = [iter([(v.colours, w.colours)])]
    while stack:
        if (node := next(stack[-1], None)) is None:
            stack.pop()
        elif np.array_equal(np.sort(node[0]), np.sort(node[1])):
            if len(np.unique(node[0])) == v.n:
                yield node[0].argsort()[node[1].argsort().argsort()]
            else:
                stack.append(branches(*node))
        if stack and not budget.left():
            raise TimeoutError


# ------------------------------------------------------------
# Comparing the states of two graphs, component by component, under LC, LU or SLOCC.
#
# ALGORITHM:
#
# The components are the entangled factors of the state. Those of two or more qubits have maximally mixed marginals, so
# invertible matrices relate two of them only if unitaries do. Up to 26 qubits unitaries do only if Clifford gates do. Past
# that, a no under LU or SLOCC needs a cut whose ranks differ.
#
# REFERENCES: [VDD2003]_, [Cla2026]_

_LU_IS_LC = 26  # qubits of one component
_ALWAYS_ORDERED = 10  # up to so many qubits of a component, the search for an order knows no timeout
_ALL_SUPPORTS = 20  # past this the supports that can be listed may prune little
_YES = "both are stabilizer states, and these local Clifford gates take the first one's stabilizers to the second one's"


def _gates_found(order: np.ndarray, gates: Gates) -> Decision:
    """Return the yes whose gates take the first graph, in that order of its vertices, to the second, up to signs."""
    return Decision(True, _YES, gates.copy, order=tuple((order + 1).tolist()))


def _qubit_ranges(vertices: np.ndarray) -> str:
    """Spell the qubits of some vertices in ranges, as ``1-4, 7``."""
    runs = ([k + 1 for _, k in run] for _, run in itertools.groupby(enumerate(vertices), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)


def _qubits_phrase(vertices: np.ndarray) -> str:
    return f"qubit{'s' if len(vertices) > 1 else ''} {_qubit_ranges(vertices)}"


def _sizes(parts: list[np.ndarray]) -> str:
    counts = sorted(Counter(map(len, parts)).items(), reverse=True)
    return " + ".join(f"{count} x {size}" if count > 1 else str(size) for size, count in counts)


def _isomorphism(g: Bits, h: Bits) -> np.ndarray | None:
    first, second = (Graph([range(len(x)), np.argwhere(np.triu(x)).tolist()], format="vertices_and_edges") for x in (g, h))
    found, image = second.is_isomorphic(first, certificate=True)
    return np.array([image[k] for k in range(len(g))]) if found else None


class GraphComparer:
    """Compares the states of two graphs, component by component."""

    def __init__(self, g: Bits, h: Bits, group: Group, budget: Budget) -> None:
        self.g, self.h, self.budget = g, h, budget
        self.larger = group.name if isinstance(group, FactorwiseGroup) else ""  # a group that has more than the gates
        self.mine, self.theirs = graph_components(g), graph_components(h)
        self._known: dict[bytes, Supports] = {}

    def _supports(self, adjacency: Bits) -> Supports:
        if (key := adjacency.tobytes()) not in self._known:
            self._known[key] = Supports(adjacency)
        return self._known[key]

    def _is_like_lc(self, n: int) -> bool:
        return not self.larger or n <= _LU_IS_LC

    def _no_gates(self, where: str, n: int) -> Decision:
        said = (
            f"no local Clifford gates relate the stabilizer states {where}: Bouchet's equations have no invertible solution"
        )
        if not self.larger:
            return Decision(False, said)
        if self._is_like_lc(n):
            return Decision(
                False, f"{said}; this assumes Claudet's theorem that {self.larger} is LC up to {_LU_IS_LC} qubits"
            )
        return Decision(
            None, f"{said}; but past {_LU_IS_LC} qubits {self.larger} may relate more, and no cut was found to differ"
        )

    def _in_place(self, part: np.ndarray) -> Decision:
        g, h = induced_subgraph(self.g, part), induced_subgraph(self.h, part)
        if (gates := gates_between(g, h)) is not None:
            return _gates_found(part, gates)
        if self.larger and (cut := find_separating_cut(g, h, self.budget.left() if len(part) > _LU_IS_LC else math.inf)):
            ranks = " against ".join(str(2**r) if r < 10 else f"2^{r}" for r in cut.ranks)
            reason = f"the rank across the cut of parties {_qubit_ranges(part[cut.side])} is {ranks}"
            return Decision(False, reason, evidence=rank_across(tuple(part[cut.side]), len(self.g)).evidence)
        evidence = {"kind": "stabilizer equations", "parties": party_numbers(part)}
        return self._no_gates(f"on {_qubits_phrase(part)}", len(part))._replace(evidence=evidence)

    def _in_any_order(self, source: np.ndarray, target: np.ndarray) -> Decision:
        g, h, n = induced_subgraph(self.g, source), induced_subgraph(self.h, target), len(source)
        budget, where = Budget() if n <= _ALWAYS_ORDERED else self.budget, f"on {_qubits_phrase(source)}"
        by_ranks = Decision(False, f"{where}, no order gives the same ranks across all cuts")
        if n <= _ALWAYS_ORDERED and self._supports(g).palette != self._supports(h).palette:
            return by_ranks
        if (gates := gates_between(g, h)) is not None:
            return _gates_found(source, gates)
        if n > _ALL_SUPPORTS and sorted(g.sum(axis=0)) == sorted(h.sum(axis=0)):
            same = budget.result("comparing the graphs", lambda: _isomorphism(g, h), budget.left() / 2, polynomial=False)
            if same is not None:
                return _gates_found(source[same], np.zeros(n, int))
        if n > _ALWAYS_ORDERED and not budget.left():
            return Decision(None, f"{where}, {budget.ran_out()}")
        mine, theirs, tried, is_open = self._supports(g), self._supports(h), 0, False
        if not mine.count and not theirs.count:
            return Decision(None, f"{where}, no stabilizer is short enough to guide a search through the {n}! orders")
        try:
            for order in vertex_orders(mine, theirs, budget):
                if (gates := gates_between(induced_subgraph(g, order), h)) is not None:
                    return _gates_found(source[order], gates)
                tried, is_open = (
                    tried + 1,
                    is_open
                    or not (self._is_like_lc(n) or find_separating_cut(induced_subgraph(g, order), h, budget.left())),
                )
        except TimeoutError:
            return Decision(None, f"{where}, {budget.ran_out()}, with {tried} orders refuted")
        if not tried or not (self._is_like_lc(n) or is_open):
            return by_ranks
        return self._no_gates(f"{where}, in any order that keeps the ranks across cuts", n)

    def _joined(self, found: list[tuple[np.ndarray, Decision]]) -> Decision:
        """Return the decision on the whole graphs, from one for each component of the second."""
        if failures := [one for _, one in found if not one.verdict]:
            return max(failures, key=lambda one: one.verdict is False)
        order, gates = np.zeros((2, len(self.g)), int)
        for target, one in found:
            order[target], gates[target] = np.array(one.order) - 1, one.build_witness()
        return _gates_found(order, gates)

    def in_place(self) -> Decision:
        found = []
        for source, target in zip(self.mine, self.theirs, strict=False):
            if not np.array_equal(source, target):
                said = f"qubit {source[0] + 1} lies in a factor on {_qubits_phrase(source)} against {_qubits_phrase(target)}"
                evidence = rank_across(tuple(source if len(source) <= len(target) else target), len(self.g)).evidence
                return Decision(False, f"the entangled factors differ: {said}", evidence=evidence)
        for part in sorted(self.mine, key=len):
            found.append((part, self._in_place(part)))
            if found[-1][1].verdict is False:
                break
        return self._joined(found)

    def permuted(self) -> Decision:
        """Compare in any order. Being equivalent in some order is transitive, so components can be paired greedily."""
        if (mine := _sizes(self.mine)) != (theirs := _sizes(self.theirs)):
            return Decision(False, f"the sizes of the entangled factors differ: {mine} against {theirs}")
        free, found = {int(part[0]): part for part in self.theirs}, []
        for source in sorted(self.mine, key=len):
            own, tried = [free[source[0]]] if source[0] in free else [], []
            for target in itertools.chain(own, (part for first, part in free.items() if first != source[0])):
                if len(target) != len(source):
                    continue
                tried.append(one := self._in_any_order(source, target))
                if one.verdict:
                    del free[int(target[0])]
                    break
            else:
                one = max(tried, key=lambda failure: failure.verdict is None)
                if one.verdict is False:
                    return one._replace(
                        reason=one.reason + ("; no other free factor matches either" if len(tried) > 1 else "")
                    )
            found.append((target, one))
        return self._joined(found)


def compare_graphs(g: Bits, h: Bits, group: Group, permute: bool, budget: Budget) -> Decision:
    if len(g) != len(h):
        return other_party_counts(len(g), len(h))
    comparer = GraphComparer(g, h, group, budget)
    return comparer.permuted() if permute else comparer.in_place()
