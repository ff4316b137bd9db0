"""Exact nullities the quick way, from the tensor compressed to its local ranks."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
from sage.all import QQ

from sage_entangle.native.lifting import rational_pivots
from sage_entangle.native.plans import Dims, Family, Plan, cached_plan, family_union, flatten_part
from sage_entangle.nullities._generic import elimination_nullities, rescale_by_torus
from sage_entangle.nullities.modular import is_modular_field, native_nullities
from sage_entangle.tensors.tensor import Tensor, tensor_flattening

# ------------------------------------------------------------
# The nullities of a state from those of its core, the same tensor in the least format that holds it.
#
# Write V_i = S_i + C_i, with S_i the support of party i. Then V_U is the direct sum, over the subsets T of U, of C_T (x)
# S_{U-T}, and S_J (x) V_{U-J} meets that summand only if J avoids T. So a stacked rank is a sum of stacked ranks of the
# core. For three parties this is Table I of the paper.

_SMALL = 64  # up to this many amplitudes, compression costs more than it saves


def is_worth_compressing(plan: Plan) -> bool:
    """Return whether to work on the core.

    Flattenings alone gain nothing: finding the core takes as long as finding their ranks.
    """
    large = plan.size > _SMALL and max(plan.dims) > 2 and len(plan.dims) <= 6
    return large and any(len(stack.family) > 1 for stack in plan.stacks)


def nullities_from_core(plan: Plan, ranks: Dims, core_nullities: Callable[[Plan], Sequence[int]]) -> list[int]:
    """Return the nullities in the plan's format of a nonzero state with these local ranks, from those of its core."""
    summands: list[list[tuple[int, Family]]] = []
    for stack in plan.stacks:
        spare = [j for j in stack.union if ranks[j - 1] < plan.dims[j - 1]]
        summands.append([])
        for T in (T for size in range(len(spare) + 1) for T in itertools.combinations(spare, size)):
            if family := tuple(J for J in stack.family if set(J).isdisjoint(T)):
                outside = set(stack.union) - set(family_union(family))
                copies = math.prod(plan.dims[j - 1] - ranks[j - 1] if j in T else ranks[j - 1] for j in outside)
                summands[-1].append((copies, family))
    core = Plan(ranks, list(dict.fromkeys(family for terms in summands for _, family in terms)))
    rank = {s.family: s.columns - m for s, m in zip(core.stacks, core_nullities(core), strict=True)}
    return [s.columns - sum(c * rank[Q] for c, Q in terms) for s, terms in zip(plan.stacks, summands, strict=True)]


# ------------------------------------------------------------
# Exact nullities the quick way, over any exact field.

# Past either, a state of algebraic numbers takes longer than the search for a simpler one.
_MANY_FAMILIES = 200
_LARGE = 256


def _uncompressed_nullities(v: Tensor, plan: Plan) -> list[int]:
    return (native_nullities if is_modular_field(v.field) else elimination_nullities)(v, plan)


def _pivot_rows(v: Tensor, party: int, rank: int) -> Sequence[int]:
    if v.is_packed and v.field is QQ:
        return sorted(rational_pivots(flatten_part(v.shaped(), (party,)), rank)[0])
    return tensor_flattening(v, (party,)).pivot_rows()


def exact_nullities(v: Tensor, plan: Plan) -> list[int]:
    """Return the nullities of an exact tensor, after rescaling it or passing to its core where that saves time."""
    if not v.is_packed and (len(plan.stacks) > _MANY_FAMILIES or plan.size > _LARGE or not is_modular_field(v.field)):
        v = rescale_by_torus(v)
    if not is_worth_compressing(plan):
        return _uncompressed_nullities(v, plan)
    local = _uncompressed_nullities(v, cached_plan(v.dims, tuple(((j,),) for j in plan.parties)))
    ranks = tuple(d - m for d, m in zip(v.dims, local, strict=True))
    if ranks == v.dims or 0 in ranks:
        return _uncompressed_nullities(v, plan)
    # Independent slices of each party keep the tensor, up to a local change of basis.
    kept = [_pivot_rows(v, j, r) if r < d else range(d) for j, d, r in zip(plan.parties, v.dims, ranks, strict=True)]
    core = Tensor(v.field, ranks, v.shaped()[np.ix_(*kept)])
    return nullities_from_core(plan, ranks, lambda core_plan: _uncompressed_nullities(core, core_plan))
