"""Conversions that linear algebra or ``equivalence`` settles. They include all of two parties.

ALGORITHM: Matrices that keep every local rank are invertible, and the boundary of an orbit is made of smaller orbits.

REFERENCES: [DVC2000]_, [Bor1991]_
"""

import math

import numpy as np
from sage.all import CDF

from sage_entangle.conversions._factorwise import Question
from sage_entangle.forms.pencils.blocks import blocks_of, is_pencil
from sage_entangle.multilinear.amplitudes import Amplitudes, common_field
from sage_entangle.multilinear.arrays import unfolded
from sage_entangle.multilinear.curves import Curve, constant, corner
from sage_entangle.multilinear.matrices import singular_values
from sage_entangle.numerics.gaps import conditioned, rank_range
from sage_entangle.orbits.slocc.group import of_tensors
from sage_entangle.orbits.slocc.methods import method_for
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision


def compared(v: Amplitudes, w: Amplitudes, budget: Budget | None = None) -> Decision:
    """Whether two tensors of one shape are equivalent. For exact ones, only a proved verdict is passed on."""
    tol = v.tol or w.tol
    if v.field is w.field and np.array_equal(v.array, w.array):
        return Decision(True, "they are proportional, once compressed to their local ranks", lambda: corner(v.dims, v.dims))
    found = of_tensors(v, w, budget or Budget())
    if not (tol or found.proved):
        return Decision(None, found.reason)
    return found._replace(witness=found.witness and (lambda: constant(found.build_witness().matrices)))


def to_product(question: Question) -> Decision | None:
    """Every state reaches every product state: each party keeps its part of one nonzero amplitude."""
    v = question.v
    if question.w.array.size > 1:
        return None
    label = np.unravel_index((abs(v.array) if v.field is CDF else v.support()).argmax(), v.dims)
    rows = [np.eye(1, d, int(k), dtype=int) for d, k in zip(v.dims, label, strict=True)]
    return Decision(True, "every state reaches a product state", lambda: constant(rows))


def from_whole_space(question: Question) -> Decision | None:
    """A party that is maximally entangled with all the others together can prepare any state of theirs."""
    v, w = question.v, question.w
    last = len(v.dims) - 1
    if v.dims[last] != math.prod(v.dims[:last]):
        return None

    def curve() -> Curve:
        field = common_field(v.field, w.field)
        source, target = (
            x.matrix(unfolded(x.array, [last]))
            for x in (v.over(field), w.padded((*v.dims[:last], w.dims[last])).over(field))
        )
        return constant([*corner(v.dims, w.dims).matrices()[:last], target * ~source])

    if last == 1:
        return Decision(True, f"the Schmidt rank does not rise: it goes from {v.dims[0]} to {w.dims[0]}", curve)
    reason = f"party @{last} has the full rank {v.dims[last]} of the others, so it can prepare any state"
    return Decision(True, reason, curve)


def _dimensions(v: Amplitudes) -> tuple[int, int]:
    """The least and the greatest plausible one of the orbit. A pencil's follows from its blocks, however large it is."""
    if is_pencil(v) or v.tol is None:
        dimension = blocks_of(v).orbit_dimension() if is_pencil(v) else v.orbit_dimension()
        return dimension, dimension
    rows, gain = (v := conditioned(v)).tangents()
    return rank_range(singular_values(rows), v, gain)


def by_equivalence(question: Question, budget: Budget | None = None) -> Decision | None:
    """Matrices that keep every local rank are invertible on the state's support; and a limit has a smaller orbit."""
    v, w = question.v, question.w
    if v.dims != w.dims:
        return None
    found = compared(v, w, budget)
    if found.verdict:
        return found._replace(reason=f"they are equivalent: {found.reason}")
    if not question.approximate:
        same = "the local ranks agree, so only invertible matrices could do it"
        reason = f"{same}, {'but' if found.verdict is False else 'and'} {found.reason}"
        return found._replace(reason=reason, evidence={"kind": "equal local ranks", "difference": found.evidence})
    if found.verdict is False and (mine := _dimensions(v)[1]) <= (theirs := _dimensions(w)[0]):
        dimensions = f"a limit outside the orbit has a smaller orbit, but the dimension would go from {mine} to {theirs}"
        reason = f"{dimensions}, and the states are not equivalent: {found.reason}"
        return found._replace(reason=reason, evidence={"kind": "no smaller orbit", "difference": found.evidence})
    return Decision(None, "no method applies", doubt=found.doubt) if found.doubt else None


def has_listed_orbits(question: Question) -> bool:
    """Whether ``equivalence`` always decides this format."""
    return method_for(question.v.dims).always_decides
