"""Whether local matrices, invertible or not, take one state to another, exactly or in a limit."""

import math
from functools import partial

import numpy as np

from sage_entangle.aliases import StateLike, Tolerance
from sage_entangle.conversions._factorwise import factorwise
from sage_entangle.conversions._methods import by_lists, by_searching
from sage_entangle.conversions.answer import Conversion
from sage_entangle.core.state import State
from sage_entangle.errors import InputError, ToleranceError
from sage_entangle.multilinear.curves import constant, settled
from sage_entangle.multilinear.factors import factorise
from sage_entangle.native.children import checked_timeout
from sage_entangle.questions import operands
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.deferred import Deferred, within
from sage_entangle.questions.operands import amplitudes_of, checked_flag, norm_of
from sage_entangle.questions.tolerances import WORDS, Tolerances, rival, tolerances, warn
from sage_entangle.questions.witnesses import WORST_RESIDUAL, Witness, curve_witness, stretched, unrealised


def _exactly(v: State, w: State, approximate: bool, budget: Budget) -> Decision:
    chosen = operands.realisation(v, w)
    source, target = (amplitudes_of(x, None, chosen) for x in (v, w))
    found = factorwise(source, target, approximate, by_lists, partial(by_searching, budget))

    def witness() -> Witness:
        return curve_witness(unrealised(settled(found.build_witness(), source, target)[0], chosen))

    return found._replace(witness=found.witness and Deferred(witness))


def _numerically(v: State, w: State, approximate: bool, near: Tolerances, budget: Budget) -> Decision:
    source, target = (amplitudes_of(x, near.tol, None)._replace(clearance=near.ceiling / near.tol) for x in (v, w))

    def reading(tol: float) -> str | None:
        """Searches are not repeated."""
        others = [x._replace(tol=tol, clearance=3) for x in (source, target)]
        if word := WORDS[factorwise(others[0], others[1], approximate, by_lists).verdict]:
            return word
        same = all(factorise(a).outline() == factorise(b).outline() for a, b in zip(others, (source, target), strict=True))
        return None if same else "other local ranks or factors"

    verdict, reason, build, _, doubt, *_ = factorwise(source, target, approximate, by_lists, partial(by_searching, budget))
    doubt = doubt or rival(WORDS[verdict] or "Unknown", near.tol, near.nearby(), reading)
    if build is None:
        return Decision(verdict, reason, doubt=doubt)
    try:
        curve, error = settled(build(), source, target)
    except ToleranceError as failure:
        return Decision(None, f"{reason}, but {failure}", doubt=doubt or str(failure))
    if not (error or 0) <= math.sqrt(near.tol):
        said = f"the matrices leave a residual of {error:.1e}"
        if not (error or 0) <= max(WORST_RESIDUAL, 10 * near.tol):
            return Decision(None, f"{reason}, but {said}", doubt=doubt or said)
        doubt = doubt or said
    witness = curve_witness(stretched(curve, norm_of(w, target.array) / norm_of(v, source.array)), error)
    return Decision(True, reason, Deferred.of(witness), doubt=doubt)


def conversion(
    v: StateLike,
    w: StateLike,
    *,
    approximate: bool = False,
    tol: Tolerance = None,
    timeout: float | None = 60,
    search: bool = True,
) -> Conversion:
    """
    Decide whether complex matrices, one for each party and of any shapes and ranks, take ``v`` to ``w``.

    INPUT:

    - ``v``, ``w`` -- each a :class:`State`, or whatever it takes; they have the same parties, of any dimensions
    - ``approximate`` -- ask instead whether ``w`` is a limit of images of ``v``
    - ``tol`` -- for floating-point states, the error of the normalised amplitudes; by default set by the precision
    - ``timeout`` -- the seconds to spend on pairs that no list decides; ``None`` is no limit
    - ``search`` -- if false, only the proofs of a no are tried on those pairs

    The :class:`Conversion` of exact states is never ``Unknown`` if each entangled factor of ``v`` has two parties, or
    local ranks that fit in 2x3x6; nor for a limit of a nilpotent state of four qubits or three qutrits. Elsewhere a no
    names an obstruction, a yes has matrices or names a theorem, and a search that fails gives ``Unknown``.

    EXAMPLES::

        sage: from sage_entangle import conversion, states
        sage: conversion(states.GHZ(3), states.W(3))
        Not convertible
          known    exact
          reason   the local ranks agree, so only invertible matrices could do it, but J2(0) (W) is only a limit of
                   J1(0) + J1(inf) (GHZ)
        sage: conversion(states.GHZ(3), states.W(3), approximate=True)
        Convertible in the limit
          known      exact
          reason     J2(0) (W) lies in the closure of J1(0) + J1(inf) (GHZ)
          matrix 1   ...
        sage: answer = conversion(states.GHZ(3, 3), states.W(3))
        sage: states.GHZ(3, 3).transform(answer.matrices(), check=False) == states.W(3)
        True
    """
    seconds, approximate = checked_timeout(timeout), checked_flag(approximate, "approximate")
    v, w = (operands.checked_state(State(x), "conversion") for x in (v, w))
    near, parties = tolerances((v, w), tol), len(v.dims())
    if parties != len(w.dims()):
        raise InputError(
            f"the states have {parties} and {len(w.dims())} parties, and each party acts on its own; say which ones are "
            'left out by giving them a state of their own, as "|000> + |110>" does for the third'
        )
    with Budget(seconds, checked_flag(search, "search"), "conversion") as budget:
        if not w:
            zero = curve_witness(constant(np.zeros(shape, dtype=int) for shape in zip(w.dims(), v.dims(), strict=True)))
            found = Decision(True, "the second state is zero", Deferred.of(zero))
        elif not v:
            found = Decision(False, "only the first state is zero")
        else:
            work = partial(_numerically, v, w, approximate, near) if near else partial(_exactly, v, w, approximate)
            found = within(budget, work, operands.is_quick(v, w))
    warn(found.doubt)
    return Conversion(approximate, parties, found, near and near.tol, (v, w))
