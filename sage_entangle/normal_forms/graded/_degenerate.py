"""The matrices between two equivalent tensors that are not stable, by two small Groebner bases.

ALGORITHM: In eigenbases of the two characteristics the matrices are block diagonal. They conjugate the stabilisers of the
semisimple parts: a torus, which has finitely many matchings, or a group that ties the matrices of some parties to each
other. What is left is a family as large as the tensor's own stabiliser. Random linear conditions cut it down to finitely
many, and one of least degree is taken.

REFERENCES: [Vin1976]_, [CLO2015]_
"""

import itertools
import random
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from sage.all import QQ, PolynomialRing, vector

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.extensions import RootExtension
from sage_entangle.arithmetic.factoring import irreducible_factors
from sage_entangle.arithmetic.matrices import (
    block_diagonal_matrix,
    identity_matrix,
    intertwining_equations,
    inverse,
    kernel,
    matrix,
    over_ring,
)
from sage_entangle.arithmetic.singular import UNKNOWN
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices, tangent_matrix
from sage_entangle.multilinear.solving import compose_extensions, lift_matrix, lift_tensor, solve_polynomial_system
from sage_entangle.normal_forms.graded._stable import TRIES, random_matrix
from sage_entangle.normal_forms.graded.jordan import (
    CharacteristicSpectrum,
    JordanDecomposition,
    coordinates_to_matrices,
    trace_functionals,
    traceless_stabiliser,
)

_CUTS = 4  # successful ones that are compared, if none gives matrices over the tensors' own field


def _equal_value_blocks(values: Sequence[Scalar]) -> list[list[int]]:
    return [[k for k, y in enumerate(values) if y == x] for x in dict.fromkeys(values)]


def _block_matrices(field: Field, values: Sequence[Scalar]) -> Matrix:
    """Return a basis of the matrices that commute with a diagonal one, one to a row."""
    inside = [k for k, (x, y) in enumerate(itertools.product(values, repeat=2)) if x == y]
    return identity_matrix(field, len(values) ** 2)[inside, :]


class _GradedParts:
    """The two parts of a tensor in eigenbases of its characteristic, which are the columns of ``bases``."""

    def __init__(self, v: JordanDecomposition) -> None:
        self.spectrum = v.spectrum
        self.bases = [
            matrix(v.field, [row for x in dict.fromkeys(values) for row in kernel(h - x)]).T
            for h, values in zip(v.characteristic, v.spectrum, strict=True)
        ]
        self.back = list(map(inverse, self.bases))
        self.parts = [apply_matrices(self.back, part) for part in (v.semisimple, v.nilpotent)]
        self.generators = [] if v.is_nilpotent else self._listed(traceless_stabiliser(self.parts[0]))

    def _listed(self, basis: Matrix) -> list[list[Matrix]]:
        return [coordinates_to_matrices(self.parts[0], row.list()) for row in basis]

    def fixing(self, v: Amplitudes) -> Matrix:
        """Return a basis of the traceless block matrices that annihilate a tensor."""
        blocks = block_diagonal_matrix([_block_matrices(v.field, values) for values in self.spectrum])
        return kernel(tangent_matrix(v).stack(matrix(v.field, trace_functionals(v.array.shape))) * blocks.T) * blocks

    @cached_property
    def is_abelian(self) -> bool:
        return all(x * y == y * x for a, b in itertools.combinations(self.generators, 2) for x, y in zip(a, b, strict=True))

    @cached_property
    def torus(self) -> list[list[Matrix]]:
        """A basis of an abelian algebra that the matrices must conjugate, where one would split the blocks."""
        if all(len(set(values)) == len(values) for values in self.spectrum):
            return []
        if self.generators:
            return self.generators if self.is_abelian else []
        # Of the nilpotent tensors, one has a GHZ state between three blocks of size 2.
        e = self.parts[1]
        inside = np.ix_(*(max(_equal_value_blocks(values), key=len) for values in self.spectrum))
        piece = np.full(e.array.shape, e.field.zero(), dtype=object)
        piece[inside] = e.array[inside]
        return (
            self._listed(self.fixing(Amplitudes(piece, e.field)))
            if e.array[inside].shape == (2, 2, 2) and piece.any()
            else []
        )

    @cached_property
    def ties(self) -> dict[int, tuple[int, Matrix]]:
        """Map a party to an earlier one on which the stabiliser acts in the same irreducible way, and to the intertwiner
        from it.
        """
        found: dict[int, tuple[int, Matrix]] = {}
        for i, j in itertools.combinations(range(0 if self.is_abelian else len(self.spectrum)), 2):
            if j not in found and (
                maps := kernel(intertwining_equations(*([x[k] for x in self.generators] for k in (i, j))))
            ):
                found[j] = (i, matrix(maps.base_ring(), len(self.spectrum[0]), maps[0].list()))
        return found


def _shortest_line(generator: Matrix, parties: Sequence[int], d: int) -> tuple[int, Matrix] | None:
    """Return a party, and a vector that a split torus of dimension 1 moves along a line, as few times over as possible."""
    found = []
    for party in parties:
        x = matrix(generator.base_ring(), d, d, generator.list()[party * d * d : (party + 1) * d * d])
        values = dict.fromkeys(-f[0] for f in irreducible_factors(x.charpoly()) if f.degree() == 1)
        found += [(a - b, party, kernel(x - a)[0] + kernel(x - b)[0]) for a, b in itertools.combinations(values, 2)]
    # The weights of a torus are rational multiples of each other.
    return min(found, key=lambda line: abs(QQ(line[0] / found[0][0])))[1:] if found else None


def _cut_down_freedom(
    freedom: Matrix, spectrum: CharacteristicSpectrum, parties: Sequence[int], attempt: int
) -> dict[int, Matrix] | None:
    """Return, for each party, a basis of the block matrices g that meet conditions q g p = 0, as many as remove the freedom.

    Conditions with one p say that g p is a multiple of a given vector, which needs no extension where the stabiliser
    acts on a block as a full linear group or a maximal torus; so each p serves for as long as it can.
    """
    field, d, rng = freedom.base_ring(), len(spectrum[0]), random.Random(attempt)
    spaces = {party: _block_matrices(field, spectrum[party]) for party in parties}
    places = [
        (party, list(itertools.chain(*chosen)))
        for size, party in itertools.product(range(1, d + 1), parties)
        for chosen in itertools.combinations(_equal_value_blocks(spectrum[party]), size)
    ]
    if attempt:
        rng.shuffle(places)

    def small(support: Sequence[int], bound: int) -> Matrix:
        return vector(field, [rng.choice((1, -1)) * rng.randint(1, bound) if k in support else 0 for k in range(d)])

    if attempt == 1 and freedom.nrows() == 1 and (found := _shortest_line(freedom, parties, d)):
        party, p = found
        conditions = matrix([small(range(d), 9)]).tensor_product(matrix([p]))
        return spaces | {party: kernel(conditions * spaces[party].T) * spaces[party]}
    for dense in (True, False):
        for party, support in places:
            while len(support) > 1 and freedom.nrows():
                p = small(support, 2 + attempt)
                normals = kernel(matrix(field, [p, *(identity_matrix(d)[k] for k in range(d) if k not in support)]))
                moves = freedom[:, party * d * d : (party + 1) * d * d] * normals.tensor_product(matrix([p])).T
                rank = moves.rank()
                if not rank or (dense and rank < normals.nrows()):
                    break
                freedom = kernel(moves.T) * freedom
                conditions = matrix(field, [small(support, 2 + attempt) for _ in range(rank)]).tensor_product(matrix([p]))
                spaces[party] = kernel(conditions * spaces[party].T) * spaces[party]
    return None if freedom.nrows() else spaces


def _torus_matchings(
    v: _GradedParts, w: _GradedParts, rng: random.Random, most: int
) -> Iterator[tuple[RootExtension, list[Matrix] | None]]:
    """Yield, for each possible image of one random element of the torus, the linear equations for each party's matrix."""
    field = v.parts[0].field
    if not v.torus:
        yield RootExtension(field, field, field.one()), None
        return

    def element(basis: list[list[Matrix]], coefficients: Sequence[Scalar]) -> list[Matrix]:
        return [
            sum(over_ring(x, c.parent()) * c for c, x in zip(coefficients, party, strict=True))
            for party in zip(*basis, strict=True)
        ]

    t = element(v.torus, random_matrix(field, 1, len(v.torus), rng).list())
    if not all(x.charpoly().is_squarefree() for x in t):
        return
    equations = []
    for x, y, values in zip(
        t, element(w.torus, PolynomialRing(field, len(w.torus), UNKNOWN).gens()), v.spectrum, strict=True
    ):
        for block in _equal_value_blocks(values):
            equations += [(y[block, block] ** k).trace() - (x[block, block] ** k).trace() for k in range(1, len(block) + 1)]
    for root, point in solve_polynomial_system(equations, rng, most):
        images = element([[lift_matrix(x, root) for x in generator] for generator in w.torus], point)
        yield root, [intertwining_equations([lift_matrix(x, root)], [y]) for x, y in zip(t, images, strict=True)]


def _solve_in_spaces(
    v: _GradedParts, w: _GradedParts, below: RootExtension, spaces: dict[int, Matrix], rng: random.Random, most: int
) -> list[Matrix] | None:
    """Return matrices between the tensors in their own bases, taken from spaces that lie over the extension ``below``; or
    None.
    """
    d = len(v.spectrum[0])
    ring = PolynomialRing(below.field, sum(space.nrows() - 1 for space in spaces.values()) + 1, UNKNOWN)
    names, g = iter(ring.gens()), []
    for party in range(len(v.spectrum)):
        if party in spaces:  # one random affine condition removes the scalar
            coefficients = [next(names) for _ in range(spaces[party].nrows() - 1)]
            coefficients.append(1 + sum(rng.randint(-30, 30) * x for x in coefficients))
            g.append(matrix(ring, d, d, (vector(ring, coefficients) * over_ring(spaces[party], ring)).list()))
        else:
            (earlier, source), (_, target) = v.ties[party], w.ties[party]
            left, right = (over_ring(lift_matrix(m, below), ring) for m in (target, inverse(source)))
            g.append(left * g[earlier] * right)
    scale, equations = next(names), []
    for a, b in zip(v.parts, w.parts, strict=True):  # the matrices are invertible, because their image is concise
        if a.array.any():
            image = apply_matrices(g, Amplitudes(lift_tensor(a, below).array, ring)).array
            equations += (image * scale - lift_tensor(b, below).array).ravel().tolist()
    for root, point in solve_polynomial_system(equations, rng, most):
        both = compose_extensions(below, root)

        def value(f: Polynomial, root: RootExtension = root, point: list[Scalar] = point) -> Scalar:
            slopes = (root.lift(f.monomial_coefficient(x)) * c for x, c in zip(ring.gens(), point, strict=True))
            return sum(slopes, root.lift(f.constant_coefficient()))

        found = (matrix(root.field, d, d, list(map(value, m.list()))) for m in g)
        return [lift_matrix(b, both) * m * lift_matrix(a, both) for a, m, b in zip(v.back, found, w.bases, strict=True)]
    return None


def _matrix_field_degree(matrices: list[Matrix]) -> int:
    return int(matrices[0].base_ring().degree())


def _least_degree_matrices(
    v: _GradedParts, w: _GradedParts, cut: dict[int, Matrix], rng: random.Random, most: int
) -> list[Matrix] | None:
    best = None
    try:
        for root, equations in _torus_matchings(v, w, rng, most):
            if best and _matrix_field_degree(best) <= root.field.degree():
                break
            spaces = {party: lift_matrix(space, root) for party, space in cut.items()}
            if equations:
                spaces = {party: kernel(equations[party] * space.T) * space for party, space in spaces.items()}
            if all(space.nrows() for space in spaces.values()) and (
                found := _solve_in_spaces(v, w, root, spaces, rng, most)
            ):
                best = min(best or found, found, key=_matrix_field_degree)
                if _matrix_field_degree(best) == root.field.degree():
                    break
    except LimitError:
        if best is None:
            raise
    return best


def degenerate_matrices(v: JordanDecomposition, w: JordanDecomposition, most: int) -> list[Matrix]:
    """Return the matrices between two equivalent concise tensors, up to a scalar, over a field of degree at most
    ``most``.
    """
    source, target, found, refusals = _GradedParts(v), _GradedParts(w), [], []
    freedom = source.fixing(Amplitudes(source.parts[0].array + source.parts[1].array, v.field))
    if v.is_nilpotent:  # the characteristic only scales the tensor
        freedom = freedom.stack(vector(v.field, [x for values in v.spectrum for x in np.diag(values).flat]))
    parties = [k for k in range(len(v.dims)) if k not in source.ties]
    for attempt in range(TRIES):
        try:
            cut = _cut_down_freedom(freedom, v.spectrum, parties, attempt)
            if cut and (matrices := _least_degree_matrices(source, target, cut, random.Random(attempt), most)):
                found.append(matrices)
        except LimitError as error:
            refusals.append(error)
        if len(found) + len(refusals) == _CUTS or (found and _matrix_field_degree(found[-1]) == v.field.degree()):
            break
    if not found:
        raise refusals[0] if refusals else ArithmeticError("no linear conditions left finitely many matrices")
    return min(found, key=_matrix_field_degree)
