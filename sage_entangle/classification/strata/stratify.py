"""The classes of a state with parameters, at every value of the parameters."""

import contextlib
import itertools
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from cysignals.alarm import AlarmInterrupt

from sage_entangle.aliases import DimsLike, Polynomial, StateLike
from sage_entangle.classification.entanglement_class import EntanglementClass
from sage_entangle.classification.strata.cells import Cell, each_cell, generic_cell, state_on_variety
from sage_entangle.classification.strata.stratification import Stratification, Stratum
from sage_entangle.classification.strata.varieties import (
    Variety,
    maximal_varieties,
    monic,
    multivariate_factors,
    simplicity_key,
)
from sage_entangle.errors import InputError
from sage_entangle.native.children import checked_timeout, stream_from_child
from sage_entangle.native.jobs import ProgressBar, progress_bar
from sage_entangle.native.plans import Plan
from sage_entangle.nullities.exact import exact_nullities
from sage_entangle.nullities.families import check_families_option, standard_plan
from sage_entangle.statespace.state import State
from sage_entangle.tensors.fields import field_parameters
from sage_entangle.tensors.functions import FunctionField, Symbols
from sage_entangle.tensors.polynomials import polynomial_amplitudes
from sage_entangle.tensors.tensor import Tensor

# ------------------------------------------------------------
# A state with parameters as polynomials on a variety.


class ParameterFamily(NamedTuple):
    space: Variety  # of the parameters, and of their functions with the relations among them
    amplitudes: list[Polynomial]
    poles: list[Polynomial]  # the state is not defined where one of these vanishes
    exponentials: list[Polynomial]  # these never vanish

    def units(self) -> list[Polynomial]:
        return self.poles + self.exponentials


def _check_angles_free(symbols: Symbols) -> None:
    """Raise unless each angle is free to take any value, whatever the other symbols are."""
    uses = Counter(name for angle in symbols.angles for name, _ in angle.monomial)
    for angle in symbols.angles:
        names = [name for name, _ in angle.monomial if name != "pi"]
        if set(names) & set(symbols.bare) or all(uses[name] > 1 for name in names):
            raise InputError(
                f"{' or '.join(names)} occurs in an angle or exponent and also elsewhere, and no polynomial says where the "
                "two agree; name one of them as a parameter of its own, or use classify for the generic class"
            )


def _parameter_family(v: Tensor) -> ParameterFamily:
    if not field_parameters(v.field):
        raise InputError("this state has no parameters; classify gives its class")
    ring, amplitudes = polynomial_amplitudes(v)
    if not isinstance(v.field, FunctionField):
        if any(x.denominator().degree() > 0 for x in v.amplitudes):
            raise InputError("stratify needs polynomial amplitudes; multiply the state by their common denominator")
        return ParameterFamily(Variety(ring), amplitudes, [], [])
    _check_angles_free(v.field.symbols)
    denominators = {x.denominator() for x in v.amplitudes}
    denominators |= {ring(bottom) for _, bottom in v.field.relations.radicands}
    exponentials = list(map(ring, v.field.relations.units()))
    poles = {g for f in denominators for g in multivariate_factors(f)} - set(exponentials)
    return ParameterFamily(Variety(ring, v.field.basis), amplitudes, sorted(poles, key=simplicity_key), exponentials)


# ------------------------------------------------------------
# Turns overlapping varieties into disjoint locally closed sets, each given by equations and inequations.


class LocallyClosedSet(NamedTuple):
    equations: frozenset[Polynomial]
    inequations: frozenset[Polynomial]
    dimension: int


def _disjoint_difference(
    variety: Variety, nonzero: list[Polynomial], holes: list[Variety]
) -> Iterator[tuple[Variety, list[Polynomial]]]:
    """Yield disjoint sets that make up the variety, less the zeros of ``nonzero`` and less the holes."""
    if any(map(variety.kills, nonzero)) or any(variety.lies_in(hole) for hole in holes):
        return
    inside = (piece for hole in holes for piece in ([hole] if hole.lies_in(variety) else variety.cut(*hole.basis)))
    holes = maximal_varieties(hole for hole in inside if not any(map(hole.kills, nonzero)))
    if not holes:
        yield variety, nonzero
        return
    options = [g for f in holes[0].basis if (r := variety.reduce(f)) for g in multivariate_factors(r) if holes[0].kills(g)]
    # Prefer a polynomial that cuts out nothing but holes, since it splits no piece.
    f = min(options, key=lambda g: (any(piece not in holes for piece in variety.cut(g)), simplicity_key(g)))
    yield from _disjoint_difference(variety, [*nonzero, f], holes)
    rest = variety.cut(f)
    for k, piece in enumerate(rest):
        yield from _disjoint_difference(piece, nonzero, holes + rest[:k])


def _minimal_inequations(variety: Variety, nonzero: list[Polynomial]) -> frozenset[Polynomial]:
    """Return the irreducible factors of the inequations, without those that the others imply."""
    kept = sorted({g for f in nonzero for g in multivariate_factors(variety.reduce(f))}, key=simplicity_key)
    for f in kept[::-1]:
        if all(any(piece.kills(g) for g in kept if g != f) for piece in variety.cut(f)):
            kept.remove(f)
    return frozenset(kept)


def _merge_pieces(pieces: list[LocallyClosedSet]) -> list[LocallyClosedSet]:
    """Join ``f = 0`` and ``g = 0`` (with or without ``f != 0``) into ``fg = 0``, where all else agrees."""
    for a, b in itertools.permutations(pieces, 2):
        own, other = a.equations - b.equations, b.equations - a.equations
        if len(own) == len(other) == 1:
            (f,), (g,) = own, other
            if a.inequations <= b.inequations <= a.inequations | set(multivariate_factors(f)):
                union = LocallyClosedSet(a.equations - own | {monic(f * g)}, a.inequations, max(a.dimension, b.dimension))
                return _merge_pieces([union if piece is a else piece for piece in pieces if piece is not b])
    return pieces


def _exceptional_subvarieties(cells: dict[Variety, Cell], variety: Variety) -> list[Variety]:
    """Return the subvarieties on which the invariants are larger, or not known."""
    holes, queue = [], [variety]
    for current in queue:
        for piece in cells[current].exceptions:
            if piece not in cells or cells[piece].invariants != cells[variety].invariants:
                holes.append(piece)
            elif piece not in queue:
                queue.append(piece)
    return holes


def _drop_implied_equations(piece: LocallyClosedSet, space: Variety) -> LocallyClosedSet:
    """Return the piece without the equations that follow from its others and the relations of the space."""
    kept = sorted((f for f in piece.equations if not space.kills(f)), key=simplicity_key)
    for f in kept[::-1]:
        if all(part.kills(f) for part in space.cut(*(g for g in kept if g != f))):
            kept.remove(f)
    return piece._replace(equations=frozenset(kept))


def _pieces_by_class(
    cells: dict[Variety, Cell], units: Sequence[Polynomial]
) -> Iterator[tuple[tuple[int, ...], list[LocallyClosedSet]]]:
    """Yield the invariants of each class, the generic one first, with its disjoint pieces.

    They cover all but the exceptions that are not cells.

    Nullities only rise under specialisation. So a class is the union of its largest varieties, less those
    of other classes inside them.
    """
    by_class: dict[tuple[int, ...], list[Variety]] = {}
    for variety, cell in cells.items():
        by_class.setdefault(cell.invariants, []).append(variety)
    for invariants, varieties in by_class.items():
        largest = sorted(maximal_varieties(varieties), key=lambda v: (-v.dimension, list(map(simplicity_key, v.basis))))
        carved = (
            pair
            for k, variety in enumerate(largest)
            for pair in _disjoint_difference(variety, list(units), _exceptional_subvarieties(cells, variety) + largest[:k])
        )
        found = _merge_pieces(
            [LocallyClosedSet(frozenset(v.basis), _minimal_inequations(v, nonzero), v.dimension) for v, nonzero in carved]
        )
        if (space := next(iter(cells))).basis:
            found = _merge_pieces([_drop_implied_equations(piece, space) for piece in found])
        yield invariants, found


# ------------------------------------------------------------
# Stratifies in a child process, and keeps what has been proved when the time is up or Ctrl-C comes.

_SHARE_FOR_CELLS = 0.85  # of the time; the rest turns the cells into pieces
_SECONDS_AFTER_INTERRUPT = 3.0
InvariantVector = tuple[int, ...]


class StratificationRun:
    """One stratification in a child process, with what the child has reported so far."""

    def __init__(self, plan: Plan, v: Tensor, family: ParameterFamily) -> None:
        self.plan, self.v, self.family = plan, v, family
        self.generic: InvariantVector | None = None
        self.nonzero: list[Polynomial] | None = None  # the generic invariants hold outside the zeros of these
        self.cells: dict[Variety, Cell] = {}
        self.pieces: dict[InvariantVector, list[LocallyClosedSet]] = {}
        self.interrupted = False

    def _pieces(self, cells: dict[Variety, Cell]) -> Iterator[tuple[str, Any]]:
        return (("pieces", found) for found in _pieces_by_class(cells, self.family.units()))

    def _work(self) -> Iterator[tuple[str, Any]]:
        space, amplitudes, cells = self.family.space, self.family.amplitudes, {}
        yield "generic", tuple(exact_nullities(self.v, self.plan))
        yield "nonzero", generic_cell(self.plan, amplitudes, space)[1]
        for variety, cell in each_cell(self.plan, space, amplitudes, (), self.family.units()):
            cells[variety] = cell
            yield "cell", (variety, cell)
        yield from self._pieces(cells)

    def _follow(self, reports: Iterator[tuple[str, Any]], bar: ProgressBar, name: Callable[[InvariantVector], str]) -> None:
        for kind, content in reports:
            if kind == "generic":
                self.generic = content
                bar.set_postfix(generic=name(content), refresh=False)
                bar.update(0)
            elif kind == "nonzero":
                self.nonzero = content
            elif kind == "cell":
                self.cells.update([content])
                bar.update()
            else:
                self.pieces.update([content])

    def work(self, timeout: float, bar: ProgressBar, name: Callable[[InvariantVector], str]) -> None:
        start = time.monotonic()
        end = start + timeout
        try:
            with stream_from_child(self._work, start + _SHARE_FOR_CELLS * timeout, partial(bar.update, 0)) as reports:
                self._follow(reports, bar, name)
            return
        except TimeoutError:
            pass
        except KeyboardInterrupt as interrupt:
            if isinstance(interrupt, AlarmInterrupt) or self.generic is None:  # a program's own alarm is for it to catch
                raise
            self.interrupted, end = True, time.monotonic() + _SECONDS_AFTER_INTERRUPT
        with contextlib.suppress(TimeoutError), stream_from_child(partial(self._pieces, self.cells), end) as reports:
            self._follow(reports, bar, name)

    def outcome(self) -> tuple[dict[InvariantVector, list[LocallyClosedSet]], list[list[Polynomial]]]:
        """Return the proved pieces of each class, and the equations of varieties that hold every other point."""
        space, found = self.family.space, dict(self.pieces)
        if not found:
            if self.generic is None or self.nonzero is None:
                return {}, [[]]
            nonzero = frozenset([*self.nonzero, *self.family.units()])
            holes = sorted(set(self.nonzero) - set(self.family.units()), key=simplicity_key)
            return {self.generic: [LocallyClosedSet(frozenset(), nonzero, space.dimension)]}, [[f] for f in holes]
        left = [piece for cell in self.cells.values() for piece in cell.exceptions if piece not in self.cells]
        left += [variety for variety, cell in self.cells.items() if cell.invariants not in found]
        return found, [[f for f in variety.basis if not space.kills(f)] for variety in maximal_varieties(left)]


# ------------------------------------------------------------


def stratify(
    v: StateLike,
    dims: DimsLike | None = None,
    *,
    families: str | None = None,
    progress: bool | None = None,
    timeout: float | None = None,
) -> Stratification:
    """
    Split the parameter space of a state, over the algebraic closure, into pieces of constant class.

    The amplitudes are polynomials in the parameters, over ``QQ``, a number field or a finite field; or
    rational functions of their cosines, sines, phases and square roots. The computation is exact.

    After ``timeout`` seconds, or at Ctrl-C, the result holds the strata proved so far, the generic one first.
    Its ``is_complete()`` is then ``Unknown``, and ``remainder()`` describes the other points.

    EXAMPLES::

        sage: from sage_entangle import stratify
        sage: stratify("|000> + t|111>")
        2 strata in t: exact, over the algebraic closure
        where   class  name     orbit dimension
        ------  -----  -------  ---------------
        t != 0  C6     GHZ      8
        t = 0   C1     product  4
        sage: stratify("cos(t)|000> + sin(t)|111>")[:]
        [C6 (GHZ) where cos(t) != 0; sin(t) != 0, C1 (product) where cos(t) = 0 or sin(t) = 0]
    """
    v = State(v, dims)
    check_families_option(families)
    seconds, family = checked_timeout(timeout), _parameter_family(v._tensor)
    ring, functions = family.space.ring, v.base_ring() if isinstance(v.base_ring(), FunctionField) else None

    def class_with(invariants: tuple[int, ...], member: Callable[[], State]) -> EntanglementClass:
        return EntanglementClass(ring.base_ring(), v.dims(), invariants, member, families)

    def stratum(invariants: tuple[int, ...], piece: LocallyClosedSet) -> Stratum:
        equations, avoided = [*family.space.basis, *piece.equations], [[f] for f in {*piece.inequations, *family.units()}]
        C = class_with(invariants, partial(state_on_variety, v.dims(), family.amplitudes, equations, avoided))
        return Stratum(ring, piece.equations, piece.inequations - set(family.exponentials), piece.dimension, C, functions)

    run = StratificationRun(standard_plan(v.dims(), families), v._tensor, family)
    with progress_bar("stratify", None, progress, unit="variety") as bar:
        run.work(seconds, bar, lambda invariants: class_with(invariants, partial(State, v))._key_name())
    found, remainder = run.outcome()
    strata = [stratum(invariants, piece) for invariants, own in found.items() for piece in own]
    strata.sort(key=lambda S: (-S.dimension(), sum(S._class.invariants()), S._class.invariants()))
    result = Stratification(strata, remainder, class_with(run.generic, partial(State, v)) if run.generic else None)
    result._interrupted = run.interrupted
    return result
