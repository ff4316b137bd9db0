"""Exact nullities over QQ, GF(p) and number fields, through the native kernel."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

import numpy as np
from sage.all import CIF, QQ, pari

from sage_entangle.aliases import Field, Rational, Scalar
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.arithmetic.roots import complex_roots
from sage_entangle.arithmetic.values import is_number_field
from sage_entangle.native.certified import (
    MAX_MODULUS,
    ModularImages,
    big_integer_nullities,
    certified_nullities,
    integer_nullities,
    lifted_nullities,
    plan_primes,
)
from sage_entangle.native.children import check_main_thread
from sage_entangle.native.lifting import can_afford_lifting
from sage_entangle.native.plans import Plan
from sage_entangle.tensors.fields import is_finite_field
from sage_entangle.tensors.tensor import Tensor


def is_native_prime_field(field: Field) -> bool:
    return field is QQ or (is_finite_field(field) and field.degree() == 1 and field.order() < MAX_MODULUS)


def is_modular_field(field: Field) -> bool:
    """Return whether the native kernel takes ranks over this field: QQ, a prime field that is not huge, or a number
    field.
    """
    return is_native_prime_field(field) or is_number_field(field)


def clear_denominators(rationals: Sequence[Rational]) -> list[int]:
    """Return integers in the same proportion as some rationals."""
    scale = math.lcm(*{x.denominator() for x in rationals})
    return list(map(int, rationals)) if scale == 1 else [int(x * scale) for x in rationals]


class _MonogenicOrder:
    """The ring Z[theta], for an integral generator theta, and its maps onto prime fields.

    The kernels of different maps are coprime. So the primes of all the maps that kill a minor multiply
    to a divisor of its norm, and Hadamard's bound on each conjugate bounds that norm.
    """

    def __init__(self, field: Field) -> None:
        polynomial = POLYNOMIALS(field.absolute_polynomial()).monic()
        scale, powers = polynomial.denominator(), range(polynomial.degree())
        self.scales = [scale**k for k in powers]
        self.polynomial = polynomial(POLYNOMIALS.gen() / scale).monic()
        radius = max(CIF(root).abs().upper() for root in complex_roots(self.polynomial))
        self.radii = [int((CIF(radius) ** k * 2**16).real().upper().ceil()) for k in powers]  # bound theta^k, times 2^16
        self.roots: dict[int, list[int]] = {}

    def maps(self, primes: Iterable[int]) -> Iterator[tuple[int, int]]:
        """Yield each prime p with each image of theta modulo p."""
        for p in primes:
            if p not in self.roots:
                self.roots[p] = [int(root.lift()) for root in pari(self.polynomial).polrootsmod(p)]
            yield from ((p, root) for root in self.roots[p])


_order = lru_cache(maxsize=64)(_MonogenicOrder)


class IntegralCoordinates:
    """Numbers of QQ or a number field, scaled by one factor into Z[theta]: ``rows`` has their coordinates."""

    def __init__(self, field: Field, numbers: Sequence[Scalar]) -> None:
        self.order = order = None if field is QQ else _order(field)
        self.degree = degree = int(field.absolute_degree())
        if order:
            absolute = (lambda x: x) if field.is_absolute() else field.absolute_field("a").structure()[1]
            numbers = [c / power for x in numbers for c, power in zip(absolute(x).list(), order.scales, strict=True)]
        flat = clear_denominators(numbers)
        self.rows = [flat[k : k + degree] for k in range(0, len(flat), degree)]

    def height(self, groups: Iterable[slice] | None = None) -> float:
        """Return the bits of the norm of the numbers' vector, in all conjugates together.

        Each group is one entry, in which the moduli add up.
        """
        radii = self.order.radii if self.order else [2**16]
        sizes = [sum(map(int.__mul__, map(abs, row), radii)) for row in self.rows]
        norm = sum(x * x for x in (sizes if groups is None else (sum(sizes[group]) for group in groups)))  # times 2^32
        return self.degree * max(0.0, math.log2(norm or 1) / 2 - 16)

    def images(self, primes: Iterable[int]) -> Iterator[tuple[int, list[int]]]:
        """Yield the numbers modulo each prime ideal of degree one over these primes."""
        for p, root in self.order.maps(primes) if self.order else ((p, 0) for p in primes):
            powers = [pow(root, k, p) for k in range(self.degree)]
            yield p, [sum(map(int.__mul__, row, powers)) % p for row in self.rows]


def _nullities_over_qq(plan: Plan, support: np.ndarray, numbers: IntegralCoordinates) -> list[int] | None:
    """Return the nullities by lifting over QQ, or None if too costly.

    Each amplitude becomes the matrix that multiplies by it, which multiplies every rank by the degree.
    """
    degree, n = numbers.degree, len(plan.dims)
    wider = Plan((*plan.dims, degree, degree), [tuple((*J, n + 1) for J in stack.family) for stack in plan.stacks])
    if not (numbers.order and can_afford_lifting(wider, 0)):
        return None
    state = np.zeros((plan.size, degree, degree), dtype=object)
    state[support, :, 0] = np.array(numbers.rows, dtype=object)
    relation = np.array(list(map(int, numbers.order.polynomial.list()[:-1])), dtype=object)
    for k in range(1, degree):  # times theta
        state[:, 1:, k] = state[:, :-1, k - 1]
        state[:, :, k] -= state[:, -1:, k - 1] * relation
    height = math.log2((state * state).sum() or 1) / 2
    found = lifted_nullities(wider, state.ravel().astype(np.int64 if height < 62 else object), height)
    return found and [m // degree for m in found]


def _algebraic_nullities(v: Tensor, plan: Plan) -> np.ndarray:
    check_main_thread()
    support = v.support()
    numbers = IntegralCoordinates(v.field, v.array[support].tolist())

    def reductions() -> Iterator[ModularImages]:
        for p, images in numbers.images(plan_primes(plan)):
            state = np.zeros((1, plan.size), dtype=np.int64)
            state[0, support] = images
            yield ModularImages(p, state)

    return certified_nullities(plan, reductions(), numbers.height(), lambda: _nullities_over_qq(plan, support, numbers))


def native_nullities(v: Tensor, plan: Plan) -> list[int]:
    """Return the exact nullities of a tensor over QQ, GF(p) or a number field, through the native kernel."""
    if v.is_packed:
        return integer_nullities(plan, v.array[None], int(v.field.characteristic()))[0].tolist()
    if v.field is QQ:
        return big_integer_nullities(plan, clear_denominators(v.amplitudes)).tolist()
    if all(x in QQ for x in v.amplitudes):
        return native_nullities(Tensor(QQ, v.dims, list(map(QQ, v.amplitudes))), plan)
    return _algebraic_nullities(v, plan).tolist()
