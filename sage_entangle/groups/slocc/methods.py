"""Invertible local matrices: which method decides which format, and castling, which leads to a smaller one."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import identity_matrix, kernel
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.decision import Decision, FactorOrbit
from sage_entangle.decisions.operands import join_doubts
from sage_entangle.decisions.witnesses import exact_state_matrices
from sage_entangle.groups.comparison import FormatMethod, compare_factored, matched_matrices
from sage_entangle.groups.slocc._any_format import compare_exact_slocc, compare_float_slocc
from sage_entangle.invariants.pairs import Pair, exact_pair, float_pair
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices, exact_flattening, extend_scalars
from sage_entangle.multilinear.arrays import Axes, Matrices, element_array
from sage_entangle.multilinear.factors import factor_exact_tensor
from sage_entangle.multilinear.lattices import shortening_matrix
from sage_entangle.normal_forms.bipartite import (
    compare_exact_bipartite,
    compare_float_bipartite,
    describe_exact_bipartite,
    describe_float_bipartite,
)
from sage_entangle.normal_forms.graded.exact import compare_exact_graded, describe_exact_graded
from sage_entangle.normal_forms.graded.floats import compare_float_graded, describe_float_graded
from sage_entangle.normal_forms.pencils.exact import compare_exact_pencils, describe_exact_pencil
from sage_entangle.normal_forms.pencils.floats import compare_float_pencils, describe_float_pencil
from sage_entangle.numerics.gaps import in_conditioned_bases, magnification_doubt
from sage_entangle.tensors.tensor import format_name

# ------------------------------------------------------------
# Castling: a concise tensor is fixed, up to the matrix of its last party, by the span of that party's slices.
#
# ALGORITHM: The annihilator of that span is the span of the slices of another tensor, its *castling transform*. Two tensors
# are equivalent exactly if their transforms are, and the transform is the smaller one if the last party is large.
#
# REFERENCES: [SK1977]_


def _castling_shrinks(dims: tuple[int, ...]) -> bool:
    """Return whether the castling transform of this format is smaller."""
    return 2 * dims[-1] > math.prod(dims[:-1])


def _castle_last_party(v: Amplitudes) -> Amplitudes | None:
    """Return the castling transform, or None if the slices of the last party span everything."""
    rows = kernel(exact_flattening(v, [v.array.ndim - 1]))
    if not rows:
        return None
    entries = element_array((shortening_matrix(rows) * rows).list(), (-1, *v.array.shape[:-1]))
    return Amplitudes(np.moveaxis(entries, 0, -1), v.field)


def _undo_castling(v: Amplitudes, w: Amplitudes, between_transforms: Matrices | None) -> list[Matrix]:
    """Return matrices from ``v`` to ``w``, from those between their castling transforms if they have any."""
    *dims, last = v.array.shape
    first = [(~g).T for g in between_transforms[:-1]] if between_transforms else [identity_matrix(v.field, d) for d in dims]
    moved = apply_matrices([*first, identity_matrix(v.field, last)], v)
    return [
        *first,
        exact_flattening(moved, [len(dims)]).solve_left(exact_flattening(extend_scalars(w, moved.field), [len(dims)])),
    ]


# ------------------------------------------------------------
# Invertible local matrices: which method decides which format. Each sees concise tensors with ascending dims.

GRADED_FORMATS = ((2, 2, 2, 2), (3, 3, 3))  # their methods also describe exact tensors that are not concise


def _listed_format_pair(v: Amplitudes, w: Amplitudes) -> Pair:
    return Pair(in_conditioned_bases(v), in_conditioned_bases(w)) if len(v.dims) > 3 else Pair(v, w)


def _listed_format_method(
    exactly: Callable[[Amplitudes, Amplitudes], Decision],
    numerically: Callable[[np.ndarray, np.ndarray, float], Decision],
    describe: Callable[[Amplitudes], FactorOrbit],
    describe_numerically: Callable[[np.ndarray, float], FactorOrbit],
) -> FormatMethod:
    def decide(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
        if v.tol is None:
            return exactly(v, w)
        found = numerically(v.array, w.array, v.tol)
        return found._replace(
            doubt=join_doubts(
                found.doubt, magnification_doubt(in_conditioned_bases(v), in_conditioned_bases(w)) if len(v.dims) > 2 else ""
            )
        )

    return FormatMethod(decide, True, _listed_format_pair, describe, describe_numerically)


def _compare_by_castling(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision | None:
    """Decide two tensors by their smaller castling transforms, which may be of a listed format; None unless that is a
    proof.
    """
    first, second = _castle_last_party(v), _castle_last_party(w)
    if not (first and second):
        reason = f"the slices of party @{v.array.ndim - 1} are a basis of the others' space in both"
        return Decision(True, reason, lambda: _undo_castling(v, w, None))
    forms = factor_exact_tensor(first), factor_exact_tensor(second)
    found = compare_factored(slocc_method, *forms, False, None, budget.part(1 / 2))
    parties = ", ".join(f"@{axis}" for axis in range(v.array.ndim))
    shape = format_name(first.array.shape)
    reason = f"for the {shape} castling transforms, which number the parties ({parties}) from 1, {found.reason}"

    def matrices() -> Matrices:
        return _undo_castling(
            v,
            w,
            exact_state_matrices(matched_matrices(found.build_witness()), forms[0].bases(), forms[1].bases(), first, second),
        )

    return (
        Decision(found.verdict, reason, matrices if found.verdict else None)
        if found.proved and found.verdict is not None
        else None
    )


def _compare_any_format(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
    if v.tol is not None:
        return compare_float_slocc(v, w, budget)
    return (_castling_shrinks(v.dims) and _compare_by_castling(v, w, budget)) or compare_exact_slocc(v, w, budget)


def _slocc_pair(v: Amplitudes, w: Amplitudes) -> Pair:
    return exact_pair(v, w)[0] if v.tol is None else float_pair(v, w)


_LONE = FormatMethod(lambda *_: Decision(True, "", partial(list, [identity_matrix(QQ, 1)])), True, Pair)
_TWO_PARTIES = _listed_format_method(
    compare_exact_bipartite, compare_float_bipartite, describe_exact_bipartite, describe_float_bipartite
)
_PENCILS = _listed_format_method(compare_exact_pencils, compare_float_pencils, describe_exact_pencil, describe_float_pencil)
_GRADED = _listed_format_method(compare_exact_graded, compare_float_graded, describe_exact_graded, describe_float_graded)
_ANY_FORMAT = FormatMethod(_compare_any_format, False, _slocc_pair)


def slocc_method(dims: Axes) -> FormatMethod:
    """Return the method that decides factors with these ascending dims under invertible matrices."""
    if len(dims) <= 2:
        return _TWO_PARTIES if len(dims) == 2 else _LONE
    if len(dims) == 3 and dims[0] == 2:
        return _PENCILS
    return _GRADED if dims in GRADED_FORMATS else _ANY_FORMAT
