"""Speed as ratios to ``algorithm="subspaces"``, all measured in this one run: ``make bench``."""

import multiprocessing
import resource
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

import numpy as np
from sage.all import GF, CyclotomicField, random_matrix, set_random_seed

from sage_entangle import State, Table, batch_invariants, census, classify, entanglement_classes

QUBITS = (2, 2, 2, 2)
BATCH = 200_000
ROUNDS = 4
Timed = tuple[Callable[[], Any], float]  # some work, and the number of states in it
rng = np.random.default_rng(0)


def seconds(work: Callable[[], Any], repeats: int = 3) -> float:
    """The least of several times, so that building plans and other caches is not counted."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def by_definition(tensors: Any) -> Timed:
    """The baseline on these states, once its answers have been checked against the quick ones."""
    states = [State(t) for t in tensors]
    if any(v.invariants() != v.invariants(algorithm="subspaces") for v in states):
        raise AssertionError("the two algorithms disagree")
    return lambda: [v.invariants(algorithm="subspaces") for v in states], len(states)


def shown(duration: float) -> str:
    unit, scale = next((u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if duration >= s or u == "µs")
    return f"{duration / scale:.3g} {unit}"


def row(work: str, target: float, *timed: Timed) -> tuple[str, ...]:
    """The baseline and the quick way take turns, so that a change in the machine's load meets both."""
    slow, quick = np.min([[seconds(run, 1) / count for run, count in timed] for _ in range(ROUNDS)], axis=0)
    ratio = f"{slow / quick:,.0f}x" if slow > 20 * quick else f"{slow / quick:.1f}x"
    return work, shown(slow), shown(quick), ratio, f"{target:,.4g}x", "yes" if slow / quick >= target else "NO"


def scrambled_representatives(copies: int) -> np.ndarray:
    batch = []
    for tensor in [C.representative().to_numpy().astype(np.int64) for C in entanglement_classes(QUBITS)] * copies:
        for _ in QUBITS:
            while not round(np.linalg.det(g := rng.integers(-3, 4, (2, 2)))):
                pass
            tensor = np.tensordot(tensor, g, (0, 1))
        batch.append(tensor)
    return np.array(batch)


def large_state() -> None:
    classify(rng.integers(-9, 10, (20, 20, 20)))


def batch_of(count: int) -> float:
    batch = rng.integers(-9, 10, (count, *QUBITS))
    return seconds(lambda: batch_invariants(batch, threads=1), 2)


def nothing() -> None:
    batch_invariants(rng.integers(-9, 10, (1, *QUBITS)))


def measured(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result = work(*arguments)
    try:
        with open("/proc/self/status") as status:  # unlike getrusage, this does not inherit the parent's peak
            return result, next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024
    except OSError:
        return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def alone(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and the peak memory in MB of a fresh process that loads Sage and does the work."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measured, work, *arguments).result()


def targets() -> Iterator[tuple[str, ...]]:
    batch = rng.integers(-9, 10, (BATCH, *QUBITS))
    generic = by_definition(batch[:20])
    yield row("batch, random four qubits", 5000, generic, (lambda: batch_invariants(batch, threads=1), BATCH))

    moved = scrambled_representatives(100)
    quick = lambda: batch_invariants(moved, threads=1), len(moved)
    yield row("batch, 83 classes in other bases", 1000, by_definition(moved[:83]), quick)

    lists = batch[:5000].reshape(-1, 16).tolist()
    yield row("classify, four qubits from a list", 200, generic, (lambda: [classify(x).index() for x in lists], len(lists)))

    field = CyclotomicField(8)
    singles = {
        "four qubits over Q(zeta8)": (State([field(c) for c in rng.integers(-9, 10, (16, 4)).tolist()]), 300),
        "one 5x5x5 state": (State(rng.integers(-9, 10, (5, 5, 5))), 500),
        "one five-qubit state": (State(rng.integers(-9, 10, 32)), 500),
    }
    for name, (v, target) in singles.items():
        yield row(name, target, by_definition([v]), (lambda v=v: [v.invariants() for _ in range(100)], 100))

    matrices = [random_matrix(GF(65521), 1200, 8000) for _ in range(ROUNDS)]  # Sage remembers a rank
    yield row("one 20x20x20 state (against a Sage rank)", 1 / 3, (lambda: matrices.pop().rank(), 1), (large_state, 1))

    with ThreadPoolExecutor(1) as one_core:
        counting = lambda: census(QUBITS, [0, 1, -1], executor=one_core), 1
        yield row("{0,1,-1} census (against 500 states)", 1, (generic[0], generic[1] / 500), counting)


def scaling() -> Iterator[tuple[str, str]]:
    batch = rng.integers(-9, 10, (BATCH, *QUBITS))
    one, two = (seconds(lambda threads=threads: batch_invariants(batch, threads=threads)) for threads in (1, 2))
    yield "gain from the second core, batch", f"{one / two:.2f}x"
    times = []
    for threads in (1, 2):
        with ThreadPoolExecutor(threads) as pool:
            times.append(seconds(lambda pool=pool: census((3, 3, 3), base_ring=GF(2), executor=pool), 2))
    yield "gain from the second core, 3x3x3 census over GF(2)", f"{times[0] / times[1]:.2f}x ({shown(times[1])} on two)"
    idle = alone(nothing)[1]
    for count in (BATCH, 10 * BATCH):
        elapsed, memory = alone(batch_of, count)
        data = count * (16 + 19) * 8 / 2**20
        yield (
            f"batch of {count:,}",
            f"{shown(elapsed)}; {memory - idle:.0f} MB above idle, for {data:.0f} MB of input and output",
        )
    yield "peak memory for one 20x20x20 state (target: 1 GB)", f"{alone(large_state)[1]:.0f} MB, of which {idle:.0f} MB idle"


if __name__ == "__main__":
    set_random_seed(0)
    print(Table("One core; times are for one state", ["work", "baseline", "quick", "ratio", "target", "met"], targets()))
    print()
    print(Table("Scaling", ["measure", "value"], scaling()))
