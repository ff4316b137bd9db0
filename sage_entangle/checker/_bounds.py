"""Evidence for bounds on a rank or a border rank, and for images and limits."""

import math
from collections.abc import Sequence

from ._balls import derivative, require_at_some_precision, solution_nearby
from ._differences import checkable
from ._field import ONE
from ._linear import Tensor, apply, concise, factor, kernel, matrix, rank
from ._pencils import pencil_rank
from ._ranks import Evidence, cut_rank, flattening_rank, orbit_dimension, stabiliser, three_parties
from .ledger import afford, assume, axes_of, require, within


def series(curve: Sequence[Tensor], order: int, v: Tensor) -> list[Tensor]:
    """Return the coefficients of the image of v under a curve, up to that of epsilon^order."""
    require(len(curve) == len(v.dims) and all(len(g.dims) == 3 for g in curve), "the evidence needs a curve for each party")
    found, count = [v], within(order, 0, 10_000) + 1
    for axis, g in enumerate(curve):
        terms = [(j, m) for j, m in enumerate(g.take(0, range(min(count, g.dims[0]))).slices()) if m or not j]
        sums = [apply(terms[0][1], x, axis) for x in found]
        sums += [Tensor(sums[0].dims) for _ in range(len(sums), min(count, len(sums) + terms[-1][0]))]
        for j, m in terms[1:]:
            for k, x in enumerate(found[: max(0, count - j)]):
                sums[j + k] += apply(m, x, axis)
        found = sums
    afford(60 * count * len(found[0].entries))
    return found + [Tensor(found[0].dims)] * (count - len(found))


def require_limit(found: Sequence[Tensor], w: Tensor) -> None:
    require(not any(found[:-1]), "the curve has a pole")
    require(found[-1] == w, "the evidence, multiplied out, does not give the state")


def require_dense(source: Tensor | None, w: Tensor, point: Sequence[Tensor]) -> None:
    """Check that each state with the local ranks of w is a limit of images of the source, or without one of sums."""
    found, slopes = derivative(point, source)
    require(w and found.dims == concise(w).dims, "the matrices do not lead to the local ranks of the state")
    require(rank(slopes) == slopes.dims[0], "the derivative is not onto")
    assume("the theorem that a polynomial map whose derivative is onto has a dense image")


def upper_bound(v: Tensor, evidence: Evidence, border: bool) -> int:
    """Return the number of terms that the evidence proves to be enough."""
    if (kind := checkable(evidence)["kind"]) == "pencil":
        require(v, "that is no pencil")
        v = concise(v)
        axes = sorted((k for k, d in enumerate(v.dims) if d > 1), key=v.dims.__getitem__)
        require(len(axes) == 3 and v.dims[axes[0]] == 2, "that is no pencil")
        if border:
            assume("that the border rank of a pencil is its largest local rank")
        return max(v.dims) if border else pencil_rank(v.grouped(axes[:1], axes[1:2]))
    if kind == "dense":
        require(border, "dense sums bound only the border rank")
        require_dense(None, v, evidence["point"])
        return int(evidence["point"][0].dims[1])
    if kind == "nearby":
        centre, tensor = evidence["centre"], evidence["tensor"]
        require(tensor and evidence["order"] == 0, "the tensor is zero, or its curve holds epsilon")
        require_limit(series(evidence["curve"], 0, tensor), v)
        require_at_some_precision(lambda: solution_nearby(centre, None, tensor), [tensor, *centre], "")
        return int(centre[0].dims[1])
    terms, one = evidence["terms"], Tensor((1,) * len(v.dims), [ONE])
    require(border or not any(term["order"] for term in terms), "the terms of a rank hold no epsilon")
    total = [Tensor(v.dims)] * (1 + max((within(term["order"], 0, 10_000) for term in terms), default=0))
    afford(60 * len(total) * len(v.entries))
    for term in terms:
        for k, part in enumerate(reversed(series(term["curve"], term["order"], one)), 1):
            total[-k] += part
    require_limit(total, v)
    return len(terms)


def _projected(v: Tensor, evidence: Evidence) -> Tensor:
    v = three_parties(v, evidence)
    if "projection" not in evidence:
        return v
    rows = [[ONE * x for x in row] for row in evidence["projection"]]
    require(rows and all(len(row) == v.dims[0] for row in rows), "the projection does not fit")
    return apply(matrix(rows, v.dims[0]), v, 0)


def _without_a_term(v: Tensor, evidence: Evidence) -> Tensor:
    """Return a quotient of a concise tensor that has a term less, by the substitution method."""
    (axis,), b = axes_of([evidence["party"]], len(v.dims)), evidence["covector"]
    require(len(b) == (d := v.dims[axis]) > 1 and any(b), "the covector does not fit its party")
    own, row = stabiliser(v)[axis].rows(), Tensor((1, d), b)
    needed = [(Tensor((d, 1), k) @ row).entries for k in kernel(row).rows()]
    require(rank(matrix(own + needed, d * d)) == rank(matrix(own, d * d)), "the stabiliser lacks a map that it needs")
    dropped = next(k for k, x in enumerate(b) if x)
    return v.take(axis, [k for k in range(d) if k != dropped])


def _lower_bound(v: Tensor, evidence: Evidence, border: bool) -> int:
    v = concise(factor(v, axes_of(evidence["factor"], len(v.dims))) if "factor" in evidence else v)
    kind, each = evidence["kind"], sum(v.dims) - len(v.dims) + 1  # the dimension of the product states
    require(not border or kind in ("cut", "Koszul flattening", "orbit dimension"), "that does not bound the border rank")
    match kind:
        case "cut":
            return cut_rank(v, evidence)
        case "orbit dimension":
            return -(-orbit_dimension(v) // each)
        case "Koszul flattening":
            v = _projected(v, evidence)
            p = within(evidence["degree"], 0, v.dims[0] - 1)
            return -(-flattening_rank(v, p, True) // math.comb(v.dims[0] - 1, p))
        case "not GHZ":
            require(len(v.dims) > 2 and len(set(v.dims)) == 1, "the local ranks are not all equal")
            return v.dims[0] + (orbit_dimension(v) != v.dims[0] * each)
        case "pencil":
            require((v := _projected(v, evidence)).dims[0] <= 2, "that is no pencil")
            return pencil_rank(v)
    return 1 + _lower_bound(_without_a_term(v, evidence), evidence["rest"], False)


def lower_bound(v: Tensor, evidence: Evidence, border: bool) -> int:
    """Return the number of terms that the evidence proves to be needed."""
    found = _lower_bound(v, evidence, border) if checkable(evidence)["kind"] != "zero" and v else 0
    require(found == evidence["value"], "the lower bound is not the one that is stated")
    return found
