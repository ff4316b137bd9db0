"""Polynomial invariants, and the quotients of two that no local matrices change."""

import itertools
import math
from collections.abc import Hashable, Sequence

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Scalar
from sage_entangle.certificates.algebra import afford, array, field_of, require
from sage_entangle.certificates.reading import number

Node = tuple[np.ndarray, list[Hashable]]  # a tensor, and a label for each axis
MOST_COPIES = 24


def contracted(nodes: Sequence[Node]) -> Scalar:
    """The sum over all labels, each of which occurs twice. The pair whose product grows least goes first."""
    nodes, sizes = list(nodes), {label: d for v, labels in nodes for label, d in zip(labels, v.shape, strict=True)}
    field, work = next((x.parent() for v, _ in nodes for x in v.flat[:1] if hasattr(x, "parent")), QQ), 0

    def size(labels: set[Hashable]) -> int:
        return math.prod(sizes[x] for x in labels)

    while len(nodes) > 1:
        sets = [set(labels) for _, labels in nodes]
        pairs = [(a, b) for a, b in itertools.combinations(range(len(nodes)), 2) if sets[a] & sets[b]] or [(0, 1)]
        a, b = min(pairs, key=lambda p: size(sets[p[0]] ^ sets[p[1]]) - size(sets[p[0]]) - size(sets[p[1]]))
        afford(work := work + 20 * size(sets[a] | sets[b]) * field.absolute_degree() ** 2)
        afford(1000 * size(sets[a] ^ sets[b]))
        (second, right), (first, left) = nodes.pop(b), nodes.pop(a)
        shared = [x for x in left if x in right]
        product = np.tensordot(first, second, ([left.index(x) for x in shared], [right.index(x) for x in shared]))
        nodes.append((np.asarray(product, dtype=object), [x for x in left + right if x not in shared]))
    return field(nodes[0][0].item())


def _alternating(d: int) -> np.ndarray:
    afford(1000 * d**d)
    symbol = np.zeros((d,) * d, dtype=object)
    for order in itertools.permutations(range(d)):
        symbol[order] = (-1) ** sum(a > b for a, b in itertools.combinations(order, 2))
    return symbol


def polynomial(v: np.ndarray, groups: Sequence[Sequence[Sequence[int]]]) -> tuple[Scalar, int]:
    """The value and the degree k of an invariant: k copies of v, with the indices of each party antisymmetrised in groups.

    Local matrices g_i multiply it by the product of the det(g_i)^(k / d_i), which is c^k for one c and all invariants.
    """
    require(len(groups) == v.ndim, "an invariant needs groups for each party")
    degree, symbols = number(sum(map(len, groups[0])), MOST_COPIES, 1), list[Node]()
    for axis, (d, own) in enumerate(zip(v.shape, groups, strict=True)):
        copies = sorted(number(k, degree, 1) for group in own for k in group)
        is_invariant = copies == list(range(1, degree + 1)) and {len(group) for group in own} == {d}
        require(is_invariant, "that is no invariant: each party must part the copies into groups of its dimension")
        symbols += [(_alternating(d), [(axis, k) for k in group]) for group in own]
    scale = 1
    if field_of(v) is QQ:  # Python's integers are several times faster
        scale = math.lcm(*{x.denominator() for x in v.flat})
        v = array((int(x * scale) for x in v.flat), v.shape)
    nodes: list[Node] = [(v, [(axis, k) for axis in range(v.ndim)]) for k in range(1, degree + 1)]
    return contracted(nodes + symbols) / scale**degree, degree


def quotient(first: tuple[Scalar, int], second: tuple[Scalar, int]) -> tuple[Scalar, Scalar]:
    """The numerator and the denominator of the quotient of degree 0, from two values with their degrees."""
    (x, j), (y, k) = first, second
    return x ** (k // math.gcd(j, k)), y ** (j // math.gcd(j, k))
