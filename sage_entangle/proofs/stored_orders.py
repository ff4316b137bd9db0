"""The noes of the stored orders: all of 2x3x6, and the nilpotent orbits of four qubits and three qutrits.

ALGORITHM: Name both orbits, by Kronecker's form or by the characteristic. A limit that is not stored is refuted afresh,
on the stored states. The images of 2x3x6 are those that chains of quotients by one vector reach, all of which are stored.

REFERENCES: [CMS2010]_, [Vin1976]_, [Nur2000]_
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from sage.all import QQ

from sage_entangle.classes.stored_orders import PENCILS, QUBITS, QUTRITS, Order, stored_order
from sage_entangle.forms.graded import floating
from sage_entangle.forms.graded.nilpotent import nilpotent_orbit
from sage_entangle.forms.pencils import numerical
from sage_entangle.forms.pencils.kronecker import kronecker_form
from sage_entangle.forms.pencils.structure import Structure
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes, unit
from sage_entangle.proofs import _covariant_ranks
from sage_entangle.proofs._characteristics import meeting_dimension
from sage_entangle.proofs.pairs import Pair
from sage_entangle.questions.decisions import Decision, refuted
from sage_entangle.questions.tolerances import doubts
from sage_entangle.tensors.formats import format_name

Located = tuple[int | None, str]  # the number of the orbit, if it is stored, and a doubt


def rational(integers: np.ndarray) -> Amplitudes:
    return Amplitudes(integers, QQ).like(integers)


def _cut(integers: np.ndarray, dims: Axes) -> Amplitudes:
    """A stored state in a smaller format; the support of each is spanned by the first basis vectors."""
    return rational(integers[tuple(map(slice, dims))])


def _pencil_orbit(x: Amplitudes) -> Located:
    """For a concise tensor whose dims fit in 2x3x6. Local ranks and Kronecker blocks determine its orbit."""
    blocks, doubt = None, ""
    if min(x.dims) > 1 and x.tol is None:
        blocks = kronecker_form(x).structure.name()
    elif min(x.dims) > 1 and x.tol:
        turned = x.dims[1] > x.dims[2]
        reading = numerical.read(unit(x.array.swapaxes(1, 2) if turned else x.array), x.tol)
        wide, tall, segre = reading.structure
        blocks, doubt = (Structure(tall, wide, segre) if turned else reading.structure).name(), reading.doubt
    return next(
        (k for k, o in enumerate(stored_order(PENCILS).orbits) if (o.ranks, o.blocks) == (x.dims, blocks)), None
    ), doubt


def _nilpotent_orbit(x: Amplitudes) -> Located:
    if x.tol is None:
        part, doubt = nilpotent_orbit(x), ""
    else:
        reading = floating.read(unit(x.array), x.tol)
        part, doubt = reading.family.part if reading.is_nilpotent else None, reading.doubt
    weights = part and tuple(tuple(int(values[0] - h) for h in values) for values in part.spectrum)
    return next((k for k, o in enumerate(stored_order(x.dims).orbits) if o.weights == weights), None), doubt


def orbit_name(order: Order, k: int) -> str:
    orbit = order.orbits[k]
    if order.dims != PENCILS:
        return f"the nilpotent orbit of {orbit.text}"
    entangled = ", ".join(f"@{axis}" for axis, rank in enumerate(orbit.ranks) if rank > 1)
    return orbit.blocks or f"Schmidt rank {max(orbit.ranks)} on parties {entangled}"


class Places(NamedTuple):
    order: Order
    upper: int
    lower: int | None  # None if the second tensor is not nilpotent
    doubt: str

    def names(self) -> tuple[str, str]:
        return orbit_name(self.order, self.upper), orbit_name(self.order, self.lower or 0)


@lru_cache(maxsize=2)
def places(pair: Pair) -> Places | None:
    """Where the two tensors lie in a stored order, if the first does."""
    v, w = pair.v, pair.w
    if len(v.dims) == 3 and v.dims[0] == 2 and v.dims[1] <= 3:
        (upper, first), (lower, second) = _pencil_orbit(v), _pencil_orbit(w)
        return None if upper is None or lower is None else Places(stored_order(PENCILS), upper, lower, doubts(first, second))
    if v.dims not in (QUBITS, QUTRITS):
        return None
    upper, first = _nilpotent_orbit(v)
    if upper is None:
        return None
    lower, second = _nilpotent_orbit(w.padded(v.dims))
    return Places(stored_order(v.dims), upper, lower, doubts(first, second))


@cache
def refutation(dims: Axes, upper: int, lower: int) -> Decision | None:
    """Why one stored orbit is no limit of another, which has no smaller local ranks; computed from their states."""
    first, second = (stored_order(dims).orbits[k] for k in (upper, lower))
    pair = Pair(_cut(first.tensor, first.ranks), _cut(second.tensor, first.ranks))
    if upper != lower and (mine := pair.v.orbit_dimension()) <= (theirs := pair.w.orbit_dimension()):
        moved = f"in {format_name(first.ranks)} the dimension would go from {mine} to {theirs}"
        return refuted(f"a limit outside the orbit has a smaller orbit, but {moved}", evidence={"kind": "no smaller orbit"})
    for rise in (
        _covariant_ranks.across_cuts,
        _covariant_ranks.of_flattenings,
        _covariant_ranks.of_minors,
        _covariant_ranks.of_kernels,
    ):
        if found := rise(pair):
            return found
    if dims == QUTRITS and (met := meeting_dimension(first, second)) < second.dimension:
        return refuted(
            "the criterion on characteristics fails: of the tensors that the second one's characteristic fixes, those in "
            f"the subspaces that sweep out the first orbit have orbits of dimension at most {met}, not {second.dimension}"
        )
    return None


def no_limit(pair: Pair) -> Decision | None:
    if (found := places(pair)) is None:
        return None
    order, upper, lower, doubt = found
    if lower is None:
        return refuted(
            "every polynomial invariant vanishes on the first state and so on its limits, but not on the second", doubt
        )
    if order.has_limit(upper, lower) or not (why := refutation(order.dims, upper, lower)):
        return None
    return why._replace(reason="from {} to {}, ".format(*found.names()) + why.reason, doubt=doubt)


def no_image(pair: Pair) -> Decision | None:
    """For a limit that is no image."""
    if (found := places(pair)) is None:
        return None
    order, upper, lower, doubt = found
    if lower is None or not order.has_limit(upper, lower) or order.has_restriction(upper, lower):
        return None
    only = "{1} is only a limit of {0}".format(*found.names())
    if pair.v.dims == pair.w.dims:
        reason = f"the local ranks agree, so only invertible matrices could do it, but {only}"
        return refuted(reason, doubt, {"kind": "equal local ranks"})
    if order.dims != PENCILS:
        return None
    reached = [k for k, orbit in enumerate(order.orbits) if orbit.ranks == pair.w.dims and order.has_restriction(upper, k)]
    names = "; ".join(orbit_name(order, k) for k in reached) or "none"
    images = f"its images with the local ranks {format_name(pair.w.dims)} are just these: {names}"
    return refuted(f"{only}: by the stratification of all its quotients, {images}", doubt)
