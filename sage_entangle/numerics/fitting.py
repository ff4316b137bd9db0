"""The equations for local matrices from one array to another, and their least-squares solution."""

import itertools
import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from sage_entangle.multilinear.arrays import Maps, flatten_maps, image_jacobian, local_image, unflatten_maps
from sage_entangle.multilinear.terms import column_products

# ------------------------------------------------------------
# The equations local_image(maps, source) = target, of which only some may be asked for.
#
# A sum of product states is the image of a unit tensor, with a column of each matrix for each term. That source is never
# built, and the normal equations then need only the Gram matrices of the columns.


def contract_other_axes(array: np.ndarray, maps: Sequence[np.ndarray], axis: int) -> np.ndarray:
    """Return, for each term, the inner product of the array with its vectors on all the other axes."""
    before, after = column_products(maps[:axis], maps[0]), column_products(maps[axis + 1 :], maps[0])
    if len(before) > len(after):
        return ((array.reshape(len(before), -1).T @ before.conj()).reshape(-1, *after.shape) * after.conj()).sum(axis=1)
    part = (array.reshape(-1, len(after)) @ after.conj()).reshape(len(before), -1, after.shape[1])
    return (part * before.conj()[:, None]).sum(axis=0)


class ImageEquations(NamedTuple):
    """The equations that say that local matrices take the source to the target.

    The entries may also be Sage numbers, except in ``normal``.
    """

    source: np.ndarray | None  # None for a unit tensor
    target: np.ndarray
    asked: np.ndarray | None = None  # the amplitudes that must be right, if not all

    def size(self) -> int:
        return self.target.size if self.asked is None else int(self.asked.sum())

    def image(self, maps: Maps) -> np.ndarray:
        if self.source is not None:
            return local_image(maps, self.source)
        half = len(maps) // 2
        return (column_products(maps[:half], maps[0]) @ column_products(maps[half:], maps[0]).T).reshape(self.target.shape)

    def error(self, maps: Maps) -> np.ndarray:
        error = self.target - self.image(maps)
        return error.ravel() if self.asked is None else error[self.asked]

    def jacobian(self, maps: Maps) -> np.ndarray:
        """Return the derivative of the image: a row for each equation, a column for each entry of ``flatten_maps(maps)``."""
        if self.source is not None:
            whole = image_jacobian(maps, self.source)
            return whole if self.asked is None else whole[self.asked.ravel()]
        labels = np.nonzero(np.ones(self.target.shape) if self.asked is None else self.asked)
        rows, blocks = [g[label] for g, label in zip(maps, labels, strict=True)], []
        for axis, g in enumerate(maps):
            blocks.append(np.zeros((self.size(), *g.shape), dtype=np.result_type(*maps)))
            blocks[-1][np.arange(self.size()), labels[axis]] = reduce(np.multiply, rows[:axis] + rows[axis + 1 :])
        return np.hstack([block.reshape(self.size(), -1) for block in blocks])

    def normal(self, maps: Maps, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return J* J and J* error, for the Jacobian J."""
        if self.source is not None or self.asked is not None:
            adjoint = (slopes := self.jacobian(maps)).conj().T
            return adjoint @ slopes, adjoint @ error
        grams, ends = [g.conj().T @ g for g in maps], [0, *itertools.accumulate(g.size for g in maps)]
        normal = np.empty((ends[-1],) * 2, dtype=np.result_type(*maps))
        for j, k in itertools.combinations_with_replacement(range(len(maps)), 2):
            others = math.prod(gram for axis, gram in enumerate(grams) if axis not in (j, k)) + np.zeros_like(grams[0])
            if j == k:
                block = np.eye(len(maps[j]))[:, None, :, None] * others[:, None]
            else:
                block = maps[j][:, None, None] * (maps[k].conj().T[:, :, None] * others[:, None])
            block = block.reshape(maps[j].size, -1)
            normal[ends[j] : ends[j + 1], ends[k] : ends[k + 1]] = block
            normal[ends[k] : ends[k + 1], ends[j] : ends[j + 1]] = block.conj().T
        return normal, flatten_maps([contract_other_axes(error, maps, axis) for axis in range(len(maps))])

    def evened(self, maps: Maps) -> Maps:
        """Return matrices of equal norms, or for a sum with columns of equal norms, that have the same image."""
        norms = np.array([np.linalg.norm(g, axis=0 if self.source is None else None) for g in maps]) + 1e-100
        mean = np.exp(np.log(norms).mean(axis=0))
        return [g * (mean / norm) for g, norm in zip(maps, norms, strict=True)]

    def gain(self, maps: Maps) -> float:
        """Return the size of the matrices relative to their image. It grows without bound on the way to a mere limit."""
        largest = 1 if self.source is None else abs(self.source).max()
        return float(math.prod(np.linalg.norm(g, 2) for g in self.evened(maps)) * largest / np.linalg.norm(self.target))


# ------------------------------------------------------------
# Local matrices that take one array to another, by the method of Levenberg and Marquardt.
#
# Steps add to the entries, and the error is the plain distance, so the matrices may have any shape and rank.
#
# ALGORITHM: damped Gauss-Newton steps, with a damping in proportion to the residual.
#
# REFERENCES: [Mar1963]_

_PATIENCE = 12  # steps in which the residual must fall by a tenth


class LeastSquaresFit(NamedTuple):
    maps: Maps
    residual: float  # the norm of image(maps, v) - w, relative to that of w


def levenberg_marquardt(
    equations: ImageEquations,
    start: Sequence[np.ndarray],
    free: np.ndarray | None = None,
    steps: int = 100,
    goal: float = 1e-14,
    damping: float = 0.3,
    ridge: float = 0,
) -> LeastSquaresFit:
    """Return a local minimum of the squared error, plus ``ridge`` times the squared entries.

    ``free`` marks the entries of ``flatten_maps(maps)`` that may move, or has orthonormal directions in its columns.
    """
    shapes, scale, maps = [g.shape for g in start], float(np.linalg.norm(equations.target)), list(start)

    def cost(entries: np.ndarray, error: np.ndarray) -> float:
        return float(np.sqrt((np.vdot(error, error) + ridge * np.vdot(entries, entries)).real)) / scale

    entries, error = flatten_maps(maps), equations.error(maps)
    history, patience, fall = [cost(entries, error)], *((3, 0.998) if ridge else (_PATIENCE, 0.9))
    while len(history) <= steps and history[-1] > goal:
        if len(history) > patience and history[-1] > fall * history[-patience]:
            break
        normal, gradient = equations.normal(maps, error)
        gradient = gradient - ridge * entries
        if free is not None and free.ndim == 1:
            normal, gradient = normal[free][:, free], gradient[free]
        elif free is not None:
            normal, gradient = free.conj().T @ normal @ free, free.conj().T @ gradient
        diagonal = normal.diagonal().real.copy()
        for _ in range(8):
            np.fill_diagonal(normal, diagonal + ridge + max(damping * history[-1], 1e-14 * diagonal.max(initial=1e-100)))
            step = np.linalg.solve(normal, gradient)
            if free is not None and free.ndim == 1:
                moved = entries.astype(step.dtype)
                moved[free] += step
            else:
                moved = entries + (step if free is None else free @ step)
            trial = unflatten_maps(moved, shapes)
            if (new := cost(moved, trial_error := equations.error(trial))) < history[-1]:
                maps, entries, error, damping = trial, moved, trial_error, damping / 3
                history.append(new)
                break
            damping *= 5
        else:
            break
    return LeastSquaresFit(maps, float(np.linalg.norm(error)) / scale)


def plain_fit(
    v: np.ndarray,
    w: np.ndarray,
    start: Sequence[np.ndarray],
    directions: np.ndarray | None = None,
    steps: int = 100,
    goal: float = 1e-14,
    damping: float = 0.3,
) -> LeastSquaresFit:
    """Return a local minimum of the distance from ``local_image(maps, v)`` to ``w``.

    The matrices may be singular or rectangular.

    ``flatten_maps(maps)`` moves from the start only along the orthonormal columns of ``directions``. A start that is
    nearly right wants a small ``damping``. A small residual alone proves nothing: the matrices may be diverging.
    """
    scale = float(np.linalg.norm(w))
    return levenberg_marquardt(ImageEquations(v / scale, w / scale), start, directions, steps, goal, damping)
