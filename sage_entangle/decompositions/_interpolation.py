"""Exact tensors whose terms are points of one line: symmetric qubits, and products of polynomials, in any bases.

ALGORITHM: linear equations find the bases in which qubits are symmetric. The points are then the roots of a polynomial
that the Hankel matrix of the amplitudes kills (Sylvester). A product of polynomials is known by its symmetries, which
form sl2: they move one term, the values at a point, to all others.

REFERENCES: [CS2011]_, [Lan2012]_
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from sage.all import CDF, QQ, ZZ, binomial, pari, vector

from sage_entangle.aliases import Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.extensions import adjoin_small_root, extension
from sage_entangle.arithmetic.factoring import irreducible_factors
from sage_entangle.arithmetic.matrices import identity_matrix, matrix
from sage_entangle.arithmetic.subspaces import kernel, spanned
from sage_entangle.multilinear.amplitudes import Amplitudes, over
from sage_entangle.multilinear.approximations import scale
from sage_entangle.multilinear.arrays import entries_of, parted, unfolded
from sage_entangle.multilinear.curves import Curve, constant
from sage_entangle.multilinear.terms import Upper, checked_bound, column_products, columns, unnamed_bound
from sage_entangle.numerics.image_search import End
from sage_entangle.numerics.simple_entries import SOLVED, between
from sage_entangle.numerics.sum_fit import polished
from sage_entangle.proofs.orbit_bounds import has_small_tangents

_MOST_DEGREE = 12  # of a splitting field
_SYLVESTER = "Sylvester's method, as the qubits are symmetric in suitable bases"


def small_integers(count: int) -> list[int]:
    """0, 1, -1, 2, ..."""
    return [(k + 1) // 2 * (-1) ** (k + 1) for k in range(count)]


def split(f: Polynomial) -> list[tuple[Scalar, int]] | None:
    """The roots, with their multiplicities, in one embedded field; None if it would be large."""
    most = max(_MOST_DEGREE, 2 * f.base_ring().degree())
    while (factors := irreducible_factors(f))[-1].degree() > 1:
        if factors[-1].degree() * f.base_ring().degree() > most:
            return None
        field, lift, _ = extension(factors[-1])
        f = field["x"]([lift(c) for c in f])
    return [(-g[0], factors.count(g)) for g in dict.fromkeys(factors)]


def _symmetrised(v: Amplitudes) -> tuple[Amplitudes, Curve] | None:
    """A symmetric tensor, and the matrices from it to ``v``. Being symmetric in two parties is linear in one's matrix."""
    w, maps, n = v, [identity_matrix(v.field, 2)], len(v.dims)
    for axis in range(1, n):
        rows = spanned(v.matrix(unfolded(v.array, [0, axis]).T))  # of the amplitudes 00, 01, 10 and 11
        equations = matrix([[-c, -d, a, b] for a, b, c, d in rows])
        solutions = kernel(equations).rows()
        candidates = [vector([1, 0, 0, 1]), *solutions, *(sum(k**j * x for j, x in enumerate(solutions)) for k in (1, 2, 3))]
        squares = (matrix(v.field, 2, 2, list(x)) for x in candidates if x and not equations * x)
        if (g := next((g for g in squares if g.det()), None)) is None:
            return None
        w = w.mapped(g, axis)
        maps.append(~g)
    is_symmetric = all(np.array_equal(w.array, w.array.swapaxes(0, axis)) for axis in range(1, n))
    return (w, constant(maps)) if is_symmetric else None


def _apolar(moments: list[Scalar], degree: int) -> Matrix:
    """The polynomials of at most this degree that the Hankel matrix kills. One of lower degree has roots at infinity."""
    rows = [moments[k : k + degree + 1] for k in range(len(moments) - degree)]
    return kernel(matrix(moments[0].parent(), len(rows), degree + 1, rows))


def _with_simple_roots(space: Matrix) -> list[Polynomial]:
    """Some members of the space, those that split best first."""
    ring, degree, rng = space.base_ring()["x"], space.ncols() - 1, np.random.default_rng(0)
    rows, points = (
        [a + c * b for a, b in itertools.combinations(space.rows(), 2) for c in (1, -1)][:40],
        small_integers(degree + 3),
    )
    for _ in range(20):
        chosen = rng.permutation(points)[: space.nrows() - 1].tolist()
        values = matrix(space.base_ring(), len(chosen), degree + 1, [t**k for t in chosen for k in range(degree + 1)])
        rows.append((kernel(values * space.T) * space).row(0))
    found = [f for row in rows if (f := ring(row.list())).degree() >= max(1, degree - 1) and f.is_squarefree()]
    return sorted(found, key=lambda f: math.prod(g.degree() for g in irreducible_factors(f)))


def _point_terms(moments: list[Scalar], roots: list[tuple[Scalar, int]], degree: int) -> list[Curve]:
    """A root of multiplicity k stands for k derivatives, and so for differences of k points that are epsilon apart."""
    n, field = len(moments) - 1, roots[0][0].parent()
    x, terms = field["x"].gen(), []
    lines = [((1, root), (0, 1), k) for root, k in roots] + [((0, 1), (1, 0), degree - sum(k for _, k in roots))]
    powers = [[(p[0] + x * q[0]) ** (n - j) * (p[1] + x * q[1]) ** j for j in range(n + 1)] for p, q, _ in lines]
    system = matrix(field, [[f[e] for f in row] for row, (*_, k) in zip(powers, lines, strict=True) for e in range(k)])
    weights = iter(system.solve_left(over(matrix([moments]), field)).list())
    for p, q, k in lines:
        own, point, step = list(itertools.islice(weights, k)), matrix(field, 2, 1, p), matrix(field, 2, 1, q)
        for i in range(k):
            c = [own[e] * (-1) ** (e + i) * binomial(e, i) / math.factorial(e) for e in reversed(range(k))]
            first = tuple(a * point + b * i * step for a, b in zip([*c, 0], [0, *c], strict=True))
            terms.append(Curve((first, *[(point, i * step)] * (n - 1)), k - 1).trimmed())
    return terms


def by_sylvester(v: Amplitudes, border: bool) -> Iterator[Upper]:
    if set(v.dims) != {2} or not (found := _symmetrised(v)):
        return
    (w, back), n = found, len(v.dims)
    moments = [w.array[(1,) * k + (0,) * (n - k)] for k in range(n + 1)]
    degree = next(k for k in itertools.count(1) if _apolar(moments, k).nrows())
    space = _apolar(moments, degree)
    if not (candidates := _with_simple_roots(space)):
        degree = degree if border else n + 2 - degree
        candidates = [v.field["x"](space.row(0).list())] if border else _with_simple_roots(_apolar(moments, degree))
    for f in candidates[:3]:
        if roots := split(f) if f.degree() else [(v.field.zero(), 0)]:
            yield checked_bound([term.then(back) for term in _point_terms(moments, roots, degree)], v, _SYLVESTER)
            return
    for f in candidates[:5]:
        if f.degree() < degree - 1 or not f.is_squarefree():
            yield unnamed_bound(degree, _SYLVESTER, v)
            return
        coefficients = over(matrix([f.monic().list()[::-1]]), CDF).numpy()[0]
        if not abs(coefficients).max() < 1e150:  # doubles cannot hold the terms
            yield unnamed_bound(degree, _SYLVESTER, v)
            return
        values = np.roots(coefficients)
        points = np.array([[1, t] for t in values] + [[0, 1]] * (degree - len(values))).T
        points /= np.linalg.norm(points, axis=0)
        system = np.array([points[0] ** (n - j) * points[1] ** j for j in range(n + 1)])
        weights = np.linalg.lstsq(system, over(matrix([moments]) * scale(w), CDF).numpy()[0])[0]
        maps, residual = polished(between(None, w).target, [points * weights.astype(complex) ** (1 / n)] * n)
        if residual <= SOLVED:
            yield unnamed_bound(degree, _SYLVESTER, w, maps, back)
            return


def _nilpotent_pair(form: Matrix) -> tuple[Matrix, Matrix] | None:
    """Two independent zeros, as rows, of a nondegenerate quadratic form in three variables; rational if they can be."""
    if form.base_ring() is QQ and form.height() < 2**64 and (point := pari(form).qfsolve()).type() == "t_COL":
        zero = vector(QQ, point.sage())
    elif not form[0, 0]:
        zero = vector(form.base_ring(), [1, 0, 0])
    else:
        field, _, root = adjoin_small_root(form.base_ring()["x"]([form[1, 1], 2 * form[0, 1], form[0, 0]]))
        form, zero = over(form, field), vector(field, [root, 1, 0])
    other = next((u for u in form.parent().one() if u * form * zero), None)
    return other and (zero, other - (other * form * other) / (2 * other * form * zero) * zero)


def by_evaluation(v: Amplitudes, end: End) -> Iterator[Upper]:
    """For a concise tensor with ascending dims, of which the last is that of a product of polynomials."""
    *dims, count = v.dims
    if count != sum(dims) - len(dims) + 1 or not has_small_tangents(v):
        return
    w = end.tensor
    symmetries = [parted(row, [(d, d) for d in v.dims])[:-1] for row in w.kernel(*w.tangents())]
    traceless = [[g - g.trace() / g.nrows() for g in map(w.matrix, each)] for each in symmetries]
    if len(symmetries) != len(dims) + 3:
        return
    algebra = spanned(matrix([[x for g in each for x in g.list()] for each in traceless]))
    shapes = [(d, d) for d in dims]
    first = [w.matrix(parted(row, shapes)[0]) for row in entries_of(algebra)]
    form = matrix([[(g * h).trace() for g in first] for h in first])
    if form.nrows() != 3 or not form.det() or not (pair := _nilpotent_pair(form)):
        return
    w = w.over(pair[0].base_ring())
    lowering, raising = (map(w.matrix, parted(entries_of(matrix([u]) * over(algebra, w.field))[0], shapes)) for u in pair)
    maps = []
    for down, up, d in zip(lowering, raising, dims, strict=True):
        if (top := kernel(up)).nrows() != 1:
            return
        chain = matrix([down**k * top.row(0) / math.factorial(k) for k in range(d)]).T
        maps.append(chain * matrix(ZZ, [[t**k for t in small_integers(count)] for k in range(d)]))
    products = w.matrix(column_products([entries_of(g) for g in maps], np.ones((1, count))))
    try:
        last = products.solve_right(w.matrix(w.array.reshape(-1, count))).T
    except ValueError:
        return
    terms = [term.then(end.back) for term in columns(constant([*maps, last]))]
    yield checked_bound(terms, v, "interpolation, as it multiplies polynomials in suitable bases")
