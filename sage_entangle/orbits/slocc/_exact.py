"""Deciding two exact tensors in any format: cheap proofs of a no, then a search for matrices, then costly proofs.

ALGORITHM: Shorten both tensors by lattice reduction and balance them. Then alternate rounds of the search with rounds of
the costly rows of ``proofs.table``, each twice as long as the last.

REFERENCES: [KN1979]_, [LLL1982]_
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.sizes import height, is_searchable, is_small
from sage_entangle.numerics.exactness import Outcome, made_exact
from sage_entangle.numerics.invertible_search import attempts
from sage_entangle.orbits.slocc import _adapted_search
from sage_entangle.proofs.pairs import Pair, exact_pair
from sage_entangle.proofs.table import Scope, Step, proofs_for
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision

_TRIES = 24  # of the first search; each later one has twice as many
_SECONDS = 4  # for the first round of costly proofs; each later one has twice as long
_LEVELS = 24  # the last would take years
_LEVELS_FOR_EXACTNESS = 4


def refutations(pair: Pair, step: Step, budget: Budget, most: float = math.inf) -> Iterator[Decision]:
    """The noes that the proofs of one step give, each within ``most`` seconds."""
    for proof in proofs_for(Scope.EQUIVALENCE, step, pair):
        if found := budget.refutation(proof.name, partial(proof.run, pair), most, step is Step.CHEAP):
            yield found


def _outcomes(pair: Pair) -> Iterator[Outcome]:
    """One for each numerical search. Few solutions are refined, since other methods may succeed where they fail."""
    assert pair.frames is not None
    solutions, level = 0, pair.level
    for found in itertools.islice(attempts(pair.frames, level), _TRIES * 2**level):
        if not found.succeeds():
            yield Outcome()
            continue
        yield made_exact(pair.v, pair.w, found.maps, min(level + 1, 3), 3 * level + solutions)
        if (solutions := solutions + 1) == (3 if level else 2):
            return


def _rounds(pair: Pair, budget: Budget) -> Decision:
    close, remark = None, ""
    for level in range(_LEVELS if budget.search else 2):
        if not budget.left() or (close and level >= _LEVELS_FOR_EXACTNESS):
            break
        pair, most = replace(pair, level=level), _SECONDS * 2**level if budget.search or not level else math.inf
        for outcome in (
            budget.items("the search for matrices", partial(_outcomes, pair), 4 * most, not level) if budget.search else ()
        ):
            if outcome.exact:
                return Decision(True, _adapted_search.FOUND, partial(list, outcome.exact))
            # Tensors with long amplitudes can be this close without being equivalent.
            if outcome.close and outcome.close[0].base_ring().precision() > 8 * max(height(x) for x in (pair.v, pair.w)):
                close = outcome.close
            budget.tries += 1
        if not (remark or close) and (found := next(refutations(pair, Step.COSTLY, budget, most), None)):
            return found
        work = partial(_adapted_search.findings, pair, budget.search)
        for finding in budget.items("solving the equations for the matrices", work, most, False):
            if isinstance(finding, str):
                budget.shared[finding] = None
            elif finding.verdict is None:
                remark = finding.reason
            else:
                return finding
    if not close:
        return budget.unknown(remark)
    reason = (
        f"a numerical search found matrices that are right to {close[0].base_ring().precision() - 64} bits, "
        "but they were not recognised in a number field of degree 64 or less"
    )
    return Decision(True, reason, partial(list, close), proved=False)


def decide(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
    budget = budget.part(quick=is_small(v) and is_small(w))
    if budget.search and budget.left() and (found := _adapted_search.by_monomials(v, w)):
        return found
    if not (prepared := budget.result("reducing the amplitudes", partial(exact_pair, v, w))):
        return budget.unknown()
    pair, (forth, back) = prepared
    if found := next(refutations(pair, Step.CHEAP, budget), None):
        return found
    if not is_searchable(v.dims):
        return budget.unknown("the format is too large for a search")
    found = (budget.search and _adapted_search.by_monomials(pair.v, pair.w)) or _rounds(pair, budget)
    if not (matrices := found.witness):
        return found
    return found._replace(witness=lambda: _adapted_search.between(forth, matrices(), back))
