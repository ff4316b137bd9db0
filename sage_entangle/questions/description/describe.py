"""The description of a state, gathered step by step for as long as the time lasts."""

import copy
import time
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from sage_entangle.aliases import StateLike, Tolerance
from sage_entangle.arithmetic.factoring import naming_pari_failures
from sage_entangle.arithmetic.values import is_complex_subfield, is_floating
from sage_entangle.classification.extent import exactness_text, factors_text
from sage_entangle.data.files import Json
from sage_entangle.decisions.report import Report
from sage_entangle.errors import InputError, ToleranceWarning, warn_caller
from sage_entangle.native.certified import plan_primes
from sage_entangle.native.children import PATIENCE, checked_timeout, limit_processor_time, stream_from_child
from sage_entangle.nullities.numerical import tolerance_limits
from sage_entangle.pickles import PickleRecipe, pickle_recipe
from sage_entangle.printing.scalars import Spelling
from sage_entangle.questions.description._steps import (
    DescriptionItem,
    DescriptionLine,
    DescriptionNumbers,
    DescriptionStep,
    description_steps,
    numbers_record,
)
from sage_entangle.statespace.state import State
from sage_entangle.tensors.tensor import empty_naming, format_name

# ------------------------------------------------------------
# Runs the steps of a description in child processes, the cheap ones first, for as long as the time lasts.

_LAST = 10**6
_SHARE = 0.75  # of the time that is left, which one step may take while others wait
_NO_TIME = "for lack of time (pass a larger timeout=)"


def _run_steps(v: State, tol: Tolerance, seconds: float, first: int) -> Iterator[tuple[str, Any]]:
    """Run the steps from number ``first`` on, and yield what they give.

    Step 0 finds the factors, and with them the other steps.
    """
    todo: list[DescriptionStep] = []

    def factor_lines() -> Iterator[DescriptionItem]:
        factors = v.factor(tol)
        todo.extend(description_steps(v, factors, tol))
        if not first:
            yield "factors", factors_text([J for J, _ in factors])
            yield from (DescriptionNumbers("factors", J, {}) for J, _ in factors)

    todo.append(DescriptionStep("the factors and all that follows", factor_lines, -1))
    for k, step in enumerate(todo):
        if 0 < k < first:
            continue
        allowed = (seconds - time.process_time()) * (_SHARE if 0 < k < len(todo) - 1 else 1)
        if k >= first:
            yield "start", (k, [later.name for later in todo[k:]], time.process_time() + allowed)
        limit_processor_time(min(allowed, _LAST))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ToleranceWarning)
            try:
                with naming_pari_failures():
                    for x in step.lines():
                        yield ("numbers", x) if isinstance(x, DescriptionNumbers) else ("line", (step.place, x))
            except InputError as error:
                yield "line", (step.place, ("", f"{step.name}, since {error}"))
        yield from (("doubt", str(w.message)) for w in caught if w.category is ToleranceWarning)


def _gather_description(
    v: State, tol: Tolerance, seconds: float
) -> tuple[list[DescriptionLine], list[DescriptionNumbers], list[str]]:
    """Return the lines of a description in the order of the screen, the numbers in them, and the doubts.

    A step that outlasts its share is stopped, and a new child goes on with the next.
    """
    found: dict[str, list[Any]] = defaultdict(list)
    missing: dict[str, list[str]] = defaultdict(list)
    first, waiting, deadline = 0, ["the factors and all that follows"], time.monotonic() + PATIENCE * seconds
    next(plan_primes())  # loads what every child would load again
    while waiting:
        found["start"].clear()
        try:
            with stream_from_child(partial(_run_steps, v, tol, seconds, first), deadline) as reports:
                for kind, content in reports:
                    found[kind].append(content)
            break
        except (TimeoutError, ChildProcessError) as error:
            is_late = isinstance(error, TimeoutError)
            if not found["start"]:
                missing[_NO_TIME if is_late else f"since {error}"] += waiting
                break
            k, (name, *waiting), spent = found["start"][-1]
            missing[_NO_TIME if is_late else f"since {error}"].append(name)
            first, seconds = k + 1, max(0.0, seconds - min(spent, _LAST)) if is_late else seconds
    found["line"] += [(_LAST, ("", f"{', '.join(names)}, {why}")) for why, names in missing.items()]
    return [line for _, line in sorted(found["line"], key=lambda pair: pair[0])], found["numbers"], found["doubt"]


# ------------------------------------------------------------
# The description of a state.


class Description(Report):
    """
    Labelled lines on one state; see :func:`describe`. ``description[label]`` is the text of a line.

    EXAMPLES::

        sage: from sage_entangle import describe
        sage: describe("|000> + |111>")["three-tangle"]
        '1'
    """

    def __init__(
        self, title: str, lines: Iterable[DescriptionLine], left_out: Iterable[str], numbers: Json | None = None
    ) -> None:
        self._heading, self._facts, self._left_out = title, list(lines), list(left_out)
        self._numbers = numbers or numbers_record(None, [])

    def __reduce__(self) -> PickleRecipe:
        return pickle_recipe("Description", self._heading, self._facts, self._left_out, self._numbers)

    @staticmethod
    def _restore(
        title: str, lines: Iterable[DescriptionLine], left_out: Iterable[str], numbers: Json | None = None
    ) -> "Description":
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


def _accuracy_text(v: State, tol: Tolerance) -> str:
    field = v.base_ring()
    if is_floating(field):
        return f"numerical, with tol={tolerance_limits(v._tensor, tol).tolerance:.2g}"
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
    lines, numbers, doubts = _gather_description(v, tol, seconds)
    for message in doubts[:1]:  # the rest are the same margin, seen from other sides
        warn_caller(message, ToleranceWarning)
    head = [
        ("known", _accuracy_text(v, tol)),
        *(("doubt", x) for x in doubts[:1]),
        *(v._tensor.naming or empty_naming(0)).lines(),
    ]
    shown, left_out = [line for line in lines if line[0]], [text for label, text in lines if not label]
    return Description(title, [*head, *shown], left_out, numbers_record(dims, numbers))
