"""What a physicist reads off a state: which parties factor off, and the common name of its class."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from sage_entangle import states
from sage_entangle.aliases import Field
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.core.state import State, state_of
from sage_entangle.native.plans import Dims, Part, Plan, plan_for
from sage_entangle.ranks import exact, numerical
from sage_entangle.ranks.families import standard_plan
from sage_entangle.tensors.fields import constants
from sage_entangle.tensors.tensor import Tensor

_LARGEST_NAMED_RANK = 6


def _nullities(v: State, plan: Plan, tol: float | None) -> tuple[int, ...]:
    """Without warnings: the margin of a numerical class is judged once, by ``classify``."""
    if is_floating(v.base_ring()):
        return numerical.measure(v._tensor, plan, tol)[0].nullities
    return tuple(exact.nullities(v._tensor, plan))


def cut_ranks(v: State, tol: float | None) -> dict[Part, int]:
    """The rank of the flattening of each subset with at most half of the parties."""
    n = len(v.dims())
    cuts = [J for size in range(1, n // 2 + 1) for J in itertools.combinations(range(1, n + 1), size)]
    plan = plan_for(v.dims(), tuple((J,) for J in cuts))
    return {J: plan.dimension(J) - m for J, m in zip(cuts, _nullities(v, plan, tol), strict=True)}


def factors(n: int, ranks: dict[Part, int]) -> tuple[Part, ...]:
    """The finest partition of n parties across which a state with these cut ranks is a product."""
    cuts = [J for J, rank in ranks.items() if rank <= 1]
    blocks: dict[tuple[bool, ...], list[int]] = {}
    for j in range(1, n + 1):
        blocks.setdefault(tuple(j in J for J in cuts), []).append(j)
    return tuple(map(tuple, blocks.values()))


def _factor(v: State, block: Part) -> State:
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


class _Candidate:
    """A well-known state in some format. Its invariants are found once, and only if a state has its cut ranks."""

    def __init__(self, name: str, state: State) -> None:
        self.name, self.state, self.cuts = name, state, cut_ranks(state, None)

    @cached_property
    def invariants(self) -> tuple[int, ...]:
        return self.state.invariants()


@lru_cache(maxsize=256)
def _candidates(dims: Dims, rank: int, field: Field) -> list[_Candidate]:
    return [_Candidate(name, State(v.terms(), dims, field)) for name, v in _named_states(len(dims), rank)]


def _block_name(v: State, cuts: dict[Part, int], tol: float | None, invariants: Sequence[int] = ()) -> str | None:
    rank = cuts[(1,)]
    if len(v.dims()) == 2:
        return "Bell pair" if rank == 2 else f"Schmidt rank {rank}"
    if any(cuts[(j,)] != rank for j in range(1, len(v.dims()) + 1)):
        return None
    field = states.Bell().base_ring() if is_floating(v.base_ring()) else constants(v.base_ring()).prime_subfield()
    alike = [candidate for candidate in _candidates(v.dims(), rank, field) if candidate.cuts == cuts]
    own = (tuple(invariants) or _nullities(v, standard_plan(v.dims(), None), tol)) if alike else None
    return next((candidate.name for candidate in alike if candidate.invariants == own), None)


def common_name(v: State, cuts: dict[Part, int], invariants: Sequence[int], tol: float | None) -> str | None:
    """The name of a well-known state with the same invariants, factor by factor. The state's own ranks are given."""
    if not v:
        return "zero"
    blocks = factors(len(v.dims()), cuts)
    if len(blocks) == 1:
        return _block_name(v, cuts, tol, invariants)
    entangled = {block: _factor(v, block) for block in blocks if len(block) > 1}
    names = [_block_name(w, cut_ranks(w, tol), tol) for w in entangled.values()]
    if None in names:
        return None
    return " and ".join(f"{name} on {','.join(map(str, b))}" for name, b in zip(names, entangled, strict=True)) or "product"
