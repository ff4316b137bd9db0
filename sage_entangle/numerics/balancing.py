"""Balanced forms, in which each one-party marginal is maximally mixed, with a proved bound on their error."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from sage.all import ComplexField

from sage_entangle.multilinear.amplitudes import Amplitudes, approximate_to_bits
from sage_entangle.multilinear.arrays import (
    Maps,
    apply_on_axis,
    array_marginal,
    element_array,
    hermitian_basis,
    hermitian_tangents,
    identity_maps,
    local_image,
    right_singular,
    scale_to_unit_norm,
    tangent_map,
    unfold,
    worst_condition,
)

# ------------------------------------------------------------
# Moving a tensor along its orbit until each one-party marginal is maximally mixed.
#
# Such a tensor is *balanced*. By the theorem of Kempf and Ness an orbit has one exactly when it is closed under the matrices
# of determinant 1, and it is then unique up to local unitaries and a scalar.
#
# ALGORITHM: Sweeps that flatten one marginal after another, then Newton's method on the logarithm of the norm.
#
# REFERENCES: [KN1979]_, [VDD2003]_

_NEWTON_STEPS = 50
_SWEEPS = 20
_SLACK = 2  # a condition number that is left alone


class LocalFrame(NamedTuple):
    """A tensor of norm 1, and the matrices that take the original tensor to it."""

    tensor: np.ndarray
    maps: Maps

    def amplification(self) -> float:
        """Return the largest factor by which an error in the original tensor has grown."""
        return math.prod(float(np.linalg.norm(g, 2)) for g in self.maps)

    def moved(self, g: np.ndarray, axis: int) -> "LocalFrame":
        tensor = apply_on_axis(g, self.tensor, axis)
        norm = np.linalg.norm(tensor)
        return LocalFrame(tensor / norm, [g @ h / norm if k == axis else h for k, h in enumerate(self.maps)])


def scaling_frame(v: np.ndarray) -> LocalFrame:
    """Return the frame that only scales the tensor."""
    return LocalFrame(v.astype(complex), identity_maps(v.shape)).moved(np.eye(v.shape[0]), 0)


def _log_condition_sum(v: np.ndarray) -> float:
    """Return the sum of the logarithms of the condition numbers of the one-party flattenings."""
    return sum(math.log(worst_condition([unfold(v, [axis])])) for axis in range(v.ndim))


def flatten_marginals(frame: LocalFrame, axes: Iterable[int], slack: float) -> LocalFrame:
    """Return the frame in which the flattening of one axis after another has been given a condition of at most ``slack``."""
    for axis in axes:
        left, values, _ = np.linalg.svd(unfold(frame.tensor, [axis]), full_matrices=False)
        stretch = np.maximum(1, values[0] / np.maximum(slack * values, 1e-15))
        frame = frame.moved((left * stretch) @ left.conj().T, axis)
    return frame


def well_conditioned_frame(v: np.ndarray) -> LocalFrame:
    """Return a frame whose one-party flattenings are well conditioned. This suits any concise tensor.

    It stops as soon as little is gained, because an orbit that is not closed would be left through its boundary.
    """
    frame, skew = scaling_frame(v), _log_condition_sum(v)
    for _ in range(_SWEEPS):
        trial = flatten_marginals(frame, range(v.ndim), _SLACK)
        if (new := _log_condition_sum(trial.tensor)) > skew - 0.5:
            break
        frame, skew = trial, new
    return frame


def local_moments(v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the means and covariances of the traceless local observables in a state of norm 1."""
    tangents = hermitian_tangents(v)
    means = (v.ravel().conj() @ tangents).real
    return means, (tangents.conj().T @ tangents).real - np.outer(means, means)


def _visible_stabiliser_dim(frame: LocalFrame, error: float) -> int:
    """Return the dimension of the stabiliser, as far as an error in the original tensor lets it be seen."""
    values, vectors = right_singular(tangent_map(frame.tensor))
    return len(vectors) - int((values > 10 * error * frame.amplification()).sum())


def balanced_frame(v: np.ndarray, noise: float = 1e-15) -> LocalFrame | None:
    """Return the balanced form of a concise tensor with this relative error, or None if the orbit seems to have none.

    Newton's method minimises the norm. Towards a minimum its steps shrink quadratically; towards the boundary of the
    orbit they keep their length, until the noise makes a minimum of its own, where the stabiliser seems to have grown.
    """
    frame = start = well_conditioned_frame(v)
    length, error = 0.0, noise * float(np.linalg.norm(v))
    for _ in range(_NEWTON_STEPS):
        means, covariances = local_moments(frame.tensor)
        size = float(np.linalg.norm(means))
        if size < max(1e-14, noise / 100) * math.sqrt(len(means)):
            return (
                frame
                if length < 0.02 and _visible_stabiliser_dim(frame, error) <= _visible_stabiliser_dim(start, error)
                else None
            )
        step = -np.linalg.solve(covariances + max(size, 1e-11) * np.eye(len(means)), means) / 2
        length = float(np.linalg.norm(step))
        parts = np.split(step, np.cumsum([d * d - 1 for d in v.shape])[:-1])
        for axis, (d, part) in enumerate(zip(v.shape, parts, strict=True)):
            values, vectors = np.linalg.eigh((part @ hermitian_basis(d)).reshape(d, d))
            frame = frame.moved((vectors * np.exp(values)) @ vectors.conj().T, axis)
    return None


def moment_flow_limit(v: np.ndarray, sweeps: int = 400) -> np.ndarray:
    """Return nearly the end of the flow that lessens the imbalance. Up to unitaries, that end depends on the orbit alone."""
    least = math.inf
    for _ in range(sweeps):
        excesses = [array_marginal(v, [axis]) - np.eye(d) / d for axis, d in enumerate(v.shape)]
        moved = scale_to_unit_norm(local_image([np.eye(len(x)) - 1.5 * x / v.ndim for x in excesses], v))
        # Where the orbit is not closed, rounding errors grow until they lead away from that end.
        if not 1e-7 < (step := float(np.linalg.norm(moved - v))) < 1.5 * least:
            break
        v, least = moved, min(least, step)
    return v


# ------------------------------------------------------------
# Balanced forms, with a proved bound on their error.
#
# ALGORITHM: For a unit vector X of traceless local observables, f(t) = log |exp(tX) u|^2 has f' = 2 mean, f'' = 4 variance
# and |f'''| <= 4 sqrt(n) f''. So if u has means of length m and variances of at least l, and r = 4 sqrt(n) m / l < 1, then
# f' > 0 from t = m / l on. A balanced tensor therefore exists, and lies within r of u.
#
# Rounding is bounded beforehand: with b bits, a complex inner product of k terms is off by less than (k + 4) 2^(1 - b) times
# the product of the norms.
#
# REFERENCES: [KN1979]_, [Hig2002]_

UNIT_ROUNDOFF = 2.0**-51  # twice what doubles need, which covers the rounding of the bounds themselves
MOST_BITS = 960  # the bounds are doubles, and must not underflow


class BalancedBall(NamedTuple):
    """A ball that holds a balanced tensor of norm 1 in the orbit."""

    centre: np.ndarray  # complex, or of Sage's complex numbers
    radius: float
    rounding: float = UNIT_ROUNDOFF  # of arithmetic on the centre


def _divide_by_norm(v: np.ndarray) -> np.ndarray:
    return v / np.sqrt(v.ravel().conj() @ v.ravel())


def _marginal_excesses(u: np.ndarray) -> Maps:
    """Return the difference between each marginal and the maximally mixed one."""
    return [(d * array_marginal(u, [axis]) - np.eye(d, dtype=int)).astype(complex) / d for axis, d in enumerate(u.shape)]


def _frobenius_norm(matrices: Maps) -> float:
    return math.hypot(*(abs(x) for m in matrices for x in m.flat))


def _least_variance(u: np.ndarray) -> float:
    """Return a lower bound on the variance of every unit traceless local observable, from a Cholesky factor that is
    multiplied out.
    """
    covariances, unknowns = local_moments(u)[1], sum(d * d for d in u.shape)
    guess = np.linalg.eigvalsh(covariances)[0] * 0.9  # any number below the least eigenvalue will do
    if guess < 1e-9:
        return 0.0
    shifted = covariances - guess * np.eye(len(covariances))
    root = np.linalg.cholesky(shifted)
    # The last term bounds the rounding of the covariances, sums over the amplitudes, and of the product of the roots.
    return guess - np.linalg.norm(shifted - root @ root.T) - 4 * unknowns * UNIT_ROUNDOFF * (u.size + 4 * unknowns)


def enclose_balanced_form(v: np.ndarray, maps: Maps, rounding: float = UNIT_ROUNDOFF) -> BalancedBall | None:
    """Return a ball about the balanced form, from a rounded tensor and matrices that nearly balance it.

    It is None unless the stabiliser is finite up to scalars.
    """
    moved, n = local_image(maps, v), v.ndim
    u = _divide_by_norm(moved)
    growth = math.prod(
        math.sqrt(np.linalg.norm(g, 1) * np.linalg.norm(g, np.inf)) for g in (h.astype(complex) for h in maps)
    )
    growth *= float(np.linalg.norm(v.astype(complex)) / np.linalg.norm(moved.astype(complex)))
    summing = rounding * (v.size + 8)
    # Each of the n products with a matrix, and the rounding of v itself, errs relative to the norms before cancellation.
    shift = summing + 2 * rounding * (sum(v.shape) + 4 * n + 4) * growth  # from u to a tensor of the orbit
    # A unit observable has operator norm at most sqrt(n). Moving the state by s moves its square's mean by 2ns and its
    # mean's square by 4ns, which is 7ns with the second order; and it moves the mean by 2 sqrt(n) s, or 3 with that order.
    variance = _least_variance(u.astype(complex)) - 7 * n * (shift + UNIT_ROUNDOFF)
    mean = _frobenius_norm(_marginal_excesses(u)) + math.sqrt(n) * (2 * summing + 3 * shift)
    # Asking r < 0.01, where the proof needs r < 1, keeps the terms of second order within the margins above.
    if not (shift < 0.01 and 4 * math.sqrt(n) * mean < 0.01 * variance):
        return None
    return BalancedBall(u, float(shift + 4 * math.sqrt(n) * mean / variance), rounding)


def noisy_enclosure(u: np.ndarray, noise: float) -> BalancedBall:
    """Return a ball about a balanced tensor with this error. Its radius is the proved bound to first order, and no proof.

    An error e changes the means by 2e at most. Observables of no variance belong to symmetries, and move nothing.
    """
    variances = np.linalg.eigvalsh(local_moments(u)[1])
    return BalancedBall(u, noise * (2 + 1 / variances[variances > 10 * noise + 1e-13].min(initial=1)))


def sharp_enclosure(v: Amplitudes, maps: Maps, bits: int) -> tuple[BalancedBall | None, Maps]:
    """Return the ball of ``enclose_balanced_form`` with more bits than doubles have, and the matrices to its centre."""
    numbers, source = ComplexField(bits), approximate_to_bits(v, bits)

    def precise(g: np.ndarray) -> np.ndarray:
        return element_array((numbers(complex(x)) for x in g.flat), g.shape)

    covariances = local_moments(_divide_by_norm(local_image(maps, source.astype(complex))))[1]
    maps, dims = list(map(precise, maps)), source.shape
    for _ in range(bits // 30):
        excesses = _marginal_excesses(_divide_by_norm(local_image(maps, source)))
        means = np.concatenate([(hermitian_basis(len(x)).conj() @ x.ravel()).real for x in excesses])
        steps = np.split(-np.linalg.solve(covariances, means) / 2, np.cumsum([d * d - 1 for d in dims])[:-1])
        maps = [g + precise((x @ hermitian_basis(len(g))).reshape(g.shape)) @ g for g, x in zip(maps, steps, strict=True)]
    return enclose_balanced_form(source, maps, 2.0 ** (2 - bits)), maps
