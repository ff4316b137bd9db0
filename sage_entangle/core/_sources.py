"""Checks the arguments that all constructors share, and reads objects and files with them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sage_entangle._limits import checked_dims, excerpt
from sage_entangle.errors import InputError
from sage_entangle.readers._files import file_entries, is_path
from sage_entangle.readers._floats import checked_tolerance
from sage_entangle.readers._objects import read
from sage_entangle.readers._reading import Reading
from sage_entangle.readers._scalars import requested_field


@contextmanager
def located(*places: Any) -> Iterator[None]:
    """Put the name of a file, and a place in it, before the message of an error."""
    try:
        yield
    except (InputError, TypeError) as error:
        prefix = ", ".join(excerpt(str(place), 200) for place in places if place)
        kind = type(error) if isinstance(error, InputError) else InputError
        raise kind(f"{prefix}: {error}" if prefix else str(error)) from None


def file_readings(
    path: Any, dims: Any, base_ring: Any, little_endian: bool, density_matrix: bool, tol: Any
) -> list[Reading]:
    dims = None if dims is None else checked_dims(dims)
    with located(path):
        entries = file_entries(path, dims[::-1] if dims and little_endian else dims, density_matrix)
    readings = []
    for entry in entries:
        with located(path, entry.place):
            readings.append(object_reading(entry.data(), dims, base_ring, little_endian, density_matrix, tol))
    return readings


def object_reading(data: Any, dims: Any, base_ring: Any, little_endian: bool, density_matrix: bool, tol: Any) -> Reading:
    dims = None if dims is None else checked_dims(dims)
    tol = None if tol is None else checked_tolerance(tol)
    return read(data, dims, requested_field(base_ring), little_endian, density_matrix, tol)


def reading_of(data: Any, *options: Any) -> Reading:
    if not is_path(data):
        return object_reading(data, *options)
    readings = file_readings(data, *options)
    if len(readings) > 1:
        raise InputError(f"{data} holds {len(readings)} states; load_states reads them all")
    return readings[0]
