"""Complex conjugates and real spectra of exact numbers. A real algebraic number is rational where it can be, else in AA."""

from collections.abc import Callable
from functools import cmp_to_key, lru_cache

from sage.all import AA, QQ, RealIntervalField

from sage_entangle.aliases import Algebraic, Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.matrices import entrywise
from sage_entangle.arithmetic.number_fields import POLYNOMIALS, adjoin, complex_value
from sage_entangle.errors import LimitError

_BITS = 1024
_MOST_ROWS = 256
_MOST_DEGREE = 128
Map = Callable[[Scalar], Scalar]


@lru_cache(maxsize=64)
def conjugation(field: Field) -> tuple[Field, Map, Map]:
    """A field that holds an embedded one and its conjugate, and the maps into it of x and of its conjugate."""
    if field is QQ:
        return QQ, QQ, QQ
    larger, *images = adjoin(field, POLYNOMIALS(field.polynomial()).monic(), complex_value(field.gen()).conjugate())
    same, conjugate = (field.hom([x], larger, check=False) for x in images)
    return larger, same, conjugate


def with_adjoint(m: Matrix) -> tuple[Matrix, Matrix]:
    """An exact matrix and its conjugate transpose, over one field."""
    if m.base_ring() is QQ:
        return m, m.T
    field, same, conjugate = conjugation(m.base_ring())
    return entrywise(same, m, field), entrywise(conjugate, m, field).T


def real_value(x: Scalar) -> Algebraic:
    """A real element of an embedded field."""
    return QQ(x) if x in QQ else complex_value(x).real()


def simplified(x: Algebraic) -> Algebraic:
    """The rational that a real algebraic number is, if any. Only a likely candidate is tested, since a test is costly."""
    if x.parent() is not AA:
        return QQ(x)
    guess = x.interval(RealIntervalField(_BITS)).simplest_rational()
    return guess if guess.height().nbits() < 0.45 * _BITS and x == guess else x


def compared(x: Algebraic, y: Algebraic) -> int:
    """The sign of x - y. Sage's own comparison builds a common number field sooner."""
    if x is y:
        return 0
    a, b = (AA(z).interval(RealIntervalField(_BITS)) for z in (x, y))
    return -1 if a < b else 1 if a > b else int(AA(x - y).sign())


def square_root(x: Algebraic) -> Algebraic:
    return x.sqrt() if x.parent() is QQ and x.is_square() else AA(x).sqrt()


def rational_polynomial(f: Polynomial) -> Polynomial:
    """The minimal polynomial over QQ of the roots of an irreducible polynomial over a number field."""
    field = f.base_ring()
    if field is not QQ:
        x, y = QQ["x", "y"].gens()
        lifted = x.parent().sum(c.polynomial()(y) * x**k for k, c in enumerate(f))
        f = lifted.resultant(field.polynomial()(y), y).univariate_polynomial()
    return POLYNOMIALS(f.list()).radical().monic()


@lru_cache(maxsize=256)
def _real_roots(f: Polynomial) -> list[Algebraic]:
    return f.roots(AA, multiplicities=False)


def _roots(f: Polynomial) -> list[Algebraic]:
    """Of an irreducible polynomial whose roots are all real."""
    if f.degree() == 1:
        return [real_value(-f[0] / f[1])]
    if f.degree() > _MOST_DEGREE:
        raise LimitError(f"the exact value needs roots of degree {f.degree()}, past {_MOST_DEGREE}; v.n() gives floats")
    roots, bits, coefficients = _real_roots(rational_polynomial(f)), 128, list(map(real_value, f))
    while len(roots) > f.degree():
        intervals, bits = RealIntervalField(bits), 2 * bits
        rounded = intervals["x"](list(map(intervals, coefficients)))
        roots = [x for x in roots if rounded(intervals(x)).contains_zero()]
    return roots


def spectrum(m: Matrix) -> list[tuple[Algebraic, Polynomial]]:
    """The nonzero eigenvalues, which must be real, each with its irreducible polynomial; repeated, the largest first."""
    used = sorted({k for position in m.nonzero_positions() for k in position})
    if len(used) > _MOST_ROWS:
        raise LimitError(f"the exact value needs a matrix of {len(used)} rows, past {_MOST_ROWS}; v.n() gives floats")
    factors = m.matrix_from_rows_and_columns(used, used).charpoly().factor()
    found = [(x, f) for f, count in factors if f[0] for x in _roots(f) for _ in range(count)]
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
