"""Witnesses under invertible matrices that are unitary, but for one scalar, where that costs little."""

from contextlib import suppress

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import field_of, matrix_over
from sage_entangle.arithmetic.number_fields import compositum
from sage_entangle.errors import LimitError, ToleranceError
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes, marginal
from sage_entangle.multilinear.matrices import unitary_part
from sage_entangle.multilinear.sizes import is_small_format
from sage_entangle.native.threads import is_main_thread
from sage_entangle.orbits.comparison import compare
from sage_entangle.orbits.groups import Method, Solution, pieces_of
from sage_entangle.orbits.unitary import _exact, _floats, _methods
from sage_entangle.orbits.unitary._conjugation import adjoint, closed, over_closed
from sage_entangle.orbits.unitary._duals import intertwine
from sage_entangle.orbits.unitary._invariants import other_spectra
from sage_entangle.orbits.unitary._witnesses import exact_unitaries, float_unitaries, measured
from sage_entangle.questions import operands
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.witnesses import Witness, as_array, by_target_party, frozen, multiplied_out, rescaled

_MOST_DEGREE = 8
_MOST_DIMENSION = 4  # of a party of an exact state


def _quickly(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
    """Only what needs neither a long search nor a larger field."""
    if v.tol is not None:
        return _floats.decide(v, w, budget, levels=1)
    pair = _exact.duals(v, w)
    found = other_spectra(*pair) or _exact.linear_part(*pair, 1)
    return _exact.lifted(found, *pair) if isinstance(found, Decision) else Decision(None, "")


def _quick_method(dims: Axes) -> Method:
    method = _methods.method_for(dims)
    return method if len(dims) <= 2 else method._replace(decide=_quickly)


def _solution(found: Solution, tol: float | None) -> Solution | None:
    v, w = (_methods.reduced(operands.amplitudes_of(x, tol, None)) for x in (found.v, found.w))
    quick = compare(_quick_method, v, w, False, tol, Budget())
    return Solution(found.v, found.w, (v, w), quick.build_witness()) if quick.verdict and not quick.doubt else None


def _may_be_related(found: Solution, distance: float) -> bool:
    """A glance at the purities, which spares most pairs all other work."""
    v, w = map(operands.float_tensor, (found.v, found.w))
    gaps = (np.linalg.norm(marginal(v, [axis])) - np.linalg.norm(marginal(w, [axis])) for axis in range(v.ndim))
    return is_small_format(v.shape) and all(abs(gap) <= 2 * distance for gap in gaps)


def _is_conformal(matrices: list[Matrix]) -> bool:
    return all((adjoint(g) * g).is_scalar() for g in over_closed(matrices))


def _unitaries(found: Solution, given: list[Matrix], v: Amplitudes, w: Amplitudes) -> list[Matrix] | None:
    field = field_of(compositum(v.field, w.field), given)
    if field.degree() > _MOST_DEGREE or closed(field) is not field:
        return None
    if _is_conformal(given):
        maps = given
    elif quick := _solution(found, None):
        maps = [g for _, g in by_target_party(pieces_of(quick.matches))]
    else:
        mine, theirs = _exact.duals(*(x.over(field) for x in (v, w)))
        if not (mine.ket.shape == v.array.shape and intertwine(given, mine, theirs)):
            return None
        maps = given
    with suppress(LimitError):
        unitaries = exact_unitaries(over_closed(maps, field), v, w, field.degree())
        return rescaled([matrix_over(u, field) for u in unitaries], v, w)
    return None


def exact_witness(witness: Witness, found: Solution) -> Witness:
    if not is_main_thread() or max(found.v.dims()) > _MOST_DIMENSION or not _may_be_related(found, 1e-12):
        return witness
    v, w = (operands.exact_tensor(x, None) for x in (found.v, found.w))
    with suppress(LimitError):
        if better := _unitaries(found, list(witness.matrices), v, w):
            is_rational = all(x in QQ for g in better for x in g.list())
            return multiplied_out([g.change_ring(QQ) for g in better] if is_rational else better, found.v, found.w)
    return witness


def float_witness(witness: Witness, found: Solution, tol: float) -> Witness:
    maps = None
    if witness.condition is not None and witness.condition < 1 + 1e-9:
        maps = [unitary_part(as_array(g)) for g in witness.matrices]
    elif _may_be_related(found, 3 * tol):
        with suppress(ToleranceError):
            maps = (quick := _solution(found, tol)) and float_unitaries(quick)
    if not maps:
        return witness
    better = measured(maps, found.v, found.w, tol)
    first, second = (operands.norm_of(x, operands.float_tensor(x)) for x in (found.v, found.w))
    if not (1e-100 < second / first < 1e100 and (better.residual or 0) <= max(witness.residual or 0, tol)):
        return witness
    return frozen(better._replace(matrices=(better.matrices[0] * float(second / first), *better.matrices[1:])))
