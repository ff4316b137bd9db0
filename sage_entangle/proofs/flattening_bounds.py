"""Lower bounds from the rank of a matrix that is linear in the tensor. Random choices only pick what to compute.

ALGORITHM: The rank for a sum is at most the sum of the ranks for its terms, and it cannot rise in a limit.

REFERENCES: [Lan2012]_, [LO2015]_
"""

import math
from collections.abc import Iterator

import numpy as np
from sage.all import GF

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.data.files import Json
from sage_entangle.multilinear import covariants
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes
from sage_entangle.multilinear.polynomials import residues
from sage_entangle.multilinear.terms import Lower
from sage_entangle.proofs.catalogue import flattening_rank, grouped_formats, rank_across, ranks_across_cuts

MOST_ENTRIES = 1_000_000  # of one matrix
_MOST_CUTS = 600
_MOST_GROUPINGS = 100


def by_local_ranks(v: Amplitudes, known: int = 0) -> Iterator[Lower]:
    n, rank = len(v.dims), max(v.dims)
    evidence = rank_across((v.dims.index(rank),), n).evidence
    yield Lower(rank, f"{'the Schmidt' if n == 2 else 'a local'} rank is {rank}", evidence)


def by_cuts(v: Amplitudes, known: int) -> Iterator[Lower]:
    n, most = len(v.dims), max(4, min(_MOST_CUTS, MOST_ENTRIES // v.array.size))
    for name, evidence, flatten, _ in ranks_across_cuts(n, range(n // 2, 1, -1), most):
        rows = flatten(v)[0]  # type: ignore[misc]
        if min(rows.shape) > known and (rank := v.least_rank(rows)) > known:
            known = rank
            yield Lower(rank, f"{name} is {rank}", evidence)


def as_three_parties(v: Amplitudes) -> Iterator[tuple[Amplitudes, tuple[Axes, ...]]]:
    for groups, _ in grouped_formats(v.dims, min(_MOST_GROUPINGS, MOST_ENTRIES // (10 * v.array.size) + 1)):
        yield v.grouped(groups), groups


def projection_record(rows: np.ndarray | None) -> Json:
    """Return the part of the evidence that names an integer matrix on the first group of parties, if there is one."""
    return {} if rows is None else {"projection": rows.tolist()}


def _may_exceed(v: Amplitudes, rows: np.ndarray, rank: int) -> bool:
    """The rank modulo a prime spares most eliminations over the field; at worst a bound is missed."""
    if v.tol is not None:
        return True
    p, entries, _ = residues(Amplitudes(rows, v.field), Amplitudes(rows[:1], v.field))
    return bool(matrix(GF(p), entries.tolist()).rank() > rank)


def by_koszul(v: Amplitudes, known: int) -> Iterator[Lower]:
    rng = np.random.default_rng(0)
    for p in range(1, 5):
        a, each = 2 * p + 1, math.comb(2 * p, p)
        for x, groups in as_three_parties(v):
            possible = -(-math.comb(a, p) * min(x.dims[1:]) // each) > known
            if x.dims[0] >= a and possible and covariants.koszul_size((a, *x.dims[1:]), p) <= MOST_ENTRIES:
                projection = rng.integers(-30, 31, (a, x.dims[0])) if x.dims[0] > a else None
                rows, gain = covariants.koszul(x if projection is None else x.mixed(projection), p)
                if _may_exceed(v, rows, known * each) and (rank := v.least_rank(rows, gain)) > known * each:
                    known, (name, evidence, *_) = -(-rank // each), flattening_rank("Koszul", groups, p)
                    name += "" if projection is None else f", with the first group projected to dimension {a},"
                    reason = f"{name} is {rank}, and that of a product state is {each}"
                    yield Lower(known, reason, evidence | projection_record(projection))
