"""The noes that rest on one rank: of a party, across a cut, or of a matrix from the catalogue."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from sage_entangle.decisions.decision import Decision, refutation_for
from sage_entangle.invariants.catalogue import (
    MOST_COVARIANT_ENTRIES,
    Quantity,
    compared_families,
    dimension_of_orbit,
    flattening_ranks,
    kernel_codimensions,
    minor_spans,
    rank_across,
    ranks_across_cuts,
)
from sage_entangle.invariants.pairs import Pair
from sage_entangle.multilinear.arrays import Axes, complex_gaussian, matrix_singular_values, scale_to_unit_norm, unfold
from sage_entangle.multilinear.cuts import bipartitions, fill_placeholders, other_axes, party_placeholders
from sage_entangle.multilinear.factors import Factor, Factorisation
from sage_entangle.numerics.gaps import RankGap, rank_gap
from sage_entangle.tensors.tensor import format_name

# ------------------------------------------------------------
# The local ranks and the factors of two nonzero tensors, which the reductions compare before any method runs.
#
# ALGORITHM: A local rank is the rank of one party's flattening, and a factor a cut of rank 1. Local matrices multiply a
# flattening on both sides, so invertible ones keep its rank, and no image or limit has a larger one.
#
# REFERENCES: [DVC2000]_, [Lan2012]_

Label = tuple[int, int]  # the local rank of a party, and its dimension if that must be kept


def party_labels(factor: Factor, state: Factorisation, keep_dims: bool) -> list[Label]:
    """Return the local rank of each party of a factor, with its dimension if ``keep_dims``, and else 0."""
    return [(state.ranks[j], state.dims[j] * keep_dims) for j in factor.parties]


def _splitting_block(v: Factorisation, w: Factorisation) -> Axes | None:
    """Return the parties of a factor of v across whose cut w is no product, if there is one."""
    for block in v.partition():
        if any(set(other) & set(block) and set(other) - set(block) for other in w.partition()):
            return block
    return None


def local_rank_difference(v: Factorisation, w: Factorisation) -> Decision | None:
    """Return how the local ranks or the factors of two states differ, or None."""
    n = len(v.ranks)
    if v.ranks != w.ranks:
        evidence = rank_across((next(k for k in range(n) if v.ranks[k] != w.ranks[k]),), n).evidence
        if n == 2:
            return refutation_for(f"the Schmidt ranks differ: {v.ranks[0]} against {w.ranks[0]}", evidence=evidence)
        return refutation_for(f"the local ranks differ: {v.ranks} against {w.ranks}", evidence=evidence)
    if block := _splitting_block(v, w) or _splitting_block(w, v):
        reason = f"the parties factor differently: {v.partition_name()} against {w.partition_name()}"
        return refutation_for(reason, evidence=rank_across(block, n).evidence)
    return None


def unordered_rank_difference(v: Factorisation, w: Factorisation) -> Decision | None:
    """Return how the local ranks or factors differ in every order, or None.

    A party may only move to a place of its dimension, unless the dims cannot be matched at all.
    """
    if sorted(v.ranks) != sorted(w.ranks):
        reason = f"the local ranks differ in every order: {v.ranks} against {w.ranks}"
        return refutation_for(reason, evidence={"kind": "cut profile", "size": 1})
    keep_dims = sorted(v.dims) == sorted(w.dims)
    mine, theirs = (sorted(sorted(party_labels(factor, x, keep_dims)) for factor in x.factors) for x in (v, w))
    if mine != theirs:
        return refutation_for(
            f"no order of the parties matches the factors, {v.partition_name()} against {w.partition_name()}, "
            f"with the local ranks, {v.ranks} against {w.ranks}, and the dims"
        )
    return None


def local_rank_rise(v: Factorisation, w: Factorisation) -> Decision | None:
    """Return why w is no image or limit of v, if a local rank would rise or a product would become entangled."""
    n = len(v.ranks)
    for axis, (mine, theirs) in enumerate(zip(v.ranks, w.ranks, strict=True)):
        if mine < theirs:
            name = "the Schmidt rank" if n == 2 else f"the local rank of party {axis + 1}"
            return rank_across((axis,), n)._replace(name=name).rises(mine, theirs)
    if block := _splitting_block(v, w):
        reason = (
            f"the first state is a product across {party_placeholders(block, other_axes(block, n))}, and the second is not"
        )
        return refutation_for(fill_placeholders(reason), evidence=rank_across(block, n).evidence)
    return None


# ------------------------------------------------------------
# The rank across a cut of the parties. Singular values suggest a difference; for exact tensors, elimination proves it.
#
# ALGORITHM: Invertible local matrices multiply the flattening of a cut on both sides, and so keep its rank.
#
# REFERENCES: [Lan2012]_

_MOST_CUT_ENTRIES = 2**22  # of all flattenings together
SUGGESTED = 1e-12  # singular values of exact tensors on either side of this are worth an elimination


def affordable_cuts(n: int, size: int) -> list[Axes]:
    """Return the smaller sides of the cuts with two or more parties on each, as many sizes as are affordable."""
    found: list[Axes] = []
    for k in range(2, n // 2 + 1):
        if k > 2 and (len(found) + math.comb(n, k)) * size > _MOST_CUT_ENTRIES:
            break
        found += bipartitions(n, [k])
    return found


def _cut_spectra(pair: Pair) -> Iterator[tuple[Axes, np.ndarray, np.ndarray]]:
    v, w = pair.close()
    for axes in dict.fromkeys([*affordable_cuts(v.ndim, v.size), *(tuple(range(k)) for k in range(2, v.ndim // 2 + 1))]):
        yield axes, matrix_singular_values(unfold(v, axes)), matrix_singular_values(unfold(w, axes))


def refute_by_cut_ranks(pair: Pair) -> Decision | None:
    for axes, ours, theirs in _cut_spectra(pair):
        suggested = (ours > SUGGESTED).sum() != (theirs > SUGGESTED).sum()
        if suggested and (first := pair.v.cut_rank(axes)) != (second := pair.w.cut_rank(axes)):
            return rank_across(axes, len(pair.v.dims)).differs(first, second)
    return None


def refute_by_float_cuts(pair: Pair) -> Decision | None:
    gaps = ((axes, rank_gap(ours, theirs, pair.v, pair.w)) for axes, ours, theirs in _cut_spectra(pair))
    found = (rank_across(axes, len(pair.v.dims)).differs(*gap.ranks, gap.doubt) for axes, gap in gaps if gap)
    return min(itertools.islice(found, 8), key=lambda no: bool(no.doubt), default=None)


# ------------------------------------------------------------
# Ranks of matrices made from a tensor, which no local matrices can raise, not even in a limit.
#
# ALGORITHM: Pad the second tensor to the dims of the first. Its images are then limits of its orbit, on which each of these
# ranks is constant; and a rank cannot rise in a limit.
#
# REFERENCES: [Lan2012]_, [LO2015]_

_MOST_CUTS = 300
_KINDS_OF_MINORS = 6


def _first_rising_rank(pair: Pair, quantities: Iterable[Quantity]) -> Decision | None:
    """Return a no for the first rank that clearly rises, or else for the first that rises with a doubt."""
    v, w, doubtful = pair.v, pair.w.padded(pair.v.dims), None
    for quantity in quantities:
        if v.tol is None or quantity.linear is None:
            gap: RankGap | None = RankGap((quantity.value(v), quantity.value(w)), "")
        else:
            (mine, gain), (theirs, _) = quantity.linear(v), quantity.linear(w)
            gap = rank_gap(matrix_singular_values(mine), matrix_singular_values(theirs), v, w, gain)
        if gap and gap.ranks[0] < gap.ranks[1]:
            if not (found := quantity.rises(*gap.ranks, gap.doubt)).doubt:
                return found
            doubtful = doubtful or found
    return doubtful


def cut_rank_rise(pair: Pair) -> Decision | None:
    return _first_rising_rank(pair, ranks_across_cuts(len(pair.v.dims), most=_MOST_CUTS))


def pair_has_small_tangents(pair: Pair) -> bool:
    return pair.v.array.size * sum(d * d for d in pair.v.dims) <= 5 * MOST_COVARIANT_ENTRIES


def orbit_dimension_rise(pair: Pair) -> Decision | None:
    return _first_rising_rank(pair, [dimension_of_orbit(pair.v.dims)])


def flattening_rank_rise(pair: Pair) -> Decision | None:
    return _first_rising_rank(pair, flattening_ranks(pair.v.dims))


def minor_span_rise(pair: Pair) -> Decision | None:
    return _first_rising_rank(pair, minor_spans(pair.v.dims, _KINDS_OF_MINORS))


def nullity_fall(pair: Pair) -> Decision | None:
    """Return a no if one of the paper's invariants would fall. They are nullities of such matrices, and so cannot."""
    dims = pair.v.dims
    nullities = (x.state().invariants(compared_families(len(dims))) for x in (pair.v, pair.w.padded(dims)))
    for (name, evidence, *_), mine, theirs in zip(kernel_codimensions(len(dims)), *nullities, strict=True):
        if mine > theirs:
            return refutation_for(f"{name} in {format_name(dims)} would fall from {mine} to {theirs}", evidence=evidence)
    return None


# ------------------------------------------------------------
# The Hilbert function of the ideals of minors of one party's slices, for three small floating-point parties.
#
# ALGORITHM: Local matrices change the variables of these ideals and combine their generators, so each degree keeps its
# dimension.
#
# REFERENCES: [CLO2015]_

_LARGEST = 5
_WIDTH = 1e4  # these singular values move with the frame by a high power of its condition, so the gap must be wide


def has_small_minors(pair: Pair) -> bool:
    return len(pair.v.dims) == 3 and max(pair.v.dims) <= _LARGEST


def _slice_minors(v: np.ndarray, axis: int, size: int, points: np.ndarray) -> np.ndarray:
    """Return the minors of the combinations of one party's slices: a row for each combination."""
    slices = np.tensordot(points, v, (1, axis))
    rows, columns = (np.array(list(itertools.combinations(range(d), size))) for d in slices.shape[1:])
    return np.linalg.det(slices[:, rows[:, None, :, None], columns[None, :, None, :]]).reshape(len(points), -1)


def refute_by_minor_ideals(pair: Pair) -> Decision | None:
    """Return a no if the ideals of minors differ in the number of forms of some degree, counted by the rank of their
    values at random points.
    """
    v, w, rng = pair.v, pair.w, np.random.default_rng(0)
    for axis, d in enumerate(v.dims):
        for size in range(2, min(np.delete(v.dims, axis)) + 1):
            points = np.array(
                [scale_to_unit_norm(complex_gaussian(rng, d)) for _ in range(2 * math.comb(size + d + 1, d - 1))]
            )
            forms = [_slice_minors(x.array, axis, size, points) / math.sqrt(len(points)) for x in (v, w)]
            for degree in range(size, size + 3):
                ours, theirs = map(matrix_singular_values, forms)
                gap = rank_gap(ours, theirs, v, w, size)
                if gap and np.maximum(ours, theirs)[min(gap.ranks)] > _WIDTH * size * max(v.tol or 0, w.tol or 0):
                    name = f"the number of independent forms of degree {degree} in the ideal of {size} x {size} minors"
                    return refutation_for(
                        f"{name} of the slices of party @{axis} is {gap.ranks[0]} against {gap.ranks[1]}", gap.doubt
                    )
                forms = [(m[:, :, None] * points[:, None, :]).reshape(len(points), -1) for m in forms]
    return None
