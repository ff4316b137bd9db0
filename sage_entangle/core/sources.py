"""Checks the arguments that all constructors share, and reads objects and files with them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sage_entangle.aliases import DimsLike, Field, FilePath, Number, Scalar, StateLike, Tolerance
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims
from sage_entangle.readers import ambiguity
from sage_entangle.readers.arrays import are_pairs, is_nested, shape_of
from sage_entangle.readers.files.entries import file_entries, is_path
from sage_entangle.readers.objects import read
from sage_entangle.readers.scalars import in_one_field, requested_field
from sage_entangle.tensors.floats import checked_tolerance
from sage_entangle.tensors.formats import dims_of_shape
from sage_entangle.tensors.tensor import Tensor


@contextmanager
def located(*places: object) -> Iterator[None]:
    """Put the name of a file, and a place in it, before the message of an error or of an ambiguity."""
    token = ambiguity.PLACES.set(places)
    try:
        yield
    except (InputError, TypeError) as error:
        kind = type(error) if isinstance(error, InputError) else InputError
        raise kind(ambiguity.at(places, str(error))) from None
    finally:
        ambiguity.PLACES.reset(token)


def file_tensors(
    path: FilePath, dims: DimsLike | None, base_ring: Field | None, little_endian: bool, density_matrix: bool, tol: Tolerance
) -> list[Tensor]:
    dims = None if dims is None else checked_dims(dims)
    with located(path):
        entries = file_entries(path, dims[::-1] if dims and little_endian else dims, density_matrix)
    tensors = []
    for entry in entries:
        with located(path, entry.place):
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
    return read(data, dims, requested_field(base_ring), little_endian, density_matrix, tol)


def tensor_from(data: StateLike, *options: Any) -> Tensor:
    if not is_path(data):
        return object_tensor(data, *options)
    tensors = file_tensors(data, *options)
    if len(tensors) > 1:
        raise InputError(f"{data} holds {len(tensors)} states; load_states reads them all")
    return tensors[0]


def parties_ahead(data: StateLike, dims: DimsLike | None) -> int | None:
    """The number of parties of a long list or an array, found without converting an amplitude."""
    if not is_nested(data) or math.prod(shape := shape_of(data)) <= 64:
        return None
    dims = None if dims is None else checked_dims(dims)
    return len(dims if dims and are_pairs(shape, dims) else dims_of_shape(shape, dims))


def numbers_from(values: Sequence[Number], field: Field | None = None) -> tuple[Field, list[Scalar]]:
    """A field that holds numbers given in any form (``field`` if given), and the numbers in it."""
    return in_one_field(values, field)
