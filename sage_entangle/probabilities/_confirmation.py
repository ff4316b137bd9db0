"""Whether numerical matrices between exact states stand for true ones, or only miss narrowly.

ALGORITHM:

Newton's method is continued with residuals of several hundred bits, more for states with long numbers. A symmetry that
is only approximate makes it stall. Where the derivative is onto, so small a residual proves by the inverse function theorem
that a solution lies next to it; elsewhere it is strong evidence and no proof.
"""

import math

import numpy as np
from sage.all import ComplexField
from scipy.linalg import qr

from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.approximations import rounded
from sage_entangle.multilinear.arrays import Maps, image, joined
from sage_entangle.multilinear.matrices import singular_values
from sage_entangle.multilinear.sizes import height
from sage_entangle.multilinear.tangents import jacobian
from sage_entangle.numerics._refinement import refine_solution
from sage_entangle.numerics.equations import Equations
from sage_entangle.probabilities._sides import Side, contractions

LEAST_BITS = 340  # a hundred digits


class Confirmation:
    def __init__(self, v: Side, w: Side) -> None:
        self.v, self.w = v, w
        if not v.tol:
            self.bits = LEAST_BITS + 8 * sum(height(x.exact) * x.exact.field.degree() for x in (v, w))
            # Slices that depend on the others would add equations at which the solutions are singular.
            levels = [qr(b.T, mode="r", pivoting=True)[1][: b.shape[1]] for b in w.supports]
            self.slices = [b[rows] for b, rows in zip(w.supports, levels, strict=True)]
            core = Amplitudes(w.exact.array[np.ix_(*levels)], w.exact.field)
            self.source, self.target = (rounded(x, self.bits + 96) for x in (v.exact, core))

    def __call__(self, maps: Maps) -> Maps | None:
        """The filter between the supports, now right to double precision; None for a near miss. Floats pass."""
        if self.v.tol:
            return maps
        numbers, source, target = ComplexField(self.bits + 96), self.source.astype(complex), self.target.astype(complex)
        start = contractions([b @ g @ a.conj().T for g, a, b in zip(maps, self.v.supports, self.slices, strict=True)])
        scale = complex(np.vdot(target, image(start, source)) / np.vdot(target, target))
        equations, free = Equations(self.source, self.target * numbers(scale)), np.ones(len(joined(start)), dtype=bool)
        try:
            found = refine_solution(equations, start, free, self.bits - math.log2(abs(scale) or 1e-300), 1e-12)
        except LimitError:
            return None
        found = [g.astype(complex) for g in found]
        if abs(joined(found) - joined(start)).max() > 1e-5:
            return None
        return [np.linalg.solve(b, g) @ a for g, a, b in zip(found, self.v.supports, self.slices, strict=True)]

    def each(self, outcomes: list[Maps]) -> list[Maps] | None:
        """All of them with norm 1, or None."""
        found = [contractions(g) for g in map(self, outcomes) if g]
        return found if len(found) == len(outcomes) else None

    def is_proof(self, maps: Maps) -> bool:
        """Whether the derivative at confirmed matrices is clearly onto."""
        slopes = jacobian(contractions(maps), self.v.unit)
        return len(slopes) <= slopes.shape[1] and bool(singular_values(slopes)[-1] > 1e-9)
