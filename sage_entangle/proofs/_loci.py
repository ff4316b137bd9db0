"""Rank loci: the combinations of one party's slices whose rank across a cut of the other parties is small.

ALGORITHM: The ideals of minors of the general combination, and their radicals and singular loci, by Gröbner bases.

REFERENCES: [CLO2015]_
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from sage.all import gcd

from sage_entangle.aliases import Field, Ideal, Matrix
from sage_entangle.arithmetic.factoring import factorisation
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.singular import carried_matrix, general_matrix
from sage_entangle.arithmetic.subspaces import stacked
from sage_entangle.multilinear.amplitudes import Amplitudes, flattening
from sage_entangle.multilinear.arrays import Axes
from sage_entangle.multilinear.cuts import cuts

_MOST_VARIABLES = 6
_MOST_WORK = 4000  # the number of minors, times that of their entries
_MOST_AMPLITUDES = 1024
_MOST_PARTIES = 6


class Net(NamedTuple):
    """The slices of one party as matrices, without the rows and columns that depend on others in all slices alike."""

    name: str
    axis: int
    slices: list[Matrix]


class Locus(NamedTuple):
    """An ideal whose linear forms are vectors of one party's space, so that local matrices carry it along."""

    name: str
    axis: int
    ideal: Ideal


def _sides(others: int) -> Iterator[Axes]:
    """One side of each cut of the other parties; if those are many, of one cut of each size."""
    return cuts(others) if others < _MOST_PARTIES else (tuple(range(size)) for size in range(1, others // 2 + 1))


def nets(v: Amplitudes) -> Iterator[Net]:
    """Which are listed depends on the format alone."""
    for axis, d in enumerate(v.array.shape):
        others = [k for k in range(v.array.ndim) if k != axis]
        for side in _sides(len(others)) if d <= _MOST_VARIABLES and v.array.size <= _MOST_AMPLITUDES else ():
            slices = [flattening(Amplitudes(part, v.field), side) for part in np.moveaxis(v.array, axis, 0)]
            rows, columns = stacked(m.T for m in slices).pivots(), stacked(slices).pivots()
            cut = f" across the cut of {', '.join(f'@{others[k]}' for k in side)}" if len(others) > 2 else ""
            yield Net(f"the slices of party @{axis}{cut}", axis, [m[list(rows), list(columns)] for m in slices])


def loci(net: Net) -> Iterator[Locus]:
    """The ideals of minors, where they are few."""
    general = general_matrix(net.slices)
    ring = general.base_ring()
    for size in range(2, min(general.dimensions()) + 1):
        if math.comb(general.nrows(), size) * math.comb(general.ncols(), size) * size**2 <= _MOST_WORK:
            yield Locus(f"{net.name} with rank below {size}", net.axis, ring.ideal(sorted(set(general.minors(size)))))


def shape(ideal: Ideal) -> str:
    """The numerator of the Hilbert series, which fixes the dimension and the degree."""
    if ideal.is_zero():
        return "1"
    return "0" if ideal.is_one() else str(ideal.hilbert_numerator())


def linear_forms(ideal: Ideal, field: Field) -> Matrix:
    ring = ideal.ring()
    rows = [[f.monomial_coefficient(x) for x in ring.gens()] for f in ideal.groebner_basis() if f.degree() == 1]
    return carried_matrix(matrix(ring.base_ring(), len(rows), ring.ngens(), rows), field)


def _radical(ideal: Ideal) -> Ideal:
    """For an ideal with zeros off the origin. Binary forms need no more than their common factors, which is far quicker."""
    if ideal.ring().ngens() == 2 or len(ideal.gens()) == 1:
        return ideal.ring().ideal(math.prod(f for f, _ in factorisation(gcd(ideal.gens()))))
    return ideal.radical()


def layers(locus: Locus) -> Iterator[Locus]:
    """The reduced locus, then its parts of ever higher multiplicity, and the singular points of a hypersurface."""
    name, axis, ideal = locus
    for multiplicity in range(1, 5):
        if ideal.is_zero() or ideal.dimension() < 1:
            return
        radical = _radical(ideal)
        part = name if multiplicity == 1 else f"the part of multiplicity over {multiplicity - 1} of {name}"
        yield Locus(f"the reduced locus of {part}", axis, radical)
        if len(basis := radical.groebner_basis()) == 1 and basis[0].degree() > 1 and ideal.ring().ngens() > 2:
            yield from layers(Locus(f"the singular points of {part}", axis, ideal.ring().ideal(basis[0].gradient())))
        ideal = ideal.quotient(radical)
