"""The package's clock under test: slow, so that no answer depends on the machine, and moved on by tests of timeouts."""

import mmap
import os
import signal
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

from sage_entangle.decisions.budget import Budget
from sage_entangle.native import children

SLOWDOWN = float(os.environ.get("CLOCK_SLOWDOWN", 20))  # 1 finds quickly the tests that meet a deadline


def _is_asked_by_the_package():
    return sys._getframe(2).f_globals.get("__name__", "").startswith("sage_entangle")


class Clock:
    """Every second that the package counts lasts ``slowdown`` real ones. Forked children share the clock."""

    def __init__(self, slowdown=SLOWDOWN):
        self.slowdown, self._monotonic, self._start = slowdown, time.monotonic, time.monotonic()
        # The seconds skipped; whether a deadline was met; the seconds skipped once the parent has read all that was sent.
        self._shared = memoryview(mmap.mmap(-1, 24)).cast("d")

    def now(self):
        return self._start + (self._monotonic() - self._start) / self.slowdown + self._shared[0]

    def ran_out(self):
        """Whether a question or a step was stopped at its deadline. One that had no time from the start does not count."""
        return bool(self._shared[1])

    def skip(self, seconds):
        self._shared[0] += seconds

    def endless(self, seconds):
        """A stand-in for a step that never ends. Once it is reached, that many seconds have passed."""

        def step(*_):
            self._shared[2] = self._shared[0] + seconds
            time.sleep(10**6)

        return step

    def install(self, patch=setattr):
        self._slow_down(patch)
        self._watch(patch)

    def _slow_down(self, patch):
        process_time, setitimer = time.process_time, signal.setitimer

        def timer(which, seconds, *interval):
            return setitimer(which, seconds * self.slowdown if _is_asked_by_the_package() else seconds, *interval)

        patch(time, "monotonic", lambda: self.now() if _is_asked_by_the_package() else self._monotonic())
        patch(time, "process_time", lambda: process_time() / (self.slowdown if _is_asked_by_the_package() else 1))
        patch(signal, "setitimer", timer)

    def _watch(self, patch):
        left, supervised, received = Budget.left, Budget.supervised, children._receive_results

        def note(had_time):
            if had_time:
                self._shared[1] = 1

        @contextmanager
        def noting(had_time):
            try:
                yield
            except TimeoutError:
                note(had_time)
                raise

        def watched_left(budget):
            seconds = left(budget)
            note(budget.seconds and not seconds)
            return seconds

        @contextmanager
        def watched_supervised(budget, work):
            with noting(budget.seconds), supervised(budget, work) as results:
                yield results

        def watched_received(receiver, child, deadline, tick):
            def poll(seconds):
                due = self._shared[2]
                if not (is_ready := receiver.poll(seconds)):
                    self._shared[0] = max(self._shared[0], due)
                return is_ready

            with noting(deadline is not None and deadline > self.now()):
                yield from received(SimpleNamespace(poll=poll, recv=receiver.recv), child, deadline, tick)

        patch(Budget, "left", watched_left)
        patch(Budget, "supervised", watched_supervised)
        patch(children, "_receive_results", watched_received)
