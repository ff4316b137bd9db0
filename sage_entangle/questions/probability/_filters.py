"""The search for the best single filter, along the symmetries of a state."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import expm

from sage_entangle.invariants.stabilisers import matrix_stacks
from sage_entangle.multilinear.arrays import (
    Maps,
    complex_gaussian,
    flatten_maps,
    hermitian_basis,
    hermitian_tangents,
    identity_maps,
    image_jacobian,
    local_image,
    right_singular,
    tangent_map,
    unflatten_maps,
    unitary_part,
    worst_condition,
)
from sage_entangle.numerics.balancing import balanced_frame, well_conditioned_frame
from sage_entangle.numerics.fitting import plain_fit
from sage_entangle.numerics.invertible_search import align_unitaries, guess_unitaries
from sage_entangle.questions.probability._bounds import CompressedState, chance_of, filter_error, scale_to_norm_one

# ------------------------------------------------------------
# Numerical symmetries of a tensor of norm 1. They are guesses until a `FilterRefiner` has confirmed them.


def compose_filters(first: Maps, second: Maps) -> Maps:
    return [a @ b for a, b in zip(first, second, strict=True)]


def _refine_unitary_symmetry(v: np.ndarray, maps: Maps) -> tuple[Maps, float]:
    """Return unitaries that nearly fix ``v``, improved by the method of Gauss and Newton, and their error."""
    maps, error = align_unitaries(v, v, maps, sweeps=4)[0], np.inf
    for _ in range(12):
        current = local_image(maps, v)
        before, error = error, float(np.linalg.norm(v - current))
        if error < 1e-13 or error > 0.8 * before:
            break
        slopes, wanted = 1j * np.column_stack([hermitian_tangents(current), current.ravel()]), (v - current).ravel()
        normal = (slopes.conj().T @ slopes).real
        step = np.linalg.solve(normal + (error**2 + 1e-12) * np.eye(len(normal)), (slopes.conj().T @ wanted).real)
        parts = np.split(step, np.cumsum([d * d - 1 for d in v.shape]))
        turns = [np.eye(d) + 1j * (x @ hermitian_basis(d)).reshape(d, d) for x, d in zip(parts, v.shape, strict=False)]
        maps = compose_filters([unitary_part(turns[0]) * np.exp(1j * step[-1]), *map(unitary_part, turns[1:])], maps)
    return maps, error


def near_unitary_symmetries(v: np.ndarray, noise: float, tries: int, reach: float) -> Iterator[Maps]:
    """Yield the symmetries that are fitted from unitaries which move ``v`` by less than ``reach``."""
    rng = np.random.default_rng(0)
    guesses = guess_unitaries(v, v, rng) if min(v.shape) > 1 else []
    for start in itertools.chain(
        guesses, ([unitary_part(complex_gaussian(rng, d, d)) for d in v.shape] for _ in range(tries))
    ):
        maps, error = _refine_unitary_symmetry(v, start)
        if error < reach:
            maps, residual = plain_fit(v, v, maps, steps=30, damping=min(0.3, error + 1e-3))
            if residual <= max(1e-12, 3 * noise) and worst_condition(maps) < 1e3:
                yield maps


def _nonunitary_symmetries(v: np.ndarray, noise: float, tries: int) -> Iterator[Maps]:
    """Yield symmetries fitted from random starts.

    Where the orbit has no balanced tensor, no frame is known in which each component holds a unitary.
    """
    rng = np.random.default_rng(1)
    for _ in range(tries):
        start = [unitary_part(complex_gaussian(rng, d, d)) for d in v.shape]
        maps, residual = plain_fit(v, v, start)
        if residual <= max(1e-12, 3 * noise) and worst_condition(maps) < 1e3:
            yield maps


def symmetry_closure(found: list[Maps], dims: tuple[int, ...], most: int) -> list[Maps]:
    """Return the identity, the given symmetries and their products, without repeats up to scalars."""
    kept: list[Maps] = []
    keys = np.zeros((0, sum(d * d for d in dims)), complex)
    ends = np.cumsum([0, *(d * d for d in dims)])[:-1]

    def is_new(maps: Maps) -> bool:
        nonlocal keys
        key = flatten_maps([g / np.linalg.norm(g) for g in maps])
        if len(kept) >= most or (abs(np.add.reduceat(keys * key.conj(), ends, axis=1)) > 1 - 1e-6).all(axis=1).any():
            return False
        keys = np.vstack([keys, key])
        kept.append(maps)
        return True

    is_new(identity_maps(dims))
    generators = list(filter(is_new, found))
    for element in kept:  # the list grows
        for generator in generators if len(kept) < most else []:
            is_new(compose_filters(element, generator))
    return kept


def _sample_symmetries(w: CompressedState, most: int) -> list[Maps]:
    """Return symmetries from as many components of the stabiliser as random starts and their products reach."""
    if (core := w.unit.squeeze()).ndim < 2:
        return [identity_maps(w.ranks)]
    frame = (closed := balanced_frame(core, w.tol or 1e-15)) or well_conditioned_frame(core)
    noise = (w.tol or 0) * frame.amplification()
    found = list(near_unitary_symmetries(frame.tensor, noise, 24, np.inf))
    if not closed:
        found += _nonunitary_symmetries(frame.tensor, noise, 16 if w.continuous_symmetries() else 60)
    back = list(map(np.linalg.inv, frame.maps))
    moved = (
        iter(scale_to_norm_one(compose_filters(back, compose_filters(s, frame.maps))))
        for s in symmetry_closure(found, core.shape, most)
    )
    return [[next(s) if r > 1 else np.eye(1) for r in w.ranks] for s in moved]


def _real_stabiliser_basis(w: CompressedState) -> list[np.ndarray]:
    """Return an orthonormal real basis of the stabiliser's Lie algebra, as the stack of matrices of each party."""
    frame = well_conditioned_frame(w.unit)
    basis = right_singular(tangent_map(frame.tensor))[1].T[w.orbit_dimension :]
    parts = [np.linalg.inv(h) @ stack @ h for stack, h in zip(matrix_stacks(basis, w.ranks), frame.maps, strict=True)]
    basis = np.linalg.qr(np.hstack([stack.reshape(len(basis), -1) for stack in parts]).T)[0].T
    return matrix_stacks(np.vstack([basis, 1j * basis]), w.ranks)


# ------------------------------------------------------------
# The search for the best single filter: local matrices from one state to another whose norms have the least product.
#
# ALGORITHM:
#
# Within one orbit the filters differ by symmetries of the target. The continuous ones are followed downhill from each
# component that is found. If a local rank falls, the descent follows the solutions of the equations from random starts and
# their images under symmetries. The norm has a kink at most minima, which BFGS with a weak Wolfe search tolerates. A minimum
# that is found may be only local.
#
# REFERENCES: [GW2011]_

ROUGH, FINE = 25, 400  # steps of a descent
_Move = Callable[[Maps, np.ndarray], Maps | None]
_Slope = Callable[[Maps], tuple[float, np.ndarray]]


def _bfgs_descent(maps: Maps, move: _Move, slope: _Slope, steps: int) -> Maps:
    value, gradient = slope(maps)
    inverse, history = np.eye(len(gradient)), [value]
    for _ in range(steps):
        direction, low, high = -inverse @ gradient, 0.0, math.inf
        length = min(1.0, 1 / (float(np.linalg.norm(direction)) + 1e-300))
        rate, best = float(gradient @ direction), None
        for _ in range(25 * (rate < -1e-15)):
            trial = move(maps, length * direction)
            found = trial and slope(trial)
            if not found or not found[0] < value + 1e-4 * length * rate:
                high = length
            else:
                low, best = length, (trial, *found)
                if found[1] @ direction > 0.5 * rate or length * np.linalg.norm(direction) > 1:
                    break
            length = (low + high) / 2 if high < math.inf else 2 * length
        if best is None:
            break
        step, change = low * direction, best[2] - gradient
        if (curvature := step @ change) > 1e-300:
            turn = np.eye(len(step)) - np.outer(step, change) / curvature
            inverse = turn @ inverse @ turn.T + np.outer(step, step) / curvature
        maps, value, gradient = best  # type: ignore[assignment]
        history.append(value)
        if len(history) > 10 and history[-10] - value < 1e-12:
            break
    return maps


def _descend_by_symmetries(maps: Maps, algebra: list[np.ndarray], steps: int) -> Maps:
    """Return a better filter, from the continuous symmetries of the target."""

    def move(maps: Maps, step: np.ndarray) -> Maps:
        return [expm(np.tensordot(step, stack, 1)) @ g for stack, g in zip(algebra, maps, strict=True)]

    def slope(maps: Maps) -> tuple[float, np.ndarray]:
        tops = [(values[0], left[:, 0]) for left, values, _ in map(np.linalg.svd, maps)]
        gradient = np.sum([(stack @ u @ u.conj()).real for stack, (_, u) in zip(algebra, tops, strict=True)], axis=0)
        return sum(math.log(value) for value, _ in tops), gradient

    nudge = 1e-3 * np.random.default_rng(0).normal(size=len(algebra[0]))  # off a kink, where no gradient leads down
    return min(maps, _bfgs_descent(move(maps, nudge), move, slope, steps), key=lambda g: slope(g)[0])


def descend_along_filters(maps: Maps, v: np.ndarray, w: np.ndarray, noise: float, steps: int) -> Maps:
    """Return a better filter of any shapes, from one that takes ``v`` to a multiple of ``w``."""
    maps, shapes, goal = scale_to_norm_one(maps), [g.shape for g in maps], max(1e-13, noise)
    w = w * np.vdot(w, local_image(maps, v))

    def move(maps: Maps, step: np.ndarray) -> Maps | None:
        fit = plain_fit(
            v, w, unflatten_maps(flatten_maps(maps) + step.view(complex), shapes), steps=12, goal=goal / 10, damping=1e-3
        )
        return fit.maps if fit.residual <= goal else None

    def slope(maps: Maps) -> tuple[float, np.ndarray]:
        tops = [(x[0], np.outer(left[:, 0], right[0]) / x[0]) for left, x, right in map(np.linalg.svd, maps)]
        values, vectors = right_singular(image_jacobian(maps, v))
        free = vectors[:, (values > values[0] * max(1e-9, 10 * noise)).sum() :]
        return sum(math.log(x) for x, _ in tops), (free @ (free.conj().T @ flatten_maps([g for _, g in tops]))).view(float)

    return _bfgs_descent(maps, move, slope, steps)


def random_filters(v: np.ndarray, w: np.ndarray, noise: float, tries: int) -> Iterator[Maps]:
    """Yield the filters from ``v`` to ``w`` that fits from random starts find."""
    rng = np.random.default_rng(0)
    for _ in range(tries):
        start = scale_to_norm_one([complex_gaussian(rng, m, n) for m, n in zip(w.shape, v.shape, strict=True)])
        maps, residual = plain_fit(v, w * np.linalg.norm(local_image(start, v)), start, steps=60)
        if residual <= max(1e-13, noise) and chance_of(maps, v) > 1e-10:
            yield maps


class FilterSearch:
    """The search for the best filter between two states, on their supports."""

    def __init__(self, v: CompressedState, w: CompressedState) -> None:
        self.v, self.w, self.noise = v, w, 3 * (v.tol or 0)
        self.invertible = v.ranks == w.ranks
        self.algebra = _real_stabiliser_basis(w) if self.invertible and w.continuous_symmetries() else None

    def chance(self, maps: Maps) -> float:
        return chance_of(maps, self.v.unit)

    def improved(self, maps: Maps, steps: int = FINE) -> Maps:
        """Return a filter that a descent through filters reaches from the given one."""
        if self.invertible:
            found = _descend_by_symmetries(maps, self.algebra, steps) if self.algebra else maps
        else:
            found = descend_along_filters(maps, self.v.unit, self.w.unit, self.noise, steps)
        return found if self.hits(found, maps) else maps

    def hits(self, maps: Maps, like: Maps) -> bool:
        before, after = (filter_error(g, self.v.unit, self.w.unit) for g in (like, maps))
        return after <= max(1e-8, self.noise, 2 * before)

    def others(self, known: Maps | None, goal: float) -> list[Maps]:
        """Return the best few filters from other starts, the best first.

        The search ends once one has the chance ``goal``.
        """
        if not self.invertible or known is None:
            found = [self.improved(g, ROUGH) for g in random_filters(self.v.unit, self.w.unit, self.noise, 12)]
            if not (found := found + ([known] if known else [])):
                return []
            best = max(found, key=self.chance)
            return self.others(best, goal) if self.invertible else self._polished(found + self._mirrored(best))
        sample, found = _sample_symmetries(self.w, 64 if self.algebra else 512), [known]
        for turn in range(4 if self.algebra else 1):
            for s in sample[1:][turn::4] if self.algebra else sample[1:]:
                if self.hits(start := compose_filters(s, known), known):
                    found.append(self.improved(start, ROUGH))
            before, known = known, max(found, key=self.chance)
            # Qubits have few components, and one round meets them.
            if self.chance(known) >= goal or (known is before and max(self.w.ranks) == 2):
                break
        return self._polished(found)

    def _mirrored(self, maps: Maps) -> list[Maps]:
        """Return the best few images of a filter under symmetries of both states, which random starts seldom meet."""
        before, after = (_sample_symmetries(x, 32) for x in (self.v, self.w))
        images = sorted(
            (compose_filters(t, compose_filters(maps, s)) for s in before for t in after), key=self.chance, reverse=True
        )
        return [self.improved(g, ROUGH) for g in images[:6] if self.hits(g, maps)]

    def _polished(self, found: list[Maps]) -> list[Maps]:
        found = sorted(found, key=self.chance, reverse=True)
        return sorted([*map(self.improved, found[:3]), *found[3:32]], key=self.chance, reverse=True)
