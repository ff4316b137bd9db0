"""Finds matrices with few digits among the exact ones that take one concise tensor to a multiple of another.

No verdict rests on this, and the result is multiplied out like any other witness.

ALGORITHM: when all matrices but two are fixed, one of the two runs through a linear space, and fixes the other. LLL finds
short integer points of that space. This is done for each pair of parties, and again between the lattice-reduced forms of
the tensors, which often differ by little more than signs and the order of the bases.
"""

import itertools
import random
from collections.abc import Iterator

import numpy as np
from sage.all import GF, QQ, ZZ, pari

from sage_entangle.aliases import Field, Matrix, Vector
from sage_entangle.arithmetic.factoring import roots_in_field
from sage_entangle.arithmetic.matrices import identity_matrix, inverse, kernel, matrix
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices, exact_flattening
from sage_entangle.multilinear.arrays import element_array, scale_array
from sage_entangle.multilinear.lattices import lattice_reduce, shortening_matrix

_FEW_BITS = 12  # an entry of this height is left alone
MOST_DEGREE = 4  # of the field
_MOST_AMPLITUDES = 600
_MOST_UNKNOWNS, _MOST_SOLUTIONS = 300, 50  # over QQ; past these a step costs seconds
_TRIES, _PRIME = 20, 2**61 - 1


def entry_bits(*matrices: Matrix) -> int:
    """Return the number of bits of the largest numerator or denominator in the matrices."""
    return max(c.height().nbits() for g in matrices for x in g.list() for c in x.list())


def short_multiple(g: Matrix) -> Matrix:
    """Return a multiple of the matrix with short entries."""
    return g * shortening_matrix(matrix(g.base_ring(), [g.list()]))[0, 0]


def _integer_solutions(equations: np.ndarray, field: Field) -> list[Vector]:
    """Return short solutions of linear equations, whose coordinates in the powers of the generator are integers."""
    rows = [
        [c for x in scale_array(column, power) for c in field(x).list()]
        for column in equations.T
        for power in field.gen().powers(field.degree())
    ]
    system = matrix(QQ, rows)
    system = matrix(ZZ, system * system.denominator())
    # Exact elimination would cost more than all the rest. A short solution modulo a prime shows in a few coordinates.
    modular = matrix(GF(_PRIME), pari(system.T).Mod(_PRIME).matker().lift().sage()).T
    if not 0 < modular.nrows() <= _MOST_SOLUTIONS:
        return []
    modular = modular.echelon_form()
    rest = random.Random(0).sample(modular.nonpivots(), min(len(modular.nonpivots()), modular.nrows() + 12))
    lattice = modular.matrix_from_columns([*modular.pivots(), *rest]).lift()
    lattice = lattice.stack(_PRIME * identity_matrix(ZZ, lattice.ncols())[modular.nrows() :])
    short = (lattice.LLL()[: modular.nrows(), : modular.nrows()] * modular).lift_centered()
    return [row for row in short if not row * system]


def _solve_two_axes(matrices: list[Matrix], v: Amplitudes, w: Amplitudes, i: int, j: int) -> list[Matrix] | None:
    """Return the matrices with new ones on axes i and j, of which the first is short; None if none are found."""
    field, d, e = v.field, v.array.shape[i], v.array.shape[j]
    if d * d * field.degree() > _MOST_UNKNOWNS or d * e == v.array.size:
        return None
    others = [None if k in (i, j) else g for k, g in enumerate(matrices)]
    mine, theirs = (
        Amplitudes(np.moveaxis(x.array, (j, i), (0, 1)).reshape(e, d, -1), field) for x in (apply_matrices(others, v), w)
    )
    # The slices of party j must come to lie in the span of those of w.
    wanted = exact_flattening(theirs, [0])
    if not (annihilator := kernel(wanted)).nrows():
        return None
    covectors = element_array(annihilator.list(), (-1, *mine.array.shape[1:]))
    equations = np.tensordot(covectors, mine.array, (2, 2)).transpose(0, 2, 1, 3).reshape(-1, d * d)
    if not (basis := _integer_solutions(equations, field)):
        return None
    choices = random.Random(0)
    sums: Iterator[Vector] = (sum(choices.randint(-1, 1) * row for row in basis) for _ in range(_TRIES))
    for row in itertools.chain(basis, filter(None, sums)):
        parts = np.reshape(list(row), (d * d, -1)).tolist()
        g = matrix(field, d, d, [field(x[0] if field is QQ else x) for x in parts])
        if g.rank() == d:
            columns = wanted.pivots()
            image = exact_flattening(apply_matrices([None, g, None], mine), [0])
            h = wanted.matrix_from_columns(columns) * inverse(image.matrix_from_columns(columns))
            return [{i: g, j: short_multiple(h)}.get(k, old) for k, old in enumerate(matrices)]
    return None


def _shorten_in_turn(matrices: list[Matrix], v: Amplitudes, w: Amplitudes) -> list[Matrix]:
    """Make each matrix in turn short, at the cost of later ones."""
    for i, j in itertools.combinations(np.argsort(v.array.shape, kind="stable").tolist(), 2):
        if (
            entry_bits(matrices[i]) > 1
            and (found := _solve_two_axes(matrices, v, w, i, j))
            and entry_bits(found[i]) < entry_bits(matrices[i])
        ):
            matrices = found
    return matrices


def _reduced_form_maps(matrices: list[Matrix], v: Amplitudes, w: Amplitudes) -> Iterator[list[Matrix]]:
    """Yield matrices between two lattice-reduced tensors that may be shorter than the given ones."""
    if v.array.ndim == 2:  # the reduced form of an invertible matrix is nearly the identity
        one = matrices[0].parent().one()
        yield [one, (inverse(exact_flattening(v, [0])) * exact_flattening(w, [0])).T]
        return
    yield _shorten_in_turn(matrices, v, w)
    qubit, *others = np.argsort(v.array.shape, kind="stable").tolist()
    if len(others) == 2 and v.array.shape[qubit] == 2:  # a pencil's symmetries may move all three parties at once
        for unit, swap in itertools.product(roots_in_field(v.field["x"].gen() ** 24 - 1), (False, True)):
            g = matrix(v.field, [[0, 1], [unit, 0]] if swap else [[1, 0], [0, unit]])
            if found := _solve_two_axes([g if k == qubit else h for k, h in enumerate(matrices)], v, w, *others):
                yield found


def _shorter_candidates(matrices: list[Matrix], v: Amplitudes, w: Amplitudes) -> Iterator[list[Matrix]]:
    yield (matrices := list(map(short_multiple, matrices)))
    if v.array.size > _MOST_AMPLITUDES:
        return
    yield (matrices := _shorten_in_turn(matrices, v, w))
    (first, before), (second, after) = lattice_reduce(v), lattice_reduce(w)
    moved = [short_multiple(b * g * inverse(a)) for a, g, b in zip(before, matrices, after, strict=True)]
    for found in _reduced_form_maps(moved, first, second):
        yield [short_multiple(inverse(b) * g * a) for a, g, b in zip(before, found, after, strict=True)]


def has_long_entries(matrices: list[Matrix]) -> bool:
    """Return whether the entries are so long that :func:`shorten_matrices` is worth trying."""
    return entry_bits(*matrices) > _FEW_BITS


def shorten_matrices(matrices: list[Matrix], v: Amplitudes, w: Amplitudes) -> list[Matrix]:
    """Return the shortest matrices found that take v to a multiple of w. The tensors are over the field of the matrices."""
    for found in _shorter_candidates(matrices, v, w):
        matrices = min(matrices, found, key=lambda each: entry_bits(*each))
        if not has_long_entries(matrices):
            break
    return matrices
