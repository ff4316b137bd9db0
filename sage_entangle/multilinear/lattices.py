"""A local change of basis that makes an exact tensor small.

ALGORITHM: The slices of one party span a space. Replacing them by a reduced basis of all the integer points of that
space, party after party, undoes most of a scramble by integer matrices. No verdict rests on this: it makes equations
sparse, and floating point accurate.

REFERENCES: [LLL1982]_
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from sage.all import QQ, ZZ, ComplexField, Rational

from sage_entangle.aliases import Field, Matrix
from sage_entangle.arithmetic.matrices import identity_matrix, matrix
from sage_entangle.arithmetic.number_fields import embedding
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrix_on_axis, approximate_in_doubles
from sage_entangle.multilinear.arrays import element_array, unfold

_SWEEPS = 12
_MOST_RANK = 32  # of a lattice that holds the multiples of the slices by the powers of the field's generator
_WORST_CONDITION = 300


class ReducedModel(NamedTuple):
    """A tensor, and the matrices that take the original tensor to it."""

    tensor: Amplitudes
    maps: list[Matrix]

    def moved(self, g: Matrix, axis: int) -> "ReducedModel":
        return ReducedModel(
            apply_matrix_on_axis(g, self.tensor, axis), [g * h if k == axis else h for k, h in enumerate(self.maps)]
        )


class _IntegerCoordinates:
    """Writes the numbers of a field as vectors of Python integers: their coordinates in the powers of an integral
    generator.
    """

    def __init__(self, field: Field) -> None:
        self.field, self.scale = field, field.polynomial().monic().denominator()
        self.powers = [(self.scale * field.gen()) ** k for k in range(field.degree())]
        self.table = self.coordinates(
            element_array((a * b for a in self.powers for b in self.powers), [len(self.powers), -1])
        )[0]

    def coordinates(self, array: np.ndarray) -> tuple[np.ndarray, int]:
        """Return the integer coordinates of a multiple of the array, along a new last axis, and the factor of that
        multiple.
        """
        parts = array.flat if self.field is QQ else (c / self.scale**k for x in array.flat for k, c in enumerate(x.list()))
        rationals = list(parts)
        factor = math.lcm(*{c.denominator() for c in rationals})
        return element_array((int(c * factor) for c in rationals), (*array.shape, -1)), factor

    def numbers(self, coordinates: np.ndarray) -> np.ndarray:
        rows = coordinates.reshape(-1, len(self.powers)).tolist()
        if self.field is QQ:
            return element_array((Rational(c) for (c,) in rows), coordinates.shape[:-1])
        return element_array(
            (self.field([c * self.scale**k for k, c in enumerate(row)]) for row in rows), coordinates.shape[:-1]
        )

    def shortened(self, slices: np.ndarray) -> tuple[Matrix, np.ndarray]:
        """Return an invertible matrix that makes independent slices, along the first axis, short; and the short slices."""
        d, count = len(slices), len(self.powers) if len(slices) * len(self.powers) <= _MOST_RANK else 1
        rows = np.concatenate([slices @ self.table[k] if k else slices for k in range(count)]).reshape(count * d, -1)
        combinations = _short_combinations(rows)
        multiples = matrix(self.field, [x * row for x in self.powers[:count] for row in identity_matrix(self.field, d)])
        chosen = combinations.matrix_from_rows((combinations * multiples).pivot_rows())
        return chosen * multiples, (_numerators(chosen) @ rows // int(chosen.denominator())).reshape(slices.shape)


_order = lru_cache(maxsize=64)(_IntegerCoordinates)


def _numerators(m: Matrix) -> np.ndarray:
    return element_array(map(int, (m * m.denominator()).list()), m.dimensions())


def _short_combinations(rows: np.ndarray) -> Matrix:
    """Return the matrix that takes independent integer rows to an LLL-reduced basis of the integer points of their span."""
    gram = matrix(ZZ, (rows @ rows.T).tolist())
    # Dividing by the lattice of the columns saturates. That lattice holds the Gram matrix, and few columns more span it.
    lattice, missing = gram, rows[:, : 2 * len(rows)]
    while missing.size:
        lattice = lattice.augment(matrix(ZZ, missing.tolist())).__pari__().mathnfmod(abs(lattice.det())).sage()
        saturating = ~lattice
        remainders = _numerators(saturating) @ rows % int(saturating.denominator())
        missing = rows[:, np.flatnonzero((remainders != 0).any(axis=0))[: 2 * len(rows)]]
    return (saturating * gram * saturating.T).change_ring(ZZ).__pari__().qflllgram().sage().T * saturating


def shortening_matrix(rows: Matrix) -> Matrix:
    """Return an invertible matrix, over the field of some independent rows, that makes those rows short."""
    order = _order(rows.base_ring())
    coordinates, factor = order.coordinates(element_array(rows.list(), rows.dimensions()))
    return factor * order.shortened(coordinates)[0]


def _round_into_field(g: np.ndarray, field: Field) -> Matrix:
    """Return a matrix of the field whose entries are about 1 from those given, which are real if the field is."""
    theta = complex(embedding(field, ComplexField(64))(field.gen()))
    if not theta.imag:
        return matrix(field, [[round(z.real) for z in row] for row in g])
    unit = (field.gen() - round(theta.real)) * QQ(2) ** -round(math.log2(abs(theta.imag)))
    value = complex(embedding(field, ComplexField(64))(unit))
    counts = np.round(g.imag / value.imag)
    rests = np.round((g - counts * value).real)
    return matrix(field, len(g), [int(a) + int(b) * unit for a, b in zip(rests.flat, counts.flat, strict=True)])


def _improve_condition(model: ReducedModel) -> ReducedModel:
    """Return the model with well-conditioned flattenings, at the price of larger integers: small ones can still cancel to
    a nearly singular one.
    """
    for _ in range(_SWEEPS):
        before, array = model, approximate_in_doubles(model.tensor)
        for axis, d in enumerate(array.shape):
            left, values, _ = np.linalg.svd(unfold(array, [axis]), full_matrices=False)
            if values[0] > _WORST_CONDITION * values[-1]:
                stretch = 4 * d * values[0] / np.maximum(values, 1e-12 * values[0])
                model = model.moved(_round_into_field((left * stretch) @ left.conj().T, model.tensor.field), axis)
                array = approximate_in_doubles(model.tensor)
        if model is before:
            break
    return model


def lattice_reduce(v: Amplitudes) -> ReducedModel:
    """Return a small and well-conditioned tensor in the orbit of a concise one, with the matrices to it."""
    order, least = _order(v.field), math.inf
    best, factor = order.coordinates(v.array)
    maps = [identity_matrix(v.field, d) * (1 if axis else factor) for axis, d in enumerate(v.array.shape)]
    for _ in range(_SWEEPS):
        array, steps = best, []
        for axis in range(v.array.ndim):
            g, slices = order.shortened(np.moveaxis(array, axis, 0))
            array = np.moveaxis(slices, 0, axis)
            steps.append(g)
        if (size := array.ravel() @ array.ravel()) >= least:
            break
        best, least, maps = array, size, [g * h for g, h in zip(steps, maps, strict=True)]
    return _improve_condition(ReducedModel(Amplitudes(order.numbers(best), v.field), maps))
