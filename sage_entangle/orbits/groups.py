"""What a group of local matrices brings: a reduction, a method for each format, and a way to finish the matrices."""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from sage_entangle.aliases import Scalar
from sage_entangle.core.state import State
from sage_entangle.errors import InputError
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes, Exact
from sage_entangle.multilinear.factors import Factor, Factored
from sage_entangle.proofs.pairs import Pair
from sage_entangle.questions import operands
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision, Description
from sage_entangle.questions.operands import Realisation
from sage_entangle.questions.witnesses import Piece, Reached, Witness


class Method(NamedTuple):
    """The functions for one format.

    They get two factors of one shape and one field, as the group's reduction leaves them; floats have norm 1. The
    matrices of a yes need only be right up to a scalar, and are multiplied out later.
    """

    decide: Callable[[Amplitudes, Amplitudes, Budget], Decision]
    always_decides: bool  # such a method knows no timeout
    paired: Callable[[Amplitudes, Amplitudes], Pair]  # what the search for orders of the parties compares
    describe: Callable[[Exact], Description] | None = None
    describe_numerically: Callable[[np.ndarray, float], Description] | None = None  # v, tol


Methods = Callable[[Axes], Method]  # by the ascending dims of a factor


class Match(NamedTuple):
    """``decision`` is about ``source``, whose axes are in the order that it needs, and ``target``."""

    source: Factor
    target: Factor
    decision: Decision


class Solution(NamedTuple):
    """A yes: the states, the first in its new order, and the matches of their factors."""

    v: State
    w: State
    forms: tuple[Factored, Factored]
    matches: Sequence[Match]

    def pieces(self) -> list[Piece]:
        return pieces_of(self.matches)


def pieces_of(matches: Sequence[Match]) -> list[Piece]:
    return [Piece(m.source.parties, m.target.parties, m.decision.built()) for m in matches if m.decision.witness]


class Located(Protocol):
    """The orbit of one state under a group, as ``Orbit`` shows it."""

    @property
    def key(self) -> Hashable:
        """Equal for equivalent exact states, whatever their fields."""

    def is_settled(self) -> bool:
        """Whether the key alone fixes the orbit. If not, ``equivalence`` compares states of equal keys."""

    def reached(self, v: State, tol: float | None, bits: int) -> Reached:
        """The normal form, and matrices to it that were multiplied out."""

    def family(self) -> str: ...
    def parameters(self) -> dict[str, Scalar]: ...
    def details(self) -> list[tuple[str, str]]: ...
    def permutation(self, count: int) -> Axes: ...
    def dimension(self, tol: float | None) -> int: ...
    def doubt(self) -> str: ...


class Group(NamedTuple):
    name: str
    meaning: str  # what relates two equivalent states, as answers print it
    reduced: Callable[[Amplitudes], Factored]
    method_for: Methods
    exact_witness: Callable[[Solution, Realisation | None], Witness]  # which it has multiplied out
    float_witness: Callable[[Solution, float], Witness]  # the second argument is tol
    located: Callable[[State, float | None], Located]  # ``UnlistedFormatError`` where it knows no normal form
    is_quick: Callable[[State, State], bool] = operands.is_quick  # if not, a child works, so that the timeout holds
    identical: bool = False  # whether every party has the same matrix


class UnlistedFormatError(InputError):
    """The orbits of a factor's format have no list."""
