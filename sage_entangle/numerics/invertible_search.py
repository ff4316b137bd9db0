"""The search for invertible local matrices between two concise complex arrays."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from sage_entangle.multilinear.arrays import (
    Maps,
    apply_on_axis,
    complex_gaussian,
    hermitian_basis,
    local_image,
    unfold,
    unitary_part,
    worst_condition,
)
from sage_entangle.numerics.balancing import LocalFrame, balanced_frame, local_moments, well_conditioned_frame
from sage_entangle.numerics.fitting import plain_fit

# ------------------------------------------------------------
# Guesses at local unitaries between two balanced tensors.
#
# The two-party marginals map the observables of each party linearly to those of every other, and these maps commute with
# local unitaries. Their eigenvectors are observables that a unitary must match, each up to its sign.


def _near_intertwiner(ours: np.ndarray, theirs: np.ndarray, d: int, rng: np.random.Generator) -> np.ndarray:
    """Return a unitary u that comes close to u A = B u for each pair of observables, given as columns of coordinates."""
    one = np.eye(d)
    pairs = zip(*((side.T @ hermitian_basis(d)).reshape(-1, d, d) for side in (ours, theirs)), strict=True)
    _, values, vectors = np.linalg.svd(np.vstack([np.kron(one, a.T) - np.kron(b, one) for a, b in pairs]), False)
    least = vectors[values <= values[-1] * 2 + 1e-9].conj()
    return unitary_part((complex_gaussian(rng, len(least)) @ least).reshape(d, d))


def guess_unitaries(v: np.ndarray, w: np.ndarray, rng: np.random.Generator) -> Iterator[Maps]:
    """Yield a few guesses at local unitaries from v to w, of which one is right if the tensors are equivalent and
    generic.
    """
    parts = np.split(np.arange(sum(d * d - 1 for d in v.shape)), np.cumsum([d * d - 1 for d in v.shape])[:-1])
    covariances = [local_moments(t)[1] for t in (v, w)]
    weights = np.repeat(1 + rng.random(v.ndim), [len(part) for part in parts])
    spectra = [[np.linalg.eigh((c[part] * weights) @ c[:, part]) for part in parts] for c in covariances]
    gaps = [np.minimum(np.diff(values, prepend=-np.inf), np.diff(values, append=np.inf)) for values, _ in spectra[0]]
    root = max(range(v.ndim), key=lambda axis: np.sort(gaps[axis])[-2])
    chosen = [k for k in np.argsort(-gaps[root])[:2] if gaps[root][k] > 1e-8]
    if not chosen:
        return
    ours, theirs = (
        c[:, parts[root]] @ spectrum[root][1][:, chosen] for c, spectrum in zip(covariances, spectra, strict=True)
    )
    ours, theirs = (np.hstack([x, c @ x]) for x, c in zip((ours, theirs), covariances, strict=True))
    for signs in itertools.product((1, -1), repeat=len(chosen)):
        yield [
            _near_intertwiner(ours[part], theirs[part] * (signs * 2), d, rng) for part, d in zip(parts, v.shape, strict=True)
        ]


def align_unitaries(v: np.ndarray, w: np.ndarray, maps: Maps, sweeps: int = 8) -> tuple[Maps, float]:
    """Improve the unitaries one at a time; return them, and the overlap of the image of ``v`` with ``w``."""
    maps, overlap = list(maps), 0.0
    current = local_image(maps, v)
    for _, axis in itertools.product(range(sweeps), range(v.ndim)):
        product = unfold(w, [axis]) @ unfold(current, [axis]).conj().T
        turn = unitary_part(product)
        maps[axis], current, overlap = turn @ maps[axis], apply_on_axis(turn, current, axis), np.vdot(turn, product).real
    return maps, overlap


# ------------------------------------------------------------
# ALGORITHM: Balance both tensors if they can be, guess unitaries between them, and fit from each guess. Matrices whose
# condition grows as their residual falls are heading for the boundary of the orbit, and do not count.
#
# REFERENCES: [KN1979]_, [Mar1963]_

_WORST_CONDITION = 1e3  # between two frames; past this, matrices are probably diverging


class InvertibleFit(NamedTuple):
    """Matrices between the original tensors, with their residual and condition number between the frames."""

    maps: Maps
    residual: float
    condition: float

    def succeeds(self, tol: float = 1e-13) -> bool:
        """Return whether the residual is within ``tol``, and too small to come from matrices that diverge.

        On the way to the boundary of an orbit the condition grows like a root of the residual; the fourth is a safe one.
        """
        return self.residual <= tol and self.condition < min(_WORST_CONDITION, max(self.residual, 1e-16) ** -0.25)


class FramePair(NamedTuple):
    first: LocalFrame
    second: LocalFrame
    balanced: bool


def frame_pair(v: np.ndarray, w: np.ndarray, may_balance: bool = True, noise: float = 1e-15) -> FramePair:
    """Return the balanced forms if both tensors have one, and otherwise well-conditioned ones."""
    if may_balance and (first := balanced_frame(v, noise)) and (second := balanced_frame(w, noise)):
        return FramePair(first, second, True)
    return FramePair(well_conditioned_frame(v), well_conditioned_frame(w), False)


def _fit_between_frames(pair: FramePair, start: Maps, directions: np.ndarray | None = None) -> InvertibleFit:
    found = plain_fit(pair.first.tensor, pair.second.tensor, start, directions)
    maps = [np.linalg.solve(b, g @ a) for a, g, b in zip(pair.first.maps, found.maps, pair.second.maps, strict=True)]
    return InvertibleFit(maps, found.residual, worst_condition(found.maps))


def invertible_fits(pair: FramePair, seed: int = 0) -> Iterator[InvertibleFit]:
    """Yield fits of invertible matrices between the two tensors, one local minimum after another, without end."""
    rng, v, w = np.random.default_rng(seed), pair.first.tensor, pair.second.tensor
    if pair.balanced:
        for start in sorted(guess_unitaries(v, w, rng), key=lambda guess: -abs(np.vdot(local_image(guess, v), w))):
            yield _fit_between_frames(pair, align_unitaries(v, w, start, 2)[0])
    for count in itertools.count():
        starts = ([unitary_part(complex_gaussian(rng, d, d)) for d in v.shape] for _ in range(3 if pair.balanced else 1))
        if count % 3 == 2:
            yield _fit_between_frames(pair, next(starts))
        else:
            yield _fit_between_frames(
                pair, max((align_unitaries(v, w, start) for start in starts), key=lambda found: found[1])[0]
            )


def invertible_fits_within(pair: FramePair, spaces: Sequence[np.ndarray], seed: int = 0) -> Iterator[InvertibleFit]:
    """Yield fits from random starts, with each matrix in the span of a stack of matrices between the original tensors."""
    rng, v = np.random.default_rng(seed), pair.first.tensor
    moved = [b @ space @ np.linalg.inv(a) for a, space, b in zip(pair.first.maps, spaces, pair.second.maps, strict=True)]
    bases = [np.linalg.qr(space.reshape(len(space), -1).T)[0] for space in moved]
    while True:
        start = [complex_gaussian(rng, d, d) for d in v.shape]
        for _ in range(4):  # towards a unitary matrix of the space
            start = [
                (q @ (q.conj().T @ unitary_part(g).ravel())).reshape(g.shape) for g, q in zip(start, bases, strict=True)
            ]
        start[0] /= np.linalg.norm(local_image(start, v))
        yield _fit_between_frames(pair, start, block_diag(*bases))
