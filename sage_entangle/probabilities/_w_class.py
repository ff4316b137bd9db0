r"""The monotones of the class of W, on any number of parties.

ALGORITHM:

In suitable orthonormal bases such a state is `\sqrt{x_0} |0...0> + \sum_k \sqrt{x_k} |0..1_k..0>`. Up to a unitary, an
outcome of party `k` has the matrix `[[a, b], [0, c]]`. It multiplies the weight `x_k` by `|c|^2`, and every other `x_j` by
`|a|^2`; over all outcomes both sum to at most 1. So no weight rises on average, as Kintaş and Turgut found,
and the chance is at most the least
`r = x_k / y_k`. The weights are unique if three are nonzero. Of a pair only the product is, and its square root is concave.

The outcomes `[[1, \pm i b], [0, c]] / \sqrt 2` with `b^2 + c^2 \le 1` lead to one state, and move weight from `x_k` to
`x_0` or discard it. Before that, the party with the least ratio can shrink all other weights by the filter
`diag(a, 1)`, until the second least ratio `s` has fallen to `r`. So `r` is reached if `x_0 \le s y_0`.

The weights come from purities: `1 - \mathrm{tr} \rho_J^2` is twice the weight inside `J` times that outside, `x_0` apart.
"""

import math
from functools import cache, cmp_to_key

import numpy as np
from sage.all import QQ

from sage_entangle import states
from sage_entangle.aliases import Scalar
from sage_entangle.arithmetic.values import real_value, square_root
from sage_entangle.core.hermitian import density
from sage_entangle.multilinear.amplitudes import flattening
from sage_entangle.multilinear.arrays import marginal
from sage_entangle.multilinear.factors import factorise, product_of_factors
from sage_entangle.orbits.slocc.group import of_tensors
from sage_entangle.probabilities._bounds import Bound, least, order, tidy
from sage_entangle.probabilities._sides import Side
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.operands import amplitudes_of


def _is_in_the_class(v: Side, budget: Budget) -> bool:
    if v.parties < 3 or set(v.ranks) != {2} or v.orbit_dimension != 2 * v.parties + 1:
        return False
    source = amplitudes_of(v.state, v.tol, None)
    (factor, *others) = factorise(source).factors
    if others or set(factor.tensor.dims) != {2}:
        return False
    model = amplitudes_of(states.W(v.parties), v.tol, None)
    return bool(of_tensors(product_of_factors(source, [factor], factor.parties), model, budget.part(0.25)).verdict)


def _impurity(v: Side, *axes: int) -> Scalar:
    """Half of one minus the purity."""
    if v.tol:
        return float(np.linalg.eigvalsh(marginal(v.unit, axes))[-2:].prod())
    rho = density(flattening(v.exact, axes))
    return real_value(1 - (rho * rho).trace()) / 2


def _root(x: Scalar) -> Scalar:
    return math.sqrt(x) if isinstance(x, float) else square_root(tidy(x))


def _weights(v: Side) -> list[Scalar] | None:
    """None if rounding hides them."""

    @cache
    def both(j: int, k: int) -> Scalar:
        return (_impurity(v, j) + _impurity(v, k) - _impurity(v, j, k)) / 2

    triples = [[(k + step) % v.parties for step in range(3)] for k in range(v.parties)]
    products = [(both(k, i), both(k, j), both(i, j)) for k, i, j in triples]
    if v.tol and min(map(min, products)) < 1e-9:
        return None
    return [_root(a * b / c) for a, b, c in products]


def w_bounds(v: Side, w: Side, budget: Budget) -> tuple[Bound, str | None] | None:
    """The upper bound, and why it is reached if it is; None unless both states are of this kind."""
    if len(w.entangled) != 1 or not _is_in_the_class(v, budget) or not (x := _weights(v)):
        return None
    ((axes, target),) = w.entangled
    one = 1.0 if v.tol else QQ(1)
    if target.ranks == (2, 2):
        scale = _root(_impurity(target, 0) / (x[axes[0]] * x[axes[1]]))
        y, ratio = [x[k] * scale for k in axes], least([one, 1 / scale])
        second = ratio
        why = f"in W's class the concurrence of @{axes[0]},@{axes[1]} cannot rise on average"
    elif _is_in_the_class(target, budget) and (y := _weights(target) or []):
        ratios = [x[k] / weight for k, weight in zip(axes, y, strict=True)]
        smallest, second = sorted(ratios, key=cmp_to_key(order))[:2]
        ratio, k = least([one, smallest]), next(j for j, r in zip(axes, ratios, strict=True) if r is smallest)
        why = f"in W's class the weight of party @{k} cannot rise on average"
    else:
        return None
    reached = not order(ratio, one) or order(1 - sum(x), second * (1 - sum(y)) + (10 * v.tol if v.tol else 0)) <= 0
    return Bound(
        ratio, why
    ), "each party in turn lowers its weight, by two outcomes that lead to one state" if reached else None
