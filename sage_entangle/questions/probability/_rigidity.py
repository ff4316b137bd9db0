"""Cases in which one filter is the best that LOCC can do, and its exact chance.

ALGORITHM:

Within one orbit, each successful branch of a protocol applies a multiple of `s g`, where `g` is one filter and `s` a
symmetry of the target. If every `s` is unitary, the branches together are no better than `g`. That is so if the stabiliser
is trivial, and if it is finite and the target is balanced.

To prove it trivial, the balanced form is enclosed in a ball, which also proves the stabiliser finite. Its symmetries are
then unitary. On the observables of party `i` they commute with each `T_{ij} T_{ij}^T`, where `T_{ij}` holds the
correlations with party `j`. For a real state complex conjugation does that too, so the commutators with some observables
that every symmetry fixes are added. If only scalars commute with all these maps,
a symmetry acts as 1 or -1, and -1 is no automorphism.

REFERENCES: [GW2011]_, [GKW2017]_, [KN1979]_
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.conjugation import with_adjoint
from sage_entangle.arithmetic.matrices import field_with_matrices, matrix_over
from sage_entangle.multilinear.amplitudes import approximate_in_doubles
from sage_entangle.multilinear.arrays import array_marginal, hermitian_basis, matrix_singular_values, scale_to_unit_norm
from sage_entangle.multilinear.factors import factor_exact_tensor
from sage_entangle.numerics.balancing import (
    UNIT_ROUNDOFF,
    BalancedBall,
    balanced_frame,
    enclose_balanced_form,
    local_moments,
    noisy_enclosure,
)
from sage_entangle.questions.probability._bounds import CompressedState, simplify_chance
from sage_entangle.statespace.marginals import nonzero_eigenvalues, squared_norm

_MOST_RANK = 5


def _fixed_observables(u: np.ndarray, axis: int, squares: list[np.ndarray]) -> np.ndarray:
    """Return observables of one party that the unitary symmetries fix, as columns of coordinates."""
    d, others = u.shape[axis], [k for k in range(u.ndim) if k != axis]
    basis = hermitian_basis(d).reshape(-1, d, d)
    fixed = [np.einsum("ab,aij,bjk->ik", a @ a, basis, basis, optimize=True) for a in squares]
    for j, k in itertools.pairwise(others):
        size = u.shape[j] * u.shape[k]
        fixed.append(
            np.einsum("ixjy,yx->ij", array_marginal(u, [axis, j, k]).reshape(d, size, d, size), array_marginal(u, [j, k]))
        )
    return np.einsum("aij,kji->ak", basis, np.array(fixed)).real


def _commutator_matrix(x: np.ndarray, d: int) -> np.ndarray:
    """Return the matrix of i times the commutator with an observable."""
    basis, observable = hermitian_basis(d).reshape(-1, d, d), (x @ hermitian_basis(d)).reshape(d, d)
    return np.einsum("aij,bji->ab", basis, 1j * (observable @ basis - basis @ observable)).real


def _has_only_scalar_symmetries(ball: BalancedBall) -> bool:
    dims, covariances = ball.centre.shape, local_moments(ball.centre)[1]
    parts = np.split(np.arange(len(covariances)), np.cumsum([d * d - 1 for d in dims])[:-1])
    blocks = [{j: covariances[np.ix_(own, other)] for j, other in enumerate(parts) if other is not own} for own in parts]
    squares = [[t @ t.T for t in row.values()] for row in blocks]
    fixed = [_fixed_observables(ball.centre, i, own) for i, own in enumerate(squares)]
    # A marginal or a T has norm at most 1, and is off by twice the radius r. So T T^T is off by 4 r, a fixed observable by
    # 10 r sqrt(d) at most, and each of two commutators doubles that.
    error = 50 * math.sqrt(max(dims)) * (ball.radius + UNIT_ROUNDOFF * (ball.centre.size + 8) * max(dims) ** 4)
    for i, d in enumerate(dims):
        observables, one = np.hstack([fixed[i], *(t @ fixed[j] for j, t in blocks[i].items())]), np.eye(d * d - 1)
        maps = squares[i] + [_commutator_matrix(x, d) for x in observables.T]
        commutators = np.vstack([np.kron(a, one) - np.kron(one, a.T) for a in maps])
        if not matrix_singular_values(commutators)[-2] > error * math.sqrt(len(maps)):
            return False
    return True


def has_trivial_stabiliser(v: CompressedState) -> bool:
    """Return whether a state that is entangled as a whole has a trivial stabiliser.

    A yes about an exact state is proved; a no says nothing.
    """
    if max(v.ranks) > _MOST_RANK or v.continuous_symmetries():
        return False
    array = v.unit if v.tol else approximate_in_doubles(factor_exact_tensor(v.exact).factors[0].tensor)
    if not (frame := balanced_frame(scale_to_unit_norm(array))) or not (ball := enclose_balanced_form(array, frame.maps)):
        return False
    noise = noisy_enclosure(ball.centre, v.tol * frame.amplification()).radius if v.tol else 0
    return _has_only_scalar_symmetries(ball._replace(radius=ball.radius + noise))


def why_one_filter_is_best(v: CompressedState, w: CompressedState) -> tuple[str, str] | None:
    """Return why no protocol beats one filter between two states of one orbit, and the kind of evidence; None if unknown."""
    if v.continuous_symmetries():
        return None
    if has_trivial_stabiliser(v) or has_trivial_stabiliser(w):
        return "the stabiliser is trivial, so every success applies the same filter", "trivial stabiliser"
    if w.state.uniformity(w.tol):
        why = "the target's parties are maximally mixed and its symmetries finite, so they are unitary and gain nothing"
        return why, "unitary symmetries"
    return None


def zero_off_supports(matrices: Sequence[Matrix], v: CompressedState) -> Iterator[Matrix]:
    """Yield exact matrices, each set to zero off the support of its party, which can only lower its norm."""
    for axis, g in enumerate(matrices):
        if v.ranks[axis] < g.ncols():
            field = field_with_matrices(QQ, [projector := v.projector(axis), g])
            g = matrix_over(g, field) * matrix_over(projector, field)
        yield g


def exact_chance(matrices: Sequence[Matrix], v: CompressedState) -> Scalar:
    """Return the chance of exact matrices as a filter."""
    value = squared_norm(v.state.transform(matrices, check=False)._tensor) / squared_norm(v.state._tensor)
    for g, adjoint in map(with_adjoint, zero_off_supports(matrices, v)):
        value /= nonzero_eigenvalues(g * adjoint)[0]
    return simplify_chance(value)
