"""The tensor that methods work on, exact or floating-point, so that a method is written once for both."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sage.all import CDF, QQ, ComplexField

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import exact_rank, field_with_matrices, kernel, matrix, matrix_over, reliable_matrix
from sage_entangle.arithmetic.number_fields import compositum, embedding
from sage_entangle.arithmetic.values import approximation, is_number_field
from sage_entangle.multilinear.arrays import (
    Axes,
    apply_on_axis,
    array_of_matrix,
    element_array,
    matrix_singular_values,
    right_singular,
    tangent_map,
    unfold,
)
from sage_entangle.statespace.state import State, state_of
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
        """Return the same tensor over a larger embedded field, or over CDF."""
        if field is self.field:
            return self
        if field is CDF:
            return Amplitudes(np.array([complex(approximation(x)) for x in self.array.flat]).reshape(self.dims), CDF)
        return Amplitudes(extend_scalars(self, field).array, field)

    def like(self, integers: np.ndarray) -> "Amplitudes":
        """Return an integer tensor over this tensor's field; for floats it is not scaled."""
        if self.field is CDF:
            return self.holding(integers.astype(complex))
        return self.holding(element_array(map(self.field, integers.ravel().tolist()), integers.shape))

    def zeros(self, *shape: int) -> np.ndarray:
        return (
            np.zeros(shape, complex) if self.field is CDF else element_array([self.field.zero()] * math.prod(shape), shape)
        )

    def padded(self, dims: Axes) -> "Amplitudes":
        array = self.zeros(*dims)
        array[tuple(map(slice, self.dims))] = self.array
        return self.holding(array)

    def normalised(self) -> "Amplitudes":
        """Return a floating-point tensor scaled to norm 1, along with its tolerance; an exact one as it is."""
        if self.tol is None:
            return self
        norm = float(np.linalg.norm(self.array))
        return self._replace(array=self.array / norm, tol=self.tol / norm)

    def rounded(self) -> np.ndarray:
        """Return a multiple of the tensor as a complex array of norm 1."""
        return unit_array(self.array.ravel()).astype(complex).reshape(self.dims)

    def support(self) -> np.ndarray:
        """Return where the amplitudes are nonzero.

        Floats so small that together they are within the tolerance count as zero.
        """
        return (
            abs(self.array) > (self.tol or 0) / math.sqrt(self.array.size) if self.field is CDF else self.array.astype(bool)
        )

    def is_zero(self) -> bool:
        return bool(np.linalg.norm(self.array) <= (self.tol or 0)) if self.field is CDF else not self.support().any()

    def matrix(self, rows: np.ndarray) -> Matrix:
        return to_sage_matrix(rows, self.field)

    def rank(self, rows: np.ndarray, gain: float = 1) -> int:
        """Return the rank of a matrix made from the tensor, whose error is at most ``gain`` times the tensor's."""
        if self.tol is None:
            return exact_rank(self.matrix(rows))
        return int((matrix_singular_values(rows) > self.tol * gain).sum())

    def least_rank(self, rows: np.ndarray, gain: float = 1) -> int:
        """Return the rank at the largest plausible error, which a lower bound may use."""
        return self.rank(rows, gain * self.clearance)

    def kernel(self, rows: np.ndarray, gain: float = 1) -> np.ndarray:
        """Return a basis, one to a row, of the kernel of a matrix made from the tensor; orthonormal for floats."""
        if self.tol is None:
            return array_of_matrix(kernel(self.matrix(rows)))
        return right_singular(rows)[1].T[self.rank(rows, gain) :]

    def cut_rank(self, axes: Axes) -> int:
        return self.rank(unfold(self.array, axes))

    def tangents(self) -> tuple[np.ndarray, float]:
        """Return the matrix of X -> X v on tuples of local matrices, and by how much it magnifies an error in the tensor."""
        return tangent_map(self.array), math.sqrt(len(self.dims))

    def orbit_dimension(self) -> int:
        return self.rank(*self.tangents())

    def grouped(self, groups: Sequence[Axes]) -> "Amplitudes":
        """Return the tensor with one axis for each group of axes."""
        shape = [math.prod(self.dims[k] for k in group) for group in groups]
        return self.holding(self.array.transpose([k for group in groups for k in group]).reshape(shape))

    def mapped(self, g: Matrix, axis: int) -> "Amplitudes":
        """Return the image under one matrix over the tensor's own field."""
        return self.holding(
            apply_on_axis(g.numpy(), self.array, axis) if self.field is CDF else apply_matrix_on_axis(g, self, axis).array
        )

    def mixed(self, rows: np.ndarray) -> "Amplitudes":
        """Return the image under an integer matrix on the first axis; for floats, under one of norm 1 with its row space."""
        return self.mapped(self.matrix(np.linalg.qr(rows.T)[0].T if self.field is CDF else rows), 0)


def compositum_or_cdf(first: Field, second: Field) -> Field:
    return CDF if CDF in (first, second) else compositum(first, second)


def to_sage_matrix(g: Matrix | np.ndarray, field: Field) -> Matrix:
    """Return a Sage or NumPy matrix as a Sage matrix over a larger embedded field, or over CDF."""
    if isinstance(g, np.ndarray):
        return matrix(np.ascontiguousarray(g, complex)) if field is CDF else matrix(field, *g.shape, g.ravel().tolist())
    if field is CDF and g.base_ring() is QQ and g.height() < 2**53:
        return to_sage_matrix(np.fromiter(map(float, g.list()), float).reshape(g.dimensions()), CDF)
    if g.base_ring() is field:
        return reliable_matrix(g.dense_matrix())
    small = g.base_ring().fraction_field() if g.base_ring().is_exact() else g.base_ring()
    convert = approximation if field is CDF else embedding(small, field)
    return matrix(field, g.nrows(), g.ncols(), [convert(small(x)) for x in g.list()], sparse=False)


def extend_scalars(v: Amplitudes, field: Field) -> Amplitudes:
    """Return the tensor over a larger field."""
    return (
        v
        if v.field is field
        else Amplitudes(element_array(map(embedding(v.field, field), v.array.flat), v.array.shape), field)
    )


def exact_flattening(v: Amplitudes, axes: Sequence[int]) -> Matrix:
    """Return the flattening with these axes for rows, as a Sage matrix."""
    rows = unfold(v.array, axes)
    return matrix(v.field, *rows.shape, rows.ravel().tolist())


def apply_matrices(matrices: Sequence[Matrix | None], v: Amplitudes) -> Amplitudes:
    """Return the image under one Sage matrix, of any shape, for each axis; ``None`` is the identity.

    A number field grows as needed.
    """
    grows = v.field is QQ or is_number_field(v.field)
    field = field_with_matrices(v.field, [g for g in matrices if g is not None]) if grows else v.field
    array = extend_scalars(v, field).array
    for g in matrices:  # each turn moves the first axis to the end
        if g is not None:
            rows = (matrix_over(g, field) if grows else g) * exact_flattening(Amplitudes(array, field), [0])
            array = element_array(rows.list(), (g.nrows(), *array.shape[1:]))
        array = np.moveaxis(array, 0, -1)
    return Amplitudes(array, field)


def apply_matrix_on_axis(g: Matrix, v: Amplitudes, axis: int) -> Amplitudes:
    """Return the image of an exact tensor under one Sage matrix on one axis."""
    return apply_matrices([g if k == axis else None for k in range(v.array.ndim)], v)


def proportionality_factor(v: Amplitudes, w: Amplitudes) -> Scalar | None:
    """Return the nonzero c with c v = w, for nonzero tensors over one field, or None."""
    c = next((y / x for x, y in zip(v.array.flat, w.array.flat, strict=True) if x), None)
    return c if c and all(c * x == y for x, y in zip(v.array.flat, w.array.flat, strict=True)) else None


def tangent_matrix(v: Amplitudes) -> Matrix:
    """Return the tangent map of an exact tensor, as a Sage matrix."""
    return exact_flattening(Amplitudes(tangent_map(v.array), v.field), [0])


# ------------------------------------------------------------
# Exact tensors in floating point, to any precision.


def _complex_amplitudes(v: Amplitudes, bits: int) -> list[Scalar]:
    numbers, entries = ComplexField(bits), v.array.ravel().tolist()
    if v.field is QQ:
        return list(map(numbers, entries))
    values = {x: approximation(x, numbers) for x in set(entries)}
    return [values[x] for x in entries]


def _scale_of_values(values: list[Scalar]) -> Scalar:
    # The offset keeps exact powers of the square root of 2 clear of a tie, which each precision might break in its own way.
    return QQ(2) ** -math.floor(float(max(map(abs, values)).log2()) + 0.3)


def power_of_two_scale(v: Amplitudes) -> Scalar:
    """Return the power of 2 that brings the largest amplitude of a nonzero tensor near 1."""
    return _scale_of_values(_complex_amplitudes(v, 64))


def approximate_to_bits(v: Amplitudes, bits: int) -> np.ndarray:
    """Return ``power_of_two_scale(v)`` times the tensor, as an array of Sage's complex numbers with this many bits."""
    values = _complex_amplitudes(v, bits)
    factor = ComplexField(bits)(_scale_of_values(values))
    return element_array((factor * x for x in values), v.array.shape)


def approximate_in_doubles(v: Amplitudes) -> np.ndarray:
    """Return ``power_of_two_scale(v)`` times the tensor, as a complex NumPy array."""
    return approximate_to_bits(v, 64).astype(complex)


def approximate_matrix(g: Matrix) -> np.ndarray:
    """Return a multiple of a nonzero exact matrix as a complex NumPy array."""
    return approximate_in_doubles(Amplitudes(element_array(g.list(), g.dimensions()), g.base_ring()))


# ------------------------------------------------------------
# Which tensors are small enough for which work.


def _local_matrix_entries(dims: tuple[int, ...]) -> int:
    return sum(d * d for d in dims)


def is_searchable(dims: tuple[int, ...]) -> bool:
    """Return whether the derivative of the action, and a few matrices like it, fit in memory."""
    return max(math.prod(dims), _local_matrix_entries(dims)) * _local_matrix_entries(dims) <= 2**25


def is_small_format(dims: tuple[int, ...]) -> bool:
    """Return whether each step of linear algebra takes a fraction of a second."""
    return math.prod(dims) <= 1024 and _local_matrix_entries(dims) <= 80


def amplitude_bits(v: Amplitudes) -> int:
    """Return the number of bits of the largest numerator or denominator in the amplitudes."""
    return max(c.height().nbits() for x in set(v.array.flat) for c in x.list())


def is_small_tensor(v: Amplitudes) -> bool:
    """Return whether the format is small and an exact tensor also has short amplitudes in a field of degree at most 2."""
    return is_small_format(v.dims) and (v.tol is not None or (v.field.degree() <= 2 and amplitude_bits(v) < 256))
