"""The speed of group="LC", with the gates, as docs/clifford.md gives it.

graphiq needs older libraries than Sage does. To compare with it, set GRAPHIQ_PYTHON to a Python that has it.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator

import numpy as np
from sage.all import Graph, graphs
from timing import QUBITS, by_definition, in_turn, print_table, rng, rounded, shown

from sage_entangle import equivalence, graph_form
from sage_entangle.groups.clifford._tableaux import Tableau

# Only the module that compares graphs is loaded; graphiq's __init__ files would load Qiskit and more.
_GRAPHIQ = """
import importlib.util, json, sys, time, numpy
for name in ("graphiq", "graphiq.backends", "graphiq.backends.stabilizer"):
    sys.modules[name] = importlib.util.module_from_spec(importlib.util.find_spec(name))
from graphiq.backends.lc_equivalence_check import is_lc_equivalent
g, h = map(numpy.array, json.load(sys.stdin))
start = time.process_time()
assert is_lc_equivalent(g, h)[0]
print(time.process_time() - start)
"""


def random_graph(n: int) -> np.ndarray:
    upper = np.triu(rng.integers(0, 2, (n, n), np.uint8), 1)
    return upper | upper.T


def complemented(a: np.ndarray) -> np.ndarray:
    """After as many random local complementations as there are vertices."""
    for k in rng.integers(0, len(a), len(a)):
        a = (a ^ np.outer(a[k], a[k])) & ~np.eye(len(a), dtype=bool)
    return a


def _graph(a: np.ndarray) -> Graph:
    return Graph([range(len(a)), np.argwhere(np.triu(a)).tolist()], format="vertices_and_edges")


def _strings(a: np.ndarray) -> list[str]:
    return Tableau.of_graph(a).after(rng.integers(0, 24, len(a))).strings()


def _question(v: object, w: object, expected: bool = True, permute: bool = False) -> Callable[[], None]:
    def run() -> None:
        if bool(equivalence(v, w, group="LC", permute=permute).gates()) != expected:
            raise AssertionError("the verdict is wrong")

    return run


def graphiq_seconds(g: np.ndarray, h: np.ndarray) -> float | None:
    command, graphs = (
        [os.environ.get("GRAPHIQ_PYTHON", sys.executable), "-c", _GRAPHIQ],
        json.dumps([g.tolist(), h.tolist()]),
    )
    done = subprocess.run(command, input=graphs, text=True, capture_output=True)
    if done.returncode and "GRAPHIQ_PYTHON" in os.environ:
        raise RuntimeError(done.stderr)
    return None if done.returncode else float(done.stdout)


def rows() -> Iterator[tuple[str, ...]]:
    """In the columns of bench.py."""
    baseline = by_definition(rng.integers(-9, 10, (10, *QUBITS)))

    def row(work: str, target: int | None, run: Callable[[], object]) -> tuple[str, ...]:
        b, elapsed = in_turn(baseline, (run, 1))
        verdict = "none" if target is None else f"{target} B" + ("" if elapsed <= target * b else ", **missed**")
        return work, shown(elapsed), shown(b), f"{rounded(elapsed / b)} B", verdict

    for n, target in ((60, 1), (500, 100)):
        g = random_graph(n)
        h = complemented(g)
        run = _question(_graph(g), _graph(h))
        yield row(f"LC with the gates, random graphs on {n} vertices", target, run)
        if n == 60 and (theirs := graphiq_seconds(g, h)):
            ratio = theirs / in_turn((run, 1))[0]
            yield (
                "the same by graphiq",
                shown(theirs),
                "",
                f"{rounded(ratio)} times ours",
                "30" + ", **missed**" * (ratio < 30),
            )
        yield row("the same from Pauli strings", target, _question(_strings(g), _strings(h)))
        yield row("the same, a no", target, _question(_graph(g), _graph(random_graph(n)), False))
        yield row(
            "the same, a star and a complete graph", target, _question(graphs.StarGraph(n - 1), graphs.CompleteGraph(n))
        )
    texts = _strings(complemented(random_graph(500)))
    yield row("`graph_form` of 500 Pauli strings", None, lambda: graph_form(texts))
    for n in (10, 20):
        g, order = random_graph(n), rng.permutation(n)
        run = _question(_graph(g), _graph(complemented(g)[order][:, order]), permute=True)
        yield row(f"LC with `permute=True`, {n} vertices", None, run)


if __name__ == "__main__":
    print_table(["work", "time", "B", "ratio", "target"], rows())
