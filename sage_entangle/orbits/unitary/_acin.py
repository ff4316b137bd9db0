"""The five-term form of three entangled qubits: l0|000> + l1 e^(i phi)|100> + l2|101> + l3|110> + l4|111>.

ALGORITHM:

Two combinations of the first party's slices have rank 1, and each gives such a form with real l >= 0. The one with
0 <= phi <= pi is taken; if both have that, the one with the least l1, then l0, l2, l3, l4. If a term is missing, phi is 0.

REFERENCES: [Aci2000]_
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Scalar
from sage_entangle.multilinear.arrays import Maps, image, objects, times, unfolded

TERMS = ((0, 0, 0), (1, 0, 0), (1, 0, 1), (1, 1, 0), (1, 1, 1))


class Arithmetic(NamedTuple):
    """What differs between exact numbers and floats."""

    bar: Callable[[Scalar], Scalar]
    value: Callable[[Scalar], Scalar]  # a complex number, which is 0 if the number counts as zero
    size: Callable[[Scalar], Scalar]  # 0 only of 0; the larger, the safer to divide by


class FiveTerms(NamedTuple):
    rows: Maps  # for each party, the new bras in terms of the old: orthogonal, but not of norm 1
    amplitudes: list[Scalar]  # for these bras; 0 for a missing term
    squares: list[Scalar]  # of the l
    phase: Scalar  # a positive multiple of e^(i phi)


def coefficients(t: np.ndarray) -> tuple[Scalar, Scalar, Scalar]:
    """The coefficients of the determinant of a combination of the two slices."""
    p, r, total = (m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0] for m in (t[0], t[1], t[0] + t[1]))
    return p, total - p - r, r


def _form(t: np.ndarray, norms: list[list[Scalar]], first: tuple[Scalar, Scalar], numbers: Arithmetic) -> FiveTerms:
    bar, value, size = numbers

    def other(row: tuple[Scalar, Scalar], axis: int) -> tuple[Scalar, Scalar]:
        return -bar(row[1]) * norms[axis][1], bar(row[0]) * norms[axis][0]

    product, pairs = times(t[0], first[0]) + times(t[1], first[1]), [(first, other(first, 0))]
    for axis in (1, 2):
        x, y = max(unfolded(product, [axis - 1]).T, key=lambda column: sum(map(size, column)))
        pairs.append((other((-y, x), axis), (-y, x)))
    scaled = [[[x / max(row, key=size) for x in row] for row in pair] for pair in pairs]
    rows = [objects((x for row in pair for x in row), (2, 2)) for pair in scaled]
    lengths = [[sum(x * bar(x) * n for x, n in zip(row, norms[k], strict=True)) for row in g] for k, g in enumerate(rows)]
    moved = image(rows, t)
    c = [moved[term] if value(moved[term]) else moved[term] * 0 for term in TERMS]
    squares = [x * bar(x) / (lengths[0][i] * lengths[1][j] * lengths[2][k]) for x, (i, j, k) in zip(c, TERMS, strict=True)]
    phase = c[1] * c[4] * bar(c[2] * c[3]) if all(c) else c[0] / c[0]
    phase = phase * min(map(size, c)) / size(phase) if all(c) else phase  # so that its error is that of an amplitude
    return FiveTerms(rows, c, [x / sum(squares) for x in squares], phase)


def five_terms(t: np.ndarray, norms: list[list[Scalar]], root: Scalar, numbers: Arithmetic) -> FiveTerms:
    """``t`` holds the amplitudes for orthogonal bras with these squared norms; ``root`` is that of the discriminant."""
    bar, value, size = numbers
    p, q, r = coefficients(t)
    zeros = [max((s - q, 2 * p), (2 * r, -s - q), key=lambda row: sum(map(size, row))) for s in (root, -root)]
    a, b = (_form(t, norms, zero, numbers) for zero in zeros)
    below = [value(x.phase - bar(x.phase)).imag() < 0 for x in (a, b)]
    if below[0] != below[1]:
        return b if below[0] else a
    gaps = (a.squares[k] - b.squares[k] for k in (1, 0, 2, 3, 4))
    gap = next(filter(None, map(value, gaps)), None)
    return b if (gap.real() > 0 if gap else value(a.phase).real() < 0) else a


def turns(phases: list[Scalar | None]) -> list[list[Scalar]]:
    """Factors for the bras that leave a phase on |100> alone, from those of the five terms; None is a missing term."""
    m = [None if x is None else 1 / x for x in phases]
    free = next((k for k in (1, 2, 3, 4) if m[k] is None), 1)
    first, a, b, c, d = (1 if x is None or k == free else x for k, x in enumerate(m))
    a, b, c = (b * c / d if free == 1 else a), (a * d / c if free == 2 else b), (a * d / b if free == 3 else c)
    return [[first, a], [1, c / a], [1, b / a]]
