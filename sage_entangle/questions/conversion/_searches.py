"""The searches for a conversion: through a simple image, by rounding a fit, and through GHZ."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.operands import join_doubts
from sage_entangle.errors import LimitError, ToleranceError
from sage_entangle.invariants.proofs import ProofStage
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import local_image, unfold
from sage_entangle.multilinear.curves import Curve, constant_curve, diagonal_curve
from sage_entangle.multilinear.terms import terms_to_curve, unit_tensor
from sage_entangle.numerics.exactness import rounded_equations, simple_exact_solution
from sage_entangle.numerics.gaps import in_conditioned_bases, magnification_doubt
from sage_entangle.numerics.image_search import (
    ConditionedTensor,
    condition_unless_sparse,
    curve_from_fit,
    fit_image_maps,
    is_search_affordable,
    shrinking_curve,
    solve_from_random_start,
)
from sage_entangle.numerics.newton import BANACH, has_solution_nearby
from sage_entangle.questions.conversion._factorwise import (
    ConversionProblem,
    convert_by_stored_order,
    convert_factorwise,
    convert_from_full_rank,
    convert_to_product,
    equivalence_decision,
    with_outer_curves,
)
from sage_entangle.questions.rank.bounds import best_bounds
from sage_entangle.questions.rank.search import best_graded_bases

# ------------------------------------------------------------
# Conversions through a simple image or limit of the first state, from which a listed method leads on.
#
# ALGORITHM: Try projections with small entries, and limits under diagonal powers of epsilon.
#
# REFERENCES: [Lan2012]_

_MOST_SUPPORT = 5000
_CHANCES = [(0, 0.7, 0.3), (1, 0, 0), *[(0.2, 0.6, 0.2), (0.6, 0.3, 0.1)] * 4]  # of the entries 0, 1 and -1
_DRAWS_A_TRY = 40
_MOST_DRAWN = 2_000_000  # amplitudes
_NEGLIGIBLE = 1e-9  # it only picks candidates


def _convert_cheaply(question: ConversionProblem) -> Decision | None:
    """Try the listed methods, but the costly ``equivalence`` only where the orbits have one dimension."""
    v, w = question.v, question.w
    if found := convert_to_product(question) or convert_from_full_rank(question):
        return found
    alike = v.dims == w.dims and v.orbit_dimension() == w.orbit_dimension()
    return (
        equivalence_decision(v, w, Budget(0))
        if alike
        else convert_by_stored_order(question)
        if question.approximate or v.dims != w.dims
        else None
    )


def _convert_through_image(question: ConversionProblem, first: Curve, how: str) -> Decision | None:
    with suppress(LimitError, ToleranceError):
        image = first.limit(question.v)
        if not image.is_zero():
            found = convert_factorwise(image.normalised(), question.w, question.approximate, _convert_cheaply)
            if found.verdict and found.witness and not found.doubt:
                return with_outer_curves(Decision(True, how, found.witness), first)
    return None


def _random_projections(question: ConversionProblem, rng: np.random.Generator) -> Iterator[Curve]:
    """Yield matrices with entries 0, 1 and -1, onto the second state's dims, or onto a pencil in 2x3x6 that holds them."""
    v, w = question.v.dims, question.w.dims
    shapes = [w]
    for sizes in itertools.permutations((2, 3, 6)) if len(v) == 3 else ():
        if all(map(int.__ge__, sizes, w)):
            shapes.append(tuple(map(min, sizes, v)))
    for chances, shape in itertools.cycle(itertools.product(_CHANCES, dict.fromkeys(shapes))):
        kept = [np.sort(rng.permutation(n)[:m]) if chances[0] < 1 else np.arange(m) for m, n in zip(shape, v, strict=True)]
        matrices = [np.eye(n, dtype=int)[rows] for rows, n in zip(kept, v, strict=True)]
        for g in matrices:
            free = ~g.any(axis=0)
            g[:, free] = rng.choice((0, 1, -1), (len(g), free.sum()), p=chances)
        yield constant_curve(matrices if question.v.tol is None else (g / np.linalg.norm(g, 2) for g in matrices))


def convert_by_projections(question: ConversionProblem, tries: int, seed: int) -> Decision | None:
    if question.v.dims == question.w.dims:
        return None
    how = "a projection of the first state leads on to the second"
    candidates = itertools.islice(_random_projections(question, np.random.default_rng(seed)), tries)
    return next(filter(None, (_convert_through_image(question, first, how) for first in candidates)), None)


def _weight_curve(v: Amplitudes, weights: list[np.ndarray]) -> Curve:
    rows = [(x - x.min()).tolist() for x in weights]
    return diagonal_curve(rows, int(np.asarray(sum(np.ix_(*rows)))[v.support()].min()))


def convert_by_dropping_kets(question: ConversionProblem) -> Decision | None:
    """Return a yes if the target's kets are some of the source's, and a linear program finds weights that keep just
    those.
    """
    v, w = question.v, question.w
    labels, kept = np.argwhere(v.support()), w.padded(v.dims).support()
    inside = kept[tuple(labels.T)]
    if len(labels) > _MOST_SUPPORT or inside.sum() != kept.sum() or inside.all():
        return None
    rows = np.hstack([*(np.eye(d)[labels[:, k]] for k, d in enumerate(v.dims)), -np.ones((len(labels), 1))])
    unequal, equal = (-rows[~inside], -np.ones((~inside).sum())), (rows[inside], np.zeros(inside.sum()))
    from scipy.optimize import linprog  # it loads slowly, and only a search for limits needs it

    solution = linprog(np.ones(rows.shape[1]), *unequal, *equal, integrality=1).x
    if solution is None:
        return None
    weights = np.split(np.round(solution[:-1]).astype(int), np.cumsum(v.dims)[:-1])
    return _convert_through_image(
        question, _weight_curve(v, weights), "scaling the basis vectors by powers of epsilon leaves the second state"
    )


def convert_by_weights(question: ConversionProblem, tries: int, seed: int) -> Decision | None:
    """Try limits under random powers of epsilon, in the given bases and in sheared ones. The largest are followed up."""
    v, w, rng, found = question.v, question.w, np.random.default_rng(seed), {}
    array = v.rounded()
    for k in range(min(_DRAWS_A_TRY * tries, _MOST_DRAWN // array.size)):
        shears = [np.eye(d, dtype=int) + k % 2 * np.triu(rng.choice((0, 0, 1, -1), (d, d)), 1) for d in v.dims]
        matrices = [g[:, rng.permutation(len(g))] for g in shears]
        weights, moved = [rng.integers(0, d + k % 3, d) for d in v.dims], local_image(matrices, array)
        support, totals = abs(moved) > _NEGLIGIBLE, np.asarray(sum(np.ix_(*weights)))
        kept = support & (totals == totals[support].min())
        if max(w.dims) <= kept.sum() < support.sum() and (key := (moved * kept).round(9).tobytes()) not in found:
            fits = all(np.linalg.matrix_rank(unfold(moved * kept, [j]), _NEGLIGIBLE) >= d for j, d in enumerate(w.dims))
            found[key] = (int(kept.sum()), matrices, weights) if fits else None
    candidates = sorted(filter(None, found.values()), key=lambda candidate: -candidate[0])
    how = "a limit of the first state under powers of epsilon leads on to the second"
    for _, matrices, weights in candidates[:: 1 + len(candidates) // tries]:
        change = constant_curve(matrices)
        if finding := _convert_through_image(question, change.then(_weight_curve(change.limit(v), weights)), how):
            return finding
    return None


# ------------------------------------------------------------
# Exact conversions from numerical matrices whose entries are rounded one by one.
#
# ALGORITHM: an image must be right on every ket. For a limit it is enough that it is right on the kets that a scaling by
# powers of epsilon does not kill.
#
# REFERENCES: [Smi2013]_

_STARTS_A_TRY = 6
_MOST_UNKNOWNS = 300


def convert_by_rounding(question: ConversionProblem, number: int, tries: int) -> Decision | None:
    """Run one round of the search for matrices with simple entries. Each ``number`` has seeds of its own."""
    v, w = question.v, question.w
    if v.tol or w.tol or not is_search_affordable(v.dims, w.dims) or sum(map(int.__mul__, v.dims, w.dims)) > _MOST_UNKNOWNS:
        return None
    source, plain = condition_unless_sparse(v), condition_unless_sparse(w)
    target, patterns = best_graded_bases(plain) if question.approximate else (plain, [])
    cases: list[tuple[ConditionedTensor, np.ndarray | None]] = [(target, asked) for asked in patterns] or (
        [(plain, None)] if v.dims != w.dims else []
    )
    count, proved, failures = _STARTS_A_TRY * tries, None, 0
    for seed, (end, asked) in enumerate(
        itertools.islice(itertools.cycle(cases), max(0, number - 1) * count // 2, None), 1000 * number
    ):
        if seed == 1000 * number + count or failures > tries:
            break
        if maps := solve_from_random_start(
            rounded_equations(source.tensor, end.tensor, asked), v.dims, seed + seed // len(cases), end
        ):
            with suppress(LimitError):
                if curve := simple_exact_solution(source.tensor, end.tensor, asked, maps, seed, min(number // 2, 2)):
                    if asked is not None:
                        curve = curve.then(shrinking_curve(curve.limit(source.tensor), end.tensor, asked))
                    reason = "a numerical search found matrices" + (" in powers of epsilon" if asked is not None else "")
                    return Decision(True, f"{reason}, made exact", partial(Curve, *source.there.then(curve).then(end.back)))
            failures += 1
            if not proved and has_solution_nearby(source.tensor, end.tensor, maps, asked):
                proved = Decision(True, f"a numerical search found matrices, and {BANACH}")
        if proved and failures > 1:
            break
    return proved


# ------------------------------------------------------------
# What ranks say about a conversion: they cannot rise, and a state of rank r is an image of GHZ with r levels.
#
# ALGORITHM: Find matrices onto GHZ, and compose them with the terms of the second state.
#
# REFERENCES: [Lan2012]_


def _matrices_onto_ghz(v: Amplitudes, levels: int, tries: int) -> Curve | None:
    """Return matrices that take ``v`` to GHZ with that many levels, if they turn up."""
    target = v.like(unit_tensor(len(v.dims), levels)).normalised()._replace(tol=v.tol)
    if v.dims == target.dims:
        found = equivalence_decision(v, target, Budget(tries))
        return found.build_witness() if found.witness else None
    if not is_search_affordable(v.dims, target.dims):
        return None
    ends = ConditionedTensor(v), ConditionedTensor(target, as_it_is=True)
    solutions = ((seed, fit_image_maps(*ends, seed)) for seed in range(tries))
    return next(filter(None, (curve_from_fit(*ends, maps, seed, 1) for seed, maps in solutions if maps)), None)


def convert_through_ghz(question: ConversionProblem, tries: list[int]) -> Decision | None:
    """Return a yes if the source reaches GHZ with as many levels as the target has terms."""
    v, w, border = question.v, question.w, question.approximate
    lower, upper, doubt, _ = best_bounds(w, border, [])
    if lower.value <= v.dims[0] and (lower.value < upper.value or upper.unnamed):
        for enough in dict.fromkeys((lower.value, v.dims[0])):  # GHZ with few levels is the easiest to reach
            if upper.value > enough or upper.unnamed:
                upper = best_bounds(w, border, tries, enough).upper
    with suppress(LimitError):
        if upper.value <= v.dims[0] and (there := _matrices_onto_ghz(v, upper.value, sum(tries) + 2)):
            kind = "border rank" if border else "tensor rank"
            reason = (
                f"the first state reaches GHZ with {upper.value} levels, and the second has {kind} at most {upper.value}"
            )
            if upper.unnamed:
                return Decision(True, f"{reason}: {upper.reason}", doubt=doubt)
            curve = there.then(terms_to_curve(upper.terms()))
            return Decision(True, reason, lambda: curve, doubt=doubt)
    return None


def refute_by_tensor_rank(question: ConversionProblem, tries: list[int]) -> Decision | None:
    """Return a no if the tensor rank, or for a limit the border rank, would rise."""
    seen = []

    def fewest_terms(enough: int) -> int:
        found = best_bounds(question.v, question.approximate, tries, enough)
        seen.append(found.doubt or magnification_doubt(in_conditioned_bases(question.v)))
        return found.upper.value

    found = question.refuted(ProofStage.RANKS, replace(question.as_read, fewest_terms=fewest_terms))
    return found and found._replace(doubt=join_doubts(*seen))
