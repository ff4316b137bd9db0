"""Improving invertible local matrices that nearly take one noisy tensor to another.

Steps multiply the matrices, and the error is weighted by how the matrices magnify noise. ``plain_fit`` does neither.

ALGORITHM: Damped Gauss-Newton steps, of which the best of several dampings is kept.

REFERENCES: [Mar1963]_
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from sage_entangle.multilinear.arrays import local_image, tangent_map

_STEPS = 8
_DESCENT_STEPS = 60
_LONGEST_STEP = 0.3  # longer steps would head for the boundary of the orbit, where W lies next to GHZ
_MOST_WORK = 2e9  # of one singular value decomposition


class WeightedFit(NamedTuple):
    matrices: list[np.ndarray]
    distance: float  # how far the unit tensors must move for the matrices to be right
    source: np.ndarray


def rescale_maps(matrices: Sequence[np.ndarray], v: np.ndarray, w: np.ndarray) -> list[np.ndarray]:
    """Return multiples of the matrices, of equal norms, that take v as near to w as multiples can."""
    matrices = [g / abs(g).max() for g in matrices]
    found = local_image(matrices, v)
    c = np.vdot(found, w) / np.vdot(found, found)
    size = abs(c) ** (1 / len(matrices))
    return [matrices[0] * size * (c / abs(c) if c else 1), *(g * size for g in matrices[1:])]


def relative_residual(matrices: Sequence[np.ndarray], v: np.ndarray, w: np.ndarray) -> float:
    """Return the relative error with which the matrices, as they are, take v to w."""
    return float(np.linalg.norm(local_image(matrices, v) - w) / np.linalg.norm(w))


def _smooth_log_condition(matrices: Sequence[np.ndarray]) -> tuple[float, np.ndarray]:
    """Return a smooth measure of the logarithm of the condition, and its gradient for changes on the left."""
    total, gradient = 0.0, []
    for left, values, _ in map(np.linalg.svd, matrices):
        large, small = values**2, values**-2.0
        total += math.log(large.sum() * small.sum())
        gradient.append((left * (large / large.sum() - small / small.sum()) @ left.conj().T).ravel())
    return total, np.concatenate(gradient)


def lower_condition(matrices: Sequence[np.ndarray], w: np.ndarray, dimension: int) -> list[np.ndarray]:
    """Return the matrices followed by the symmetry of w, whose orbit has this dimension, that most lowers their
    condition.
    """
    ends, matrices = np.cumsum([d * d for d in w.shape]), list(matrices)
    if not _is_tangent_svd_affordable(w):
        return matrices
    symmetries = np.linalg.svd(tangent_map(w).T)[0][:, dimension:].conj()
    (spread, gradient), length = _smooth_log_condition(matrices), 1.0
    for _ in range(_DESCENT_STEPS):
        step = -length * symmetries @ (symmetries.conj().T @ gradient)
        if np.linalg.norm(step) < 1e-2:
            break
        moved = [expm(x.reshape(g.shape)) @ g for g, x in zip(matrices, np.split(step, ends), strict=False)]
        if (trial := _smooth_log_condition(moved))[0] < spread:
            matrices, (spread, gradient), length = moved, trial, 2 * length
        else:
            length /= 4
    return matrices


def _is_tangent_svd_affordable(v: np.ndarray) -> bool:
    unknowns = sum(d * d for d in v.shape)
    return v.size * unknowns * min(v.size, unknowns) <= _MOST_WORK


class _Misfit:
    """The error of some matrices, weighted so that its norm is the distance of a ``WeightedFit``."""

    def __init__(self, v: np.ndarray, w: np.ndarray, matrices: Sequence[np.ndarray], noisy: bool) -> None:
        self.source, self.matrices = v, rescale_maps(matrices, v, w)
        self.image = local_image(self.matrices, v)
        self.frames, values, _ = zip(*map(np.linalg.svd, self.matrices), strict=True)
        self.weights = 1 / np.hypot(1, noisy * reduce(np.multiply.outer, values))
        self.error = self.weighted((w - self.image)[None])[0]
        self.distance = float(np.linalg.norm(self.error))

    def weighted(self, tensors: np.ndarray) -> np.ndarray:
        for frame in self.frames:
            tensors = np.tensordot(tensors, frame.conj(), (1, 0))
        return (tensors * self.weights).reshape(len(tensors), -1)


def weighted_fit(
    v: np.ndarray, w: np.ndarray, matrices: Sequence[np.ndarray], goal: float, free: Sequence[np.ndarray] | None = None
) -> WeightedFit:
    """Improve good matrices by a few damped Gauss-Newton steps, until the distance is within ``goal``.

    Both tensors count as noisy, unless ``free`` lists the only directions in which v may move, at no cost.
    """
    best = _Misfit(v, w, matrices, free is None)
    ends = np.cumsum([d * d for d in v.shape])
    for _ in range(_STEPS * _is_tangent_svd_affordable(v)):
        if not best.distance > goal:
            break
        moves = [local_image(best.matrices, direction)[None] for direction in free or ()]
        left, values, right = np.linalg.svd(
            best.weighted(np.concatenate([tangent_map(best.image).T.reshape(-1, *w.shape), *moves])).T, False
        )
        trials = []
        for damping in best.distance * np.logspace(-1, 5, 7):
            step = right.conj().T @ (values / (values**2 + damping**2) * (left.conj().T @ best.error))
            if np.linalg.norm(step) <= _LONGEST_STEP:
                *local, shifts = np.split(step, ends)
                moved = [g + x.reshape(g.shape) @ g for g, x in zip(best.matrices, local, strict=True)]
                source = best.source + sum(c * direction for c, direction in zip(shifts, free or (), strict=True))
                trials.append(_Misfit(source, w, moved, free is None))
        previous, best = best, min([best, *trials], key=lambda trial: trial.distance)
        if best.distance > previous.distance / 2:
            break
    return WeightedFit(best.matrices, best.distance, best.source)
