"""The derivative of the action of local matrices."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from sage_entangle.core.symmetries import tangent_positions
from sage_entangle.multilinear.arrays import Maps, on_axis


def all_but_one(maps: Sequence[np.ndarray], v: np.ndarray, axes: range) -> Maps:
    """For each of the axes, the image of ``v`` under the matrices of the other ones."""
    if len(axes) == 1:
        return [v]
    first, second = axes[: len(axes) // 2], axes[len(axes) // 2 :]
    found = []
    for kept, applied in ((first, second), (second, first)):
        part = v
        for axis in applied:
            part = on_axis(maps[axis], part, axis)
        found += all_but_one(maps, part, kept)
    return found


def jacobian(maps: Sequence[np.ndarray], v: np.ndarray) -> np.ndarray:
    """The derivative of ``image(maps, v)``: a row for each amplitude, a column for each entry of ``joined(maps)``."""
    shape = [len(g) for g in maps]
    columns = np.zeros((sum(g.size for g in maps), math.prod(shape)), dtype=np.result_type(v, *maps))
    start = 0
    for axis, (g, part) in enumerate(zip(maps, all_but_one(maps, v, range(v.ndim)), strict=True)):
        before = math.prod(shape[:axis])
        block = columns[start : start + g.size].reshape(*g.shape, before, len(g), -1)
        rows = np.arange(len(g))
        block[rows, :, :, rows, :] = part.reshape(before, g.shape[1], -1).transpose(1, 0, 2)
        start += g.size
    return columns.T


_positions = lru_cache(maxsize=16)(tangent_positions)


def tangent_map(v: np.ndarray) -> np.ndarray:
    """The matrix of X -> X v, on tuples of local matrices whose entries are listed row by row."""
    if v.dtype != object:
        return jacobian([np.eye(d) for d in v.shape], v)
    return np.concatenate([v.ravel()[:1] * 0, v.ravel()])[_positions(v.shape)]


@cache
def hermitian_basis(d: int) -> np.ndarray:
    """An orthonormal basis of the traceless Hermitian matrices, one to a row."""
    basis = np.zeros((d, d, d, d), dtype=complex)
    for a, b in np.ndindex(d, d):
        if a != b:
            entry = math.sqrt(0.5) * (1 if a < b else 1j)
            basis[a, b, a, b], basis[a, b, b, a] = entry, np.conj(entry)
        elif a:
            basis[a, a] = np.diag([1] * a + [-a] + [0] * (d - a - 1)) / math.sqrt(a * (a + 1))
    return basis.reshape(d * d, d * d)[1:]


def hermitian_tangents(v: np.ndarray) -> np.ndarray:
    """The vectors E v, one to a column, for each axis and each E in its ``hermitian_basis``."""
    blocks = np.split(tangent_map(v), np.cumsum([d * d for d in v.shape])[:-1], axis=1)
    return np.hstack([block @ hermitian_basis(d).T for block, d in zip(blocks, v.shape, strict=True)])
