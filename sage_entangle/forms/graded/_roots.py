"""Three ways to take roots of polynomials, so that one formula gives parameters in a number field, in QQbar or as floats.

Each is called to bring an earlier number up to date. Polynomials are lists of coefficients, lowest first, and roots come
largest first, in an order that depends only on their values.
"""

from collections.abc import Sequence
from typing import TypeAlias

from sage.all import QQ, QQbar

from sage_entangle.aliases import Field, Polynomial, Scalar
from sage_entangle.arithmetic.factoring import irreducible_factors
from sage_entangle.arithmetic.roots import isolated_roots
from sage_entangle.arithmetic.values import approximation, complex_value
from sage_entangle.orbits.unitary._conjugation import Tower


def direction(x: Scalar) -> tuple[float, ...]:
    """Sorts numbers by their angle from the positive real axis, ignoring rounding errors."""
    z = approximation(x)
    return (-round(float(z.real() / abs(z)), 6), -round(float(z.imag() / abs(z)), 6)) if z else (0.0, 0.0)


def size(x: Scalar) -> tuple[float, ...]:
    """Sorts numbers by falling absolute value, and then by ``direction``."""
    return (-round(float(abs(approximation(x)).log()), 6), *direction(x)) if x else (float("inf"),)


class TowerRoots(Tower):
    """Exact roots in an embedded field that grows; ``LimitError`` past the given degree."""

    def _polynomial(self, coefficients: Sequence[Scalar]) -> Polynomial:
        return self.field["t"](list(map(self, coefficients)))

    def all_roots(self, coefficients: Sequence[Scalar]) -> list[Scalar]:
        while (found := irreducible_factors(self._polynomial(coefficients)))[-1].degree() > 1:
            self.adjoin(found[-1])
        return sorted((-f[0] / f[1] for f in found), key=size)

    def nonzero_root(self, coefficients: Sequence[Scalar], choice: int) -> Scalar:
        found = [f for f in irreducible_factors(self._polynomial(coefficients)) if f[0]]
        return self.adjoin(found[min(choice, len(found) - 1)])

    def radical(self, x: Scalar, n: int) -> Scalar:
        """An n-th root in the least field."""
        found = irreducible_factors(self._polynomial([-x, *[QQ.zero()] * (n - 1), QQ.one()]))
        if found[0].degree() > 1:
            return self.adjoin(found[0])
        return min((-f[0] / f[1] for f in found if f.degree() == 1), key=direction)


class Isolated:
    """Roots in QQbar, isolated by intervals alone. Over QQbar, a polynomial must have no repeated root."""

    field = QQbar

    def __call__(self, x: Scalar) -> Scalar:
        return x if x.parent() is QQbar else complex_value(x)

    def all_roots(self, coefficients: Sequence[Scalar]) -> list[Scalar]:
        field = coefficients[0].parent()
        found = []
        for f in (
            [list(coefficients)]
            if field is QQbar
            else (f.list() for f in irreducible_factors(field["t"](list(coefficients))))
        ):
            if len(f) == 2:
                found.append(self(-f[0] / f[1]))
            else:
                found += isolated_roots(QQbar["t"](list(map(self, f))))
        return sorted(found, key=size)

    def nonzero_root(self, coefficients: Sequence[Scalar], choice: int) -> Scalar:
        return self.all_roots(coefficients)[0]

    def radical(self, x: Scalar, n: int) -> Scalar:
        return min(self.all_roots([-self(x), *[QQbar.zero()] * (n - 1), QQbar.one()]), key=direction) if x else self(x)


class Floats:
    """Roots in a complex floating-point field."""

    def __init__(self, field: Field) -> None:
        self.field = field

    def __call__(self, x: Scalar) -> Scalar:
        return self.field(x)

    def all_roots(self, coefficients: Sequence[Scalar]) -> list[Scalar]:
        return sorted(map(self, self.field["t"](list(coefficients)).__pari__().polroots(self.field.precision())), key=size)

    def nonzero_root(self, coefficients: Sequence[Scalar], choice: int) -> Scalar:
        roots = self.all_roots(coefficients)
        return roots[choice if abs(roots[choice]) > abs(roots[0]) / 1000 else 0]

    def radical(self, x: Scalar, n: int) -> Scalar:
        roots = self(x).nth_root(n, all=True) if x else [self(x)]
        return min(roots, key=lambda root: (abs(direction(root)[1]) > 0, direction(root)))


Numbers: TypeAlias = TowerRoots | Isolated | Floats
