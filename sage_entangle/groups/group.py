"""What a group of local matrices must bring to ``equivalence`` and ``orbit``."""

from collections.abc import Hashable
from typing import Any, NamedTuple, Protocol

from sage_entangle.aliases import Scalar, StateLike, Tolerance
from sage_entangle.data.files import Json
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.operands import Tolerances, checked_state, tolerances
from sage_entangle.decisions.witnesses import WitnessedForm, matrices_within_limits
from sage_entangle.errors import InputError
from sage_entangle.invariants.claims import Claim
from sage_entangle.invariants.witness_records import matrices_evidence
from sage_entangle.multilinear.arrays import Axes
from sage_entangle.statespace.state import State


class Query(NamedTuple):
    """Two states as a group has read them, and how they are to be compared."""

    v: Any  # a State, unless the group reads something else
    w: Any
    permute: bool
    near: Tolerances | None  # None for exact states


class StateOrbit(Protocol):
    """The orbit of one state under a group, as ``Orbit`` shows it."""

    @property
    def key(self) -> Hashable:
        """A value that is equal for equivalent exact states, whatever their fields."""

    def is_settled(self) -> bool:
        """Return whether the key alone fixes the orbit. If not, ``equivalence`` compares states of equal keys."""

    def normal_form(self, v: State, tol: float | None, bits: int) -> WitnessedForm:
        """Return the normal form, and matrices to it that were multiplied out."""

    def family(self) -> str: ...
    def parameters(self) -> dict[str, Scalar]: ...
    def details(self) -> list[tuple[str, str]]: ...
    def permutation(self, count: int) -> Axes: ...
    def dimension(self, tol: float | None) -> int: ...
    def doubt(self) -> str: ...


class Group:
    """A group of local matrices. A subclass gives ``name``, ``meaning`` and ``decide``, and inherits the rest."""

    name: str  # as ``group=`` takes it, in capitals
    meaning: str  # what relates two equivalent states, as answers print it
    is_unitary = False  # whether norms and a global phase do not count
    identical = False  # whether every party has the same matrix

    def read(self, v: StateLike, w: StateLike, permute: bool, tol: Tolerance) -> Query:
        """Read the input of ``equivalence``, and raise if the group does not act on it."""
        v, w = (checked_state(State(x), "equivalence") for x in (v, w))
        return Query(v, w, permute, tolerances((v, w), tol))

    def always_decides(self, query: Query) -> bool:
        """Return whether the query ends with a verdict, so that it needs no timeout."""
        return False

    def decide(self, query: Query, budget: Budget) -> Decision:
        """Decide the query. A yes has an order of the parties, and builds a ``Witness`` that it has checked."""
        raise NotImplementedError

    def as_claimed(self, x: Any) -> Any:
        """Return a state of a query as a claim holds it: as a ``State``, or as plain data."""
        return x

    def evidence(self, claim: Claim, found: Decision, deadline: float) -> Json | None:
        """Return the evidence for an exact verdict; None if the checker could redo no proof of it."""
        matrices = matrices_within_limits(found)
        return matrices_evidence(matrices, found.order or ()) if matrices else None

    def orbit(self, v: State, tol: float | None) -> StateOrbit:
        """Return the orbit of a state; ``UnlistedFormatError`` where the group knows no normal form."""
        raise InputError(
            f'orbit knows no normal forms under {self.name}; equivalence(v, w, group="{self.name}") compares two states'
        )

    def with_one_matrix(self) -> "Group":
        """Return the subgroup in which every party has the same matrix."""
        raise InputError(f"identical=True is not offered under {self.name}; leave it out, or choose another group")


class UnlistedFormatError(InputError):
    """The orbits of a factor's format have no list."""
