"""The class of one state, and the invariants of many."""

import warnings
from functools import lru_cache, partial

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import ArrayLike, DimsLike, FamiliesLike, Field, StateLike, Tolerance
from sage_entangle.classification._measurement import fits_no_known_class, signature_of
from sage_entangle.classification._signature import Signature
from sage_entangle.classification.entanglement_class import EntanglementClass
from sage_entangle.errors import ToleranceWarning
from sage_entangle.limits import checked_dims
from sage_entangle.native.plans import Dims
from sage_entangle.nullities.families import check_families_option, select_families
from sage_entangle.statespace.batch import checked_batch, exact_batch_invariants, float_batch_invariants, has_floats
from sage_entangle.statespace.sources import peek_party_count
from sage_entangle.statespace.state import State
from sage_entangle.tensors.floats import checked_tolerance

# ------------------------------------------------------------
# The class of one state.


def classify(
    data: StateLike,
    dims: DimsLike | None = None,
    base_ring: Field | None = None,
    tol: Tolerance = None,
    *,
    families: str | None = None,
    little_endian: bool = False,
    density_matrix: bool = False,
) -> EntanglementClass:
    """
    Return the entanglement class of a state of two to six parties.

    INPUT:

    - ``data``, ``dims``, ``base_ring``, ``little_endian``, ``density_matrix`` -- a :class:`State`, or
      whatever it takes
    - ``tol`` -- for floating-point data, the largest singular value of the normalised state that counts
      as zero; by default set by the precision. Exact data gets an exact answer whatever ``tol`` is.
    - ``families`` -- ``"all"`` for the finer classes of the whole sequence

    A doubtful margin gives a :class:`ToleranceWarning`. Ranks that fit no known class give a
    :class:`ToleranceError`.

    EXAMPLES::

        sage: from sage_entangle import classify
        sage: classify("|0000> + |0011> + |1100> - |1111>").label()
        'C49 (holds cluster among other orbits)'
        sage: classify([1, sqrt(2), sqrt(3), sqrt(6)]).label()
        'Schmidt rank 1 (product)'
        sage: classify([0.7307, 0.6154, 0.2260, 0.1904], tol=1e-3).label()
        'Schmidt rank 1 (product)'
    """
    check_families_option(families)
    if not (density_matrix or little_endian) and (n := peek_party_count(data, dims)):
        select_families(n, families)  # refuses too many
    v = State(data, dims, base_ring, little_endian=little_endian, density_matrix=density_matrix, tol=tol)
    found = signature_of(v, tol, families)
    C = EntanglementClass(v.base_ring(), v.dims(), found._invariants, partial(State, v), families, found.margin())
    C._naming = v._tensor.naming
    return C


# ------------------------------------------------------------
# The invariants of many states at once. Those of floats agree with `classify`, row by row.

_MOST_NAMED = 20
_STEP = 2**12


def _rows_of_unknown_class(dims: Dims, families: str | None, invariants: np.ndarray) -> list[int]:
    """Return the rows that ``classify`` would refuse. A batch only warns of them, so that the other rows are not lost."""

    @lru_cache(maxsize=_STEP)
    def fits(row: bytes) -> bool:
        return not fits_no_known_class(Signature(QQ, dims, np.frombuffer(row, np.int64).tolist(), families))

    rows = invariants.view(f"V{invariants.shape[1] * invariants.itemsize}").ravel()
    return [
        k
        for start in range(0, len(rows), _STEP)
        for k, row in enumerate(rows[start : start + _STEP].tolist(), start)
        if not fits(row)
    ]


def _row_list_text(rows: list[int]) -> str:
    more = f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else ""
    return f"row{'s' if len(rows) > 1 else ''} {', '.join(map(str, rows[:_MOST_NAMED]))}{more}"


def _batch_warning(doubtful: list[int], unheard_of: list[int]) -> ToleranceWarning:
    causes = (
        [f"the margin is doubtful in {_row_list_text(doubtful)}: a nearby tolerance gives other invariants"]
        if doubtful
        else []
    )
    if unheard_of:
        causes.append(f"the ranks are those of no known class in {_row_list_text(unheard_of)}")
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
    array = checked_batch(array)
    if not has_floats(array):
        return exact_batch_invariants(array, base_ring, families, threads, progress)
    invariants, doubtful = float_batch_invariants(array, base_ring, families, tol, threads, progress)
    whole = families is None or isinstance(families, str)
    unheard_of = (
        _rows_of_unknown_class(checked_dims(array.shape[1:]), "all" if families else None, invariants) if whole else []
    )
    if doubtful or unheard_of:
        warnings.warn(_batch_warning(doubtful, unheard_of), stacklevel=2)
    return invariants
