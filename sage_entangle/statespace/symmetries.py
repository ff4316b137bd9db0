"""The infinitesimal local symmetries of a tensor: the tuples of local matrices that annihilate it."""

import math

import numpy as np

from sage_entangle.aliases import Field, Matrix, Tolerance
from sage_entangle.arithmetic.matrices import echelon_kernel, identity_matrix, matrix
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.limits import check_entries, check_unknowns
from sage_entangle.native.plans import Dims
from sage_entangle.nullities.families import plan_for_option, tangent_family
from sage_entangle.nullities.numerical import tensor_nullities
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.tensor import Tensor, object_array, unpack_amplitudes


def tangent_positions(dims: Dims) -> np.ndarray:
    """Return for each entry of the matrix of X -> X v which amplitude stands there, counted from 1; 0 where there is
    none.
    """
    positions = np.arange(1, np.prod(dims) + 1).reshape(dims)
    columns = []
    for axis, d in enumerate(dims):
        for a, b in np.ndindex(d, d):
            column = np.zeros_like(positions)
            np.moveaxis(column, axis, 0)[a] = np.moveaxis(positions, axis, 0)[b]
            columns.append(column.ravel())
    return np.array(columns).T


def annihilator(field: Field, array: np.ndarray) -> Matrix:
    """Return the stabiliser algebra of an array of exact numbers.

    Each row holds the entries of all matrices of one tuple.
    """
    positions = tangent_positions(array.shape)
    values = [field.zero(), *array.flat]
    # Few of the equations are independent, so each batch only cuts down the solutions of those before it.
    equations = positions[np.array([bool(x) for x in values])[positions].any(axis=1)]
    equations = equations[np.random.default_rng(0).permutation(len(equations))]
    unknowns = positions.shape[1]
    basis, batch = identity_matrix(field, unknowns), unknowns + 8
    for start in range(0, len(equations), batch):
        product = basis * matrix(field, [[values[k] for k in row] for row in equations[start : start + batch]]).T
        if product:
            basis = echelon_kernel(product.T) * basis
    return basis.echelon_form()


def _float_annihilator(v: Tensor, tol: Tolerance) -> Matrix:
    """Return an orthonormal basis of the stabiliser algebra of a floating-point tensor.

    Its size comes from the orbit's dimension, so the two agree and warn alike.
    """
    rank = (
        v.array.size - tensor_nullities(v, plan_for_option(v.dims, [tangent_family(len(v.dims))]), tol)[0]
        if len(v.dims) > 1
        else None
    )
    tangents = np.concatenate([[0], unit_array(v.array)])[tangent_positions(v.dims)]
    rank = v.array.size * tangents.any() if rank is None else rank
    basis = np.linalg.svd(np.linalg.qr(tangents, mode="r"))[2][rank:].conj()
    return matrix(v.field, *basis.shape, unpack_amplitudes(v.field, basis))


def stabilizer_algebra(v: Tensor, tol: Tolerance = None) -> list[tuple[Matrix, ...]]:
    """Return a basis of the tuples (X_1, ..., X_n) for which the sum of the X_k, each acting on its party, annihilates v."""
    unknowns = sum(d * d for d in v.dims)
    check_unknowns(unknowns)
    check_entries(max(math.prod(v.dims), unknowns), unknowns)
    floating = is_floating(v.field)
    basis = _float_annihilator(v, tol) if floating else annihilator(v.field, object_array(v.amplitudes).reshape(v.dims))
    ends = np.cumsum([d * d for d in v.dims]).tolist()
    return [
        tuple(matrix(v.field, d, d, row.list()[end - d * d : end]) for d, end in zip(v.dims, ends, strict=True))
        for row in basis
    ]
