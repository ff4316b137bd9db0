"""The families of Verstraete and of Nurmiev: which one a tensor is in, and its parameters from its invariants.

ALGORITHM: The characteristic and the stabiliser of the semisimple part name the family; its parameters are roots of
polynomials in the invariants.

REFERENCES: [VDDV2002]_, [CD2007]_, [Nur2000]_
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from sage.all import QQ

from sage_entangle import states
from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import matrix_over
from sage_entangle.data.files import load
from sage_entangle.forms.graded import algebra
from sage_entangle.forms.graded._approximate import Decomposed
from sage_entangle.forms.graded._centralizers import CARTAN, kets, over, semisimple
from sage_entangle.forms.graded._roots import Numbers, size
from sage_entangle.forms.graded.algebra import QUBITS, QUTRITS
from sage_entangle.forms.graded.jordan import Jordan, Spectrum
from sage_entangle.forms.graded.nilpotent import NilpotentOrbit, nilpotent_orbits, parsed_spectrum
from sage_entangle.multilinear.amplitudes import Amplitudes, extended
from sage_entangle.multilinear.arrays import Axes, objects
from sage_entangle.tensors.fields import constants, parameters

NILPOTENT = 5  # the number of Nurmiev's last family
_SAMPLES = {1: (1, 2, 4), 2: (1, 2, 0), 3: (1, 0, 0), 4: (0, 1, -1), NILPOTENT: ()}


class Shape(NamedTuple):
    """The normal form is ``(constant + the sum of each parameter times its direction).transpose(axes)``."""

    constant: Amplitudes
    directions: dict[str, np.ndarray]
    axes: Axes

    def array(self, constant: np.ndarray, values: Sequence[Scalar]) -> np.ndarray:
        """With the constant part already moved to the field of the values."""
        terms = (objects((x * c for c in d.flat), d.shape) for x, d in zip(values, self.directions.values(), strict=True))
        return np.asarray(sum(terms, constant)).transpose(self.axes)

    def cartan(self) -> np.ndarray:
        """The matrix that takes the parameters to the coordinates of the semisimple part."""
        labels = [tuple(map(int, text.split()[0])) for text in CARTAN[self.constant.array.shape]]
        return np.array([[float(d[label]) for d in self.directions.values()] for label in labels])


@cache
def _verstraete(name: str) -> tuple[Amplitudes, dict[str, np.ndarray]]:
    v = states.Verstraete(name)
    field, names = constants(v.base_ring()), parameters(v.base_ring())

    def at(one: str) -> np.ndarray:
        return objects((field(x(*(int(n == one) for n in names)) if names else x) for x in v), QUBITS)

    return Amplitudes(at(""), field), {n: over(QQ, at(n) - at("")).array for n in names}


@cache
def mixed_parts() -> dict[tuple[int, Spectrum], str]:
    """The kets of the nilpotent part, by Nurmiev's family from 1 to 4 and the spectrum."""
    return {(r["family"], parsed_spectrum(r["spectrum"])): r["kets"] for r in load("nilpotent")["parts"]}


class Family(NamedTuple):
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
    def shape(self) -> Shape:
        if self.is_qubits:
            return Shape(*_verstraete(self.name), self.part.axes)
        if self.number == NILPOTENT:
            literal = self.part.tensor().array.transpose(np.argsort(self.part.axes))
            return Shape(Amplitudes(literal, QQ), {}, self.part.axes)
        directions = {name: semisimple(row) for name, row in zip("uvw", np.eye(3, dtype=int).tolist(), strict=True)}
        return Shape(over(QQ, kets(mixed_parts()[self.number, self.part.spectrum], QUTRITS)), directions, (0, 1, 2))

    def member(self, values: Sequence[Scalar], field: Field) -> tuple[Amplitudes, Decomposed]:
        """The normal form with floating-point parameters, and its parts."""
        shape = self.shape
        constant = extended(shape.constant, field).array
        s = Amplitudes(shape.array(constant * field.zero(), values), field) if any(values) else None
        e = Amplitudes(constant.transpose(shape.axes), field) if self.part.labels else None
        h = [matrix_over(x, field) for x in _characteristic(self)]
        return Amplitudes(shape.array(constant, values), field), Decomposed(s, e, h, self.part.spectrum)


@cache
def _characteristic(found: Family) -> list[Matrix]:
    """One that serves all parameters, from a general member."""
    shape, field = found.shape, found.shape.constant.field
    sample = (1, 5, 25, 125) if found.is_qubits else _SAMPLES[found.number]
    return Jordan(
        Amplitudes(shape.array(shape.constant.array, list(map(field, sample[: len(shape.directions)]))), field)
    ).characteristic


def family(spectrum: Spectrum, number: int) -> Family:
    return Family(nilpotent_orbits(tuple(map(len, spectrum)))[spectrum], number)


def nurmiev_number(values: Sequence[Scalar], is_stable: bool) -> int:
    """The family of three qutrits with these exact I6, I9 and I12."""
    if not any(values):
        return NILPOTENT
    return 1 if is_stable else 3 if not any(values[1:]) else 2 if any(algebra.quartic(values)[:4]) else 4


def _radicals(n: Numbers, powers: Sequence[Scalar], exponent: int) -> list[Scalar]:
    """Numbers whose powers are proportional to the given ones; the largest is 1."""
    powers = list(map(n, powers))
    top = min(range(len(powers)), key=lambda k: size(powers[k]))
    found = [QQ.one() if k == top else n.radical(n(x) / n(powers[top]), exponent) for k, x in enumerate(powers)]
    return list(map(n, found))


def _generic_qubits(n: Numbers, values: Sequence[Scalar]) -> list[Scalar]:
    squares = n.all_roots(algebra.quartic(values))
    a, b, c = _radicals(n, squares[:3], 2)
    # Signs change only in pairs, and h2 = a b c d gives the last one.
    return [a, b, c, n(values[1]) / (n(squares[0]) ** 2 * b * c) if c else c]


def _qubits(found: Family, values: Sequence[Scalar], n: Numbers) -> list[Scalar]:
    if found.name == "G_abcd":
        return _generic_qubits(n, values[:7])
    h1, determinants, (q12, q13, q14) = values[0], values[1:4], values[7:10]
    if found.name == "L_abc2":
        x, y, z = _radicals(n, [q12 + q13, q12 + q14, q13 + q14], 2)
        return [x + y, x - y, z]
    if found.name == "L_ab3":
        aa, ab = (q13 + q14) / 2, (q13 - q14) / 2
        bb = 2 * h1 - 3 * aa
        return [n(QQ.one()), n(ab / aa)] if size(aa)[0] <= size(bb)[0] else [n(ab / bb), n(QQ.one())]
    if found.name == "L_a2b2":
        # H pairs the first qubit with another; h2, h3 or h4 then vanishes, and the one before it is a^2 b^2.
        partner = found.part.spectrum.index(found.part.spectrum[0], 1)
        return _radicals(n, n.all_roots([determinants[partner - 2], -h1, h1.parent().one()]), 2)
    return [n(QQ.one())]


def _generic_qutrits(n: Numbers, values: Sequence[Scalar], choice: int) -> list[Scalar]:
    """From the sum of u^3, v^3, w^3, whose square is a root of the quartic, to the cubic whose roots they are."""
    square = n.nonzero_root(algebra.quartic(values), choice)
    i6, i12, one = n(values[0]), n(values[2]), n(QQ.one())
    second, third = (1 - i6 / square) / 12, ((i6**2 + 24 * i12) / square**2 - 1) / 216
    if values[1] or not n.field.is_exact():
        return _radicals(n, n.all_roots([-third, second, -one, one]), 3)
    double = (second - 9 * third) / (2 - 6 * second)  # I9^2 is the discriminant
    return _radicals(n, sorted([double, double, 1 - 2 * double], key=size), 3)


def _qutrits(found: Family, values: Sequence[Scalar], n: Numbers, choice: int) -> list[Scalar]:
    if found.number == 1:
        return _generic_qutrits(n, values, choice)
    if found.number > 2:
        return list(map(n, map(QQ, (1, 0, 0) if found.number == 3 else (0, 1, -1))))
    _, linear, quadratic, _, _ = algebra.quartic(values)
    square = 9 * linear / (4 * quadratic)  # of u^3 + v^3: the simple root, beside a triple one
    ratio = n.radical(144 * values[1] ** 2 / ((square - values[0]) ** 2 * square), 2)  # of u^3 - v^3 to u^3 + v^3
    return [*_radicals(n, sorted([1 + ratio, 1 - ratio], key=size), 3), n(QQ.zero())]


def choices(found: Family) -> range:
    """Nurmiev's first family has four sets of parameters that differ in the fields that they need."""
    return range(4 if found.number == 1 else 1)


def family_parameters(found: Family, values: Sequence[Scalar], n: Numbers, choice: int = 0) -> list[Scalar]:
    """Parameters, up to scaling, from the values of the coordinates that ``Jordan`` lists."""
    if found.number == NILPOTENT:
        return [n(QQ.zero()) for _ in found.shape.directions]
    return _qubits(found, values, n) if found.is_qubits else _qutrits(found, values, n, choice)
