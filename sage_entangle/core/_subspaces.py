"""The paper's definitions, word for word, in Sage's matrices and subspaces."""

import math
from functools import cache, partial, reduce

from sage_entangle.aliases import Subspace
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.subspaces import echelon_kernel, intersection, subspace
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.errors import InputError
from sage_entangle.limits import check_entries
from sage_entangle.native.plans import Family, Part, Plan, positions
from sage_entangle.tensors.tensor import Tensor, flattening


def kernel(v: Tensor, J: Part) -> Subspace:
    if is_floating(v.field):
        raise InputError("Sage's subspaces are unreliable in floating point; use nullity(Q), or give exact amplitudes")
    size = math.prod(v.dims[j - 1] for j in J)
    check_entries(size, size)
    return subspace(echelon_kernel(flattening(v, J).T))


def extended_kernel(v: Tensor, J: Part) -> Subspace:
    size = v.array.size
    check_entries(size, size)
    basis = kernel(v, J).basis_matrix()
    lifted = matrix(v.field, basis.nrows() * size // basis.ncols(), size)
    copies = positions(v.dims, J).T.tolist()
    for (i, a), x in basis.dict().items():
        for b, places in enumerate(copies):
            lifted[i * len(copies) + b, places[a]] = x
    return subspace(lifted)


def kernel_intersection(v: Tensor, Q: Family) -> Subspace:
    return reduce(intersection, [extended_kernel(v, J) for J in Q])


def nullities(v: Tensor, plan: Plan) -> tuple[int, ...]:
    extended = cache(partial(extended_kernel, v))
    return tuple(
        int(reduce(intersection, map(extended, stack.family)).dimension()) * stack.columns // plan.size
        for stack in plan.stacks
    )
