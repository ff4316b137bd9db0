"""The chances that formulas give: across cuts, between Schmidt forms, and in the class of W."""

import itertools
import math
import operator
from collections.abc import Sequence
from functools import cache, cmp_to_key

import numpy as np
from sage.all import QQ

from sage_entangle import states
from sage_entangle.aliases import Scalar
from sage_entangle.arithmetic.conjugation import with_adjoint
from sage_entangle.arithmetic.matrices import echelon_rows, matrix
from sage_entangle.arithmetic.values import real_value, square_root
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.operands import amplitudes_of
from sage_entangle.groups.slocc.group import tensor_equivalence
from sage_entangle.multilinear.amplitudes import exact_flattening
from sage_entangle.multilinear.arrays import (
    Axes,
    Maps,
    array_marginal,
    complex_gaussian,
    local_image,
    matrix_singular_values,
    unfold,
    unitary_part,
)
from sage_entangle.multilinear.cuts import bipartitions, other_axes, party_placeholders
from sage_entangle.multilinear.factors import factorise, product_of_factors
from sage_entangle.numerics.invertible_search import align_unitaries
from sage_entangle.questions.probability._bounds import (
    ChanceBound,
    CompressedState,
    compare_chances,
    least_chance,
    round_chance,
    simplify_chance,
)
from sage_entangle.statespace.marginals import exact_density, schmidt_weights

# ------------------------------------------------------------
# Upper bounds from the cuts: parties that join forces can only do better.
#
# ALGORITHM:
#
# Between two parties the best chance is the least ratio of a tail of the squared Schmidt coefficients of the source to the
# same tail of the target. The tightest cut is chosen in floating point, and only its ratio is computed exactly.
#
# REFERENCES: [Vid1999]_, [Nie1999]_

_MOST_WORK = 2**29  # multiplications for the singular values of all cuts


def _tail_lengths(v: CompressedState, w: CompressedState, J: Axes) -> tuple[np.ndarray, np.ndarray]:
    """Return the distance of each state from the matrices of rank 1, 2, ..."""
    ours, theirs = (matrix_singular_values(unfold(x.whole, J)) for x in (v, w))
    size = max(len(ours), len(theirs))
    a, b = (np.sqrt(np.cumsum(np.pad(x, (0, size - len(x)))[::-1] ** 2))[::-1][1:] for x in (ours, theirs))
    return a, b


def _tail_error(v: CompressedState, w: CompressedState) -> float:
    """Return the error of a tail's length, for exact states: a wide multiple of what rounding and the SVD can do."""
    return 2.0**-50 * (8 + math.sqrt(max(v.whole.size, w.whole.size)))


def safe_chance(chance: float, v: CompressedState, w: CompressedState, up: bool = False) -> float:
    """Return a safe bound from a chance that doubles gave for exact states.

    It is a squared length, whose error is absolute.
    """
    error = v.parties * _tail_error(v, w)
    return round_chance(max(0.0, math.sqrt(chance) + (error if up else -error)) ** 2, up)


def _tail_ratio(v: CompressedState, w: CompressedState, J: Axes) -> float:
    """Return an upper bound on the least ratio, of v to w, of the sums of the squared Schmidt coefficients after the k
    largest, for k >= 1.
    """
    (a, b), error = _tail_lengths(v, w, J), 0 if v.tol else _tail_error(v, w)
    kept = b > (v.tol or 2 * error)
    return float((((a[kept] + error) / (b[kept] - error)) ** 2).min(initial=math.inf))


def vidal_upper_bound(v: CompressedState, w: CompressedState, J: Axes) -> float:
    ratio = min(1.0, _tail_ratio(v, w, J))
    return ratio if v.tol else round_chance(ratio, up=True)


def vidal_lower_bound(v: CompressedState, w: CompressedState, axis: int) -> float:
    (a, b), error, count = _tail_lengths(v, w, (axis,)), _tail_error(v, w), w.ranks[axis] - 1
    return round_chance(float(((np.maximum(a[:count] - error, 0) / (b[:count] + error)) ** 2).min(initial=1)))


def tightest_cut(v: CompressedState, w: CompressedState) -> Axes | None:
    """Return the cut with the least ratio, among as many as the work allows; None if none comes near to a bound."""
    best, found, work, size = 1 + 1e-6, None, 0, max(v.whole.size, w.whole.size)
    for J in bipartitions(v.parties):
        work += size * (8 + math.prod(v.whole.shape[k] for k in J))
        if work > _MOST_WORK and len(J) > 1:
            break
        if (ratio := _tail_ratio(v, w, J)) < best * (1 - 1e-11):
            best, found = ratio, J
    return found


def _tail(weights: Sequence[Scalar], start: int) -> Scalar:
    """Return the sum of the weights from ``start`` on, from whichever end has fewer irrational terms, whose sum might be
    rational unseen.
    """
    head, tail = weights[:start], weights[start:]
    irrational = [sum(x.parent() is not QQ for x in part) for part in (head, tail)]
    return 1 - sum(head, QQ(0)) if irrational[0] < irrational[1] else sum(tail, QQ(0))


def exact_vidal_ratio(v: CompressedState, w: CompressedState, J: Axes) -> Scalar:
    ours, theirs = (schmidt_weights(exact_flattening(x.exact, J)) for x in (v, w))
    same = [a is b for a, b in zip(ours, theirs, strict=False)]  # an irrational eigenvalue that they share is one object
    starts = [k for k in range(1, len(theirs)) if len(ours) != len(theirs) or not (all(same[:k]) or all(same[k:]))]
    return least_chance([QQ(1), *(_tail(ours, k) / _tail(theirs, k) for k in starts)])


def vidal_reason(J: Axes, n: int) -> str:
    cut = party_placeholders(J, other_axes(J, n))
    return f"Vidal's least ratio of the tails of the squared Schmidt coefficients across {cut}"


# ------------------------------------------------------------
# States with a Schmidt form, the sum of the `c_i |i, ..., i>` in orthonormal bases. All states of two parties have one.
#
# ALGORITHM:
#
# Vidal's protocol needs only diagonal measurements by one party and permutations by all, so it serves any number of parties.
# A party that the target leaves out measures in the Fourier basis, and another undoes the phases. The best single filter is
# diagonal too, and its chance is the least ratio of the weights.
#
# For the exact test, slice the state into matrices `M_a` from party `j` to the first. If all `M_a M_b^*` commute with one
# Hermitian matrix whose nonzero eigenvalues are simple, its eigenvectors leave party `j` in orthogonal subspaces. There are
# as many of those as its local rank, so each is a line.
#
# REFERENCES: [Vid1999]_

SchmidtForm = tuple[np.ndarray, Maps]  # the coefficients, the largest first, and each party's basis in columns


def _diagonal_tensor(coefficients: np.ndarray, parties: int) -> np.ndarray:
    array = np.zeros((len(coefficients),) * parties, complex)
    array[(np.arange(len(coefficients)),) * parties] = coefficients
    return array


def _is_exactly_diagonal(v: CompressedState) -> bool:
    rank, dims, rng, probe = v.ranks[0], v.state.dims(), np.random.default_rng(0), None
    for j in range(1, v.parties):
        rows = echelon_rows(exact_flattening(v.exact, [0, j]).T)
        if rows.nrows() != rank:
            return False
        slices = [with_adjoint(matrix(rows.base_ring(), dims[0], dims[j], row.list())) for row in rows]
        if probe is None:
            weights = rng.integers(1, 10**6, rank).tolist()
            mixed, adjoint = (sum(map(operator.mul, weights, side), 0 * side[0]) for side in zip(*slices, strict=True))
            probe = mixed * adjoint
            f = probe.charpoly().shift(rank - dims[0])
            if not f[0] or f.gcd(f.derivative()).degree():
                return False
        if any((m := a * b) * probe != probe * m for (a, _), (_, b) in itertools.product(slices, repeat=2)):
            return False
    return True


def schmidt_form(v: CompressedState) -> SchmidtForm | None:
    """Return the Schmidt form of a state that is entangled as a whole, or None.

    For an exact state it is proved that there is one.
    """
    if v.parties == 2:
        left, values, right = np.linalg.svd(v.unit)
        return values, [left, right.T]
    if len(set(v.ranks)) > 1:
        return None
    rank = v.ranks[0]
    mixed = v.unit.reshape(rank, rank, -1) @ complex_gaussian(np.random.default_rng(0), rank ** (v.parties - 2))
    first = np.linalg.svd(mixed)[0]
    terms = (first.conj().T @ unfold(v.unit, [0])).reshape(v.unit.shape)
    lines = [[np.linalg.svd(unfold(x, [k]), full_matrices=False)[0][:, 0] for x in terms] for k in range(v.parties - 1)]
    bases, diagonal = [first, *(unitary_part(np.array(x).T) for x in lines)], (np.arange(rank),) * v.parties
    for _ in range(2):
        coefficients = local_image([b.conj().T for b in bases], v.unit)[diagonal]
        bases = align_unitaries(_diagonal_tensor(coefficients, v.parties), v.unit, bases)[0]
    if np.linalg.norm(local_image(bases, _diagonal_tensor(coefficients, v.parties)) - v.unit) > (
        2 * v.tol if v.tol else 1e-6
    ):
        return None
    if not (v.tol or _is_exactly_diagonal(v)):
        return None
    bases[0], places = bases[0] * np.exp(1j * np.angle(coefficients)), np.argsort(-abs(coefficients))
    return abs(coefficients)[places], [b[:, places] for b in bases]


def diagonal_filters(source: SchmidtForm, target: SchmidtForm, axes: tuple[int, ...]) -> Maps:
    """Return the filter between two Schmidt forms, on the supports.

    The target is the factor on these axes, and the other parties have rank 1.
    """
    count, spare = len(target[0]), len(source[1]) - len(axes)
    ratios = target[0] / source[0][:count]
    maps = [(ratios ** (1 / max(spare, 1)))[None] @ b[:, :count].conj().T for b in source[1]]
    for k, b in zip(axes, target[1], strict=True):
        maps[k] = (b * ratios if k == axes[0] and not spare else b) @ source[1][k][:, :count].conj().T
    return maps


# ------------------------------------------------------------
# The monotones of the class of W, on any number of parties.
#
# ALGORITHM:
#
# In suitable orthonormal bases such a state is `\sqrt{x_0} |0...0> + \sum_k \sqrt{x_k} |0..1_k..0>`. Up to a unitary, an
# outcome of party `k` has the matrix `[[a, b], [0, c]]`. It multiplies the weight `x_k` by `|c|^2`, and every other `x_j` by
# `|a|^2`; over all outcomes both sum to at most 1. So no weight rises on average, as Kintaş and Turgut found, and the chance
# is at most the least `r = x_k / y_k`. The weights are unique if three are nonzero. Of a pair only the product is, and its
# square root is concave.
#
# The outcomes `[[1, \pm i b], [0, c]] / \sqrt 2` with `b^2 + c^2 \le 1` lead to one state, and move weight from `x_k` to
# `x_0` or discard it. Before that, the party with the least ratio can shrink all other weights by the filter `diag(a, 1)`,
# until the second least ratio `s` has fallen to `r`. So `r` is reached if `x_0 \le s y_0`.
#
# The weights come from purities: `1 - \mathrm{tr} \rho_J^2` is twice the weight inside `J` times that outside, `x_0` apart.


def _is_in_w_class(v: CompressedState, budget: Budget) -> bool:
    if v.parties < 3 or set(v.ranks) != {2} or v.orbit_dimension != 2 * v.parties + 1:
        return False
    source = amplitudes_of(v.state, v.tol, None)
    (factor, *others) = factorise(source).factors
    if others or set(factor.tensor.dims) != {2}:
        return False
    model = amplitudes_of(states.W(v.parties), v.tol, None)
    return bool(tensor_equivalence(product_of_factors(source, [factor], factor.parties), model, budget.part(0.25)).verdict)


def _impurity(v: CompressedState, *axes: int) -> Scalar:
    """Return half of one minus the purity."""
    if v.tol:
        return float(np.linalg.eigvalsh(array_marginal(v.unit, axes))[-2:].prod())
    rho = exact_density(exact_flattening(v.exact, axes))
    return real_value(1 - (rho * rho).trace()) / 2


def _sqrt_of_chance(x: Scalar) -> Scalar:
    return math.sqrt(x) if isinstance(x, float) else square_root(simplify_chance(x))


def _w_class_weights(v: CompressedState) -> list[Scalar] | None:
    """Return the weight of each party of a state in the class of W; None if rounding hides them."""

    @cache
    def both(j: int, k: int) -> Scalar:
        return (_impurity(v, j) + _impurity(v, k) - _impurity(v, j, k)) / 2

    triples = [[(k + step) % v.parties for step in range(3)] for k in range(v.parties)]
    products = [(both(k, i), both(k, j), both(i, j)) for k, i, j in triples]
    if v.tol and min(map(min, products)) < 1e-9:
        return None
    return [_sqrt_of_chance(a * b / c) for a, b, c in products]


def w_class_bounds(v: CompressedState, w: CompressedState, budget: Budget) -> tuple[ChanceBound, ChanceBound | None] | None:
    """Return the upper bound, and the lower one if it is reached; None unless the source is in the class of W and the
    target's one entangled factor is too, or is a pair.
    """
    if len(w.entangled) != 1 or not _is_in_w_class(v, budget) or not (x := _w_class_weights(v)):
        return None
    ((axes, target),) = w.entangled
    one = 1.0 if v.tol else QQ(1)
    if target.ranks == (2, 2):
        scale = _sqrt_of_chance(_impurity(target, 0) / (x[axes[0]] * x[axes[1]]))
        y, ratio = [x[k] * scale for k in axes], least_chance([one, 1 / scale])
        second = ratio
        why = f"in W's class the concurrence of @{axes[0]},@{axes[1]} cannot rise on average"
    elif _is_in_w_class(target, budget) and (y := _w_class_weights(target) or []):
        ratios = [x[k] / weight for k, weight in zip(axes, y, strict=True)]
        smallest, second = sorted(ratios, key=cmp_to_key(compare_chances))[:2]
        ratio, k = least_chance([one, smallest]), next(j for j, r in zip(axes, ratios, strict=True) if r is smallest)
        why = f"in W's class the weight of party @{k} cannot rise on average"
    else:
        return None
    reached = (
        not compare_chances(ratio, one)
        or compare_chances(1 - sum(x), second * (1 - sum(y)) + (10 * v.tol if v.tol else 0)) <= 0
    )
    upper = ChanceBound(ratio, why, evidence={"kind": "weights"})
    how = "each party in turn lowers its weight, by two outcomes that lead to one state"
    return upper, upper._replace(reason=how) if reached else None
