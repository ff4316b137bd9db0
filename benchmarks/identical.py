"""Bosons and fermions: the times of verdicts on symmetric qubits, planted floats, and the orbits of three fermions.

Words on the command line choose the tables: ``speed``, ``floats``, ``fermions``. A wrong answer ends the run.
"""

import itertools
import math
import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from sage.all import CDF, QQ, I, matrix
from timing import QUBITS, by_definition, gaussian, print_table, rng, rounded, seconds, unitary

from sage_entangle import State, classify, equivalence
from sage_entangle.decisions.operands import amplitudes_of
from sage_entangle.errors import ToleranceWarning
from sage_entangle.groups.identical import _three_particles
from sage_entangle.groups.identical.particles import restrict_to_modes
from sage_entangle.statespace.state import state_of
from sage_entangle.tensors.constellations import Constellation, binomial_roots, spin_of_constellation, unit_points
from sage_entangle.tensors.exchange import from_ascending_labels, tensor_of_binary_form, transform_binary_form

Row = tuple[str, ...]
PLANTED = 300


def _with_children() -> float:
    return sum(os.times()[:4])


def _ask(v: State, w: State, truth: bool, group: str) -> None:
    if equivalence(v, w, group=group).verdict() is not truth:
        raise AssertionError("a wrong verdict")


def speed() -> Iterator[Row]:
    baseline, count = by_definition(rng.integers(-9, 10, (10, *QUBITS)))
    kinds: dict[str, tuple[object, Callable[[], object]]] = {
        "integers": (QQ, lambda: int(rng.integers(1, 10))),
        "Gaussian integers": (I.parent(), lambda: int(rng.integers(1, 10)) + int(rng.integers(0, 5)) * I),
        "floats": (CDF, lambda: complex(gaussian(1)[0])),
    }
    for (name, (field, draw)), n in itertools.product(kinds.items(), (6, 14, 22)):
        size = (lambda k: math.comb(n, k) ** 0.5) if field is CDF else partial(math.comb, n)  # noqa: B023
        form, other = ([field(draw() * size(k)) for k in range(n + 1)] for _ in range(2))
        stretch = matrix(field, [[1, 0.2], [0, 1]] if field is CDF else [[1, 1], [0, 1]])
        forms = (
            form,
            transform_binary_form(stretch, form),
            other,
            transform_binary_form(matrix(field, [[1, 1], [-1, 1]]), form),
        )
        v, same, apart, turned = (state_of(tensor_of_binary_form(field, f)) for f in forms)
        questions = ((same, True, "SLOCC"), (apart, False, "SLOCC"), (turned, True, "LU"), (same, False, "LU"))
        times = [seconds(partial(_ask, v, *question), 3, _with_children) for question in questions]
        b = seconds(baseline, 3) / count
        yield f"{n} qubits, {name}", *(f"{rounded(round(t / b, 1))} B" for t in times)


def floats() -> Iterator[Row]:
    """Random points with random multiplicities, moved by a matrix of condition 2; for a no, one point is shifted."""
    for truth in (True, False):
        tally: Counter[str] = Counter()
        while tally.total() < PLANTED:
            counts = tuple(sorted(rng.integers(1, 4, rng.integers(4, 7)).tolist(), reverse=True))
            points = unit_points(gaussian(len(counts), 2))
            others = points @ unitary(2) @ np.diag([1, 2]) @ unitary(2)
            others[-1] += 0 if truth else 0.2 * gaussian(2)
            forms = (
                spin_of_constellation(Constellation(unit_points(x), counts)) * binomial_roots(sum(counts))
                for x in (points, others)
            )
            with warnings.catch_warnings(action="ignore", category=ToleranceWarning):
                answer = equivalence(*(state_of(tensor_of_binary_form(CDF, f.tolist())) for f in forms))
            if not answer.doubt() and answer.verdict() is not truth:
                raise AssertionError("a wrong verdict without a warning")
            tally["doubtful" if answer.doubt() else "right"] += 1
        yield "equivalent" if truth else "not equivalent", str(tally["right"]), str(tally["doubtful"])


def _sum_of(triples: tuple[tuple[int, ...], ...]) -> State:
    return state_of(
        from_ascending_labels(QQ, 8, 3, [64 * a + 8 * b + c for a, b, c in triples], [QQ.one()] * len(triples), -1)
    )


def fermions() -> Iterator[Row]:
    """Adds one determinant after another while new invariants appear. Floats search, and each find is checked exactly."""
    found: dict[_three_particles.TrivectorInvariants, tuple[tuple[int, ...], ...]] = {}
    queue: list[tuple[tuple[int, ...], ...]] = [()]
    for triples in queue:
        for triple in sorted(itertools.combinations(range(8), 3), key=lambda t: t[::-1]):
            longer = (*triples, triple)
            modes = set(itertools.chain(*longer))
            if triple not in triples and len(modes) == 1 + max(modes):
                numbers = _three_particles.trivector_invariants(
                    restrict_to_modes(amplitudes_of(_sum_of(longer), 1e-12, None))
                )[0]
                if found.setdefault(numbers, longer) is longer:
                    queue.append(longer)
    if set(found) != set(_three_particles.ORBITS):
        raise AssertionError("the search finds another list")
    for numbers, triples in sorted(found.items()):
        v = _sum_of(triples)
        if _three_particles.trivector_invariants(restrict_to_modes(amplitudes_of(v, None, None)))[0] != numbers:
            raise AssertionError("the exact invariants differ")
        yield _three_particles.ORBITS[numbers], *map(str, numbers), classify(v).label()


TABLES = {
    "speed": (["symmetric states", "yes", "no", "yes, LU", "no, LU"], speed),
    "floats": (["planted pairs", "right", "with a warning"], floats),
    "fermions": (["determinants", "rank", "dimension", "cubic rank", "the paper's class"], fermions),
}

if __name__ == "__main__":
    for word in sys.argv[1:] or TABLES:
        print_table(TABLES[word][0], TABLES[word][1]())
