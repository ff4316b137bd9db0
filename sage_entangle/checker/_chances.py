"""Evidence for bounds on the best chance of turning one nonzero state into another by LOCC."""

import itertools
import math
from collections.abc import Sequence
from functools import reduce

from flint import arb, fmpq

from ._balls import (
    balanced_contraction,
    balanced_form,
    balls,
    eigenvalue_bound,
    exponential,
    inner,
    only_scalars_commute,
    require_at_some_precision,
    solution_nearby,
)
from ._claims import check_no_conversion
from ._differences import checkable, is_balanced, smaller_marginal
from ._field import ONE, Number, ball, power
from ._linear import Tensor, apply, are_proportional, echelon, factor, image, is_invertible, marginal, rank
from ._ranks import Evidence, orbit_dimension
from ._reals import Real, Spectrum, field_sign, largest_eigenvalue, real, sign
from .ledger import assume, axes_of, require


def _compare_with_vidal(v: Tensor, w: Tensor, axes: Sequence[int], chance: fmpq) -> int:
    """Return the sign of Vidal's least ratio across a cut, minus the chance."""
    assume("Vidal's theorem on two parties")
    ours, theirs = (Spectrum(smaller_marginal(x, axes)) for x in (v, w))
    signs = [int(chance < 1)]
    if ours.polynomial[-ours.rank - 1 :] != theirs.polynomial[-theirs.rank - 1 :]:
        for k in range(1, theirs.rank):
            signs.append(sign(lambda k=k: ours.tail(k).minus(theirs.tail(k).times(real(chance)))))  # type: ignore[misc]
    return min(signs)


def _schmidt_axes(v: Tensor) -> list[int]:
    """Return the parties whose local rank is above 1; raise unless the state has a Schmidt form on them."""
    ranks = [rank(v.grouped([k])) for k in range(len(v.dims))]
    axes = [k for k, r in enumerate(ranks) if r > 1]
    for j in axes[1:] if len(axes) > 2 else ():
        require(ranks[axes[0]] == ranks[j] == rank(v.grouped([axes[0], j])), "a state has no Schmidt form")
        rho = Tensor([v.dims[axes[0]], v.dims[j]] * 2, marginal(v, [axes[0], j]).entries)
        for side in (0, 1):
            d, blocks = rho.dims[side], echelon(rho.grouped([1 - side, 3 - side]))[0].rows()
            pairs = itertools.combinations((Tensor((d, d), block) for block in blocks), 2)
            require(all(a @ b == b @ a for a, b in pairs), "a state has no Schmidt form")
    return axes


def _compare_with_filter(v: Tensor, w: Tensor, matrices: Sequence[Tensor], chance: fmpq) -> int:
    """Return the sign of the chance of a filter, minus this chance."""
    require(are_proportional(found := image(matrices, v), w), "the filter leads to another state")
    norms = [largest_eigenvalue(g.adjoint() @ g if g.dims[1] <= g.dims[0] else g @ g.adjoint()) for g in matrices]
    gain = inner(found, found) / inner(v, v)
    return sign(lambda: real(gain).minus(reduce(Real.times, (norm() for norm in norms), real(chance))))


def _outcome(v: Tensor, w: Tensor, outcome: Evidence) -> tuple[list[Tensor], arb, arb]:
    """Return matrices, their distance from some that take v to a multiple of w, and the squared norm of that multiple."""
    matrices, flow = outcome["matrices"], outcome.get("flow")
    if not are_proportional(image(matrices, v), w):
        require(flow is None, "a flow follows matrices that do not lead to the state")
        c, radius = solution_nearby(matrices, v, w)
        return list(map(balls, matrices)), radius, abs(c) ** 2 * ball(inner(w, w)).real
    moved = list(map(balls, matrices))
    if flow is not None:
        require([x.dims for x in flow] == [(d, d) for d in v.dims], "the flow needs a square matrix for each party")
        require(not sum((apply(x, v, k) for k, x in enumerate(flow)), Tensor(v.dims)), "the flow does not fix the state")
        moved = [g @ exponential(x) for g, x in zip(moved, flow, strict=True)]
    found = image(moved, balls(v))
    return moved, arb(0), inner(found, found).real


def _round_chance(v: Tensor, step: Evidence) -> arb:
    """Return a ball that is not above the chance of one measurement and the filters that follow its outcomes."""
    (axis,) = axes_of([step["party"]], len(v.dims))
    require(step["state"] and step["outcomes"], "a round leads to no state")
    gain, effect, slack = arb(0), balls(Tensor((v.dims[axis],) * 2)), arb(0)
    for outcome in step["outcomes"]:
        require((weight := outcome["weight"]) > 0, "the weight of an outcome is not positive")
        matrices, radius, size = _outcome(v, step["state"], outcome)
        grams = [g.adjoint() @ g for g in matrices]
        gain += (
            weight * size / math.prod((eigenvalue_bound(m).sqrt() + radius) ** 2 for k, m in enumerate(grams) if k != axis)
        )
        effect, slack = effect + grams[axis].times(ball(weight)), slack + weight * radius**2
    return gain / ball(inner(v, v)).real / (eigenvalue_bound(effect).sqrt() + slack.upper().sqrt()) ** 2


def _check_protocol(v: Tensor, w: Tensor, rounds: Sequence[Evidence], chance: fmpq) -> None:
    states = [v, *(step["state"] for step in rounds)]
    require(are_proportional(states[-1], w), "the protocol leads to another state")
    data = states + [g for step in rounds for outcome in step["outcomes"] for g in outcome["matrices"]]

    def reaches() -> bool:
        return bool(math.prod(map(_round_chance, states, rounds)) >= chance)

    require_at_some_precision(reaches, data, "the protocol is not shown to have that chance")


def _w_weights(v: Tensor, matrices: Sequence[Tensor]) -> list[Number]:
    """Return the weight of each party in a state that the matrices make from W."""
    n = len(v.dims)
    model = Tensor((2,) * n)
    for k in range(n):
        model.entries[2**k] = ONE
    require(are_proportional(found := image(matrices, model), v), "the matrices do not make the state from W")
    grams = [(g.adjoint() @ g).entries for g in matrices]
    require(all(g[0] for g in grams), "the first column of a matrix is zero")
    scale = math.prod(g[0] for g in grams) / inner(found, found)
    return [scale * (a * d - b * c) / (a * a) for a, b, c, d in grams]


def _compare_in_w_class(v: Tensor, w: Tensor, evidence: Evidence, chance: fmpq) -> tuple[bool, bool]:
    """Return whether the weights show that the chance is reached, and whether they show that it is not exceeded."""
    assume("the monotones of Kintas and Turgut in the class of W, and the protocol that meets them")
    require(len(evidence["matrices"]) == 2, "the evidence needs matrices for each state")
    x, y = map(_w_weights, (v, w), evidence["matrices"])
    kept, x0, y0 = [k for k, weight in enumerate(y) if weight], 1 - sum(x), 1 - sum(y)
    require(len(kept) > 1, "the second state is not entangled")
    if len(kept) == 2:
        (a, b), ratio = (x[k] for k in kept), x[kept[0]] * x[kept[1]] / (y[kept[0]] * y[kept[1]])
        order, has_room = (
            field_sign(ratio - chance**2),
            max(field_sign(ratio - 1), field_sign(ratio - power(x0 + a + b, 2))) >= 0,
        )
        return order >= 0 and has_room, order <= 0
    order = min(field_sign(x[k] - chance * y[k]) for k in kept)
    shrink = chance * y0 / x0 if field_sign(x0 - chance * y0) > 0 else ONE
    return order >= 0 and sum(field_sign(shrink * x[k] - chance * y[k]) < 0 for k in kept) <= 1, order <= 0


def _require_unitary_symmetries(w: Tensor, evidence: Evidence) -> None:
    assume("the theorem of Kempf and Ness")
    if evidence["kind"] == "unitary symmetries":
        is_finite = orbit_dimension(w) == sum(d * d - 1 for d in w.dims) + 1
        require(is_finite and is_balanced(w), "the second state is not balanced, or its symmetries are not finite")
        return
    require(len(evidence["wirings"]) == len(w.dims), "the evidence needs wirings for each party")

    def is_trivial() -> bool:
        form = balanced_form(w, evidence["balancing"])
        operators = ([balanced_contraction(form, x, k) for x in own] for k, own in enumerate(evidence["wirings"]))
        return all(map(only_scalars_commute, operators, w.dims))

    require_at_some_precision(is_trivial, [w, *evidence["balancing"]], "the stabiliser is not shown to be trivial")


def _parts(v: Tensor, w: Tensor, evidence: Evidence) -> list[tuple[Tensor, Tensor, Evidence, fmpq]]:
    sets = [axes_of(part["parties"], len(v.dims)) for part in evidence["parts"]]
    require(sorted(itertools.chain(*sets)) == list(range(len(v.dims))), "the parts do not hold each party once")
    require(all(0 <= part["chance"] <= 1 for part in evidence["parts"]), "a chance is not between 0 and 1")
    return [(factor(v, J), factor(w, J), x["evidence"], x["chance"]) for J, x in zip(sets, evidence["parts"], strict=True)]


def require_reached(v: Tensor, w: Tensor, evidence: Evidence, chance: fmpq) -> None:
    kind = checkable(evidence)["kind"]
    match kind if chance else "":
        case "trivial":
            require(False, "nothing shows the lower bound")
        case "Schmidt form":
            if target := _schmidt_axes(w):
                require(set(target) <= set(_schmidt_axes(v)), "a party of the second state is not entangled in the first")
                require(_compare_with_vidal(v, w, target[:1], chance) >= 0, "Vidal's protocol has a smaller chance")
        case "filter":
            require(_compare_with_filter(v, w, evidence["matrices"], chance) >= 0, "the filter's chance is smaller")
        case "protocol":
            _check_protocol(v, w, evidence["rounds"], chance)
        case "weights":
            require(_compare_in_w_class(v, w, evidence, chance)[0], "the weights do not show that the chance is reached")
        case "factors":
            parts = _parts(v, w, evidence)
            require(math.prod(part[3] for part in parts) >= chance, "the product of the chances is smaller")
            for part in parts:
                require_reached(*part)


def require_not_exceeded(v: Tensor, w: Tensor, evidence: Evidence, chance: fmpq) -> None:
    kind = checkable(evidence)["kind"]
    match kind if chance < 1 else "":
        case "trivial":
            require(False, "nothing shows the upper bound")
        case "no conversion":
            check_no_conversion(v, w, evidence["evidence"], False)
        case "cut":
            axes = axes_of(evidence["parties"], len(v.dims))
            require(_compare_with_vidal(v, w, axes, chance) <= 0, "the cut allows more than is claimed")
        case "weights":
            require(_compare_in_w_class(v, w, evidence, chance)[1], "the weights allow more than is claimed")
        case "unitary symmetries" | "trivial stabiliser":
            require(all(map(is_invertible, evidence["matrices"])), "a matrix is not invertible")
            require(_compare_with_filter(v, w, evidence["matrices"], chance) <= 0, "the filter's chance is larger")
            _require_unitary_symmetries(w, evidence)
        case "factors":
            parts = _parts(v, w, evidence)
            require(math.prod(part[3] for part in parts) <= chance, "the product of the chances is larger")
            for part in parts:
                require_not_exceeded(*part)
