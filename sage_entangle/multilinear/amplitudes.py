"""The tensor that methods work on, exact or floating-point, so that a method is written once for both."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sage.all import CDF, QQ

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import field_of, matrix, matrix_over, reliable
from sage_entangle.arithmetic.number_fields import compositum, embedding
from sage_entangle.arithmetic.subspaces import exact_rank, kernel
from sage_entangle.arithmetic.values import approximation, is_number_field
from sage_entangle.core.state import State, state_of
from sage_entangle.multilinear.arrays import Axes, entries_of, objects, on_axis, unfolded
from sage_entangle.multilinear.matrices import right_singular, singular_values
from sage_entangle.multilinear.tangents import tangent_map
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.tensor import Tensor

ROUNDING = 1e-14  # no tolerance below this makes sense in double precision


class Amplitudes(NamedTuple):
    """A tensor over QQ or an embedded number field; or over CDF, from a state of norm 1, with its tolerance.

    A few methods also keep a tensor of high precision in it, over a ``ComplexField`` and without a tolerance.
    """

    array: np.ndarray  # of elements of the field, or complex
    field: Field
    tol: float | None = None  # the error of this array
    growth: float = 1  # by how much a change of bases has magnified the error of the data
    clearance: float = 3  # an error this many times ``tol`` is still plausible

    @property
    def dims(self) -> Axes:
        return self.array.shape

    def holding(self, array: np.ndarray) -> "Amplitudes":
        return self._replace(array=array)

    def state(self) -> State:
        return state_of(Tensor(self.field, self.dims, self.array.ravel()))

    def over(self, field: Field) -> "Amplitudes":
        """The same tensor over a larger embedded field, or over CDF."""
        if field is self.field:
            return self
        if field is CDF:
            return Amplitudes(np.array([complex(approximation(x)) for x in self.array.flat]).reshape(self.dims), CDF)
        return Amplitudes(extended(self, field).array, field)

    def like(self, integers: np.ndarray) -> "Amplitudes":
        """An integer tensor of this kind; for floats it is not scaled."""
        if self.field is CDF:
            return self.holding(integers.astype(complex))
        return self.holding(objects(map(self.field, integers.ravel().tolist()), integers.shape))

    def zeros(self, *shape: int) -> np.ndarray:
        return np.zeros(shape, complex) if self.field is CDF else objects([self.field.zero()] * math.prod(shape), shape)

    def padded(self, dims: Axes) -> "Amplitudes":
        array = self.zeros(*dims)
        array[tuple(map(slice, self.dims))] = self.array
        return self.holding(array)

    def normalised(self) -> "Amplitudes":
        """Floats scaled to norm 1, with their tolerance."""
        if self.tol is None:
            return self
        norm = float(np.linalg.norm(self.array))
        return self._replace(array=self.array / norm, tol=self.tol / norm)

    def rounded(self) -> np.ndarray:
        """A complex multiple of norm 1."""
        return unit_array(self.array.ravel()).astype(complex).reshape(self.dims)

    def support(self) -> np.ndarray:
        """Where the amplitudes are not zero; of floats, those are left out that together are within the tolerance."""
        return (
            abs(self.array) > (self.tol or 0) / math.sqrt(self.array.size) if self.field is CDF else self.array.astype(bool)
        )

    def is_zero(self) -> bool:
        return bool(np.linalg.norm(self.array) <= (self.tol or 0)) if self.field is CDF else not self.support().any()

    def matrix(self, rows: np.ndarray) -> Matrix:
        return over(rows, self.field)

    def rank(self, rows: np.ndarray, gain: float = 1) -> int:
        """The rank of a matrix made from the tensor, whose error is at most ``gain`` times the tensor's."""
        if self.tol is None:
            return exact_rank(self.matrix(rows))
        return int((singular_values(rows) > self.tol * gain).sum())

    def least_rank(self, rows: np.ndarray, gain: float = 1) -> int:
        """The rank at the largest plausible error, which a lower bound may use."""
        return self.rank(rows, gain * self.clearance)

    def kernel(self, rows: np.ndarray, gain: float = 1) -> np.ndarray:
        """A basis, one to a row, of the vectors that such a matrix kills; orthonormal for floats."""
        if self.tol is None:
            return entries_of(kernel(self.matrix(rows)))
        return right_singular(rows)[1].T[self.rank(rows, gain) :]

    def cut_rank(self, axes: Axes) -> int:
        return self.rank(unfolded(self.array, axes))

    def tangents(self) -> tuple[np.ndarray, float]:
        """The matrix of X -> X v on tuples of local matrices, and its gain."""
        return tangent_map(self.array), math.sqrt(len(self.dims))

    def orbit_dimension(self) -> int:
        return self.rank(*self.tangents())

    def grouped(self, groups: Sequence[Axes]) -> "Amplitudes":
        """The tensor with one axis for each group of axes."""
        shape = [math.prod(self.dims[k] for k in group) for group in groups]
        return self.holding(self.array.transpose([k for group in groups for k in group]).reshape(shape))

    def mapped(self, g: Matrix, axis: int) -> "Amplitudes":
        """The image under one matrix over the tensor's own field."""
        return self.holding(on_axis(g.numpy(), self.array, axis) if self.field is CDF else applied_to(g, self, axis).array)

    def mixed(self, rows: np.ndarray) -> "Amplitudes":
        """The image under an integer matrix on the first axis; for floats, under one of norm 1 with its row space."""
        return self.mapped(self.matrix(np.linalg.qr(rows.T)[0].T if self.field is CDF else rows), 0)


def common_field(first: Field, second: Field) -> Field:
    return CDF if CDF in (first, second) else compositum(first, second)


def over(g: Matrix | np.ndarray, field: Field) -> Matrix:
    """A Sage matrix over a larger embedded field, or over CDF."""
    if isinstance(g, np.ndarray):
        return matrix(np.ascontiguousarray(g, complex)) if field is CDF else matrix(field, *g.shape, g.ravel().tolist())
    if field is CDF and g.base_ring() is QQ and g.height() < 2**53:
        return over(np.fromiter(map(float, g.list()), float).reshape(g.dimensions()), CDF)
    if g.base_ring() is field:
        return reliable(g.dense_matrix())
    small = g.base_ring().fraction_field() if g.base_ring().is_exact() else g.base_ring()
    convert = approximation if field is CDF else embedding(small, field)
    return matrix(field, g.nrows(), g.ncols(), [convert(small(x)) for x in g.list()], sparse=False)


def extended(v: Amplitudes, field: Field) -> Amplitudes:
    """The tensor over a larger field."""
    return v if v.field is field else Amplitudes(objects(map(embedding(v.field, field), v.array.flat), v.array.shape), field)


def flattening(v: Amplitudes, axes: Sequence[int]) -> Matrix:
    """The flattening with these axes for rows, as a Sage matrix."""
    rows = unfolded(v.array, axes)
    return matrix(v.field, *rows.shape, rows.ravel().tolist())


def applied(matrices: Sequence[Matrix | None], v: Amplitudes) -> Amplitudes:
    """The image under one Sage matrix, of any shape, for each axis; ``None`` is the identity. A number field grows."""
    grows = v.field is QQ or is_number_field(v.field)
    field = field_of(v.field, [g for g in matrices if g is not None]) if grows else v.field
    array = extended(v, field).array
    for g in matrices:  # each turn moves the first axis to the end
        if g is not None:
            rows = (matrix_over(g, field) if grows else g) * flattening(Amplitudes(array, field), [0])
            array = objects(rows.list(), (g.nrows(), *array.shape[1:]))
        array = np.moveaxis(array, 0, -1)
    return Amplitudes(array, field)


def applied_to(g: Matrix, v: Amplitudes, axis: int) -> Amplitudes:
    """The image under one Sage matrix."""
    return applied([g if k == axis else None for k in range(v.array.ndim)], v)


def ratio(v: Amplitudes, w: Amplitudes) -> Scalar | None:
    """The nonzero c with c v = w, for nonzero tensors over one field, or None."""
    c = next((y / x for x, y in zip(v.array.flat, w.array.flat, strict=True) if x), None)
    return c if c and all(c * x == y for x, y in zip(v.array.flat, w.array.flat, strict=True)) else None


def tangent_matrix(v: Amplitudes) -> Matrix:
    """The tangent map of an exact tensor, as a Sage matrix."""
    return flattening(Amplitudes(tangent_map(v.array), v.field), [0])
