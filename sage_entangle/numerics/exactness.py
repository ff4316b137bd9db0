"""From a numerical solution between exact tensors to an exact one: isolate, refine, recognise and multiply out."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from sage.all import QQ, ComplexField, PolynomialRing, pari

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.extensions import Tower, with_small_generator
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.number_fields import embedding
from sage_entangle.arithmetic.roots import algebraic_roots
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import (
    Amplitudes,
    approximate_in_doubles,
    approximate_to_bits,
    compositum_or_cdf,
    power_of_two_scale,
)
from sage_entangle.multilinear.arrays import Maps, element_array, flatten_maps, unflatten_maps
from sage_entangle.multilinear.curves import Curve, constant_curve
from sage_entangle.multilinear.terms import curve_to_terms, sum_terms
from sage_entangle.numerics._isolation import isolate_solution
from sage_entangle.numerics.fitting import ImageEquations, levenberg_marquardt, plain_fit
from sage_entangle.numerics.newton import refine_solution
from sage_entangle.numerics.weighted_fit import rescale_maps

# ------------------------------------------------------------
# Recognising complex numbers, known to many bits, as elements of one number field. The results are guesses.
#
# ALGORITHM: Lattice reduction finds an integer relation among the powers of each number over the field so far.
#
# REFERENCES: [LLL1982]_

_DEGREES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)  # a relation of one degree also finds those of the degrees below it


def _integer_relation(numbers: Sequence[Scalar], bits: int) -> list[Scalar] | None:
    """Return integers that combine the numbers to zero.

    They are found with three quarters of the bits, and tested with all.
    """
    found = [QQ(c) for c in pari(list(numbers)).lindep(int(0.75 * bits * 0.30103))]
    terms = [c * x for c, x in zip(found, numbers, strict=False)]
    largest = max(map(abs, terms), default=0)
    return found if largest and abs(sum(terms)) < largest >> int(0.93 * bits) else None


class _Recogniser:
    """The numbers found so far, and a basis of their field that keeps heights small: the products of those adjoined."""

    def __init__(self, field: Field, bits: int, most_degree: int) -> None:
        self.tower, self.bits = Tower(field, most_degree), bits
        self.basis = [field.gen() ** k for k in range(field.degree())]
        self.values = [embedding(field, ComplexField(bits + 64))(b) for b in self.basis]
        self.elements: list[Scalar] = []  # each in the field of its time

    def add(self, x: Scalar) -> bool:
        if abs(x) << int(0.9 * self.bits) < 1:
            self.elements.append(self.tower.field.zero())
            return True
        size = len(self.basis)
        for degree in (k for k in _DEGREES if k == 1 or k * size <= self.tower.most):
            if relation := _integer_relation([b * x**k for k in range(degree + 1) for b in self.values], self.bits):
                rows = (relation[k * size : (k + 1) * size] for k in range(degree + 1))
                f = PolynomialRing(self.tower.field, "x")(
                    [sum(c * b for c, b in zip(row, self.basis, strict=True)) for row in rows]
                )
                return f.degree() > 0 and self._add_root(f, x)
        return False

    def _add_root(self, f: Polynomial, x: Scalar) -> bool:
        if f.degree() > 1:
            close = embedding(self.tower.field, x.parent())
            f = min(
                (g.monic() for g, _ in factorisation(f)), key=lambda g: abs(sum(close(c) * x**k for k, c in enumerate(g)))
            )
        if f.degree() == 1:
            self.elements.append(-f[0] / f[1])
            return True
        root = self.tower.adjoin(f, min(algebraic_roots(f), key=lambda r: abs(x.parent()(r) - x)))
        self.basis = [self.tower(b) * root**k for k in range(f.degree()) for b in self.basis]
        self.values = [b * x**k for k in range(f.degree()) for b in self.values]
        self.elements.append(root)
        return True


def recognise_numbers(
    numbers: Sequence[Scalar], field: Field, bits: int, most_degree: int
) -> tuple[Field, list[Scalar]] | None:
    """Return an embedded field that contains ``field``, and its elements that agree with the numbers to ``bits`` bits."""
    found = _Recogniser(field, bits, most_degree)
    if not all(map(found.add, numbers)):
        return None
    if found.tower.field is field:
        return field, found.elements
    tidy, move = with_small_generator(found.tower.field)
    return tidy, [move(found.tower(x)) for x in found.elements]


# ------------------------------------------------------------
# From a numerical solution of `ImageEquations` between exact tensors to an exact one with simple entries.
#
# ALGORITHM: while the solution can move, one entry after another is set to 0, and later to 1, 2 or 1/2 with a sign, and the
# others are fitted again. What is left is guessed: as fractions, or from many digits as algebraic numbers.
#
# REFERENCES: [Smi2013]_, [LLL1982]_

SOLVED = 1e-13
_SIMPLE = np.array([1, -1, 2, -2, 0.5, -0.5])
_NEARLY = 1e-5
_GROWTH = 12  # of the gain; more is a flight towards a limit
_MOST_FAILURES = 16  # in a row
_MOST_MOVED = 450  # unknowns
_MOST_DENOMINATOR = 10**6
_EFFORTS = ((192, 4), (640, 8), (1600, 16), (5000, 64))  # bits, and the degree over the tensors' field
_MOST_SIMPLE_DEGREE = 32


def rounded_equations(v: Amplitudes | None, w: Amplitudes, asked: np.ndarray | None = None) -> ImageEquations:
    """Return the equations between two exact tensors, as ``approximate_in_doubles`` gives them, and real if they can be."""
    source, target = None if v is None else approximate_in_doubles(v), approximate_in_doubles(w)
    if not target.imag.any() and (source is None or not source.imag.any()):
        source, target = None if source is None else source.real, target.real
    return ImageEquations(source, target, asked)


def _fix_gauge(equations: ImageEquations, maps: Maps) -> tuple[np.ndarray, np.ndarray]:
    """Scale each matrix but the last, or for a sum each of its columns, to a largest entry 1.

    Return all entries, and where those ones are.
    """
    found, pivots, last = [], [], maps[-1]
    for g in maps[:-1]:
        part = g if equations.source is None else g.reshape(-1, 1)
        where = np.arange(len(part))[:, None] == np.argmax(abs(part) >= 0.99 * abs(part).max(axis=0), axis=0)
        size = (part * where).sum(axis=0)
        found.append(np.where(where, 1, part / np.where(size == 0, 1, size)))
        pivots.append(where)
        last = last * size
    return flatten_maps([*found, last]), flatten_maps([*pivots, np.zeros(last.shape, dtype=bool)])


class _PartlyFixedSolution:
    """A solution, some of whose entries are ``fixed``."""

    def __init__(self, equations: ImageEquations, maps: Maps) -> None:
        self.equations, self.shapes, self.most = equations, [g.shape for g in maps], _GROWTH * equations.gain(maps)
        self.entries, self.fixed = _fix_gauge(equations, maps)

    def maps(self) -> Maps:
        return unflatten_maps(self.entries, self.shapes)

    def movable(self) -> np.ndarray:
        normal = self.equations.normal(self.maps(), np.zeros(self.equations.size()))[0][~self.fixed][:, ~self.fixed]
        values, vectors = np.linalg.eigh(normal)
        found = np.zeros_like(self.fixed)
        found[~self.fixed] = np.linalg.norm(vectors[:, values < 1e-11 * values.max(initial=0)], axis=1) > 1e-4
        return found

    def fix(self, where: np.ndarray | int, values: np.ndarray | float) -> bool:
        entries, fixed = self.entries.copy(), self.fixed.copy()
        entries[where], fixed[where] = values, True
        maps, before = unflatten_maps(entries, self.shapes), np.inf
        for turn in range(5):
            maps, residual = levenberg_marquardt(self.equations, maps, ~fixed, steps=7, damping=0.01 if turn else 0.1)
            if residual > before / 8 or self.equations.gain(maps) > self.most:
                break
            if (before := residual) <= SOLVED:
                self.entries, self.fixed = flatten_maps(maps), fixed
                return True
        return False

    def clear(self, rng: np.random.Generator) -> None:
        """Set as many entries to zero as can be, the smallest first."""
        tried, chance, movable = np.zeros_like(self.fixed), rng.uniform(1, 2, len(self.fixed)), self.movable()
        failures = 0
        while failures < _MOST_FAILURES:
            sizes = abs(flatten_maps(self.equations.evened(self.maps())))
            if (tiny := (sizes < _NEARLY) & ~self.fixed & ~tried).any():
                tried |= tiny
                self.fix(tiny, 0)
            elif (candidates := np.flatnonzero(movable & ~self.fixed & ~tried)).size:
                tried[k := candidates[(sizes * chance)[candidates].argmin()]] = True
                failures += 1
                if self.fix(k, 0):
                    zeros = self.fixed & (self.entries == 0)
                    self.entries, pivots = _fix_gauge(self.equations, self.maps())
                    self.fixed = zeros | pivots
                    movable, failures = self.movable(), 0
            else:
                return

    def isolate(self) -> None:
        """Give the entries that can still move simple values. Whole columns at a time keep the degree of the rest low."""
        column = flatten_maps([np.broadcast_to(np.arange(n), (m, n)) for m, n in self.shapes])
        tried, movable = np.zeros_like(self.fixed), self.movable()
        while (candidates := np.flatnonzero(movable & ~tried)).size:
            tried[k := candidates[column[candidates].argmin()]] = True
            order = np.argsort(abs(_SIMPLE - self.entries[k]) + 10 * (abs(_SIMPLE) != 1))
            near = np.round(4 * self.entries[k].real) / 4
            if any(self.fix(k, x) for x in dict.fromkeys([*_SIMPLE[order[:4]], near])):
                movable = self.movable()


def convergents(entries: np.ndarray, most: int) -> np.ndarray | None:
    """Return the numerators and denominators, up to ``most``, of the first continued fractions that are right to nine
    digits.
    """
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


def _guess_fractions(entries: np.ndarray) -> list | None:
    found = convergents(entries, _MOST_DENOMINATOR)
    return None if found is None else [QQ((p, q)) for p, q in found.T.tolist()]


def refine_free_entries(
    v: Amplitudes | None, w: Amplitudes, asked: np.ndarray | None, maps: Maps, free: np.ndarray, bits: int
) -> Maps:
    """Return a solution between the ``approximate_in_doubles`` tensors to so many bits."""
    return refine_solution(
        ImageEquations(v and approximate_to_bits(v, bits + 64), approximate_to_bits(w, bits + 64), asked),
        maps,
        free,
        bits + 24,
    )


def _curve_if_exact(
    v: Amplitudes | None, w: Amplitudes, asked: np.ndarray | None, maps: Maps, field: object
) -> Curve | None:
    matrices = [matrix(field, *g.shape, g.ravel().tolist()) for g in maps]
    matrices[-1] *= (power_of_two_scale(v) if v else 1) / power_of_two_scale(w)
    curve = constant_curve(matrices)
    image = curve.limit(v) if v else sum_terms(curve_to_terms(curve), w)[0]
    right = image.array == w.over(image.field).array
    return curve if (right if asked is None else right[asked]).all() else None


def _refine_and_recognise(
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
    field, shapes = compositum_or_cdf(w.field, (v or w).field), [g.shape for g in maps]
    for bits, degree in _EFFORTS[: effort + 1]:
        bits *= 1 + field.degree() // 3
        try:
            close = refine_free_entries(v, w, asked, maps, free, bits)
        except LimitError:
            return None, None
        guess = recognise_numbers(flatten_maps(close).tolist(), field, bits, min(most_degree, degree * field.degree()))
        if guess and (
            curve := _curve_if_exact(v, w, asked, unflatten_maps(element_array(guess[1], [-1]), shapes), guess[0])
        ):
            break
        curve = None
    return curve, close


def rational_terms(w: Amplitudes, maps: Maps) -> Curve | None:
    """Return the numerical terms of a rational tensor as an exact curve, if they are rational as they stand; else None."""
    entries = _guess_fractions(_fix_gauge(ImageEquations(None, w.array), maps)[0])
    return entries and _curve_if_exact(
        None, w, None, unflatten_maps(element_array(entries, [-1]), [g.shape for g in maps]), QQ
    )  # type: ignore[return-value]


def simple_exact_solution(
    v: Amplitudes | None, w: Amplitudes, asked: np.ndarray | None, maps: Maps, seed: int, effort: int
) -> Curve | None:
    """Return exact matrices with simple entries that solve the equations between two exact tensors over one field, or None.

    They have been multiplied out.
    """
    point = _PartlyFixedSolution(rounded_equations(v, w, asked), maps)
    if len(point.entries) <= _MOST_MOVED:
        point.clear(np.random.default_rng(seed))
        point.isolate()
    entries = _guess_fractions(point.entries)
    if entries and (found := _curve_if_exact(v, w, asked, unflatten_maps(element_array(entries, [-1]), point.shapes), QQ)):
        return found
    with suppress(LimitError, np.linalg.LinAlgError):
        return _refine_and_recognise(v, w, asked, point.maps(), ~point.fixed, min(effort, 2), _MOST_SIMPLE_DEGREE)[0]
    return None


# ------------------------------------------------------------
# From numerical matrices between two exact tensors to exact ones, which are multiplied out.
#
# ALGORITHM: Isolate one solution, refine it by Newton's method, recognise its entries in a number field, and multiply out.
#
# REFERENCES: [LLL1982]_

_MOST_DEGREE = 64


class RefinedMatrices(NamedTuple):
    """Matrices, exact or only close, that take the first tensor to the second.

    With neither kind, the given ones led nowhere.
    """

    exact: list[Matrix] | None = None  # over one embedded field, and multiplied out
    close: list[Matrix] | None = None  # over a ComplexField, right to nearly all its bits; this proves nothing


def make_matrices_exact(
    v: Amplitudes, w: Amplitudes, maps: Sequence[np.ndarray], effort: int = 1, seed: int = 0
) -> RefinedMatrices:
    """Return exact matrices from numerical ones, of any shapes, that take ``v`` to a nonzero multiple of ``w``.

    The tensors are nonzero and have one field. An ``effort`` of 0 to 3 allows ever larger fields and heights. Another
    seed, or another numerical solution, may need a smaller field.
    """
    source, target = approximate_in_doubles(v), approximate_in_doubles(w)
    start = plain_fit(source, target, rescale_maps([g.astype(complex) for g in maps], source, target), damping=1e-3)
    if start.residual > 1e-11 or not (point := isolate_solution(source, target, start.maps, seed)):
        return RefinedMatrices()
    curve, close = _refine_and_recognise(v, w, None, point.maps, point.unknown, effort, _MOST_DEGREE)
    if curve or not close:
        return RefinedMatrices(curve and curve.matrices())
    return RefinedMatrices(
        None, [matrix(g.tolist()) * (1 if k else power_of_two_scale(v) / power_of_two_scale(w)) for k, g in enumerate(close)]
    )
