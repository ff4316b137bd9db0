"""Comparing the states of two graphs, component by component, under LC, LU or SLOCC.

ALGORITHM:

The components are the entangled factors of the state. Those of two or more qubits have maximally mixed marginals, so
invertible matrices relate two of them only if unitaries do. Up to 26 qubits unitaries do only if Clifford gates do. Past
that, a no under LU or SLOCC needs a cut whose ranks differ.

REFERENCES: [VDD2003]_, [Cla2026]_
"""

import itertools
import math
from collections import Counter

import numpy as np
from sage.all import Graph

from sage_entangle.multilinear.clifford.binary import Bits
from sage_entangle.multilinear.clifford.bouchet import gates_between
from sage_entangle.multilinear.clifford.cuts import components, induced, other_cut
from sage_entangle.multilinear.clifford.gates import Gates
from sage_entangle.orbits.clifford._orders import Supports, orders
from sage_entangle.orbits.group import Group
from sage_entangle.orbits.verdicts import FactorwiseGroup, other_party_counts
from sage_entangle.proofs.catalogue import numbered, rank_across
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision

LU_IS_LC = 26  # qubits of one component
_ALWAYS_ORDERED = 10  # up to so many qubits of a component, the search for an order knows no timeout
_ALL_SUPPORTS = 20  # past this the supports that can be listed may prune little
_YES = "both are stabilizer states, and these local Clifford gates take the first one's stabilizers to the second one's"


def _yes(order: np.ndarray, gates: Gates) -> Decision:
    """Return the yes whose gates take the first graph, in that order of its vertices, to the second, up to signs."""
    return Decision(True, _YES, gates.copy, order=tuple((order + 1).tolist()))


def _listed(vertices: np.ndarray) -> str:
    """As ``1-4, 7``."""
    runs = ([k + 1 for _, k in run] for _, run in itertools.groupby(enumerate(vertices), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)


def _named(vertices: np.ndarray) -> str:
    return f"qubit{'s' if len(vertices) > 1 else ''} {_listed(vertices)}"


def _sizes(parts: list[np.ndarray]) -> str:
    counts = sorted(Counter(map(len, parts)).items(), reverse=True)
    return " + ".join(f"{count} x {size}" if count > 1 else str(size) for size, count in counts)


def _isomorphism(g: Bits, h: Bits) -> np.ndarray | None:
    first, second = (Graph([range(len(x)), np.argwhere(np.triu(x)).tolist()], format="vertices_and_edges") for x in (g, h))
    found, image = second.is_isomorphic(first, certificate=True)
    return np.array([image[k] for k in range(len(g))]) if found else None


class Comparer:
    def __init__(self, g: Bits, h: Bits, group: Group, budget: Budget) -> None:
        self.g, self.h, self.budget = g, h, budget
        self.larger = group.name if isinstance(group, FactorwiseGroup) else ""  # a group that has more than the gates
        self.mine, self.theirs = components(g), components(h)
        self._known: dict[bytes, Supports] = {}

    def _supports(self, adjacency: Bits) -> Supports:
        if (key := adjacency.tobytes()) not in self._known:
            self._known[key] = Supports(adjacency)
        return self._known[key]

    def _is_like_lc(self, n: int) -> bool:
        return not self.larger or n <= LU_IS_LC

    def _no_gates(self, where: str, n: int) -> Decision:
        said = (
            f"no local Clifford gates relate the stabilizer states {where}: Bouchet's equations have no invertible solution"
        )
        if not self.larger:
            return Decision(False, said)
        if self._is_like_lc(n):
            return Decision(
                False, f"{said}; this assumes Claudet's theorem that {self.larger} is LC up to {LU_IS_LC} qubits"
            )
        return Decision(
            None, f"{said}; but past {LU_IS_LC} qubits {self.larger} may relate more, and no cut was found to differ"
        )

    def _in_place(self, part: np.ndarray) -> Decision:
        g, h = induced(self.g, part), induced(self.h, part)
        if (gates := gates_between(g, h)) is not None:
            return _yes(part, gates)
        if self.larger and (cut := other_cut(g, h, self.budget.left() if len(part) > LU_IS_LC else math.inf)):
            ranks = " against ".join(str(2**r) if r < 10 else f"2^{r}" for r in cut.ranks)
            reason = f"the rank across the cut of parties {_listed(part[cut.side])} is {ranks}"
            return Decision(False, reason, evidence=rank_across(tuple(part[cut.side]), len(self.g)).evidence)
        evidence = {"kind": "stabilizer equations", "parties": numbered(part)}
        return self._no_gates(f"on {_named(part)}", len(part))._replace(evidence=evidence)

    def _in_any_order(self, source: np.ndarray, target: np.ndarray) -> Decision:
        g, h, n = induced(self.g, source), induced(self.h, target), len(source)
        budget, where = Budget() if n <= _ALWAYS_ORDERED else self.budget, f"on {_named(source)}"
        by_ranks = Decision(False, f"{where}, no order gives the same ranks across all cuts")
        if n <= _ALWAYS_ORDERED and self._supports(g).palette != self._supports(h).palette:
            return by_ranks
        if (gates := gates_between(g, h)) is not None:
            return _yes(source, gates)
        if n > _ALL_SUPPORTS and sorted(g.sum(axis=0)) == sorted(h.sum(axis=0)):
            same = budget.result("comparing the graphs", lambda: _isomorphism(g, h), budget.left() / 2, polynomial=False)
            if same is not None:
                return _yes(source[same], np.zeros(n, int))
        if n > _ALWAYS_ORDERED and not budget.left():
            return Decision(None, f"{where}, {budget.ran_out()}")
        mine, theirs, tried, is_open = self._supports(g), self._supports(h), 0, False
        if not mine.count and not theirs.count:
            return Decision(None, f"{where}, no stabilizer is short enough to guide a search through the {n}! orders")
        try:
            for order in orders(mine, theirs, budget):
                if (gates := gates_between(induced(g, order), h)) is not None:
                    return _yes(source[order], gates)
                tried, is_open = (
                    tried + 1,
                    is_open or not (self._is_like_lc(n) or other_cut(induced(g, order), h, budget.left())),
                )
        except TimeoutError:
            return Decision(None, f"{where}, {budget.ran_out()}, with {tried} orders refuted")
        if not tried or not (self._is_like_lc(n) or is_open):
            return by_ranks
        return self._no_gates(f"{where}, in any order that keeps the ranks across cuts", n)

    def _joined(self, found: list[tuple[np.ndarray, Decision]]) -> Decision:
        """From a comparison for each component of the second graph."""
        if failures := [one for _, one in found if not one.verdict]:
            return max(failures, key=lambda one: one.verdict is False)
        order, gates = np.zeros((2, len(self.g)), int)
        for target, one in found:
            order[target], gates[target] = np.array(one.order) - 1, one.build_witness()
        return _yes(order, gates)

    def in_place(self) -> Decision:
        found = []
        for source, target in zip(self.mine, self.theirs, strict=False):
            if not np.array_equal(source, target):
                said = f"qubit {source[0] + 1} lies in a factor on {_named(source)} against {_named(target)}"
                evidence = rank_across(tuple(source if len(source) <= len(target) else target), len(self.g)).evidence
                return Decision(False, f"the entangled factors differ: {said}", evidence=evidence)
        for part in sorted(self.mine, key=len):
            found.append((part, self._in_place(part)))
            if found[-1][1].verdict is False:
                break
        return self._joined(found)

    def permuted(self) -> Decision:
        """Being equivalent in some order is transitive, so components can be paired greedily."""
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


def compare(g: Bits, h: Bits, group: Group, permute: bool, budget: Budget) -> Decision:
    if len(g) != len(h):
        return other_party_counts(len(g), len(h))
    comparer = Comparer(g, h, group, budget)
    return comparer.permuted() if permute else comparer.in_place()
