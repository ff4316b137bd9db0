"""Two parties, whose spectrum decides.

ALGORITHM:

Any unitary that takes one party's marginal to the other state's will do, and fixes the second unitary. If one has
small entries it is a short vector in the lattice of intertwiners; else cyclic vectors give an intertwiner to start from.

REFERENCES: [LLL1982]_
"""

import numpy as np

from sage_entangle.aliases import Matrix, Polynomial
from sage_entangle.arithmetic.subspaces import inverse, kernel, spanned, stacked
from sage_entangle.multilinear.amplitudes import Amplitudes, extended, flattening
from sage_entangle.multilinear.arrays import Matrices
from sage_entangle.orbits.unitary._conjugation import adjoint, closed, over_closed
from sage_entangle.orbits.unitary._intertwiners import between, short_members
from sage_entangle.orbits.unitary._invariants import apart, other_spectrum
from sage_entangle.orbits.unitary._polar import isometry, spectral_factors
from sage_entangle.questions.decisions import Decision

_SAME = "both have the same Schmidt coefficients"
_MOST_DIMENSION = 24  # in which short intertwiners are sought


def _cyclic_bases(rho: Matrix, factors: list[Polynomial]) -> Matrix:
    """In rows, a basis of the support, which runs through orthogonal subspaces that are each spanned by one orbit."""
    rows = []
    for f in factors:
        equations = f(rho)
        while (free := kernel(equations)).nrows():
            orbit = [free[:1, :]]
            for _ in range(f.degree() - 1):
                orbit.append(orbit[-1] * rho.T)
            rows += orbit
            equations = equations.stack(adjoint(stacked(orbit)).T)
    return stacked(rows)


def _left_inverse(columns: Matrix) -> Matrix:
    return inverse(adjoint(columns) * columns) * adjoint(columns)


def _first_map(rho: Matrix, sigma: Matrix) -> Matrix:
    """A multiple of a partial isometry that takes one marginal to the other."""
    support = spanned(rho.T).T
    onto = support * _left_inverse(support)
    if rho == sigma:
        return onto
    short = [g * onto for g in short_members(between(rho, sigma), rho)] if rho.nrows() <= _MOST_DIMENSION else []
    for g in short:
        if (square := adjoint(g) * g) and square * onto.trace() == onto * square.trace():
            return g
    factors = spectral_factors(rho)
    if short and [f.degree() for f in factors] == [onto.trace()]:  # then a nonzero intertwiner has full rank
        return isometry(next(filter(None, short)))
    return isometry(_cyclic_bases(sigma, factors).T * _left_inverse(_cyclic_bases(rho, factors).T))


def exactly(v: Amplitudes, w: Amplitudes) -> Decision:
    field, axis = closed(v.field), int(v.array.shape[1] < v.array.shape[0])
    ours, theirs = (flattening(extended(x, field), [axis]) for x in (v, w))
    rho, sigma = (square / square.trace() for square in (m * adjoint(m) for m in (ours, theirs)))

    def matrices() -> Matrices:
        g, source, target = over_closed([_first_map(rho, sigma), ours, theirs])
        rows = spanned(sigma.T).pivots()
        second = target[rows, :].T * _left_inverse((g * source)[rows, :].T)
        return [second, g] if axis else [g, second]

    return other_spectrum(rho, sigma, axis) or Decision(True, _SAME, matrices)


def numerically(v: Amplitudes, w: Amplitudes, distance: float) -> Decision:
    (a, ours, b), (c, theirs, d) = (np.linalg.svd(x.array) for x in (v, w))
    k = int(abs(ours - theirs).argmax())
    no = apart(f"the spectra differ: Schmidt coefficient {k + 1}", ours[k], theirs[k], distance)
    no = no or apart(
        "the spectra differ: the distance of the Schmidt coefficients", float(np.linalg.norm(ours - theirs)), 0, distance
    )
    return no or Decision(True, _SAME, lambda: [c @ a.conj().T, d.T @ b.conj()])
