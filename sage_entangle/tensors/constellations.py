"""Floating-point symmetric qubits, and their Majorana points.

A state of n qubits is a *spin*: its n + 1 amplitudes on the normalised Dicke states. A point is a unit vector (a, b).

ALGORITHM:

An error e spreads a point of multiplicity k by the k-th root of e, so multiplicities are not read off the roots. A
form has at most k distinct points when its two derivatives satisfy a linear relation with coefficients of degree
k - 1. For k = 1, 2, ... the best such relation proposes points and multiplicities, and Gauss-Newton steps fit them.
The first proposal whose state lies within the tolerance is taken.

REFERENCES: [BKMGLS2009]_
"""

import itertools
import math
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from sage_entangle.tensors.exchange import has_exchange_sign, symmetric_projection
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.tensor import Tensor

SPIN_ROUNDING = 5e-14  # of a spin that has been turned a few times
_STEPS = 30
_TILT = np.array([[0.6 + 0.48j, -0.384 + 0.512j], [0.384 + 0.512j, 0.6 - 0.48j]])  # takes no usual point to a pole


class Constellation(NamedTuple):
    points: np.ndarray  # one to a row
    multiplicities: tuple[int, ...]  # descending


@cache
def binomial_roots(n: int) -> np.ndarray:
    """Return the square roots of the binomial coefficients of n. A spin times these is its binary form."""
    return np.sqrt([float(math.comb(n, k)) for k in range(n + 1)])


def spin_of(v: Tensor) -> tuple[np.ndarray, float]:
    """Return the spin of norm 1 nearest to the state, and the distance of the normalised state from the symmetric ones."""
    n = len(v.dims)
    values, distance = (
        (unit_array(v.array[2 ** np.arange(n + 1) - 1]), 0.0) if has_exchange_sign(v, 1) else symmetric_projection(v, 1)
    )
    return unit_points(values.astype(complex) * binomial_roots(n)), distance


def _linear_powers(factor: np.ndarray, most: int) -> list[np.ndarray]:
    """Return the powers of a linear form from 0 to ``most``, in long doubles, since the terms of their products cancel."""
    return list(itertools.accumulate([factor] * most, np.convolve, initial=np.ones(1, np.clongdouble)))


def spin_representation(g: np.ndarray, n: int) -> np.ndarray:
    """Return the matrix by which g on every qubit acts on spins."""
    zeros, ones = _linear_powers(g[:, 0], n), _linear_powers(g[:, 1], n)
    columns = np.array([np.convolve(zeros[n - k], ones[k]) for k in range(n + 1)], complex)
    return columns.T * binomial_roots(n) / binomial_roots(n)[:, None]


def spin_derivatives(spin: np.ndarray) -> np.ndarray:
    """Return the array that holds at [i, j] the change of the spin under the matrix unit E_ij, summed over the qubits."""
    n = len(spin) - 1
    k = np.arange(n + 1)
    steps = np.sqrt(k[1:] * (n - k[:-1]))
    return np.array([[(n - k) * spin, np.append(steps * spin[1:], 0)], [np.append(0, steps * spin[:-1]), k * spin]])


def antipodes(points: np.ndarray) -> np.ndarray:
    return points[..., ::-1].conj() * [-1, 1]


def unit_points(points: np.ndarray) -> np.ndarray:
    return points / np.linalg.norm(points, axis=-1, keepdims=True)


def spin_of_constellation(found: Constellation) -> np.ndarray:
    """Return the spin of the symmetrised product of the points. It is not normalised."""
    factors = np.repeat(found.points, found.multiplicities, axis=0).astype(np.clongdouble)
    return reduce(np.convolve, factors).astype(complex) / binomial_roots(len(factors))


def _fit_constellation(spin: np.ndarray, found: Constellation) -> tuple[float, Constellation]:
    """Fit the points to a spin by Gauss-Newton steps, keeping their multiplicities; return the least distance and its
    points.
    """
    best, n = (math.inf, found), len(spin) - 1
    for step in range(_STEPS):
        points, counts = found
        powers = [_linear_powers(point, m) for point, m in zip(points, counts, strict=True)]
        wholes, one = [p[-1] for p in powers], np.ones(1, np.clongdouble)
        before = list(itertools.accumulate(wholes, np.convolve, initial=one))
        after = list(itertools.accumulate(wholes[::-1], np.convolve, initial=one))[-2::-1]
        slopes = [
            reduce(np.convolve, (m * away, p[-2], left, right))
            for m, away, p, left, right in zip(counts, antipodes(points), powers, before, after, strict=False)
        ]
        columns = np.array([before[-1], *slopes], complex) / binomial_roots(n)
        columns *= np.vdot(columns[0], spin) / np.vdot(columns[0], columns[0])
        distance = float(np.linalg.norm(spin - columns[0]))
        stalled, best = not distance < 0.9 * best[0], min(best, (distance, found), key=lambda pair: pair[0])
        if distance < 1e-15 or (stalled and (step > 3 or best[0] < SPIN_ROUNDING)):
            break
        moves = np.linalg.lstsq(columns.T, spin - columns[0], rcond=1e-14)[0][1:]
        found = Constellation(unit_points(points + moves[:, None] * antipodes(points)), counts)
    return best


def _derivative_relation(spin: np.ndarray, k: int) -> np.ndarray:
    """Return the matrix of (A, B) -> A F_1 - B F_0 on forms of degree k - 1, in norms that rotations keep."""
    n = len(spin) - 1
    form, level = spin * binomial_roots(n), np.arange(n + 1)
    blocks = np.zeros((2, k, n + k - 1), complex)
    for j in range(k):
        blocks[:, j, j : j + n] = (level * form)[1:] / n, -((n - level) * form)[:-1] / n
    return (blocks * binomial_roots(k - 1)[:, None] / binomial_roots(n + k - 2)).reshape(2 * k, -1).T


def _propose_constellation(relation: np.ndarray, n: int) -> Constellation | None:
    """Return the points and multiplicities that the best relation gives, or None.

    If F_0 : F_1 = A : B then A + t B has the distinct roots, and the residues of F'/F are their multiplicities.
    """
    first, second = np.linalg.svd(relation)[2][-1].conj().reshape(2, -1) * binomial_roots(relation.shape[1] // 2 - 1)
    radical = (np.append(first, 0) + np.append(0, second))[::-1]
    roots = np.roots(radical)
    with np.errstate(all="ignore"):
        residues = (n * np.polyval(second[::-1], roots) / np.polyval(np.polyder(radical), roots)).real
    counts = np.rint(np.nan_to_num(residues).clip(0, n)).astype(int)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    return Constellation(_points_of_roots(roots[order]), tuple(counts[order].tolist())) if counts.sum() == n else None


def _points_of_roots(roots: np.ndarray) -> np.ndarray:
    return unit_points(np.stack([-roots, np.ones(len(roots))], axis=1))


def find_constellation(spin: np.ndarray, tol: float) -> Constellation:
    """Return the fewest points, with multiplicities, whose state was found within ``tol`` of a spin of norm 1."""
    n, tol = len(spin) - 1, max(tol, SPIN_ROUNDING)
    spin = spin_representation(_TILT, n) @ spin
    for k in range(1, n):
        relation = _derivative_relation(spin, k)
        if np.linalg.svd(relation, compute_uv=False)[-1] <= 2 * tol and (guess := _propose_constellation(relation, n)):
            distance, found = _fit_constellation(spin, guess)
            if distance <= tol:
                break
    else:
        roots = np.roots((spin * binomial_roots(n))[::-1])
        found = Constellation(np.vstack([_points_of_roots(roots), *[[1, 0]] * (n - len(roots))]), (1,) * n)
    return found._replace(points=found.points @ _TILT.conj())
