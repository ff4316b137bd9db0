"""Kronecker's form, equivalence and normal forms of floating-point pencils."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from sage.all import CC, CDF

from sage_entangle.decisions.decision import Decision, FactorOrbit, NormalForm
from sage_entangle.errors import LimitError, ToleranceError
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import local_image, product_condition, scale_to_unit_norm
from sage_entangle.normal_forms.pencils.blocks import (
    KroneckerBlocks,
    Sizes,
    different_blocks_reason,
    same_blocks_reason,
    segre_key,
    sorted_kronecker_blocks,
)
from sage_entangle.normal_forms.pencils.eigenvalues import (
    cross_ratio_reason,
    cross_ratios,
    leading_pairs,
    standard_arrangement,
    standard_moebius_map,
)
from sage_entangle.normal_forms.pencils.kronecker import kronecker_form
from sage_entangle.numerics.balancing import flatten_marginals, scaling_frame
from sage_entangle.numerics.weighted_fit import WeightedFit, lower_condition, weighted_fit

# ------------------------------------------------------------
# Guesses at the Kronecker blocks of a floating-point pencil, by the staircase of kernels at one threshold.
#
# ALGORITHM: Unitary changes of bases remove one kernel and its image after another; their dimensions give the sizes of the
# blocks.
#
# REFERENCES: [VD1979]_

_SWEEPS = 3
_DIRECTIONS = 24


class StaircaseGuess(NamedTuple):
    structure: KroneckerBlocks
    eigenvalues: tuple[complex, ...]  # in the order of the Segre symbol


class _StaircaseReduction(NamedTuple):
    wide: list[int]
    jordan: Sizes  # at the point where A is taken
    A: np.ndarray  # the rest of the pencil
    B: np.ndarray


def _precondition_pencil(v: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return an equivalent pencil with flatter marginals, whose A is far from any eigenvalue; and the matrices to it."""
    frame = scaling_frame(v)
    for _ in range(_SWEEPS):
        frame = flatten_marginals(frame, (1, 2, 0), 1)
    flat, matrices = frame
    # Points spread over the sphere along a golden spiral.
    heights, turns = (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS, np.exp(2.39996j * np.arange(1, _DIRECTIONS + 1))
    points = np.stack([np.sqrt(heights), np.sqrt(1 - heights) * turns], axis=1)
    values = np.linalg.svd(np.tensordot(points, scale_to_unit_norm(flat), 1), compute_uv=False)
    a, b = points[np.log(values + 1e-6).sum(axis=1).argmax()]
    matrices[0] = np.array([[a, b], [-b.conjugate(), a.conjugate()]]) @ matrices[0]
    return scale_to_unit_norm(local_image(matrices, v)), matrices


def _reduce_staircase(A: np.ndarray, B: np.ndarray, threshold: float) -> _StaircaseReduction | None:
    """Remove the kernel of A and its image under B until A is injective; None if no pencil has the ranks met."""
    kernels, images = [], []
    while A.shape[1]:
        _, values, right = np.linalg.svd(A)
        rank = int((values > threshold).sum())
        if rank == A.shape[1]:
            break
        kept, kernel = right[:rank].conj().T, right[rank:].conj().T
        left, values, _ = np.linalg.svd(B @ kernel)
        kernels.append(kernel.shape[1])
        images.append(int((values > threshold).sum()))
        A, B = (left[:, images[-1] :].conj().T @ M @ kept for M in (A, B))
    ending = [r - k for r, k in zip(images, [*kernels[1:], 0], strict=False)]
    if min(ending, default=0) < 0:
        return None
    wide = [size for size, (k, r) in enumerate(zip(kernels, images, strict=True)) for _ in range(k - r)]
    return _StaircaseReduction(wide, tuple(size for size, count in enumerate(ending, 1) for _ in range(count))[::-1], A, B)


def _eigenvalue_clusters(A: np.ndarray, B: np.ndarray, threshold: float) -> list[tuple[Sizes, complex]]:
    """Return the Jordan blocks and value of each eigenvalue.

    Rounding splits a multiple one but keeps its mean, so each group of near ones is tried there.
    """
    values = np.linalg.eigvals(np.linalg.solve(A, B))
    groups = {k: [k] for k in range(len(values))}
    merged = []
    for i, j in sorted(itertools.combinations(groups, 2), key=lambda pair: abs(values[pair[0]] - values[pair[1]])):
        if groups[i] is not groups[j]:
            merged.append(groups[i] + groups[j])
            groups.update(dict.fromkeys(merged[-1], merged[-1]))
    found, left = [], set(groups)
    for group in reversed(merged):
        if left.issuperset(group):
            mean = values[group].mean()
            stairs = _reduce_staircase((B - mean * A) / np.hypot(1, abs(mean)), A, threshold)
            if stairs and not stairs.wide and sum(stairs.jordan) == len(group):
                found.append((stairs.jordan, complex(mean)))
                left -= set(group)
    return sorted(found + [((1,), complex(values[k])) for k in left], key=lambda pair: segre_key(pair[0]), reverse=True)


def _guess_kronecker_blocks(pencil: np.ndarray, threshold: float) -> StaircaseGuess | None:
    """Return the blocks of a pencil from ``precondition_pencil`` if singular values up to the threshold are zero; None if
    they make no sense.
    """
    wide = _reduce_staircase(pencil[0], pencil[1], threshold)
    tall = wide and _reduce_staircase(wide.A.T, wide.B.T, threshold)
    if not wide or not tall or wide.jordan or tall.jordan or 0 in wide.wide + tall.wide or len(set(tall.A.shape)) > 1:
        return None
    if tall.A.size and np.linalg.matrix_rank(tall.A) < len(tall.A):  # the threshold is below the rounding
        return None
    clusters = _eigenvalue_clusters(tall.A, tall.B, threshold) if tall.A.size else []
    structure = sorted_kronecker_blocks(wide.wide, tall.wide, [sizes for sizes, _ in clusters])
    if structure == KroneckerBlocks((), (), ((1,) * pencil.shape[1],)):  # the two matrices would be proportional
        return None
    return StaircaseGuess(structure, tuple(value for _, value in clusters))


# ------------------------------------------------------------
# Matrices for the rows and columns between floating-point pencils that have the same blocks and eigenvalues.

_MOST_ROWS = 48
_ROUNDS = 6


def _pencil_eigenvectors(pencil: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each eigenvalue as a unit pair (a, b), and the columns x and unit rows y with A x = a y and B x = b y."""
    mixed = pencil[0] + (0.3 + 0.41j) * pencil[1]
    _, columns = np.linalg.eig(np.linalg.solve(mixed, pencil[1]))
    rows = mixed @ columns
    rows /= np.linalg.norm(rows, axis=0)
    points = (rows.conj() * (pencil @ columns)).sum(axis=1)
    lengths = np.linalg.norm(points, axis=0)
    return points / lengths, rows, columns / lengths


def _match_eigenvectors(v: np.ndarray, w: np.ndarray) -> list[np.ndarray]:
    (points, rows, columns), (targets, new_rows, new_columns) = _pencil_eigenvectors(v), _pencil_eigenvectors(w)
    order = abs(np.outer(points[0], targets[1]) - np.outer(points[1], targets[0])).argmin(axis=1)
    phases = (points.conj() * targets[:, order]).sum(axis=0)
    return [new_rows[:, order] @ np.linalg.pinv(rows), (columns * phases @ np.linalg.pinv(new_columns[:, order])).T]


def _pencil_intertwiners(v: np.ndarray, w: np.ndarray, structure: KroneckerBlocks) -> list[np.ndarray]:
    """Return well-conditioned P and R with P v[k] R^T as near to w[k] as linear algebra finds."""
    _, m, n = v.shape
    if m == n == len(structure.segre):
        return _match_eigenvectors(v, w)
    if m > _MOST_ROWS:
        raise LimitError(f"a floating-point pencil without {m} distinct eigenvalues may have at most {_MOST_ROWS} rows")
    # P v[k] = w[k] Q for some Q exactly when the stacked P v[k] lie in the column space of the stacked w[k].
    stacked = w.reshape(2 * m, n)
    annihilator = np.linalg.svd(stacked)[0][:, n:].conj().T.reshape(2 * m - n, 2, m)
    equations = np.einsum("aki,kjb->abij", annihilator, v).reshape(-1, m * m)
    solutions = np.linalg.svd(equations)[2][-structure.endomorphisms() :].conj()
    inverse, choices, trials = np.linalg.pinv(stacked), np.random.default_rng(0), []
    for k in range(2 * _ROUNDS):
        if k % _ROUNDS == 0:
            target = choices.normal(size=(m, m)) + 1j * choices.normal(size=(m, m))
        P = (solutions.conj() @ target.ravel() @ solutions).reshape(m, m)
        trials.append((P, inverse @ (P @ v).reshape(2 * m, n)))
        left, _, right = np.linalg.svd(P)
        target = left @ right  # the nearest unitary matrix
    P, Q = min(trials, key=lambda pair: np.linalg.cond(pair[0]) * np.linalg.cond(pair[1]))
    return [P, np.linalg.pinv(Q).T]


# ------------------------------------------------------------
# Equivalence and normal forms of floating-point pencils.
#
# ALGORITHM: A pencil is read as the most special Kronecker structure that lies within `tol` of it. The staircase only
# proposes structures; each is accepted if an image of its normal form is found that near.
#
# REFERENCES: [VD1979]_, [CMS2010]_

_ROUNDING = 1e-14  # no fit gets reliably below this
_MOST_ROUNDING = 1e-10
_AMPLIFICATION = 1e4  # of the data's error along a staircase, or in an eigenvalue
_CLEARANCE = 30  # a fit that fails by less than this factor may have stopped short
_MOST_MAPS = 4
_GOOD_CONDITION = 1e4


class FloatKroneckerForm(NamedTuple):
    """The blocks and eigenvalues of a floating-point pencil.

    ``matrices`` take the given pencil to a multiple of ``pencil``, which has these eigenvalues.
    """

    structure: KroneckerBlocks
    eigenvalues: tuple[complex, ...]
    pencil: np.ndarray
    matrices: list[np.ndarray]
    noise: float  # the most that the data's error can be thought to change in ``pencil``
    doubt: str


def _codimension(structure: KroneckerBlocks) -> int:
    return structure.endomorphisms() - len(structure.segre)


def _generic_blocks(m: int, n: int) -> KroneckerBlocks:
    if m == n:
        return KroneckerBlocks((), (), ((1,),) * m)
    return KroneckerBlocks(tuple((m + k) // (n - m) for k in range(n - m))[::-1], (), ())


def _fit_guess(
    v: np.ndarray, pencil: np.ndarray, matrices: list[np.ndarray], found: StaircaseGuess, tol: float
) -> tuple[StaircaseGuess, float]:
    """Return the guess with improved eigenvalues, and the distance from v to a pencil that has its blocks."""
    structure, count = found.structure, len(found.eigenvalues)
    model, base = (structure.tensor(values).astype(complex) for values in (found.eigenvalues, [0] * count))
    free = [structure.tensor(row).astype(complex) - base for row in np.eye(count).tolist()]
    start = [np.eye(2), *_pencil_intertwiners(model, pencil, structure)]
    best = weighted_fit(
        model, v, [np.linalg.solve(g, x) for g, x in zip(matrices, start, strict=True)], tol / _CLEARANCE, free
    )
    return StaircaseGuess(structure, tuple(complex(np.vdot(x, best.source) / np.vdot(x, x)) for x in free)), best.distance


def float_kronecker_form(v: np.ndarray, tol: float) -> FloatKroneckerForm:
    """Return the Kronecker structure of a concise pencil of norm 1, with m <= n."""
    tol = max(tol, _ROUNDING)
    pencil, matrices = _precondition_pencil(v)
    noise = min(0.3, tol * _AMPLIFICATION * float(np.prod([np.linalg.cond(g) for g in matrices])))
    thresholds = [0.0, *np.geomspace(tol / 100, noise, 2 * int(np.log10(100 * noise / tol)) + 2)]
    # Two thresholds can give the same blocks with other eigenvalues merged, so those tell guesses apart too.
    guesses = {
        (found.structure, *np.sort(np.round(found.eigenvalues, 6))): found
        for t in thresholds[::-1]
        if (found := _guess_kronecker_blocks(pencil, t / np.sqrt(v.shape[1])))
    }
    doubt = ""
    for found in sorted(guesses.values(), key=lambda found: _codimension(found.structure))[::-1]:
        structure, distance = found.structure, 0.0
        if structure != _generic_blocks(*v.shape[1:]):
            found, distance = _fit_guess(v, pencil, matrices, found, tol)
        if distance <= tol:
            return FloatKroneckerForm(*found, pencil, matrices, noise, doubt)
        if distance <= _CLEARANCE * tol:
            doubt = f"a pencil with the blocks {structure.name()} is only {distance:.1e} away"
    raise ToleranceError(f"at tol={tol:.2g} no Kronecker blocks fit this state; pass another tol=, or give exact amplitudes")


def _eigenvalues_in_cc(reading: FloatKroneckerForm) -> list[complex]:
    return [CC(x) for x in reading.eigenvalues]


def _float_standard_map(points: Sequence[complex]) -> np.ndarray:
    """Return a map that takes the first points to 0, infinity and 1, as near to unitary as that allows."""
    if len(points) > 2:
        return standard_moebius_map(CDF, points).numpy()
    x = points[0] if points else 0
    h = np.array([[-points[1], 1] if len(points) == 2 else [1, np.conj(x)], [-x, 1]], dtype=complex)
    return h / np.linalg.norm(h, axis=1, keepdims=True)


def _eigenvalue_distances(h: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the chordal distance from the image of each of the first points to each of the second."""
    below, above = np.moveaxis(h[..., :1] + h[..., 1:] * first, -2, 0)
    gaps = abs(above[..., None] - below[..., None] * second)
    return gaps / np.hypot(abs(below), abs(above))[..., None] / np.hypot(1, abs(second))


def _matching_moebius_maps(
    segre: Sequence[Sizes], first: np.ndarray, second: np.ndarray, slack: float
) -> Iterator[tuple[float, np.ndarray]]:
    """Yield the Moebius maps that take each of the first points to within ``slack`` of its like, each with the worst gap."""
    if len(segre) <= 3:
        yield 0.0, np.linalg.solve(_float_standard_map(list(second)), _float_standard_map(list(first)))
        return
    gaps = abs(first[:, None] - first) / np.outer(np.hypot(1, abs(first)), np.hypot(1, abs(first)))
    triples = ((i, j, k) for i, j, thirds in leading_pairs(segre) for k in thirds)
    spread = max(triples, key=lambda t: gaps[t[0], t[1]] * gaps[t[0], t[2]] * gaps[t[1], t[2]])
    start, fourth = _float_standard_map(list(first[list(spread)])), [min(set(range(4)) - set(spread))]
    unlike = np.array([[0 if a == b else np.inf for b in segre] for a in segre])
    for i, j, thirds in leading_pairs(segre):
        x, y, z = second[i], second[j], second[thirds]
        scale, one = (z - x) / (z - y), np.ones(len(z))
        maps = np.array([[one, -scale], [x * one, -y * scale]]).transpose(2, 0, 1) @ start
        for h in maps[(_eigenvalue_distances(maps, first[fourth], second) + unlike[fourth]).min(axis=(1, 2)) <= slack]:
            table = _eigenvalue_distances(h, first, second) + unlike
            if len(set(table.argmin(axis=1))) == len(segre) and (gap := table.min(axis=1).max()) <= slack:
                yield gap, h


def _fit_pencil_matrices(
    v: np.ndarray, w: np.ndarray, first: FloatKroneckerForm, second: FloatKroneckerForm, h: np.ndarray, tol: float
) -> WeightedFit:
    inner = [h, *_pencil_intertwiners(scale_to_unit_norm(np.tensordot(h, first.pencil, 1)), second.pencil, first.structure)]
    start = [np.linalg.solve(b, g @ a) for a, g, b in zip(first.matrices, inner, second.matrices, strict=True)]
    if _GOOD_CONDITION < product_condition(start) < np.inf:
        start = lower_condition(start, w, first.structure.orbit_dimension())
    return weighted_fit(v, w, start, tol / _CLEARANCE)


def compare_float_pencils(v: np.ndarray, w: np.ndarray, tol: float) -> Decision:
    tol = max(tol, _ROUNDING)
    first, second = float_kronecker_form(v, tol), float_kronecker_form(w, tol)
    structure, doubt = first.structure, first.doubt or second.doubt
    if structure != second.structure:
        return Decision(False, different_blocks_reason(structure, second.structure), doubt=doubt)
    maps = _matching_moebius_maps(
        structure.segre, np.array(first.eigenvalues), np.array(second.eigenvalues), first.noise + second.noise
    )
    nearest = np.inf
    for _, h in sorted(maps, key=lambda pair: pair[0])[:_MOST_MAPS]:
        best = _fit_pencil_matrices(v, w, first, second, h, tol)
        # Large matrices cannot be stored accurately enough to come as near as the states allow.
        rounding = 1e-15 * np.prod([np.linalg.norm(g, 2) for g in best.matrices])
        if best.distance <= 2 * tol + min(rounding, _MOST_ROUNDING) or not structure.parameter_names():
            return Decision(True, same_blocks_reason(structure), best.matrices.copy, doubt=doubt)
        nearest = min(nearest, best.distance)
    if nearest <= _CLEARANCE * tol:
        doubt = f"an equivalent pair of states is only {nearest:.1e} away"
    reason = cross_ratio_reason(structure.segre, _eigenvalues_in_cc(first), _eigenvalues_in_cc(second))
    return Decision(False, f"both have the Kronecker blocks {structure.name()}, but {reason}", doubt=doubt)


def describe_float_pencil(v: np.ndarray, tol: float) -> FactorOrbit:
    reading = float_kronecker_form(v, tol)
    structure = reading.structure
    points = [reading.eigenvalues[k] for k in standard_arrangement(structure.segre, _eigenvalues_in_cc(reading))]
    parameters = dict(zip(structure.parameter_names(), cross_ratios(points), strict=True))

    def normal_form(bits: int) -> NormalForm:
        array, h = structure.normal_tensor(list(parameters.values())).astype(complex), _float_standard_map(points)
        mixed = scale_to_unit_norm(local_image([h, *map(np.eye, v.shape[1:])], reading.pencil))
        inner = [h, *_pencil_intertwiners(mixed, array, structure)]
        return NormalForm(array, [g @ a for g, a in zip(inner, reading.matrices, strict=True)], False)

    dimension = structure.orbit_dimension()
    return FactorOrbit(structure.name(), structure, parameters.copy, normal_form, doubt=reading.doubt, dimension=dimension)


# ------------------------------------------------------------
# The Kronecker blocks of a pencil of either kind, exact or floating-point.
#
# ALGORITHM: The rank counts the longer side of each block, and one more for each invariant factor with a repeated root.
#
# REFERENCES: [Ja1979]_, [Gri1978]_


def is_pencil(v: Amplitudes) -> bool:
    """Return whether a concise tensor with ascending dims has the format 2 x m x n."""
    return len(v.dims) == 3 and v.dims[0] == 2


def kronecker_blocks(v: Amplitudes) -> KroneckerBlocks:
    return kronecker_form(v).structure if v.tol is None else float_kronecker_form(v.array, v.tol).structure


def rank_from_blocks(structure: KroneckerBlocks) -> int:
    """Return the tensor rank of a pencil, by Ja'Ja' and Grigoriev: one extra term for each invariant factor that has a
    repeated root.
    """
    wide, tall, segre = structure
    extra = max((sum(size > 1 for size in sizes) for sizes in segre), default=0)
    return sum(size + 1 for size in wide + tall) + sum(map(sum, segre)) + extra
