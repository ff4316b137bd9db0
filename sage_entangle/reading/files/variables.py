"""The states among the named arrays of NumPy's, MATLAB's and JSON files."""

import io
import math
import re
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from tokenize import TokenError
from typing import IO, NamedTuple

import numpy as np

from sage_entangle.aliases import StateLike
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_FILE_BYTES, checked_dims, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.reading.ambiguity import ambiguity_error, warn_ambiguous
from sage_entangle.reading.comments import AnnotatedInput

# ------------------------------------------------------------
# Finds the states among the named variables of a `.npz`, `.mat` or JSON file.

STATE_NAME = re.compile(r"(?i)psi|phi|state|ket|vec|amplitudes|coefficients|wave|^(?:re|im|real|imag|imaginary)$")
_OTHER_NAME = re.compile(
    r"(?i)(?:.*_)?(?:[eht]|ham|hamiltonian|energy|energies|e(?:ig(?:en)?)?_?val(?:ue)?s?|spectrum|times?|tlist|ts"
    r"|param(?:eter)?s|angles|shape|qubits|wires|order|labels|basis|counts|prob(?:s|abilities))"
)
_PARTS = re.compile(r"(?i)(.*_|)(?:re|real)")


class FileEntry(NamedTuple):
    """One state of a file: where it stands, and a function that loads its data."""

    place: str  # such as "line 3"; empty for a file that is one state
    data: Callable[[], StateLike]


class FileVariable(NamedTuple):
    shape: Dims | None  # () for what is no array of numbers, and None if only loading it can tell
    load: Callable[[], StateLike]


def _may_be_a_state(shape: Dims | None, dims: Dims | None) -> bool:
    if shape is None or sum(d > 1 for d in shape) > 1:
        return True
    return math.prod(shape) == math.prod(dims) if dims else math.prod(shape).bit_count() == 1 < math.prod(shape)


def _load_complex_parts(real: FileVariable, imaginary: FileVariable) -> StateLike:
    return {"real": real.load(), "imag": imaginary.load()}


def variable_entries(variables: dict[str, FileVariable], word: str, given: Dims | None) -> list[FileEntry]:
    """Return an entry for each variable that is a state, and warn of the rest.

    The variables ``dims`` and ``little_endian`` describe the others.
    """
    dims, reverse = None, None
    if "dims" in variables and len(variables) > 1:
        sizes = np.ravel(variables.pop("dims").load())
        if sizes.dtype.kind not in "iuf" or (sizes % 1 != 0).any():
            raise InputError(f"the {word} 'dims' must hold integers")
        dims = checked_dims(map(int, sizes))
    if "little_endian" in variables:
        if (flag := np.ravel(variables.pop("little_endian").load()).tolist()) not in ([0], [1]):
            raise InputError(f"the {word} 'little_endian' must be true or false")
        reverse = flag == [1] or None
    for real in [match for name in variables if (match := _PARTS.fullmatch(name))]:
        if imaginary := next((x for x in variables if re.fullmatch(f"{re.escape(real[1])}(?i:im|imag|imaginary)", x)), None):
            parts = variables.pop(real[0]), variables.pop(imaginary)
            variables[f"{real[0]} with {imaginary}"] = FileVariable(parts[0].shape, partial(_load_complex_parts, *parts))

    arrays = [name for name, x in variables.items() if x.shape is None or math.prod(x.shape) > 1]
    named = [name for name in arrays if STATE_NAME.search(name) and not _OTHER_NAME.fullmatch(name)]
    others = [name for name in arrays if not (_OTHER_NAME.fullmatch(name) and (named or len(name) > 1))]
    # An array with the name of a state is never passed over, so that what is wrong with it is told.
    states = [name for name in others if name in named or _may_be_a_state(variables[name].shape, given or dims)]
    states = states or arrays or list(variables)
    if rest := [name for name in variables if name not in states]:
        subject = f"the {word} {excerpt(', '.join(rest))}" if len(rest) == 1 else f"each of {excerpt(', '.join(rest))}"
        warn_ambiguous(subject, "no state", "one, or needed to read one", "save the states alone")

    def described(name: str) -> StateLike:
        data, axes = variables[name].load(), sum(d > 1 for d in variables[name].shape or ())
        if axes > 1 and not (given or dims) and re.search("(?i)(?:state|vector|vec|ket)s$", name):
            warn_ambiguous(f"the {word}", "one state", "several, as its name says", "pass dims, or save each by itself")
        return AnnotatedInput(data, dims, reverse) if dims or reverse else data

    return [FileEntry(f"{word} {excerpt(name)}", partial(described, name)) for name in states]


# ------------------------------------------------------------
# The arrays of NumPy's and MATLAB's files, each with its place. Pickles are never loaded.

NUMPY = b"\x93NUMPY"
_NOT_NUMBERS = ("cell", "struct", "object", "function", "opaque", "char")


def constant_entry(place: str, data: StateLike) -> FileEntry:
    """Return the entry of data that is already loaded."""
    return FileEntry(place, lambda: data)


def check_bytes(count: int) -> None:
    if count > MAX_FILE_BYTES:
        raise LimitError(f"the data is past the limit of {MAX_FILE_BYTES:,} bytes")


def _npy_header(file: IO[bytes]) -> tuple[Dims, bool, np.dtype]:
    major, _ = np.lib.format.read_magic(file)
    return (np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0)(file)


def _read_npy_array(file: IO[bytes]) -> np.ndarray:
    try:
        start = file.tell()
        shape, _, dtype = _npy_header(file)
        if dtype.hasobject:
            raise InputError("the array holds pickled objects, which are never loaded; save it with a numeric dtype")
        check_bytes(math.prod(shape) * dtype.itemsize)
        file.seek(start)
        return np.lib.format.read_array(file, allow_pickle=False)
    except InputError:
        raise
    except (ValueError, EOFError, TokenError, SyntaxError) as error:
        raise InputError(f"the NumPy data is damaged: {excerpt(str(error))}") from None


def _array_entries(place: str, array: np.ndarray, dims: Dims | None, density_matrix: bool) -> list[FileEntry]:
    if dims and not density_matrix and array.size > math.prod(dims) and array.shape[1:] in (dims, (math.prod(dims),)):
        if array.shape == (math.prod(dims),) * 2 and np.allclose(array, array.conj().T):
            choice = "mark it as a density matrix, or save its rows in the shape of dims"
            raise ambiguity_error("the Hermitian array", "a density matrix", "one state a row", choice)
        return [constant_entry(f"{place}, row {k}".removeprefix(", "), row) for k, row in enumerate(array)]
    return [constant_entry(place, array)]


def npy_entries(content: bytes, dims: Dims | None, density_matrix: bool) -> list[FileEntry]:
    """Return the entries of a ``.npy`` file, which holds several arrays if ``np.save`` was called on it more than once."""
    file, arrays = io.BytesIO(content), []
    while file.tell() < len(content):
        arrays.append(_read_npy_array(file))
    places = [(f"array {k}" if len(arrays) > 1 else "") for k in range(1, len(arrays) + 1)]
    return [
        entry
        for place, array in zip(places, arrays, strict=True)
        for entry in _array_entries(place, array, dims, density_matrix)
    ]


def npz_entries(content: bytes, dims: Dims | None) -> list[FileEntry]:
    def shape_of(name: str) -> Dims | None:
        with suppress(Exception), archive.open(name) as file:  # loading it tells what is wrong
            shape, _, dtype = _npy_header(file)
            return shape if dtype.kind in "biufcU" or STATE_NAME.search(name) else ()
        return None

    def member(name: str) -> np.ndarray:
        try:
            with archive.open(name) as file:
                return _read_npy_array(file)
        except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:
            raise InputError(f"the archive is damaged: {error}") from None

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except zipfile.BadZipFile as error:
        raise InputError(f"the archive is damaged: {error}") from None
    if not all(name.endswith(".npy") for name in archive.namelist()):
        raise InputError("this archive is not a .npz file; save a spreadsheet as CSV")
    return variable_entries(
        {name[:-4]: FileVariable(shape_of(name), partial(member, name)) for name in archive.namelist()}, "array", dims
    )


def mat_entries(content: bytes, dims: Dims | None) -> list[FileEntry]:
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
        name: FileVariable(() if kind in _NOT_NUMBERS else shape, partial(variable, name, shape, kind))
        for name, shape, kind in through_scipy(scipy.io.whosmat)
    }
    return variable_entries(variables, "variable", dims)
