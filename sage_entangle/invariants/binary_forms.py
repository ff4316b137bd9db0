"""Invariants of a set of points on a line: the eigenvalues of a pencil, or the Majorana points of symmetric qubits.

ALGORITHM: Transvectants of a binary form are covariants, so one of order 0 is an invariant.

REFERENCES: [Olv1999]_
"""

from collections.abc import Iterator, Sequence
from functools import partial

from sage.all import binomial, falling_factorial, prod

from sage_entangle.aliases import Polynomial, Scalar
from sage_entangle.data.files import Json
from sage_entangle.invariants.catalogue import separating_invariants

Points = dict[tuple[int, ...], Polynomial]  # for each kind of point, the polynomial of those points; none is infinite
_Form = tuple[Polynomial, int]  # a binary form at y = 1, and its order
_MOST_FORMS = 40


def point_kinds(points: Points) -> list[list[int]]:
    """Return the kind of each point, in ascending order."""
    return [list(map(int, kind)) for kind in sorted(points) for _ in range(points[kind].degree())]


def _transvectant(first: _Form, second: _Form, k: int) -> _Form:
    (f, m), (g, n) = first, second

    def derivative(h: Polynomial, order: int, by_y: int) -> Polynomial:
        return h.parent()([c * falling_factorial(order - e, by_y) for e, c in enumerate(h)]).derivative(k - by_y)

    terms = ((-1) ** j * binomial(k, j) * derivative(f, m, j) * derivative(g, n, k - j) for j in range(k + 1))
    return sum(terms), m + n - 2 * k


def points_invariant(points: Points, powers: Sequence[int], steps: Sequence[Sequence[int]]) -> tuple[Scalar, int]:
    """Return the value and the degree of a chain of transvectants, of the form that has these powers of each kind."""
    form = prod(points[kind] ** k for kind, k in zip(sorted(points), powers, strict=True))
    found = [((form, int(form.degree())), 1)]
    for a, b, k in steps:
        found.append((_transvectant(found[a][0], found[b][0], k), found[a][1] + found[b][1]))
    return found[-1][0][0][0], found[-1][1]


def _transvectant_chains(order: int) -> Iterator[list[list[int]]]:
    """Yield the steps to some invariants of a binary form: covariants of low order, each taken with itself."""
    level: list[tuple[list[list[int]], int]] = [([], order)]
    for _ in range(4):
        later = []
        for steps, own in level:
            last = len(steps)
            if own % 2 == 0:
                yield steps + ([[last, last, own]] if own else [])
            later += [([*steps, [last, last, k]], 2 * own - 2 * k) for k in range(own - 1 - (own - 1) % 2, 1, -2)[:3]]
            later += [([*steps, [last, 0, k]], own + order - 2 * k) for k in range(min(own, order), 0, -1)[:2] if steps]
        level = sorted(later, key=lambda pair: pair[1])[: _MOST_FORMS // 3]


def binary_form_quantities(spectra: Sequence[Points]) -> Iterator[Json]:
    """Yield the invariants that tell apart two sets of points of the same kinds, as the keys of their evidence."""

    def values(powers: list[int], steps: list[list[int]]) -> list[tuple[Scalar, int]]:
        return [points_invariant(x, powers, steps) for x in spectra]

    listed = point_kinds(spectra[0])
    kinds = sorted(spectra[0]) if len(listed) > 3 and listed == point_kinds(spectra[1]) else []
    for j in range(-1 if kinds else 0, len(kinds) if len(kinds) > 1 else 0):
        powers = [1 + (k == j) for k in range(len(kinds))]
        order = sum(k * spectra[0][kind].degree() for k, kind in zip(powers, kinds, strict=True))
        for found in separating_invariants(_transvectant_chains(int(order)), partial(values, powers)):
            yield {"powers": powers, "invariants": found}
