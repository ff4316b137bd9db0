"""Unipotent symmetries of a state that spare the polar parts a field extension.

ALGORITHM:

Gram and Schmidt's process gives a unipotent s for which (gs)* gs has its eigenvalues in the field. If the state has
enough symmetries, as singlets have, log s extends to the other parties so that it kills the state and its conjugate.
"""

import math

import numpy as np
from sage.all import vector

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.factoring import irreducible_factors
from sage_entangle.arithmetic.subspaces import inverse, kernel, stacked
from sage_entangle.multilinear.amplitudes import Amplitudes, over
from sage_entangle.multilinear.arrays import parted
from sage_entangle.multilinear.tangents import tangent_map
from sage_entangle.orbits.unitary._conjugation import adjoint, conjugated
from sage_entangle.orbits.unitary._duals import traced


def orthogonal(columns: Matrix, form: Matrix | int = 1) -> Matrix:
    """Columns that are orthogonal for a Hermitian form, of which the first few always span what the given ones do."""
    done: list[Matrix] = []
    for k in range(columns.ncols()):
        x = columns[:, k]
        done.append(x - sum(y * (adjoint(y) * form * x)[0, 0] / (adjoint(y) * form * y)[0, 0] for y in done))
    return stacked(x.T for x in done).T


def pair_tangents(ket: np.ndarray, bra: np.ndarray) -> np.ndarray:
    """The derivative of the action of local matrices on a tensor and on a linear form, but for the sign of the second."""
    places = parted(np.arange(sum(d * d for d in ket.shape)), [(d, d) for d in ket.shape])
    return np.vstack([tangent_map(ket), tangent_map(bra)[:, np.concatenate([some.T.ravel() for some in places])]])


def straightened(maps: list[Matrix], v: Amplitudes, axis: int) -> list[Matrix]:
    """The invertible matrices times such a symmetry for this axis; as they are, if there is none."""
    bra, dims = conjugated(v.array, v.field), v.array.shape
    rho, d = traced(v.array, bra, axis, v.field), dims[axis]
    basis = stacked(kernel(f(rho)) for f in dict.fromkeys(irreducible_factors(rho.charpoly()))).T
    step = 1 - orthogonal(basis, adjoint(maps[axis]) * maps[axis]) * inverse(orthogonal(basis))
    logarithm: Matrix = -sum(step**k / k for k in range(1, d))
    start, tangents = sum(e * e for e in dims[:axis]), over(pair_tangents(v.array, bra), v.field)
    own = list(range(start, start + d * d))
    moved = tangents.matrix_from_columns(own) * vector(logarithm.list())
    solutions = kernel(tangents.delete_columns(own).augment(moved))
    if (found := next((row / row[-1] for row in solutions if row[-1]), None)) is None:
        return maps
    entries = iter([*found[:start], *logarithm.list(), *found[start:-1]])
    logarithms = [g.parent()([next(entries) for _ in g.list()]) for g in maps]
    logarithms = [x - x.trace() / x.nrows() for x in logarithms]
    if any(x ** x.nrows() for x in logarithms):
        return maps
    return [g * sum(x**k / math.factorial(k) for k in range(x.nrows())) for g, x in zip(maps, logarithms, strict=True)]
