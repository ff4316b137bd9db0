"""The finest way to write a tensor as a product of tensors of disjoint sets of parties."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
from sage.all import CDF, RDF

from sage_entangle.aliases import Tolerance
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.errors import InputError, ToleranceWarning, warn_caller
from sage_entangle.native.plans import Part, flatten_part
from sage_entangle.nullities.numerical import tolerance_for, tolerance_limits
from sage_entangle.nullities.spectra import svd_values
from sage_entangle.tensors.algebra import FlatteningSource, scale_tensor, tensor_product, without_zero_lines
from sage_entangle.tensors.floats import checked_tolerance, unit_array
from sage_entangle.tensors.tensor import Tensor, unpack_amplitudes


def finest_blocks(array: np.ndarray, base: Sequence[int], splits: Callable[[np.ndarray, Part], bool]) -> list[Part]:
    """Return the parties of each factor, by first party. ``base`` is a nonzero entry, and ``splits`` tests for rank one.

    The parties are freed one by one. A factor of the last slice either splits off the new slice or joins the new party,
    so n^2 cuts are tried in place of 2^n.
    """
    blocks: list[Part] = []
    for j in range(1, array.ndim + 1):
        freed = array[(slice(None),) * j + tuple(base[j:])]
        kept = [block for block in blocks if array.shape[j - 1] == 1 or splits(freed, block)]
        blocks = [*kept, tuple(sorted([j, *(k for block in blocks if block not in kept for k in block)]))]
    return sorted(blocks)


def _has_rank_one(cuts: FlatteningSource, keys: np.ndarray, J: Part) -> bool:
    def is_product(m: np.ndarray) -> bool:
        outer = tensor_product(cuts.tensor(m[:, 0]), cuts.tensor(m[0]))
        return np.array_equal(outer.array, tensor_product(cuts.tensor(m), cuts.tensor(m[0, :1])).array)

    matrix = without_zero_lines(flatten_part(keys, J))
    return bool(matrix.all()) and is_product(matrix[:8, :8]) and is_product(matrix)


def _slice_through(array: np.ndarray, base: Sequence[int], block: Part) -> np.ndarray:
    return array[tuple(slice(None) if j in block else index for j, index in enumerate(base, 1))]


def _exact_factors(v: Tensor) -> list[tuple[Part, Tensor]]:
    array, base = v.shaped(), tuple(map(int, np.unravel_index(v.support()[0], v.dims)))
    cuts = FlatteningSource(v)
    blocks = finest_blocks(cuts.keys, base, partial(_has_rank_one, cuts))
    if len(blocks) == 1:
        return [(blocks[0], v)]
    slices = [Tensor(v.field, (part := _slice_through(array, base, block)).shape, part) for block in blocks]
    inverse = ~unpack_amplitudes(v.field, array[base[:-1]][[base[-1]]])[0]
    return list(zip(blocks, [slices[0], *(scale_tensor(w, inverse) for w in slices[1:])], strict=True))


def numerical_blocks(unit: np.ndarray, tol: float) -> tuple[list[Part], list[float]]:
    """Return the parties of each factor of an array of norm 1, and the second singular value of each cut that was tried."""
    seconds: list[float] = []

    def splits(part: np.ndarray, J: Part) -> bool:
        values = svd_values(flatten_part(part, J))
        seconds.append(float(values[1:2].sum() / np.linalg.norm(values)))  # relative, as a slice is shorter than the state
        return seconds[-1] <= tol

    return finest_blocks(unit, tuple(map(int, np.unravel_index(abs(unit).argmax(), unit.shape))), splits), seconds


def partition_text(blocks: Iterable[Part]) -> str:
    return " | ".join(",".join(map(str, block)) for block in blocks)


def _numerical_factors(v: Tensor, tol: Tolerance) -> list[tuple[Part, Tensor]]:
    unit, tolerance = unit_array(v.array).reshape(v.dims), tolerance_for(v, tol)
    blocks, seconds = numerical_blocks(unit, tolerance)
    for other in (tolerance_limits(v, tol).ceiling, tolerance / 3):
        crossed = any(min(other, tolerance) < x <= max(other, tolerance) for x in seconds)
        if crossed and (rival := numerical_blocks(unit, other)[0]) != blocks:
            message = f"the factors are doubtful: tol={tolerance:.2g} gives {partition_text(blocks)}, but tol={other:.2g} "
            warn_caller(f"{message}gives {partition_text(rival)}; pass tol=", ToleranceWarning)
    if len(blocks) == 1:
        return [(blocks[0], v)]
    # Contracting the state with the other factors averages its noise, which a single slice would not.
    top = tuple(map(int, np.unravel_index(peak := abs(unit).argmax(), v.dims)))
    rough = [_slice_through(unit, top, block) for block in blocks]
    parts = []
    for block, own in zip(blocks, rough, strict=True):
        matrix = flatten_part(unit, block)
        parts.append(unit_array(matrix @ (own.conj().ravel() @ matrix).conj()).reshape(own.shape))
    overlap = unit.transpose([j - 1 for block in blocks for j in block]).ravel()
    for part in parts:
        overlap = part.conj().ravel() @ overlap.reshape(part.size, -1)
    parts[0] = parts[0] * overlap[0] / unit.flat[peak]
    tensors = [Tensor(v.field, p.shape, p if v.field in (RDF, CDF) else unpack_amplitudes(v.field, p)) for p in parts]
    return list(
        zip(blocks, [scale_tensor(tensors[0], unpack_amplitudes(v.field, v.array[[peak]])[0]), *tensors[1:]], strict=True)
    )


def finest_factors(v: Tensor, tol: Tolerance) -> list[tuple[Part, Tensor]]:
    """Return the parties and the tensor of each factor of the finest product. The first carries the scale."""
    if tol is not None:
        checked_tolerance(tol)
    if not np.count_nonzero(v.array):
        raise InputError("the zero state has no finest factors")
    found = _numerical_factors(v, tol) if is_floating(v.field) else _exact_factors(v)
    return [(J, w.annotated(v.naming and v.naming.reordered(J)).as_noisy_as(v)) for J, w in found]
