"""The paper's definitions, word for word, in Sage's matrices and subspaces."""

import math
from functools import cache, partial, reduce

import numpy as np
from sage.all import CDF, RDF

from sage_entangle.aliases import Subspace
from sage_entangle.arithmetic.matrices import echelon_kernel, intersection, matrix, subspace
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.errors import InputError
from sage_entangle.limits import check_entries
from sage_entangle.native.plans import Family, Part, Plan, flatten_part, index_table
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.tensor import Tensor, Values, tensor_flattening, unpack_amplitudes


def flattening_kernel(v: Tensor, J: Part) -> Subspace:
    if is_floating(v.field):
        raise InputError("Sage's subspaces are unreliable in floating point; use nullity(Q), or give exact amplitudes")
    size = math.prod(v.dims[j - 1] for j in J)
    check_entries(size, size)
    return subspace(echelon_kernel(tensor_flattening(v, J).T))


def extended_kernel(v: Tensor, J: Part) -> Subspace:
    size = v.array.size
    check_entries(size, size)
    basis = flattening_kernel(v, J).basis_matrix()
    lifted = matrix(v.field, basis.nrows() * size // basis.ncols(), size)
    copies = index_table(v.dims, J).T.tolist()
    for (i, a), x in basis.dict().items():
        for b, places in enumerate(copies):
            lifted[i * len(copies) + b, places[a]] = x
    return subspace(lifted)


def kernel_intersection(v: Tensor, Q: Family) -> Subspace:
    return reduce(intersection, [extended_kernel(v, J) for J in Q])


def subspace_nullities(v: Tensor, plan: Plan) -> tuple[int, ...]:
    extended = cache(partial(extended_kernel, v))
    return tuple(
        int(reduce(intersection, map(extended, stack.family)).dimension()) * stack.columns // plan.size
        for stack in plan.stacks
    )


# ------------------------------------------------------------
# The shortest sum of products across a cut.


def rank_one_terms(v: Tensor, J: Part, rank: int) -> list[tuple[Values, Values]]:
    """Return pairs of coordinate vectors whose outer products sum to the flattening, which has this rank."""
    if not is_floating(v.field):
        f = tensor_flattening(v, J)
        return [(f.column(k).list(), row.list()) for k, row in zip(f.pivots(), f.echelon_form().rows(), strict=False)]
    left = np.linalg.svd(flatten_part(unit_array(v.array).reshape(v.dims), J), full_matrices=False)[0].T[:rank]
    if v.field is RDF or v.field is CDF:
        return list(zip(left.copy(), left.conj() @ flatten_part(v.shaped(), J), strict=True))
    basis = matrix(v.field, *left.shape, unpack_amplitudes(v.field, left))
    return [(w.list(), row.list()) for w, row in zip(basis, basis.conjugate() * tensor_flattening(v, J), strict=True)]
