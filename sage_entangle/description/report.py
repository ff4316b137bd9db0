"""The description of a state."""

import copy
from collections.abc import Iterable

from sage_entangle.aliases import StateLike, Tolerance
from sage_entangle.arithmetic.values import is_complex_subfield, is_floating
from sage_entangle.classes.wording import exactness_text
from sage_entangle.core.state import State
from sage_entangle.data.files import Json
from sage_entangle.description._budget import gathered
from sage_entangle.description._numbers import Line, numbers_record
from sage_entangle.display.scalars import Spelling
from sage_entangle.errors import InputError, ToleranceWarning, warn_caller
from sage_entangle.native.children import checked_timeout
from sage_entangle.pickles import Reduction, reduction
from sage_entangle.questions.report import Report
from sage_entangle.ranks import numerical
from sage_entangle.tensors.formats import format_name
from sage_entangle.tensors.naming import unnamed


class Description(Report):
    """
    Labelled lines on one state; see :func:`describe`. ``description[label]`` is the text of a line.

    EXAMPLES::

        sage: from sage_entangle import describe
        sage: describe("|000> + |111>")["three-tangle"]
        '1'
    """

    def __init__(self, title: str, lines: Iterable[Line], left_out: Iterable[str], numbers: Json | None = None) -> None:
        self._heading, self._facts, self._left_out = title, list(lines), list(left_out)
        self._numbers = numbers or numbers_record(None, [])

    def __reduce__(self) -> Reduction:
        return reduction("Description", self._heading, self._facts, self._left_out, self._numbers)

    @staticmethod
    def _restore(title: str, lines: Iterable[Line], left_out: Iterable[str], numbers: Json | None = None) -> "Description":
        return Description(title, lines, left_out, numbers)

    def __getitem__(self, label: str) -> str:
        return dict(self._facts)[label]

    def _title(self) -> str:
        return self._heading

    def _lines(self) -> list[tuple[str, str | Spelling]]:
        return [*self._facts, *([("left out", "; ".join(self._left_out))] if self._left_out else [])]

    def record(self) -> Json:
        """
        Return the description as plain data for JSON.

        ``"lines"`` holds the text. The numbers are under ``"dims"``, ``"local_ranks"`` and ``"uniformity"``, and in three
        lists whose entries name their ``"parties"``: ``"factors"`` (class, invariants, tensor_rank, three_tangle),
        ``"cuts"`` (rank, entropy) and ``"pairs"`` (concurrence). What was left out is ``None``, or missing from its list.

        EXAMPLES::

            sage: from sage_entangle import describe
            sage: describe("|00> + |11>").record()["lines"]["cut 1 | 2"]
            'rank 2, entropy 1'
            sage: describe("|00> + |11>").record()["cuts"]
            [{'entropy': 1.0, 'parties': [1], 'rank': 2}]
        """
        text = {"title": self._heading, "lines": dict(self._facts), "left_out": list(self._left_out)}
        return text | copy.deepcopy(self._numbers)


def _known(v: State, tol: Tolerance) -> str:
    field = v.base_ring()
    if is_floating(field):
        return f"numerical, with tol={numerical.limits_for(v._tensor, tol).tolerance:.2g}"
    return exactness_text(field) + (", but for rounding in the entropies" if is_complex_subfield(field) else "")


def describe(v: StateLike, tol: Tolerance = None, *, timeout: float | None = 5) -> Description:
    """
    Return one screen on a state of any number of parties.

    It gives the factors; for each entangled factor its class and, where known, its orbit and tensor rank; ranks and
    entropies (in bits) across cuts; uniformity; and for up to twelve qubits the entangled pairs. For a floating-point state
    it adds the classes that larger tolerances would give. What does not fit in about ``timeout`` seconds is left out, and
    named.

    EXAMPLES::

        sage: from sage_entangle import describe
        sage: describe("(|001> + |010> + |100>)/sqrt(3)")
        State of 3 qubits
          known          exact, but for rounding in the entropies
          factors        no party factors off
          class          C5 (W); one orbit
          orbit          Kronecker blocks J2(0) (W)
          tensor rank    3
          three-tangle   0
          exchange       symmetric: a state of bosons
          as identical   Majorana points of multiplicities 2, 1
          cut 1 | 2,3    rank 2, entropy 0.918
          cut 2 | 1,3    rank 2, entropy 0.918
          cut 3 | 1,2    rank 2, entropy 0.918
          uniformity     0: some party is not maximally mixed
          pairs          entangled: 1,2 and 1,3 and 2,3 with concurrence 0.667
    """
    seconds, v = checked_timeout(timeout), State(v, tol=tol)
    dims, kind = v.dims(), {(2,): "qubits", (3,): "qutrits"}.get(tuple(set(v.dims())))
    if len(dims) < 2:
        raise InputError("entanglement needs at least two parties; for a flat list or a single index, pass dims")
    title = f"State of {len(dims)} {kind}" if kind else f"State of format {format_name(dims)}"
    if not v:
        return Description(title, [("class", "zero: this vector is no physical state")], [], numbers_record(dims, []))
    lines, numbers, doubts = gathered(v, tol, seconds)
    for message in doubts[:1]:  # the rest are the same margin, seen from other sides
        warn_caller(message, ToleranceWarning)
    head = [("known", _known(v, tol)), *(("doubt", x) for x in doubts[:1]), *(v._tensor.naming or unnamed(0)).lines()]
    shown, left_out = [line for line in lines if line[0]], [text for label, text in lines if not label]
    return Description(title, [*head, *shown], left_out, numbers_record(dims, numbers))
