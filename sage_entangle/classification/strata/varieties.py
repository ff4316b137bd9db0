"""Irreducible subvarieties of a parameter space, as prime ideals."""

from collections.abc import Iterable
from functools import cache, cached_property, lru_cache

from sage.all import QQ, PolynomialRing, gcd
from sage.libs.singular.function import lib

from sage_entangle.aliases import Polynomial, Ring
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.singular import minimal_primes
from sage_entangle.errors import LimitError
from sage_entangle.native.children import in_child
from sage_entangle.tensors.polynomials import MOST_SINGULAR_PRIME


def monic(f: Polynomial) -> Polynomial:
    return f * ~f.lc()


def simplicity_key(f: Polynomial) -> tuple[int, int, str]:
    """Return a key that sorts polynomials by degree, then by number of terms."""
    return f.degree(), f.number_of_terms(), str(f)


def _large_prime_error() -> LimitError:
    return LimitError("this family needs Singular to factor, which it does only in a characteristic below 2^29")


@lru_cache(maxsize=2**16)
def _cached_monic_factors(ring: Ring, f: Polynomial) -> tuple[Polynomial, ...]:
    if f.degree() <= 1:
        return (f,) if f.degree() == 1 else ()
    if ring.characteristic() >= MOST_SINGULAR_PRIME:
        if len(f.variables()) > 1 and not f.is_monomial():
            raise _large_prime_error()
        if f.is_monomial():
            return tuple(f.variables())
        return tuple(sorted((g(f.variable()) for g, _ in factorisation(f.univariate_polynomial())), key=simplicity_key))
    return tuple(sorted((monic(g) for g, _ in f.factor(proof=False)), key=simplicity_key))  # safe: Singular, and not PARI


def multivariate_factors(f: Polynomial) -> tuple[Polynomial, ...]:
    """Return the distinct monic irreducible factors of a polynomial in several variables, the simplest first."""
    return _cached_monic_factors(f.parent(), monic(f))


class Variety:
    """The zeros, over the algebraic closure, of a prime ideal with this reduced Groebner basis."""

    def __init__(self, ring: Ring, basis: Iterable[Polynomial] = ()) -> None:
        self.ring = ring
        self.basis = sorted(basis, key=lambda f: f.lm(), reverse=True)
        self._key = (ring, tuple(self.basis))
        self._hash = hash(self._key)

    def __reduce__(self) -> tuple[type, tuple[Ring, list[Polynomial]]]:
        return Variety, (self.ring, self.basis)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Variety) and self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def is_linear(self) -> bool:
        return all(f.degree() == 1 for f in self.basis)

    @cached_property
    def dimension(self) -> int:
        if self.is_linear:
            return int(self.ring.ngens()) - len(self.basis)
        # The leading monomials decide, whatever the field.
        ring = PolynomialRing(QQ, self.ring.ngens(), "x")
        return int(ring.ideal([ring({f.lm().exponents()[0]: 1}) for f in self.basis]).dimension())

    def reduce(self, f: Polynomial) -> Polynomial:
        return f.reduce(self.basis) if self.basis and f else f

    def kills(self, f: Polynomial) -> bool:
        return not self.reduce(f)

    def lies_in(self, other: "Variety") -> bool:
        return self.dimension <= other.dimension and all(map(self.kills, other.basis))

    def cut(self, *polynomials: Polynomial) -> list["Variety"]:
        """Return the irreducible components of the common zeros of the polynomials on this variety."""
        found = [self]
        for f in polynomials:
            found = maximal_varieties(
                [piece for variety in found for piece in _hypersurface_section(variety, variety.reduce(f))]
            )
        return found

    def common_zeros(self, polynomials: list[Polynomial]) -> list["Variety"]:
        """Return the components of the common zeros on this variety, as ``cut`` does, for many nonzero polynomials at
        once.
        """
        if self.ring.characteristic() >= MOST_SINGULAR_PRIME:
            return self.cut(*polynomials)
        common = gcd(polynomials)
        rest = sorted({monic(f // common) for f in polynomials}, key=simplicity_key)
        return maximal_varieties(self.cut(common) + _components_of_ideal(self.ring, [*self.basis, *rest]))


def _monic_groebner_basis(ring: Ring, generators: Iterable[Polynomial]) -> list[Polynomial]:
    return [monic(f) for f in ring.ideal(list(generators)).groebner_basis("libsingular:std")]


def _components_of_ideal(ring: Ring, generators: list[Polynomial]) -> list[Variety]:
    basis = _monic_groebner_basis(ring, generators)
    if basis[0].degree() == 0:
        return []
    if sum(f.degree() > 1 for f in basis) <= 1:
        return Variety(ring, [f for f in basis if f.degree() == 1]).cut(*(f for f in basis if f.degree() > 1))
    for f in sorted(basis, key=simplicity_key):
        if multivariate_factors(f) != (f,):
            return maximal_varieties(
                piece for g in multivariate_factors(f) for piece in _components_of_ideal(ring, [*basis, g])
            )
    return [Variety(ring, map(ring, prime)) for prime in _minimal_primes_in_child(ring, basis)]


def _minimal_primes_in_child(ring: Ring, basis: list[Polynomial]) -> list[list[Polynomial]]:
    """Return the minimal primes, found in a child process because an interrupt inside Singular's interpreter leaves it
    unusable.
    """

    def decompose() -> list[list[Polynomial]]:
        return [[f.monomial_coefficients() for f in _monic_groebner_basis(ring, prime)] for prime in minimal_primes(basis)]

    if ring.characteristic() >= MOST_SINGULAR_PRIME:
        raise _large_prime_error()
    _load_primdec()
    return in_child(decompose)


@cache
def _load_primdec() -> None:
    """Load Singular's library for primary decomposition once in the parent, rather than in each child."""
    lib("primdec.lib")


def _hypersurface_section(variety: Variety, f: Polynomial) -> list[Variety]:
    if not f:
        return [variety]
    return [piece for g in multivariate_factors(f) for piece in _irreducible_section(variety, g)]


@lru_cache(maxsize=2**16)
def _irreducible_section(variety: Variety, f: Polynomial) -> list[Variety]:
    """Return the components of the zeros of ``f`` on the variety, where ``f`` is irreducible and reduced modulo the
    variety.
    """
    ring = variety.ring
    if variety.is_linear and f.degree() == 1:
        return [Variety(ring, [f, *(g.reduce([f]) for g in variety.basis)])]
    if variety.is_linear:  # the quotient is a polynomial ring, in which f is prime
        return [Variety(ring, _monic_groebner_basis(ring, [*variety.basis, f]))]
    return _components_of_ideal(ring, [*variety.basis, f])


def maximal_varieties(varieties: Iterable[Variety]) -> list[Variety]:
    """Return the varieties that lie in no other, the largest first."""
    kept: list[Variety] = []
    for variety in sorted(dict.fromkeys(varieties), key=lambda v: -v.dimension):
        if not any(other.dimension > variety.dimension and variety.lies_in(other) for other in kept):
            kept.append(variety)
    return kept
