"""Matrices made from a tensor whose ranks no local matrices can raise, not even in a limit.

Each has entries that are polynomials in the amplitudes, and invertible local matrices only change its bases. Its rank is
then constant on an orbit and at most that on the closure, which holds every image. Arrays hold Sage numbers or floats.
"""

import itertools
import math
from collections import defaultdict

import numpy as np

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.singular import general_matrix
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes

Linear = tuple[np.ndarray, float]  # a matrix that is linear in the tensor, and by how much it magnifies an error


def koszul_size(dims: Axes, p: int) -> int:
    return math.comb(dims[0], p) * math.comb(dims[0], p + 1) * dims[1] * dims[2]


def koszul(v: Amplitudes, p: int) -> Linear:
    """The map from Λ^p A ⊗ B* to Λ^(p+1) A ⊗ C. For a product state its rank is binomial(dim A - 1, p)."""
    a, b, c = v.array.shape
    sources = {S: k for k, S in enumerate(itertools.combinations(range(a), p))}
    blocks = v.zeros(len(sources), b, math.comb(a, p + 1), c)
    for column, S in enumerate(itertools.combinations(range(a), p + 1)):
        for place, k in enumerate(S):
            blocks[sources[S[:place] + S[place + 1 :]], :, column] = -v.array[k] if place % 2 else v.array[k]
    return blocks.reshape(len(sources) * b, -1), math.sqrt(math.comb(a - 1, p))


def sylvester_size(dims: Axes, degree: int) -> int:
    return math.comb(dims[0] + degree - 1, degree) * math.comb(dims[0] + degree, degree + 1) * dims[1] * dims[2]


def sylvester(v: Amplitudes, degree: int) -> Linear:
    """The map from S^degree A ⊗ B* to S^(degree+1) A ⊗ C. For a pencil its rank counts the singular blocks."""
    a, b, c = v.array.shape
    sources = list(itertools.combinations_with_replacement(range(a), degree))
    targets = {S: k for k, S in enumerate(itertools.combinations_with_replacement(range(a), degree + 1))}
    blocks = v.zeros(len(sources), b, len(targets), c)
    for (row, S), k in itertools.product(enumerate(sources), range(a)):
        blocks[row, :, targets[tuple(sorted((*S, k)))]] = v.array[k]
    return blocks.reshape(len(sources) * b, -1), math.sqrt(a)


def minor_rank(v: Amplitudes, size: int, derivatives: int, degree: int) -> int:
    """The dimension that the derivatives of one order of the minors of x0 v[0] + x1 v[1] + ... span with their multiples.

    The multiples are by all forms of this degree. The tensor is exact.
    """
    net = general_matrix([v.matrix(part) for part in v.array])
    ring = net.base_ring()
    forms = set(net.minors(size))
    for _ in range(derivatives):
        forms = {f.derivative(x) for f in forms for x in ring.gens()}
    for _ in range(degree):
        forms = {f * x for f in forms for x in ring.gens()}
    columns: dict[tuple[int, ...], int] = defaultdict(lambda: len(columns))
    entries = {(row, columns[tuple(e)]): x for row, f in enumerate(forms) for e, x in f.dict().items()}
    return int(matrix(ring.base_ring(), len(forms), len(columns), entries, sparse=False).rank())
