"""The evidence for bounds on a rank: lower ones, and upper ones that rest on a derivative."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from sage.all import GF, QQ, ZZ

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.checker.algebra import (
    Unchecked,
    array_of_elements,
    concise_subtensor,
    factor_across_cut,
    field_of_entries,
    kernel_of_exact_array,
    map_one_party,
    rank_of_exact_array,
    require,
    require_affordable,
    stabiliser_algebra_basis,
    zeros_over_field,
)
from sage_entangle.checker.pencils import rank_by_invariant_factors
from sage_entangle.checker.ranks import (
    group_into_three_parties,
    multiplication_map_rank,
    rank_across_named_cut,
    rank_of_tangent_map,
)
from sage_entangle.checker.reading import require_party_axes, require_whole_number
from sage_entangle.data.files import Json

# ------------------------------------------------------------
# Evidence for a lower bound on the rank or the border rank of a nonzero tensor.

_JAJA = "the theorem of Ja'Ja' and Grigoriev on the rank of a pencil"


def _group_and_project(v: np.ndarray, evidence: Json) -> np.ndarray:
    """Return the tensor joined into three parties, with any integer matrix of the evidence on the first.

    Neither step raises a rank.
    """
    v = group_into_three_parties(v, evidence)
    if "projection" not in evidence:
        return v
    rows = evidence["projection"]
    return map_one_party(
        array_of_elements(
            (field_of_entries(v)(require_whole_number(x, 10**6, -(10**6))) for row in rows for x in row), (len(rows), -1)
        ),
        v,
        0,
    )


def quotient_without_a_term(v: np.ndarray, axis: int) -> np.ndarray | None:
    """The substitution method, for a concise tensor: a quotient with fewer terms, if the stabiliser shows one.

    For a covector b, some term has a vector p with b(p) = 1, and the quotient by p kills it. If the stabiliser holds
    each map u -> b(u) k with b(k) = 0, then all those quotients are equivalent. The candidates for b only pick what to test.
    """
    own, d = stabiliser_algebra_basis(v)[axis], v.shape[axis]
    if d == 1 or (size := rank_of_exact_array(flat := own.reshape(len(own), d * d))) < d:
        return None
    identity = array_of_elements((field_of_entries(v)(int(x)) for x in np.eye(d).flat), (d, d))
    nilpotent = list((kernel_of_exact_array(np.tensordot(own, own, ([1, 2], [2, 1]))) @ flat).reshape(-1, d, d))
    for b in [*identity, *(row for g in nilpotent + [g @ h for g in nilpotent[:6] for h in nilpotent[:6]] for row in g)]:
        if (
            b.any()
            and rank_of_exact_array(
                np.vstack([flat, *(np.multiply.outer(k, b).ravel() for k in kernel_of_exact_array(b[None]))])
            )
            == size
        ):
            return map_one_party(kernel_of_exact_array(identity[[b.astype(bool).argmax()]]), v, axis)
    return None


def rank_bound_from_evidence(v: np.ndarray, evidence: Json, border: bool, assumed: set[str]) -> int:
    """Return the lower bound that the evidence proves, and add the theorems that it uses to ``assumed``."""
    v = concise_subtensor(
        factor_across_cut(v, require_party_axes(evidence["factor"], v.ndim)) if "factor" in evidence else v
    )
    kind, each = evidence["kind"], sum(v.shape) - v.ndim + 1  # the dimension of the product states
    require(
        not border or kind in ("cut", "Koszul flattening", "orbit dimension"), "that bounds the rank, not the border rank"
    )
    if kind == "cut":
        return rank_across_named_cut(v, evidence)
    if kind == "Koszul flattening":  # that of a product state has rank binomial(a - 1, p)
        v = _group_and_project(v, evidence)
        degree = require_whole_number(evidence["degree"], min(len(v) - 1, 12))
        return -(-multiplication_map_rank(v, degree, True) // math.comb(len(v) - 1, degree))
    if kind == "orbit dimension":  # the orbit lies among the sums of that many terms
        return -(-rank_of_tangent_map(v, evidence) // each)
    if kind == "not GHZ":  # with as many terms as every local rank, it would be equivalent to GHZ
        require(v.ndim > 2 and len(set(v.shape)) == 1, "the local ranks are not all equal")
        return len(v) + (rank_of_tangent_map(v, evidence) != len(v) * each)
    if kind == "pencil":
        assumed.add(_JAJA)
        require(len(v := _group_and_project(v, evidence)) <= 2, "that is no pencil")
        return rank_by_invariant_factors(v) if v.any() else 0
    require(kind == "substitution", "the evidence is no lower bound")
    smaller = quotient_without_a_term(v, require_party_axes([evidence["party"]], v.ndim)[0])
    require(smaller is not None, "the stabiliser shows no quotient that kills a term")
    return 1 + rank_bound_from_evidence(smaller, evidence["rest"], False, assumed)  # type: ignore[arg-type]


def pencil_rank_by_theorem(v: np.ndarray, border: bool, assumed: set[str]) -> int:
    """Return the rank or the border rank itself, where three parties are entangled and one has local rank 2."""
    v = concise_subtensor(v).squeeze()
    require(v.ndim == 3 and min(v.shape) == 2, "that is no pencil")
    assumed.add("that the border rank of a pencil is its largest local rank" if border else _JAJA)
    return max(v.shape) if border else rank_by_invariant_factors(v.transpose(np.argsort(v.shape)))


# ------------------------------------------------------------
# Sums and images that exist because the derivative of the image under local matrices is onto.

_PRIME = 65521


def _products_of_columns(maps: Sequence[np.ndarray]) -> np.ndarray:
    """Return the product states that the columns of the matrices give, along a last axis."""
    return reduce(lambda found, g: found[..., None, :] * g, maps)


def _exact_image_derivative(maps: Sequence[np.ndarray], source: np.ndarray | None) -> np.ndarray:
    """Return the derivative of the image of the source, or without one of the sum of the terms: a row for each amplitude,
    a column for each entry.
    """
    shape, blocks = [len(g) for g in maps], []
    require(len(maps) > 1 and all(g.ndim == 2 for g in maps), "the evidence needs a matrix for each party")
    require(
        [g.shape[1] for g in maps] == ([maps[0].shape[1]] * len(maps) if source is None else list(source.shape)),
        "the matrices do not fit",
    )
    require_affordable(math.prod(shape) * sum(g.size for g in maps) * max(200, math.prod(shape) / 4))
    for axis, g in enumerate(maps):
        if source is None:
            others = _products_of_columns([*maps[:axis], *maps[axis + 1 :]])
        else:
            others = np.moveaxis(
                reduce(lambda v, k: v if k == axis else map_one_party(maps[k], v, k), range(len(maps)), source), axis, -1
            )  # noqa: B023
        block = zeros_over_field(field_of_entries(g), (*shape, *g.shape))
        for row in range(len(g)):
            np.moveaxis(block, axis, 0)[row, ..., row, :] = others
        blocks.append(block.reshape(-1, g.size))
    return np.hstack(blocks)


def require_dense(source: np.ndarray | None, w: np.ndarray, point: Sequence[np.ndarray], assumed: set[str]) -> None:
    """Check that every state with the local ranks of ``w`` is a limit of the source's images, or of sums of terms."""
    require(
        w.any() and tuple(map(len, point)) == concise_subtensor(w).shape,
        "the matrices do not lead to the local ranks of the state",
    )
    rows = _exact_image_derivative(point, source)
    is_integral = all(x in ZZ for x in rows.flat)  # then a rank modulo a prime is a lower bound, and far quicker
    quick = is_integral and matrix(GF(_PRIME), *rows.shape, list(map(ZZ, rows.flat))).rank() == len(rows)
    require(quick or rank_of_exact_array(rows) == len(rows), "the derivative is not onto")
    assumed.add("the theorem that a polynomial map whose derivative is onto has a dense image")


def _gaussian_matrix_parts(x: np.ndarray) -> tuple[Matrix, Matrix]:
    """The real and the imaginary part of a matrix."""
    field = field_of_entries(x)
    if field is not QQ and not (field.absolute_degree() == 2 and field.gen() ** 2 == -1):
        raise Unchecked("the checker bounds absolute values only among the Gaussian rationals")
    pairs = array_of_elements((c for z in x.flat for c in ([z, 0] if field is QQ else z.list())), (-1, 2))
    return matrix(QQ, *x.shape, pairs[:, 0].tolist()), matrix(QQ, *x.shape, pairs[:, 1].tolist())


def _row_sum_bound(real: Matrix, imaginary: Matrix) -> Scalar:
    """A bound on the sum of the absolute values in any row."""
    return max(sum(map(abs, x)) + sum(map(abs, y)) for x, y in zip(real, imaginary, strict=True))


def require_sum_nearby(w: np.ndarray, centre: Sequence[np.ndarray], inverse: np.ndarray, assumed: set[str]) -> None:
    """Check that ``w`` is a sum of as many terms as the centre has columns.

    With F the error, and R the inverse, of which the real and the imaginary part are given,
    y -> y - F(centre + R y) halves distances in the box of twice the size of F(centre).
    """
    require(tuple(map(len, centre)) == w.shape, "the terms do not fit the state")
    (a, b), n = _gaussian_matrix_parts(_exact_image_derivative(centre, None)), w.ndim
    require(inverse.shape == (2, a.ncols(), a.nrows()), "the inverse does not fit the derivative")
    c, d = (_gaussian_matrix_parts(part)[0] for part in inverse)
    radius = (
        2
        * _row_sum_bound(c, d)
        * _row_sum_bound(*_gaussian_matrix_parts((_products_of_columns(centre).sum(axis=-1) - w).reshape(-1, 1)))
    )
    largest = max(_row_sum_bound(*_gaussian_matrix_parts(g.reshape(-1, 1))) for g in centre)
    change = n * centre[0].shape[1] * ((largest + radius) ** (n - 1) - largest ** (n - 1))  # of a row of the derivative
    require(
        2 * (_row_sum_bound(a * c - b * d - 1, a * d + b * c) + change * _row_sum_bound(c, d)) <= 1,
        "Newton's method does not contract",
    )
    assumed.add("Banach's fixed-point theorem")
