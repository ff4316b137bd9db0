"""A state together with its rounded copy on the supports of the parties, where the numerical work is done."""

from functools import cached_property

import numpy as np

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.conjugation import with_adjoint
from sage_entangle.arithmetic.subspaces import inverse, spanned
from sage_entangle.core.state import State
from sage_entangle.multilinear.amplitudes import Amplitudes, flattening
from sage_entangle.multilinear.approximations import as_complex
from sage_entangle.multilinear.arrays import Maps, image, unfolded, unit
from sage_entangle.questions.operands import exact_tensor, float_tensor

_WELL_CONDITIONED = 1e-3  # a smaller singular value leaves its vector too few digits


class Side:
    """``tol`` is None for an exact state. The supports are isometries, so that they change no chance."""

    def __init__(self, state: State, tol: float | None) -> None:
        self.state, self.tol, self.parties = state, tol, len(state.dims())
        self.whole = float_tensor(state)
        self.ranks = state.local_ranks(tol) if self.parties > 1 else (1,)
        self.supports = list(map(self._support, range(self.parties)))
        self.unit = unit(image([b.conj().T for b in self.supports], self.whole))

    def _support(self, axis: int) -> np.ndarray:
        if (rank := self.ranks[axis]) == self.state.dims()[axis]:
            return np.eye(rank)
        left, values, _ = np.linalg.svd(unfolded(self.whole, [axis]), full_matrices=False)
        if not self.tol and values[rank - 1] < _WELL_CONDITIONED:
            left = np.linalg.svd(as_complex(self.projector(axis)))[0]
        return left[:, :rank]

    def projector(self, axis: int) -> Matrix:
        """The orthogonal projection to the support of one party of an exact state."""
        columns, adjoint = with_adjoint(spanned(flattening(self.exact, [axis]).T).T)
        return columns * inverse(adjoint * columns) * adjoint

    @cached_property
    def exact(self) -> Amplitudes:
        return exact_tensor(self.state, None)

    @cached_property
    def orbit_dimension(self) -> int:
        """Within the supports."""
        outside = sum(r * (d - r) for r, d in zip(self.ranks, self.state.dims(), strict=True))
        return self.state.orbit_dimension(self.tol) - outside

    def continuous_symmetries(self) -> int:
        """The dimension of the stabiliser, scalars apart."""
        return sum(r * r - 1 for r in self.ranks) + 1 - self.orbit_dimension

    @cached_property
    def entangled(self) -> list[tuple[tuple[int, ...], "Side"]]:
        """The entangled factors, each with its axes."""
        factors = self.state.factor(self.tol) if self.parties > 1 else []
        return [
            (tuple(j - 1 for j in J), self if len(factors) == 1 else Side(x, self.tol)) for J, x in factors if len(J) > 1
        ]


def lifted(maps: Maps, v: Side, w: Side) -> Maps:
    """Matrices between the supports, as matrices between the whole parties."""
    return [b @ g @ a.conj().T for g, a, b in zip(maps, v.supports, w.supports, strict=True)]


def restricted(maps: Maps, v: Side, w: Side) -> Maps:
    return [b.conj().T @ g @ a for g, a, b in zip(maps, v.supports, w.supports, strict=True)]


def contractions(maps: Maps) -> Maps:
    """The multiples of norm 1."""
    return [g / np.linalg.norm(g, 2) for g in maps]


def chance_of(maps: Maps, v: np.ndarray) -> float:
    """The chance that the filters all succeed on a state of norm 1."""
    return min(1.0, float(np.linalg.norm(image(contractions(maps), v))) ** 2)


def sine(a: np.ndarray, b: np.ndarray) -> float:
    """Of the angle between the lines of two arrays."""
    a, b = unit(a), unit(b)
    return float(np.linalg.norm(a - np.vdot(b, a) * b))


def miss(maps: Maps, v: np.ndarray, w: np.ndarray) -> float:
    """How far the image of ``v`` is from a multiple of ``w``."""
    return sine(image(contractions(maps), v), w)
