"""Ranks and entropies across the cuts of a state: each cut if they are few, and else a summary of each size."""

import itertools
import math
import random
from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from sage_entangle.aliases import Tolerance
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.core.measures import entropy_of, has_norm, normalised, singular_values
from sage_entangle.description._numbers import Item, Numbers
from sage_entangle.display.ranges import ranges
from sage_entangle.native.plans import Dims, Part
from sage_entangle.ranks import numerical
from sage_entangle.ranks.factors import partition_text
from sage_entangle.ranks.families import plan_of
from sage_entangle.ranks.nullities import nullities
from sage_entangle.tensors.cuts import Cuts
from sage_entangle.tensors.tensor import Tensor

_MOST_LISTED_PARTIES = 4
_MOST_SIZES = 4
_WORK_PER_SIZE = 2**24  # amplitudes read, about a third of a second
_MOST_CUTS = 200


def _cuts(dims: Dims, size: int) -> tuple[list[Part], int]:
    """As many cuts with ``size`` parties on one side as the work allows, and the number of all."""
    n, amplitudes = len(dims), math.prod(dims)
    total = math.comb(n, size) // (1 + (2 * size == n))
    cost = amplitudes * (1 + math.prod(sorted(dims)[:size]) // 16)
    count = max(1, min(_MOST_CUTS, _WORK_PER_SIZE // cost), n if size == 1 else 0)
    if total <= max(count, 10 * (n <= 5)):
        return [J for J in itertools.combinations(range(1, n + 1), size) if 2 * size < n or J[0] == 1], total
    chance, found = random.Random(0), {tuple(range(1, size + 1))}
    while len(found) < count:
        J = tuple(sorted(chance.sample(range(1, n + 1), size)))
        found |= {J} if 2 * size < n or J[0] == 1 else set()
    return sorted(found), total


def _span(values: Sequence[float]) -> str:
    low, high = (f"{round(x, 3):g}" for x in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def cut_lines(v: Tensor, tol: Tolerance) -> Iterator[Item]:
    n, unit = len(v.dims), normalised(v) if has_norm(v) else None
    tolerance = numerical.tolerance_for(v, tol) if is_floating(v.field) else None
    exact_cuts = cache(partial(Cuts, v))
    nothing_lost = unit is not None and np.count_nonzero(unit) == len(v.support())  # to underflow

    def measured(label: str, cuts: Sequence[Part], note: str = "") -> Iterator[Item]:
        spectra = [singular_values(unit, J) for J in cuts] if unit is not None else []
        ranks = []
        for k, J in enumerate(cuts):
            # A singular value far above the rounding is nonzero, so that an exact state of full rank needs no other proof.
            if tolerance or (spectra and spectra[k][-1] > 1e-9 and nothing_lost):
                ranks.append(int((spectra[k] > (tolerance or 0)).sum()))
            else:
                matrix = exact_cuts().matrix(J)
                ranks.append(matrix.dims[0] - nullities(matrix, plan_of(matrix.dims, [[[1]]]))[0])
        entropies = list(map(entropy_of, spectra))
        yield label, f"rank {_span(ranks)}" + (f", entropy {_span(entropies)}" if spectra else "") + note
        for J, rank, entropy in itertools.zip_longest(cuts, ranks, entropies):
            yield Numbers("cuts", J, {"rank": int(rank), "entropy": entropy})

    sizes = list(range(1, n // 2 + 1))
    shown = sizes if len(sizes) <= _MOST_SIZES else [1, 2, 3, n // 2]
    for size in shown:
        cuts, total = _cuts(v.dims, size)
        if n <= _MOST_LISTED_PARTIES:
            for J in cuts:
                yield from measured(f"cut {partition_text([J, tuple(j for j in range(1, n + 1) if j not in J)])}", [J])
        else:
            sample = f"{len(cuts)} of the {total:,} cuts, the others left out" if len(cuts) < total else f"all {total} cuts"
            yield from measured(f"cuts {size} | {n - size}", cuts, f" ({sample})")
    if shown != sizes:
        why = f"as only {_MOST_SIZES} sizes are shown (v.entropy(J) takes any cut)"
        yield "", f"cuts with {ranges(set(sizes) - set(shown))} parties on the smaller side, {why}"
