"""The stabiliser algebra of a tensor: the noes that its shape gives, and the weight spaces of its maximal torus."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from sage_entangle.aliases import Field, Matrix
from sage_entangle.arithmetic.extensions import adjoin_small_root
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.matrices import (
    block_diagonal_matrix,
    echelon_rows,
    identity_matrix,
    kernel,
    matrix,
    matrix_over,
    stack_rows,
)
from sage_entangle.decisions.decision import Decision
from sage_entangle.invariants.catalogue import Quantity, stabiliser_rank
from sage_entangle.invariants.pairs import Pair
from sage_entangle.invariants.rank_differences import SUGGESTED
from sage_entangle.multilinear.arrays import (
    Axes,
    array_of_matrix,
    matrix_singular_values,
    right_singular,
    tangent_map,
    unflatten_maps,
)
from sage_entangle.multilinear.lattices import shortening_matrix
from sage_entangle.numerics.gaps import rank_gap
from sage_entangle.statespace.symmetries import annihilator

# ------------------------------------------------------------
# The structure of the stabiliser algebra, which local matrices only conjugate.


def matrix_stacks(basis: np.ndarray, dims: Sequence[int]) -> list[np.ndarray]:
    """Return the stack of matrices of each axis, from rows that each hold a tuple of matrices."""
    columns = unflatten_maps(np.arange(basis.shape[1]), [(d, d) for d in dims])
    return [basis[:, positions] for positions in columns]


def trace_form(stack: np.ndarray) -> np.ndarray:
    return np.tensordot(stack, stack, ([1, 2], [2, 1]))


# ------------------------------------------------------------
# The dimension and the shape of the stabiliser algebra, which local matrices only conjugate.
#
# ALGORITHM: The algebra is the kernel of the tangent map. Its shape is the ranks of its actions, trace forms and brackets.
# Singular values suggest a difference; for exact tensors, elimination proves it.
#
# REFERENCES: [Bor1991]_

_MOST_WORK = 3e6  # multiplications for all brackets
_DIMENSION = Quantity("the dimension of the stabiliser algebra", {"kind": "orbit dimension"})  # they add up to a constant


def stabiliser_rank_matrices(basis: np.ndarray, dims: Axes) -> Iterator[tuple[Quantity, np.ndarray]]:
    """Yield the ranks of the catalogue that are worth comparing, each with its matrix, exact or complex as the basis is."""
    parts, size, n = matrix_stacks(basis, dims), len(basis), len(dims)
    forms, whole = list(map(trace_form, parts)), tuple(range(n))

    def action(J: Axes) -> tuple[Quantity, np.ndarray]:
        return stabiliser_rank("dimension", J, n), np.hstack([parts[k].reshape(size, -1) for k in J])

    yield from (action((axis,)) for axis in whole)
    yield stabiliser_rank("trace form", whole, n), sum(forms[1:], forms[0])
    yield from ((stabiliser_rank("trace form", (axis,), n), form) for axis, form in enumerate(forms))
    yield from map(action, itertools.combinations(whole, 2))
    if size**2 * sum(d**3 for d in dims) <= _MOST_WORK:
        products = [np.tensordot(stack, stack, (2, 1)).transpose(0, 2, 1, 3).reshape(size, size, -1) for stack in parts]
        brackets = np.concatenate([p - p.transpose(1, 0, 2) for p in products], axis=2)
        yield stabiliser_rank("derived algebra", whole, n), brackets.reshape(size * size, -1)
        yield stabiliser_rank("adjoint", whole, n), brackets.reshape(size, -1)


@lru_cache(maxsize=2)
def _tangent_svds(pair: Pair) -> list[tuple[np.ndarray, np.ndarray]]:
    return [right_singular(tangent_map(v)) for v in pair.close()]


def _algebra_spectra(pair: Pair, noise: float) -> Iterator[tuple[Quantity, np.ndarray, np.ndarray, float]]:
    """Yield the singular values of each measure of the two algebras, and by how much it magnifies the tangent map's
    error.
    """
    (ours, first), (theirs, second) = _tangent_svds(pair)
    rank = int((ours > noise).sum())
    if rank and rank == (theirs > noise).sum() and len(first) - rank >= len(pair.v.dims):  # more than the scalars
        # A kernel moves by the error over the least singular value kept; a measure sums products of two such rows.
        gain = 4 * (len(first) - rank) / min(ours[rank - 1], theirs[rank - 1])
        for (quantity, a), (_, b) in zip(
            *(stabiliser_rank_matrices(x.T[rank:], pair.v.dims) for x in (first, second)), strict=True
        ):
            yield quantity, matrix_singular_values(a), matrix_singular_values(b), gain


def stabiliser_difference(algebras: list[Matrix], dims: Axes, with_shape: bool) -> Decision | None:
    """Return how two exact stabiliser algebras differ in dimension, or ``with_shape`` also in shape; None if they do not."""
    first, second = algebras
    if first.nrows() != second.nrows():
        return _DIMENSION.differs(first.nrows(), second.nrows())
    pairs = zip(
        stabiliser_rank_matrices(array_of_matrix(first), dims),
        stabiliser_rank_matrices(array_of_matrix(second), dims),
        strict=True,
    )
    for (quantity, a), (_, b) in pairs if with_shape else ():
        ours, theirs = (matrix(first.base_ring(), m.tolist()).rank() for m in (a, b))
        if ours != theirs:
            return quantity.differs(ours, theirs)
    return None


def _by_elimination(pair: Pair, with_shape: bool) -> Decision | None:
    return stabiliser_difference([annihilator(x.field, x.array) for x in (pair.v, pair.w)], pair.v.dims, with_shape)


def exact_stabiliser_dims(pair: Pair) -> Decision | None:
    ours, theirs = ((values > SUGGESTED).sum() for values, _ in _tangent_svds(pair))
    return _by_elimination(pair, False) if ours != theirs else None


def exact_stabiliser_shapes(pair: Pair) -> Decision | None:
    counts = (
        ((a > SUGGESTED * gain).sum(), (b > SUGGESTED * gain).sum()) for _, a, b, gain in _algebra_spectra(pair, SUGGESTED)
    )
    return _by_elimination(pair, True) if any(ours != theirs for ours, theirs in counts) else None


def _gain(pair: Pair) -> float:
    """Return how much the tangent map magnifies an error.

    It holds each amplitude once for each basis vector of each party.
    """
    return math.sqrt(sum(pair.v.dims))


def float_stabiliser_dims(pair: Pair) -> Decision | None:
    (ours, basis), (theirs, _) = _tangent_svds(pair)
    gap = rank_gap(ours, theirs, pair.v, pair.w, _gain(pair))
    return gap and _DIMENSION.differs(len(basis) - gap.ranks[0], len(basis) - gap.ranks[1], gap.doubt)


def float_stabiliser_shapes(pair: Pair) -> Decision | None:
    for quantity, ours, theirs, gain in _algebra_spectra(pair, max(pair.v.tol or 0, pair.w.tol or 0) * _gain(pair)):
        if gap := rank_gap(ours, theirs, pair.v, pair.w, gain * _gain(pair)):
            return quantity.differs(*gap.ranks, gap.doubt)
    return None


# ------------------------------------------------------------
# The weight spaces of a maximal torus of the stabiliser.
#
# Maximal tori are conjugate. So if two tensors are equivalent, some equivalence takes the weight spaces of the one to those
# of the other, in some order.
#
# ALGORITHM: Split the parties by the generalised eigenspaces of an element of the stabiliser algebra, pass to its
# centraliser, and repeat until Cartan's criterion shows that no element splits further.
#
# REFERENCES: [Bor1991]_

WeightDecomposition = list[list[Matrix]]  # for each axis, subspaces in rows whose direct sum is the whole space
_MOST_UNSPLIT = 60  # elements tried over QQ before the field is extended


def _centraliser(algebra: Matrix, blocks: WeightDecomposition) -> tuple[Matrix, list[np.ndarray]]:
    """Return the subalgebra that keeps every block, and its stacks of matrices in the bases of the blocks."""
    field, dims = algebra.base_ring(), [spaces[0].ncols() for spaces in blocks]
    bases = list(map(stack_rows, blocks))
    change = block_diagonal_matrix([(~b).tensor_product(b.T, subdivide=False) for b in bases], subdivide=False)
    owners = [np.repeat(np.arange(len(spaces)), [space.nrows() for space in spaces]) for spaces in blocks]
    outside = np.flatnonzero(np.concatenate([np.not_equal.outer(k, k).ravel() for k in owners])).tolist()
    kept = kernel((algebra * change).matrix_from_columns(outside).T) * algebra
    kept = shortening_matrix(kept) * kept if field.degree() == 1 else kept
    parts = zip(matrix_stacks(array_of_matrix(kept * change), dims), owners, strict=True)
    return kept, [stack[:, k == block][:, :, k == block] for stack, k in parts for block in range(k[-1] + 1)]


def _is_cartan(parts: Sequence[np.ndarray]) -> bool:
    """Return whether each element acts on each block as a scalar plus a nilpotent matrix, by Cartan's criterion."""
    traces = [stack.trace(axis1=1, axis2=2) for stack in parts]
    return all((trace_form(stack) * stack.shape[1] == np.outer(t, t)).all() for stack, t in zip(parts, traces, strict=True))


def _elements(parts: Sequence[np.ndarray], field: Field) -> Iterator[list[Matrix]]:
    """Yield elements of the algebra, by their matrices on the blocks.

    Small ones come first, as their eigenvalues most often lie in the field.
    """
    basis = [[matrix(field, stack[k].tolist()) for stack in parts] for k in range(len(parts[0]))]
    yield from basis
    for (a, b), sign in itertools.product(itertools.combinations(basis, 2), (1, -1)):
        yield [x + sign * y for x, y in zip(a, b, strict=True)]


def _splitting_element(parts: Sequence[np.ndarray], field: Field) -> list[Matrix] | None:
    """Return an element with two eigenvalues on some block: in the field if one is found soon, or else of low degree."""
    unsplit: list[tuple[int, list[Matrix]]] = []
    for element in _elements(parts, field):
        factors = [[f.degree() for f, _ in factorisation(x.charpoly())] for x in element]
        if (degree := max(map(max, factors))) > 1:
            unsplit.append((degree, element))
        elif max(map(len, factors)) > 1:
            return element
        if len(unsplit) * field.degree() ** 2 >= _MOST_UNSPLIT:
            break
    return min(unsplit, key=lambda pair: pair[0])[1] if unsplit else None


def _refine_blocks(blocks: WeightDecomposition, element: list[Matrix], most_degree: int) -> WeightDecomposition | None:
    """Return the generalised eigenspaces within each block, over a field that holds the eigenvalues."""
    field = element[0].base_ring()
    while True:
        actions = [(x, [f for f, _ in factorisation(x.charpoly())]) for x in (matrix_over(x, field) for x in element)]
        higher = next((f for _, factors in actions for f in factors if f.degree() > 1), None)
        if higher is None:
            break
        if higher.degree() * field.degree() > most_degree:
            return None
        field = adjoin_small_root(higher).field
    remaining = iter(actions)
    return [
        [
            echelon_rows(kernel(f(x) ** x.nrows()) * matrix_over(block, field))
            for block, (x, factors) in zip(spaces, remaining, strict=False)
            for f in factors
        ]
        for spaces in blocks
    ]


def weight_spaces(algebra: Matrix, dims: Sequence[int], most_degree: int) -> WeightDecomposition | None:
    """Return the weight spaces over a field that splits them, or None if none of at most this degree was found."""
    blocks: WeightDecomposition | None = [[identity_matrix(algebra.base_ring(), d)] for d in dims]
    while blocks:
        field = blocks[0][0].base_ring()
        algebra, parts = _centraliser(matrix_over(algebra, field), blocks)
        if _is_cartan(parts):
            break
        element = _splitting_element(parts, field)
        blocks = _refine_blocks(blocks, element, most_degree) if element else None
    return blocks
