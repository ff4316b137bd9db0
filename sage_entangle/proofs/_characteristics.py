"""A proof that one nilpotent orbit is not in the closure of another, for the few pairs that no rank tells apart.

ALGORITHM: Give the basis vectors of each party the weights of a nilpotent orbit's characteristic, and a product of them
the sum, less that of the representative's terms: its *degree*. Those of degree at most 0 span a space U that the
triangular matrices keep. If the orbit has another as a limit, it meets the other's representative plus terms of positive
degree, as these are transversal to the other orbit. By Bruhat's decomposition U does so too, once the bases are permuted.
The part of degree 0 of that point is in U again, and lies in the other orbit.

REFERENCES: [Vin1976]_, [Bor1991]_
"""

import itertools

import numpy as np
from sage.all import QQ, PolynomialRing

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.classes.stored_orders import StoredOrbit
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import objects


def _generic_dimension(support: np.ndarray) -> int:
    """The largest dimension of the orbit of a tensor with this support."""
    labels = list(zip(*np.nonzero(support), strict=True))
    characters = [
        [int(k == index) for d, index in zip(support.shape, label, strict=True) for k in range(d)] for label in labels
    ]
    scaled = matrix(QQ, characters).pivot_rows() if labels else ()  # diagonal matrices make these amplitudes 1
    free = len(labels) - len(scaled)
    field = PolynomialRing(QQ, free, "amplitude_").fraction_field() if free else QQ
    array, unknowns = objects([field.zero()] * support.size, support.shape), iter(field.gens())
    for k, label in enumerate(labels):
        array[label] = field.one() if k in scaled else next(unknowns)
    return Amplitudes(array, field).orbit_dimension()


def meeting_dimension(upper: StoredOrbit, lower: StoredOrbit) -> int:
    """The largest orbit in the parts of degree 0 described above. If it is below the lower orbit's, that is no limit."""
    span, level = upper.degrees() <= 0, lower.degrees() == 0
    orders = itertools.product(*(itertools.permutations(range(d)) for d in span.shape))
    supports = np.unique([span[np.ix_(*each)] & level for each in orders], axis=0)
    return max(_generic_dimension(x) for x in supports if (supports >= x).reshape(len(supports), -1).all(axis=1).sum() == 1)
