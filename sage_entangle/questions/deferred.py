"""Witnesses that are built on demand, since exact ones can cost far more than the verdict."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, Generic, TypeVar

from sage_entangle.arithmetic.factoring import naming_pari_failures
from sage_entangle.errors import LimitError
from sage_entangle.native.children import PATIENCE, in_child, limit_processor_time
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision

_Item = TypeVar("_Item")
_SECONDS_TO_PRINT = 3  # of the processor


def briefly(work: Callable[[], _Item]) -> _Item | None:
    """The result of work that printing asks for; None if it takes long."""

    def limited() -> _Item:
        limit_processor_time(_SECONDS_TO_PRINT)
        return work()

    with suppress(TimeoutError):
        return in_child(limited, time.monotonic() + PATIENCE * _SECONDS_TO_PRINT)
    return None


class Deferred(Generic[_Item]):
    """Unless ``quick``, it is built in a child, with a progress bar, and Ctrl-C stops that."""

    def __init__(self, build: Callable[[], _Item] | None, quick: bool = True) -> None:
        self._build, self._quick = build, quick
        self.known: tuple[_Item | None, str] | None = None

    @staticmethod
    def of(value: _Item | None, limit: str = "") -> "Deferred[_Item]":
        found = Deferred[_Item](None)
        found.known = value, limit
        return found

    def outcome(self) -> tuple[_Item | None, str]:
        """The witness, or why it is past a limit."""
        if self.known is None:
            assert self._build is not None
            try:
                if self._quick:
                    with naming_pari_failures():
                        self.known = self._build(), ""
                else:
                    with Budget(title="the witness") as budget, budget.supervised(lambda: [self._build()]) as results:  # type: ignore[misc]
                        self.known = next(results), ""
            except LimitError as error:
                self.known = None, str(error)
        return self.known

    def __call__(self) -> _Item:
        value, limit = self.outcome()
        if value is None:
            raise LimitError(limit)
        return value

    def for_printing(self) -> tuple[_Item | None, str] | None:
        """The ``outcome``, unless it takes long."""
        if self.known is None:
            self.known = briefly(Deferred(self._build).outcome)
        return self.known


def deferred(witness: Callable[[], _Item]) -> Deferred[_Item]:
    """Return the witness of a decision in the form that remembers it."""
    return witness if isinstance(witness, Deferred) else Deferred(witness)


def within(budget: Budget, work: Callable[[Budget], Decision], quick: bool) -> Decision:
    """What ``work`` finds. Unless it is ``quick``, a child does it, so that no step can outlast the timeout.

    The child may go on to the witness for as long again as the verdict took. After that, asking for it starts afresh.
    """
    if quick:
        return work(budget)

    def stream() -> Iterator[Any]:
        found = work(budget)
        yield found._replace(witness=None), found.witness is not None
        if found.witness is not None:
            yield deferred(found.witness).outcome()

    def afresh() -> Any:
        witness = work(Budget()).witness
        if witness is None:
            raise LimitError("the matrices were not found a second time; ask again with a larger timeout")
        return witness()

    found = None
    try:
        with budget.supervised(stream) as results:
            found, has_witness = next(results)
            if has_witness:
                found = found._replace(witness=Deferred(afresh, False))
                budget.end_within(1 + time.monotonic() - budget.start)
                found = found._replace(witness=Deferred.of(*next(results)))
    except TimeoutError:
        return found or Decision(None, budget.ran_out())
    except ChildProcessError as error:
        return found or Decision(None, str(error))
    return found
