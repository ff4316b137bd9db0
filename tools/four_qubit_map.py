"""Settles the lines of the four-qubit map: whether some state of one class has a limit in another.

A witness is a state with a weight for each party. When |1> of each party is multiplied by epsilon to that weight, the terms
of least weight are the limit. Random states only propose witnesses; the tests recheck all that is stored.
"""

import itertools
from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from orders import QUBITS, simplified, text

from sage_entangle import EntanglementClass, State, batch_invariants, classify, conversion, entanglement_classes
from sage_entangle.classification._maps import renumberings
from sage_entangle.data.files import data_file_text
from sage_entangle.multilinear.arrays import local_image
from sage_entangle.normal_forms.graded._centralizers import RING, STRATA, nilpotent_parts, semisimple_tensor, stratum_point

ROUNDS = 100
SMALL = (np.reshape(x, (2, 2)) for x in itertools.product(range(-2, 3), repeat=4) if sum(map(abs, x)) <= 4)
MOVES = [g for g in SMALL if np.linalg.matrix_rank(g) == 2] + [np.eye(2, dtype=int)] * 60
LABELS = np.array(list(np.ndindex(*QUBITS)))
WEIGHTS = np.array(sorted(itertools.product(range(-3, 4), repeat=4), key=lambda x: sum(map(abs, x))))
CLASSES = {C.index(): C for C in entanglement_classes(QUBITS)}
NUMBERS = {C.invariants(): number for number, C in CLASSES.items()}
NILPOTENT = (False,) * 7  # the pattern of h1, ..., h7
Pair = tuple[int, int]  # the numbers of the upper and the lower class


def least(pair: Pair) -> Pair:
    return min((new[pair[0]], new[pair[1]]) for new in renumberings())


def numbers(rows: np.ndarray) -> list[int]:
    return [NUMBERS[tuple(x)] for x in batch_invariants(rows.reshape(-1, *QUBITS), threads=1).tolist()]


def least_terms(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each row of weights, which of the 16 amplitudes stay."""
    totals = np.where(x != 0, weights @ LABELS.T, 99)
    return totals == totals.min(axis=-1, keepdims=True)


def near(x: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """The state in another basis; and if it has one weight, with terms of more weight, so that it is their limit."""
    yield local_image([MOVES[k] for k in rng.integers(len(MOVES), size=4)], x.reshape(QUBITS)).ravel()
    totals = WEIGHTS[1:] @ LABELS.T
    if len(even := totals[np.ptp(totals[:, x != 0], axis=1) == 0]):
        row = rng.choice(even)
        yield x + (row > row[x != 0][0]) * rng.integers(-1, 2, 16)


def witnesses(wanted: set[Pair]) -> dict[Pair, list]:
    rng, found = np.random.default_rng(0), dict[Pair, tuple[Pair, np.ndarray, np.ndarray]]()
    pool = {k: [np.array(C.representative().amplitudes(), dtype=int)] for k, C in CLASSES.items()}
    for _ in range(ROUNDS):
        if not (missing := wanted - set(found)):
            break
        uppers, ends = {i for i, _ in missing}, sorted({k for pair in missing for k in pair})
        sparse = rng.choice([1, 1, 1, -1, -1, 2, -2, 3], (2000, 16)) * (
            rng.random((2000, 16)) < rng.uniform(0.2, 0.6, (2000, 1))
        )
        known = [pool[k][rng.integers(len(pool[k]))] for k in rng.choice(ends, 300)]
        rows = rng.permutation([x for x in (*sparse, *(y for x in known for y in near(x, rng))) if 0 < abs(x).max() < 30])
        taken = Counter[int]()
        for upper, x in zip(numbers(rows), rows, strict=True):
            taken[upper] += 1
            if upper not in uppers or taken[upper] > 150 // len(uppers):
                continue
            masks = least_terms(x, WEIGHTS)
            distinct = np.unique(masks @ 2 ** np.arange(16), return_index=True)[1]
            for lower, k in dict(zip(numbers(masks[distinct] * x), distinct, strict=True)).items():
                pool[lower].append(masks[k] * x)
                if lower != upper:
                    found.setdefault(least((upper, lower)), ((upper, lower), x, WEIGHTS[k]))

    def record(pair: Pair, x: np.ndarray, weights: np.ndarray) -> list:
        x = simplified(x, lambda y: tuple(numbers(np.array([y, y * least_terms(y, weights)]))) == pair)
        return [*pair, text(x.reshape(QUBITS)), weights.tolist()]

    return {key: record(*found[key]) for key in sorted(found)}


class Family(NamedTuple):
    """The states s + e, for a nilpotent part e and all s of a stratum. They have one orbit dimension."""

    stratum: tuple
    states: np.ndarray  # of polynomials
    is_one_orbit: bool
    sample: EntanglementClass


@cache
def families() -> list[Family]:
    """Every state that is not nilpotent is equivalent to a member of one."""
    found = []
    for stratum in STRATA[QUBITS]:
        is_line = len({x for coordinate in stratum for x in RING(coordinate).variables()}) == 1
        for part in nilpotent_parts(stratum):
            member = State((stratum_point(stratum).array + part.nilpotent).ravel().tolist(), QUBITS)
            found.append(Family(stratum, semisimple_tensor(stratum) + part.nilpotent, is_line, classify(member)))
    return found


def meeting(C: EntanglementClass) -> list[Family]:
    """At least the families that meet the class."""
    inside = [x for x in families() if x.is_one_orbit and x.sample == C]
    others = [x for x in families() if not x.is_one_orbit and x.sample.orbit_dimension() == C.orbit_dimension()]
    return inside if inside and C.orbit_count() == 1 else inside + others


def projects_to_ghz(v: np.ndarray, axis: int) -> bool:
    """Whether measuring this party can leave GHZ: the hyperdeterminant, a quartic in the outcome, is not zero."""
    for t in range(5):
        (a, b, c, d), (e, f, g, h) = (v.take(0, axis) + t * v.take(1, axis)).reshape(2, 4)
        if (a * h + d * e - b * g - c * f) ** 2 != 4 * (a * d - b * c) * (e * h - f * g):
            return True
    return False


def obstruction(upper: EntanglementClass, lower: EntanglementClass) -> str | None:
    """Why no state of one class has a limit in the other."""
    if lower.orbit_dimension() >= upper.orbit_dimension():
        return "dimension"
    if not set(lower.vanishing_patterns()) & {*upper.vanishing_patterns(), NILPOTENT}:
        return "pattern"
    if NILPOTENT not in lower.vanishing_patterns() and not {x.stratum for x in meeting(upper)} & {
        x.stratum for x in meeting(lower)
    }:
        return "semisimple part"
    if upper.orbit_count() == 1 == lower.orbit_count():
        answer = conversion(upper.representative(), lower.representative(), approximate=True, search=False)
        if answer.verdict() is False:
            return "conversion"
    if NILPOTENT not in upper.vanishing_patterns() and lower.orbit_count() == 1:
        w = np.array(lower.representative().amplitudes(), dtype=object).reshape(QUBITS)
        if any(projects_to_ghz(w, k) and not any(projects_to_ghz(x.states, k) for x in meeting(upper)) for k in range(4)):
            return "projection"
    return None


def class_limits() -> str:
    allowed = {
        least((i, j))
        for (i, upper), (j, lower) in itertools.permutations(CLASSES.items(), 2)
        if j and all(np.less_equal(upper.invariants(), lower.invariants()))
    }
    refuted = {(i, j): why for i, j in sorted(allowed) if (why := obstruction(CLASSES[i], CLASSES[j]))}
    found = witnesses(allowed - set(refuted))
    assert not set(found) & set(refuted), "an obstruction contradicts a witness"
    print(len(found), "limits,", len(refuted), "refuted, of", len(allowed), flush=True)
    about = (
        "Pairs of four-qubit classes that the invariants allow, up to a permutation. In a limit [i, j, x, weights], x is in "
        "class i, and its terms of least weight are in class j; the weights are those of |1>. In a refuted pair, no state "
        "of class i has a limit in class j."
    )
    return data_file_text(
        about, {"limits": list(found.values()), "refuted": [[*pair, why] for pair, why in refuted.items()]}
    )
