"""
A catalog of well-known states; type ``states.`` and press Tab. None is normalised.

EXAMPLES::

    sage: from sage_entangle import states
    sage: states.GHZ(3), states.W(3)
    (|000> + |111>, |001> + |010> + |100>)
"""

import itertools
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
from sage.all import GF, ZZ, Graph, IncidenceStructure, Permutations, graphs

from sage_entangle.aliases import Number
from sage_entangle.errors import InputError
from sage_entangle.limits import check_parties, checked_dims, checked_integer, excerpt
from sage_entangle.statespace.occupations import bosons, fermions
from sage_entangle.statespace.state import State, state_of
from sage_entangle.tensors.paulis import stabilizer_tensor

__all__ = [
    "AME",
    "Bell",
    "Dicke",
    "GHZ",
    "HiguchiSudbery",
    "Verstraete",
    "W",
    "YeoChua",
    "antisymmetric",
    "bosons",
    "cluster",
    "fermions",
    "graph_state",
    "hypergraph_state",
    "matrix_multiplication",
    "stabilizer",
]

_BELL = {"phi+": "|00> + |11>", "phi-": "|00> - |11>", "psi+": "|01> + |10>", "psi-": "|01> - |10>"}
_L_AB3 = "a(|0000>+|1111>) + (a+b)/2 (|0101>+|1010>) + (a-b)/2 (|0110>+|1001>) + i/sqrt(2) "
VERSTRAETE_FAMILIES = {
    "G_abcd": "(a+d)/2 (|0000>+|1111>) + (a-d)/2 (|0011>+|1100>) + (b+c)/2 (|0101>+|1010>) + (b-c)/2 (|0110>+|1001>)",
    "L_abc2": "(a+b)/2 (|0000>+|1111>) + (a-b)/2 (|0011>+|1100>) + c(|0101>+|1010>) + |0110>",
    "L_a2b2": "a(|0000>+|1111>) + b(|0101>+|1010>) + |0110> + |0011>",
    "L_ab3": _L_AB3 + "(|0001>+|0010>-|0111>-|1011>)",
    "L_a4": "a(|0000>+|0101>+|1010>+|1111>) + i|0001> + |0110> - i|1011>",
    "L_a2_0_3+1": "a(|0000>+|1111>) + |0011> + |0101> + |0110>",
    "L_0_5+3": "|0000> + |0101> + |1000> + |1110>",
    "L_0_7+1": "|0000> + |1011> + |1101> + |1110>",
    "L_0_3+1_0_3+1": "|0000> + |0111>",
}
_ORIGINAL_L_AB3 = _L_AB3 + "(|0001>+|0010>+|0111>+|1011>)"


def __dir__() -> list[str]:
    return __all__


def _uniform_dims(n: int, d: int = 2) -> tuple[int, ...]:
    check_parties(checked_integer(n, "the number of parties", 2))
    return checked_dims([checked_integer(d, "the dimension", 2)] * int(n))


def Bell(kind: str = "phi+") -> State:
    """
    Return a Bell state: ``"phi+"``, ``"phi-"``, ``"psi+"`` or ``"psi-"``.

    EXAMPLES::

        sage: from sage_entangle import states
        sage: states.Bell(), states.Bell("psi-")
        (|00> + |11>, |01> - |10>)
    """
    if kind not in _BELL:
        raise InputError(f"the Bell states are {', '.join(_BELL)}, not {excerpt(repr(kind))}")
    return State(_BELL[kind])


def GHZ(n: int = 3, d: int = 2) -> State:
    """
    Return the GHZ state of ``n`` parties of dimension ``d``.

    EXAMPLES::

        sage: from sage_entangle import states
        sage: states.GHZ(3, 3)
        |000> + |111> + |222>
    """
    dims = _uniform_dims(n, d)
    return State({(k,) * len(dims): 1 for k in range(d)}, dims)


def Dicke(n: int, k: int) -> State:
    """
    Return the sum of the kets of ``n`` qubits with ``k`` ones.

    EXAMPLES::

        sage: from sage_entangle import states
        sage: states.Dicke(3, 2)
        |011> + |101> + |110>
    """
    dims = _uniform_dims(n)
    if checked_integer(k, "the number of ones", 0) > n:
        raise InputError(f"{n} qubits cannot have {k} ones")
    return State({sum(2**j for j in ones): 1 for ones in itertools.combinations(range(n), k)}, dims)


def W(n: int = 3) -> State:
    """
    Return the W state of ``n`` qubits.

    EXAMPLES::

        sage: from sage_entangle import states
        sage: states.W(4)
        |0001> + |0010> + |0100> + |1000>
    """
    return Dicke(n, 1)


def graph_state(graph: Graph | Any) -> State:
    """
    Return the graph state of a simple Sage or NetworkX graph. The parties are its vertices in sorted order.

    EXAMPLES::

        sage: from sage_entangle import states
        sage: states.graph_state(Graph([("a", "b")]))
        |00> + |01> + |10> - |11>
    """
    if (networkx := sys.modules.get("networkx")) and isinstance(graph, networkx.Graph) and not graph.is_directed():
        graph = Graph([list(graph), list(graph.edges())], format="vertices_and_edges", loops=True, multiedges=True)
    if not isinstance(graph, Graph):
        raise TypeError(f"graph_state takes an undirected Sage Graph or NetworkX graph, not a {type(graph).__name__}")
    if graph.has_loops() or graph.has_multiple_edges():
        raise InputError("a graph state needs a graph without loops or multiple edges")
    signs = np.ones(_uniform_dims(graph.order()), dtype=np.int64)
    vertices = graph.vertices(sort=True)
    for edge in graph.edge_iterator(labels=False):
        signs[tuple(1 if vertex in edge else slice(None) for vertex in vertices)] *= -1
    return State(signs)


def cluster(n: int = 4) -> State:
    """
    Return the linear cluster state: the graph state of a path on ``n`` vertices.

    EXAMPLES::

        sage: from sage_entangle import classify, states
        sage: classify(states.cluster(4)) == classify("|0000> + |0011> + |1100> - |1111>")
        True
    """
    return graph_state(graphs.PathGraph(len(_uniform_dims(n))))


def hypergraph_state(edges: Iterable[Iterable[int]] | IncidenceStructure, n: int | None = None) -> State:
    """
    Return the sum of all kets of ``n`` qubits, with a sign for each edge whose parties are all 1.

    INPUT:

    - ``edges`` -- sets of parties, which count from 1; or a Sage ``Hypergraph``, whose sorted points are the parties
    - ``n`` -- the number of qubits; by default the last party that is named

    EXAMPLES::

        sage: from sage_entangle import states
        sage: states.hypergraph_state([[1, 2, 3], [1]])
        |000> + |001> + |010> + |011> - |100> - |101> - |110> + |111>
    """
    if isinstance(edges, IncidenceStructure):
        points = sorted(edges.ground_set())
        return hypergraph_state([[points.index(x) + 1 for x in e] for e in edges.blocks()], len(points) if n is None else n)
    listed = list(edges) if isinstance(edges, Iterable) else [edges]
    if any(isinstance(edge, str) or not isinstance(edge, Iterable) for edge in listed):
        raise TypeError("hypergraph_state takes a list of edges, each a list of parties, such as [[1, 2, 3], [3, 4]]")
    parts = [sorted(checked_integer(j, "a party of an edge", 1) for j in edge) for edge in listed]
    if any(not part or len(set(part)) < len(part) for part in parts) or len(set(map(tuple, parts))) < len(parts):
        raise InputError("a hypergraph state needs edges that are distinct and not empty, and name no party twice")
    last = max((part[-1] for part in parts), default=0)
    signs = np.ones(_uniform_dims(last if n is None else n), dtype=np.int64)
    if last > signs.ndim:
        raise InputError(f"an edge names party {last}, but there are {signs.ndim} qubits")
    for part in parts:
        signs[tuple(1 if j in part else slice(None) for j in range(1, signs.ndim + 1))] *= -1
    return State(signs.ravel(), signs.shape)


def stabilizer(*generators: str | Iterable[str]) -> State:
    """
    Return the exact state of `n` qubits that `n` independent, commuting Pauli strings fix.

    Each string has an optional sign and a letter I, X, Y or Z for each qubit. The first letter acts on the first party;
    Qiskit's labels run the other way. The strings may also come as one list.

    EXAMPLES::

        sage: from sage_entangle import states
        sage: states.stabilizer("XXX", "ZZI", "IZZ"), states.stabilizer("XY", "-ZZ")
        (|000> + |111>, |01> - i|10>)
        sage: states.stabilizer("XX", "ZI")
        Traceback (most recent call last):
        ...
        sage_entangle.errors.InputError: the generators XX and ZI do not commute, so no state is fixed by both
    """
    listed = len(generators) == 1 and isinstance(generators[0], Iterable) and not isinstance(generators[0], str)
    return state_of(stabilizer_tensor(list(generators[0] if listed else generators)))  # type: ignore[arg-type]


def AME(n: int, d: int = 2) -> State:
    """
    Return an absolutely maximally entangled state: any half of the ``n`` parties, of dimension ``d``, is maximally mixed.

    Five and six qubits get the graph states of the ring and of the wheel. If ``d`` is a prime power and ``n <= d + 1``,
    the kets are the words of a Reed-Solomon code. Up to three parties it is GHZ. Such states are not unique in general.

    EXAMPLES::

        sage: from sage_entangle import states
        sage: states.AME(4, 3)
        |0000> + |0112> + |0221> + |1011> + |1120> + |1202> + |2022> + |2101> + |2210>
        sage: states.AME(6).rank([1, 3, 4])
        8
    """
    dims = _uniform_dims(n, d)
    n, d = len(dims), dims[0]
    if n <= 3:
        return GHZ(n, d)
    if d == 2 and n in (5, 6):
        return graph_state(graphs.CycleGraph(5) if n == 5 else graphs.WheelGraph(6))
    if n > d + 1 or not ZZ(d).is_prime_power():
        raise InputError(
            f"the catalog has no absolutely maximally entangled state of {n} parties of dimension {d}; it has those of "
            "up to 3 parties, of 5 and 6 qubits, and of up to d + 1 parties whose dimension d is a prime power"
        )
    field = GF(d, "a")
    level = {x: k for k, x in enumerate(map(field.from_integer, range(d)))}
    points = list(level)[1 : n - 1]
    words = (
        (c[0], c[-1], *(sum(a * x**k for k, a in enumerate(c)) for x in points))
        for c in itertools.product(level, repeat=n // 2)
    )
    return State({tuple(level[x] for x in word): 1 for word in words}, dims)


def antisymmetric(n: int = 3) -> State:
    """
    Return the state of ``n`` parties of dimension ``n`` that changes its sign when two are exchanged: the determinant.

    EXAMPLES::

        sage: from sage_entangle import states
        sage: states.antisymmetric(3)
        |012> - |021> - |102> + |120> + |201> - |210>
    """
    dims = _uniform_dims(n, n)
    return State({tuple(k - 1 for k in order): order.sign() for order in Permutations(len(dims))}, dims)


def matrix_multiplication(a: int = 2, b: int | None = None, c: int | None = None) -> State:
    r"""
    Return the tensor of the product of an `a \times b` and a `b \times c` matrix; with one size, of square matrices.

    It is the trilinear form `\operatorname{tr}(XYZ)`, with the entries of each matrix numbered row by row.

    EXAMPLES::

        sage: from sage_entangle import states
        sage: states.matrix_multiplication(2)
        |000> + |012> + |120> + |132> + |201> + |213> + |321> + |333>
        sage: states.matrix_multiplication(2, 3, 4).dims()
        (6, 12, 8)
    """
    if (b is None) != (c is None):
        raise InputError("matrix_multiplication takes one size, for square matrices, or three")
    a, b, c = (checked_integer(a if size is None else size, "the size of a matrix", 1) for size in (a, b, c))
    dims = checked_dims((a * b, b * c, c * a))
    return State({(i * b + j, j * c + k, k * a + i): 1 for i, j, k in np.ndindex(a, b, c)}, dims)


def HiguchiSudbery() -> State:
    """
    Return the four-qubit state of Higuchi and Sudbery.

    EXAMPLES::

        sage: from sage_entangle import classify, states
        sage: classify(states.HiguchiSudbery()).index()
        33
    """
    return State("|0011> + |1100> + exp(2*pi*i/3)(|0101> + |1010>) + exp(4*pi*i/3)(|0110> + |1001>)")


def YeoChua() -> State:
    r"""
    Return the four-qubit state `\chi` of Yeo and Chua.

    EXAMPLES::

        sage: from sage_entangle import states
        sage: states.YeoChua()
        |0000> - |0011> - |0101> + |0110> + |1001> + |1010> + |1100> + |1111>
    """
    return State("|0000> - |0011> - |0101> + |0110> + |1001> + |1010> + |1100> + |1111>")


def Verstraete(family: str, *values: Number, original: bool = False, **named: Number) -> State:
    """
    Return one of the nine four-qubit families of Verstraete, Dehaene, De Moor and Verschelde.

    INPUT:

    - ``family`` -- ``"G_abcd"``, ``"L_abc2"``, ``"L_a2b2"``, ``"L_ab3"``, ``"L_a4"``, ``"L_a2_0_3+1"``,
      ``"L_0_5+3"``, ``"L_0_7+1"`` or ``"L_0_3+1_0_3+1"``
    - ``values``, ``named`` -- values of the parameters, in alphabetical order or by name; the others
      stay symbolic
    - ``original`` -- whether ``L_ab3`` has its original signs, rather than those of Chterental and Đoković

    EXAMPLES::

        sage: from sage_entangle import classify, states
        sage: states.Verstraete("L_a2b2", 1)
        |0000> + |0011> + b|0101> + |0110> + b|1010> + |1111>
        sage: [classify(states.Verstraete("L_ab3", original=o)).index() for o in (False, True)]
        [82, 67]
    """
    key = str(family).replace(" ", "_")
    if key not in VERSTRAETE_FAMILIES:
        raise InputError(f"the families are {', '.join(VERSTRAETE_FAMILIES)}, not {excerpt(repr(family))}")
    text = _ORIGINAL_L_AB3 if original and key == "L_ab3" else VERSTRAETE_FAMILIES[key]
    names = [name for name in "abcd" if name in key]
    if len(values) > len(names) or set(names[: len(values)]) & set(named):
        raise InputError(f"{key} takes one value for each of its parameters, which are {names}")
    state = State(text, (2, 2, 2, 2))
    return state.subs(dict(zip(names, values, strict=False)), **named) if values or named else state
