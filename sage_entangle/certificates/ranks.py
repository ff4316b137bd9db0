"""Whole numbers that invertible local matrices keep: ranks of matrices that are made from a tensor.

For those in ``MONOTONE`` the matrix is polynomial in the amplitudes, and local matrices only change its bases. Such a rank
cannot rise in a limit of the orbit, and every image is such a limit.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
from sage.all import PolynomialRing

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.certificates.algebra import afford, array, field_of, grouped, rank, require, stabiliser, tangents, zeros
from sage_entangle.certificates.reading import number, parties
from sage_entangle.data.files import Json


def three_parties(v: np.ndarray, evidence: Json) -> np.ndarray:
    """The tensor in A ⊗ B ⊗ C, where the evidence names the parties that make up A and B."""
    first, second = (parties(group, v.ndim) for group in evidence["groups"])
    require(not set(first) & set(second), "the groups of parties overlap")
    return grouped(v, first, second)


def cut(v: np.ndarray, evidence: Json) -> int:
    return rank(grouped(v, parties(evidence["parties"], v.ndim)))


def orbit_dimension(v: np.ndarray, evidence: Json) -> int:
    return rank(tangents(v))


def stacked(v: np.ndarray, evidence: Json) -> int:
    """The dimension of the span of the images of v under all maps on one of some sets of parties.

    With the sets that a family of the paper leaves out, it is the codimension of that family's intersection of kernels.
    """
    sets = [parties(listed, v.ndim) for listed in evidence["sets"]]
    sizes = [math.prod(v.shape[k] for k in axes) for axes in sets]
    found = zeros(field_of(v), (sum(d * d for d in sizes), v.size))
    positions, rows = np.arange(v.size).reshape(v.shape), iter(found)
    for axes in sets:
        for place, part in itertools.product(grouped(positions, axes), grouped(v, axes)):
            next(rows)[place] = part
    return rank(found)


def multiplication(v: np.ndarray, degree: int, alternating: bool) -> int:
    """Of the map from Λ^p A ⊗ B* to Λ^(p+1) A ⊗ C, or the same with symmetric powers."""
    (a, b, c), choose = v.shape, itertools.combinations if alternating else itertools.combinations_with_replacement
    afford(200 * b * c * math.comb(a + degree * (not alternating), degree + 1) ** 2 / a)
    sources, targets = list(choose(range(a), degree)), {S: k for k, S in enumerate(choose(range(a), degree + 1))}
    blocks = zeros(field_of(v), (len(sources), b, len(targets), c))
    for (row, S), k in itertools.product(enumerate(sources), range(a)):
        if not (alternating and k in S):
            blocks[row, :, targets[tuple(sorted((*S, k)))]] = -v[k] if alternating and sum(j < k for j in S) % 2 else v[k]
    return rank(blocks.reshape(len(sources) * b, len(targets) * c))


def minors(v: np.ndarray, evidence: Json) -> int:
    """The dimension spanned by the minors of x0 v[0] + x1 v[1] + ..., differentiated and multiplied by monomials."""
    (a, b, c), field = (v := three_parties(v, evidence)).shape, field_of(v)
    size, derivatives, degree = (number(evidence[key], 6) for key in ("size", "derivatives", "multiples"))
    afford(2000 * math.comb(b, size) * math.comb(c, size) * a ** (derivatives + degree) * math.comb(a + size + degree, a))
    ring = PolynomialRing(field, a, "x", implementation="generic")
    net = sum(
        (matrix(ring, b, c, part.ravel().tolist()) * x for part, x in zip(v, ring.gens(), strict=True)), matrix(ring, b, c)
    )
    forms = set(net.minors(size))
    for _ in range(derivatives):
        forms = {f.derivative(x) for f in forms for x in ring.gens()}
    for _ in range(degree):
        forms = {f * x for f in forms for x in ring.gens()}
    exponents = list({e for f in forms for e in f.exponents()})
    return rank(array((f[e] for f in forms for e in exponents), (len(forms), len(exponents))))


def symmetries(v: np.ndarray, evidence: Json) -> int:
    """A measure of the stabiliser algebra as it acts on some parties. Local matrices only conjugate that algebra."""
    stacks = stabiliser(v)
    stacks, size = [stacks[k] for k in parties(evidence["parties"], v.ndim)], len(stacks[0])
    afford(100 * size**2 * sum(x.shape[1] ** 3 for x in stacks))
    if not size or evidence["measure"] == "dimension":
        return rank(np.hstack([x.reshape(size, x.shape[1] ** 2) for x in stacks]))
    if evidence["measure"] == "trace form":
        return rank(np.sum([np.tensordot(x, x, ([1, 2], [2, 1])) for x in stacks], axis=0))
    if evidence["measure"] == "image":
        return sum(rank(grouped(x, [1])) for x in stacks)
    products = [np.tensordot(x, x, (2, 1)).transpose(0, 2, 1, 3).reshape(size, size, -1) for x in stacks]
    brackets = np.concatenate([p - p.transpose(1, 0, 2) for p in products], axis=2)
    return rank(brackets.reshape({"derived algebra": size * size, "adjoint": size}[evidence["measure"]], -1))


def cut_profile(v: np.ndarray, evidence: Json) -> list[list[list[int]]]:
    """For each party, the ranks of the sets of each size up to some size that hold it; sorted, so that no order matters."""
    sizes, n = range(1, number(evidence["size"], v.ndim, 1) + 1), v.ndim
    afford(500 * v.size * sum(math.comb(n, k) for k in sizes))
    ranks = {J: rank(grouped(v, J)) for k in sizes for J in itertools.combinations(range(n), k)}
    return sorted([sorted(r for J, r in ranks.items() if j in J and len(J) == k) for k in sizes] for j in range(n))


Measure = Callable[[np.ndarray, Json], object]
MONOTONE: dict[str, Measure] = {
    "cut": cut,
    "orbit dimension": orbit_dimension,
    "kernels": stacked,
    "Koszul flattening": lambda v, x: multiplication(three_parties(v, x), number(x["degree"], 12), True),
    "Sylvester flattening": lambda v, x: multiplication(three_parties(v, x), number(x["degree"], 200), False),
    "minors": minors,
}
IN_EVERY_ORDER: dict[str, Measure] = {"orbit dimension": orbit_dimension, "cut profile": cut_profile}
