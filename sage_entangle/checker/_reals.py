"""The signs of real algebraic numbers that are made from eigenvalues. A tie is proved by Liouville's inequality."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import acb_mat, arb, ctx, fmpq_poly

from ._field import ONE, Number, ball, evaluate, field_of, height, precisions
from ._linear import Tensor
from ._polynomials import Polynomial, by_multiplicity, characteristic, divide
from .ledger import Unchecked, afford


class _TooFewBits(Exception):  # noqa: N818
    """The balls do not yet tell the eigenvalues apart."""


class Real(NamedTuple):
    """A ball about a real number, with bounds on its Weil height in bits, and on its degree over the field."""

    value: arb
    height: int
    degree: int = 1
    field_degree: int = 1

    def _joined(self, other: "Real", value: arb) -> "Real":
        degrees = self.degree * other.degree, max(self.field_degree, other.field_degree)
        return Real(value, self.height + other.height + 1, *degrees)

    def times(self, other: "Real") -> "Real":
        return self._joined(other, self.value * other.value)

    def minus(self, other: "Real") -> "Real":
        return self._joined(other, self.value - other.value)


def real(x: Number) -> Real:
    return Real(ball(x).real, height([x]), 1, field.degree if (field := field_of([x])) else 1)


def sign(number: Callable[[], Real]) -> int:
    """Return the sign of a number that can be had to any precision. Unless it is 0, it is at least 2^-(degree * height)."""
    for _ in precisions():
        try:
            x = number()
        except _TooFewBits:
            continue
        if x.value > 0 or x.value < 0:
            return 1 if x.value > 0 else -1
        if abs(x.value) < arb(2) ** -(x.degree * x.field_degree * x.height):
            return 0
    raise Unchecked("comparing the bound with the eigenvalues needs too many digits")


def field_sign(x: Number) -> int:
    """Return the sign of a real number of the field."""
    return sign(lambda: real(x))


def _split(f: Polynomial, guesses: Sequence[Number]) -> list[Polynomial]:
    """Return factors of a monic polynomial with simple roots. Finer ones only give better bounds on degrees."""
    if not field_of(f):
        afford(100 * len(f) ** 3, height(f))
        return [list((g / g[g.degree()]).coeffs()) for g, _ in fmpq_poly(f).factor()[1]]
    for x in guesses if len(f) > 2 else ():
        if not evaluate(f, x):
            return [[-x, ONE], *_split(divide(f, [-x, ONE])[0], guesses)]
    return [f]


class Spectrum:
    """The eigenvalues of a nonzero positive semidefinite matrix, divided by its trace."""

    def __init__(self, m: Tensor) -> None:
        self.matrix = m.times(ONE / m.trace())
        self.polynomial, diagonal = characteristic(self.matrix), self.matrix.entries[:: m.dims[0] + 1]
        self.rank = m.dims[0] - next(k for k, c in enumerate(self.polynomial) if c)
        self.factors = [(g, count) for count, f in by_multiplicity(self.polynomial).items() for g in _split(f, diagonal)]
        self._roots: dict[int, list[tuple[arb, int]]] = {}

    def _located(self) -> list[tuple[arb, int]]:
        """Return a ball about each eigenvalue, largest first, with the number of its factor. Changes of sign prove them."""
        n, found = self.matrix.dims[0], []
        curved = [(k, [ball(c).real for c in f]) for k, (f, _) in enumerate(self.factors) if len(f) > 2]
        if curved:
            afford(1000 * n**3, ctx.prec)
            guesses = acb_mat(n, n, list(map(ball, self.matrix.entries))).mid().eig(algorithm="approx")
            step, last = arb(2) ** -(ctx.prec // 2), arb(2)
            for x in sorted((z.real.mid() for z in guesses), reverse=True):
                if x + 2 * step < last:
                    last, around = x, x + arb(0, step)
                    found += [(around, k) for k, f in curved if evaluate(f, x - step) * evaluate(f, x + step) < 0]
        found += [(ball(-f[0]).real, k) for k, (f, _) in enumerate(self.factors) if len(f) == 2]
        found.sort(key=lambda root: root[0].mid(), reverse=True)
        are_apart = all(x > y for (x, _), (y, _) in zip(found, found[1:], strict=False))
        if not are_apart or len(found) != sum(len(f) - 1 for f, _ in self.factors):
            raise _TooFewBits
        return [root for root in found for _ in range(self.factors[root[1]][1])]

    def head(self, count: int) -> Real:
        """Return the sum of the largest eigenvalues."""
        if ctx.prec not in self._roots:
            self._roots[ctx.prec] = self._located()
        roots, bits, degree = self._roots[ctx.prec][:count], 0, 1
        for k, (f, repeats) in enumerate(self.factors):
            whole, part = divmod(sum(j == k for _, j in roots), repeats)  # the choices of such roots bound the degree
            degree *= math.comb(len(f) - 1, whole) * (len(f) - 1 - whole if part else 1)
            bits += (whole + bool(part)) * (height(f) + 2 + repeats.bit_length())
        field = field_of(self.matrix.entries)
        return Real(sum((x for x, _ in roots), arb(0)), bits, degree, field.degree if field else 1)

    def tail(self, count: int) -> Real:
        """Return the sum of the eigenvalues after the largest ``count``."""
        return real(ONE - 1) if count >= self.rank else real(ONE).minus(self.head(count))


def largest_eigenvalue(m: Tensor) -> Callable[[], Real]:
    spectrum = Spectrum(m)
    return lambda: spectrum.head(1).times(real(m.trace()))
