"""Recognising complex numbers, known to many bits, as elements of one number field. The results are guesses.

ALGORITHM: Lattice reduction finds an integer relation among the powers of each number over the field so far.

REFERENCES: [LLL1982]_
"""

from collections.abc import Sequence

from sage.all import QQ, ComplexField, PolynomialRing, pari

from sage_entangle.aliases import Field, Polynomial, Scalar
from sage_entangle.arithmetic.extensions import tidied
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.number_fields import embedding
from sage_entangle.arithmetic.roots import algebraic_roots
from sage_entangle.orbits.unitary._conjugation import Tower

_DEGREES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)  # a relation of one degree also finds those of the degrees below it


def _relation(numbers: Sequence[Scalar], bits: int) -> list[Scalar] | None:
    """Integers that combine the numbers to zero. They are found with three quarters of the bits, and tested with all."""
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
            if relation := _relation([b * x**k for k in range(degree + 1) for b in self.values], self.bits):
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


def recognised(numbers: Sequence[Scalar], field: Field, bits: int, most_degree: int) -> tuple[Field, list[Scalar]] | None:
    """An embedded field that contains ``field``, and its elements that agree with the numbers to ``bits`` bits."""
    found = _Recogniser(field, bits, most_degree)
    if not all(map(found.add, numbers)):
        return None
    if found.tower.field is field:
        return field, found.elements
    tidy, move = tidied(found.tower.field)
    return tidy, [move(found.tower(x)) for x in found.elements]
