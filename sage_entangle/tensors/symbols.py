"""Functions of parameters as symbols bound by polynomial relations, such as cos t and sin t.

The relations generate a prime ideal that holds every polynomial identity among the functions; docs/parameters.md says why.
"""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

from sage.all import GF, QQ, ZZ, PolynomialRing, TermOrder, gcd, prod

from sage_entangle.aliases import Polynomial, Rational, Ring, Scalar
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.singular import saturation
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_EXPONENT, MAX_PARAMETERS

Monomial = tuple[tuple[str, int], ...]  # in the parameters and pi
Ratio = tuple[Polynomial, Polynomial]
Terms = tuple[tuple[tuple[int, ...], Rational], ...]  # a polynomial without its ring


class Angle(NamedTuple):
    """``unit`` times a monomial. Every multiple of the monomial that occurs is a whole multiple of this one."""

    monomial: Monomial
    kind: str  # "circle" has the symbols cos and sin, "phase" has exp(i angle), and "growth" has exp(angle)
    unit: Rational

    def key(self) -> tuple[Monomial, bool]:
        return self.monomial, self.kind == "growth"

    def names(self) -> list[str]:
        text = "_".join(name + (f"_{k}" if k > 1 else "") for name, k in self.monomial)
        text = (f"{self.unit.numerator()}" if self.unit.numerator() != 1 else "") + text
        text += f"_over_{self.unit.denominator()}" if self.unit.denominator() != 1 else ""
        return [f"{head}_{text}" for head in {"circle": ("sin", "cos"), "phase": ("exp_i",), "growth": ("exp",)}[self.kind]]


def common_angles(angles: Iterable[Angle]) -> tuple[Angle, ...]:
    found: dict[tuple[Monomial, bool], Angle] = {}
    for angle in angles:
        other = found.get(angle.key(), angle)
        found[angle.key()] = Angle(angle.monomial, min(angle.kind, other.kind), abs(gcd(angle.unit, other.unit)))
    return tuple(sorted(found.values()))


def _terms(f: Polynomial) -> Terms:
    return tuple(sorted((tuple(map(int, k)), c) for k, c in f.monomial_coefficients().items()))


class Symbols(NamedTuple):
    """Parameters that stand bare, angles, and square roots of ratios of polynomials in the symbols of those two."""

    bare: tuple[str, ...]
    angles: tuple[Angle, ...] = ()
    roots: tuple[tuple[Terms, Terms], ...] = ()

    def parameters(self) -> tuple[str, ...]:
        return tuple(sorted({*self.bare, *(name for angle in self.angles for name, _ in angle.monomial)} - {"pi"}))


class Relations:
    """The polynomial ring over QQ of some symbols: the roots, those of the angles, and then the bare parameters."""

    ring: Ring

    def __init__(self, symbols: Symbols) -> None:
        self.symbols = symbols
        names = [name for angle in symbols.angles for name in angle.names()]
        count, rest = len(symbols.roots), len(names) + len(symbols.bare)
        if count + rest > MAX_PARAMETERS:
            raise LimitError(f"{count + rest} parameters and functions of them are past the limit of {MAX_PARAMETERS}")
        if count:
            below = relations(symbols._replace(roots=())).ring
            texts = (str(below(dict(top)) / below(dict(bottom))) for top, bottom in symbols.roots)
            names = ["sqrt_" + re.sub(r"\W+", "_", text.replace("-", " minus ")).strip("_")[:40] for text in texts] + names
        for k in range(len(names)):
            while names[k] in (*names[:k], *symbols.bare):
                names[k] += "_"
        # In this order the square of a root reduces to its radicand.
        order = TermOrder("degrevlex", count) + TermOrder("degrevlex", rest) if count else "degrevlex"
        self.ring = PolynomialRing(QQ, count + rest, [*names, *symbols.bare], order=order)
        gens = iter(self.ring.gens())
        self.roots = [next(gens) for _ in symbols.roots]
        self.of_angle = {angle.key(): (angle, [next(gens) for _ in angle.names()]) for angle in symbols.angles}
        self.bare = dict(zip(symbols.bare, gens, strict=True))
        self.radicands = [tuple(self.ring({(0,) * count + k: c for k, c in f}) for f in pair) for pair in symbols.roots]

    def turned(self, angle: Angle) -> list[Polynomial]:
        """The sine and cosine of a multiple of a circle's angle."""
        own, (sin, cos) = self.of_angle[angle.key()]
        steps = ZZ(angle.unit / own.unit)
        if abs(steps) > MAX_EXPONENT // 10:
            raise LimitError(f"an angle that is {abs(steps)} times another is past the limit of {MAX_EXPONENT // 10:,}")
        y, x = self.ring.zero(), self.ring.one()
        for _ in range(abs(steps)):
            y, x = y * cos + x * sin, (x * cos - y * sin).reduce([sin**2 + cos**2 - 1])
        return [y * steps.sign(), x]

    def holds(self, angle: Angle) -> bool:
        own = self.of_angle.get(angle.key())
        return own is not None and common_angles([own[0], angle]) == (own[0],)

    def units(self) -> list[Polynomial]:
        """The exponentials, which are never zero."""
        return [gens[0] for angle, gens in self.of_angle.values() if angle.kind != "circle"]

    def _on_the_line(self, f: Polynomial) -> Scalar:
        """A polynomial as a rational function, with the tangent of half of each angle in the place of its sine."""
        field = self.ring.fraction_field()
        values = {x: field(x) for x in self.ring.gens()}
        for angle, (u, *cos) in self.of_angle.values():
            if angle.kind == "circle":
                values[u], values[cos[0]] = 2 * u / (1 + u**2), (1 - u**2) / (1 + u**2)
        return field(f(*values.values()))

    def _among_roots(self) -> list[Polynomial]:
        """The products of roots that are constant. Where that would leave a sign open, the roots are refused."""
        radicands = [self._on_the_line(top) / self._on_the_line(bottom) for top, bottom in self.radicands]
        factored = [{f / f.lc(): k for f, k in factorisation(g)} for g in radicands]
        primes = list({f: None for factors in factored for f in factors})
        exponents = matrix(ZZ, len(factored), len(primes), [factors.get(f, 0) for factors in factored for f in primes])
        found, settled = [], exponents.change_ring(GF(2)).rank() == exponents.rank()
        for row in exponents.left_kernel().basis():  # safe: over ZZ
            constant = QQ(prod(g**k for g, k in zip(radicands, row, strict=True)))
            settled &= constant.is_square()
            top, bottom = (prod(r ** max(0, sign * k) for r, k in zip(self.roots, row, strict=True)) for sign in (1, -1))
            if settled:
                found.append(top - constant.sqrt() * bottom)
        if not settled:
            raise InputError(
                "the sign of a square root here depends on the values of the parameters, as sqrt(x^2) is x or -x, "
                "sqrt(1 - cos(t)^2) is sin(t) or -sin(t), and sqrt(-x) is i*sqrt(x) or -i*sqrt(x); write the one you mean"
            )
        return found

    @cached_property
    def basis(self) -> list[Polynomial]:
        """The reduced Groebner basis of all relations."""
        found = [gens[0] ** 2 + gens[1] ** 2 - 1 for angle, gens in self.of_angle.values() if angle.kind == "circle"]
        found += [bottom * r**2 - top for r, (top, bottom) in zip(self.roots, self.radicands, strict=True)]
        if not found:
            return []
        products = self._among_roots() if self.roots else []
        ideal = self.ring.ideal(found + products)
        if products or any(bottom != 1 for _, bottom in self.radicands):
            ideal = self.ring.ideal(saturation(ideal.gens(), prod([*self.roots, *(bottom for _, bottom in self.radicands)])))
        return [f / f.lc() for f in ideal.groebner_basis("libsingular:std")]

    def image(self, f: Polynomial, source: "Relations") -> Polynomial:
        """A polynomial of ``source``, free of roots and of phases, in these symbols, which hold its angles."""
        values = [self.ring.zero()] * len(source.roots)
        for angle in source.symbols.angles:
            own, gens = self.of_angle[angle.key()]
            values += self.turned(angle) if angle.kind == "circle" else [gens[0] ** ZZ(angle.unit / own.unit)]
        return self.ring(f(*values, *(self.bare[name] for name in source.symbols.bare)))

    def constant(self, ratio: Ratio, basis: Sequence[Polynomial] | None = None) -> Scalar | None:
        """The value of a ratio, if the relations make it constant."""
        top, bottom = (f.reduce(basis or self.basis) if self.basis else f for f in ratio)
        c = top.lc() / bottom.lc()
        return c if top == c * bottom else None


relations = lru_cache(maxsize=256)(Relations)


def with_roots(symbols: Symbols, radicands: Iterable[Ratio]) -> Symbols:
    """Symbols without roots, given one for each radicand, up to positive factors, that is not constant."""
    below, kept = relations(symbols), list[Ratio]()
    for top, bottom in radicands:
        ratios = (below.constant((top * b, bottom * a)) for a, b in kept)
        if below.constant((top, bottom)) is None and not any(c is not None and c > 0 for c in ratios):
            sign = bottom.lc().sign() if bottom.is_constant() else 1
            kept.append((sign * top / abs(gcd(top.coefficients())), sign * bottom / abs(gcd(bottom.coefficients()))))
    kept.sort(key=lambda pair: (pair[0].number_of_terms(), str(pair)))
    return symbols._replace(roots=tuple((_terms(top), _terms(bottom)) for top, bottom in kept))


def common_symbols(first: Symbols, second: Symbols) -> Symbols:
    """Symbols that hold both. They are ``first`` if that holds ``second``."""
    flat = Symbols(tuple(sorted({*first.bare, *second.bare})), common_angles(first.angles + second.angles))
    image, sources = relations(flat).image, (relations(first), relations(second))
    return with_roots(flat, ((image(top, own), image(bottom, own)) for own in sources for top, bottom in own.radicands))
