"""States with a Schmidt form, the sum of the `c_i |i, ..., i>` in orthonormal bases. All states of two parties have one.

ALGORITHM:

Vidal's protocol needs only diagonal measurements by one party and permutations by all, so it serves any number of
parties. A party that the target leaves out measures in the Fourier basis, and another undoes the phases. The best single
filter is diagonal too, and its chance is the least ratio of the weights.

For the exact test, slice the state into matrices `M_a` from party `j` to the first. If all `M_a M_b^*` commute with one
Hermitian matrix whose nonzero eigenvalues are simple, its eigenvectors leave party `j` in orthogonal subspaces. There are
as many of those as its local rank, so each is a line.

REFERENCES: [Vid1999]_
"""

import itertools
import operator

import numpy as np

from sage_entangle.arithmetic.conjugation import with_adjoint
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.subspaces import spanned
from sage_entangle.multilinear.amplitudes import flattening
from sage_entangle.multilinear.arrays import Maps, image, unfolded
from sage_entangle.multilinear.matrices import gaussian, unitary_part
from sage_entangle.numerics.unitary_guesses import aligned
from sage_entangle.probabilities._sides import Side

Form = tuple[np.ndarray, Maps]  # the coefficients, the largest first, and each party's basis in columns


def _diagonal(coefficients: np.ndarray, parties: int) -> np.ndarray:
    array = np.zeros((len(coefficients),) * parties, complex)
    array[(np.arange(len(coefficients)),) * parties] = coefficients
    return array


def _is_exactly_diagonal(v: Side) -> bool:
    rank, dims, rng, probe = v.ranks[0], v.state.dims(), np.random.default_rng(0), None
    for j in range(1, v.parties):
        rows = spanned(flattening(v.exact, [0, j]).T)
        if rows.nrows() != rank:
            return False
        slices = [with_adjoint(matrix(rows.base_ring(), dims[0], dims[j], row.list())) for row in rows]
        if probe is None:
            weights = rng.integers(1, 10**6, rank).tolist()
            mixed, adjoint = (sum(map(operator.mul, weights, side), 0 * side[0]) for side in zip(*slices, strict=True))
            probe = mixed * adjoint
            f = probe.charpoly().shift(rank - dims[0])
            if not f[0] or f.gcd(f.derivative()).degree():
                return False
        if any((m := a * b) * probe != probe * m for (a, _), (_, b) in itertools.product(slices, repeat=2)):
            return False
    return True


def schmidt_form(v: Side) -> Form | None:
    """Of a state that is entangled as a whole. For an exact state it is proved that there is one."""
    if v.parties == 2:
        left, values, right = np.linalg.svd(v.unit)
        return values, [left, right.T]
    if len(set(v.ranks)) > 1:
        return None
    rank = v.ranks[0]
    mixed = v.unit.reshape(rank, rank, -1) @ gaussian(np.random.default_rng(0), rank ** (v.parties - 2))
    first = np.linalg.svd(mixed)[0]
    terms = (first.conj().T @ unfolded(v.unit, [0])).reshape(v.unit.shape)
    lines = [[np.linalg.svd(unfolded(x, [k]), full_matrices=False)[0][:, 0] for x in terms] for k in range(v.parties - 1)]
    bases, diagonal = [first, *(unitary_part(np.array(x).T) for x in lines)], (np.arange(rank),) * v.parties
    for _ in range(2):
        coefficients = image([b.conj().T for b in bases], v.unit)[diagonal]
        bases = aligned(_diagonal(coefficients, v.parties), v.unit, bases)[0]
    if np.linalg.norm(image(bases, _diagonal(coefficients, v.parties)) - v.unit) > (2 * v.tol if v.tol else 1e-6):
        return None
    if not (v.tol or _is_exactly_diagonal(v)):
        return None
    bases[0], places = bases[0] * np.exp(1j * np.angle(coefficients)), np.argsort(-abs(coefficients))
    return abs(coefficients)[places], [b[:, places] for b in bases]


def diagonal_filters(source: Form, target: Form, axes: tuple[int, ...]) -> Maps:
    """Between the supports. The target is the factor on these axes, and the other parties have rank 1."""
    count, spare = len(target[0]), len(source[1]) - len(axes)
    ratios = target[0] / source[0][:count]
    maps = [(ratios ** (1 / max(spare, 1)))[None] @ b[:, :count].conj().T for b in source[1]]
    for k, b in zip(axes, target[1], strict=True):
        maps[k] = (b * ratios if k == axes[0] and not spare else b) @ source[1][k][:, :count].conj().T
    return maps
