"""Lower bounds on the tensor rank and the border rank, and the noes to conversions that they give."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from sage.all import GF

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.data.files import Json
from sage_entangle.decisions.decision import Decision, refutation_for
from sage_entangle.errors import LimitError, ToleranceError
from sage_entangle.invariants.catalogue import (
    dimension_of_orbit,
    flattening_rank,
    grouped_formats,
    groups_record,
    koszul_flattening,
    koszul_size,
    rank_across,
    ranks_across_cuts,
)
from sage_entangle.invariants.pairs import Pair
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes, matrix_singular_values
from sage_entangle.multilinear.contractions import reduce_pair_mod_prime
from sage_entangle.multilinear.cuts import party_placeholders, renumber_placeholders
from sage_entangle.multilinear.terms import RankLowerBound, entangled_core, fibre_upper_bound
from sage_entangle.normal_forms.pencils.floats import is_pencil, kronecker_blocks, rank_from_blocks
from sage_entangle.numerics.gaps import (
    MOST_NOISE,
    in_conditioned_bases,
    least_plausible_error,
    magnification_doubt,
    rank_range,
)

# ------------------------------------------------------------
# Lower bounds from the rank of a matrix that is linear in the tensor. Random choices only pick what to compute.
#
# ALGORITHM: The rank for a sum is at most the sum of the ranks for its terms, and it cannot rise in a limit.
#
# REFERENCES: [Lan2012]_, [LO2015]_

_MOST_ENTRIES = 1_000_000  # of one matrix
_MOST_CUTS = 600
_MOST_GROUPINGS = 100


def local_rank_bounds(v: Amplitudes, known: int = 0) -> Iterator[RankLowerBound]:
    n, rank = len(v.dims), max(v.dims)
    evidence = rank_across((v.dims.index(rank),), n).evidence
    yield RankLowerBound(rank, f"{'the Schmidt' if n == 2 else 'a local'} rank is {rank}", evidence)


def cut_rank_bounds(v: Amplitudes, known: int) -> Iterator[RankLowerBound]:
    n, most = len(v.dims), max(4, min(_MOST_CUTS, _MOST_ENTRIES // v.array.size))
    for name, evidence, flatten, _ in ranks_across_cuts(n, range(n // 2, 1, -1), most):
        rows = flatten(v)[0]  # type: ignore[misc]
        if min(rows.shape) > known and (rank := v.least_rank(rows)) > known:
            known = rank
            yield RankLowerBound(rank, f"{name} is {rank}", evidence)


def _three_party_views(v: Amplitudes) -> Iterator[tuple[Amplitudes, tuple[Axes, ...]]]:
    """Yield the tensor with its parties joined into three groups in several ways, each with the name of the grouping."""
    for groups, _ in grouped_formats(v.dims, min(_MOST_GROUPINGS, _MOST_ENTRIES // (10 * v.array.size) + 1)):
        yield v.grouped(groups), groups


def _projection_record(rows: np.ndarray | None) -> Json:
    """Return the part of the evidence that names an integer matrix on the first group of parties, if there is one."""
    return {} if rows is None else {"projection": rows.tolist()}


def _may_exceed(v: Amplitudes, rows: np.ndarray, rank: int) -> bool:
    """Return whether a matrix may exceed this rank.

    The rank modulo a prime spares most eliminations; at worst a bound is missed.
    """
    if v.tol is not None:
        return True
    p, entries, _ = reduce_pair_mod_prime(Amplitudes(rows, v.field), Amplitudes(rows[:1], v.field))
    return bool(matrix(GF(p), entries.tolist()).rank() > rank)


def koszul_bounds(v: Amplitudes, known: int) -> Iterator[RankLowerBound]:
    rng = np.random.default_rng(0)
    for p in range(1, 5):
        a, each = 2 * p + 1, math.comb(2 * p, p)
        for x, groups in _three_party_views(v):
            possible = -(-math.comb(a, p) * min(x.dims[1:]) // each) > known
            if x.dims[0] >= a and possible and koszul_size((a, *x.dims[1:]), p) <= _MOST_ENTRIES:
                projection = rng.integers(-30, 31, (a, x.dims[0])) if x.dims[0] > a else None
                rows, gain = koszul_flattening(x if projection is None else x.mixed(projection), p)
                if _may_exceed(v, rows, known * each) and (rank := v.least_rank(rows, gain)) > known * each:
                    known, (name, evidence, *_) = -(-rank // each), flattening_rank("Koszul", groups, p)
                    name += "" if projection is None else f", with the first group projected to dimension {a},"
                    reason = f"{name} is {rank}, and that of a product state is {each}"
                    yield RankLowerBound(known, reason, evidence | _projection_record(projection))


# ------------------------------------------------------------
# Lower bounds from the dimension of the orbit, which lies among the sums of as many terms as the tensor has.
#
# ALGORITHM: The sums of r terms have at most r times the dimension of the product states, and so has their closure.
#
# REFERENCES: [Lan2012]_, [AOP2009]_


def has_small_tangents(v: Amplitudes) -> bool:
    return len(v.dims) > 2 and v.array.size * sum(d * d for d in v.dims) <= _MOST_ENTRIES


def _segre_dimension(v: Amplitudes) -> int:
    """Return the dimension of the product states."""
    return sum(v.dims) - len(v.dims) + 1


def orbit_dimension_bounds(v: Amplitudes, known: int) -> Iterator[RankLowerBound]:
    if has_small_tangents(v) and min(v.array.size, sum(d * d for d in v.dims)) > known * _segre_dimension(v):
        dimension = v.least_rank(*v.tangents())
        least = -(-dimension // _segre_dimension(v))
        most = (least - 1) * _segre_dimension(v)
        reason = f"its orbit has dimension {dimension}, and the sums of {least - 1} terms at most {most}"
        yield RankLowerBound(least, reason, dimension_of_orbit(v.dims).evidence)


def ghz_orbit_bounds(v: Amplitudes, known: int) -> Iterator[RankLowerBound]:
    """Yield the bound r + 1 if every local rank is r and the orbit is smaller than that of GHZ. For r terms would make a
    basis of each party.
    """
    r = v.dims[0]
    if has_small_tangents(v) and set(v.dims) == {r} and known <= r:
        rows, gain = (v := in_conditioned_bases(v)).tangents()
        least, most = (v.rank(rows),) * 2 if v.tol is None else rank_range(matrix_singular_values(rows), v, gain)
        if most < r * _segre_dimension(v):
            said = f"with {r} terms it would be equivalent to GHZ, whose orbit has dimension {r * _segre_dimension(v)}"
            yield RankLowerBound(r + 1, f"{said}, not {most}" + (" or less" if least < most else ""), {"kind": "not GHZ"})


# ------------------------------------------------------------
# Lower bounds on the rank from the pencils that a tensor has as images: joining parties and projecting raise no rank.
#
# ALGORITHM: Read the parties as three, project the first to dimension 2, and take the rank from Kronecker's form.
#
# REFERENCES: [Ja1979]_, [Gri1978]_

_MOST_PENCILS, _MOST_ROWS = 24, 16


def _kronecker_rank(v: Amplitudes) -> RankLowerBound:
    with suppress(ToleranceError, LimitError):
        if not v.is_zero() and is_pencil(pencil := entangled_core(v).tensor):
            blocks = kronecker_blocks(pencil)
            if not magnification_doubt(in_conditioned_bases(pencil)):
                return RankLowerBound(rank_from_blocks(blocks), f"the Kronecker blocks {blocks.name()}")
    return RankLowerBound(0, "")


def least_pencil_rank(v: Amplitudes, known: int = 0) -> RankLowerBound:
    """Return the rank of a pencil, with its blocks as the reason; for floats, at the plausible tolerance that gives the
    least.
    """
    found = _kronecker_rank(v)
    for tol in (least_plausible_error(v.tol), v.tol * v.clearance) if v.tol is not None else ():
        found = min(found, _kronecker_rank(v._replace(tol=tol)), key=lambda x: x.value) if found.value > known else found
    return found


def _projected_pencils(v: Amplitudes, known: int) -> Iterator[tuple[Amplitudes, tuple[Axes, ...], list]]:
    """Yield pencils that could have a rank above the known one: the random projections first, then those onto coordinates.

    One floating-point projection may lie near a degenerate pencil by chance, so three random ones must agree.
    """
    rng, large = np.random.default_rng(0), []
    for x, groups in _three_party_views(v):
        m, n = sorted(x.dims[1:])
        if min(m + n // 2, 2 * m) > known and (m <= _MOST_ROWS or is_pencil(v)):
            large.append((x, groups))
    for x, groups in large:
        count = 1 if v.tol is None else 3
        yield x, groups, [rng.integers(-9, 10, (2, x.dims[0])) for _ in range(count)] if x.dims[0] > 2 else [None]
    for pair, (x, groups) in itertools.product(itertools.combinations(range(4), 2), large if v.tol is None else ()):
        if x.dims[0] > max(2, pair[1]):
            yield x, groups, [np.eye(x.dims[0], dtype=int)[list(pair)]]


def projected_pencil_bounds(v: Amplitudes, known: int) -> Iterator[RankLowerBound]:
    for x, groups, projections in itertools.islice(_projected_pencils(v, known), _MOST_PENCILS):
        first, *others = (x if rows is None else x.mixed(rows) for rows in projections)
        rank, blocks, _ = least_pencil_rank(first, known)
        if rank > known and all(least_pencil_rank(other, rank - 1).value >= rank for other in others):
            known, name = rank, party_placeholders(*groups) + (" and projected" if x.dims[0] > 2 else "")
            reason = f"read as {name}, it has {blocks}, of rank {rank} by the theorem of Ja'Ja' and Grigoriev"
            yield RankLowerBound(
                rank, reason, {"kind": "pencil"} | groups_record(groups) | _projection_record(projections[0])
            )


# ------------------------------------------------------------
# The substitution method: a lower bound on the rank from projections that are sure to kill a term.
#
# ALGORITHM: For a covector b of one party, some term has a vector p with b(p) = 1, and the quotient by p kills that term. If
# the stabiliser holds every map u -> u + b(u) k with b(k) = 0, then all those quotients are equivalent, and any one will do.
#
# REFERENCES: [Lan2012]_, [LM2017]_


def _slack(v: Amplitudes, tangents: np.ndarray, gain: float) -> float | None:
    """Return by how much the stabiliser of floats magnifies their error; None unless its dimension is clear."""
    if v.tol is None:
        return 1
    least, most = rank_range(values := matrix_singular_values(tangents), v, gain)
    slack = 3 * gain / values[least - 1]  # a kernel moves by the error over the least value kept, a product of two by more
    return slack if 0 < least == most and slack * v.tol < MOST_NOISE else None


def substitution_quotients(v: Amplitudes) -> Iterator[tuple[int, np.ndarray, Amplitudes]]:
    """Yield quotients by a vector of one party that have fewer terms than the tensor, with its axis and covector."""
    tangents, gain = v.tangents()
    if (slack := _slack(v, tangents, gain)) is None:
        return
    stabiliser, ends = v.kernel(tangents, gain), np.cumsum([d * d for d in v.dims])
    for axis, d in enumerate(v.dims):
        own = stabiliser[:, ends[axis] - d * d : ends[axis]]
        if (size := v.rank(own, slack)) < d:
            continue
        # The radical of the trace form holds the nilpotent maps, whose rows are the likely covectors.
        radical = v.kernel(own @ own.reshape(-1, d, d).transpose(0, 2, 1).reshape(len(own), -1).T, slack) @ own
        nilpotent = list(radical.reshape(-1, d, d))
        rows = [row for g in nilpotent + [g @ h for g in nilpotent[:6] for h in nilpotent[:6]] for row in g]
        for b in [*v.like(np.eye(d, dtype=int)).array, *(row for row in rows if v.rank(row[None], 100 * slack))]:
            b = v.holding(b).normalised().array
            killed = v.kernel(b[None])
            if v.rank(np.vstack([own, *(np.multiply.outer(k, b).ravel() for k in killed)]), slack) == size:
                p = v.like(np.eye(d, dtype=int)).array[(b.astype(bool) if v.tol is None else abs(b)).argmax()]
                yield axis, b, v.mapped(v.matrix(v.kernel(p[None])), axis)
                break


def substitution_bounds(best: Callable[[Amplitudes], RankLowerBound], v: Amplitudes, known: int) -> Iterator[RankLowerBound]:
    """Yield ever better lower bounds on the rank by the substitution method. ``best`` bounds the rank of what is left."""
    removed, axes = 0, tuple(range(len(v.dims)))
    with suppress(ToleranceError, LimitError):
        while (
            has_small_tangents(v)
            and not is_pencil(v)
            and (found := next(substitution_quotients(in_conditioned_bases(v)), None))
        ):
            # In the new bases the error is known to be that of the stabiliser, whose dimension was clear.
            core, removed = entangled_core(found[2]._replace(clearance=3)), removed + 1
            v, axes = core.tensor, tuple(axes[k] for k in core.numbers)
            if removed + (left := best(v)).value > known:
                known = removed + left.value
                steps = (
                    f"{removed} projections that each kill a term leave"
                    if removed > 1
                    else "a projection that kills a term leaves"
                )
                said = f"by the substitution method, {steps} a state of rank at least {left.value}"
                yield RankLowerBound(known, f"{said}: {renumber_placeholders(left.reason, axes)}")


# ------------------------------------------------------------
# The rank of an image is no larger than that of the state, nor is the border rank of a limit.
#
# ALGORITHM: Local matrices take the terms of a sum to terms. So set a checked sum for the first state against a lower bound
# for the second.
#
# REFERENCES: [Lan2012]_


def _factor_lower_bounds(best: Callable[[Amplitudes], RankLowerBound], w: Amplitudes) -> Iterator[RankLowerBound]:
    """Yield a lower bound for the whole tensor, and one for each factor, which is an image of it."""
    core = entangled_core(w)
    yield (found := best(core.tensor))._replace(reason=renumber_placeholders(found.reason, core.numbers))
    for block in core.blocks if len(core.blocks) > 1 else ():
        for found in _factor_lower_bounds(best, core.on_block(block)):
            yield found._replace(
                reason=renumber_placeholders(f"on one factor, {found.reason}", [core.numbers[k] for k in block])
            )


def tensor_rank_rise(kind: str, best: Callable[[Amplitudes], RankLowerBound], pair: Pair) -> Decision | None:
    """Return a no if this ``kind`` of rank would rise. ``best`` bounds it from below."""
    lower = max(_factor_lower_bounds(best, pair.w), key=lambda bound: bound.value)
    if lower.value <= max(pair.v.dims):
        return None
    most = pair.fewest_terms(lower.value - 1) if pair.fewest_terms else fibre_upper_bound(pair.v).value
    if most < lower.value:
        reason = f"the {kind} would rise from at most {most} to at least {lower.value}: for the second state, {lower.reason}"
        return refutation_for(reason, evidence={"kind": "rank"})
    return None
