"""Factors, roots and inverses of polynomials within their own field.

ALGORITHM: Over a number field PARI's ``nffactor`` is quick, but it rests on floats: where the field's polynomial has close
roots it can fail. So its factors are multiplied out, and each is then split by Trager's
method, which is exact.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from cypari2 import Gen
from sage.all import QQ, Factorization, PariError, pari
from sage.rings.polynomial.polynomial_element import Polynomial as Univariate

from sage_entangle.aliases import Polynomial, Scalar
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.arithmetic.values import is_number_field
from sage_entangle.errors import LimitError
from sage_entangle.native.children import check_main_thread

PARI_FAILED = (
    "PARI failed on these exact numbers, as it can where they are huge or have very close conjugates; "
    "base_ring=CDF gives a numerical answer"
)


@contextmanager
def naming_pari_failures() -> Iterator[None]:
    """Turn an error of PARI into one that says what to do. It also serves as a decorator."""
    try:
        yield
    except PariError as error:
        raise LimitError(PARI_FAILED) from error


def polynomial_from_pari(residue: Gen) -> Polynomial:
    """Return a polynomial or a residue of PARI, in one variable, as a rational polynomial."""
    return POLYNOMIALS(residue.liftall().Vecrev().sage())


class PariPolynomial:
    """A polynomial over an absolute number field, as PARI wants it: in x, over an integral generator that is called y."""

    def __init__(self, f: Polynomial) -> None:
        check_main_thread()
        field = f.base_ring()
        self.ring, self.scale = f.parent(), field.polynomial().monic().denominator()
        self.modulus = self._in_y(POLYNOMIALS(field.polynomial()))
        self.modulus /= self.modulus.pollead()
        self.polynomial = self.converted(f)

    def _in_y(self, f: Polynomial) -> Gen:
        return pari(f(POLYNOMIALS.gen() / self.scale)).subst("x", "y")

    def converted(self, f: Polynomial) -> Gen:
        return pari([self._in_y(POLYNOMIALS(c.list())).Mod(self.modulus) for c in f]).Polrev()

    def restored(self, f: Gen) -> Polynomial:
        generator = self.scale * self.ring.base_ring().gen()
        return self.ring([polynomial_from_pari(c)(generator) for c in pari.Pol(f, "x").Vecrev()])


def _number_field_factors(f: Polynomial) -> list[Polynomial]:
    field = f.base_ring()
    if not field.is_absolute():
        absolute = field.absolute_field("absolute")
        back, forth = absolute.structure()
        return [f.parent()(list(map(back, g))) for g in irreducible_factors(absolute["x"](list(map(forth, f))))]
    if field.degree() == 1:
        return [f.parent()(g.list()) for g in irreducible_factors(POLYNOMIALS(list(map(QQ, f))))]

    def listed(factors: Gen) -> list[Gen]:
        return [g / g.pollead() for g, k in zip(*factors, strict=True) for _ in range(int(k))]

    there = PariPolynomial(f.monic())
    parts = [there.polynomial]
    with suppress(PariError):
        if pari(guess := listed(there.modulus.nffactor(there.polynomial))).vecprod() == there.polynomial:
            parts = guess
    found = (h for g in parts for h in (listed(pari("factornf")(g, there.modulus)) if g.poldegree() > 1 else [g]))
    return list(map(there.restored, found))


def irreducible_factors(f: Polynomial) -> list[Polynomial]:
    """Return the monic irreducible factors of a polynomial in one variable, with repetitions, those of least degree
    first.
    """
    if f.degree() <= 1:
        return [f.monic()] * f.degree()
    if is_number_field(f.base_ring()):
        return sorted(_number_field_factors(f), key=lambda g: g.degree())
    return sorted((g.monic() for g, k in f.factor() for _ in range(k)), key=lambda g: g.degree())


def factorisation(f: Polynomial) -> Factorization:
    """Return the pairs of an irreducible factor and its multiplicity, in Sage's order, for any number of variables."""
    if not (isinstance(f, Univariate) and is_number_field(f.base_ring())):
        return f.factor()
    return Factorization([(g, 1) for g in irreducible_factors(f)], f.leading_coefficient())


def is_irreducible(f: Polynomial) -> bool:
    return len(irreducible_factors(f)) == 1


def roots_in_field(f: Polynomial) -> list[Scalar]:
    """Return the distinct roots in the polynomial's own field, which may be one of floats."""
    if not is_number_field(f.base_ring()):
        return f.roots(multiplicities=False)
    return [-g[0] for g, _ in factorisation(f) if g.degree() == 1]


def polynomial_norm(f: Polynomial) -> Polynomial:
    """Return the product of the conjugates of a polynomial over an absolute number field."""
    if f.base_ring().degree() == 1:
        return POLYNOMIALS(list(map(QQ, f)))
    there = PariPolynomial(f)
    return polynomial_from_pari(there.modulus.polresultant(there.polynomial.liftall(), "y"))


def inverse_modulo(f: Polynomial, modulus: Polynomial) -> Polynomial:
    """Return the inverse of f modulo a polynomial.

    Over a number field Sage would ask Singular, which is slow, and trips over a generator named x.
    """
    if f.base_ring().degree() == 1:
        return f.inverse_mod(modulus)
    there = PariPolynomial(modulus)
    return there.restored((there.converted(f).Mod(there.polynomial) ** -1).lift("x"))
