"""Matrices over GF(2), and the 24 Clifford gates of one qubit."""

import itertools
from functools import cache

import numpy as np
from sage.all import GF

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.number_fields import GAUSSIAN

# ------------------------------------------------------------
# Matrices over GF(2) as NumPy arrays of bits. Sage takes such an array quickly, but is slow to give one back.

Bits = np.ndarray  # of uint8
_FIELD = GF(2)


def gf2_matrix(a: Bits) -> Matrix:
    return matrix(_FIELD, np.ascontiguousarray(a).view(np.int8))  # only signed bytes are copied in bulk


def gf2_product(a: Bits, b: Bits) -> Bits:
    """Return the product of two matrices over GF(2), taking eight rows of b at a time from a table of their 256 sums."""
    rows = np.packbits(np.concatenate([b, np.zeros((-len(b) % 8, b.shape[1]), np.uint8)]), axis=1)
    sums = np.zeros((len(rows) // 8, 1, rows.shape[1]), np.uint8)
    for k in range(8):
        sums = np.concatenate([sums, sums ^ rows[k::8, None]], axis=1)
    total = np.zeros((len(a), rows.shape[1]), np.uint8)
    for table, choices in zip(sums, np.packbits(a, axis=1, bitorder="little").T, strict=True):
        total ^= table[choices]
    return np.unpackbits(total, axis=1, count=b.shape[1])


def gf2_solve(a: Bits, b: Bits) -> Bits | None:
    """Return the inverse of a square matrix times b; None if there is no inverse."""
    n = len(a)
    if np.count_nonzero(a) == n and a.diagonal().all():
        return b
    rows = np.packbits(np.concatenate([a, b], axis=1), axis=1)
    for k in range(n):
        column = (rows[:, k // 8] & (128 >> k % 8)) != 0
        if not column[pivot := k + int(column[k:].argmax())]:
            return None
        row = rows[pivot].copy()
        rows[column] ^= row
        rows[pivot] = rows[k]
        rows[k] = row
    return np.unpackbits(rows, axis=1, count=n + b.shape[1])[:, n:]


# ------------------------------------------------------------
# The 24 Clifford gates of one qubit, up to a phase, under the names that Stim gives them.
#
# A gate is its number in the table, and a Pauli matrix is the number x + 2z, so that 0, 1, 2, 3 are I, X, Z, Y.

Gates = np.ndarray  # the number of each qubit's gate
LETTERS = "IXZY"

# fmt: off
_TABLE = {  # the images of X and of Z, under conjugation
    "I": "+X+Z", "X": "+X-Z", "Y": "-X-Z", "Z": "-X+Z",
    "H": "+Z+X", "SQRT_Y": "-Z+X", "SQRT_Y_DAG": "+Z-X", "H_NXZ": "-Z-X",
    "S": "+Y+Z", "S_DAG": "-Y+Z", "H_XY": "+Y-Z", "H_NXY": "-Y-Z",
    "SQRT_X": "+X-Y", "SQRT_X_DAG": "+X+Y", "H_YZ": "-X+Y", "H_NYZ": "-X-Y",
    "C_XYZ": "+Y+X", "C_XNYZ": "-Y+X", "C_XYNZ": "+Y-X", "C_NXYZ": "-Y-X",
    "C_ZYX": "+Z+Y", "C_ZYNX": "-Z+Y", "C_ZNYX": "+Z-Y", "C_NZYX": "-Z-Y",
}
# fmt: on
NAMES, IMAGES = list(_TABLE), list(_TABLE.values())
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])


def _gate_unitary(images: str) -> np.ndarray:
    """Return the gate with these images of X and Z, in the phase that makes its entries Gaussian rationals.

    These are halves, which floats hold exactly.
    """
    x, z = (int(f"{images[k]}1") * _PAULIS[LETTERS.index(images[k + 1])] for k in (0, 2))
    first = next(column for column in (np.eye(2) + z).T if column.any())
    first = first / first[first.nonzero()[0][0]] * ((1 + 1j) / 2 if first.all() else 1)
    return np.array([first, x @ first]).T


UNITARIES = np.array([_gate_unitary(images) for images in IMAGES])
_OVERLAPS = np.einsum("gab,pbc,gdc,qda->gpq", UNITARIES, _PAULIS, UNITARIES.conj(), _PAULIS).real
IMAGE = abs(_OVERLAPS).argmax(axis=2).astype(np.uint8)  # by gate and Pauli matrix
NEGATES = (_OVERLAPS.sum(axis=2) < 0).astype(np.uint8)
AFTER = abs(np.einsum("gab,hbc,kac->ghk", UNITARIES, UNITARIES, UNITARIES.conj())).argmax(axis=2)  # g after h
INVERSE = AFTER.argmin(axis=1)
WITH_IMAGES = np.full((4, 4), -1)  # a gate that takes X and Z to these, up to signs; -1 if there is none
for _gate in reversed(range(len(NAMES))):
    WITH_IMAGES[IMAGE[_gate, 1], IMAGE[_gate, 2]] = _gate


def gate_on_qubits(chosen: np.ndarray, name: str) -> Gates:
    """Return one gate on the chosen qubits, and none on the others."""
    return np.where(chosen, NAMES.index(name), 0)


def gate_names(gates: Gates) -> tuple[str, ...]:
    return tuple(NAMES[g] for g in gates)


@cache
def _exact_gate_matrix(gate: int) -> Matrix:
    entries = (GAUSSIAN([int(2 * x.real), int(2 * x.imag)]) / 2 for x in itertools.chain(*UNITARIES[gate]))
    return matrix(GAUSSIAN, 2, 2, list(entries), immutable=True)


def gate_matrices(gates: Gates) -> tuple[Matrix, ...]:
    return tuple(_exact_gate_matrix(g) for g in gates.tolist())
