"""Matrices over GF(2) as NumPy arrays of bits. Sage takes such an array quickly, but is slow to give one back."""

import numpy as np
from sage.all import GF

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import matrix

Bits = np.ndarray  # of uint8
_FIELD = GF(2)


def in_sage(a: Bits) -> Matrix:
    return matrix(_FIELD, np.ascontiguousarray(a).view(np.int8))  # only signed bytes are copied in bulk


def product(a: Bits, b: Bits) -> Bits:
    """Eight rows of b at a time, from a table of their 256 sums."""
    rows = np.packbits(np.concatenate([b, np.zeros((-len(b) % 8, b.shape[1]), np.uint8)]), axis=1)
    sums = np.zeros((len(rows) // 8, 1, rows.shape[1]), np.uint8)
    for k in range(8):
        sums = np.concatenate([sums, sums ^ rows[k::8, None]], axis=1)
    total = np.zeros((len(a), rows.shape[1]), np.uint8)
    for table, choices in zip(sums, np.packbits(a, axis=1, bitorder="little").T, strict=True):
        total ^= table[choices]
    return np.unpackbits(total, axis=1, count=b.shape[1])


def solved(a: Bits, b: Bits) -> Bits | None:
    """The inverse of a square matrix times b; None if there is no inverse."""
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
