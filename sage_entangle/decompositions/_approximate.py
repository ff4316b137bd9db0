"""Terms that are proved to exist, but have no exact form here, to any precision.

ALGORITHM: Newton's method from the numerical terms, with the inverse of the derivative that the proof has used.

REFERENCES: [Rum2010]_
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from sage.all import ComplexField, vector

from sage_entangle.aliases import Matrix, Vector
from sage_entangle.arithmetic.matrices import matrix, matrix_over
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.approximations import rounded, scale
from sage_entangle.multilinear.arrays import objects
from sage_entangle.multilinear.curves import Curve
from sage_entangle.multilinear.terms import Unnamed
from sage_entangle.numerics.equations import Equations
from sage_entangle.numerics.simple_entries import sharpened

DOUBLE = 53


def plain(part: Unnamed) -> tuple:
    """As data that can be compared and pickled."""
    axes, tensor, close = part
    return axes, tensor.dims, tensor.array.ravel().tolist(), tensor.field, close and [g.tolist() for g in close]


def restored(data: tuple) -> Unnamed:
    axes, dims, entries, field, close = data
    return Unnamed(axes, Amplitudes(objects(entries, dims), field), close and list(map(np.array, close)))


def _matrices(part: Unnamed, bits: int, is_double: bool) -> dict[int, Matrix]:
    assert part.close is not None
    try:
        maps = sharpened(None, part.tensor, None, part.close, np.ones(sum(g.size for g in part.close), dtype=bool), bits)
    except LimitError:
        if not is_double:
            raise
        maps = part.close
    found = [matrix(ComplexField(bits), g.tolist()) for g in maps]
    found[0] /= scale(part.tensor)
    return dict(zip(part.axes, found, strict=True))


def approximate_vectors(curves: Sequence[Curve], unnamed: Sequence[Unnamed], precision: int) -> list[tuple[Vector, ...]]:
    """The terms of the images of the unnamed tensors under constant curves."""
    heights = (x for curve in curves for g in curve.matrices() for z in g.list() for x in z.list())
    bits = precision + 64 + 2 * max(int(x.height()).bit_length() for x in heights)  # large entries can cancel
    parts, found = [_matrices(part, bits, precision <= DOUBLE) for part in unnamed], []
    for curve in curves:
        matrices = [matrix_over(g, ComplexField(bits)) for g in curve.matrices()]
        for choice in itertools.product(*(range(next(iter(part.values())).ncols()) for part in parts)):
            own = {axis: g.column(k) for part, k in zip(parts, choice, strict=True) for axis, g in part.items()}
            columns = (g * own[axis] if axis in own else g.column(0) for axis, g in enumerate(matrices))
            found.append(tuple(vector(ComplexField(precision), u) for u in columns))
    return found


def residual_of(terms: Sequence[tuple[Vector, ...]], v: Amplitudes) -> float:
    """The distance from their sum to an exact tensor, over its norm."""
    target, factor = rounded(v, DOUBLE), scale(v)
    maps = [
        objects((x for term in terms for x in (term[k] if k else factor * term[k])), (-1, d)).T for k, d in enumerate(v.dims)
    ]
    return math.sqrt(sum(x.norm() for x in Equations(None, target).error(maps)) / sum(x.norm() for x in target.flat))
