"""Data together with what its source says about it."""

from typing import NamedTuple

from sage_entangle.aliases import StateLike
from sage_entangle.native.plans import Dims
from sage_entangle.tensors.naming import Naming
from sage_entangle.tensors.rounding import Rounding


class Described(NamedTuple):
    """None stands for what the source leaves open."""

    data: StateLike
    dims: Dims | None = None  # in the order of the parties
    little_endian: bool | None = None
    density_matrix: bool | None = None
    naming: Naming | None = None
    rounding: Rounding | None = None
    notes: tuple[str, ...] = ()  # its comments and titles
