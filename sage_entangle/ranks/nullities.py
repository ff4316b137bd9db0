"""Chooses how a state's nullities are computed."""

from sage_entangle.aliases import Tolerance
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.errors import ToleranceWarning, warn_caller
from sage_entangle.limits import excerpt
from sage_entangle.native.plans import Plan
from sage_entangle.ranks import exact, numerical
from sage_entangle.tensors.floats import checked_tolerance
from sage_entangle.tensors.tensor import Tensor


def nullities(v: Tensor, plan: Plan, tol: Tolerance = None) -> tuple[int, ...]:
    if tol is not None:
        checked_tolerance(tol)
    if not plan.stacks:
        return ()
    if not is_floating(v.field):
        return tuple(exact.nullities(v, plan))
    found, rivals = numerical.measure(v, plan, tol)
    if rivals:
        warn_caller(numerical.doubt(found, rivals, lambda m: excerpt(str(m))), ToleranceWarning)
    return found.nullities
