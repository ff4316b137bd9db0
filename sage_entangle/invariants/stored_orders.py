"""The noes of the stored orders: all of 2x3x6, and the nilpotent orbits of four qubits and three qutrits."""

import itertools
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from sage.all import QQ, PolynomialRing

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.classification.stored_orders import PENCILS, QUBITS, QUTRITS, StoredOrbit, StoredOrder, stored_order
from sage_entangle.decisions.decision import Decision, refutation_for
from sage_entangle.decisions.operands import join_doubts
from sage_entangle.invariants.pairs import Pair
from sage_entangle.invariants.rank_differences import cut_rank_rise, flattening_rank_rise, minor_span_rise, nullity_fall
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes, element_array, scale_to_unit_norm
from sage_entangle.normal_forms.graded.floats import float_jordan_decomposition
from sage_entangle.normal_forms.graded.nilpotent import nilpotent_orbit
from sage_entangle.normal_forms.pencils.blocks import KroneckerBlocks
from sage_entangle.normal_forms.pencils.floats import float_kronecker_form
from sage_entangle.normal_forms.pencils.kronecker import kronecker_form
from sage_entangle.tensors.tensor import format_name

# ------------------------------------------------------------
# A proof that one nilpotent orbit is not in the closure of another, for the few pairs that no rank tells apart.
#
# ALGORITHM: Give the basis vectors of each party the weights of a nilpotent orbit's characteristic, and a product of them
# the sum, less that of the representative's terms: its *degree*. Those of degree at most 0 span a space U that the
# triangular matrices keep. If the orbit has another as a limit, it meets the other's representative plus terms of positive
# degree, as these are transversal to the other orbit. By Bruhat's decomposition U does so too, once the bases are permuted.
# The part of degree 0 of that point is in U again, and lies in the other orbit.
#
# REFERENCES: [Vin1976]_, [Bor1991]_


def _generic_dimension(support: np.ndarray) -> int:
    """Return the largest dimension of the orbit of a tensor with this support."""
    labels = list(zip(*np.nonzero(support), strict=True))
    characters = [
        [int(k == index) for d, index in zip(support.shape, label, strict=True) for k in range(d)] for label in labels
    ]
    scaled = matrix(QQ, characters).pivot_rows() if labels else ()  # diagonal matrices make these amplitudes 1
    free = len(labels) - len(scaled)
    field = PolynomialRing(QQ, free, "amplitude_").fraction_field() if free else QQ
    array, unknowns = element_array([field.zero()] * support.size, support.shape), iter(field.gens())
    for k, label in enumerate(labels):
        array[label] = field.one() if k in scaled else next(unknowns)
    return Amplitudes(array, field).orbit_dimension()


def meeting_dimension(upper: StoredOrbit, lower: StoredOrbit) -> int:
    """Return the largest dimension of an orbit in the parts of degree 0.

    If it is below the lower orbit's, that is no limit of the upper one.
    """
    span, level = upper.degrees() <= 0, lower.degrees() == 0
    orders = itertools.product(*(itertools.permutations(range(d)) for d in span.shape))
    supports = np.unique([span[np.ix_(*each)] & level for each in orders], axis=0)
    return max(_generic_dimension(x) for x in supports if (supports >= x).reshape(len(supports), -1).all(axis=1).sum() == 1)


# ------------------------------------------------------------
# ALGORITHM: Name both orbits, by Kronecker's form or by the characteristic. A limit that is not stored is refuted afresh, on
# the stored states. The images of 2x3x6 are those that chains of quotients by one vector reach, all of which are stored.
#
# REFERENCES: [CMS2010]_, [Vin1976]_, [Nur2000]_

OrbitLookup = tuple[int | None, str]  # the number of the orbit, if it is stored, and a doubt


def rational_amplitudes(integers: np.ndarray) -> Amplitudes:
    return Amplitudes(integers, QQ).like(integers)


def _truncate_stored(integers: np.ndarray, dims: Axes) -> Amplitudes:
    """Return a stored state in a smaller format; the support of each is spanned by the first basis vectors."""
    return rational_amplitudes(integers[tuple(map(slice, dims))])


def _find_pencil_orbit(x: Amplitudes) -> OrbitLookup:
    """Look up the orbit of a concise tensor whose dims fit in 2x3x6. Local ranks and Kronecker blocks determine it."""
    blocks, doubt = None, ""
    if min(x.dims) > 1 and x.tol is None:
        blocks = kronecker_form(x).structure.name()
    elif min(x.dims) > 1 and x.tol:
        turned = x.dims[1] > x.dims[2]
        reading = float_kronecker_form(scale_to_unit_norm(x.array.swapaxes(1, 2) if turned else x.array), x.tol)
        wide, tall, segre = reading.structure
        blocks, doubt = (KroneckerBlocks(tall, wide, segre) if turned else reading.structure).name(), reading.doubt
    return next(
        (k for k, o in enumerate(stored_order(PENCILS).orbits) if (o.ranks, o.blocks) == (x.dims, blocks)), None
    ), doubt


def _find_nilpotent_orbit(x: Amplitudes) -> OrbitLookup:
    if x.tol is None:
        part, doubt = nilpotent_orbit(x), ""
    else:
        reading = float_jordan_decomposition(scale_to_unit_norm(x.array), x.tol)
        part, doubt = reading.family.part if reading.is_nilpotent else None, reading.doubt
    weights = part and tuple(tuple(int(values[0] - h) for h in values) for values in part.spectrum)
    return next((k for k, o in enumerate(stored_order(x.dims).orbits) if o.weights == weights), None), doubt


def _orbit_name(order: StoredOrder, k: int) -> str:
    orbit = order.orbits[k]
    if order.dims != PENCILS:
        return f"the nilpotent orbit of {orbit.text}"
    entangled = ", ".join(f"@{axis}" for axis, rank in enumerate(orbit.ranks) if rank > 1)
    return orbit.blocks or f"Schmidt rank {max(orbit.ranks)} on parties {entangled}"


class StoredPair(NamedTuple):
    """The numbers of two tensors' orbits in a stored order."""

    order: StoredOrder
    upper: int
    lower: int | None  # None if the second tensor is not nilpotent
    doubt: str

    def names(self) -> tuple[str, str]:
        return _orbit_name(self.order, self.upper), _orbit_name(self.order, self.lower or 0)


@lru_cache(maxsize=2)
def find_stored_pair(pair: Pair) -> StoredPair | None:
    """Return where the two tensors lie in a stored order, or None unless the first does."""
    v, w = pair.v, pair.w
    if len(v.dims) == 3 and v.dims[0] == 2 and v.dims[1] <= 3:
        (upper, first), (lower, second) = _find_pencil_orbit(v), _find_pencil_orbit(w)
        return (
            None
            if upper is None or lower is None
            else StoredPair(stored_order(PENCILS), upper, lower, join_doubts(first, second))
        )
    if v.dims not in (QUBITS, QUTRITS):
        return None
    upper, first = _find_nilpotent_orbit(v)
    if upper is None:
        return None
    lower, second = _find_nilpotent_orbit(w.padded(v.dims))
    return StoredPair(stored_order(v.dims), upper, lower, join_doubts(first, second))


@cache
def why_no_limit(dims: Axes, upper: int, lower: int) -> Decision | None:
    """Return why the lower stored orbit is no limit of the upper one, which has no smaller local ranks; computed from
    their states.
    """
    first, second = (stored_order(dims).orbits[k] for k in (upper, lower))
    pair = Pair(_truncate_stored(first.tensor, first.ranks), _truncate_stored(second.tensor, first.ranks))
    if upper != lower and (mine := pair.v.orbit_dimension()) <= (theirs := pair.w.orbit_dimension()):
        moved = f"in {format_name(first.ranks)} the dimension would go from {mine} to {theirs}"
        return refutation_for(
            f"a limit outside the orbit has a smaller orbit, but {moved}", evidence={"kind": "no smaller orbit"}
        )
    for rise in (
        cut_rank_rise,
        flattening_rank_rise,
        minor_span_rise,
        nullity_fall,
    ):
        if found := rise(pair):
            return found
    if dims == QUTRITS and (met := meeting_dimension(first, second)) < second.dimension:
        return refutation_for(
            "the criterion on characteristics fails: of the tensors that the second one's characteristic fixes, those in "
            f"the subspaces that sweep out the first orbit have orbits of dimension at most {met}, not {second.dimension}"
        )
    return None


def refute_stored_limit(pair: Pair) -> Decision | None:
    if (found := find_stored_pair(pair)) is None:
        return None
    order, upper, lower, doubt = found
    if lower is None:
        return refutation_for(
            "every polynomial invariant vanishes on the first state and so on its limits, but not on the second", doubt
        )
    if order.has_limit(upper, lower) or not (why := why_no_limit(order.dims, upper, lower)):
        return None
    return why._replace(reason="from {} to {}, ".format(*found.names()) + why.reason, doubt=doubt)


def refute_stored_image(pair: Pair) -> Decision | None:
    """Return a no if a stored order shows that the second tensor is a limit of the first, but no image."""
    if (found := find_stored_pair(pair)) is None:
        return None
    order, upper, lower, doubt = found
    if lower is None or not order.has_limit(upper, lower) or order.has_restriction(upper, lower):
        return None
    only = "{1} is only a limit of {0}".format(*found.names())
    if pair.v.dims == pair.w.dims:
        reason = f"the local ranks agree, so only invertible matrices could do it, but {only}"
        return refutation_for(reason, doubt, {"kind": "equal local ranks"})
    if order.dims != PENCILS:
        return None
    reached = [k for k, orbit in enumerate(order.orbits) if orbit.ranks == pair.w.dims and order.has_restriction(upper, k)]
    names = "; ".join(_orbit_name(order, k) for k in reached) or "none"
    images = f"its images with the local ranks {format_name(pair.w.dims)} are just these: {names}"
    return refutation_for(f"{only}: by the stratification of all its quotients, {images}", doubt)
