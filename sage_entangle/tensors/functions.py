"""Parameters and their functions, such as cos(t), as symbols that are bound by polynomial relations."""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from sage.all import GF, QQ, ZZ, Fields, PolynomialRing, TermOrder, gcd, prod
from sage.rings.ring import Field as SageField
from sage.structure.element import FieldElement
from sage.structure.richcmp import op_EQ, op_NE
from sage.structure.unique_representation import UniqueRepresentation

from sage_entangle.aliases import Field, Polynomial, Rational, Ring, Scalar
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.singular import saturation
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import MAX_EXPONENT, MAX_PARAMETERS
from sage_entangle.pickles import PickleRecipe, pickle_recipe

# ------------------------------------------------------------
# The words that may name a parameter, and those that are taken.

FUNCTIONS = ("sqrt", "exp", "cos", "sin", "tan")
CONSTANTS = ("i", "I", "pi")
_KEYWORDS = ("in", "over", "where", "for")
NOT_FINITE = ("nan", "inf", "infinity", "oo", "infty", "nanj", "infj")
GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau upsilon "
    "phi chi psi omega"
)
SPELLINGS = {"j": "i", "iota": "i", "PI": "pi"}
_PLAIN_NAME = re.compile(rf"(?:[a-z]|{GREEK.replace(' ', '|')}|eps|lam|lamda)(?:[0-9]+|_[a-z0-9]+)?", re.IGNORECASE)


def is_plain_name(text: str) -> bool:
    """Return whether ``text`` can only be one symbol: ``a1`` and ``theta`` can, ``ab`` and ``sqrt2`` cannot."""
    return bool(_PLAIN_NAME.fullmatch(text))


def is_reserved(text: str) -> bool:
    return text in FUNCTIONS + CONSTANTS + _KEYWORDS or text.lower() in NOT_FINITE


def lookalikes(bare: Collection[str], raised: Collection[str]) -> dict[str, str]:
    """Return the parameters that many authors would mean as a number, each with such a number. ``raised`` have a power."""
    found = {}
    for name in sorted(bare):
        if name in SPELLINGS:
            found[name] = SPELLINGS[name]
        elif root := re.fullmatch(r"(?:omega|zeta)_?([1-9][0-9]*)?", name):
            if not any(other != name and other[:4] == name[:4] for other in bare):  # omega_1, omega_2 are a family
                found[name] = f"exp(2*pi*i/{root[1] or 3})"
        elif name == "w" and name in raised and len(bare) == 1:
            found[name] = "exp(2*pi*i/3)"
        elif name in ("e", "E") and name in raised and not {"d", "D"} & set(bare):
            found[name] = "2.718281828459045"
    return found


def names_to_declare(text: str, parameters: Collection[str]) -> list[str]:
    """Return the parameters that a printed state must list after ``for generic``, to be read back without a warning."""
    bare, raised = (set(re.findall(pattern, text)) & set(parameters) for pattern in (r"[A-Za-z]\w*", r"([A-Za-z]\w*)\^"))
    doubtful = {name for word in bare for name in lookalikes([word], raised) if word not in "weE"}
    doubtful |= {*lookalikes(bare, raised), "Pi"}
    return [name for name in parameters if name in doubtful or not is_plain_name(name)]


# ------------------------------------------------------------
# Functions of parameters as symbols bound by polynomial relations, such as cos t and sin t.
#
# The relations generate a prime ideal that holds every polynomial identity among the functions; docs/parameters.md says why.

Monomial = tuple[tuple[str, int], ...]  # in the parameters and pi
PolynomialRatio = tuple[Polynomial, Polynomial]
PolynomialTerms = tuple[tuple[tuple[int, ...], Rational], ...]  # a polynomial without its ring


class Angle(NamedTuple):
    """An argument of cos, sin or exp: ``unit`` times a monomial.

    Every multiple of the monomial that occurs is a whole multiple of this one.
    """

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
    """Return one angle for each key, of which all the given angles with that key are whole multiples."""
    found: dict[tuple[Monomial, bool], Angle] = {}
    for angle in angles:
        other = found.get(angle.key(), angle)
        found[angle.key()] = Angle(angle.monomial, min(angle.kind, other.kind), abs(gcd(angle.unit, other.unit)))
    return tuple(sorted(found.values()))


def _polynomial_as_terms(f: Polynomial) -> PolynomialTerms:
    return tuple(sorted((tuple(map(int, k)), c) for k, c in f.monomial_coefficients().items()))


class Symbols(NamedTuple):
    """Parameters that stand bare, angles, and square roots of ratios of polynomials in the symbols of those two."""

    bare: tuple[str, ...]
    angles: tuple[Angle, ...] = ()
    roots: tuple[tuple[PolynomialTerms, PolynomialTerms], ...] = ()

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
        """Return the sine and cosine of a multiple of a circle's angle, as polynomials in those of the angle."""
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
        """Return the exponentials, which are never zero."""
        return [gens[0] for angle, gens in self.of_angle.values() if angle.kind != "circle"]

    def _on_the_line(self, f: Polynomial) -> Scalar:
        """Return a polynomial as a rational function, with the tangent of half of each angle in the place of its sine."""
        field = self.ring.fraction_field()
        values = {x: field(x) for x in self.ring.gens()}
        for angle, (u, *cos) in self.of_angle.values():
            if angle.kind == "circle":
                values[u], values[cos[0]] = 2 * u / (1 + u**2), (1 - u**2) / (1 + u**2)
        return field(f(*values.values()))

    def _among_roots(self) -> list[Polynomial]:
        """Return the relations that say which products of roots are constant. Raise where that would leave a sign open."""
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
        """Rewrite a polynomial of ``source``, free of roots and of phases, in these symbols, which must hold its angles."""
        values = [self.ring.zero()] * len(source.roots)
        for angle in source.symbols.angles:
            own, gens = self.of_angle[angle.key()]
            values += self.turned(angle) if angle.kind == "circle" else [gens[0] ** ZZ(angle.unit / own.unit)]
        return self.ring(f(*values, *(self.bare[name] for name in source.symbols.bare)))

    def constant(self, ratio: PolynomialRatio, basis: Sequence[Polynomial] | None = None) -> Scalar | None:
        """Return the value of a ratio, if the relations make it constant."""
        top, bottom = (f.reduce(basis or self.basis) if self.basis else f for f in ratio)
        c = top.lc() / bottom.lc()
        return c if top == c * bottom else None


relations = lru_cache(maxsize=256)(Relations)


def with_roots(symbols: Symbols, radicands: Iterable[PolynomialRatio]) -> Symbols:
    """Add to symbols without roots a square root of each radicand that is not constant, one for those that differ by a
    positive factor.
    """
    below, kept = relations(symbols), list[PolynomialRatio]()
    for top, bottom in radicands:
        ratios = (below.constant((top * b, bottom * a)) for a, b in kept)
        if below.constant((top, bottom)) is None and not any(c is not None and c > 0 for c in ratios):
            sign = bottom.lc().sign() if bottom.is_constant() else 1
            kept.append((sign * top / abs(gcd(top.coefficients())), sign * bottom / abs(gcd(bottom.coefficients()))))
    kept.sort(key=lambda pair: (pair[0].number_of_terms(), str(pair)))
    return symbols._replace(roots=tuple((_polynomial_as_terms(top), _polynomial_as_terms(bottom)) for top, bottom in kept))


def common_symbols(first: Symbols, second: Symbols) -> Symbols:
    """Return symbols that can express both ``first`` and ``second``. They are ``first`` if that can express ``second``."""
    flat = Symbols(tuple(sorted({*first.bare, *second.bare})), common_angles(first.angles + second.angles))
    image, sources = relations(flat).image, (relations(first), relations(second))
    return with_roots(flat, ((image(top, own), image(bottom, own)) for own in sources for top, bottom in own.radicands))


# ------------------------------------------------------------
# The field of fractions of symbols bound by relations, in which cos(t)^2 + sin(t)^2 is 1.


class FunctionElement(FieldElement):
    """A ratio of polynomials. It has no normal form, so equality is decided by cross-multiplying."""

    def __init__(self, parent: "FunctionField", top: Polynomial, bottom: Polynomial) -> None:
        FieldElement.__init__(self, parent)
        top, bottom = parent.shortened(top), parent.shortened(bottom)
        if not bottom:
            raise ZeroDivisionError("a function is divided by zero")
        if not bottom.is_constant():
            constant = parent.relations.constant((top, bottom), parent.basis)
            common = top.gcd(bottom)
            top, bottom = (top // common, bottom // common) if constant is None else (top.parent()(constant), bottom**0)
        self._top, self._bottom = top * ~bottom.lc(), bottom * ~bottom.lc()

    def numerator(self) -> Polynomial:
        return self._top

    def denominator(self) -> Polynomial:
        return self._bottom

    def __reduce__(self) -> PickleRecipe:
        return pickle_recipe(
            "StateSpace._restore_functions", self.parent(), *(f.monomial_coefficients() for f in (self._top, self._bottom))
        )

    def _repr_(self) -> str:
        return str(self._top) if self._bottom == 1 else f"({self._top})/({self._bottom})"

    def __bool__(self) -> bool:
        return bool(self._top)

    def is_constant(self) -> bool:
        return bool(self._top.is_constant() and self._bottom.is_constant())

    def __hash__(self) -> int:
        return hash(self._top.constant_coefficient()) if self.is_constant() else 1

    def _rational_(self) -> Rational:
        if not self.is_constant():
            raise TypeError(f"{self} is not constant")
        return QQ(self._top.constant_coefficient())

    def _richcmp_(self, other: "FunctionElement", op: int) -> bool:
        if op not in (op_EQ, op_NE):
            return NotImplemented
        return (not self.parent().shortened(self._top * other._bottom - other._top * self._bottom)) == (op == op_EQ)

    def _add_(self, other: "FunctionElement") -> "FunctionElement":
        if self._bottom == other._bottom:
            return type(self)(self.parent(), self._top + other._top, self._bottom)
        return type(self)(self.parent(), self._top * other._bottom + other._top * self._bottom, self._bottom * other._bottom)

    def _neg_(self) -> "FunctionElement":
        return type(self)(self.parent(), -self._top, self._bottom)

    def _mul_(self, other: "FunctionElement") -> "FunctionElement":
        return type(self)(self.parent(), self._top * other._top, self._bottom * other._bottom)

    def _div_(self, other: "FunctionElement") -> "FunctionElement":
        return type(self)(self.parent(), self._top * other._bottom, self._bottom * other._top)

    def __invert__(self) -> "FunctionElement":
        return type(self)(self.parent(), self._bottom, self._top)


class FunctionField(UniqueRepresentation, SageField):
    """A field of functions of parameters, such as cos t and sin t, with coefficients in QQ or a number field."""

    Element = FunctionElement

    def __init__(self, constants: Field, symbols: Symbols) -> None:
        self.symbols = symbols
        self.relations = relations(symbols)
        self._ring = self.relations.ring.change_ring(constants)  # safe: a ring of polynomials
        self.basis = list(map(self._ring, self.relations.basis))
        SageField.__init__(self, constants, names=self._ring.variable_names(), category=Fields())

    def __reduce__(self) -> PickleRecipe:
        bare, angles, roots = self.symbols
        return pickle_recipe("StateSpace._restore_functions", self.base_ring(), bare, tuple(map(tuple, angles)), roots)

    @staticmethod
    def restored(base: Field, *arguments: Any) -> "FunctionField | FunctionElement":
        if isinstance(base, FunctionField):
            return base.element_class(base, *map(base.ring(), arguments))
        bare, angles, roots = arguments
        return FunctionField(base, Symbols(bare, tuple(Angle(*angle) for angle in angles), roots))

    def _repr_(self) -> str:
        return f"Field of the functions {', '.join(self.variable_names())} over {self.base_ring()}"

    def ring(self) -> Ring:
        """Return the polynomials in the symbols, without the relations."""
        return self._ring

    def characteristic(self) -> int:
        return self.base_ring().characteristic()

    def prime_subfield(self) -> Field:
        return QQ

    def ngens(self) -> int:
        return int(self._ring.ngens())

    def gen(self, k: int = 0) -> FunctionElement:
        return self(self._ring.gen(k))

    def _an_element_(self) -> FunctionElement:
        return self.gen()

    def random_element(self, *args: object, **kwds: object) -> FunctionElement:
        return self(self._ring.random_element(*args, **kwds))

    def _element_constructor_(self, x: object) -> FunctionElement:
        return self.element_class(self, self._ring(x), self._ring.one())

    def _coerce_map_from_(self, other: Ring) -> bool:
        return other is self._ring or bool(self.base_ring().has_coerce_map_from(other))

    def shortened(self, f: Polynomial) -> Polynomial:
        """Return the normal form of a polynomial modulo the relations, unless that has more terms.

        So a constant is always reduced.
        """
        reduced = f.reduce(self.basis) if self.basis and not f.is_constant() else f
        return reduced if reduced.number_of_terms() <= f.number_of_terms() else f

    def root_of(self, radicand: FunctionElement) -> tuple[Rational, FunctionElement] | None:
        """Return a positive c and a symbol r such that the radicand is c r^2, or None."""
        for root in map(self, self.relations.roots):
            ratio = radicand / root**2
            if ratio.is_constant() and (c := ratio.numerator().constant_coefficient()) in QQ and QQ(c) > 0:
                return QQ(c), root
        return None
