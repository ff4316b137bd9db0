"""Local unitaries: the reduction to factors, and which method decides which format."""

from functools import partial

import numpy as np

from sage_entangle.arithmetic.subspaces import spanned
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.core.state import State
from sage_entangle.multilinear.amplitudes import Amplitudes, applied, flattening
from sage_entangle.multilinear.approximations import approximated
from sage_entangle.multilinear.arrays import Axes, Matrices, unit
from sage_entangle.multilinear.factors import Factor, Factored, factorise
from sage_entangle.multilinear.sizes import height
from sage_entangle.numerics.enclosures import ROUNDING, Ball
from sage_entangle.orbits.groups import Method
from sage_entangle.orbits.unitary import _exact, _floats
from sage_entangle.orbits.unitary._conjugation import adjoint, over_closed
from sage_entangle.proofs.pairs import Pair
from sage_entangle.questions import operands
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision

_MOST_QUICK_WORK = 2**17  # about half a second


def reduced(v: Amplitudes) -> Factored:
    """Floats are compressed by isometries. Those of exact states would need square roots, so their factors keep the dims."""
    form = factorise(v)
    if v.tol is not None or form.ranks == form.dims:
        return form

    def whole(factor: Factor) -> Factor:
        supports = [form.bases()[j][:, : form.ranks[j]] if form.ranks[j] < form.dims[j] else None for j in factor.parties]
        return Factor(factor.parties, applied(supports, factor.tensor))

    return form._replace(factors=tuple(map(whole, form.factors)))


def _lone(v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
    def matrices() -> Matrices:
        if v.tol is not None:
            return [np.eye(1)]
        source, target = over_closed([flattening(x, [0]) for x in (v, w)])
        return [target * adjoint(source)]

    return Decision(True, "", matrices)


def _decide(always: bool, v: Amplitudes, w: Amplitudes, budget: Budget) -> Decision:
    return (_exact.decide if v.tol is None else _floats.decide)(v, w, budget, always)


def _concise(v: Amplitudes) -> Amplitudes:
    array = v.array
    for axis in range(array.ndim if v.tol is None else 0):
        if (rows := flattening(Amplitudes(array, v.field), [axis])).rank() < rows.nrows():
            array = array.take(spanned(rows.T).pivots(), axis)
    return v.holding(array)


def _paired(v: Amplitudes, w: Amplitudes) -> Pair:
    """The states themselves stand where the balanced forms do under invertible matrices, so purities prune the orders."""
    balls = [Ball(x.array, _floats.allowed(x)) if x.tol else Ball(unit(approximated(x)), 8 * ROUNDING) for x in (v, w)]
    return Pair(_concise(v), _concise(w), None, (balls[0], balls[1]))


def method_for(dims: Axes) -> Method:
    if len(dims) <= 1:
        return Method(_lone, True, Pair)
    always = len(dims) == 2 or (len(dims) <= 4 and max(dims) == 2)
    return Method(partial(_decide, always), always, _paired)


def is_quick(v: State, w: State) -> bool:
    """The exact linear algebra on the marginals knows no deadline, and its numbers grow with a high power of the dims."""
    if not operands.is_quick(v, w):
        return False
    if max(v.dims() + w.dims()) <= 2 or any(is_floating(x.base_ring()) for x in (v, w)):
        return True
    exact = (operands.exact_tensor(x, None) for x in (v, w))
    work = ((height(x) + x.array.size.bit_length()) * max(x.array.shape) ** 4 * x.field.degree() ** 3 for x in exact)
    return max(work) <= _MOST_QUICK_WORK
