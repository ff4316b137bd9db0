"""Exact linear algebra, with subspaces as row spaces. Over number fields PARI does it, whose numbers grow less."""

from collections.abc import Iterable, Sequence
from functools import reduce

from cypari2 import Gen
from sage.all import QQ, PariError, VectorSpace, pari

from sage_entangle.aliases import Field, Matrix, Subspace
from sage_entangle.arithmetic.matrices import matrix, reliable
from sage_entangle.arithmetic.values import is_number_field


def stacked(matrices: Iterable[Matrix]) -> Matrix:
    return reduce(lambda a, b: a.stack(b), matrices)


def meet(a: Matrix, b: Matrix) -> Matrix:
    """A basis of the intersection of two row spaces."""
    return kernel(kernel(a).stack(kernel(b)))


def _from_pari(field: Field, m: Gen) -> Matrix:
    rows, columns = map(int, m.matsize())
    return matrix(field, rows, columns, [field(m[i, j]) for i in range(rows) for j in range(columns)])


def spanned(m: Matrix) -> Matrix:
    """The nonzero rows of the reduced echelon form of an exact matrix."""
    if m.base_ring() is QQ or m.is_zero():
        return m.echelon_form()[: m.rank()]
    found = pari(m)
    rows, columns = found.matindexrank()
    return _from_pari(m.base_ring(), found.vecextract(rows, columns).matsolve(found.vecextract(rows, 2 ** m.ncols() - 1)))


def inverse(m: Matrix) -> Matrix:
    """The inverse, over an exact field or with pivoting in floating point; ZeroDivisionError if there is none."""
    if m.base_ring() is QQ:
        return ~m
    try:
        return _from_pari(m.base_ring(), pari(m) ** -1)
    except PariError:
        raise ZeroDivisionError("the matrix is singular") from None


def kernel(m: Matrix) -> Matrix:
    """A basis, in rows, of the right kernel. On small matrices Sage's own spends most of its time setting out."""
    if is_number_field(field := m.base_ring()) and m.nrows() and m.ncols():
        found = pari(m).matker()
        return _from_pari(field, found).T if len(found) else matrix(field, 0, m.ncols())
    echelon = m.echelon_form()
    rows, free = dict(zip(echelon.pivots(), echelon.rows(), strict=False)), echelon.nonpivots()
    entries = [-rows[k][j] if k in rows else int(k == j) for j in free for k in range(m.ncols())]
    return m.matrix_space(len(free), m.ncols())(entries)


def echelon_kernel(m: Matrix) -> Matrix:
    """The basis of the right kernel that is in echelon form, over any exact field."""
    return spanned(kernel(m)) if is_number_field(m.base_ring()) else m.right_kernel_matrix()


def subspace(rows: Matrix) -> Subspace:
    """The row space, as a subspace of Sage."""
    field = rows.base_ring()
    if not is_number_field(field):
        return rows.row_space()
    basis = spanned(rows)
    basis.set_immutable()
    space = VectorSpace(field, rows.ncols()).subspace(basis.rows(), check=False, already_echelonized=True)
    # Sage would fill these two caches with matrices of its faulty class.
    space._FreeModule_generic__basis_matrix = space._FreeModule_submodule_with_basis_pid__echelonized_basis_matrix = basis
    return space


def intersection(a: Subspace, b: Subspace) -> Subspace:
    if not is_number_field(a.base_ring()):
        return a.intersection(b)
    return subspace(meet(reliable(a.basis_matrix()), reliable(b.basis_matrix())))


def intertwining(first: Sequence[Matrix], second: Sequence[Matrix]) -> Matrix:
    """The linear equations for the entries of g that say g A = B g for each pair."""
    one = first[0].parent().one()
    blocks = (one.tensor_product(a.T) - b.tensor_product(one) for a, b in zip(first, second, strict=True))
    return matrix(one.base_ring(), [row for block in blocks for row in block])


def exact_rank(m: Matrix) -> int:
    return int(pari(m).matrank() if is_number_field(m.base_ring()) and m.nrows() and m.ncols() else m.rank())
