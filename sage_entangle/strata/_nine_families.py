"""Every pair of a class and a pattern of classical invariants that complex states attain, by elimination."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sage.all import QQ, PolynomialRing

from sage_entangle import states
from sage_entangle.aliases import Polynomial
from sage_entangle.classes.patterns import Patterns, pattern_of
from sage_entangle.classical.invariants import classical_invariants
from sage_entangle.core.state import State
from sage_entangle.native.jobs import progress_bar
from sage_entangle.ranks.families import standard_plan, symmetries
from sage_entangle.strata._points import member
from sage_entangle.strata.cells import Cell, cells
from sage_entangle.strata.varieties import Variety
from sage_entangle.tensors.fields import parameters
from sage_entangle.tensors.polynomials import polynomials


class Stratified(NamedTuple):
    name: str
    state: State
    amplitudes: list[Polynomial]
    cells: dict[Variety, Cell]


def nine_families() -> dict[str, State]:
    return {name: states.Verstraete(name) for name in states.VERSTRAETE_FAMILIES}


def stratified(families: dict[str, State], with_patterns: bool, progress: bool | None) -> Iterator[Stratified]:
    with progress_bar("stratify", None, progress, unit="variety") as bar:
        for name, v in families.items():
            ring, amplitudes = polynomials(
                (v if parameters(v.base_ring()) else v.change_ring(PolynomialRing(QQ, "a")))._tensor
            )
            watched = classical_invariants(amplitudes) if with_patterns else ()
            yield Stratified(name, v, amplitudes, cells(standard_plan(v.dims(), None), ring, amplitudes, watched, bar))


def witness(family: Stratified, variety: Variety) -> State:
    """A state of the family in the cell, checked by computing its invariants afresh."""
    cell = family.cells[variety]
    v = member(family.state.dims(), family.amplitudes, variety.basis, [piece.basis for piece in cell.exceptions])
    if v.invariants() != cell.invariants or (cell.nonzero and pattern_of(v) != cell.nonzero):
        raise ArithmeticError(f"a point of {family.name} contradicts its stratification")
    return v


def attained(families: Iterable[Stratified]) -> Patterns:
    """A witness of each pair that the families attain, closed under permutations of the parties."""
    found: Patterns = {}
    for family in families:
        for variety, cell in sorted(family.cells.items(), key=lambda pair: not pair[0].is_linear):
            known = found.get(cell.invariants, {}).get(cell.nonzero)
            if known is None or (known.base_ring() is not QQ and variety.is_linear and variety.ring.base_ring() is QQ):
                v = witness(family, variety)
                for w in map(v.permute, symmetries(v.dims())[::-1]):
                    found.setdefault(w.invariants(), {})[pattern_of(w) if cell.nonzero else ()] = w
    return found
