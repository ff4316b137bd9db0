"""What a class needs a state for: its representative, its factors and its common name."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache, partial
from typing import Self

import numpy as np
from sage.all import QQ, Unknown

from sage_entangle import states
from sage_entangle.aliases import Field
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.classification._signature import Signature
from sage_entangle.classification.extent import orbit_count
from sage_entangle.classification.m_values import pad_to_dims, quick_m_witnesses
from sage_entangle.classification.numbering import printed_representative
from sage_entangle.native.plans import Dims, Part, Plan, cached_plan
from sage_entangle.nullities.exact import exact_nullities
from sage_entangle.nullities.families import permute_invariants, standard_plan
from sage_entangle.nullities.numerical import measure_nullities
from sage_entangle.nullities.spectra import Margin
from sage_entangle.statespace.state import State, state_of
from sage_entangle.tensors.fields import constant_field
from sage_entangle.tensors.tensor import Tensor

# ------------------------------------------------------------
# What a physicist reads off a state: which parties factor off, and the common name of its class.

_LARGEST_NAMED_RANK = 6


def _quiet_nullities(v: State, plan: Plan, tol: float | None) -> tuple[int, ...]:
    """Return the nullities of a state without warnings: ``classify`` judges the margin of a numerical class once."""
    if is_floating(v.base_ring()):
        return measure_nullities(v._tensor, plan, tol)[0].nullities
    return tuple(exact_nullities(v._tensor, plan))


def _cut_ranks(v: State, tol: float | None) -> dict[Part, int]:
    """Return the rank of the flattening of each subset with at most half of the parties."""
    n = len(v.dims())
    cuts = [J for size in range(1, n // 2 + 1) for J in itertools.combinations(range(1, n + 1), size)]
    plan = cached_plan(v.dims(), tuple((J,) for J in cuts))
    return {J: plan.dimension(J) - m for J, m in zip(cuts, _quiet_nullities(v, plan, tol), strict=True)}


def _partition_from_ranks(n: int, ranks: dict[Part, int]) -> tuple[Part, ...]:
    """Return the finest partition of n parties across which a state with these cut ranks is a product."""
    cuts = [J for J, rank in ranks.items() if rank <= 1]
    blocks: dict[tuple[bool, ...], list[int]] = {}
    for j in range(1, n + 1):
        blocks.setdefault(tuple(j in J for J in cuts), []).append(j)
    return tuple(map(tuple, blocks.values()))


def _factor_on_block(v: State, block: Part) -> State:
    array = v._tensor.shaped()
    anchor = np.unravel_index(abs(array).argmax() if is_floating(v.base_ring()) else v._tensor.support()[0], v.dims())
    part = array[tuple(slice(None) if j in block else index for j, index in enumerate(anchor, 1))]
    return state_of(Tensor(v.base_ring(), part.shape, part))


def _named_states(n: int, rank: int) -> Iterator[tuple[str, State]]:
    if rank <= _LARGEST_NAMED_RANK:
        yield "GHZ" if rank == 2 else f"{rank}-level GHZ", states.GHZ(n, rank)
    if rank == 2:
        yield "W", states.W(n)
        yield from ((f"Dicke({n},{k})", states.Dicke(n, k)) for k in range(2, n // 2 + 1))
        yield "cluster", states.cluster(n)
    if (n, rank) == (4, 2):
        yield "cluster", states.cluster(4).permute([1, 3, 2, 4])
        yield "cluster", states.cluster(4).permute([1, 4, 3, 2])


class _WellKnownState:
    """A well-known state in some format. Its invariants are found once, and only if a state has its cut ranks."""

    def __init__(self, name: str, state: State) -> None:
        self.name, self.state, self.cuts = name, state, _cut_ranks(state, None)

    @cached_property
    def invariants(self) -> tuple[int, ...]:
        return self.state.invariants()


@lru_cache(maxsize=256)
def _well_known_in_format(dims: Dims, rank: int, field: Field) -> list[_WellKnownState]:
    return [_WellKnownState(name, State(v.terms(), dims, field)) for name, v in _named_states(len(dims), rank)]


def _block_name(v: State, cuts: dict[Part, int], tol: float | None, invariants: Sequence[int] = ()) -> str | None:
    rank = cuts[(1,)]
    if len(v.dims()) == 2:
        return "Bell pair" if rank == 2 else f"Schmidt rank {rank}"
    if any(cuts[(j,)] != rank for j in range(1, len(v.dims()) + 1)):
        return None
    field = states.Bell().base_ring() if is_floating(v.base_ring()) else constant_field(v.base_ring()).prime_subfield()
    alike = [candidate for candidate in _well_known_in_format(v.dims(), rank, field) if candidate.cuts == cuts]
    own = (tuple(invariants) or _quiet_nullities(v, standard_plan(v.dims(), None), tol)) if alike else None
    return next((candidate.name for candidate in alike if candidate.invariants == own), None)


def _common_name(v: State, cuts: dict[Part, int], invariants: Sequence[int], tol: float | None) -> str | None:
    """Return the name of a well-known state with the same invariants, factor by factor, or None.

    ``cuts`` and ``invariants`` are those of ``v``.
    """
    if not v:
        return "zero"
    blocks = _partition_from_ranks(len(v.dims()), cuts)
    if len(blocks) == 1:
        return _block_name(v, cuts, tol, invariants)
    entangled = {block: _factor_on_block(v, block) for block in blocks if len(block) > 1}
    names = [_block_name(w, _cut_ranks(w, tol), tol) for w in entangled.values()]
    if None in names:
        return None
    return " and ".join(f"{name} on {','.join(map(str, b))}" for name, b in zip(names, entangled, strict=True)) or "product"


# ------------------------------------------------------------
# What a class needs a state for: its representative, its factors and its name.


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
        invariants = permute_invariants(self._invariants, order, self._families)
        member = partial(_permuted_member, self._member, order)
        return type(self)(self._field, self._dims, invariants, member, self._families, self._margin)

    @cached_property
    def _cut_ranks(self) -> dict[Part, int]:
        return _cut_ranks(self.representative(), self._tol())

    @cached_property
    def _name(self) -> str | None:
        return _common_name(self.representative(), self._cut_ranks, self._generating, self._tol())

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
        return _partition_from_ranks(len(self._dims), self._cut_ranks)

    @cached_property
    def _representative(self) -> State:
        ranks, index, candidate = self.local_ranks(), self.index(), None
        if index is not None:
            candidate = printed_representative(self._dims, index)
        elif len(self._dims) == 2 or not any(ranks):
            candidate = State({(k, k): 1 for k in range(ranks[0])}, self._dims)
        elif len(self._dims) == 3 and (build := quick_m_witnesses(ranks).get(self.m_value())):
            candidate = State(pad_to_dims(build(), self._dims), self._dims)
        if candidate is not None:
            prime_field = constant_field(self._field).prime_subfield() if self.characteristic() else QQ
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
