"""The polynomial equations for matrices in given spaces that take one exact tensor to another.

ALGORITHM:

Half of the parties act on the first tensor, and the inverses of the others on the second, which halves the degree. The
equations have a solution unless their Gröbner basis is 1. Fixing one unknown after another leaves finitely many.

REFERENCES: [CLO2015]_
"""

import itertools
import math
import random
from collections.abc import Iterator
from contextlib import suppress

from sage.all import QQ

from sage_entangle.aliases import Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.extensions import adjoin_small_root
from sage_entangle.arithmetic.matrices import matrix, matrix_over
from sage_entangle.arithmetic.number_fields import embedding
from sage_entangle.arithmetic.singular import carried, general_matrix, ring_over
from sage_entangle.arithmetic.subspaces import inverse, spanned
from sage_entangle.errors import LimitError
from sage_entangle.limits import MAX_FIELD_DEGREE
from sage_entangle.multilinear.arrays import Matrices, entries_of, objects, on_axis
from sage_entangle.orbits.unitary._duals import Dual
from sage_entangle.orbits.unitary._intertwiners import Space
from sage_entangle.questions.decisions import Decision

_TRIES = 8


def _basis(equations: list[Polynomial]) -> list[Polynomial]:
    return list(equations[0].parent().ideal(equations).groebner_basis("libsingular:std"))


def _inverses(space: Space) -> list[Matrix]:
    back = inverse(space.member)
    rows = spanned(matrix([(a * back).list() for a in space.algebra()]))
    return [back.parent()(row.list()) for row in rows]


def _dimension(basis: list[Polynomial]) -> int:
    ring = basis[0].parent().change_ring(QQ)
    return int(ring.ideal([ring.monomial(*f.lm().exponents()[0]) for f in basis]).dimension())


def _isolated(basis: list[Polynomial], count: int, rng: random.Random, values: list[int]) -> list[Polynomial]:
    """The basis of finitely many of the solutions, if fixing some of the first ``count`` unknowns isolates them."""
    dimension = _dimension(basis)
    for value, x in itertools.product(values, rng.sample(basis[0].parent().gens()[:count], count)):
        if dimension and 0 <= (less := _dimension(trial := _basis([*basis, x - value]))) < dimension:
            basis, dimension = trial, less
    return [] if dimension else basis


def _point(basis: list[Polynomial], v: Dual) -> list[Scalar]:
    """One of finitely many solutions, over an embedded field."""
    ring, field, point = basis[0].parent(), v.field, list[Scalar]()
    triangular = ring.ideal(basis).transformed_basis("fglm", ring.change_ring(order="lex"))
    for k in reversed(range(ring.ngens())):
        x, lift = field["x"].gen(), embedding(v.field, field)
        known = [x, *point]
        common = x.parent().zero()
        for f in triangular:
            terms = f.monomial_coefficients().items()
            if not any(any(e[:k]) for e, _ in terms):
                value = sum(lift(carried(c, v.field)) * math.prod(map(pow, known, e[k:])) for e, c in terms)
                common = common.gcd(value)
        field, lift, root = adjoin_small_root(common)
        point = [root, *map(lift, point)]
    return point


def by_equations(v: Dual, w: Dual, spaces: list[Space]) -> Decision:
    """This may take any time, but for few qubits."""
    n, sizes = len(spaces), [len(space.basis) for space in spaces]
    backward = set(sorted(range(n), key=sizes.__getitem__)[1::2])
    bases = [_inverses(space) if axis in backward else space.basis for axis, space in enumerate(spaces)]
    ring = ring_over(v.field, sum(sizes) + n)
    unknowns, equations = iter(ring.gens()), []
    tensors = [objects((ring(carried(x, ring.base_ring())) for x in side.ket.flat), side.ket.shape) for side in (v, w)]
    for axis, (basis, spare) in enumerate(zip(bases, ring.gens()[-n:], strict=True)):
        g = general_matrix(basis, [next(unknowns) for _ in basis])
        tensors[axis in backward] = on_axis(entries_of(g), tensors[axis in backward], axis)
        equations.append(g.det() * spare - 1)
    solved = _basis(equations + [f for f in (tensors[0] - tensors[1]).flat if f])
    said = "the equations for matrices that intertwine the marginals have"
    if solved == [1]:
        return Decision(False, f"{said} no solution: their Gröbner basis is 1")

    def candidates() -> Iterator[Matrices]:
        for seed in range(_TRIES):
            with suppress(LimitError):
                if basis := _isolated(solved, sum(sizes), random.Random(seed), [0, 1, -1, 2, 3, 5][seed // 4 :]):
                    point = _point(basis, v)
                    values = iter(point)
                    maps = [sum(matrix_over(g, point[0].parent()) * next(values) for g in some) for some in bases]
                    yield [inverse(g) if axis in backward else g for axis, g in enumerate(maps)]

    def matrices() -> Matrices:
        if (found := next(candidates(), None)) is None:
            raise LimitError(f"no solution of the equations was found in a field of degree {MAX_FIELD_DEGREE} or less")
        return found

    return Decision(True, f"{said} a solution, as their Gröbner basis shows", matrices)
