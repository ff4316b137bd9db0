"""Tensors and their linear algebra. The entries are exact numbers; products and contractions also take balls."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from flint import acb, acb_mat, ctx, fmpq, fmpq_mat, fmpq_poly, nmod_mat

from ._field import ONE, ZERO, Number, conjugate, field_of, height, polynomial_of
from .ledger import Unchecked, afford, require

MOST_ENTRIES = 2**24
_PRIME = 2**61 - 1


def checked_size(dims: Sequence[int]) -> int:
    if (size := math.prod(dims)) > MOST_ENTRIES:
        raise Unchecked("the evidence needs a larger tensor than the checker allows")
    afford(4000 + 60 * size + 500 * sum(dims) + 500 * len(dims))
    return size


class Tensor:
    """Entries in the order in which the last index runs fastest. A matrix is a tensor with two axes."""

    __slots__ = ("dims", "entries")

    def __init__(self, dims: Iterable[int], entries: Iterable[Number] | None = None) -> None:
        self.dims = tuple(dims)
        size = checked_size(self.dims)
        self.entries = [ZERO] * size if entries is None else list(entries)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tensor) and (self.dims, self.entries) == (other.dims, other.entries)

    def __bool__(self) -> bool:
        return any(self.entries)

    def __add__(self, other: "Tensor") -> "Tensor":
        require(self.dims == other.dims, "the dims of two terms differ")
        if not isinstance(self.entries[0], acb):
            afford(100 * len(self.entries), height(self.entries + other.entries))
        return Tensor(self.dims, (x + y for x, y in zip(self.entries, other.entries, strict=True)))

    def times(self, c: Number) -> "Tensor":
        return Tensor(self.dims, (Tensor((1, 1), [c]) @ Tensor((1, len(self.entries)), self.entries)).entries)

    def map(self, function: Callable[[Any], Any]) -> "Tensor":
        return Tensor(self.dims, map(function, self.entries))

    def offsets(self, axes: Iterable[int], strides: Sequence[int] = ()) -> list[int]:
        """Return the places of the entries whose indices vanish on all other axes; with ``strides``, in another tensor."""
        found = [0]
        for k in axes:
            stride = strides[k] if strides else math.prod(self.dims[k + 1 :])
            found = [x + j * stride for x in found for j in range(self.dims[k])]
        return found

    def transposed(self, axes: Sequence[int] = (1, 0)) -> "Tensor":
        if list(axes) == sorted(axes):
            return self
        return Tensor((self.dims[k] for k in axes), map(self.entries.__getitem__, self.offsets(axes)))

    def grouped(self, *groups: Sequence[int]) -> "Tensor":
        """Return the tensor with one axis for each group of axes, and a last one for the other axes."""
        groups += ([k for k in range(len(self.dims)) if not any(k in group for group in groups)],)
        moved = self.transposed([k for group in groups for k in group])
        return Tensor((math.prod(self.dims[k] for k in group) for group in groups), moved.entries)

    def slices(self) -> list["Tensor"]:
        return [Tensor(self.dims[1:], row) for row in self.rows()]

    def rows(self) -> list[list[Number]]:
        size = math.prod(self.dims[1:])
        afford(500 * self.dims[0])
        return [self.entries[k * size : (k + 1) * size] for k in range(self.dims[0])]

    def take(self, axis: int, levels: Sequence[int]) -> "Tensor":
        """Return the tensor with only these levels of one axis."""
        size = math.prod(self.dims[axis + 1 :])
        starts = ((k * self.dims[axis] + j) * size for k in range(math.prod(self.dims[:axis])) for j in levels)
        dims = (*self.dims[:axis], len(levels), *self.dims[axis + 1 :])
        return Tensor(dims, (x for start in starts for x in self.entries[start : start + size]))

    def padded(self, dims: Sequence[int]) -> "Tensor":
        found, strides = Tensor(dims), [math.prod(dims[k + 1 :]) for k in range(len(dims))]
        for place, x in zip(self.offsets(range(len(dims)), strides), self.entries, strict=True):
            found.entries[place] = x
        return found

    def adjoint(self) -> "Tensor":
        return self.transposed().map(conjugate)

    def trace(self) -> Number:
        return sum(self.entries[:: self.dims[0] + 1])

    def __matmul__(self, other: "Tensor") -> "Tensor":
        (m, k), (_, n) = self.dims, other.dims
        checked_size((m, n))
        if self.entries and isinstance(self.entries[0], acb):
            afford(20 * m * k * n + 200 * (m * k + k * n + m * n), ctx.prec)
            return Tensor((m, n), (acb_mat(m, k, self.entries) * acb_mat(k, n, other.entries)).entries())
        bits, left, right = height(self.entries) + height(other.entries), _by_powers(self), _by_powers(other)
        afford(len(left) * len(right) * (2 * m * k * n + 100 * m * n + 500), bits)
        parts = [fmpq_mat(m, n) for _ in range(len(left) + len(right) - 1)]
        for (i, a), (j, b) in itertools.product(enumerate(left), enumerate(right)):
            parts[i + j] += a * b
        if field := field_of(self.entries + other.entries):
            columns = zip(*(part.entries() for part in parts), strict=True)
            return Tensor((m, n), (field.number(fmpq_poly(list(column))) for column in columns))
        return Tensor((m, n), parts[0].entries())


def _by_powers(m: Tensor) -> list[fmpq_mat]:
    """Return the rational matrices that are the coefficients of 1, a, a^2, ..."""
    if not field_of(m.entries):
        return [fmpq_mat(*m.dims, m.entries)]
    polynomials = list(map(polynomial_of, m.entries))
    count = max(f.length() for f in polynomials)
    checked_size((count, *m.dims))
    return [fmpq_mat(*m.dims, [f[k] for f in polynomials]) for k in range(count)]


def matrix(rows: Iterable[Sequence[Number]], width: int) -> Tensor:
    listed = list(rows)
    return Tensor((len(listed), width), itertools.chain.from_iterable(listed))


def identity(d: int) -> Tensor:
    return Tensor((d, d), (ONE if j == k else ZERO for j in range(d) for k in range(d)))


def _rational_rows(m: Tensor) -> tuple[Any, int]:
    """Return an integer matrix whose rows span, over the rationals, what those of m span over the field; and its degree."""
    rows, degree = [row for row in m.rows() if any(row)], 1
    if field := field_of(m.entries):
        degree, a, lines = field.degree, fmpq_poly([0, 1]), []
        afford(10 * checked_size((len(rows), m.dims[1], degree, degree)), height(m.entries))
        for row in rows:
            polynomials = list(map(polynomial_of, row))
            for _ in range(degree):
                lines.append([f[k] for f in polynomials for k in range(degree)])
                polynomials = [f * a % field.polynomial for f in polynomials]
        rows = lines
    entries = [x for row in rows for x in row]
    afford(20 * len(entries), height(entries))
    return fmpq_mat(len(rows), m.dims[1] * degree, entries).numer_denom()[0], degree


def _afford_elimination(integers: Any) -> None:
    m, n, bits = integers.nrows(), integers.ncols(), max((x.bit_length() for x in integers.entries()), default=0)
    afford(m * n * (least := min(m, n)) * (1 + least * bits / 256))
    afford(4 * least * n, least * bits)


def echelon(m: Tensor) -> tuple[Tensor, list[int]]:
    """Return the nonzero rows of the reduced echelon form, and the columns of their leading ones."""
    (integers, degree), field = _rational_rows(m), field_of(m.entries)
    _afford_elimination(integers)
    reduced, denominator, count = integers.rref()
    rows = [[fmpq(x, denominator) for x in row] for row in reduced.tolist()[:count:degree]]
    if field:
        rows = [[field.number(fmpq_poly(row[k : k + degree])) for k in range(0, len(row), degree)] for row in rows]
    return matrix(rows, m.dims[1]), [next(k for k, x in enumerate(row) if x) for row in rows]


def rank(m: Tensor) -> int:
    integers, degree = _rational_rows(m if m.dims[0] >= m.dims[1] else m.transposed())
    least = min(integers.nrows(), integers.ncols())
    afford(integers.nrows() * integers.ncols() * least)
    if nmod_mat(integers, _PRIME).rank() == least:  # a rank modulo a prime is a lower bound
        return int(least // degree)
    _afford_elimination(integers)
    return int(integers.rref()[2] // degree)


def kernel(m: Tensor) -> Tensor:
    """Return a basis, in rows, of the vectors that the matrix kills."""
    (reduced, pivots), n = echelon(m), m.dims[1]
    free = sorted(set(range(n)) - set(pivots))
    found = Tensor((len(free), n))
    for k, column in enumerate(free):
        found.entries[k * n + column] = ONE
        for j, pivot in enumerate(pivots):
            found.entries[k * n + pivot] = -reduced.entries[j * n + column]
    return found


def is_invertible(g: Tensor) -> bool:
    return len(g.dims) == 2 and g.dims[0] == g.dims[1] == rank(g)


def are_proportional(v: Tensor, w: Tensor) -> bool:
    """Return whether each tensor is a multiple of the other."""
    return v.dims == w.dims and bool(v) == bool(w) and rank(matrix([v.entries, w.entries], len(v.entries))) <= 1


def apply(g: Tensor, v: Tensor, axis: int) -> Tensor:
    require(len(g.dims) == 2 and g.dims[1] == v.dims[axis], "a matrix does not fit its party")
    moved = Tensor((g.dims[0], *v.dims[:axis], *v.dims[axis + 1 :]), (g @ v.grouped([axis])).entries)
    return moved.transposed([*range(1, axis + 1), 0, *range(axis + 1, len(v.dims))])


def image(matrices: Sequence[Tensor], v: Tensor) -> Tensor:
    require(len(matrices) == len(v.dims), "the evidence needs one matrix for each party")
    for axis, g in enumerate(matrices):
        v = apply(g, v, axis)
    return v


def concise(v: Tensor) -> Tensor:
    """Return the tensor without the slices that depend on earlier ones. Each of the two is an image of the other."""
    for axis in range(len(v.dims)):
        if rank(flat := v.grouped([axis])) < v.dims[axis]:
            v = v.take(axis, echelon(flat.transposed())[1])
    return v


def factor(v: Tensor, axes: Sequence[int]) -> Tensor:
    """Return the state of some parties: the first nonzero column of a flattening of rank 1."""
    require(rank(flat := v.grouped(axes)) == 1, "a state is no product across the cut that is named")
    return Tensor((v.dims[k] for k in axes), next(filter(any, flat.transposed().rows())))


def tangents(v: Tensor) -> Tensor:
    """Return the matrix of the map from X to Xv, with a column for each entry of each party's matrix."""
    count, zero = sum(d * d for d in v.dims), v.entries[0] * 0
    found, columns = Tensor((len(v.entries), count)).map(lambda _: zero), itertools.count()
    for axis, d in enumerate(v.dims):
        stride, others = math.prod(v.dims[axis + 1 :]), v.offsets(k for k in range(len(v.dims)) if k != axis)
        for (a, b), column in zip(itertools.product(range(d), repeat=2), columns, strict=False):
            for place in others:
                found.entries[(place + a * stride) * count + column] = v.entries[place + b * stride]
    return found


def marginal(v: Tensor, axes: Sequence[int]) -> Tensor:
    """Return the marginal of some parties, without its normalisation."""
    flat = v.grouped(axes)
    return flat @ flat.adjoint()


def contract(nodes: Sequence[tuple[Tensor, list[Any]]]) -> Tensor:
    """Sum the product of labelled tensors over each label that two of them share. The other labels stay, in sorted order."""
    nodes, sizes = list(nodes), {label: d for v, labels in nodes for label, d in zip(labels, v.dims, strict=True)}

    def size(labels: Iterable[Any]) -> int:
        return math.prod(sizes[x] for x in labels)

    while len(nodes) > 1:
        afford(300 * len(nodes) ** 2)
        sets = [set(labels) for _, labels in nodes]
        pairs = [(a, b) for a, b in itertools.combinations(range(len(nodes)), 2) if sets[a] & sets[b]] or [(0, 1)]
        a, b = min(pairs, key=lambda p: size(sets[p[0]] ^ sets[p[1]]) - size(sets[p[0]]) - size(sets[p[1]]))
        (second, right), (first, left) = nodes.pop(b), nodes.pop(a)
        shared, labels = [x for x in left if x in right], [x for x in left + right if x not in sets[a] & sets[b]]
        rows = first.grouped([k for k, x in enumerate(left) if x not in shared])
        product = rows @ second.grouped([right.index(x) for x in shared])
        nodes.append((Tensor((sizes[x] for x in labels), product.entries), labels))
    found, labels = nodes[0]
    return found.transposed([labels.index(x) for x in sorted(labels)])
