"""The families of Verstraete and of Nurmiev: their parameters, and the sentences that compare two members."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from sage.all import QQ, QQbar

from sage_entangle import states
from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.extensions import Tower
from sage_entangle.arithmetic.factoring import irreducible_factors
from sage_entangle.arithmetic.matrices import matrix_over
from sage_entangle.arithmetic.roots import isolated_roots
from sage_entangle.arithmetic.values import approximation, complex_value
from sage_entangle.data.files import load_data_file
from sage_entangle.decisions.decision import Decision
from sage_entangle.multilinear.amplitudes import Amplitudes, extend_scalars
from sage_entangle.multilinear.arrays import Axes, element_array
from sage_entangle.normal_forms.graded._approximate import FloatJordanParts
from sage_entangle.normal_forms.graded._centralizers import CARTAN, semisimple_tensor, sum_of_kets, tensor_over
from sage_entangle.normal_forms.graded.jordan import (
    QUBITS,
    QUTRITS,
    CharacteristicSpectrum,
    JordanDecomposition,
    WeightedInvariant,
    invariant_quartic,
)
from sage_entangle.normal_forms.graded.nilpotent import NilpotentOrbit, nilpotent_orbits, parse_spectrum, spectrum_text
from sage_entangle.tensors.fields import constant_field, field_parameters

# ------------------------------------------------------------
# Three ways to take roots of polynomials, so that one formula gives parameters in a number field, in QQbar or as floats.
#
# Each is called to bring an earlier number up to date. Polynomials are lists of coefficients, lowest first, and roots come
# largest first, in an order that depends only on their values.


def _angle_key(x: Scalar) -> tuple[float, ...]:
    """Return a key that sorts numbers by their angle from the positive real axis, ignoring rounding errors."""
    z = approximation(x)
    return (-round(float(z.real() / abs(z)), 6), -round(float(z.imag() / abs(z)), 6)) if z else (0.0, 0.0)


def modulus_key(x: Scalar) -> tuple[float, ...]:
    """Return a key that sorts numbers by falling absolute value, and then by ``angle_key``."""
    return (-round(float(abs(approximation(x)).log()), 6), *_angle_key(x)) if x else (float("inf"),)


class TowerRoots(Tower):
    """Exact roots in an embedded field that grows; ``LimitError`` past the given degree."""

    def _polynomial(self, coefficients: Sequence[Scalar]) -> Polynomial:
        return self.field["t"](list(map(self, coefficients)))

    def all_roots(self, coefficients: Sequence[Scalar]) -> list[Scalar]:
        while (found := irreducible_factors(self._polynomial(coefficients)))[-1].degree() > 1:
            self.adjoin(found[-1])
        return sorted((-f[0] / f[1] for f in found), key=modulus_key)

    def nonzero_root(self, coefficients: Sequence[Scalar], choice: int) -> Scalar:
        found = [f for f in irreducible_factors(self._polynomial(coefficients)) if f[0]]
        return self.adjoin(found[min(choice, len(found) - 1)])

    def radical(self, x: Scalar, n: int) -> Scalar:
        """Return an n-th root in the least field."""
        found = irreducible_factors(self._polynomial([-x, *[QQ.zero()] * (n - 1), QQ.one()]))
        if found[0].degree() > 1:
            return self.adjoin(found[0])
        return min((-f[0] / f[1] for f in found if f.degree() == 1), key=_angle_key)


class IsolatedRoots:
    """Roots in QQbar, isolated by intervals alone. Over QQbar, a polynomial must have no repeated root."""

    field = QQbar

    def __call__(self, x: Scalar) -> Scalar:
        return x if x.parent() is QQbar else complex_value(x)

    def all_roots(self, coefficients: Sequence[Scalar]) -> list[Scalar]:
        field = coefficients[0].parent()
        found = []
        for f in (
            [list(coefficients)]
            if field is QQbar
            else (f.list() for f in irreducible_factors(field["t"](list(coefficients))))
        ):
            if len(f) == 2:
                found.append(self(-f[0] / f[1]))
            else:
                found += isolated_roots(QQbar["t"](list(map(self, f))))
        return sorted(found, key=modulus_key)

    def nonzero_root(self, coefficients: Sequence[Scalar], choice: int) -> Scalar:
        return self.all_roots(coefficients)[0]

    def radical(self, x: Scalar, n: int) -> Scalar:
        return min(self.all_roots([-self(x), *[QQbar.zero()] * (n - 1), QQbar.one()]), key=_angle_key) if x else self(x)


class FloatRoots:
    """Roots in a complex floating-point field."""

    def __init__(self, field: Field) -> None:
        self.field = field

    def __call__(self, x: Scalar) -> Scalar:
        return self.field(x)

    def all_roots(self, coefficients: Sequence[Scalar]) -> list[Scalar]:
        return sorted(
            map(self, self.field["t"](list(coefficients)).__pari__().polroots(self.field.precision())), key=modulus_key
        )

    def nonzero_root(self, coefficients: Sequence[Scalar], choice: int) -> Scalar:
        roots = self.all_roots(coefficients)
        return roots[choice if abs(roots[choice]) > abs(roots[0]) / 1000 else 0]

    def radical(self, x: Scalar, n: int) -> Scalar:
        roots = self(x).nth_root(n, all=True) if x else [self(x)]
        return min(roots, key=lambda root: (abs(_angle_key(root)[1]) > 0, _angle_key(root)))


RootFinder: TypeAlias = TowerRoots | IsolatedRoots | FloatRoots


# ------------------------------------------------------------
# The families of Verstraete and of Nurmiev: which one a tensor is in, and its parameters from its invariants.
#
# ALGORITHM: The characteristic and the stabiliser of the semisimple part name the family; its parameters are roots of
# polynomials in the invariants.
#
# REFERENCES: [VDDV2002]_, [CD2007]_, [Nur2000]_

NILPOTENT = 5  # the number of Nurmiev's last family
_SAMPLES = {1: (1, 2, 4), 2: (1, 2, 0), 3: (1, 0, 0), 4: (0, 1, -1), NILPOTENT: ()}


class NormalFormTemplate(NamedTuple):
    """A normal form with parameters: ``(constant + the sum of each parameter times its direction).transpose(axes)``."""

    constant: Amplitudes
    directions: dict[str, np.ndarray]
    axes: Axes

    def array(self, constant: np.ndarray, values: Sequence[Scalar]) -> np.ndarray:
        """Return the normal form at these values of the parameters.

        ``constant`` is the constant part, already moved to their field.
        """
        terms = (
            element_array((x * c for c in d.flat), d.shape) for x, d in zip(values, self.directions.values(), strict=True)
        )
        return np.asarray(sum(terms, constant)).transpose(self.axes)

    def cartan(self) -> np.ndarray:
        """Return the matrix that takes the parameters to the coordinates of the semisimple part."""
        labels = [tuple(map(int, text.split()[0])) for text in CARTAN[self.constant.array.shape]]
        return np.array([[float(d[label]) for d in self.directions.values()] for label in labels])


@cache
def _verstraete_template(name: str) -> tuple[Amplitudes, dict[str, np.ndarray]]:
    v = states.Verstraete(name)
    field, names = constant_field(v.base_ring()), field_parameters(v.base_ring())

    def at(one: str) -> np.ndarray:
        return element_array((field(x(*(int(n == one) for n in names)) if names else x) for x in v), QUBITS)

    return Amplitudes(at(""), field), {n: tensor_over(QQ, at(n) - at("")).array for n in names}


@cache
def mixed_parts() -> dict[tuple[int, CharacteristicSpectrum], str]:
    """Return the kets of the nilpotent part, by Nurmiev's family from 1 to 4 and the spectrum."""
    return {(r["family"], parse_spectrum(r["spectrum"])): r["kets"] for r in load_data_file("nilpotent")["parts"]}


class GradedFamily(NamedTuple):
    part: NilpotentOrbit  # of the nilpotent part by itself; for four qubits it names the family
    number: int  # Nurmiev's; for four qubits, NILPOTENT or else 0

    @property
    def is_qubits(self) -> bool:
        return len(self.part.axes) == 4

    @property
    def name(self) -> str:
        if self.is_qubits:
            return self.part.name
        kind = "orbit" if self.number == NILPOTENT else "part"
        return f"Nurmiev {self.number}" + (f", nilpotent {kind} {self.part.name}" if self.part.labels else "")

    @property
    def shape(self) -> NormalFormTemplate:
        if self.is_qubits:
            return NormalFormTemplate(*_verstraete_template(self.name), self.part.axes)
        if self.number == NILPOTENT:
            literal = self.part.tensor().array.transpose(np.argsort(self.part.axes))
            return NormalFormTemplate(Amplitudes(literal, QQ), {}, self.part.axes)
        directions = {name: semisimple_tensor(row) for name, row in zip("uvw", np.eye(3, dtype=int).tolist(), strict=True)}
        return NormalFormTemplate(
            tensor_over(QQ, sum_of_kets(mixed_parts()[self.number, self.part.spectrum], QUTRITS)), directions, (0, 1, 2)
        )

    def member(self, values: Sequence[Scalar], field: Field) -> tuple[Amplitudes, FloatJordanParts]:
        """Return the normal form with floating-point parameters, and its parts."""
        shape = self.shape
        constant = extend_scalars(shape.constant, field).array
        s = Amplitudes(shape.array(constant * field.zero(), values), field) if any(values) else None
        e = Amplitudes(constant.transpose(shape.axes), field) if self.part.labels else None
        h = [matrix_over(x, field) for x in _family_characteristic(self)]
        return Amplitudes(shape.array(constant, values), field), FloatJordanParts(s, e, h, self.part.spectrum)


@cache
def _family_characteristic(found: GradedFamily) -> list[Matrix]:
    """Return a characteristic that serves all parameters of the family, taken from a general member."""
    shape, field = found.shape, found.shape.constant.field
    sample = (1, 5, 25, 125) if found.is_qubits else _SAMPLES[found.number]
    return JordanDecomposition(
        Amplitudes(shape.array(shape.constant.array, list(map(field, sample[: len(shape.directions)]))), field)
    ).characteristic


def family_of_spectrum(spectrum: CharacteristicSpectrum, number: int) -> GradedFamily:
    return GradedFamily(nilpotent_orbits(tuple(map(len, spectrum)))[spectrum], number)


def nurmiev_number(values: Sequence[Scalar], is_stable: bool) -> int:
    """Return the family of three qutrits with these exact I6, I9 and I12."""
    if not any(values):
        return NILPOTENT
    return 1 if is_stable else 3 if not any(values[1:]) else 2 if any(invariant_quartic(values)[:4]) else 4


def _proportional_radicals(n: RootFinder, powers: Sequence[Scalar], exponent: int) -> list[Scalar]:
    """Return numbers whose powers are proportional to the given ones; the largest is 1."""
    powers = list(map(n, powers))
    top = min(range(len(powers)), key=lambda k: modulus_key(powers[k]))
    found = [QQ.one() if k == top else n.radical(n(x) / n(powers[top]), exponent) for k, x in enumerate(powers)]
    return list(map(n, found))


def _generic_qubit_parameters(n: RootFinder, values: Sequence[Scalar]) -> list[Scalar]:
    squares = n.all_roots(invariant_quartic(values))
    a, b, c = _proportional_radicals(n, squares[:3], 2)
    # Signs change only in pairs, and h2 = a b c d gives the last one.
    return [a, b, c, n(values[1]) / (n(squares[0]) ** 2 * b * c) if c else c]


def _qubit_parameters(found: GradedFamily, values: Sequence[Scalar], n: RootFinder) -> list[Scalar]:
    if found.name == "G_abcd":
        return _generic_qubit_parameters(n, values[:7])
    h1, determinants, (q12, q13, q14) = values[0], values[1:4], values[7:10]
    if found.name == "L_abc2":
        x, y, z = _proportional_radicals(n, [q12 + q13, q12 + q14, q13 + q14], 2)
        return [x + y, x - y, z]
    if found.name == "L_ab3":
        aa, ab = (q13 + q14) / 2, (q13 - q14) / 2
        bb = 2 * h1 - 3 * aa
        return [n(QQ.one()), n(ab / aa)] if modulus_key(aa)[0] <= modulus_key(bb)[0] else [n(ab / bb), n(QQ.one())]
    if found.name == "L_a2b2":
        # H pairs the first qubit with another; h2, h3 or h4 then vanishes, and the one before it is a^2 b^2.
        partner = found.part.spectrum.index(found.part.spectrum[0], 1)
        return _proportional_radicals(n, n.all_roots([determinants[partner - 2], -h1, h1.parent().one()]), 2)
    return [n(QQ.one())]


def _generic_qutrit_parameters(n: RootFinder, values: Sequence[Scalar], choice: int) -> list[Scalar]:
    """Return Nurmiev's u, v, w up to scaling.

    The square of u^3 + v^3 + w^3 is a root of the quartic, and gives the cubic whose roots are the cubes.
    """
    square = n.nonzero_root(invariant_quartic(values), choice)
    i6, i12, one = n(values[0]), n(values[2]), n(QQ.one())
    second, third = (1 - i6 / square) / 12, ((i6**2 + 24 * i12) / square**2 - 1) / 216
    if values[1] or not n.field.is_exact():
        return _proportional_radicals(n, n.all_roots([-third, second, -one, one]), 3)
    double = (second - 9 * third) / (2 - 6 * second)  # I9^2 is the discriminant
    return _proportional_radicals(n, sorted([double, double, 1 - 2 * double], key=modulus_key), 3)


def _qutrit_parameters(found: GradedFamily, values: Sequence[Scalar], n: RootFinder, choice: int) -> list[Scalar]:
    if found.number == 1:
        return _generic_qutrit_parameters(n, values, choice)
    if found.number > 2:
        return list(map(n, map(QQ, (1, 0, 0) if found.number == 3 else (0, 1, -1))))
    _, linear, quadratic, _, _ = invariant_quartic(values)
    square = 9 * linear / (4 * quadratic)  # of u^3 + v^3: the simple root, beside a triple one
    ratio = n.radical(144 * values[1] ** 2 / ((square - values[0]) ** 2 * square), 2)  # of u^3 - v^3 to u^3 + v^3
    return [*_proportional_radicals(n, sorted([1 + ratio, 1 - ratio], key=modulus_key), 3), n(QQ.zero())]


def parameter_choices(found: GradedFamily) -> range:
    """Return the choices of parameters: four for Nurmiev's first family, which differ in the fields that they need, and
    else one.
    """
    return range(4 if found.number == 1 else 1)


def family_parameters(found: GradedFamily, values: Sequence[Scalar], n: RootFinder, choice: int = 0) -> list[Scalar]:
    """Return the parameters of the family, up to scaling, from the values of the coordinates that ``JordanDecomposition``
    lists.
    """
    if found.number == NILPOTENT:
        return [n(QQ.zero()) for _ in found.shape.directions]
    return _qubit_parameters(found, values, n) if found.is_qubits else _qutrit_parameters(found, values, n, choice)


# ------------------------------------------------------------
# The sentences that say why two tensors are equivalent or not, from exact or floating-point invariants.

PairSpeller = Callable[[Scalar, Scalar], tuple[str, str]]  # two different numbers, with the digits that show it


def _invariant_phrase(x: WeightedInvariant, text: str) -> str:
    return f"the invariant {text}" + (" of the Jordan decompositions" if "q" in text else "")


def vanishing_differs(x: WeightedInvariant, first_is_zero: bool) -> Decision:
    return Decision(
        False, f"{_invariant_phrase(x, x.name)} is zero for the {'first' if first_is_zero else 'second'} state only"
    )


def ratio_differs(
    v: Sequence[WeightedInvariant], w: Sequence[WeightedInvariant], powers: tuple[int, int, int, int], spell: PairSpeller
) -> Decision:
    i, a, j, b = powers
    name = "/".join(v[k].name + (f"^{n}" if n > 1 else "") for k, n in ((i, a), (j, b)))
    first, second = spell(*(x[i].value ** a / x[j].value ** b for x in (v, w)))
    return Decision(False, f"{_invariant_phrase(v[i], name)} differs: {first} against {second}")


def families_differ(first: GradedFamily, second: GradedFamily) -> Decision:
    """Return the decision that tensors of two different families, or of one in two orders of the parties, are
    inequivalent.
    """
    spectra = " against ".join(f"({spectrum_text(x.part.spectrum)})" for x in (first, second))
    shown = f"; the characteristics of the nilpotent parts have the eigenvalues {spectra}"
    if first.name == second.name:
        return Decision(False, f"both are in the family {first.name}, but with the parties in different orders{shown}")
    reason = f"the families differ: {first.name} against {second.name}" + (shown if first.part != second.part else "")
    return Decision(False, reason, in_every_order=True)


def agreement_reason(found: GradedFamily, coordinates: Sequence[WeightedInvariant], is_nilpotent: bool) -> str:
    if is_nilpotent:
        return f"both are nilpotent, in the family {found.name} with the parties in the same order"
    names = "h1, ..., h7" + (" and q12, ..., q34" if len(coordinates) > 7 else "") if found.is_qubits else "I6, I9 and I12"
    return f"both are in the family {found.name}, and the invariants {names} agree up to scaling"
