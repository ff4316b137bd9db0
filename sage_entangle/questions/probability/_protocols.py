"""Protocols in which several outcomes succeed, and the check that their numerical matrices stand for true ones."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from sage.all import ComplexField
from scipy.linalg import qr
from scipy.optimize import nnls

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.number_fields import compositum
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes, amplitude_bits, approximate_to_bits, extend_scalars
from sage_entangle.multilinear.arrays import (
    Maps,
    apply_on_axis,
    flatten_maps,
    identity_maps,
    image_jacobian,
    local_image,
    matrix_singular_values,
    scale_to_unit_norm,
    unfold,
)
from sage_entangle.numerics.exactness import make_matrices_exact
from sage_entangle.numerics.fitting import ImageEquations
from sage_entangle.numerics.newton import refine_solution
from sage_entangle.questions.probability._bounds import CompressedState, chance_of, filter_error, scale_to_norm_one
from sage_entangle.questions.probability._filters import (
    FINE,
    ROUGH,
    compose_filters,
    descend_along_filters,
    near_unitary_symmetries,
    random_filters,
    symmetry_closure,
)

# ------------------------------------------------------------
# Protocols in which several outcomes of a measurement succeed.
#
# ALGORITHM:
#
# Let the filters `g^k` all lead to one state. Party `i` measures with the operators `\sqrt{p_k} g^k_i`, and on hearing `k`
# the others apply their `g^k_j`, scaled to norm 1. The weights `p_k` solve a small semidefinite program, by a barrier
# method.
#
# A filter can also be applied one party at a time. At the turn of party `i`, the `g^k` are its matrix times those symmetries
# of the current state that are unitary on all other parties, who then lose nothing. They are the unitary symmetries of the
# state with party `i` made maximally mixed.
#
# REFERENCES: [GW2011]_

_BEAM = 2  # orders of the parties that are followed at once


class MeasurementRound(NamedTuple):
    """A measurement by one party. Each outcome has a filter, whose matrices have norm 1, and a weight."""

    axis: int
    outcomes: list[Maps]
    weights: np.ndarray

    def chance(self, v: np.ndarray) -> float:
        """Return the chance of success, with the weights scaled so that the operators just fit in a measurement."""
        total = sum(p * g[self.axis].conj().T @ g[self.axis] for p, g in zip(self.weights, self.outcomes, strict=True))
        return float(self.weights @ [chance_of(g, v) for g in self.outcomes] / np.linalg.norm(total, 2))


def _outcome_weights(effects: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Return nonnegative p, few of them nonzero, with the greatest sum of the p * gains among those with sum p * effects
    <= 1.
    """
    count, one = len(gains), np.eye(effects.shape[1])
    p, gains = np.full(count, 0.5 / count), gains / gains.max()
    for barrier in np.logspace(-1, -11, 11):
        for _ in range(30):
            values, vectors = np.linalg.eigh(one - np.tensordot(p, effects, 1))
            root = vectors / np.sqrt(np.maximum(values, 1e-16))
            scaled = p[:, None, None] * (root.conj().T @ effects @ root)
            gradient = p * gains / barrier + 1 - np.trace(scaled, axis1=1, axis2=2).real
            left, values, _ = np.linalg.svd(scaled.reshape(count, -1).view(float))
            step = left @ (left.T @ gradient / (1 + np.pad(values, (0, count - len(values))) ** 2))
            decrement = np.sqrt(abs(gradient @ step))
            p = p * (1 + step / (1 + decrement))
            if decrement < 0.3:
                break
    rows = np.column_stack([effects.reshape(count, -1).view(float), gains]).T
    return nnls(rows, rows @ p, maxiter=100 * count)[0]


def best_measurement(pool: list[Maps], v: np.ndarray, axis: int) -> MeasurementRound:
    """Return the best measurement by one party whose outcomes use the pool, of filters that all take ``v`` to one state."""
    pool = list(map(scale_to_norm_one, pool))
    effects = np.array([g[axis].conj().T @ g[axis] for g in pool], dtype=complex)
    weights = _outcome_weights(effects, np.array([chance_of(g, v) for g in pool])) if len(pool) > 1 else np.ones(1)
    used = weights > 1e-11
    return MeasurementRound(axis, [g for g, kept in zip(pool, used, strict=True) if kept], weights[used])


def _measurement_for_matrix(g: np.ndarray, u: np.ndarray, axis: int, noise: float) -> MeasurementRound:
    """Return the best way found for one party to apply ``g`` to ``u``."""
    left, values, _ = np.linalg.svd(unfold(u, [axis]), full_matrices=False)
    left, values = left[:, (kept := values > max(1e-7, noise))], values[kept]
    there, back = (left / values).conj().T, left * values
    mixed, target = scale_to_unit_norm(apply_on_axis(there, u, axis)), scale_to_unit_norm(apply_on_axis(g, u, axis))
    found = symmetry_closure(list(near_unitary_symmetries(mixed, noise / values[-1], 10, 0.05)), mixed.shape, 48)
    pool = [[g @ back @ h @ there if k == axis else h for k, h in enumerate(s)] for s in found]
    plain = [g if k == axis else h for k, h in enumerate(identity_maps(u.shape))]
    return best_measurement([plain, *(s for s in pool[1:] if filter_error(s, u, target) <= max(1e-10, noise))], u, axis)


class PartialProtocol(NamedTuple):
    """A filter that has been applied by some of the parties."""

    chance: float
    applied: Maps
    waiting: tuple[int, ...]
    branches: list[Maps]  # for each outcome that is used, the filter from the source to the target that goes through it
    rounds: list[tuple[MeasurementRound, list[int]]]  # each with the axes that still wait after it


def apply_in_turns(maps: Maps, v: np.ndarray, noise: float) -> PartialProtocol:
    """Return the best of a few orders in which the parties can apply a filter."""
    maps = scale_to_norm_one(maps)
    waiting = tuple(k for k, g in enumerate(maps) if not np.allclose(g.conj().T @ g, np.eye(g.shape[1]), 0, 1e-9))
    applied = [np.eye(g.shape[1]) if k in waiting else g for k, g in enumerate(maps)]

    def successors(now: PartialProtocol) -> Iterator[PartialProtocol]:
        u = scale_to_unit_norm(local_image(now.applied, v))
        for axis in now.waiting:
            found, waiting = _measurement_for_matrix(maps[axis], u, axis, noise), tuple(k for k in now.waiting if k != axis)
            applied = [maps[k] if k == axis else g for k, g in enumerate(now.applied)]
            later = [maps[k] if k in waiting else np.eye(len(g)) for k, g in enumerate(applied)]
            branches = [compose_filters(later, compose_filters(s, now.applied)) for s in found.outcomes]
            rounds = [*now.rounds, (found, list(waiting))]
            yield PartialProtocol(now.chance * found.chance(u), applied, waiting, now.branches + branches, rounds)

    first = MeasurementRound(0, [applied], np.ones(1)), list(waiting)
    beam = [PartialProtocol(chance_of(applied, v), applied, waiting, [maps], [first])]
    for _ in waiting:
        found = sorted((x for now in beam for x in successors(now)), key=lambda x: chance_of(x.applied, v) / x.chance)
        beam = [x for k, x in enumerate(found) if all(x.waiting != y.waiting for y in found[:k])][:_BEAM]
    return beam[0]


def retry_filters(maps: Maps, v: np.ndarray, w: np.ndarray, axis: int, noise: float) -> Iterator[Maps]:
    """Yield filters for what is left when the filter of one party has failed, and again when those have."""
    left = np.eye(v.shape[axis], dtype=complex)
    for _ in range(v.shape[axis] - 1):
        g = scale_to_norm_one(maps)[axis]
        values, vectors = np.linalg.eigh(np.eye(g.shape[1]) - g.conj().T @ g)
        if not (kept := values > 1e-6).any():
            return
        left = (vectors[:, kept] * np.sqrt(values[kept])).conj().T @ left
        u = scale_to_unit_norm(apply_on_axis(left, v, axis))
        if not (found := [descend_along_filters(x, u, w, noise, ROUGH) for x in random_filters(u, w, noise, 3)]):
            return
        maps = descend_along_filters(max(found, key=lambda x: chance_of(x, u)), u, w, noise, FINE)
        yield [h @ left if k == axis else h for k, h in enumerate(maps)]


# ------------------------------------------------------------
# Whether numerical matrices between exact states stand for true ones, or only miss narrowly.
#
# ALGORITHM:
#
# Newton's method is continued with residuals of several hundred bits, more for states with long numbers. A symmetry that is
# only approximate makes it stall. Where the derivative is onto, so small a residual proves by the inverse function theorem
# that a solution lies next to it; elsewhere it is strong evidence and no proof.

_LEAST_BITS = 340  # a hundred digits


class FilterRefiner:
    """Refines numerical filters between two exact states by Newton's method, and so rejects near misses."""

    def __init__(self, v: CompressedState, w: CompressedState) -> None:
        self.v, self.w = v, w
        if not v.tol:
            self.bits = _LEAST_BITS + 8 * sum(amplitude_bits(x.exact) * x.exact.field.degree() for x in (v, w))
            # Slices that depend on the others would add equations at which the solutions are singular.
            levels = [qr(b.T, mode="r", pivoting=True)[1][: b.shape[1]] for b in w.supports]
            self.slices = [b[rows] for b, rows in zip(w.supports, levels, strict=True)]
            core = Amplitudes(w.exact.array[np.ix_(*levels)], w.exact.field)
            self.source, self.target = (approximate_to_bits(x, self.bits + 96) for x in (v.exact, core))

    def __call__(self, maps: Maps) -> Maps | None:
        """Return the filter between the supports, now right to double precision; None for a near miss.

        For floating-point states any filter passes.
        """
        if self.v.tol:
            return maps
        numbers, source, target = ComplexField(self.bits + 96), self.source.astype(complex), self.target.astype(complex)
        start = scale_to_norm_one([b @ g @ a.conj().T for g, a, b in zip(maps, self.v.supports, self.slices, strict=True)])
        scale = complex(np.vdot(target, local_image(start, source)) / np.vdot(target, target))
        equations, free = (
            ImageEquations(self.source, self.target * numbers(scale)),
            np.ones(len(flatten_maps(start)), dtype=bool),
        )
        try:
            found = refine_solution(equations, start, free, self.bits - math.log2(abs(scale) or 1e-300), 1e-12)
        except LimitError:
            return None
        found = [g.astype(complex) for g in found]
        if abs(flatten_maps(found) - flatten_maps(start)).max() > 1e-5:
            return None
        return [np.linalg.solve(b, g) @ a for g, a, b in zip(found, self.v.supports, self.slices, strict=True)]

    def each(self, outcomes: list[Maps]) -> list[Maps] | None:
        """Return all the filters, confirmed and with norm 1; None if one of them is a near miss."""
        found = [scale_to_norm_one(g) for g in map(self, outcomes) if g]
        return found if len(found) == len(outcomes) else None

    def is_proof(self, maps: Maps) -> bool:
        """Return whether the derivative at confirmed matrices is clearly onto."""
        slopes = image_jacobian(scale_to_norm_one(maps), self.v.unit)
        return len(slopes) <= slopes.shape[1] and bool(matrix_singular_values(slopes)[-1] > 1e-9)


def exact_filter(v: CompressedState, w: CompressedState, maps: Maps) -> list[Matrix] | None:
    """Return exact matrices from a numerical filter between the whole parties of two exact states, if any are found."""
    field = compositum(v.exact.field, w.exact.field)
    return make_matrices_exact(extend_scalars(v.exact, field), extend_scalars(w.exact, field), maps).exact
