"""Ranks of matrices of functions that are bound by relations, such as cos t and sin t."""

import itertools
import math
import random
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from sage.all import GF, QQ

from sage_entangle.aliases import Field, Polynomial, Scalar
from sage_entangle.arithmetic.factoring import roots_in_field
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.native import certified
from sage_entangle.native.plans import Dims
from sage_entangle.ranks.elimination import blocks, rank_and_minors
from sage_entangle.tensors.functions import FunctionField
from sage_entangle.tensors.tensor import Tensor

_TRIES = 200  # each root is a square at about half of the points


def generic_rank(field: FunctionField, rows: np.ndarray) -> int:
    def reduced(f: Polynomial) -> Polynomial:
        return f.reduce(field.basis) if field.basis else f

    return sum(rank_and_minors(block, lambda f: not reduced(f))[0] for block in blocks(rows.tolist()))


def _point(field: FunctionField, prime_field: Field, chance: random.Random) -> list[Scalar] | None:
    """Values of the symbols that satisfy the relations."""
    relations = field.relations
    values = {x: prime_field(chance.randrange(prime_field.order())) for x in relations.ring.gens()}
    for angle, (sin, *cos) in relations.of_angle.values():
        if angle.kind == "circle" and (norm := 1 + values[sin] ** 2):
            values[sin], values[cos[0]] = 2 * values[sin] / norm, (1 - values[sin] ** 2) / norm
    point = list(values.values())
    for k, pair in enumerate(relations.radicands):
        top, bottom = (_value(f, point, prime_field) for f in pair)
        if not (bottom and (top / bottom).is_square()):
            return None
        point[k] = (top / bottom).sqrt() * chance.choice((1, -1))
    return None if any(_value(f, point, prime_field) for f in relations.basis) else point


def _value(f: Polynomial, point: list[Scalar], residue: Callable[[Scalar], Scalar]) -> Scalar:
    terms = f.monomial_coefficients().items()
    return sum((residue(c) * math.prod(point[j] ** k for j, k in e.sparse_iter()) for e, c in terms), 0 * point[0])


def specialised(field: FunctionField, amplitudes: Sequence[Polynomial], dims: Dims) -> Tensor | None:
    """The tensor at one point of the relations modulo a prime. Its ranks are at most the generic ones."""
    constants, chance = field.base_ring(), random.Random(0)
    modulus = POLYNOMIALS([0, 1] if constants is QQ else constants.polynomial().monic())
    for p in itertools.islice(certified.primes(), _TRIES):
        try:
            roots = roots_in_field(modulus.change_ring(GF(p)))
            points = (_point(field, GF(p), chance) for _ in range(_TRIES))
            if roots and (point := next(filter(None, points), None)):
                residue = partial(_residue, roots[0])
                return Tensor(GF(p), dims, [_value(f, point, residue) for f in amplitudes])
        except ZeroDivisionError:  # p divides a denominator
            continue
        if roots:
            break
    return None


def _residue(root: Scalar, c: Scalar) -> Scalar:
    return sum(root.parent()(x) * root**k for k, x in enumerate(c.list()))
