"""The shortest sum of products across a cut."""

import numpy as np
from sage.all import CDF, RDF

from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.native.plans import Part, flattened
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.packing import Values, unpacked
from sage_entangle.tensors.tensor import Tensor, flattening


def rank_one_terms(v: Tensor, J: Part, rank: int) -> list[tuple[Values, Values]]:
    """Pairs of coordinate vectors whose outer products sum to the flattening, which has this rank."""
    if not is_floating(v.field):
        f = flattening(v, J)
        return [(f.column(k).list(), row.list()) for k, row in zip(f.pivots(), f.echelon_form().rows(), strict=False)]
    left = np.linalg.svd(flattened(unit_array(v.array).reshape(v.dims), J), full_matrices=False)[0].T[:rank]
    if v.field is RDF or v.field is CDF:
        return list(zip(left.copy(), left.conj() @ flattened(v.shaped(), J), strict=True))
    basis = matrix(v.field, *left.shape, unpacked(v.field, left))
    return [(w.list(), row.list()) for w, row in zip(basis, basis.conjugate() * flattening(v, J), strict=True)]
