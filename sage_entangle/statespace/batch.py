"""The invariants of many states at once, of integers or of floats."""

import math
import operator

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import ArrayLike, FamiliesLike, Field, Number, Tolerance
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims
from sage_entangle.native.certified import integer_nullities
from sage_entangle.native.floating import float_kernel_applies, measure_in_kernel, unit_rows
from sage_entangle.native.jobs import progress_bar, task_runner
from sage_entangle.native.plans import Plan
from sage_entangle.nullities.exact import exact_nullities
from sage_entangle.nullities.families import plan_for_option
from sage_entangle.nullities.modular import is_native_prime_field
from sage_entangle.nullities.numerical import doubtful_range, measure_nullities
from sage_entangle.statespace.state import State
from sage_entangle.tensors.fields import checked_field, constant_field
from sage_entangle.tensors.tensor import Tensor

# ------------------------------------------------------------
# The invariants of many integer states at once.

_WORK_PER_TASK = 2**25  # in units of Plan.cost; some milliseconds
_INT64 = np.iinfo(np.int64)


def checked_batch(data: ArrayLike) -> np.ndarray:
    # Left to itself, NumPy would turn a list with both -1 and 2^63 into floats.
    alike = isinstance(data, list | tuple) and len({getattr(x, "dtype", None) for x in data}) == 1
    if alike and all(type(x) is np.ndarray and x.shape == data[0].shape for x in data):
        data = np.array(data)  # keeps single precision single
    array = data if isinstance(data, np.ndarray) else np.array(data, dtype=object)
    if array.dtype == object and any(isinstance(x, list | tuple | np.ndarray) for x in array.flat):
        raise InputError("ragged lists: the states of a batch must all have one shape")
    if np.ma.is_masked(array):
        raise InputError("the array has masked entries; fill them first")
    if array.ndim < 3:
        raise InputError(f"a batch has shape (N, *dims), with at least two parties, not {array.shape}")
    return np.asarray(array)


def _is_integer(x: Number) -> bool:
    try:
        operator.index(x)  # Sage's fractions have the method, and refuse only when it is called
    except TypeError:
        return False
    return True


def _check_integers(array: np.ndarray) -> None:
    if not (all(map(_is_integer, array.flat)) if array.dtype == object else array.dtype.kind in "biu"):
        raise TypeError("batch_invariants takes integers or floats; for other amplitudes use State(...).invariants()")


def _native_rows(plan: Plan, chunk: np.ndarray, characteristic: int) -> np.ndarray:
    return integer_nullities(plan, np.ascontiguousarray(chunk, dtype=np.int64).reshape(len(chunk), -1), characteristic)


def exact_batch_invariants(
    array: np.ndarray, base_ring: Field, families: FamiliesLike, threads: int | None, progress: bool | None
) -> np.ndarray:
    """Return the invariants of each row of a checked batch of integers, in the characteristic of ``base_ring``."""
    field = checked_field(base_ring)
    if is_floating(field):
        raise InputError("a batch of integers is exact, so base_ring cannot be a floating-point field")
    field = constant_field(field).prime_subfield()
    _check_integers(array)
    plan = plan_for_option(checked_dims(array.shape[1:]), families)
    result = np.zeros((len(array), len(plan.stacks)), dtype=np.int64)
    if not result.size:
        return result
    fits = array.dtype.kind in "bi" or (_INT64.min <= int(array.min()) and int(array.max()) <= _INT64.max)
    lopsided = (
        plan.size > 64 and len(plan.dims) > 2 and max(plan.dims) ** 2 > plan.size
    )  # never concise, so compression pays
    with progress_bar("invariants", len(array), progress, unit="state") as bar:
        if not fits or lopsided or not is_native_prime_field(field):
            for k, state in enumerate(array):
                result[k] = exact_nullities(Tensor(field, plan.dims, [field(int(x)) for x in state.flat]), plan)
                bar.update()
            return result
        step = max(1, _WORK_PER_TASK // plan.cost)
        tasks = ((plan, array[k : k + step], int(field.characteristic())) for k in range(0, len(array), step))
        with task_runner(threads=threads if len(array) > step or threads is not None else 1) as run:
            for number, rows in run(_native_rows, tasks):
                result[number * step : number * step + len(rows)] = rows
                bar.update(len(rows))
    return result


# ------------------------------------------------------------
# The invariants of many floating-point states. The kernel measures all rows, and those near a doubt are judged singly.

_FLOAT_WORK_PER_TASK = 2**23  # in units of Plan.cost
_ROUNDING = 1e-14  # by which a singular value may differ from that of the same state on its own
_DOUBLES = {float, complex, np.float64, np.complex128}


def _is_float(x: Number) -> bool:
    return isinstance(x, float | complex | np.inexact) or (hasattr(x, "parent") and is_floating(x.parent()))


def has_floats(array: np.ndarray) -> bool:
    return any(map(_is_float, array.flat)) if array.dtype == object else array.dtype.kind in "fc"


def _check_default_ring(base_ring: Field) -> None:
    if checked_field(base_ring) is not QQ:
        raise InputError(f"base_ring={base_ring} is for a batch of integers; floats are read at their own precision")


def _measure_one_row(array: np.ndarray, k: int, plan: Plan, tol: Tolerance) -> tuple[list[int], bool]:
    """Return the nullities that a row gives as a state on its own, and whether they are doubtful."""
    try:
        v = State(array[k].tolist() if array.dtype == object else array[k], plan.dims)._tensor
        if not is_floating(v.field):
            return exact_nullities(v, plan), False
        found, rivals = measure_nullities(v, plan, tol)
    except (InputError, TypeError) as error:
        raise type(error)(f"row {k}: {error}") from None
    return list(found.nullities), bool(rivals)


def _finite_rows(chunk: np.ndarray) -> np.ndarray:
    """Return a chunk as rows of doubles. A row that is not finite becomes zero, and so is left to ``_measure_one_row``."""
    rows = np.ascontiguousarray(chunk, complex if chunk.dtype.kind == "c" else float).reshape(len(chunk), -1)
    return np.where(np.isfinite(rows).all(axis=1)[:, None], rows, 0)


def _measure_chunk(plan: Plan, chunk: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    return measure_in_kernel(plan, unit_rows(_finite_rows(chunk)), tolerance)


def float_batch_invariants(
    array: np.ndarray, base_ring: Field, families: FamiliesLike, tol: Tolerance, threads: int | None, progress: bool | None
) -> tuple[np.ndarray, list[int]]:
    """Return the invariants of each row, and the numbers of the doubtful rows."""
    _check_default_ring(base_ring)
    plan = plan_for_option(checked_dims(array.shape[1:]), families)
    result = np.zeros((len(array), len(plan.stacks)), dtype=np.int64)
    if not result.size:
        return result, []
    if array.dtype == object and set(map(type, array.flat)) <= _DOUBLES:
        array = np.array(array.tolist())
    field = None  # of the rows, if doubles hold them
    if array.dtype != object and np.finfo(array.dtype).bits <= 64:
        field = State(np.ones((2, 2), array.dtype)).base_ring()
    tolerance = doubtful_range(np.zeros((0, plan.size)), field, tol)[0] if field else 0.0
    step, doubtful = max(1, _FLOAT_WORK_PER_TASK // plan.cost), []

    def judge(rows: range | list[int]) -> None:
        for k in rows:
            result[k], in_doubt = _measure_one_row(array, k, plan, tol)
            if in_doubt:
                doubtful.append(k)
            bar.update()

    with (
        progress_bar("invariants", len(array), progress, unit="state") as bar,
        task_runner(threads=threads if len(array) > step or threads is not None else 1) as run,
    ):
        if not float_kernel_applies(plan, tolerance):
            judge(range(len(array)))
            return result, doubtful
        for number, (rows, margins) in run(
            _measure_chunk, ((plan, array[k : k + step], tolerance) for k in range(0, len(array), step))
        ):
            start = number * step
            result[start : start + step] = rows
            _, floor, ceilings = doubtful_range(_finite_rows(array[start : start + step]), field, tol)
            kept, dropped = margins.T
            clear = (kept > ceilings + _ROUNDING) & (kept < math.inf) & (dropped < floor - _ROUNDING)
            bar.update(int(clear.sum()))
            judge((start + np.flatnonzero(~clear)).tolist())
    return result, sorted(doubtful)
