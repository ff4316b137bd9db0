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
from sage_entangle.decisions.decision import Decision, FactorOrbit, NormalForm
from sage_entangle.decisions.report import number_spelling
from sage_entangle.decisions.small_witnesses import MOST_DEGREE, entry_bits, has_long_entries, short_multiple
from sage_entangle.errors import LimitError
from sage_entangle.limits import MAX_FIELD_DEGREE
from sage_entangle.multilinear.amplitudes import Amplitudes, extend_scalars, proportionality_factor
from sage_entangle.multilinear.lattices import lattice_reduce
from sage_entangle.multilinear.solving import rational_multiples
from sage_entangle.normal_forms.graded._approximate import FloatJordanParts, fit_jordan_parts
from sage_entangle.normal_forms.graded._degenerate import degenerate_matrices
from sage_entangle.normal_forms.graded._families import (
    NILPOTENT,
    GradedFamily,
    IsolatedRoots,
    TowerRoots,
    agreement_reason,
    families_differ,
    family_of_spectrum,
    family_parameters,
    nurmiev_number,
    parameter_choices,
    ratio_differs,
    vanishing_differs,
)
from sage_entangle.normal_forms.graded._stable import float_stable_matrices, stable_matrices
from sage_entangle.normal_forms.graded.jordan import (
    JordanDecomposition,
    WeightedInvariant,
    generating_invariants,
    scale_free_values,
    scaling_unit,
    weight_zero_ratios,
)
from sage_entangle.printing.scalars import needs_generator

_SMALL_DEGREE = 8  # of the field of an exact normal form, unless the invariants themselves need more
_LONGEST = 60  # characters of a number that a reason shows exactly

AlgebraicKey = tuple[tuple[Scalar, ...], int]  # an algebraic number: its minimal polynomial, and which root it is


def _graded_family_of(v: JordanDecomposition) -> GradedFamily:
    if len(v.dims) == 4:
        return family_of_spectrum(v.spectrum, NILPOTENT if v.is_nilpotent else 0)
    return family_of_spectrum(v.spectrum, nurmiev_number([x.value for x in v.invariants], v.is_stable))


def _spell_exact_pair(x: Scalar, y: Scalar) -> tuple[str, str]:
    first, second = number_spelling(x).text, number_spelling(y).text
    bits = 32
    is_plain = max(len(first), len(second)) <= _LONGEST and not any(z and needs_generator(z) for z in (x, y))
    while (bits == 32 and not is_plain) or first == second:
        first, second = (f"about {number_spelling(embedding(z.parent(), ComplexField(bits))(z)).text}" for z in (x, y))
        bits *= 2
    return first, second


def _exact_scaling_difference(v: Sequence[WeightedInvariant], w: Sequence[WeightedInvariant]) -> Decision | None:
    """Return a no that says why no scaling takes one list of values to the other, or None if one does."""
    if scale_free_values(v) == scale_free_values(w):
        return None
    for x, y in zip(v, w, strict=True):
        if bool(x.value) != bool(y.value):
            return vanishing_differs(x, not x.value)
    for i, a, j, b in weight_zero_ratios([x.weight for x in v]):
        if v[i].value ** a * w[j].value ** b != w[i].value ** a * v[j].value ** b:
            return ratio_differs(v, w, (i, a, j, b), _spell_exact_pair)
    raise ArithmeticError("invariants that differ agree in every ratio")


def _short_matrices(v: JordanDecomposition, w: JordanDecomposition, most: int) -> list[Matrix]:
    """Return matrices between tensors with symmetries, which leave choices; long ones are sought again in lattice-reduced
    bases.
    """
    found = degenerate_matrices(v, w, most)
    if found[0].base_ring().degree() > MOST_DEGREE or not has_long_entries(found):
        return found
    (first, before), (second, after) = lattice_reduce(v.tensor), lattice_reduce(w.tensor)
    with suppress(LimitError):
        other = [
            matrix_over(~b, g.base_ring()) * g * matrix_over(a, g.base_ring())
            for a, g, b in zip(
                before,
                degenerate_matrices(JordanDecomposition(first), JordanDecomposition(second), most),
                after,
                strict=True,
            )
        ]
        return min(found, other, key=lambda each: (each[0].base_ring().degree(), entry_bits(*map(short_multiple, each))))
    return found


def _graded_matrices(v: JordanDecomposition, w: JordanDecomposition, most: int = MAX_FIELD_DEGREE) -> list[Matrix]:
    if proportionality_factor(v.tensor, w.tensor):
        return [identity_matrix(QQ, d) for d in v.dims]
    return list((stable_matrices if v.is_stable else _short_matrices)(v, w, most))


def compare_exact_graded(first: Amplitudes, second: Amplitudes) -> Decision:
    """Decide whether two exact tensors of four qubits or three qutrits are equivalent."""
    v, w = map(JordanDecomposition, rational_multiples(first, second))
    if found := _exact_scaling_difference(v.invariants, w.invariants):
        return found
    if v.spectrum != w.spectrum:
        return families_differ(_graded_family_of(v), _graded_family_of(w))
    if found := _exact_scaling_difference(v.coordinates, w.coordinates):
        return found
    return Decision(
        True, agreement_reason(_graded_family_of(v), v.coordinates, v.is_nilpotent), partial(_graded_matrices, v, w)
    )


def _algebraic_key(x: Scalar) -> AlgebraicKey:
    if x in QQ:
        return (-QQ(x), QQ.one()), 0
    minimal = POLYNOMIALS(x.minpoly())
    return tuple(minimal), root_number(minimal, complex_value(x))


def graded_orbit_key(v: JordanDecomposition) -> tuple[object, tuple[AlgebraicKey, ...]]:
    """Return a key that is equal exactly for equivalent tensors, over whatever fields."""
    return v.spectrum, tuple(map(_algebraic_key, scale_free_values(v.coordinates)))


def _numbers_of_keys(numbers: Sequence[AlgebraicKey]) -> list[Scalar]:
    field, values = QQ, list[Scalar]()
    for coefficients, index in numbers:
        minimal = POLYNOMIALS(list(coefficients))
        larger, old, x = adjoin(field, minimal, complex_roots(minimal)[index])
        lift = larger if field is QQ or field is larger else field.hom([old], larger, check=False)
        field, values = larger, [*map(lift, values), x]
    return values


def _float_jordan_parts(v: JordanDecomposition, field: Field) -> FloatJordanParts:
    s, e = (extend_scalars(part, field) if part.array.any() else None for part in (v.semisimple, v.nilpotent))
    return FloatJordanParts(s, e, [matrix_over(h, field) for h in v.characteristic], v.spectrum)


class _GradedNormalForm:
    """The parameters and the normal form. They are computed from the key alone, so equivalent tensors share them."""

    def __init__(self, v: Amplitudes) -> None:
        self.tensor, self.v = v, JordanDecomposition(*rational_multiples(v))
        self.family, self.key = _graded_family_of(self.v), graded_orbit_key(self.v)

    @cached_property
    def values(self) -> list[Scalar]:
        return _numbers_of_keys(self.key[1])

    @cached_property
    def small(self) -> list[Scalar] | None:
        """The parameters in a number field, if a small one holds them."""
        field, found = self.values[0].parent(), []
        for choice in parameter_choices(self.family):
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
            return family_parameters(self.family, self.values, IsolatedRoots())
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
                shape.array(extend_scalars(shape.constant, field).array, list(map(embedding(own, field), self.small))), field
            )
            both, most = compositum(self.tensor.field, field), max(2 * _SMALL_DEGREE, self.tensor.field.degree())
            if both.degree() > most:
                return None
            v, w = map(
                JordanDecomposition, rational_multiples(extend_scalars(self.tensor, both), extend_scalars(form, both))
            )
            return NormalForm(form.array, _graded_matrices(v, w, most), True)
        return None

    def normal_form(self, bits: int) -> NormalForm:
        if self.exact_form:
            return self.exact_form
        field = ComplexField(2 * bits + 64)
        form, parts = self.family.member([approximation(x, field) for x in self.algebraic], field)
        if not self.v.is_stable:
            if (matrices := fit_jordan_parts(_float_jordan_parts(self.v, field), parts, None)) is None:
                raise ArithmeticError("no matrices to the normal form were found; please report the state")
            return NormalForm(form.array, matrices, False)
        scale, weight = scaling_unit(self.v.invariants)
        target = [
            y._replace(value=y.value if x.value else field.zero())
            for x, y in zip(self.v.invariants, generating_invariants(form), strict=True)
        ]
        mu = (scaling_unit(target)[0] / embedding(self.v.field, field)(scale)).nth_root(weight)
        return NormalForm(form.array, float_stable_matrices(extend_scalars(self.v.tensor, field), form, mu), False)


def describe_exact_graded(v: Amplitudes) -> FactorOrbit:
    """Return the family, parameters and normal form of an exact tensor of four qubits or three qutrits."""
    found = _GradedNormalForm(v)
    axes = found.family.shape.axes
    return FactorOrbit(found.family.name, found.key, found.parameters, found.normal_form, permutation=axes, settled=True)
