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
from sage_entangle.checker.algebra import (
    array_of_elements,
    field_of_entries,
    group_tensor_axes,
    rank_of_exact_array,
    require,
    require_affordable,
    stabiliser_algebra_basis,
    tangent_map_by_entries,
    zeros_over_field,
)
from sage_entangle.checker.reading import require_party_axes, require_whole_number
from sage_entangle.data.files import Json


def group_into_three_parties(v: np.ndarray, evidence: Json) -> np.ndarray:
    """The tensor in A ⊗ B ⊗ C, where the evidence names the parties that make up A and B."""
    first, second = (require_party_axes(group, v.ndim) for group in evidence["groups"])
    require(not set(first) & set(second), "the groups of parties overlap")
    return group_tensor_axes(v, first, second)


def rank_across_named_cut(v: np.ndarray, evidence: Json) -> int:
    return rank_of_exact_array(group_tensor_axes(v, require_party_axes(evidence["parties"], v.ndim)))


def rank_of_tangent_map(v: np.ndarray, evidence: Json) -> int:
    return rank_of_exact_array(tangent_map_by_entries(v))


def _rank_of_stacked_images(v: np.ndarray, evidence: Json) -> int:
    """The dimension of the span of the images of v under all maps on one of some sets of parties.

    With the sets that a family of the paper leaves out, it is the codimension of that family's intersection of kernels.
    """
    sets = [require_party_axes(listed, v.ndim) for listed in evidence["sets"]]
    sizes = [math.prod(v.shape[k] for k in axes) for axes in sets]
    found = zeros_over_field(field_of_entries(v), (sum(d * d for d in sizes), v.size))
    positions, rows = np.arange(v.size).reshape(v.shape), iter(found)
    for axes in sets:
        for place, part in itertools.product(group_tensor_axes(positions, axes), group_tensor_axes(v, axes)):
            next(rows)[place] = part
    return rank_of_exact_array(found)


def multiplication_map_rank(v: np.ndarray, degree: int, alternating: bool) -> int:
    """Return the rank of the map from Λ^p A ⊗ B* to Λ^(p+1) A ⊗ C, or unless ``alternating`` of that between symmetric
    powers.
    """
    (a, b, c), choose = v.shape, itertools.combinations if alternating else itertools.combinations_with_replacement
    require_affordable(200 * b * c * math.comb(a + degree * (not alternating), degree + 1) ** 2 / a)
    sources, targets = list(choose(range(a), degree)), {S: k for k, S in enumerate(choose(range(a), degree + 1))}
    blocks = zeros_over_field(field_of_entries(v), (len(sources), b, len(targets), c))
    for (row, S), k in itertools.product(enumerate(sources), range(a)):
        if not (alternating and k in S):
            blocks[row, :, targets[tuple(sorted((*S, k)))]] = -v[k] if alternating and sum(j < k for j in S) % 2 else v[k]
    return rank_of_exact_array(blocks.reshape(len(sources) * b, len(targets) * c))


def _span_dimension_of_minors(v: np.ndarray, evidence: Json) -> int:
    """The dimension spanned by the minors of x0 v[0] + x1 v[1] + ..., differentiated and multiplied by monomials."""
    (a, b, c), field = (v := group_into_three_parties(v, evidence)).shape, field_of_entries(v)
    size, derivatives, degree = (require_whole_number(evidence[key], 6) for key in ("size", "derivatives", "multiples"))
    require_affordable(
        2000 * math.comb(b, size) * math.comb(c, size) * a ** (derivatives + degree) * math.comb(a + size + degree, a)
    )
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
    return rank_of_exact_array(array_of_elements((f[e] for f in forms for e in exponents), (len(forms), len(exponents))))


def measure_stabiliser_algebra(v: np.ndarray, evidence: Json) -> int:
    """A measure of the stabiliser algebra as it acts on some parties. Local matrices only conjugate that algebra."""
    stacks = stabiliser_algebra_basis(v)
    stacks, size = [stacks[k] for k in require_party_axes(evidence["parties"], v.ndim)], len(stacks[0])
    require_affordable(100 * size**2 * sum(x.shape[1] ** 3 for x in stacks))
    if not size or evidence["measure"] == "dimension":
        return rank_of_exact_array(np.hstack([x.reshape(size, x.shape[1] ** 2) for x in stacks]))
    if evidence["measure"] == "trace form":
        return rank_of_exact_array(np.sum([np.tensordot(x, x, ([1, 2], [2, 1])) for x in stacks], axis=0))
    if evidence["measure"] == "image":
        return sum(rank_of_exact_array(group_tensor_axes(x, [1])) for x in stacks)
    products = [np.tensordot(x, x, (2, 1)).transpose(0, 2, 1, 3).reshape(size, size, -1) for x in stacks]
    brackets = np.concatenate([p - p.transpose(1, 0, 2) for p in products], axis=2)
    return rank_of_exact_array(brackets.reshape({"derived algebra": size * size, "adjoint": size}[evidence["measure"]], -1))


def _cut_profile(v: np.ndarray, evidence: Json) -> list[list[list[int]]]:
    """For each party, the ranks of the sets of each size up to some size that hold it; sorted, so that no order matters."""
    sizes, n = range(1, require_whole_number(evidence["size"], v.ndim, 1) + 1), v.ndim
    require_affordable(500 * v.size * sum(math.comb(n, k) for k in sizes))
    ranks = {J: rank_of_exact_array(group_tensor_axes(v, J)) for k in sizes for J in itertools.combinations(range(n), k)}
    return sorted([sorted(r for J, r in ranks.items() if j in J and len(J) == k) for k in sizes] for j in range(n))


EvidenceMeasure = Callable[[np.ndarray, Json], object]
MONOTONE: dict[str, EvidenceMeasure] = {
    "cut": rank_across_named_cut,
    "orbit dimension": rank_of_tangent_map,
    "kernels": _rank_of_stacked_images,
    "Koszul flattening": lambda v, x: multiplication_map_rank(
        group_into_three_parties(v, x), require_whole_number(x["degree"], 12), True
    ),
    "Sylvester flattening": lambda v, x: multiplication_map_rank(
        group_into_three_parties(v, x), require_whole_number(x["degree"], 200), False
    ),
    "minors": _span_dimension_of_minors,
}
IN_EVERY_ORDER: dict[str, EvidenceMeasure] = {"orbit dimension": rank_of_tangent_map, "cut profile": _cut_profile}
