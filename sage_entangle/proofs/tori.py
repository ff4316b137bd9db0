"""The weight spaces of a maximal torus of the stabiliser.

Maximal tori are conjugate. So if two tensors are equivalent, some equivalence takes the weight spaces of the one
to those of the other, in some order.

ALGORITHM: Split the parties by the generalised eigenspaces of an element of the stabiliser algebra, pass to its
centraliser, and repeat until Cartan's criterion shows that no element splits further.

REFERENCES: [Bor1991]_
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from sage_entangle.aliases import Field, Matrix
from sage_entangle.arithmetic.extensions import adjoin_small_root
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.matrices import block_diagonal_matrix, identity_matrix, matrix, matrix_over
from sage_entangle.arithmetic.subspaces import kernel, spanned, stacked
from sage_entangle.multilinear.arrays import entries_of
from sage_entangle.multilinear.lattices import shortening
from sage_entangle.multilinear.stabilisers import stacks, trace_form

Blocks = list[list[Matrix]]  # for each axis, subspaces in rows whose direct sum is the whole space
_MOST_UNSPLIT = 60  # elements tried over QQ before the field is extended


def _centraliser(algebra: Matrix, blocks: Blocks) -> tuple[Matrix, list[np.ndarray]]:
    """The subalgebra that keeps every block, and its stacks of matrices in the bases of the blocks."""
    field, dims = algebra.base_ring(), [spaces[0].ncols() for spaces in blocks]
    bases = list(map(stacked, blocks))
    change = block_diagonal_matrix([(~b).tensor_product(b.T, subdivide=False) for b in bases], subdivide=False)
    owners = [np.repeat(np.arange(len(spaces)), [space.nrows() for space in spaces]) for spaces in blocks]
    outside = np.flatnonzero(np.concatenate([np.not_equal.outer(k, k).ravel() for k in owners])).tolist()
    kept = kernel((algebra * change).matrix_from_columns(outside).T) * algebra
    kept = shortening(kept) * kept if field.degree() == 1 else kept
    parts = zip(stacks(entries_of(kept * change), dims), owners, strict=True)
    return kept, [stack[:, k == block][:, :, k == block] for stack, k in parts for block in range(k[-1] + 1)]


def _is_cartan(parts: Sequence[np.ndarray]) -> bool:
    """Whether each element acts on each block as a scalar plus a nilpotent matrix, by Cartan's criterion."""
    traces = [stack.trace(axis1=1, axis2=2) for stack in parts]
    return all((trace_form(stack) * stack.shape[1] == np.outer(t, t)).all() for stack, t in zip(parts, traces, strict=True))


def _elements(parts: Sequence[np.ndarray], field: Field) -> Iterator[list[Matrix]]:
    """Elements by their matrices on the blocks. Small ones come first, as their eigenvalues most often lie in the field."""
    basis = [[matrix(field, stack[k].tolist()) for stack in parts] for k in range(len(parts[0]))]
    yield from basis
    for (a, b), sign in itertools.product(itertools.combinations(basis, 2), (1, -1)):
        yield [x + sign * y for x, y in zip(a, b, strict=True)]


def _chosen(parts: Sequence[np.ndarray], field: Field) -> list[Matrix] | None:
    """An element with two eigenvalues on some block: in the field if one is found soon, or else of low degree."""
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


def _split(blocks: Blocks, element: list[Matrix], most_degree: int) -> Blocks | None:
    """The generalised eigenspaces within each block, over a field that holds the eigenvalues."""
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
            spanned(kernel(f(x) ** x.nrows()) * matrix_over(block, field))
            for block, (x, factors) in zip(spaces, remaining, strict=False)
            for f in factors
        ]
        for spaces in blocks
    ]


def weight_spaces(algebra: Matrix, dims: Sequence[int], most_degree: int) -> Blocks | None:
    """The weight spaces over a field that splits them, or None if none of at most this degree was found."""
    blocks: Blocks | None = [[identity_matrix(algebra.base_ring(), d)] for d in dims]
    while blocks:
        field = blocks[0][0].base_ring()
        algebra, parts = _centraliser(matrix_over(algebra, field), blocks)
        if _is_cartan(parts):
            break
        element = _chosen(parts, field)
        blocks = _split(blocks, element, most_degree) if element else None
    return blocks
