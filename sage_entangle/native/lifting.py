"""Exact ranks of large integer matrices, by one elimination modulo a prime and p-adic lifting."""

import itertools
import math
from collections.abc import Iterator
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from sage_entangle.native.jobs import check_stop
from sage_entangle.native.plans import Part, Plan, flatten_part
from sage_entangle.native.stacks import StackedMatrix

# ------------------------------------------------------------
# The primes that ranks are taken modulo.

_WITNESSES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)  # they decide every number below 2^64
_WINDOW = 2**10


def _is_prime(n: int) -> bool:
    """Test for a prime by Miller and Rabin's method. Importing SymPy's would take longer than most classifications."""
    if n in _WITNESSES or any(n % a == 0 for a in _WITNESSES):
        return n in _WITNESSES
    twos = ((n - 1) & (1 - n)).bit_length() - 1
    for a in _WITNESSES:
        x = pow(a, (n - 1) >> twos, n)
        if x != 1 and all(pow(x, 2**k, n) != n - 1 for k in range(twos)):
            return False
    return True


@cache
def _primes_in_window(top: int) -> list[int]:
    return list(filter(_is_prime, range(top - 1, max(top - _WINDOW, 2), -2)))


def primes_below(bits: int) -> Iterator[int]:
    """Return the odd primes below 2^bits, largest first."""
    return itertools.chain.from_iterable(map(_primes_in_window, range(2**bits, 0, -_WINDOW)))


@cache
def first_primes(bits: int, count: int) -> np.ndarray:
    return np.fromiter(primes_below(bits), np.int64, count)


# ------------------------------------------------------------
# The echelon form of a large matrix modulo a prime, by matrix products in doubles, which are exact for a small prime.

_PANEL = 8  # rows that are eliminated one at a time


class ModularEchelon(NamedTuple):
    """An echelon form modulo a prime.

    ``basis`` spans the given ``rows`` of the matrix, and all others; its ``columns`` form the identity.
    """

    rows: list[int]
    columns: list[int]
    basis: np.ndarray


def prime_bits(terms: int) -> int:
    """Return the size in bits of the primes for which a sum of this many products of residues, and one residue, stays
    below 2^52.
    """
    return min(22, (54 - (terms + 1).bit_length()) // 2)


def _centre_modulo(array: np.ndarray, p: int) -> np.ndarray:
    """Reduce doubles that hold integers below 2^52 modulo p, in place, to a size of at most about p/2."""
    quotient = array * (1 / p)
    np.rint(quotient, out=quotient)
    quotient *= p
    array -= quotient
    return array


def centred_residues(integers: np.ndarray, p: int) -> np.ndarray:
    """Return the residues modulo p of integers of any size, as doubles between -p/2 and p/2."""
    return _centre_modulo((integers - integers // p * p).astype(float, order="C"), p)


def _panel_echelon(matrix: np.ndarray, p: int) -> ModularEchelon:
    rows, columns = [], []
    for k, row in enumerate(matrix):
        if row[column := int((row != 0).argmax())]:
            top = _centre_modulo(row * pow(int(row[column]), -1, p), p)
            matrix -= matrix[:, column, None] * top
            _centre_modulo(matrix, p)[k] = top
            rows.append(k)
            columns.append(column)
    return ModularEchelon(rows, columns, matrix[rows])


def echelon_mod_p(matrix: np.ndarray, p: int, bound: int) -> ModularEchelon:
    """Return the reduced echelon form of a matrix of ``centred_residues``, which is overwritten.

    It may stop at ``bound`` rows.
    """
    check_stop()
    if len(matrix) <= _PANEL:
        return _panel_echelon(matrix, p)
    half = len(matrix) // 2
    upper, rest = echelon_mod_p(matrix[:half], p, bound), matrix[half:]
    if len(upper.rows) >= bound:
        return upper
    if upper.rows:
        rest -= rest[:, upper.columns] @ upper.basis
        _centre_modulo(rest, p)
    alive = np.flatnonzero(rest.any(axis=1))
    lower = echelon_mod_p(rest if len(alive) == len(rest) else rest[alive], p, bound - len(upper.rows))
    if not lower.rows:
        return upper
    cleared = _centre_modulo(upper.basis - upper.basis[:, lower.columns] @ lower.basis, p)
    rows = upper.rows + (half + alive[lower.rows]).tolist()
    return ModularEchelon(rows, upper.columns + lower.columns, np.concatenate([cleared, lower.basis]))


def _inverse_mod_p(matrix: np.ndarray, p: int) -> np.ndarray:
    """Return the inverse of a matrix of ``centred_residues`` that is invertible modulo p."""
    n = len(matrix)
    found = echelon_mod_p(np.concatenate([matrix, np.eye(n)], axis=1), p, n)
    return found.basis[np.argsort(found.columns), n:]


# ------------------------------------------------------------
# The exact rank of a large integer matrix: one elimination modulo p, and a kernel lifted p-adically (Dixon's method).
#
# The pivots give a lower bound. Let L be the pivot columns and R the others. Each step finds one more digit of an X with L X
# = R modulo p^k, in every row. That proves the rank as soon as either - d X = N modulo p^k with d and N so small that L N -
# d R, a multiple of p^k, must be zero; or - p^k exceeds Hadamard's bound on the next larger minors, all of which it divides.

_MAX_BITS = 4096  # of an entry: the limbs' sums must fit 64 bits
_MOST_DIGITS = 1024  # so that a product of digits is exact
_BLOCK = 2**15  # entries of R that are lifted together; they stay in the cache


def _limbs(integers: np.ndarray, p: int) -> list[np.ndarray]:
    """Return the digits to base p of an array of integers, least first, each between -p/2 and p/2."""
    limbs: list[np.ndarray] = []
    while not limbs or integers.any():
        quotient, digit = integers // p, (integers % p).astype(np.int64)
        high = digit > p // 2
        limbs.append(digit - p * high)
        integers = quotient + high.astype(integers.dtype)
    return limbs


def _dixon_digits(
    left: list[np.ndarray], error: list[np.ndarray], solver: np.ndarray, rows: list[int], p: int
) -> Iterator[np.ndarray]:
    """Yield the p-adic digits of the X with L X = R, for as long as there are any.

    L and R come in limbs, and ``solver`` inverts L's pivot rows.
    """
    while True:
        check_stop()
        digit = _centre_modulo(solver @ centred_residues(error[0][rows], p), p)
        for limb, factor in zip(error, left, strict=True):
            limb -= (factor @ digit).astype(np.int64)
        lowest = error.pop(0)
        carry = lowest // p
        if (carry * p != lowest).any():
            return
        error = [error[0] + carry, *error[1:], np.zeros_like(carry)] if error else [carry]
        yield digit.ravel()


def _rational_reconstruction(x: int, modulus: int) -> tuple[int, int]:
    """Return the d and |n| with d x = n modulo ``modulus`` and n^2 < modulus that Euclid's algorithm meets first."""
    limit, (a, b), (s, t) = math.isqrt(modulus), (modulus, x % modulus), (0, 1)
    while b > limit:
        quotient = a // b
        a, b, s, t = b, a - quotient * b, t, s - quotient * t
    return abs(t), b


def _from_digits(digits: np.ndarray, p: int) -> int:
    return reduce(lambda total, digit: total * p + int(digit), digits[::-1].tolist(), 0)


def _digits_of_multiple(digits: np.ndarray, d: int, p: int) -> np.ndarray:
    """Return the digits of d X modulo p^k, from those of X. A row has one digit of every entry."""
    count = len(digits)
    own = np.concatenate([*_limbs(np.array([d], dtype=object), p), np.zeros(count)])[:count]
    product = np.tril(own[np.subtract.outer(np.arange(count), np.arange(count))]) @ digits
    for k in range(count):
        whole = product[k].copy()
        _centre_modulo(product[k], p)
        product[k + 1 : k + 2] += (whole - product[k]) / p
    return product


def _is_small_fraction(digits: np.ndarray, p: int, growth: int) -> bool:
    """Return whether d X = N modulo p^k with d and N small enough to prove the rank, however d was found.

    A row of L and R sums to at most ``growth``.
    """
    modulus, d = p ** len(digits), 1
    entry = digits @ np.random.default_rng(0).integers(1, 64, digits.shape[1])  # likely to have the whole denominator
    while True:
        more, numerator = _rational_reconstruction(_from_digits(entry, p), modulus)
        if (more == 1 and d > 1) or more * (numerator + 1) * 2**16 > modulus or (d * more) ** 2 > modulus:
            return False
        d *= more
        numerators = _digits_of_multiple(digits, d, p)
        top = max(np.flatnonzero(numerators.any(axis=1)).tolist(), default=0)
        if growth * max(d, p ** (top + 1)) < modulus:
            return True
        if more == 1:
            return False
        entry = numerators[:, abs(numerators[top]).argmax()]


def _minor_bits(matrix: np.ndarray, found: ModularEchelon, largest: int) -> float:
    """Return the bits of Hadamard's bound, by columns, on the pivots' submatrix with one more row and column."""
    size = len(found.rows) + 1
    if matrix.dtype == object:
        return size * (math.log2(largest) + math.log2(size) / 2)
    squares = (matrix[np.ix_(found.rows, found.columns)].astype(float) ** 2).sum(axis=0) + float(largest) ** 2
    return float(np.log2(squares).sum() + math.log2(size * largest**2)) / 2


def _lift_succeeds(digits: Iterator[np.ndarray], p: int, steps: int, growth: int) -> bool:
    held, attempt = [], 2
    for k, digit in enumerate(digits, 1):
        if k == steps:
            return True
        if 2 * k < min(steps, _MOST_DIGITS):  # later, it is cheaper to go on to Hadamard's bound
            held.append(digit)
            if k == attempt:
                if _is_small_fraction(np.array(held), p, growth):
                    return True
                attempt += 1 + k // 4
    return False


def _is_rank_proved(matrix: np.ndarray, found: ModularEchelon, p: int) -> bool:
    largest, rank = max(int(matrix.max()), -int(matrix.min())), len(found.rows)
    if not rank:
        return not largest
    if len(matrix) >= 4 * matrix.shape[1] and largest**2 * len(matrix) < 2**53:
        real = matrix.astype(float)
        return len(rational_pivots((real.T @ real).astype(np.int64), rank + 1)[0]) == rank
    steps = int((_minor_bits(matrix, found, largest) + 1) / math.log2(p)) + 1
    limbs = [np.asarray(matrix, np.int64)] if largest * rank * p < 2**53 else _limbs(matrix, p)
    left = [limb[:, found.columns].astype(float) for limb in limbs]
    solver = _inverse_mod_p(centred_residues(matrix[np.ix_(found.rows, found.columns)], p), p)
    others, width = np.setdiff1d(np.arange(matrix.shape[1]), found.columns), max(32, _BLOCK // len(matrix))
    blocks = ([limb.take(others[k : k + width], axis=1) for limb in limbs] for k in range(0, len(others), width))
    return all(
        _lift_succeeds(_dixon_digits(left, right, solver, found.rows, p), p, steps, largest * (rank + 1)) for right in blocks
    )


def rational_pivots(matrix: np.ndarray, bound: int) -> tuple[list[int], list[int]]:
    """Return the rows and columns of a largest invertible submatrix over QQ, or of one with at least ``bound`` rows.

    The entries are ``int64``, or Python's integers of at most ``_MAX_BITS`` bits.
    """
    if len(matrix) < matrix.shape[1]:  # the kernel of a tall matrix is the smaller one
        columns, rows = rational_pivots(matrix.T, bound)
        return rows, columns
    bound = min(bound, matrix.shape[1])
    for p in primes_below(prime_bits(matrix.shape[1])):
        found = echelon_mod_p(centred_residues(matrix, p), p, bound)
        if len(found.rows) >= bound or _is_rank_proved(matrix, found, p):
            return found.rows, found.columns
    raise ArithmeticError("ran out of primes before the rank was certain")


# ------------------------------------------------------------
# Exact nullities of one large integer state. Over QQ a stacked matrix has the rank of its smaller Gram matrix.

_MAX_SIDE = 4096  # a larger Gram matrix takes gigabytes, where the scalar kernel takes less
_MAX_LIMBS = 2**26  # entries of a matrix, times their digits


def can_afford_lifting(plan: Plan, height: float) -> bool:
    """Return whether lifting can take a state of norm 2^height."""
    bits = 2 * height + 16
    entries = max(plan.size, plan.unknowns**2) * max(1, bits / 20)
    return plan.unknowns <= _MAX_SIDE and bits <= _MAX_BITS and entries <= _MAX_LIMBS


def _smaller_gram(stacked: StackedMatrix) -> np.ndarray:
    gram = stacked.row_gram() if stacked.rows < stacked.columns else stacked.column_gram()
    return gram if gram.dtype == object else gram.astype(np.int64)


def gram_nullities(plan: Plan, state: np.ndarray, height: float) -> list[int]:
    """Return the nullities of a flat state of ``int64`` or Python's integers, whose norm is at most 2^height."""
    ranks, slices = [], dict[Part, np.ndarray]()
    for J in plan.splits:
        flattening = flatten_part(state.reshape(plan.dims), J)
        rows, columns = rational_pivots(flattening, len(flattening))
        ranks.append(len(rows))
        slices[J], slices[plan.complement(J)] = flattening[:, columns].T, flattening[rows]
    found = []
    for stack in plan.stacks:
        rank = stack.columns if plan.fills(stack, ranks) else plan.rank_bound(stack, ranks)
        if rank and len(stack.family) > 1 and not plan.fills(stack, ranks):
            # No partial sum in a Gram matrix exceeds |v|^2 times the number of parts.
            bits = 2 * height + len(stack.family).bit_length()
            dtype = float if bits < 52 else np.int64 if bits < 62 else object
            gram = _smaller_gram(StackedMatrix(plan, stack, {J: slices[J].astype(dtype) for J in stack.family}))
            rank = len(rational_pivots(gram, rank)[0])
        found.append(stack.columns - rank)
    return found
