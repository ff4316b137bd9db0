"""The record of an orbit of identical particles."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

from sage_entangle.aliases import Scalar
from sage_entangle.core.state import State
from sage_entangle.multilinear.arrays import Axes
from sage_entangle.questions.witnesses import Reached


class Named(NamedTuple):
    """An orbit of identical particles that has a name. It follows the protocol ``Located``."""

    name: str
    key: Hashable
    size: int  # the dimension of the orbit
    reach: Callable[[State, float | None, int], Reached]
    values: Callable[[], dict[str, Scalar]] = dict
    settled: bool = True
    caveat: str = ""

    def is_settled(self) -> bool:
        return self.settled

    def normal_form(self, v: State, tol: float | None, bits: int) -> Reached:
        return self.reach(v, tol, bits)

    def family(self) -> str:
        return self.name

    def parameters(self) -> dict[str, Scalar]:
        return self.values()

    def details(self) -> list[tuple[str, str]]:
        return []

    def permutation(self, count: int) -> Axes:
        return tuple(range(count))

    def dimension(self, tol: float | None) -> int:
        return self.size

    def doubt(self) -> str:
        return self.caveat
