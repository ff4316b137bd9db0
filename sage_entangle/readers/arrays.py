"""Reads lists, dicts, NumPy arrays, and Sage vectors and matrices."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np
from sage.all import CDF, QQ, RDF, Integer
from sage.structure.element import Matrix, Vector

from sage_entangle.aliases import ArrayLike, Field, Label, Number, Scalar
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_PARTIES, check_parties, check_size, excerpt, integer
from sage_entangle.native.plans import Dims
from sage_entangle.readers import ambiguity
from sage_entangle.readers._grammar import numeric_label
from sage_entangle.readers._pitfalls import warn_of_lookalikes
from sage_entangle.readers._symbolic import float_bits, node_of
from sage_entangle.readers._tree import Node
from sage_entangle.readers.dialects.signs import normalised
from sage_entangle.readers.matrices import read_pairs, warn_of_other_readings
from sage_entangle.readers.scalars import in_field, in_one_field
from sage_entangle.tensors.fields import floating_field, parameters
from sage_entangle.tensors.floats import check_all_finite
from sage_entangle.tensors.formats import dims_of_labels, dims_of_shape
from sage_entangle.tensors.tensor import Tensor, from_terms

_INTEGER_TYPES = {int, bool, Integer}
_MACHINE_TYPES = _INTEGER_TYPES | {float, complex, np.float64, np.complex128}


def is_nested(data: ArrayLike) -> bool:
    if isinstance(data, np.ndarray):
        return data.ndim > 0
    return isinstance(data, list | tuple | range | Vector | Matrix) and not isinstance(data, Node)


def shape_of(data: ArrayLike) -> Dims:
    """The shape that nested sequences have if they are not ragged. No entry is converted."""
    if isinstance(data, np.ndarray):
        check_size(data.size)
        return data.shape
    shape: list[int] = []
    first = data
    while is_nested(first):
        shape.append(first.nrows() if isinstance(first, Matrix) else len(first))
        if len(shape) > MAX_PARTIES:
            raise LimitError(f"lists nested more than {MAX_PARTIES} deep are past the limit on parties")
        check_size(math.prod(shape))
        first = first[0] if shape[-1] else None
    return tuple(shape)


def flattened(data: ArrayLike) -> tuple[Dims, list[Number]]:
    """The shape and the entries of nested sequences."""
    shape, level = shape_of(data), [data]
    for depth, length in enumerate(shape, 1):
        rows = [list(row) if is_nested(row) else None for row in level]
        if any(row is None or len(row) != length for row in rows):
            raise InputError(f"ragged lists: at depth {depth} they do not all have length {length}")
        level = rows[0] or [] if len(rows) == 1 else [entry for row in rows for entry in row or ()]
    if set(map(type, level)) <= _MACHINE_TYPES:
        return shape, level
    if any(map(is_nested, level)):
        raise InputError("ragged lists: numbers and lists stand side by side")
    return shape, [x[()] if isinstance(x, np.ndarray) else x for x in level]


def _machine_numbers(entries: list[Number]) -> np.ndarray | None:
    """Plain numbers as an array, if it holds them as their field would."""
    types = set(map(type, entries))
    if not types <= _MACHINE_TYPES:
        return None
    try:
        array = np.array(entries, dtype=np.int64 if types <= _INTEGER_TYPES else complex)
    except OverflowError:
        return None
    if array.dtype.kind == "i":
        return array
    if not 1e-290 < abs(array).max() < 1e290:
        return None
    return array if array.imag.any() else array.real


def _floats(array: np.ndarray) -> Tensor:
    check_all_finite(array)
    imaginary = array.dtype.kind == "c"
    if array.dtype.itemsize > (16 if imaginary else 8) and array.any() and not 1e-290 < abs(array).max() < 1e290:
        raise InputError("the amplitudes are outside the range of double precision; rescale them")
    field = floating_field(float_bits(array.dtype), imaginary)
    return Tensor(field, array.shape, array.astype(complex if imaginary else float, order="C"))


def _in_one_field(entries: list[Number], field: Field | None) -> tuple[Field, list[Scalar]]:
    """Amplitudes that are text can have the pitfalls of text."""
    found, values = in_one_field(entries, field)
    if field is None and parameters(found):
        warn_of_lookalikes(Node("add", None, tuple(node_of(x) for x in entries if isinstance(x, str | Node))), ())
    return found, values


def read_entries(data: ArrayLike, field: Field | None) -> Tensor:
    """An array or nested sequences, with their own shape for dims."""
    if isinstance(data, np.ndarray):
        if np.ma.is_masked(data):
            raise InputError("the array has masked entries; fill them first")
        shape, array = shape_of(data), np.asarray(data)
        if array.dtype.kind in "fc":
            return in_field(_floats(array), field)
        if array.dtype.kind in "biu" and (array.dtype.kind != "u" or int(array.max(initial=0)) < 2**63):
            return in_field(Tensor(QQ, shape, array.astype(np.int64, order="C")), field)
        if array.dtype.kind not in "uOU":
            raise TypeError(f"an array of dtype {array.dtype} holds no amplitudes")
        entries = array.ravel().tolist()
    else:
        shape, entries = flattened(data)
    numbers = _machine_numbers(entries)
    if numbers is not None and (numbers.dtype.kind == "i" or field in (None, RDF, CDF)):
        return in_field(Tensor({"i": QQ, "f": RDF, "c": CDF}[numbers.dtype.kind], shape, numbers), field)
    field, values = _in_one_field(entries, field)
    return Tensor(field, shape, values)


def are_pairs(shape: Dims, dims: Dims | None) -> bool:
    return dims is not None and shape == (math.prod(dims), 2) and shape[0] > 2


def in_format(v: Tensor, dims: Dims | None) -> Tensor:
    """The state in an array that has its own shape for dims."""
    if dims and are_pairs(v.dims, dims):
        return read_pairs(v, dims)
    return _regrouped(v, dims_of_shape(v.dims, dims), doubted=dims is None)


def _regrouped(v: Tensor, dims: Dims, doubted: bool) -> Tensor:
    if v.dims != dims:
        return Tensor(v.field, dims, v.array, None, v.rounding)
    if doubted and len(dims) > 1:
        warn_of_other_readings(v)
    return v


def check_not_labels(words: Sequence[object], quoted: bool = True) -> None:
    """Refuse a list such as 001, 010, 100. In quotes, 10 and 11 look like labels even without a leading zero."""
    texts = [word for word in words if isinstance(word, str) and word.isdigit()]
    alike = len(texts) == len(words) > 1 and len(set(map(len, texts))) == 1 < len(texts[0])
    if alike and (any(text[0] == "0" for text in texts) or (quoted and set("".join(texts)) <= set("01"))):
        choice = f"write kets, |{excerpt(texts[0])}> + ..., or a dict, or numbers without quotes and leading zeros"
        raise ambiguity.refusal(excerpt(", ".join(texts[:30]), 30), "labels of kets", "amplitudes", choice)


def _is_a_state(entry: object) -> bool:
    return bool(re.search(r"\|.*[>⟩]", entry)) if isinstance(entry, str) else hasattr(entry, "dims")


def read_array(data: ArrayLike, dims: Dims | None, field: Field | None) -> Tensor:
    shape = shape_of(data)
    if len(shape) == 1 and shape[0] and isinstance(data[0], str):
        check_not_labels(list(data))
    if len(shape) == 1 and shape[0] and isinstance(data, list | tuple) and _is_a_state(data[0]):
        raise InputError("the list holds states, not amplitudes; give one at a time")
    if are_pairs(shape, dims):
        return in_field(in_format(read_entries(data, None), dims), field)
    found = dims_of_shape(shape, dims)  # a refusal comes before any conversion
    return _regrouped(read_entries(data, field), found, doubted=dims is None)


def ket_text(key: str) -> str:
    return normalised(key).removeprefix("|").removesuffix(">")


def label_of(key: Label, dims: Dims | None) -> Dims:
    """A dict's key as a label: a tuple of indices, the text of a ket, or a flat index."""
    if isinstance(key, str):
        if (label := numeric_label(ket_text(key))) is None:
            raise InputError(f"the label '{excerpt(key)}' must consist of digits")
        return label
    if isinstance(key, Sequence):
        check_parties(len(key))
        return tuple(integer(index, "an index of a label", 0) for index in key)
    position = integer(key, "a key that is neither a tuple nor text", 0)
    if dims is None:
        raise InputError("integer keys are positions in the flat list, and need dims")
    if position >= math.prod(dims):
        raise InputError(f"the position {position} is beyond dims {dims}")
    return tuple(map(int, np.unravel_index(position, dims)))


def read_mapping(data: Mapping[Label, Number], dims: Dims | None, field: Field) -> Tensor:
    labels = [label_of(key, dims) for key in data]
    if len(set(labels)) < len(labels):
        raise InputError("two keys name the same basis vector")
    dims = dims_of_labels(labels, dims)
    field, values = _in_one_field(list(data.values()), field)
    return from_terms(field, dict(zip(labels, values, strict=True)), dims)
