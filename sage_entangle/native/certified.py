"""Exact nullities from modular ranks.

The rank modulo a prime is a lower bound. It counts as exact once it meets an upper bound, or once the
primes multiply to more than Hadamard's bound on the next larger minors. Each row of our matrices is a
slice of the state v, so a minor with k rows is at most |v|^k.

Three routines share the work. Small formats, and five or six parties, have a prime or a state in each lane of
a vector. Large integer states go to ``large``, which lifts a kernel instead. The scalar kernel takes the rest.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sage_entangle.native._backend import backend
from sage_entangle.native.jobs import check_stop
from sage_entangle.native.lifting import can_afford_lifting, first_primes, gram_nullities, primes_below
from sage_entangle.native.plans import Plan

MAX_MODULUS = 2**60
LANE_BITS = 26
_SLACK = 1e-6  # bits; far more than the rounding of the logarithms
_LANE_PRIMES = 48  # for a batch; they cover four qubits with any 64-bit amplitudes
_NARROW = 512  # amplitudes past which wide vectors cost gigabytes, and memory sets the speed
_LARGE = 200  # unknowns from which matrix products beat the scalar kernel, even for one prime
_LIFTING_COST = 2_000_000  # of each rank, at least, in units of Plan.cost
_OUT_OF_PRIMES = "ran out of primes before the ranks were certain"


class ModularImages(NamedTuple):
    """Images of one state modulo p, as rows. The prime counts towards Hadamard's bound only if it is ``complete``."""

    p: int
    images: np.ndarray
    complete: bool = True


def lanes_for(plan: Plan) -> int:
    """Return the number of vector lanes in which the plan's exact ranks are found, or 0 if they use none."""
    return min(backend().lanes, 2 if plan.size > _NARROW else 8) if plan.suits_lanes else 0


def plan_primes(plan: Plan | None = None) -> Iterator[int]:
    """Return the moduli for a plan in the order of their use; without a plan, the largest that the backend handles."""
    return primes_below(LANE_BITS if plan and lanes_for(plan) else backend().prime_bits)


def _lane_nullities(plan: Plan, reductions: Iterable[ModularImages], height: float) -> np.ndarray:
    job = backend().lattice_ranks(plan, lanes_for(plan), check_stop)
    ranks, unsure = np.zeros(plan.width, dtype=np.int32), np.ones(plan.width, dtype=np.uint8)
    moduli: list[int] = []
    rows, bits, enough = [], 0.0, 1  # one image settles a generic state
    for p, images, complete in reductions:
        bits += complete * (math.log2(p) - _SLACK)
        moduli += [p] * len(images)
        rows.append(images)
        covered = bits / (height + _SLACK)
        if len(moduli) >= enough or covered > plan.size:
            if not job.refine(np.concatenate(rows), np.array(moduli, dtype=np.int64), ranks, unsure, covered):
                return plan.columns - ranks[len(plan.splits) :]
            check_stop()
            moduli, rows, enough = [], [], lanes_for(plan)
    raise ArithmeticError(_OUT_OF_PRIMES)


def _scalar_nullities(
    plan: Plan,
    reductions: Iterable[tuple[int, np.ndarray]],
    heights: np.ndarray,
    lifted: Callable[[int], list[int] | None] | None = None,
) -> np.ndarray:
    """Return the nullities of several states by the scalar kernel.

    ``lifted`` may give those of a state that needs many more primes.
    """
    ranks = np.zeros((len(heights), plan.width), dtype=np.int32)
    unsure = np.ones(ranks.shape, dtype=np.uint8)
    heights = heights + _SLACK
    refine, bits, splits = backend().refine, 0.0, len(plan.splits)
    for p, states in reductions:
        bits += math.log2(p) - _SLACK
        left = refine(plan, states, p, ranks, unsure, bits / heights, check_stop)
        if left and lifted:
            needed = (ranks * unsure).max(axis=1) * heights / bits
            slow = unsure[:, splits:].any(axis=1) & (needed > 3 + _LIFTING_COST * plan.width / plan.cost)
            for n in np.flatnonzero(slow).tolist():
                if nullities := lifted(n):
                    ranks[n, splits:], unsure[n], left = plan.columns - nullities, False, left - 1
            lifted = None
        if not left:
            return plan.columns - ranks[:, splits:]
        check_stop()
    raise ArithmeticError(_OUT_OF_PRIMES)


def certified_nullities(
    plan: Plan, reductions: Iterable[ModularImages], height: float, lifted: Callable[[], list[int] | None] | None = None
) -> np.ndarray:
    """Return the nullities of one state, given modulo distinct prime ideals over the ``plan_primes``.

    ``height`` bounds the bits that one more row adds to the norm of a minor. Only lanes take several images for a prime.
    """
    if lanes_for(plan):
        return _lane_nullities(plan, reductions, height)
    pairs = ((p, images) for p, images, _ in reductions)
    return _scalar_nullities(plan, pairs, np.array([height]), (lambda _: lifted()) if lifted else None)[0]


def modular_nullities(plan: Plan, states: np.ndarray, p: int) -> np.ndarray:
    """Return the nullities over GF(p) of the rows of an int64 array."""
    # In a small field the lanes seldom agree on a pivot, so they pay only where the families share much.
    if not (lanes_for(plan) and p < 2**LANE_BITS and len(plan.dims) > 3):
        return _scalar_nullities(plan, [(p, states)], np.zeros(len(states)))
    nullities, lanes = np.empty((len(states), len(plan.stacks)), dtype=np.int64), lanes_for(plan)
    backend().lattice_ranks(plan, lanes, check_stop).integers(states, np.full(lanes, p, dtype=np.int64), True, nullities)
    return nullities


def lifted_nullities(plan: Plan, state: np.ndarray, height: float) -> list[int] | None:
    """Return the nullities of an integer state of norm 2^height by p-adic lifting, or None if that would cost too much."""
    return gram_nullities(plan, state, height + _SLACK) if can_afford_lifting(plan, height) else None


def _norm_bits(states: np.ndarray) -> np.ndarray:
    real = states.astype(np.float64)
    return np.log2(np.maximum(np.einsum("ij,ij->i", real, real), 1)) / 2


def integer_nullities(plan: Plan, states: np.ndarray, characteristic: int = 0) -> np.ndarray:
    """Return the nullities over the prime field of the rows of an int64 array."""
    if characteristic:
        return modular_nullities(plan, states, characteristic)
    if lanes := lanes_for(plan):
        nullities = np.empty((len(states), len(plan.stacks)), dtype=np.int64)
        job = backend().lattice_ranks(plan, lanes, check_stop)
        for n in job.integers(states, first_primes(LANE_BITS, _LANE_PRIMES * max(1, plan.size // 16)), False, nullities):
            state = states[n : n + 1]
            nullities[n] = _lane_nullities(plan, (ModularImages(p, state) for p in plan_primes(plan)), _norm_bits(state)[0])
        return nullities
    heights = _norm_bits(states)

    def lifted(n: int) -> list[int] | None:
        return lifted_nullities(plan, states[n], heights[n])

    if plan.unknowns >= _LARGE and len(states) and can_afford_lifting(plan, heights.max()):
        return np.array(list(map(lifted, range(len(states)))), dtype=np.int64)
    return _scalar_nullities(plan, ((p, states) for p in plan_primes(plan)), heights, lifted)


def big_integer_nullities(plan: Plan, state: Sequence[int]) -> np.ndarray:
    """Return the nullities over the rationals of one state with integer amplitudes of any size."""
    height = math.log2(sum(a * a for a in state) or 1) / 2
    if height < 62:
        return integer_nullities(plan, np.array([state], dtype=np.int64))[0]
    reductions = (ModularImages(p, np.array([[a % p for a in state]], dtype=np.int64)) for p in plan_primes(plan))
    return certified_nullities(
        plan, reductions, height, lambda: lifted_nullities(plan, np.array(state, dtype=object), height)
    )
