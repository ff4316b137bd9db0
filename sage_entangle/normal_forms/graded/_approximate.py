"""Approximate matrices between two equivalent tensors, from their Jordan decompositions.

ALGORITHM: Each tensor is first moved to where its two parts are as short as their orbits allow. The two then differ by
unitary block matrices, so a fit between them cannot run off to the boundary of the orbit.

REFERENCES: [KN1979]_, [Vin1976]_
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from sage.all import vector

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import diagonal_matrix, inverse, matrix
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices
from sage_entangle.multilinear.arrays import hermitian_basis, tangent_map
from sage_entangle.normal_forms.graded.jordan import CharacteristicSpectrum
from sage_entangle.numerics.balancing import local_moments, scaling_frame
from sage_entangle.numerics.invertible_search import FramePair, invertible_fits, invertible_fits_within
from sage_entangle.numerics.newton import newton

_BALANCING_STEPS = 3000
_TRIES = 200


class FloatJordanParts(NamedTuple):
    """The semisimple and nilpotent parts, of which a zero one is None, and the characteristic, over a complex
    floating-point field.
    """

    semisimple: Amplitudes | None
    nilpotent: Amplitudes | None
    characteristic: Sequence[Matrix]
    spectrum: CharacteristicSpectrum


def multiprecision_norm(v: Amplitudes) -> Scalar:
    return vector(v.field, v.array.flat).norm()


def _unit_complex_array(v: Amplitudes) -> np.ndarray:
    return (v.array * ~multiprecision_norm(v)).astype(complex)


def complex_matrix(field: Field, array: np.ndarray) -> Matrix:
    return matrix(field, *array.shape, [field(x.real, x.imag) for x in array.astype(complex).ravel().tolist()])


def _projector_eigenbasis(h: Matrix, values: Sequence[Scalar]) -> Matrix:
    """Return an eigenbasis in columns, orthonormal within each eigenspace, found from the projectors."""
    columns = []
    for x in dict.fromkeys(values):
        projector = h.parent().one()
        for y in set(values) - {x}:
            projector *= h - y
        for _ in range(values.count(x)):
            column = max(projector.columns(), key=lambda column: column.norm())
            columns.append(column / column.norm())
            projector -= columns[-1].column() * (columns[-1].conjugate() * projector).row()  # safe: these are floats
    return matrix(columns).T


def _shortest_form(v: FloatJordanParts) -> tuple[Amplitudes, list[Matrix]]:
    """Return the shortest form, whose two parts have the same length, and the matrices that reach it up to a scalar.

    Newton's method takes the marginals of s to multiples of the identity, and those of e to a multiple of H beside it.
    """
    maps = [inverse(_projector_eigenbasis(h, values)) for h, values in zip(v.characteristic, v.spectrum, strict=True)]
    field, d, weights = maps[0].base_ring(), len(v.spectrum[0]), np.array(v.spectrum, dtype=float)
    grades = np.rint(sum(np.ix_(*weights))).astype(int)
    blocks = weights[:, :, None] == weights[:, None, :]
    parts = {
        grade: Amplitudes(np.where(grades == grade, apply_matrices(maps, part).array, field.zero()), field)
        for grade, part in ((0, v.semisimple), (2, v.nilpotent))
        if part
    }
    goal = np.concatenate([(hermitian_basis(d).conj() @ np.diag(w).ravel()).real for w in weights])
    goal *= 2 / (goal @ goal or 1)
    for _ in range(_BALANCING_STEPS):
        means, covariances = map(
            sum, zip(*(local_moments(_unit_complex_array(part)) for part in parts.values()), strict=True)
        )
        if (size := np.linalg.norm(means - goal)) < 1e-9:
            break
        step = np.linalg.solve(covariances + size * np.eye(len(goal)), goal - means) / 2
        values, vectors = np.linalg.eigh((step.reshape(len(maps), -1) @ hermitian_basis(d)).reshape(-1, d, d) * blocks)
        moves = [
            complex_matrix(field, (u * np.exp(x)) @ u.conj().T * b) for x, u, b in zip(values, vectors, blocks, strict=True)
        ]
        parts = {grade: apply_matrices(moves, part) for grade, part in parts.items()}
        maps = [g * m for g, m in zip(moves, maps, strict=True)]
        if size < 1e-3:  # near enough for the fit; with noisy data more steps could only chase the noise
            break
    if len(parts) == 2:
        ratio = multiprecision_norm(parts[0]) / multiprecision_norm(parts[2])
        moves = [diagonal_matrix(field, [ratio ** (x / 2) for x in values]) for values in v.spectrum]
        parts[2], maps = apply_matrices(moves, parts[2]), [g * m for g, m in zip(moves, maps, strict=True)]
    return Amplitudes(np.asarray(sum(part.array for part in parts.values())), field), maps


def _refine_until_stalled(maps: list[Matrix], v: Amplitudes, w: Amplitudes) -> list[Matrix]:
    """Improve matrices from v to a multiple of w by Newton's method, until it stalls."""
    d, target = len(v.array), w.array * ~multiprecision_norm(w)

    def error(maps: list[Matrix]) -> Iterable[Scalar]:
        image = apply_matrices(maps, v).array
        return (target - image * ~sum(x * y.conjugate() for x, y in zip(image.flat, target.flat, strict=True))).flat

    def moved(maps: list[Matrix], step: np.ndarray) -> list[Matrix]:
        return [g + matrix(v.field, x.tolist()) * g for g, x in zip(maps, step.reshape(-1, d, d), strict=True)]

    return newton(maps, error, np.linalg.pinv(tangent_map(_unit_complex_array(w)), rcond=1e-11), moved, math.inf, 2)[0]


def fit_jordan_parts(v: FloatJordanParts, w: FloatJordanParts, noise: float | None) -> list[Matrix] | None:
    """Return matrices from v to w up to a scalar, or None.

    ``noise`` is the relative error of the parts; without it the matrices have full precision.
    """
    (source, forth), (target, back) = _shortest_form(v), _shortest_form(w)
    pair = FramePair(
        scaling_frame(_unit_complex_array(source)), scaling_frame(_unit_complex_array(target)), v.nilpotent is None
    )
    units = np.eye(len(source.array) ** 2).reshape(-1, *(len(source.array),) * 2)
    spaces = [units[[x == y for x, y in itertools.product(values, repeat=2)]] for values in v.spectrum]
    best = None
    for found in itertools.islice(invertible_fits(pair) if pair.balanced else invertible_fits_within(pair, spaces), _TRIES):
        if found.condition < 20 and (best is None or found.residual < best.residual):
            best = found
            if found.residual <= 1e-12 + (noise or 0):
                break
    if best is None:
        return None
    maps = [complex_matrix(source.field, g) for g in best.maps]
    maps = _refine_until_stalled(maps, source, target) if noise is None else maps
    return [inverse(b) * g * a for a, g, b in zip(forth, maps, back, strict=True)]
