"""Cases in which every weight space is a line. The matrices then only permute and rescale the basis vectors.

ALGORITHM: Each term gives an equation x_a x_b ... = c for the scale factors, and these are solved by integer linear
algebra.

REFERENCES: [Bor1991]_
"""

import math

import numpy as np
from sage.all import ZZ, PolynomialRing, vector

from sage_entangle.aliases import Matrix, Scalar, Vector
from sage_entangle.arithmetic.extensions import adjoin_small_root
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.proofs.matchings import Matching, Side, all_impossible, matchings, sides_of
from sage_entangle.proofs.pairs import Pair
from sage_entangle.questions.decisions import Decision

EIGENBASES = "in eigenbases of their stabilisers' maximal tori"
Equation = tuple[Vector, Scalar]  # the exponents of a monomial in the scale factors, and its value


def _equations(v: Side, w: Side, matching: Matching) -> list[Equation]:
    places = [(axis, k) for axis, d in enumerate(v.tensor.array.shape) for k in range(d)]
    equations = []
    for label in np.argwhere(v.tensor.array != 0).tolist():
        term = list(enumerate(label))
        target = tuple(matching[place][1] for place in term)
        exponents = vector(ZZ, [int(place in term) for place in places])
        equations.append((exponents, w.tensor.array[target] / v.tensor.array[tuple(label)]))
    return equations


def _independent(equations: list[Equation]) -> list[Equation] | None:
    """An equivalent system with independent exponents, by Euclid's algorithm; None if it implies 1 = c for another c."""
    rows: dict[int, Equation] = {}
    for exponents, value in equations:
        while exponents and (k := exponents.support()[0]) in rows:
            quotient = exponents[k] // rows[k][0][k]
            exponents, value = exponents - quotient * rows[k][0], value / rows[k][1] ** quotient
            if exponents[k]:
                rows[k], (exponents, value) = (exponents, value), rows[k]
        if exponents:
            rows[k] = exponents, value
        elif value != 1:
            return None
    return list(rows.values())


def is_impossible(v: Side, w: Side, matching: Matching) -> bool:
    return _independent(_equations(v, w, matching)) is None


def solution(v: Side, w: Side, matching: Matching) -> list[Matrix]:
    """The matrices of a case that is possible. Smith's form shows which radicals they need."""
    exponents, values = zip(*_independent(_equations(v, w, matching)) or (), strict=True)
    diagonal, left, right = matrix(exponents).smith_form()
    field, roots = v.tensor.field, [math.prod(map(pow, values, row)) for row in left]
    for k, degree in enumerate(diagonal.diagonal()):
        if degree > 1:
            field, lift, root = adjoin_small_root(PolynomialRing(field, "x").gen() ** degree - roots[k])
            roots = [root if j == k else lift(x) for j, x in enumerate(roots)]
    factors = (math.prod(map(pow, roots, row)) for row in right)
    return [
        matrix(field, d, d, {(matching[axis, k][1], k): next(factors) for k in range(d)}, sparse=False)
        for axis, d in enumerate(v.tensor.array.shape)
    ]


def no_rescaling(pair: Pair) -> Decision | None:
    if (both := sides_of(pair)) is None or not both[0].is_monomial():
        return None
    if not all(is_impossible(*both, matching) for matching in matchings(*both)):
        return None
    return all_impossible(*both, f"{EIGENBASES}, no rescaling of the basis vectors takes one state to the other")
