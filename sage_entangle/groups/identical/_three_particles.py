"""The orbits of three bosons in three modes, and of three fermions in eight."""

import itertools
import math
from functools import cache
from typing import NamedTuple

import numpy as np
from sage.all import CDF, QQ, ComplexField, Permutation, QQbar

from sage_entangle.aliases import Field, Scalar
from sage_entangle.arithmetic.factoring import roots_in_field
from sage_entangle.arithmetic.minimal_polynomials import minimal_polynomial
from sage_entangle.arithmetic.number_fields import adjoin
from sage_entangle.arithmetic.roots import algebraic_roots
from sage_entangle.arithmetic.values import approximation
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.operands import join_doubts
from sage_entangle.errors import ToleranceError
from sage_entangle.groups.comparison import compare_factored
from sage_entangle.groups.identical._floats import condition_symmetric, one_matrix_tangents
from sage_entangle.groups.slocc.methods import slocc_method
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import element_array, matrix_singular_values
from sage_entangle.multilinear.factors import factorise
from sage_entangle.numerics.gaps import nonzero_level, rank_range
from sage_entangle.tensors.exchange import from_ascending_labels
from sage_entangle.tensors.tensor import Tensor, unpack_amplitudes

# ------------------------------------------------------------
# Three bosons that occupy at most three modes: the plane cubic curve whose equation is the state's polynomial.
#
# ALGORITHM:
#
# A singular curve is one of eight, and is recognised by its rank or by comparing the state with their states. A smooth one
# is fixed by its j-invariant, which comes from Aronhold's invariants S and T, and is brought to Hesse's form x^3 + y^3 + z^3
# + 6 m x y z. There S = m - m^4 and T = 1 - 20 m^3 - 8 m^6.
#
# REFERENCES: [Olv1999]_

_CENTRE = complex(math.pi / 999, math.e / 9999)  # of the twelve values of m, the nearest to this is taken
_EPSILON = np.fromfunction(lambda i, j, k: (i - j) * (j - k) * (k - i) // 2, (3, 3, 3), dtype=int)


class CubicType(NamedTuple):
    """A kind of plane cubic curve, with the kets of a state that has it."""

    name: str
    labels: tuple[str, ...]  # its state is the sum of all orders of these
    rank: int
    dimension: int  # of the orbit in the modes that it occupies


SINGULAR = [
    CubicType("a triple line", ("000",), 1, 1),
    CubicType("a double line and a line", ("001",), 2, 3),
    CubicType("three lines through a point", ("000", "111"), 2, 4),
    CubicType("a conic and a tangent", ("002", "011"), 3, 7),
    CubicType("a triangle", ("012",), 3, 7),
    CubicType("a conic and a chord", ("000", "012"), 3, 8),
    CubicType("a cuspidal cubic", ("000", "112"), 3, 8),
    CubicType("a nodal cubic", ("000", "012", "111"), 3, 9),
]
SMOOTH = CubicType("a smooth cubic", ("000", "111", "222", "012"), 3, 9)


def cubic_representative(curve: CubicType, d: int, field: Field = QQ, m: Scalar = 1) -> Tensor:
    positions = [int(np.ravel_multi_index(tuple(map(int, label)), (d,) * 3)) for label in curve.labels]
    return from_ascending_labels(field, d, 3, positions, [field.one()] * (len(positions) - 1) + [field(m)], 1)


def _tensor_as_amplitudes(v: Tensor) -> Amplitudes:
    return Amplitudes(element_array(unpack_amplitudes(v.field, v.array), v.dims), v.field)


def _aronhold_contractions(v: np.ndarray) -> tuple[Scalar, Scalar]:
    """Return multiples of S and T: each is one contraction of four cubics, the last of which is v or its Hessian."""
    e = _EPSILON.astype(v.dtype)

    def pairing(last: np.ndarray) -> Scalar:
        return np.einsum("abc,def,ghi,jkl,adg,bej,chk,fil->", v, v, v, last, e, e, e, e, optimize=("greedy", 3**6)).item()

    return pairing(v), pairing(np.einsum("iab,jcd,kef,ace,bdf->ijk", v, v, v, e, e, optimize=("greedy", 3**6)))


def _hesse_invariants(m: Scalar) -> tuple[Scalar, Scalar]:
    return m - m**4, 1 - 20 * m**3 - 8 * m**6


@cache
def _aronhold_scales() -> list[Scalar]:
    return [
        x / y
        for x, y in zip(
            _aronhold_contractions(_tensor_as_amplitudes(cubic_representative(SMOOTH, 3, QQ, 2)).array),
            _hesse_invariants(2),
            strict=True,
        )
    ]


def aronhold_invariants(v: Amplitudes) -> list[Scalar]:
    """Return S and T, up to the weights 2 and 3 of a common factor. Floats get further bits, to keep j - 1728 accurate."""
    if v.tol is None:
        return [v.field(x) / unit for x, unit in zip(_aronhold_contractions(v.array), _aronhold_scales(), strict=True)]
    found = _aronhold_contractions(condition_symmetric(v).array)
    return [ComplexField(200)(complex(x)) / unit for x, unit in zip(found, _aronhold_scales(), strict=True)]


def j_invariant(s: Scalar, t: Scalar) -> Scalar:
    return 1728 * 64 * s**3 / (t**2 + 64 * s**3)


def hesse_form(s: Scalar, t: Scalar, d: int) -> Tensor:
    mine = _hesse_invariants(s.parent()["m"].gen())
    equation = s**3 * mine[1] ** 2 - t**2 * mine[0] ** 3
    if not s.parent().is_exact():
        roots = roots_in_field(equation)
        return cubic_representative(SMOOTH, d, CDF, min(roots, key=lambda m: abs(complex(m) - _CENTRE)))
    m = QQbar(min(algebraic_roots(equation.monic().radical()), key=lambda m: abs(complex(approximation(m)) - _CENTRE)))
    field, _, value = adjoin(QQ, minimal_polynomial(m), m)
    return cubic_representative(SMOOTH, d, field, value)


def cubic_type(v: Amplitudes) -> tuple[CubicType, str]:
    """Return the kind of curve of three bosons that occupy all their modes, with a doubt if floats leave one."""
    even, form, doubt = condition_symmetric(v), factorise(v), ""
    if len(v.array) == 3:
        s, t = aronhold_invariants(even)
        if (t**2 + 64 * s**3) if even.tol is None else abs(t**2 + 64 * s**3) > nonzero_level(even.tol):
            return SMOOTH, ""
    dimension = even.rank(one_matrix_tangents(even.array), 3)
    for curve in sorted((c for c in SINGULAR if c.rank == len(v.array)), key=lambda c: abs(c.dimension - dimension)):
        listed = _tensor_as_amplitudes(cubic_representative(curve, curve.rank))
        listed = listed if v.tol is None else listed.over(CDF)._replace(tol=1e-14)
        answer = compare_factored(slocc_method, form, factorise(listed), False, v.tol, Budget())
        if answer.verdict:
            return curve, answer.doubt
        doubt = join_doubts(doubt, answer.doubt)
    return SMOOTH, doubt


# ------------------------------------------------------------
# Three fermions that occupy at most eight modes.
#
# ALGORITHM:
#
# Three numbers name the orbit of a trivector T: its rank r, which is the number of modes that it occupies; the dimension of
# its orbit in those r modes; and, for r = 8, the rank of the map from pairs of covectors (x, y) to the 7-vectors i_x T ^ i_y
# T ^ T. They differ for any two of the 22 listed states, which proves these inequivalent. That there is no other nonzero
# orbit is taken from Gurevich's classification. benchmarks/identical.py finds the list anew, by adding one Slater
# determinant after another until no new numbers appear.

MOST_MODES = 8


class TrivectorInvariants(NamedTuple):
    rank: int
    dimension: int
    cubic_rank: int = 0  # only for rank 8


ORBITS = {
    TrivectorInvariants(3, 1): "012",
    TrivectorInvariants(5, 10): "012 + 034",
    TrivectorInvariants(6, 19): "012 + 034 + 135",
    TrivectorInvariants(6, 20): "012 + 345",
    TrivectorInvariants(7, 21): "012 + 034 + 056",
    TrivectorInvariants(7, 28): "012 + 034 + 135 + 236",
    TrivectorInvariants(7, 31): "012 + 034 + 156",
    TrivectorInvariants(7, 34): "012 + 034 + 135 + 246",
    TrivectorInvariants(7, 35): "012 + 034 + 135 + 236 + 456",
    TrivectorInvariants(8, 40, 3): "012 + 034 + 067 + 135",
    TrivectorInvariants(8, 41, 8): "012 + 034 + 567",
    TrivectorInvariants(8, 43, 4): "012 + 034 + 135 + 147 + 236",
    TrivectorInvariants(8, 44, 4): "012 + 034 + 156 + 357",
    TrivectorInvariants(8, 46, 5): "012 + 034 + 135 + 246 + 257",
    TrivectorInvariants(8, 47, 8): "012 + 034 + 135 + 267",
    TrivectorInvariants(8, 48, 6): "012 + 034 + 135 + 147 + 236 + 456",
    TrivectorInvariants(8, 48, 8): "012 + 034 + 125 + 567",
    TrivectorInvariants(8, 50, 8): "012 + 034 + 135 + 236 + 457",
    TrivectorInvariants(8, 52, 8): "012 + 034 + 046 + 135 + 267",
    TrivectorInvariants(8, 53, 8): "012 + 034 + 135 + 246 + 567",
    TrivectorInvariants(8, 55, 8): "012 + 034 + 135 + 147 + 236 + 567",
    TrivectorInvariants(8, 56, 8): "012 + 034 + 127 + 135 + 246 + 567",
}
_NICKNAMES = {
    TrivectorInvariants(3, 1): "one determinant",
    TrivectorInvariants(6, 19): "W",
    TrivectorInvariants(6, 20): "GHZ",
}


@cache
def _partitions() -> tuple[np.ndarray, ...]:
    """Return all ways to split eight modes into a single mode, two pairs and a triple.

    The arrays hold the single mode, the index of each pair, the three modes of the triple, and the sign of the permutation.
    """
    pairs, rows = list(enumerate(itertools.combinations(range(8), 2))), []
    for mode, (j, first), (k, second) in itertools.product(range(8), pairs, pairs):
        if len(used := {mode, *first, *second}) == 5:
            rest = sorted(set(range(8)) - used)
            rows.append((mode, j, k, *rest, Permutation([x + 1 for x in (mode, *first, *second, *rest)]).sign()))
    return tuple(np.array(rows, int).T)


def cubic_map(v: Amplitudes) -> np.ndarray:
    mode, j, k, a, b, c, signs = _partitions()
    middle, contracted = v.zeros(8, 28, 28), v.array[(slice(None), *np.triu_indices(8, 1))]
    middle[mode, j, k] = np.where(signs > 0, v.array[a, b, c], -v.array[a, b, c])
    left = v.matrix(contracted)
    return np.array([(left * v.matrix(m) * left.T).list() for m in middle], v.array.dtype)


def trivector_invariants(v: Amplitudes) -> tuple[TrivectorInvariants, str]:
    """Return the invariants of three fermions that occupy all their modes, with a doubt if floats leave one."""
    r, v = len(v.array), condition_symmetric(v)
    rows = [np.ravel_multi_index(label, v.dims) for label in itertools.combinations(range(r), 3)]
    maps = [one_matrix_tangents(v.array)[rows], *([cubic_map(v)] if r == 8 else [])]
    found = TrivectorInvariants(r, *(v.rank(m, 3) if m.size else 0 for m in maps))
    ranges = [rank_range(matrix_singular_values(m), v, 3) for m in maps if m.size and v.tol is not None]
    unclear = [f"a rank that names the orbit may be anything from {low} to {high}" for low, high in ranges if low != high]
    return found, "; ".join(unclear[:1])


def _determinants(found: TrivectorInvariants) -> str:
    if found not in ORBITS:
        raise ToleranceError(
            "at this tolerance no orbit of three fermions fits; pass another tol=, or give exact amplitudes"
        )
    return ORBITS[found]


def trivector_family(found: TrivectorInvariants) -> str:
    nickname = f" ({_NICKNAMES[found]})" if found in _NICKNAMES else ""
    return f"three fermions of rank {found.rank}, like {_determinants(found)}{nickname}"


def trivector_representative(found: TrivectorInvariants, d: int) -> Tensor:
    positions = [int(np.ravel_multi_index(tuple(map(int, term)), (d,) * 3)) for term in _determinants(found).split(" + ")]
    return from_ascending_labels(QQ, d, 3, positions, [QQ.one()] * len(positions), -1)


def trivector_difference(mine: TrivectorInvariants, theirs: TrivectorInvariants) -> str:
    """Return how the invariants of two trivectors of one rank differ."""
    start = f"both are three fermions of rank {mine.rank}, but"
    if mine.dimension != theirs.dimension:
        return f"{start} their orbits in {mine.rank} modes have the dimensions {mine.dimension} against {theirs.dimension}"
    return f"{start} the map (x, y) -> i_x T ^ i_y T ^ T has the rank {mine.cubic_rank} against {theirs.cubic_rank}"
