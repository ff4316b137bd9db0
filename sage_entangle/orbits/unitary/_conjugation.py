"""Complex conjugation in embedded number fields, and towers of fields that have it."""

from collections.abc import Callable, Sequence
from functools import cmp_to_key

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Algebraic, Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.conjugation import conjugation as conjugation_maps
from sage_entangle.arithmetic.extensions import Root, adjoin_root, extension
from sage_entangle.arithmetic.factoring import irreducible_factors
from sage_entangle.arithmetic.matrices import field_of, matrix, matrix_over
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.arithmetic.number_fields import compositum, embedding, square_part
from sage_entangle.arithmetic.roots import algebraic_roots
from sage_entangle.arithmetic.values import compared, sign
from sage_entangle.limits import MAX_FIELD_DEGREE
from sage_entangle.multilinear.arrays import objects
from sage_entangle.multilinear.solving import check_within


def closed(field: Field) -> Field:
    """The least field that holds this one and its complex conjugate."""
    return conjugation_maps(field)[0]


def conjugation(field: Field) -> Callable[[Scalar], Scalar]:
    """Complex conjugation in a ``closed`` field."""
    return conjugation_maps(field)[2]


def conjugated(array: np.ndarray, field: Field) -> np.ndarray:
    return objects(map(conjugation(field), array.flat), array.shape)


def adjoint(g: Matrix) -> Matrix:
    return matrix(g.base_ring(), g.ncols(), g.nrows(), list(map(conjugation(g.base_ring()), g.T.list())))


def over_closed(matrices: Sequence[Matrix], field: Field = QQ) -> list[Matrix]:
    """The matrices over one ``closed`` field, which contains the given one."""
    field = closed(field_of(field, matrices))
    return [matrix_over(g, field) for g in matrices]


def positive(x: Scalar) -> Scalar:
    """The modulus of a nonzero real number."""
    return x * sign(x)


def root_in_field(x: Scalar) -> Scalar | None:
    """A square root in the field of x, if there is one."""
    field = x.parent()
    if x in QQ and QQ(x).is_square():
        return field(QQ(x).sqrt())
    if field.degree() == 1:
        return None
    least = irreducible_factors(field["x"]([-x, 0, 1]))[0]
    return -least[0] if least.degree() == 1 else None


class Tower:
    """An embedded field that grows, up to a degree. Calling it brings a number of an earlier field up to date."""

    def __init__(self, field: Field, most: int = MAX_FIELD_DEGREE) -> None:
        self.field, self.most = field, most
        self._lifts: dict[Field, Callable[[Scalar], Scalar]] = {}

    def __call__(self, x: Scalar) -> Scalar:
        return (self._lifts.get(x.parent()) or embedding(x.parent().fraction_field(), self.field))(x)

    def include(self, field: Field) -> None:
        """Grow by another field."""
        check_within(field.degree(), self.most)
        larger = compositum(self.field, field)
        check_within(larger.degree(), self.most)
        self._grown(Root(larger, embedding(self.field, larger), larger.gen()))

    def matrix(self, g: Matrix) -> Matrix:
        return matrix(self.field, *g.dimensions(), list(map(self, g.list())))

    def polynomial(self, f: Polynomial) -> Polynomial:
        return self.field["x"](list(map(self, f)))

    def root(self, f: Polynomial) -> Scalar:
        """Return a root of least degree. If all are real, or all imaginary, the field stays closed under conjugation."""
        return self.adjoin(irreducible_factors(self.polynomial(f))[0])

    def adjoin(self, f: Polynomial, value: Algebraic | None = None) -> Scalar:
        """Return a root of an irreducible polynomial over the present field: any, or the one of this value."""
        if f.degree() == 1:
            return -f[0] / f[1]
        check_within(self.field.degree() * f.degree(), self.most)
        return self._grown(extension(f) if value is None else adjoin_root(f, value))

    def largest_root(self, f: Polynomial) -> Scalar:
        """Of a squarefree polynomial whose roots are all real."""
        factors = irreducible_factors(self.polynomial(f))
        for h in (h for h in factors if h.degree() == 1):
            rest = (self.polynomial(f).monic() // h)(h.parent().gen() - h[0])
            if all(c and positive(c) == c for c in rest):  # Descartes' rule of signs
                return -h[0]
        wide = [h for h in factors if h.degree() > 1]
        check_within(self.field.degree() * wide[0].degree(), self.most)
        value, h = max(((x, h) for h in wide for x in algebraic_roots(h)), key=cmp_to_key(lambda a, b: compared(a[0], b[0])))  # type: ignore[index]
        return self.adjoin(h, value)

    def _grown(self, found: Root) -> Scalar:
        earlier = (old for old in (*self._lifts, self.field) if old is not QQ)
        self._lifts = {old: old.hom([found.lift(self(old.gen()))], found.field, check=False) for old in earlier}
        self.field = found.field
        return found.root

    def sqrt(self, x: Scalar) -> Scalar:
        """The positive root of a positive number, or either root of a negative one."""
        if x in QQ:
            square, free = square_part(QQ(x))
            root = self.root(POLYNOMIALS([-free, 0, 1])) * square if free != 1 else self.field(square)
            return positive(root) if free > 0 else root
        return positive(self.root(x.parent()["x"]([-x, 0, 1])))
