"""The class of one state."""

import warnings
from functools import partial
from typing import Any

from sage_entangle.classification._numbering import numbering
from sage_entangle.classification._witnesses import quickly_known
from sage_entangle.classification.entanglement_class import EntanglementClass
from sage_entangle.core import _numerical
from sage_entangle.core._families import check_kind, standard_plan
from sage_entangle.core._nullities import nullities
from sage_entangle.core.state import State
from sage_entangle.errors import ToleranceError, ToleranceWarning
from sage_entangle.readers._fields import is_floating


def _is_unheard_of(C: EntanglementClass) -> bool:
    """Whether the format's classes are listed, and this one is not among them."""
    if numbering(C.dims()):
        return C.index() is None
    ranks = sorted(C.local_ranks())
    if len(ranks) == 3 and (values := quickly_known(C.local_ranks())):
        return C.m_value() not in values
    return ranks[0] != ranks[1] if len(ranks) == 2 else len(ranks) == 3 and ranks[2] > ranks[0] * ranks[1]


def _numerical_class(v: State, tol: Any, families: str | None) -> EntanglementClass:
    def reading(invariants: tuple[int, ...], margin: Any = None) -> EntanglementClass:
        return EntanglementClass(v.base_ring(), v.dims(), invariants, partial(State, v), families, margin)

    def name(invariants: tuple[int, ...]) -> str:
        C = reading(invariants)
        if _is_unheard_of(C):
            return "the ranks of no known class"
        return C._key_name() + (" (product)" if set(C.local_ranks()) == {1} else "")

    found, rivals = _numerical.measure(v._reading, standard_plan(v.dims(), families), tol)
    C = reading(*found)
    if _is_unheard_of(C):
        nearby = _numerical.neighbours(v._reading, standard_plan(v.dims(), families), found)
        raise ToleranceError(_numerical.doubt(found, rivals or nearby, name))
    if rivals:
        warnings.warn(_numerical.doubt(found, rivals, name), ToleranceWarning, stacklevel=3)
    return C


def classify(
    data: Any,
    dims: Any = None,
    base_ring: Any = None,
    tol: Any = None,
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
        'C49 (cluster)'
        sage: classify([1, sqrt(2), sqrt(3), sqrt(6)]).label()
        'Schmidt rank 1 (product)'
        sage: classify([0.7307, 0.6154, 0.2260, 0.1904], tol=1e-3).label()
        'Schmidt rank 1 (product)'
    """
    check_kind(families)
    v = State(data, dims, base_ring, little_endian=little_endian, density_matrix=density_matrix, tol=tol)
    field, dims, _ = v._reading
    if is_floating(field):
        return _numerical_class(v, tol, families)
    invariants = nullities(v._reading, standard_plan(dims, families), tol=tol)
    return EntanglementClass(field, dims, invariants, partial(State, v), families)
