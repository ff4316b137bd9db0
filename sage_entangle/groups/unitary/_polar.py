"""Exact unitaries in a small field, from matrices that take one state to another and intertwine the marginals."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from sage.all import QQ, ZZ, PowerSeriesRing, exp, hilbert_conductor, lcm, log, pari, vector

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.conjugation import conjugate_transpose, field_conjugation, over_closed_field, sqrt_in_field
from sage_entangle.arithmetic.extensions import Tower, check_field_degree
from sage_entangle.arithmetic.factoring import inverse_modulo, irreducible_factors
from sage_entangle.arithmetic.matrices import diagonal_matrix, inverse, kernel, matrix, stack_rows
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.arithmetic.number_fields import square_part
from sage_entangle.groups.unitary._marginals import (
    block_support,
    conjugate_array,
    ket_bra_marginal,
    labelled_eigenbasis,
    scale_factors,
)
from sage_entangle.limits import MAX_FIELD_DEGREE
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices, extend_scalars, is_small_format, to_sage_matrix
from sage_entangle.multilinear.arrays import tangent_map, unflatten_maps

# ------------------------------------------------------------
# Unipotent symmetries of a state that spare the polar parts a field extension.
#
# ALGORITHM:
#
# Gram and Schmidt's process gives a unipotent s for which (gs)* gs has its eigenvalues in the field. If the state has enough
# symmetries, as singlets have, log s extends to the other parties so that it kills the state and its conjugate.


def orthogonal_columns(columns: Matrix, form: Matrix | int = 1) -> Matrix:
    """Return columns that are orthogonal for a Hermitian form, of which the first few always span what the given ones do."""
    done: list[Matrix] = []
    for k in range(columns.ncols()):
        x = columns[:, k]
        done.append(
            x - sum(y * (conjugate_transpose(y) * form * x)[0, 0] / (conjugate_transpose(y) * form * y)[0, 0] for y in done)
        )
    return stack_rows(x.T for x in done).T


def pair_tangents(ket: np.ndarray, bra: np.ndarray) -> np.ndarray:
    """Return the derivative of the action of local matrices on a tensor and on a linear form, but for the sign of the
    second.
    """
    places = unflatten_maps(np.arange(sum(d * d for d in ket.shape)), [(d, d) for d in ket.shape])
    return np.vstack([tangent_map(ket), tangent_map(bra)[:, np.concatenate([some.T.ravel() for some in places])]])


def _apply_unipotent_symmetry(maps: list[Matrix], v: Amplitudes, axis: int) -> list[Matrix]:
    """Multiply invertible matrices by a unipotent symmetry of v that puts the eigenvalues of g* g on this axis in the
    field, if there is one.
    """
    bra, dims = conjugate_array(v.array, v.field), v.array.shape
    rho, d = ket_bra_marginal(v.array, bra, axis, v.field), dims[axis]
    basis = stack_rows(kernel(f(rho)) for f in dict.fromkeys(irreducible_factors(rho.charpoly()))).T
    step = 1 - orthogonal_columns(basis, conjugate_transpose(maps[axis]) * maps[axis]) * inverse(orthogonal_columns(basis))
    logarithm: Matrix = -sum(step**k / k for k in range(1, d))
    start, tangents = sum(e * e for e in dims[:axis]), to_sage_matrix(pair_tangents(v.array, bra), v.field)
    own = list(range(start, start + d * d))
    moved = tangents.matrix_from_columns(own) * vector(logarithm.list())
    solutions = kernel(tangents.delete_columns(own).augment(moved))
    if (found := next((row / row[-1] for row in solutions if row[-1]), None)) is None:
        return maps
    entries = iter([*found[:start], *logarithm.list(), *found[start:-1]])
    logarithms = [g.parent()([next(entries) for _ in g.list()]) for g in maps]
    logarithms = [x - x.trace() / x.nrows() for x in logarithms]
    if any(x ** x.nrows() for x in logarithms):
        return maps
    return [g * sum(x**k / math.factorial(k) for k in range(x.nrows())) for g, x in zip(maps, logarithms, strict=True)]


# ------------------------------------------------------------
# Numbers of a given modulus, in a small field.
#
# ALGORITHM:
#
# A rational c is x^2 + m y^2 over a field exactly if the quaternion algebra (c, -m) splits there. It does over the field of
# sqrt(d) if d is divisible once by each prime at which it ramifies. So one square root serves any number of c. For other c,
# PARI solves the norm equation in small fields.

_MOST_FACTORED = 2**150
_MOST_DISCRIMINANT = 2**80
_IMAGINARY = (1, 3, 2, 7)  # the m for which sqrt(-m) is looked for in a field


def _split_off_norm(c: Scalar, hints: Sequence[Scalar]) -> tuple[Scalar, Scalar]:
    """Return z and a rest with c = |z|^2 rest, where the rest is 1 or rational if the hints allow."""
    field = c.parent()
    bar = field_conjugation(field)
    if c in QQ:
        square, free = square_part(QQ(c))
        if free < _MOST_FACTORED and field.degree() <= 2:
            return field(square), field(free)
    for x in hints:
        if c * c == x * bar(x) and (z := sqrt_in_field(x)):
            return z, field.one()
        if c == x * bar(x):
            return x, field.one()
    x = next((x for x in (field.one(), *hints) if x and c / (x * bar(x)) in QQ), field.one())
    return x, c / (x * bar(x))


def _as_norm(c: Scalar, m: int, d: Scalar) -> list[Scalar] | None:
    """Return rationals x, y, t and z with c (x^2 + m y^2) = d t^2 + m z^2, or None if there are none."""
    if d == 1 and len(found := pari(1).Qfb(0, m).qfbsolve(ZZ(c))):
        return [1, 0, *(abs(ZZ(k)) for k in found)]
    found = pari.matdiagonal([c, c * m, -d, -m]).qfsolve()
    return list(map(QQ, found)) if found.type() == "t_COL" else None


def _solve_integer_norms(tower: Tower, values: set[Scalar]) -> dict[Scalar, Scalar]:
    """Return, for each squarefree integer, a number with that squared modulus."""
    found = {c: z for c in values if (z := sqrt_in_field(tower.field(c)))}
    units = {m: z for m in _IMAGINARY if len(found) < len(values) and (z := sqrt_in_field(tower.field(-m)))}
    while left := sorted(values - set(found)):
        ways = [(c, m, 1) for c in left for m in units if hilbert_conductor(c, -m) == 1]
        if not ways and len(left) == 1:
            return found | {left[0]: tower.sqrt(QQ(left[0]))}
        if not units:
            units[1] = tower.sqrt(QQ(-1))
            continue
        m = min(units)
        for c, m, d in ways or [(c, m, lcm([hilbert_conductor(c, -m) for c in left])) for c in left]:  # noqa: B020
            x, y, t, z = _as_norm(c, m, d)  # type: ignore[misc]
            found[c] = (t * tower.sqrt(QQ(d)) + z * tower(units[m])) / (x + y * tower(units[m]))
    return found


@lru_cache(maxsize=64)
def _relative_norm_data(field: Field) -> tuple[Scalar, Scalar, Matrix, Scalar] | None:
    """Return PARI's data for norms to the real subfield, its generator, that one's powers in rows, and the generator of
    the field over it; None for a real or large field.
    """
    bar, half = field_conjugation(field), field.degree() // 2
    theta = field.gen() * field.polynomial().monic().denominator()
    if theta == bar(theta) or half > 4 or abs(theta.minpoly().discriminant()) > _MOST_DISCRIMINANT:
        return None
    candidates = (theta + bar(theta) + k * theta * bar(theta) for k in itertools.count())
    real = next(x for x in candidates if x.minpoly().degree() == half)
    powers = matrix(QQ, [(real**k).list() for k in range(half)])
    relative = pari([_in_powers(x, powers) for x in (field.one(), -theta - bar(theta), theta * bar(theta))]).Pol()
    return pari(real.minpoly()).change_variable_name("y").rnfisnorminit(relative, 1), real, powers, theta


def _in_powers(x: Scalar, powers: Matrix) -> Scalar:
    return pari(powers.solve_left(vector(x.list())).list()).Polrev("y")


def _as_relative_norm(c: Scalar) -> Scalar | None:
    """Return a z with |z|^2 = c in the field of c, if there is one and the numbers are small enough to factor."""
    if c.norm().height() > _MOST_FACTORED**2 or c in QQ or not (data := _relative_norm_data(c.parent())):
        return None
    norms, real, powers, theta = data
    found, rest = norms.rnfisnorm(_in_powers(c, powers))
    parts = (POLYNOMIALS(part.Vecrev().sage())(real) for part in map(found.liftall().polcoef, (0, 1), "xx"))
    return next(parts) + next(parts) * theta if rest == 1 else None


def solve_norm_equations(tower: Tower, values: Sequence[Scalar], hints: Sequence[Sequence[Scalar]]) -> list[Scalar]:
    """Return, for each positive c, a number z with |z|^2 = c. The hints of each are numbers that may be z, or its square."""
    parts = []
    for c, some in zip(values, hints, strict=True):
        z, rest = _split_off_norm(c, some)
        square, free = square_part(QQ(rest)) if rest in QQ else (1, rest)
        parts.append((z * square, free))
    hard = dict.fromkeys(c for _, c in parts if c not in QQ or QQ(c) >= _MOST_FACTORED)
    irrational = {c: sqrt_in_field(tower(c)) or _as_relative_norm(tower(c)) or tower.sqrt(c) for c in hard}
    roots = irrational | _solve_integer_norms(tower, {ZZ(c) for _, c in parts if c not in irrational})
    return [tower(z) * tower(roots[c]) for z, c in parts]


# ------------------------------------------------------------
# Exact unitaries from matrices that take one state to another and intertwine the marginals.
#
# ALGORITHM:
#
# Write g = u exp(X). Then X commutes with the marginal, so v and exp(X) v have the same marginals, and the convex function
# log |exp(tX) v|^2 has equal slopes at 0 and 1. So exp(X) only scales v, and the polar parts u take v where the g do. Square
# roots are saved by dividing each eigenspace of g* g by any number of the right modulus, and mending the phases.
#
# REFERENCES: [KN1979]_


def spectral_factors(p: Matrix) -> list[Polynomial]:
    """Return the irreducible factors of the minimal polynomial of a positive semidefinite matrix, but for x."""
    square = p * p
    if square == p * (c := square.trace() / p.trace()):
        return [p.base_ring()["x"]([-c, 1])]
    return [f for f in dict.fromkeys(irreducible_factors(p.charpoly())) if f[0]]


def _spectral_projector(p: Matrix, f: Polynomial, factors: Sequence[Polynomial]) -> Matrix:
    """Return the projector onto the kernel of f(p), where f is one of the ``spectral_factors``."""
    others = math.prod((h for h in factors if h != f), start=f.parent().gen())
    return (others * inverse_modulo(others, f))(p)


def _sums_of_roots(f: Polynomial) -> Polynomial:
    """Return the polynomial of the squares of all signed sums of the square roots of the roots of f."""
    count = 2 ** (f.degree() - 1)
    s = PowerSeriesRing(f.base_ring(), "s", default_prec=count + 1).gen().add_bigoh(count + 1)
    sums = -s * log(f.reverse()(s)).derivative()
    cosh = log(sum(s**k / math.factorial(2 * k) for k in range(count + 1)))
    moments = exp(sum(cosh[k] * sums[k] * s**k for k in range(1, count + 1)))  # the mean of exp(t sqrt(s)) over the sums t
    series = exp(sum(-moments[k] * math.factorial(2 * k) * count / k * s**k for k in range(1, count + 1)))
    return f.parent()([series[k] for k in reversed(range(count + 1))])


def _sqrt_polynomial(tower: Tower, f: Polynomial, is_positive: bool) -> tuple[Polynomial, Scalar]:
    """Return a real polynomial r and a number c with r^2 = c x at the roots of f.

    Unless ``is_positive``, r may take other signs, which may need a smaller field.
    """
    check_field_degree(2 ** (f.degree() - 1), tower.most)
    sums = _sums_of_roots(f)
    simple = math.prod(h for h, times in sums.squarefree_decomposition() if times == 1)
    total = tower.largest_root(simple) if is_positive else tower.root(simple)
    f = tower.polynomial(f)
    x = f.parent().gen()
    pairs = list({frozenset((h, h(-x).monic())): h for h in irreducible_factors(f(x**2 / total))}.values())
    for signs in itertools.product((1, -1), repeat=len(pairs)):
        q: Polynomial = math.prod(h(sign * x).monic() for h, sign in zip(pairs, signs, strict=True))
        if q.degree() == f.degree() and -q[q.degree() - 1] == total:
            even, odd = (f.parent()(q.list()[k::2])(total * x) for k in (0, 1))
            return -even * inverse_modulo(odd, f) % f, total
    raise AssertionError("no square root of a positive matrix was found; please report the states")


def _extend_to_unitary(u: Matrix) -> Matrix:
    """Extend a partial isometry to a unitary, by one reflection for each vector."""
    whole, support = u.parent().one(), conjugate_transpose(u) * u
    if support == whole:
        return u
    for k in range(u.ncols()):
        moved = whole * support[:, k]
        if step := moved - u[:, k]:
            whole = whole - step * (conjugate_transpose(step) * whole) / (conjugate_transpose(step) * moved)[0, 0]
    return whole


def _hints(g: Matrix, c: Scalar) -> list[Scalar]:
    """Return numbers among which z or its square often is, if g is z times a unitary over the same field."""
    d, field = g.nrows(), g.base_ring()
    if field.degree() <= 2 and c in QQ:
        return []
    det = (g.det() if d <= 12 else field.zero()) / c ** ((d - 1) // 2)
    return [x for x in (det, -det, det * field.gen(), *g.list()[:4]) if x]


def isometry(g: Matrix) -> Matrix:
    """Return a multiple of a partial isometry, of the form g f(g* g)."""
    (g,) = over_closed_field([g])
    p, tower = conjugate_transpose(g) * g, Tower(g.base_ring())
    if len(factors := spectral_factors(p)) == 1 and factors[0].degree() == 1:
        return g
    parts = []
    for f in factors:
        if f.degree() == 1:
            parts.append((_spectral_projector(p, f, factors), -f[0]))
            continue
        for h in irreducible_factors(tower.polynomial(f)):
            root, c = _sqrt_polynomial(tower, h, False) if h.degree() > 1 else (h.parent().one(), -1 / h[0])
            h, whole = tower.polynomial(h), tower.polynomial(math.prod(factors))
            big = tower.matrix(p)
            parts.append((_spectral_projector(big, h, [h, whole // h]) * inverse_modulo(root, h)(big), 1 / c))
    sizes = [tower(c) / tower(parts[-1][1]) for _, c in parts]
    moduli = solve_norm_equations(tower, sizes, [()] * len(sizes))
    return tower.matrix(g) * sum(tower.matrix(part) / z for (part, _), z in zip(parts, moduli, strict=True))


def _divide_by_moduli(maps: list[Matrix], squares: list[Matrix], v: Amplitudes, tower: Tower) -> list[Matrix]:
    """Return partial isometries that act on v as the matrices do, up to a scalar, where the eigenvalues of each g* g lie
    in the field.
    """
    bases = [labelled_eigenbasis(p, [-f[0] for f in spectral_factors(p)]) for p in squares]
    hints = [_hints(g, values[0]) if len(values) == 1 else [] for g, (_, values, _) in zip(maps, bases, strict=True)]
    listed = [(x, some) for (_, values, _), some in zip(bases, hints, strict=True) for x in values]
    found = iter(solve_norm_equations(tower, *zip(*listed, strict=True)))
    moduli = [[next(found) for _ in values] for _, values, _ in bases]
    if all(len(some) == 1 for some in moduli):
        return [tower.matrix(g) / z for g, (z,) in zip(maps, moduli, strict=True)]
    duals = [inverse(basis)[: len(labels), :] for basis, _, labels in bases]
    support = block_support(apply_matrices(duals, v).array, [labels for *_, labels in bases])
    products = {label: math.prod(some[k] for some, k in zip(moduli, label, strict=True)) for label in support}
    phases = scale_factors({label: x / products[support[0]] for label, x in products.items()}, list(map(len, moduli)))
    grown = Tower(over_closed_field([matrix(phases[0])])[0].base_ring())
    check_field_degree(grown.field.degree(), tower.most)
    return [
        grown.matrix(tower.matrix(g * basis[:, : len(labels)]))
        * diagonal_matrix(grown.field, [grown(turns[k]) / grown(some[k]) for k in labels], sparse=False)
        * grown.matrix(tower.matrix(dual))
        for g, (basis, _, labels), dual, some, turns in zip(maps, bases, duals, moduli, phases, strict=True)
    ]


def exact_polar_parts(maps: Sequence[Matrix], v: Amplitudes, most: int = MAX_FIELD_DEGREE) -> list[Matrix]:
    """Return unitaries that take v where the matrices do, up to a scalar, over one field of degree at most ``most``.

    Each matrix is zero off the support of v's marginal.
    """
    maps = over_closed_field(maps, v.field)
    tower = Tower(maps[0].base_ring(), most)
    check_field_degree(tower.field.degree(), most)
    for axis in range(len(maps) if is_small_format(v.array.shape) else 0):
        if spectral_factors(conjugate_transpose(maps[axis]) * maps[axis])[-1].degree() > 1 and all(g.det() for g in maps):
            maps = _apply_unipotent_symmetry(maps, extend_scalars(v, tower.field), axis)
    squares = [conjugate_transpose(g) * g for g in maps]
    for axis, (g, p) in enumerate(zip(maps, squares, strict=True)):
        if (factors := spectral_factors(p))[-1].degree() > 1:
            f = math.prod(factors)
            root, _ = _sqrt_polynomial(tower, tower.polynomial(f), True)
            maps[axis] = tower.matrix(g) * inverse_modulo(root, tower.polynomial(f))(tower.matrix(p))
    maps = list(map(tower.matrix, maps))
    return list(map(_extend_to_unitary, _divide_by_moduli(maps, [conjugate_transpose(g) * g for g in maps], v, tower)))
