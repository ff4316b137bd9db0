"""The roots of polynomials, as algebraic numbers. They are always counted, since Sage's ``roots(AA)`` can lose some.

Arithmetic stays in number fields. Intervals only choose among finitely many exact candidates, at whatever precision leaves
the right number of them.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

from sage.all import AA, QQ, ZZ, QQbar, RealIntervalField
from sage.rings.polynomial.complex_roots import complex_roots as sage_complex_roots

from sage_entangle.aliases import Algebraic, Polynomial, Rational, Ring, Scalar
from sage_entangle.arithmetic.factoring import irreducible_factors, polynomial_norm
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS, sieve_by_intervals
from sage_entangle.arithmetic.values import approximation, complex_value, enclosure, real_value
from sage_entangle.native.children import check_main_thread


def value_at(f: Polynomial, x: Algebraic, intervals: Ring) -> Scalar:
    """Return an interval that holds f(x), for a polynomial over an embedded field."""
    return intervals["x"]([enclosure(c, intervals.precision()) for c in f])(intervals(x))


def factor_at(f: Polynomial, value: Algebraic) -> Polynomial:
    """Return the monic irreducible factor that vanishes at ``value``, of a polynomial over an embedded field."""
    check_main_thread()
    return sieve_by_intervals(
        list(dict.fromkeys(irreducible_factors(f))), lambda g, intervals: value_at(g, value, intervals)
    )[0]


def isolated_roots(f: Polynomial) -> list[Algebraic]:
    """Return the roots of a squarefree polynomial over QQbar or an embedded field. Exact arithmetic with them is slow."""
    f = f if f.base_ring() in (QQ, QQbar) else QQbar["x"](list(map(complex_value, f)))
    return [z for z, _ in sage_complex_roots(f, skip_squarefree=True, retval="algebraic")]


@lru_cache(maxsize=64)
def complex_roots(f: Polynomial) -> list[Algebraic]:
    """Return the roots of a squarefree rational polynomial, in a fixed order.

    Sage proves these by intervals, and counts them.
    """
    check_main_thread()
    return isolated_roots(f)


def root_number(f: Polynomial, value: Algebraic) -> int:
    """Return the position of a root in ``complex_roots``."""
    roots = complex_roots(f)
    return sieve_by_intervals(range(len(roots)), lambda k, intervals: intervals(roots[k]) - intervals(value))[0]


def preferred_root(roots: Sequence[Algebraic]) -> Algebraic:
    """Choose among roots, any of which would do: a real one if possible, and then the largest."""
    return max(roots, key=lambda root: (not (z := approximation(root)).imag(), z.real(), z.imag()))


def _roots_through_norm(f: Polynomial, roots_of: Callable[[Polynomial], list[Algebraic]]) -> list[Algebraic]:
    roots = [root for factor in dict.fromkeys(irreducible_factors(polynomial_norm(f))) for root in roots_of(factor)]
    return sieve_by_intervals(roots, lambda root, intervals: value_at(f, root, intervals), f.degree())


def algebraic_roots(f: Polynomial) -> list[Algebraic]:
    """Return the roots in QQbar of a squarefree polynomial over an embedded field, each known by its minimal polynomial."""
    return _roots_through_norm(f, complex_roots)


def _positive_root_intervals(f: Polynomial) -> Iterator[tuple[Rational, Rational]]:
    """Yield an isolating interval for each positive root, by Descartes' rule of signs.

    The polynomial has no rational and no repeated root.
    """
    x, bits = f.parent().gen(), max(abs(c) for c in f.numerator()).nbits() + 1
    waiting = [(QQ(2) ** -bits, QQ(2) ** bits)]
    while waiting:
        a, b = waiting.pop()
        signs = [c > 0 for c in f(a + (b - a) * x).reverse()(x + 1) if c]
        if (changes := sum(s != t for s, t in pairwise(signs))) == 1 and b <= 2 * a:
            yield a, b
        elif changes:  # wide intervals are halved by their exponents, as the roots may be of any size
            middle = a * 2 ** (ZZ(b / a).nbits() // 2) if b > 2 * a else (a + b) / 2
            waiting += [(middle, b), (a, middle)]


@lru_cache(maxsize=256)
def _irreducible_real_roots(f: Polynomial) -> list[Algebraic]:
    """Return the real roots of an irreducible rational polynomial."""
    if f.degree() == 1:
        return [-f[0] / f[1]]
    shared, ends = AA.common_polynomial(f), [(-b, -a) for a, b in _positive_root_intervals(f(-f.parent().gen()))]
    boxes = (RealIntervalField(64 + (b / (b - a)).height().nbits())(a, b) for a, b in (*ends, *_positive_root_intervals(f)))
    return [AA.polynomial_root(shared, box) for box in boxes]


def real_roots(f: Polynomial) -> list[Algebraic]:
    """Return the roots of a squarefree polynomial over an embedded field, which must all be real."""
    return [real_value(-f[0] / f[1])] if f.degree() == 1 else _roots_through_norm(f, _irreducible_real_roots)


def algebraic_number(x: Scalar) -> Algebraic:
    """Return an element of an embedded field as an element of QQbar: a root of its minimal polynomial, for which
    comparisons are quick.
    """
    if x in QQ:
        return QQbar(QQ(x))
    minimal = POLYNOMIALS(x.minpoly())
    return complex_roots(minimal)[root_number(minimal, complex_value(x))]
