"""The answer to a yes-or-no question about two states."""

import time
from collections.abc import Sequence
from typing import Any

from sage.misc.unknown import Unknown, UnknownError

from sage_entangle.aliases import Matrix, Truth
from sage_entangle.data.files import Json
from sage_entangle.decisions.budget import Deferred, as_deferred
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.report import Line, Record, Report, witness_lines, witness_record
from sage_entangle.decisions.witnesses import Witness, freeze_witness
from sage_entangle.errors import InputError
from sage_entangle.groups.group import Group
from sage_entangle.groups.registry import group_named
from sage_entangle.groups.slocc.group import SLOCC
from sage_entangle.invariants.claims import Claim
from sage_entangle.invariants.writing import unchecked_evidence
from sage_entangle.native.children import checked_timeout
from sage_entangle.pickles import PickleRecipe, pickle_recipe

Titles = tuple[str, str, str]  # for yes, no and unknown
EQUIVALENCE = ("Equivalent", "Not equivalent", "Equivalence unknown")


def require_claim(claim: Claim | None, is_exact: bool) -> Claim:
    """Return the claim of an answer, and raise unless the answer is exact and still holds its states."""
    if not is_exact:
        raise InputError("only an exact answer has a certificate, and this one is numerical or Unknown")
    if claim is None:
        raise InputError(
            "this answer does not hold its states, as those stored by version 0.2 do not; ask the question again"
        )
    return claim


class Answer(Report):
    """
    Yes with the matrices, no with a reason, or ``Unknown``. It is true or false as its verdict is.

    EXAMPLES::

        sage: from sage_entangle import equivalence
        sage: answer = equivalence("|000> + |111>", "|001> + |010> + |100>"); answer
        Not equivalent
          under    invertible local matrices (SLOCC)
          known    exact
          reason   the Kronecker blocks differ: J1(0) + J1(inf) (GHZ) against J2(0) (W)
        sage: bool(answer)
        False
    """

    def __init__(
        self, titles: Titles, found: Decision, tol: float | None, claim: Claim | None = None, read: Sequence[Line] = ()
    ) -> None:
        self._read = tuple(read)  # by the checker, from a certificate
        self._titles, self._reason, self._doubt, self._tol = titles, found.reason, found.doubt, tol
        self._verdict = None if found.verdict is None else bool(found.verdict)
        self._exact = found.proved and tol is None and found.verdict is not None
        self._order = None if found.order is None else tuple(map(int, found.order))
        self._deferred: Deferred[Witness] | None = found.witness and as_deferred(found.witness)
        self._carried = found.evidence if self._exact and self._verdict is False else None
        self._claim = claim and (claim if self._exact else claim._replace(states=()))

    def _witness(self) -> Witness | None:
        return self._deferred() if self._deferred else None

    def _available(self) -> tuple[Witness | None, str]:
        """Return the witness and an empty text, or None and the limit, if any, that the witness is past."""
        return self._deferred.outcome() if self._deferred else (None, "")

    def __reduce__(self) -> PickleRecipe:
        witness, limit = self._available()
        known = (self._exact, self._order, self._tol, self._doubt)
        return pickle_recipe(
            "Answer",
            self._titles,
            self._verdict,
            self._reason,
            *known,
            witness and tuple(witness),
            limit,
            self._claim and tuple(self._claim),
            self._carried,
            self._read,
        )

    @staticmethod
    def _restore(
        titles: Titles,
        verdict: bool | None,
        reason: str,
        exact: bool,
        order: tuple[int, ...] | None,
        tol: float | None,
        doubt: str,
        stored: tuple[Any, ...] | None,
        limit: str,
        claim: tuple | None = None,
        evidence: Json | None = None,
        read: Sequence[Line] = (),
    ) -> "Answer":
        witness = Deferred.of(freeze_witness(Witness(*stored)) if stored else None, limit) if stored or limit else None
        found = Decision(verdict, reason, witness, exact, doubt, order, evidence)
        return Answer(titles, found, tol, Claim(*claim) if claim else None, read)

    def _key(self) -> tuple[object, ...]:
        group = self._group()
        return self._titles, group and group.name, self._verdict, self._reason, self._exact, self._order, self._tol

    def __eq__(self, other: object) -> bool:
        """Answers are equal if they say the same; an answer is also equal to its verdict."""
        if isinstance(other, Answer):
            return self._key() == other._key() and self._available() == other._available()
        return self.verdict() is other if isinstance(other, bool) or other is Unknown else NotImplemented

    def __hash__(self) -> int:
        return hash(self._verdict)

    def __bool__(self) -> bool:
        if self._verdict is None:
            raise UnknownError(f"the answer is Unknown, which is neither true nor false: {self._reason}")
        return self._verdict

    def _title(self) -> str:
        return self._titles[(True, False, None).index(self._verdict)]

    def _group(self) -> Group | None:
        """Return the group of an equivalence. One that was stored without its claim is from a time of only one group."""
        if self._titles != EQUIVALENCE:
            return None
        return group_named(self._claim.question["group"], self._claim.question["identical"]) if self._claim else SLOCC

    def _lines(self) -> list[Line]:
        lines = list(self._read)
        if group := self._group():
            lines.append(("under", f"{group.meaning} ({group.name})"))
        if self._verdict is not None:
            tol = "" if self._tol is None else f", with tol={self._tol:.2g}"
            lines.append(("known", "exact" if self._exact else f"numerical{tol}"))
        lines.append(("reason", self._reason))
        if self._order and self._order != tuple(sorted(self._order)):
            lines.append(("order", str(self._order)))
        return lines + self._witness_lines() + ([("doubt", self._doubt)] if self._doubt else [])

    def _witness_lines(self) -> list[Line]:
        if self._deferred is None:
            return []
        witness, limit = self._deferred.for_printing() or (None, "")
        return (
            witness_lines(witness)
            if witness
            else [("matrices", f"none: {limit}" if limit else "not built yet; see .matrices()")]
        )

    def verdict(self) -> Truth:
        """
        Return ``True``, ``False`` or Sage's ``Unknown``.

        EXAMPLES::

            sage: from sage_entangle import equivalence
            sage: equivalence("|00> + |11>", "|01> - 2|10>").verdict()
            True
        """
        return Unknown if self._verdict is None else self._verdict

    def is_exact(self) -> bool:
        """
        Return whether the verdict is proved. That of floating-point states never is.

        EXAMPLES::

            sage: from sage_entangle import equivalence
            sage: equivalence([1, 0, 0, 1], [0, 1, 1, 0]).is_exact(), equivalence([1, 0, 0, 1], [0, 0.6, 0.8, 0]).is_exact()
            (True, False)
        """
        return self._exact

    def reason(self) -> str:
        """
        Return why: for a no, what differs, with the first state's value first.

        EXAMPLES::

            sage: from sage_entangle import equivalence
            sage: equivalence("|00> + |11>", "|01>").reason()
            'the Schmidt ranks differ: 2 against 1'
        """
        return self._reason

    def doubt(self) -> str | None:
        """
        Return why a numerical answer is doubtful, as its warning said; ``None`` if it is not.

        EXAMPLES::

            sage: from sage_entangle import equivalence
            sage: equivalence([0.6, 0, 0, 0.8], [0, 1, 1, 0]).doubt() is None
            True
        """
        return self._doubt or None

    def order(self) -> tuple[int, ...] | None:
        """
        Return the order of the first state's parties, as :meth:`State.permute` takes it; ``None`` without a yes.

        EXAMPLES::

            sage: from sage_entangle import equivalence
            sage: equivalence("|000> + |110>", "|000> + |011>", permute=True).order()
            (3, 1, 2)
        """
        return self._order

    def matrices(self) -> list[Matrix] | None:
        """
        Return the matrices with which ``v.permute(order).transform(matrices)`` is ``w``; ``None`` without a yes.

        Exact matrices are built at the first call, and multiplied out before they are returned.

        EXAMPLES::

            sage: from sage_entangle import State, equivalence
            sage: v, w = State("|000> - |011> - |101> - |110>"), State("|000> + |111>")
            sage: g = equivalence(v, w).matrices()
            sage: v.transform(g) == w, g[0].base_ring().polynomial()
            (True, x^2 + 1)
        """
        witness = self._witness()
        return None if witness is None else list(witness.matrices)

    def gates(self) -> list[str] | None:
        """
        Return the name of each qubit's Clifford gate, if :meth:`matrices` are such gates; else ``None``.

        EXAMPLES::

            sage: from sage_entangle import equivalence
            sage: equivalence(["XX", "ZZ"], ["XX", "ZZ"], group="LC").gates()
            ['I', 'I']
        """
        witness = self._witness()
        return list(witness.gates) if witness and witness.gates else None

    def residual(self) -> float | None:
        """
        Return the distance from the image of ``v`` to ``w``, over the norm of ``w``; ``None`` without matrices.

        EXAMPLES::

            sage: from sage_entangle import equivalence
            sage: equivalence([0.6, 0, 0, 0.8], [0, 1, 1, 0]).residual() < 1e-14
            True
            sage: equivalence([3, 0, 0, 4], [0, 1, 1, 0]).residual()
            0.0
        """
        witness = self._witness()
        return None if witness is None else witness.residual or 0.0

    def condition(self) -> float | None:
        """
        Return the condition number of the tensor product of approximate matrices; ``None`` if there are none.

        The matrices can magnify an error in the state by this factor.

        EXAMPLES::

            sage: from sage_entangle import equivalence
            sage: round(equivalence([1.0, 0, 0, 0.1], [1, 0, 0, 1]).condition(), 6)
            10.0
        """
        witness = self._witness()
        return None if witness is None else witness.condition

    def _evidence(self, claim: Claim, deadline: float) -> Json:
        found = Decision(self._verdict, self._reason, self._deferred, order=self._order, evidence=self._carried)
        group = self._group()
        return (group and group.evidence(claim, found, deadline)) or unchecked_evidence(self._reason)

    def certificate(self, timeout: float | None = 60) -> Json:
        """
        Return the states, the claim and its evidence as plain data for JSON, which :func:`check_certificate` rechecks.

        The evidence for a no is the quantity that its reason names. Where the checker cannot redo that proof, another is
        sought for about ``timeout`` seconds.

        EXAMPLES::

            sage: from sage_entangle import check_certificate, equivalence, states
            sage: certificate = equivalence("|00001> + |11110>", states.W(5)).certificate()
            sage: certificate["evidence"], check_certificate(certificate).verdict()
            ({'kind': 'orbit dimension', 'values': [12, 11]}, True)
        """
        claim, deadline = require_claim(self._claim, self._exact), time.monotonic() + checked_timeout(timeout)
        return claim.certificate({"verdict": self._verdict}, self._evidence(claim, deadline))

    def record(self) -> Record:
        """
        Return the answer as plain data for JSON, in which ``Unknown`` is ``None`` and an entry of a matrix is text.

        EXAMPLES::

            sage: from sage_entangle import equivalence
            sage: record = equivalence("|00> + |11>", "|00> + i|11>").record()
            sage: record["verdict"], record["order"], record["matrices"]
            (True, [1, 2], [[['1', '0'], ['0', 'i']], [['1', '0'], ['0', '1']]])
        """
        return {
            "verdict": self._verdict,
            **({"group": group.name} if (group := self._group()) else {}),
            "exact": self._exact,
            "reason": self._reason,
            **({"read": dict(self._read)} if self._read else {}),
            "order": self._order and list(self._order),
            **witness_record(self._available()[0]),
            "tol": self._tol,
            "doubt": self._doubt or None,
        }
