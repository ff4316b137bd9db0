"""The linear space in which each party's unitary must lie, and the equations that are left."""

import itertools
import math
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from sage.all import QQ, ZZ

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.conjugation import conjugate_transpose
from sage_entangle.arithmetic.extensions import adjoin_small_root, check_field_degree, irreducible_extension
from sage_entangle.arithmetic.factoring import irreducible_factors
from sage_entangle.arithmetic.matrices import (
    diagonal_matrix,
    echelon_rows,
    identity_matrix,
    intertwining_equations,
    inverse,
    kernel,
    matrix,
    matrix_over,
)
from sage_entangle.arithmetic.number_fields import embedding
from sage_entangle.arithmetic.singular import general_matrix, to_twin_field, twin_ring
from sage_entangle.decisions.decision import Decision
from sage_entangle.errors import LimitError
from sage_entangle.groups.unitary._marginals import (
    KetAndBra,
    block_of,
    has_scale_factors,
    labelled_eigenbasis,
    scale_factors,
)
from sage_entangle.limits import MAX_FIELD_DEGREE
from sage_entangle.multilinear.amplitudes import apply_matrices, proportionality_factor
from sage_entangle.multilinear.arrays import Matrices, apply_on_axis, array_of_matrix, element_array

# ------------------------------------------------------------
# The linear space in which each party's unitary must lie, and the verdict where that leaves only scale factors.
#
# ALGORITHM:
#
# A unitary takes the marginal of v to that of w. If each party's space takes an operator A to B, then the unitaries also
# take the marginals of (A x A x ...)|v><v| to those of (B x B x ...)|w><w|. These cut the spaces down, until nothing
# changes. Each space is an invertible matrix times an algebra. Where all these algebras are diagonal, monomial equations are
# left.
#
# REFERENCES: [Kra2010]_

_TRIES = 12  # for a generic element of a space
_IDLE_ROUNDS = 2
_MOST_RANK = 48  # of a lattice
_OPERATORS = "the marginals and the operators that they generate"


class IntertwinerSpace(NamedTuple):
    """All matrices that intertwine some pairs of operators, and one of them that is invertible."""

    basis: list[Matrix]
    member: Matrix

    def algebra(self) -> list[Matrix]:
        """Return a basis of the algebra whose product with ``member`` is the space."""
        back = inverse(self.member)
        return _rows_as_matrices(echelon_rows(_matrices_as_rows([back * g for g in self.basis])), back)


def _matrices_as_rows(matrices: Sequence[Matrix]) -> Matrix:
    return matrix(matrices[0].base_ring(), [g.list() for g in matrices])


def _intertwining_subspace(basis: Sequence[Matrix], a: Matrix, b: Matrix) -> Matrix | None:
    """Return, in rows, the combinations of the basis that intertwine a and b; None if all do."""
    errors = _matrices_as_rows([g * a - b * g for g in basis])
    return kernel(errors.T) * _matrices_as_rows(basis) if errors else None


def _rows_as_matrices(rows: Matrix, like: Matrix) -> list[Matrix]:
    return [like.parent()(row.list()) for row in rows]


def _combination(basis: Sequence[Matrix], rng: random.Random, size: int) -> Matrix:
    return sum((g * rng.randint(-size, size) for g in basis[1:]), basis[0] * rng.randint(1, size))


def _span_with_invertible(rows: Matrix, like: Matrix, rng: random.Random) -> IntertwinerSpace | None:
    basis = _rows_as_matrices(echelon_rows(rows), like)
    trials = (_combination(basis, rng, 2**k) if k else sum(basis) for k in range(_TRIES if len(basis) > 1 else 1))
    return next((IntertwinerSpace(basis, g) for g in trials if echelon_rows(g).is_square()), None)


def intertwiner_basis(rho: Matrix, sigma: Matrix) -> Matrix:
    """Return, in rows, a basis of the matrices that intertwine two similar matrices."""
    d, field = rho.nrows(), rho.base_ring()
    if rho.is_scalar():
        return identity_matrix(field, d * d)
    if d > 3:  # a cyclic vector, if this is one, spares the system in d^2 unknowns
        start = matrix(field, d, 1, [k * k + 1 for k in range(d)])
        ours, theirs = (matrix(field, [(m**k * start).list() for k in range(d)]).T for m in (rho, sigma))
        if echelon_rows(ours).is_square() and echelon_rows(theirs).is_square():
            g = theirs * inverse(ours)
            return _matrices_as_rows([g * rho**k for k in range(d)])
    return kernel(intertwining_equations([rho], [sigma]))


def short_members(rows: Matrix, like: Matrix) -> Iterator[Matrix]:
    """Yield matrices with small coordinates that span the same space as the rows; yield nothing if that space is large."""
    field, step = like.base_ring(), like.base_ring().degree()
    if rows.nrows() * step > _MOST_RANK:
        return
    lattice = matrix(QQ, [[c for x in row for c in (x * field.gen() ** k).list()] for row in rows for k in range(step)])
    for row in (lattice * lattice.denominator()).change_ring(ZZ).saturation().LLL():
        yield like.parent()([field(list(row[k : k + step]) if step > 1 else row[k]) for k in range(0, len(row), step)])


def try_short_intertwiners(v: KetAndBra, w: KetAndBra, spaces: list[IntertwinerSpace]) -> Decision | None:
    """Return a yes that needs no eigenvalue, if the shortest multiples of unitaries in the spaces happen to work."""
    maps = []
    for space in spaces:
        members = short_members(_matrices_as_rows(space.basis), space.member) if len(space.basis) > 1 else ()
        maps.append(next((g for g in members if (conjugate_transpose(g) * g).is_scalar()), space.member))
    if not proportionality_factor(apply_matrices(maps, v.tensor), w.tensor):
        return None
    return Decision(True, f"short matrices that intertwine {_OPERATORS} take one to the other", partial(list, maps))


def _matching_operators(space: IntertwinerSpace, rng: random.Random) -> tuple[Matrix, Matrix]:
    """Return an invertible operator, and the one that every invertible matrix of the space takes it to."""
    one, d = space.member.parent().one(), space.member.nrows()
    if len(space.basis) == d * d:
        return one, one
    if len(space.basis) == 1:
        chosen = one.parent()([rng.randint(-9, 9) for _ in range(d * d)])
    else:
        algebra = space.algebra()
        generic = _combination(algebra, rng, 9)
        commutant = _rows_as_matrices(echelon_rows(intertwiner_basis(generic, generic)), one)
        for a in algebra:
            commutant = (
                commutant
                if (rows := _intertwining_subspace(commutant, a, a)) is None
                else _rows_as_matrices(echelon_rows(rows), one)
            )
        chosen = _combination(commutant, rng, 9)
    while not chosen.det():
        chosen += one
    return chosen, space.member * chosen * inverse(space.member)


def intertwiner_spaces(v: KetAndBra, w: KetAndBra) -> list[IntertwinerSpace] | Decision:
    """Return the space in which each party's unitary must lie, or the no that the spaces prove.

    The states have the same one-party spectra.
    """
    rng, idle = random.Random(0), 0
    firsts = [
        _span_with_invertible(intertwiner_basis(rho, sigma), rho, rng)
        for rho, sigma in zip(v.marginals, w.marginals, strict=True)
    ]
    spaces = [space for space in firsts if space is not None]
    assert len(spaces) == v.ket.ndim, "marginals with one spectrum are similar"
    filters = [
        (rho, sigma) if not rho.is_scalar() else (rho**0,) * 2 for rho, sigma in zip(v.marginals, w.marginals, strict=True)
    ]
    while True:
        idle += 1
        ours, theirs = v.filtered([a for a, _ in filters]), w.filtered([b for _, b in filters])
        for axis, (space, a, b) in enumerate(zip(spaces, ours, theirs, strict=True)):
            if (rows := _intertwining_subspace(space.basis, a, b)) is None:
                continue
            if rows.nrows() and (smaller := _span_with_invertible(rows, a, rng)):
                spaces[axis], idle = smaller, 0
            elif rows.nrows() <= 1:
                return Decision(False, f"no invertible matrix of party @{axis} intertwines {_OPERATORS}")
        if idle == _IDLE_ROUNDS or all(len(space.basis) == 1 for space in spaces):
            return spaces
        filters = [_matching_operators(space, rng) for space in spaces]


def _generator(space: IntertwinerSpace, rng: random.Random) -> Matrix | None:
    """Return a diagonalisable matrix whose polynomials are the algebra of the space, if one is found."""
    algebra = space.algebra()
    if any(a * b != b * a for k, a in enumerate(algebra) for b in algebra[:k]):
        return None
    for k in range(_TRIES):
        f = (m := _combination(algebra, rng, 2 ** (k + 1))).charpoly()
        radical = f // f.gcd(f.derivative())
        if radical.degree() == len(algebra) and not radical(m):
            return m
    return None


def _distinct_eigenvalues(generators: Matrices, most: int) -> tuple[Field, list[list[Scalar]]]:
    """Return the field of the eigenvalues, and those of each matrix without repetitions."""
    field = generators[0].base_ring()
    factors = [(axis, f) for axis, m in enumerate(generators) for f in dict.fromkeys(irreducible_factors(m.charpoly()))]
    while (wide := next((f for _, f in factors if f.degree() > 1), None)) is not None:
        check_field_degree(field.degree() * wide.degree(), most)
        field, lift, _ = irreducible_extension(wide)
        factors = [(axis, h) for axis, f in factors for h in irreducible_factors(field["x"](list(map(lift, f))))]
    return field, [[-f[0] for k, f in factors if k == axis] for axis in range(len(generators))]


def solve_scale_factors(v: KetAndBra, w: KetAndBra, spaces: list[IntertwinerSpace], most: int) -> Decision | None:
    """Return the decision if only scale factors are left, and else None.

    Raise ``LimitError`` if they need a field of degree above ``most``.
    """
    members, rng = [space.member for space in spaces], random.Random(0)
    if all(len(space.basis) == 1 for space in spaces):
        if proportionality_factor(apply_matrices(members, v.tensor), w.tensor):
            return Decision(True, f"{_OPERATORS} fix the unitaries", partial(list, members))
        return Decision(False, f"{_OPERATORS} leave one choice of unitaries, which fails")
    generators = [_generator(space, rng) for space in spaces]
    if any(m is None for m in generators):
        return None
    field, values = _distinct_eigenvalues(generators, most)
    bases, _, labels = zip(
        *(labelled_eigenbasis(matrix_over(m, field), some) for m, some in zip(generators, values, strict=True)), strict=True
    )
    targets = [matrix_over(g, field) * basis for g, basis in zip(members, bases, strict=True)]
    ours, theirs = (apply_matrices(list(map(inverse, some)), x.tensor).array for some, x in ((bases, v), (targets, w)))
    no = Decision(False, f"{_OPERATORS} leave only the phases of eigenvectors, and no choice of them works")
    products: dict[tuple[int, ...], Scalar] = {}
    for index in np.ndindex(ours.shape):
        x, y = ours[index], theirs[index]
        if (x or y) and not (x and y and products.setdefault(block_of(index, labels), y / x) == y / x):
            return no
    if not has_scale_factors(products, counts := list(map(len, values))):
        return no

    def matrices() -> Matrices:
        factors = scale_factors(products, counts)
        larger = factors[0][0].parent()
        return [
            matrix_over(target, larger)
            * diagonal_matrix(larger, [some[k] for k in own], sparse=False)
            * matrix_over(inverse(basis), larger)
            for target, some, own, basis in zip(targets, factors, labels, bases, strict=True)
        ]

    return Decision(True, f"{_OPERATORS} leave only the phases of eigenvectors, whose equations have a solution", matrices)


# ------------------------------------------------------------
# The polynomial equations for matrices in given spaces that take one exact tensor to another.
#
# ALGORITHM:
#
# Half of the parties act on the first tensor, and the inverses of the others on the second, which halves the degree. The
# equations have a solution unless their Gröbner basis is 1. Fixing one unknown after another leaves finitely many.
#
# REFERENCES: [CLO2015]_

_ISOLATION_TRIES = 8


def _singular_std_basis(equations: list[Polynomial]) -> list[Polynomial]:
    return list(equations[0].parent().ideal(equations).groebner_basis("libsingular:std"))


def _inverses(space: IntertwinerSpace) -> list[Matrix]:
    back = inverse(space.member)
    rows = echelon_rows(matrix([(a * back).list() for a in space.algebra()]))
    return [back.parent()(row.list()) for row in rows]


def _solution_dimension(basis: list[Polynomial]) -> int:
    ring = basis[0].parent().change_ring(QQ)
    return int(ring.ideal([ring.monomial(*f.lm().exponents()[0]) for f in basis]).dimension())


def _isolate_solutions(basis: list[Polynomial], count: int, rng: random.Random, values: list[int]) -> list[Polynomial]:
    """Return the basis of finitely many of the solutions, or [] unless fixing some of the first ``count`` unknowns
    isolates them.
    """
    dimension = _solution_dimension(basis)
    for value, x in itertools.product(values, rng.sample(basis[0].parent().gens()[:count], count)):
        if dimension and 0 <= (less := _solution_dimension(trial := _singular_std_basis([*basis, x - value]))) < dimension:
            basis, dimension = trial, less
    return [] if dimension else basis


def _one_solution(basis: list[Polynomial], v: KetAndBra) -> list[Scalar]:
    """Return one of finitely many solutions, over an embedded field."""
    ring, field, point = basis[0].parent(), v.field, list[Scalar]()
    triangular = ring.ideal(basis).transformed_basis("fglm", ring.change_ring(order="lex"))
    for k in reversed(range(ring.ngens())):
        x, lift = field["x"].gen(), embedding(v.field, field)
        known = [x, *point]
        common = x.parent().zero()
        for f in triangular:
            terms = f.monomial_coefficients().items()
            if not any(any(e[:k]) for e, _ in terms):
                value = sum(lift(to_twin_field(c, v.field)) * math.prod(map(pow, known, e[k:])) for e, c in terms)
                common = common.gcd(value)
        field, lift, root = adjoin_small_root(common)
        point = [root, *map(lift, point)]
    return point


def solve_intertwiners(v: KetAndBra, w: KetAndBra, spaces: list[IntertwinerSpace]) -> Decision:
    """Decide by a Gröbner basis whether matrices in these spaces take v to w. This may take any time, but for few qubits."""
    n, sizes = len(spaces), [len(space.basis) for space in spaces]
    backward = set(sorted(range(n), key=sizes.__getitem__)[1::2])
    bases = [_inverses(space) if axis in backward else space.basis for axis, space in enumerate(spaces)]
    ring = twin_ring(v.field, sum(sizes) + n)
    unknowns, equations = iter(ring.gens()), []
    tensors = [
        element_array((ring(to_twin_field(x, ring.base_ring())) for x in side.ket.flat), side.ket.shape) for side in (v, w)
    ]
    for axis, (basis, spare) in enumerate(zip(bases, ring.gens()[-n:], strict=True)):
        g = general_matrix(basis, [next(unknowns) for _ in basis])
        tensors[axis in backward] = apply_on_axis(array_of_matrix(g), tensors[axis in backward], axis)
        equations.append(g.det() * spare - 1)
    solved = _singular_std_basis(equations + [f for f in (tensors[0] - tensors[1]).flat if f])
    said = "the equations for matrices that intertwine the marginals have"
    if solved == [1]:
        return Decision(False, f"{said} no solution: their Gröbner basis is 1")

    def candidates() -> Iterator[Matrices]:
        for seed in range(_ISOLATION_TRIES):
            with suppress(LimitError):
                if basis := _isolate_solutions(solved, sum(sizes), random.Random(seed), [0, 1, -1, 2, 3, 5][seed // 4 :]):
                    point = _one_solution(basis, v)
                    values = iter(point)
                    maps = [sum(matrix_over(g, point[0].parent()) * next(values) for g in some) for some in bases]
                    yield [inverse(g) if axis in backward else g for axis, g in enumerate(maps)]

    def matrices() -> Matrices:
        if (found := next(candidates(), None)) is None:
            raise LimitError(f"no solution of the equations was found in a field of degree {MAX_FIELD_DEGREE} or less")
        return found

    return Decision(True, f"{said} a solution, as their Gröbner basis shows", matrices)
