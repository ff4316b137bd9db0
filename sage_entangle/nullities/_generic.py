"""Exact nullities where the native kernel cannot help: with parameters, and over the fields that it lacks."""

import itertools
import random
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np
from sage.all import QQ, ZZ

from sage_entangle.aliases import Field, Matrix, Polynomial, Ring, Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.limits import check_entries
from sage_entangle.native.certified import LANE_BITS, ModularImages, certified_nullities, lanes_for, plan_primes
from sage_entangle.native.plans import Dims, Part, Plan, index_table
from sage_entangle.nullities.elimination import disjoint_blocks, rank_and_minors, rank_modulo_relations, specialise_mod_p
from sage_entangle.nullities.modular import IntegralCoordinates, is_modular_field, native_nullities
from sage_entangle.tensors.fields import constant_field, field_parameters
from sage_entangle.tensors.functions import FunctionField
from sage_entangle.tensors.polynomials import polynomial_amplitudes
from sage_entangle.tensors.tensor import Tensor, object_array, tensor_from_terms

# ------------------------------------------------------------
# What diagonal local maps remove from a state. Ranks do not change with the field, so those maps may need roots.

_MOST_TERMS = 256  # denser states have nothing to gain
_MOST_WEIGHTS = 128


def _torus_weight_matrix(dims: Dims, positions: Sequence[int] | np.ndarray) -> Matrix:
    """Return the matrix with a row for each position, which says which of the parties' basis vectors occur in it."""
    indices = np.unravel_index(positions, dims)
    return matrix(ZZ, np.concatenate([axis[:, None] == np.unique(axis) for axis in indices], axis=1).astype(int).tolist())


def _in_prime_field(field: Field, values: list[Scalar]) -> list[Scalar] | None:
    smallest = constant_field(field).prime_subfield()
    if field_parameters(field):
        return [smallest.one()] * len(values) if all(x == 1 for x in values) else None
    return list(map(smallest, values)) if all(x in smallest for x in values) else None


def rescale_by_torus(v: Tensor) -> Tensor:
    """Return an equivalent state, over the prime field if it can be, with 1 for each amplitude that can be scaled on its
    own.
    """
    support = v.support()
    if not 0 < len(support) <= _MOST_TERMS:
        return v
    relations = _torus_weight_matrix(v.dims, support).change_ring(QQ).left_kernel_matrix()
    values = [x if any(relations.column(k)) else v.field.one() for k, x in enumerate(v.array[support])]
    simpler = _in_prime_field(v.field, values)
    labels = zip(*(axis.tolist() for axis in np.unravel_index(support, v.dims)), strict=True)
    return tensor_from_terms(
        simpler[0].parent() if simpler else v.field, dict(zip(labels, simpler or values, strict=True)), v.dims
    )


def idle_parameters(dims: Dims, amplitudes: Sequence[Polynomial]) -> tuple[int, ...]:
    """Return the parameters that may all be set to 1 without changing the generic ranks.

    If scaling the parameters acts as a diagonal local map does, that scaling takes a generic point to one of those.
    """
    terms = [(position, list(exponent)) for position, f in enumerate(amplitudes) for exponent in f.exponents()]
    if not terms or sum(dims) > _MOST_WEIGHTS:
        return ()
    positions, exponents = zip(*terms, strict=True)
    scalings = matrix(ZZ, exponents).augment(_torus_weight_matrix(dims, positions)).change_ring(QQ).right_kernel_matrix()
    return tuple(scalings[:, : len(exponents[0])].pivots())


# ------------------------------------------------------------
# Generic ranks of a state with polynomial amplitudes, from its ranks at enough points modulo enough primes.
#
# A minor with k rows has at most k times the degrees of the amplitudes. If it vanishes modulo p on a grid with a point for
# each monomial that it could have, all its coefficients do. Those are at most its maximum where each parameter has modulus
# 1, which Hadamard's bound limits.

_MOST_IMAGES = 2**16  # past this, elimination is usually the quicker way
_MOST_PRODUCTS = 2**26  # images times terms
_CHUNK = 512


def _exponent_grid(exponents: np.ndarray, rows: int) -> np.ndarray | None:
    """Return the exponents that a minor with this many rows could have, or None if they are too many."""
    grid, total = np.zeros((1, 0), dtype=np.int64), rows * int(exponents.sum(axis=1).max())
    for degree in exponents.max(axis=0).tolist():
        counts = np.minimum(min(rows * degree, _MOST_IMAGES), total - grid.sum(axis=1)) + 1
        if counts.sum() > _MOST_IMAGES:
            return None
        last = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        grid = np.column_stack([np.repeat(grid, counts, axis=0), last])
    return grid


class _TermTable:
    """The terms of all polynomial amplitudes in one list, without the parameters that do not affect the ranks."""

    def __init__(self, plan: Plan, amplitudes: Sequence[Polynomial]) -> None:
        self.size, self.support = plan.size, [k for k, f in enumerate(amplitudes) if f]
        terms = [list(amplitudes[k].monomial_coefficients().items()) for k in self.support]
        self.ends = list(itertools.accumulate(map(len, terms), initial=0))
        self.coefficients = [c for own in terms for _, c in own]
        exponents = np.array([list(e) for own in terms for e, _ in own], dtype=np.int64)
        exponents = np.delete(exponents, idle_parameters(plan.dims, amplitudes), axis=1)
        self.exponents = exponents - exponents.min(axis=0)

    def values(self, coefficients: list[int], points: np.ndarray, p: int) -> np.ndarray:
        """Return the state at each of these points, modulo a prime below 2^31."""
        terms = np.tile(np.array(coefficients, dtype=np.int64), (len(points), 1))
        for x, exponents in zip(points.T, self.exponents.T, strict=True):
            powers = np.ones((len(points), exponents.max() + 1), dtype=np.int64)
            for k in range(1, powers.shape[1]):
                powers[:, k] = powers[:, k - 1] * x % p
            terms = terms * powers[:, exponents] % p
        states = np.zeros((len(points), self.size), dtype=np.int64)
        states[:, self.support] = np.add.reduceat(terms, self.ends[:-1], axis=1)
        return states


def interpolated_nullities(field: Field, amplitudes: Sequence[Polynomial], plan: Plan) -> list[int] | None:
    """Return the generic nullities over a field of constants, or None where this method does not apply or would be slow."""
    p = int(field.characteristic())
    if not (lanes_for(plan) and is_modular_field(field) and p < 2**LANE_BITS and any(amplitudes)):
        return None
    terms, rows = _TermTable(plan, amplitudes), int(plan.columns.max())
    if (grid := _exponent_grid(terms.exponents, rows)) is None or 0 < p <= grid.max(initial=0):
        return None
    if p:
        height, images = 0.0, iter([(p, list(map(int, terms.coefficients)))])
    else:
        numbers = IntegralCoordinates(field, terms.coefficients)
        height = numbers.height(itertools.starmap(slice, itertools.pairwise(terms.ends)))
        images = numbers.images(plan_primes(plan))
    count = len(grid) * (1 + rows * height // LANE_BITS)
    if count > _MOST_IMAGES or count * len(terms.coefficients) > _MOST_PRODUCTS:
        return None

    def reductions() -> Iterator[ModularImages]:
        chance = random.Random(0)
        for q, coefficients in images:
            points = np.empty_like(grid)
            for j, steps in enumerate(grid.T):
                points[:, j] = np.array(chance.sample(range(q), steps.max() + 1))[steps]
            for start, stop in itertools.pairwise([0, *range(1, len(grid), _CHUNK), len(grid)]):
                yield ModularImages(q, terms.values(coefficients, points[start:stop], q), stop == len(grid))

    return certified_nullities(plan, reductions(), height).tolist()


# ------------------------------------------------------------
# Exact nullities over the fields that the native kernel lacks: GF(p^k), huge GF(p), and parameters.


def _nullities_from_ranks(
    plan: Plan,
    amplitudes: Sequence[Scalar],
    rank: Callable[[np.ndarray], int],
    at_least: list[int],
    least_nullities: list[int] | None = None,
) -> list[int]:
    """Return the nullities, computed with ``rank``.

    ``at_least`` holds known lower bounds on the plan's ranks; one that meets an upper bound is the rank.
    """
    state = object_array(amplitudes)

    @cache
    def slices(J: Part) -> np.ndarray:
        return state[index_table(plan.dims, J)].T

    splits = [low if low == plan.dimension(J) else rank(slices(J)) for J, low in zip(plan.splits, at_least, strict=False)]
    nullities = []
    for stack, low, least in zip(
        plan.stacks, at_least[len(splits) :], least_nullities or [0] * len(plan.stacks), strict=True
    ):
        bound = stack.columns if plan.fills(stack, splits) else min(plan.rank_bound(stack, splits), stack.columns - least)
        if low < bound and len(stack.family) > 1 and not plan.fills(stack, splits):
            rows = {J: slices(J) for J in stack.family}
            check_entries(plan.stacked_rows(stack, rows), stack.columns)
            bound = rank(plan.stacked(stack, rows, 0 * amplitudes[0]))
        nullities.append(stack.columns - bound)
    return nullities


def _at_random_parameters(ring: Ring, amplitudes: Sequence[Polynomial], dims: Dims) -> Tensor:
    field, chance = ring.base_ring(), random.Random(0)
    point = [field(chance.randrange(2, 1000)) for _ in ring.gens()]
    return Tensor(field, dims, [field(x(*point)) for x in amplitudes])


def _ranks_at_point(plan: Plan, special: Tensor | None) -> list[int]:
    """Return the plan's ranks at one value of the parameters; the generic ranks are no lower."""
    if special is None:
        return [0] * plan.width
    both = Plan(plan.dims, [(J,) for J in plan.splits] + [stack.family for stack in plan.stacks])
    return (
        both.columns - (native_nullities if is_modular_field(special.field) else elimination_nullities)(special, both)
    ).tolist()


def elimination_nullities(v: Tensor, plan: Plan) -> list[int]:
    """Return the exact nullities over a field that the native kernel lacks; with parameters, the generic ones."""
    if not field_parameters(v.field):
        return _nullities_from_ranks(
            plan, v.amplitudes, lambda rows: int(matrix(v.field, rows.tolist()).rank()), [0] * plan.width
        )
    ring, amplitudes = polynomial_amplitudes(v)
    unrelated = interpolated_nullities(ring.base_ring(), amplitudes, plan)
    if isinstance(v.field, FunctionField):
        if unrelated and not v.field.basis:
            return unrelated
        bounds = _ranks_at_point(plan, specialise_mod_p(v.field, amplitudes, v.dims))
        # Relations can only lower a rank, so the ranks without them are upper bounds.
        return _nullities_from_ranks(plan, amplitudes, partial(rank_modulo_relations, v.field), bounds, unrelated)
    if unrelated:
        return unrelated

    def rank(rows: np.ndarray) -> int:
        return sum(rank_and_minors(block)[0] for block in disjoint_blocks(rows.tolist()))

    return _nullities_from_ranks(
        plan, amplitudes, rank, _ranks_at_point(plan, _at_random_parameters(ring, amplitudes, v.dims))
    )
