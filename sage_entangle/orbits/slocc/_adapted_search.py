"""Matrices between two exact tensors, sought in bases that are adapted to their weight spaces and subspaces.

ALGORITHM: In each matching of the weight spaces, solve monomial equations if all are lines, and else fit within the
linear spaces that the matching leaves.

REFERENCES: [Bor1991]_, [Mar1963]_
"""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import field_of, matrix_over
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.approximations import approximated, as_complex
from sage_entangle.multilinear.arrays import Matrices
from sage_entangle.numerics.balancing import whitened
from sage_entangle.numerics.exactness import made_exact
from sage_entangle.numerics.invertible_search import Frames, attempts_within
from sage_entangle.proofs import groebner, rescaling
from sage_entangle.proofs.matchings import Matching, Side, in_given_bases, linear_space, matchings, sides_of
from sage_entangle.proofs.pairs import Pair
from sage_entangle.proofs.table import Scope, Step, proofs_for
from sage_entangle.questions.decisions import Decision

FOUND = "a numerical search found matrices, which were made exact"
_RESCALED = "they differ only in the order and the scale of the basis vectors"
_SOLVABLE = "a Gröbner basis shows that the equations for the matrices have a solution, but none was found"
_MOST_TERMS = 100
_MOST_STEPS = 50_000  # times the number of terms, in matching the given bases
_COMPARED = 8  # matchings, for one that needs no radical


def between(first: Matrices, middle: Matrices, second: Matrices) -> list[Matrix]:
    """Matrices between two tensors, from the ``middle`` ones between their images under ``first`` and ``second``."""
    field = middle[0].base_ring()
    field = field_of(field, first) if field.is_exact() else field
    return [
        matrix_over(~b, field) * matrix_over(g, field) * matrix_over(a, field)
        for a, g, b in zip(first, middle, second, strict=True)
    ]


def _searched(v: Side, w: Side, matching: Matching, tries: int, level: int) -> Decision | None:
    spaces = [linear_space(v, w, matching, axis) for axis in range(v.tensor.array.ndim)]
    if not all(spaces):
        return None
    pair = Frames(whitened(approximated(v.tensor)), whitened(approximated(w.tensor)), False)
    stacks = [np.array([as_complex(b) for b in space]) for space in spaces]
    successes = (found for found in itertools.islice(attempts_within(pair, stacks, level), tries) if found.succeeds())
    for seed, found in enumerate(itertools.islice(successes, 2 + level)):
        if matrices := made_exact(v.tensor, w.tensor, found.maps, min(1 + level, 3), seed).exact:
            return Decision(True, FOUND, partial(list, between(v.maps, matrices, w.maps)))
    return None


def by_monomials(v: Amplitudes, w: Amplitudes) -> Decision | None:
    """Matrices that permute and rescale the given bases of sparse tensors. No size of the amplitudes can hide them."""
    terms = np.count_nonzero(v.array)
    if terms != np.count_nonzero(w.array) or terms > min(_MOST_TERMS, v.array.size // 2):
        return None
    both, found = (in_given_bases(v), in_given_bases(w)), []
    possible = (m for m in matchings(*both, _MOST_STEPS / terms) if not rescaling.is_impossible(*both, m))
    for matching in itertools.islice(possible, _COMPARED):
        with suppress(LimitError):
            found.append(rescaling.solution(*both, matching))
            if found[-1][0].base_ring() is v.field:
                break
    best = min(found, key=lambda matrices: matrices[0].base_ring().degree(), default=None)
    return Decision(True, _RESCALED, partial(list, best)) if best else None


def _before_equations(v: Side, w: Side, level: int) -> Decision | None:
    if v.is_monomial():
        for matching in matchings(v, w):
            if not rescaling.is_impossible(v, w, matching):
                matrices = between(v.maps, rescaling.solution(v, w, matching), w.maps)
                return Decision(True, f"{rescaling.EIGENBASES}, {_RESCALED}", partial(list, matrices))
    elif len(v.blocks) > v.tensor.array.ndim or v.subspaces:
        tries = (
            _searched(v, w, matching, 6 * 2**level, level) for matching in itertools.islice(matchings(v, w), 4 * 4**level)
        )
        return next(filter(None, tries), None)
    return None


def findings(pair: Pair, search: bool) -> Iterator[str | Decision]:
    """The name of each proof that finds nothing, and perhaps at last a decision. Each level of the pair spends more."""
    for step in (Step.SURVEY, Step.EQUATIONS):
        if step is Step.EQUATIONS and search and (both := sides_of(pair)) and (yes := _before_equations(*both, pair.level)):
            yield yes
        for proof in proofs_for(Scope.EQUIVALENCE, step, pair):
            yield proof.run(pair) or proof.name
    if search and (both := sides_of(pair)) and (matching := groebner.solvable_matching(pair)):
        yield _searched(*both, matching, 100 * 2**pair.level, pair.level + 1) or Decision(None, _SOLVABLE)
