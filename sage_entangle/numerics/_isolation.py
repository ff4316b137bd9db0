"""Isolating one solution of local_image(maps, v) = w, by giving simple values to the entries that are free.

The solutions form a variety. A point of it with transcendental entries is of no use; one that is cut out by setting
entries to 0 or a power of 2 is algebraic, and of low degree if the zeros are many.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from sage_entangle.multilinear.arrays import (
    Maps,
    flatten_maps,
    image_jacobian,
    right_singular,
    tangent_map,
    unflatten_maps,
    worst_condition,
)
from sage_entangle.numerics.fitting import plain_fit

_SOLVED = 1e-12
_NEGLIGIBLE = 1e-8
_NEWTON_STEPS = 14
_GROWTH = 300  # of the matrices in one move; more than this is a flight to infinity


class PinnedSolution(NamedTuple):
    """A solution, and which entries of ``flatten_maps(maps)`` are still unknowns. The others are exact as they stand."""

    maps: Maps
    unknown: np.ndarray


def _norm_product(maps: Maps) -> float:
    return math.prod(float(np.linalg.norm(g)) for g in maps)


def _svd_kernel(m: np.ndarray, scale: float | None = None) -> np.ndarray:
    if not m.size:
        return np.eye(m.shape[1])
    values, vectors = right_singular(m)
    return vectors[:, (values > _NEGLIGIBLE * (scale or values[0])).sum() :]


class _SolutionVariety:
    """The variety of solutions, on which one moves by solving the equations again."""

    def __init__(self, v: np.ndarray, w: np.ndarray) -> None:
        self.v, self.w = v, w

    def freedom(self, point: PinnedSolution) -> np.ndarray:
        """Return an orthonormal basis, in columns, of the directions in which the solution can move."""
        return np.eye(len(point.unknown))[:, point.unknown] @ _svd_kernel(
            image_jacobian(point.maps, self.v)[:, point.unknown]
        )

    def solution(self, near: PinnedSolution, k: int, value: complex) -> Maps | None:
        """Return the solution in which the pinned entry k has another value."""
        entries = flatten_maps(near.maps)
        freedom = self.freedom(PinnedSolution(near.maps, near.unknown | (np.arange(len(entries)) == k)))
        step = freedom @ freedom[k].conj() * (value - entries[k]) / max(np.linalg.norm(freedom[k]) ** 2, 1e-10)
        entries += step * near.unknown
        entries[k] = value
        start = unflatten_maps(entries, [g.shape for g in near.maps])
        maps, residual = plain_fit(self.v, self.w, start, np.eye(len(entries))[:, near.unknown], steps=25, damping=0.01)
        return maps if residual <= _SOLVED else None


class _SolutionCoset(_SolutionVariety):
    """The invertible solutions, which differ by symmetries of v. Moving by those is far cheaper, as the tensors drop out."""

    def __init__(self, v: np.ndarray, w: np.ndarray) -> None:
        super().__init__(v, w)
        algebra = _svd_kernel(tangent_map(v)).T
        positions = unflatten_maps(np.arange(algebra.shape[1]), [(d, d) for d in v.shape])
        self.stacks = [algebra[:, part] for part in positions]

    def _directions(self, maps: Maps) -> np.ndarray:
        return np.hstack([(g @ stack).reshape(len(stack), g.size) for g, stack in zip(maps, self.stacks, strict=True)]).T

    def freedom(self, point: PinnedSolution) -> np.ndarray:
        directions = np.linalg.qr(self._directions(point.maps))[0]
        return directions @ _svd_kernel(directions[~point.unknown], 1)

    def solution(self, near: PinnedSolution, k: int, value: complex) -> Maps | None:
        maps, fixed, wanted = near.maps, ~near.unknown, flatten_maps(near.maps)
        wanted[k] = value
        for _ in range(_NEWTON_STEPS):
            entries = flatten_maps(maps)
            if abs(wanted - entries)[fixed].max() < 1e-13 * abs(entries).max():
                return unflatten_maps(np.where(fixed, wanted, entries), [g.shape for g in maps])
            step = np.linalg.lstsq(self._directions(maps)[fixed], (wanted - entries)[fixed], rcond=1e-12)[0]
            step /= max(1, np.linalg.norm(step) / 1.5)
            maps = [g @ expm(np.tensordot(step, stack, 1)) for g, stack in zip(maps, self.stacks, strict=True)]
            if _norm_product(maps) > _GROWTH * _norm_product(near.maps):
                break
        return None


def _follow_path(solutions: _SolutionVariety, point: PinnedSolution, k: int, path: list[complex]) -> PinnedSolution | None:
    """Return the solution whose entry k has followed a path, if there is one."""
    moved = PinnedSolution(point.maps, point.unknown & (np.arange(len(point.unknown)) != k))
    for value in path:
        maps = solutions.solution(moved, k, value)
        if maps is None or _norm_product(maps) > _GROWTH * _norm_product(point.maps):
            return None
        moved = moved._replace(maps=maps)
    return moved


def _paths_to_simple_values(x: complex) -> list[list[complex]]:
    """Return paths from x to a simple number of about its size."""
    if abs(x) < _NEGLIGIBLE:
        return [[0], [0.25, 0.5, 1]]
    size = 4.0 ** round(math.log(abs(x), 4) * 0.8)
    targets = [size, -size, 2 * size, 0.75 * size]
    return [[x * (target / x) ** (t / 5) for t in range(1, 5)] + [target] for target in targets]


def _pin_scalars(maps: Maps) -> PinnedSolution:
    """Return the solution with an entry of each matrix but the last pinned to 1, since scalars move freely between the
    matrices.
    """
    scaled, unknown, scale = [], [], 1.0
    for g in maps[:-1]:
        k = int(np.argmax(abs(g) > 0.9 * abs(g).max()))
        scaled.append(g / g.flat[k])
        scaled[-1].flat[k] = 1
        unknown.append(np.arange(g.size) != k)
        scale *= g.flat[k]
    return PinnedSolution([*scaled, maps[-1] * scale], np.concatenate([*unknown, np.ones(maps[-1].size, dtype=bool)]))


def isolate_solution(v: np.ndarray, w: np.ndarray, maps: Maps, seed: int = 0) -> PinnedSolution | None:
    """Return an isolated solution on the component of the given one. Each seed tries the entries in another order."""
    rng = np.random.default_rng(seed)
    point = _pin_scalars(maps)
    positions = unflatten_maps(np.arange(len(point.unknown)), [g.shape for g in maps])
    # Fixing the image of one vector after another keeps the degree lower than scattered entries do.
    columns = [rng.permutation(c) if seed else c for axis in rng.permutation(len(maps)) for c in positions[axis].T]
    solutions = (_SolutionCoset if v.shape == w.shape and worst_condition(maps) < 1e6 else _SolutionVariety)(v, w)
    freedom = solutions.freedom(point)

    def pin(k: int, paths: list[list[complex]]) -> bool:
        nonlocal point, freedom
        for path in paths if np.linalg.norm(freedom[k]) > 1e-5 else []:
            if (trial := _follow_path(solutions, point, k, path)) and (rest := solutions.freedom(trial)).shape[
                1
            ] < freedom.shape[1]:
                point, freedom = trial, rest
                return True
        return False

    for k in np.concatenate(columns):
        pin(k, [[0]])
    while freedom.shape[1]:
        # On a torus these quotients are the weights, and the shortest ones need the fewest radicals.
        entries, speeds = flatten_maps(point.maps), np.linalg.norm(freedom, axis=1)
        order = np.argsort(np.round(speeds / np.maximum(abs(entries), 1e-9), 6), kind="stable")
        if not any(
            pin(k, _paths_to_simple_values(entries[k])) for k in (rng.permutation(order) if seed % 3 == 2 else order)
        ):
            return None
    return point._replace(
        maps=plain_fit(v, w, point.maps, np.eye(len(point.unknown))[:, point.unknown], 5, damping=1e-3).maps
    )
