"""Exact unitaries from matrices that take one state to another and intertwine the marginals.

ALGORITHM:

Write g = u exp(X). Then X commutes with the marginal, so v and exp(X) v have the same marginals, and the convex function
log |exp(tX) v|^2 has equal slopes at 0 and 1. So exp(X) only scales v, and the polar parts u take v where the g do.
Square roots are saved by dividing each eigenspace of g* g by any number of the right modulus, and mending the phases.

REFERENCES: [KN1979]_
"""

import itertools
import math
from collections.abc import Sequence

from sage.all import QQ, PowerSeriesRing, exp, log

from sage_entangle.aliases import Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.factoring import inverse_modulo, irreducible_factors
from sage_entangle.arithmetic.matrices import diagonal_matrix, matrix
from sage_entangle.arithmetic.subspaces import inverse
from sage_entangle.limits import MAX_FIELD_DEGREE
from sage_entangle.multilinear.amplitudes import Amplitudes, applied, extended
from sage_entangle.multilinear.sizes import is_small_format
from sage_entangle.multilinear.solving import check_within
from sage_entangle.orbits.unitary._conjugation import Tower, adjoint, over_closed
from sage_entangle.orbits.unitary._moduli import with_moduli
from sage_entangle.orbits.unitary._tori import block_support, eigenbasis, scale_factors
from sage_entangle.orbits.unitary._triangular import straightened


def spectral_factors(p: Matrix) -> list[Polynomial]:
    """The irreducible factors of the minimal polynomial of a positive semidefinite matrix, but for x."""
    square = p * p
    if square == p * (c := square.trace() / p.trace()):
        return [p.base_ring()["x"]([-c, 1])]
    return [f for f in dict.fromkeys(irreducible_factors(p.charpoly())) if f[0]]


def projector(p: Matrix, f: Polynomial, factors: Sequence[Polynomial]) -> Matrix:
    """Onto the kernel of f(p), for one of the ``spectral_factors``."""
    others = math.prod((h for h in factors if h != f), start=f.parent().gen())
    return (others * inverse_modulo(others, f))(p)


def _sums_of_roots(f: Polynomial) -> Polynomial:
    """The polynomial of the squares of all signed sums of the square roots of the roots of f."""
    count = 2 ** (f.degree() - 1)
    s = PowerSeriesRing(f.base_ring(), "s", default_prec=count + 1).gen().add_bigoh(count + 1)
    sums = -s * log(f.reverse()(s)).derivative()
    cosh = log(sum(s**k / math.factorial(2 * k) for k in range(count + 1)))
    moments = exp(sum(cosh[k] * sums[k] * s**k for k in range(1, count + 1)))  # the mean of exp(t sqrt(s)) over the sums t
    series = exp(sum(-moments[k] * math.factorial(2 * k) * count / k * s**k for k in range(1, count + 1)))
    return f.parent()([series[k] for k in reversed(range(count + 1))])


def _square_root(tower: Tower, f: Polynomial, is_positive: bool) -> tuple[Polynomial, Scalar]:
    """A real polynomial r and a number c with r^2 = c x at the roots of f. Other signs of r may need a smaller field."""
    check_within(2 ** (f.degree() - 1), tower.most)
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


def completed(u: Matrix) -> Matrix:
    """A unitary that extends a partial isometry, by one reflection for each vector."""
    whole, support = u.parent().one(), adjoint(u) * u
    if support == whole:
        return u
    for k in range(u.ncols()):
        moved = whole * support[:, k]
        if step := moved - u[:, k]:
            whole = whole - step * (adjoint(step) * whole) / (adjoint(step) * moved)[0, 0]
    return whole


def _hints(g: Matrix, c: Scalar) -> list[Scalar]:
    """If g is z times a unitary over the same field, z or its square is often among these."""
    d, field = g.nrows(), g.base_ring()
    if field.degree() <= 2 and c in QQ:
        return []
    det = (g.det() if d <= 12 else field.zero()) / c ** ((d - 1) // 2)
    return [x for x in (det, -det, det * field.gen(), *g.list()[:4]) if x]


def isometry(g: Matrix) -> Matrix:
    """A multiple of a partial isometry, of the form g f(g* g)."""
    (g,) = over_closed([g])
    p, tower = adjoint(g) * g, Tower(g.base_ring())
    if len(factors := spectral_factors(p)) == 1 and factors[0].degree() == 1:
        return g
    parts = []
    for f in factors:
        if f.degree() == 1:
            parts.append((projector(p, f, factors), -f[0]))
            continue
        for h in irreducible_factors(tower.polynomial(f)):
            root, c = _square_root(tower, h, False) if h.degree() > 1 else (h.parent().one(), -1 / h[0])
            h, whole = tower.polynomial(h), tower.polynomial(math.prod(factors))
            big = tower.matrix(p)
            parts.append((projector(big, h, [h, whole // h]) * inverse_modulo(root, h)(big), 1 / c))
    sizes = [tower(c) / tower(parts[-1][1]) for _, c in parts]
    moduli = with_moduli(tower, sizes, [()] * len(sizes))
    return tower.matrix(g) * sum(tower.matrix(part) / z for (part, _), z in zip(parts, moduli, strict=True))


def _with_phases(maps: list[Matrix], squares: list[Matrix], v: Amplitudes, tower: Tower) -> list[Matrix]:
    """The case in which the eigenvalues of each g* g lie in the field."""
    bases = [eigenbasis(p, [-f[0] for f in spectral_factors(p)]) for p in squares]
    hints = [_hints(g, values[0]) if len(values) == 1 else [] for g, (_, values, _) in zip(maps, bases, strict=True)]
    listed = [(x, some) for (_, values, _), some in zip(bases, hints, strict=True) for x in values]
    found = iter(with_moduli(tower, *zip(*listed, strict=True)))
    moduli = [[next(found) for _ in values] for _, values, _ in bases]
    if all(len(some) == 1 for some in moduli):
        return [tower.matrix(g) / z for g, (z,) in zip(maps, moduli, strict=True)]
    duals = [inverse(basis)[: len(labels), :] for basis, _, labels in bases]
    support = block_support(applied(duals, v).array, [labels for *_, labels in bases])
    products = {label: math.prod(some[k] for some, k in zip(moduli, label, strict=True)) for label in support}
    phases = scale_factors({label: x / products[support[0]] for label, x in products.items()}, list(map(len, moduli)))
    grown = Tower(over_closed([matrix(phases[0])])[0].base_ring())
    check_within(grown.field.degree(), tower.most)
    return [
        grown.matrix(tower.matrix(g * basis[:, : len(labels)]))
        * diagonal_matrix(grown.field, [grown(turns[k]) / grown(some[k]) for k in labels], sparse=False)
        * grown.matrix(tower.matrix(dual))
        for g, (basis, _, labels), dual, some, turns in zip(maps, bases, duals, moduli, phases, strict=True)
    ]


def unitary_parts(maps: Sequence[Matrix], v: Amplitudes, most: int = MAX_FIELD_DEGREE) -> list[Matrix]:
    """Unitaries over one field, of degree at most ``most``. Each matrix is zero off the support of v's marginal."""
    maps = over_closed(maps, v.field)
    tower = Tower(maps[0].base_ring(), most)
    check_within(tower.field.degree(), most)
    for axis in range(len(maps) if is_small_format(v.array.shape) else 0):
        if spectral_factors(adjoint(maps[axis]) * maps[axis])[-1].degree() > 1 and all(g.det() for g in maps):
            maps = straightened(maps, extended(v, tower.field), axis)
    squares = [adjoint(g) * g for g in maps]
    for axis, (g, p) in enumerate(zip(maps, squares, strict=True)):
        if (factors := spectral_factors(p))[-1].degree() > 1:
            f = math.prod(factors)
            root, _ = _square_root(tower, tower.polynomial(f), True)
            maps[axis] = tower.matrix(g) * inverse_modulo(root, tower.polynomial(f))(tower.matrix(p))
    maps = list(map(tower.matrix, maps))
    return list(map(completed, _with_phases(maps, [adjoint(g) * g for g in maps], v, tower)))
