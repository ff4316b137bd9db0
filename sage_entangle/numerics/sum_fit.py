"""Numerical sums of product states, as a matrix for each party with a column for each term. They prove nothing.

ALGORITHM: if the vectors of two groups of parties are independent, they are the eigenvectors of the quotient of two
slices (Jennrich). Otherwise a random start is improved by least squares. A penalty on the entries, which fades, keeps
the terms from running off towards a limit.

REFERENCES: [LRA1993]_, [Smi2013]_
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sage_entangle.multilinear.arrays import Axes, Maps, complex_gaussian, unfold
from sage_entangle.multilinear.terms import column_products
from sage_entangle.numerics.fitting import ImageEquations, LeastSquaresFit, contract_other_axes, levenberg_marquardt

MOST_UNKNOWNS = 700  # for steps that move all matrices at once
_RIDGES = ((3e-2, 5e-3, 5e-4), (5e-4, 2e-4), (5e-3, 5e-4, 5e-5))  # many parties want the smaller ones
_HOPELESS = 0.12  # a residual under the last penalty, in units of one term


def alternating_least_squares(target: np.ndarray, start: Maps, sweeps: int, goal: float = 1e-14) -> LeastSquaresFit:
    """Fit one matrix after another by least squares, for as long as that gains something."""
    equations, maps, history = ImageEquations(None, target), list(start), []
    for _ in range(sweeps):
        for axis in range(len(maps)):
            gram = math.prod(g.conj().T @ g for k, g in enumerate(maps) if k != axis)
            maps[axis] = np.linalg.lstsq(gram, contract_other_axes(target, maps, axis).T, rcond=1e-14)[0].T
        maps = equations.evened(maps)
        history.append(float(np.linalg.norm(equations.error(maps)) / np.linalg.norm(target)))
        if history[-1] <= goal or (len(history) > 10 and history[-1] > 0.995 * history[-10]):
            break
    return LeastSquaresFit(maps, history[-1])


def polish_sum(target: np.ndarray, start: Maps, goal: float = 1e-14) -> LeastSquaresFit:
    """Return the local minimum of the error of a sum that is nearest to ``start``."""
    if sum(g.size for g in start) > MOST_UNKNOWNS:
        return alternating_least_squares(target, start, 30, goal)
    return levenberg_marquardt(ImageEquations(None, target), start, steps=15, goal=goal, damping=1e-3)


def _factor_product_columns(columns: np.ndarray, dims: Sequence[int]) -> Maps:
    """Return the directions of the factors of columns that are product states."""
    if len(dims) == 1:
        return [columns]
    stack = columns.T.reshape(-1, *dims)
    parts = (np.moveaxis(stack, k, 1).reshape(len(stack), d, -1) for k, d in enumerate(dims, 1))
    return [np.linalg.svd(part, full_matrices=False)[0][:, :, 0].T for part in parts]


def jennrich_groupings(dims: Axes) -> Iterator[tuple[Axes, Axes, Axes]]:
    """Yield a few ways to join the parties into a small group and two large ones of about one size."""
    n, rng = len(dims), np.random.default_rng(0)
    for k in range(1 if n == 3 else 6):
        order = rng.permutation(n).tolist() if k else np.argsort(dims, kind="stable").tolist()
        first, sides = order[: 1 + k % 3 * (n > 4)], ([], [])  # type: tuple[list[int], tuple[list[int], list[int]]]
        for axis in sorted(order[len(first) :], key=lambda j: -dims[j]):
            min(sides, key=lambda side: math.prod(dims[j] for j in side)).append(axis)
        yield tuple(first), tuple(sorted(sides[0])), tuple(sorted(sides[1]))


def jennrich_terms(target: np.ndarray, groups: Sequence[Axes], noise: float, least: int = 1) -> Maps | None:
    """Return as many terms as a slice along the first of three groups of axes has rank, or None unless the slices share
    their eigenvectors.

    Only the directions of the vectors are right, until they have been ``alternating_least_squares``.
    """
    rng, shapes = np.random.default_rng(0), [[target.shape[k] for k in group] for group in groups]
    slices = unfold(target, [k for group in groups for k in group]).reshape(list(map(math.prod, shapes)))
    mixing = complex_gaussian(rng, 3, len(slices)) if np.iscomplexobj(target) else rng.normal(size=(3, len(slices)))
    first, second, third = np.tensordot(mixing / np.linalg.norm(mixing, axis=1)[:, None], slices, 1)
    left, values, right = np.linalg.svd(first, full_matrices=False)
    if (count := int((values > noise * np.linalg.norm(target)).sum())) < least:
        return None
    left, values, right = left[:, :count], values[:count], right[:count]
    second, third = (left.conj().T @ x @ right.conj().T / values for x in (second, third))
    if np.linalg.norm(second @ third - third @ second) > noise**0.25 * np.linalg.norm(second) * np.linalg.norm(third):
        return None
    vectors = np.linalg.eig(second + 1j * third)[1]  # in the plane the eigenvalues lie further apart than on a line
    if not np.iscomplexobj(target) and abs(vectors.imag).max() < 1e-7:  # the largest entry of each is real
        vectors = vectors.real
    dual = np.linalg.pinv(vectors)
    weights = ((dual @ left.conj().T @ slices) * ((right.conj().T / values) @ vectors).T).sum(axis=2)
    parts = zip((weights, left @ vectors, ((dual * values) @ right).T), shapes, strict=True)
    found = dict(
        zip((k for group in groups for k in group), (g for x in parts for g in _factor_product_columns(*x)), strict=True)
    )
    maps = [found[k] for k in range(target.ndim)]
    products = column_products([maps[k] for k in groups[1]], maps[0])
    overlaps = abs((products.conj() * (left @ vectors)).sum(axis=0))  # of unit vectors
    return maps if overlaps.min() > 0.99 else None


def _cyclic_start(target: np.ndarray, first: np.ndarray, rng: np.random.Generator) -> Maps | None:
    """Return starting terms that a cyclic shift of the parties permutes, or None unless it keeps the tensor.

    The steps of a fit keep that symmetry.
    """
    n, count = target.ndim, first.shape[1]
    if len(set(target.shape)) > 1 or not np.allclose(target, np.moveaxis(target, 0, -1)):
        return None
    moved = n * int(rng.integers(count // n + 1))
    return [first[:, [*np.roll(np.arange(moved).reshape(-1, n), k, 1).flat, *range(moved, count)]] for k in range(n)]


def fit_from_random_start(
    equations: ImageEquations, widths: Sequence[int], seed: int, goal: float = 1e-14
) -> LeastSquaresFit:
    """Fit matrices with so many columns from a random start, also for a source that is no unit tensor.

    For real data half the starts are real.
    """
    rng, target, n = np.random.default_rng(seed), equations.target, len(widths)
    maps = [complex_gaussian(rng, m, width) for m, width in zip(target.shape, widths, strict=True)]
    if seed % 2 and not target.imag.any() and (equations.source is None or not equations.source.imag.any()):
        source = None if equations.source is None else equations.source.real
        maps, equations = [g.real for g in maps], ImageEquations(source, target.real, equations.asked)
    is_sum = equations.source is None and equations.asked is None
    if is_sum and seed % 4 > 1:
        maps = _cyclic_start(target, maps[0], rng) or maps
    if is_sum and sum(g.size for g in maps) > MOST_UNKNOWNS:
        return alternating_least_squares(equations.target, maps, 600, goal)
    # In these units a term has about the norm 1.
    unit, size = float(np.linalg.norm(target)) / math.sqrt(widths[0]), np.linalg.norm(equations.image(maps))
    equations = equations._replace(target=equations.target / unit)
    maps = equations.evened([g * (math.sqrt(widths[0]) / size) ** (1 / n) for g in maps])
    for ridge in (ridges := _RIDGES[seed % 3]):
        maps, residual = levenberg_marquardt(
            equations, maps, steps=40, damping=1 if ridge > ridges[-1] else 0.1, ridge=ridge * 3 / n
        )
    if residual * math.sqrt(widths[0]) < _HOPELESS + goal:
        maps, residual = levenberg_marquardt(equations, maps, steps=60, goal=goal, damping=0.1)
    return LeastSquaresFit([g * unit ** (1 / n) for g in maps], residual)
