"""The checker's own images of a tensor under matrices and curves, and its own contractions."""

import itertools
import math
from collections.abc import Hashable, Sequence

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Scalar
from sage_entangle.checker.algebra import (
    array_of_elements,
    field_of_entries,
    map_one_party,
    rank_of_exact_array,
    require,
    require_affordable,
    zeros_over_field,
)
from sage_entangle.checker.reading import require_whole_number

# ------------------------------------------------------------
# Evidence that local matrices take one tensor to another, exactly or in a limit: the matrices, or the terms of a sum.
#
# A *curve* has one tensor for each party, whose slices are the coefficients of 1, epsilon, epsilon^2, ... of its matrix. The
# image must be epsilon^order times the second tensor, plus higher powers.


def image_under_matrices(matrices: Sequence[np.ndarray], v: np.ndarray) -> np.ndarray:
    require(len(matrices) == v.ndim, "the evidence needs one matrix for each party")
    for axis, g in enumerate(matrices):
        v = map_one_party(g, v, axis)
    return v


def require_equal(v: np.ndarray, w: np.ndarray) -> None:
    require(v.shape == w.shape and (v == w).all(), "the evidence, multiplied out, does not give the state")


def require_invertible(matrices: Sequence[np.ndarray]) -> None:
    require(
        all(g.ndim == 2 and g.shape[0] == g.shape[1] == rank_of_exact_array(g) for g in matrices),
        "a matrix is not invertible",
    )


def image_under_curve(curve: Sequence[np.ndarray], order: int, v: np.ndarray) -> np.ndarray:
    """Return the coefficients of the image of ``v`` under a curve, up to that of epsilon^order."""
    require(len(curve) == v.ndim and all(g.ndim == 3 for g in curve), "the evidence needs one curve for each party")
    found = zeros_over_field(field_of_entries(v), (require_whole_number(order, 10_000) + 1, *v.shape))
    found[0] = v
    for axis, coefficients in enumerate(curve, 1):
        require_affordable(200 * found.size * coefficients.size / coefficients.shape[2])
        parts = [map_one_party(g, found[: order + 1 - k], axis) for k, g in enumerate(coefficients[: order + 1])]
        found = parts[0]
        for k, part in enumerate(parts[1:], 1):
            found[k:] += part
    return found


def require_limit(found: np.ndarray, w: np.ndarray) -> None:
    """Raise unless the last coefficient of the series is ``w`` and all earlier ones vanish."""
    require(not found[:-1].any(), "the curve has a pole")
    require_equal(found[-1], w)


def sum_of_curve_terms(terms: Sequence[tuple[Sequence[np.ndarray], int]], v: np.ndarray) -> np.ndarray:
    """Return the coefficients of the poles of a sum, and its constant one.

    A term is a curve from the tensor 1, with its order.
    """
    one = array_of_elements([field_of_entries(v).one()], (1,) * v.ndim)
    total = zeros_over_field(
        field_of_entries(v), (1 + max((require_whole_number(order, 10_000) for _, order in terms), default=0), *v.shape)
    )
    require_affordable(20 * total.size * len(terms))
    for curve, order in terms:
        part = image_under_curve(curve, order, one)
        require(part.shape[1:] == v.shape, "a term does not have the dims of the state")
        total[-1 - order :] += part
    return total


# ------------------------------------------------------------
# Polynomial invariants, and the quotients of two that no local matrices change.

LabelledTensor = tuple[np.ndarray, list[Hashable]]  # a tensor, and a label for each axis
MOST_COPIES = 24


def contract_labelled_tensors(nodes: Sequence[LabelledTensor]) -> Scalar:
    """Return the sum of the product over all labels, each of which occurs twice.

    The pair whose product grows least goes first.
    """
    nodes, sizes = list(nodes), {label: d for v, labels in nodes for label, d in zip(labels, v.shape, strict=True)}
    field, work = next((x.parent() for v, _ in nodes for x in v.flat[:1] if hasattr(x, "parent")), QQ), 0

    def size(labels: set[Hashable]) -> int:
        return math.prod(sizes[x] for x in labels)

    while len(nodes) > 1:
        sets = [set(labels) for _, labels in nodes]
        pairs = [(a, b) for a, b in itertools.combinations(range(len(nodes)), 2) if sets[a] & sets[b]] or [(0, 1)]
        a, b = min(pairs, key=lambda p: size(sets[p[0]] ^ sets[p[1]]) - size(sets[p[0]]) - size(sets[p[1]]))
        require_affordable(work := work + 20 * size(sets[a] | sets[b]) * field.absolute_degree() ** 2)
        require_affordable(1000 * size(sets[a] ^ sets[b]))
        (second, right), (first, left) = nodes.pop(b), nodes.pop(a)
        shared = [x for x in left if x in right]
        product = np.tensordot(first, second, ([left.index(x) for x in shared], [right.index(x) for x in shared]))
        nodes.append((np.asarray(product, dtype=object), [x for x in left + right if x not in shared]))
    return field(nodes[0][0].item())


def _exact_levi_civita_symbol(d: int) -> np.ndarray:
    require_affordable(1000 * d**d)
    symbol = np.zeros((d,) * d, dtype=object)
    for order in itertools.permutations(range(d)):
        symbol[order] = (-1) ** sum(a > b for a, b in itertools.combinations(order, 2))
    return symbol


def evaluate_invariant(v: np.ndarray, groups: Sequence[Sequence[Sequence[int]]]) -> tuple[Scalar, int]:
    """The value and the degree k of an invariant: k copies of v, with the indices of each party antisymmetrised in groups.

    Local matrices g_i multiply it by the product of the det(g_i)^(k / d_i), which is c^k for one c and all invariants.
    """
    require(len(groups) == v.ndim, "an invariant needs groups for each party")
    degree, symbols = require_whole_number(sum(map(len, groups[0])), MOST_COPIES, 1), list[LabelledTensor]()
    for axis, (d, own) in enumerate(zip(v.shape, groups, strict=True)):
        copies = sorted(require_whole_number(k, degree, 1) for group in own for k in group)
        is_invariant = copies == list(range(1, degree + 1)) and {len(group) for group in own} == {d}
        require(is_invariant, "that is no invariant: each party must part the copies into groups of its dimension")
        symbols += [(_exact_levi_civita_symbol(d), [(axis, k) for k in group]) for group in own]
    scale = 1
    if field_of_entries(v) is QQ:  # Python's integers are several times faster
        scale = math.lcm(*{x.denominator() for x in v.flat})
        v = array_of_elements((int(x * scale) for x in v.flat), v.shape)
    nodes: list[LabelledTensor] = [(v, [(axis, k) for axis in range(v.ndim)]) for k in range(1, degree + 1)]
    return contract_labelled_tensors(nodes + symbols) / scale**degree, degree


def degree_zero_quotient(first: tuple[Scalar, int], second: tuple[Scalar, int]) -> tuple[Scalar, Scalar]:
    """The numerator and the denominator of the quotient of degree 0, from two values with their degrees."""
    (x, j), (y, k) = first, second
    return x ** (k // math.gcd(j, k)), y ** (j // math.gcd(j, k))
