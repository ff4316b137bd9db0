"""One record for exact and floating-point tensors, so that a method is written once for both."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from sage.all import CDF, QQ

from sage_entangle.aliases import Field, Matrix
from sage_entangle.arithmetic.matrices import matrix, reliable
from sage_entangle.arithmetic.number_fields import compositum, embedding
from sage_entangle.arithmetic.subspaces import exact_rank, kernel
from sage_entangle.arithmetic.values import approximation
from sage_entangle.core.state import State, state_of
from sage_entangle.multilinear.arrays import Axes, Exact, applied_to, entries_of, extended, objects, on_axis, unfolded
from sage_entangle.multilinear.factors import Factor, Factored, factored, factored_numerically
from sage_entangle.multilinear.matrices import right_singular, singular_values
from sage_entangle.multilinear.tangents import tangent_map
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.tensor import Tensor

ROUNDING = 1e-14  # no tolerance below this makes sense in double precision


class Amplitudes(NamedTuple):
    """A tensor over QQ or an embedded number field; or over CDF, from a state of norm 1, with its tolerance."""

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

    def exact(self) -> Exact:
        return Exact(self.field, self.array)

    def state(self) -> State:
        return state_of(Tensor(self.field, self.dims, self.array.ravel()))

    def over(self, field: Field) -> "Amplitudes":
        """The same tensor over a larger embedded field, or over CDF."""
        if field is self.field:
            return self
        if field is CDF:
            return Amplitudes(np.array([complex(approximation(x)) for x in self.array.flat]).reshape(self.dims), CDF)
        return Amplitudes(extended(self.exact(), field).array, field)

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
        return self.holding(
            on_axis(g.numpy(), self.array, axis) if self.field is CDF else applied_to(g, self.exact(), axis).array
        )

    def mixed(self, rows: np.ndarray) -> "Amplitudes":
        """The image under an integer matrix on the first axis; for floats, under one of norm 1 with its row space."""
        return self.mapped(self.matrix(np.linalg.qr(rows.T)[0].T if self.field is CDF else rows), 0)

    def factored(self) -> Factored:
        array, _, tol, *_ = self.normalised()
        return factored(self.exact()) if tol is None else factored_numerically(array, tol)

    def product(self, factors: Sequence[Factor], parties: Sequence[int]) -> "Amplitudes":
        """The product of some of this tensor's factors, with an axis for each of their parties in the given order."""
        parts = [Amplitudes(f.array, f.field or CDF, self.tol) for f in factors]
        field = reduce(common_field, (part.field for part in parts))
        array = reduce(np.multiply.outer, (part.over(field).array for part in parts))
        listed = [j for f in factors for j in f.parties]
        return self.normalised()._replace(array=array.transpose([listed.index(j) for j in parties]), field=field)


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


def embeddings(form: Factored) -> list[Matrix]:
    """For each party, the matrix from the coordinates of the factors to those of the state."""
    return [
        over(b[:, :r], CDF) if isinstance(b, np.ndarray) else b[:, :r] for b, r in zip(form.bases(), form.ranks, strict=True)
    ]


def projections(form: Factored) -> list[Matrix]:
    """Left inverses of the ``embeddings``."""
    pairs = zip(form.bases(), form.ranks, strict=True)
    return [over(b.conj().T[:r], CDF) if isinstance(b, np.ndarray) else (~b)[:r, :] for b, r in pairs]
