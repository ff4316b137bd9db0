"""Local matrices that are polynomials in epsilon. Constant ones are the special case of an exact conversion."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from sage.all import CDF, QQ, LaurentPolynomialRing, PolynomialRing

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.multilinear.amplitudes import Amplitudes, compositum_or_cdf, to_sage_matrix
from sage_entangle.multilinear.arrays import Axes

EPSILON = "epsilon"
FAILED = "the matrices that were found fail their check; please report the states"


class Curve(NamedTuple):
    """Local matrices that are polynomials in epsilon.

    The image of a tensor is epsilon^order times its *limit*, plus higher powers.
    """

    coefficients: tuple[tuple[Matrix, ...], ...]  # for each party, those of 1, epsilon, epsilon^2, ...; over one field
    order: int = 0

    @property
    def field(self) -> Field:
        return self.coefficients[0][0].base_ring()

    def each(self, change: Callable[[int, Matrix], Matrix]) -> "Curve":
        """Return the curve with ``change(axis, g)`` for each coefficient g."""
        return Curve(tuple(tuple(change(k, g) for g in series) for k, series in enumerate(self.coefficients)), self.order)

    def over(self, field: Field) -> "Curve":
        return self.each(lambda _, g: to_sage_matrix(g, field))

    def then(self, later: "Curve") -> "Curve":
        """Return this curve followed by a later one.

        This one runs so much faster that the later one cannot bring its error back.
        """
        field, speed, found = compositum_or_cdf(self.field, later.field), later.order + 1, []
        for first, second in zip(self.over(field).coefficients, later.over(field).coefficients, strict=True):
            series: dict[int, Matrix] = {}
            for (i, g), (j, h) in itertools.product(enumerate(first), enumerate(second)):
                power = speed * i + j
                series[power] = series[power] + h * g if power in series else h * g
            found.append(tuple(series[k] if k in series else 0 * series[0] for k in range(max(series) + 1)))
        return Curve(tuple(found), speed * self.order + later.order)

    def is_constant(self) -> bool:
        return all(len(series) == 1 for series in self.coefficients)

    def scaled(self, c: Scalar) -> "Curve":
        return self.each(
            lambda axis, g: g if axis else to_sage_matrix(g.numpy() * complex(c), CDF) if self.field is CDF else g * c
        )

    def trimmed(self) -> "Curve":
        """Return a curve with the same limit, without the powers that divide a matrix or come too late to matter, and
        over QQ if it can be.
        """
        starts = [next((k for k, g in enumerate(series) if g), 0) for series in self.coefficients]
        order, kept = self.order - sum(starts), []
        for series, start in zip(self.coefficients, starts, strict=True):
            part = series[start : start + max(order, 0) + 1]
            kept.append(part[: 1 + max((k for k, g in enumerate(part) if g), default=0)])
        curve = Curve(tuple(kept), order)
        entries = (x for series in kept for g in series for x in g.list())
        if self.field not in (QQ, CDF) and all(x.is_rational() for x in entries):
            return curve.each(lambda _, g: g.change_ring(QQ))
        return curve

    def image(self, v: Amplitudes) -> list[Amplitudes]:
        """Return the coefficients of the image, up to that of epsilon^order."""
        field = compositum_or_cdf(self.field, v.field)
        series = {0: v.over(field)._replace(tol=v.tol)}
        for axis, matrices in enumerate(self.over(field).coefficients):
            found: dict[int, Amplitudes] = {}
            for power, part in series.items():
                for k, g in enumerate(matrices[: self.order + 1 - power], power):
                    if g or k == power:
                        image = part.mapped(g, axis)
                        found[k] = image.holding(found[k].array + image.array) if k in found else image
            series = found
        zero = series[0].holding(series[0].zeros(*series[0].dims))
        return [series.get(k, zero) for k in range(self.order + 1)]

    def limit(self, v: Amplitudes) -> Amplitudes:
        return self.image(v)[-1]

    def matrices(self) -> list[Matrix]:
        """Return the matrices as users see them. Those in epsilon have the limit as the constant term of their image."""
        if self.is_constant():
            return [series[0] for series in self.coefficients]
        exact = self.field.is_exact()  # fractions of polynomials cannot be cancelled in floating point
        ring = PolynomialRing(self.field, EPSILON).fraction_field() if exact else LaurentPolynomialRing(self.field, EPSILON)
        found, polynomials = [], PolynomialRing(self.field, EPSILON)
        for axis, series in enumerate(self.coefficients):
            shift = ring.gen() ** (0 if axis else -self.order)
            entries = [ring(polynomials(list(x))) * shift for x in zip(*(g.list() for g in series), strict=True)]
            found.append(matrix(ring, *series[0].dimensions(), entries))
        return found


def constant_curve(matrices: Iterable[Matrix | np.ndarray]) -> Curve:
    """Return the constant curve of Sage matrices over any embedded or floating fields, or of NumPy matrices of integers
    or floats.
    """
    given = [to_sage_matrix(g, QQ if g.dtype.kind == "i" else CDF) if isinstance(g, np.ndarray) else g for g in matrices]
    field = reduce(compositum_or_cdf, (g.base_ring().fraction_field() if g.base_ring().is_exact() else CDF for g in given))
    return Curve(tuple((to_sage_matrix(g, field),) for g in given))


def resizing_curve(source: Axes, target: Axes) -> Curve:
    """Return the matrices that pad a tensor with zeros, or cut it off."""
    return constant_curve(np.eye(m, n, dtype=int) for m, n in zip(target, source, strict=True))


def diagonal_curve(weights: Sequence[Sequence[int]], order: int) -> Curve:
    """Return the matrices that multiply each basis vector by epsilon to its weight, which is not negative."""
    series = (tuple(to_sage_matrix(np.diag([int(x == k) for x in row]), QQ) for k in range(max(row) + 1)) for row in weights)
    return Curve(tuple(series), order)


def product_curve(pieces: Sequence[tuple[Axes, Curve]]) -> Curve:
    """Return one curve from curves on disjoint sets of parties, which together are 0, 1, 2, ..."""
    field = reduce(compositum_or_cdf, (curve.field for _, curve in pieces))
    found = {
        j: series for parties, curve in pieces for j, series in zip(parties, curve.over(field).coefficients, strict=True)
    }
    return Curve(tuple(found[j] for j in range(len(found))), sum(curve.order for _, curve in pieces))


def fit_limit_scalar(series: Sequence[Amplitudes], w: Amplitudes) -> tuple[Scalar, float | None]:
    """Return the number c for which c times the series is w in its last coefficient and zero before, and for floats the
    error.

    This is the check that every exact witness passes.
    """
    *early, last = series
    if last.field is CDF:
        c = np.vdot(last.array, w.array) / (np.vdot(last.array, last.array) or 1)
        return CDF(c), float(np.linalg.norm([c * last.array - w.array, *(c * x.array for x in early)]))
    pairs = list(zip(last.array.flat, w.over(last.field).array.flat, strict=True))
    c = next((y / x for x, y in pairs if x), last.field.one())
    if any(not x.is_zero() for x in early) or any(c * x != y for x, y in pairs):
        raise AssertionError(FAILED)
    return c, None


def rescale_to_limit(curve: Curve, v: Amplitudes, w: Amplitudes) -> tuple[Curve, float | None]:
    """Rescale a curve that takes v to a multiple of w so that its limit is w itself.

    Return it, and for floats its relative error.
    """
    curve = curve.trimmed()
    curve = curve.over(reduce(compositum_or_cdf, (curve.field, v.field, w.field)))
    c, error = fit_limit_scalar(curve.image(v), w)
    return curve.scaled(c).trimmed(), error
