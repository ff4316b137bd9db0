"""Exact nullities the quick way, over any exact field."""

import numpy as np

from sage_entangle.core import _compression, _modular, _stacked
from sage_entangle.core._subspaces import flattening
from sage_entangle.native._plans import Plan, plan_for
from sage_entangle.readers._reading import Reading, object_array


def _direct(v: Reading, plan: Plan) -> list[int]:
    return (_modular if _modular.applies(v.field) else _stacked).nullities(v, plan)


def nullities(v: Reading, plan: Plan) -> list[int]:
    if not _compression.worthwhile(plan):
        return _direct(v, plan)
    local = _direct(v, plan_for(v.dims, tuple(((j,),) for j in plan.parties)))
    ranks = tuple(d - m for d, m in zip(v.dims, local, strict=True))
    if ranks == v.dims or 0 in ranks:
        return _direct(v, plan)
    # Independent slices of each party keep the tensor, up to a local change of basis.
    kept = [flattening(v, (j,)).pivot_rows() if m else range(d) for j, d, m in zip(plan.parties, v.dims, local, strict=True)]
    core = Reading(v.field, ranks, object_array(v.amplitudes).reshape(v.dims)[np.ix_(*kept)].ravel().tolist())
    return _compression.expanded(plan, ranks, lambda core_plan: _direct(core, core_plan))
