"""Work in a forked child, which can be stopped at any moment; and the thread that PARI needs."""

import ctypes
import math
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection, Pipe
from typing import NoReturn, SupportsFloat, TypeVar

from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt

# ------------------------------------------------------------
# PARI, which Sage uses for algebraic numbers, has its memory in the main thread alone, and crashes in any other.

_MAIN = threading.main_thread().ident  # a forked child keeps this number, but calls the thread that made it its main one


def is_main_thread() -> bool:
    return threading.get_ident() == _MAIN


def check_main_thread() -> None:
    if not is_main_thread():
        raise RuntimeError(
            "this needs Sage's arithmetic with algebraic numbers (PARI), which works only in the main thread; "
            "call it there, or use processes, such as a ProcessPoolExecutor, in place of threads"
        )


# ------------------------------------------------------------
# Runs work in a forked child, which can be stopped at any moment.
#
# Singular and PARI cannot be interrupted safely, so work that has a deadline or must answer Ctrl-C runs here. The fork is a
# plain one, because `multiprocessing` refuses children to the workers of a `Pool`. Results are pickled.

_Item = TypeVar("_Item")
_PR_SET_PDEATHSIG = 1
_SECONDS_BETWEEN_TICKS = 0.25
PATIENCE = 4  # on a busy machine, the clock may run this many times longer than the processor's time


def checked_timeout(timeout: object) -> float:
    """Return a timeout as a number of seconds, or raise if it is none; ``None`` becomes infinity."""
    try:
        seconds = math.inf if timeout is None else float(timeout) if isinstance(timeout, SupportsFloat) else math.nan
    except TypeError:
        seconds = math.nan
    if not seconds >= 0:
        raise InputError(f"timeout must be a number of seconds or None, not {excerpt(repr(timeout))}")
    return seconds


def _send_results(work: Callable[[], Iterable[object]], sender: Connection, parent: int) -> NoReturn:
    try:
        if sys.platform == "linux":  # so that the child ends however the parent does
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        os.environ["CYSIGNALS_CRASH_QUIET"] = "yes"  # the parent reports a crash, and a debugger would take long
        if os.getppid() == parent:
            for item in work():
                sender.send(("item", item))
            sender.send(("end", None))
    except Exception as error:
        if not isinstance(error, ValueError | TimeoutError):
            error.add_note(traceback.format_exc())
        sender.send(("error", error))
    except BaseException as error:  # Sage turns a segmentation fault into one
        sender.send(("error", ChildProcessError(f"a child process crashed with {error!r}")))
    finally:
        os._exit(0)


def _exit_error(child: int) -> Exception:
    """Return the error that explains why a child closed its pipe without a last message. The child is left to be reaped."""
    status = os.waitid(os.P_PID, child, os.WEXITED | os.WNOWAIT) if hasattr(os, "waitid") else None
    if status is None or status.si_code == os.CLD_EXITED:
        return ChildProcessError("a child process crashed")
    if status.si_status == signal.SIGPROF:
        return TimeoutError()
    cause = ", perhaps for lack of memory" if status.si_status == signal.SIGKILL else ""
    return ChildProcessError(f"a child process crashed with the signal {signal.Signals(status.si_status).name}{cause}")


def limit_processor_time(seconds: float) -> None:
    """End the calling child after that much processor time, however busy the machine is.

    Its parent gets ``TimeoutError``.
    """
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, max(seconds, 1e-3))


def _receive_results(
    receiver: Connection, child: int, deadline: float | None, tick: Callable[[], object] | None
) -> Iterator[object]:
    while True:
        left = _SECONDS_BETWEEN_TICKS if deadline is None else deadline - time.monotonic()
        if left <= 0:
            raise TimeoutError
        if tick:
            tick()
        if not receiver.poll(min(left, _SECONDS_BETWEEN_TICKS)):
            continue
        try:
            kind, content = receiver.recv()
        except EOFError:
            kind, content = "error", _exit_error(child)
        if kind == "end":
            return
        if kind == "error":
            if isinstance(content, ChildProcessError):
                check_main_thread()
            raise content
        yield content


@contextmanager
def stream_from_child(
    work: Callable[[], Iterable[_Item]], deadline: float | None = None, tick: Callable[[], object] | None = None
) -> Iterator[Iterator[_Item]]:
    """Run ``work()`` in a child, and give an iterator of its items as they are made.

    The child is killed when the block ends.

    Iterating raises ``TimeoutError`` once ``time.monotonic()`` passes the deadline, ``ChildProcessError`` if the child
    crashes, and what the work raises.
    ``tick`` is called a few times a second meanwhile.
    """
    receiver, sender = Pipe(duplex=False)
    parent, child = os.getpid(), 0
    # The child never unblocks Ctrl-C, and the parent meets none before it can clean up.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        if not (child := os.fork()):
            receiver.close()
            _send_results(work, sender, parent)
        sender.close()
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        yield _receive_results(receiver, child, deadline, tick)  # type: ignore[misc]
    finally:
        if child:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
        receiver.close()
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def in_child(work: Callable[[], _Item], deadline: float | None = None, tick: Callable[[], object] | None = None) -> _Item:
    """Return the result of ``work()``, computed in a child; the deadline and errors are those of ``stream_from_child``."""
    with stream_from_child(lambda: [work()], deadline, tick) as results:
        return next(results)
