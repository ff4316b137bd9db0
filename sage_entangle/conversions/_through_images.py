"""Conversions through a simple image or limit of the first state, from which a listed method leads on.

ALGORITHM: Try projections with small entries, and limits under diagonal powers of epsilon.

REFERENCES: [Lan2012]_
"""

import itertools
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sage_entangle.conversions._factorwise import Question, factorwise, with_outer_curves
from sage_entangle.conversions._linear import compared, from_whole_space, to_product
from sage_entangle.conversions._stored_orders import by_stored_order
from sage_entangle.errors import LimitError, ToleranceError
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import image, unfolded
from sage_entangle.multilinear.curves import Curve, constant, diagonal
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision

_MOST_SUPPORT = 5000
_CHANCES = [(0, 0.7, 0.3), (1, 0, 0), *[(0.2, 0.6, 0.2), (0.6, 0.3, 0.1)] * 4]  # of the entries 0, 1 and -1
_DRAWS_A_TRY = 40
_MOST_DRAWN = 2_000_000  # amplitudes
_NEGLIGIBLE = 1e-9  # it only picks candidates


def _onwards(question: Question) -> Decision | None:
    """The listed methods, but the costly ``equivalence`` only where the orbits have one dimension."""
    v, w = question.v, question.w
    if found := to_product(question) or from_whole_space(question):
        return found
    alike = v.dims == w.dims and v.orbit_dimension() == w.orbit_dimension()
    return (
        compared(v, w, Budget(0))
        if alike
        else by_stored_order(question)
        if question.approximate or v.dims != w.dims
        else None
    )


def _through(question: Question, first: Curve, how: str) -> Decision | None:
    with suppress(LimitError, ToleranceError):
        image = first.limit(question.v)
        if not image.is_zero():
            found = factorwise(image.normalised(), question.w, question.approximate, _onwards)
            if found.verdict and found.witness and not found.doubt:
                return with_outer_curves(Decision(True, how, found.witness), first)
    return None


def _projections(question: Question, rng: np.random.Generator) -> Iterator[Curve]:
    """Matrices with entries 0 and 1 or -1, onto the second state's dims; or onto a pencil in 2x3x6 that holds them."""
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
        yield constant(matrices if question.v.tol is None else (g / np.linalg.norm(g, 2) for g in matrices))


def by_projections(question: Question, tries: int, seed: int) -> Decision | None:
    if question.v.dims == question.w.dims:
        return None
    how = "a projection of the first state leads on to the second"
    candidates = itertools.islice(_projections(question, np.random.default_rng(seed)), tries)
    return next(filter(None, (_through(question, first, how) for first in candidates)), None)


def _shrinking(v: Amplitudes, weights: list[np.ndarray]) -> Curve:
    rows = [(x - x.min()).tolist() for x in weights]
    return diagonal(rows, int(np.asarray(sum(np.ix_(*rows)))[v.support()].min()))


def by_dropping_kets(question: Question) -> Decision | None:
    """If the second state's kets are some of the first's, a linear program looks for weights that keep just those."""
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
    return _through(
        question, _shrinking(v, weights), "scaling the basis vectors by powers of epsilon leaves the second state"
    )


def by_weights(question: Question, tries: int, seed: int) -> Decision | None:
    """Limits under random powers of epsilon, in the given bases and in sheared ones. The largest are followed up."""
    v, w, rng, found = question.v, question.w, np.random.default_rng(seed), {}
    array = v.rounded()
    for k in range(min(_DRAWS_A_TRY * tries, _MOST_DRAWN // array.size)):
        shears = [np.eye(d, dtype=int) + k % 2 * np.triu(rng.choice((0, 0, 1, -1), (d, d)), 1) for d in v.dims]
        matrices = [g[:, rng.permutation(len(g))] for g in shears]
        weights, moved = [rng.integers(0, d + k % 3, d) for d in v.dims], image(matrices, array)
        support, totals = abs(moved) > _NEGLIGIBLE, np.asarray(sum(np.ix_(*weights)))
        kept = support & (totals == totals[support].min())
        if max(w.dims) <= kept.sum() < support.sum() and (key := (moved * kept).round(9).tobytes()) not in found:
            fits = all(np.linalg.matrix_rank(unfolded(moved * kept, [j]), _NEGLIGIBLE) >= d for j, d in enumerate(w.dims))
            found[key] = (int(kept.sum()), matrices, weights) if fits else None
    candidates = sorted(filter(None, found.values()), key=lambda candidate: -candidate[0])
    how = "a limit of the first state under powers of epsilon leads on to the second"
    for _, matrices, weights in candidates[:: 1 + len(candidates) // tries]:
        change = constant(matrices)
        if finding := _through(question, change.then(_shrinking(change.limit(v), weights)), how):
            return finding
    return None
