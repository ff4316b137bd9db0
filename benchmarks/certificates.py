"""The share of exact answers whose certificates the checker rechecks, by the kind of evidence: ``make bench-certificates``.

A certificate that the checker rejects ends the run with an error. Words on the command line choose the rows.
"""

import itertools
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

import equivalence as any_format
import networkx as nx
import numpy as np
from equivalence import Pair, scrambled
from timing import print_table

from sage_entangle import State, check_certificate, conversion, conversion_probability, equivalence, states, tensor_rank

PAIRS = 150
SOLVED = {
    "two parties": [(3, 4), (5, 5)],
    "2xmxn": [(2, 3, 3), (2, 4, 4), (2, 4, 6), (2, 5, 5), (2, 6, 6)],
    "four qubits": [(2, 2, 2, 2)],
    "three qutrits": [(3, 3, 3)],
}


def some_state(rng: np.random.Generator, dims: tuple[int, ...]) -> State:
    """Mostly sparse, and so mostly degenerate."""
    size = int(np.prod(dims))
    amplitudes, count = (
        np.zeros(size, dtype=int),
        size if rng.random() < 0.1 else rng.integers(max(dims), min(size, 3 * max(dims) + 3)),
    )
    amplitudes[rng.choice(size, count, replace=False)] = rng.choice([1, 1, -1, 2, 3], count)
    return State(amplitudes, dims)


def solved(formats: list[tuple[int, ...]], rng: np.random.Generator) -> Iterator[Pair]:
    """Three pairs in four share their class, so that the paper's invariants do not part them."""
    waiting: dict[object, State] = {}
    for dims in itertools.cycle(formats):
        v = some_state(rng, dims)
        key = dims, v.invariants() if rng.random() < 0.75 else None
        if (w := waiting.pop(key, None)) is None:
            waiting[key] = v
        else:
            yield Pair(scrambled(rng, v), scrambled(rng, w), None, rng.random() < 0.2)


def equivalences(
    pairs: Callable[[np.random.Generator], Iterator[Pair]], most: int | None, rng: np.random.Generator
) -> Iterator:
    return (equivalence(v, w, permute=permute) for v, w, _, permute in itertools.islice(pairs(rng), most))


def conversions(rng: np.random.Generator) -> Iterator:
    for dims in [(2, 3, 4), (2, 3, 5), (2, 2, 2, 2), (3, 3, 3)] * (PAIRS // 4):
        yield conversion(some_state(rng, dims), some_state(rng, dims), approximate=rng.random() < 0.5, timeout=1)


def ranks(rng: np.random.Generator) -> Iterator:
    for dims in [(2, 4, 4), (2, 2, 2, 2), (3, 3, 3), (3, 3, 4), (2,) * 5] * (PAIRS // 15):
        yield tensor_rank(some_state(rng, dims), border=rng.random() < 0.3, timeout=1)


def chances(rng: np.random.Generator) -> Iterator:
    """Pairs within one orbit, of which either state may be the plain one."""
    plain = [states.GHZ(3), states.W(3), states.W(4), states.cluster(4), states.AME(5)]
    plain += [State(rng.integers(-3, 4, dims)) for dims in [(3, 3), (2, 2, 3), (2, 2, 2, 2), (3, 3, 3), (2,) * 5]]
    for v in plain:
        for pair in ((v, scrambled(rng, v)), (scrambled(rng, v), v), (scrambled(rng, v), scrambled(rng, v))):
            yield conversion_probability(*pair, timeout=5)


def graphs(rng: np.random.Generator) -> Iterator:
    for n, permute in itertools.product([5, 6, 7, 8, 10, 14, 20, 30] * 4, (False, True)):
        pair = (nx.gnm_random_graph(n, 3 * n // 2, int(seed)) for seed in rng.integers(10**6, size=2))
        yield equivalence(*pair, group="LC", permute=permute)


def seconds_to_run(*words: str) -> float:
    def once() -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, *words], check=True, capture_output=True)
        return time.perf_counter() - start

    return min(once() for _ in range(5))


def print_times(seconds: list[float]) -> None:
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        print(json.dumps(equivalence(states.GHZ(3), states.W(3)).certificate()), file=file, flush=True)
        alone, sage = seconds_to_run("-m", "sage_entangle.checker", file.name), seconds_to_run("-c", "import sage.all")
    print(f"The median check takes {statistics.median(seconds):.4f} s, and the slowest {max(seconds):.1f} s.")
    print(f"A whole run on GHZ against W takes {alone:.3f} s, or {alone / sage:.2f} of the time of import sage.all.")


ROWS = {
    **{name: partial(equivalences, partial(solved, formats), PAIRS) for name, formats in SOLVED.items()},
    **{name: partial(equivalences, pairs, None) for name, pairs in any_format.ROWS.items() if "floating" not in name},
    "conversions": conversions,
    "ranks": ranks,
    "probabilities": chances,
    "graphs under LC": graphs,
}


def main(words: list[str]) -> None:
    counts, kinds, seconds = Counter[tuple[str, bool, bool]](), Counter[str](), []
    for name, answers in ROWS.items():
        group = "dense" if name.startswith("dense") else name
        for answer in answers(np.random.default_rng(0)) if not words or any(word in name for word in words) else ():
            if answer.is_exact():
                certificate = json.loads(json.dumps(answer.certificate(timeout=20)))
                start, found = time.perf_counter(), check_certificate(certificate)
                seconds.append(time.perf_counter() - start)
                if found.verdict() is False:
                    sys.exit(f"{found}\n{json.dumps(certificate)}")
                counts[group, certificate["claim"].get("verdict", True), found.verdict() is True] += 1
                kinds[certificate["evidence"].get("kind", "bounds")] += 1
                if found.verdict() is not True:
                    print(name, found.reason(), file=sys.stderr, flush=True)

    def share(group: str, verdict: bool) -> str:
        return f"{counts[group, verdict, True]} of {counts[group, verdict, True] + counts[group, verdict, False]}"

    print_table(
        ["answers", "yeses or bounds checked", "noes checked"],
        ([x, share(x, True), share(x, False)] for x in dict.fromkeys(key[0] for key in counts)),
    )
    print_table(["evidence", "certificates"], ([kind, str(count)] for kind, count in kinds.most_common()))
    print_times(seconds)


if __name__ == "__main__":
    main(sys.argv[1:])
