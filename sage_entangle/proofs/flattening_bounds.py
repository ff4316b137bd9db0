"""Lower bounds from the rank of a matrix that is linear in the tensor. Random choices only pick what to compute.

ALGORITHM: The rank for a sum is at most the sum of the ranks for its terms, and it cannot rise in a limit.

REFERENCES: [Lan2012]_, [LO2015]_
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from sage.all import GF

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.multilinear import covariants
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Exact, unfolded
from sage_entangle.multilinear.cuts import cuts, groupings, parties, rest
from sage_entangle.multilinear.polynomials import residues
from sage_entangle.multilinear.terms import Lower

MOST_ENTRIES = 1_000_000  # of one matrix
_MOST_CUTS = 600
_MOST_GROUPINGS = 100


def by_local_ranks(v: Amplitudes, known: int = 0) -> Iterator[Lower]:
    yield Lower(max(v.dims), f"{'the Schmidt' if len(v.dims) == 2 else 'a local'} rank is {max(v.dims)}")


def by_cuts(v: Amplitudes, known: int) -> Iterator[Lower]:
    n = len(v.dims)
    for J in itertools.islice(cuts(n, range(n // 2, 1, -1)), max(4, min(_MOST_CUTS, MOST_ENTRIES // v.array.size))):
        rows = math.prod(v.dims[k] for k in J)
        if min(rows, v.array.size // rows) > known and (rank := v.least_rank(unfolded(v.array, J))) > known:
            known = rank
            yield Lower(rank, f"the rank across {parties(J, rest(J, n))} is {rank}")


def as_three_parties(v: Amplitudes) -> Iterator[tuple[Amplitudes, str]]:
    most = min(_MOST_GROUPINGS, MOST_ENTRIES // (10 * v.array.size) + 1)
    for groups in itertools.islice(groupings(len(v.dims)), most):
        yield v.grouped(groups), parties(*groups)


def _may_exceed(v: Amplitudes, rows: np.ndarray, rank: int) -> bool:
    """The rank modulo a prime spares most eliminations over the field; at worst a bound is missed."""
    if v.tol is not None:
        return True
    p, entries, _ = residues(Exact(v.field, rows), Exact(v.field, rows[:1]))
    return bool(matrix(GF(p), entries.tolist()).rank() > rank)


def by_koszul(v: Amplitudes, known: int) -> Iterator[Lower]:
    rng = np.random.default_rng(0)
    for p in range(1, 5):
        a, each = 2 * p + 1, math.comb(2 * p, p)
        for x, name in as_three_parties(v):
            possible = -(-math.comb(a, p) * min(x.dims[1:]) // each) > known
            if x.dims[0] >= a and possible and covariants.koszul_size((a, *x.dims[1:]), p) <= MOST_ENTRIES:
                projected = f", with the first group projected to dimension {a}," * (x.dims[0] > a)
                rows, gain = covariants.koszul(x.mixed(rng.integers(-30, 31, (a, x.dims[0]))) if projected else x, p)
                if _may_exceed(v, rows, known * each) and (rank := v.least_rank(rows, gain)) > known * each:
                    known = -(-rank // each)
                    said = f"the Koszul flattening of degree {p} for {name}{projected} has rank {rank}"
                    yield Lower(known, f"{said}, and that of a product state has rank {each}")
