"""Equivalence and normal forms of exact pencils.

ALGORITHM: Two pencils are equivalent exactly if they have the same Kronecker blocks, and a Moebius map matches their
eigenvalues.

REFERENCES: [CMS2010]_
"""

from functools import partial

from sage.all import QQ, ComplexField, prod

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.matrices import diagonal_matrix, identity_matrix, matrix_over
from sage_entangle.arithmetic.number_fields import compositum
from sage_entangle.data.files import Json
from sage_entangle.forms.pencils import moebius
from sage_entangle.forms.pencils._bases import cyclic_bases, jordan_bases
from sage_entangle.forms.pencils._small_matrices import MOST_UNKNOWNS, small_maps
from sage_entangle.forms.pencils.cross_ratios import cross_ratios, difference, enough_bits, separated, standard_map
from sage_entangle.forms.pencils.eigenvalues import eigenvalues, parameters, splitting, standard_eigenvalues
from sage_entangle.forms.pencils.kronecker import Kronecker, kronecker_form
from sage_entangle.forms.pencils.structure import Structure, different_blocks, same_blocks
from sage_entangle.multilinear.amplitudes import Amplitudes, applied
from sage_entangle.multilinear.arrays import Matrices, objects
from sage_entangle.questions.decisions import Decision, Description, NormalForm


def _evened(structure: Structure, rows: Matrix, columns: Matrix) -> tuple[Matrix, Matrix]:
    """Floating-point bases with each block's vectors scaled alike, to keep the condition numbers small."""
    row_scales, column_scales = list[Scalar](), list[Scalar]()
    for m, n in structure.block_shapes():
        parts = rows[:, len(row_scales) :][:, :m], columns[:, len(column_scales) :][:, :n]
        scale = 1 / prod(max(map(abs, part.list()), default=1) for part in parts).sqrt()
        row_scales += [scale] * m
        column_scales += [scale] * n
    return rows * diagonal_matrix(row_scales, sparse=False), columns * diagonal_matrix(column_scales, sparse=False)


def _normal_form(form: Kronecker, field: Field, roots: list[Scalar]) -> NormalForm:
    h = standard_map(field, roots)
    rows, columns = jordan_bases(form, h, roots)
    if not field.is_exact():
        rows, columns = _evened(form.structure, rows, columns)
    array = form.structure.normal_tensor(cross_ratios(roots))
    return NormalForm(objects(map(field, array.flat), array.shape), [h * form.chart, ~rows, columns.T], field.is_exact())


def normal_form(form: Kronecker, bits: int = 53) -> NormalForm:
    """The block diagonal pencil with eigenvalues 0, infinity, 1 and the cross-ratios, and the matrices to it."""
    if split := splitting(form):
        return _normal_form(form, *split)
    # The bases are Krylov bases, whose condition grows with the height of their entries.
    entries = (c for x in form.rows.list() + form.columns.list() for c in ([x] if form.field is QQ else x.list()))
    spare = 64 + 2 * max(c.height().nbits() for c in entries)
    roots = separated(standard_eigenvalues(form), bits + spare)
    return _normal_form(form, ComplexField(roots[0].prec()), roots)


def _between(v: Amplitudes, w: Amplitudes, first: Kronecker, second: Kronecker, h: Matrix) -> Matrices:
    field = compositum(first.field, h.base_ring())
    h = matrix_over(h, field)
    mixing = ~second.chart * h * first.chart
    _, m, n = v.array.shape
    if field is QQ and m <= n < 2 * m and max(m, first.structure.endomorphisms()) <= MOST_UNKNOWNS:
        mixed = applied([mixing, identity_matrix(QQ, m), identity_matrix(QQ, n)], v)
        if small := small_maps(mixed, w):
            return [mixing, *small]
    rows, columns = cyclic_bases(first, h)
    return [mixing, matrix_over(second.rows, field) * ~rows, (columns * matrix_over(~second.columns, field)).T]


def _block_evidence(first: Structure, second: Structure) -> Json:
    """Return what shows that the blocks differ. A Sylvester flattening counts the singular blocks up to its degree."""
    for party, mine, theirs in ((2, first.tall, second.tall), (3, first.wide, second.wide)):
        if first.segre == second.segre and mine != theirs:
            degree = min(size for size in mine + theirs if mine.count(size) != theirs.count(size))
            return {"kind": "Sylvester flattening", "groups": [[1], [party]], "degree": degree}
    return {"kind": "Jordan blocks", "groups": [[1], [2]]}


def decide(v: Amplitudes, w: Amplitudes) -> Decision:
    first, second = kronecker_form(v), kronecker_form(w)
    structure = first.structure
    if structure != second.structure:
        return Decision(
            False, different_blocks(structure, second.structure), evidence=_block_evidence(structure, second.structure)
        )
    build = moebius.matching(list(first.spectrum.values()), list(second.spectrum.values()))
    if build is None:
        bits = enough_bits([*first.spectrum.values(), *second.spectrum.values()])
        reason = difference(structure.segre, *(separated(eigenvalues(form), bits) for form in (first, second)))
        return Decision(False, f"both have the Kronecker blocks {structure.name()}, but {reason}")
    return Decision(True, same_blocks(structure), lambda: _between(v, w, first, second, build()))


def describe(v: Amplitudes) -> Description:
    form = kronecker_form(v)
    structure, names = form.structure, form.structure.parameter_names()
    # A minimal polynomial does not depend on the field in which its number is written.
    modulus = tuple(moebius.invariant(list(form.spectrum.values())).minpoly()) if names else ()
    return Description(
        structure.name(),
        (structure, modulus),
        lambda: dict(zip(names, parameters(form), strict=True)),
        partial(normal_form, form),
        dimension=structure.orbit_dimension(),
        settled=not names,
    )
