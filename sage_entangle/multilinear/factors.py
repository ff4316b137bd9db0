"""A nonzero state as a product of concise tensors, each party compressed to its local rank."""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from sage.all import CDF, QQ, lcm

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import identity_matrix
from sage_entangle.errors import ToleranceError
from sage_entangle.multilinear.amplitudes import Amplitudes, compositum_or_cdf, exact_flattening, to_sage_matrix
from sage_entangle.multilinear.arrays import Axes, apply_on_axis, element_array, scale_to_unit_norm, unfold
from sage_entangle.native.plans import Part
from sage_entangle.nullities.factors import finest_blocks, numerical_blocks, partition_text


class Factor(NamedTuple):
    """Parties that are entangled with one another, or a single one of rank 1. The tensor is fixed up to a scalar."""

    parties: Axes  # counted from 0, by ascending rank: one for each axis of the array
    tensor: Amplitudes  # of norm 1, for floats

    def transposed(self, axes: Axes) -> "Factor":
        return Factor(tuple(self.parties[k] for k in axes), self.tensor.holding(self.tensor.array.transpose(axes)))

    def name(self) -> str:
        return f"part{'ies' if len(self.parties) > 1 else 'y'} {', '.join(str(j + 1) for j in sorted(self.parties))}"


class Factorisation(NamedTuple):
    """A state as the product, up to a scalar, of factors that are written in the first columns of each party's basis."""

    dims: tuple[int, ...]
    ranks: tuple[int, ...]
    factors: tuple[Factor, ...]  # by their first parties
    bases: Callable[[], list[Matrix]]  # invertible, over the state's field; or unitary NumPy matrices

    def partition(self) -> tuple[Axes, ...]:
        return tuple(tuple(sorted(factor.parties)) for factor in self.factors)

    def outline(self) -> tuple[tuple[int, ...], tuple[Axes, ...]]:
        return self.ranks, self.partition()

    def partition_name(self) -> str:
        return partition_text(tuple(j + 1 for j in block) for block in self.partition())


def _factor_slices(core: np.ndarray, base: Axes, blocks: list[Part]) -> list[tuple[Axes, np.ndarray]]:
    found = []
    for block in ([j - 1 for j in parties] for parties in blocks):
        array = core[tuple(slice(None) if k in block else index for k, index in enumerate(base))]
        axes = np.argsort(array.shape, kind="stable")
        found.append((tuple(block[k] for k in axes), np.ascontiguousarray(array.transpose(axes))))
    return found


def _descend_to_rationals(v: Amplitudes) -> Amplitudes:
    """Return a rational multiple of the tensor if it has one, as a normalised state often does."""
    if v.field is QQ:
        return v
    inverse = ~next(x for x in v.array.flat if x)
    if not all((x * inverse).is_rational() for x in v.array.flat):
        return v
    entries = [QQ(x * inverse) for x in v.array.flat]
    scale = lcm([x.denominator() for x in entries])
    return Amplitudes(element_array((scale * x for x in entries), v.array.shape), QQ)


def _has_evident_full_rank(v: Amplitudes, axis: int) -> bool:
    """Return whether a few columns of a qubit's or a wide flattening already have full rank."""
    rows = unfold(v.array, [axis])
    if len(rows) == 2 and rows.shape[1] > 1 and rows[0, 0] * rows[1, 1] != rows[0, 1] * rows[1, 0]:
        return True
    if rows.shape[1] < 8 * len(rows) or rows.size < 10_000:
        return False
    chosen = np.random.default_rng(0).choice(rows.shape[1], 2 * len(rows), replace=False)
    return bool(exact_flattening(Amplitudes(rows[:, chosen], v.field), [0]).rank() == len(rows))


def factor_exact_tensor(v: Amplitudes) -> Factorisation:
    """Return the factors of a nonzero exact tensor."""
    core, dims = v.array, v.array.shape
    echelons: dict[int, Matrix] = {}
    for axis in range(core.ndim):
        if (
            not _has_evident_full_rank(Amplitudes(core, v.field), axis)
            and (rows := exact_flattening(Amplitudes(core, v.field), [axis])).rank() < dims[axis]
        ):
            echelons[axis] = rows.T.echelon_form()
            core = core.take(echelons[axis].pivots(), axis)
    base = tuple(map(int, np.unravel_index(next(k for k, x in enumerate(core.flat) if x), core.shape)))

    def splits(part: np.ndarray, parties: Part) -> bool:
        rows = unfold(part, [j - 1 for j in parties])
        i, j = divmod(next(k for k, x in enumerate(rows.flat) if x), rows.shape[1])
        return all(x * rows[i, j] == row[j] * y for row in rows for x, y in zip(row, rows[i], strict=True))

    def basis(axis: int) -> Matrix:
        identity = identity_matrix(v.field, dims[axis])
        if axis not in echelons:
            return identity
        pivots = echelons[axis].pivots()
        rest = identity.matrix_from_rows([k for k in range(dims[axis]) if k not in pivots])
        return echelons[axis][: len(pivots), :].stack(rest).T

    slices = _factor_slices(core, base, finest_blocks(core, base, splits))
    factors = tuple(Factor(parties, _descend_to_rationals(Amplitudes(array, v.field))) for parties, array in slices)
    return Factorisation(dims, core.shape, factors, cache(lambda: [basis(axis) for axis in range(core.ndim)]))


def factor_float_tensor(v: np.ndarray, tol: float) -> Factorisation:
    """Return the factors of a complex array of norm 1, in which singular values up to ``tol`` count as zero."""
    core, supports = v, []
    for axis, d in enumerate(v.shape):
        left, values, _ = np.linalg.svd(unfold(core, [axis]), full_matrices=False)
        rank = int((values > tol).sum())
        if not rank:
            raise ToleranceError(f"tol={tol:.2g} drops every singular value of this state; pass another tol=")
        supports.append(np.eye(d, dtype=complex) if rank == d else left[:, :rank])
        core = apply_on_axis(supports[-1].conj().T, core, axis)
    base = tuple(map(int, np.unravel_index(abs(core).argmax(), core.shape)))

    def leading(block: Axes) -> np.ndarray:
        vector = np.linalg.svd(unfold(core, block), full_matrices=False)[0][:, 0]
        return vector.reshape([core.shape[k] for k in block])

    def basis(support: np.ndarray) -> np.ndarray:
        return np.hstack([support, np.linalg.svd(support)[0][:, support.shape[1] :]])

    slices = _factor_slices(core, base, numerical_blocks(core, tol)[0])
    arrays = ((block, scale_to_unit_norm(array if len(slices) == 1 else leading(block))) for block, array in slices)
    factors = tuple(Factor(block, Amplitudes(array, CDF, tol)) for block, array in arrays)
    for factor in factors:  # dropping a singular value of one party can take another's below the tolerance
        for axis, d in enumerate(factor.tensor.array.shape):
            if (np.linalg.svd(unfold(factor.tensor.array, [axis]), compute_uv=False) > tol / 4).sum() < d:
                raise ToleranceError(
                    f"at tol={tol:.2g} the local ranks of this state contradict each other; pass another tol="
                )
    return Factorisation(v.shape, core.shape, factors, cache(lambda: list(map(basis, supports))))


def factorise(v: Amplitudes) -> Factorisation:
    """Return the factors of a nonzero tensor of either kind."""
    array, _, tol, *_ = v.normalised()
    return factor_exact_tensor(v) if tol is None else factor_float_tensor(array, tol)


def product_of_factors(v: Amplitudes, factors: Sequence[Factor], parties: Sequence[int]) -> Amplitudes:
    """Return the product of some of a tensor's factors, with an axis for each of their parties in the given order."""
    field = reduce(compositum_or_cdf, (f.tensor.field for f in factors))
    array = reduce(np.multiply.outer, (f.tensor.over(field).array for f in factors))
    listed = [j for f in factors for j in f.parties]
    return v.normalised()._replace(array=array.transpose([listed.index(j) for j in parties]), field=field)


def factor_embeddings(form: Factorisation) -> list[Matrix]:
    """Return, for each party, the matrix from the coordinates of the factors to those of the state."""
    return [
        to_sage_matrix(b[:, :r], CDF) if isinstance(b, np.ndarray) else b[:, :r]
        for b, r in zip(form.bases(), form.ranks, strict=True)
    ]


def factor_projections(form: Factorisation) -> list[Matrix]:
    """Return, for each party, a left inverse of its matrix in ``factor_embeddings``."""
    pairs = zip(form.bases(), form.ranks, strict=True)
    return [to_sage_matrix(b.conj().T[:r], CDF) if isinstance(b, np.ndarray) else (~b)[:r, :] for b, r in pairs]
