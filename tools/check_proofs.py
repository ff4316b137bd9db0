"""Runs each row of the table of proofs alone on many pairs that are true by construction: ``make check-proofs``.

The arguments are the number of pairs and the first seed. Gröbner bases are cut off after a moment, and counted.
"""

import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import true_pairs  # noqa: E402

from sage_entangle import Table  # noqa: E402
from sage_entangle.invariants.proofs import BOUNDS, PROOFS, ProofStage, Scope, bounds_for  # noqa: E402
from sage_entangle.native.children import limit_processor_time, stream_from_child  # noqa: E402

SECONDS = 0.5
SMALL = [dims for dims in true_pairs.FORMATS if np.prod(dims) <= 48]
Run = tuple[str, str | None]  # a row, and its false claim


def _limited(runs: list) -> Iterator[Run]:
    limit_processor_time(SECONDS)
    return ((row.name, true_pairs.false_no(row, pair)) for row, pair in runs)


def trials(seed: int, cut: Counter[str]) -> Iterator[Run]:
    """One pair in seven may be large, and one in five meets the slowest rows."""
    rng, scope = np.random.default_rng(seed), list(Scope)[seed % len(Scope)]
    formats, thorough = true_pairs.FORMATS if seed % 7 == 0 else SMALL, seed % 5 == 0
    if scope in Scope.RANK | Scope.BORDER_RANK:
        tensors, terms = true_pairs.sums(rng, scope, formats)
        for row, v in [(row, v) for row in bounds_for(scope) for v in tensors]:
            yield row.name, next((bound.reason for bound in row.find(v, terms) if bound.value > terms), None)
        return
    v = true_pairs.some_state(rng, formats)
    if thorough and scope is Scope.EQUIVALENCE and rng.random() < 0.3:  # dense and tall, for the rows of high precision
        v = true_pairs.tensor(rng.integers(-(10**9), 10**9, (2,) * 5))
    forms = true_pairs.forms(rng, v, true_pairs.partner(rng, v, scope), scope)
    runs = [(row, pair) for row in PROOFS if scope in row.valid_for for pair in forms[row.step] if row.test_for(pair)]
    for row, pair in runs:
        is_slow = row.step in (ProofStage.COSTLY, ProofStage.RANKS) or (
            row.step is ProofStage.OBSTRUCTION and scope is Scope.EQUIVALENCE
        )
        if (
            row.step not in (ProofStage.SURVEY, ProofStage.EQUATIONS)
            and (thorough or not is_slow)
            and (formats is SMALL or row.step is not ProofStage.OBSTRUCTION)
        ):
            yield row.name, true_pairs.false_no(row, pair)
    if left := sorted(
        (run for run in runs if run[0].step in (ProofStage.SURVEY, ProofStage.EQUATIONS)), key=lambda run: run[1].level
    ):
        with suppress(TimeoutError), stream_from_child(partial(_limited, list(left))) as results:
            for result in results:
                del left[0]
                yield result
        cut.update(row.name for row, _ in left)


def main(count: int = 2000, first: int = 0) -> None:
    runs, cut, faults, seconds = (
        Counter[str](),
        Counter[str](),
        Counter[str](),
        dict.fromkeys((row.name for row in (*PROOFS, *BOUNDS)), 0.0),
    )
    for seed in range(first, first + count):
        start = time.process_time()
        for name, fault in trials(seed, cut):
            runs[name], seconds[name], start = runs[name] + 1, seconds[name] + (now := time.process_time()) - start, now
            if fault:
                faults[name] += 1
                print(f"seed {seed}, {name}: {fault}", file=sys.stderr, flush=True)
    rows = [(x.name, runs[x.name], cut[x.name], faults[x.name], round(seconds[x.name])) for x in (*PROOFS, *BOUNDS)]
    print(Table(f"{count} pairs and sums", ("row", "runs", "cut off", "false", "seconds"), rows))
    sys.exit(bool(faults))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
