"""What is known of a chance, and the two states as the numerical work needs them."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.conjugation import with_adjoint
from sage_entangle.arithmetic.matrices import echelon_rows, inverse
from sage_entangle.arithmetic.values import as_float, compare_reals, rational_if_possible
from sage_entangle.data.files import Json
from sage_entangle.decisions.operands import exact_tensor, float_tensor
from sage_entangle.multilinear.amplitudes import Amplitudes, approximate_matrix, exact_flattening
from sage_entangle.multilinear.arrays import Maps, local_image, scale_to_unit_norm, unfold
from sage_entangle.statespace.state import State

# ------------------------------------------------------------
# What is known of a chance. Values are rational or in AA if they are exact, and else floats.

_MARGIN = 1e-10  # relative; it covers the rounding in the chance of matrices that are right to double precision


class ChanceBound(NamedTuple):
    """A lower or an upper bound on a chance, with its reason."""

    value: Scalar
    reason: str  # in which @k is the party on axis k
    fallback: Scalar | None = None  # the best proved value, if this one is not proved
    evidence: Json | None = None  # of the proved value; ``_evidence.py`` completes it for a certificate

    def proved_value(self) -> Scalar:
        return self.value if self.fallback is None else self.fallback


class ChanceBounds(NamedTuple):
    """The best bounds on a chance that are known so far, and the best filters."""

    lower: ChanceBound = ChanceBound(QQ(0), "no filters were found")
    upper: ChanceBound = ChanceBound(QQ(1), "no chance exceeds 1")
    filters: Maps | None = None  # of norm 1, between the whole parties
    single: float = 0.0  # the chance of the filters

    def is_settled(self) -> bool:
        return self.lower.value is self.upper.value

    def above(self, bound: ChanceBound) -> "ChanceBounds":
        """Return these bounds with the better of the two lower bounds."""
        return self._replace(lower=bound)._met() if compare_chances(bound.value, self.lower.value) > 0 else self

    def below(self, bound: ChanceBound) -> "ChanceBounds":
        return self._replace(upper=bound)._met() if compare_chances(bound.value, self.upper.value) < 0 else self

    def with_value(self, value: Scalar, lower: ChanceBound, upper: ChanceBound) -> "ChanceBounds":
        """Return these bounds, met at one value, with the reasons and the evidence of two others."""
        return self._replace(lower=lower._replace(value=value, fallback=None), upper=upper._replace(value=value))

    def _met(self) -> "ChanceBounds":
        """Return these bounds, with one object for both values if they are exact and equal."""
        low, high = self.lower.value, self.upper.value
        if isinstance(low, float) or isinstance(high, float) or compare_reals(low, high):
            return self
        return self._replace(lower=self.lower._replace(value=high))


def compare_chances(x: Scalar, y: Scalar) -> int:
    """Return the sign of x - y."""
    return compare_reals(*(QQ(z.as_integer_ratio()) if isinstance(z, float) else z for z in (x, y)))


def least_chance(values: Sequence[Scalar]) -> Scalar:
    """Return the first of the least values.

    A tie that intervals cannot break is costly, so values far above the least are not compared exactly.
    """
    rough = list(map(as_float, values))
    best, *others = (x for x, y in zip(values, rough, strict=True) if y <= min(rough) * (1 + 1e-9))
    for x in others:
        best = x if compare_chances(x, best) < 0 else best
    return simplify_chance(best)


def simplify_chance(x: Scalar) -> Scalar:
    return float(x) if isinstance(x, float) else rational_if_possible(x)


def round_chance(x: float, up: bool = False) -> float:
    """Round a chance to ten digits, down or ``up``, on the safe side of the margin."""
    if not 1e-290 < x < math.inf:
        return 1e-290 if up else 0.0
    scale = QQ(10) ** (9 - math.floor(math.log10(x)))
    moved = QQ((x * (1 + _MARGIN if up else 1 - _MARGIN)).as_integer_ratio()) * scale
    return min(1.0, float((moved.ceil() if up else moved.floor()) / scale))


def multiply_chances(values: Sequence[Scalar], up: bool) -> Scalar:
    """Multiply chances. A product with a float is rounded down, or ``up``."""
    values = [x for x in values if not (not isinstance(x, float) and x.parent() is QQ and x == 1)] or [QQ(1)]
    if len(values) > 1 and any(isinstance(x, float) for x in values):
        return round_chance(math.prod(map(as_float, values)), up)
    return simplify_chance(math.prod(values[1:], start=values[0]))


# ------------------------------------------------------------
# A state together with its rounded copy on the supports of the parties, where the numerical work is done.

_WELL_CONDITIONED = 1e-3  # a smaller singular value leaves its vector too few digits


class CompressedState:
    """A state, with its rounded copy on the supports of the parties.

    ``tol`` is None for an exact state. The supports are isometries, so they change no chance.
    """

    def __init__(self, state: State, tol: float | None) -> None:
        self.state, self.tol, self.parties = state, tol, len(state.dims())
        self.whole = float_tensor(state)
        self.ranks = state.local_ranks(tol) if self.parties > 1 else (1,)
        self.supports = list(map(self._support, range(self.parties)))
        self.unit = scale_to_unit_norm(local_image([b.conj().T for b in self.supports], self.whole))

    def _support(self, axis: int) -> np.ndarray:
        if (rank := self.ranks[axis]) == self.state.dims()[axis]:
            return np.eye(rank)
        left, values, _ = np.linalg.svd(unfold(self.whole, [axis]), full_matrices=False)
        if not self.tol and values[rank - 1] < _WELL_CONDITIONED:
            left = np.linalg.svd(approximate_matrix(self.projector(axis)))[0]
        return left[:, :rank]

    def projector(self, axis: int) -> Matrix:
        """Return the orthogonal projection to the support of one party of an exact state."""
        columns, adjoint = with_adjoint(echelon_rows(exact_flattening(self.exact, [axis]).T).T)
        return columns * inverse(adjoint * columns) * adjoint

    @cached_property
    def exact(self) -> Amplitudes:
        return exact_tensor(self.state, None)

    @cached_property
    def orbit_dimension(self) -> int:
        """The dimension of the orbit within the supports."""
        outside = sum(r * (d - r) for r, d in zip(self.ranks, self.state.dims(), strict=True))
        return self.state.orbit_dimension(self.tol) - outside

    def continuous_symmetries(self) -> int:
        """Return the dimension of the stabiliser, scalars apart."""
        return sum(r * r - 1 for r in self.ranks) + 1 - self.orbit_dimension

    @cached_property
    def entangled(self) -> list[tuple[tuple[int, ...], "CompressedState"]]:
        """The entangled factors, each with its axes."""
        factors = self.state.factor(self.tol) if self.parties > 1 else []
        return [
            (tuple(j - 1 for j in J), self if len(factors) == 1 else CompressedState(x, self.tol))
            for J, x in factors
            if len(J) > 1
        ]


def lift_from_supports(maps: Maps, v: CompressedState, w: CompressedState) -> Maps:
    """Turn matrices between the supports into matrices between the whole parties."""
    return [b @ g @ a.conj().T for g, a, b in zip(maps, v.supports, w.supports, strict=True)]


def restrict_to_supports(maps: Maps, v: CompressedState, w: CompressedState) -> Maps:
    return [b.conj().T @ g @ a for g, a, b in zip(maps, v.supports, w.supports, strict=True)]


def scale_to_norm_one(maps: Maps) -> Maps:
    """Scale each matrix to operator norm 1."""
    return [g / np.linalg.norm(g, 2) for g in maps]


def chance_of(maps: Maps, v: np.ndarray) -> float:
    """Return the chance that the filters all succeed on a state of norm 1."""
    return min(1.0, float(np.linalg.norm(local_image(scale_to_norm_one(maps), v))) ** 2)


def sine_between(a: np.ndarray, b: np.ndarray) -> float:
    """Return the sine of the angle between the lines of two arrays."""
    a, b = scale_to_unit_norm(a), scale_to_unit_norm(b)
    return float(np.linalg.norm(a - np.vdot(b, a) * b))


def filter_error(maps: Maps, v: np.ndarray, w: np.ndarray) -> float:
    """Return how far the image of ``v`` is from a multiple of ``w``."""
    return sine_between(local_image(scale_to_norm_one(maps), v), w)
