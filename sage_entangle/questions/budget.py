"""The time that a question has left, the record of what it was spent on, and the child processes that keep to it."""

import math
import mmap
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from numpy.linalg import LinAlgError
from sage.all import PariError

from sage_entangle.arithmetic.factoring import PARI_FAILED
from sage_entangle.errors import LimitError
from sage_entangle.native.children import streamed
from sage_entangle.native.jobs import ProgressBar, progress_bar
from sage_entangle.questions.decisions import Decision

_Item = TypeVar("_Item")
GRACE = 2.5  # seconds past the timeout, in which steps that know no deadline may still end; the manual promises 3


def _joined(phrases: Iterable[str]) -> str:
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
    """``search`` says whether matrices may be searched for. ``quick`` says that linear algebra needs no child."""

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
        """A budget for one step, with a record of its own."""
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
        """The items that ``work()`` makes within ``most`` seconds. Work that is not ``polynomial`` can be killed."""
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
                with streamed(work, time.monotonic() + min(most, self.left()), self._tick) as results:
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
        """The no that comparing ``what`` gives; None if it finds no difference, or does not end."""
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
            parts.append(f"the states agree in {_joined(self.shared)}")
        if self.unfinished:
            parts.append(f"{_joined(self.unfinished)} did not finish")
        return Decision(None, "; ".join(filter(None, parts)))

    def ran_out(self) -> str:
        return f"the time ran out after {self.seconds:.3g} seconds"

    @contextmanager
    def supervised(self, work: Callable[[], Iterable[_Item]]) -> Iterator[Iterator[_Item]]:
        """The items of a whole question, from a child. ``TimeoutError`` comes ``GRACE`` after the timeout."""

        def tick() -> None:
            self._tick()
            if time.monotonic() > self._end and not lifted[0]:
                raise TimeoutError

        with mmap.mmap(-1, 1) as lifted:  # one byte that the child shares
            self._lifted = lifted
            try:
                with streamed(work, None, tick) as results:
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
