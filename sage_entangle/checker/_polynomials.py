"""Polynomials in one variable over the field: lists of coefficients from the constant term up, with no zero at the end."""

import itertools
import math
from collections.abc import Iterable, Sequence

from flint import fmpq_poly

from ._field import ONE, ZERO, Number, field_of, height
from ._linear import Tensor, identity
from .ledger import afford, require, within

Polynomial = list[Number]
Form = tuple[Polynomial, int]  # a binary form at y = 1, and its order


def add(f: Sequence[Number], g: Sequence[Number]) -> Polynomial:
    found = [x + y for x, y in itertools.zip_longest(f, g, fillvalue=ZERO)]
    while found and not found[-1]:
        found.pop()
    return found


def multiply(factors: Iterable[Polynomial]) -> Polynomial:
    found = [ONE]
    for f in factors:
        afford(200 * len(f) * len(found), height(f) + height(found))
        product: Polynomial = []
        for k, c in enumerate(f):
            product = add(product, [ZERO] * k + [c * x for x in found])
        found = product
    return found


def divide(f: Polynomial, g: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Return the quotient and the remainder by a monic polynomial."""
    quotient = [ZERO] * (len(f) - len(g) + 1)
    while len(f) >= len(g):
        afford(200 * len(g), height(f) + height(g))
        quotient[len(f) - len(g)] = f[-1]
        f = add(f, [ZERO] * (len(f) - len(g)) + [-f[-1] * x for x in g])
    return quotient, f


def monic(f: Polynomial) -> Polynomial:
    return multiply([f, [ONE / f[-1]]])


def gcd(f: Polynomial, g: Polynomial) -> Polynomial:
    if not field_of(f + g):
        afford(50 * len(f) * len(g), height(f) + height(g))
        return list(fmpq_poly(f).gcd(fmpq_poly(g)).coeffs())
    while g:
        f, g = (g := monic(g)), divide(f, g)[1]
    return monic(f)


def derivative(f: Polynomial) -> Polynomial:
    return [k * c for k, c in enumerate(f)][1:]


def by_multiplicity(f: Polynomial) -> dict[int, Polynomial]:
    """Return, for each multiplicity that occurs, the monic polynomial whose simple roots are the roots of f that have it."""
    found, rest = {}, gcd(f, derivative(f))
    roots, count = divide(monic(f), rest)[0], 1
    while len(roots) > 1:
        if len(later := gcd(roots, rest)) < len(roots):
            found[count] = divide(roots, later)[0]
        roots, rest, count = later, divide(rest, later)[0], count + 1
    return found


def characteristic(m: Tensor) -> Polynomial:
    """Return the characteristic polynomial, by the recursion of Faddeev and LeVerrier."""
    found, one, step = [ONE], identity(m.dims[0]), m
    for k in range(1, m.dims[0] + 1):
        found.append(-step.trace() / k)
        step = m @ (step + one.times(found[-1]))
    return found[::-1]


def transvectant(first: Form, second: Form, k: int) -> Form:
    (f, m), (g, n), found = first, second, Polynomial()
    within(k, 0, min(m, n))

    def partial(h: Polynomial, order: int, by_y: int) -> Polynomial:
        afford(500 * len(h), height(h) + 10 * k)
        return [c * (math.perm(order - e, by_y) * math.perm(e, k - by_y)) for e, c in enumerate(h)][k - by_y :]

    for j in range(k + 1):
        found = add(found, multiply([partial(f, m, j), partial(g, n, k - j), [ONE * (-1) ** j * math.comb(k, j)]]))
    return found, m + n - 2 * k


def form_invariant(f: Polynomial, steps: Sequence[Sequence[int]]) -> tuple[Number, int]:
    """Return the value of a chain of transvectants of a form, and its degree in the form's coefficients."""
    found = [((f, len(f) - 1), 1)]
    within(len(steps), 1, 32)
    for step in steps:
        require(len(step) == 3, "a step to an invariant is three numbers")
        (first, i), (second, j) = (found[within(place, 0, len(found) - 1)] for place in step[:2])
        found.append((transvectant(first, second, step[2]), within(i + j, 1, 64)))
    (value, order), degree = found[-1]
    require(order == 0, "that is no invariant: the last transvectant is no number")
    return value[0] if value else ZERO, degree
