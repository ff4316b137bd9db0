"""A numerical search for local matrices from one tensor to another, made exact. A failure says nothing."""

import math
from collections.abc import Sequence

import numpy as np

from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes, common_field
from sage_entangle.multilinear.arrays import Maps, image, unit
from sage_entangle.multilinear.curves import Curve, constant, corner
from sage_entangle.multilinear.lattices import reduced
from sage_entangle.multilinear.matrices import gaussian
from sage_entangle.numerics.balancing import whitened
from sage_entangle.numerics.equations import Equations
from sage_entangle.numerics.exactness import made_exact
from sage_entangle.numerics.plain_fit import plain_fit
from sage_entangle.numerics.sum_fit import MOST_UNKNOWNS, from_random_start, polished

_SOLVED = 1e-12
_MOST_GAIN = 3000  # of exact states; larger matrices are on their way to a mere limit
_MOST_SOURCE = 300_000  # amplitudes
_MOST_WORK = 2e10  # of one step


class End:
    """A concise tensor in a basis in which it is small and well conditioned, with the matrices to it and back."""

    def __init__(self, v: Amplitudes, as_it_is: bool = False) -> None:
        self.tensor, self.given, self.noise = v, v, v.tol or 0.0
        self.there = self.back = corner(v.dims, v.dims)
        if as_it_is:
            pass
        elif v.tol is None:
            model = reduced(v)
            self.tensor = v.holding(model.tensor.array)
            self.there, self.back = constant(model.maps), constant(~g for g in model.maps)
        else:
            frame = whitened(v.array)
            self.tensor, self.noise = v.holding(frame.tensor), v.tol * frame.amplification()
            self.there, self.back = constant(frame.maps), constant(map(np.linalg.inv, frame.maps))
        self.rounded = self.tensor.rounded()


def readable_end(v: Amplitudes) -> End:
    """Exact tensors keep their bases if no others have fewer kets, so that what is found stays readable."""
    end, support = End(v), v.support()
    if v.tol is None and support.sum() <= end.tensor.support().sum() < v.array.size / 2:
        sizes = abs(v.rounded()[support])
        return End(v, as_it_is=True) if sizes.max() <= 8 * sizes.min() else end
    return end


def is_affordable(source: Sequence[int], target: Sequence[int]) -> bool:
    unknowns = sum(m * n for m, n in zip(source, target, strict=True))
    return math.prod(source) <= _MOST_SOURCE and unknowns**2 * (unknowns + math.prod(target)) <= _MOST_WORK


def _most_gain(tol: float) -> float:
    """Noise puts a limit inside the orbit, but only at the end of matrices that grow like a power of the noise."""
    return float(max(8, tol**-0.125))


def _is_well_determined(equations: Equations, maps: Maps, noise: float) -> bool:
    """On the way to a limit the terms can change while the sum changes by about its error, and no more."""
    unknowns = sum(g.size for g in maps)
    if equations.asked is not None or unknowns > 3 * MOST_UNKNOWNS:
        return False
    values = np.linalg.eigvalsh(equations.normal(equations.evened(maps), equations.error(maps))[0])[::-1]
    rank = min(equations.size(), unknowns - (len(maps) - 1) * maps[0].shape[1])
    return bool(values[rank - 1] > 10 * max(noise, _SOLVED) * values[0])  # these are squares


def _moved(curve: Curve, maps: Maps) -> Maps:
    return [g.numpy(complex) @ h for g, h in zip(curve.matrices(), maps, strict=True)]


def _is_trusted(equations: Equations, maps: Maps, w: End) -> bool:
    if np.linalg.norm(equations.error(maps)) > max(_SOLVED, w.noise):
        return False
    return equations.gain(maps) <= _most_gain(w.given.tol or 0) or _is_well_determined(equations, maps, w.noise)


def trusted_sum(w: End, maps: Maps) -> Maps | None:
    """Terms near these that add up to the given floats within their tolerance, and are no limit in disguise."""
    equations, tol = Equations(None, w.rounded), max(_SOLVED, w.given.tol or 0)
    if not _is_trusted(equations, maps, w):
        return None
    given = Equations(None, w.given.array)
    if np.linalg.norm(given.error(start := _moved(w.back, maps))) <= tol / 3:
        return maps
    start, residual = polished(given.target, given.evened(start), tol / 3)
    return maps if residual <= tol and _is_trusted(equations, maps := _moved(w.there, start), w) else None


def solution(equations: Equations, widths: Sequence[int], seed: int, w: End) -> Maps | None:
    """Matrices of moderate size from one random start. For floats the source is a unit tensor."""
    try:
        maps, residual = from_random_start(equations, widths, seed, max(1e-14, (w.given.tol or 0) / 100))
        if w.given.tol is None:
            return maps if residual <= _SOLVED and equations.gain(maps) <= _MOST_GAIN * 2 ** len(maps) else None
        if equations.asked is None:
            return trusted_sum(w, maps)
        return maps if residual <= max(_SOLVED, w.given.tol) and _is_trusted(equations, maps, w) else None
    except np.linalg.LinAlgError:
        return None


def fitted_maps(v: End, w: End, seed: int) -> Maps | None:
    """Matrices of moderate size between the two ends, from one random start. Half the starts are real."""
    rng = np.random.default_rng(seed)
    start = [gaussian(rng, m, n) for m, n in zip(w.rounded.shape, v.rounded.shape, strict=True)]
    start = start if rng.random() < 0.5 else [g.real.astype(complex) for g in start]
    scale = float(np.linalg.norm(image(start, v.rounded))) ** (-1 / len(start))
    maps, residual = plain_fit(v.rounded, w.rounded, [scale * g for g in start], steps=150)
    gain, tol = math.prod(float(np.linalg.norm(g, 2)) for g in maps), w.given.tol or v.given.tol
    if tol is None:
        return maps if residual <= _SOLVED and gain <= _MOST_GAIN else None
    gain *= float(abs(v.rounded).max())
    if gain > _most_gain(tol) or residual > max(_SOLVED, w.noise + v.noise * gain):
        return None
    curve = v.there.then(constant(maps)).then(w.back)
    found = unit(curve.limit(v.given).array)
    error = np.linalg.norm(np.vdot(found, w.given.array) * found - w.given.array)
    return maps if error <= max(_SOLVED, tol * (1 + 2 * bool(v.noise))) else None


def finished(v: End, w: End, maps: Maps, seed: int, effort: int) -> Curve | None:
    """The curve between the given tensors, up to a scalar; for exact ones, None if it could not be made exact."""
    if w.given.tol is None:
        try:
            field = common_field(v.tensor.field, w.tensor.field)
            exact = made_exact(v.tensor.over(field), w.tensor.over(field), maps, effort, seed).exact
        except (LimitError, np.linalg.LinAlgError):
            return None
        return exact and v.there.then(constant(exact)).then(w.back)  # type: ignore[return-value]
    return v.there.then(constant(maps)).then(w.back)
