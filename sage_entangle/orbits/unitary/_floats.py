"""Deciding two floating-point tensors under local unitaries, which magnify no error."""

import itertools
from collections.abc import Iterable, Iterator
from functools import partial

from sage_entangle.multilinear.amplitudes import ROUNDING, Amplitudes
from sage_entangle.multilinear.sizes import is_small
from sage_entangle.numerics.gaps import clear_level
from sage_entangle.numerics.plain_fit import Fit
from sage_entangle.orbits.slocc import methods as slocc
from sage_entangle.orbits.unitary import _two_parties
from sage_entangle.orbits.unitary._invariants import float_contractions, float_spectra
from sage_entangle.orbits.unitary._search import fits
from sage_entangle.orbits.unitary._standard_bases import phases, standard
from sage_entangle.proofs.cut_ranks import affordable_cuts
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision

FOUND = "a numerical search found unitaries"
_TRIES = (2, 12, 48)  # after each kind of invariant


def allowed(v: Amplitudes) -> float:
    """The distance within which two unit tensors count as equal."""
    return max(3 * (v.tol or 0), ROUNDING * len(v.dims))


def _in_standard_bases(v: Amplitudes, w: Amplitudes) -> Iterator[Decision | None]:
    found = standard(v.array, w.array, allowed(v))
    yield from found.noes
    yield from phases(found)[1] if found.is_split() else ()


def refutations(v: Amplitudes, w: Amplitudes, level: int) -> Iterable[Decision | None]:
    """What the invariants of each cost say."""
    a, b, distance, n = v.array, w.array, allowed(v), len(v.dims)
    if level == 0:
        return itertools.chain(float_spectra(a, b, distance, [(k,) for k in range(n)]), _in_standard_bases(v, w))
    spectra = float_spectra(a, b, distance, affordable_cuts(n, a.size) if level == 1 else [])
    return itertools.chain(spectra, float_contractions(a, b, distance, level > 1))


def decide(v: Amplitudes, w: Amplitudes, budget: Budget, always: bool = False, levels: int = len(_TRIES)) -> Decision:
    """With fewer ``levels`` it gives up early; with ``always`` a search that fails is a doubtful no, as a near miss is."""
    if len(v.dims) == 2:
        return _two_parties.numerically(v, w, allowed(v))
    budget, distance, doubtful, best = budget.part(quick=is_small(v)), allowed(v), None, Fit([], 2.0)

    def searched(start: int, stop: int | None) -> Iterator[Fit]:
        return itertools.islice(fits(standard(v.array, w.array, distance, True), distance / 300), start, stop)

    def is_found(start: int, stop: int | None) -> bool:
        nonlocal best
        for fit in budget.items("the search for unitaries", partial(searched, start, stop)) if budget.search else ():
            best, budget.tries = min(best, fit, key=lambda x: x.residual), budget.tries + 1
            if best.residual <= distance:
                return True
        return False

    for level, (start, stop) in enumerate(itertools.pairwise((0, *_TRIES[:levels]))):
        for no in budget.items("comparing unitary invariants", lambda: filter(None, refutations(v, w, level))):  # noqa: B023
            if not no.doubt:
                return no
            doubtful = doubtful or no
        if not doubtful and is_found(start, stop):
            return Decision(True, FOUND, partial(list, best.maps))
    if doubtful or levels < len(_TRIES):
        return doubtful or budget.unknown()
    said = f"the best unitaries that a search found leave a distance of {best.residual:.1e}"
    wider = slocc.method_for(v.dims).decide(v, w, budget.part(1 / 4))
    if wider.verdict is False and not wider.doubt:
        return wider._replace(reason=f"not even invertible matrices relate them: {wider.reason}")
    if always or best.residual <= clear_level(distance):
        return Decision(False, said, doubt="no invariant was found to differ, and a search that fails proves nothing")
    return Decision(True, FOUND, partial(list, best.maps)) if is_found(_TRIES[-1], None) else budget.unknown()
