"""Deciding two floating-point tensors in any format. A no without a clear gap must wait for the search for matrices.

ALGORITHM: Balance both tensors as far as their errors allow. Then alternate the rows of ``proofs.table`` with the search.

REFERENCES: [KN1979]_, [Mar1963]_
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial

from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.sizes import is_searchable, is_small
from sage_entangle.numerics.gaps import MOST_NOISE, is_well_conditioned
from sage_entangle.numerics.invertible_search import Attempt, attempts
from sage_entangle.orbits.slocc._exact import refutations
from sage_entangle.proofs.pairs import Pair, float_pair
from sage_entangle.proofs.table import Step
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision

_TRIES = 24
_LEVELS_IN_DOUBT = 2


def _searched(pair: Pair, level: int, budget: Budget) -> Decision | None:
    def some() -> Iterator[Attempt]:
        assert pair.frames is not None
        return itertools.islice(attempts(pair.frames, level), _TRIES * 2 ** min(level, 6))

    tol, noise = (pair.v.tol or 0) / pair.v.growth, max(pair.v.tol or 0, pair.w.tol or 0)
    for found in budget.items("the search for matrices", some):
        if found.succeeds(min(MOST_NOISE, 3 * noise)):
            doubt = f"in well-conditioned bases the matrices leave a residual of {found.residual:.1e}"
            return Decision(
                True,
                "a numerical search found matrices",
                partial(list, found.maps),
                doubt=doubt if found.residual > max(math.sqrt(tol), 30 * tol) else "",
            )
        budget.tries += 1
    return None


def decide(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
    budget = budget.part(quick=is_small(v))
    if not (pair := budget.result("balancing", partial(float_pair, v, w))):
        return budget.unknown()
    held, is_hopeless = None, max(pair.v.tol or 0, pair.w.tol or 0) > MOST_NOISE
    for level, step in enumerate(itertools.chain([Step.CHEAP, Step.COSTLY], itertools.repeat(None))):
        for found in refutations(pair, step, budget) if step else ():
            held = found if held is None or not found.doubt else held
            if not found.doubt:
                break
        if held and not held.doubt and is_well_conditioned(pair.v, pair.w):
            return held
        if not is_searchable(v.dims):
            return held or budget.unknown("the format is too large for a search")
        if budget.search and (yes := _searched(pair, level, budget)):
            return yes
        is_last = level + 1 >= _LEVELS_IN_DOUBT and (held or is_hopeless or not budget.search)
        if is_last or not budget.left() or (held and not held.doubt):
            break
    return held or budget.unknown(
        "the error of the data hides too much of so ill conditioned a state" if is_hopeless else ""
    )
