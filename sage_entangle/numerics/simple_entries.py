"""From a numerical solution of ``Equations`` between exact tensors to an exact one with simple entries.

ALGORITHM: while the solution can move, one entry after another is set to 0, and later to 1, 2 or 1/2 with a sign, and
the others are fitted again. What is left is guessed: as fractions, or from many digits as algebraic numbers.

REFERENCES: [Smi2013]_, [LLL1982]_
"""

from contextlib import suppress

import numpy as np
from sage.all import QQ

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes, common_field
from sage_entangle.multilinear.approximations import approximated, rounded, scale
from sage_entangle.multilinear.arrays import Maps, joined, objects, parted
from sage_entangle.multilinear.curves import Curve, constant
from sage_entangle.multilinear.terms import columns, summed
from sage_entangle.numerics._recognition import recognised
from sage_entangle.numerics._refinement import refine_solution
from sage_entangle.numerics.equations import Equations
from sage_entangle.numerics.plain_fit import minimised

SOLVED = 1e-13
_SIMPLE = np.array([1, -1, 2, -2, 0.5, -0.5])
_NEARLY = 1e-5
_GROWTH = 12  # of the gain; more is a flight towards a limit
_MOST_FAILURES = 16  # in a row
_MOST_MOVED = 450  # unknowns
_MOST_DENOMINATOR = 10**6
_EFFORTS = ((192, 4), (640, 8), (1600, 16), (5000, 64))  # bits, and the degree over the tensors' field
_MOST_SIMPLE_DEGREE = 32


def between(v: Amplitudes | None, w: Amplitudes, asked: np.ndarray | None = None) -> Equations:
    """The equations of the ``approximated`` tensors, real if they can be."""
    source, target = None if v is None else approximated(v), approximated(w)
    if not target.imag.any() and (source is None or not source.imag.any()):
        source, target = None if source is None else source.real, target.real
    return Equations(source, target, asked)


def _gauged(equations: Equations, maps: Maps) -> tuple[np.ndarray, np.ndarray]:
    """The entries, once all matrices but the last have a largest entry 1, for a sum in each column; and where those are."""
    found, pivots, last = [], [], maps[-1]
    for g in maps[:-1]:
        part = g if equations.source is None else g.reshape(-1, 1)
        where = np.arange(len(part))[:, None] == np.argmax(abs(part) >= 0.99 * abs(part).max(axis=0), axis=0)
        size = (part * where).sum(axis=0)
        found.append(np.where(where, 1, part / np.where(size == 0, 1, size)))
        pivots.append(where)
        last = last * size
    return joined([*found, last]), joined([*pivots, np.zeros(last.shape, dtype=bool)])


class _Point:
    """A solution, some of whose entries are ``fixed``."""

    def __init__(self, equations: Equations, maps: Maps) -> None:
        self.equations, self.shapes, self.most = equations, [g.shape for g in maps], _GROWTH * equations.gain(maps)
        self.entries, self.fixed = _gauged(equations, maps)

    def maps(self) -> Maps:
        return parted(self.entries, self.shapes)

    def movable(self) -> np.ndarray:
        normal = self.equations.normal(self.maps(), np.zeros(self.equations.size()))[0][~self.fixed][:, ~self.fixed]
        values, vectors = np.linalg.eigh(normal)
        found = np.zeros_like(self.fixed)
        found[~self.fixed] = np.linalg.norm(vectors[:, values < 1e-11 * values.max(initial=0)], axis=1) > 1e-4
        return found

    def fix(self, where: np.ndarray | int, values: np.ndarray | float) -> bool:
        entries, fixed = self.entries.copy(), self.fixed.copy()
        entries[where], fixed[where] = values, True
        maps, before = parted(entries, self.shapes), np.inf
        for turn in range(5):
            maps, residual = minimised(self.equations, maps, ~fixed, steps=7, damping=0.01 if turn else 0.1)
            if residual > before / 8 or self.equations.gain(maps) > self.most:
                break
            if (before := residual) <= SOLVED:
                self.entries, self.fixed = joined(maps), fixed
                return True
        return False

    def clear(self, rng: np.random.Generator) -> None:
        """Set as many entries to zero as can be, the smallest first."""
        tried, chance, movable = np.zeros_like(self.fixed), rng.uniform(1, 2, len(self.fixed)), self.movable()
        failures = 0
        while failures < _MOST_FAILURES:
            sizes = abs(joined(self.equations.evened(self.maps())))
            if (tiny := (sizes < _NEARLY) & ~self.fixed & ~tried).any():
                tried |= tiny
                self.fix(tiny, 0)
            elif (candidates := np.flatnonzero(movable & ~self.fixed & ~tried)).size:
                tried[k := candidates[(sizes * chance)[candidates].argmin()]] = True
                failures += 1
                if self.fix(k, 0):
                    zeros = self.fixed & (self.entries == 0)
                    self.entries, pivots = _gauged(self.equations, self.maps())
                    self.fixed = zeros | pivots
                    movable, failures = self.movable(), 0
            else:
                return

    def isolate(self) -> None:
        """Give the entries that can still move simple values. Whole columns at a time keep the degree of the rest low."""
        column = joined([np.broadcast_to(np.arange(n), (m, n)) for m, n in self.shapes])
        tried, movable = np.zeros_like(self.fixed), self.movable()
        while (candidates := np.flatnonzero(movable & ~tried)).size:
            tried[k := candidates[column[candidates].argmin()]] = True
            order = np.argsort(abs(_SIMPLE - self.entries[k]) + 10 * (abs(_SIMPLE) != 1))
            near = np.round(4 * self.entries[k].real) / 4
            if any(self.fix(k, x) for x in dict.fromkeys([*_SIMPLE[order[:4]], near])):
                movable = self.movable()


def convergents(entries: np.ndarray, most: int) -> np.ndarray | None:
    """The numerators and denominators, up to ``most``, of the first continued fractions that are right to nine digits."""
    if not abs(entries.imag).max() <= 1e-8 * abs(entries).max() < 1e4:
        return None
    x = rest = entries.real.ravel()
    older, newer = np.multiply.outer(np.eye(2), np.ones(len(x)))[::-1]
    open_ = np.ones(len(x), dtype=bool)
    while open_.any():
        whole = np.round(rest)
        older, newer = newer, np.where(open_, whole * newer + older, newer)
        if not abs(newer[1]).max() <= most:
            return None
        open_ &= abs(x - newer[0] / newer[1]) > 1e-9 * np.maximum(1, abs(x))
        rest = 1 / np.where(open_, rest - whole, 1)
    return (newer * np.sign(newer[1])).astype(int).reshape(2, *entries.shape)


def _fractions(entries: np.ndarray) -> list | None:
    found = convergents(entries, _MOST_DENOMINATOR)
    return None if found is None else [QQ((p, q)) for p, q in found.T.tolist()]


def sharpened(
    v: Amplitudes | None, w: Amplitudes, asked: np.ndarray | None, maps: Maps, free: np.ndarray, bits: int
) -> Maps:
    """Return a solution between the ``approximated`` tensors to so many bits."""
    return refine_solution(Equations(v and rounded(v, bits + 64), rounded(w, bits + 64), asked), maps, free, bits + 24)


def _confirmed(v: Amplitudes | None, w: Amplitudes, asked: np.ndarray | None, maps: Maps, field: object) -> Curve | None:
    matrices = [matrix(field, *g.shape, g.ravel().tolist()) for g in maps]
    matrices[-1] *= (scale(v) if v else 1) / scale(w)
    curve = constant(matrices)
    image = curve.limit(v) if v else summed(columns(curve), w)[0]
    right = image.array == w.over(image.field).array
    return curve if (right if asked is None else right[asked]).all() else None


def exact_solution(
    v: Amplitudes | None,
    w: Amplitudes,
    asked: np.ndarray | None,
    maps: Maps,
    free: np.ndarray,
    effort: int,
    most_degree: int,
) -> tuple[Curve | None, Maps | None]:
    """Refine an isolated solution, recognise its entries in a number field, and multiply out.

    Return the exact matrices if that succeeds, and the precise ones if Newton's method converges. An ``effort`` of 0 to 3
    allows ever larger fields and heights.
    """
    field, shapes = common_field(w.field, (v or w).field), [g.shape for g in maps]
    for bits, degree in _EFFORTS[: effort + 1]:
        bits *= 1 + field.degree() // 3
        try:
            close = sharpened(v, w, asked, maps, free, bits)
        except LimitError:
            return None, None
        guess = recognised(joined(close).tolist(), field, bits, min(most_degree, degree * field.degree()))
        if guess and (curve := _confirmed(v, w, asked, parted(objects(guess[1], [-1]), shapes), guess[0])):
            break
        curve = None
    return curve, close


def as_fractions(w: Amplitudes, maps: Maps) -> Curve | None:
    """The terms of a rational tensor as they stand, if they are rational."""
    entries = _fractions(_gauged(Equations(None, w.array), maps)[0])
    return entries and _confirmed(None, w, None, parted(objects(entries, [-1]), [g.shape for g in maps]), QQ)  # type: ignore[return-value]


def simplified(
    v: Amplitudes | None, w: Amplitudes, asked: np.ndarray | None, maps: Maps, seed: int, effort: int
) -> Curve | None:
    """Matrices that solve the equations between the exact tensors, and were multiplied out. They have one field."""
    point = _Point(between(v, w, asked), maps)
    if len(point.entries) <= _MOST_MOVED:
        point.clear(np.random.default_rng(seed))
        point.isolate()
    entries = _fractions(point.entries)
    if entries and (found := _confirmed(v, w, asked, parted(objects(entries, [-1]), point.shapes), QQ)):
        return found
    with suppress(LimitError, np.linalg.LinAlgError):
        return exact_solution(v, w, asked, point.maps(), ~point.fixed, min(effort, 2), _MOST_SIMPLE_DEGREE)[0]
    return None
