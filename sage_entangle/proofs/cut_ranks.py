"""The rank across a cut of the parties. Singular values suggest a difference; for exact tensors, elimination proves it.

ALGORITHM: Invertible local matrices multiply the flattening of a cut on both sides, and so keep its rank.

REFERENCES: [Lan2012]_
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from sage_entangle.multilinear.arrays import Axes, unfolded
from sage_entangle.multilinear.cuts import cuts
from sage_entangle.multilinear.matrices import singular_values
from sage_entangle.numerics.gaps import rank_gap
from sage_entangle.proofs.catalogue import rank_across
from sage_entangle.proofs.pairs import Pair
from sage_entangle.questions.decisions import Decision

_MOST_CUT_ENTRIES = 2**22  # of all flattenings together
SUGGESTED = 1e-12  # singular values of exact tensors on either side of this are worth an elimination


def affordable_cuts(n: int, size: int) -> list[Axes]:
    """The smaller sides of the cuts with two or more parties on each, as many sizes as are affordable."""
    found: list[Axes] = []
    for k in range(2, n // 2 + 1):
        if k > 2 and (len(found) + math.comb(n, k)) * size > _MOST_CUT_ENTRIES:
            break
        found += cuts(n, [k])
    return found


def _spectra(pair: Pair) -> Iterator[tuple[Axes, np.ndarray, np.ndarray]]:
    v, w = pair.close()
    for axes in dict.fromkeys([*affordable_cuts(v.ndim, v.size), *(tuple(range(k)) for k in range(2, v.ndim // 2 + 1))]):
        yield axes, singular_values(unfolded(v, axes)), singular_values(unfolded(w, axes))


def exactly(pair: Pair) -> Decision | None:
    for axes, ours, theirs in _spectra(pair):
        suggested = (ours > SUGGESTED).sum() != (theirs > SUGGESTED).sum()
        if suggested and (first := pair.v.cut_rank(axes)) != (second := pair.w.cut_rank(axes)):
            return rank_across(axes, len(pair.v.dims)).differs(first, second)
    return None


def numerically(pair: Pair) -> Decision | None:
    gaps = ((axes, rank_gap(ours, theirs, pair.v, pair.w)) for axes, ours, theirs in _spectra(pair))
    found = (rank_across(axes, len(pair.v.dims)).differs(*gap.ranks, gap.doubt) for axes, gap in gaps if gap)
    return min(itertools.islice(found, 8), key=lambda no: bool(no.doubt), default=None)
