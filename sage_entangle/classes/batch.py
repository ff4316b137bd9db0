"""The invariants of many states at once. Those of floats agree with ``classify``, row by row."""

import warnings
from functools import lru_cache

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import ArrayLike, FamiliesLike, Field, Tolerance
from sage_entangle.classes._measurement import is_unheard_of
from sage_entangle.classes._signature import Signature
from sage_entangle.core import batch, float_batch
from sage_entangle.errors import ToleranceWarning
from sage_entangle.limits import checked_dims
from sage_entangle.native.plans import Dims
from sage_entangle.tensors.floats import checked_tolerance

_MOST_NAMED = 20
_STEP = 2**12


def _unheard_of(dims: Dims, families: str | None, invariants: np.ndarray) -> list[int]:
    """The rows that ``classify`` would refuse. A batch only names them, so that the other rows are not lost."""

    @lru_cache(maxsize=_STEP)
    def fits(row: bytes) -> bool:
        return not is_unheard_of(Signature(QQ, dims, np.frombuffer(row, np.int64).tolist(), families))

    rows = invariants.view(f"V{invariants.shape[1] * invariants.itemsize}").ravel()
    return [
        k
        for start in range(0, len(rows), _STEP)
        for k, row in enumerate(rows[start : start + _STEP].tolist(), start)
        if not fits(row)
    ]


def _named(rows: list[int]) -> str:
    more = f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else ""
    return f"row{'s' if len(rows) > 1 else ''} {', '.join(map(str, rows[:_MOST_NAMED]))}{more}"


def _warning(doubtful: list[int], unheard_of: list[int]) -> ToleranceWarning:
    causes = [f"the margin is doubtful in {_named(doubtful)}: a nearby tolerance gives other invariants"] if doubtful else []
    if unheard_of:
        causes.append(f"the ranks are those of no known class in {_named(unheard_of)}")
    warning = ToleranceWarning(
        f"{'; '.join(causes)}. Rows count from 0, and this warning's .rows has them all. classify shows a row's "
        "readings; pass tol= to match the accuracy of the data, or give exact amplitudes"
    )
    vars(warning)["rows"] = sorted({*doubtful, *unheard_of})
    return warning


def batch_invariants(
    array: ArrayLike,
    base_ring: Field = QQ,
    *,
    families: FamiliesLike = None,
    tol: Tolerance = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> np.ndarray:
    """
    Return the invariants of each state in an array: exact for integers, numerical for floating-point numbers.

    INPUT:

    - ``array`` -- of shape ``(N, *dims)``: integers of any size, or real or complex floats
    - ``base_ring`` -- for integers, an exact field; only its characteristic matters
    - ``families`` -- as for :meth:`State.invariants`
    - ``tol`` -- as for :func:`classify`; integers get an exact answer whatever it is
    - ``threads`` -- how many threads to use; by default one for each core
    - ``progress`` -- whether to show a progress bar; by default on a terminal, for a long run

    OUTPUT: an integer array of shape ``(N, len(families))``

    A row of floats gets the invariants that :func:`classify` gives it. One :class:`ToleranceWarning` names
    the rows whose margin is doubtful or whose ranks fit no known class; its attribute ``rows`` lists them all.

    EXAMPLES::

        sage: from sage_entangle import batch_invariants
        sage: batch = [[[1, 1], [1, -1]], [[1, 2], [2, 4]]]
        sage: batch_invariants(batch).tolist(), batch_invariants(batch, GF(2)).tolist()
        ([[0, 0], [1, 1]], [[1, 1], [1, 1]])
        sage: floats = [[[0.6, 0], [0, 0.8]], [[1, 0], [0, 1e-7]]]
        sage: batch_invariants(floats, tol=1e-5).tolist()
        [[0, 0], [1, 1]]
        sage: batch_invariants(floats).tolist()
        doctest:...ToleranceWarning: the margin is doubtful in row 1: ...
        [[0, 0], [0, 0]]
    """
    if tol is not None:
        checked_tolerance(tol)
    array = batch.checked_batch(array)
    if not float_batch.has_floats(array):
        return batch.exact_invariants(array, base_ring, families, threads, progress)
    invariants, doubtful = float_batch.measured(array, base_ring, families, tol, threads, progress)
    whole = families is None or isinstance(families, str)
    unheard_of = _unheard_of(checked_dims(array.shape[1:]), "all" if families else None, invariants) if whole else []
    if doubtful or unheard_of:
        warnings.warn(_warning(doubtful, unheard_of), stacklevel=2)
    return invariants
