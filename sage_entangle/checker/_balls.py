"""What is proved with error bounds: that a balanced state, or an exact solution, lies near a given approximate one.

A ball holds the true value, and a comparison of balls is true only if it holds for all their points.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce

from flint import acb, acb_mat, arb, ctx

from ._field import ONE, ball, conjugate, height, precisions, widened
from ._linear import Tensor, apply, contract, identity, image, is_invertible, marginal, matrix, tangents
from .ledger import Unproved, afford, assume, axes_of, require, within

_SQUARINGS = 50


def require_at_some_precision(test: Callable[[], object], data: Sequence[Tensor], otherwise: str) -> None:
    """Raise unless the test holds with enough bits. It may itself raise ``Unproved`` with too few."""
    for _ in precisions(4 * (256 + sum(height(v.entries) for v in data))):
        try:
            if test():
                return
        except Unproved as error:
            otherwise = str(error)
    raise Unproved(otherwise)


def balls(v: Tensor) -> Tensor:
    return v.map(ball)


def norm_bound(v: Tensor) -> arb:
    """Return a number that is at least the norm of a tensor of balls."""
    afford(300 * len(v.entries), ctx.prec)
    return sum((abs(x).upper() ** 2 for x in v.entries), arb(0)).sqrt().upper()


def inner(v: Tensor, w: Tensor) -> acb:
    return (v.grouped([]).map(conjugate) @ w.grouped([]).transposed()).entries[0]


def _least_stretch(m: Tensor) -> arb:
    """Return a positive s with |mx|^2 >= s |x|^2 for all x."""
    gram = m.adjoint() @ m
    afford(100 * gram.dims[0] ** 3, ctx.prec)
    try:
        return (1 / norm_bound(Tensor(gram.dims, acb_mat(*gram.dims, gram.entries).inv().entries()))).lower()
    except ZeroDivisionError:
        raise Unproved("a derivative does not have full rank") from None


def _with_traces(m: Tensor, dims: Sequence[int]) -> Tensor:
    """Add a row for the trace of each matrix, to a map on tuples of matrices of these sizes."""
    rows = ([x for k, d in enumerate(dims) for x in identity(d).times(ONE * (k == j)).entries] for j in range(len(dims)))
    return matrix([*m.rows(), *(list(map(acb, row)) for row in rows)], m.dims[1])


def balanced_form(v: Tensor, matrices: Sequence[Tensor]) -> tuple[Tensor, arb]:
    """Return a unit tensor of the orbit, and its distance from a balanced one. That proves the symmetries finite too."""
    require(all(map(is_invertible, matrices)), "a matrix is not invertible")
    assume("the theorem of Kempf and Ness")
    u, n = image(list(map(balls, matrices)), balls(v)), len(v.dims)
    u = u.times(acb(1 / inner(u, u).real.sqrt()))
    excesses = [marginal(u, [k]) + balls(identity(d).times(-ONE / d)) for k, d in enumerate(u.dims)]
    imbalance = sum((norm_bound(x) ** 2 for x in excesses), arb(0)).sqrt()
    variance = _least_stretch(_with_traces(tangents(u), u.dims)) - imbalance**2
    require(arb(8 * n).sqrt() * imbalance < variance, "the matrices do not nearly balance a state")
    return u, (imbalance / variance * (arb(n) / 2).sqrt()).upper()


def contraction(v: Tensor, wiring: Sequence[list[int]], open_axis: int | None = None) -> Tensor:
    """Contract copies of v with as many conjugates.

    The first copy's index on ``open_axis`` is left open, with its partner.
    """
    require(len(wiring) == len(v.dims), "the wiring needs an order for each party")
    copies = within(len(wiring[0]), 1, 24)
    orders, axes, bar = [axes_of(order, copies) for order in wiring], range(len(v.dims)), v.map(conjugate)
    require(all(len(order) == copies for order in orders), "each party must join every copy to a conjugate")
    kets = [(v, [(axis, k, False) for axis in axes]) for k in range(copies)]
    partners = ([order.index(k) for order in orders] for k in range(copies))
    bras = [(bar, [(axis, j, (axis, j) == (open_axis, 0)) for axis, j in enumerate(own)]) for own in partners]
    return contract(kets + bras)


def balanced_contraction(form: tuple[Tensor, arb], wiring: Sequence[list[int]], open_axis: int | None = None) -> Tensor:
    """Return balls about a contraction of the balanced form. It is linear in each copy, and at most 1 on unit tensors."""
    u, distance = form
    return contraction(u, wiring, open_axis).map(lambda z: widened(z, 2 * len(wiring[0]) * distance))


def only_scalars_commute(operators: Sequence[Tensor], d: int) -> bool:
    """Return True, or raise unless the only matrices that commute with all the operators are scalars."""
    rows = []
    for g in operators:  # the tangents of g are X g + g Y^T, and the commutator has Y = -X^T
        for row in tangents(g).rows():
            rows.append([row[a * d + b] - row[d * d + b * d + a] for a in range(d) for b in range(d)])
    return bool(_least_stretch(_with_traces(matrix(rows, d * d), [d])) > 0)


def derivative(matrices: Sequence[Tensor], source: Tensor | None) -> tuple[Tensor, Tensor]:
    """Return the image of the source, or without one the sum of the products of the columns, and its derivative.

    The derivative has a row for each amplitude, and a column for each entry of each matrix.
    """
    require(len(matrices) > 1 and all(len(g.dims) == 2 for g in matrices), "the evidence needs a matrix for each party")
    widths, zero = tuple(g.dims[1] for g in matrices), matrices[0].entries[0] * 0
    require(widths == (widths[:1] * len(widths) if source is None else source.dims), "the matrices do not fit")
    found, count = Tensor(g.dims[0] for g in matrices), sum(len(g.entries) for g in matrices)
    slopes, column = Tensor((len(found.entries), count)).map(lambda _: zero), 0
    for axis, g in enumerate(matrices):
        others = [k for k in range(len(matrices)) if k != axis]
        if source is None:
            terms = ([(matrices[k].take(1, [j]).grouped(), [k]) for k in others] for j in range(widths[0]))
            rest = matrix((contract(term).entries for term in terms), len(found.entries) // g.dims[0])
        else:
            rest = reduce(lambda v, k: apply(matrices[k], v, k), others, source).grouped([axis])
        places = found.offsets(others)
        for start, values in zip(found.offsets([axis]), (g @ rest).rows(), strict=True):
            for place, x in zip(places, values, strict=True):
                found.entries[start + place] = x
            for row in rest.rows():
                for place, x in zip(places, row, strict=True):
                    slopes.entries[(start + place) * count + column] = x
                column += 1
    return found, slopes


def solution_nearby(matrices: Sequence[Tensor], source: Tensor | None, target: Tensor) -> tuple[acb, arb]:
    """Return c and r such that matrices within r of these have the image c times the target, which is not zero."""
    assume("Banach's fixed-point theorem")
    matrices, source, target, n = list(map(balls, matrices)), source and balls(source), balls(target), len(matrices)
    found, slopes = derivative(matrices, source)
    require(found.dims == target.dims, "the matrices do not lead to the dims of the state")
    c = (inner(target, found) / inner(target, target)).mid()
    error, stretch = norm_bound(found + target.times(-c)), _least_stretch(slopes.adjoint())
    radius = (2 * error / stretch.sqrt()).upper()
    sizes = [norm_bound(g) + radius for g in matrices]
    pairs = (math.prod(x for k, x in enumerate(sizes) if k not in (i, j)) for i in range(n) for j in range(i))
    bend = arb(2 * sum(x**2 for x in pairs)).sqrt() * (1 if source is None else norm_bound(source))
    require(abs(c) > 0 and 4 * bend * error < stretch, "Newton's method does not contract")
    return c, radius


def eigenvalue_bound(m: Tensor) -> arb:
    """Return a bound on the largest eigenvalue of a positive matrix: the norm of a very high power, to the inverse power."""
    for _ in range(_SQUARINGS):
        m = m @ m
    return (norm_bound(m).log() / 2**_SQUARINGS).exp().upper()


def exponential(m: Tensor) -> Tensor:
    afford(1000 * m.dims[0] ** 3 * (1 + height(m.entries)), ctx.prec)
    return Tensor(m.dims, acb_mat(*m.dims, balls(m).entries).exp().entries())
