"""The class of one state."""

from functools import partial

from sage_entangle.aliases import DimsLike, Field, StateLike, Tolerance
from sage_entangle.classes._measurement import signature_of
from sage_entangle.classes.entanglement_class import EntanglementClass
from sage_entangle.core.sources import parties_ahead
from sage_entangle.core.state import State
from sage_entangle.ranks.families import check_kind, selected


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
    check_kind(families)
    if not (density_matrix or little_endian) and (n := parties_ahead(data, dims)):
        selected(n, families)  # refuses too many
    v = State(data, dims, base_ring, little_endian=little_endian, density_matrix=density_matrix, tol=tol)
    found = signature_of(v, tol, families)
    C = EntanglementClass(v.base_ring(), v.dims(), found._invariants, partial(State, v), families, found.margin())
    C._naming = v._tensor.naming
    return C
