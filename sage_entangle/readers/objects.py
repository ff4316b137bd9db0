"""Chooses the reader for an object."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sage_entangle.aliases import Field, StateLike
from sage_entangle.errors import InputError
from sage_entangle.limits import check_size, checked_dims, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.readers import _tree as tree
from sage_entangle.readers import causes, comments
from sage_entangle.readers._density import read_density
from sage_entangle.readers._grammar import numeric_label
from sage_entangle.readers._kets import read_kets
from sage_entangle.readers._libraries import unwrapped
from sage_entangle.readers._sums import plain_sum
from sage_entangle.readers._symbolic import is_sympy, node_of
from sage_entangle.readers._text import read_text, read_tree
from sage_entangle.readers._tree import Node
from sage_entangle.readers.arrays import (
    flattened,
    in_format,
    is_nested,
    ket_text,
    label_of,
    read_array,
    read_entries,
    read_mapping,
)
from sage_entangle.readers.cells import from_parts
from sage_entangle.readers.circuits import circuit_text, is_circuit_text
from sage_entangle.readers.described import Described
from sage_entangle.readers.dialects.programs import printout
from sage_entangle.readers.scalars import in_field, in_one_field
from sage_entangle.tensors.algebra import reversed_parties
from sage_entangle.tensors.formats import dims_of_shape
from sage_entangle.tensors.naming import Naming
from sage_entangle.tensors.tensor import Tensor


def read(
    data: StateLike,
    dims: Dims | None = None,
    field: Field | None = None,
    little_endian: bool = False,
    density_matrix: bool = False,
    tol: float | None = None,
) -> Tensor:
    """Read anything but a file. ``dims`` is in the order of the parties, however the data is laid out."""
    if type(data) is str and field is None and not (little_endian or density_matrix) and (v := plain_sum(data, dims)):
        return v
    if type(data) is not list and (source := _described(data, dims, density_matrix)):
        if dims and source.dims and len(source.dims) > 1 and dims != source.dims:
            raise InputError(f"the input has dims {source.dims}, but dims {dims} were asked for")
        if little_endian and source.little_endian is False:
            raise InputError("little_endian is for raw data; this object knows the order of its parties")
        dims = dims or (source.dims and checked_dims(source.dims))
        density_matrix = density_matrix if source.density_matrix is None else source.density_matrix
        v = read(source.data, dims, field, little_endian or bool(source.little_endian), density_matrix, tol)
        comments.warn_of_unused(source.notes, v.field, little_endian or source.little_endian is not None)
        return v.annotated(_naming(source, v), source.rounding).as_noisy_as(v)
    if little_endian:
        return reversed_parties(read(data, dims and dims[::-1], field, False, density_matrix, tol))
    data = _plain(data)
    if density_matrix:
        return read_density(_square(data, field), dims, tol)
    if isinstance(data, Tensor):
        if dims and dims != data.dims:
            data = Tensor(data.field, dims_of_shape(data.dims, dims), data.array, None, data.rounding)
        return in_field(data, field).annotated(data.naming, data.rounding)
    if is_nested(data):
        return read_array(data, dims, field)
    if isinstance(data, str):
        try:
            return read_text(data, dims, field)
        except InputError as error:
            raise causes.explained(data, error) from None
    if isinstance(data, Mapping):
        return _mapping(data, dims, field)
    if is_sympy(data):
        return read_kets(node_of(data), dims, field)
    raise TypeError(f"cannot read a state from the {type(data).__name__} {excerpt(repr(data))}")


def _described(data: StateLike, dims: Dims | None, density_matrix: bool) -> Described | None:
    if isinstance(data, Described):
        return data
    if isinstance(data, str):
        return circuit_text(data) if is_circuit_text(data) else _commented(data, dims) or printout(data)
    return unwrapped(data, dims, density_matrix)


def _commented(text: str, dims: Dims | None) -> Described | None:
    lines, notes = comments.parted(text)
    if not notes:
        return None
    first = next((number for number, line in lines if line.strip()), 0)
    above, below = ([note for number, note in notes if (number <= first) is side] for side in (True, False))
    own, reverse = comments.stated_dims(above, below, dims), comments.say_little_endian(above) or None
    return Described("\n".join(line for _, line in lines), own, reverse, notes=comments.telling(above + below))


def _naming(source: Described, v: Tensor) -> Naming | None:
    """The source's names, unless dims have regrouped its parties."""
    naming = source.naming
    if not naming or len(naming.levels) != len(v.dims):
        return None
    if any(len(names) not in (0, d) for names, d in zip(naming.levels, v.dims, strict=True)):
        return None
    return naming._replace(levels=v.naming.levels) if v.naming else naming


def _square(data: StateLike, field: Field | None) -> Tensor:
    if is_nested(data):
        return read_entries(data, field)
    return read_text(data, None, field, as_matrix=True) if isinstance(data, str) else read(data, None, field)


def _mapping(data: Mapping[Any, Any], dims: Dims | None, field: Field | None) -> Tensor:
    """Keys are labels, with numbers or names in them, or else the two words for real and imaginary parts."""
    words = {key.lower(): x for key, x in data.items() if isinstance(key, str)}
    for real, imaginary in (("real", "imag"), ("real", "imaginary"), ("re", "im")):
        if len(data) == 2 and set(words) == {real, imaginary} and all(map(is_nested, words.values())):
            (shape, xs), (other, ys) = flattened(words[real]), flattened(words[imaginary])
            if shape != other:
                raise InputError(f"the real parts have shape {shape}, and the imaginary parts {other}")
            found, values = in_one_field([from_parts(node_of(x), node_of(y)) for x, y in zip(xs, ys, strict=True)], field)
            return in_format(Tensor(found, shape, values), dims)
    if key := next((key for key, x in data.items() if is_nested(x) or isinstance(x, Mapping)), None):
        raise InputError(f"the value of '{excerpt(str(key))}' is not one amplitude; if it is the state, give it alone")
    if all(not isinstance(key, str) or numeric_label(ket_text(key)) for key in data):
        return read_mapping(data, dims, field)
    texts = [ket_text(key) if isinstance(key, str) else ",".join(map(str, label_of(key, dims))) for key in data]
    if len(set(texts)) < len(texts):
        raise InputError("two keys name the same basis vector")
    terms = (tree.mul(node_of(x), Node("ket", text)) for text, x in zip(texts, data.values(), strict=True))
    return read_tree(tree.add(*terms), dims, field)


def _plain(data: StateLike) -> Any:
    """Iterators and the matrices of SymPy, SciPy and array libraries as lists and NumPy arrays."""
    if is_nested(data) or isinstance(data, Tensor):
        return data
    if isinstance(data, Iterator):
        entries = []
        for entry in data:
            entries.append(entry)
            check_size(len(entries))
        return entries
    if hasattr(data, "shape") and len(data.shape):
        check_size(int(np.prod(data.shape, dtype=object)))
        if type(data).__module__.startswith("sympy"):
            return data.tolist()
        return data.toarray() if hasattr(data, "toarray") else np.asarray(data)
    return data
