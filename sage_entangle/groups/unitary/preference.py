"""Witnesses under invertible matrices that are unitary, but for one scalar, where that costs little."""

from contextlib import suppress

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.conjugation import conjugate_transpose, conjugation_closure, over_closed_field
from sage_entangle.arithmetic.matrices import field_with_matrices, matrix_over
from sage_entangle.arithmetic.number_fields import compositum
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.operands import amplitudes_of, exact_tensor, float_tensor, norm_of
from sage_entangle.decisions.witnesses import (
    Witness,
    as_array,
    by_target_party,
    freeze_witness,
    scale_to_target,
    verify_matrices,
)
from sage_entangle.errors import LimitError, ToleranceError
from sage_entangle.groups.comparison import FormatMethod, MatchedStates, compare_factored, matched_matrices
from sage_entangle.groups.unitary._exact import extend_decision, kets_and_bras, solve_linear_part
from sage_entangle.groups.unitary._floats import compare_float_lu
from sage_entangle.groups.unitary._marginals import intertwines_marginals
from sage_entangle.groups.unitary._methods import (
    exact_unitaries,
    factor_for_unitaries,
    float_unitaries,
    measure_unitaries,
    unitary_method,
)
from sage_entangle.groups.unitary.invariants import refute_by_spectra
from sage_entangle.multilinear.amplitudes import Amplitudes, is_small_format
from sage_entangle.multilinear.arrays import Axes, array_marginal, unitary_part
from sage_entangle.native.children import is_main_thread

_MOST_DEGREE = 8
_MOST_DIMENSION = 4  # of a party of an exact state


def _compare_lu_quickly(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
    """Decide under unitaries, as far as that needs neither a long search nor a larger field."""
    if v.tol is not None:
        return compare_float_lu(v, w, budget, levels=1)
    pair = kets_and_bras(v, w)
    found = refute_by_spectra(*pair) or solve_linear_part(*pair, 1)
    return extend_decision(found, *pair) if isinstance(found, Decision) else Decision(None, "")


def _quick_method(dims: Axes) -> FormatMethod:
    method = unitary_method(dims)
    return method if len(dims) <= 2 else method._replace(decide=_compare_lu_quickly)


def _quick_unitary_match(found: MatchedStates, tol: float | None) -> MatchedStates | None:
    v, w = (factor_for_unitaries(amplitudes_of(x, tol, None)) for x in (found.v, found.w))
    quick = compare_factored(_quick_method, v, w, False, tol, Budget())
    return MatchedStates(found.v, found.w, (v, w), quick.build_witness()) if quick.verdict and not quick.doubt else None


def _purities_agree(found: MatchedStates, distance: float) -> bool:
    """Return whether the format is small and the purities agree within the distance.

    This spares most pairs all other work.
    """
    v, w = map(float_tensor, (found.v, found.w))
    gaps = (np.linalg.norm(array_marginal(v, [axis])) - np.linalg.norm(array_marginal(w, [axis])) for axis in range(v.ndim))
    return is_small_format(v.shape) and all(abs(gap) <= 2 * distance for gap in gaps)


def _is_conformal(matrices: list[Matrix]) -> bool:
    return all((conjugate_transpose(g) * g).is_scalar() for g in over_closed_field(matrices))


def _cheap_unitaries(found: MatchedStates, given: list[Matrix], v: Amplitudes, w: Amplitudes) -> list[Matrix] | None:
    field = field_with_matrices(compositum(v.field, w.field), given)
    if field.degree() > _MOST_DEGREE or conjugation_closure(field) is not field:
        return None
    if _is_conformal(given):
        maps = given
    elif quick := _quick_unitary_match(found, None):
        maps = [g for _, g in by_target_party(matched_matrices(quick.matches))]
    else:
        mine, theirs = kets_and_bras(*(x.over(field) for x in (v, w)))
        if not (mine.ket.shape == v.array.shape and intertwines_marginals(given, mine, theirs)):
            return None
        maps = given
    with suppress(LimitError):
        unitaries = exact_unitaries(over_closed_field(maps, field), v, w, field.degree())
        return scale_to_target([matrix_over(u, field) for u in unitaries], v, w)
    return None


def prefer_exact_unitaries(witness: Witness, found: MatchedStates) -> Witness:
    """Return the witness of ``plain``, or unitaries times one scalar if they exist and cost little."""
    if not is_main_thread() or max(found.v.dims()) > _MOST_DIMENSION or not _purities_agree(found, 1e-12):
        return witness
    v, w = (exact_tensor(x, None) for x in (found.v, found.w))
    with suppress(LimitError):
        if better := _cheap_unitaries(found, list(witness.matrices), v, w):
            is_rational = all(x in QQ for g in better for x in g.list())
            return verify_matrices([g.change_ring(QQ) for g in better] if is_rational else better, found.v, found.w)
    return witness


def prefer_float_unitaries(witness: Witness, found: MatchedStates, tol: float) -> Witness:
    """Return the witness of ``plain``, or unitaries times one scalar if they are found quickly and are accurate enough."""
    maps = None
    if witness.condition is not None and witness.condition < 1 + 1e-9:
        maps = [unitary_part(as_array(g)) for g in witness.matrices]
    elif _purities_agree(found, 3 * tol):
        with suppress(ToleranceError):
            maps = (quick := _quick_unitary_match(found, tol)) and float_unitaries(quick)
    if not maps:
        return witness
    better = measure_unitaries(maps, found.v, found.w, tol)
    first, second = (norm_of(x, float_tensor(x)) for x in (found.v, found.w))
    if not (1e-100 < second / first < 1e100 and (better.residual or 0) <= max(witness.residual or 0, tol)):
        return witness
    return freeze_witness(better._replace(matrices=(better.matrices[0] * float(second / first), *better.matrices[1:])))
