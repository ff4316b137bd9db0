"""The terms of exact tensors that come from commutative algebras: by interpolation, or from commuting slices."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from sage.all import CDF, QQ, ZZ, binomial, pari, vector

from sage_entangle.aliases import Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.extensions import adjoin_small_root, irreducible_extension
from sage_entangle.arithmetic.factoring import irreducible_factors
from sage_entangle.arithmetic.matrices import echelon_rows, identity_matrix, inverse, kernel, matrix, stack_rows
from sage_entangle.errors import LimitError
from sage_entangle.invariants.rank_bounds import has_small_tangents
from sage_entangle.multilinear.amplitudes import Amplitudes, approximate_in_doubles, power_of_two_scale, to_sage_matrix
from sage_entangle.multilinear.arrays import array_of_matrix, unflatten_maps, unfold
from sage_entangle.multilinear.curves import Curve, constant_curve
from sage_entangle.multilinear.terms import (
    RankUpperBound,
    bound_from_terms,
    column_products,
    curve_to_terms,
    implicit_sum_bound,
)
from sage_entangle.numerics.exactness import SOLVED, rounded_equations
from sage_entangle.numerics.image_search import ConditionedTensor
from sage_entangle.numerics.sum_fit import polish_sum
from sage_entangle.questions.rank.search import JENNRICH, LocalAlgebra, eigenvector_terms

# ------------------------------------------------------------
# Exact tensors whose terms are points of one line: symmetric qubits, and products of polynomials, in any bases.
#
# ALGORITHM: linear equations find the bases in which qubits are symmetric. The points are then the roots of a polynomial
# that the Hankel matrix of the amplitudes kills (Sylvester). A product of polynomials is known by its symmetries, which form
# sl2: they move one term, the values at a point, to all others.
#
# REFERENCES: [CS2011]_, [Lan2012]_

_MOST_DEGREE = 12  # of a splitting field
_SYLVESTER = "Sylvester's method, as the qubits are symmetric in suitable bases"


def _small_integers(count: int) -> list[int]:
    """Return the first ``count`` of the integers 0, 1, -1, 2, -2, ..."""
    return [(k + 1) // 2 * (-1) ** (k + 1) for k in range(count)]


def _roots_in_splitting_field(f: Polynomial) -> list[tuple[Scalar, int]] | None:
    """Return the roots, with their multiplicities, in one embedded field; None if it would be large."""
    most = max(_MOST_DEGREE, 2 * f.base_ring().degree())
    while (factors := irreducible_factors(f))[-1].degree() > 1:
        if factors[-1].degree() * f.base_ring().degree() > most:
            return None
        field, lift, _ = irreducible_extension(factors[-1])
        f = field["x"]([lift(c) for c in f])
    return [(-g[0], factors.count(g)) for g in dict.fromkeys(factors)]


def _symmetric_model(v: Amplitudes) -> tuple[Amplitudes, Curve] | None:
    """Return a symmetric tensor and the matrices from it to ``v``, or None.

    Being symmetric in two parties is linear in one's matrix.
    """
    w, maps, n = v, [identity_matrix(v.field, 2)], len(v.dims)
    for axis in range(1, n):
        rows = echelon_rows(v.matrix(unfold(v.array, [0, axis]).T))  # of the amplitudes 00, 01, 10 and 11
        equations = matrix([[-c, -d, a, b] for a, b, c, d in rows])
        solutions = kernel(equations).rows()
        candidates = [vector([1, 0, 0, 1]), *solutions, *(sum(k**j * x for j, x in enumerate(solutions)) for k in (1, 2, 3))]
        squares = (matrix(v.field, 2, 2, list(x)) for x in candidates if x and not equations * x)
        if (g := next((g for g in squares if g.det()), None)) is None:
            return None
        w = w.mapped(g, axis)
        maps.append(~g)
    is_symmetric = all(np.array_equal(w.array, w.array.swapaxes(0, axis)) for axis in range(1, n))
    return (w, constant_curve(maps)) if is_symmetric else None


def _apolar_polynomials(moments: list[Scalar], degree: int) -> Matrix:
    """Return the polynomials of at most this degree that the Hankel matrix kills.

    One of lower degree has roots at infinity.
    """
    rows = [moments[k : k + degree + 1] for k in range(len(moments) - degree)]
    return kernel(matrix(moments[0].parent(), len(rows), degree + 1, rows))


def _squarefree_members(space: Matrix) -> list[Polynomial]:
    """Return some polynomials of the space that have simple roots, those that split best first."""
    ring, degree, rng = space.base_ring()["x"], space.ncols() - 1, np.random.default_rng(0)
    rows, points = (
        [a + c * b for a, b in itertools.combinations(space.rows(), 2) for c in (1, -1)][:40],
        _small_integers(degree + 3),
    )
    for _ in range(20):
        chosen = rng.permutation(points)[: space.nrows() - 1].tolist()
        values = matrix(space.base_ring(), len(chosen), degree + 1, [t**k for t in chosen for k in range(degree + 1)])
        rows.append((kernel(values * space.T) * space).row(0))
    found = [f for row in rows if (f := ring(row.list())).degree() >= max(1, degree - 1) and f.is_squarefree()]
    return sorted(found, key=lambda f: math.prod(g.degree() for g in irreducible_factors(f)))


def _point_terms(moments: list[Scalar], roots: list[tuple[Scalar, int]], degree: int) -> list[Curve]:
    """Return the terms at these roots.

    One of multiplicity k stands for k derivatives, and so for differences of k points that are epsilon apart.
    """
    n, field = len(moments) - 1, roots[0][0].parent()
    x, terms = field["x"].gen(), []
    lines = [((1, root), (0, 1), k) for root, k in roots] + [((0, 1), (1, 0), degree - sum(k for _, k in roots))]
    powers = [[(p[0] + x * q[0]) ** (n - j) * (p[1] + x * q[1]) ** j for j in range(n + 1)] for p, q, _ in lines]
    system = matrix(field, [[f[e] for f in row] for row, (*_, k) in zip(powers, lines, strict=True) for e in range(k)])
    weights = iter(system.solve_left(to_sage_matrix(matrix([moments]), field)).list())
    for p, q, k in lines:
        own, point, step = list(itertools.islice(weights, k)), matrix(field, 2, 1, p), matrix(field, 2, 1, q)
        for i in range(k):
            c = [own[e] * (-1) ** (e + i) * binomial(e, i) / math.factorial(e) for e in reversed(range(k))]
            first = tuple(a * point + b * i * step for a, b in zip([*c, 0], [0, *c], strict=True))
            terms.append(Curve((first, *[(point, i * step)] * (n - 1)), k - 1).trimmed())
    return terms


def sylvester_bounds(v: Amplitudes, border: bool) -> Iterator[RankUpperBound]:
    """Yield the upper bound of Sylvester's method, if the tensor is one of qubits that are symmetric in suitable bases."""
    if set(v.dims) != {2} or not (found := _symmetric_model(v)):
        return
    (w, back), n = found, len(v.dims)
    moments = [w.array[(1,) * k + (0,) * (n - k)] for k in range(n + 1)]
    degree = next(k for k in itertools.count(1) if _apolar_polynomials(moments, k).nrows())
    space = _apolar_polynomials(moments, degree)
    if not (candidates := _squarefree_members(space)):
        degree = degree if border else n + 2 - degree
        candidates = (
            [v.field["x"](space.row(0).list())] if border else _squarefree_members(_apolar_polynomials(moments, degree))
        )
    for f in candidates[:3]:
        if roots := _roots_in_splitting_field(f) if f.degree() else [(v.field.zero(), 0)]:
            yield bound_from_terms([term.then(back) for term in _point_terms(moments, roots, degree)], v, _SYLVESTER)
            return
    for f in candidates[:5]:
        if f.degree() < degree - 1 or not f.is_squarefree():
            yield implicit_sum_bound(degree, _SYLVESTER, v)
            return
        coefficients = to_sage_matrix(matrix([f.monic().list()[::-1]]), CDF).numpy()[0]
        if not abs(coefficients).max() < 1e150:  # doubles cannot hold the terms
            yield implicit_sum_bound(degree, _SYLVESTER, v)
            return
        values = np.roots(coefficients)
        points = np.array([[1, t] for t in values] + [[0, 1]] * (degree - len(values))).T
        points /= np.linalg.norm(points, axis=0)
        system = np.array([points[0] ** (n - j) * points[1] ** j for j in range(n + 1)])
        weights = np.linalg.lstsq(system, to_sage_matrix(matrix([moments]) * power_of_two_scale(w), CDF).numpy()[0])[0]
        maps, residual = polish_sum(rounded_equations(None, w).target, [points * weights.astype(complex) ** (1 / n)] * n)
        if residual <= SOLVED:
            yield implicit_sum_bound(degree, _SYLVESTER, w, maps, back)
            return


def _nilpotent_pair(form: Matrix) -> tuple[Matrix, Matrix] | None:
    """Return two independent zeros, as rows, of a nondegenerate quadratic form in three variables; rational if they can
    be.
    """
    if form.base_ring() is QQ and form.height() < 2**64 and (point := pari(form).qfsolve()).type() == "t_COL":
        zero = vector(QQ, point.sage())
    elif not form[0, 0]:
        zero = vector(form.base_ring(), [1, 0, 0])
    else:
        field, _, root = adjoin_small_root(form.base_ring()["x"]([form[1, 1], 2 * form[0, 1], form[0, 0]]))
        form, zero = to_sage_matrix(form, field), vector(field, [root, 1, 0])
    other = next((u for u in form.parent().one() if u * form * zero), None)
    return other and (zero, other - (other * form * other) / (2 * other * form * zero) * zero)


def polynomial_product_bounds(v: Amplitudes, end: ConditionedTensor) -> Iterator[RankUpperBound]:
    """Yield the upper bound by interpolation, if a concise tensor with ascending dims multiplies polynomials in suitable
    bases.
    """
    *dims, count = v.dims
    if count != sum(dims) - len(dims) + 1 or not has_small_tangents(v):
        return
    w = end.tensor
    symmetries = [unflatten_maps(row, [(d, d) for d in v.dims])[:-1] for row in w.kernel(*w.tangents())]
    traceless = [[g - g.trace() / g.nrows() for g in map(w.matrix, each)] for each in symmetries]
    if len(symmetries) != len(dims) + 3:
        return
    algebra = echelon_rows(matrix([[x for g in each for x in g.list()] for each in traceless]))
    shapes = [(d, d) for d in dims]
    first = [w.matrix(unflatten_maps(row, shapes)[0]) for row in array_of_matrix(algebra)]
    form = matrix([[(g * h).trace() for g in first] for h in first])
    if form.nrows() != 3 or not form.det() or not (pair := _nilpotent_pair(form)):
        return
    w = w.over(pair[0].base_ring())
    lowering, raising = (
        map(w.matrix, unflatten_maps(array_of_matrix(matrix([u]) * to_sage_matrix(algebra, w.field))[0], shapes))
        for u in pair
    )
    maps = []
    for down, up, d in zip(lowering, raising, dims, strict=True):
        if (top := kernel(up)).nrows() != 1:
            return
        chain = matrix([down**k * top.row(0) / math.factorial(k) for k in range(d)]).T
        maps.append(chain * matrix(ZZ, [[t**k for t in _small_integers(count)] for k in range(d)]))
    products = w.matrix(column_products([array_of_matrix(g) for g in maps], np.ones((1, count))))
    try:
        last = products.solve_right(w.matrix(w.array.reshape(-1, count))).T
    except ValueError:
        return
    terms = [term.then(end.back) for term in curve_to_terms(constant_curve([*maps, last]))]
    yield bound_from_terms(terms, v, "interpolation, as it multiplies polynomials in suitable bases")


# ------------------------------------------------------------
# Exact tensors a x m x m whose slices commute once one of them is inverted. Products in commutative algebras are such.
#
# ALGORITHM: the eigenvalues of a generic slice split the tensor into blocks. A block of size k in which one matrix generates
# the others multiplies polynomials modulo x^k, which takes 2k - 1 evaluations, or k in a limit. For other blocks theorems
# say when the matrices are limits of diagonal ones, so that the border rank is m.
#
# REFERENCES: [LRA1993]_, [LM2017]_, [BL2016]_, [CEVV2009]_, [CJN2015]_, [MT1955]_


def _random_slice_sum(matrices: Sequence[Matrix], rng: np.random.Generator, size: int = 1000) -> Matrix:
    return sum(int(c) * g for c, g in zip(rng.integers(-size, size + 1, len(matrices)), matrices, strict=True))


def _truncated_product(size: int, border: bool) -> list[Curve]:
    """Return terms for polynomials modulo x^size, with the product on the middle party."""
    if border:
        return LocalAlgebra(tuple((k,) for k in range(size)), 1).terms(3)
    values = matrix(QQ, [[t**k for k in range(2 * size - 1)] for t in _small_integers(2 * size - 1)])
    return [constant_curve([values[k, :size].T, (~values)[:size, k], values[k, :size].T]) for k in range(2 * size - 1)]


def _chain_terms(block: Sequence[Matrix], nilpotent: Matrix, border: bool) -> list[Curve] | None:
    """Return the terms of a block whose matrices are all scalars, or polynomials in a nilpotent one with a single Jordan
    block; else None.
    """
    size, one = nilpotent.nrows(), nilpotent.parent().one()
    if all(g.is_scalar() for g in block):
        return [constant_curve([matrix([[g[0, 0]] for g in block]), one[:, k], one[:, k]]) for k in range(size)]
    if not (top := nilpotent ** (size - 1)):
        return None
    chain = matrix([nilpotent**k * one.column(top.nonzero_positions()[0][1]) for k in range(size)]).T
    dual = inverse(chain)
    curve = constant_curve([matrix([dual * g * chain.column(0) for g in block]), chain, dual.T])
    return [term.then(curve) for term in _truncated_product(size, border)]


def _matrix_span_basis(matrices: Sequence[Matrix], like: Matrix) -> list[Matrix]:
    return [like.parent()(row.list()) for row in echelon_rows(matrix([g.list() for g in [0 * like, *matrices]]))]


def _smoothability_theorem(block: Sequence[Matrix]) -> str | None:
    """Return whose theorem shows that commuting matrices, each with one eigenvalue, are a limit of ones that are diagonal
    in one basis; or None.
    """
    size, one = block[0].nrows(), block[0].parent().one()
    ideal = given = _matrix_span_basis([g - g.trace() / size * one for g in block], one)
    if any(g**size for g in given):
        return None
    while len(
        larger := _matrix_span_basis(
            [*ideal, *(square := _matrix_span_basis([g * h for g in given for h in ideal], one))], one
        )
    ) > len(ideal):
        ideal = larger
    if (generators := len(ideal) - len(square)) <= 2:
        return "Motzkin and Taussky"
    # With a cyclic vector on one side the block is an image of the product in the algebra; on both, that is Gorenstein.
    cyclic = [stack_rows(side).rank() == size - 1 for side in (ideal, [g.T for g in ideal])]
    if any(cyclic) and (size <= 7 or (size, generators) == (8, 3)):
        return "Cartwright, Erman, Velasco and Viray"
    if any(cyclic) and len(square) <= 1:
        return "Coppersmith and Winograd"
    return "Casnati, Jelisiejew and Notari" if all(cyclic) and size <= 13 else None


def _commuting_bounds_along(
    v: Amplitudes, end: ConditionedTensor, axes: tuple[int, ...], border: bool
) -> Iterator[RankUpperBound]:
    rng, size = np.random.default_rng(0), v.dims[2]
    slices = [v.matrix(x) for x in end.tensor.array.transpose(axes)]
    if (
        unit := next((g for g in (_random_slice_sum(slices, rng, 4**k) for k in range(6)) if g.rank() == size), None)
    ) is None:
        return
    undone = inverse(unit)
    quotients = [undone * g for g in slices]
    generic = _random_slice_sum(quotients, rng)
    if any(generic * g != g * generic for g in quotients):
        return
    f = generic.charpoly()
    if (roots := _roots_in_splitting_field(f)) is None:
        for maps in eigenvector_terms(approximate_in_doubles(end.tensor), 1e-12) if f.is_squarefree() else ():
            if maps[0].shape[1] == size:
                yield implicit_sum_bound(size, f"{JENNRICH}, as they commute exactly", end.tensor, maps, end.back)
        return
    field = roots[0][0].parent()
    unit, generic, *quotients = (to_sage_matrix(g, field) for g in (unit, generic, *quotients))
    spaces = [kernel((generic - root) ** count) for root, count in roots]
    dual, start, terms, theorems = inverse(stack_rows(spaces).T), 0, [], []
    for (root, count), space in zip(roots, spaces, strict=True):
        rows, start = dual[start : start + count], start + count
        block = [rows * g * space.T for g in quotients]
        if found := _chain_terms(block, rows * generic * space.T - root, border):
            placed = constant_curve([identity_matrix(field, len(block)), unit * space.T, rows.T])
            terms += [term.then(placed) for term in found]
        elif border and all(g * h == h * g for g in block for h in block) and (theorem := _smoothability_theorem(block)):
            theorems.append(theorem)
        else:
            return
    if theorems:
        names = ", and of ".join(dict.fromkeys(theorems))
        yield implicit_sum_bound(size, f"its slices commute, and are a limit of diagonal ones by a theorem of {names}", v)
    else:
        terms = [Curve(tuple(term.coefficients[axes.index(k)] for k in range(3)), term.order) for term in terms]
        reason = "interpolation, as its slices commute and are polynomials in one of them"
        is_diagonal = len(terms) == size and all(term.is_constant() for term in terms)
        yield bound_from_terms([term.then(end.back) for term in terms], v, JENNRICH if is_diagonal else reason)


def commuting_slice_bounds(v: Amplitudes, end: ConditionedTensor, border: bool) -> Iterator[RankUpperBound]:
    """Yield an upper bound if the slices commute.

    ``v`` is concise with ascending dims, and ``end`` holds it in a reduced basis.
    """
    if len(v.dims) == 3 and v.dims[1] == v.dims[2]:
        for axes in [(0, 1, 2), (1, 0, 2), (2, 0, 1)][: 3 if v.dims[0] == v.dims[1] else 1]:
            with suppress(LimitError):
                if found := next(_commuting_bounds_along(v, end, axes, border), None):
                    yield found
                    return
