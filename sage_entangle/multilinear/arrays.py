"""Tensors as arrays with one axis for each party: unfolding them, and applying local matrices. Axes count from 0."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import field_of, matrix, matrix_over
from sage_entangle.arithmetic.number_fields import embedding
from sage_entangle.arithmetic.values import is_number_field

Axes: TypeAlias = tuple[int, ...]
Maps: TypeAlias = list[np.ndarray]  # one matrix for each axis
Matrices: TypeAlias = Sequence[Matrix]  # Sage matrices over embedded number fields or complex floats, or NumPy arrays


class Exact(NamedTuple):
    """A tensor over QQ or over a number field with an embedding in the complex numbers."""

    field: Field
    array: np.ndarray  # of elements of the field, with one axis for each party


def objects(entries: Iterable[Scalar], shape: Sequence[int]) -> np.ndarray:
    """An array of Sage elements, which NumPy must not mistake for sequences."""
    return np.fromiter(entries, dtype=object).reshape(shape)


def times(array: np.ndarray, c: Scalar) -> np.ndarray:
    """A multiple of an array of Sage elements. In ``array * c`` NumPy would turn a fraction into a float."""
    return array * objects([c], [1])


def entries_of(m: Matrix) -> np.ndarray:
    return objects(m.list(), m.dimensions())


def extended(v: Exact, field: Field) -> Exact:
    """The tensor over a larger field."""
    return v if v.field is field else Exact(field, objects(map(embedding(v.field, field), v.array.flat), v.array.shape))


def unfolded(array: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """The matrix whose rows are indexed by these axes."""
    return np.moveaxis(array, list(axes), range(len(axes))).reshape(math.prod(array.shape[k] for k in axes), -1)


def flattening(v: Exact, axes: Sequence[int]) -> Matrix:
    """The flattening with these axes for rows, as a Sage matrix."""
    rows = unfolded(v.array, axes)
    return matrix(v.field, *rows.shape, rows.ravel().tolist())


def on_axis(g: np.ndarray, v: np.ndarray, axis: int) -> np.ndarray:
    """The image of ``v`` under one matrix."""
    shape = v.shape
    return (g @ v.reshape(math.prod(shape[:axis]), shape[axis], -1)).reshape(*shape[:axis], len(g), *shape[axis + 1 :])


def image(maps: Sequence[np.ndarray], v: np.ndarray) -> np.ndarray:
    """The image of ``v`` under a matrix on each axis. The entries may also be Sage numbers."""
    for g in maps:
        v = v.reshape(g.shape[1], -1).T @ g.T
    return v.reshape([len(g) for g in maps])


def applied(matrices: Sequence[Matrix | None], v: Exact) -> Exact:
    """The image under one Sage matrix, of any shape, for each axis; ``None`` is the identity. A number field grows."""
    grows = v.field is QQ or is_number_field(v.field)
    field = field_of(v.field, [g for g in matrices if g is not None]) if grows else v.field
    array = extended(v, field).array
    for g in matrices:  # each turn moves the first axis to the end
        if g is not None:
            rows = (matrix_over(g, field) if grows else g) * flattening(Exact(field, array), [0])
            array = objects(rows.list(), (g.nrows(), *array.shape[1:]))
        array = np.moveaxis(array, 0, -1)
    return Exact(field, array)


def applied_to(g: Matrix, v: Exact, axis: int) -> Exact:
    """The image under one Sage matrix."""
    return applied([g if k == axis else None for k in range(v.array.ndim)], v)


def ratio(v: Exact, w: Exact) -> Scalar | None:
    """The nonzero c with c v = w, for nonzero tensors over one field, or None."""
    c = next((y / x for x, y in zip(v.array.flat, w.array.flat, strict=True) if x), None)
    return c if c and all(c * x == y for x, y in zip(v.array.flat, w.array.flat, strict=True)) else None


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
