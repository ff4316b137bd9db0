"""The paper's definitions, word for word, in Sage's matrices and subspaces."""

import math
from collections.abc import Sequence
from functools import cache, partial, reduce

from sage.all import VectorSpace, matrix

from sage_entangle.aliases import Subspace
from sage_entangle.errors import InputError
from sage_entangle.limits import check_entries
from sage_entangle.native.plans import Family, Part, Plan, positions
from sage_entangle.tensors.fields import is_floating
from sage_entangle.tensors.tensor import Tensor, flattening


def kernel(v: Tensor, J: Part) -> Subspace:
    if is_floating(v.field):
        raise InputError("Sage's subspaces are unreliable in floating point; use nullity(Q), or give exact amplitudes")
    size = math.prod(v.dims[j - 1] for j in J)
    check_entries(size, size)
    return flattening(v, J).left_kernel()


def extended_kernel(v: Tensor, J: Part) -> Subspace:
    size = v.array.size
    check_entries(size, size)
    basis = kernel(v, J).basis_matrix()
    lifted = matrix(v.field, basis.nrows() * size // basis.ncols(), size)
    copies = positions(v.dims, J).T.tolist()
    for (i, a), x in basis.dict().items():
        for b, places in enumerate(copies):
            lifted[i * len(copies) + b, places[a]] = x
    return VectorSpace(v.field, size).subspace(lifted)


def intersection(spaces: Sequence[Subspace]) -> Subspace:
    return reduce(lambda a, b: a.intersection(b), spaces)


def kernel_intersection(v: Tensor, Q: Family) -> Subspace:
    return intersection([extended_kernel(v, J) for J in Q])


def nullities(v: Tensor, plan: Plan) -> tuple[int, ...]:
    extended = cache(partial(extended_kernel, v))
    return tuple(
        int(intersection([extended(J) for J in stack.family]).dimension()) * stack.columns // plan.size
        for stack in plan.stacks
    )
