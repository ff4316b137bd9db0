"""One case as a system of polynomial equations, which has no solution exactly if its Gröbner basis is 1.

ALGORITHM: Write each matrix with unknown coefficients, and make its determinant nonzero by a further unknown. By the
Nullstellensatz there is no complex solution exactly if the ideal holds 1. The basis is taken over the number field
itself.

REFERENCES: [CLO2015]_
"""

from functools import lru_cache

from sage.all import ZZ

from sage_entangle.aliases import Matrix, Polynomial
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.singular import carried, general_matrix, ring_over
from sage_entangle.multilinear.arrays import entries_of, objects, on_axis
from sage_entangle.proofs.matchings import Block, Matching, Side, all_impossible, linear_space, matchings, sides_of
from sage_entangle.proofs.pairs import Pair
from sage_entangle.questions.decisions import Decision


def _weights(w: Side) -> dict[Block, Matrix]:
    """The weight of each weight space, under the matrices that are scalar on each and fix the tensor."""
    blocks = list(w.blocks)
    torus = matrix(ZZ, [[int(block in term) for block in blocks] for term, _ in w.terms()]).right_kernel_matrix()
    return dict(zip(blocks, torus.columns(), strict=True))


def _forward_axes(sizes: list[int]) -> set[int]:
    """The axes whose matrices act on the first tensor. The others' inverses act on the second, which halves the degree."""
    order = sorted(range(len(sizes)), key=lambda axis: sizes[axis])
    return set(order[::2] if len(sizes) > 3 else order[:2])


def equations(v: Side, w: Side, matching: Matching) -> list[Polynomial]:
    """Polynomials with a common zero exactly if some equivalence matches the weight spaces in this way."""
    field, dims = v.tensor.field, v.tensor.array.shape
    spaces = [linear_space(v, w, matching, axis) for axis in range(len(dims))]
    forward, inverse = _forward_axes(list(map(len, spaces))), {b: a for a, b in matching.items()}
    spaces = [space if axis in forward else linear_space(w, v, inverse, axis) for axis, space in enumerate(spaces)]
    ring = ring_over(field, sum(map(len, spaces)) + sum(dims))
    if not all(spaces):
        return [ring.one()]
    tensors = [objects((carried(x, ring.base_ring()) for x in side.tensor.array.flat), dims) for side in (v, w)]
    variables, maps = iter(ring.gens()), []
    for axis, space in enumerate(spaces):
        maps.append(general_matrix(space, [next(variables) for _ in space]))
        side = int(axis not in forward)
        tensors[side] = on_axis(entries_of(maps[-1]), tensors[side], axis)
    found = [ring(f) for f in (tensors[0] - tensors[1]).flat if f]

    factors = []
    for a, b in matching.items():
        indices = (w.blocks[b], v.blocks[a]) if a[0] in forward else (v.blocks[a], w.blocks[b])
        if not (determinant := maps[a[0]][indices].det()):
            return [ring.one()]
        factors += [(f, b) for f, _ in factorisation(determinant)]
    # The torus of w rescales the factors. Those with independent weights can all be made 1; the others are just nonzero.
    factors.sort(key=lambda pair: pair[0].degree())
    weights = _weights(w)
    fixed = matrix([weights[block] for _, block in factors]).pivot_rows()
    return found + [(f if k in fixed else f * next(variables)) - 1 for k, (f, _) in enumerate(factors)]


def is_impossible(v: Side, w: Side, matching: Matching) -> bool:
    """This may take any time, and belongs in a process that can be ended."""
    found = equations(v, w, matching)
    return list(found[0].parent().ideal(found).groebner_basis("libsingular:std")) == [1]


@lru_cache(maxsize=2)
def solvable_matching(pair: Pair) -> Matching | None:
    """The first matching whose equations have a solution."""
    v, w = sides_of(pair)  # type: ignore[misc]
    return next((matching for matching in matchings(v, w) if not is_impossible(v, w, matching)), None)


def no_solution(pair: Pair) -> Decision | None:
    if (both := sides_of(pair)) is None or both[0].is_monomial() or solvable_matching(pair):
        return None
    return all_impossible(*both, "the equations for the matrices have no solution: their Gröbner basis is 1")
