"""Ranks of matrices of polynomials, or of functions that are bound by relations."""

import itertools
import math
import random
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from sage.all import GF, QQ

from sage_entangle.aliases import Field, Polynomial, Scalar
from sage_entangle.arithmetic.factoring import roots_in_field
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.native.certified import plan_primes
from sage_entangle.native.plans import Dims
from sage_entangle.tensors.functions import FunctionField
from sage_entangle.tensors.polynomials import exact_quotient
from sage_entangle.tensors.tensor import Tensor

# ------------------------------------------------------------
# Ranks of polynomial matrices at the generic point of a variety, by fraction-free elimination.

SparseRow = dict[int, Polynomial]  # the nonzero entries, by column
SparseBlock = list[SparseRow]


def disjoint_blocks(rows: Sequence[Sequence[Polynomial]]) -> list[SparseBlock]:
    """Split a matrix into blocks that share no row or column. Their ranks add up."""
    found: list[tuple[set[int], SparseBlock]] = []
    for dense in rows:
        if row := {k: x for k, x in enumerate(dense) if x}:
            columns, block, apart = set(row), [], []
            for other in found:
                if columns.isdisjoint(other[0]):
                    apart.append(other)
                else:
                    columns |= other[0]
                    block += other[1]
            found = [*apart, (columns, block if row in block else [*block, row])]
    return [block for _, block in found]


def _pivot_candidates(rows: SparseBlock, chance: random.Random | None) -> Iterator[tuple[int, int]]:
    """Return the places of the entries, those of least degree first so that the minors stay small; with ``chance``, in a
    partly random order.
    """

    def cost(x: Polynomial, row: SparseRow) -> tuple[float, ...]:
        return (x.degree() and x.degree() + 2 * chance.random(),) if chance else (x.degree(), x.number_of_terms(), len(row))

    return ((i, k) for _, i, k in sorted((cost(x, row), i, k) for i, row in enumerate(rows) for k, x in row.items()))


def rank_and_minors(
    block: SparseBlock, vanishes: Callable[[Polynomial], bool] | None = None, attempt: int = 0
) -> tuple[int, list[Polynomial]]:
    """Return the rank modulo a prime ideal, and some minors of that size which are not in the ideal.

    ``vanishes`` tests membership. The divisions (Bareiss) are exact in the polynomial ring itself, and
    every entry met is a minor of the block. Each ``attempt`` takes other pivots.
    """
    rows, rank, previous, minors = block, 0, 1, []
    chance, alive = random.Random(attempt) if attempt else None, lambda x: not (vanishes and vanishes(x))
    while chosen := next(((i, k) for i, k in _pivot_candidates(rows, chance) if alive(rows[i][k])), None):
        top, column = rows[chosen[0]], chosen[1]
        pivot, remaining = top[column], []
        for row in rows:
            if row is top:
                continue
            new = {k: x * pivot for k, x in row.items() if k != column}
            if factor := row.get(column):
                for k, x in top.items():
                    if k != column:
                        new[k] = new.get(k, 0) - factor * x
            if new := {k: exact_quotient(x, previous) if rank else x for k, x in new.items() if x}:
                remaining.append(new)
        minors = [x for row in rows for x in row.values()]
        rows, rank, previous = remaining, rank + 1, pivot
    return rank, list(filter(alive, minors))


# ------------------------------------------------------------
# Ranks of matrices of functions that are bound by relations, such as cos t and sin t.

_TRIES = 200  # each root is a square at about half of the points


def rank_modulo_relations(field: FunctionField, rows: np.ndarray) -> int:
    def reduced(f: Polynomial) -> Polynomial:
        return f.reduce(field.basis) if field.basis else f

    return sum(rank_and_minors(block, lambda f: not reduced(f))[0] for block in disjoint_blocks(rows.tolist()))


def _random_point_mod_p(field: FunctionField, prime_field: Field, chance: random.Random) -> list[Scalar] | None:
    """Return random values of the symbols in a prime field that satisfy the relations, or None if this draw fails."""
    relations = field.relations
    values = {x: prime_field(chance.randrange(prime_field.order())) for x in relations.ring.gens()}
    for angle, (sin, *cos) in relations.of_angle.values():
        if angle.kind == "circle" and (norm := 1 + values[sin] ** 2):
            values[sin], values[cos[0]] = 2 * values[sin] / norm, (1 - values[sin] ** 2) / norm
    point = list(values.values())
    for k, pair in enumerate(relations.radicands):
        top, bottom = (_evaluate_mod_p(f, point, prime_field) for f in pair)
        if not (bottom and (top / bottom).is_square()):
            return None
        point[k] = (top / bottom).sqrt() * chance.choice((1, -1))
    return None if any(_evaluate_mod_p(f, point, prime_field) for f in relations.basis) else point


def _evaluate_mod_p(f: Polynomial, point: list[Scalar], residue: Callable[[Scalar], Scalar]) -> Scalar:
    terms = f.monomial_coefficients().items()
    return sum((residue(c) * math.prod(point[j] ** k for j, k in e.sparse_iter()) for e, c in terms), 0 * point[0])


def specialise_mod_p(field: FunctionField, amplitudes: Sequence[Polynomial], dims: Dims) -> Tensor | None:
    """Return the tensor at one point of the relations modulo a prime, or None if none is found.

    Its ranks are at most the generic ones.
    """
    constants, chance = field.base_ring(), random.Random(0)
    modulus = POLYNOMIALS([0, 1] if constants is QQ else constants.polynomial().monic())
    for p in itertools.islice(plan_primes(), _TRIES):
        try:
            roots = roots_in_field(modulus.change_ring(GF(p)))
            points = (_random_point_mod_p(field, GF(p), chance) for _ in range(_TRIES))
            if roots and (point := next(filter(None, points), None)):
                residue = partial(_constant_mod_p, roots[0])
                return Tensor(GF(p), dims, [_evaluate_mod_p(f, point, residue) for f in amplitudes])
        except ZeroDivisionError:  # p divides a denominator
            continue
        if roots:
            break
    return None


def _constant_mod_p(root: Scalar, c: Scalar) -> Scalar:
    return sum(root.parent()(x) * root**k for k, x in enumerate(c.list()))
