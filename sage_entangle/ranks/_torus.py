"""What diagonal local maps remove from a state. Ranks do not change with the field, so those maps may need roots."""

from collections.abc import Sequence

import numpy as np
from sage.all import QQ, ZZ

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.native.plans import Dims
from sage_entangle.tensors.fields import constants, parameters
from sage_entangle.tensors.tensor import Tensor, from_terms

_MOST_TERMS = 256  # denser states have nothing to gain
_MOST_WEIGHTS = 128


def _weights(dims: Dims, positions: Sequence[int] | np.ndarray) -> Matrix:
    """A row for each position: which of the parties' basis vectors occur in it."""
    indices = np.unravel_index(positions, dims)
    return matrix(ZZ, np.concatenate([axis[:, None] == np.unique(axis) for axis in indices], axis=1).astype(int).tolist())


def _in_prime_field(field: Field, values: list[Scalar]) -> list[Scalar] | None:
    smallest = constants(field).prime_subfield()
    if parameters(field):
        return [smallest.one()] * len(values) if all(x == 1 for x in values) else None
    return list(map(smallest, values)) if all(x in smallest for x in values) else None


def rescaled(v: Tensor) -> Tensor:
    """An equivalent state, over the prime field if it can be, with 1 for each amplitude that can be scaled on its own."""
    support = v.support()
    if not 0 < len(support) <= _MOST_TERMS:
        return v
    relations = _weights(v.dims, support).change_ring(QQ).left_kernel_matrix()
    values = [x if any(relations.column(k)) else v.field.one() for k, x in enumerate(v.array[support])]
    simpler = _in_prime_field(v.field, values)
    labels = zip(*(axis.tolist() for axis in np.unravel_index(support, v.dims)), strict=True)
    return from_terms(simpler[0].parent() if simpler else v.field, dict(zip(labels, simpler or values, strict=True)), v.dims)


def idle_parameters(dims: Dims, amplitudes: Sequence[Polynomial]) -> tuple[int, ...]:
    """Parameters that may all be set to 1 without changing the generic ranks.

    If scaling the parameters acts as a diagonal local map does, that scaling takes a generic point to one of those.
    """
    terms = [(position, list(exponent)) for position, f in enumerate(amplitudes) for exponent in f.exponents()]
    if not terms or sum(dims) > _MOST_WEIGHTS:
        return ()
    positions, exponents = zip(*terms, strict=True)
    scalings = matrix(ZZ, exponents).augment(_weights(dims, positions)).change_ring(QQ).right_kernel_matrix()
    return tuple(scalings[:, : len(exponents[0])].pivots())
