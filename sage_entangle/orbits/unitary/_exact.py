"""Deciding two exact tensors under local unitaries.

ALGORITHM:

They are equivalent exactly if invertible matrices take one to the other and intertwine the marginals. Linear algebra
mostly leaves only scale factors. If all marginals are scalar, the question is that of invertible matrices. In between,
contractions and a numerical search are tried, and then a Gröbner basis.

REFERENCES: [KN1979]_, [Kra2010]_
"""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from sage_entangle.arithmetic.matrices import field_of, matrix_over
from sage_entangle.arithmetic.subspaces import inverse, kernel, stacked
from sage_entangle.errors import LimitError
from sage_entangle.limits import MAX_FIELD_DEGREE
from sage_entangle.multilinear.amplitudes import Amplitudes, applied
from sage_entangle.multilinear.approximations import approximated, as_complex
from sage_entangle.multilinear.arrays import Matrices, image, unit
from sage_entangle.multilinear.sizes import is_small
from sage_entangle.numerics.exactness import made_exact
from sage_entangle.orbits.slocc import methods as slocc
from sage_entangle.orbits.unitary import _two_parties
from sage_entangle.orbits.unitary._conjugation import closed
from sage_entangle.orbits.unitary._duals import Dual, dual_of, intertwine, uncompressed
from sage_entangle.orbits.unitary._equations import by_equations
from sage_entangle.orbits.unitary._intertwiners import Space, by_short_members, by_tori, spaces_of
from sage_entangle.orbits.unitary._invariants import other_contraction, other_spectra
from sage_entangle.orbits.unitary._polar import spectral_factors
from sage_entangle.orbits.unitary._search import fits
from sage_entangle.orbits.unitary._standard_bases import standard
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision

_FOUND = "a numerical search found matrices that intertwine the marginals, which were made exact"
_BALANCED = "every marginal is maximally mixed, so unitaries exist if invertible matrices do"
_NAMING_WORK = 3e5  # for each contraction that may put a number to a no which is already proved
_QUICK_GROWTH = 8  # of the field's degree, for eigenvalues that are adjoined at once
_SOLVED = 1e-12
_TRIES = 24  # of the first search; each later one has twice as many
_SECONDS = 4  # for the first Gröbner basis; likewise
_LEVELS = 24


def _searched(v: Dual, w: Dual, level: int) -> Iterator[Matrices | None]:
    """One item for each numerical search. In bases that part the eigenspaces, made_exact tends to keep them apart."""
    factors = list(map(spectral_factors, v.marginals))
    bases = [
        [stacked(kernel(f(rho)) for f in some).T for rho, some in zip(x.marginals, factors, strict=True)] for x in (v, w)
    ]
    adapted = [applied(list(map(inverse, some)), x.tensor) for some, x in zip(bases, (v, w), strict=True)]
    metrics = [
        [np.linalg.qr(as_complex(s * b))[1] for s, b in zip(x.supports, some, strict=True)]
        for some, x in zip(bases, (v, w), strict=True)
    ]
    arrays = [unit(image(some, approximated(x))) for some, x in zip(metrics, adapted, strict=True)]
    solutions = 0
    for fit in itertools.islice(
        fits(standard(arrays[0], arrays[1], _SOLVED, True)), _TRIES * (2**level - 1), _TRIES * (2 ** (level + 1) - 1)
    ):
        if fit.residual > _SOLVED:
            yield None
            continue
        maps = [np.linalg.solve(b, g @ a) for a, g, b in zip(metrics[0], fit.maps, metrics[1], strict=True)]
        if found := made_exact(adapted[0], adapted[1], maps, min(level + 1, 3), 3 * level + solutions).exact:
            field = field_of(v.field, found)
            found = [
                matrix_over(b, field) * g * matrix_over(inverse(a), field)
                for a, g, b in zip(bases[0], found, bases[1], strict=True)
            ]
        yield found if found and intertwine(found, v, w) else None
        if (solutions := solutions + 1) == 3:
            return


def _by_invertible_matrices(v: Dual, w: Dual, budget: Budget) -> Decision:
    return slocc.method_for(v.ket.shape).decide(Amplitudes(v.ket, v.field), Amplitudes(w.ket, w.field), budget)


def _named(no: Decision, v: Dual, w: Dual, budget: Budget) -> Decision:
    """The same no, with an invariant for its reason if one is found quickly."""

    def invariant() -> Decision | None:
        return other_contraction(v, w, False, _NAMING_WORK) or other_contraction(v, w, True, _NAMING_WORK)

    return budget.part(1 / 2, quick=budget.quick).result("naming an invariant", invariant, _SECONDS) or no


def _balanced(v: Dual, w: Dual, budget: Budget, contractions: partial[Decision | None]) -> Decision:
    is_listed = slocc.method_for(v.ket.shape).always_decides
    found = _by_invertible_matrices(v, w, budget.part(1 / 2, most=_SECONDS))
    if found.verdict is None and not is_listed:
        if no := contractions():
            return no
        found = _by_invertible_matrices(v, w, budget)
    found = found._replace(reason=f"{_BALANCED}; {found.reason}", in_every_order=False)
    return _named(found, v, w, budget) if found.verdict is False else found


def _by_algebra(v: Dual, w: Dual, spaces: list[Space], level: int) -> Decision:
    """This may take any time. Odd levels try a large field of eigenvalues first."""
    with suppress(LimitError):
        if level % 2 and (found := by_tori(v, w, spaces, MAX_FIELD_DEGREE)):
            return found
    return by_equations(v, w, spaces)


def _mixed(v: Dual, w: Dual, spaces: list[Space], budget: Budget, contractions: partial[Decision | None]) -> Decision:
    def verdict(level: int) -> Decision:
        return _by_algebra(v, w, spaces, level)._replace(witness=None)  # these cannot leave a child

    def matrices(level: int) -> Matrices:
        return _by_algebra(v, w, spaces, level).build_witness()

    for level in itertools.takewhile(lambda _: budget.left(), range(_LEVELS if budget.search else 2)):
        most = _SECONDS * 2**level if budget.search or not level else math.inf
        searches = budget.items("the search for unitaries", partial(_searched, v, w, level), 4 * most, not level)
        for maps in searches if budget.search else ():
            if maps:
                return Decision(True, _FOUND, partial(list, maps))
            budget.tries += 1
        if not level and (no := contractions()):
            return no
        if level == 1 and (wider := _by_invertible_matrices(v, w, budget.part(1 / 4, most))).verdict is False:
            return Decision(False, f"not even invertible matrices relate them: {wider.reason}", evidence=wider.evidence)
        if found := budget.result("solving the equations for the matrices", partial(verdict, level), most, False):
            return found._replace(witness=partial(matrices, level)) if found.verdict else found
    return budget.unknown()


def linear_part(v: Dual, w: Dual, growth: int = _QUICK_GROWTH) -> Decision | list[Space]:
    """What linear algebra decides of two tensors with the same spectra; or else the spaces that it leaves."""
    if isinstance(spaces := spaces_of(v, w), Decision):
        return spaces
    with suppress(LimitError):
        return by_tori(v, w, spaces, min(MAX_FIELD_DEGREE, growth * v.field.degree())) or spaces
    return by_short_members(v, w, spaces) or spaces


def _of_duals(v: Dual, w: Dual, budget: Budget, always: bool) -> Decision:
    if no := other_spectra(v, w):
        return no
    spaces = [] if v.is_balanced() else linear_part(v, w)
    if isinstance(spaces, Decision):
        return spaces if spaces.verdict else _named(spaces, v, w, budget)
    if no := budget.refutation("some unitary invariants of low degree", partial(other_contraction, v, w, False)):
        return no
    contractions = partial(
        budget.refutation, "some unitary invariants of higher degree", partial(other_contraction, v, w, True)
    )
    if not spaces:
        return _balanced(v, w, budget, contractions)
    if not always:
        return _mixed(v, w, spaces, budget, contractions)
    if maps := next(filter(None, _searched(v, w, 0)), None):
        return Decision(True, _FOUND, partial(list, maps))
    return contractions() or by_equations(v, w, spaces)


def duals(v: Amplitudes, w: Amplitudes) -> tuple[Dual, Dual]:
    field = closed(v.field)
    return dual_of(v, field), dual_of(w, field)


def lifted(found: Decision, v: Dual, w: Dual) -> Decision:
    """A decision on the concise tensors as one on the states."""
    matrices = found.witness
    return found._replace(witness=lambda: uncompressed(matrices(), v, w)) if matrices else found


def decide(v: Amplitudes, w: Amplitudes, budget: Budget, always: bool = False) -> Decision:
    """The matrices of a yes intertwine the marginals, and are zero off their supports."""
    if len(v.dims) == 2:
        return _two_parties.exactly(v, w)
    pair = duals(v, w)
    return lifted(_of_duals(*pair, budget.part(quick=always or (is_small(v) and is_small(w))), always), *pair)
