"""Reads lists, dicts, arrays and density matrices."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np
from sage.all import CDF, QQ, RDF, Integer
from sage.structure.element import Matrix, Vector

from sage_entangle.aliases import ArrayLike, Field, Label, Number, Scalar
from sage_entangle.arithmetic.conjugation import with_adjoint
from sage_entangle.arithmetic.matrices import exact_rank, matrix
from sage_entangle.arithmetic.values import approximation, is_complex_subfield, is_floating
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_PARTIES, check_parties, check_size, checked_integer, excerpt
from sage_entangle.native.plans import Dims
from sage_entangle.reading._grammar import numeric_label
from sage_entangle.reading._symbolic import float_bits, node_of
from sage_entangle.reading.ambiguity import ambiguity_error, warn_ambiguous
from sage_entangle.reading.dialects.signs import normalise_text
from sage_entangle.reading.pitfalls import warn_of_lookalikes
from sage_entangle.reading.scalars import cartesian_node, in_field, in_one_field
from sage_entangle.reading.tree import SyntaxNode
from sage_entangle.tensors.algebra import scale_tensor
from sage_entangle.tensors.fields import field_parameters, floating_field
from sage_entangle.tensors.floats import HEADROOM, Rounding, check_all_finite, default_tolerance, rounding_of, unit_array
from sage_entangle.tensors.tensor import Tensor, dims_of_labels, dims_of_shape, tensor_from_terms

# ------------------------------------------------------------
# An array is one state, a density matrix, several states, or pairs of real and imaginary parts.

_ROUGHLY = 0.02  # enough for a matrix that was printed to two or three places


def _is_composite(n: int) -> bool:
    return any(n % k == 0 for k in range(2, math.isqrt(n) + 1))


def _complex_entries(v: Tensor) -> np.ndarray | None:
    """Return the entries as machine numbers, if they are definite complex numbers."""
    if not (is_floating(v.field) or is_complex_subfield(v.field)):
        return None
    return (v.array if v.is_packed else np.array([complex(approximation(x)) for x in v.array])).reshape(v.dims)


def is_like_a_density_matrix(a: np.ndarray) -> bool:
    """Return whether a square array is roughly Hermitian, with no negative diagonal entry, and of trace 1 or pure."""
    diagonal = a.diagonal()
    size = float(abs(diagonal).max())
    if not 1e-100 < size < 1e100 or diagonal.real.min() < -1e-6 * size or abs(a[0] - a[:, 0].conj()).max() > _ROUGHLY * size:
        return False
    a = a / size
    trace, norm = a.trace().real, np.linalg.norm(a)
    if np.linalg.norm(a - a.conj().T) > _ROUGHLY * norm or norm > (1 + _ROUGHLY) * trace:
        return False
    return bool(abs(trace * size - 1) < _ROUGHLY or norm > (1 - _ROUGHLY) * trace)  # of trace 1, or pure


def _are_unit_vectors(rows: np.ndarray) -> bool:
    """Return whether each row could be a normalised state, and not all are basis vectors, as in the identity."""
    units = _is_composite(rows.shape[1]) and abs(np.linalg.norm(rows[0]) - 1) < 1e-3
    return bool(units and abs(np.linalg.norm(rows, axis=1) - 1).max() < 1e-3 and np.count_nonzero(rows) > len(rows))


def _warn_of_other_readings(v: Tensor) -> None:
    """Warn if an array of several axes that came without dims could be a density matrix, several states, or real and
    imaginary parts.
    """
    rows, columns, *more = v.dims
    if more:
        doubtful = rows > 3 and set(more) == {columns} != {rows} and is_floating(v.field)
    else:
        doubtful = _is_composite(rows) or _is_composite(columns)
    if not doubtful or (a := _complex_entries(v)) is None:
        return
    subject, taken = f"the {'x'.join(map(str, v.dims))} array", f"a state of {len(v.dims) if more else 'two'} parties"
    with np.errstate(all="ignore"):
        if v.dims == (rows, rows) and is_like_a_density_matrix(a):
            warn_ambiguous(subject, taken, "a density matrix", f"pass density_matrix=True, or dims={v.dims}")
        elif _are_unit_vectors(a.reshape(rows, -1)) or (not more and _are_unit_vectors(a.T)):
            other = f"a state in each {'row' if _are_unit_vectors(a.reshape(rows, -1)) else 'column'}, as each has norm 1"
            warn_ambiguous(subject, taken, other, f"pass dims={v.dims}, or one state at a time")
        elif v.dims[1:] == (2,) and not a.imag.any() and (rows.bit_count() == 1 or abs(np.linalg.norm(a) - 1) < _ROUGHLY):
            other = f"{rows} pairs of real and imaginary parts"
            warn_ambiguous(subject, taken, other, f"pass dims={v.dims}, or for pairs dims with product {rows}")


def _read_pairs(v: Tensor, dims: Dims) -> Tensor:
    """Return the state whose real and imaginary parts are the two columns."""
    a = _complex_entries(v)
    if a is None or a.imag.any():
        raise InputError(f"{v.array.size} amplitudes do not fit dims {dims}, and are not pairs of real and imaginary parts")
    if is_floating(v.field) and v.is_packed:
        if np.allclose(np.linalg.norm(a, axis=0), 1):
            raise ambiguity_error("the two columns", "two states", "real and imaginary parts", "give one complex column")
        return Tensor(floating_field(v.field.precision(), True), dims, a.real[:, 0] + 1j * a.real[:, 1])
    parts = list(map(node_of, v.amplitudes))
    field, values = in_one_field(list(map(cartesian_node, parts[::2], parts[1::2])))
    return Tensor(field, dims, values)


# ------------------------------------------------------------
# Reads lists, dicts, NumPy arrays, and Sage vectors and matrices.

_INTEGER_TYPES = {int, bool, Integer}
_MACHINE_TYPES = _INTEGER_TYPES | {float, complex, np.float64, np.complex128}


def is_nested(data: ArrayLike) -> bool:
    if isinstance(data, np.ndarray):
        return data.ndim > 0
    return isinstance(data, list | tuple | range | Vector | Matrix) and not isinstance(data, SyntaxNode)


def shape_of(data: ArrayLike) -> Dims:
    """Return the shape that nested sequences have if they are not ragged. No entry is converted."""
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


def shape_and_entries(data: ArrayLike) -> tuple[Dims, list[Number]]:
    """Return the shape and the entries of nested sequences."""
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


def _plain_number_array(entries: list[Number]) -> np.ndarray | None:
    """Return plain numbers as an array if it holds them as their field would, and else None."""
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


def _float_array_tensor(array: np.ndarray) -> Tensor:
    check_all_finite(array)
    imaginary = array.dtype.kind == "c"
    if array.dtype.itemsize > (16 if imaginary else 8) and array.any() and not 1e-290 < abs(array).max() < 1e290:
        raise InputError("the amplitudes are outside the range of double precision; rescale them")
    field = floating_field(float_bits(array.dtype), imaginary)
    return Tensor(field, array.shape, array.astype(complex if imaginary else float, order="C"))


def _entries_in_one_field(entries: list[Number], field: Field | None) -> tuple[Field, list[Scalar]]:
    """Bring entries into one field, and warn of parameters in text that could be meant as numbers."""
    found, values = in_one_field(entries, field)
    if field is None and field_parameters(found):
        warn_of_lookalikes(
            SyntaxNode("add", None, tuple(node_of(x) for x in entries if isinstance(x, str | SyntaxNode))), ()
        )
    return found, values


def read_entries(data: ArrayLike, field: Field | None) -> Tensor:
    """Return the tensor of an array or of nested sequences, with their own shape for dims."""
    if isinstance(data, np.ndarray):
        if np.ma.is_masked(data):
            raise InputError("the array has masked entries; fill them first")
        shape, array = shape_of(data), np.asarray(data)
        if array.dtype.kind in "fc":
            return in_field(_float_array_tensor(array), field)
        if array.dtype.kind in "biu" and (array.dtype.kind != "u" or int(array.max(initial=0)) < 2**63):
            return in_field(Tensor(QQ, shape, array.astype(np.int64, order="C")), field)
        if array.dtype.kind not in "uOU":
            raise TypeError(f"an array of dtype {array.dtype} holds no amplitudes")
        entries = array.ravel().tolist()
    else:
        shape, entries = shape_and_entries(data)
    numbers = _plain_number_array(entries)
    if numbers is not None and (numbers.dtype.kind == "i" or field in (None, RDF, CDF)):
        return in_field(Tensor({"i": QQ, "f": RDF, "c": CDF}[numbers.dtype.kind], shape, numbers), field)
    field, values = _entries_in_one_field(entries, field)
    return Tensor(field, shape, values)


def is_shape_of_pairs(shape: Dims, dims: Dims | None) -> bool:
    """Return whether an array of this shape has a real and an imaginary part in a row for each amplitude of ``dims``."""
    return dims is not None and shape == (math.prod(dims), 2) and shape[0] > 2


def fit_to_dims(v: Tensor, dims: Dims | None) -> Tensor:
    """Return the state in a tensor whose dims are still the shape of its array, regrouped to ``dims`` or to the default."""
    if dims and is_shape_of_pairs(v.dims, dims):
        return _read_pairs(v, dims)
    return _regroup_axes(v, dims_of_shape(v.dims, dims), doubted=dims is None)


def _regroup_axes(v: Tensor, dims: Dims, doubted: bool) -> Tensor:
    if v.dims != dims:
        return Tensor(v.field, dims, v.array, None, v.rounding)
    if doubted and len(dims) > 1:
        _warn_of_other_readings(v)
    return v


def check_not_labels(words: Sequence[object], quoted: bool = True) -> None:
    """Refuse a list such as 001, 010, 100. In quotes, 10 and 11 look like labels even without a leading zero."""
    texts = [word for word in words if isinstance(word, str) and word.isdigit()]
    alike = len(texts) == len(words) > 1 and len(set(map(len, texts))) == 1 < len(texts[0])
    if alike and (any(text[0] == "0" for text in texts) or (quoted and set("".join(texts)) <= set("01"))):
        choice = f"write kets, |{excerpt(texts[0])}> + ..., or a dict, or numbers without quotes and leading zeros"
        raise ambiguity_error(excerpt(", ".join(texts[:30]), 30), "labels of kets", "amplitudes", choice)


def _is_a_state(entry: object) -> bool:
    return bool(re.search(r"\|.*[>⟩]", entry)) if isinstance(entry, str) else hasattr(entry, "dims")


def read_array(data: ArrayLike, dims: Dims | None, field: Field | None) -> Tensor:
    shape = shape_of(data)
    if len(shape) == 1 and shape[0] and isinstance(data[0], str):
        check_not_labels(list(data))
    if len(shape) == 1 and shape[0] and isinstance(data, list | tuple) and _is_a_state(data[0]):
        raise InputError("the list holds states, not amplitudes; give one at a time")
    if is_shape_of_pairs(shape, dims):
        return in_field(fit_to_dims(read_entries(data, None), dims), field)
    found = dims_of_shape(shape, dims)  # a refusal comes before any conversion
    return _regroup_axes(read_entries(data, field), found, doubted=dims is None)


def ket_text(key: str) -> str:
    return normalise_text(key).removeprefix("|").removesuffix(">")


def label_of(key: Label, dims: Dims | None) -> Dims:
    """Return a dict's key as a label: a tuple of indices, the text of a ket, or a flat index."""
    if isinstance(key, str):
        if (label := numeric_label(ket_text(key))) is None:
            raise InputError(f"the label '{excerpt(key)}' must consist of digits")
        return label
    if isinstance(key, Sequence):
        check_parties(len(key))
        return tuple(checked_integer(index, "an index of a label", 0) for index in key)
    position = checked_integer(key, "a key that is neither a tuple nor text", 0)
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
    field, values = _entries_in_one_field(list(data.values()), field)
    return tensor_from_terms(field, dict(zip(labels, values, strict=True)), dims)


# ------------------------------------------------------------
# The pure state of a density matrix: exactly, or as the leading eigenvector of a noisy one.

_PURE = 1e-14  # up to this second eigenvalue, a column is the state to the last digits that doubles hold
_NOT_HERMITIAN = "a density matrix must be Hermitian, and this matrix is not"
_NEGATIVE = "a density matrix has no negative eigenvalue, and this matrix has"


def _mixed_state_error(eigenvalues: np.ndarray, hint: str = "") -> InputError:
    purity = (eigenvalues**2).sum() / eigenvalues.sum() ** 2
    return InputError(f"the density matrix is mixed, with purity {purity:.12g}; only pure states have a class{hint}")


def _check_exactly_pure(square: Tensor, eigenvalues: np.ndarray) -> None:
    rho, adjoint = with_adjoint(matrix(square.field, len(eigenvalues), square.amplitudes))
    if rho != adjoint:
        raise InputError(_NOT_HERMITIAN)
    if eigenvalues[0] < -1e-12:
        raise InputError(_NEGATIVE)
    if exact_rank(rho) > 1:
        raise _mixed_state_error(eigenvalues)


def _checked_noise(square: Tensor, rho: np.ndarray, eigenvalues: np.ndarray, tol: float | None) -> Rounding | None:
    """Raise unless a floating-point density matrix is pure within the tolerance; return the rounding that its state must
    keep.
    """
    rounding = rounding_of(square.array, square.field.precision())
    rounding = rounding if rounding.error else square.rounding or rounding
    tolerance = tol or max(default_tolerance(square.field), HEADROOM * rounding.error * rounding.fine)
    if np.linalg.norm(rho - rho.conj().T) > tolerance:
        raise InputError(_NOT_HERMITIAN)
    if eigenvalues[0] < -tolerance or eigenvalues.sum() <= 0:
        raise InputError(f"{_NEGATIVE}; if that is rounding, pass tol=")
    if (fidelity := eigenvalues[-1] / eigenvalues.sum()) <= 0.5 + _PURE:
        raise _mixed_state_error(eigenvalues, f", and none has a fidelity above {fidelity:.3g} with it")
    if (rest := abs(eigenvalues[:-1]).max(initial=0)) > tolerance:
        raise _mixed_state_error(
            eigenvalues, f"; if its second eigenvalue, {rest:.1e} of its norm, is noise, pass a larger tol="
        )
    return rounding._replace(tol=tol, infidelity=max(0.0, 1 - float(fidelity))) if tol else rounding


def read_density(square: Tensor, dims: Dims | None, tol: float | None) -> Tensor:
    field, shape, entries = square.field, square.dims, square.array
    size = math.isqrt(len(entries))
    if len(shape) % 2 or shape[: len(shape) // 2] != shape[len(shape) // 2 :]:
        raise InputError(f"a density matrix must be square, not of shape {shape}")
    dims = dims_of_shape(shape[: len(shape) // 2], dims)
    if not (is_floating(field) or is_complex_subfield(field)):
        raise InputError(f"a density matrix needs real or complex entries, not those of {field}")
    if not square.support().size:
        raise InputError("the density matrix is zero")
    rho = unit_array(entries).reshape(size, size)
    hermitian, k = (rho + rho.conj().T) / 2, int(np.argmax(rho.diagonal().real))
    eigenvalues, column = np.linalg.eigvalsh(hermitian), Tensor(field, dims, entries[k::size])
    if not is_floating(field):
        _check_exactly_pure(square, eigenvalues)
        return column
    rounding = _checked_noise(square, rho, eigenvalues, tol)
    if np.linalg.norm(rho - hermitian) + abs(eigenvalues[:-1]).max(initial=0) > _PURE:
        leading = np.linalg.eigh(hermitian)[1][:, -1]
        # The product keeps the zeros of zero rows, and the scale is that of a pure matrix's column.
        direction = hermitian @ leading * leading[abs(leading).argmax()].conj() / hermitian[k, k].real
        column = scale_tensor(Tensor(field, dims, direction), field(abs(column.amplitudes[k])))
    return column.annotated(rounding=rounding)
