"""Local unitary equivalence of two parties, which the Schmidt coefficients decide.

ALGORITHM:

Any unitary that takes one party's marginal to the other state's will do, and fixes the second unitary. If one has
small entries it is a short vector in the lattice of intertwiners; else cyclic vectors give an intertwiner to start from.

REFERENCES: [LLL1982]_
"""

import numpy as np

from sage_entangle.aliases import Matrix, Polynomial
from sage_entangle.arithmetic.conjugation import conjugate_transpose, conjugation_closure, over_closed_field
from sage_entangle.arithmetic.matrices import echelon_rows, inverse, kernel, stack_rows
from sage_entangle.decisions.decision import Decision
from sage_entangle.groups.unitary._intertwiners import intertwiner_basis, short_members
from sage_entangle.groups.unitary._polar import isometry, spectral_factors
from sage_entangle.groups.unitary.invariants import refute_by_gap, refute_by_spectrum
from sage_entangle.multilinear.amplitudes import Amplitudes, exact_flattening, extend_scalars
from sage_entangle.multilinear.arrays import Matrices

_SAME = "both have the same Schmidt coefficients"
_MOST_DIMENSION = 24  # in which short intertwiners are sought


def _cyclic_support_basis(rho: Matrix, factors: list[Polynomial]) -> Matrix:
    """Return, in rows, a basis of the support, which runs through orthogonal subspaces that are each spanned by one
    orbit.
    """
    rows = []
    for f in factors:
        equations = f(rho)
        while (free := kernel(equations)).nrows():
            orbit = [free[:1, :]]
            for _ in range(f.degree() - 1):
                orbit.append(orbit[-1] * rho.T)
            rows += orbit
            equations = equations.stack(conjugate_transpose(stack_rows(orbit)).T)
    return stack_rows(rows)


def _left_inverse(columns: Matrix) -> Matrix:
    return inverse(conjugate_transpose(columns) * columns) * conjugate_transpose(columns)


def _first_map(rho: Matrix, sigma: Matrix) -> Matrix:
    """Return a multiple of a partial isometry that takes one marginal to the other."""
    support = echelon_rows(rho.T).T
    onto = support * _left_inverse(support)
    if rho == sigma:
        return onto
    short = [g * onto for g in short_members(intertwiner_basis(rho, sigma), rho)] if rho.nrows() <= _MOST_DIMENSION else []
    for g in short:
        if (square := conjugate_transpose(g) * g) and square * onto.trace() == onto * square.trace():
            return g
    factors = spectral_factors(rho)
    if short and [f.degree() for f in factors] == [onto.trace()]:  # then a nonzero intertwiner has full rank
        return isometry(next(filter(None, short)))
    return isometry(_cyclic_support_basis(sigma, factors).T * _left_inverse(_cyclic_support_basis(rho, factors).T))


def compare_exact_spectra(v: Amplitudes, w: Amplitudes) -> Decision:
    """Decide two exact states of two parties under local unitaries."""
    field, axis = conjugation_closure(v.field), int(v.array.shape[1] < v.array.shape[0])
    ours, theirs = (exact_flattening(extend_scalars(x, field), [axis]) for x in (v, w))
    rho, sigma = (square / square.trace() for square in (m * conjugate_transpose(m) for m in (ours, theirs)))

    def matrices() -> Matrices:
        g, source, target = over_closed_field([_first_map(rho, sigma), ours, theirs])
        rows = echelon_rows(sigma.T).pivots()
        second = target[rows, :].T * _left_inverse((g * source)[rows, :].T)
        return [second, g] if axis else [g, second]

    return refute_by_spectrum(rho, sigma, axis) or Decision(True, _SAME, matrices)


def compare_float_spectra(v: Amplitudes, w: Amplitudes, distance: float) -> Decision:
    """Decide whether local unitaries bring two unit tensors of two parties within ``distance``."""
    (a, ours, b), (c, theirs, d) = (np.linalg.svd(x.array) for x in (v, w))
    k = int(abs(ours - theirs).argmax())
    no = refute_by_gap(f"the spectra differ: Schmidt coefficient {k + 1}", ours[k], theirs[k], distance)
    no = no or refute_by_gap(
        "the spectra differ: the distance of the Schmidt coefficients", float(np.linalg.norm(ours - theirs)), 0, distance
    )
    return no or Decision(True, _SAME, lambda: [c @ a.conj().T, d.T @ b.conj()])
