"""Finds the signature of a state, and judges the margin of a numerical one."""

from sage_entangle.aliases import Tolerance
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.classes._signature import Signature
from sage_entangle.classes.numbering import numbering
from sage_entangle.classes.witnesses import quickly_known
from sage_entangle.core.state import State
from sage_entangle.errors import ToleranceError, ToleranceWarning, warn_caller
from sage_entangle.ranks import numerical
from sage_entangle.ranks.families import standard_plan
from sage_entangle.ranks.nullities import nullities
from sage_entangle.ranks.spectra import Margin


def is_unheard_of(C: Signature) -> bool:
    """Whether the format's classes are listed, and this one is not among them."""
    if numbering(C.dims()):
        return C.index() is None
    ranks = sorted(C.local_ranks())
    if len(ranks) == 3 and (values := quickly_known(C.local_ranks())):
        return C.m_value() not in values
    return ranks[0] != ranks[1] if len(ranks) == 2 else len(ranks) == 3 and ranks[2] > ranks[0] * ranks[1]


def _numerical_signature(v: State, tol: Tolerance, families: str | None) -> Signature:
    def reading(invariants: tuple[int, ...], margin: Margin | None = None) -> Signature:
        return Signature(v.base_ring(), v.dims(), invariants, families, margin)

    def name(invariants: tuple[int, ...]) -> str:
        C = reading(invariants)
        if is_unheard_of(C):
            return "the ranks of no known class"
        return C._key_name() + (" (product)" if set(C.local_ranks()) == {1} else "")

    found, rivals = numerical.measure(v._tensor, standard_plan(v.dims(), families), tol)
    C = reading(*found)
    if is_unheard_of(C):
        nearby = numerical.neighbours(v._tensor, standard_plan(v.dims(), families), found)
        raise ToleranceError(numerical.doubt(found, rivals or nearby, name))
    if rivals:
        warn_caller(numerical.doubt(found, rivals, name), ToleranceWarning)
    return C


def signature_of(v: State, tol: Tolerance, families: str | None) -> Signature:
    if is_floating(v.base_ring()):
        return _numerical_signature(v, tol, families)
    return Signature(v.base_ring(), v.dims(), nullities(v._tensor, standard_plan(v.dims(), families), tol), families)
