"""The answer to whether one state can become another."""

import time

import numpy as np

from sage_entangle.aliases import Matrix
from sage_entangle.core.state import State
from sage_entangle.data.files import Json
from sage_entangle.decompositions.tensor_rank import tensor_rank
from sage_entangle.evidence.bounds import at_least
from sage_entangle.evidence.derivatives import of_density
from sage_entangle.evidence.noes import carried_obstruction, no_conversion
from sage_entangle.evidence.writing import Claim, of_curve, unchecked
from sage_entangle.multilinear.curves import Curve
from sage_entangle.orbits.slocc.group import SLOCC
from sage_entangle.pickles import Reduction, reduction
from sage_entangle.questions.answer import Answer
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.deferred import Deferred
from sage_entangle.questions.report import Line, Record
from sage_entangle.questions.witnesses import curve_witness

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

    def __reduce__(self) -> Reduction:
        witness, limit = self._available()
        arguments = self._approximate, self._parties, self._verdict, self._reason, self._tol, self._doubt
        return reduction(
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
                return {"kind": "curve"} | of_curve(witness.as_curve())
            return claim.found(of_density, self._reason) if self._approximate else unchecked(self._reason)
        if not claim.states[0]:
            return {"kind": "at a glance"}

        def by_ranks(v: np.ndarray, w: np.ndarray) -> Json | None:
            least = tensor_rank(claim.states[1], border=self._approximate, timeout=_SECONDS_FOR_A_RANK).lower()
            most = tensor_rank(claim.states[0], border=self._approximate, timeout=_SECONDS_FOR_A_RANK)
            if most.upper() < least and (lower := at_least(w, self._approximate, most.upper() + 1, deadline)):
                return {"kind": "rank", "upper": most.certificate(0)["evidence"]["upper"], "lower": lower}
            return None

        def evidence(v: np.ndarray, w: np.ndarray) -> Json | None:
            is_by_ranks = self._carried and self._carried["kind"] == "rank"
            if found := by_ranks(v, w) if is_by_ranks else carried_obstruction(v, w, deadline, self._carried):
                return found
            soon = min(deadline, time.monotonic() + 1)  # the later quantities cost more than ranks
            return (
                no_conversion(v, w, self._approximate, soon)
                or (None if is_by_ranks else by_ranks(v, w))
                or no_conversion(v, w, self._approximate, deadline)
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
