"""Builds the stored orders of orbits from nothing: ``limits``, ``restrictions`` and ``four_qubit_names`` each return a file.

Floating point and random choices only propose the witnesses. The tests check those of the covers exactly, and find an
obstruction for each pair that has none. The lists of quotients are proved here, by ``stratify``.
"""

import itertools
import random
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from sage.all import QQ, PolynomialRing

from sage_entangle import State, classify, equivalence, states, stratify
from sage_entangle.data.files import data_file_text
from sage_entangle.decisions.operands import exact_tensor
from sage_entangle.multilinear.arrays import local_image, tangent_map, unfold
from sage_entangle.multilinear.factors import factor_exact_tensor
from sage_entangle.native.plans import Dims
from sage_entangle.normal_forms.pencils.kronecker import kronecker_form
from sage_entangle.nullities.families import format_symmetries

PENCILS, QUBITS, QUTRITS = (2, 3, 6), (2, 2, 2, 2), (3, 3, 3)
SAMPLES = 20_000
Weights = tuple[Dims, ...]  # an integer for each basis vector of each party


class Nilpotent(NamedTuple):
    """An orbit: a tensor of zeros and ones, and the weights of its characteristic, for which its terms have one degree."""

    tensor: np.ndarray
    weights: Weights
    dimension: int

    def degrees(self) -> np.ndarray:
        """The degree of each basis vector, less that of the tensor's terms."""
        total = sum(np.ix_(*self.weights))
        return total - total[self.tensor != 0][0]


@cache
def _dimension(entries: bytes, dims: Dims) -> int:
    return int(np.linalg.matrix_rank(tangent_map(np.frombuffer(entries).reshape(dims)), tol=1e-9))


def dimension(tensor: np.ndarray) -> int:
    return _dimension(tensor.astype(float).tobytes(), tensor.shape)


def text(tensor: np.ndarray) -> str:
    return repr(State(tensor, tensor.shape)).partition(" in ")[0]


def characteristic(dims: Dims, labels: list[Dims]) -> Nilpotent | None:
    """The orbit of the sum of these basis vectors, if its sl2-triple has a diagonal neutral element."""
    units = np.array([np.concatenate([np.eye(d)[k] - 1 / d for d, k in zip(dims, x, strict=True)]) for x in labels])
    if np.linalg.matrix_rank(units) < len(labels):
        return None
    h = np.split(np.linalg.pinv(units) @ np.full(len(labels), 2.0), np.cumsum(dims)[:-1])
    if any(abs(x - x[0] - np.round(x - x[0])).max() > 1e-6 for x in h):
        return None
    tensor = np.zeros(dims, dtype=np.int64)
    tensor[tuple(zip(*labels, strict=True))] = 1
    # The neutral element is the bracket of the tensor with a dual one; the last columns allow for the traces.
    traces = [np.concatenate([np.eye(d).ravel() * (k == j) for k, d in enumerate(dims)]) for j in range(len(dims))]
    brackets = np.vstack([tangent_map(tensor.astype(float)), *traces]).T
    wanted = np.concatenate([np.diag(x).ravel() for x in h])
    if not np.allclose(brackets @ np.linalg.lstsq(brackets, wanted)[0], wanted):
        return None
    weights = [np.round(x.max() - x).astype(int) for x in h]
    tensor = tensor[np.ix_(*(np.argsort(x, kind="stable") for x in weights))]
    return Nilpotent(tensor, tuple(tuple(sorted(x.tolist())) for x in weights), dimension(tensor))


@cache
def nilpotent_orbits(dims: Dims) -> list[Nilpotent]:
    """The nonzero nilpotent orbits that random sums of basis vectors meet; the characteristic tells them apart."""
    choices, labels, found = random.Random(0), list(np.ndindex(*dims)), dict[Weights, Nilpotent]()

    def plainness(x: Nilpotent) -> tuple[int, list[int]]:
        return x.tensor.sum(), np.flatnonzero(x.tensor).tolist()

    for _ in range(SAMPLES):
        if x := characteristic(dims, choices.sample(labels, choices.randint(1, sum(dims) - len(dims)))):
            for axes in ([j - 1 for j in order] for order in format_symmetries(dims)):
                moved = Nilpotent(x.tensor.transpose(axes), tuple(x.weights[k] for k in axes), x.dimension)
                found[moved.weights] = min(found.get(moved.weights, moved), moved, key=plainness)
    return sorted(found.values(), key=lambda x: (x.dimension, x.weights))


def simplified(tensor: np.ndarray, holds: Callable[[np.ndarray], bool]) -> np.ndarray:
    """The tensor with as few and as small entries as greedy steps leave."""
    tensor = tensor.copy()
    for values in ([0], [1, -1, 2], [0]):
        for label in reversed(list(zip(*np.nonzero(tensor), strict=True))):
            for value in (*values, tensor[label]):
                tensor[label] = value
                if holds(tensor):
                    break
    return tensor


@cache
def permuted_spans(span: bytes, dims: Dims) -> np.ndarray:
    """The distinct images of a set of basis vectors under permutations of each party's basis."""
    mask, orders = np.frombuffer(span, bool).reshape(dims), (itertools.permutations(range(d)) for d in dims)
    return np.unique([mask[np.ix_(*each)] for each in itertools.product(*orders)], axis=0)


def start(upper: Nilpotent, lower: Nilpotent) -> np.ndarray | None:
    """A tensor of the upper orbit whose terms of least degree, for the lower orbit's weights, lie in the lower orbit.

    Basis vectors of nonpositive ``degrees`` span a space within the closure of the orbit, also after a permutation of each
    basis; so a tensor there lies in the orbit as soon as it has its dimension.
    """
    dims, degrees, span = upper.tensor.shape, lower.degrees(), upper.degrees() <= 0
    generic = np.random.default_rng(0).integers(1, 30, dims)

    def holds(x: np.ndarray) -> bool:
        return dimension(x * (degrees == 0)) == lower.dimension and dimension(x) == upper.dimension

    for allowed in np.unique(permuted_spans(span.tobytes(), dims) & (degrees >= 0), axis=0):
        if holds(generic * allowed):
            return simplified(generic * allowed, holds)
    return None


def pencil_tensors() -> list[np.ndarray]:
    """One tensor for each nonzero orbit of 2x3x6. The last is the only one that is not nilpotent."""
    return [*(x.tensor for x in nilpotent_orbits(PENCILS)), np.eye(6, dtype=np.int64).reshape(PENCILS)]


def kronecker_name(tensor: np.ndarray) -> str | None:
    form = factor_exact_tensor(exact_tensor(State(tensor, tensor.shape), None))
    if len(form.factors) > 1:
        return None
    factor = form.factors[0]
    return kronecker_form(factor.transposed(tuple(np.argsort(factor.parties))).tensor).structure.name()


def limits() -> str:
    sections: dict[str, list] = {}
    for dims in (PENCILS, QUBITS, QUTRITS):
        orbits, name = nilpotent_orbits(dims), "x".join(map(str, dims))
        records = [{"state": text(x.tensor), "dimension": x.dimension, "weights": x.weights} for x in orbits]
        witnesses = [
            [i, j, text(found)]
            for (j, lower), (i, upper) in itertools.combinations(enumerate(orbits), 2)
            if upper.dimension > lower.dimension and (found := start(upper, lower)) is not None
        ]
        if dims == PENCILS:
            whole = pencil_tensors()[-1]
            records.append({"state": text(whole), "dimension": dimension(whole)})
            for record, tensor in zip(records, pencil_tensors(), strict=True):
                record["blocks"] = kronecker_name(tensor)
        sections |= {f"orbits {name}": records, f"limits {name}": sorted(witnesses)}
        print(name, len(records), "orbits,", len(witnesses), "limits", flush=True)
    about = (
        "The nonzero orbits of 2x3x6 and the nilpotent ones of four qubits and three qutrits. A limit [i, j, x] is a "
        "state x of orbit i whose terms of least weight, for the weights of orbit j, lie in orbit j."
    )
    return data_file_text(about, sections)


def quotient_map(d: int, point: list) -> np.ndarray:
    """A d x d matrix of rank d - 1 that kills the vector (*point, 1, 0, ..., 0)."""
    g = np.eye(d, dtype=int).astype(object)
    g[: len(point) + 1, len(point)] = [*(-x for x in point), 0]
    return g


def on_party(g: np.ndarray, axis: int) -> list[np.ndarray]:
    return [g if k == axis else np.eye(d, dtype=int) for k, d in enumerate(PENCILS)]


def quotient_classes(tensor: np.ndarray, axis: int, rank: int) -> Iterator[tuple[int, ...]]:
    """The whole sequence of invariants of every quotient by one vector of the party's support, over the complex numbers."""
    for free in range(rank):
        point = list(PolynomialRing(QQ, free, "t").gens()) if free else []
        family = State(local_image(on_party(quotient_map(PENCILS[axis], point), axis), tensor.astype(object)), PENCILS)
        if any(x not in QQ for x in family):
            yield from (stratum.entanglement_class().invariants() for stratum in stratify(family, families="all"))
        else:
            yield State([QQ(x) for x in family], PENCILS).invariants("all")


def restrictions() -> str:
    tensors = pencil_tensors()
    number = {State(x, PENCILS).invariants("all"): k for k, x in enumerate(tensors)}
    assert len(number) == len(tensors), "the whole sequence of invariants must tell the orbits apart"
    records = []
    for (k, tensor), axis in itertools.product(enumerate(tensors), range(3)):
        rank = int(np.linalg.matrix_rank(unfold(tensor, [axis])))
        assert not unfold(tensor, [axis])[rank:].any(), "the support must be spanned by the first basis vectors"
        if rank == 1:
            continue
        missing = {number[invariants] for invariants in quotient_classes(tensor, axis, rank)}
        points = (p for free in range(rank) for p in itertools.product((0, 1, -1, 2), repeat=free))
        for point in sorted(points, key=lambda p: sum(map(abs, p))):
            found = local_image(on_party(quotient_map(PENCILS[axis], list(point)), axis), tensor).astype(np.int64)
            j = number[State(found, PENCILS).invariants("all")] if missing else None
            # Rational matrices lead on to the stored state, so that a chain of quotients needs no larger field.
            if j in missing and equivalence(found, tensors[j]).matrices()[0].base_ring() is QQ:
                missing.remove(j)
                records.append([k, j, axis + 1, [*point, 1]])
        assert not missing, "a quotient has no witness with small entries"
    about = (
        "Every orbit of 2x3x6 that an orbit reaches when one party loses one dimension. In [i, j, party, vector], the "
        "state of orbit i in limits.json, modulo this vector of the party, lies in orbit j."
    )
    return data_file_text(about, {"quotients": sorted(records)})


def specialisations(names: list[str]) -> Iterator[list]:
    """Values for the parameters: each stays free, or is a small integer combination of the free ones before it."""
    if not names:
        yield []
        return
    ring = PolynomialRing(QQ, "a,b,c,d")
    for values in specialisations(names[:-1]):
        free = [x for name, x in zip(names, values, strict=False) if x == ring(name)]
        yield [*values, ring(names[-1])]
        for factors in itertools.product((0, 1, -1, 2, 3) if len(free) == 1 else (0, 1, -1), repeat=len(free)):
            yield [*values, ring(sum(c * x for c, x in zip(factors, free, strict=True)))]


def four_qubit_names() -> str:
    """For each permutation set, a member of the nine families that lies in it, with as few conditions as possible."""
    generic, best = (2, 11, 47, 197), {}
    for family in states.VERSTRAETE_FAMILIES:
        names = [name for name in "abcd" if name in family]
        for forms in specialisations(names):
            values = [int(f(*generic)) for f in forms]
            if v := states.Verstraete(family, *values):
                key = min(C.invariants() for C in classify(v).permutation_orbit())
                spelled = [str(f).replace(" ", "").replace("*", "") for f in forms]
                conditions = [f"{name}={x}" for name, x in zip(names, spelled, strict=True) if name != x]
                record = {"family": family, "where": conditions, "values": values}
                best.setdefault(key, []).append(((len(conditions), len("".join(conditions))), record))
    records = [min(found, key=lambda pair: pair[0])[1] for _, found in sorted(best.items())]
    return data_file_text("Members of the nine families that name permutation sets of four qubits.", {"names": records})
