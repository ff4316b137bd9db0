"""Checks the arguments that all constructors share, and reads objects and files with them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sage_entangle.aliases import DimsLike, Field, FilePath, Number, Scalar, StateLike, Tolerance
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims
from sage_entangle.reading.ambiguity import PLACES, with_location
from sage_entangle.reading.arrays import is_nested, is_shape_of_pairs, shape_of
from sage_entangle.reading.files.entries import file_entries, is_path
from sage_entangle.reading.objects import read_object
from sage_entangle.reading.scalars import in_one_field, requested_field
from sage_entangle.tensors.floats import checked_tolerance
from sage_entangle.tensors.tensor import Tensor, dims_of_shape


@contextmanager
def reading_at(*places: object) -> Iterator[None]:
    """Put the name of a file, and a place in it, before the message of an error or of an ambiguity."""
    token = PLACES.set(places)
    try:
        yield
    except (InputError, TypeError) as error:
        kind = type(error) if isinstance(error, InputError) else InputError
        raise kind(with_location(places, str(error))) from None
    finally:
        PLACES.reset(token)


def file_tensors(
    path: FilePath, dims: DimsLike | None, base_ring: Field | None, little_endian: bool, density_matrix: bool, tol: Tolerance
) -> list[Tensor]:
    dims = None if dims is None else checked_dims(dims)
    with reading_at(path):
        entries = file_entries(path, dims[::-1] if dims and little_endian else dims, density_matrix)
    tensors = []
    for entry in entries:
        with reading_at(path, entry.place):
            tensors.append(object_tensor(entry.data(), dims, base_ring, little_endian, density_matrix, tol))
    return tensors


def object_tensor(
    data: StateLike,
    dims: DimsLike | None,
    base_ring: Field | None,
    little_endian: bool = False,
    density_matrix: bool = False,
    tol: Tolerance = None,
) -> Tensor:
    dims = None if dims is None else checked_dims(dims)
    tol = None if tol is None else checked_tolerance(tol)
    return read_object(data, dims, requested_field(base_ring), little_endian, density_matrix, tol)


def tensor_from_input(data: StateLike, *options: Any) -> Tensor:
    """Return the tensor of an object, or of a file that holds one state; ``options`` are those of ``object_tensor``."""
    if not is_path(data):
        return object_tensor(data, *options)
    tensors = file_tensors(data, *options)
    if len(tensors) > 1:
        raise InputError(f"{data} holds {len(tensors)} states; load_states reads them all")
    return tensors[0]


def peek_party_count(data: StateLike, dims: DimsLike | None) -> int | None:
    """Return the number of parties of a long list or an array without converting an amplitude; None for other data."""
    if not is_nested(data) or math.prod(shape := shape_of(data)) <= 64:
        return None
    dims = None if dims is None else checked_dims(dims)
    return len(dims if dims and is_shape_of_pairs(shape, dims) else dims_of_shape(shape, dims))


def numbers_from(values: Sequence[Number], field: Field | None = None) -> tuple[Field, list[Scalar]]:
    """Return a field that holds numbers given in any form (``field`` if given), and the numbers in it."""
    return in_one_field(values, field)
