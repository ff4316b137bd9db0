"""Lower bounds on the rank from the pencils that a tensor has as images: joining parties and projecting raise no rank.

ALGORITHM: Read the parties as three, project the first to dimension 2, and take the rank from Kronecker's form.

REFERENCES: [Ja1979]_, [Gri1978]_
"""

import itertools
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sage_entangle.errors import LimitError, ToleranceError
from sage_entangle.forms.pencils.blocks import blocks_of, is_pencil, rank_of
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes
from sage_entangle.multilinear.cuts import parties
from sage_entangle.multilinear.terms import Lower, core_of
from sage_entangle.numerics.gaps import conditioned, floor, magnified
from sage_entangle.proofs.catalogue import groups_record
from sage_entangle.proofs.flattening_bounds import as_three_parties, projection_record

_MOST_PENCILS, _MOST_ROWS = 24, 16


def _reading(v: Amplitudes) -> Lower:
    with suppress(ToleranceError, LimitError):
        if not v.is_zero() and is_pencil(pencil := core_of(v).tensor):
            blocks = blocks_of(pencil)
            if not magnified(conditioned(pencil)):
                return Lower(rank_of(blocks), f"the Kronecker blocks {blocks.name()}")
    return Lower(0, "")


def least_reading(v: Amplitudes, known: int = 0) -> Lower:
    """The rank of a pencil, and its blocks; for floats, at the plausible tolerance that gives the least."""
    found = _reading(v)
    for tol in (floor(v.tol), v.tol * v.clearance) if v.tol is not None else ():
        found = min(found, _reading(v._replace(tol=tol)), key=lambda x: x.value) if found.value > known else found
    return found


def _projected(v: Amplitudes, known: int) -> Iterator[tuple[Amplitudes, tuple[Axes, ...], list]]:
    """Pencils that could have a rank above the known one: the random projections first, then those onto coordinates.

    One floating-point projection may lie near a degenerate pencil by chance, so three random ones must agree.
    """
    rng, large = np.random.default_rng(0), []
    for x, groups in as_three_parties(v):
        m, n = sorted(x.dims[1:])
        if min(m + n // 2, 2 * m) > known and (m <= _MOST_ROWS or is_pencil(v)):
            large.append((x, groups))
    for x, groups in large:
        count = 1 if v.tol is None else 3
        yield x, groups, [rng.integers(-9, 10, (2, x.dims[0])) for _ in range(count)] if x.dims[0] > 2 else [None]
    for pair, (x, groups) in itertools.product(itertools.combinations(range(4), 2), large if v.tol is None else ()):
        if x.dims[0] > max(2, pair[1]):
            yield x, groups, [np.eye(x.dims[0], dtype=int)[list(pair)]]


def by_pencils(v: Amplitudes, known: int) -> Iterator[Lower]:
    for x, groups, projections in itertools.islice(_projected(v, known), _MOST_PENCILS):
        first, *others = (x if rows is None else x.mixed(rows) for rows in projections)
        rank, blocks, _ = least_reading(first, known)
        if rank > known and all(least_reading(other, rank - 1).value >= rank for other in others):
            known, name = rank, parties(*groups) + (" and projected" if x.dims[0] > 2 else "")
            reason = f"read as {name}, it has {blocks}, of rank {rank} by the theorem of Ja'Ja' and Grigoriev"
            yield Lower(rank, reason, {"kind": "pencil"} | groups_record(groups) | projection_record(projections[0]))
