"""The spectra of exact Hermitian matrices."""

from functools import cmp_to_key

from sage.all import QQ

from sage_entangle.aliases import Algebraic, Matrix, Polynomial
from sage_entangle.arithmetic.conjugation import with_adjoint
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.roots import real_roots
from sage_entangle.arithmetic.values import compared
from sage_entangle.errors import LimitError

_MOST_ROWS = 256
_MOST_DEGREE = 128


def spectrum(m: Matrix) -> list[tuple[Algebraic, Polynomial]]:
    """The nonzero eigenvalues, which must be real, each with its irreducible polynomial; repeated, the largest first."""
    used = sorted({k for position in m.nonzero_positions() for k in position})
    if len(used) > _MOST_ROWS:
        raise LimitError(f"the exact value needs a matrix of {len(used)} rows, past {_MOST_ROWS}; v.n() gives floats")
    factors = factorisation(m.matrix_from_rows_and_columns(used, used).charpoly())
    if (degree := max((f.degree() for f, _ in factors), default=0)) > _MOST_DEGREE:
        raise LimitError(f"the exact value needs roots of degree {degree}, past {_MOST_DEGREE}; v.n() gives floats")
    found = [(x, f) for f, count in factors if f[0] for x in real_roots(f) for _ in range(count)]
    return sorted(found, key=cmp_to_key(lambda a, b: compared(b[0], a[0])))  # type: ignore[index]


def eigenvalues(m: Matrix) -> list[Algebraic]:
    return [x for x, _ in spectrum(m)]


def density(rows: Matrix) -> Matrix:
    """The matrix times its adjoint, scaled to trace 1; over QQ if it can be."""
    rows, adjoint = with_adjoint(rows)
    gram = rows * adjoint
    gram /= gram.trace()
    return gram.change_ring(QQ) if gram.base_ring() is not QQ and all(x in QQ for x in gram.list()) else gram


def schmidt_weights(rows: Matrix) -> list[Algebraic]:
    """The nonzero squared singular values of an exact matrix, scaled to sum 1."""
    rows = rows.matrix_from_rows_and_columns(*(sorted(set(side)) for side in zip(*rows.nonzero_positions(), strict=True)))
    return eigenvalues(density(rows if rows.nrows() <= rows.ncols() else rows.T))
