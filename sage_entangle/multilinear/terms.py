"""Sums of product states. A *term* is a curve whose matrices have one column: a vector in epsilon for each party."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from sage.all import CDF

from sage_entangle.arithmetic.matrices import block_matrix
from sage_entangle.data.files import Json
from sage_entangle.multilinear.amplitudes import Amplitudes, compositum_or_cdf
from sage_entangle.multilinear.arrays import Axes, Maps, element_array
from sage_entangle.multilinear.curves import (
    Curve,
    constant_curve,
    fit_limit_scalar,
    product_curve,
    rescale_to_limit,
    resizing_curve,
)
from sage_entangle.multilinear.factors import factor_embeddings, factorise, product_of_factors


class RankLowerBound(NamedTuple):
    value: int
    reason: str
    evidence: Json | None = None  # as for a ``Decision``


class ImplicitSum(NamedTuple):
    """An exact tensor on some axes that is proved to have few terms, although they are not known exactly."""

    axes: Axes
    tensor: Amplitudes
    close: Maps | None = None  # a column for each term of the ``approximated`` tensor; None if only a theorem is known


class RankUpperBound(NamedTuple):
    """An upper bound on a rank, with terms whose sum has the tensor itself, not a multiple, as its limit.

    With ``unnamed`` tensors, the sum is that of the images of their product, so the curves have more columns there.
    """

    value: int
    reason: str
    terms: Callable[[], list[Curve]]
    unnamed: tuple[ImplicitSum, ...] = ()

    def has_terms(self) -> bool:
        return all(part.close is not None for part in self.unnamed)

    def on(self, axes: Axes) -> "RankUpperBound":
        """Return the bound with the axes of its ``unnamed`` tensors renumbered, so that axis k becomes ``axes[k]``."""
        return self._replace(unnamed=tuple(x._replace(axes=tuple(axes[k] for k in x.axes)) for x in self.unnamed))


def implicit_sum_bound(
    value: int, reason: str, v: Amplitudes, close: Maps | None = None, back: Curve | None = None
) -> RankUpperBound:
    """Return an upper bound whose terms are not known exactly, for ``v`` or for its image under ``back``."""
    return RankUpperBound(
        value, reason, [back or resizing_curve(v.dims, v.dims)].copy, (ImplicitSum(tuple(range(len(v.dims))), v, close),)
    )


def unit_tensor(parties: int, levels: int) -> np.ndarray:
    """Return the tensor |0...0> + |1...1> + ..., whose images are the sums of that many product states."""
    array = np.zeros((levels,) * parties, dtype=int)
    array[(np.arange(levels),) * parties] = 1
    return array


def column_products(maps: Sequence[np.ndarray], like: np.ndarray) -> np.ndarray:
    """Return the tensor products of the first columns of the matrices, of the second ones, and so on."""
    found = maps[0] if len(maps) else np.ones_like(like[:1])
    for g in maps[1:]:
        found = (found[:, None] * g).reshape(-1, g.shape[1])
    return found


def _sum_constant_terms(terms: Sequence[Curve], v: Amplitudes) -> Amplitudes:
    """Return the sum of constant terms, by one product of matrices."""
    maps = [element_array((x for t in terms for x in t.coefficients[k][0].list()), (-1, d)).T for k, d in enumerate(v.dims)]
    maps, half = [g.astype(v.array.dtype) for g in maps], len(maps) // 2
    left, right = (column_products(part, maps[0]) for part in (maps[:half], maps[half:]))
    if v.field is CDF:
        return v.holding((left @ right.T).reshape(v.dims))
    return v.holding(element_array((v.matrix(left) * v.matrix(right.T)).list(), v.dims))


def sum_terms(terms: Sequence[Curve], v: Amplitudes, unnamed: Sequence[ImplicitSum] = ()) -> list[Amplitudes]:
    """Return the coefficients of the poles of the sum of the terms, and its constant one. They have the shape of ``v``."""
    v = v.over(reduce(compositum_or_cdf, (term.field for term in terms), v.field))
    if not unnamed and all(term.is_constant() and not term.order for term in terms):
        return [_sum_constant_terms([term.over(v.field) for term in terms], v)]
    source = v.like(np.ones((1,) * len(v.dims), dtype=int))
    for axes, tensor, _ in unnamed:
        array = tensor.over(v.field).array.reshape(tensor.dims + (1,) * (len(v.dims) - len(axes)))
        source = source.holding(source.array * np.moveaxis(array, range(len(axes)), axes))
    total = v.zeros(1 + max(term.order for term in terms), *v.dims)
    for term in terms:
        total[-1 - term.order :] += np.stack([x.array for x in term.over(v.field).image(source)])
    return [v.holding(array) for array in total]


def rescale_terms(
    terms: Sequence[Curve], v: Amplitudes, unnamed: Sequence[ImplicitSum] = ()
) -> tuple[list[Curve], float | None]:
    """Rescale terms that add up to a multiple of ``v`` so that they give ``v`` itself.

    Return them, and for floats their relative error.
    """
    field = reduce(compositum_or_cdf, (term.field for term in terms), v.field)
    c, error = fit_limit_scalar(sum_terms(terms, v, unnamed), v)
    return [term.over(field).scaled(c) for term in terms], error


def bound_from_terms(terms: Sequence[Curve], v: Amplitudes, reason: str) -> RankUpperBound:
    """Return the upper bound given by terms that add up to a multiple of ``v``; exact ones are checked."""
    found = rescale_terms([term.trimmed() for term in terms], v)[0]
    return RankUpperBound(len(found), reason, found.copy)


def curve_to_terms(curve: Curve) -> list[Curve]:
    """Return the terms, one for each column, of the image of a unit tensor under the curve."""
    return [curve.each(lambda _, g, k=k: g[:, k]) for k in range(curve.coefficients[0][0].ncols())]  # type: ignore[misc]


def terms_to_curve(terms: Sequence[Curve]) -> Curve:
    """Return the curve that takes the unit tensor to the sum of the terms."""
    field, order = reduce(compositum_or_cdf, (term.field for term in terms)), max(term.order for term in terms)
    terms, found = [term.over(field) for term in terms], []
    for axis, (first, *_) in enumerate(terms[0].coefficients):
        series = [(0 * first,) * (0 if axis else order - term.order) + term.coefficients[axis] for term in terms]
        powers = itertools.zip_longest(*series, fillvalue=0 * first)
        found.append(tuple(block_matrix(1, len(terms), list(vectors), subdivide=False) for vectors in powers))
    return Curve(tuple(found), order)


def product_upper_bound(parts: Iterable[tuple[Axes, RankUpperBound]]) -> RankUpperBound:
    """Return the upper bound for a product of tensors on disjoint axes, whose terms are the products of theirs."""
    axes, bounds = zip(*parts, strict=True)

    def terms() -> list[Curve]:
        return [
            product_curve(list(zip(axes, each, strict=True))) for each in itertools.product(*(b.terms() for b in bounds))
        ]

    counts = " * ".join(str(bound.value) for bound in bounds)
    unnamed = tuple(x for block, bound in zip(axes, bounds, strict=True) for x in bound.on(block).unnamed)
    reason = f"the products of the terms of its factors, {counts}"
    reason += "".join(f"; {bound.value} by {bound.reason}" for bound in bounds if bound.unnamed)
    return RankUpperBound(math.prod(bound.value for bound in bounds), reason, terms, unnamed)


def fibre_upper_bound(v: Amplitudes) -> RankUpperBound:
    """Return the upper bound with one term for each nonzero fibre along the party that has the fewest."""
    support = v.support()
    axis = min(range(len(v.dims)), key=lambda k: support.any(axis=k).sum())
    labels = np.argwhere(support.any(axis=axis, keepdims=True))

    def term(label: np.ndarray) -> Curve:
        fibre = v.array[tuple(slice(None) if k == axis else index for k, index in enumerate(label))]
        vectors = [np.eye(d, 1, -index, dtype=int) for d, index in zip(v.dims, label, strict=True)]
        return constant_curve([*vectors[:axis], v.matrix(fibre[:, None]), *vectors[axis + 1 :]])

    reason = "the Schmidt decomposition" if len(v.dims) == 2 else "its kets, collected along one party"
    return RankUpperBound(len(labels), reason, lambda: list(map(term, labels)))


class EntangledCore(NamedTuple):
    """The entangled parties of a nonzero tensor, compressed to their local ranks, which ascend."""

    whole: Amplitudes
    tensor: Amplitudes  # for a product state, one party of rank 1
    numbers: Axes  # the axis of the whole for each axis
    blocks: list[Axes]  # the axes of each entangled factor
    lift: Callable[[], Curve]  # from the tensor with all other parties put back, to the whole itself

    def lift_terms(self, terms: Sequence[Curve]) -> list[Curve]:
        rest = tuple(j for j in range(len(self.whole.dims)) if j not in self.numbers)
        others, lift = [((j,), resizing_curve((1,), (1,))) for j in rest], self.lift()
        return [product_curve([(self.numbers, term), *others]).then(lift).trimmed() for term in terms]

    def on_block(self, block: Axes) -> Amplitudes:
        """Return a multiple of one factor."""
        array = self.tensor.array
        label = np.unravel_index((self.tensor.support() if self.tensor.tol is None else abs(array)).argmax(), array.shape)
        return self.tensor.holding(array[tuple(slice(None) if k in block else i for k, i in enumerate(label))]).normalised()


def entangled_core(v: Amplitudes) -> EntangledCore:
    form = factorise(v)
    factors = [factor for factor in form.factors if len(factor.parties) > 1] or [form.factors[0]]
    numbers = tuple(sorted((j for factor in factors for j in factor.parties), key=lambda j: (form.ranks[j], j)))
    tensor = product_of_factors(v, factors, numbers)

    def lift() -> Curve:
        restored = tensor.holding(tensor.array.transpose(np.argsort(numbers)).reshape(form.ranks))
        return rescale_to_limit(constant_curve(factor_embeddings(form)), restored, v)[0]

    blocks = [tuple(k for k, j in enumerate(numbers) if j in factor.parties) for factor in factors]
    return EntangledCore(v, tensor, numbers, blocks, lift)
