"""The arrays of NumPy's and MATLAB's files, each with its place. Pickles are never loaded."""

import io
import math
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from tokenize import TokenError
from typing import IO

import numpy as np

from sage_entangle.aliases import StateLike
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_FILE_BYTES, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.readers import ambiguity
from sage_entangle.readers.files._variables import STATE_NAME, Entry, Variable, entries_of

NUMPY = b"\x93NUMPY"
_NOT_NUMBERS = ("cell", "struct", "object", "function", "opaque", "char")


def given(place: str, data: StateLike) -> Entry:
    return Entry(place, lambda: data)


def check_bytes(count: int) -> None:
    if count > MAX_FILE_BYTES:
        raise LimitError(f"the data is past the limit of {MAX_FILE_BYTES:,} bytes")


def _header(file: IO[bytes]) -> tuple[Dims, bool, np.dtype]:
    major, _ = np.lib.format.read_magic(file)
    return (np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0)(file)


def _array(file: IO[bytes]) -> np.ndarray:
    try:
        start = file.tell()
        shape, _, dtype = _header(file)
        if dtype.hasobject:
            raise InputError("the array holds pickled objects, which are never loaded; save it with a numeric dtype")
        check_bytes(math.prod(shape) * dtype.itemsize)
        file.seek(start)
        return np.lib.format.read_array(file, allow_pickle=False)
    except InputError:
        raise
    except (ValueError, EOFError, TokenError, SyntaxError) as error:
        raise InputError(f"the NumPy data is damaged: {excerpt(str(error))}") from None


def _rows(place: str, array: np.ndarray, dims: Dims | None, density_matrix: bool) -> list[Entry]:
    if dims and not density_matrix and array.size > math.prod(dims) and array.shape[1:] in (dims, (math.prod(dims),)):
        if array.shape == (math.prod(dims),) * 2 and np.allclose(array, array.conj().T):
            choice = "mark it as a density matrix, or save its rows in the shape of dims"
            raise ambiguity.refusal("the Hermitian array", "a density matrix", "one state a row", choice)
        return [given(f"{place}, row {k}".removeprefix(", "), row) for k, row in enumerate(array)]
    return [given(place, array)]


def npy_entries(content: bytes, dims: Dims | None, density_matrix: bool) -> list[Entry]:
    """``np.save`` may have been called several times on one open file."""
    file, arrays = io.BytesIO(content), []
    while file.tell() < len(content):
        arrays.append(_array(file))
    places = [(f"array {k}" if len(arrays) > 1 else "") for k in range(1, len(arrays) + 1)]
    return [
        entry for place, array in zip(places, arrays, strict=True) for entry in _rows(place, array, dims, density_matrix)
    ]


def npz_entries(content: bytes, dims: Dims | None) -> list[Entry]:
    def shape_of(name: str) -> Dims | None:
        with suppress(Exception), archive.open(name) as file:  # loading it tells what is wrong
            shape, _, dtype = _header(file)
            return shape if dtype.kind in "biufcU" or STATE_NAME.search(name) else ()
        return None

    def member(name: str) -> np.ndarray:
        try:
            with archive.open(name) as file:
                return _array(file)
        except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:
            raise InputError(f"the archive is damaged: {error}") from None

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except zipfile.BadZipFile as error:
        raise InputError(f"the archive is damaged: {error}") from None
    if not all(name.endswith(".npy") for name in archive.namelist()):
        raise InputError("this archive is not a .npz file; save a spreadsheet as CSV")
    return entries_of(
        {name[:-4]: Variable(shape_of(name), partial(member, name)) for name in archive.namelist()}, "array", dims
    )


def mat_entries(content: bytes, dims: Dims | None) -> list[Entry]:
    import scipy.io

    def through_scipy(read: Callable[..., StateLike], **options: object) -> StateLike:
        try:
            return read(io.BytesIO(content), **options)
        except Exception as error:  # SciPy has no one error for a damaged file
            raise InputError(f"the MATLAB file is damaged: {excerpt(str(error))}") from None

    def variable(name: str, shape: Dims, kind: str) -> StateLike:
        if kind in _NOT_NUMBERS:
            raise InputError(f"a MATLAB {kind} is not an array of amplitudes; save the array itself")
        check_bytes(16 * math.prod(shape))
        return through_scipy(scipy.io.loadmat, variable_names=[name])[name]

    if content.startswith(b"MATLAB 7.3"):
        raise InputError("this file has MATLAB's HDF5 format, which SciPy does not read; save it with the option -v7")
    variables = {
        name: Variable(() if kind in _NOT_NUMBERS else shape, partial(variable, name, shape, kind))
        for name, shape, kind in through_scipy(scipy.io.whosmat)
    }
    return entries_of(variables, "variable", dims)
