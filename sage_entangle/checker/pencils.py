"""Pencils: tensors in C^2 ⊗ B ⊗ C, read as matrices x A + y B, and the binary forms that they determine.

ALGORITHM: Smith's form gives the Jordan blocks. Transvectants of a binary form are covariants, so one of order 0 is an
invariant.

REFERENCES: [Ja1979]_, [Olv1999]_
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sage.all import PolynomialRing, binomial, falling_factorial, prod

from sage_entangle.aliases import Polynomial, Scalar
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.checker.algebra import (
    as_exact_matrix,
    concise_subtensor,
    field_of_entries,
    rank_of_exact_array,
    require,
    require_affordable,
)
from sage_entangle.checker.reading import require_whole_number

FormWithDegree = tuple[Polynomial, int]  # a binary form at y = 1, and its degree
EigenvaluesByBlocks = dict[
    tuple[int, ...], Polynomial
]  # by the sizes of their Jordan blocks, the polynomial of some eigenvalues


def _smith_invariant_factors(v: np.ndarray) -> list[Polynomial]:
    """The invariant factors, in a chart in which infinity is no eigenvalue: Smith's form, by Euclid's algorithm."""
    require(len(v) == 2, "the first group of parties must have dimension 2")
    require_affordable(300 * v.size**2 * min(v.shape[1:]) * field_of_entries(v).absolute_degree() ** 2)
    leading = max((v[0] + t * v[1] for t in range(min(v.shape[1:]) + 1)), key=rank_of_exact_array)
    x = PolynomialRing(field_of_entries(v), "x").gen()
    m, diagonal = as_exact_matrix(leading) * x + as_exact_matrix(v[1]), []
    if m.is_square() and rank_of_exact_array(leading) == m.nrows():
        f = (-as_exact_matrix(leading).solve_right(as_exact_matrix(v[1]))).charpoly()
        if f.is_squarefree():  # the usual case, and far quicker
            return [x**0] * (m.nrows() - 1) + [f]
    while m:  # row reductions of the matrix and its transpose keep the degrees low, and end in a diagonal
        m = m.hermite_form(include_zero_rows=False).T
        if m.is_square() and m.is_diagonal():
            diagonal = m.diagonal()
            break
    for i in range(len(diagonal)):
        for j in range(i + 1, len(diagonal)):
            diagonal[i], diagonal[j] = diagonal[i].gcd(diagonal[j]), diagonal[i].lcm(diagonal[j])
    return [f.monic() for f in diagonal]


def eigenvalues_by_blocks(v: np.ndarray) -> EigenvaluesByBlocks:
    """Return, for each list of sizes of Jordan blocks, the polynomial of the pencil's eigenvalues that have those blocks."""
    factors, found = _smith_invariant_factors(v), EigenvaluesByBlocks()
    for p, _ in factorisation(factors[-1]) if factors else ():
        sizes = tuple(int(k) for f in reversed(factors) if (k := f.valuation(p)))
        found[sizes] = found.get(sizes, 1) * p
    return dict(sorted(found.items()))


def jordan_block_sizes(found: EigenvaluesByBlocks) -> list[list[int]]:
    """The sizes of the Jordan blocks at each eigenvalue."""
    return [list(sizes) for sizes, f in found.items() for _ in range(f.degree())]


def rank_by_invariant_factors(v: np.ndarray) -> int:
    """Return the tensor rank of a nonzero pencil, by the theorem of Ja'Ja' and Grigoriev.

    That is the usual rank of its matrices, plus one for each singular block, plus the most blocks larger than 1 x 1 at
    one eigenvalue. A concise pencil has as many singular blocks as its matrices lack of full rank on both sides.
    """
    if len(v := concise_subtensor(v)) == 1:
        return v.shape[1]
    usual = len(_smith_invariant_factors(v))
    return sum(v.shape[1:]) - usual + max((sum(size > 1 for size in sizes) for sizes in eigenvalues_by_blocks(v)), default=0)


def _transvectant(first: FormWithDegree, second: FormWithDegree, k: int) -> FormWithDegree:
    """The sum of (-1)^j binomial(k, j) times the derivatives x^(k-j) y^j of f and x^j y^(k-j) of g."""
    (f, m), (g, n) = first, second
    require_affordable(1000 * (m + n) ** 2 * (require_whole_number(k, min(m, n)) + 1))

    def derivative(h: Polynomial, order: int, by_y: int) -> Polynomial:
        return h.parent()([c * falling_factorial(order - e, by_y) for e, c in enumerate(h)]).derivative(k - by_y)

    return sum(
        (-1) ** j * binomial(k, j) * derivative(f, m, j) * derivative(g, n, k - j) for j in range(k + 1)
    ), m + n - 2 * k


def _transvectant_chain(form: FormWithDegree, steps: Sequence[Any]) -> list[tuple[FormWithDegree, int]]:
    """Return the form and its covariants, with their degrees.

    A step [a, b, k] is the k-th transvectant of two earlier ones, of which number 0 is the form.
    """
    found = [(form, 1)]
    for a, b, k in steps:
        (f, i), (g, j) = found[require_whole_number(a, len(found) - 1)], found[require_whole_number(b, len(found) - 1)]
        found.append((_transvectant(f, g, k), require_whole_number(i + j, 64)))
    return found


def form_invariant(form: FormWithDegree, steps: Sequence[Any]) -> tuple[Scalar, int]:
    """The value of the last covariant, which must be a number, and its degree in the form."""
    require_whole_number(len(steps), 32, 1)
    (f, order), degree = _transvectant_chain(form, steps)[-1]
    require(order == 0, "that is no invariant: the last transvectant is no number")
    return f[0], degree


def eigenvalue_form(found: EigenvaluesByBlocks, powers: Sequence[int]) -> FormWithDegree:
    """The form that vanishes at the eigenvalues, to an order that depends on their blocks alone."""
    require(found and len(powers) == len(found), "the evidence needs one power for each kind of eigenvalue")
    f = prod(g ** require_whole_number(k, 8) for g, k in zip(found.values(), powers, strict=True))
    return f, int(f.degree())
