"""Upper bounds for a concise tensor that need no search: from its slices, and from its format.

ALGORITHM: fixing basis vectors of some parties leaves slices, whose terms add up. If the derivative of the sums of r terms
is onto at one point, they are dense, so r bounds every border rank of the format.

REFERENCES: [HEB2004]_, [AOP2009]_
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from sage.all import GF

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.decompositions._search import expected_rank
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes, unfolded
from sage_entangle.multilinear.curves import Curve, constant, side_by_side
from sage_entangle.multilinear.cuts import rest
from sage_entangle.multilinear.terms import Upper, by_fibres, checked_bound, core_of, unnamed_bound
from sage_entangle.numerics.equations import Equations
from sage_entangle.numerics.image_search import End
from sage_entangle.tensors.formats import format_name

_MOST_SLICES = 4096
_MOST_WORK = 20_000_000  # amplitudes, over all sets of parties
_MOST_DENSE = 1400  # amplitudes
_PRIME = 65521


def _slices(v: Amplitudes, axes: Sequence[int]) -> Iterator[tuple[dict[int, int], np.ndarray]]:
    others = rest(tuple(axes), len(v.dims))
    for label in np.argwhere(v.support().any(axis=tuple(axes))):
        fixed = dict(zip(others, map(int, label), strict=True))
        yield fixed, v.array[tuple(fixed.get(k, slice(None)) for k in range(len(v.dims)))]


def _of_slices(v: Amplitudes, axes: Axes) -> list[Curve]:
    terms, gain = [], math.sqrt(v.dims[-1] / v.array.size)  # what is dropped from all slices stays within the tolerance
    for fixed, part in _slices(v, axes):
        if v.rank(unfolded(part, [0]), gain):
            core = core_of(v.holding(part)._replace(tol=v.tol and v.tol * gain))
            kets = [((k,), constant([np.eye(v.dims[k], 1, -index, dtype=int)])) for k, index in fixed.items()]
            terms += [side_by_side([(axes, term), *kets]) for term in core.lift_terms(by_fibres(core.tensor).terms())]
    return terms


def _counts(v: Amplitudes) -> Iterator[tuple[int, Axes]]:
    """The terms of the slices on two parties, and on more if those are all product states. Floats only pick the parties."""
    array, n, noise = v.rounded(), len(v.dims), max(1e-12, (v.tol or 0) * math.sqrt(v.dims[-1] / v.array.size))

    def ranks(axes: Axes, axis: int) -> np.ndarray:
        order = [*rest(axes, n), axis, *(k for k in axes if k != axis)]
        stack = array.transpose(order).reshape(-1, v.dims[axis], math.prod(v.dims[k] for k in axes) // v.dims[axis])
        return (np.linalg.svd(stack, compute_uv=False) > noise).sum(axis=1)

    pairs = list(itertools.combinations(range(n), 2))[-max(10, _MOST_WORK // (20 * array.size)) :]
    found = {axes: ranks(axes, axes[0]) for axes in pairs}
    yield from ((int(each.sum()), axes) for axes, each in found.items())
    apart = {axes for axes, each in found.items() if each.max() == 1}
    sets: list[Axes] = sorted(apart)
    for axes in itertools.islice(sets, _MOST_WORK // (10 * array.size)):  # the list grows meanwhile
        for larger in ((*axes, k) for k in range(axes[-1] + 1, n) if all((j, k) in apart for j in axes)):
            if (each := ranks(larger, larger[-1])).max() == 1:
                sets.append(larger)
                yield int(each.sum()), larger


def _by_slices(v: Amplitudes, known: int) -> list[Curve] | None:
    if v.array.size > 4 * _MOST_SLICES * v.dims[-1] * v.dims[-2]:
        return None
    count, axes = min(_counts(v))
    return _of_slices(v, axes) if count < known and count * v.array.size <= _MOST_WORK else None


def by_inspection(v: Amplitudes, end: End | None, known: int) -> Iterator[Upper]:
    """Bounds below the known one, in the given bases or in those of the ``end``."""
    if (terms := _by_slices(end.tensor if end else v, known)) and len(terms) < known:
        terms = [term.then(end.back) for term in terms] if end else terms
        yield checked_bound(terms, v, "the Schmidt decompositions of its slices" + (" in a reduced basis" if end else ""))


def by_format(v: Amplitudes, known: int) -> Iterator[Upper]:
    """The border rank of a generic state. A rank modulo a prime is at most that over the integers."""
    rng, size = np.random.default_rng(0), v.array.size
    for count in range(max(expected_rank(v.dims), *v.dims), known) if size <= _MOST_DENSE else ():
        maps = [rng.integers(-20, 21, (d, count)) for d in v.dims]
        if matrix(GF(_PRIME), Equations(None, v.array).jacobian(maps) % _PRIME).rank() == size:
            said = f"the derivative of the sums of {count} terms is onto at one point, so by the theorem on dominant maps"
            yield unnamed_bound(count, f"{said} every state of {format_name(v.dims)} is a limit of them", v)
            return
