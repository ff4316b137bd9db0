"""One floating-point matrix on every party: well-conditioned bases, Newton's method, and the witness."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from sage.all import CC, CDF, RDF, ComplexField, vector

from sage_entangle.aliases import Matrix, Scalar, Vector
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.decisions.operands import float_tensor, norm_of
from sage_entangle.decisions.witnesses import Witness, freeze_witness
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices, extend_scalars
from sage_entangle.multilinear.arrays import array_marginal, local_image, scale_to_unit_norm, unitary_part
from sage_entangle.numerics.newton import newton
from sage_entangle.statespace.state import State
from sage_entangle.tensors.constellations import spin_derivatives, spin_representation

_SWEEPS, _STEPS = 100, 8
_MOST_JACOBIAN = 2**20  # entries
_SPARE_BITS = 64


class Action(NamedTuple):
    """How one matrix acts on the arrays that stand for states of n parties."""

    n: int
    moved: Callable[[np.ndarray, np.ndarray], np.ndarray]
    marginal: Callable[[np.ndarray], np.ndarray]


def tensor_action(n: int) -> Action:
    return Action(n, lambda g, v: local_image([g] * n, v), lambda v: array_marginal(v, [0]))


def spin_action(n: int) -> Action:
    return Action(n, lambda g, v: spin_representation(g, n) @ v, lambda v: spin_derivatives(v).conj() @ v / n)


class SymmetricFrame(NamedTuple):
    """An array of norm 1, and the matrix that leads to it."""

    array: np.ndarray
    g: np.ndarray
    growth: float  # the most by which it has magnified an error


def whiten_symmetric(action: Action, v: np.ndarray) -> SymmetricFrame:
    """Bring the marginal of an array nearer to a scalar, by one matrix on every party. It stops when little is gained."""
    n, (values, vectors) = action.n, np.linalg.eigh(action.marginal(v))
    frame = SymmetricFrame(v, np.eye(len(values)), 1.0)
    for _ in range(_SWEEPS):
        if not 4 * values[0] < values[-1] < 1e15 * values[0]:
            break
        step = vectors * (values[-1] / values) ** (1 / (2 * n)) @ vectors.conj().T
        moved, skew = action.moved(step, frame.array), values[-1] / values[0]
        values, vectors = np.linalg.eigh(action.marginal(scale_to_unit_norm(moved)))
        if not values[-1] < skew * math.exp(-0.5 / n) * values[0]:
            break
        g = step @ frame.g / np.linalg.norm(moved) ** (1 / n)
        frame = SymmetricFrame(scale_to_unit_norm(moved), g, max(1.0, float(np.linalg.norm(g, 2)) ** n))
    return frame


def condition_symmetric(v: Amplitudes) -> Amplitudes:
    """Return a tensor that occupies all its modes in the frame of ``whiten_symmetric``, with its error there; an exact
    one as it is.
    """
    if v.tol is None:
        return v
    array, _, growth = whiten_symmetric(tensor_action(len(v.dims)), v.array)
    return v._replace(array=array, tol=v.tol * growth, growth=v.growth * growth)


def one_matrix_tangents(w: np.ndarray) -> np.ndarray:
    """Return the matrix of X -> X w, where X acts on one party after another."""
    d = len(w)
    columns = np.zeros((d, d, *w.shape), w.dtype)
    for axis in range(w.ndim):
        for i in range(d):
            np.moveaxis(columns[i], 1 + axis, 1)[:, i] += np.moveaxis(w, axis, 0)
    return columns.reshape(d * d, -1).T


def _polish_one_matrix(g: np.ndarray, v: np.ndarray, w: np.ndarray) -> np.ndarray:
    """Return a multiple of g, improved by Newton's method while that helps; the arrays have norm 1."""
    n, d = v.ndim, len(g)
    g = g / np.linalg.norm(g, 2)
    g = g * np.vdot(w, local_image([g] * n, v)) ** (-1 / n)
    error = w - local_image([g] * n, v)
    if np.linalg.norm(error) > 1e-14 and d * d * w.size <= _MOST_JACOBIAN:
        solver = np.linalg.pinv(one_matrix_tangents(w), rcond=1e-8)
        for _ in range(_STEPS):
            trial = g + (solver @ error.ravel()).reshape(d, d) @ g
            if not np.linalg.norm(new := w - local_image([trial] * n, v)) < np.linalg.norm(error):
                break
            g, error = trial, new
    return g


def refine_one_matrix(g: np.ndarray, v: Amplitudes, w: Amplitudes, bits: int) -> tuple[Matrix, float]:
    """Refine a matrix that takes v near a multiple of w until it reaches w to that many bits; return it and its relative
    error.
    """
    n, d = v.array.ndim, len(g)
    field = ComplexField(bits + _SPARE_BITS + int(n * math.log2(np.linalg.cond(g))))
    source, target, h = (
        extend_scalars(v, field),
        vector(field, extend_scalars(w, field).array.flat),
        matrix(field, g.tolist()),
    )
    size = target.norm()
    solver = np.linalg.pinv(one_matrix_tangents(np.array(target / size, complex).reshape(w.array.shape)), rcond=1e-10)
    h *= (size**2 / target.hermitian_inner_product(vector(field, apply_matrices([h] * n, source).array.flat))) ** (
        1 / field(n)
    )

    def error(h: Matrix) -> Vector:
        return (target - vector(field, apply_matrices([h] * n, source).array.flat)) / size

    h, residual = newton(h, error, solver, lambda h, step: h + matrix(field, d, d, step.tolist()) * h, bits, 2)
    if not residual << bits <= 1:
        raise LimitError("the matrix to the normal form is too ill conditioned to be refined")
    return h, float(residual)


def one_matrix_witness(action: Action, g: np.ndarray, v: np.ndarray, w: np.ndarray, size: Scalar | None) -> Witness:
    """Return the witness of g between arrays of norm 1.

    ``size`` is the ratio of the states' norms, or None if g is unitary and stays so.
    """
    n, field = action.n, CDF
    g = g / np.linalg.norm(g, 2)
    moved = action.moved(g, v)
    factor = np.vdot(moved, w) / np.vdot(moved, moved)
    with np.errstate(all="ignore"):
        errors = [np.linalg.norm(x) for x in (factor * moved - w, action.moved(np.linalg.inv(g), w) / factor - v)]
    if size is not None:
        g, field = g * complex(factor) ** (1 / n), CDF if 1e-140 < size < 1e140 else CC
    if field is CDF and abs(g.imag).max() <= 1e-16 * abs(g).max():
        g, field = g.real, RDF
    found = matrix(field, g.tolist()) * field(1 if size is None else size ** (1 / n))
    return freeze_witness(Witness((found,) * n, float(errors[0]), float(np.linalg.cond(g)) ** n, float(errors[1])))


def fit_one_matrix_witness(g: np.ndarray, v: State, w: State, unitary: bool) -> Witness:
    """Return the witness between two states, from a multiple of the matrix that acts on every party."""
    first, second = float_tensor(v), float_tensor(w)
    if unitary:
        return one_matrix_witness(tensor_action(first.ndim), unitary_part(g), first, second, None)
    size = norm_of(w, second) / norm_of(v, first)
    return one_matrix_witness(tensor_action(first.ndim), _polish_one_matrix(g, first, second), first, second, size)
