"""What a method or a proof says of two tensors, and what a method says of one."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Scalar
from sage_entangle.multilinear.arrays import Axes, Matrices


class Decision(NamedTuple):
    """Whether the matrices asked for take the first tensor to the second; ``None`` if that is not known.

    In the texts, ``@k`` stands for the number of the party on axis k, counted from 0.
    """

    verdict: bool | None
    reason: str  # a clause without a full stop; a no names what differs, the first tensor's value first
    matrices: Callable[[], Matrices] | None = None  # with every yes; called at most once, and only on demand
    proved: bool = True  # False if the verdict rests on floating point; ignored for floating-point input
    doubt: str = ""  # why a numerical verdict is doubtful; it becomes a ToleranceWarning
    in_every_order: bool = False  # of a no: its reason does not depend on the order of the parties


def refuted(reason: str | None, doubt: str = "") -> Decision | None:
    """The no with this reason, if there is one."""
    return Decision(False, reason, doubt=doubt) if reason else None


class NormalForm(NamedTuple):
    """The orbit's chosen tensor, with the axes of the given one, and the matrices that take the given one to it."""

    array: np.ndarray  # of elements of one embedded number field, of a ComplexField, or complex
    matrices: Matrices
    exact: bool


class Description(NamedTuple):
    """The orbit of one tensor."""

    family: str
    key: Hashable  # equal for equivalent tensors, whatever their fields; where keys agree, ``decide`` settles equality
    parameters: Callable[[], dict[str, Scalar]]  # by name, in QQbar; complex for floating-point input
    normal_form: Callable[[int], NormalForm]  # takes the number of correct bits that an approximate answer needs
    details: tuple[tuple[str, str], ...] = ()  # further rows of the printed table
    permutation: Axes | None = None  # the axes that turn the literature's form into this one, as for ``transpose``
    doubt: str = ""
    dimension: int | None = None  # of the orbit, where a formula saves taking a rank
    settled: bool = False  # whether the key alone fixes the orbit
