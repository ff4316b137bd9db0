"""The invariants of many floating-point states. The kernel measures all rows, and those near a doubt are judged singly."""

import math

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import FamiliesLike, Field, Number, Tolerance
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.core.state import State
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims
from sage_entangle.native import floating
from sage_entangle.native.jobs import progress_bar, runner
from sage_entangle.native.plans import Plan
from sage_entangle.ranks import exact, numerical
from sage_entangle.ranks.families import plan_of
from sage_entangle.tensors.fields import checked_field

_WORK_PER_TASK = 2**23  # in units of Plan.cost
_ROUNDING = 1e-14  # by which a singular value may differ from that of the same state on its own
_DOUBLES = {float, complex, np.float64, np.complex128}


def _is_float(x: Number) -> bool:
    return isinstance(x, float | complex | np.inexact) or (hasattr(x, "parent") and is_floating(x.parent()))


def has_floats(array: np.ndarray) -> bool:
    return any(map(_is_float, array.flat)) if array.dtype == object else array.dtype.kind in "fc"


def _check_ring(base_ring: Field) -> None:
    if checked_field(base_ring) is not QQ:
        raise InputError(f"base_ring={base_ring} is for a batch of integers; floats are read at their own precision")


def _one_row(array: np.ndarray, k: int, plan: Plan, tol: Tolerance) -> tuple[list[int], bool]:
    """What the row gives as a state on its own, and whether that is doubtful."""
    try:
        v = State(array[k].tolist() if array.dtype == object else array[k], plan.dims)._tensor
        if not is_floating(v.field):
            return exact.nullities(v, plan), False
        found, rivals = numerical.measure(v, plan, tol)
    except (InputError, TypeError) as error:
        raise type(error)(f"row {k}: {error}") from None
    return list(found.nullities), bool(rivals)


def _doubles(chunk: np.ndarray) -> np.ndarray:
    """Rows of machine numbers. One that is not finite becomes zero, and so is left to ``_one_row``."""
    rows = np.ascontiguousarray(chunk, complex if chunk.dtype.kind == "c" else float).reshape(len(chunk), -1)
    return np.where(np.isfinite(rows).all(axis=1)[:, None], rows, 0)


def _task(plan: Plan, chunk: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    return floating.measured(plan, floating.unit_rows(_doubles(chunk)), tolerance)


def measured(
    array: np.ndarray, base_ring: Field, families: FamiliesLike, tol: Tolerance, threads: int | None, progress: bool | None
) -> tuple[np.ndarray, list[int]]:
    """The invariants of each row, and the numbers of the doubtful rows."""
    _check_ring(base_ring)
    plan = plan_of(checked_dims(array.shape[1:]), families)
    result = np.zeros((len(array), len(plan.stacks)), dtype=np.int64)
    if not result.size:
        return result, []
    if array.dtype == object and set(map(type, array.flat)) <= _DOUBLES:
        array = np.array(array.tolist())
    field = None  # of the rows, if doubles hold them
    if array.dtype != object and np.finfo(array.dtype).bits <= 64:
        field = State(np.ones((2, 2), array.dtype)).base_ring()
    tolerance = numerical.doubtful_range(np.zeros((0, plan.size)), field, tol)[0] if field else 0.0
    step, doubtful = max(1, _WORK_PER_TASK // plan.cost), []

    def judge(rows: range | list[int]) -> None:
        for k in rows:
            result[k], in_doubt = _one_row(array, k, plan, tol)
            if in_doubt:
                doubtful.append(k)
            bar.update()

    with (
        progress_bar("invariants", len(array), progress, unit="state") as bar,
        runner(threads=threads if len(array) > step or threads is not None else 1) as run,
    ):
        if not floating.applies(plan, tolerance):
            judge(range(len(array)))
            return result, doubtful
        for number, (rows, margins) in run(
            _task, ((plan, array[k : k + step], tolerance) for k in range(0, len(array), step))
        ):
            start = number * step
            result[start : start + step] = rows
            _, floor, ceilings = numerical.doubtful_range(_doubles(array[start : start + step]), field, tol)
            kept, dropped = margins.T
            clear = (kept > ceilings + _ROUNDING) & (kept < math.inf) & (dropped < floor - _ROUNDING)
            bar.update(int(clear.sum()))
            judge((start + np.flatnonzero(~clear)).tolist())
    return result, sorted(doubtful)
