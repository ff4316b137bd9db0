"""The nullities of any state; for floats, their tolerance and the doubts that its margin leaves."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Field, Tolerance
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.errors import ToleranceError, ToleranceWarning, warn_caller
from sage_entangle.limits import excerpt
from sage_entangle.native.plans import Plan
from sage_entangle.nullities.exact import exact_nullities
from sage_entangle.nullities.spectra import FlatteningSpectra, Margin, Measurement
from sage_entangle.tensors.floats import (
    HEADROOM,
    Rounding,
    checked_tolerance,
    default_tolerance,
    error_at_most,
    may_be_rounded,
    unit_array,
)
from sage_entangle.tensors.tensor import Tensor

# ------------------------------------------------------------
# The tolerance for a floating-point state, and the doubts that its margin leaves. docs/numerical.md explains.

_CLEARANCE = 3  # a singular value within this factor of the tolerance is doubtful
_SUSPECT = 1e-4  # without tol=, a kept value below this is doubtful: data is often rounded before we see it
_COARSEST = 0.25  # no rounding is blamed for a larger singular value
_SINGLE_NOISE = 3e-7  # what single precision leaves of an amplitude that is zero
_MOST_BITS = 64  # whoever asks for more expects them to count


class ToleranceLimits(NamedTuple):
    """Two bounds on singular values: those up to ``tolerance`` count as zero, and those up to ``ceiling`` are doubtful."""

    tolerance: float
    ceiling: float


def _support_decides(present: np.ndarray) -> bool:
    """Return whether diagonal matrices can make every nonzero amplitude 1, so that their digits do not matter."""
    labels = np.argwhere(present)
    if len(labels) > sum(present.shape):
        return False
    incidence = np.hstack([column[:, None] == np.unique(column) for column in labels.T])
    return bool(np.linalg.matrix_rank(incidence) == len(labels))


def tolerance_limits(v: Tensor, tol: Tolerance = None) -> ToleranceLimits:
    """Return the limits that ``tol`` sets for a floating-point tensor, or by default its precision and its digits."""
    noise = v.rounding or Rounding()
    if tol is not None or noise.tol:
        # A mixture may be separable across a cut if its other states outweigh the smaller Schmidt coefficients.
        given = noise.tol if tol is None else checked_tolerance(tol)
        return ToleranceLimits(given, max(_CLEARANCE * given, math.sqrt(noise.infidelity)))
    rounding = v.digits
    if v.rounding and not rounding.error:
        rounding = v.rounding
    tolerance, explained = default_tolerance(v.field), min(2 * rounding.error, _COARSEST)
    if rounding.error:
        # Rounding makes no term out of nothing, so a small term among zeros is meant.
        sizes = abs(unit_array(v.array)).reshape(v.dims)
        present = sizes > (max(tolerance, _SINGLE_NOISE) if rounding.single else tolerance)
        least = float(sizes[present].min(initial=1))
        raised = max(tolerance, HEADROOM * rounding.error)
        if rounding.fine and (least > _CLEARANCE * raised or 4 * present.sum() > 3 * sizes.size):
            tolerance = raised
        elif present.any() and _support_decides(present):
            explained = min(explained, least / 2)
    return ToleranceLimits(tolerance, max(_CLEARANCE * tolerance, _SUSPECT, explained))


def _warn_of_unused_bits(v: Tensor) -> None:
    if v.field.precision() > _MOST_BITS:
        message = (
            f"the amplitudes have {v.field.precision()} bits, but singular values are computed with 53, and those below "
            f"{default_tolerance(v.field):.2g} count as zero; pass tol= to accept that, or give exact amplitudes"
        )
        warn_caller(message, ToleranceWarning)


def tolerance_for(v: Tensor, tol: Tolerance = None) -> float:
    """Return the tolerance of ``tolerance_limits``, with a warning if ``v`` has more precision than is used."""
    if tol is None:
        _warn_of_unused_bits(v)
    return tolerance_limits(v, tol).tolerance


def doubtful_range(states: np.ndarray, field: Field, tol: Tolerance) -> tuple[float, float, np.ndarray]:
    """Return a tolerance and a floor for some rows of doubles, and a ceiling for each row.

    If a row has no singular value above the floor and up to its ceiling, ``measure_nullities`` gives it the nullities at
    that tolerance, and has no doubts.
    """
    tolerance = default_tolerance(field) if tol is None else checked_tolerance(tol)
    ceilings = np.full(len(states), _CLEARANCE * tolerance)
    if tol is None and len(states):
        ceilings = np.maximum(ceilings, np.where(may_be_rounded(states, field.precision()), _COARSEST, _SUSPECT))
    return tolerance, tolerance / _CLEARANCE, ceilings


def _is_clear_cut(v: Tensor, margin: Margin) -> bool:
    """Return whether no rounding of the data could matter, which spares a look at its digits."""
    if margin.dropped > margin.tol / _CLEARANCE or margin.kept <= _CLEARANCE * margin.tol:
        return False
    if margin.kept > _COARSEST:
        return True
    return v.is_packed and not v.rounding and margin.kept > 2 * error_at_most(v.array)


def measure_nullities(v: Tensor, plan: Plan, tol: Tolerance) -> tuple[Measurement, list[Measurement]]:
    """Return the nullities at ``tol``, and the other readings that its margin leaves open."""
    if tol is None and v.rounding and v.rounding.tol:
        tol = v.rounding.tol
    if tol is None:
        _warn_of_unused_bits(v)
    state = FlatteningSpectra(unit_array(v.array).reshape(v.dims))
    found = state.measure(plan, default_tolerance(v.field) if tol is None else checked_tolerance(tol))
    if found.margin.kept == math.inf and state.state.any():
        raise ToleranceError(f"tol={found.margin.tol:.2g} drops every singular value of this state; pass another tol=")
    if tol is None and _is_clear_cut(v, found.margin):
        return found, []
    tolerance, ceiling = tolerance_limits(v, tol)
    if tolerance != found.margin.tol:
        found = state.measure(plan, tolerance)
    nearby = [ceiling] if found.margin.kept <= ceiling else []
    if found.margin.dropped > tolerance / _CLEARANCE:
        nearby.append(tolerance / _CLEARANCE)
    return found, _rival_measurements(state, plan, found, nearby)


def _rival_measurements(
    state: FlatteningSpectra, plan: Plan, found: Measurement, tolerances: list[float]
) -> list[Measurement]:
    others = [state.measure(plan, tol) for tol in tolerances]
    return [other for other in others if other.nullities != found.nullities and other.margin.kept < math.inf]


def neighbouring_readings(v: Tensor, plan: Plan, found: Measurement) -> list[Measurement]:
    """Return the other nullities that tolerances just past either end of the margin give, however wide it is."""
    ends = [_CLEARANCE * found.margin.kept, found.margin.dropped / _CLEARANCE]
    return _rival_measurements(
        FlatteningSpectra(unit_array(v.array).reshape(v.dims)), plan, found, [tol for tol in ends if 0 < tol < 1]
    )


def doubtful_margin_text(found: Measurement, rivals: list[Measurement], name: Callable[[tuple[int, ...]], str]) -> str:
    """Return a sentence that gives the margin and the competing readings."""
    tol, kept, dropped = found.margin
    others = "".join(f", but tol={rival.margin.tol:.2g} gives {name(rival.nullities)}" for rival in rivals)
    return (
        f"the margin is doubtful (smallest singular value kept {kept:.1e}, largest dropped {dropped:.1e}): "
        f"tol={tol:.2g} gives {name(found.nullities)}{others}; pass tol= to match the accuracy of the data, "
        "or give exact amplitudes"
    )


# ------------------------------------------------------------
# Chooses how a state's nullities are computed.


def tensor_nullities(v: Tensor, plan: Plan, tol: Tolerance = None) -> tuple[int, ...]:
    """Return the nullities of a tensor over any field, with a warning if those of floats are doubtful."""
    if tol is not None:
        checked_tolerance(tol)
    if not plan.stacks:
        return ()
    if not is_floating(v.field):
        return tuple(exact_nullities(v, plan))
    found, rivals = measure_nullities(v, plan, tol)
    if rivals:
        warn_caller(doubtful_margin_text(found, rivals, lambda m: excerpt(str(m))), ToleranceWarning)
    return found.nullities
