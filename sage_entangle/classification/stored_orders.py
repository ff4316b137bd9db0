"""The stored orders of orbits: which is a limit of which, and for 2x3x6 which is an image of which, with witnesses."""

from collections import deque
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from sage_entangle.data.files import Json, load_data_file
from sage_entangle.native.plans import Dims
from sage_entangle.statespace.state import State
from sage_entangle.tensors.tensor import format_name

PENCILS, QUBITS, QUTRITS = (2, 3, 6), (2, 2, 2, 2), (3, 3, 3)


def _integer_array_of_kets(text: str, dims: Dims) -> np.ndarray:
    return np.array(State(text, dims).amplitudes(), dtype=np.int64).reshape(dims)


class StoredOrbit:
    """A nonzero orbit. A nilpotent one has the weights of its characteristic: an integer for each basis vector."""

    def __init__(self, record: Json, dims: Dims) -> None:
        self.text: str = record["state"]
        self.dimension: int = record["dimension"]
        self.blocks: str | None = record.get("blocks")  # of Kronecker's form
        self.weights: tuple[Dims, ...] | None = tuple(map(tuple, record["weights"])) if "weights" in record else None
        self.dims = dims

    @cached_property
    def tensor(self) -> np.ndarray:
        return _integer_array_of_kets(self.text, self.dims)

    @cached_property
    def ranks(self) -> Dims:
        return State(self.tensor, self.dims).local_ranks()

    def _totals(self) -> np.ndarray:
        return np.asarray(sum(np.ix_(*self.weights or ())))

    def weight(self) -> int:
        """Return the weight that all terms of the state share."""
        return int(self._totals()[self.tensor != 0][0])

    def degrees(self) -> np.ndarray:
        """Return the weight of each basis vector, minus that of the state's terms."""
        return self._totals() - self.weight()


class StoredQuotient(NamedTuple):
    """A witness that the state of one orbit of 2x3x6, modulo a vector of one party, lies in another orbit."""

    upper: int
    lower: int
    party: int
    vector: list[int]  # without the zeros after its last entry, which is 1

    def matrices(self) -> list[np.ndarray]:
        matrices = [np.eye(d, dtype=np.int64) for d in PENCILS]
        matrices[self.party - 1][: len(self.vector), len(self.vector) - 1] -= self.vector
        return matrices


class StoredOrder:
    """The stored orbits of one format, referred to by position, and which are limits or images of which."""

    def __init__(self, dims: Dims) -> None:
        stored, name = load_data_file("limits"), format_name(dims)
        self.dims = dims
        self.orbits = [StoredOrbit(record, dims) for record in stored[f"orbits {name}"]]
        self.starts: dict[tuple[int, int], str] = {(i, j): text for i, j, text in stored[f"limits {name}"]}
        self.quotients = (
            [StoredQuotient(*record) for record in load_data_file("restrictions")["quotients"]] if dims == PENCILS else []
        )
        self._chains = [self._chains_from(k) for k in range(len(self.orbits))]

    def _chains_from(self, upper: int) -> dict[int, list[StoredQuotient]]:
        chains, waiting = {upper: list[StoredQuotient]()}, deque([upper])
        while waiting:
            here = waiting.popleft()
            for step in self.quotients:
                if step.upper == here and step.lower not in chains:
                    chains[step.lower] = [*chains[here], step]
                    waiting.append(step.lower)
        return chains

    def has_restriction(self, upper: int, lower: int) -> bool:
        """Return whether a chain of stored quotients leads from ``upper`` to ``lower``. For 2x3x6 every image arises so."""
        return lower in self._chains[upper]

    def chain(self, upper: int, lower: int) -> list[StoredQuotient]:
        return self._chains[upper][lower]

    def has_limit(self, upper: int, lower: int) -> bool:
        return (upper, lower) in self.starts or self.has_restriction(upper, lower)

    def start(self, upper: int, lower: int) -> np.ndarray:
        """Return a state of the upper orbit whose terms of least weight, for the lower orbit's weights, lie in the lower
        orbit.
        """
        return _integer_array_of_kets(self.starts[upper, lower], self.dims)


stored_order = cache(StoredOrder)
