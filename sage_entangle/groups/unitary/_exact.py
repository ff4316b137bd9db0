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

from sage_entangle.arithmetic.conjugation import conjugation_closure
from sage_entangle.arithmetic.matrices import field_with_matrices, inverse, kernel, matrix_over, stack_rows
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.decision import Decision
from sage_entangle.errors import LimitError
from sage_entangle.groups.slocc.methods import slocc_method
from sage_entangle.groups.unitary._floats import marginal_bases, unitary_fits
from sage_entangle.groups.unitary._intertwiners import (
    IntertwinerSpace,
    intertwiner_spaces,
    solve_intertwiners,
    solve_scale_factors,
    try_short_intertwiners,
)
from sage_entangle.groups.unitary._marginals import KetAndBra, extend_off_supports, intertwines_marginals, ket_and_bra
from sage_entangle.groups.unitary._polar import spectral_factors
from sage_entangle.groups.unitary._two_parties import compare_exact_spectra
from sage_entangle.groups.unitary.invariants import refute_by_contraction, refute_by_spectra
from sage_entangle.limits import MAX_FIELD_DEGREE
from sage_entangle.multilinear.amplitudes import (
    Amplitudes,
    apply_matrices,
    approximate_in_doubles,
    approximate_matrix,
    is_small_tensor,
)
from sage_entangle.multilinear.arrays import Matrices, local_image, scale_to_unit_norm
from sage_entangle.numerics.exactness import make_matrices_exact

_FOUND = "a numerical search found matrices that intertwine the marginals, which were made exact"
_BALANCED = "every marginal is maximally mixed, so unitaries exist if invertible matrices do"
_NAMING_WORK = 3e5  # for each contraction that may put a number to a no which is already proved
_QUICK_GROWTH = 8  # of the field's degree, for eigenvalues that are adjoined at once
_SOLVED = 1e-12
_TRIES = 24  # of the first search; each later one has twice as many
_SECONDS = 4  # for the first Gröbner basis; likewise
_LEVELS = 24


def _search_intertwiners(v: KetAndBra, w: KetAndBra, level: int) -> Iterator[Matrices | None]:
    """Yield exact matrices, or None, for each numerical search.

    It uses bases that part the eigenspaces, which making the matrices exact then tends to keep apart.
    """
    factors = list(map(spectral_factors, v.marginals))
    bases = [
        [stack_rows(kernel(f(rho)) for f in some).T for rho, some in zip(x.marginals, factors, strict=True)] for x in (v, w)
    ]
    adapted = [apply_matrices(list(map(inverse, some)), x.tensor) for some, x in zip(bases, (v, w), strict=True)]
    metrics = [
        [np.linalg.qr(approximate_matrix(s * b))[1] for s, b in zip(x.supports, some, strict=True)]
        for some, x in zip(bases, (v, w), strict=True)
    ]
    arrays = [
        scale_to_unit_norm(local_image(some, approximate_in_doubles(x))) for some, x in zip(metrics, adapted, strict=True)
    ]
    solutions = 0
    for fit in itertools.islice(
        unitary_fits(marginal_bases(arrays[0], arrays[1], _SOLVED, True)),
        _TRIES * (2**level - 1),
        _TRIES * (2 ** (level + 1) - 1),
    ):
        if fit.residual > _SOLVED:
            yield None
            continue
        maps = [np.linalg.solve(b, g @ a) for a, g, b in zip(metrics[0], fit.maps, metrics[1], strict=True)]
        if found := make_matrices_exact(adapted[0], adapted[1], maps, min(level + 1, 3), 3 * level + solutions).exact:
            field = field_with_matrices(v.field, found)
            found = [
                matrix_over(b, field) * g * matrix_over(inverse(a), field)
                for a, g, b in zip(bases[0], found, bases[1], strict=True)
            ]
        yield found if found and intertwines_marginals(found, v, w) else None
        if (solutions := solutions + 1) == 3:
            return


def _by_invertible_matrices(v: KetAndBra, w: KetAndBra, budget: Budget) -> Decision:
    return slocc_method(v.ket.shape).decide(Amplitudes(v.ket, v.field), Amplitudes(w.ket, w.field), budget)


def _name_an_invariant(no: Decision, v: KetAndBra, w: KetAndBra, budget: Budget) -> Decision:
    """Return the same no, with an invariant for its reason if one is found quickly."""

    def invariant() -> Decision | None:
        return refute_by_contraction(v, w, False, _NAMING_WORK) or refute_by_contraction(v, w, True, _NAMING_WORK)

    return budget.part(1 / 2, quick=budget.quick).result("naming an invariant", invariant, _SECONDS) or no


def _compare_balanced(v: KetAndBra, w: KetAndBra, budget: Budget, contractions: partial[Decision | None]) -> Decision:
    """Decide two tensors whose marginals are all maximally mixed, for which unitaries exist if invertible matrices do."""
    is_listed = slocc_method(v.ket.shape).always_decides
    found = _by_invertible_matrices(v, w, budget.part(1 / 2, most=_SECONDS))
    if found.verdict is None and not is_listed:
        if no := contractions():
            return no
        found = _by_invertible_matrices(v, w, budget)
    found = found._replace(reason=f"{_BALANCED}; {found.reason}", in_every_order=False)
    return _name_an_invariant(found, v, w, budget) if found.verdict is False else found


def _solve_algebraically(v: KetAndBra, w: KetAndBra, spaces: list[IntertwinerSpace], level: int) -> Decision:
    """Decide by polynomial equations, which may take any time. Odd levels try a large field of eigenvalues first."""
    with suppress(LimitError):
        if level % 2 and (found := solve_scale_factors(v, w, spaces, MAX_FIELD_DEGREE)):
            return found
    return solve_intertwiners(v, w, spaces)


def _search_and_solve(
    v: KetAndBra, w: KetAndBra, spaces: list[IntertwinerSpace], budget: Budget, contractions: partial[Decision | None]
) -> Decision:
    """Decide what linear algebra leaves open, by ever longer rounds of numerical searches and Gröbner bases."""

    def verdict(level: int) -> Decision:
        return _solve_algebraically(v, w, spaces, level)._replace(witness=None)  # these cannot leave a child

    def matrices(level: int) -> Matrices:
        return _solve_algebraically(v, w, spaces, level).build_witness()

    for level in itertools.takewhile(lambda _: budget.left(), range(_LEVELS if budget.search else 2)):
        most = _SECONDS * 2**level if budget.search or not level else math.inf
        searches = budget.items("the search for unitaries", partial(_search_intertwiners, v, w, level), 4 * most, not level)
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


def solve_linear_part(v: KetAndBra, w: KetAndBra, growth: int = _QUICK_GROWTH) -> Decision | list[IntertwinerSpace]:
    """Return the decision that linear algebra gives on two tensors with the same spectra, or else the spaces that it
    leaves.
    """
    if isinstance(spaces := intertwiner_spaces(v, w), Decision):
        return spaces
    with suppress(LimitError):
        return solve_scale_factors(v, w, spaces, min(MAX_FIELD_DEGREE, growth * v.field.degree())) or spaces
    return try_short_intertwiners(v, w, spaces) or spaces


def _compare_kets_and_bras(v: KetAndBra, w: KetAndBra, budget: Budget, always: bool) -> Decision:
    if no := refute_by_spectra(v, w):
        return no
    spaces = [] if v.is_balanced() else solve_linear_part(v, w)
    if isinstance(spaces, Decision):
        return spaces if spaces.verdict else _name_an_invariant(spaces, v, w, budget)
    if no := budget.refutation("some unitary invariants of low degree", partial(refute_by_contraction, v, w, False)):
        return no
    contractions = partial(
        budget.refutation, "some unitary invariants of higher degree", partial(refute_by_contraction, v, w, True)
    )
    if not spaces:
        return _compare_balanced(v, w, budget, contractions)
    if not always:
        return _search_and_solve(v, w, spaces, budget, contractions)
    if maps := next(filter(None, _search_intertwiners(v, w, 0)), None):
        return Decision(True, _FOUND, partial(list, maps))
    return contractions() or solve_intertwiners(v, w, spaces)


def kets_and_bras(v: Amplitudes, w: Amplitudes) -> tuple[KetAndBra, KetAndBra]:
    field = conjugation_closure(v.field)
    return ket_and_bra(v, field), ket_and_bra(w, field)


def extend_decision(found: Decision, v: KetAndBra, w: KetAndBra) -> Decision:
    """Turn a decision on the concise tensors into one on the states."""
    matrices = found.witness
    return found._replace(witness=lambda: extend_off_supports(matrices(), v, w)) if matrices else found


def compare_exact_lu(v: Amplitudes, w: Amplitudes, budget: Budget, always: bool = False) -> Decision:
    """Decide two exact tensors under local unitaries.

    The matrices of a yes intertwine the marginals, and are zero off their supports.
    """
    if len(v.dims) == 2:
        return compare_exact_spectra(v, w)
    pair = kets_and_bras(v, w)
    return extend_decision(
        _compare_kets_and_bras(*pair, budget.part(quick=always or (is_small_tensor(v) and is_small_tensor(w))), always),
        *pair,
    )
