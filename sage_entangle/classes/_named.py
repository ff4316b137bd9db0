"""What a class needs a state for: its representative, its factors and its name."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Self

from sage.all import QQ, Unknown

from sage_entangle.aliases import Field
from sage_entangle.classes import _features, witnesses
from sage_entangle.classes._extent import orbit_count
from sage_entangle.classes._signature import Signature
from sage_entangle.classes.numbering import printed_representative
from sage_entangle.core.state import State
from sage_entangle.native.plans import Dims, Part
from sage_entangle.ranks.families import permuted
from sage_entangle.ranks.spectra import Margin
from sage_entangle.tensors.fields import constants


class NamedClass(Signature):
    """A signature with a state that has it, which is made on demand."""

    def __init__(
        self,
        field: Field,
        dims: Dims,
        invariants: Sequence[int],
        member: Callable[[], State],
        families: str | None = None,
        margin: Margin | None = None,
    ) -> None:
        super().__init__(field, dims, invariants, families, margin)
        self._member = member

    def _permuted(self, order: Dims) -> Self:
        invariants = permuted(self._invariants, order, self._families)
        member = partial(_permuted_member, self._member, order)
        return type(self)(self._field, self._dims, invariants, member, self._families, self._margin)

    @cached_property
    def _cut_ranks(self) -> dict[Part, int]:
        return _features.cut_ranks(self.representative(), self._tol())

    @cached_property
    def _name(self) -> str | None:
        return _features.common_name(self.representative(), self._cut_ranks, self._generating, self._tol())

    def name(self) -> str | None:
        """
        Return the name of a well-known state in the class, or ``None``.

        Other states of the class need not be equivalent to that one.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify("(|000> + |111>)(|00> + |11>)").name()
            'GHZ on 1,2,3 and Bell pair on 4,5'
        """
        return self._name

    def _is_one_orbit(self) -> bool:
        count = orbit_count(self)
        return count is not Unknown and count == 1

    def _qualified_name(self) -> str | None:
        if not self.name() or self._is_one_orbit():
            return self.name()
        return f"holds {self.name()}" + (", perhaps" if orbit_count(self) is Unknown else "") + " among other orbits"

    def label(self) -> str:
        """
        Return the class in one line: its number or ranks, and its name.

        A bare name says that all states of the class are equivalent to the named one. Where that is not known to hold,
        the label says only that the class holds that state.

        EXAMPLES::

            sage: from sage_entangle import classify, states
            sage: [classify(v).label() for v in (states.Bell(), states.W(4), states.GHZ(3, 3))]
            ['Schmidt rank 2 (Bell pair)', 'C19 (W)', '(3,3,3) M=6 (holds 3-level GHZ among other orbits)']
            sage: classify(states.cluster(4)).label()
            'C49 (holds cluster among other orbits)'
        """
        short, name = self._key_name(), self._qualified_name()
        if self._families and len(self._dims) > 2:
            short = f"part of {short}"
        return f"{short} ({name})" if name and name != short else short

    def factors(self) -> tuple[Part, ...]:
        """
        Return the finest partition of the parties across which the representative is a product.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify("|0000> + |1010>").factors()
            ((1, 3), (2,), (4,))
        """
        return _features.factors(len(self._dims), self._cut_ranks)

    @cached_property
    def _representative(self) -> State:
        ranks, index, candidate = self.local_ranks(), self.index(), None
        if index is not None:
            candidate = printed_representative(self._dims, index)
        elif len(self._dims) == 2 or not any(ranks):
            candidate = State({(k, k): 1 for k in range(ranks[0])}, self._dims)
        elif len(self._dims) == 3 and (build := witnesses.quickly_known(ranks).get(self.m_value())):
            candidate = State(witnesses.padded(build(), self._dims), self._dims)
        if candidate is not None:
            prime_field = constants(self._field).prime_subfield() if self.characteristic() else QQ
            candidate = candidate.change_ring(prime_field)  # safe: it is a state
            if candidate.invariants(self._families) == self.invariants():
                return candidate
        return self._member()

    def representative(self) -> State:
        """
        Return a state in the class: the paper's, a stored witness, or else the state that was classified.

        A listed state is returned only after its invariants have been computed and found equal.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify([3, 1, 4, 1, 5, 9, 2, 6]).representative()
            |000> + |111>
        """
        return self._representative


def _permuted_member(member: Callable[[], State], order: Dims) -> State:
    return member().permute(order)
