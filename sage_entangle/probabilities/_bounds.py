"""What is known of a chance. Values are rational or in AA if they are exact, and else floats."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sage.all import QQ

from sage_entangle.aliases import Scalar
from sage_entangle.arithmetic.values import as_float, compared, simplified
from sage_entangle.multilinear.arrays import Maps

MARGIN = 1e-10  # relative; it covers the rounding in the chance of matrices that are right to double precision


class Bound(NamedTuple):
    value: Scalar
    reason: str  # in which @k is the party on axis k
    fallback: Scalar | None = None  # the best proved value, if this one is not proved

    def proved_value(self) -> Scalar:
        return self.value if self.fallback is None else self.fallback


class Chance(NamedTuple):
    lower: Bound = Bound(QQ(0), "no filters were found")
    upper: Bound = Bound(QQ(1), "no chance exceeds 1")
    filters: Maps | None = None  # of norm 1, between the whole parties
    single: float = 0.0  # the chance of the filters

    def is_settled(self) -> bool:
        return self.lower.value is self.upper.value

    def above(self, bound: Bound) -> "Chance":
        """With the better of two lower bounds."""
        return self._replace(lower=bound)._met() if order(bound.value, self.lower.value) > 0 else self

    def below(self, bound: Bound) -> "Chance":
        return self._replace(upper=bound)._met() if order(bound.value, self.upper.value) < 0 else self

    def with_value(self, value: Scalar, lower: str, upper: str) -> "Chance":
        return self._replace(lower=Bound(value, lower), upper=Bound(value, upper))

    def _met(self) -> "Chance":
        """Exact bounds that are equal become one object."""
        low, high = self.lower.value, self.upper.value
        if isinstance(low, float) or isinstance(high, float) or compared(low, high):
            return self
        return self._replace(lower=self.lower._replace(value=high))


def order(x: Scalar, y: Scalar) -> int:
    """The sign of x - y."""
    return compared(*(QQ(z.as_integer_ratio()) if isinstance(z, float) else z for z in (x, y)))


def least(values: Sequence[Scalar]) -> Scalar:
    """The first of the least values. A tie that intervals cannot break is costly, so ties above the least are not met."""
    rough = list(map(as_float, values))
    best, *others = (x for x, y in zip(values, rough, strict=True) if y <= min(rough) * (1 + 1e-9))
    for x in others:
        best = x if order(x, best) < 0 else best
    return tidy(best)


def tidy(x: Scalar) -> Scalar:
    return float(x) if isinstance(x, float) else simplified(x)


def rounded(x: float, up: bool = False) -> float:
    """Ten digits of a chance, on the safe side of the margin."""
    if not 1e-290 < x < math.inf:
        return 1e-290 if up else 0.0
    scale = QQ(10) ** (9 - math.floor(math.log10(x)))
    moved = QQ((x * (1 + MARGIN if up else 1 - MARGIN)).as_integer_ratio()) * scale
    return min(1.0, float((moved.ceil() if up else moved.floor()) / scale))


def product(values: Sequence[Scalar], up: bool) -> Scalar:
    values = [x for x in values if not (not isinstance(x, float) and x.parent() is QQ and x == 1)] or [QQ(1)]
    if len(values) > 1 and any(isinstance(x, float) for x in values):
        return rounded(math.prod(map(as_float, values)), up)
    return tidy(math.prod(values[1:], start=values[0]))
