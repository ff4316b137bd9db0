"""Long jobs: their executors, progress bars and checkpoints."""

import hashlib
import itertools
import json
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol, Self, TypeAlias

from sage_entangle.data.files import Json
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_integer

# ------------------------------------------------------------
# Runs tasks on threads or on any executor, with a progress bar.

_IN_FLIGHT = 256  # enough to feed a cluster, few enough to cancel at once
_worker = threading.local()

Pool: TypeAlias = Any  # a concurrent.futures executor, a Dask client, or None for threads
Runner = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], Iterator[tuple[int, Any]]]


class ProgressBar(Protocol):
    """The part of tqdm's interface that the package uses."""

    n: int
    total: int | None

    def __enter__(self) -> Self: ...
    def __exit__(self, *error: object) -> None: ...
    def update(self, n: int = 1) -> object: ...
    def clear(self) -> None: ...
    def set_postfix(self, **values: object) -> None: ...
    def set_postfix_str(self, text: str, refresh: bool) -> None: ...


def check_stop() -> None:
    """Raise in a worker thread whose job was interrupted; signals reach the main thread only."""
    stop = getattr(_worker, "stop", None)
    if stop is not None and stop.is_set():
        raise KeyboardInterrupt


def _core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run_serially(function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> Iterator[tuple[int, Any]]:
    return enumerate(itertools.starmap(function, tasks))


@contextmanager
def task_runner(executor: Pool = None, threads: int | None = None) -> Iterator[Runner]:
    """Give a function that runs tasks and yields (number, result) for each as it finishes.

    Without an executor the tasks run on ``threads`` threads, by default one for each core.
    """
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor()
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(f"executor must be a concurrent.futures.Executor or a Dask client, not {type(executor).__name__}")
    threads = _core_count() if threads is None else checked_integer(threads, "threads", 1)
    if executor is None and threads == 1:
        yield _run_serially
        return
    stop = threading.Event()
    pool = executor or ThreadPoolExecutor(threads, initializer=setattr, initargs=(_worker, "stop", stop))
    pending: dict[Future[Any], int] = {}

    def run(function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> Iterator[tuple[int, Any]]:
        waiting = enumerate(tasks)
        while True:
            for number, task in itertools.islice(waiting, _IN_FLIGHT - len(pending)):
                pending[pool.submit(function, *task)] = number
            if not pending:
                return
            for future in wait(pending, timeout=0.2, return_when=FIRST_COMPLETED).done:
                yield pending.pop(future), future.result()

    try:
        yield run
    finally:
        stop.set()
        for future in pending:
            future.cancel()
        if executor is None:
            pool.shutdown()


def progress_bar(description: str, total: int | None, progress: bool | None, done: int = 0, unit: str = "it") -> ProgressBar:
    """Return a bar on standard error. By default it shows after two seconds, on a terminal or in a notebook."""
    from tqdm import tqdm

    shown = (sys.stderr.isatty() or "ipykernel" in sys.modules) if progress is None else progress
    delay = 2 if progress is None else 0
    return tqdm(desc=description, total=total, initial=done, unit=unit, disable=not shown, delay=delay, leave=False)


# ------------------------------------------------------------
# Versioned JSON checkpoints, replaced atomically so that a kill leaves a whole one.

_FORMAT = "sage_entangle checkpoint"
_VERSION = 1
_SECONDS_BETWEEN_WRITES = 2.0


def write_atomically(path: Path, text: str) -> None:
    path = path.resolve()
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".partial-") as folder:
        partial = Path(folder, path.name)
        with partial.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)


def _progress_digest(progress: Any) -> str:
    return hashlib.sha256(json.dumps(progress).encode()).hexdigest()


class Checkpoint:
    """The saved progress of one job. Without a path it saves nothing."""

    def __init__(self, path: str | os.PathLike[str] | None, job: Json) -> None:
        self.path = None if path is None else Path(path)
        self.job = json.loads(json.dumps(job))
        self.written = -_SECONDS_BETWEEN_WRITES
        if self.path and not self.path.parent.is_dir():
            raise InputError(f"the folder of the checkpoint {self.path} does not exist")

    def load(self) -> Any:
        """Return the saved progress, or None. A file of anything else is refused and left as it is."""
        if self.path is None or not self.path.exists() or not self.path.stat().st_size:
            return None
        try:
            saved = json.loads(self.path.read_bytes())
        except (ValueError, OSError):
            saved = None
        if not isinstance(saved, dict) or saved.get("format") != _FORMAT:
            raise InputError(f"{self.path} is not a checkpoint, or is damaged; name another file")
        if saved.get("version") != _VERSION:
            raise InputError(f"{self.path} has checkpoint version {saved.get('version')}; this release reads {_VERSION}")
        if saved.get("job") != self.job:
            differing = [key for key, value in self.job.items() if (saved.get("job") or {}).get(key) != value]
            raise InputError(f"{self.path} is the checkpoint of another job (it differs in {', '.join(differing)})")
        if saved.get("sha256") != _progress_digest(saved.get("progress")):
            raise InputError(f"{self.path} is damaged: its contents do not match its checksum")
        return saved["progress"]

    def save(self, progress: Callable[[], Any], force: bool = False) -> None:
        if self.path and (force or time.monotonic() - self.written >= _SECONDS_BETWEEN_WRITES):
            state = progress()
            saved = {
                "format": _FORMAT,
                "version": _VERSION,
                "job": self.job,
                "sha256": _progress_digest(state),
                "progress": state,
            }
            write_atomically(self.path, json.dumps(saved))
            self.written = time.monotonic()
