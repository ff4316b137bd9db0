"""Whether local Clifford gates relate two connected graphs on the same vertices.

ALGORITHM:

Up to signs, a gate is an invertible matrix [[a, b], [c, d]] over GF(2) that acts on (x, z). Such blocks take the generators
of the graph G into the group of H exactly if H(A + BG) + C + DG = 0, for the diagonal matrices A, B, C, D. Every solution
keeps generators commuting, and on a connected graph that makes ad + bc the same at each vertex. So one vertex shows
whether an invertible solution exists, and that quadratic form is nonzero on a space only if it is so on a basis vector or
on a sum of two. About 4n random combinations stand in for the n^2 equations. They can only have more solutions, so a no is
proved; a yes is checked on all the equations, and more combinations are drawn if it fails.

REFERENCES: [Bou1991]_, [VDD2004]_
"""

import itertools

import numpy as np

from sage_entangle.aliases import Matrix
from sage_entangle.multilinear.clifford.binary import Bits, in_sage, product
from sage_entangle.multilinear.clifford.gates import WITH_IMAGES, Gates

_SPARE = 32  # equations beyond the number of unknowns
_MOST_ENTRIES = 2**25  # of the equations that are held as bytes at one time


def _equations(g: Bits, h: Bits, count: int, rng: np.random.Generator) -> Matrix:
    """The matrix equation between random vectors u and t. The unknowns are all a, then all b, c and d."""
    u, t = rng.integers(0, 2, (2, count, len(g)), np.uint8)
    hu, gt = product(u, h), product(t, g)
    return in_sage(np.concatenate([hu & t, hu & gt, u & t, u & gt], axis=1))


def _invertible_at_first(kernel: Matrix) -> np.ndarray | None:
    """The rows a, b, c, d of a solution whose block at the first vertex is invertible."""
    n = kernel.ncols() // 4
    blocks = kernel.matrix_from_columns(range(0, 4 * n, n))
    basis = blocks.pivot_rows()
    for rows in itertools.chain(itertools.combinations(basis, 1), itertools.combinations(basis, 2)):
        a, b, c, d = sum(map(blocks.row, rows[1:]), blocks.row(rows[0]))
        if a * d + b * c:
            return np.bitwise_xor.reduce([list(map(bool, kernel.row(k))) for k in rows]).astype(np.uint8).reshape(4, n)
    return None


def gates_between(g: Bits, h: Bits) -> Gates | None:
    """Gates that take the generators of one connected graph into the group of another, up to signs; None if none do."""
    if np.array_equal(g, h):
        return np.zeros(len(g), int)
    unknowns, rng = 4 * len(g), np.random.default_rng(0)
    count = min(unknowns + _SPARE, _MOST_ENTRIES // unknowns)
    system = _equations(g, h, count, rng)
    while True:
        if system.nrows() > unknowns:
            if (solution := _invertible_at_first(system.right_kernel_matrix(basis="computed"))) is None:  # safe: over GF(2)
                return None
            a, b, c, d = solution
            gates = WITH_IMAGES[a + 2 * c, b + 2 * d]
            if gates.min() >= 0 and np.array_equal(product(np.diag(a) ^ (g & b), h), np.diag(c) ^ (g & d)):
                return gates
        system = system.stack(_equations(g, h, count, rng))
