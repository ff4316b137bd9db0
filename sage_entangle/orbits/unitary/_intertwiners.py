"""The linear space in which each party's unitary must lie, and the verdict where that leaves only scale factors.

ALGORITHM:

A unitary takes the marginal of v to that of w. If each party's space takes an operator A to B, then the unitaries also
take the marginals of (A x A x ...)|v><v| to those of (B x B x ...)|w><w|. These cut the spaces down, until nothing changes.
Each space is an invertible matrix times an algebra. Where all these algebras are diagonal, monomial equations are left.

REFERENCES: [Kra2010]_
"""

import random
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from sage.all import QQ, ZZ

from sage_entangle.aliases import Field, Matrix, Scalar
from sage_entangle.arithmetic.extensions import extension
from sage_entangle.arithmetic.factoring import irreducible_factors
from sage_entangle.arithmetic.matrices import diagonal_matrix, identity_matrix, matrix, matrix_over
from sage_entangle.arithmetic.subspaces import intertwining, inverse, kernel, spanned
from sage_entangle.multilinear.amplitudes import applied, ratio
from sage_entangle.multilinear.arrays import Matrices
from sage_entangle.multilinear.solving import check_within
from sage_entangle.orbits.unitary._conjugation import adjoint
from sage_entangle.orbits.unitary._duals import Dual
from sage_entangle.orbits.unitary._tori import block_of, eigenbasis, is_solvable, scale_factors
from sage_entangle.questions.decisions import Decision

_TRIES = 12  # for a generic element of a space
_IDLE_ROUNDS = 2
_MOST_RANK = 48  # of a lattice
_OPERATORS = "the marginals and the operators that they generate"


class Space(NamedTuple):
    """All matrices that intertwine some pairs of operators, and one of them that is invertible."""

    basis: list[Matrix]
    member: Matrix

    def algebra(self) -> list[Matrix]:
        """The space is its member times this one."""
        back = inverse(self.member)
        return _matrices(spanned(_rows([back * g for g in self.basis])), back)


def _rows(matrices: Sequence[Matrix]) -> Matrix:
    return matrix(matrices[0].base_ring(), [g.list() for g in matrices])


def _cut(basis: Sequence[Matrix], a: Matrix, b: Matrix) -> Matrix | None:
    """In rows, the combinations that take a to b; None if all do."""
    errors = _rows([g * a - b * g for g in basis])
    return kernel(errors.T) * _rows(basis) if errors else None


def _matrices(rows: Matrix, like: Matrix) -> list[Matrix]:
    return [like.parent()(row.list()) for row in rows]


def _combination(basis: Sequence[Matrix], rng: random.Random, size: int) -> Matrix:
    return sum((g * rng.randint(-size, size) for g in basis[1:]), basis[0] * rng.randint(1, size))


def _space(rows: Matrix, like: Matrix, rng: random.Random) -> Space | None:
    basis = _matrices(spanned(rows), like)
    trials = (_combination(basis, rng, 2**k) if k else sum(basis) for k in range(_TRIES if len(basis) > 1 else 1))
    return next((Space(basis, g) for g in trials if spanned(g).is_square()), None)


def between(rho: Matrix, sigma: Matrix) -> Matrix:
    """In rows, a basis of the matrices that intertwine two similar matrices."""
    d, field = rho.nrows(), rho.base_ring()
    if rho.is_scalar():
        return identity_matrix(field, d * d)
    if d > 3:  # a cyclic vector, if this is one, spares the system in d^2 unknowns
        start = matrix(field, d, 1, [k * k + 1 for k in range(d)])
        ours, theirs = (matrix(field, [(m**k * start).list() for k in range(d)]).T for m in (rho, sigma))
        if spanned(ours).is_square() and spanned(theirs).is_square():
            g = theirs * inverse(ours)
            return _rows([g * rho**k for k in range(d)])
    return kernel(intertwining([rho], [sigma]))


def short_members(rows: Matrix, like: Matrix) -> Iterator[Matrix]:
    """Matrices with small coordinates that span the same space as the rows, unless it is large."""
    field, step = like.base_ring(), like.base_ring().degree()
    if rows.nrows() * step > _MOST_RANK:
        return
    lattice = matrix(QQ, [[c for x in row for c in (x * field.gen() ** k).list()] for row in rows for k in range(step)])
    for row in (lattice * lattice.denominator()).change_ring(ZZ).saturation().LLL():
        yield like.parent()([field(list(row[k : k + step]) if step > 1 else row[k]) for k in range(0, len(row), step)])


def by_short_members(v: Dual, w: Dual, spaces: list[Space]) -> Decision | None:
    """A yes that needs no eigenvalue, if the shortest multiples of unitaries in the spaces happen to work."""
    maps = []
    for space in spaces:
        members = short_members(_rows(space.basis), space.member) if len(space.basis) > 1 else ()
        maps.append(next((g for g in members if (adjoint(g) * g).is_scalar()), space.member))
    if not ratio(applied(maps, v.tensor), w.tensor):
        return None
    return Decision(True, f"short matrices that intertwine {_OPERATORS} take one to the other", partial(list, maps))


def _matched(space: Space, rng: random.Random) -> tuple[Matrix, Matrix]:
    """An invertible operator, and the one that every invertible matrix of the space takes it to."""
    one, d = space.member.parent().one(), space.member.nrows()
    if len(space.basis) == d * d:
        return one, one
    if len(space.basis) == 1:
        chosen = one.parent()([rng.randint(-9, 9) for _ in range(d * d)])
    else:
        algebra = space.algebra()
        generic = _combination(algebra, rng, 9)
        commutant = _matrices(spanned(between(generic, generic)), one)
        for a in algebra:
            commutant = commutant if (rows := _cut(commutant, a, a)) is None else _matrices(spanned(rows), one)
        chosen = _combination(commutant, rng, 9)
    while not chosen.det():
        chosen += one
    return chosen, space.member * chosen * inverse(space.member)


def spaces_of(v: Dual, w: Dual) -> list[Space] | Decision:
    """For states with the same one-party spectra; or the no that the spaces prove."""
    rng, idle = random.Random(0), 0
    firsts = [_space(between(rho, sigma), rho, rng) for rho, sigma in zip(v.marginals, w.marginals, strict=True)]
    spaces = [space for space in firsts if space is not None]
    assert len(spaces) == v.ket.ndim, "marginals with one spectrum are similar"
    filters = [
        (rho, sigma) if not rho.is_scalar() else (rho**0,) * 2 for rho, sigma in zip(v.marginals, w.marginals, strict=True)
    ]
    while True:
        idle += 1
        ours, theirs = v.filtered([a for a, _ in filters]), w.filtered([b for _, b in filters])
        for axis, (space, a, b) in enumerate(zip(spaces, ours, theirs, strict=True)):
            if (rows := _cut(space.basis, a, b)) is None:
                continue
            if rows.nrows() and (smaller := _space(rows, a, rng)):
                spaces[axis], idle = smaller, 0
            elif rows.nrows() <= 1:
                return Decision(False, f"no invertible matrix of party @{axis} intertwines {_OPERATORS}")
        if idle == _IDLE_ROUNDS or all(len(space.basis) == 1 for space in spaces):
            return spaces
        filters = [_matched(space, rng) for space in spaces]


def _generator(space: Space, rng: random.Random) -> Matrix | None:
    """A diagonalisable matrix whose polynomials are the algebra of the space, if one is found."""
    algebra = space.algebra()
    if any(a * b != b * a for k, a in enumerate(algebra) for b in algebra[:k]):
        return None
    for k in range(_TRIES):
        f = (m := _combination(algebra, rng, 2 ** (k + 1))).charpoly()
        radical = f // f.gcd(f.derivative())
        if radical.degree() == len(algebra) and not radical(m):
            return m
    return None


def _split(generators: Matrices, most: int) -> tuple[Field, list[list[Scalar]]]:
    """The field of the eigenvalues, and those of each matrix without repetitions."""
    field = generators[0].base_ring()
    factors = [(axis, f) for axis, m in enumerate(generators) for f in dict.fromkeys(irreducible_factors(m.charpoly()))]
    while (wide := next((f for _, f in factors if f.degree() > 1), None)) is not None:
        check_within(field.degree() * wide.degree(), most)
        field, lift, _ = extension(wide)
        factors = [(axis, h) for axis, f in factors for h in irreducible_factors(field["x"](list(map(lift, f))))]
    return field, [[-f[0] for k, f in factors if k == axis] for axis in range(len(generators))]


def by_tori(v: Dual, w: Dual, spaces: list[Space], most: int) -> Decision | None:
    """The verdict, if only scale factors are left; ``LimitError`` if they need a field of degree above ``most``."""
    members, rng = [space.member for space in spaces], random.Random(0)
    if all(len(space.basis) == 1 for space in spaces):
        if ratio(applied(members, v.tensor), w.tensor):
            return Decision(True, f"{_OPERATORS} fix the unitaries", partial(list, members))
        return Decision(False, f"{_OPERATORS} leave one choice of unitaries, which fails")
    generators = [_generator(space, rng) for space in spaces]
    if any(m is None for m in generators):
        return None
    field, values = _split(generators, most)
    bases, _, labels = zip(
        *(eigenbasis(matrix_over(m, field), some) for m, some in zip(generators, values, strict=True)), strict=True
    )
    targets = [matrix_over(g, field) * basis for g, basis in zip(members, bases, strict=True)]
    ours, theirs = (applied(list(map(inverse, some)), x.tensor).array for some, x in ((bases, v), (targets, w)))
    no = Decision(False, f"{_OPERATORS} leave only the phases of eigenvectors, and no choice of them works")
    products: dict[tuple[int, ...], Scalar] = {}
    for index in np.ndindex(ours.shape):
        x, y = ours[index], theirs[index]
        if (x or y) and not (x and y and products.setdefault(block_of(index, labels), y / x) == y / x):
            return no
    if not is_solvable(products, counts := list(map(len, values))):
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
