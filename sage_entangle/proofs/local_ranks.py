"""The local ranks and the factors of two nonzero tensors, which the reductions compare before any method runs.

ALGORITHM: A local rank is the rank of one party's flattening, and a factor a cut of rank 1. Local matrices multiply a
flattening on both sides, so invertible ones keep its rank, and no image or limit has a larger one.

REFERENCES: [DVC2000]_, [Lan2012]_
"""

from sage_entangle.multilinear.arrays import Axes
from sage_entangle.multilinear.cuts import parties, rest, spoken
from sage_entangle.multilinear.factors import Factor, Factored
from sage_entangle.proofs.catalogue import rank_across
from sage_entangle.questions.decisions import Decision, refuted

Label = tuple[int, int]  # the local rank of a party, and its dimension if that must be kept


def labels(factor: Factor, state: Factored, keep_dims: bool) -> list[Label]:
    return [(state.ranks[j], state.dims[j] * keep_dims) for j in factor.parties]


def _splitting_block(v: Factored, w: Factored) -> Axes | None:
    """Return the parties of a factor of v across whose cut w is no product, if there is one."""
    for block in v.partition():
        if any(set(other) & set(block) and set(other) - set(block) for other in w.partition()):
            return block
    return None


def difference(v: Factored, w: Factored) -> Decision | None:
    n = len(v.ranks)
    if v.ranks != w.ranks:
        evidence = rank_across((next(k for k in range(n) if v.ranks[k] != w.ranks[k]),), n).evidence
        if n == 2:
            return refuted(f"the Schmidt ranks differ: {v.ranks[0]} against {w.ranks[0]}", evidence=evidence)
        return refuted(f"the local ranks differ: {v.ranks} against {w.ranks}", evidence=evidence)
    if block := _splitting_block(v, w) or _splitting_block(w, v):
        reason = f"the parties factor differently: {v.partition_name()} against {w.partition_name()}"
        return refuted(reason, evidence=rank_across(block, n).evidence)
    return None


def difference_in_every_order(v: Factored, w: Factored) -> Decision | None:
    """A party may only move to a place of its dimension, unless the dims cannot be matched at all."""
    if sorted(v.ranks) != sorted(w.ranks):
        reason = f"the local ranks differ in every order: {v.ranks} against {w.ranks}"
        return refuted(reason, evidence={"kind": "cut profile", "size": 1})
    keep_dims = sorted(v.dims) == sorted(w.dims)
    mine, theirs = (sorted(sorted(labels(factor, x, keep_dims)) for factor in x.factors) for x in (v, w))
    if mine != theirs:
        return refuted(
            f"no order of the parties matches the factors, {v.partition_name()} against {w.partition_name()}, "
            f"with the local ranks, {v.ranks} against {w.ranks}, and the dims"
        )
    return None


def rise(v: Factored, w: Factored) -> Decision | None:
    n = len(v.ranks)
    for axis, (mine, theirs) in enumerate(zip(v.ranks, w.ranks, strict=True)):
        if mine < theirs:
            name = "the Schmidt rank" if n == 2 else f"the local rank of party {axis + 1}"
            return rank_across((axis,), n)._replace(name=name).rises(mine, theirs)
    if block := _splitting_block(v, w):
        reason = f"the first state is a product across {parties(block, rest(block, n))}, and the second is not"
        return refuted(spoken(reason), evidence=rank_across(block, n).evidence)
    return None
