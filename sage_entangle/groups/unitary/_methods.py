"""Local unitaries: the reduction to factors, the method for each format, and the unitaries of a yes."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from sage.all import CDF, QQ, RDF

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.conjugation import (
    conjugate_transpose,
    field_conjugation,
    over_closed_field,
    real_modulus,
    sqrt_in_field,
)
from sage_entangle.arithmetic.matrices import echelon_rows, field_with_matrices, matrix, matrix_over
from sage_entangle.arithmetic.number_fields import compositum
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.operands import FieldEmbedding, exact_tensor, float_tensor, is_quick
from sage_entangle.decisions.witnesses import Witness, as_array, by_target_party, freeze_witness
from sage_entangle.groups.comparison import FormatMethod, MatchedStates, matched_matrices
from sage_entangle.groups.unitary._exact import compare_exact_lu
from sage_entangle.groups.unitary._floats import align_global_phase, allowed_distance, compare_float_lu, unitary_fit
from sage_entangle.groups.unitary._polar import exact_polar_parts
from sage_entangle.invariants.pairs import Pair
from sage_entangle.limits import MAX_FIELD_DEGREE
from sage_entangle.multilinear.amplitudes import (
    Amplitudes,
    amplitude_bits,
    apply_matrices,
    approximate_in_doubles,
    exact_flattening,
    extend_scalars,
    proportionality_factor,
)
from sage_entangle.multilinear.arrays import Axes, Maps, Matrices, scale_to_unit_norm, unitary_part
from sage_entangle.multilinear.factors import Factor, Factorisation, factorise
from sage_entangle.numerics.balancing import UNIT_ROUNDOFF, BalancedBall
from sage_entangle.statespace.state import State

# ------------------------------------------------------------
# Local unitaries: the reduction to factors, and which method decides which format.

_MOST_QUICK_WORK = 2**17  # about half a second


def factor_for_unitaries(v: Amplitudes) -> Factorisation:
    """Split a tensor into factors.

    Floats are compressed by isometries; those of exact states would need square roots, so their factors keep the dims.
    """
    form = factorise(v)
    if v.tol is not None or form.ranks == form.dims:
        return form

    def whole(factor: Factor) -> Factor:
        supports = [form.bases()[j][:, : form.ranks[j]] if form.ranks[j] < form.dims[j] else None for j in factor.parties]
        return Factor(factor.parties, apply_matrices(supports, factor.tensor))

    return form._replace(factors=tuple(map(whole, form.factors)))


def _compare_one_party(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
    def matrices() -> Matrices:
        if v.tol is not None:
            return [np.eye(1)]
        source, target = over_closed_field([exact_flattening(x, [0]) for x in (v, w)])
        return [target * conjugate_transpose(source)]

    return Decision(True, "", matrices)


def _compare_lu_factors(always: bool, v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
    return (compare_exact_lu if v.tol is None else compare_float_lu)(v, w, budget, always)


def _drop_dependent_slices(v: Amplitudes) -> Amplitudes:
    array = v.array
    for axis in range(array.ndim if v.tol is None else 0):
        if (rows := exact_flattening(Amplitudes(array, v.field), [axis])).rank() < rows.nrows():
            array = array.take(echelon_rows(rows.T).pivots(), axis)
    return v.holding(array)


def _unitary_pair(v: Amplitudes, w: Amplitudes) -> Pair:
    """Return the pair that the search for orders compares.

    The states stand where balanced forms do under invertible matrices, so purities prune the orders.
    """
    balls = [
        BalancedBall(x.array, allowed_distance(x))
        if x.tol
        else BalancedBall(scale_to_unit_norm(approximate_in_doubles(x)), 8 * UNIT_ROUNDOFF)
        for x in (v, w)
    ]
    return Pair(_drop_dependent_slices(v), _drop_dependent_slices(w), None, (balls[0], balls[1]))


def unitary_method(dims: Axes) -> FormatMethod:
    """Return the method that decides factors with these dims under local unitaries."""
    if len(dims) <= 1:
        return FormatMethod(_compare_one_party, True, Pair)
    always = len(dims) == 2 or (len(dims) <= 4 and max(dims) == 2)
    return FormatMethod(partial(_compare_lu_factors, always), always, _unitary_pair)


def is_quick_for_unitaries(v: State, w: State) -> bool:
    """Return whether the question needs no child.

    The exact linear algebra on the marginals knows no deadline, and its numbers grow with a high power of the dims.
    """
    if not is_quick(v, w):
        return False
    if max(v.dims() + w.dims()) <= 2 or any(is_floating(x.base_ring()) for x in (v, w)):
        return True
    exact = (exact_tensor(x, None) for x in (v, w))
    work = ((amplitude_bits(x) + x.array.size.bit_length()) * max(x.array.shape) ** 4 * x.field.degree() ** 3 for x in exact)
    return max(work) <= _MOST_QUICK_WORK


# ------------------------------------------------------------
# The unitaries of a yes, multiplied out. They take the first state to a multiple of the second.


def exact_unitaries(maps: Sequence[Matrix], v: Amplitudes, w: Amplitudes, most: int = MAX_FIELD_DEGREE) -> list[Matrix]:
    """Return checked unitaries that take v to a multiple of w, from matrices that intertwine the marginals.

    The multiple is positive if the field allows.
    """
    field = field_with_matrices(compositum(v.field, w.field), maps)
    v, w = extend_scalars(v, field), extend_scalars(w, field)
    unitaries = exact_polar_parts([matrix_over(g, field) for g in maps], v, most)
    field = compositum(unitaries[0].base_ring(), w.field)
    unitaries = [matrix_over(u, field) for u in unitaries]
    multiple = proportionality_factor(apply_matrices(unitaries, v), extend_scalars(w, field))
    if not (multiple and all((conjugate_transpose(u) * u).is_one() for u in unitaries)):
        raise AssertionError("the unitaries that were found fail their check; please report the states")
    if size := sqrt_in_field(multiple * field_conjugation(field)(multiple)):
        unitaries[0] = unitaries[0] * (multiple / real_modulus(size))
    is_rational = all(x in QQ for u in unitaries for x in u.list())
    return [u.change_ring(QQ) if is_rational else u for u in unitaries]


def exact_lu_witness(found: MatchedStates, chosen: FieldEmbedding | None) -> Witness:
    v, w = (exact_tensor(x, chosen) for x in (found.v, found.w))
    return freeze_witness(
        Witness(tuple(exact_unitaries([g for _, g in by_target_party(matched_matrices(found.matches))], v, w)))
    )


def _float_matrices(maps: Maps) -> tuple[Matrix, ...]:
    """Return Sage matrices with the same tensor product as the arrays, real if phases can make them so."""
    turns = [np.exp(1j * np.angle(g.flat[abs(g).argmax()])) for g in maps]
    plain = [g / turn for g, turn in zip(maps, turns, strict=True)]
    plain[0] = plain[0] * np.prod(turns)
    is_real = all(abs(g.imag).max() < 1e-15 for g in plain)
    return tuple(matrix(RDF, g.real.tolist()) if is_real else matrix(CDF, g.tolist()) for g in plain)


def measure_unitaries(maps: Maps, v: State, w: State, tol: float) -> Witness:
    """Return the witness of unitaries, with the distance that they leave between the normalised states."""
    source, target = float_tensor(v), float_tensor(w)
    fit = unitary_fit(source, target, maps, 3 * tol) if len(maps) > 2 else align_global_phase(source, target, maps)
    return freeze_witness(Witness(_float_matrices(fit.maps), fit.residual, 1.0, fit.residual))


def float_unitaries(found: MatchedStates) -> Maps:
    maps = []
    for k, (j, g) in enumerate(by_target_party(matched_matrices(found.matches))):
        g = as_array(g)
        if isinstance(source := found.forms[0].bases()[j], np.ndarray):  # the factors of floats are compressed
            whole = np.eye(len(source), dtype=complex)
            whole[: len(g), : len(g)] = unitary_part(g)
            g = found.forms[1].bases()[k] @ whole @ source.conj().T
        maps.append(unitary_part(g))
    return maps


def float_lu_witness(found: MatchedStates, tol: float) -> Witness:
    return measure_unitaries(float_unitaries(found), found.v, found.w, tol)
