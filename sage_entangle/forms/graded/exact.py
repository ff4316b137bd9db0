"""Equivalence and orbits of exact tensors of four qubits or three qutrits.

ALGORITHM: Compare the polynomial invariants up to scaling, then the characteristics of the nilpotent parts, then the
invariants that tie the two parts together.

REFERENCES: [Vin1976]_, [VDDV2002]_, [CD2007]_, [Nur2000]_
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial

from sage.all import QQ, ComplexField, gcd

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import identity_matrix, matrix_over
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.arithmetic.number_fields import adjoin, compositum, embedding
from sage_entangle.arithmetic.roots import complex_roots, root_number
from sage_entangle.arithmetic.values import approximation, complex_value
from sage_entangle.display.scalars import needs_generator
from sage_entangle.errors import LimitError
from sage_entangle.forms.graded import _degenerate, _reasons, _stable
from sage_entangle.forms.graded._approximate import Decomposed, fitted
from sage_entangle.forms.graded._families import NILPOTENT, Family, choices, family, family_parameters, nurmiev_number
from sage_entangle.forms.graded._roots import Isolated, TowerRoots
from sage_entangle.forms.graded.algebra import Invariant, invariants
from sage_entangle.forms.graded.jordan import Jordan, exponents, normalized, unit
from sage_entangle.limits import MAX_FIELD_DEGREE
from sage_entangle.multilinear.amplitudes import Amplitudes, extended, ratio
from sage_entangle.multilinear.lattices import reduced
from sage_entangle.multilinear.solving import rational_multiples
from sage_entangle.questions.decisions import Decision, Description, NormalForm
from sage_entangle.questions.report import number_spelling
from sage_entangle.questions.small_witnesses import MOST_DEGREE, height, is_long, primitive

_SMALL_DEGREE = 8  # of the field of an exact normal form, unless the invariants themselves need more
_LONGEST = 60  # characters of a number that a reason shows exactly

Number = tuple[tuple[Scalar, ...], int]  # an algebraic number: its minimal polynomial, and which root it is


def family_of(v: Jordan) -> Family:
    if len(v.dims) == 4:
        return family(v.spectrum, NILPOTENT if v.is_nilpotent else 0)
    return family(v.spectrum, nurmiev_number([x.value for x in v.invariants], v.is_stable))


def _spelled(x: Scalar, y: Scalar) -> tuple[str, str]:
    first, second = number_spelling(x).text, number_spelling(y).text
    bits = 32
    is_plain = max(len(first), len(second)) <= _LONGEST and not any(z and needs_generator(z) for z in (x, y))
    while (bits == 32 and not is_plain) or first == second:
        first, second = (f"about {number_spelling(embedding(z.parent(), ComplexField(bits))(z)).text}" for z in (x, y))
        bits *= 2
    return first, second


def _difference(v: Sequence[Invariant], w: Sequence[Invariant]) -> Decision | None:
    """Why no scaling takes one list of values to the other, if none does."""
    if normalized(v) == normalized(w):
        return None
    for x, y in zip(v, w, strict=True):
        if bool(x.value) != bool(y.value):
            return _reasons.vanishing(x, not x.value)
    for i, a, j, b in exponents([x.weight for x in v]):
        if v[i].value ** a * w[j].value ** b != w[i].value ** a * v[j].value ** b:
            return _reasons.ratio(v, w, (i, a, j, b), _spelled)
    raise ArithmeticError("invariants that differ agree in every ratio")


def _short_matrices(v: Jordan, w: Jordan, most: int) -> list[Matrix]:
    """A tensor with symmetries leaves choices, which come out shorter in lattice-reduced bases."""
    found = _degenerate.exact_matrices(v, w, most)
    if found[0].base_ring().degree() > MOST_DEGREE or not is_long(found):
        return found
    (first, before), (second, after) = reduced(v.tensor), reduced(w.tensor)
    with suppress(LimitError):
        other = [
            matrix_over(~b, g.base_ring()) * g * matrix_over(a, g.base_ring())
            for a, g, b in zip(before, _degenerate.exact_matrices(Jordan(first), Jordan(second), most), after, strict=True)
        ]
        return min(found, other, key=lambda each: (each[0].base_ring().degree(), height(*map(primitive, each))))
    return found


def _matrices(v: Jordan, w: Jordan, most: int = MAX_FIELD_DEGREE) -> list[Matrix]:
    if ratio(v.tensor, w.tensor):
        return [identity_matrix(QQ, d) for d in v.dims]
    return list((_stable.exact_matrices if v.is_stable else _short_matrices)(v, w, most))


def decide(first: Amplitudes, second: Amplitudes) -> Decision:
    v, w = map(Jordan, rational_multiples(first, second))
    if found := _difference(v.invariants, w.invariants):
        return found
    if v.spectrum != w.spectrum:
        return _reasons.families(family_of(v), family_of(w))
    if found := _difference(v.coordinates, w.coordinates):
        return found
    return Decision(True, _reasons.agreement(family_of(v), v.coordinates, v.is_nilpotent), partial(_matrices, v, w))


def _number(x: Scalar) -> Number:
    if x in QQ:
        return (-QQ(x), QQ.one()), 0
    minimal = POLYNOMIALS(x.minpoly())
    return tuple(minimal), root_number(minimal, complex_value(x))


def key(v: Jordan) -> tuple[object, tuple[Number, ...]]:
    """Equal exactly for equivalent tensors, over whatever fields."""
    return v.spectrum, tuple(map(_number, normalized(v.coordinates)))


def _in_one_field(numbers: Sequence[Number]) -> list[Scalar]:
    field, values = QQ, list[Scalar]()
    for coefficients, index in numbers:
        minimal = POLYNOMIALS(list(coefficients))
        larger, old, x = adjoin(field, minimal, complex_roots(minimal)[index])
        lift = larger if field is QQ or field is larger else field.hom([old], larger, check=False)
        field, values = larger, [*map(lift, values), x]
    return values


def _decomposed(v: Jordan, field: Field) -> Decomposed:
    s, e = (extended(part, field) if part.array.any() else None for part in (v.semisimple, v.nilpotent))
    return Decomposed(s, e, [matrix_over(h, field) for h in v.characteristic], v.spectrum)


class _Normal:
    """The parameters and the normal form. They are computed from the key alone, so equivalent tensors share them."""

    def __init__(self, v: Amplitudes) -> None:
        self.tensor, self.v = v, Jordan(*rational_multiples(v))
        self.family, self.key = family_of(self.v), key(self.v)

    @cached_property
    def values(self) -> list[Scalar]:
        return _in_one_field(self.key[1])

    @cached_property
    def small(self) -> list[Scalar] | None:
        """The parameters in a number field, if a small one holds them."""
        field, found = self.values[0].parent(), []
        for choice in choices(self.family):
            with suppress(LimitError):
                tower = TowerRoots(field, max(_SMALL_DEGREE * (1 if self.v.is_stable else 2), field.degree()))
                found.append(list(map(tower, family_parameters(self.family, self.values, tower, choice))))
        best = min(found, key=lambda values: values[0].parent().degree() if values else 0, default=None)
        if best and any(best) and all(x in QQ for x in best):
            return [QQ(x) / gcd(list(map(QQ, best))) for x in best]
        return best

    @cached_property
    def algebraic(self) -> list[Scalar]:
        if self.small is None:
            return family_parameters(self.family, self.values, Isolated())
        return list(map(complex_value, self.small))

    def parameters(self) -> dict[str, Scalar]:
        return dict(zip(self.family.shape.directions, self.algebraic, strict=True))

    @cached_property
    def exact_form(self) -> NormalForm | None:
        shape = self.family.shape
        if self.small is None:
            return None
        with suppress(LimitError):
            own = self.small[0].parent() if self.small else QQ
            field = compositum(own, shape.constant.field)
            form = Amplitudes(
                shape.array(extended(shape.constant, field).array, list(map(embedding(own, field), self.small))), field
            )
            both, most = compositum(self.tensor.field, field), max(2 * _SMALL_DEGREE, self.tensor.field.degree())
            if both.degree() > most:
                return None
            v, w = map(Jordan, rational_multiples(extended(self.tensor, both), extended(form, both)))
            return NormalForm(form.array, _matrices(v, w, most), True)
        return None

    def normal_form(self, bits: int) -> NormalForm:
        if self.exact_form:
            return self.exact_form
        field = ComplexField(2 * bits + 64)
        form, parts = self.family.member([approximation(x, field) for x in self.algebraic], field)
        if not self.v.is_stable:
            if (matrices := fitted(_decomposed(self.v, field), parts, None)) is None:
                raise ArithmeticError("no matrices to the normal form were found; please report the state")
            return NormalForm(form.array, matrices, False)
        scale, weight = unit(self.v.invariants)
        target = [
            y._replace(value=y.value if x.value else field.zero())
            for x, y in zip(self.v.invariants, invariants(form), strict=True)
        ]
        mu = (unit(target)[0] / embedding(self.v.field, field)(scale)).nth_root(weight)
        return NormalForm(form.array, _stable.approximate_matrices(extended(self.v.tensor, field), form, mu), False)


def describe(v: Amplitudes) -> Description:
    found = _Normal(v)
    axes = found.family.shape.axes
    return Description(found.family.name, found.key, found.parameters, found.normal_form, permutation=axes, settled=True)
