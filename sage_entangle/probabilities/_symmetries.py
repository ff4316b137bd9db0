"""Numerical symmetries of a tensor of norm 1. They are guesses until ``confirmation`` has seen them."""

import itertools
from collections.abc import Iterator

import numpy as np

from sage_entangle.multilinear.arrays import Maps, identities, image, joined
from sage_entangle.multilinear.matrices import gaussian, right_singular, unitary_part, worst_condition
from sage_entangle.multilinear.stabilisers import stacks
from sage_entangle.multilinear.tangents import hermitian_basis, hermitian_tangents, tangent_map
from sage_entangle.numerics.balancing import balanced, whitened
from sage_entangle.numerics.plain_fit import plain_fit
from sage_entangle.numerics.unitary_guesses import aligned, matched
from sage_entangle.probabilities._sides import Side, contractions


def composed(first: Maps, second: Maps) -> Maps:
    return [a @ b for a, b in zip(first, second, strict=True)]


def _turned(v: np.ndarray, maps: Maps) -> tuple[Maps, float]:
    """Unitaries that nearly fix ``v``, improved by the method of Gauss and Newton, and their error."""
    maps, error = aligned(v, v, maps, sweeps=4)[0], np.inf
    for _ in range(12):
        current = image(maps, v)
        before, error = error, float(np.linalg.norm(v - current))
        if error < 1e-13 or error > 0.8 * before:
            break
        slopes, wanted = 1j * np.column_stack([hermitian_tangents(current), current.ravel()]), (v - current).ravel()
        normal = (slopes.conj().T @ slopes).real
        step = np.linalg.solve(normal + (error**2 + 1e-12) * np.eye(len(normal)), (slopes.conj().T @ wanted).real)
        parts = np.split(step, np.cumsum([d * d - 1 for d in v.shape]))
        turns = [np.eye(d) + 1j * (x @ hermitian_basis(d)).reshape(d, d) for x, d in zip(parts, v.shape, strict=False)]
        maps = composed([unitary_part(turns[0]) * np.exp(1j * step[-1]), *map(unitary_part, turns[1:])], maps)
    return maps, error


def near_unitary(v: np.ndarray, noise: float, tries: int, reach: float) -> Iterator[Maps]:
    """The symmetries that are fitted from unitaries which move ``v`` by less than ``reach``."""
    rng = np.random.default_rng(0)
    guesses = matched(v, v, rng) if min(v.shape) > 1 else []
    for start in itertools.chain(guesses, ([unitary_part(gaussian(rng, d, d)) for d in v.shape] for _ in range(tries))):
        maps, error = _turned(v, start)
        if error < reach:
            maps, residual = plain_fit(v, v, maps, steps=30, damping=min(0.3, error + 1e-3))
            if residual <= max(1e-12, 3 * noise) and worst_condition(maps) < 1e3:
                yield maps


def _far_from_unitary(v: np.ndarray, noise: float, tries: int) -> Iterator[Maps]:
    """Where the orbit has no balanced tensor, no frame is known in which each component holds a unitary."""
    rng = np.random.default_rng(1)
    for _ in range(tries):
        start = [unitary_part(gaussian(rng, d, d)) for d in v.shape]
        maps, residual = plain_fit(v, v, start)
        if residual <= max(1e-12, 3 * noise) and worst_condition(maps) < 1e3:
            yield maps


def closure(found: list[Maps], dims: tuple[int, ...], most: int) -> list[Maps]:
    """The identity, the given symmetries and their products, without repeats up to scalars."""
    kept: list[Maps] = []
    keys = np.zeros((0, sum(d * d for d in dims)), complex)
    ends = np.cumsum([0, *(d * d for d in dims)])[:-1]

    def is_new(maps: Maps) -> bool:
        nonlocal keys
        key = joined([g / np.linalg.norm(g) for g in maps])
        if len(kept) >= most or (abs(np.add.reduceat(keys * key.conj(), ends, axis=1)) > 1 - 1e-6).all(axis=1).any():
            return False
        keys = np.vstack([keys, key])
        kept.append(maps)
        return True

    is_new(identities(dims))
    generators = list(filter(is_new, found))
    for element in kept:  # the list grows
        for generator in generators if len(kept) < most else []:
            is_new(composed(element, generator))
    return kept


def sample(w: Side, most: int) -> list[Maps]:
    """Symmetries from as many components of the stabiliser as random starts and their products reach."""
    if (core := w.unit.squeeze()).ndim < 2:
        return [identities(w.ranks)]
    frame = (closed := balanced(core, w.tol or 1e-15)) or whitened(core)
    noise = (w.tol or 0) * frame.amplification()
    found = list(near_unitary(frame.tensor, noise, 24, np.inf))
    if not closed:
        found += _far_from_unitary(frame.tensor, noise, 16 if w.continuous_symmetries() else 60)
    back = list(map(np.linalg.inv, frame.maps))
    moved = (iter(contractions(composed(back, composed(s, frame.maps)))) for s in closure(found, core.shape, most))
    return [[next(s) if r > 1 else np.eye(1) for r in w.ranks] for s in moved]


def algebra(w: Side) -> list[np.ndarray]:
    """An orthonormal real basis of the stabiliser's Lie algebra, as the stack of matrices of each party."""
    frame = whitened(w.unit)
    basis = right_singular(tangent_map(frame.tensor))[1].T[w.orbit_dimension :]
    parts = [np.linalg.inv(h) @ stack @ h for stack, h in zip(stacks(basis, w.ranks), frame.maps, strict=True)]
    basis = np.linalg.qr(np.hstack([stack.reshape(len(basis), -1) for stack in parts]).T)[0].T
    return stacks(np.vstack([basis, 1j * basis]), w.ranks)
