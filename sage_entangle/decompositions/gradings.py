"""Bases in which a tensor shows its symmetries under scaling, on which the search for limits builds.

ALGORITHM: the weight spaces of a maximal torus of the stabiliser.

REFERENCES: [Bor1991]_
"""

import copy
from contextlib import suppress

import numpy as np

from sage_entangle.arithmetic.subspaces import stacked
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.curves import constant
from sage_entangle.multilinear.lattices import shortening
from sage_entangle.numerics.image_search import End
from sage_entangle.numerics.limit_search import MOST_AMPLITUDES, patterns
from sage_entangle.proofs.orbit_bounds import has_small_tangents
from sage_entangle.proofs.tori import weight_spaces


def _in_weight_spaces(end: End) -> End | None:
    w = end.tensor
    if w.tol is not None or w.array.size > MOST_AMPLITUDES or not has_small_tangents(w):
        return None
    with suppress(LimitError):
        if blocks := weight_spaces(w.matrix(w.kernel(*w.tangents())), w.dims, 2 * w.field.degree()):
            bases = [stacked(shortening(space) * space for space in spaces).T for spaces in blocks]
            moved, there = copy.copy(end), constant(~g for g in bases)
            moved.tensor, moved.there, moved.back = there.limit(w), end.there.then(there), constant(bases).then(end.back)
            moved.rounded = moved.tensor.rounded()
            return moved
    return None


def graded(end: End) -> tuple[End, list[np.ndarray]]:
    """The bases with the most ``patterns``, and those. Floats show their zeros only in the given bases."""
    ends = ([end] if end.given.tol is None else []) + [End(end.given, as_it_is=True), _in_weight_spaces(end)]
    found = [(x, patterns(x.tensor)) for x in ends if x]
    most = max(len(listed) for _, listed in found)
    return next(pair for pair in found if len(pair[1]) >= 0.8 * most)  # the patterns are drawn, so their number varies
