"""Runs the steps of a description in a child process, for as long as the time lasts."""

import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

from sage_entangle.aliases import Tolerance
from sage_entangle.classes.wording import factors_text
from sage_entangle.core.state import State
from sage_entangle.description._facts import Step, steps
from sage_entangle.description._numbers import Item, Line, Numbers
from sage_entangle.errors import InputError, ToleranceWarning
from sage_entangle.native import certified
from sage_entangle.native.children import PATIENCE, limit_processor_time, streamed

_LAST = 10**6


def _reports(v: State, tol: Tolerance, seconds: float) -> Iterator[tuple[str, Any]]:
    if seconds < _LAST:
        limit_processor_time(seconds)
    todo: list[Step] = []

    def factor_lines() -> Iterator[Item]:
        factors = v.factor(tol)
        todo.extend(steps(v, factors, tol))
        yield "factors", factors_text([J for J, _ in factors])
        yield from (Numbers("factors", J, {}) for J, _ in factors)

    todo.append(Step("the factors", factor_lines, -1))
    for k, step in enumerate(todo):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ToleranceWarning)
            try:
                yield from (("numbers", x) if isinstance(x, Numbers) else ("line", (step.place, x)) for x in step.lines())
            except InputError as error:
                yield "line", (step.place, ("", f"{step.name}, since {error}"))
        yield from (("doubt", str(w.message)) for w in caught if w.category is ToleranceWarning)
        yield "left", [later.name for later in todo[k + 1 :] if later.name]


def gathered(v: State, tol: Tolerance, seconds: float) -> tuple[list[Line], list[Numbers], list[str]]:
    """The lines in the order of the screen, the numbers in them, and the doubts."""
    found: dict[str, list[Any]] = {"line": [], "numbers": [], "doubt": [], "left": [["the factors and all that follows"]]}
    next(certified.primes())  # loads what every child would load again
    try:
        with streamed(partial(_reports, v, tol, seconds), time.monotonic() + PATIENCE * seconds) as reports:
            for kind, content in reports:
                found[kind].append(content)
    except (TimeoutError, ChildProcessError) as error:
        if left := found["left"][-1]:
            why = "for lack of time (pass a larger timeout=)" if isinstance(error, TimeoutError) else f"since {error}"
            found["line"].append((_LAST, ("", f"{', '.join(left)}, {why}")))
    return [line for _, line in sorted(found["line"], key=lambda pair: pair[0])], found["numbers"], found["doubt"]
