"""The pure state of a density matrix: exactly, or as the leading eigenvector of a noisy one."""

import math

import numpy as np

from sage_entangle.arithmetic.conjugation import with_adjoint
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.subspaces import exact_rank
from sage_entangle.arithmetic.values import is_complex_subfield, is_floating
from sage_entangle.errors import InputError
from sage_entangle.native.plans import Dims
from sage_entangle.tensors.algebra import scaled
from sage_entangle.tensors.floats import default_tolerance, unit_array
from sage_entangle.tensors.formats import dims_of_shape
from sage_entangle.tensors.rounding import HEADROOM, Rounding, rounding_of
from sage_entangle.tensors.tensor import Tensor

_PURE = 1e-14  # up to this second eigenvalue, a column is the state to the last digits that doubles hold
_NOT_HERMITIAN = "a density matrix must be Hermitian, and this matrix is not"
_NEGATIVE = "a density matrix has no negative eigenvalue, and this matrix has"


def _mixed(eigenvalues: np.ndarray, hint: str = "") -> InputError:
    purity = (eigenvalues**2).sum() / eigenvalues.sum() ** 2
    return InputError(f"the density matrix is mixed, with purity {purity:.12g}; only pure states have a class{hint}")


def _check_exact(square: Tensor, eigenvalues: np.ndarray) -> None:
    rho, adjoint = with_adjoint(matrix(square.field, len(eigenvalues), square.amplitudes))
    if rho != adjoint:
        raise InputError(_NOT_HERMITIAN)
    if eigenvalues[0] < -1e-12:
        raise InputError(_NEGATIVE)
    if exact_rank(rho) > 1:
        raise _mixed(eigenvalues)


def _checked_noise(square: Tensor, rho: np.ndarray, eigenvalues: np.ndarray, tol: float | None) -> Rounding | None:
    """What the state must remember of the matrix's errors."""
    rounding = rounding_of(square.array, square.field.precision())
    rounding = rounding if rounding.error else square.rounding or rounding
    tolerance = tol or max(default_tolerance(square.field), HEADROOM * rounding.error * rounding.fine)
    if np.linalg.norm(rho - rho.conj().T) > tolerance:
        raise InputError(_NOT_HERMITIAN)
    if eigenvalues[0] < -tolerance or eigenvalues.sum() <= 0:
        raise InputError(f"{_NEGATIVE}; if that is rounding, pass tol=")
    if (fidelity := eigenvalues[-1] / eigenvalues.sum()) <= 0.5 + _PURE:
        raise _mixed(eigenvalues, f", and none has a fidelity above {fidelity:.3g} with it")
    if (rest := abs(eigenvalues[:-1]).max(initial=0)) > tolerance:
        raise _mixed(eigenvalues, f"; if its second eigenvalue, {rest:.1e} of its norm, is noise, pass a larger tol=")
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
        _check_exact(square, eigenvalues)
        return column
    rounding = _checked_noise(square, rho, eigenvalues, tol)
    if np.linalg.norm(rho - hermitian) + abs(eigenvalues[:-1]).max(initial=0) > _PURE:
        leading = np.linalg.eigh(hermitian)[1][:, -1]
        # The product keeps the zeros of zero rows, and the scale is that of a pure matrix's column.
        direction = hermitian @ leading * leading[abs(leading).argmax()].conj() / hermitian[k, k].real
        column = scaled(Tensor(field, dims, direction), field(abs(column.amplitudes[k])))
    return column.annotated(rounding=rounding)
