"""An array is one state, a density matrix, several states, or pairs of real and imaginary parts."""

import math

import numpy as np

from sage_entangle.arithmetic.values import approximation, is_complex_subfield, is_floating
from sage_entangle.errors import InputError
from sage_entangle.native.plans import Dims
from sage_entangle.readers import ambiguity
from sage_entangle.readers._symbolic import node_of
from sage_entangle.readers.cells import from_parts
from sage_entangle.readers.scalars import in_one_field
from sage_entangle.tensors.fields import floating_field
from sage_entangle.tensors.tensor import Tensor

_ROUGHLY = 0.02  # enough for a matrix that was printed to two or three places


def _is_composite(n: int) -> bool:
    return any(n % k == 0 for k in range(2, math.isqrt(n) + 1))


def _numbers(v: Tensor) -> np.ndarray | None:
    """The entries as machine numbers, if they are definite complex numbers."""
    if not (is_floating(v.field) or is_complex_subfield(v.field)):
        return None
    return (v.array if v.is_packed else np.array([complex(approximation(x)) for x in v.array])).reshape(v.dims)


def is_like_a_density_matrix(a: np.ndarray) -> bool:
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
    """Whether each row could be a normalised state, and not all are basis vectors, as in the identity."""
    units = _is_composite(rows.shape[1]) and abs(np.linalg.norm(rows[0]) - 1) < 1e-3
    return bool(units and abs(np.linalg.norm(rows, axis=1) - 1).max() < 1e-3 and np.count_nonzero(rows) > len(rows))


def warn_of_other_readings(v: Tensor) -> None:
    """For an array of several axes that came without dims."""
    rows, columns, *more = v.dims
    if more:
        doubtful = rows > 3 and set(more) == {columns} != {rows} and is_floating(v.field)
    else:
        doubtful = _is_composite(rows) or _is_composite(columns)
    if not doubtful or (a := _numbers(v)) is None:
        return
    subject, taken = f"the {'x'.join(map(str, v.dims))} array", f"a state of {len(v.dims) if more else 'two'} parties"
    with np.errstate(all="ignore"):
        if v.dims == (rows, rows) and is_like_a_density_matrix(a):
            ambiguity.warn(subject, taken, "a density matrix", f"pass density_matrix=True, or dims={v.dims}")
        elif _are_unit_vectors(a.reshape(rows, -1)) or (not more and _are_unit_vectors(a.T)):
            other = f"a state in each {'row' if _are_unit_vectors(a.reshape(rows, -1)) else 'column'}, as each has norm 1"
            ambiguity.warn(subject, taken, other, f"pass dims={v.dims}, or one state at a time")
        elif v.dims[1:] == (2,) and not a.imag.any() and (rows.bit_count() == 1 or abs(np.linalg.norm(a) - 1) < _ROUGHLY):
            other = f"{rows} pairs of real and imaginary parts"
            ambiguity.warn(subject, taken, other, f"pass dims={v.dims}, or for pairs dims with product {rows}")


def read_pairs(v: Tensor, dims: Dims) -> Tensor:
    """The state whose real and imaginary parts are the two columns."""
    a = _numbers(v)
    if a is None or a.imag.any():
        raise InputError(f"{v.array.size} amplitudes do not fit dims {dims}, and are not pairs of real and imaginary parts")
    if is_floating(v.field) and v.is_packed:
        if np.allclose(np.linalg.norm(a, axis=0), 1):
            raise ambiguity.refusal("the two columns", "two states", "real and imaginary parts", "give one complex column")
        return Tensor(floating_field(v.field.precision(), True), dims, a.real[:, 0] + 1j * a.real[:, 1])
    parts = list(map(node_of, v.amplitudes))
    field, values = in_one_field(list(map(from_parts, parts[::2], parts[1::2])))
    return Tensor(field, dims, values)
