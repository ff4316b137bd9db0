"""How a state is stored: its dims, the names of its parties and levels, and its packed amplitudes."""

import copy
import math
import sys
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from sage.all import CDF, QQ, RDF, Rational

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims
from sage_entangle.native.plans import Dims, Part, flatten_part
from sage_entangle.tensors.fields import is_complex, is_finite_field
from sage_entangle.tensors.floats import Rounding, rounding_of

# ------------------------------------------------------------
# The rules that fix the dims of a state.


def format_name(dims: Sequence[Any]) -> str:
    return "x".join(map(str, dims))


def dims_of_shape(shape: Dims, dims: Dims | None) -> Dims:
    """Return the dims of an array of this shape. Given dims may split its axes, but not regroup them."""
    size = math.prod(shape)
    if not size:
        raise InputError("there are no amplitudes")
    flat = len(shape) == 1 or (len(shape) == 2 and 1 in shape)
    if dims is None:
        if not flat:
            return checked_dims(shape)
        if size < 2 or size & (size - 1):
            raise InputError(f"a flat list of length {size} is not a state of qubits; pass dims, with product {size}")
        return checked_dims((2,) * (size.bit_length() - 1))
    if size != math.prod(dims):
        hint = "; for a density matrix pass density_matrix=True" if shape == (math.prod(dims),) * 2 else ""
        raise InputError(f"{size} amplitudes do not fit dims {dims}, which need a length of {math.prod(dims)}{hint}")
    if not set(np.cumprod(shape)) <= {1, *np.cumprod(dims)}:
        raise InputError(f"an array of shape {shape} does not fit dims {dims}")
    return dims


def dims_of_labels(labels: Sequence[Dims], dims: Dims | None) -> Dims:
    """Return the dims that hold these labels: the given ones, or else the least, with at least 2 for each party."""
    lengths = sorted({len(label) for label in labels})
    if len(lengths) > 1:
        raise InputError(f"kets of unequal length: {lengths[0]} and {lengths[-1]} parties")
    if dims is None:
        if not labels:
            raise InputError("the zero state needs dims")
        return checked_dims(max(2, max(column) + 1) for column in zip(*labels, strict=True))
    for label in labels:
        if len(label) != len(dims):
            raise InputError(f"a label of {len(label)} parties does not fit dims {dims}")
        for party, (index, d) in enumerate(zip(label, dims, strict=True), 1):
            if index >= d:
                raise InputError(
                    f"the label |{','.join(map(str, label))}> is beyond dims {dims} at party {party} "
                    "(kets count from 0, brackets from 1)"
                )
    return dims


# ------------------------------------------------------------
# The names that the input gave to the parties of a state and to their levels.


class Naming(NamedTuple):
    """The names of the parties and of their levels, one entry for each party.

    A name or a tuple of levels is empty where the input gave none.
    """

    parties: tuple[str, ...]
    levels: tuple[tuple[str, ...], ...]

    def reordered(self, order: Sequence[int]) -> "Naming":
        """Return the naming whose party k is party ``order[k - 1]``."""
        return Naming(tuple(self.parties[j - 1] for j in order), tuple(self.levels[j - 1] for j in order))

    def lines(self) -> list[tuple[str, str]]:
        """Return pairs of a title and a text that say which party and which level has which name."""
        found = []
        if any(self.parties):
            found.append(("parties", ", ".join(f"{j} = {name}" for j, name in enumerate(self.parties, 1) if name)))
        groups: dict[str, list[str]] = {}
        for j, names in enumerate(self.levels, 1):
            if any(names):
                groups.setdefault(", ".join(f"{k} = {name}" for k, name in enumerate(names) if name), []).append(str(j))
        if [len(group) for group in groups.values()] == [len(self.levels)]:
            found.append(("levels", f"{next(iter(groups))} in each party"))
        elif groups:
            parts = (f"{text} in part{'ies' if group[1:] else 'y'} {', '.join(group)}" for text, group in groups.items())
            found.append(("levels", "; ".join(parts)))
        return found


def empty_naming(count: int) -> Naming:
    return Naming(("",) * count, ((),) * count)


def naming_of_sum(first: Naming | None, second: Naming | None) -> Naming | None:
    """Return the naming of a sum of two states of one format, which must not give one place two names, or one name two
    places.
    """
    if first is None or second is None or first == second:
        return first or second

    def merged(left: tuple[str, ...], right: tuple[str, ...]) -> tuple[str, ...]:
        if not (left and right):
            return left or right
        names = tuple(a or b for a, b in zip(left, right, strict=True))
        given = list(filter(None, names))
        if len(set(given)) < len(given) or any(b and b != name for b, name in zip(right, names, strict=True)):
            one, other = (", ".join(filter(None, side)) for side in (left, right))
            raise InputError(f"one state has the names ({one}) where the other has ({other}); write the sum as one text")
        return names

    return Naming(merged(first.parties, second.parties), tuple(map(merged, first.levels, second.levels)))


# ------------------------------------------------------------
# Amplitudes as machine numbers, wherever those hold them exactly.
#
# Integers in QQ and residues of GF(p) are `int64`; floats of up to 53 bits are `float64` or `complex128`. Anything else is
# an array of Sage elements. The choice depends on the values alone, so equal tensors have equal arrays.

Values = Sequence[Scalar] | np.ndarray  # elements of a field, or machine numbers that stand for them


def object_array(values: Sequence[object] | np.ndarray) -> np.ndarray:
    """Return a flat array of objects; ``np.array`` would take polynomials and trees for sequences."""
    return np.fromiter(values, dtype=object, count=len(values))


@lru_cache(maxsize=256)
def machine_type(field: Field) -> type | None:
    """Return the NumPy type that may hold the elements of a field exactly, or None."""
    if field is QQ or (is_finite_field(field) and field.degree() == 1 and field.order() < 2**63):
        return np.int64
    if is_floating(field) and field.precision() <= 53:
        return np.complex128 if is_complex(field) else np.float64
    return None


def _fits_a_double(x: Scalar) -> bool:
    """Return whether doubles hold a float of MPFR, whose exponent has a wider range."""
    return all(not part or sys.float_info.min <= abs(float(part)) < math.inf for part in (x.real(), x.imag()))


def _as_machine_array(field: Field, dtype: type, elements: Values) -> np.ndarray | None:
    if dtype is not np.int64:
        fits = field is RDF or field is CDF or all(map(_fits_a_double, elements))
        return np.array(list(map(complex if dtype is np.complex128 else float, elements)), dtype) if fits else None
    if field is QQ and not all(map(Rational.is_integral, elements)):
        return None
    try:
        return np.array(list(map(int, elements)), dtype)
    except OverflowError:
        return None


def pack_amplitudes(field: Field, values: Values) -> np.ndarray:
    """Return the values as a flat read-only array, of machine numbers if those hold them.

    It may share memory with ``values``, which the caller gives up.
    """
    dtype = machine_type(field)
    if isinstance(values, np.ndarray) and values.dtype != object:
        array = np.ascontiguousarray(values, dtype).ravel() if dtype else object_array(unpack_amplitudes(field, values))
    else:
        elements = values.ravel() if isinstance(values, np.ndarray) else values
        numbers = _as_machine_array(field, dtype, elements) if dtype else None
        array = object_array(elements) if numbers is None else numbers
    array.setflags(write=False)
    return array


def unpack_amplitudes(field: Field, array: np.ndarray) -> list[Scalar]:
    """Return the entries of a packed array as elements of the field, in a flat list."""
    entries = array.ravel().tolist()
    if array.dtype == object:
        return entries
    if array.dtype.kind == "c":
        return [field(x.real, x.imag) for x in entries]
    return list(map(Rational if field is QQ else field, entries))


# ------------------------------------------------------------
# The record of a state: its field, dims and amplitudes.


class Tensor:
    """An immutable record of a state.

    ``array`` is flat, the last party's index fastest, and packed as ``pack_amplitudes`` does.

    ``naming`` holds the input's names of parties and levels. ``rounding`` is that of the numbers from which a reader
    computed the amplitudes, whose own digits then no longer show it.
    """

    def __init__(
        self, field: Field, dims: Dims, values: Values, naming: Naming | None = None, rounding: Rounding | None = None
    ) -> None:
        self.field = field
        self.dims = dims
        self.array = pack_amplitudes(field, values)
        self.naming = naming
        self.rounding = rounding

    def annotated(self, naming: Naming | None = None, rounding: Rounding | None = None) -> "Tensor":
        """Return this tensor with the given naming or rounding in place of its own."""
        if naming is None and rounding is None:
            return self
        other = copy.copy(self)
        other.naming, other.rounding = naming or self.naming, rounding or self.rounding
        return other

    def as_noisy_as(self, *sources: "Tensor") -> "Tensor":
        """Return this tensor with the rounding of that source which has the largest tolerance, if any source came with
        one.
        """
        noisy = [v.rounding for v in sources if v.rounding and v.rounding.tol]
        return self.annotated(rounding=max(noisy, key=lambda x: x.tol, default=None))

    @property
    def is_packed(self) -> bool:
        """Whether the array holds machine numbers."""
        return self.array.dtype != object

    @cached_property
    def amplitudes(self) -> tuple[Scalar, ...]:
        """The amplitudes as elements of the field.

        They cost a microsecond each, so work on ``array`` where that is possible.
        """
        return tuple(unpack_amplitudes(self.field, self.array))

    @cached_property
    def digits(self) -> Rounding:
        """The rounding that floating-point amplitudes show by themselves."""
        return rounding_of(self.array, self.field.precision())

    def shaped(self) -> np.ndarray:
        return self.array.reshape(self.dims)

    def support(self) -> np.ndarray:
        """Return the positions of the nonzero amplitudes."""
        return np.flatnonzero(self.array)

    def terms(self) -> dict[Dims, Scalar]:
        support = self.support()
        labels = zip(*(axis.tolist() for axis in np.unravel_index(support, self.dims)), strict=True)
        return dict(zip(labels, unpack_amplitudes(self.field, self.array[support]), strict=True))


def tensor_from_terms(field: Field, terms: Mapping[Dims, Scalar], dims: Dims | None) -> Tensor:
    dims = dims_of_labels(list(terms), dims)
    values = pack_amplitudes(field, [field.zero(), *terms.values()])
    array = np.repeat(values[:1], math.prod(dims))
    if terms:
        array[np.ravel_multi_index(tuple(zip(*terms, strict=True)), dims)] = values[1:]
    return Tensor(field, dims, array)


def tensor_flattening(v: Tensor, J: Part) -> Matrix:
    """Return the flattening of a tensor as a Sage matrix, whose rows are indexed by the parties in ``J``."""
    entries = flatten_part(v.shaped(), J)
    return matrix(v.field, *entries.shape, unpack_amplitudes(v.field, entries))
