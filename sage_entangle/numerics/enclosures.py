"""Balanced forms, with a proved bound on their error.

ALGORITHM: For a unit vector X of traceless local observables, f(t) = log |exp(tX) u|^2 has f' = 2 mean, f'' = 4 variance
and |f'''| <= 4 sqrt(n) f''. So if u has means of length m and variances of at least l, and r = 4 sqrt(n) m / l < 1, then
f' > 0 from t = m / l on. A balanced tensor therefore exists, and lies within r of u.

Rounding is bounded beforehand: with b bits, a complex inner product of k terms is off by less than (k + 4) 2^(1 - b)
times the product of the norms.

REFERENCES: [KN1979]_, [Hig2002]_
"""

import math
from typing import NamedTuple

import numpy as np
from sage.all import ComplexField

from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.approximations import rounded
from sage_entangle.multilinear.arrays import Maps, image, marginal, objects
from sage_entangle.multilinear.tangents import hermitian_basis
from sage_entangle.numerics.balancing import moments

ROUNDING = 2.0**-51  # twice what doubles need, which covers the rounding of the bounds themselves
MOST_BITS = 960  # the bounds are doubles, and must not underflow


class Ball(NamedTuple):
    """A balanced tensor of norm 1 in the orbit lies within ``radius`` of ``centre``."""

    centre: np.ndarray  # complex, or of Sage's complex numbers
    radius: float
    rounding: float = ROUNDING  # of arithmetic on the centre


def _unit(v: np.ndarray) -> np.ndarray:
    return v / np.sqrt(v.ravel().conj() @ v.ravel())


def _excesses(u: np.ndarray) -> Maps:
    """By how much each marginal differs from the maximally mixed one."""
    return [(d * marginal(u, [axis]) - np.eye(d, dtype=int)).astype(complex) / d for axis, d in enumerate(u.shape)]


def _length(matrices: Maps) -> float:
    return math.hypot(*(abs(x) for m in matrices for x in m.flat))


def _least_variance(u: np.ndarray) -> float:
    """A lower bound, from a Cholesky factor that is multiplied out."""
    covariances, unknowns = moments(u)[1], sum(d * d for d in u.shape)
    guess = np.linalg.eigvalsh(covariances)[0] * 0.9  # any number below the least eigenvalue will do
    if guess < 1e-9:
        return 0.0
    shifted = covariances - guess * np.eye(len(covariances))
    root = np.linalg.cholesky(shifted)
    # The last term bounds the rounding of the covariances, sums over the amplitudes, and of the product of the roots.
    return guess - np.linalg.norm(shifted - root @ root.T) - 4 * unknowns * ROUNDING * (u.size + 4 * unknowns)


def enclosure(v: np.ndarray, maps: Maps, rounding: float = ROUNDING) -> Ball | None:
    """From a rounded tensor and matrices that nearly balance it. None unless its stabiliser is finite up to scalars."""
    moved, n = image(maps, v), v.ndim
    u = _unit(moved)
    growth = math.prod(
        math.sqrt(np.linalg.norm(g, 1) * np.linalg.norm(g, np.inf)) for g in (h.astype(complex) for h in maps)
    )
    growth *= float(np.linalg.norm(v.astype(complex)) / np.linalg.norm(moved.astype(complex)))
    summing = rounding * (v.size + 8)
    # Each of the n products with a matrix, and the rounding of v itself, errs relative to the norms before cancellation.
    shift = summing + 2 * rounding * (sum(v.shape) + 4 * n + 4) * growth  # from u to a tensor of the orbit
    # A unit observable has operator norm at most sqrt(n). Moving the state by s moves its square's mean by 2ns and its
    # mean's square by 4ns, which is 7ns with the second order; and it moves the mean by 2 sqrt(n) s, or 3 with that order.
    variance = _least_variance(u.astype(complex)) - 7 * n * (shift + ROUNDING)
    mean = _length(_excesses(u)) + math.sqrt(n) * (2 * summing + 3 * shift)
    # Asking r < 0.01, where the proof needs r < 1, keeps the terms of second order within the margins above.
    if not (shift < 0.01 and 4 * math.sqrt(n) * mean < 0.01 * variance):
        return None
    return Ball(u, float(shift + 4 * math.sqrt(n) * mean / variance), rounding)


def sharp_enclosure(v: Amplitudes, maps: Maps, bits: int) -> Ball | None:
    """An ``enclosure`` with more bits, for tensors that doubles cannot tell apart."""
    numbers, source = ComplexField(bits), rounded(v, bits)

    def precise(g: np.ndarray) -> np.ndarray:
        return objects((numbers(complex(x)) for x in g.flat), g.shape)

    covariances = moments(_unit(image(maps, source.astype(complex))))[1]
    maps, dims = list(map(precise, maps)), source.shape
    for _ in range(bits // 30):
        excesses = _excesses(_unit(image(maps, source)))
        means = np.concatenate([(hermitian_basis(len(x)).conj() @ x.ravel()).real for x in excesses])
        steps = np.split(-np.linalg.solve(covariances, means) / 2, np.cumsum([d * d - 1 for d in dims])[:-1])
        maps = [g + precise((x @ hermitian_basis(len(g))).reshape(g.shape)) @ g for g, x in zip(maps, steps, strict=True)]
    return enclosure(source, maps, 2.0 ** (2 - bits))


def noisy_enclosure(u: np.ndarray, noise: float) -> Ball:
    """About a balanced tensor with this error. It is the same bound to first order, and no proof.

    An error e changes the means by 2e at most. Observables of no variance belong to symmetries, and move nothing.
    """
    variances = np.linalg.eigvalsh(moments(u)[1])
    return Ball(u, noise * (2 + 1 / variances[variances > 10 * noise + 1e-13].min(initial=1)))
