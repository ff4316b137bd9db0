"""The best chance of a conversion."""

from sage_entangle.aliases import StateLike, Tolerance
from sage_entangle.decisions.operands import checked_state, tolerances, warn_of_doubt
from sage_entangle.errors import InputError
from sage_entangle.multilinear.amplitudes import ROUNDING
from sage_entangle.native.children import checked_timeout
from sage_entangle.questions.conversion.conversion import conversion
from sage_entangle.questions.probability._search import search_chances
from sage_entangle.questions.probability.answer import Probability
from sage_entangle.statespace.measures import unit_state_array
from sage_entangle.statespace.state import State


def conversion_probability(v: StateLike, w: StateLike, *, tol: Tolerance = None, timeout: float | None = 60) -> Probability:
    """
    Bound the best chance of turning one copy of ``v`` into ``w`` by local operations and classical communication.

    INPUT:

    - ``v``, ``w`` -- each a :class:`State`, or whatever it takes; they have the same parties, and their norms do not count
    - ``tol`` -- for floating-point states, the error of the normalised amplitudes; by default set by the precision
    - ``timeout`` -- the seconds to spend, after which the bounds found so far are returned; ``None`` is no limit

    The bounds of the :class:`Probability` meet for two parties, for states like GHZ that have a Schmidt form, where the
    stabiliser is proved trivial, and at 0 where there is no conversion.

    EXAMPLES::

        sage: from sage_entangle import conversion_probability, states
        sage: conversion_probability("3|000> + 4|111>", states.GHZ(3))
        Best chance 18/25 = 0.72
          known     exact
          reached   Vidal's protocol, as both states have a Schmidt form
          at most   Vidal's least ratio of the tails of the squared Schmidt coefficients across 1 | 2,3
          filters   succeed with chance 0.72; see .filters()
        sage: conversion_probability(states.GHZ(3), "3|000> + 4|111>").lower()
        1
        sage: conversion_probability(states.W(3), "|000> + |110>").lower()
        2/3
    """
    seconds = checked_timeout(timeout)
    v, w = (checked_state(State(x), "conversion_probability") for x in (v, w))
    if len(v.dims()) != len(w.dims()):
        conversion(v, w)  # it says what to do about that
    if not (v and w):
        raise InputError("the zero vector is no physical state, so it has no chance of conversion")
    for x in (v, w):
        unit_state_array(x._tensor)  # refuses numbers that have no absolute value
    near = tolerances((v, w), tol)
    used = near and max(near.tol, ROUNDING)
    found, doubt, remark = search_chances(v, w, tol, used, seconds)
    warn_of_doubt(doubt)
    return Probability(found, near and near.tol, doubt, remark, (v, w))
