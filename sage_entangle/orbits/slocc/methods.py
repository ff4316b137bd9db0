"""Invertible local matrices: which method decides which format. Each sees concise tensors with ascending dims."""

from collections.abc import Callable
from functools import partial

import numpy as np
from sage.all import QQ

from sage_entangle.arithmetic.matrices import identity_matrix
from sage_entangle.forms.graded import exact as graded
from sage_entangle.forms.graded import floating
from sage_entangle.forms.pencils import exact as pencils
from sage_entangle.forms.pencils import numerical, schmidt
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes, Matrices
from sage_entangle.multilinear.factors import factored
from sage_entangle.numerics.gaps import conditioned, magnified
from sage_entangle.orbits.comparison import compare
from sage_entangle.orbits.groups import Method, pieces_of
from sage_entangle.orbits.slocc import _castling, _exact, _floats
from sage_entangle.proofs.pairs import Pair, exact_pair, float_pair
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision, Description
from sage_entangle.questions.tolerances import doubts
from sage_entangle.questions.witnesses import exact_matrices
from sage_entangle.tensors.formats import format_name

GRADED_FORMATS = ((2, 2, 2, 2), (3, 3, 3))  # their methods also describe exact tensors that are not concise


def _as_they_are(v: Amplitudes, w: Amplitudes) -> Pair:
    return Pair(conditioned(v), conditioned(w)) if len(v.dims) > 3 else Pair(v, w)


def _listed(
    exactly: Callable[[Amplitudes, Amplitudes], Decision],
    numerically: Callable[[np.ndarray, np.ndarray, float], Decision],
    describe: Callable[[Amplitudes], Description],
    describe_numerically: Callable[[np.ndarray, float], Description],
) -> Method:
    def decide(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
        if v.tol is None:
            return exactly(v, w)
        found = numerically(v.array, w.array, v.tol)
        return found._replace(
            doubt=doubts(found.doubt, magnified(conditioned(v), conditioned(w)) if len(v.dims) > 2 else "")
        )

    return Method(decide, True, _as_they_are, describe, describe_numerically)


def _by_castling(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision | None:
    """From the smaller castling transforms, which may be of a listed format."""
    first, second = _castling.transform(v), _castling.transform(w)
    if not (first and second):
        reason = f"the slices of party @{v.array.ndim - 1} are a basis of the others' space in both"
        return Decision(True, reason, lambda: _castling.matrices(v, w, None))
    forms = factored(first), factored(second)
    found = compare(method_for, *forms, False, None, budget.part(1 / 2))
    parties = ", ".join(f"@{axis}" for axis in range(v.array.ndim))
    shape = format_name(first.array.shape)
    reason = f"for the {shape} castling transforms, which number the parties ({parties}) from 1, {found.reason}"

    def matrices() -> Matrices:
        return _castling.matrices(
            v, w, exact_matrices(pieces_of(found.build_witness()), forms[0].bases(), forms[1].bases(), first, second)
        )

    return (
        Decision(found.verdict, reason, matrices if found.verdict else None)
        if found.proved and found.verdict is not None
        else None
    )


def _in_any_format(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
    if v.tol is not None:
        return _floats.decide(v, w, budget)
    return (_castling.shrinks(v.dims) and _by_castling(v, w, budget)) or _exact.decide(v, w, budget)


def _paired(v: Amplitudes, w: Amplitudes) -> Pair:
    return exact_pair(v, w)[0] if v.tol is None else float_pair(v, w)


_LONE = Method(lambda *_: Decision(True, "", partial(list, [identity_matrix(QQ, 1)])), True, Pair)
_TWO_PARTIES = _listed(schmidt.decide, schmidt.decide_numerically, schmidt.describe, schmidt.describe_numerically)
_PENCILS = _listed(pencils.decide, numerical.decide, pencils.describe, numerical.describe)
_GRADED = _listed(graded.decide, floating.decide, graded.describe, floating.describe)
_ANY_FORMAT = Method(_in_any_format, False, _paired)


def method_for(dims: Axes) -> Method:
    if len(dims) <= 2:
        return _TWO_PARTIES if len(dims) == 2 else _LONE
    if len(dims) == 3 and dims[0] == 2:
        return _PENCILS
    return _GRADED if dims in GRADED_FORMATS else _ANY_FORMAT
