"""Where the ranks of a polynomial state drop, and exact points there."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from sage.all import QQ, PolynomialRing

from sage_entangle.aliases import Field, Polynomial, Ring, Scalar
from sage_entangle.arithmetic.extensions import adjoin_root
from sage_entangle.arithmetic.factoring import factorisation, roots_in_field
from sage_entangle.arithmetic.roots import algebraic_roots
from sage_entangle.arithmetic.singular import groebner_basis
from sage_entangle.arithmetic.values import is_complex_subfield
from sage_entangle.classification.strata.varieties import Variety, maximal_varieties, multivariate_factors, simplicity_key
from sage_entangle.native.jobs import ProgressBar
from sage_entangle.native.plans import Plan, index_table
from sage_entangle.nullities.elimination import SparseBlock, disjoint_blocks, rank_and_minors
from sage_entangle.statespace.state import State
from sage_entangle.tensors.fields import is_finite_field
from sage_entangle.tensors.tensor import object_array

# ------------------------------------------------------------
# Where the ranks of a polynomial state drop.
#
# On an irreducible variety each matrix has a generic rank, and keeps it wherever one minor of that size is nonzero. So the
# rank can drop only on the components of that minor's zeros, which are smaller varieties. Following these down ends, and
# misses no point.

_ATTEMPTS = 12


class Cell(NamedTuple):
    """The invariants on a variety, which watched polynomials are nonzero there, and the subvarieties that are exceptions."""

    invariants: tuple[int, ...]
    nonzero: tuple[bool, ...]  # for each watched polynomial
    exceptions: list[Variety]


def _eliminate_on_variety(block: SparseBlock, variety: Variety, attempt: int = 0) -> tuple[int, list[Polynomial]]:
    rows = [{k: y for k, x in row.items() if (y := variety.reduce(x))} for row in block]
    rank, minors = rank_and_minors(rows, None if variety.is_linear else variety.kills, attempt)
    return rank, list(map(variety.reduce, minors))


def _find_rank_drops(block: SparseBlock, variety: Variety, known: list[Variety]) -> int:
    """Return the generic rank of a block, and add varieties to ``known`` until they cover every point where the rank is
    lower.
    """
    rank, minors = _eliminate_on_variety(block, variety)
    seen, pending = {variety}, [(variety, minors)] if rank else []
    while pending:
        pending.sort(key=lambda pair: pair[0].dimension)
        current, minors = pending.pop()
        if any(map(current.lies_in, known)):
            continue
        minors = [y for x in minors if (y := current.reduce(x))]
        if not minors:
            own, minors = _eliminate_on_variety(block, current)
            if own < rank:
                known.append(current)
                continue
        simplest = min(minors, key=simplicity_key)
        if all(f.degree() <= 1 + current.is_linear for f in multivariate_factors(simplest)):
            pieces = current.cut(simplest)
        else:
            # A minor also vanishes where its pivots happen to. Such zeros are costly, and other pivots avoid them.
            others = (f for attempt in range(1, _ATTEMPTS) for f in _eliminate_on_variety(block, current, attempt)[1])
            pieces = current.common_zeros([*minors, *others])
        pending += [(piece, minors) for piece in pieces if piece not in seen]
        seen.update(pieces)
    return rank


def _generic_nullities(
    plan: Plan, amplitudes: Sequence[Polynomial], variety: Variety, block_rank: Callable[[SparseBlock], int]
) -> tuple[int, ...]:
    """Return the nullities at the generic point. They hold wherever every block that was asked for keeps its rank."""
    state = object_array([variety.reduce(x) for x in amplitudes])
    solved: dict[object, int] = {}

    def rank(rows: np.ndarray) -> int:
        total = 0
        for block in disjoint_blocks(rows.tolist()):
            columns = sorted(set().union(*block))
            key = frozenset(tuple(row.get(k, 0) for k in columns) for row in block)
            if key not in solved:
                solved[key] = block_rank(block)
            total += solved[key]
        return total

    slices = {J: state[index_table(plan.dims, J)].T for J in plan.side}
    splits = [rank(slices[J]) for J in plan.splits]
    invariants = []
    for stack in plan.stacks:
        # These two cases change only where a flattening's rank does, which is an exception already.
        if plan.fills(stack, splits):
            invariants.append(0)
        elif len(stack.family) == 1:
            invariants.append(stack.columns - plan.rank_bound(stack, splits))
        else:
            invariants.append(stack.columns - rank(plan.stacked(stack, slices, variety.ring.zero())))
    return tuple(invariants)


def generic_cell(plan: Plan, amplitudes: Sequence[Polynomial], space: Variety) -> tuple[tuple[int, ...], list[Polynomial]]:
    """Return the generic invariants, and polynomials outside whose zeros they hold.

    This decomposes no ideal, so it is quick.
    """
    nonzero: list[Polynomial] = []

    def rank(block: SparseBlock) -> int:
        rank, minors = _eliminate_on_variety(block, space)
        if rank:
            # A minor whose factors are excluded already costs no further points.
            smallest = sorted(minors, key=lambda f: (f.degree(), f.number_of_terms()))[:_ATTEMPTS]
            options = ([g for g in multivariate_factors(f) if g not in nonzero] for f in smallest)
            nonzero.extend(min(options, key=lambda new: sum(g.degree() for g in new)))
        return rank

    return _generic_nullities(plan, amplitudes, space, rank), nonzero


def _cell_of_variety(plan: Plan, amplitudes: Sequence[Polynomial], watched: Sequence[Polynomial], variety: Variety) -> Cell:
    exceptions: list[Variety] = []
    invariants = _generic_nullities(plan, amplitudes, variety, lambda block: _find_rank_drops(block, variety, exceptions))
    nonzero = tuple(not variety.kills(f) for f in watched)
    exceptions += [piece for f, alive in zip(watched, nonzero, strict=True) if alive for piece in variety.cut(f)]
    return Cell(invariants, nonzero, maximal_varieties(exceptions))


def each_cell(
    plan: Plan, space: Variety, amplitudes: Sequence[Polynomial], watched: Sequence[Polynomial], units: Sequence[Polynomial]
) -> Iterator[tuple[Variety, Cell]]:
    """Yield varieties with their cells, such that each point at which no unit vanishes lies on one of them and outside
    its exceptions.
    """
    queue, queued = [space], {space}
    for variety in queue:
        cell = _cell_of_variety(plan, amplitudes, watched, variety)
        cell = cell._replace(exceptions=[piece for piece in cell.exceptions if not any(map(piece.kills, units))])
        queue += [piece for piece in cell.exceptions if piece not in queued]
        queued.update(cell.exceptions)
        yield variety, cell


def all_cells(
    plan: Plan, ring: Ring, amplitudes: Sequence[Polynomial], watched: Sequence[Polynomial], bar: ProgressBar
) -> dict[Variety, Cell]:
    """Return the cell of each variety, for parameters without relations; the whole space comes first."""
    found: dict[Variety, Cell] = {}
    for variety, cell in each_cell(plan, Variety(ring), amplitudes, watched, ()):
        found[variety] = cell
        bar.update()
    return found


# ------------------------------------------------------------
# Exact points on a variety, with small coordinates, in as small a field as a short search finds.

Embedding = Callable[[Scalar], Scalar]
_RATIONAL_TRIES = 60


def _extend_by_root(field: Field, f: Polynomial) -> tuple[Polynomial, Embedding, Polynomial]:
    """Return an extension with a root of an irreducible polynomial, the map into it, and the root."""
    if f.degree() == 1:
        return field, field, -f[0] / f[1]
    if is_finite_field(field):
        larger, embedding = field.extension(f.degree(), "z", map=True)
        return larger, embedding, roots_in_field(f.map_coefficients(embedding, larger))[0]
    if is_complex_subfield(field):
        return adjoin_root(f, algebraic_roots(f)[-1])
    relative = field.extension(f, f"root{field.absolute_degree()}")
    larger = relative.absolute_field("root")
    return larger, lambda x: larger.structure()[1](relative(x)), larger.structure()[1](relative.gen())


def _embed_and_substitute(
    ring: Ring, embedding: Embedding, values: dict[Scalar, Scalar], polynomials: Sequence[Polynomial]
) -> list[Polynomial]:
    lifted = (ring({e: embedding(c) for e, c in f.monomial_coefficients().items()}) for f in polynomials)
    return [ring(f.subs(values)) for f in lifted]


def _amplitudes_at_points(
    ring: Ring,
    equations: list[Polynomial],
    avoided: list[list[Polynomial]],
    amplitudes: list[Polynomial],
    free: int,
    width: int,
    extend: bool,
) -> Iterator[list[Polynomial] | None]:
    """Yield the amplitudes at points of a variety, fixing the variables from the last to the first.

    A dead end yields None, so that the caller can count.
    """
    basis = [f for f in groebner_basis(equations) if f] if any(equations) else []
    if any(f.degree() == 0 for f in basis) or any(not any(f.reduce(basis) if basis else f for f in g) for g in avoided):
        yield None
        return
    field = ring.base_ring()
    if not free:
        yield [f.constant_coefficient() for f in amplitudes]
        return
    x, line = ring.gen(free - 1), PolynomialRing(field, "x")
    if fixed := [f for f in basis if f.variables() == (x,)]:
        choices = sorted(
            (g for g, _ in factorisation(line(fixed[0].univariate_polynomial().list()))), key=lambda g: g.degree()
        )
    else:
        small = (k for n in itertools.count(1) for k in (n, -n))
        values = iter(field) if is_finite_field(field) else itertools.chain([0], small)
        choices = [line.gen() - value for value in itertools.islice(values, width)]
    for choice in choices:
        if choice.degree() > 1 and not extend:
            yield None
            continue
        larger, embedding, root = _extend_by_root(field, choice)
        target = ring.change_ring(larger)  # safe: a ring of polynomials
        moved = partial(_embed_and_substitute, target, embedding, {target.gen(free - 1): target(root)})
        yield from _amplitudes_at_points(
            target, moved(basis), list(map(moved, avoided)), moved(amplitudes), free - 1, width, extend
        )


def state_on_variety(
    dims: Sequence[int],
    amplitudes: Sequence[Polynomial],
    equations: Sequence[Polynomial],
    avoided: Sequence[Sequence[Polynomial]],
) -> State:
    """Return the state at a point where the equations hold and, in each avoided list, some polynomial is nonzero."""
    original = amplitudes[0].parent()
    attempt = 0
    while True:
        field, embedding = original.base_ring(), original.base_ring()
        if is_finite_field(field) and attempt > 1:  # a small field may have no such point
            field, embedding = field.extension(attempt, "z", map=True)
        ring = original.change_ring(field, order="lex")  # safe: a ring of polynomials
        moved = partial(_embed_and_substitute, ring, embedding, {})
        problem = (ring, moved(equations), list(map(moved, avoided)), moved(amplitudes), ring.ngens())
        solutions = _amplitudes_at_points(*problem, 9 * (attempt + 1), attempt > 0)
        for values in itertools.islice(solutions, None if attempt else _RATIONAL_TRIES):
            if values is not None:
                rational = not field.characteristic() and all(x in QQ for x in values)
                return State(list(map(QQ, values)) if rational else values, dims)
        attempt += 1
