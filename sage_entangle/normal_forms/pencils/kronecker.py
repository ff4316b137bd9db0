"""Kronecker's form of an exact pencil with its bases, also after a Moebius map."""

import itertools
import random
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from sage.all import QQ, prod, vector

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar, Vector
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.matrices import block_diagonal_matrix, echelon_kernel, identity_matrix, matrix, matrix_over
from sage_entangle.arithmetic.number_fields import embedding
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.native.children import check_main_thread
from sage_entangle.normal_forms.pencils.blocks import KroneckerBlocks, Sizes, segre_key, sorted_kronecker_blocks

# ------------------------------------------------------------
# Kronecker's form of an exact pencil, with its bases, over the pencil's own field.
#
# ALGORITHM: Split off the singular blocks by minimal bases of the kernels, on one side and then the other, and put the rest
# in rational canonical form.
#
# REFERENCES: [CMS2010]_, [VD1979]_

PencilSpectrum = dict[Sizes, Polynomial]  # for given Jordan blocks, the monic polynomial whose roots have just those


class KroneckerForm(NamedTuple):
    """Kronecker's form C of a pencil: mixed by ``chart`` so that infinity is no eigenvalue, the pencil is ``rows * C *
    ~columns``.

    C is block diagonal: the wide blocks, the tall ones, then (1, x) acting on the powers of x modulo each
    invariant factor.
    """

    field: Field
    structure: KroneckerBlocks
    spectrum: PencilSpectrum  # in the order of ``structure.segre``
    invariant_factors: tuple[Polynomial, ...]  # each is a multiple of the next
    chart: Matrix
    rows: Matrix
    columns: Matrix


class _WideSplit(NamedTuple):
    """A pencil with its wide blocks split off, as ``rows * diag(wide blocks, (A, B)) * ~columns``."""

    sizes: Sizes
    rows: Matrix
    columns: Matrix
    A: Matrix
    B: Matrix


def kronecker_form(v: Amplitudes) -> KroneckerForm:
    """Return the form of any tensor of shape (2, m, n); zero columns and rows are singular blocks of size 0."""
    field, (_, m, n) = v.field, v.array.shape
    A, B = (matrix(field, m, n, part.ravel().tolist()) for part in v.array)
    shift = _regular_point(A, B)
    wide = _split_wide(A + shift * B, B)
    tall = _split_wide(wide.A.T, wide.B.T)
    A, B = tall.A.T, tall.B.T
    spectrum, factors, cyclic = _cyclic_form(~A * B) if A.nrows() else ({}, (), A)
    rows = _change_last_vectors(wide.rows, _change_last_vectors(_inverse_or_empty(tall.columns.T), A * cyclic))
    columns = _change_last_vectors(wide.columns, _change_last_vectors(_inverse_or_empty(tall.rows.T), cyclic))
    segre = [sizes for sizes, f in spectrum.items() for _ in range(f.degree())]
    chart = matrix(QQ, [[1, shift], [0, 1]])
    return KroneckerForm(
        field, sorted_kronecker_blocks(wide.sizes, tall.sizes, segre), spectrum, factors, chart, rows, columns
    )


def _inverse_or_empty(g: Matrix) -> Matrix:
    return ~g if g.nrows() else g


def _change_last_vectors(basis: Matrix, last: Matrix) -> Matrix:
    """Return the basis with the matrix ``last`` applied to its last vectors."""
    if not last.nrows():
        return basis
    kept = identity_matrix(basis.base_ring(), basis.ncols() - last.nrows())
    return basis * block_diagonal_matrix(kept, last, subdivide=False, sparse=False)


def _regular_point(A: Matrix, B: Matrix) -> int:
    """Return a number t for which A + t B has the pencil's usual rank; at most min(m, n) numbers fail."""
    most, ranks = min(A.dimensions()), []
    for t in range(most + 1):
        ranks.append((A + t * B).rank())
        if ranks[-1] == most:
            break
    return ranks.index(max(ranks))


def _matrix_of_columns(field: Field, length: int, vectors: list[Vector]) -> Matrix:
    return matrix(field, len(vectors), length, [x for u in vectors for x in u]).T


def _kronecker_chains(A: Matrix, B: Matrix) -> list[list[Vector]]:
    """Return vectors with B c[0] = 0, B c[j + 1] = A c[j] and A c[-1] = 0: one chain for each wide block, longest first.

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
        echelon = (B * _matrix_of_columns(field, n, [sequences[s][i] for s, i in places])).echelon_form()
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


def _completing_unit_vectors(basis: Matrix) -> Matrix:
    """Return unit vectors that complete independent columns to a basis."""
    taken = set(basis.pivot_rows()) if basis.ncols() else set()
    identity = identity_matrix(basis.base_ring(), basis.nrows())
    return identity.matrix_from_columns([k for k in range(basis.nrows()) if k not in taken])


def _split_wide(A: Matrix, B: Matrix) -> _WideSplit:
    """Split off the wide blocks of a pencil in which A has the usual rank."""
    field, (m, n) = A.base_ring(), A.dimensions()
    chains = _kronecker_chains(A, B) if m else [[u] for u in identity_matrix(field, n).rows()]
    if not chains:
        return _WideSplit((), identity_matrix(field, m), identity_matrix(field, n), A, B)
    sizes = tuple(len(chain) - 1 for chain in chains)
    U = _matrix_of_columns(field, n, [c for chain in chains for c in chain])
    V = _matrix_of_columns(field, m, [A * c for chain in chains for c in chain[:-1]])
    more_columns, more_rows, top = _completing_unit_vectors(U), _completing_unit_vectors(V), V.ncols()
    if not more_columns.ncols():
        return _WideSplit(sizes, V.augment(more_rows), U, matrix(field, m - top, 0), matrix(field, m - top, 0))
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
    more_rows -= V * _matrix_of_columns(field, m - top, Y).T
    more_columns += U * _matrix_of_columns(field, rest_A.ncols(), X).T
    return _WideSplit(sizes, V.augment(more_rows), U.augment(more_columns), rest_A, rest_B)


def _krylov(M: Matrix, u: Vector, count: int) -> list[Vector]:
    return list(itertools.accumulate(range(count - 1), lambda x, _: M * x, initial=u))


def _jordan_generators(M: Matrix, p: Polynomial, multiplicity: int) -> list[tuple[int, Vector]]:
    """Return the size of each Jordan block at a root of the irreducible p, largest first, and a vector that generates it."""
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
            u = kernels[size][_matrix_of_columns(field, n, below + kernels[size]).pivots()[len(below)] - len(below)]
            found.append((size, u))
            reached += _krylov(M, u, p.degree())
    return found


def _cyclic_form(M: Matrix) -> tuple[PencilSpectrum, tuple[Polynomial, ...], Matrix]:
    """Return the spectrum and invariant factors of a square matrix, and the basis of its rational canonical form."""
    field, n, characteristic = M.base_ring(), M.nrows(), M.charpoly("x")
    if characteristic.gcd(characteristic.derivative()).degree() == 0:
        choices = random.Random(0)
        for bound in itertools.count(1):  # almost every vector is cyclic
            basis = _matrix_of_columns(field, n, _krylov(M, vector(field, [choices.randint(0, bound) for _ in range(n)]), n))
            if basis.rank() == n:
                return {(1,): characteristic}, (characteristic,), basis
    check_main_thread()
    primary = [(p, _jordan_generators(M, p, multiplicity)) for p, multiplicity in factorisation(characteristic)]
    spectrum: PencilSpectrum = defaultdict(characteristic.parent().one)
    for p, blocks in primary:
        spectrum[tuple(size for size, _ in blocks)] *= p
    factors, vectors = [], []
    for k in range(max(len(blocks) for _, blocks in primary)):
        factors.append(prod(p ** blocks[k][0] for p, blocks in primary if k < len(blocks)))
        vectors += _krylov(M, sum(blocks[k][1] for _, blocks in primary if k < len(blocks)), factors[-1].degree())
    ordered = {sizes: spectrum[sizes] for sizes in sorted(spectrum, key=segre_key, reverse=True)}
    return ordered, tuple(factors), _matrix_of_columns(field, n, vectors)


# ------------------------------------------------------------
# The bases of Kronecker's form after a Moebius map. Nothing here tests for zero, so the field may be floating.
#
# A tall block is (1, x) acting on the polynomials of degree below its size, a regular block is the same modulo its invariant
# factor, and a wide block is the transpose of a tall one. The map h replaces (1, x) by two linear polynomials, whose
# monomials are the new bases.

RowColumnBases = tuple[Matrix, Matrix]  # of the rows and of the columns


def _binary_monomials(a: Polynomial, b: Polynomial, degree: int) -> list[Polynomial]:
    return [a ** (degree - k) * b**k for k in range(degree + 1)]


def _coefficient_columns(field: Field, polynomials: Sequence[Polynomial], length: int) -> Matrix:
    return matrix(field, length, len(polynomials), [f[k] for k in range(length) for f in polynomials])


def _dense_block_diagonal(blocks: Sequence[Matrix]) -> Matrix:
    return block_diagonal_matrix(list(blocks), subdivide=False, sparse=False)


def _substitution_polynomials(form: KroneckerForm, h: Matrix) -> tuple[Polynomial, Polynomial, list[Polynomial]]:
    """Return the two linear polynomials that h puts in place of (1, x), and the invariant factors over the field of h."""
    ring, lift = h.base_ring()["x"], embedding(form.field, h.base_ring())
    return ring(h.row(0).list()), ring(h.row(1).list()), [ring([lift(c) for c in f]) for f in form.invariant_factors]


def _assemble_bases(form: KroneckerForm, h: Matrix, regular: Sequence[RowColumnBases]) -> RowColumnBases:
    field, (a, b, _) = h.base_ring(), _substitution_polynomials(form, h)
    dual = [field["x"](row.list()) for row in ~h]

    def power(pair: Sequence[Polynomial], degree: int) -> Matrix:
        return _coefficient_columns(field, _binary_monomials(pair[0], pair[1], degree), degree + 1)

    blocks = [(power(dual, size - 1).T, power(dual, size).T) for size in form.structure.wide]
    blocks += [(power((a, b), size), power((a, b), size - 1)) for size in form.structure.tall]
    rows, columns = map(_dense_block_diagonal, zip(*blocks, *regular, strict=True))
    return matrix_over(form.rows, field) * rows, matrix_over(form.columns, field) * columns


def cyclic_bases(form: KroneckerForm, h: Matrix) -> RowColumnBases:
    """Return the ``rows`` and ``columns`` of the form of the pencil mixed by h, which must leave the eigenvalues finite."""
    field, (a, b, factors) = h.base_ring(), _substitution_polynomials(form, h)
    regular = []
    for f in factors:
        columns = _binary_monomials(a, b, f.degree() - 1)
        rows = [a * u % f for u in columns]
        regular.append((_coefficient_columns(field, rows, f.degree()), _coefficient_columns(field, columns, f.degree())))
    return _assemble_bases(form, h, regular)


def jordan_bases(form: KroneckerForm, h: Matrix, eigenvalues: Sequence[Scalar]) -> RowColumnBases:
    """Return bases in which the pencil mixed by h has Jordan blocks; h takes the second eigenvalue to infinity."""
    field, (a, b, factors) = h.base_ring(), _substitution_polynomials(form, h)
    x, degrees = a.parent().gen(), [f.degree() for f in factors]
    rows: list[list[Scalar]] = []
    columns: list[list[Scalar]] = []
    for place, (sizes, root) in enumerate(zip(form.structure.segre, eigenvalues, strict=True)):
        unit, other = (b, a) if place == 1 else (a, b)
        nilpotent = other - other(root) / unit(root) * unit
        for k, size in enumerate(sizes):
            cofactor = factors[k] // (x - root) ** size
            before, after = [0] * sum(degrees[:k]), [0] * sum(degrees[k + 1 :])
            for u in _binary_monomials(nilpotent, unit, size - 1):
                for vectors, f in ((columns, cofactor * u), (rows, cofactor * u * unit % factors[k])):
                    vectors.append(before + [f[i] for i in range(degrees[k])] + after)
    return _assemble_bases(form, h, [(matrix(field, rows).T, matrix(field, columns).T)] if rows else [])
