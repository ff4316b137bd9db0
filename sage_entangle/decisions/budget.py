"""The time that a question has, the child processes that keep to it, and the witnesses that are built later."""

import math
import mmap
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Generic, TypeVar

from numpy.linalg import LinAlgError
from sage.all import PariError

from sage_entangle.arithmetic.factoring import PARI_FAILED, naming_pari_failures
from sage_entangle.decisions.decision import Decision
from sage_entangle.errors import LimitError
from sage_entangle.native.children import PATIENCE, in_child, limit_processor_time, stream_from_child
from sage_entangle.native.jobs import ProgressBar, progress_bar

# ------------------------------------------------------------
# The time that a question has left, the record of what it was spent on, and the child processes that keep to it.

_Item = TypeVar("_Item")
GRACE = 2.5  # seconds past the timeout, in which steps that know no deadline may still end; the manual promises 3


def _join_with_and(phrases: Iterable[str]) -> str:
    *rest, last = phrases
    return f"{', '.join(rest)} and {last}" if rest else last


class _Progress:
    """One bar for a whole question. It is made at the first tick, and never by a child."""

    def __init__(self, title: str, seconds: float) -> None:
        self.title, self.seconds, self.start, self.process = title, seconds, time.monotonic(), os.getpid()
        self.bar: ProgressBar | None = None
        self.status = ""

    def tick(self) -> None:
        if os.getpid() == self.process:
            if self.bar is None:
                total = math.ceil(self.seconds) if self.seconds < math.inf else None
                self.bar = progress_bar(self.title, total, None, unit="s")
            self.bar.set_postfix_str(self.status, refresh=False)
            self.bar.update(int(time.monotonic() - self.start) - self.bar.n)


class Budget:
    """The time that a question has left.

    ``search`` says whether matrices may be searched for, and ``quick`` that linear algebra needs no child process.
    """

    def __init__(self, seconds: float = math.inf, search: bool = True, title: str = "") -> None:
        self.seconds, self.search, self.quick, self.start = seconds, search, True, time.monotonic()
        self.shared: dict[str, None] = {}  # what the tensors agree in, in order
        self.unfinished: dict[str, None] = {}
        self.crashes: dict[str, None] = {}
        self.tries = 0
        self._progress = _Progress(title, seconds)
        self._end = self.start + seconds + GRACE
        self._lifted: mmap.mmap | None = None

    def __enter__(self) -> "Budget":
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if self._progress.bar is not None:
            self._progress.bar.__exit__(None, None, None)
        if isinstance(error, PariError):
            raise LimitError(PARI_FAILED) from error

    def left(self) -> float:
        return max(0.0, self.start + self.seconds - time.monotonic())

    def part(self, share: float = 1, most: float = math.inf, quick: bool = True) -> "Budget":
        """Return a budget for one step: a share of the time left, at most ``most`` seconds, with a record of its own."""
        found = Budget(min(most, self.left() * share if share else 0), self.search)
        found.quick, found._progress = quick, self._progress
        return found

    def show(self, status: str) -> None:
        self._progress.status = status

    def _tick(self) -> None:
        self._progress.tick()

    def items(
        self, task: str, work: Callable[[], Iterable[_Item]], most: float = math.inf, polynomial: bool = True
    ) -> Iterator[_Item]:
        """Yield the items that ``work()`` makes in time.

        Unless the work is ``polynomial`` and the budget quick, a child does it, and is killed after ``most`` seconds.
        """
        if not self.left():
            return
        self.show(task)
        self.unfinished[task] = None
        try:
            if self.quick and polynomial:
                for item in work():
                    yield item
                    self._tick()
                    if not self.left():
                        return
            else:
                with stream_from_child(work, time.monotonic() + min(most, self.left()), self._tick) as results:
                    yield from results
        except ChildProcessError as error:
            self.crashes[f"while {task}, {error}"] = None
        except (TimeoutError, LimitError, LinAlgError):  # other methods may still succeed
            return
        del self.unfinished[task]

    def result(self, task: str, work: Callable[[], _Item], most: float = math.inf, polynomial: bool = True) -> _Item | None:
        results = list(self.items(task, lambda: [work()], most, polynomial))
        return results[0] if results else None

    def refutation(
        self, what: str, work: Callable[[], Decision | None], most: float = math.inf, polynomial: bool = True
    ) -> Decision | None:
        """Return the no that comparing ``what`` gives; None if that finds no difference, or does not end."""
        if what in self.shared:
            return None
        results = list(self.items(f"comparing {what}", lambda: [work()], most, polynomial))
        if results == [None]:
            self.shared[what] = None
            self.unfinished.pop(f"comparing {what}", None)
        return results[0] if results else None

    def unknown(self, remark: str = "") -> Decision:
        ending = "no method is left" if self.search else "no proof of a no applies, and search=False"
        parts = [ending if self.left() else self.ran_out(), remark, *self.crashes]
        if self.tries:
            parts.append(f"{self.tries} numerical searches gave no matrices, which proves nothing")
        if self.shared:
            parts.append(f"the states agree in {_join_with_and(self.shared)}")
        if self.unfinished:
            parts.append(f"{_join_with_and(self.unfinished)} did not finish")
        return Decision(None, "; ".join(filter(None, parts)))

    def ran_out(self) -> str:
        return f"the time ran out after {self.seconds:.3g} seconds"

    @contextmanager
    def supervised(self, work: Callable[[], Iterable[_Item]]) -> Iterator[Iterator[_Item]]:
        """Run a whole question in a child, and give its items.

        ``TimeoutError`` comes ``GRACE`` seconds after the timeout.
        """

        def tick() -> None:
            self._tick()
            if time.monotonic() > self._end and not lifted[0]:
                raise TimeoutError

        with mmap.mmap(-1, 1) as lifted:  # one byte that the child shares
            self._lifted = lifted
            try:
                with stream_from_child(work, None, tick) as results:
                    yield results
            finally:
                self._lifted = None

    def lift(self) -> None:
        """Let supervised work go on past the timeout, as it does for the formats that are always decided."""
        if self._lifted is not None:
            self._lifted[0] = 1

    def end_within(self, seconds: float) -> None:
        """Bring forward the end of supervised work, even if it was lifted."""
        self._end = min(self._end, time.monotonic() + seconds)
        if self._lifted is not None:
            self._lifted[0] = 0


# ------------------------------------------------------------
# Witnesses that are built on demand, since exact ones can cost far more than the verdict.

_SECONDS_TO_PRINT = 3  # of the processor


def run_briefly(work: Callable[[], _Item]) -> _Item | None:
    """Return the result of work that printing asks for, or None if it takes more than a few seconds."""

    def limited() -> _Item:
        limit_processor_time(_SECONDS_TO_PRINT)
        return work()

    with suppress(TimeoutError):
        return in_child(limited, time.monotonic() + PATIENCE * _SECONDS_TO_PRINT)
    return None


class Deferred(Generic[_Item]):
    """A value that is built on first use.

    Unless ``quick``, a child builds it, with a progress bar, and Ctrl-C stops that.
    """

    def __init__(self, build: Callable[[], _Item] | None, quick: bool = True) -> None:
        self._build, self._quick = build, quick
        self.known: tuple[_Item | None, str] | None = None

    @staticmethod
    def of(value: _Item | None, limit: str = "") -> "Deferred[_Item]":
        found = Deferred[_Item](None)
        found.known = value, limit
        return found

    def outcome(self) -> tuple[_Item | None, str]:
        """Return the value and an empty text, or None and the limit that the value is past."""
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
        """Return the ``outcome``, or None if building the value takes long."""
        if self.known is None:
            self.known = run_briefly(Deferred(self._build).outcome)
        return self.known


def as_deferred(witness: Callable[[], _Item]) -> Deferred[_Item]:
    """Return the witness of a decision in the form that remembers it."""
    return witness if isinstance(witness, Deferred) else Deferred(witness)


def run_within_budget(budget: Budget, work: Callable[[Budget], Decision], quick: bool) -> Decision:
    """Return the decision of ``work``. Unless it is ``quick``, a child does it, so that no step can outlast the timeout.

    The child may go on to the witness for as long again as the verdict took. After that, asking for it starts afresh.
    """
    if quick:
        return work(budget)

    def stream() -> Iterator[Any]:
        found = work(budget)
        yield found._replace(witness=None), found.witness is not None
        if found.witness is not None:
            yield as_deferred(found.witness).outcome()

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
