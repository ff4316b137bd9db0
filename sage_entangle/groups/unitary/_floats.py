"""Deciding two floating-point tensors under local unitaries, in the eigenbases of their marginals."""

import cmath
import itertools
import math
from collections.abc import Iterable, Iterator
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.decision import Decision
from sage_entangle.groups.slocc.methods import slocc_method
from sage_entangle.groups.unitary._two_parties import compare_float_spectra
from sage_entangle.groups.unitary.invariants import contraction_refutations, refute_by_gap, spectrum_refutations
from sage_entangle.invariants.rank_differences import affordable_cuts
from sage_entangle.multilinear.amplitudes import ROUNDING, Amplitudes, is_searchable, is_small_tensor
from sage_entangle.multilinear.arrays import (
    Maps,
    complex_gaussian,
    hermitian_basis,
    hermitian_tangents,
    identity_maps,
    local_image,
    unfold,
    unitary_part,
)
from sage_entangle.numerics.balancing import scaling_frame
from sage_entangle.numerics.fitting import LeastSquaresFit
from sage_entangle.numerics.gaps import nonzero_level
from sage_entangle.numerics.invertible_search import FramePair, align_unitaries, invertible_fits, invertible_fits_within

# ------------------------------------------------------------
# Floating-point states in eigenbases of their marginals, and of the operators that those generate.
#
# ALGORITHM:
#
# If unitaries bring v within e of w, they nearly intertwine the marginals. So they lie within about e / gap of unitaries
# that keep the clusters of eigenvalues apart. Weights on the clusters give new operators, which split them further. Once
# each cluster is a line, the moduli of the amplitudes are invariants, and so are the phases of some of their products.
#
# REFERENCES: [Kra2010]_

_CLEAR_GAP = 100  # times the error of an operator
_MOST_TERMS = 1024
_IN_BASES = "in the eigenbases of the marginals and of the operators that they generate"


class MarginalBases(NamedTuple):
    """Two unit tensors in new bases, in which unitaries that keep the clusters would bring them within ``distance``."""

    tensors: list[np.ndarray]
    bases: list[Maps]  # for each tensor, unitaries with the new bases in their columns
    clusters: list[np.ndarray]  # for each axis, the number of each basis vector's cluster
    distance: float
    noes: list[Decision]

    def is_split(self) -> bool:
        return all(len(set(some)) == len(some) for some in self.clusters)

    def in_given_bases(self, maps: Maps) -> Maps:
        return [b @ g @ a.conj().T for a, g, b in zip(self.bases[0], maps, self.bases[1], strict=True)]


def _weighted_marginals(v: np.ndarray, weights: list[np.ndarray], plain: bool) -> Maps:
    """Return a Hermitian matrix for each party, whose error is at most 2 times the tensor's if ``plain``, and else 6
    times.
    """
    filtered = v * np.sqrt(reduce(np.multiply.outer, weights))
    marginals = [(rows := unfold(filtered, [axis])) @ rows.conj().T for axis in range(v.ndim)]
    return marginals if plain else [m + (m * some) @ m for m, some in zip(marginals, weights, strict=True)]


def marginal_bases(v: np.ndarray, w: np.ndarray, distance: float, bold: bool = False) -> MarginalBases:
    """Write two unit tensors in eigenbases of their marginals.

    If ``bold``, errors are taken not to grow: that gives better guesses, and no proofs.
    """
    rng, n = np.random.default_rng(0), v.ndim
    found = MarginalBases(
        [v, w], [identity_maps(v.shape), identity_maps(v.shape)], [np.zeros(d, int) for d in v.shape], distance, []
    )
    for count in range(sum(v.shape)):
        weights = [rng.uniform(0.4, 1, len(some))[some] for some in found.clusters]
        operators = [_weighted_marginals(x, [some / some.max() for some in weights], not count) for x in found.tensors]
        error, growth = (6 if count else 2) * found.distance, 0.0
        turns, clusters = [identity_maps(v.shape), identity_maps(v.shape)], [some.copy() for some in found.clusters]
        for axis, some in enumerate(found.clusters):
            least = math.inf
            for places in (np.flatnonzero(some == k) for k in set(some)):
                block = np.ix_(places, places)
                (ours, a), (theirs, b) = (np.linalg.eigh(side[axis][block]) for side in operators)
                k = abs(ours - theirs).argmax()
                name = f"once the eigenspaces of the marginals are weighted, an eigenvalue at party @{axis}"
                found.noes.extend(filter(None, [refute_by_gap(name, ours[k], theirs[k], error)]))
                gaps = np.minimum(ours[1:] - theirs[:-1], theirs[1:] - ours[:-1])
                if (wide := gaps > (1 if bold else _CLEAR_GAP) * error).any():
                    turns[0][axis][block], turns[1][axis][block], least = a, b, min(least, gaps[wide].min())
                    clusters[axis][places] = places[0] + np.concatenate(
                        [[0], np.maximum.accumulate(wide * np.arange(1, len(places)))]
                    )
            growth += 2 * error / least
        if not growth:
            break
        found = MarginalBases(
            [local_image([g.conj().T for g in some], x) for some, x in zip(turns, found.tensors, strict=True)],
            [[found.bases[side][axis] @ turns[side][axis] for axis in range(n)] for side in (0, 1)],
            clusters,
            found.distance + growth * (not bold),
            found.noes,
        )
        if found.is_split():
            break
    return found


def _match_phases(found: MarginalBases) -> tuple[Maps, list[Decision | None]]:
    """Return the diagonal unitaries that match the largest amplitudes, and the noes, once every cluster is a line."""
    (v, w), distance = found.tensors, found.distance
    k = np.unravel_index(abs(abs(v) - abs(w)).argmax(), v.shape)
    noes = [refute_by_gap(f"{_IN_BASES}, the modulus of amplitude {tuple(map(int, k))}", abs(v[k]), abs(w[k]), distance)]
    sizes = np.minimum(abs(v), abs(w)).ravel()
    terms = np.argsort(-sizes, kind="stable")[: min(_MOST_TERMS, int((sizes > 2 * distance).sum()))]
    ours, theirs, errors = np.angle(v.flat[terms]), np.angle(w.flat[terms]), 2 * distance / sizes[terms]
    starts, width = np.cumsum([0, *v.shape]), sum(v.shape)
    rows: dict[int, np.ndarray] = {}  # by Euclid's algorithm: the exponents of the phases, and then those of the terms
    worst = (0.0, np.zeros(len(terms)))
    for number, index in enumerate(zip(*np.unravel_index(terms, v.shape), strict=True)):
        row = np.zeros(width + len(terms))
        row[starts[:-1] + index] = row[width + number] = 1
        while (left := np.flatnonzero(row[:width])).size and (j := left[0]) in rows:
            row = row - row[j] // rows[j][j] * rows[j]
            if row[j]:
                rows[j], row = row, rows[j]
        if left.size:
            rows[j] = row
        elif (excess := abs(cmath.exp(1j * row[width:] @ (theirs - ours)) - 1) / (abs(row[width:]) @ errors)) > worst[0]:
            worst = excess, row[width:]
    x, y = (cmath.exp(1j * worst[1] @ side) for side in (ours, theirs))
    noes.append(refute_by_gap(f"{_IN_BASES}, the phase of an invariant product of amplitudes", x, y, abs(worst[1]) @ errors))
    angles = np.zeros(width)
    for j in sorted(rows, reverse=True):
        angles[j] = (rows[j][width:] @ (theirs - ours) - rows[j][:width] @ angles) / rows[j][j]
    return [np.diag(np.exp(1j * part)) for part in np.split(angles, starts[1:-1])], noes


# ------------------------------------------------------------
# The numerical search for local unitaries between two complex arrays of norm 1.
#
# ALGORITHM:
#
# Starts come from the standard bases, and from the search for invertible matrices within the clusters. Each is improved by
# damped Gauss-Newton steps on the unitary groups.
#
# REFERENCES: [Mar1963]_

_STEPS = 40
_GOAL = 3e-15


def align_global_phase(v: np.ndarray, w: np.ndarray, maps: Maps) -> LeastSquaresFit:
    """Return the unitaries with the best global phase, and the distance that they leave."""
    current = local_image(maps, v)
    phase = np.exp(1j * np.angle(np.vdot(current, w)))
    return LeastSquaresFit([maps[0] * phase, *maps[1:]], float(np.linalg.norm(current * phase - w)))


def unitary_fit(v: np.ndarray, w: np.ndarray, start: Maps, goal: float = _GOAL) -> LeastSquaresFit:
    """Return unitaries at a local minimum of the distance, starting from the polar parts of some matrices."""
    best, damping = align_global_phase(v, w, list(map(unitary_part, start))), 0.1
    if best.residual > goal and not is_searchable(v.shape):
        return align_global_phase(v, w, align_unitaries(v, w, best.maps)[0])
    ends = np.cumsum([d * d - 1 for d in v.shape])
    for _ in range(_STEPS):
        if best.residual <= goal:
            break
        current = local_image(best.maps, v)
        slopes = 1j * np.column_stack([hermitian_tangents(current), current.ravel()])
        normal, gradient = (slopes.conj().T @ slopes).real, (slopes.conj().T @ (w - current).ravel()).real
        step = np.linalg.solve(normal + max(damping * best.residual, 1e-15) * np.eye(len(normal)), gradient)
        turns = (
            expm(1j * (x @ hermitian_basis(d)).reshape(d, d)) for x, d in zip(np.split(step, ends), v.shape, strict=False)
        )
        trial = align_global_phase(v, w, [turn @ g for turn, g in zip(turns, best.maps, strict=True)])
        if best.residual * 0.999 < trial.residual < best.residual * 1.001:
            break
        best, damping = (trial, damping / 5) if trial.residual < best.residual else (best, damping * 10)
    return best


def _starts(found: MarginalBases) -> Iterator[Maps]:
    v, w = found.tensors
    yield _match_phases(found)[0] if found.is_split() else identity_maps(v.shape)
    masks, rng = [np.equal.outer(some, some) for some in found.clusters], np.random.default_rng(0)
    frames = FramePair(scaling_frame(v), scaling_frame(w), True)
    if is_searchable(v.shape):
        spaces = [np.eye(mask.size)[mask.ravel()].reshape(-1, *mask.shape) for mask in masks]
        free, within = invertible_fits(frames), invertible_fits_within(frames, spaces)
    while True:
        if is_searchable(v.shape):
            yield next(free).maps
            if not all(mask.all() for mask in masks):
                yield next(within).maps
        yield align_unitaries(v, w, [unitary_part(complex_gaussian(rng, *mask.shape) * mask) for mask in masks])[0]


def unitary_fits(found: MarginalBases, goal: float = _GOAL) -> Iterator[LeastSquaresFit]:
    """Yield one local minimum after another, without end, between the tensors in their given bases."""
    v, w = found.tensors
    for start in _starts(found):
        fit = unitary_fit(v, w, start, goal)
        yield fit._replace(maps=found.in_given_bases(fit.maps))


# ------------------------------------------------------------
# Deciding two floating-point tensors under local unitaries, which magnify no error.

_FOUND = "a numerical search found unitaries"
_TRIES = (2, 12, 48)  # after each kind of invariant


def allowed_distance(v: Amplitudes) -> float:
    """Return the distance within which two unit tensors count as equal."""
    return max(3 * (v.tol or 0), ROUNDING * len(v.dims))


def _in_standard_bases(v: Amplitudes, w: Amplitudes) -> Iterator[Decision | None]:
    found = marginal_bases(v.array, w.array, allowed_distance(v))
    yield from found.noes
    yield from _match_phases(found)[1] if found.is_split() else ()


def lu_refutations(v: Amplitudes, w: Amplitudes, level: int) -> Iterable[Decision | None]:
    """Yield a no, or None, for each unitary invariant of this level of cost."""
    a, b, distance, n = v.array, w.array, allowed_distance(v), len(v.dims)
    if level == 0:
        return itertools.chain(spectrum_refutations(a, b, distance, [(k,) for k in range(n)]), _in_standard_bases(v, w))
    spectra = spectrum_refutations(a, b, distance, affordable_cuts(n, a.size) if level == 1 else [])
    return itertools.chain(spectra, contraction_refutations(a, b, distance, level > 1))


def compare_float_lu(
    v: Amplitudes, w: Amplitudes, budget: Budget, always: bool = False, levels: int = len(_TRIES)
) -> Decision:
    """Decide two floating-point tensors under local unitaries.

    With fewer ``levels`` it gives up early; with ``always`` a search that fails is a doubtful no, as a near miss is.
    """
    if len(v.dims) == 2:
        return compare_float_spectra(v, w, allowed_distance(v))
    budget, distance, doubtful, best = (
        budget.part(quick=is_small_tensor(v)),
        allowed_distance(v),
        None,
        LeastSquaresFit([], 2.0),
    )

    def searched(start: int, stop: int | None) -> Iterator[LeastSquaresFit]:
        return itertools.islice(unitary_fits(marginal_bases(v.array, w.array, distance, True), distance / 300), start, stop)

    def is_found(start: int, stop: int | None) -> bool:
        nonlocal best
        for fit in budget.items("the search for unitaries", partial(searched, start, stop)) if budget.search else ():
            best, budget.tries = min(best, fit, key=lambda x: x.residual), budget.tries + 1
            if best.residual <= distance:
                return True
        return False

    for level, (start, stop) in enumerate(itertools.pairwise((0, *_TRIES[:levels]))):
        for no in budget.items("comparing unitary invariants", lambda: filter(None, lu_refutations(v, w, level))):  # noqa: B023
            if not no.doubt:
                return no
            doubtful = doubtful or no
        if not doubtful and is_found(start, stop):
            return Decision(True, _FOUND, partial(list, best.maps))
    if doubtful or levels < len(_TRIES):
        return doubtful or budget.unknown()
    said = f"the best unitaries that a search found leave a distance of {best.residual:.1e}"
    wider = slocc_method(v.dims).decide(v, w, budget.part(1 / 4))
    if wider.verdict is False and not wider.doubt:
        return wider._replace(reason=f"not even invertible matrices relate them: {wider.reason}")
    if always or best.residual <= nonzero_level(distance):
        return Decision(False, said, doubt="no invariant was found to differ, and a search that fails proves nothing")
    return Decision(True, _FOUND, partial(list, best.maps)) if is_found(_TRIES[-1], None) else budget.unknown()
