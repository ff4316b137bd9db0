"""The tolerance for floating-point states, and the nearby ones at which an answer is tried again."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from sage_entangle.aliases import Tolerance
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.core.measures import normalised, singular_values
from sage_entangle.core.state import State
from sage_entangle.errors import ToleranceError, ToleranceWarning, warn_caller
from sage_entangle.numerics.gaps import floor
from sage_entangle.ranks.numerical import limits_for, tolerance_for
from sage_entangle.tensors.floats import checked_tolerance

WORDS = {True: "a yes", False: "a no", None: None}


class Tolerances(NamedTuple):
    tol: float
    ceiling: float  # the largest that the user may have meant
    rounding: float  # the error of amplitudes that look like rounded decimals, unless tol was given

    def nearby(self) -> list[float]:
        return [self.ceiling, floor(self.tol)]


def tolerances(states: Iterable[State], tol: Tolerance) -> Tolerances | None:
    """None for exact states, which get an exact answer whatever ``tol`` is."""
    given = None if tol is None else checked_tolerance(tol)
    tensors = [v._tensor for v in states if is_floating(v.base_ring())]
    if not tensors:
        return None
    tolerance = max(tolerance_for(v, given) for v in tensors)
    rounding = 0.0 if given else max(v.digits.error for v in tensors)
    return Tolerances(tolerance, max(limits_for(v, given).ceiling for v in tensors), rounding)


def rival(found: str, tol: float, others: Iterable[float], reading: Callable[[float], str | None]) -> str:
    """A sentence on the first other tolerance that gives another reading, if there is one."""
    for other in others:
        with suppress(ToleranceError):
            if (name := reading(other)) not in (None, found):
                return (
                    f"tol={tol:.2g} gives {found}, but tol={other:.2g} gives {name}; "
                    "pass tol= to match the accuracy of the data, or give exact amplitudes"
                )
    return ""


def warn(doubt: str) -> None:
    if doubt:
        warn_caller(f"the answer is doubtful: {doubt}", ToleranceWarning)


def doubts(*found: str) -> str:
    return "; ".join(dict.fromkeys(filter(None, found)))


def mixture_doubt(states: Iterable[object], near: Tolerances) -> str:
    """Return a doubt if a state was read from a mixture whose rest could explain some of its entanglement."""

    def local_ranks(v: State, tol: float) -> str:
        values = (singular_values(normalised(v._tensor), (j,)) for j in range(1, len(v.dims()) + 1))
        return f"the local ranks {tuple(max(1, int((x > tol).sum())) for x in values)}"

    mixed = (v for v in states if isinstance(v, State) and v._tensor.rounding and v._tensor.rounding.infidelity)
    return doubts(*(rival(local_ranks(v, near.tol), near.tol, [near.ceiling], partial(local_ranks, v)) for v in mixed))
