"""Eigenvectors, and the solutions of polynomial equations, each over the least field that it needs.

ALGORITHM: The values of the standard monomials at a solution are an eigenvector of each multiplication modulo the ideal.

REFERENCES: [CLO2015]_
"""

import itertools
import random
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from sage.all import QQ, vector

from sage_entangle.aliases import Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.extensions import RootExtension, check_field_degree, irreducible_extension
from sage_entangle.arithmetic.factoring import irreducible_factors
from sage_entangle.arithmetic.matrices import echelon_rows, matrix
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import element_array


def rational_multiples(*tensors: Amplitudes) -> list[Amplitudes]:
    """Return multiples over QQ, where Sage is fastest, of nonzero tensors if all have one; else the tensors themselves."""
    scaled = [] if tensors[0].field is QQ else [v.array * ~next(x for x in v.array.flat if x) for v in tensors]
    if scaled and all(x in QQ for array in scaled for x in array.flat):
        return [Amplitudes(element_array(map(QQ, array.flat), array.shape), QQ) for array in scaled]
    return list(tensors)


def lift_tensor(v: Amplitudes, root: RootExtension) -> Amplitudes:
    return Amplitudes(element_array(map(root.lift, v.array.flat), v.array.shape), root.field)


def lift_matrix(m: Matrix, root: RootExtension) -> Matrix:
    return m if m.base_ring() is root.field else matrix(root.field, m.nrows(), m.ncols(), list(map(root.lift, m.list())))


def compose_extensions(first: RootExtension, second: RootExtension) -> RootExtension:
    """Return the second extension as an extension of the field below the first."""
    return second._replace(lift=lambda x: second.lift(first.lift(x)))


class Eigenvector(NamedTuple):
    degree: int  # of its field over that of the matrix
    compute: Callable[[], tuple[RootExtension, Matrix]]


def exact_eigenvectors(m: Matrix) -> list[Eigenvector] | None:
    """Return one eigenvector from each set of conjugates, those of least degree first; None if an eigenvalue is repeated."""
    f = m.charpoly()
    if not f.is_squarefree():
        return None

    def found(factor: Polynomial) -> tuple[RootExtension, Matrix]:
        root = irreducible_extension(factor)
        cofactor = root.field["t"](list(map(root.lift, f))) // root.field["t"]([-root.root, 1])
        for start in m.parent().one().columns():
            total, power = vector(root.field, m.nrows()), start
            for c in cofactor:
                total, power = total + vector(root.field, list(map(root.lift, power))) * c, m * power
            if total:
                break
        return root, total / next(x for x in total if x)

    return [Eigenvector(factor.degree(), partial(found, factor)) for factor in irreducible_factors(f)]


def solve_polynomial_system(
    equations: Sequence[Polynomial], rng: random.Random, most: int
) -> Iterator[tuple[RootExtension, list[Scalar]]]:
    """Yield one solution from each set of conjugate ones, least fields first; none unless the solutions are finitely many
    and simple.
    """
    ring = equations[0].parent()
    field, ideal = ring.base_ring(), ring.ideal(_echelon_equations(equations))
    basis = ideal.groebner_basis("libsingular:std")
    leading = ring.change_ring(QQ).ideal([ring.change_ring(QQ).monomial(*f.lm().exponents()[0]) for f in basis])
    if leading.dimension():  # -1 if there is no solution
        return
    monomials = [ring.monomial(*m.exponents()[0]) for m in leading.normal_basis()]

    def coordinates(polynomials: Sequence[Polynomial]) -> Matrix:
        reduced = [f.reduce(basis) for f in polynomials]
        return matrix(field, [[f.monomial_coefficient(m) for m in monomials] for f in reduced])

    # The values of the monomials at a solution are an eigenvector of each multiplication.
    forms = itertools.chain(ring.gens(), (sum(rng.randint(-9, 9) * x for x in ring.gens()) for _ in range(5)))
    for found in next(filter(None, (exact_eigenvectors(coordinates([x * m for m in monomials])) for x in forms)), []):
        check_field_degree(field.degree() * found.degree, most)
        root, values = found.compute()
        yield root, list(lift_matrix(coordinates(ring.gens()), root) * values / values[monomials.index(ring.one())])


def _echelon_equations(equations: Sequence[Polynomial]) -> list[Polynomial]:
    """Return the echelon form of the equations' span. Singular's own elimination would let the numbers grow."""
    ring = equations[0].parent()
    terms = [f.monomial_coefficients() for f in equations if f]
    exponents = sorted({e for f in terms for e in f}, key=lambda e: ring.monomial(*e), reverse=True)
    rows = echelon_rows(matrix(ring.base_ring(), [[f.get(e, 0) for e in exponents] for f in terms]))
    return [ring({e: c for e, c in zip(exponents, row, strict=True) if c}) for row in rows]
