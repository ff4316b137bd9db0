"""What a method or a proof says of two tensors, and what a method says of one."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from sage_entangle.aliases import Scalar
from sage_entangle.data.files import Json
from sage_entangle.multilinear.arrays import Axes, Matrices


class Decision(NamedTuple):
    """What a proof, a method or a whole question has found. Every step from the input to the answer passes this on.

    The ``witness`` of a yes is built on demand, as it can cost far more than the verdict. A method for one format builds
    matrices, a comparison of factors their matches, a conversion a curve, and a whole question a checked ``Witness``. A yes
    may lack one if its reason names a theorem. In the texts of a method, ``@k`` stands for the party on axis k.
    """

    verdict: bool | None  # None if it is not known
    reason: str  # a clause without a full stop; a no names what differs, the first tensor's value first
    witness: Callable[[], Any] | None = None
    proved: bool = True  # False if the verdict on exact tensors rests on floating point
    doubt: str = ""  # why a numerical verdict is doubtful; it becomes a ToleranceWarning
    order: tuple[int, ...] | None = None  # with a yes on whole states, as ``State.permute`` takes it for the first
    evidence: Json | None = None  # with a no: the quantity that differs, if the checker knows it; see the catalogue
    in_every_order: bool = False  # of a no: its reason does not depend on the order of the parties

    def build_witness(self) -> Any:
        """Return the witness of a yes that has one."""
        assert self.witness is not None
        return self.witness()


def refutation_for(reason: str | None, doubt: str = "", evidence: Json | None = None) -> Decision | None:
    """Return the no with this reason, if there is one."""
    return Decision(False, reason, doubt=doubt, evidence=evidence) if reason else None


class NormalForm(NamedTuple):
    """The orbit's chosen tensor, with the axes of the given one, and the matrices that take the given one to it."""

    array: np.ndarray  # of elements of one embedded number field, of a ComplexField, or complex
    matrices: Matrices
    exact: bool


class FactorOrbit(NamedTuple):
    """The orbit of one tensor: its family, its parameters and its normal form."""

    family: str
    key: Hashable  # equal for equivalent tensors, whatever their fields; where keys agree, ``decide`` settles equality
    parameters: Callable[[], dict[str, Scalar]]  # by name, in QQbar; complex for floating-point input
    normal_form: Callable[[int], NormalForm]  # takes the number of correct bits that an approximate answer needs
    details: tuple[tuple[str, str], ...] = ()  # further rows of the printed table
    permutation: Axes | None = None  # the axes that turn the literature's form into this one, as for ``transpose``
    doubt: str = ""
    dimension: int | None = None  # of the orbit, where a formula saves taking a rank
    settled: bool = False  # whether the key alone fixes the orbit
