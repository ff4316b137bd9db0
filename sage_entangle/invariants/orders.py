"""The orders of the parties in which two tensors could be equivalent, the likeliest first.

Each set of parties has invariants, known as intervals. An order is left out only where two of them are disjoint,
or where a symmetry of the second tensor turns it into another order.

ALGORITHM: Backtrack over the images of the axes, comparing the intervals of each set of axes as soon as it is complete.
The invariants are the rank across its cut and the purity of the balanced form's marginal.

REFERENCES: [KN1979]_
"""

import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.decision import Decision, refutation_for
from sage_entangle.invariants._balanced_forms import purity
from sage_entangle.invariants.pairs import Pair
from sage_entangle.invariants.rank_differences import affordable_cuts
from sage_entangle.multilinear.amplitudes import Amplitudes, approximate_in_doubles
from sage_entangle.multilinear.arrays import Axes, matrix_singular_values, scale_to_unit_norm, unfold
from sage_entangle.numerics.balancing import BalancedBall, moment_flow_limit
from sage_entangle.numerics.gaps import magnification_doubt, rank_range

Labels = tuple[Sequence[Hashable], Sequence[Hashable]]  # of the axes of v and of w; an order must match them
_BEFORE_SYMMETRIES = 24  # so many orders are cheaper to refute than symmetries are to find
_SECONDS_FOR_A_SYMMETRY = 5


class Profile(NamedTuple):
    bounds: dict[frozenset[int], np.ndarray]  # for a set of axes, a row of lower and a row of upper bounds
    hints: np.ndarray  # for each pair of axes, a number that is only roughly invariant


def _profile(v: Amplitudes, close: np.ndarray, ball: BalancedBall | None, with_hints: bool) -> Profile:
    n, bounds = close.ndim, {}
    own = close if v.tol or n < 4 else scale_to_unit_norm(approximate_in_doubles(v))
    for axes in affordable_cuts(n, close.size):
        values = matrix_singular_values(unfold(own, axes))
        # Rounding the amplitudes of an exact tensor of norm 1 moves a singular value by 1e-16 or so.
        ranks = rank_range(values, v) if v.tol else (len(values) if values[-1] > 1e-6 else v.cut_rank(axes),) * 2
        value, error = purity(ball, axes) if ball and not magnification_doubt(v) else (0.5, 1.0)
        bounds[frozenset(axes)] = np.array([ranks, (value - error, value + error)]).T
        if 2 * len(axes) == n:
            bounds[frozenset(range(n)) - set(axes)] = bounds[frozenset(axes)]
    hints = np.zeros((n, n))
    if with_hints:
        end = BalancedBall(moment_flow_limit(close), 0)
        for a, b in itertools.combinations(range(n), 2):
            hints[a, b] = hints[b, a] = purity(end, (a, b))[0]
    return Profile(bounds, hints)


def party_set_profiles(pair: Pair) -> list[Profile]:
    """Return, for each tensor of the pair, intervals that hold the invariants of its sets of parties."""
    sides = zip((pair.v, pair.w), pair.close(), pair.balls or (None, None), strict=True)
    return [_profile(*side, pair.frames is not None) for side in sides]


def _overlap(a: np.ndarray, b: np.ndarray) -> bool:
    return bool((a[0] <= b[1]).all() and (b[0] <= a[1]).all())


def _sorted_bounds(profile: Profile, axis: int) -> np.ndarray:
    """Return bounds for the sorted invariants of the sets that contain the axis, size by size."""
    sizes = sorted(set(map(len, profile.bounds)))
    groups = ([x for axes, x in profile.bounds.items() if axis in axes and len(axes) == size] for size in sizes)
    return np.concatenate([np.zeros((2, 0, 2)), *(np.sort(np.stack(group, axis=1), axis=1) for group in groups)], axis=1)


class _OrderSearch:
    def __init__(self, v: Profile, w: Profile, labels: Labels, budget: Budget) -> None:
        self.v, self.w, self.budget, self.n = v, w, budget, len(v.hints)
        ours, theirs = ([_sorted_bounds(side, axis) for axis in range(self.n)] for side in (v, w))
        self.sources = [
            [j for j in range(self.n) if labels[0][j] == labels[1][k] and _overlap(ours[j], theirs[k])]
            for k in range(self.n)
        ]
        self.completed = [[axes for axes in w.bounds if max(axes) == k] for k in range(self.n)]
        self.twins: dict[int, int] = {}  # for an axis of w, the last one before it that it can change places with

    def _mismatch(self, axes: Axes, j: int) -> float:
        ours, theirs = self.v.hints[j], self.w.hints[len(axes)]
        return round(abs(np.sort(ours) - np.sort(theirs)).sum() + abs(ours[list(axes)] - theirs[: len(axes)]).sum(), 6)

    def extensions(self, axes: Axes = ()) -> Iterator[Axes]:
        k = len(axes)
        if not self.budget.left():
            raise TimeoutError
        if k == self.n:
            yield axes
            return
        least = axes[self.twins[k]] if k in self.twins else -1
        for j in sorted((j for j in self.sources[k] if j not in axes and j > least), key=partial(self._mismatch, axes)):
            longer = (*axes, j)
            if all(_overlap(self.v.bounds[frozenset(longer[i] for i in S)], self.w.bounds[S]) for S in self.completed[k]):
                yield from self.extensions(longer)

    def find_twins(self, labels: Sequence[Hashable], is_symmetry: Callable[[Axes, Budget], Decision]) -> None:
        classes: list[list[int]] = []
        for k in range(self.n):
            for members in classes:
                j = members[-1]
                swap = tuple(j if i == k else k if i == j else i for i in range(self.n))
                alike = all(_overlap(x, self.w.bounds[frozenset(swap[i] for i in S)]) for S, x in self.w.bounds.items())
                if labels[j] == labels[k] and alike:
                    decision = is_symmetry(swap, self.budget.part(most=_SECONDS_FOR_A_SYMMETRY))
                    if decision.verdict and decision.proved and not decision.doubt:
                        self.twins[k] = j
                        members.append(k)
                        break
            else:
                classes.append([k])


def candidate_orders(
    both: list[Profile], labels: Labels, budget: Budget, is_symmetry: Callable[[Axes, Budget], Decision] | None = None
) -> Iterator[Axes]:
    """Yield the axes for which ``v.transpose(axes)`` could be equivalent to w.

    If some order with matching labels is, one is listed.

    It raises ``TimeoutError`` rather than end early. ``is_symmetry`` compares ``w.transpose(axes)`` with w.
    """
    search = _OrderSearch(both[0], both[1], labels, budget)
    if not all(search.sources) or len(set(itertools.chain(*search.sources))) < search.n:
        return
    first = []
    for axes in itertools.islice(search.extensions(), _BEFORE_SYMMETRIES):
        first.append(axes)
        yield axes
    if len(first) == _BEFORE_SYMMETRIES:
        if is_symmetry:
            search.find_twins(labels[1], is_symmetry)
        yield from (axes for axes in search.extensions() if axes not in first)


NO_ORDER = "no order of the parties matches the ranks across cuts and the other invariants of sets of parties"


def refute_all_orders(pair: Pair) -> Decision | None:
    return (
        None
        if next(candidate_orders(party_set_profiles(pair), (pair.v.dims, pair.w.dims), Budget()), None)
        else refutation_for(NO_ORDER)
    )
