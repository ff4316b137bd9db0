"""Equivalence and normal forms of exact pencils."""

import itertools
import random
from collections.abc import Iterator
from functools import partial

from sage.all import QQ, ZZ, ComplexField, pari, prod

from sage_entangle.aliases import Field, Matrix, Scalar, Vector
from sage_entangle.arithmetic.matrices import block_matrix, diagonal_matrix, identity_matrix, matrix, matrix_over
from sage_entangle.arithmetic.number_fields import compositum
from sage_entangle.data.files import Json
from sage_entangle.decisions.decision import Decision, FactorOrbit, NormalForm
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices
from sage_entangle.multilinear.arrays import Matrices, element_array
from sage_entangle.normal_forms.pencils.blocks import KroneckerBlocks, different_blocks_reason, same_blocks_reason
from sage_entangle.normal_forms.pencils.eigenvalues import (
    approximate_apart,
    cross_ratio_precision,
    cross_ratio_reason,
    cross_ratios,
    pencil_eigenvalues,
    pencil_parameters,
    small_splitting_field,
    standard_eigenvalues,
    standard_moebius_map,
)
from sage_entangle.normal_forms.pencils.kronecker import KroneckerForm, cyclic_bases, jordan_bases, kronecker_form
from sage_entangle.normal_forms.pencils.moebius import find_moebius_map, moebius_invariant

# ------------------------------------------------------------
# Matrices with small entries between rational pencils. Those from Kronecker's bases can have hundreds of digits.

_MOST_UNKNOWNS = 12  # rows of the pencil, and dimensions of the lattice; past that the search costs seconds
_TRIES = 20


def _small_pencil_matrices(v: Amplitudes, w: Amplitudes) -> list[Matrix] | None:
    """Return invertible P and R with P v[k] R^T = w[k], for concise pencils that have such; None if the search misses them.

    The P for which some R works form a lattice, whose short vectors LLL finds.
    """
    _, m, n = v.array.shape
    mine, theirs = (matrix(QQ, 2 * m, n, x.array.ravel().tolist()) for x in (v, w))
    # The stacked P v[k] must lie in the column space of the stacked w[k].
    annihilator = theirs.left_kernel_matrix()  # safe: over QQ
    equations = sum(annihilator[:, k : k + m].tensor_product(mine[k : k + m, :].T, subdivide=False) for k in (0, m))
    solutions = pari(matrix(QQ, equations).right_kernel_matrix().T).matrixqz(-2)
    basis = matrix(ZZ, solutions.sage()).T.LLL().rows()
    choices = random.Random(0)
    sums: Iterator[Vector] = (sum(choices.randint(-1, 1) * row for row in basis) for _ in range(_TRIES))
    for entries in itertools.chain(basis, sums):
        P = matrix(QQ, m, m, list(entries))
        if P.rank() == m and (Q := theirs.solve_right(block_matrix([[P, 0], [0, P]], subdivide=False) * mine)).rank() == n:
            return [P, ~Q.T]
    return None


# ------------------------------------------------------------
# ALGORITHM: Two pencils are equivalent exactly if they have the same Kronecker blocks, and a Moebius map matches their
# eigenvalues.
#
# REFERENCES: [CMS2010]_


def _even_block_scales(structure: KroneckerBlocks, rows: Matrix, columns: Matrix) -> tuple[Matrix, Matrix]:
    """Return floating-point bases with each block's vectors scaled alike, to keep the condition numbers small."""
    row_scales, column_scales = list[Scalar](), list[Scalar]()
    for m, n in structure.block_shapes():
        parts = rows[:, len(row_scales) :][:, :m], columns[:, len(column_scales) :][:, :n]
        scale = 1 / prod(max(map(abs, part.list()), default=1) for part in parts).sqrt()
        row_scales += [scale] * m
        column_scales += [scale] * n
    return rows * diagonal_matrix(row_scales, sparse=False), columns * diagonal_matrix(column_scales, sparse=False)


def _normal_form_at_roots(form: KroneckerForm, field: Field, roots: list[Scalar]) -> NormalForm:
    h = standard_moebius_map(field, roots)
    rows, columns = jordan_bases(form, h, roots)
    if not field.is_exact():
        rows, columns = _even_block_scales(form.structure, rows, columns)
    array = form.structure.normal_tensor(cross_ratios(roots))
    return NormalForm(
        element_array(map(field, array.flat), array.shape), [h * form.chart, ~rows, columns.T], field.is_exact()
    )


def _pencil_normal_form(form: KroneckerForm, bits: int = 53) -> NormalForm:
    """Return the block diagonal pencil with eigenvalues 0, infinity, 1 and the cross-ratios, and the matrices to it."""
    if split := small_splitting_field(form):
        return _normal_form_at_roots(form, *split)
    # The bases are Krylov bases, whose condition grows with the height of their entries.
    entries = (c for x in form.rows.list() + form.columns.list() for c in ([x] if form.field is QQ else x.list()))
    spare = 64 + 2 * max(c.height().nbits() for c in entries)
    roots = approximate_apart(standard_eigenvalues(form), bits + spare)
    return _normal_form_at_roots(form, ComplexField(roots[0].prec()), roots)


def _exact_pencil_matrices(v: Amplitudes, w: Amplitudes, first: KroneckerForm, second: KroneckerForm, h: Matrix) -> Matrices:
    field = compositum(first.field, h.base_ring())
    h = matrix_over(h, field)
    mixing = ~second.chart * h * first.chart
    _, m, n = v.array.shape
    if field is QQ and m <= n < 2 * m and max(m, first.structure.endomorphisms()) <= _MOST_UNKNOWNS:
        mixed = apply_matrices([mixing, identity_matrix(QQ, m), identity_matrix(QQ, n)], v)
        if small := _small_pencil_matrices(mixed, w):
            return [mixing, *small]
    rows, columns = cyclic_bases(first, h)
    return [mixing, matrix_over(second.rows, field) * ~rows, (columns * matrix_over(~second.columns, field)).T]


def _block_evidence(first: KroneckerBlocks, second: KroneckerBlocks) -> Json:
    """Return what shows that the blocks differ. A Sylvester flattening counts the singular blocks up to its degree."""
    for party, mine, theirs in ((2, first.tall, second.tall), (3, first.wide, second.wide)):
        if first.segre == second.segre and mine != theirs:
            degree = min(size for size in mine + theirs if mine.count(size) != theirs.count(size))
            return {"kind": "Sylvester flattening", "groups": [[1], [party]], "degree": degree}
    return {"kind": "Jordan blocks", "groups": [[1], [2]]}


def compare_exact_pencils(v: Amplitudes, w: Amplitudes) -> Decision:
    first, second = kronecker_form(v), kronecker_form(w)
    structure = first.structure
    if structure != second.structure:
        return Decision(
            False,
            different_blocks_reason(structure, second.structure),
            evidence=_block_evidence(structure, second.structure),
        )
    build = find_moebius_map(list(first.spectrum.values()), list(second.spectrum.values()))
    if build is None:
        bits = cross_ratio_precision([*first.spectrum.values(), *second.spectrum.values()])
        reason = cross_ratio_reason(
            structure.segre, *(approximate_apart(pencil_eigenvalues(form), bits) for form in (first, second))
        )
        return Decision(False, f"both have the Kronecker blocks {structure.name()}, but {reason}")
    return Decision(True, same_blocks_reason(structure), lambda: _exact_pencil_matrices(v, w, first, second, build()))


def describe_exact_pencil(v: Amplitudes) -> FactorOrbit:
    form = kronecker_form(v)
    structure, names = form.structure, form.structure.parameter_names()
    # A minimal polynomial does not depend on the field in which its number is written.
    modulus = tuple(moebius_invariant(list(form.spectrum.values())).minpoly()) if names else ()
    return FactorOrbit(
        structure.name(),
        (structure, modulus),
        lambda: dict(zip(names, pencil_parameters(form), strict=True)),
        partial(_pencil_normal_form, form),
        dimension=structure.orbit_dimension(),
        settled=not names,
    )
