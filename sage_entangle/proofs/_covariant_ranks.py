"""Ranks of matrices made from a tensor, which no local matrices can raise, not even in a limit.

ALGORITHM: Pad the second tensor to the dims of the first. Its images are then limits of its orbit, on which each of these
ranks is constant; and a rank cannot rise in a limit.

REFERENCES: [Lan2012]_, [LO2015]_
"""

from collections.abc import Iterable

from sage_entangle.multilinear.matrices import singular_values
from sage_entangle.numerics.gaps import Gap, rank_gap
from sage_entangle.proofs.catalogue import (
    MOST_COVARIANT_ENTRIES,
    Quantity,
    compared_families,
    dimension_of_orbit,
    flattening_ranks,
    kernel_codimensions,
    minor_spans,
    ranks_across_cuts,
)
from sage_entangle.proofs.pairs import Pair
from sage_entangle.questions.decisions import Decision, refuted
from sage_entangle.tensors.formats import format_name

_MOST_CUTS = 300
_KINDS_OF_MINORS = 6


def _rise(pair: Pair, quantities: Iterable[Quantity]) -> Decision | None:
    """The first clear rise, or else the first doubtful one."""
    v, w, doubtful = pair.v, pair.w.padded(pair.v.dims), None
    for quantity in quantities:
        if v.tol is None or quantity.linear is None:
            gap: Gap | None = Gap((quantity.value(v), quantity.value(w)), "")
        else:
            (mine, gain), (theirs, _) = quantity.linear(v), quantity.linear(w)
            gap = rank_gap(singular_values(mine), singular_values(theirs), v, w, gain)
        if gap and gap.ranks[0] < gap.ranks[1]:
            if not (found := quantity.rises(*gap.ranks, gap.doubt)).doubt:
                return found
            doubtful = doubtful or found
    return doubtful


def across_cuts(pair: Pair) -> Decision | None:
    return _rise(pair, ranks_across_cuts(len(pair.v.dims), most=_MOST_CUTS))


def has_small_tangents(pair: Pair) -> bool:
    return pair.v.array.size * sum(d * d for d in pair.v.dims) <= 5 * MOST_COVARIANT_ENTRIES


def of_tangents(pair: Pair) -> Decision | None:
    return _rise(pair, [dimension_of_orbit(pair.v.dims)])


def of_flattenings(pair: Pair) -> Decision | None:
    return _rise(pair, flattening_ranks(pair.v.dims))


def of_minors(pair: Pair) -> Decision | None:
    return _rise(pair, minor_spans(pair.v.dims, _KINDS_OF_MINORS))


def of_kernels(pair: Pair) -> Decision | None:
    """The paper's invariants are nullities of such matrices, and so cannot fall."""
    dims = pair.v.dims
    nullities = (x.state().invariants(compared_families(len(dims))) for x in (pair.v, pair.w.padded(dims)))
    for (name, evidence, *_), mine, theirs in zip(kernel_codimensions(len(dims)), *nullities, strict=True):
        if mine > theirs:
            return refuted(f"{name} in {format_name(dims)} would fall from {mine} to {theirs}", evidence=evidence)
    return None
