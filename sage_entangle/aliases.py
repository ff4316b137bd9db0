"""Names for what the package passes around. Sage has no type stubs, so its classes serve the reader more than mypy."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, SupportsFloat, TypeAlias

from sage.all import Graphics
from sage.structure.element import Element, Matrix, Vector
from sage.structure.parent import Parent

__all__ = ["Graphics", "Matrix", "Vector"]

Ring: TypeAlias = Parent
Field: TypeAlias = Parent  # one that ``fields.checked_field`` lets through
Subspace: TypeAlias = Parent
Scalar: TypeAlias = Element  # of a field
Algebraic: TypeAlias = Element  # of QQbar
Rational: TypeAlias = Element
Polynomial: TypeAlias = Element
Ideal: TypeAlias = Element
Poset: TypeAlias = Parent
Truth: TypeAlias = Any  # True, False or Sage's Unknown

# What users pass, before it is checked.
StateLike: TypeAlias = Any  # a State, or whatever State takes
ArrayLike: TypeAlias = Any  # nested sequences, or an array of NumPy or Sage
Number: TypeAlias = Any  # a number or an expression of Python, NumPy, Sage or SymPy, or its text
Label: TypeAlias = str | int | Sequence[int]  # of a basis vector: a ket's digits, a flat position, or indices
DimsLike: TypeAlias = Iterable[int]
FamiliesLike: TypeAlias = str | Iterable[Iterable[Iterable[int]]] | None
FilePath: TypeAlias = str | os.PathLike[str]
Tolerance: TypeAlias = SupportsFloat | None
