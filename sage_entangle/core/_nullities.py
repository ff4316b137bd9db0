"""Chooses how a state's nullities are computed."""

import warnings
from typing import Any

from sage_entangle._limits import excerpt
from sage_entangle.core import _exact, _numerical, _subspaces
from sage_entangle.errors import InputError, ToleranceWarning
from sage_entangle.native._plans import Plan
from sage_entangle.readers._fields import is_floating
from sage_entangle.readers._floats import checked_tolerance
from sage_entangle.readers._reading import Reading


def nullities(v: Reading, plan: Plan, algorithm: str | None = None, tol: Any = None) -> tuple[int, ...]:
    if algorithm not in (None, "ranks", "subspaces"):
        raise InputError(f"algorithm must be 'ranks' or 'subspaces', not {excerpt(repr(algorithm))}")
    if tol is not None:
        checked_tolerance(tol)
    if not plan.stacks:
        return ()
    if algorithm == "subspaces":
        return _subspaces.nullities(v, plan)
    if not is_floating(v.field):
        return tuple(_exact.nullities(v, plan))
    found, rivals = _numerical.measure(v, plan, tol)
    if rivals:
        warnings.warn(_numerical.doubt(found, rivals, lambda m: excerpt(str(m))), ToleranceWarning, stacklevel=3)
    return found.nullities
