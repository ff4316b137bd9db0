"""Stratifies in a child process, and keeps what has been proved when the time is up or Ctrl-C comes."""

import contextlib
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from cysignals.alarm import AlarmInterrupt

from sage_entangle.aliases import Polynomial
from sage_entangle.native.children import streamed
from sage_entangle.native.jobs import ProgressBar
from sage_entangle.native.plans import Plan
from sage_entangle.ranks import exact
from sage_entangle.strata._family import ParameterFamily
from sage_entangle.strata._pieces import Piece, pieces
from sage_entangle.strata.cells import Cell, each_cell, generic_cell
from sage_entangle.strata.varieties import Variety, maximal, simplicity
from sage_entangle.tensors.tensor import Tensor

_SHARE_FOR_CELLS = 0.85  # of the time; the rest turns the cells into pieces
_SECONDS_AFTER_INTERRUPT = 3.0
Invariants = tuple[int, ...]


class Run:
    """What the child has reported so far."""

    def __init__(self, plan: Plan, v: Tensor, family: ParameterFamily) -> None:
        self.plan, self.v, self.family = plan, v, family
        self.generic: Invariants | None = None
        self.nonzero: list[Polynomial] | None = None  # the generic invariants hold outside the zeros of these
        self.cells: dict[Variety, Cell] = {}
        self.pieces: dict[Invariants, list[Piece]] = {}
        self.interrupted = False

    def _pieces(self, cells: dict[Variety, Cell]) -> Iterator[tuple[str, Any]]:
        return (("pieces", found) for found in pieces(cells, self.family.units()))

    def _work(self) -> Iterator[tuple[str, Any]]:
        space, amplitudes, cells = self.family.space, self.family.amplitudes, {}
        yield "generic", tuple(exact.nullities(self.v, self.plan))
        yield "nonzero", generic_cell(self.plan, amplitudes, space)[1]
        for variety, cell in each_cell(self.plan, space, amplitudes, (), self.family.units()):
            cells[variety] = cell
            yield "cell", (variety, cell)
        yield from self._pieces(cells)

    def _follow(self, reports: Iterator[tuple[str, Any]], bar: ProgressBar, name: Callable[[Invariants], str]) -> None:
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

    def work(self, timeout: float, bar: ProgressBar, name: Callable[[Invariants], str]) -> None:
        start = time.monotonic()
        end = start + timeout
        try:
            with streamed(self._work, start + _SHARE_FOR_CELLS * timeout, partial(bar.update, 0)) as reports:
                self._follow(reports, bar, name)
            return
        except TimeoutError:
            pass
        except KeyboardInterrupt as interrupt:
            if isinstance(interrupt, AlarmInterrupt) or self.generic is None:  # a program's own alarm is for it to catch
                raise
            self.interrupted, end = True, time.monotonic() + _SECONDS_AFTER_INTERRUPT
        with contextlib.suppress(TimeoutError), streamed(partial(self._pieces, self.cells), end) as reports:
            self._follow(reports, bar, name)

    def outcome(self) -> tuple[dict[Invariants, list[Piece]], list[list[Polynomial]]]:
        """The proved pieces of each class, and the equations of varieties that hold every other point."""
        space, found = self.family.space, dict(self.pieces)
        if not found:
            if self.generic is None or self.nonzero is None:
                return {}, [[]]
            nonzero = frozenset([*self.nonzero, *self.family.units()])
            holes = sorted(set(self.nonzero) - set(self.family.units()), key=simplicity)
            return {self.generic: [Piece(frozenset(), nonzero, space.dimension)]}, [[f] for f in holes]
        left = [piece for cell in self.cells.values() for piece in cell.exceptions if piece not in self.cells]
        left += [variety for variety, cell in self.cells.items() if cell.invariants not in found]
        return found, [[f for f in variety.basis if not space.kills(f)] for variety in maximal(left)]
