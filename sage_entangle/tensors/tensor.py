"""The record of a state: its field, dims and amplitudes."""

import copy
import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.native.plans import Dims, Part, flattened
from sage_entangle.tensors.formats import dims_of_labels
from sage_entangle.tensors.naming import Naming
from sage_entangle.tensors.packing import Values, packed, unpacked
from sage_entangle.tensors.rounding import Rounding, rounding_of


class Tensor:
    """An immutable record. ``array`` is flat, the last party's index fastest, and packed as ``packing`` describes.

    ``naming`` holds the input's names of parties and levels. ``rounding`` is that of the numbers from which a reader
    computed the amplitudes, whose own digits then no longer show it.
    """

    def __init__(
        self, field: Field, dims: Dims, values: Values, naming: Naming | None = None, rounding: Rounding | None = None
    ) -> None:
        self.field = field
        self.dims = dims
        self.array = packed(field, values)
        self.naming = naming
        self.rounding = rounding

    def annotated(self, naming: Naming | None = None, rounding: Rounding | None = None) -> "Tensor":
        """The same amplitudes, with whichever of these is given."""
        if naming is None and rounding is None:
            return self
        other = copy.copy(self)
        other.naming, other.rounding = naming or self.naming, rounding or self.rounding
        return other

    def as_noisy_as(self, *sources: "Tensor") -> "Tensor":
        """The same amplitudes, computed from others. A tolerance that came with those stays with them."""
        noisy = [v.rounding for v in sources if v.rounding and v.rounding.tol]
        return self.annotated(rounding=max(noisy, key=lambda x: x.tol, default=None))

    @property
    def is_packed(self) -> bool:
        """Whether the array holds machine numbers."""
        return self.array.dtype != object

    @cached_property
    def amplitudes(self) -> tuple[Scalar, ...]:
        """Elements of the field. They cost a microsecond each, so work on ``array`` where that is possible."""
        return tuple(unpacked(self.field, self.array))

    @cached_property
    def digits(self) -> Rounding:
        """The rounding that floating-point amplitudes show by themselves."""
        return rounding_of(self.array, self.field.precision())

    def shaped(self) -> np.ndarray:
        return self.array.reshape(self.dims)

    def support(self) -> np.ndarray:
        """The positions of the nonzero amplitudes."""
        return np.flatnonzero(self.array)

    def terms(self) -> dict[Dims, Scalar]:
        support = self.support()
        labels = zip(*(axis.tolist() for axis in np.unravel_index(support, self.dims)), strict=True)
        return dict(zip(labels, unpacked(self.field, self.array[support]), strict=True))


def from_terms(field: Field, terms: Mapping[Dims, Scalar], dims: Dims | None) -> Tensor:
    dims = dims_of_labels(list(terms), dims)
    values = packed(field, [field.zero(), *terms.values()])
    array = np.repeat(values[:1], math.prod(dims))
    if terms:
        array[np.ravel_multi_index(tuple(zip(*terms, strict=True)), dims)] = values[1:]
    return Tensor(field, dims, array)


def flattening(v: Tensor, J: Part) -> Matrix:
    entries = flattened(v.shaped(), J)
    return matrix(v.field, *entries.shape, unpacked(v.field, entries))
