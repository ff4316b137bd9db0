"""Pencils, which are tensors whose first party has two levels, and sets of points on a line."""

import math

from ._field import ONE
from ._linear import Tensor, concise, echelon, identity, kernel, matrix, rank
from ._polynomials import Polynomial, add, by_multiplicity, characteristic, divide, gcd, multiply
from .ledger import assume, require, within

Points = dict[tuple[int, ...], Polynomial]  # for each kind of point, the polynomial whose simple roots they are


def _chart(v: Tensor) -> tuple[Tensor, Tensor]:
    """Return two members of the pencil that span it. The first has the largest rank, so infinity is no eigenvalue."""
    require(v.dims[0] == 2, "the first group of parties must have dimension 2")
    (a, b), least = v.slices(), min(v.dims[1:])
    if rank(a) == least:
        return a, b
    return max((a + b.times(ONE * t) for t in range(least + 1)), key=rank), b


def _regular_part(a: Tensor, b: Tensor) -> Tensor:
    """Return a matrix with the Jordan blocks of the pencil. Each step shortens the singular blocks of one shape by one."""
    for _ in range(2):
        while (lost := kernel(a)).dims[0]:
            rows, columns = kernel(lost @ b.transposed()), echelon(a)[1]
            a, b = rows @ a.take(1, columns), rows @ b.take(1, columns)
        a, b = a.transposed(), b.transposed()
    n = a.dims[0]
    return echelon(matrix((x + y for x, y in zip(a.rows(), b.rows(), strict=True)), 2 * n))[0].take(1, range(n, 2 * n))


def eigenvalues(v: Tensor) -> Points:
    """Return the eigenvalues of a pencil, by the sizes of their Jordan blocks."""
    m, layers = _regular_part(*_chart(v)), []
    while m.dims[0]:  # on the image of the radical of its polynomial, each block of m is shorter by one
        layers.append(by_multiplicity(characteristic(m)))
        if list(layers[-1]) == [1]:
            break
        one, radical = identity(m.dims[0]), Tensor(m.dims)
        for c in reversed(multiply(layers[-1].values())):
            radical = radical @ m + one.times(c)
        basis, pivots = echelon(radical)
        m = (basis @ m).take(1, pivots)
    kinds: Points = {(): multiply(layers[0].values())} if layers else {}
    for layer in layers:  # a kind is first the multiplicity in each layer
        parts = {(*key, count): gcd(f, g) for key, f in kinds.items() for count, g in layer.items()}
        parts |= {(*key, 0): divide(f, gcd(f, multiply(layer.values())))[0] for key, f in kinds.items()}
        kinds = {key: f for key, f in parts.items() if len(f) > 1}
    found = {}
    for key, f in kinds.items():
        longer = [x - y for x, y in zip(key, [*key[1:], 0], strict=True)]  # the numbers of blocks above 0, 1, 2, ...
        found[tuple(sum(count > k for count in longer) for k in range(longer[0]))] = f
    return dict(sorted(found.items()))


def majorana_points(v: Tensor) -> Points:
    """Return the roots of the binary form of symmetric qubits, by multiplicity, in a chart in which none is infinite."""
    n = len(v.dims)
    require(set(v.dims) == {2}, "the states are not qubits")
    for s in range(n + 1):
        f: Polynomial = []
        for k in range(n + 1):
            f = add(multiply([f, [ONE, ONE * s]]), [ONE * 0] * k + [math.comb(n, k) * v.entries[2**k - 1]])
        if len(f) == n + 1:
            break
    return {(count,): part for count, part in sorted(by_multiplicity(f).items())}


def kinds_of(points: Points) -> list[list[int]]:
    """Return the kind of each point."""
    return [list(kind) for kind, f in points.items() for _ in f[1:]]


def form_of(points: Points, powers: list[int]) -> Polynomial:
    """Return the form that vanishes at the points, to an order that depends on their kind alone."""
    require(points and len(powers) == len(points), "the evidence needs one power for each kind of point")
    return multiply(f for f, k in zip(points.values(), powers, strict=True) for _ in range(within(k, 0, 8)))


def pencil_rank(v: Tensor) -> int:
    assume("the theorem of Ja'Ja' and Grigoriev on the rank of a pencil")
    if not v or (v := concise(v)).dims[0] == 1:
        return v.dims[1] if v else 0
    most = max((sum(size > 1 for size in sizes) for sizes in eigenvalues(v)), default=0)
    return sum(v.dims[1:]) - rank(_chart(v)[0]) + most
