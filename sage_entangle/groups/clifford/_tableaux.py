"""Stabilizer states by their generators: the graph of each, and their recognition from amplitudes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sage_entangle.arithmetic.values import approximation, is_floating
from sage_entangle.groups.clifford.gates import (
    AFTER,
    IMAGE,
    LETTERS,
    NEGATES,
    Bits,
    Gates,
    gate_on_qubits,
    gf2_matrix,
    gf2_product,
    gf2_solve,
)
from sage_entangle.statespace.state import State
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.paulis import checked_generators, powers_of_i, signed_words

# ------------------------------------------------------------
# Stabilizer states by their generators, and the local Clifford gates that make them graph states.
#
# ALGORITHM:
#
# Hadamard gates on the qubits that are no pivots of the generators' X part make that part invertible. The Z part over the X
# part is then symmetric: a graph with loops. Gates S remove the loops, and gates Z correct the signs.
#
# REFERENCES: [HEB2004]_, [VDD2004]_

_CODES = bytes.maketrans(f"{LETTERS}_".encode(), bytes([0, 1, 2, 3, 0]))
_LETTERS = bytes.maketrans(bytes(range(4)), LETTERS.encode())


class Tableau(NamedTuple):
    """A generator in each row and a qubit in each column, as x + 2z; and which generators have a minus sign."""

    paulis: np.ndarray
    negative: Bits

    @staticmethod
    def of_bits(x: np.ndarray, z: np.ndarray, negative: np.ndarray) -> "Tableau":
        return Tableau(x.astype(np.uint8) + 2 * z.astype(np.uint8), negative.astype(np.uint8))

    @staticmethod
    def of_graph(adjacency: Bits) -> "Tableau":
        return Tableau.of_bits(np.eye(len(adjacency), dtype=np.uint8), adjacency, np.zeros(len(adjacency)))

    @staticmethod
    def of_strings(texts: Sequence[str]) -> "Tableau":
        signs, words = zip(*signed_words(texts), strict=True)
        codes = np.frombuffer("".join(words).encode().translate(_CODES), np.uint8)
        return Tableau(codes.reshape(len(words), -1), np.array(signs, np.uint8))

    def strings(self) -> list[str]:
        return ["+-"[sign] + row.tobytes().translate(_LETTERS).decode() for row, sign in zip(*self, strict=True)]

    def permuted(self, order: np.ndarray) -> "Tableau":
        return self._replace(paulis=self.paulis[:, order])

    def after(self, gates: Gates) -> "Tableau":
        if not gates.any():
            return self
        cases = (4 * gates).astype(np.uint8) + self.paulis
        return Tableau(IMAGE.ravel()[cases], self.negative ^ np.bitwise_xor.reduce(NEGATES.ravel()[cases], axis=1))

    def wrong_signs(self, adjacency: Bits) -> Bits | None:
        """Return which generators negate the graph's state, or None if some generator neither fixes nor negates it."""
        x, z = self.paulis & 1, self.paulis >> 1
        if not np.array_equal(gf2_product(x, adjacency), z):
            return None
        # The product of the graph's generators over a set has a minus for each edge inside it, and for each two Y.
        edges = np.bitwise_xor.reduce(gf2_product(x, np.triu(adjacency)) & x, axis=1)
        return self.negative ^ edges ^ (np.count_nonzero(x & z, axis=1) // 2 % 2).astype(np.uint8)

    def fixes(self, adjacency: Bits) -> bool:
        wrong = self.wrong_signs(adjacency)
        return wrong is not None and not wrong.any()

    def with_right_signs(self, gates: Gates, adjacency: Bits) -> Gates:
        """Return gates that reach the graph's state, from gates that reach its generators up to signs."""
        image = self.after(gates)
        if (wrong := image.wrong_signs(adjacency)) is None or (flips := gf2_solve(image.paulis & 1, wrong[:, None])) is None:
            raise AssertionError("the gates that were found fail their check; please report the states")
        return AFTER[gate_on_qubits(flips[:, 0], "Z"), gates]


class GraphReduction(NamedTuple):
    """A stabilizer state, and the gates that take it to the state of a graph."""

    tableau: Tableau
    adjacency: Bits
    gates: Gates

    @staticmethod
    def of_graph(adjacency: Bits) -> "GraphReduction":
        return GraphReduction(Tableau.of_graph(adjacency), adjacency, np.zeros(len(adjacency), int))


def reduce_to_graph(tableau: Tableau) -> GraphReduction:
    """Return a graph, and gates that take the stabilizer state to its state.

    Both depend on the state alone, not on its generators.
    """
    count, n = tableau.paulis.shape
    gates = gate_on_qubits(~np.isin(np.arange(n), gf2_matrix(tableau.paulis & 1).pivots()), "H")
    turned = tableau.after(gates).paulis
    looped = gf2_solve(turned & 1, turned >> 1) if count == n else None
    if looped is None or not np.array_equal(looped, looped.T):
        checked_generators(tableau.strings())  # slower, but it names the cause
        raise AssertionError("the generators have no graph; please report them")
    adjacency = looped & ~np.eye(n, dtype=bool)
    gates = tableau.with_right_signs(AFTER[gate_on_qubits(looped.diagonal(), "S_DAG"), gates], adjacency)
    if not tableau.after(gates).fixes(adjacency):
        raise AssertionError("the gates that were found fail their check; please report the state")
    return GraphReduction(tableau, adjacency, gates)


# ------------------------------------------------------------
# Recognising the amplitudes of a stabilizer state.
#
# ALGORITHM:
#
# Up to a factor, such amplitudes are powers of i on an affine space over GF(2), with an exponent of degree two. A few of
# them therefore give the generators, whose state is then written out and compared with all of them.
#
# REFERENCES: [HEB2004]_

UNITS = np.array([1, 1j, -1, -1j, 0])  # by the codes of ``powers_of_i``
_GLANCE = 8


class StabilizerMatch(NamedTuple):
    tableau: Tableau
    distance: float  # of the normalised amplitudes from the multiples of the tableau's state


def may_be_stabilizer(v: State, tol: float) -> bool:
    """Return False if the first amplitudes rule out a stabilizer state, as they do for most states in microseconds."""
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


def _exact_powers_of_i(values: np.ndarray) -> np.ndarray | None:
    """Return the powers of i by which nonzero numbers differ from the first."""
    first = values[:1]
    turns = np.where(values == first, 0, np.where(values == -first, 2, -1))
    if (turns < 0).any() and values.dtype == object and (ratio := values[turns.argmin()] / first[0]) ** 2 == -1:
        turned = values[[turns.argmin()]] * (1 if approximation(ratio).imag() > 0 else -1)
        turns[values == turned], turns[values == -turned] = 1, 3
    return None if (turns < 0).any() else turns


def _tableau_from_support(support: np.ndarray, turns: np.ndarray, n: int) -> Tableau | None:
    """Return the generators, if the state has any. In a sorted affine space, the places 2^j hold a reduced echelon basis."""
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


def recognise_stabilizer(v: State) -> StabilizerMatch | None:
    """Return the generators of a stabilizer state of exact qubits, or of the one that floating-point amplitudes round to;
    else None.
    """
    unit = unit_array(v._tensor.array) if is_floating(v.base_ring()) else None
    support = v._tensor.support() if unit is None else np.flatnonzero(abs(unit) > abs(unit).max() / 2)
    if len(support).bit_count() != 1:
        return None
    if unit is None:
        turns = _exact_powers_of_i(v._tensor.array[support])
    else:
        turns = np.rint(np.angle(unit[support] / unit[support[0]]) / (np.pi / 2)).astype(int) % 4
    if turns is None or (tableau := _tableau_from_support(support, turns, len(v.dims()))) is None:
        return None
    codes = powers_of_i(tableau.strings())
    if not np.array_equal(codes[support], turns):  # both have as many nonzero amplitudes
        return None
    return StabilizerMatch(tableau, 0.0 if unit is None else distance_to_line(unit, UNITS[codes]))


def distance_to_line(unit: np.ndarray, other: np.ndarray) -> float:
    """Return the distance from a vector of norm 1 to the multiples of another."""
    return float(np.linalg.norm(unit - other * (np.vdot(other, unit) / np.vdot(other, other))))
