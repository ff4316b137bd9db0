"""The equations for the matrices, split into one case for each matching of the weight spaces."""

import itertools
import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from sage.all import ZZ, PolynomialRing, vector

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar, Vector
from sage_entangle.arithmetic.extensions import adjoin_small_root
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.matrices import (
    echelon_rows,
    identity_matrix,
    kernel,
    matrix,
    matrix_over,
    row_space_intersection,
    stack_rows,
)
from sage_entangle.arithmetic.singular import general_matrix, to_twin_field, twin_ring
from sage_entangle.decisions.decision import Decision
from sage_entangle.invariants._subspaces import Subspace, survey_pair
from sage_entangle.invariants.pairs import Pair
from sage_entangle.invariants.stabilisers import WeightDecomposition, weight_spaces
from sage_entangle.limits import MAX_FIELD_DEGREE
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices, exact_flattening, extend_scalars
from sage_entangle.multilinear.arrays import apply_on_axis, array_of_matrix, element_array
from sage_entangle.multilinear.lattices import shortening_matrix

# ------------------------------------------------------------
# Splitting the question into cases, in each of which every matrix lies in a small linear space.
#
# ALGORITHM: An equivalence can be chosen to match the weight spaces of two maximal tori, and must match the surveyed
# subspaces. Backtracking lists the matchings that respect the tensors' terms.
#
# REFERENCES: [Bor1991]_

WeightSpace = tuple[int, int]  # an axis, and the number of one of its weight spaces
Matching = dict[WeightSpace, WeightSpace]
_MOST_DEGREE = 24  # of the field of the weight spaces over that of the tensors


class AdaptedTensor(NamedTuple):
    """A tensor in bases that are adapted to its weight spaces and its subspaces."""

    tensor: Amplitudes
    maps: list[Matrix]  # from the given tensor to this one
    blocks: dict[WeightSpace, list[int]]  # the indices that span each weight space
    subspaces: list[Subspace]

    def is_monomial(self) -> bool:
        return all(len(indices) == 1 for indices in self.blocks.values())

    def colours(self) -> dict[WeightSpace, Hashable]:
        """Return the axis of each weight space, its dimension, and those of its parts in the subspaces."""
        return {
            block: (block[0], len(indices), *(u.basis[:, indices].rank() for u in self.subspaces if u.axis == block[0]))
            for block, indices in self.blocks.items()
        }

    def terms(self) -> list[tuple[tuple[WeightSpace, ...], Hashable]]:
        """Return the products of weight spaces in which the tensor has a part, each with the local ranks of that part."""
        array, field, *_ = self.tensor
        owner = {(block[0], k): block for block, indices in self.blocks.items() for k in indices}
        found = sorted({tuple(owner[place] for place in enumerate(label)) for label in np.argwhere(array != 0).tolist()})
        parts = [Amplitudes(array[np.ix_(*(self.blocks[block] for block in term))], field) for term in found]
        ranks = [tuple(exact_flattening(x, [k]).rank() if d > 1 else 1 for k, d in enumerate(x.array.shape)) for x in parts]
        return list(zip(found, ranks, strict=True))


def _adapted_basis(block: Matrix, subspaces: Sequence[Matrix]) -> Matrix:
    """Return a basis of the block that holds bases of as many of the subspaces as come easily."""
    parts = sorted((row_space_intersection(block, u) for u in subspaces), key=lambda part: part.nrows())
    rows = stack_rows(shortening_matrix(part) * part for part in [*parts, block] if part)
    return rows.matrix_from_rows(rows.pivot_rows())


def _adapt_tensor(v: Amplitudes, blocks: WeightDecomposition, subspaces: Sequence[Subspace], field: Field) -> AdaptedTensor:
    subspaces = [u._replace(basis=matrix_over(u.basis, field)) for u in subspaces]
    inverses = []
    indices: dict[WeightSpace, list[int]] = {}
    for axis, spaces in enumerate(blocks):
        bases = [_adapted_basis(matrix_over(b, field), [u.basis for u in subspaces if u.axis == axis]) for b in spaces]
        inverses.append(~stack_rows(bases))
        ends = list(itertools.accumulate((b.nrows() for b in bases), initial=0))
        indices |= {(axis, k): list(range(*span)) for k, span in enumerate(itertools.pairwise(ends))}
    maps = [inverse.T for inverse in inverses]
    moved = [u._replace(basis=echelon_rows(u.basis * inverses[u.axis])) for u in subspaces]
    return AdaptedTensor(apply_matrices(maps, extend_scalars(v, field)), maps, indices, moved)


def adapt_tensors(
    pair: Sequence[Amplitudes], algebras: Sequence[Matrix], subspaces: Sequence[Sequence[Subspace]]
) -> tuple[AdaptedTensor, AdaptedTensor]:
    """Return both tensors in adapted bases over one field.

    Where the tori need a large one, neither is split into weight spaces.
    """
    field, dims = pair[0].field, pair[0].array.shape
    most_degree = min(MAX_FIELD_DEGREE, _MOST_DEGREE * field.degree())
    first = weight_spaces(algebras[0], dims, most_degree)
    second = first and weight_spaces(matrix_over(algebras[1], first[0][0].base_ring()), dims, most_degree)
    if not (first and second):
        first = second = [[identity_matrix(field, d)] for d in dims]
    field = second[0][0].base_ring()
    return _adapt_tensor(pair[0], first, subspaces[0], field), _adapt_tensor(pair[1], second, subspaces[1], field)


def with_coordinate_lines(v: Amplitudes) -> AdaptedTensor:
    """Return the tensor with its basis vectors for weight spaces, whatever the stabiliser is."""
    dims = v.array.shape
    lines = {(axis, k): [k] for axis, d in enumerate(dims) for k in range(d)}
    return AdaptedTensor(v, [identity_matrix(v.field, d) for d in dims], lines, [])


def weight_matchings(v: AdaptedTensor, w: AdaptedTensor, most_steps: float = math.inf) -> Iterator[Matching]:
    """Yield the bijections of the weight spaces that respect their colours and the terms; all, unless the steps are
    limited.
    """
    steps = itertools.count()
    colours, terms = (v.colours(), w.colours()), (v.terms(), w.terms())
    order = list(dict.fromkeys(block for term, _ in terms[0] for block in term))

    def pattern(side: int, names: Matching) -> Counter[Hashable]:
        return Counter((ranks, *((names.get(b), colours[side][b]) for b in term)) for term, ranks in terms[side])

    def extensions(partial: Matching) -> Iterator[Matching]:
        if next(steps) > most_steps or pattern(0, partial) != pattern(1, {block: block for block in partial.values()}):
            return
        if len(partial) == len(order):
            yield partial
            return
        block = order[len(partial)]
        for other, colour in colours[1].items():
            if colour == colours[0][block] and other not in partial.values():
                yield from extensions(partial | {block: other})

    return extensions({})


def matching_space(v: AdaptedTensor, w: AdaptedTensor, matching: Matching, axis: int) -> list[Matrix]:
    """Return a basis of the matrices that take each weight space and subspace of ``v`` into its partner in ``w``."""
    field, d = v.tensor.field, v.tensor.array.shape[axis]
    one = identity_matrix(field, d)
    pairs = [(one[v.blocks[a], :], one[w.blocks[b], :]) for a, b in matching.items() if a[0] == axis]
    pairs += [(a.basis, b.basis) for a, b in zip(v.subspaces, w.subspaces, strict=True) if a.axis == axis]
    conditions = [[s * t for s in x for t in y] for a, b in pairs for x in kernel(b) for y in a]
    return [matrix(field, d, d, row) for row in echelon_rows(kernel(matrix(field, len(conditions), d * d, conditions)))]


@lru_cache(maxsize=2)
def adapt_pair(pair: Pair) -> tuple[AdaptedTensor, AdaptedTensor] | None:
    """Return the tensors of a pair in adapted bases; None if their surveys differ, so that their subspaces do not
    correspond.
    """
    found = survey_pair(pair)
    return None if found.difference else adapt_tensors((pair.v, pair.w), found.algebras, found.subspaces)


def _refute_all_matchings(v: AdaptedTensor, w: AdaptedTensor, why: str) -> Decision:
    """Return the no for two tensors whose matchings all fail for the reason ``why``, or that have no matching."""
    count, matching = (
        sum(1 for _ in weight_matchings(v, w)),
        "matching of the weight spaces of the stabilisers' maximal tori",
    )
    if not count:
        return Decision(False, f"their terms differ in every {matching}")
    return Decision(False, why + (f", for each {matching}, of which there are {count}" if count > 1 else ""))


# ------------------------------------------------------------
# Cases in which every weight space is a line. The matrices then only permute and rescale the basis vectors.
#
# ALGORITHM: Each term gives an equation x_a x_b ... = c for the scale factors, and these are solved by integer linear
# algebra.
#
# REFERENCES: [Bor1991]_

EIGENBASES = "in eigenbases of their stabilisers' maximal tori"
Equation = tuple[Vector, Scalar]  # the exponents of a monomial in the scale factors, and its value


def _monomial_equations(v: AdaptedTensor, w: AdaptedTensor, matching: Matching) -> list[Equation]:
    places = [(axis, k) for axis, d in enumerate(v.tensor.array.shape) for k in range(d)]
    equations = []
    for label in np.argwhere(v.tensor.array != 0).tolist():
        term = list(enumerate(label))
        target = tuple(matching[place][1] for place in term)
        exponents = vector(ZZ, [int(place in term) for place in places])
        equations.append((exponents, w.tensor.array[target] / v.tensor.array[tuple(label)]))
    return equations


def _eliminate_monomials(equations: list[Equation]) -> list[Equation] | None:
    """Return an equivalent system with independent exponents, by Euclid's algorithm; None if it implies 1 = c for another
    c.
    """
    rows: dict[int, Equation] = {}
    for exponents, value in equations:
        while exponents and (k := exponents.support()[0]) in rows:
            quotient = exponents[k] // rows[k][0][k]
            exponents, value = exponents - quotient * rows[k][0], value / rows[k][1] ** quotient
            if exponents[k]:
                rows[k], (exponents, value) = (exponents, value), rows[k]
        if exponents:
            rows[k] = exponents, value
        elif value != 1:
            return None
    return list(rows.values())


def has_no_rescaling(v: AdaptedTensor, w: AdaptedTensor, matching: Matching) -> bool:
    return _eliminate_monomials(_monomial_equations(v, w, matching)) is None


def rescaling_matrices(v: AdaptedTensor, w: AdaptedTensor, matching: Matching) -> list[Matrix]:
    """Return the matrices of a matching that has a rescaling. Smith's form shows which radicals they need."""
    exponents, values = zip(*_eliminate_monomials(_monomial_equations(v, w, matching)) or (), strict=True)
    diagonal, left, right = matrix(exponents).smith_form()
    field, roots = v.tensor.field, [math.prod(map(pow, values, row)) for row in left]
    for k, degree in enumerate(diagonal.diagonal()):
        if degree > 1:
            field, lift, root = adjoin_small_root(PolynomialRing(field, "x").gen() ** degree - roots[k])
            roots = [root if j == k else lift(x) for j, x in enumerate(roots)]
    factors = (math.prod(map(pow, roots, row)) for row in right)
    return [
        matrix(field, d, d, {(matching[axis, k][1], k): next(factors) for k in range(d)}, sparse=False)
        for axis, d in enumerate(v.tensor.array.shape)
    ]


def refute_by_rescaling(pair: Pair) -> Decision | None:
    if (both := adapt_pair(pair)) is None or not both[0].is_monomial():
        return None
    if not all(has_no_rescaling(*both, matching) for matching in weight_matchings(*both)):
        return None
    return _refute_all_matchings(*both, f"{EIGENBASES}, no rescaling of the basis vectors takes one state to the other")


# ------------------------------------------------------------
# One matching of weight spaces as a system of polynomial equations, which has no solution exactly if its Gröbner basis is 1.
#
# ALGORITHM: Write each matrix with unknown coefficients, and make its determinant nonzero by a further unknown. By the
# Nullstellensatz there is no complex solution exactly if the ideal holds 1. The basis is taken over the number field itself.
#
# REFERENCES: [CLO2015]_


def _torus_weights(w: AdaptedTensor) -> dict[WeightSpace, Matrix]:
    """Return the weight of each weight space, under the matrices that are scalar on each and fix the tensor."""
    blocks = list(w.blocks)
    torus = matrix(ZZ, [[int(block in term) for block in blocks] for term, _ in w.terms()]).right_kernel_matrix()
    return dict(zip(blocks, torus.columns(), strict=True))


def _forward_axes(sizes: list[int]) -> set[int]:
    """Return the axes whose matrices act on the first tensor.

    The others' inverses act on the second, which halves the degree.
    """
    order = sorted(range(len(sizes)), key=lambda axis: sizes[axis])
    return set(order[::2] if len(sizes) > 3 else order[:2])


def _matching_equations(v: AdaptedTensor, w: AdaptedTensor, matching: Matching) -> list[Polynomial]:
    """Return polynomials with a common zero exactly if some equivalence matches the weight spaces in this way."""
    field, dims = v.tensor.field, v.tensor.array.shape
    spaces = [matching_space(v, w, matching, axis) for axis in range(len(dims))]
    forward, inverse = _forward_axes(list(map(len, spaces))), {b: a for a, b in matching.items()}
    spaces = [space if axis in forward else matching_space(w, v, inverse, axis) for axis, space in enumerate(spaces)]
    ring = twin_ring(field, sum(map(len, spaces)) + sum(dims))
    if not all(spaces):
        return [ring.one()]
    tensors = [element_array((to_twin_field(x, ring.base_ring()) for x in side.tensor.array.flat), dims) for side in (v, w)]
    variables, maps = iter(ring.gens()), []
    for axis, space in enumerate(spaces):
        maps.append(general_matrix(space, [next(variables) for _ in space]))
        side = int(axis not in forward)
        tensors[side] = apply_on_axis(array_of_matrix(maps[-1]), tensors[side], axis)
    found = [ring(f) for f in (tensors[0] - tensors[1]).flat if f]

    factors = []
    for a, b in matching.items():
        indices = (w.blocks[b], v.blocks[a]) if a[0] in forward else (v.blocks[a], w.blocks[b])
        if not (determinant := maps[a[0]][indices].det()):
            return [ring.one()]
        factors += [(f, b) for f, _ in factorisation(determinant)]
    # The torus of w rescales the factors. Those with independent weights can all be made 1; the others are just nonzero.
    factors.sort(key=lambda pair: pair[0].degree())
    weights = _torus_weights(w)
    fixed = matrix([weights[block] for _, block in factors]).pivot_rows()
    return found + [(f if k in fixed else f * next(variables)) - 1 for k, (f, _) in enumerate(factors)]


def has_unit_ideal(v: AdaptedTensor, w: AdaptedTensor, matching: Matching) -> bool:
    """Return whether the equations of a matching have no solution.

    This may take any time, and belongs in a process that can be ended.
    """
    found = _matching_equations(v, w, matching)
    return list(found[0].parent().ideal(found).groebner_basis("libsingular:std")) == [1]


@lru_cache(maxsize=2)
def solvable_matching(pair: Pair) -> Matching | None:
    """Return the first matching whose equations have a solution."""
    v, w = adapt_pair(pair)  # type: ignore[misc]
    return next((matching for matching in weight_matchings(v, w) if not has_unit_ideal(v, w, matching)), None)


def refute_by_groebner(pair: Pair) -> Decision | None:
    if (both := adapt_pair(pair)) is None or both[0].is_monomial() or solvable_matching(pair):
        return None
    return _refute_all_matchings(*both, "the equations for the matrices have no solution: their Gröbner basis is 1")
