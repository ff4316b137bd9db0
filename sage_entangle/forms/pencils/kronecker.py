"""Kronecker's form of an exact pencil, with its bases, over the pencil's own field.

ALGORITHM: Split off the singular blocks by minimal bases of the kernels, on one side and then the other, and put the rest
in rational canonical form.

REFERENCES: [CMS2010]_, [VD1979]_
"""

import itertools
import random
from collections import defaultdict
from typing import NamedTuple

from sage.all import QQ, prod, vector

from sage_entangle.aliases import Field, Matrix, Polynomial, Vector
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.matrices import block_diagonal_matrix, identity_matrix, matrix
from sage_entangle.arithmetic.subspaces import echelon_kernel
from sage_entangle.forms.pencils.structure import Sizes, Structure, structure_of, weight
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.native.threads import check_main_thread

Spectrum = dict[Sizes, Polynomial]  # for given Jordan blocks, the monic polynomial whose roots have just those


class Kronecker(NamedTuple):
    """A pencil, mixed by ``chart`` so that infinity is no eigenvalue, is ``rows * C * ~columns``.

    C is block diagonal: the wide blocks, the tall ones, then (1, x) acting on the powers of x modulo each
    invariant factor.
    """

    field: Field
    structure: Structure
    spectrum: Spectrum  # in the order of ``structure.segre``
    invariant_factors: tuple[Polynomial, ...]  # each is a multiple of the next
    chart: Matrix
    rows: Matrix
    columns: Matrix


class _Split(NamedTuple):
    """A pencil is ``rows * diag(wide blocks, (A, B)) * ~columns``."""

    sizes: Sizes
    rows: Matrix
    columns: Matrix
    A: Matrix
    B: Matrix


def kronecker_form(v: Amplitudes) -> Kronecker:
    """The form of any tensor of shape (2, m, n); zero columns and rows are singular blocks of size 0."""
    field, (_, m, n) = v.field, v.array.shape
    A, B = (matrix(field, m, n, part.ravel().tolist()) for part in v.array)
    shift = _regular_point(A, B)
    wide = _split_wide(A + shift * B, B)
    tall = _split_wide(wide.A.T, wide.B.T)
    A, B = tall.A.T, tall.B.T
    spectrum, factors, cyclic = _cyclic_form(~A * B) if A.nrows() else ({}, (), A)
    rows = _within(wide.rows, _within(_inverse(tall.columns.T), A * cyclic))
    columns = _within(wide.columns, _within(_inverse(tall.rows.T), cyclic))
    segre = [sizes for sizes, f in spectrum.items() for _ in range(f.degree())]
    chart = matrix(QQ, [[1, shift], [0, 1]])
    return Kronecker(field, structure_of(wide.sizes, tall.sizes, segre), spectrum, factors, chart, rows, columns)


def _inverse(g: Matrix) -> Matrix:
    return ~g if g.nrows() else g


def _within(basis: Matrix, last: Matrix) -> Matrix:
    """The basis with its last vectors changed."""
    if not last.nrows():
        return basis
    kept = identity_matrix(basis.base_ring(), basis.ncols() - last.nrows())
    return basis * block_diagonal_matrix(kept, last, subdivide=False, sparse=False)


def _regular_point(A: Matrix, B: Matrix) -> int:
    """A number t for which A + t B has the pencil's usual rank; at most min(m, n) numbers fail."""
    most, ranks = min(A.dimensions()), []
    for t in range(most + 1):
        ranks.append((A + t * B).rank())
        if ranks[-1] == most:
            break
    return ranks.index(max(ranks))


def _columns(field: Field, length: int, vectors: list[Vector]) -> Matrix:
    return matrix(field, len(vectors), length, [x for u in vectors for x in u]).T


def _chains(A: Matrix, B: Matrix) -> list[list[Vector]]:
    """Vectors with B c[0] = 0, B c[j + 1] = A c[j] and A c[-1] = 0: one chain for each wide block, longest first.

    They are the coefficients of a minimal basis of the kernel of B - x A, read off the first dependencies among
    the images under B of the sequences u, S B u, (S B)^2 u, ..., where u is in the kernel of A and S inverts A.
    """
    field, n = A.base_ring(), A.ncols()
    if A.rank() == n:
        return []
    pivots, pivot_rows = list(A.pivots()), list(A.pivot_rows())
    step = matrix(field, n, n)
    if pivots:
        step[pivots, :] = ~A[pivot_rows, pivots] * B[pivot_rows, :]
    sequences = [[u] for u in echelon_kernel(A).rows()]
    active, chains = list(range(len(sequences))), []
    independent: list[tuple[int, int]] = []
    for level in itertools.count():
        places = independent + [(s, level) for s in active]
        echelon = (B * _columns(field, n, [sequences[s][i] for s, i in places])).echelon_form()
        independent = [places[k] for k in echelon.pivots()]
        for k, (s, _) in enumerate(places):
            if places[k] not in independent:
                relation = [(1, s, level)] + [(-echelon[r, k], *place) for r, place in enumerate(independent)]
                chains.append([sum(c * sequences[t][i - j] for c, t, i in relation if i >= j) for j in range(level + 1)])
                active.remove(s)
        if not active:
            break
        for s in active:
            sequences[s].append(step * sequences[s][-1])
    return chains[::-1]


def _complement(basis: Matrix) -> Matrix:
    """Unit vectors that complete independent columns to a basis."""
    taken = set(basis.pivot_rows()) if basis.ncols() else set()
    identity = identity_matrix(basis.base_ring(), basis.nrows())
    return identity.matrix_from_columns([k for k in range(basis.nrows()) if k not in taken])


def _split_wide(A: Matrix, B: Matrix) -> _Split:
    """Split off the wide blocks of a pencil in which A has the usual rank."""
    field, (m, n) = A.base_ring(), A.dimensions()
    chains = _chains(A, B) if m else [[u] for u in identity_matrix(field, n).rows()]
    if not chains:
        return _Split((), identity_matrix(field, m), identity_matrix(field, n), A, B)
    sizes = tuple(len(chain) - 1 for chain in chains)
    U = _columns(field, n, [c for chain in chains for c in chain])
    V = _columns(field, m, [A * c for chain in chains for c in chain[:-1]])
    more_columns, more_rows, top = _complement(U), _complement(V), V.ncols()
    if not more_columns.ncols():
        return _Split(sizes, V.augment(more_rows), U, matrix(field, m - top, 0), matrix(field, m - top, 0))
    inverse = ~V.augment(more_rows)
    A, B = (inverse * M * more_columns for M in (A, B))
    rest_A, rest_B = A[top:, :], B[top:, :]

    # Clear the corner D by L X + Y (rest) = -D. What is left of A is injective, so Y follows row by row.
    left_inverse = rest_A.solve_left(identity_matrix(field, rest_A.ncols()))
    X, Y = [], []
    for start, size in zip(itertools.accumulate(sizes, initial=0), sizes, strict=False):
        x, y = -A.row(start) if size else 0 * A.row(0), vector(field, m - top)
        X.append(x)
        for row in range(start, start + size):
            if row > start:
                y = -(x + A.row(row)) * left_inverse
            x = -B.row(row) - y * rest_B
            X.append(x)
            Y.append(y)
    more_rows -= V * _columns(field, m - top, Y).T
    more_columns += U * _columns(field, rest_A.ncols(), X).T
    return _Split(sizes, V.augment(more_rows), U.augment(more_columns), rest_A, rest_B)


def _krylov(M: Matrix, u: Vector, count: int) -> list[Vector]:
    return list(itertools.accumulate(range(count - 1), lambda x, _: M * x, initial=u))


def _generators(M: Matrix, p: Polynomial, multiplicity: int) -> list[tuple[int, Vector]]:
    """The size of each Jordan block at a root of the irreducible p, largest first, and a vector that generates it."""
    field, n, N = M.base_ring(), M.nrows(), p(M)
    kernels: list[list[Vector]] = [[]]
    power = N
    while len(kernels[-1]) < multiplicity * p.degree():
        kernels.append(echelon_kernel(power).rows())
        power *= N
    found: list[tuple[int, Vector]] = []
    reached: list[Vector] = []  # what the longer blocks fill of this level
    for size in range(len(kernels) - 1, 0, -1):
        reached = [N * u for u in reached]
        while len(below := kernels[size - 1] + reached) < len(kernels[size]):
            u = kernels[size][_columns(field, n, below + kernels[size]).pivots()[len(below)] - len(below)]
            found.append((size, u))
            reached += _krylov(M, u, p.degree())
    return found


def _cyclic_form(M: Matrix) -> tuple[Spectrum, tuple[Polynomial, ...], Matrix]:
    """The spectrum and invariant factors of a square matrix, and the basis of its rational canonical form."""
    field, n, characteristic = M.base_ring(), M.nrows(), M.charpoly("x")
    if characteristic.gcd(characteristic.derivative()).degree() == 0:
        choices = random.Random(0)
        for bound in itertools.count(1):  # almost every vector is cyclic
            basis = _columns(field, n, _krylov(M, vector(field, [choices.randint(0, bound) for _ in range(n)]), n))
            if basis.rank() == n:
                return {(1,): characteristic}, (characteristic,), basis
    check_main_thread()
    primary = [(p, _generators(M, p, multiplicity)) for p, multiplicity in factorisation(characteristic)]
    spectrum: Spectrum = defaultdict(characteristic.parent().one)
    for p, blocks in primary:
        spectrum[tuple(size for size, _ in blocks)] *= p
    factors, vectors = [], []
    for k in range(max(len(blocks) for _, blocks in primary)):
        factors.append(prod(p ** blocks[k][0] for p, blocks in primary if k < len(blocks)))
        vectors += _krylov(M, sum(blocks[k][1] for _, blocks in primary if k < len(blocks)), factors[-1].degree())
    ordered = {sizes: spectrum[sizes] for sizes in sorted(spectrum, key=weight, reverse=True)}
    return ordered, tuple(factors), _columns(field, n, vectors)
