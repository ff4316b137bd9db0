"""What a group brings for each format of a factor, and the matches of factors that make a yes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sage_entangle.core.state import State
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes
from sage_entangle.multilinear.factors import Factor, Factored
from sage_entangle.proofs.pairs import Pair
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision, Description
from sage_entangle.questions.witnesses import Piece


class Method(NamedTuple):
    """The functions for one format.

    They get two factors of one shape and one field, as the group's reduction leaves them; floats have norm 1. The
    matrices of a yes need only be right up to a scalar, and are multiplied out later.
    """

    decide: Callable[[Amplitudes, Amplitudes, Budget], Decision]
    always_decides: bool  # such a method knows no timeout
    paired: Callable[[Amplitudes, Amplitudes], Pair]  # what the search for orders of the parties compares
    describe: Callable[[Amplitudes], Description] | None = None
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
    return [Piece(m.source.parties, m.target.parties, m.decision.build_witness()) for m in matches if m.decision.witness]
