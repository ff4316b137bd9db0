"""Tensors that stay, or change their sign, when two parties are exchanged: the states of bosons and of fermions."""

import itertools
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Field, Scalar
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.packing import object_array, packed
from sage_entangle.tensors.tensor import Tensor

SYMMETRIES = {1: "symmetric", -1: "antisymmetric"}
_PIECE = 2**12


class Sorting(NamedTuple):
    """The labels of a format, grouped by the levels that they hold."""

    positions: np.ndarray  # of the ascending labels in the flat array, in order
    groups: np.ndarray  # for each label, which of those it is once sorted
    signs: np.ndarray  # of the permutation that sorts it; 0 if a level is repeated


@lru_cache(maxsize=4)
def sorting(d: int, n: int) -> Sorting:
    """Built party by party, so that only the ascending labels are ever sorted."""
    labels, groups, signs = np.zeros((1, 0), int), np.zeros(1, np.intp), np.ones(1, np.int8)
    for k in range(1, n + 1):
        old, level = np.repeat(labels, d, axis=0), np.tile(np.arange(d), len(labels))[:, None]
        longer = np.sort(np.hstack([old, level]))
        positions, first, table = np.unique(np.ravel_multi_index(tuple(longer.T), (d,) * k), True, True)
        turns = np.sign(level - old).prod(axis=1).astype(np.int8)
        if k <= d:
            signs = (signs[:, None] * turns.reshape(-1, d).take(groups, axis=0)).ravel()
        labels, groups = longer[first], table.reshape(-1, d).take(groups, axis=0).ravel()
    return Sorting(positions, groups, signs if n <= d else np.zeros(len(groups), np.int8))


def spread(field: Field, d: int, n: int, positions: Sequence[int], values: Sequence[Scalar], sign: int) -> Tensor:
    """The symmetric or antisymmetric tensor that has these amplitudes at the positions of some ascending labels."""
    order = sorting(d, n)
    places = np.zeros(len(order.positions), np.intp)
    places[np.searchsorted(order.positions, positions)] = np.arange(1, len(values) + 1)
    if sign > 0:
        return Tensor(field, (d,) * n, packed(field, [field.zero(), *values])[places][order.groups])
    signed = packed(field, [field.zero(), *values, *(-x for x in reversed(values))])
    return Tensor(field, (d,) * n, signed[places[order.groups] * order.signs])


def _are_equal(first: np.ndarray, second: np.ndarray) -> bool:
    """Sage's numbers are slow to compare, and equal ones are often the same object: then their addresses agree."""
    if first.dtype != object:
        return np.array_equal(first, second)
    pieces = ((first[k : k + _PIECE], second[k : k + _PIECE]) for k in range(0, len(first), _PIECE))
    return all(a.tobytes() == b.tobytes() or a.tolist() == b.tolist() for a, b in pieces)


def _are_symmetric_qubits(array: np.ndarray) -> bool:
    """In one pass and without a copy: the slices whose first labels have equally many ones must agree."""
    slices = [array]
    while half := len(slices[0]) // 2:
        if not all(_are_equal(fewer[half:], more[:half]) for fewer, more in itertools.pairwise(slices)):
            return False
        slices = [*(x[:half] for x in slices), slices[-1][half:]]
    return True


def _times(sign: int, array: np.ndarray) -> np.ndarray:
    return array if sign > 0 else -array


def has_sign(v: Tensor, sign: int) -> bool:
    """One exchange and the cycle of all parties generate every permutation."""
    d, blocks = v.dims[0], v.array
    if d == 2 and sign > 0:
        return _are_symmetric_qubits(blocks)
    if sign < 0 and blocks.dtype.kind == "i" and (v.field.characteristic() or blocks.min() == np.iinfo(np.int64).min):
        blocks = object_array(v.amplitudes)  # machine negation is not the field's
    pairs = blocks.reshape(d, d, -1)
    for level in range(d):
        if not _are_equal(pairs[level, level:].ravel(), _times(sign, pairs[level:, level].ravel())):
            return False
    turned = blocks.reshape(d, -1).T.ravel()
    return len(v.dims) == 2 or _are_equal(blocks, _times(sign ** (len(v.dims) - 1), turned))


def projected(v: Tensor, sign: int) -> tuple[np.ndarray, float]:
    """The (anti)symmetric part of the normalised tensor, at the ascending labels; and its distance from the whole."""
    order, array = sorting(v.dims[0], len(v.dims)), unit_array(v.array)
    values = array[order.positions] * (1 if sign > 0 else order.signs[order.positions])
    signs = 1 if sign > 0 else order.signs
    errors = array - values[order.groups] * signs  # small numbers lose little when they are added up
    signed, sizes = errors * signs, np.bincount(order.groups)
    means = (np.bincount(order.groups, signed.real) + 1j * np.bincount(order.groups, signed.imag)) / sizes
    return values + means, float(np.linalg.norm(errors - means[order.groups] * signs))


def exchange_sign(v: Tensor, tol: float | None, signs: Sequence[int] = (1, -1)) -> int:
    """1 for a symmetric tensor, -1 for an antisymmetric one, else 0. With ``tol``, it may be that far from one."""
    if len(v.dims) < 2 or len(set(v.dims)) > 1:
        return 0
    for sign in signs:
        if has_sign(v, sign):
            return sign
    if tol is not None:
        pairs = unit_array(v.array).reshape(v.dims[0], v.dims[0], -1)
        for sign in signs:
            if np.linalg.norm(pairs - sign * pairs.swapaxes(0, 1)) <= 2 * tol and projected(v, sign)[1] <= tol:
                return sign
    return 0
