"""Tensors as NumPy arrays with one axis for each party: local matrices, and the derivative of their action."""

import math
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import TypeAlias

import numpy as np
import scipy.linalg

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.statespace.symmetries import tangent_positions

# ------------------------------------------------------------
# Tensors as arrays with one axis for each party: unfolding them, and applying local matrices. Axes count from 0.

Axes: TypeAlias = tuple[int, ...]
Maps: TypeAlias = list[np.ndarray]  # one matrix for each axis
Matrices: TypeAlias = Sequence[Matrix]  # Sage matrices over embedded number fields or complex floats, or NumPy arrays


def element_array(entries: Iterable[Scalar], shape: Sequence[int]) -> np.ndarray:
    """Return an array of Sage elements, which NumPy must not mistake for sequences."""
    return np.fromiter(entries, dtype=object).reshape(shape)


def scale_array(array: np.ndarray, c: Scalar) -> np.ndarray:
    """Return c times an array of Sage elements. In ``array * c`` NumPy would turn a fraction into a float."""
    return array * element_array([c], [1])


def array_of_matrix(m: Matrix) -> np.ndarray:
    return element_array(m.list(), m.dimensions())


def unfold(array: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """Return the matrix whose rows are indexed by these axes."""
    return np.moveaxis(array, list(axes), range(len(axes))).reshape(math.prod(array.shape[k] for k in axes), -1)


def apply_on_axis(g: np.ndarray, v: np.ndarray, axis: int) -> np.ndarray:
    """Return the image of the array ``v`` under one matrix on one axis."""
    shape = v.shape
    return (g @ v.reshape(math.prod(shape[:axis]), shape[axis], -1)).reshape(*shape[:axis], len(g), *shape[axis + 1 :])


def local_image(maps: Sequence[np.ndarray], v: np.ndarray) -> np.ndarray:
    """Return the image of ``v`` under a matrix on each axis. The entries may also be Sage numbers."""
    for g in maps:
        v = v.reshape(g.shape[1], -1).T @ g.T
    return v.reshape([len(g) for g in maps])


def scale_to_unit_norm(v: np.ndarray) -> np.ndarray:
    """Return the multiple of norm 1 of a floating-point array, without overflow."""
    v = v / abs(v).max()
    return v / np.linalg.norm(v)


def array_marginal(v: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    rows = unfold(v, axes)
    return rows @ rows.conj().T


def identity_maps(dims: Sequence[int]) -> Maps:
    return [np.eye(d, dtype=complex) for d in dims]


def flatten_maps(maps: Sequence[np.ndarray]) -> np.ndarray:
    """Return the entries of all the matrices in one vector, row by row."""
    return np.concatenate([g.ravel() for g in maps])


def unflatten_maps(entries: np.ndarray, shapes: Sequence[tuple[int, ...]]) -> Maps:
    """Return the matrices of these shapes that have the given entries: the inverse of ``flatten_maps``."""
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    return [entries[end - math.prod(shape) : end].reshape(shape) for end, shape in zip(ends, shapes, strict=True)]


# ------------------------------------------------------------
# Floating-point matrices: singular values, conditions and random ones.


def complex_gaussian(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Return independent complex normal numbers of variance 1."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) * math.sqrt(0.5)


def right_singular(m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the singular values, and all right singular vectors in columns."""
    m = np.asarray(np.linalg.qr(m, mode="r")) if len(m) > m.shape[1] else m
    try:
        _, values, vectors = np.linalg.svd(m)
    except np.linalg.LinAlgError:  # the faster routine can fail where many singular values coincide
        _, values, vectors = scipy.linalg.svd(m, lapack_driver="gesvd")
    return values, vectors.conj().T


def unitary_part(g: np.ndarray) -> np.ndarray:
    """Return the nearest unitary matrix."""
    left, _, right = np.linalg.svd(g, full_matrices=False)
    return left @ right


def worst_condition(maps: Sequence[np.ndarray]) -> float:
    """Return the largest condition number of the matrices."""
    values = [np.linalg.svd(g, compute_uv=False) for g in maps]
    return max(float(s[0] / s[-1]) if s[-1] > 1e-300 else math.inf for s in values)


def product_condition(matrices: Sequence[np.ndarray]) -> float:
    """Return the condition number of the tensor product."""
    return math.prod(float(np.linalg.cond(g)) for g in matrices)


def matrix_singular_values(m: np.ndarray) -> np.ndarray:
    return np.linalg.svd(m, compute_uv=False)


# ------------------------------------------------------------
# The derivative of the action of local matrices.


def _partial_images(maps: Sequence[np.ndarray], v: np.ndarray, axes: range) -> Maps:
    """Return, for each of the axes, the image of ``v`` under the matrices of the other ones."""
    if len(axes) == 1:
        return [v]
    first, second = axes[: len(axes) // 2], axes[len(axes) // 2 :]
    found = []
    for kept, applied in ((first, second), (second, first)):
        part = v
        for axis in applied:
            part = apply_on_axis(maps[axis], part, axis)
        found += _partial_images(maps, part, kept)
    return found


def image_jacobian(maps: Sequence[np.ndarray], v: np.ndarray) -> np.ndarray:
    """Return the derivative of ``local_image(maps, v)``: a row for each amplitude, a column for each entry of
    ``flatten_maps(maps)``.
    """
    shape = [len(g) for g in maps]
    columns = np.zeros((sum(g.size for g in maps), math.prod(shape)), dtype=np.result_type(v, *maps))
    start = 0
    for axis, (g, part) in enumerate(zip(maps, _partial_images(maps, v, range(v.ndim)), strict=True)):
        before = math.prod(shape[:axis])
        block = columns[start : start + g.size].reshape(*g.shape, before, len(g), -1)
        rows = np.arange(len(g))
        block[rows, :, :, rows, :] = part.reshape(before, g.shape[1], -1).transpose(1, 0, 2)
        start += g.size
    return columns.T


_positions = lru_cache(maxsize=16)(tangent_positions)


def tangent_map(v: np.ndarray) -> np.ndarray:
    """Return the matrix of X -> X v, on tuples of local matrices whose entries are listed row by row."""
    if v.dtype != object:
        return image_jacobian([np.eye(d) for d in v.shape], v)
    return np.concatenate([v.ravel()[:1] * 0, v.ravel()])[_positions(v.shape)]


@cache
def hermitian_basis(d: int) -> np.ndarray:
    """Return an orthonormal basis of the traceless Hermitian matrices, one to a row."""
    basis = np.zeros((d, d, d, d), dtype=complex)
    for a, b in np.ndindex(d, d):
        if a != b:
            entry = math.sqrt(0.5) * (1 if a < b else 1j)
            basis[a, b, a, b], basis[a, b, b, a] = entry, np.conj(entry)
        elif a:
            basis[a, a] = np.diag([1] * a + [-a] + [0] * (d - a - 1)) / math.sqrt(a * (a + 1))
    return basis.reshape(d * d, d * d)[1:]


def hermitian_tangents(v: np.ndarray) -> np.ndarray:
    """Return the vectors E v, one to a column, for each axis and each E in its ``hermitian_basis``."""
    blocks = np.split(tangent_map(v), np.cumsum([d * d for d in v.shape])[:-1], axis=1)
    return np.hstack([block @ hermitian_basis(d).T for block, d in zip(blocks, v.shape, strict=True)])
