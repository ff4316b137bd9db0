"""Determinants and covariants of qubit tensors. Nothing divides, so any commutative ring serves."""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np
from sage.all import ZZ, PolynomialRing

from sage_entangle.aliases import Scalar


def determinant(rows: Sequence[Sequence[Scalar]]) -> Scalar:
    if len(rows) == 1:
        return rows[0][0]
    minors = (determinant([[x for j, x in enumerate(row) if j != k] for row in rows[1:]]) for k in range(len(rows)))
    return sum(-x * minor if k % 2 else x * minor for k, (x, minor) in enumerate(zip(rows[0], minors, strict=True)))


def slice_determinant(v: np.ndarray, kept: Sequence[int]) -> np.ndarray:
    """Contract the ``kept`` parties with variables, and take the determinant in the other two.

    The result is quadratic in each kept party: entry (k, l, ...) is the coefficient of x_1^k y_1^l ...
    """
    v = np.moveaxis(v, [j - 1 for j in kept], range(len(kept)))
    form = np.zeros((3,) * len(kept), dtype=object)
    for a, b in itertools.product(np.ndindex(*v.shape[:-2]), repeat=2):
        form[tuple(np.add(a, b))] += v[a][0, 0] * v[b][1, 1] - v[a][0, 1] * v[b][1, 0]
    return form


def cayley(v: np.ndarray) -> Scalar:
    a, b, c = slice_determinant(v, [1])
    return b * b - 4 * a * c


def three_qubit_invariants(v: np.ndarray) -> tuple[Scalar, ...]:
    forms = [slice_determinant(v, [j]) for j in (1, 2, 3)]
    return (*(form[0] + form[2] for form in forms), cayley(v))


def four_qubit_invariants(v: np.ndarray) -> tuple[Scalar, ...]:
    flat = v.ravel()
    pairing = sum((-1) ** k.bit_count() * flat[k] * flat[15 - k] for k in range(8))
    # The order of the axes fixes the paper's signs.
    flattenings = [v.transpose(axes).reshape(4, 4) for axes in ((2, 3, 0, 1), (1, 3, 2, 0), (1, 2, 0, 3))]
    biquadratics = [slice_determinant(v, [1, j]) for j in (2, 3, 4)]
    return (pairing, *(determinant(m.tolist()) for m in (*flattenings, *biquadratics)))


@cache
def _quartic_discriminant() -> list[tuple[tuple[int, ...], Scalar]]:
    """The terms of disc(B^2 - 4P) / 256, an integer polynomial in a quadratic B and a quartic P."""
    ring = PolynomialRing(ZZ, 8, "c")
    forms = PolynomialRing(ring, "x")
    quartic = forms(ring.gens()[:3]) ** 2 - 4 * forms(ring.gens()[3:])
    terms = quartic.discriminant().monomial_coefficients()
    return [(tuple(exponents), ZZ(c / 256)) for exponents, c in terms.items()]


def schlafli(v: np.ndarray) -> Scalar:
    """The discriminant, over 256, of Cayley's hyperdeterminant of the pencil of slices of the first party."""
    a, b, c = slice_determinant(v, [2, 1])
    values = [*b, *(sum(a[i] * c[k - i] for i in range(3) if 0 <= k - i < 3) for k in range(5))]
    total = 0
    for exponents, term in _quartic_discriminant():
        for x, k in zip(values, exponents, strict=True):
            term = term * x**k if k else term
        total += term
    return total
