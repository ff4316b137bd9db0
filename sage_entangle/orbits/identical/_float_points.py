"""Floating-point symmetric qubits, decided by their Majorana points.

ALGORITHM:

The points of both states are read within the tolerance. If the multiplicities agree, the maps that take a few points to
their like are ranked by where they take the others, and the best are fitted to the states: what counts is how far the
states must move to become equivalent. A no is tried again in well-conditioned bases and with larger errors, and is
doubtful if it does not last.

REFERENCES: [BKMGLS2009]_
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy.linalg
from sage.all import CC, CDF

from sage_entangle.aliases import Scalar
from sage_entangle.arithmetic.values import approximation
from sage_entangle.core.state import State
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.matrices import unitary_part
from sage_entangle.numerics.gaps import clear_level, magnified
from sage_entangle.orbits.identical import _floats
from sage_entangle.orbits.identical._exact_points import other_points, same_points
from sage_entangle.orbits.verdicts import check_residuals
from sage_entangle.questions import operands
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.deferred import Deferred
from sage_entangle.questions.tolerances import Tolerances
from sage_entangle.questions.witnesses import WORST_RESIDUAL, Witness
from sage_entangle.tensors.constellations import (
    ROUNDING,
    Constellation,
    antipodes,
    constellation,
    generators,
    normalised,
    representation,
    spin_of,
    weights,
)

_PROBES, _SHORTLIST, _FITS, _STEPS = 3, 200, 4, 12
_MOST_MULTIPLIED = 2**14  # amplitudes; larger states are checked as spins
_UNITS = np.eye(4).reshape(4, 2, 2)
_TURNS = 1j * np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


class Spin(NamedTuple):
    array: np.ndarray  # of norm 1
    asymmetry: float  # the distance of the normalised state from the symmetric ones
    norm: Scalar  # of the state


def spin(v: State) -> Spin:
    operands.float_tensor(State([v.base_ring().one()], [1], v.base_ring()))  # refuses a field without an embedding
    array, asymmetry = spin_of(v._tensor)
    n, k = len(v.dims()), int(abs(array).argmax())
    size = abs(approximation(v[(0,) * (n - k) + (1,) * k])) * float(weights(n)[k] / abs(array[k]))
    return Spin(array, asymmetry, size)


def _gaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Half the length of the chord from each of the first points to each of the second."""
    return abs(first @ antipodes(second).conj().T)


def frames(points: np.ndarray, unitary: bool = False) -> np.ndarray:
    """For lists of up to three points, the matrices that take 0, infinity and 1 to them.

    A unitary one takes 0 to the first, and a positive number to the second.
    """
    if not unitary and points.shape[-2] > 1:
        columns = points[..., :2, :].swapaxes(-1, -2)
        return columns * (np.linalg.solve(columns, points[..., 2, :, None]).swapaxes(-1, -2) if points.shape[-2] > 2 else 1)
    columns = np.stack([points[..., 0, :], antipodes(points[..., 0, :])], axis=-1)
    return columns * np.exp(1j * np.angle(points[..., -1:, :] @ columns.conj()))


def _maps(first: Constellation, second: Constellation, unitary: bool) -> list[np.ndarray]:
    """The maps that come nearest to matching points of like multiplicities."""
    counts, gaps = np.array(first.multiplicities), _gaps(first.points, first.points)
    size = min(len(counts), 2 if unitary else 3)
    tuples = np.array(list(itertools.permutations(range(len(counts)), size)))
    spread = gaps * np.sqrt(abs(1 - gaps**2)) if unitary else gaps
    anchors = tuples[spread[tuples, np.roll(tuples, 1, axis=1)].prod(axis=1).argmax()]
    tuples = tuples[(counts[tuples] == counts[anchors]).all(axis=1)]
    maps = frames(second.points[tuples], unitary) @ np.linalg.inv(frames(first.points[anchors], unitary))

    def misses(chosen: np.ndarray, rows: np.ndarray) -> np.ndarray:
        table = _gaps(normalised(first.points[rows] @ chosen.swapaxes(1, 2)), second.points)
        return table + (counts[rows, None] != counts)

    probes = np.argsort(-gaps[anchors].min(axis=0))[:_PROBES]
    maps = maps[np.argsort(misses(maps, probes).min(axis=2).max(axis=1), kind="stable")[:_SHORTLIST]]
    table = misses(maps, np.arange(len(counts)))
    worst = np.maximum(table.min(axis=1), table.min(axis=2)).max(axis=1)
    ranks = np.lexsort([np.linalg.cond(maps), np.maximum(worst, 10 * worst.min() + 1e-9)])
    return list(maps[ranks[:_FITS]])


def fitted(g: np.ndarray, v: np.ndarray, w: np.ndarray, unitary: bool) -> tuple[float, np.ndarray]:
    """A better matrix, and how far the two spins must move, together, for it to take one to the other."""
    n, best, basis = len(v) - 1, (math.inf, g), _TURNS if unitary else _UNITS
    for step in range(_STEPS):
        left, values, right = np.linalg.svd(g)
        if not values[1] > 1e-12 * values[0]:
            break
        mine, theirs = representation(right, n) @ v, representation(left.conj().T, n) @ w
        stretch = (values[1] / values[0]) ** np.arange(n + 1) * (1 if unitary or not step else values[0] ** n)
        if not step:  # its size and phase are not yet known
            overlap = np.vdot(stretch * mine, theirs)
            size = 1 if unitary else (np.linalg.norm(stretch * mine) ** -1 * np.linalg.norm(theirs / stretch)) ** 0.5
            g = g / values[0] * complex(size * np.exp(1j * np.angle(overlap))) ** (1 / n)
            continue
        scale = 1 / np.hypot(1, stretch)
        error = scale * (theirs - stretch * mine)
        stalled = not np.linalg.norm(error) < 0.9 * best[0]
        best = min(best, (float(np.linalg.norm(error)), g), key=lambda pair: pair[0])
        if stalled or best[0] < 1e-15:
            break
        slopes = (np.tensordot(basis, generators(stretch * scale**2 * (mine + stretch * theirs)), 2) * scale).T
        if unitary:
            slopes, error = np.vstack([slopes.real, slopes.imag]), np.hstack([error.real, error.imag])
        move = np.tensordot(np.linalg.lstsq(slopes, error, rcond=1e-13)[0], basis, 1)
        g = left @ scipy.linalg.expm(move / max(1, float(np.linalg.norm(move)))) @ (values[:, None] * right)
        g = unitary_part(g) if unitary else g
    return best


def _matched(v: np.ndarray, w: np.ndarray, tol: float, unitary: bool) -> tuple[list[Constellation], np.ndarray | None]:
    """The points of both, and a matrix that fits within the tolerance, if one is found."""
    read = [constellation(x, tol) for x in (v, w)]
    if read[0].multiplicities == read[1].multiplicities:
        for start in _maps(read[0], read[1], unitary):
            distance, g = fitted(start, v, w, unitary)
            if distance <= 2 * tol:
                return read, g
            if not unitary and len(read[0].points) <= 3:  # they have no cross-ratio
                return read, start
    return read, None


def witness(g: np.ndarray, v: State, w: State, first: Spin, second: Spin, unitary: bool) -> Witness:
    n, size = len(v.dims()), None if unitary else second.norm / first.norm
    if len(v) <= _MOST_MULTIPLIED:
        return _floats.witness(_floats.on_tensors(n), g, operands.float_tensor(v), operands.float_tensor(w), size)
    action = _floats.on_spins(n)
    found = _floats.witness(action, g, first.array, second.array, size)
    # What is not symmetric is counted as if it were stretched the most.
    gain = float(np.linalg.norm(g, 2) ** n / np.linalg.norm(action.moved(g, first.array)))
    forth, back = (
        gain * first.asymmetry + second.asymmetry,
        (found.condition or 1) / gain * second.asymmetry + first.asymmetry,
    )
    return found._replace(
        residual=math.hypot(found.residual or 0, forth), inverse_residual=math.hypot(found.inverse_residual or 0, back)
    )


def values(found: Constellation) -> list[Scalar]:
    """The points as numbers, in a chart in which none is near infinity."""
    poles = normalised(np.random.default_rng(0).normal(size=(50, 4)).view(complex))
    pole = poles[_gaps(poles, found.points).min(axis=1).argmax()]
    return [CC(z) for z in (found.points @ pole.conj()) / (found.points @ antipodes(pole).conj())]


def _second_opinion(v: np.ndarray, w: np.ndarray, near: Tolerances, unitary: bool) -> tuple[str, np.ndarray | None]:
    """Why a no is doubtful, and the matrix that speaks against it."""
    action, tol = _floats.on_spins(len(v) - 1), max(near.tol, ROUNDING)
    first, second = (_floats.Frame(x, np.eye(2), 1) if unitary else _floats.whitened(action, x) for x in (v, w))
    growth = max(first.growth, second.growth)
    noise = tol * growth
    for level in sorted({ROUNDING * growth, 10 * noise, max(clear_level(noise), near.ceiling)}):
        if level < 0.5 and (g := _matched(first.array, second.array, level, unitary)[1]) is not None:
            bases = " in well-conditioned bases" if growth > 1 else ""
            return (
                f"tol={near.tol:.2g} gives a no, but tol={level:.2g}{bases} gives a yes; "
                "pass tol= to match the accuracy of the data, or give exact amplitudes"
            ), np.linalg.solve(second.g, g @ first.g)
    return magnified(Amplitudes(v, CDF, noise, growth)), None


def decide(v: State, w: State, unitary: bool, near: Tolerances) -> Decision:
    first, second, tol = spin(v), spin(w), max(near.tol, ROUNDING)
    (mine, theirs), g = _matched(first.array, second.array, tol, unitary)
    reason, doubt = same_points(mine.multiplicities, unitary), ""
    if g is None:
        doubt, g = _second_opinion(first.array, second.array, near, unitary)
        distance, g = (math.inf, g) if g is None else fitted(g, first.array, second.array, unitary)
        found = None if g is None or distance > 2 * tol else witness(g, v, w, first, second, unitary)
        if not found or not max(found.residual or 0, found.inverse_residual or 0) <= WORST_RESIDUAL:
            said = other_points(mine.multiplicities, theirs.multiplicities, unitary, lambda: [values(mine), values(theirs)])
            return Decision(False, said, doubt=doubt)
        reason = "both are symmetric, and one matrix takes one to the other"
        doubt = "" if unitary else "a state is within the tolerance of others whose points have higher multiplicities"
    else:
        found = witness(g, v, w, first, second, unitary)
    yes = Decision(True, reason, Deferred.of(found), doubt=doubt, order=tuple(range(1, len(v.dims()) + 1)))
    return check_residuals(yes, found, tol)
