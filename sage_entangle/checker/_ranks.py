"""Ranks of matrices that are made from a tensor, and that invertible local matrices keep."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from ._field import ONE, ZERO, Number, height
from ._linear import Tensor, checked_size, concise, contract, kernel, matrix, rank, tangents
from .ledger import afford, axes_of, require, within

Evidence = dict[str, Any]
_Form = dict[tuple[int, ...], Number]  # the coefficient of each monomial, which is a sorted list of variables


def three_parties(v: Tensor, evidence: Evidence) -> Tensor:
    require(len(evidence["groups"]) == 2, "the evidence needs two groups of parties")
    first, second = (axes_of(group, len(v.dims)) for group in evidence["groups"])
    require(not set(first) & set(second), "the groups of parties overlap")
    return v.grouped(first, second)


def cut_rank(v: Tensor, evidence: Evidence) -> int:
    return rank(v.grouped(axes_of(evidence["parties"], len(v.dims))))


def orbit_dimension(v: Tensor, evidence: Evidence | None = None) -> int:
    return rank(tangents(v))


def _span_of_images(v: Tensor, evidence: Evidence) -> int:
    """Return the dimension of the span of the images of v under all maps that act on one of some sets of parties."""
    rows: list[list[Number]] = []
    for axes in (axes_of(parties, len(v.dims)) for parties in evidence["sets"]):
        flat, others = v.grouped(axes), v.offsets(k for k in range(len(v.dims)) if k not in axes)
        checked_size((len(rows) + flat.dims[0] ** 2, len(v.entries)))
        for start, part in itertools.product(v.offsets(axes), flat.rows()):
            rows.append([ZERO] * len(v.entries))
            for place, x in zip(others, part, strict=True):
                rows[-1][start + place] = x
    return rank(matrix(rows, len(v.entries)))


def flattening_rank(v: Tensor, p: int, alternating: bool) -> int:
    """Return the rank of Koszul's flattening of degree p, or unless ``alternating`` of Sylvester's."""
    (a, b, c), choose = v.dims, itertools.combinations if alternating else itertools.combinations_with_replacement
    counts = [math.comb(a if alternating else a + k - 1, k) for k in (within(p, 0, 200), p + 1)]
    found, slices = Tensor((counts[0], counts[1], b * c)), v.rows()
    afford(100 * (p + 1) * sum(counts) * a)
    targets = {S: k for k, S in enumerate(choose(range(a), p + 1))}
    for (row, S), k in itertools.product(enumerate(choose(range(a), p)), range(a)):
        if not (alternating and k in S):
            start, is_odd = (row * counts[1] + targets[tuple(sorted((*S, k)))]) * b * c, sum(j < k for j in S) % 2
            found.entries[start : start + b * c] = [-x for x in slices[k]] if alternating and is_odd else slices[k]
    return rank(Tensor((*counts, b, c), found.entries).grouped([0, 2]))


def _span_of_minors(v: Tensor, evidence: Evidence) -> int:
    (a, b, c), entries = (v := three_parties(v, evidence)).dims, v.entries
    size, derivatives, multiples = (within(evidence[key], 0, 6) for key in ("size", "derivatives", "multiples"))
    minors = sum(math.comb(b, k) * math.comb(c, k) for k in range(size + 1))
    afford(1000 * minors * (size * a + a ** (derivatives + multiples)) * math.comb(a + size, size), size * height(entries))

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> _Form:
        found: _Form = defaultdict(int, {} if rows else {(): ONE})
        for (j, column), x in itertools.product(enumerate(columns), range(a)):
            if entry := (-1) ** j * entries[(x * b + rows[0]) * c + column]:
                for monomial, y in minor(rows[1:], columns[:j] + columns[j + 1 :]).items():
                    found[tuple(sorted((*monomial, x)))] += entry * y
        return found

    def differentiate(f: _Form, x: int) -> _Form:
        return {m[: m.index(x)] + m[m.index(x) + 1 :]: m.count(x) * y for m, y in f.items() if x in m}

    forms = list(itertools.starmap(minor, itertools.product(*(itertools.combinations(range(d), size) for d in (b, c)))))
    for _ in range(derivatives):
        forms = [differentiate(f, x) for f in forms for x in range(a)]
    for _ in range(multiples):
        forms = [{tuple(sorted((*m, x))): y for m, y in f.items()} for f in forms for x in range(a)]
    monomials = sorted({m for f in forms for m in f})
    return rank(Tensor((len(forms), len(monomials)), (f.get(m, ZERO) for f in forms for m in monomials)))


def stabiliser(v: Tensor) -> list[Tensor]:
    """Return a basis of the tuples X with Xv = 0, as the stack of their matrices on each party."""
    basis, ends = kernel(tangents(v)), itertools.accumulate(d * d for d in v.dims)
    parts = (basis.take(1, range(end - d * d, end)) for d, end in zip(v.dims, ends, strict=True))
    return [Tensor((basis.dims[0], d, d), part.entries) for d, part in zip(v.dims, parts, strict=True)]


def stabiliser_measure(v: Tensor, evidence: Evidence) -> int:
    stacks, measure = stabiliser(v), evidence["measure"]
    stacks, size = [stacks[k] for k in axes_of(evidence["parties"], len(v.dims))], stacks[0].dims[0]

    def joint_rank(parts: Sequence[Tensor], axes: list[int]) -> int:
        columns = [column for part in parts for column in part.grouped(axes).transposed().rows()]
        return rank(matrix(columns, size ** len(axes)))

    if not size or measure == "dimension":
        return joint_rank(stacks, [0])
    if measure == "image":
        return sum(rank(x.grouped([1])) for x in stacks)
    if measure == "trace form":
        return rank(sum((contract([(x, list("aij")), (x, list("bji"))]) for x in stacks), Tensor((size, size))))
    products = [contract([(x, list("aij")), (x, list("bjk"))]) for x in stacks]
    brackets = [p + p.transposed([1, 0, 2, 3]).times(-ONE) for p in products]
    return joint_rank(brackets, [0, 1] if measure == "derived algebra" else [0])


def cut_profile(v: Tensor, evidence: Evidence) -> list[list[list[int]]]:
    n = len(v.dims)
    sizes = range(1, within(evidence["size"], 1, n) + 1)
    afford((10_000 + 100 * len(v.entries)) * sum(math.comb(n, k) for k in sizes))
    ranks = {J: rank(v.grouped(J)) for k in sizes for J in itertools.combinations(range(n), k)}
    return sorted([sorted(r for J, r in ranks.items() if j in J and len(J) == k) for k in sizes] for j in range(n))


def some_order_keeps_cuts(v: Tensor, w: Tensor) -> bool:
    """Return whether v has, in some order of its parties, the rank of w across every cut."""
    n, pair = len(v.dims), (v, w)

    @cache
    def rank_at(side: int, axes: frozenset[int]) -> int:
        return rank(pair[side].grouped(sorted(axes)))

    def extends(order: tuple[int, ...]) -> bool:
        afford(2000 * 2 ** (last := len(order) - 1))
        sets = ((*J, last) for size in range(min(last + 1, n // 2)) for J in itertools.combinations(range(last), size))
        if any(rank_at(0, frozenset(order[k] for k in J)) != rank_at(1, frozenset(J)) for J in sets):
            return False
        return len(order) == n or any(extends((*order, k)) for k in range(n) if k not in order)

    return extends(())


def sign_of(order: Sequence[int]) -> int:
    return -1 if sum(a > b for a, b in itertools.combinations(order, 2)) % 2 else 1


def cubic_map_rank(v: Tensor) -> int:
    """Return the rank of the map from x, y to i_x T ^ i_y T ^ T, for a trivector T that occupies eight modes."""
    require((v := concise(v)).dims == (8, 8, 8), "the states are not three fermions of rank 8")
    wedge = Tensor((8,) * 5)
    for place, label in enumerate(itertools.product(range(8), repeat=5)):
        if label[1] < label[2] and label[3] < label[4] and len(rest := sorted(set(range(8)) - set(label))) == 3:
            wedge.entries[place] = sign_of([*label, *rest]) * v.entries[64 * rest[0] + 8 * rest[1] + rest[2]]
    return rank(contract([(wedge, list("mabcd")), (v, list("xab")), (v, list("ycd"))]).grouped([0]))


# Each is the rank of a matrix of polynomials in the amplitudes, so no image or limit raises it.
MONOTONE: dict[str, Callable[[Tensor, Evidence], int]] = {
    "cut": cut_rank,
    "orbit dimension": orbit_dimension,
    "kernels": _span_of_images,
    "Koszul flattening": lambda v, x: flattening_rank(three_parties(v, x), x["degree"], True),
    "Sylvester flattening": lambda v, x: flattening_rank(three_parties(v, x), x["degree"], False),
    "minors": _span_of_minors,
}
