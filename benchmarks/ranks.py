"""Upper bounds on known ranks and border ranks, and TensorLy beside us on sums of few terms.

    python benchmarks/ranks.py [--bases given|scrambled|both] [--timeout 20] [--quick] [part of a name ...]

A source is a key of docs/references.rst or an arXiv number; "derived" marks what follows from the construction or from a
short argument. A value is reached if the upper bound is at most it. Times are the processor's, with the children's.
With --quick the timeout is the processor's too, and the work on a row ends as soon as its value is reached.
"""

import argparse
import itertools
import math
import resource
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sage.all import Permutation, graphs
from timing import print_table, shown

from sage_entangle import State, states, tensor_rank
from sage_entangle.decisions.operands import tolerances
from sage_entangle.native.children import limit_processor_time, stream_from_child
from sage_entangle.questions.rank.tensor_rank import _RankComputation

SUMS = [((10,) * 3, 10), ((30,) * 3, 30), ((5, 20, 20), 20), ((6,) * 4, 6), ((2,) * 8, 5), ((8,) * 3, 11)]


class Known(NamedTuple):
    name: str
    tensor: np.ndarray
    border: bool
    value: int
    source: str
    is_sharp: bool = True  # or only the best upper bound that is known


def ones(labels: Any) -> np.ndarray:
    labels = np.array(list(labels))
    tensor = np.zeros(labels.max(axis=0) + 1, dtype=int)
    tensor[tuple(labels.T)] = 1
    return tensor


def signs(state: Any) -> np.ndarray:
    return np.sign(state.to_numpy().real).astype(int)


def few_terms(dims: tuple[int, ...], count: int, floats: bool = False) -> np.ndarray:
    rng = np.random.default_rng(count)
    vectors = [rng.normal(size=(d, count)) if floats else rng.integers(-9, 10, (d, count)) for d in dims]
    return np.einsum(*(x for k, g in enumerate(vectors, 1) for x in (g, [k, 0])), range(1, len(dims) + 1))


def algebra(*monomials: tuple[int, ...]) -> np.ndarray:
    """The product in the span of these monomials, where all others are zero."""
    pairs = itertools.product(enumerate(monomials), repeat=2)
    return ones((i, j, monomials.index(c)) for (i, a), (j, b) in pairs if (c := tuple(np.add(a, b))) in monomials)


def modulo(*f: int) -> np.ndarray:
    """The product of polynomials modulo x^n + ... + f[1] x + f[0]."""
    companion = np.eye(len(f), k=-1, dtype=int)
    companion[:, -1] = np.negative(f)
    return np.array([np.linalg.matrix_power(companion, k).T for k in range(len(f))])


def polynomials(*sizes: int) -> np.ndarray:
    return ones((*label, sum(label)) for label in np.ndindex(sizes))


def matrices(a: int, b: int, c: int) -> np.ndarray:
    return ones((b * i + j, c * j + k, a * k + i) for i, j, k in np.ndindex(a, b, c))


def permanent(n: int) -> np.ndarray:
    return ones(itertools.permutations(range(n)))


def determinant(n: int) -> np.ndarray:
    tensor = permanent(n)
    for label in itertools.permutations(range(n)):
        tensor[label] = Permutation([k + 1 for k in label]).sign()
    return tensor


def coppersmith_winograd(q: int, big: bool) -> np.ndarray:
    labels = [(0, i, i) for i in range(1, q + 1)] + [(0, 0, q + 1)] * big
    return ones(p for label in labels for p in itertools.permutations(label))


def dicke(n: int, k: int) -> np.ndarray:
    return ones(label for label in np.ndindex((2,) * n) if sum(label) == k)


def table() -> Iterator[Known]:
    def both(name: str, tensor: np.ndarray, rank: int | None, border: int | None, source: str) -> Iterator[Known]:
        yield from (Known(name, tensor, bool(k), value, source) for k, value in enumerate((rank, border)) if value)

    generic = {"333": 5, "334": 5, "335": 5, "344": 6, "355": 8, "444": 7, "445": 8, "555": 10, "666": 14}
    generic = {k: (r, "0805.3777") for k, r in generic.items()} | {"345": (6, "1501.00090"), "2223": (4, "1501.00090")}
    for name, (rank, source) in (generic | {"2" * n: (-(-(2**n) // (n + 1)), "1910.09665") for n in (4, 5, 6)}).items():
        tensor = np.random.default_rng(0).integers(-9, 10, tuple(map(int, name)))
        yield from both(f"random {'x'.join(name)}", tensor, rank, rank * (name in ("335", "444", "555", "22222")), source)
    for (dims, count), floats in itertools.product(SUMS, (False, True)):
        name = f"{count} terms in {'x'.join(map(str, dims))}" + ", floats" * floats
        yield Known(name, few_terms(dims, count, floats), False, count, "derived")
    for sizes in ((3, 3), (4, 4), (3, 5), (6, 6), (2, 3, 3)):
        yield Known(f"polynomials {sizes}", polynomials(*sizes), False, sum(sizes) - len(sizes) + 1, "derived")
    for n in (3, 4, 5, 8):
        yield from both(f"C[x]/x^{n}", modulo(*[0] * n), 2 * n - 1, n, "AS1981, BL2016")
    for name, f, rank in (("x^5-1", (-1, 0, 0, 0, 0), 5), ("x^5-x-1", (-1, -1, 0, 0, 0), 5), ("(x^2+1)^2", (1, 0, 2, 0), 6)):
        yield Known(f"C[x]/({name})", modulo(*f), False, rank, "AS1981")
    yield from both("C[x,y]/(x^2,y^2)", algebra(*np.ndindex(2, 2)), 7, 4, "0910.0986")
    yield from both("C[x,y]/(x,y)^2", algebra((0, 0), (0, 1), (1, 0)), 5, 3, "AS1981, BL2016")
    yield from both("C[x,y]/(x,y)^3", algebra(*(m for m in np.ndindex(3, 3) if sum(m) < 3)), None, 6, "BL2016")
    yield from both("C[x,y,z]/(x^2,y^2,z^2)", algebra(*np.ndindex(2, 2, 2)), None, 8, "BL2016")
    yield Known("triangular 2x2 matrices", ones([(0, 0, 0), (0, 1, 1), (1, 2, 1), (2, 2, 2)]), False, 4, "AS1981")
    for q in (2, 3, 4):
        yield from both(f"big CW, q = {q}", coppersmith_winograd(q, True), (2 * q + 3) * (q < 4), q + 2, "derived")
        yield from both(f"small CW, q = {q}", coppersmith_winograd(q, False), 4 * (q == 2), q + 2, "derived")
    for n, k in ((4, 1), (5, 1), (8, 1), (5, 2), (6, 2), (6, 3), (8, 3)):
        yield from both(f"Dicke({n},{k})", dicke(n, k), n - k + 1, (k + 1) * (n > 5), "CS2011, derived")
    yield from both("W x W", np.multiply.outer(dicke(3, 1), dicke(3, 1)), 8, 4, "1708.08578")
    for name, graph, rank in (("path 6", graphs.PathGraph(6), 8), ("path 8", graphs.PathGraph(8), 16)):
        yield Known(f"graph state, {name}", signs(states.graph_state(graph)), False, rank, "HEB2004")
    for n, rank in ((5, 6), (6, 8), (7, 12)):
        yield Known(
            f"graph state, ring {n}", signs(states.graph_state(graphs.CycleGraph(n))), False, rank, "2209.06320", n == 6
        )
    yield from both("determinant 3", determinant(3), 5, 5, "1801.00496")
    yield from both("determinant 4", determinant(4), 12, None, "2503.12032")
    yield from both("permanent 3", permanent(3), 4, None, "Gly2010")
    yield from both("permanent 4", permanent(4), 8, 8, "2503.12032")
    yield from both("permanent 5", permanent(5), 16, None, "2608.09708")
    yield from both("matrices 2,2,2", matrices(2, 2, 2), 7, 7, "1911.07981")
    yield from both("matrices 2,2,3", matrices(2, 2, 3), 11, 10, "1911.07981")
    yield Known("matrices 2,3,3", matrices(2, 3, 3), False, 15, "Smi2013", False)
    yield Known("matrices 3,3,3", matrices(3, 3, 3), False, 23, "2212.01175", False)
    yield from both("Bini", matrices(2, 2, 2)[:3], 6, 5, "Lan2012")


def scrambled(tensor: np.ndarray) -> np.ndarray:
    rng = np.random.default_rng(1)
    for d in tensor.shape:
        while not round(np.linalg.det(g := rng.integers(-2, 3, (d, d)))):
            pass
        tensor = np.tensordot(tensor, g, (0, 1))
    return tensor


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    def clock() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start = clock()
    return work(), clock() - start


def until_reached(row: Known, tensor: np.ndarray, timeout: float) -> tuple[int, int]:
    def stream() -> Iterator[Any]:
        limit_processor_time(math.ceil(timeout))
        ranking = _RankComputation(v := State(tensor), row.border, tolerances([v], None))
        for facts, _ in [found] if (found := ranking.at_once()) else ranking.stream(timeout):
            yield facts.lower, facts.upper
            if facts.upper <= row.value:
                return

    last = 1, tensor.size
    with suppress(TimeoutError), stream_from_child(stream, None) as results:
        for last in results:  # noqa: B007
            pass
    return last


def to_the_end(row: Known, tensor: np.ndarray, timeout: float) -> tuple[int, int]:
    found = tensor_rank(tensor, border=row.border, timeout=timeout)
    return found.lower(), found.upper()


def beside_tensorly(rows: list[Known]) -> Iterator[list[str]]:
    """It is told the rank, and stops by its own default rule or at a residual of 1e-8."""
    from tensorly import cp_to_tensor
    from tensorly.decomposition import parafac

    warnings.filterwarnings("ignore", module="tensorly")
    for row in rows:
        array, runs = row.tensor.astype(float), range(5)
        ours = timed(lambda: [tensor_rank(row.tensor) for _ in runs])[1] / len(runs)  # noqa: B023
        fits, theirs = timed(lambda: [parafac(array, row.value, n_iter_max=1000, random_state=k) for k in runs])  # noqa: B023
        residual = np.median([np.linalg.norm(cp_to_tensor(fit) - array) / np.linalg.norm(array) for fit in fits])
        yield [row.name, shown(ours), shown(theirs / len(runs)), f"{residual:.0e}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--bases", choices=("given", "scrambled", "both"), default="both")
    parser.add_argument("--timeout", type=float, default=20)
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    rows = [row for row in table() if any(name in row.name for name in options.names or [""])]
    reached: dict[str, int] = {basis: 0 for basis in ("given", "scrambled") if options.bases in (basis, "both")}

    def cells(row: Known) -> Iterator[str]:
        yield from (
            row.name,
            "border" if row.border else "rank",
            "at most " * (not row.is_sharp) + str(row.value),
            row.source,
        )
        for basis in reached:
            tensor = row.tensor if basis == "given" else scrambled(row.tensor)
            (lower, upper), seconds = timed(
                partial(until_reached if options.quick else to_the_end, row, tensor, options.timeout)
            )
            if lower > row.value or (row.is_sharp and upper < row.value):
                raise AssertionError(f"{row.name} has the value {row.value}, but the bounds {lower} and {upper}")
            reached[basis] += upper <= row.value
            yield f"{lower} to {upper}{' (missed)' * (upper > row.value)}, {seconds:.1f} s"

    print_table(["tensor", "kind", "known", "source", *(f"{basis} bases" for basis in reached)], map(cells, rows))
    print(*(f"Reached in {basis} bases: {count} of {len(rows)}." for basis, count in reached.items()), "", sep="\n")
    if sums := [row for row in rows if " terms in " in row.name]:
        print_table(["tensor", "tensor_rank", "TensorLy, told the rank", "its residual"], beside_tensorly(sums))


if __name__ == "__main__":
    main()
