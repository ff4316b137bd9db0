"""The components and cut ranks of a graph, and the local Clifford gates between two graphs."""

import itertools
import math
import time
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Matrix
from sage_entangle.groups.clifford.gates import WITH_IMAGES, Bits, Gates, gf2_matrix, gf2_product

# ------------------------------------------------------------
# The components of a graph, and the ranks of its cuts, which no invertible local matrices change.
#
# ALGORITHM:
#
# A graph state has the Schmidt rank 2^r across a cut, where r is the rank over GF(2) of the block of the adjacency matrix
# that joins the two sides. The cuts tried are the neighbourhoods in either graph, and random halves.
#
# REFERENCES: [HEB2004]_

_HALVES = 200


class SeparatingCut(NamedTuple):
    side: np.ndarray  # the vertices of the smaller one
    ranks: tuple[int, int]


def graph_components(adjacency: Bits) -> list[np.ndarray]:
    """Return the sorted vertices of each connected component, in the order of their first vertices."""
    free, found = np.ones(len(adjacency), bool), []
    while free.any():
        layers = [np.array([free.argmax()])]
        while len(layers[-1]):
            free[layers[-1]] = False
            layers.append(np.flatnonzero(adjacency[layers[-1]].any(axis=0) & free))
        found.append(np.sort(np.concatenate(layers)))
    return found


def induced_subgraph(adjacency: Bits, vertices: np.ndarray) -> Bits:
    return adjacency[vertices][:, vertices]


def graph_cut_rank(adjacency: Bits, inside: np.ndarray) -> int:
    block = adjacency[inside][:, ~inside]
    return int(gf2_matrix(block).rank()) if block.size else 0


def find_separating_cut(g: Bits, h: Bits, seconds: float = math.inf) -> SeparatingCut | None:
    """Return a cut that has different ranks in the two graphs, or None if none is found."""
    n, rng, deadline = len(g), np.random.default_rng(0), time.monotonic() + seconds
    stars = np.concatenate([graph | np.eye(n, dtype=np.uint8) for graph in (g, h)]).astype(bool)
    changed = np.tile((g != h).any(axis=1), 2)
    small_first = stars[np.lexsort((stars.sum(axis=1), ~changed))]
    halves = (rng.permutation(n) < n // 2 for _ in range(_HALVES))
    for inside in itertools.chain(small_first[:_HALVES], halves):
        if (first := graph_cut_rank(g, inside)) != (second := graph_cut_rank(h, inside)):
            return SeparatingCut(np.flatnonzero(inside if 2 * inside.sum() <= n else ~inside), (first, second))
        if time.monotonic() > deadline:
            break
    return None


# ------------------------------------------------------------
# Whether local Clifford gates relate two connected graphs on the same vertices.
#
# ALGORITHM:
#
# Up to signs, a gate is an invertible matrix [[a, b], [c, d]] over GF(2) that acts on (x, z). Such blocks take the
# generators of the graph G into the group of H exactly if H(A + BG) + C + DG = 0, for the diagonal matrices A, B, C, D.
# Every solution keeps generators commuting, and on a connected graph that makes ad + bc the same at each vertex. So one
# vertex shows whether an invertible solution exists, and that quadratic form is nonzero on a space only if it is so on a
# basis vector or on a sum of two. About 4n random combinations stand in for the n^2 equations. They can only have more
# solutions, so a no is proved; a yes is checked on all the equations, and more combinations are drawn if it fails.
#
# REFERENCES: [Bou1991]_, [VDD2004]_

_SPARE = 32  # equations beyond the number of unknowns
_MOST_ENTRIES = 2**25  # of the equations that are held as bytes at one time


def _random_bouchet_equations(g: Bits, h: Bits, count: int, rng: np.random.Generator) -> Matrix:
    """Return the matrix equation taken between ``count`` pairs of random vectors.

    The unknowns are all a, then all b, c and d.
    """
    u, t = rng.integers(0, 2, (2, count, len(g)), np.uint8)
    hu, gt = gf2_product(u, h), gf2_product(t, g)
    return gf2_matrix(np.concatenate([hu & t, hu & gt, u & t, u & gt], axis=1))


def _invertible_at_first(kernel: Matrix) -> np.ndarray | None:
    """Return the rows a, b, c, d of a solution whose block at the first vertex is invertible."""
    n = kernel.ncols() // 4
    blocks = kernel.matrix_from_columns(range(0, 4 * n, n))
    basis = blocks.pivot_rows()
    for rows in itertools.chain(itertools.combinations(basis, 1), itertools.combinations(basis, 2)):
        a, b, c, d = sum(map(blocks.row, rows[1:]), blocks.row(rows[0]))
        if a * d + b * c:
            return np.bitwise_xor.reduce([list(map(bool, kernel.row(k))) for k in rows]).astype(np.uint8).reshape(4, n)
    return None


def gates_between(g: Bits, h: Bits) -> Gates | None:
    """Return gates that take the generators of one connected graph into the group of another, up to signs; None if none
    do.
    """
    if np.array_equal(g, h):
        return np.zeros(len(g), int)
    unknowns, rng = 4 * len(g), np.random.default_rng(0)
    count = min(unknowns + _SPARE, _MOST_ENTRIES // unknowns)
    system = _random_bouchet_equations(g, h, count, rng)
    while True:
        if system.nrows() > unknowns:
            if (solution := _invertible_at_first(system.right_kernel_matrix(basis="computed"))) is None:  # safe: over GF(2)
                return None
            a, b, c, d = solution
            gates = WITH_IMAGES[a + 2 * c, b + 2 * d]
            if gates.min() >= 0 and np.array_equal(gf2_product(np.diag(a) ^ (g & b), h), np.diag(c) ^ (g & d)):
                return gates
        system = system.stack(_random_bouchet_equations(g, h, count, rng))
