"""Whether local matrices, invertible or not, take one state to another, exactly or in a limit."""

import math
import time
from functools import partial

import numpy as np

from sage_entangle.aliases import Matrix, StateLike, Tolerance
from sage_entangle.data.files import Json
from sage_entangle.decisions.budget import Budget, Deferred, run_within_budget
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.operands import (
    WORDS,
    Tolerances,
    amplitudes_of,
    checked_flag,
    checked_state,
    choose_embedding,
    is_quick,
    norm_of,
    tolerance_doubt,
    tolerances,
    warn_of_doubt,
)
from sage_entangle.decisions.report import Line, Record
from sage_entangle.decisions.witnesses import WORST_RESIDUAL, Witness, curve_over_own_field, curve_witness, scale_float_curve
from sage_entangle.errors import InputError, ToleranceError
from sage_entangle.groups.slocc.group import SLOCC
from sage_entangle.invariants.claims import Claim
from sage_entangle.invariants.evidence import carried_obstruction, lower_bound_evidence, no_conversion_evidence
from sage_entangle.invariants.values import exact_amplitudes
from sage_entangle.invariants.witness_records import curve_record, density_evidence
from sage_entangle.multilinear.curves import Curve, constant_curve, rescale_to_limit
from sage_entangle.multilinear.factors import factorise
from sage_entangle.native.children import checked_timeout
from sage_entangle.pickles import PickleRecipe, pickle_recipe
from sage_entangle.questions.answer import Answer
from sage_entangle.questions.conversion._factorwise import convert_factorwise
from sage_entangle.questions.conversion._methods import convert_by_lists, convert_by_search
from sage_entangle.questions.rank.tensor_rank import tensor_rank
from sage_entangle.statespace.state import State

# ------------------------------------------------------------
# The answer to whether one state can become another.

_SECONDS_FOR_A_RANK = 10
_TITLES = {
    False: ("Convertible", "Not convertible", "Conversion unknown"),
    True: ("Convertible in the limit", "Not convertible, not even in the limit", "Conversion in the limit unknown"),
}


class Conversion(Answer):
    """
    An :class:`Answer` whose matrices may be singular or rectangular, or depend on ``epsilon``.

    EXAMPLES::

        sage: from sage_entangle import conversion
        sage: conversion("|00> + |11>", "|00> + |11> + |22>")
        Not convertible
          known    exact
          reason   the Schmidt rank would rise from 2 to 3
    """

    def __init__(
        self, approximate: bool, parties: int, found: Decision, tol: float | None, states: tuple[State, ...] = ()
    ) -> None:
        self._approximate, self._parties = approximate, parties
        order = tuple(range(1, parties + 1)) if found.verdict else None
        claim = (
            Claim({"question": "conversion", "group": SLOCC.name, "approximate": approximate}, states) if states else None
        )
        super().__init__(_TITLES[approximate], found._replace(proved=True, order=order), tol, claim)

    def __reduce__(self) -> PickleRecipe:
        witness, limit = self._available()
        arguments = self._approximate, self._parties, self._verdict, self._reason, self._tol, self._doubt
        return pickle_recipe(
            "Conversion",
            arguments,
            witness and (tuple(witness.as_curve()), witness.residual),
            limit,
            self._claim.states if self._claim else (),
            self._carried,
        )

    @staticmethod
    def _restore(  # type: ignore[override]
        arguments: tuple,
        stored: tuple[tuple, float | None] | None,
        limit: str,
        states: tuple[State, ...] = (),
        evidence: Json | None = None,
    ) -> "Conversion":
        approximate, parties, verdict, reason, tol, doubt = arguments
        witness = (
            Deferred.of(curve_witness(Curve(*stored[0]), stored[1]) if stored else None, limit) if stored or limit else None
        )
        return Conversion(
            approximate, parties, Decision(verdict, reason, witness, doubt=doubt, evidence=evidence), tol, states
        )

    def _evidence(self, claim: Claim, deadline: float) -> Json:
        if self._verdict:
            if witness := self._available()[0]:
                return {"kind": "curve"} | curve_record(witness.as_curve())
            return claim.found(
                lambda v, w: density_evidence(exact_amplitudes(v), w) if self._approximate else None, self._reason
            )
        if not claim.states[0]:
            return {"kind": "at a glance"}

        def by_ranks(v: np.ndarray, w: np.ndarray) -> Json | None:
            least = tensor_rank(claim.states[1], border=self._approximate, timeout=_SECONDS_FOR_A_RANK).lower()
            most = tensor_rank(claim.states[0], border=self._approximate, timeout=_SECONDS_FOR_A_RANK)
            if most.upper() < least and (lower := lower_bound_evidence(w, self._approximate, most.upper() + 1, deadline)):
                return {"kind": "rank", "upper": most._upper_evidence(), "lower": lower}
            return None

        def evidence(v: np.ndarray, w: np.ndarray) -> Json | None:
            is_by_ranks = self._carried and self._carried["kind"] == "rank"
            if found := by_ranks(v, w) if is_by_ranks else carried_obstruction(v, w, deadline, self._carried):
                return found
            soon = min(deadline, time.monotonic() + 1)  # the later quantities cost more than ranks
            return (
                no_conversion_evidence(v, w, self._approximate, soon)
                or (None if is_by_ranks else by_ranks(v, w))
                or no_conversion_evidence(v, w, self._approximate, deadline)
            )

        return claim.found(evidence, self._reason)

    def _witness_lines(self) -> list[Line]:
        return super()._witness_lines() or ([("matrices", "none: the theorem gives no matrices")] if self._verdict else [])

    def matrices(self) -> list[Matrix] | None:
        """
        Return the matrices with which ``v.transform(matrices, check=False)`` is ``w``; exact ones were multiplied out.

        For a limit they may hold ``epsilon``, also in denominators, and the image is ``w`` at ``epsilon = 0``.
        There are none without a yes, nor for a yes whose reason is a theorem that gives none.

        EXAMPLES::

            sage: from sage_entangle import conversion, states
            sage: g = conversion(states.GHZ(3), states.W(3), approximate=True).matrices()
            sage: states.GHZ(3).transform(g, check=False).subs(epsilon=0) == states.W(3)
            True
        """
        return super().matrices()

    def record(self) -> Record:
        """
        Return the answer as plain data for JSON, in which ``Unknown`` is ``None`` and an entry of a matrix is text.

        EXAMPLES::

            sage: from sage_entangle import conversion
            sage: record = conversion("|00> + |11>", "i|01>").record()
            sage: record["verdict"], record["approximate"], record["matrices"]
            (True, False, [[['i', '0'], ['0', '0']], [['0', '0'], ['1', '0']]])
        """
        record = super().record()
        del record["condition"], record["gates"]
        return {"verdict": self._verdict, "approximate": self._approximate, **record}


# ------------------------------------------------------------


def _exact_conversion(v: State, w: State, approximate: bool, budget: Budget) -> Decision:
    chosen = choose_embedding(v, w)
    source, target = (amplitudes_of(x, None, chosen) for x in (v, w))
    found = convert_factorwise(source, target, approximate, convert_by_lists, partial(convert_by_search, budget))

    def witness() -> Witness:
        return curve_witness(curve_over_own_field(rescale_to_limit(found.build_witness(), source, target)[0], chosen))

    return found._replace(witness=found.witness and Deferred(witness))


def _float_conversion(v: State, w: State, approximate: bool, near: Tolerances, budget: Budget) -> Decision:
    source, target = (amplitudes_of(x, near.tol, None)._replace(clearance=near.ceiling / near.tol) for x in (v, w))

    def reading(tol: float) -> str | None:
        """Return what another tolerance gives, or None if it shows no change. Searches are not repeated."""
        others = [x._replace(tol=tol, clearance=3) for x in (source, target)]
        if word := WORDS[convert_factorwise(others[0], others[1], approximate, convert_by_lists).verdict]:
            return word
        same = all(factorise(a).outline() == factorise(b).outline() for a, b in zip(others, (source, target), strict=True))
        return None if same else "other local ranks or factors"

    verdict, reason, build, _, doubt, *_ = convert_factorwise(
        source, target, approximate, convert_by_lists, partial(convert_by_search, budget)
    )
    doubt = doubt or tolerance_doubt(WORDS[verdict] or "Unknown", near.tol, near.nearby(), reading)
    if build is None:
        return Decision(verdict, reason, doubt=doubt)
    try:
        curve, error = rescale_to_limit(build(), source, target)
    except ToleranceError as failure:
        return Decision(None, f"{reason}, but {failure}", doubt=doubt or str(failure))
    if not (error or 0) <= math.sqrt(near.tol):
        said = f"the matrices leave a residual of {error:.1e}"
        if not (error or 0) <= max(WORST_RESIDUAL, 10 * near.tol):
            return Decision(None, f"{reason}, but {said}", doubt=doubt or said)
        doubt = doubt or said
    witness = curve_witness(scale_float_curve(curve, norm_of(w, target.array) / norm_of(v, source.array)), error)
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
    v, w = (checked_state(State(x), "conversion") for x in (v, w))
    near, parties = tolerances((v, w), tol), len(v.dims())
    if parties != len(w.dims()):
        raise InputError(
            f"the states have {parties} and {len(w.dims())} parties, and each party acts on its own; say which ones are "
            'left out by giving them a state of their own, as "|000> + |110>" does for the third'
        )
    with Budget(seconds, checked_flag(search, "search"), "conversion") as budget:
        if not w:
            zero = curve_witness(
                constant_curve(np.zeros(shape, dtype=int) for shape in zip(w.dims(), v.dims(), strict=True))
            )
            found = Decision(True, "the second state is zero", Deferred.of(zero))
        elif not v:
            found = Decision(False, "only the first state is zero")
        else:
            work = (
                partial(_float_conversion, v, w, approximate, near)
                if near
                else partial(_exact_conversion, v, w, approximate)
            )
            found = run_within_budget(budget, work, is_quick(v, w))
    warn_of_doubt(found.doubt)
    return Conversion(approximate, parties, found, near and near.tol, (v, w))
