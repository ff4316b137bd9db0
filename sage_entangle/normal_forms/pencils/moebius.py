"""Moebius maps between two sets of eigenvalues, found from their polynomials alone.

ALGORITHM: Send a point p that is no eigenvalue to infinity, and the mean of the eigenvalues to 0. Only a scaling is then
left, so the coefficients of the polynomials, the *signature* at p, are a complete invariant up to weighted scaling. Fix a
rational p for the first set, and leave its image y unknown. The signature of the second set at y consists of polynomials
in y, and the gcd of the conditions on them has just the possible images as its roots.

A matrix acts on the eigenvalue x as on the column (1, x).

REFERENCES: [Olv1999]_
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce

from sage.all import QQ, binomial, prod, xgcd

from sage_entangle.aliases import Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.extensions import adjoin_small_root
from sage_entangle.arithmetic.matrices import identity_matrix, matrix

EigenvalueForms = Sequence[
    Polynomial
]  # monic, squarefree and coprime; a map must take the roots of each to those of its partner
ProjectivePoint = Scalar | None  # None is infinity


class _CentredChart:
    """The eigenvalues as seen from a point, which may be a number or the variable of a polynomial ring."""

    def __init__(self, forms: EigenvalueForms, point: ProjectivePoint) -> None:
        self.point, self.count = point, sum(f.degree() for f in forms)
        self.coefficients = [f.list()[::-1] if point is None else _taylor(f, point) for f in forms]
        leading = [t[0] for t in self.coefficients]
        self.others = [prod(leading[:k] + leading[k + 1 :]) for k in range(len(forms))]
        self.value = prod(leading)
        self.slope = sum(t[1] * rest for t, rest in zip(self.coefficients, self.others, strict=True))

    def signature(self, form: int, weight: int) -> Scalar:
        """Return a coefficient of the monic polynomial whose roots are the images under ``chart`` of those of one form."""
        t, total = self.coefficients[form], 0
        for k in range(weight + 1):
            term = self.count**k * self.value ** (k - 1) * self.others[form] * t[k] if k else 1
            total = total * -self.slope + binomial(len(t) - 1 - k, weight - k) * term
        return total

    def chart(self) -> Matrix:
        inversion = identity_matrix(2) if self.point is None else matrix([[-self.point, 1], [1, 0]])
        return matrix([[1, 0], [self.slope, self.count * self.value]]) * inversion


def _taylor(f: Polynomial, point: Scalar) -> list[Scalar]:
    derivatives = itertools.accumulate(range(1, f.degree() + 1), lambda g, k: g.derivative() / k, initial=f)
    return [g(point) for g in derivatives]


def _signature_indices(forms: EigenvalueForms) -> list[tuple[int, int]]:
    return sorted(((k, weight) for k, f in enumerate(forms) for weight in range(1, f.degree() + 1)), key=lambda p: p[1])


class _ScaleEquations:
    """What is known of a number s from equations s^weight = value: that s^exponent = top / bottom."""

    def __init__(self) -> None:
        self.exponent, self.top, self.bottom = 0, 1, 1

    def require(self, weight: int, value: Scalar) -> Scalar:
        """Add an equation; return what must vanish for it to agree with the earlier ones."""
        common, a, b = xgcd(self.exponent, weight)
        power = weight // common
        condition = self.top**power - value ** (self.exponent // common) * self.bottom**power
        if common != self.exponent:
            top, bottom = (self.top**a, self.bottom**a) if a >= 0 else (self.bottom**-a, self.top**-a)
            self.exponent, self.top, self.bottom = common, top * value ** max(b, 0), bottom * value ** max(-b, 0)
        return condition


def _matching_conditions(
    first: _CentredChart, second: _CentredChart, forms: EigenvalueForms, scale: _ScaleEquations
) -> Iterator[tuple[Scalar, Scalar]]:
    """Yield pairs of a number that must vanish and one that must not, if a map takes one chart to the other."""
    for form, weight in _signature_indices(forms):
        mine, theirs = first.signature(form, weight), second.signature(form, weight)
        yield (scale.require(weight, theirs * mine**-1), theirs) if mine else (theirs, second.value)


def _map_between_charts(first: _CentredChart, second: _CentredChart, forms: EigenvalueForms) -> Matrix | None:
    """Return the map that takes the point of one chart to that of the other, and eigenvalues to eigenvalues; or None."""
    scale = _ScaleEquations()
    if any(zero or not nonzero for zero, nonzero in _matching_conditions(first, second, forms, scale)):
        return None
    field = forms[0].base_ring()
    power = field["x"].gen() ** max(1, scale.exponent) - field(scale.top) / field(scale.bottom)
    larger, lift, s = adjoin_small_root(power)
    start, end = (matrix(larger, 2, 2, [lift(field(x)) for x in view.chart().list()]) for view in (first, second))
    h = ~end * matrix(larger, [[1, 0], [0, s]]) * start
    return h / next(x for x in h.list() if x)


def _generic_chart(forms: EigenvalueForms) -> _CentredChart:
    """Return the chart at a rational point that no symmetry of three or more eigenvalues fixes."""
    views = (_CentredChart(forms, point) for point in itertools.chain([None], map(QQ, itertools.count())))
    return next(
        v for v in views if v.value and math.gcd(*(w for k, w in _signature_indices(forms) if v.signature(k, w))) == 1
    )


def _image_point_polynomial(first: _CentredChart, forms: EigenvalueForms) -> Polynomial:
    """Return the polynomial whose roots are the finite points to which a matching map takes the point of the chart."""
    ring = forms[0].parent()
    # Two conditions leave few points as a rule, and the others, which are far larger, are taken modulo their gcd.
    zeros = (
        ring(zero)
        for zero, _ in _matching_conditions(first, _CentredChart(forms, ring.gen()), forms, _ScaleEquations())
        if zero
    )
    common = reduce(lambda f, g: f.gcd(g), itertools.islice(zeros, 2))
    if common.degree() < 1:
        return common
    common = common.radical()
    residues = ring.quotient(common, "y")
    second = _CentredChart(forms, residues.gen())
    for zero, nonzero in _matching_conditions(first, second, forms, _ScaleEquations()):
        common = common.gcd(residues(zero).lift())
        common //= common.gcd(residues(nonzero * second.value).lift())
        if common.degree() < 1:
            break
    return common


def find_moebius_map(first: EigenvalueForms, second: EigenvalueForms) -> Callable[[], Matrix] | None:
    """Return None if no Moebius map takes the roots of each form to those of its partner.

    Otherwise a function that builds such a map, over an extension of the least possible degree.
    """
    if list(first) == list(second):
        return partial(identity_matrix, QQ, 2)
    if sum(f.degree() for f in first) <= 2:
        return partial(_map_between_charts, _CentredChart(first, None), _CentredChart(second, None), first)
    view = _generic_chart(first)
    if (h := _map_between_charts(view, _CentredChart(second, None), first)) is not None:
        return lambda: h
    images = _image_point_polynomial(view, second)
    if images.degree() < 1:
        return None

    def build() -> Matrix:
        field, lift, image = adjoin_small_root(images)
        mine, theirs = ([field["x"]([lift(c) for c in f]) for f in forms] for forms in (first, second))
        return _map_between_charts(_CentredChart(mine, view.point), _CentredChart(theirs, image), mine)

    return build


def moebius_invariant(forms: EigenvalueForms) -> Scalar:
    """Return a number that no Moebius map changes, for four or more eigenvalues; it is far from complete."""
    f = prod(forms)
    square, n = (f * f).list(), 2 * f.degree()
    transvectant = sum((-1) ** k * square[k] * square[n - k] / binomial(n, k) for k in range(n + 1))
    return transvectant ** (f.degree() - 1) / f.discriminant() ** 2
