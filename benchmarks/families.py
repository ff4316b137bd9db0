"""How long ``stratify`` takes for four parameters on four qubits: ``make bench-families``."""

import multiprocessing
import os
import random
import signal
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection

from sage_entangle import State, Table, stratify

LIMIT = 60
SIZES = (6, 8, 10, 12, 16)
EACH = 4


def random_family(terms: int, seed: int) -> str:
    """Each parameter occurs; the other amplitudes are a parameter or 1, with a sign."""
    chance = random.Random(100 * terms + seed)
    amplitudes = [*"abcd", *(chance.choice("abcd11") for _ in range(terms - 4))]
    kets = chance.sample(range(16), terms)
    return " ".join(f"{chance.choice('+-')} {x}|{ket:04b}>" for x, ket in zip(amplitudes, kets, strict=True))


def _timed(family: str, sender: Connection) -> None:
    os.setpgrp()  # so that its own children end with it
    start = time.perf_counter()
    stratify(State(family), progress=False)
    sender.send(time.perf_counter() - start)


def seconds(family: str) -> float:
    """Infinite beyond the limit."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=_timed, args=(family, sender))
    child.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(LIMIT) else float("inf")
    finally:
        if child.pid and child.is_alive():
            os.killpg(child.pid, signal.SIGKILL)
        child.join()


def rows() -> Iterator[list[str]]:
    for terms in SIZES:
        times = sorted(seconds(random_family(terms, seed)) for seed in range(EACH))
        yield [str(terms), ", ".join(f"{t:.1f}" if t < LIMIT else f"over {LIMIT}" for t in times)]


if __name__ == "__main__":
    print(Table("stratify, four parameters on four qubits", ["terms", "seconds"], list(rows())))
