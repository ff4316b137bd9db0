"""Three bosons that occupy at most three modes: the plane cubic curve whose equation is the state's polynomial.

ALGORITHM:

A singular curve is one of eight, and is recognised by its rank or by comparing the state with their states. A smooth
one is fixed by its j-invariant, which comes from Aronhold's invariants S and T, and is brought to Hesse's form
x^3 + y^3 + z^3 + 6 m x y z. There S = m - m^4 and T = 1 - 20 m^3 - 8 m^6.

REFERENCES: [Olv1999]_
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from sage.all import CDF, QQ, ComplexField, QQbar

from sage_entangle.aliases import Field, Scalar
from sage_entangle.arithmetic.factoring import roots_in_field
from sage_entangle.arithmetic.minimal_polynomials import minimal_polynomial
from sage_entangle.arithmetic.number_fields import adjoin
from sage_entangle.arithmetic.roots import algebraic_roots
from sage_entangle.arithmetic.values import approximation
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import objects
from sage_entangle.multilinear.factors import factorise
from sage_entangle.numerics.gaps import clear_level
from sage_entangle.orbits.comparison import compare
from sage_entangle.orbits.identical import _floats
from sage_entangle.orbits.slocc.methods import method_for
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.tolerances import doubts
from sage_entangle.tensors.exchange import spread
from sage_entangle.tensors.packing import unpacked
from sage_entangle.tensors.tensor import Tensor

_CENTRE = complex(math.pi / 999, math.e / 9999)  # of the twelve values of m, the nearest to this is taken
_EPSILON = np.fromfunction(lambda i, j, k: (i - j) * (j - k) * (k - i) // 2, (3, 3, 3), dtype=int)


class Curve(NamedTuple):
    name: str
    labels: tuple[str, ...]  # its state is the sum of all orders of these
    rank: int
    dimension: int  # of the orbit in the modes that it occupies


SINGULAR = [
    Curve("a triple line", ("000",), 1, 1),
    Curve("a double line and a line", ("001",), 2, 3),
    Curve("three lines through a point", ("000", "111"), 2, 4),
    Curve("a conic and a tangent", ("002", "011"), 3, 7),
    Curve("a triangle", ("012",), 3, 7),
    Curve("a conic and a chord", ("000", "012"), 3, 8),
    Curve("a cuspidal cubic", ("000", "112"), 3, 8),
    Curve("a nodal cubic", ("000", "012", "111"), 3, 9),
]
SMOOTH = Curve("a smooth cubic", ("000", "111", "222", "012"), 3, 9)


def representative(curve: Curve, d: int, field: Field = QQ, m: Scalar = 1) -> Tensor:
    positions = [int(np.ravel_multi_index(tuple(map(int, label)), (d,) * 3)) for label in curve.labels]
    return spread(field, d, 3, positions, [field.one()] * (len(positions) - 1) + [field(m)], 1)


def _exact(v: Tensor) -> Amplitudes:
    return Amplitudes(objects(unpacked(v.field, v.array), v.dims), v.field)


def _contractions(v: np.ndarray) -> tuple[Scalar, Scalar]:
    """Multiples of S and T: one contraction of four cubics, the last of which is v or its Hessian."""
    e = _EPSILON.astype(v.dtype)

    def pairing(last: np.ndarray) -> Scalar:
        return np.einsum("abc,def,ghi,jkl,adg,bej,chk,fil->", v, v, v, last, e, e, e, e, optimize=("greedy", 3**6)).item()

    return pairing(v), pairing(np.einsum("iab,jcd,kef,ace,bdf->ijk", v, v, v, e, e, optimize=("greedy", 3**6)))


def _of_hesse(m: Scalar) -> tuple[Scalar, Scalar]:
    return m - m**4, 1 - 20 * m**3 - 8 * m**6


@cache
def _units() -> list[Scalar]:
    return [x / y for x, y in zip(_contractions(_exact(representative(SMOOTH, 3, QQ, 2)).array), _of_hesse(2), strict=True)]


def aronhold(v: Amplitudes) -> list[Scalar]:
    """S and T, up to the weights 2 and 3 of a common factor. Floats get further bits, to keep j - 1728 accurate."""
    if v.tol is None:
        return [v.field(x) / unit for x, unit in zip(_contractions(v.array), _units(), strict=True)]
    found = _contractions(_floats.conditioned(v).array)
    return [ComplexField(200)(complex(x)) / unit for x, unit in zip(found, _units(), strict=True)]


def j_invariant(s: Scalar, t: Scalar) -> Scalar:
    return 1728 * 64 * s**3 / (t**2 + 64 * s**3)


def hesse_form(s: Scalar, t: Scalar, d: int) -> Tensor:
    mine = _of_hesse(s.parent()["m"].gen())
    equation = s**3 * mine[1] ** 2 - t**2 * mine[0] ** 3
    if not s.parent().is_exact():
        roots = roots_in_field(equation)
        return representative(SMOOTH, d, CDF, min(roots, key=lambda m: abs(complex(m) - _CENTRE)))
    m = QQbar(min(algebraic_roots(equation.monic().radical()), key=lambda m: abs(complex(approximation(m)) - _CENTRE)))
    field, _, value = adjoin(QQ, minimal_polynomial(m), m)
    return representative(SMOOTH, d, field, value)


def curve_of(v: Amplitudes) -> tuple[Curve, str]:
    """For a tensor that occupies all its modes; with a doubt, if floats leave one."""
    even, form, doubt = _floats.conditioned(v), factorise(v), ""
    if len(v.array) == 3:
        s, t = aronhold(even)
        if (t**2 + 64 * s**3) if even.tol is None else abs(t**2 + 64 * s**3) > clear_level(even.tol):
            return SMOOTH, ""
    dimension = even.rank(_floats.tangents(even.array), 3)
    for curve in sorted((c for c in SINGULAR if c.rank == len(v.array)), key=lambda c: abs(c.dimension - dimension)):
        listed = _exact(representative(curve, curve.rank))
        listed = listed if v.tol is None else listed.over(CDF)._replace(tol=1e-14)
        answer = compare(method_for, form, factorise(listed), False, v.tol, Budget())
        if answer.verdict:
            return curve, answer.doubt
        doubt = doubts(doubt, answer.doubt)
    return SMOOTH, doubt
