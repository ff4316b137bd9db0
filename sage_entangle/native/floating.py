"""Numerical nullities of small states, many at once, in the compiled kernel."""

import numpy as np

from sage_entangle.native._backend import backend
from sage_entangle.native.jobs import check_stop
from sage_entangle.native.plans import Plan

_MAX_SIZE = 64
_LEAST_TOL = 1e-15  # the kernel neglects what is far below rounding


def float_kernel_applies(plan: Plan, tol: float) -> bool:
    """Return whether the compiled kernel can measure states of this plan at this tolerance."""
    return plan.size <= _MAX_SIZE and len(plan.dims) <= 6 and bool(plan.stacks) and tol >= _LEAST_TOL and backend().lanes > 0


def measure_in_kernel(plan: Plan, states: np.ndarray, tol: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the nullities of rows of norm 1 or 0, and for each row the smallest singular value kept and the largest
    dropped.
    """
    nullities, margins = np.empty((len(states), len(plan.stacks)), dtype=np.int64), np.empty((len(states), 2))
    pairs = np.ascontiguousarray(states, dtype=complex).view(float)
    job = backend().float_ranks(plan, backend().lanes)
    job.measure(pairs, states.dtype.kind == "c", tol, nullities, margins, check_stop)
    return nullities, margins


def unit_rows(rows: np.ndarray) -> np.ndarray:
    """Return contiguous rows of finite doubles, each scaled to norm 1 without overflow, unless it is zero."""
    parts = rows.view(float)
    with np.errstate(under="ignore"):
        parts = np.ldexp(parts, -np.frexp(abs(parts).max(axis=1, keepdims=True))[1])
        norms = np.sqrt(np.einsum("ij,ij->i", parts, parts))
        return (parts / np.where(norms, norms, 1)[:, None]).view(rows.dtype)
