"""Exact tensors, as arrays of elements of one field with one axis for each party, and the limits on the work with them."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import echelon_kernel, matrix

MOST_WORK = 2 * 10**9  # multiplications of small rationals, or their like, in one step


class Unproved(Exception):  # noqa: N818
    """The evidence does not prove the claim."""


class Unchecked(Exception):  # noqa: N818
    """The checker cannot redo this."""


def require(condition: object, otherwise: str) -> None:
    """Raise ``Unproved``, with the message ``otherwise``, unless the condition holds."""
    if not condition:
        raise Unproved(otherwise)


def require_affordable(work: float) -> None:
    """Raise ``Unchecked`` if a step needs more work than the checker allows."""
    if work > MOST_WORK:
        raise Unchecked("the evidence needs more work than the checker allows")


def array_of_elements(entries: Iterable[Scalar], shape: Sequence[int]) -> np.ndarray:
    return np.fromiter(entries, dtype=object).reshape(shape)


def field_of_entries(v: np.ndarray) -> Field:
    return v.flat[0].parent()


def zeros_over_field(field: Field, shape: Sequence[int]) -> np.ndarray:
    require_affordable(200 * math.prod(shape))
    return array_of_elements([field.zero()] * math.prod(shape), shape)


def group_tensor_axes(v: np.ndarray, *groups: Sequence[int]) -> np.ndarray:
    """The tensor with one axis for each group of axes, and a last one for the rest."""
    axes = [k for group in groups for k in group]
    rest = [k for k in range(v.ndim) if k not in axes]
    return v.transpose(axes + rest).reshape(*(math.prod(v.shape[k] for k in group) for group in groups), -1)


def as_exact_matrix(rows: np.ndarray) -> Matrix:
    require_affordable(rows.size * min(rows.shape) * field_of_entries(rows).absolute_degree() ** 2 / 4)
    return matrix(field_of_entries(rows), *rows.shape, rows.ravel().tolist())


def rank_of_exact_array(rows: np.ndarray) -> int:
    return int(as_exact_matrix(rows).rank()) if rows.size else 0


def kernel_of_exact_array(rows: np.ndarray) -> np.ndarray:
    """A basis, in rows, of the vectors that the matrix kills."""
    basis = echelon_kernel(as_exact_matrix(rows))
    return array_of_elements(basis.list(), basis.dimensions())


def map_one_party(g: np.ndarray, v: np.ndarray, axis: int) -> np.ndarray:
    """Return the image of a tensor under one matrix on one party."""
    require(g.ndim == 2 and g.shape[1] == v.shape[axis], "a matrix does not fit its party")
    require_affordable(200 * len(g) * v.size / g.shape[1])
    product = as_exact_matrix(g) * as_exact_matrix(group_tensor_axes(v, [axis]))
    return np.moveaxis(array_of_elements(product.list(), (len(g), *v.shape[:axis], *v.shape[axis + 1 :])), 0, axis)


def concise_subtensor(v: np.ndarray) -> np.ndarray:
    """Return a nonzero tensor without the slices that depend on earlier ones. It and the tensor are images of each other."""
    for axis in range(v.ndim):
        v = v.take(as_exact_matrix(group_tensor_axes(v, [axis])).pivot_rows(), axis)
    return v


def pad_with_field_zeros(v: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    found = zeros_over_field(field_of_entries(v), shape)
    found[tuple(map(slice, v.shape))] = v
    return found


def factor_across_cut(v: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """The state of some parties, up to a scalar, where the nonzero tensor is a product across their cut."""
    require(
        rank_of_exact_array(rows := group_tensor_axes(v, axes)) == 1, "a state is no product across the cut that is named"
    )
    return next(column for column in rows.T if column.any()).reshape([v.shape[k] for k in axes])


def tangent_map_by_entries(v: np.ndarray) -> np.ndarray:
    """The matrix of X -> X v on tuples of local matrices: a column for each entry of each."""
    found = zeros_over_field(field_of_entries(v), (sum(d * d for d in v.shape), *v.shape))
    units = ((axis, a, b) for axis, d in enumerate(v.shape) for a in range(d) for b in range(d))
    for column, (axis, a, b) in zip(found, units, strict=True):
        np.moveaxis(column, axis, 0)[a] = np.moveaxis(v, axis, 0)[b]
    return found.reshape(len(found), -1).T


def stabiliser_algebra_basis(v: np.ndarray) -> list[np.ndarray]:
    """A basis of the tuples X with X v = 0, as the stack of their matrices on each party."""
    basis, ends = kernel_of_exact_array(tangent_map_by_entries(v)), np.cumsum([d * d for d in v.shape])
    return [basis[:, end - d * d : end].reshape(-1, d, d) for d, end in zip(v.shape, ends, strict=True)]
