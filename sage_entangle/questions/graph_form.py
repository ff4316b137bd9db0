"""The graph of a stabilizer state."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sage.all import Graph

from sage_entangle.aliases import Matrix, StateLike, Tolerance
from sage_entangle.decisions.operands import tolerances
from sage_entangle.decisions.report import Line, Record, Report
from sage_entangle.groups.clifford.gates import NAMES, gate_matrices, gate_names
from sage_entangle.groups.clifford.sources import checked_operand, is_graph, read_stabilizer_input, vertices_of
from sage_entangle.pickles import PickleRecipe, pickle_recipe
from sage_entangle.statespace.state import State

_MOST_EDGES = 60  # that are printed


class GraphForm(Report):
    """
    A graph, and the gates that take a stabilizer state to a multiple of the graph's state. It unpacks into these two.

    EXAMPLES::

        sage: from sage_entangle import graph_form
        sage: graph, gates = graph_form(["XX", "ZZ"])
        sage: graph.edges(labels=False), gates
        ([(0, 1)], ['I', 'H'])
    """

    def __init__(self, vertices: Sequence[Any], edges: list[list[int]], gates: Sequence[str], tol: float | None) -> None:
        self._vertices, self._edges, self._gates, self._tol = list(vertices), edges, list(gates), tol

    def _key(self) -> tuple[object, ...]:
        return self._vertices, self._edges, self._gates, self._tol

    def __reduce__(self) -> PickleRecipe:
        return pickle_recipe("GraphForm", *self._key())

    @staticmethod
    def _restore(*arguments: Any) -> "GraphForm":
        return GraphForm(*arguments)

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, GraphForm) else NotImplemented

    def __hash__(self) -> int:
        return hash((len(self._edges), *self._gates))

    def __iter__(self) -> Iterator[Any]:
        return iter((self.graph(), self.gates()))

    def _title(self) -> str:
        return f"Graph form of a stabilizer state of {len(self._gates)} qubit{'s' if len(self._gates) > 1 else ''}"

    def _lines(self) -> list[Line]:
        edges = ", ".join(f"{self._vertices[j]}-{self._vertices[k]}" for j, k in self._edges[:_MOST_EDGES])
        gates = (f"{name} on vertex {x}" for x, name in zip(self._vertices, self._gates, strict=True) if name != "I")
        return [
            ("known", "exact" if self._tol is None else f"numerical, with tol={self._tol:.2g}"),
            ("edges", f"{len(self._edges)}; see .graph()" if len(self._edges) > _MOST_EDGES else edges or "none"),
            ("gates", ", ".join(gates) or "none"),
        ]

    def graph(self) -> Graph:
        """
        Return the Sage graph. Its vertices are the qubits in order, counted from 0 unless the input was a graph.

        EXAMPLES::

            sage: from sage_entangle import graph_form, states
            sage: graph_form(states.GHZ(4)).graph() == graphs.StarGraph(3)
            True
        """
        edges = [(self._vertices[j], self._vertices[k]) for j, k in self._edges]
        return Graph([self._vertices, edges], format="vertices_and_edges")

    def gates(self) -> list[str]:
        """
        Return the name of each qubit's gate, as Stim writes it.

        EXAMPLES::

            sage: from sage_entangle import graph_form
            sage: graph_form("|00> + i|11>").gates()
            ['S_DAG', 'H']
        """
        return list(self._gates)

    def matrices(self) -> list[Matrix]:
        """
        Return the gates as unitary matrices, with phases that make their entries Gaussian rationals.

        EXAMPLES::

            sage: from sage_entangle import graph_form, states
            sage: form = graph_form(states.GHZ(3))
            sage: states.GHZ(3).transform(form.matrices()) == I / 2 * states.graph_state(form.graph())
            True
        """
        return list(gate_matrices(np.array([NAMES.index(name) for name in self._gates])))

    def record(self) -> Record:
        """
        Return plain data for JSON. An edge holds two places in the list of gates, counted from 0.

        EXAMPLES::

            sage: from sage_entangle import graph_form
            sage: graph_form(["XX", "ZZ"]).record()
            {'edges': [[0, 1]], 'exact': True, 'gates': ['I', 'H'], 'tol': None}
        """
        edges = [list(edge) for edge in self._edges]
        return {"edges": edges, "exact": self._tol is None, "gates": self.gates(), "tol": self._tol}


def graph_form(v: StateLike, *, tol: Tolerance = None) -> GraphForm:
    """
    Return a graph, and a Clifford gate for each qubit, that make the stabilizer state ``v`` the state of that graph.

    INPUT:

    - ``v`` -- Pauli strings, a tableau or Clifford circuit of Stim or Qiskit, a graph, or whatever :class:`State` takes
    - ``tol`` -- for floating-point amplitudes, how far they may be from a stabilizer state, once normalised

    The result depends only on the state. Equivalent states may get different graphs; :func:`equivalence` compares them.

    EXAMPLES::

        sage: from sage_entangle import graph_form
        sage: graph_form(["XXX", "ZZI", "IZZ"])
        Graph form of a stabilizer state of 3 qubits
          known   exact
          edges   0-1, 0-2
          gates   H on vertex 1, H on vertex 2
    """
    found = read_stabilizer_input(v, "graph_form")
    near = tolerances([found] if isinstance(found, State) else [], tol)
    used = near.tol if near else None
    _, adjacency, gates = checked_operand(found, used, "graph_form", "this").form
    vertices = vertices_of(v) if is_graph(v) else range(len(gates))
    return GraphForm(vertices, np.argwhere(np.triu(adjacency)).tolist(), gate_names(gates), used)
