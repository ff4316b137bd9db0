"""Matrices with small entries between rational pencils. Those from Kronecker's bases can have hundreds of digits."""

import itertools
import random
from collections.abc import Iterator

from sage.all import QQ, ZZ, pari

from sage_entangle.aliases import Matrix, Vector
from sage_entangle.arithmetic.matrices import block_matrix, matrix
from sage_entangle.multilinear.amplitudes import Amplitudes

MOST_UNKNOWNS = 12  # rows of the pencil, and dimensions of the lattice; past that the search costs seconds
_TRIES = 20


def small_maps(v: Amplitudes, w: Amplitudes) -> list[Matrix] | None:
    """Invertible P and R with P v[k] R^T = w[k], for concise pencils that have such; None if the search misses them.

    The P for which some R works form a lattice, whose short vectors LLL finds.
    """
    _, m, n = v.array.shape
    mine, theirs = (matrix(QQ, 2 * m, n, x.array.ravel().tolist()) for x in (v, w))
    # The stacked P v[k] must lie in the column space of the stacked w[k].
    annihilator = theirs.left_kernel_matrix()  # safe: over QQ
    equations = sum(annihilator[:, k : k + m].tensor_product(mine[k : k + m, :].T, subdivide=False) for k in (0, m))
    solutions = pari(matrix(QQ, equations).right_kernel_matrix().T).matrixqz(-2)
    basis = matrix(ZZ, solutions.sage()).T.LLL().rows()
    choices = random.Random(0)
    sums: Iterator[Vector] = (sum(choices.randint(-1, 1) * row for row in basis) for _ in range(_TRIES))
    for entries in itertools.chain(basis, sums):
        P = matrix(QQ, m, m, list(entries))
        if P.rank() == m and (Q := theirs.solve_right(block_matrix([[P, 0], [0, P]], subdivide=False) * mine)).rank() == n:
            return [P, ~Q.T]
    return None
