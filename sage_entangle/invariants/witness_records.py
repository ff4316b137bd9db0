"""Matrices, curves and approximate solutions, as the draft of a certificate holds them."""

import math
from collections.abc import Sequence

import numpy as np
from sage.all import QQ, ComplexField

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import field_with_matrices, matrix, matrix_over
from sage_entangle.arithmetic.number_fields import GAUSSIAN
from sage_entangle.data.files import Json
from sage_entangle.invariants.values import concise_subtensor
from sage_entangle.multilinear.amplitudes import Amplitudes, approximate_in_doubles, power_of_two_scale
from sage_entangle.multilinear.arrays import Maps, matrix_singular_values
from sage_entangle.multilinear.curves import Curve
from sage_entangle.multilinear.terms import ImplicitSum
from sage_entangle.numerics.fitting import ImageEquations
from sage_entangle.statespace.state import State, state_of
from sage_entangle.tensors.tensor import Tensor

_MOST_ENTRIES = 2**21  # of a derivative


def _stacked(matrices: Sequence[Matrix], dims: tuple[int, ...]) -> State:
    return state_of(Tensor(matrices[0].base_ring().fraction_field(), dims, [x for g in matrices for x in g.list()]))


def matrix_records(matrices: Sequence[Matrix]) -> list[State]:
    return [_stacked([g], g.dimensions()) for g in matrices]


def matrices_evidence(matrices: Sequence[Matrix], order: Sequence[int]) -> Json:
    return {"kind": "matrices", "order": list(order), "matrices": matrix_records(matrices)}


def curve_record(curve: Curve) -> Json:
    return {"order": int(curve.order), "curve": [_stacked(x, (len(x), *x[0].dimensions())) for x in curve.coefficients]}


def dyadic_matrix(g: np.ndarray) -> Matrix:
    """Return a matrix of doubles, or of Sage's complex numbers, as one of Gaussian rationals with all their digits."""
    numbers = g.flat[0].parent() if g.dtype == object else ComplexField(53)
    scale = QQ(2) ** (numbers.precision() + 8 - math.frexp(float(abs(g).max()))[1])
    entries = [GAUSSIAN([(x * scale).round() / scale for x in numbers(z)]) for z in g.ravel().tolist()]
    return matrix(GAUSSIAN, *g.shape, entries)


def balancing_records(maps: Maps, before: Sequence[Matrix]) -> list[State]:
    """Return the products of numerical matrices with the exact ones that act before them."""
    field = field_with_matrices(GAUSSIAN, before)
    return matrix_records(
        [matrix_over(dyadic_matrix(g), field) * matrix_over(h, field) for g, h in zip(maps, before, strict=True)]
    )


def density_evidence(source: Amplitudes | int, w: np.ndarray) -> Json | None:
    """Return evidence that the images of a tensor, or the sums of a number of terms, are dense in the format of w."""
    rng, dims = np.random.default_rng(0), concise_subtensor(w).shape
    widths = [source] * w.ndim if isinstance(source, int) else source.dims
    point = [rng.integers(-20, 21, shape) for shape in zip(dims, widths, strict=True)]
    if not math.prod(dims) <= sum(g.size for g in point) <= _MOST_ENTRIES / math.prod(dims):
        return None
    equations = ImageEquations(None if isinstance(source, int) else approximate_in_doubles(source), np.zeros(dims))
    values = matrix_singular_values(equations.jacobian([g.astype(complex) for g in point]))
    if values[-1] < 1e-12 * values[0]:
        return None
    return {"kind": "dense", "point": matrix_records([matrix(QQ, g.tolist()) for g in point])}


def nearby_sum_evidence(curve: Curve, part: ImplicitSum) -> Json:
    """Return the numerical terms of ``part``, its tensor, and the constant curve that takes that to the state."""
    assert part.close is not None
    own, count = dict(zip(part.axes, part.close, strict=True)), part.close[0].shape[1]
    centre = [own.get(axis, np.ones((1, count))) for axis in range(len(curve.coefficients))]
    dims, factor = tuple(map(len, centre)), power_of_two_scale(part.tensor)
    entries = part.tensor.array.transpose(np.argsort(part.axes))
    tensor = _stacked([matrix(part.tensor.field, 1, entries.ravel().tolist()) * factor], dims)
    records = matrix_records(list(map(dyadic_matrix, centre)))
    return {"kind": "nearby", "tensor": tensor, "centre": records} | curve_record(curve.scaled(1 / factor))
