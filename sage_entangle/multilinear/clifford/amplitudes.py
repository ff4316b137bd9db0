"""Recognising the amplitudes of a stabilizer state.

ALGORITHM:

Up to a factor, such amplitudes are powers of i on an affine space over GF(2), with an exponent of degree two. A few of
them therefore give the generators, whose state is then written out and compared with all of them.

REFERENCES: [HEB2004]_
"""

from typing import NamedTuple

import numpy as np

from sage_entangle.arithmetic.values import approximation, is_floating
from sage_entangle.core.state import State
from sage_entangle.multilinear.clifford.tableaux import Tableau
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.paulis import powers_of_i

UNITS = np.array([1, 1j, -1, -1j, 0])  # by the codes of ``powers_of_i``
_GLANCE = 8


class Recognised(NamedTuple):
    tableau: Tableau
    distance: float  # of the normalised amplitudes from the multiples of the tableau's state


def may_be_stabilizer(v: State, tol: float) -> bool:
    """A glance at the first amplitudes, which rules out most states in microseconds."""
    if set(v.dims()) != {2}:
        return False
    array = v._tensor.array
    first = array[:_GLANCE].tolist()
    if not is_floating(v.base_ring()):
        return len({x**4 for x in first if x}) <= 1
    if array.dtype == object:
        return True
    slack, sizes = 4 * tol * float(abs(array).max()) * len(array) ** 0.5, list(map(abs, first))
    return all(min(size, max(sizes) - size) <= slack for size in sizes)


def _exact_turns(values: np.ndarray) -> np.ndarray | None:
    """The powers of i by which nonzero numbers differ from the first."""
    first = values[:1]
    turns = np.where(values == first, 0, np.where(values == -first, 2, -1))
    if (turns < 0).any() and values.dtype == object and (ratio := values[turns.argmin()] / first[0]) ** 2 == -1:
        turned = values[[turns.argmin()]] * (1 if approximation(ratio).imag() > 0 else -1)
        turns[values == turned], turns[values == -turned] = 1, 3
    return None if (turns < 0).any() else turns


def _tableau(support: np.ndarray, turns: np.ndarray, n: int) -> Tableau | None:
    """The generators, if the state has any. In a sorted affine space, the places 2^j hold a reduced echelon basis."""
    steps = 1 << np.arange(len(support).bit_length() - 1)
    origin, *vectors = (np.append(support[0], support[steps] ^ support[0])[:, None] >> np.arange(n)[::-1]) & 1
    basis = np.array(vectors, int).reshape(len(steps), n)
    pivots, linear = basis.argmax(axis=1), turns[steps]
    if not np.array_equal(basis[:, pivots], np.eye(len(steps))):
        return None
    quadratic = (turns[steps[:, None] | steps] - linear[:, None] - linear) % 4 // 2
    np.fill_diagonal(quadratic, linear % 2)
    x, z, negative = np.zeros((n, n), int), np.eye(n, dtype=int), origin.copy()
    z[:, pivots] = basis.T
    x[pivots], z[np.ix_(pivots, pivots)], negative[pivots] = basis, quadratic, linear // 2
    return Tableau.of_bits(x, z, negative)


def recognised(v: State) -> Recognised | None:
    """The generators of exact qubits; of floating-point ones, those of the state that the amplitudes round to."""
    unit = unit_array(v._tensor.array) if is_floating(v.base_ring()) else None
    support = v._tensor.support() if unit is None else np.flatnonzero(abs(unit) > abs(unit).max() / 2)
    if len(support).bit_count() != 1:
        return None
    if unit is None:
        turns = _exact_turns(v._tensor.array[support])
    else:
        turns = np.rint(np.angle(unit[support] / unit[support[0]]) / (np.pi / 2)).astype(int) % 4
    if turns is None or (tableau := _tableau(support, turns, len(v.dims()))) is None:
        return None
    codes = powers_of_i(tableau.strings())
    if not np.array_equal(codes[support], turns):  # both have as many nonzero amplitudes
        return None
    return Recognised(tableau, 0.0 if unit is None else distance(unit, UNITS[codes]))


def distance(unit: np.ndarray, other: np.ndarray) -> float:
    """From a vector of norm 1 to the multiples of another."""
    return float(np.linalg.norm(unit - other * (np.vdot(other, unit) / np.vdot(other, other))))
