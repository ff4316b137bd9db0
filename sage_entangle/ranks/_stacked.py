"""Exact nullities over the fields that the native kernel lacks: GF(p^k), huge GF(p), and parameters."""

import random
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from sage_entangle.aliases import Polynomial, Ring, Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.limits import check_entries
from sage_entangle.native.plans import Dims, Part, Plan, positions
from sage_entangle.ranks import _interpolation, _related, modular
from sage_entangle.ranks.elimination import blocks, rank_and_minors
from sage_entangle.tensors.fields import parameters
from sage_entangle.tensors.functions import FunctionField
from sage_entangle.tensors.packing import object_array
from sage_entangle.tensors.polynomials import polynomials
from sage_entangle.tensors.tensor import Tensor


def _nullities(
    plan: Plan,
    amplitudes: Sequence[Scalar],
    rank: Callable[[np.ndarray], int],
    at_least: list[int],
    least_nullities: list[int] | None = None,
) -> list[int]:
    """``at_least`` holds known lower bounds on the plan's ranks; one that meets an upper bound is the rank."""
    state = object_array(amplitudes)

    @cache
    def slices(J: Part) -> np.ndarray:
        return state[positions(plan.dims, J)].T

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


def _specialised(ring: Ring, amplitudes: Sequence[Polynomial], dims: Dims) -> Tensor:
    field, chance = ring.base_ring(), random.Random(0)
    point = [field(chance.randrange(2, 1000)) for _ in ring.gens()]
    return Tensor(field, dims, [field(x(*point)) for x in amplitudes])


def _lower_bounds(plan: Plan, special: Tensor | None) -> list[int]:
    """The plan's ranks at one value of the parameters; the generic ranks are no lower."""
    if special is None:
        return [0] * plan.width
    both = Plan(plan.dims, [(J,) for J in plan.splits] + [stack.family for stack in plan.stacks])
    return (both.columns - (modular.nullities if modular.applies(special.field) else nullities)(special, both)).tolist()


def nullities(v: Tensor, plan: Plan) -> list[int]:
    if not parameters(v.field):
        return _nullities(plan, v.amplitudes, lambda rows: int(matrix(v.field, rows.tolist()).rank()), [0] * plan.width)
    ring, amplitudes = polynomials(v)
    unrelated = _interpolation.nullities(ring.base_ring(), amplitudes, plan)
    if isinstance(v.field, FunctionField):
        if unrelated and not v.field.basis:
            return unrelated
        bounds = _lower_bounds(plan, _related.specialised(v.field, amplitudes, v.dims))
        # Relations can only lower a rank, so the ranks without them are upper bounds.
        return _nullities(plan, amplitudes, partial(_related.generic_rank, v.field), bounds, unrelated)
    if unrelated:
        return unrelated

    def rank(rows: np.ndarray) -> int:
        return sum(rank_and_minors(block)[0] for block in blocks(rows.tolist()))

    return _nullities(plan, amplitudes, rank, _lower_bounds(plan, _specialised(ring, amplitudes, v.dims)))
