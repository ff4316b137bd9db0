"""Nullities of a floating-point state at any tolerance, from singular values."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from sage_entangle.limits import check_entries
from sage_entangle.native.floating import float_kernel_applies, measure_in_kernel
from sage_entangle.native.plans import Family, Part, Plan, Stack, flatten_part
from sage_entangle.native.stacks import StackedMatrix
from sage_entangle.nullities.exact import is_worth_compressing, nullities_from_core

# ------------------------------------------------------------
# The singular values of a wide stacked matrix A, from the much smaller A A*.
#
# Squaring loses the small values. So those are found again from A itself, on the span of their eigenvectors.

_TRUSTED = 1e-4  # eigenvalues above this share of the largest give their roots to twelve digits
_LEAST_TOL = 1e-13  # the errors of the eigenvectors leave up to about 1e-14 in a value that should be zero


def _gram_singular_values(stacked: StackedMatrix) -> np.ndarray | None:
    """Return all singular values of a wide stacked matrix, or None if so many are small that nothing is gained or LAPACK
    fails.
    """
    from scipy import linalg  # it loads slowly, and only large states need it

    n = stacked.rows
    check_entries(n, n)
    gram = stacked.row_gram().T  # Fortran's order; its eigenvectors are now the coefficients of combinations of rows
    names = ("hetrd", "hetrd_lwork", "unmqr") if gram.dtype.kind == "c" else ("sytrd", "sytrd_lwork", "ormqr")
    tridiagonalise, workspace, reflect = linalg.get_lapack_funcs(names, [gram])
    gram, diagonal, beside, scales, _ = tridiagonalise(gram, lower=1, lwork=int(workspace(n)[0].real), overwrite_a=1)
    squares = linalg.eigvalsh_tridiagonal(diagonal, beside, lapack_driver="sterf")
    small = int((squares <= _TRUSTED * squares[-1]).sum())
    if not small:
        return np.sqrt(squares)
    if 3 * small > 2 * n:
        return None
    try:
        vectors = linalg.eigh_tridiagonal(diagonal, beside, select="i", select_range=(0, small - 1))[1].astype(gram.dtype)
    except linalg.LinAlgError:  # inverse iteration can fail in a tight cluster
        return None
    vectors[1:] = reflect("L", "N", gram[1:, :-1], scales, vectors[1:], 64 * (small + 65))[0]
    del gram
    check_entries(small, stacked.columns)
    return np.concatenate([np.linalg.svd(stacked.combinations(vectors), compute_uv=False), np.sqrt(squares[small:])])


# ------------------------------------------------------------
# Nullities of a floating-point state at any tolerance, from singular values that are computed once.
#
# Every matrix here is linear in the normalised state, so an error e in the state moves a singular value by at most e times
# the square root of the number of subsets in the family.

_WIDE = 2**17  # entries from which a wide stacked matrix is better not written out


class Margin(NamedTuple):
    """The tolerance, the smallest singular value kept, and the largest dropped."""

    tol: float
    kept: float
    dropped: float


class Measurement(NamedTuple):
    nullities: tuple[int, ...]
    margin: Margin


def svd_values(matrix: np.ndarray) -> np.ndarray:
    return np.linalg.svd(matrix.T if len(matrix) < matrix.shape[1] else matrix, compute_uv=False)  # tall is quicker


class FlatteningSpectra:
    """A state of norm 1, with one axis for each party, and the decompositions of its flattenings so far."""

    def __init__(self, state: np.ndarray) -> None:
        self.state = state
        self._values: dict[Part, np.ndarray] = {}
        self._vectors: dict[Part, np.ndarray] = {}
        self._wide: dict[tuple[Family, tuple[int, ...]], np.ndarray | None] = {}

    def values(self, J: Part) -> np.ndarray:
        if J not in self._values:
            self._values[J] = svd_values(flatten_part(self.state, J))
        return self._values[J]

    def vectors(self, J: Part) -> np.ndarray:
        """Return the left singular vectors, as columns."""
        if J not in self._vectors:
            self._vectors[J], self._values[J], _ = np.linalg.svd(flatten_part(self.state, J), full_matrices=False)
        return self._vectors[J]

    def _stacked_values(self, plan: Plan, stack: Stack, slices: dict[Part, np.ndarray], tol: float) -> np.ndarray:
        rows = plan.stacked_rows(stack, slices)
        if rows * stack.columns >= _WIDE and 1 < rows <= stack.columns // 2 and tol >= _LEAST_TOL:
            key = stack.family, tuple(map(len, slices.values()))
            if key not in self._wide:
                self._wide[key] = _gram_singular_values(StackedMatrix(plan, stack, slices))
            if (values := self._wide[key]) is not None:
                return values
        check_entries(rows, stack.columns)
        return svd_values(plan.stacked(stack, slices))

    def _nullities(self, plan: Plan, rank: Callable[[np.ndarray], int], tol: float) -> list[int]:
        @cache
        def slices(J: Part) -> np.ndarray:
            return (self.vectors(J) * self.values(J)).T[: rank(self.values(J))]

        nullities = []
        for stack in plan.stacks:
            if len(stack.family) == 1:
                nullities.append(stack.columns - rank(self.values(stack.union)))
                continue
            rows = {J: slices(J) for J in stack.family}
            if any(len(basis) == plan.dimension(J) for J, basis in rows.items()):
                nullities.append(0)
            else:
                nullities.append(stack.columns - rank(self._stacked_values(plan, stack, rows, tol)))
        return nullities

    def measure(self, plan: Plan, tol: float) -> Measurement:
        if float_kernel_applies(plan, tol):
            found, margins = measure_in_kernel(plan, self.state.reshape(1, -1), tol)
            return Measurement(tuple(found[0].tolist()), Margin(tol, *margins[0].tolist()))
        seen = [np.zeros(0)]

        def rank(values: np.ndarray) -> int:
            seen.append(values)
            return int((values > tol).sum())

        ranks = tuple(rank(self.values((j,))) for j in plan.parties) if is_worth_compressing(plan) else plan.dims
        if 0 in ranks or ranks == plan.dims:
            nullities = self._nullities(plan, rank, tol)
        else:
            core = self.state
            for j, kept in enumerate(ranks, 1):
                core = np.tensordot(core, self.vectors((j,))[:, :kept].conj(), (0, 0))
            nullities = nullities_from_core(plan, ranks, lambda inner: FlatteningSpectra(core)._nullities(inner, rank, tol))
        values = np.concatenate(seen)
        smallest, largest = values[values > tol].min(initial=math.inf), values[values <= tol].max(initial=0)
        return Measurement(tuple(nullities), Margin(tol, float(smallest), float(largest)))
