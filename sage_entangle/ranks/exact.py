"""Exact nullities the quick way, over any exact field."""

from collections.abc import Sequence

import numpy as np
from sage.all import QQ

from sage_entangle.native import lifting
from sage_entangle.native.plans import Plan, flattened, plan_for
from sage_entangle.ranks import _compression, _stacked, _torus, modular
from sage_entangle.tensors.tensor import Tensor, flattening

# Past either, a state of algebraic numbers takes longer than the search for a simpler one.
_MANY_FAMILIES = 200
_LARGE = 256


def _direct(v: Tensor, plan: Plan) -> list[int]:
    return (modular.nullities if modular.applies(v.field) else _stacked.nullities)(v, plan)


def _pivot_rows(v: Tensor, party: int, rank: int) -> Sequence[int]:
    if v.is_packed and v.field is QQ:
        return sorted(lifting.pivots(flattened(v.shaped(), (party,)), rank)[0])
    return flattening(v, (party,)).pivot_rows()


def nullities(v: Tensor, plan: Plan) -> list[int]:
    if not v.is_packed and (len(plan.stacks) > _MANY_FAMILIES or plan.size > _LARGE or not modular.applies(v.field)):
        v = _torus.rescaled(v)
    if not _compression.worthwhile(plan):
        return _direct(v, plan)
    local = _direct(v, plan_for(v.dims, tuple(((j,),) for j in plan.parties)))
    ranks = tuple(d - m for d, m in zip(v.dims, local, strict=True))
    if ranks == v.dims or 0 in ranks:
        return _direct(v, plan)
    # Independent slices of each party keep the tensor, up to a local change of basis.
    kept = [_pivot_rows(v, j, r) if r < d else range(d) for j, d, r in zip(plan.parties, v.dims, ranks, strict=True)]
    core = Tensor(v.field, ranks, v.shaped()[np.ix_(*kept)])
    return _compression.expanded(plan, ranks, lambda core_plan: _direct(core, core_plan))
