"""Finds the signature of a state, and judges the margin of a numerical one."""

from sage_entangle.aliases import Tolerance
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.classification._signature import Signature
from sage_entangle.classification.m_values import quick_m_witnesses
from sage_entangle.classification.numbering import table_numbering
from sage_entangle.errors import ToleranceError, ToleranceWarning, warn_caller
from sage_entangle.nullities.families import standard_plan
from sage_entangle.nullities.numerical import (
    doubtful_margin_text,
    measure_nullities,
    neighbouring_readings,
    tensor_nullities,
)
from sage_entangle.nullities.spectra import Margin
from sage_entangle.statespace.state import State


def fits_no_known_class(C: Signature) -> bool:
    """Return whether the classes of the format are listed, and this one is not among them."""
    if table_numbering(C.dims()):
        return C.index() is None
    ranks = sorted(C.local_ranks())
    if len(ranks) == 3 and (values := quick_m_witnesses(C.local_ranks())):
        return C.m_value() not in values
    return ranks[0] != ranks[1] if len(ranks) == 2 else len(ranks) == 3 and ranks[2] > ranks[0] * ranks[1]


def _numerical_signature(v: State, tol: Tolerance, families: str | None) -> Signature:
    def reading(invariants: tuple[int, ...], margin: Margin | None = None) -> Signature:
        return Signature(v.base_ring(), v.dims(), invariants, families, margin)

    def name(invariants: tuple[int, ...]) -> str:
        C = reading(invariants)
        if fits_no_known_class(C):
            return "the ranks of no known class"
        return C._key_name() + (" (product)" if set(C.local_ranks()) == {1} else "")

    found, rivals = measure_nullities(v._tensor, standard_plan(v.dims(), families), tol)
    C = reading(*found)
    if fits_no_known_class(C):
        nearby = neighbouring_readings(v._tensor, standard_plan(v.dims(), families), found)
        raise ToleranceError(doubtful_margin_text(found, rivals or nearby, name))
    if rivals:
        warn_caller(doubtful_margin_text(found, rivals, name), ToleranceWarning)
    return C


def signature_of(v: State, tol: Tolerance, families: str | None) -> Signature:
    if is_floating(v.base_ring()):
        return _numerical_signature(v, tol, families)
    return Signature(v.base_ring(), v.dims(), tensor_nullities(v._tensor, standard_plan(v.dims(), families), tol), families)
