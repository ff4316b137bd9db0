"""The eigenvalues of an exact pencil and their cross-ratios, as algebraic numbers."""

import itertools
from functools import lru_cache
from typing import NamedTuple

from sage.all import GF, QQ, ZZ, Primes, lcm, prod

from sage_entangle.aliases import Algebraic, Field, Polynomial, Scalar
from sage_entangle.arithmetic.extensions import adjoin_small_root
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.minimal_polynomials import sieved
from sage_entangle.arithmetic.roots import algebraic_number, algebraic_roots
from sage_entangle.arithmetic.values import complex_value
from sage_entangle.forms.pencils import moebius
from sage_entangle.forms.pencils.cross_ratios import arrangement, cross_ratios, enough_bits, separated
from sage_entangle.forms.pencils.kronecker import Kronecker

# A splitting field is built if its degree is at most the first, or at most the second and twice that of the state's.
_SMALL_DEGREE = 12
_LARGE_DEGREE = 32
_PRIMES = 20


class Splitting(NamedTuple):
    field: Field
    roots: list[Scalar]  # in the standard order


def eigenvalues(form: Kronecker) -> list[Algebraic]:
    """The eigenvalues in the form's chart, in the order of its Segre symbol."""
    return [root for f in form.spectrum.values() for root in algebraic_roots(f)]


def _standard_order(form: Kronecker, roots: list[Algebraic]) -> list[int]:
    return arrangement(form.structure.segre, separated(roots, enough_bits(form.spectrum.values())))


def standard_eigenvalues(form: Kronecker) -> list[Algebraic]:
    roots = eigenvalues(form)
    return [roots[k] for k in _standard_order(form, roots)]


def _least_degree(p: Polynomial) -> int:
    """A divisor of the degree of the splitting field of an irreducible polynomial, by Dedekind's theorem over QQ."""
    if p.base_ring() is not QQ:
        return int(p.degree())
    whole, degree = p.numerator().change_ring(ZZ), p.degree()
    for prime in itertools.islice(Primes(), _PRIMES):
        reduced = whole.change_ring(GF(prime))
        if reduced.degree() == p.degree() and reduced.is_squarefree():
            lengths = [q.degree() for q, _ in factorisation(reduced)]
            degree = lcm(degree, lcm(lengths) * (p.degree() if 1 in lengths else 1))  # a fixed root: count its stabiliser
    return int(degree)


def splitting(form: Kronecker) -> Splitting | None:
    """A field that holds the eigenvalues; None if it would be too large."""
    field = form.field
    most = max(_SMALL_DEGREE, min(2 * field.degree(), _LARGE_DEGREE), field.degree())
    factors = [[p for p, _ in factorisation(f)] for f in form.spectrum.values()]
    while unsplit := [p for group in factors for p in group if p.degree() > 1]:
        if field.degree() * lcm(list(map(_least_degree, unsplit))) > most:
            return None
        field, lift, _ = adjoin_small_root(max(unsplit, key=lambda p: p.degree()))
        factors = [[q for p in group for q, _ in factorisation(field["x"]([lift(c) for c in p]))] for group in factors]
    roots = [-p[0] / p[1] for group in factors for p in group]
    order = _standard_order(form, list(map(complex_value, roots)))
    return Splitting(field, [roots[k] for k in order])


def _by_j_invariant(quartic: Polynomial, value: Algebraic) -> Algebraic:
    """A cross-ratio of the roots of a monic quartic, as a root of the sextic that all six satisfy."""
    x, (e, d, c, b, _) = quartic.parent().gen(), quartic.list()
    sextic = quartic.discriminant() * (x * x - x + 1) ** 3 - (12 * e - 3 * b * d + c * c) ** 3 * (x * x - x) ** 2
    roots = algebraic_roots(sextic.monic().radical())
    return sieved(roots, lambda root, intervals: intervals(root) - intervals(value))[0]


class _Moduli:
    """A form as the key of a cache: two are equal if they have one field and the same cross-ratios."""

    def __init__(self, form: Kronecker) -> None:
        self.form, self.forms = form, list(form.spectrum.values())

    def __hash__(self) -> int:
        return hash((self.form.structure.segre, moebius.invariant(self.forms)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Moduli) or other.form.field is not self.form.field:
            return False
        return other.form.structure.segre == self.form.structure.segre and bool(moebius.matching(self.forms, other.forms))


@lru_cache(maxsize=256)
def _parameters(moduli: _Moduli) -> tuple[Algebraic, ...]:
    if split := splitting(moduli.form):
        return tuple(map(algebraic_number, cross_ratios(split.roots)))
    values = cross_ratios(standard_eigenvalues(moduli.form))
    return (_by_j_invariant(prod(moduli.forms), values[0]),) if len(values) == 1 else tuple(values)


def parameters(form: Kronecker) -> tuple[Algebraic, ...]:
    """The cross-ratios in the standard order.

    Equivalent pencils get the very same objects, since QQbar would build a splitting field to see that two are equal.
    """
    return _parameters(_Moduli(form)) if form.structure.parameter_names() else ()
