"""The invariants of many integer states at once."""

import operator

import numpy as np

from sage_entangle.aliases import ArrayLike, FamiliesLike, Field, Number
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims
from sage_entangle.native.certified import integer_nullities
from sage_entangle.native.jobs import progress_bar, runner
from sage_entangle.native.plans import Plan
from sage_entangle.ranks import exact
from sage_entangle.ranks.families import plan_of
from sage_entangle.ranks.modular import is_native_prime_field
from sage_entangle.tensors.fields import checked_field, constants
from sage_entangle.tensors.tensor import Tensor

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


def exact_invariants(
    array: np.ndarray, base_ring: Field, families: FamiliesLike, threads: int | None, progress: bool | None
) -> np.ndarray:
    """The invariants of each row of a checked batch of integers, in the characteristic of ``base_ring``."""
    field = checked_field(base_ring)
    if is_floating(field):
        raise InputError("a batch of integers is exact, so base_ring cannot be a floating-point field")
    field = constants(field).prime_subfield()
    _check_integers(array)
    plan = plan_of(checked_dims(array.shape[1:]), families)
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
                result[k] = exact.nullities(Tensor(field, plan.dims, [field(int(x)) for x in state.flat]), plan)
                bar.update()
            return result
        step = max(1, _WORK_PER_TASK // plan.cost)
        tasks = ((plan, array[k : k + step], int(field.characteristic())) for k in range(0, len(array), step))
        with runner(threads=threads if len(array) > step or threads is not None else 1) as run:
            for number, rows in run(_native_rows, tasks):
                result[number * step : number * step + len(rows)] = rows
                bar.update(len(rows))
    return result
