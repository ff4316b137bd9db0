"""The searches for local matrices of any rank from one tensor to another, and for limits."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog

from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes, compositum_or_cdf
from sage_entangle.multilinear.arrays import Maps, complex_gaussian, local_image, scale_to_unit_norm
from sage_entangle.multilinear.curves import Curve, constant_curve, diagonal_curve, resizing_curve
from sage_entangle.multilinear.lattices import lattice_reduce
from sage_entangle.numerics.balancing import well_conditioned_frame
from sage_entangle.numerics.exactness import make_matrices_exact
from sage_entangle.numerics.fitting import ImageEquations, plain_fit
from sage_entangle.numerics.sum_fit import MOST_UNKNOWNS, fit_from_random_start, polish_sum

# ------------------------------------------------------------
# A numerical search for local matrices from one tensor to another, made exact. A failure says nothing.

_SOLVED = 1e-12
_MOST_GAIN = 3000  # of exact states; larger matrices are on their way to a mere limit
_MOST_SOURCE = 300_000  # amplitudes
_MOST_WORK = 2e10  # of one step


class ConditionedTensor:
    """A concise tensor in a basis in which it is small and well conditioned, with the matrices to it and back."""

    def __init__(self, v: Amplitudes, as_it_is: bool = False) -> None:
        self.tensor, self.given, self.noise = v, v, v.tol or 0.0
        self.there = self.back = resizing_curve(v.dims, v.dims)
        if as_it_is:
            pass
        elif v.tol is None:
            model = lattice_reduce(v)
            self.tensor = v.holding(model.tensor.array)
            self.there, self.back = constant_curve(model.maps), constant_curve(~g for g in model.maps)
        else:
            frame = well_conditioned_frame(v.array)
            self.tensor, self.noise = v.holding(frame.tensor), v.tol * frame.amplification()
            self.there, self.back = constant_curve(frame.maps), constant_curve(map(np.linalg.inv, frame.maps))
        self.rounded = self.tensor.rounded()


def condition_unless_sparse(v: Amplitudes) -> ConditionedTensor:
    """Return the ``ConditionedTensor``, in which an exact tensor keeps its bases if no others have fewer kets, so that
    what is found stays readable.
    """
    end, support = ConditionedTensor(v), v.support()
    if v.tol is None and support.sum() <= end.tensor.support().sum() < v.array.size / 2:
        sizes = abs(v.rounded()[support])
        return ConditionedTensor(v, as_it_is=True) if sizes.max() <= 8 * sizes.min() else end
    return end


def is_search_affordable(source: Sequence[int], target: Sequence[int]) -> bool:
    unknowns = sum(m * n for m, n in zip(source, target, strict=True))
    return math.prod(source) <= _MOST_SOURCE and unknowns**2 * (unknowns + math.prod(target)) <= _MOST_WORK


def _most_gain(tol: float) -> float:
    """Return the largest gain to trust.

    Noise puts a limit inside the orbit, but only at the end of matrices that grow like a power of the noise.
    """
    return float(max(8, tol**-0.125))


def _is_well_determined(equations: ImageEquations, maps: Maps, noise: float) -> bool:
    """Return whether the sum determines its terms.

    On the way to a limit they can change while the sum changes only by about its error.
    """
    unknowns = sum(g.size for g in maps)
    if equations.asked is not None or unknowns > 3 * MOST_UNKNOWNS:
        return False
    values = np.linalg.eigvalsh(equations.normal(equations.evened(maps), equations.error(maps))[0])[::-1]
    rank = min(equations.size(), unknowns - (len(maps) - 1) * maps[0].shape[1])
    return bool(values[rank - 1] > 10 * max(noise, _SOLVED) * values[0])  # these are squares


def _compose_with_curve(curve: Curve, maps: Maps) -> Maps:
    return [g.numpy(complex) @ h for g, h in zip(curve.matrices(), maps, strict=True)]


def _is_trusted_fit(equations: ImageEquations, maps: Maps, w: ConditionedTensor) -> bool:
    if np.linalg.norm(equations.error(maps)) > max(_SOLVED, w.noise):
        return False
    return equations.gain(maps) <= _most_gain(w.given.tol or 0) or _is_well_determined(equations, maps, w.noise)


def trusted_sum(w: ConditionedTensor, maps: Maps) -> Maps | None:
    """Return terms near these that add up to the given floats within their tolerance, and are no limit in disguise."""
    equations, tol = ImageEquations(None, w.rounded), max(_SOLVED, w.given.tol or 0)
    if not _is_trusted_fit(equations, maps, w):
        return None
    given = ImageEquations(None, w.given.array)
    if np.linalg.norm(given.error(start := _compose_with_curve(w.back, maps))) <= tol / 3:
        return maps
    start, residual = polish_sum(given.target, given.evened(start), tol / 3)
    return maps if residual <= tol and _is_trusted_fit(equations, maps := _compose_with_curve(w.there, start), w) else None


def solve_from_random_start(
    equations: ImageEquations, widths: Sequence[int], seed: int, w: ConditionedTensor
) -> Maps | None:
    """Return a solution of moderate size from one random start, or None. For floats the source is a unit tensor."""
    try:
        maps, residual = fit_from_random_start(equations, widths, seed, max(1e-14, (w.given.tol or 0) / 100))
        if w.given.tol is None:
            return maps if residual <= _SOLVED and equations.gain(maps) <= _MOST_GAIN * 2 ** len(maps) else None
        if equations.asked is None:
            return trusted_sum(w, maps)
        return maps if residual <= max(_SOLVED, w.given.tol) and _is_trusted_fit(equations, maps, w) else None
    except np.linalg.LinAlgError:
        return None


def fit_image_maps(v: ConditionedTensor, w: ConditionedTensor, seed: int) -> Maps | None:
    """Return matrices of moderate size that take ``v`` to ``w``, from one random start, or None.

    Half the starts are real.
    """
    rng = np.random.default_rng(seed)
    start = [complex_gaussian(rng, m, n) for m, n in zip(w.rounded.shape, v.rounded.shape, strict=True)]
    start = start if rng.random() < 0.5 else [g.real.astype(complex) for g in start]
    scale = float(np.linalg.norm(local_image(start, v.rounded))) ** (-1 / len(start))
    maps, residual = plain_fit(v.rounded, w.rounded, [scale * g for g in start], steps=150)
    gain, tol = math.prod(float(np.linalg.norm(g, 2)) for g in maps), w.given.tol or v.given.tol
    if tol is None:
        return maps if residual <= _SOLVED and gain <= _MOST_GAIN else None
    gain *= float(abs(v.rounded).max())
    if gain > _most_gain(tol) or residual > max(_SOLVED, w.noise + v.noise * gain):
        return None
    curve = v.there.then(constant_curve(maps)).then(w.back)
    found = scale_to_unit_norm(curve.limit(v.given).array)
    error = np.linalg.norm(np.vdot(found, w.given.array) * found - w.given.array)
    return maps if error <= max(_SOLVED, tol * (1 + 2 * bool(v.noise))) else None


def curve_from_fit(v: ConditionedTensor, w: ConditionedTensor, maps: Maps, seed: int, effort: int) -> Curve | None:
    """Return the curve between the given tensors, up to a scalar; for exact ones, None if it could not be made exact."""
    if w.given.tol is None:
        try:
            field = compositum_or_cdf(v.tensor.field, w.tensor.field)
            exact = make_matrices_exact(v.tensor.over(field), w.tensor.over(field), maps, effort, seed).exact
        except (LimitError, np.linalg.LinAlgError):
            return None
        return exact and v.there.then(constant_curve(exact)).then(w.back)  # type: ignore[return-value]
    return v.there.then(constant_curve(maps)).then(w.back)


# ------------------------------------------------------------
# A search for limits, as images with room to spare.
#
# ALGORITHM: give the basis vectors weights that add up to zero on every ket of the target. Scaling by epsilon to those
# powers keeps the target and kills the kets of positive weight, so an image need only be right on the other kets.
#
# REFERENCES: [Smi2013]_

_DRAWS = 600
MOST_AMPLITUDES = 1500


def _ket_incidences(chosen: np.ndarray) -> np.ndarray:
    """Return a row for each chosen ket, with a 1 for each of its basis vectors."""
    return np.hstack([np.eye(d)[label] for d, label in zip(chosen.shape, np.nonzero(chosen), strict=True)])


def limit_patterns(w: Amplitudes) -> list[np.ndarray]:
    """Return, for various weights that keep ``w``, a mask of the kets whose weight is not positive; the fewest kets
    first.
    """
    if w.array.size > MOST_AMPLITUDES or w.is_zero():
        return []
    weights = null_space(_ket_incidences(w.support()))
    draws = np.random.default_rng(0).normal(size=(_DRAWS, weights.shape[1]))
    asked = np.unique(draws @ (_ket_incidences(np.ones(w.dims)) @ weights).T < 1e-9, axis=0)
    return [row.reshape(w.dims) for row in sorted(asked, key=np.sum) if not row.all()]


def shrinking_curve(image: Amplitudes, w: Amplitudes, asked: np.ndarray) -> Curve:
    """Return the diagonal curve, of the least powers of epsilon, that takes to ``w`` an image that is right on one of the
    ``limit_patterns``.
    """
    kept, lost = (
        np.pad(_ket_incidences(x), ((0, 0), (0, 1)), constant_values=-1) for x in (w.support(), image.support() & ~asked)
    )
    cost = np.append(np.ones(sum(w.dims)), sum(w.dims))
    *weights, order = np.round(linprog(cost, -lost, -np.ones(len(lost)), kept, np.zeros(len(kept)), integrality=1).x)
    return diagonal_curve([x.tolist() for x in np.split(np.array(weights, dtype=int), np.cumsum(w.dims)[:-1])], int(order))
