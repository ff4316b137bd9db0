"""Symmetric and antisymmetric tensors, and symmetric qubits as binary forms."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.tensor import Tensor, object_array, pack_amplitudes, unpack_amplitudes

# ------------------------------------------------------------
# Tensors that stay, or change their sign, when two parties are exchanged: the states of bosons and of fermions.

SYMMETRIES = {1: "symmetric", -1: "antisymmetric"}
_PIECE = 2**12


class LabelSorting(NamedTuple):
    """The labels of a format, grouped by the levels that they hold."""

    positions: np.ndarray  # of the ascending labels in the flat array, in order
    groups: np.ndarray  # for each label, which of those it is once sorted
    signs: np.ndarray  # of the permutation that sorts it; 0 if a level is repeated


@lru_cache(maxsize=4)
def _label_sorting(d: int, n: int) -> LabelSorting:
    """Group the labels of n parties of dimension d by their levels.

    It goes party by party, so that only the ascending labels are ever sorted.
    """
    labels, groups, signs = np.zeros((1, 0), int), np.zeros(1, np.intp), np.ones(1, np.int8)
    for k in range(1, n + 1):
        old, level = np.repeat(labels, d, axis=0), np.tile(np.arange(d), len(labels))[:, None]
        longer = np.sort(np.hstack([old, level]))
        positions, first, table = np.unique(np.ravel_multi_index(tuple(longer.T), (d,) * k), True, True)
        turns = np.sign(level - old).prod(axis=1).astype(np.int8)
        if k <= d:
            signs = (signs[:, None] * turns.reshape(-1, d).take(groups, axis=0)).ravel()
        labels, groups = longer[first], table.reshape(-1, d).take(groups, axis=0).ravel()
    return LabelSorting(positions, groups, signs if n <= d else np.zeros(len(groups), np.int8))


def from_ascending_labels(
    field: Field, d: int, n: int, positions: Sequence[int], values: Sequence[Scalar], sign: int
) -> Tensor:
    """Return the symmetric or antisymmetric tensor that has these amplitudes at the positions of some ascending labels."""
    order = _label_sorting(d, n)
    places = np.zeros(len(order.positions), np.intp)
    places[np.searchsorted(order.positions, positions)] = np.arange(1, len(values) + 1)
    if sign > 0:
        return Tensor(field, (d,) * n, pack_amplitudes(field, [field.zero(), *values])[places][order.groups])
    signed = pack_amplitudes(field, [field.zero(), *values, *(-x for x in reversed(values))])
    return Tensor(field, (d,) * n, signed[places[order.groups] * order.signs])


def _are_equal_arrays(first: np.ndarray, second: np.ndarray) -> bool:
    """Return whether two arrays are equal.

    Sage's numbers are slow to compare, and equal ones are often one object, so addresses are tried first.
    """
    if first.dtype != object:
        return np.array_equal(first, second)
    pieces = ((first[k : k + _PIECE], second[k : k + _PIECE]) for k in range(0, len(first), _PIECE))
    return all(a.tobytes() == b.tobytes() or a.tolist() == b.tolist() for a, b in pieces)


def _are_symmetric_qubits(array: np.ndarray) -> bool:
    """Return whether flat amplitudes of qubits are symmetric, in one pass and without a copy: the slices whose first
    labels have equally many ones must agree.
    """
    slices = [array]
    while half := len(slices[0]) // 2:
        if not all(_are_equal_arrays(fewer[half:], more[:half]) for fewer, more in itertools.pairwise(slices)):
            return False
        slices = [*(x[:half] for x in slices), slices[-1][half:]]
    return True


def _times_sign(sign: int, array: np.ndarray) -> np.ndarray:
    return array if sign > 0 else -array


def has_exchange_sign(v: Tensor, sign: int) -> bool:
    """Return whether each exchange of two parties multiplies the tensor by ``sign``.

    One exchange and the cycle of all parties generate every permutation.
    """
    d, blocks = v.dims[0], v.array
    if d == 2 and sign > 0:
        return _are_symmetric_qubits(blocks)
    if sign < 0 and blocks.dtype.kind == "i" and (v.field.characteristic() or blocks.min() == np.iinfo(np.int64).min):
        blocks = object_array(v.amplitudes)  # machine negation is not the field's
    pairs = blocks.reshape(d, d, -1)
    for level in range(d):
        if not _are_equal_arrays(pairs[level, level:].ravel(), _times_sign(sign, pairs[level:, level].ravel())):
            return False
    turned = blocks.reshape(d, -1).T.ravel()
    return len(v.dims) == 2 or _are_equal_arrays(blocks, _times_sign(sign ** (len(v.dims) - 1), turned))


def symmetric_projection(v: Tensor, sign: int) -> tuple[np.ndarray, float]:
    """Return the (anti)symmetric part of the normalised tensor, at the ascending labels, and its distance from the whole."""
    order, array = _label_sorting(v.dims[0], len(v.dims)), unit_array(v.array)
    values = array[order.positions] * (1 if sign > 0 else order.signs[order.positions])
    signs = 1 if sign > 0 else order.signs
    errors = array - values[order.groups] * signs  # small numbers lose little when they are added up
    signed, sizes = errors * signs, np.bincount(order.groups)
    means = (np.bincount(order.groups, signed.real) + 1j * np.bincount(order.groups, signed.imag)) / sizes
    return values + means, float(np.linalg.norm(errors - means[order.groups] * signs))


def exchange_sign(v: Tensor, tol: float | None, signs: Sequence[int] = (1, -1)) -> int:
    """Return 1 for a symmetric tensor, -1 for an antisymmetric one, else 0. With ``tol``, it may be that far from one."""
    if len(v.dims) < 2 or len(set(v.dims)) > 1:
        return 0
    for sign in signs:
        if has_exchange_sign(v, sign):
            return sign
    if tol is not None:
        pairs = unit_array(v.array).reshape(v.dims[0], v.dims[0], -1)
        for sign in signs:
            if np.linalg.norm(pairs - sign * pairs.swapaxes(0, 1)) <= 2 * tol and symmetric_projection(v, sign)[1] <= tol:
                return sign
    return 0


# ------------------------------------------------------------
# Exact symmetric qubits as polynomials.
#
# The *form* of a state is the list F in which F[k] is the sum of the amplitudes with k ones. As a polynomial in t it is a
# product of n factors a + b t, and the state is the symmetrised product of the qubits a|0> + b|1>. Their *Majorana points*
# are the numbers b/a.

BinaryForm = list[Scalar]


def _dicke_positions(n: int) -> list[int]:
    return [2**k - 1 for k in range(n + 1)]


def binary_form_of(v: Tensor) -> BinaryForm:
    n = len(v.dims)
    return [math.comb(n, k) * x for k, x in enumerate(unpack_amplitudes(v.field, v.array[_dicke_positions(n)]))]


def tensor_of_binary_form(field: Field, form: Sequence[Scalar]) -> Tensor:
    n = len(form) - 1
    return from_ascending_labels(
        field, 2, n, _dicke_positions(n), [field(x) / math.comb(n, k) for k, x in enumerate(form)], 1
    )


def transform_binary_form(g: Matrix, form: BinaryForm) -> BinaryForm:
    """Return the form of the image under one matrix on every qubit. The matrix's ring must hold the coefficients."""
    ring = g.base_ring()["t"]
    zero, one = (ring(column.list()) for column in g.columns())
    total, power = ring.zero(), ring.one()
    for x in form:
        total, power = total * zero + power * x, power * one
    return list(total.padded_list(len(form)))


def finite_points(field: Field, form: BinaryForm) -> dict[int, Polynomial]:
    """Return for each multiplicity, the largest first, the monic polynomial whose roots are the finite Majorana points
    that have it.
    """
    f = field["x"]([(-1) ** k * x for k, x in enumerate(form)][::-1])
    parts = {int(m): part.monic() for part, m in f.monic().squarefree_decomposition()}
    return dict(sorted(parts.items(), reverse=True))
