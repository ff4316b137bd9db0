"""The field of fractions of symbols bound by relations, in which cos(t)^2 + sin(t)^2 is 1."""

from typing import Any

from sage.all import QQ, Fields
from sage.rings.ring import Field as SageField
from sage.structure.element import FieldElement
from sage.structure.richcmp import op_EQ, op_NE
from sage.structure.unique_representation import UniqueRepresentation

from sage_entangle.aliases import Field, Polynomial, Rational, Ring
from sage_entangle.pickles import Reduction, reduction
from sage_entangle.tensors.symbols import Angle, Symbols, relations


class Function(FieldElement):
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

    def __reduce__(self) -> Reduction:
        return reduction(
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

    def _richcmp_(self, other: "Function", op: int) -> bool:
        if op not in (op_EQ, op_NE):
            return NotImplemented
        return (not self.parent().shortened(self._top * other._bottom - other._top * self._bottom)) == (op == op_EQ)

    def _add_(self, other: "Function") -> "Function":
        if self._bottom == other._bottom:
            return type(self)(self.parent(), self._top + other._top, self._bottom)
        return type(self)(self.parent(), self._top * other._bottom + other._top * self._bottom, self._bottom * other._bottom)

    def _neg_(self) -> "Function":
        return type(self)(self.parent(), -self._top, self._bottom)

    def _mul_(self, other: "Function") -> "Function":
        return type(self)(self.parent(), self._top * other._top, self._bottom * other._bottom)

    def _div_(self, other: "Function") -> "Function":
        return type(self)(self.parent(), self._top * other._bottom, self._bottom * other._top)

    def __invert__(self) -> "Function":
        return type(self)(self.parent(), self._bottom, self._top)


class FunctionField(UniqueRepresentation, SageField):
    """Functions with coefficients in QQ or a number field."""

    Element = Function

    def __init__(self, constants: Field, symbols: Symbols) -> None:
        self.symbols = symbols
        self.relations = relations(symbols)
        self._ring = self.relations.ring.change_ring(constants)  # safe: a ring of polynomials
        self.basis = list(map(self._ring, self.relations.basis))
        SageField.__init__(self, constants, names=self._ring.variable_names(), category=Fields())

    def __reduce__(self) -> Reduction:
        bare, angles, roots = self.symbols
        return reduction("StateSpace._restore_functions", self.base_ring(), bare, tuple(map(tuple, angles)), roots)

    @staticmethod
    def restored(base: Field, *arguments: Any) -> "FunctionField | Function":
        if isinstance(base, FunctionField):
            return base.element_class(base, *map(base.ring(), arguments))
        bare, angles, roots = arguments
        return FunctionField(base, Symbols(bare, tuple(Angle(*angle) for angle in angles), roots))

    def _repr_(self) -> str:
        return f"Field of the functions {', '.join(self.variable_names())} over {self.base_ring()}"

    def ring(self) -> Ring:
        """The polynomials in the symbols, without the relations."""
        return self._ring

    def characteristic(self) -> int:
        return self.base_ring().characteristic()

    def prime_subfield(self) -> Field:
        return QQ

    def ngens(self) -> int:
        return int(self._ring.ngens())

    def gen(self, k: int = 0) -> Function:
        return self(self._ring.gen(k))

    def _an_element_(self) -> Function:
        return self.gen()

    def random_element(self, *args: object, **kwds: object) -> Function:
        return self(self._ring.random_element(*args, **kwds))

    def _element_constructor_(self, x: object) -> Function:
        return self.element_class(self, self._ring(x), self._ring.one())

    def _coerce_map_from_(self, other: Ring) -> bool:
        return other is self._ring or bool(self.base_ring().has_coerce_map_from(other))

    def shortened(self, f: Polynomial) -> Polynomial:
        """The normal form, unless that is longer than what was written. So a constant is always reduced."""
        reduced = f.reduce(self.basis) if self.basis and not f.is_constant() else f
        return reduced if reduced.number_of_terms() <= f.number_of_terms() else f

    def root_of(self, radicand: Function) -> tuple[Rational, Function] | None:
        """A positive c and a symbol r such that the radicand is c r^2."""
        for root in map(self, self.relations.roots):
            ratio = radicand / root**2
            if ratio.is_constant() and (c := ratio.numerator().constant_coefficient()) in QQ and QQ(c) > 0:
                return QQ(c), root
        return None
