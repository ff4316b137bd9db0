"""Searches for the values of M where no theorem gives them."""

import numpy as np

from sage_entangle.aliases import FilePath
from sage_entangle.classes.batch import batch_invariants
from sage_entangle.classes.witnesses import Known, m_value, solved
from sage_entangle.limits import check_unknowns, checked_dims, integer
from sage_entangle.native.jobs import Pool
from sage_entangle.native.plans import Dims
from sage_entangle.native.search import search
from sage_entangle.search._landscapes import SMALL_INTEGERS, landscape
from sage_entangle.search._seeds import seeds


def by_exact_value(tensors: list[np.ndarray]) -> dict[int, np.ndarray]:
    """The tensors of full local ranks by their M, computed exactly over QQ."""
    rows = batch_invariants(np.array(tensors)).tolist() if tensors else []
    return {m_value(t.shape, row): t for t, row in zip(tensors, rows, strict=True) if not any(row[:3])}


def searched(
    ranks: Dims, known: Known, budget: int, seed: int, checkpoint: FilePath | None, executor: Pool, progress: bool | None
) -> dict[int, np.ndarray]:
    check_unknowns(sum(k * k for k in checked_dims(ranks)))
    start = seeds(ranks, known, min(integer(budget, "budget", 1) // 4, 10_000), integer(seed, "seed", 0))
    terrain = landscape(ranks, None, SMALL_INTEGERS, concise=True, note="fresh" if known is solved else "")
    return by_exact_value(search(terrain, start, budget, seed, checkpoint, executor, progress, True).states)
