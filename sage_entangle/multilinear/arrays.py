"""Tensors as arrays with one axis for each party: unfolding them, and applying local matrices. Axes count from 0."""

import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from sage_entangle.aliases import Matrix, Scalar

Axes: TypeAlias = tuple[int, ...]
Maps: TypeAlias = list[np.ndarray]  # one matrix for each axis
Matrices: TypeAlias = Sequence[Matrix]  # Sage matrices over embedded number fields or complex floats, or NumPy arrays


def objects(entries: Iterable[Scalar], shape: Sequence[int]) -> np.ndarray:
    """An array of Sage elements, which NumPy must not mistake for sequences."""
    return np.fromiter(entries, dtype=object).reshape(shape)


def times(array: np.ndarray, c: Scalar) -> np.ndarray:
    """A multiple of an array of Sage elements. In ``array * c`` NumPy would turn a fraction into a float."""
    return array * objects([c], [1])


def entries_of(m: Matrix) -> np.ndarray:
    return objects(m.list(), m.dimensions())


def unfolded(array: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """The matrix whose rows are indexed by these axes."""
    return np.moveaxis(array, list(axes), range(len(axes))).reshape(math.prod(array.shape[k] for k in axes), -1)


def on_axis(g: np.ndarray, v: np.ndarray, axis: int) -> np.ndarray:
    """The image of ``v`` under one matrix."""
    shape = v.shape
    return (g @ v.reshape(math.prod(shape[:axis]), shape[axis], -1)).reshape(*shape[:axis], len(g), *shape[axis + 1 :])


def image(maps: Sequence[np.ndarray], v: np.ndarray) -> np.ndarray:
    """The image of ``v`` under a matrix on each axis. The entries may also be Sage numbers."""
    for g in maps:
        v = v.reshape(g.shape[1], -1).T @ g.T
    return v.reshape([len(g) for g in maps])


def unit(v: np.ndarray) -> np.ndarray:
    """The multiple of norm 1 of a floating-point array, without overflow."""
    v = v / abs(v).max()
    return v / np.linalg.norm(v)


def marginal(v: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    rows = unfolded(v, axes)
    return rows @ rows.conj().T


def identities(dims: Sequence[int]) -> Maps:
    return [np.eye(d, dtype=complex) for d in dims]


def joined(maps: Sequence[np.ndarray]) -> np.ndarray:
    """All entries in one vector, row by row."""
    return np.concatenate([g.ravel() for g in maps])


def parted(entries: np.ndarray, shapes: Sequence[tuple[int, ...]]) -> Maps:
    """The inverse of ``joined``."""
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    return [entries[end - math.prod(shape) : end].reshape(shape) for end, shape in zip(ends, shapes, strict=True)]
