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
from sage_entangle.decisions.budget import Deferred
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.operands import Tolerances, float_tensor
from sage_entangle.decisions.witnesses import WORST_RESIDUAL, Witness
from sage_entangle.groups.factorwise import check_residuals
from sage_entangle.groups.identical._exact_points import other_points_reason, same_points_reason
from sage_entangle.groups.identical._floats import (
    SymmetricFrame,
    one_matrix_witness,
    spin_action,
    tensor_action,
    whiten_symmetric,
)
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import unitary_part
from sage_entangle.numerics.gaps import magnification_doubt, nonzero_level
from sage_entangle.statespace.state import State
from sage_entangle.tensors.constellations import (
    SPIN_ROUNDING,
    Constellation,
    antipodes,
    binomial_roots,
    find_constellation,
    spin_derivatives,
    spin_of,
    spin_representation,
    unit_points,
)

_PROBES, _SHORTLIST, _FITS, _STEPS = 3, 200, 4, 12
_MOST_MULTIPLIED = 2**14  # amplitudes; larger states are checked as spins
_UNITS = np.eye(4).reshape(4, 2, 2)
_TURNS = 1j * np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


class Spin(NamedTuple):
    array: np.ndarray  # of norm 1
    asymmetry: float  # the distance of the normalised state from the symmetric ones
    norm: Scalar  # of the state


def spin_state(v: State) -> Spin:
    """Return a symmetric state of qubits as a spin of norm 1, with the state's asymmetry and norm."""
    float_tensor(State([v.base_ring().one()], [1], v.base_ring()))  # refuses a field without an embedding
    array, asymmetry = spin_of(v._tensor)
    n, k = len(v.dims()), int(abs(array).argmax())
    size = abs(approximation(v[(0,) * (n - k) + (1,) * k])) * float(binomial_roots(n)[k] / abs(array[k]))
    return Spin(array, asymmetry, size)


def _gaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return half the length of the chord from each of the first points to each of the second."""
    return abs(first @ antipodes(second).conj().T)


def point_frames(points: np.ndarray, unitary: bool = False) -> np.ndarray:
    """Return, for lists of up to three points, the matrices that take 0, infinity and 1 to them.

    A unitary one takes 0 to the first, and a positive number to the second.
    """
    if not unitary and points.shape[-2] > 1:
        columns = points[..., :2, :].swapaxes(-1, -2)
        return columns * (np.linalg.solve(columns, points[..., 2, :, None]).swapaxes(-1, -2) if points.shape[-2] > 2 else 1)
    columns = np.stack([points[..., 0, :], antipodes(points[..., 0, :])], axis=-1)
    return columns * np.exp(1j * np.angle(points[..., -1:, :] @ columns.conj()))


def _candidate_moebius_maps(first: Constellation, second: Constellation, unitary: bool) -> list[np.ndarray]:
    """Return the maps that come nearest to matching points of like multiplicities."""
    counts, gaps = np.array(first.multiplicities), _gaps(first.points, first.points)
    size = min(len(counts), 2 if unitary else 3)
    tuples = np.array(list(itertools.permutations(range(len(counts)), size)))
    spread = gaps * np.sqrt(abs(1 - gaps**2)) if unitary else gaps
    anchors = tuples[spread[tuples, np.roll(tuples, 1, axis=1)].prod(axis=1).argmax()]
    tuples = tuples[(counts[tuples] == counts[anchors]).all(axis=1)]
    maps = point_frames(second.points[tuples], unitary) @ np.linalg.inv(point_frames(first.points[anchors], unitary))

    def misses(chosen: np.ndarray, rows: np.ndarray) -> np.ndarray:
        table = _gaps(unit_points(first.points[rows] @ chosen.swapaxes(1, 2)), second.points)
        return table + (counts[rows, None] != counts)

    probes = np.argsort(-gaps[anchors].min(axis=0))[:_PROBES]
    maps = maps[np.argsort(misses(maps, probes).min(axis=2).max(axis=1), kind="stable")[:_SHORTLIST]]
    table = misses(maps, np.arange(len(counts)))
    worst = np.maximum(table.min(axis=1), table.min(axis=2)).max(axis=1)
    ranks = np.lexsort([np.linalg.cond(maps), np.maximum(worst, 10 * worst.min() + 1e-9)])
    return list(maps[ranks[:_FITS]])


def _fit_spin_matrix(g: np.ndarray, v: np.ndarray, w: np.ndarray, unitary: bool) -> tuple[float, np.ndarray]:
    """Return how far two spins must move, together, for a matrix to take one to the other; and that matrix, improved from
    g.
    """
    n, best, basis = len(v) - 1, (math.inf, g), _TURNS if unitary else _UNITS
    for step in range(_STEPS):
        left, values, right = np.linalg.svd(g)
        if not values[1] > 1e-12 * values[0]:
            break
        mine, theirs = spin_representation(right, n) @ v, spin_representation(left.conj().T, n) @ w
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
        slopes = (np.tensordot(basis, spin_derivatives(stretch * scale**2 * (mine + stretch * theirs)), 2) * scale).T
        if unitary:
            slopes, error = np.vstack([slopes.real, slopes.imag]), np.hstack([error.real, error.imag])
        move = np.tensordot(np.linalg.lstsq(slopes, error, rcond=1e-13)[0], basis, 1)
        g = left @ scipy.linalg.expm(move / max(1, float(np.linalg.norm(move)))) @ (values[:, None] * right)
        g = unitary_part(g) if unitary else g
    return best


def _match_constellations(
    v: np.ndarray, w: np.ndarray, tol: float, unitary: bool
) -> tuple[list[Constellation], np.ndarray | None]:
    """Return the points of both, and a matrix that fits within the tolerance, if one is found."""
    read = [find_constellation(x, tol) for x in (v, w)]
    if read[0].multiplicities == read[1].multiplicities:
        for start in _candidate_moebius_maps(read[0], read[1], unitary):
            distance, g = _fit_spin_matrix(start, v, w, unitary)
            if distance <= 2 * tol:
                return read, g
            if not unitary and len(read[0].points) <= 3:  # they have no cross-ratio
                return read, start
    return read, None


def majorana_witness(g: np.ndarray, v: State, w: State, first: Spin, second: Spin, unitary: bool) -> Witness:
    """Return the witness of one matrix on every qubit.

    Its errors are measured on the amplitudes, or for large states on the spins.
    """
    n, size = len(v.dims()), None if unitary else second.norm / first.norm
    if len(v) <= _MOST_MULTIPLIED:
        return one_matrix_witness(tensor_action(n), g, float_tensor(v), float_tensor(w), size)
    action = spin_action(n)
    found = one_matrix_witness(action, g, first.array, second.array, size)
    # What is not symmetric is counted as if it were stretched the most.
    gain = float(np.linalg.norm(g, 2) ** n / np.linalg.norm(action.moved(g, first.array)))
    forth, back = (
        gain * first.asymmetry + second.asymmetry,
        (found.condition or 1) / gain * second.asymmetry + first.asymmetry,
    )
    return found._replace(
        residual=math.hypot(found.residual or 0, forth), inverse_residual=math.hypot(found.inverse_residual or 0, back)
    )


def point_coordinates(found: Constellation) -> list[Scalar]:
    """Return the points as numbers, in a chart in which none is near infinity."""
    poles = unit_points(np.random.default_rng(0).normal(size=(50, 4)).view(complex))
    pole = poles[_gaps(poles, found.points).min(axis=1).argmax()]
    return [CC(z) for z in (found.points @ pole.conj()) / (found.points @ antipodes(pole).conj())]


def _second_opinion(v: np.ndarray, w: np.ndarray, near: Tolerances, unitary: bool) -> tuple[str, np.ndarray | None]:
    """Try a no again with larger errors, and return why it is doubtful, if it is, and the matrix that speaks against it."""
    action, tol = spin_action(len(v) - 1), max(near.tol, SPIN_ROUNDING)
    first, second = (SymmetricFrame(x, np.eye(2), 1) if unitary else whiten_symmetric(action, x) for x in (v, w))
    growth = max(first.growth, second.growth)
    noise = tol * growth
    for level in sorted({SPIN_ROUNDING * growth, 10 * noise, max(nonzero_level(noise), near.ceiling)}):
        if level < 0.5 and (g := _match_constellations(first.array, second.array, level, unitary)[1]) is not None:
            bases = " in well-conditioned bases" if growth > 1 else ""
            return (
                f"tol={near.tol:.2g} gives a no, but tol={level:.2g}{bases} gives a yes; "
                "pass tol= to match the accuracy of the data, or give exact amplitudes"
            ), np.linalg.solve(second.g, g @ first.g)
    return magnification_doubt(Amplitudes(v, CDF, noise, growth)), None


def compare_float_majorana(v: State, w: State, unitary: bool, near: Tolerances) -> Decision:
    """Decide two floating-point symmetric states of qubits by their Majorana points."""
    first, second, tol = spin_state(v), spin_state(w), max(near.tol, SPIN_ROUNDING)
    (mine, theirs), g = _match_constellations(first.array, second.array, tol, unitary)
    reason, doubt = same_points_reason(mine.multiplicities, unitary), ""
    if g is None:
        doubt, g = _second_opinion(first.array, second.array, near, unitary)
        distance, g = (math.inf, g) if g is None else _fit_spin_matrix(g, first.array, second.array, unitary)
        found = None if g is None or distance > 2 * tol else majorana_witness(g, v, w, first, second, unitary)
        if not found or not max(found.residual or 0, found.inverse_residual or 0) <= WORST_RESIDUAL:
            said = other_points_reason(
                mine.multiplicities,
                theirs.multiplicities,
                unitary,
                lambda: [point_coordinates(mine), point_coordinates(theirs)],
            )
            return Decision(False, said, doubt=doubt)
        reason = "both are symmetric, and one matrix takes one to the other"
        doubt = "" if unitary else "a state is within the tolerance of others whose points have higher multiplicities"
    else:
        found = majorana_witness(g, v, w, first, second, unitary)
    yes = Decision(True, reason, Deferred.of(found), doubt=doubt, order=tuple(range(1, len(v.dims()) + 1)))
    return check_residuals(yes, found, tol)
