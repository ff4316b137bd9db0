"""Conversions that a theorem gives, without matrices.

ALGORITHM: Each checks the hypotheses of its theorem exactly, or in ball arithmetic.

REFERENCES: [Vin1976]_, [Rum2010]_
"""

import math

import numpy as np

from sage_entangle.conversions._factorwise import Question
from sage_entangle.forms.graded.algebra import QUBITS, QUTRITS
from sage_entangle.forms.graded.jordan import Jordan
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.approximations import approximated
from sage_entangle.multilinear.arrays import Maps
from sage_entangle.multilinear.tangents import jacobian
from sage_entangle.numerics.contraction import BANACH, has_solution_nearby
from sage_entangle.numerics.weighted_fit import scaled
from sage_entangle.questions.decisions import Decision
from sage_entangle.tensors.formats import format_name

_MOST_ENTRIES = 500_000


def by_density(question: Question) -> Decision | None:
    """A polynomial map whose derivative is onto at one point has a dense image."""
    v, dims = question.v, question.w.dims
    size, unknowns = math.prod(dims), sum(m * n for m, n in zip(dims, v.dims, strict=True))
    if not size <= unknowns <= _MOST_ENTRIES / size:
        return None
    rng = np.random.default_rng(0)
    matrices = [rng.integers(-9, 10, shape) for shape in zip(dims, v.dims, strict=True)]
    if v.tol is not None:
        matrices = [np.linalg.qr(g.T + 0.5j)[0].T for g in matrices]
    if v.rank(jacobian([v.like(g).array for g in matrices], v.array), 30 * len(dims)) < size:
        return None
    return Decision(
        True,
        f"the derivative of the image of the first state in {format_name(dims)} has the full rank {size} at one point, so "
        "by the theorem on dominant maps its images are dense, and every state of that format is a limit of them",
    )


def by_stability(question: Question) -> Decision | None:
    """The invariants of a graded Lie algebra are an open map, and over a stable tensor's values lies just its orbit."""
    v = question.v
    if v.tol or v.dims not in (QUBITS, QUTRITS):
        return None
    if not (Jordan(v).is_stable and Jordan(question.w.padded(v.dims)).is_nilpotent):
        return None
    return Decision(
        True,
        "the first state is stable and the second nilpotent: by Vinberg's theorem that the polynomial invariants are an "
        "equidimensional map, every nilpotent state is a limit of states with the first one's ratios of invariants, and "
        "those are equivalent to it",
    )


def by_contraction(v: Amplitudes, w: Amplitudes, maps: Maps) -> Decision | None:
    """From numerical matrices that take an exact tensor to a multiple of another, a proof that exact ones lie nearby."""
    source, target = approximated(v), approximated(w)
    if not has_solution_nearby(v, w, scaled(maps, source, target)):
        return None
    return Decision(True, f"a numerical search found matrices at which the derivative of the image is onto, and {BANACH}")
