"""Conversions read off the stored orders: all of 2x3x6, and the nilpotent orbits of four qubits and three qutrits.

ALGORITHM: Take the first state to a stored one of its orbit, follow the stored quotients or weights, and go on to the
second.

REFERENCES: [CMS2010]_, [Vin1976]_
"""

import itertools
import math
from functools import partial

from sage_entangle.classes.stored_orders import PENCILS, Order
from sage_entangle.conversions._factorwise import Question, with_outer_curves
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.curves import Curve, constant, corner, diagonal
from sage_entangle.orbits.slocc.group import onto
from sage_entangle.proofs.stored_orders import places, rational
from sage_entangle.questions.decisions import Decision


def _by_limit(order: Order, upper: int, lower: int, v: Amplitudes, w: Amplitudes) -> Curve:
    start, weights = rational(order.start(upper, lower)), order.orbits[lower].weights or ()
    common = math.gcd(*itertools.chain(*weights))
    shrink = diagonal([[x // common for x in row] for row in weights], order.orbits[lower].weight() // common)
    return onto(v, start).then(shrink).then(onto(shrink.limit(start), w))


def _by_quotients(order: Order, upper: int, lower: int, v: Amplitudes, w: Amplitudes) -> Curve:
    start = current = rational(order.orbits[upper].tensor)
    curve = corner(PENCILS, PENCILS)
    for step in order.chain(upper, lower):
        stored = rational(order.orbits[step.upper].tensor)
        quotient = constant(step.matrices())
        curve, current = curve.then(onto(current, stored)).then(quotient), quotient.limit(stored)
    return onto(v, start).then(curve).then(onto(current, w))


def by_stored_order(question: Question) -> Decision | None:
    """The yes that a stored order gives."""
    v, w, found = question.v, question.w, places(question.as_read)
    if found is None or found.lower is None:
        return None
    (order, upper, _, doubt), lower, (source, target) = found, found.lower, found.names()
    whole = v.padded(order.dims), w.padded(order.dims)
    if upper == lower:
        reason, build = f"they are equivalent: both lie in {source}", partial(onto, *whole)
    elif order.has_restriction(upper, lower):
        reason = f"by Kronecker's form, projections take {source} to {target}"
        build = partial(_by_quotients, order, upper, lower, *whole)
    elif question.approximate and order.has_limit(upper, lower):
        reason, build = f"{target} lies in the closure of {source}", partial(_by_limit, order, upper, lower, *whole)
    else:
        return None
    return with_outer_curves(
        Decision(True, reason, build, doubt=doubt), corner(v.dims, order.dims), corner(order.dims, w.dims)
    )
