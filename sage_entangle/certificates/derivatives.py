"""Sums and images that exist because the derivative of the image under local matrices is onto."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from sage.all import GF, QQ, ZZ

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.certificates.algebra import Unchecked, afford, array, concise, field_of, mapped, rank, require, zeros

_PRIME = 65521


def _products(maps: Sequence[np.ndarray]) -> np.ndarray:
    """The terms that the columns give, along a last axis."""
    return reduce(lambda found, g: found[..., None, :] * g, maps)


def _derivative(maps: Sequence[np.ndarray], source: np.ndarray | None) -> np.ndarray:
    """Of the image of the source, or else of the sum of the terms: a row for each amplitude, a column for each entry."""
    shape, blocks = [len(g) for g in maps], []
    require(len(maps) > 1 and all(g.ndim == 2 for g in maps), "the evidence needs a matrix for each party")
    require(
        [g.shape[1] for g in maps] == ([maps[0].shape[1]] * len(maps) if source is None else list(source.shape)),
        "the matrices do not fit",
    )
    afford(math.prod(shape) * sum(g.size for g in maps) * max(200, math.prod(shape) / 4))
    for axis, g in enumerate(maps):
        if source is None:
            others = _products([*maps[:axis], *maps[axis + 1 :]])
        else:
            others = np.moveaxis(
                reduce(lambda v, k: v if k == axis else mapped(maps[k], v, k), range(len(maps)), source), axis, -1
            )  # noqa: B023
        block = zeros(field_of(g), (*shape, *g.shape))
        for row in range(len(g)):
            np.moveaxis(block, axis, 0)[row, ..., row, :] = others
        blocks.append(block.reshape(-1, g.size))
    return np.hstack(blocks)


def require_dense(source: np.ndarray | None, w: np.ndarray, point: Sequence[np.ndarray], assumed: set[str]) -> None:
    """Check that every state with the local ranks of ``w`` is a limit of the source's images, or of sums of terms."""
    require(
        w.any() and tuple(map(len, point)) == concise(w).shape, "the matrices do not lead to the local ranks of the state"
    )
    rows = _derivative(point, source)
    is_integral = all(x in ZZ for x in rows.flat)  # then a rank modulo a prime is a lower bound, and far quicker
    quick = is_integral and matrix(GF(_PRIME), *rows.shape, list(map(ZZ, rows.flat))).rank() == len(rows)
    require(quick or rank(rows) == len(rows), "the derivative is not onto")
    assumed.add("the theorem that a polynomial map whose derivative is onto has a dense image")


def _parts(x: np.ndarray) -> tuple[Matrix, Matrix]:
    """The real and the imaginary part of a matrix."""
    field = field_of(x)
    if field is not QQ and not (field.absolute_degree() == 2 and field.gen() ** 2 == -1):
        raise Unchecked("the checker bounds absolute values only among the Gaussian rationals")
    pairs = array((c for z in x.flat for c in ([z, 0] if field is QQ else z.list())), (-1, 2))
    return matrix(QQ, *x.shape, pairs[:, 0].tolist()), matrix(QQ, *x.shape, pairs[:, 1].tolist())


def _norm(real: Matrix, imaginary: Matrix) -> Scalar:
    """A bound on the sum of the absolute values in any row."""
    return max(sum(map(abs, x)) + sum(map(abs, y)) for x, y in zip(real, imaginary, strict=True))


def require_sum_nearby(w: np.ndarray, centre: Sequence[np.ndarray], inverse: np.ndarray, assumed: set[str]) -> None:
    """Check that ``w`` is a sum of as many terms as the centre has columns.

    With F the error, and R the inverse, of which the real and the imaginary part are given,
    y -> y - F(centre + R y) halves distances in the box of twice the size of F(centre).
    """
    require(tuple(map(len, centre)) == w.shape, "the terms do not fit the state")
    (a, b), n = _parts(_derivative(centre, None)), w.ndim
    require(inverse.shape == (2, a.ncols(), a.nrows()), "the inverse does not fit the derivative")
    c, d = (_parts(part)[0] for part in inverse)
    radius = 2 * _norm(c, d) * _norm(*_parts((_products(centre).sum(axis=-1) - w).reshape(-1, 1)))
    largest = max(_norm(*_parts(g.reshape(-1, 1))) for g in centre)
    change = n * centre[0].shape[1] * ((largest + radius) ** (n - 1) - largest ** (n - 1))  # of a row of the derivative
    require(2 * (_norm(a * c - b * d - 1, a * d + b * c) + change * _norm(c, d)) <= 1, "Newton's method does not contract")
    assumed.add("Banach's fixed-point theorem")
