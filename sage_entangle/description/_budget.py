"""Runs the steps of a description in child processes, the cheap ones first, for as long as the time lasts."""

import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

from sage_entangle.aliases import Tolerance
from sage_entangle.arithmetic.factoring import naming_pari_failures
from sage_entangle.classes.wording import factors_text
from sage_entangle.core.state import State
from sage_entangle.description._facts import Step, steps
from sage_entangle.description._numbers import Item, Line, Numbers
from sage_entangle.errors import InputError, ToleranceWarning
from sage_entangle.native import certified
from sage_entangle.native.children import PATIENCE, limit_processor_time, streamed

_LAST = 10**6
_SHARE = 0.75  # of the time that is left, which one step may take while others wait
_NO_TIME = "for lack of time (pass a larger timeout=)"


def _reports(v: State, tol: Tolerance, seconds: float, first: int) -> Iterator[tuple[str, Any]]:
    """What the steps give, from number ``first`` on. Step 0 finds the factors, and with them the other steps."""
    todo: list[Step] = []

    def factor_lines() -> Iterator[Item]:
        factors = v.factor(tol)
        todo.extend(steps(v, factors, tol))
        if not first:
            yield "factors", factors_text([J for J, _ in factors])
            yield from (Numbers("factors", J, {}) for J, _ in factors)

    todo.append(Step("the factors and all that follows", factor_lines, -1))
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
                        yield ("numbers", x) if isinstance(x, Numbers) else ("line", (step.place, x))
            except InputError as error:
                yield "line", (step.place, ("", f"{step.name}, since {error}"))
        yield from (("doubt", str(w.message)) for w in caught if w.category is ToleranceWarning)


def gathered(v: State, tol: Tolerance, seconds: float) -> tuple[list[Line], list[Numbers], list[str]]:
    """The lines in the order of the screen, the numbers in them, and the doubts.

    A step that outlasts its share is stopped, and a new child goes on with the next.
    """
    found: dict[str, list[Any]] = defaultdict(list)
    missing: dict[str, list[str]] = defaultdict(list)
    first, waiting, deadline = 0, ["the factors and all that follows"], time.monotonic() + PATIENCE * seconds
    next(certified.primes())  # loads what every child would load again
    while waiting:
        found["start"].clear()
        try:
            with streamed(partial(_reports, v, tol, seconds, first), deadline) as reports:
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
