"""Deciding two tensors in a format without a list of orbits: proofs of a no, in turn with a search for matrices."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import field_with_matrices, matrix_over
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.decision import Decision
from sage_entangle.errors import LimitError
from sage_entangle.invariants.matchings import (
    EIGENBASES,
    AdaptedTensor,
    Matching,
    adapt_pair,
    has_no_rescaling,
    matching_space,
    rescaling_matrices,
    solvable_matching,
    weight_matchings,
    with_coordinate_lines,
)
from sage_entangle.invariants.pairs import Pair, exact_pair, float_pair
from sage_entangle.invariants.proofs import ProofStage, Scope, proofs_for
from sage_entangle.multilinear.amplitudes import (
    Amplitudes,
    amplitude_bits,
    approximate_in_doubles,
    approximate_matrix,
    is_searchable,
    is_small_tensor,
)
from sage_entangle.multilinear.arrays import Matrices
from sage_entangle.numerics.balancing import well_conditioned_frame
from sage_entangle.numerics.exactness import RefinedMatrices, make_matrices_exact
from sage_entangle.numerics.gaps import MOST_NOISE, is_well_conditioned
from sage_entangle.numerics.invertible_search import FramePair, InvertibleFit, invertible_fits, invertible_fits_within

# ------------------------------------------------------------
# Matrices between two exact tensors, sought in bases that are adapted to their weight spaces and subspaces.
#
# ALGORITHM: In each matching of the weight spaces, solve monomial equations if all are lines, and else fit within the linear
# spaces that the matching leaves.
#
# REFERENCES: [Bor1991]_, [Mar1963]_

_FOUND = "a numerical search found matrices, which were made exact"
_RESCALED = "they differ only in the order and the scale of the basis vectors"
_SOLVABLE = "a Gröbner basis shows that the equations for the matrices have a solution, but none was found"
_MOST_TERMS = 100
_MOST_STEPS = 50_000  # times the number of terms, in matching the given bases
_COMPARED = 8  # matchings, for one that needs no radical


def _undo_base_changes(first: Matrices, middle: Matrices, second: Matrices) -> list[Matrix]:
    """Return matrices between two tensors, from the ``middle`` ones between their images under ``first`` and ``second``."""
    field = middle[0].base_ring()
    field = field_with_matrices(field, first) if field.is_exact() else field
    return [
        matrix_over(~b, field) * matrix_over(g, field) * matrix_over(a, field)
        for a, g, b in zip(first, middle, second, strict=True)
    ]


def _search_matching(v: AdaptedTensor, w: AdaptedTensor, matching: Matching, tries: int, level: int) -> Decision | None:
    spaces = [matching_space(v, w, matching, axis) for axis in range(v.tensor.array.ndim)]
    if not all(spaces):
        return None
    pair = FramePair(
        well_conditioned_frame(approximate_in_doubles(v.tensor)),
        well_conditioned_frame(approximate_in_doubles(w.tensor)),
        False,
    )
    stacks = [np.array([approximate_matrix(b) for b in space]) for space in spaces]
    successes = (found for found in itertools.islice(invertible_fits_within(pair, stacks, level), tries) if found.succeeds())
    for seed, found in enumerate(itertools.islice(successes, 2 + level)):
        if matrices := make_matrices_exact(v.tensor, w.tensor, found.maps, min(1 + level, 3), seed).exact:
            return Decision(True, _FOUND, partial(list, _undo_base_changes(v.maps, matrices, w.maps)))
    return None


def _find_monomial_maps(v: Amplitudes, w: Amplitudes) -> Decision | None:
    """Return a yes if permuting and rescaling the given bases relates two sparse tensors.

    No size of the amplitudes can hide it.
    """
    terms = np.count_nonzero(v.array)
    if terms != np.count_nonzero(w.array) or terms > min(_MOST_TERMS, v.array.size // 2):
        return None
    both, found = (with_coordinate_lines(v), with_coordinate_lines(w)), []
    possible = (m for m in weight_matchings(*both, _MOST_STEPS / terms) if not has_no_rescaling(*both, m))
    for matching in itertools.islice(possible, _COMPARED):
        with suppress(LimitError):
            found.append(rescaling_matrices(*both, matching))
            if found[-1][0].base_ring() is v.field:
                break
    best = min(found, key=lambda matrices: matrices[0].base_ring().degree(), default=None)
    return Decision(True, _RESCALED, partial(list, best)) if best else None


def _search_adapted_bases(v: AdaptedTensor, w: AdaptedTensor, level: int) -> Decision | None:
    if v.is_monomial():
        for matching in weight_matchings(v, w):
            if not has_no_rescaling(v, w, matching):
                matrices = _undo_base_changes(v.maps, rescaling_matrices(v, w, matching), w.maps)
                return Decision(True, f"{EIGENBASES}, {_RESCALED}", partial(list, matrices))
    elif len(v.blocks) > v.tensor.array.ndim or v.subspaces:
        tries = (
            _search_matching(v, w, matching, 6 * 2**level, level)
            for matching in itertools.islice(weight_matchings(v, w), 4 * 4**level)
        )
        return next(filter(None, tries), None)
    return None


def survey_and_solve(pair: Pair, search: bool) -> Iterator[str | Decision]:
    """Yield the name of each proof that finds nothing, and perhaps at last a decision.

    Each level of the pair spends more.
    """
    for step in (ProofStage.SURVEY, ProofStage.EQUATIONS):
        if (
            step is ProofStage.EQUATIONS
            and search
            and (both := adapt_pair(pair))
            and (yes := _search_adapted_bases(*both, pair.level))
        ):
            yield yes
        for proof in proofs_for(Scope.EQUIVALENCE, step, pair):
            yield proof.run(pair) or proof.name
    if search and (both := adapt_pair(pair)) and (matching := solvable_matching(pair)):
        yield _search_matching(*both, matching, 100 * 2**pair.level, pair.level + 1) or Decision(None, _SOLVABLE)


# ------------------------------------------------------------
# Deciding two exact tensors in any format: cheap proofs of a no, then a search for matrices, then costly proofs.
#
# ALGORITHM: Shorten both tensors by lattice reduction and balance them. Then alternate rounds of the search with rounds of
# the costly rows of `proofs.table`, each twice as long as the last.
#
# REFERENCES: [KN1979]_, [LLL1982]_

_TRIES = 24  # of the first search; each later one has twice as many
_SECONDS = 4  # for the first round of costly proofs; each later one has twice as long
_LEVELS = 24  # the last would take years
_LEVELS_FOR_EXACTNESS = 4


def _stage_refutations(pair: Pair, step: ProofStage, budget: Budget, most: float = math.inf) -> Iterator[Decision]:
    """Yield the noes that the proofs of one stage give, each within ``most`` seconds."""
    for proof in proofs_for(Scope.EQUIVALENCE, step, pair):
        if found := budget.refutation(proof.name, partial(proof.run, pair), most, step is ProofStage.CHEAP):
            yield found


def _search_outcomes(pair: Pair) -> Iterator[RefinedMatrices]:
    """Yield the outcome of each numerical search.

    Few solutions are refined, since other methods may succeed where they fail.
    """
    assert pair.frames is not None
    solutions, level = 0, pair.level
    for found in itertools.islice(invertible_fits(pair.frames, level), _TRIES * 2**level):
        if not found.succeeds():
            yield RefinedMatrices()
            continue
        yield make_matrices_exact(pair.v, pair.w, found.maps, min(level + 1, 3), 3 * level + solutions)
        if (solutions := solutions + 1) == (3 if level else 2):
            return


def _alternate_search_and_proofs(pair: Pair, budget: Budget) -> Decision:
    close, remark = None, ""
    for level in range(_LEVELS if budget.search else 2):
        if not budget.left() or (close and level >= _LEVELS_FOR_EXACTNESS):
            break
        pair, most = replace(pair, level=level), _SECONDS * 2**level if budget.search or not level else math.inf
        for outcome in (
            budget.items("the search for matrices", partial(_search_outcomes, pair), 4 * most, not level)
            if budget.search
            else ()
        ):
            if outcome.exact:
                return Decision(True, _FOUND, partial(list, outcome.exact))
            # Tensors with long amplitudes can be this close without being equivalent.
            if outcome.close and outcome.close[0].base_ring().precision() > 8 * max(
                amplitude_bits(x) for x in (pair.v, pair.w)
            ):
                close = outcome.close
            budget.tries += 1
        if not (remark or close) and (found := next(_stage_refutations(pair, ProofStage.COSTLY, budget, most), None)):
            return found
        work = partial(survey_and_solve, pair, budget.search)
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


def compare_exact_slocc(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
    """Decide two concise exact tensors of any format under invertible matrices, as far as the budget allows."""
    budget = budget.part(quick=is_small_tensor(v) and is_small_tensor(w))
    if budget.search and budget.left() and (found := _find_monomial_maps(v, w)):
        return found
    if not (prepared := budget.result("reducing the amplitudes", partial(exact_pair, v, w))):
        return budget.unknown()
    pair, (forth, back) = prepared
    if found := next(_stage_refutations(pair, ProofStage.CHEAP, budget), None):
        return found
    if not is_searchable(v.dims):
        return budget.unknown("the format is too large for a search")
    found = (budget.search and _find_monomial_maps(pair.v, pair.w)) or _alternate_search_and_proofs(pair, budget)
    if not (matrices := found.witness):
        return found
    return found._replace(witness=lambda: _undo_base_changes(forth, matrices(), back))


# ------------------------------------------------------------
# Deciding two floating-point tensors in any format. A no without a clear gap must wait for the search for matrices.
#
# ALGORITHM: Balance both tensors as far as their errors allow. Then alternate the rows of `proofs.table` with the search.
#
# REFERENCES: [KN1979]_, [Mar1963]_

_LEVELS_IN_DOUBT = 2


def _search_float_matrices(pair: Pair, level: int, budget: Budget) -> Decision | None:
    def some() -> Iterator[InvertibleFit]:
        assert pair.frames is not None
        return itertools.islice(invertible_fits(pair.frames, level), _TRIES * 2 ** min(level, 6))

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


def compare_float_slocc(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
    """Decide two concise floating-point tensors of any format under invertible matrices, as far as the budget allows."""
    budget = budget.part(quick=is_small_tensor(v))
    if not (pair := budget.result("balancing", partial(float_pair, v, w))):
        return budget.unknown()
    held, is_hopeless = None, max(pair.v.tol or 0, pair.w.tol or 0) > MOST_NOISE
    for level, step in enumerate(itertools.chain([ProofStage.CHEAP, ProofStage.COSTLY], itertools.repeat(None))):
        for found in _stage_refutations(pair, step, budget) if step else ():
            held = found if held is None or not found.doubt else held
            if not found.doubt:
                break
        if held and not held.doubt and is_well_conditioned(pair.v, pair.w):
            return held
        if not is_searchable(v.dims):
            return held or budget.unknown("the format is too large for a search")
        if budget.search and (yes := _search_float_matrices(pair, level, budget)):
            return yes
        is_last = level + 1 >= _LEVELS_IN_DOUBT and (held or is_hopeless or not budget.search)
        if is_last or not budget.left() or (held and not held.doubt):
            break
    return held or budget.unknown(
        "the error of the data hides too much of so ill conditioned a state" if is_hopeless else ""
    )
