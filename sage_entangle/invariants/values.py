"""The values that evidence states, computed with the methods' own tools. The checker computes them again with its own.

The tensors here are arrays of elements of one absolute field. Their bases are those that the format of certificates fixes.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Scalar
from sage_entangle.data.files import Json
from sage_entangle.invariants.binary_forms import Points, point_kinds, points_invariant
from sage_entangle.invariants.catalogue import flattening_rank, minor_rank
from sage_entangle.invariants.rank_bounds import least_pencil_rank
from sage_entangle.invariants.stabilisers import matrix_stacks, stabiliser_rank_matrices
from sage_entangle.multilinear.amplitudes import Amplitudes, exact_flattening
from sage_entangle.multilinear.arrays import Axes, array_of_matrix, element_array, unfold
from sage_entangle.multilinear.contractions import invariant_of_groups
from sage_entangle.multilinear.cuts import other_axes
from sage_entangle.normal_forms.pencils.kronecker import kronecker_form
from sage_entangle.statespace.symmetries import annihilator

RISING = ("cut", "orbit dimension", "kernels", "Koszul flattening", "Sylvester flattening", "minors")  # in no limit
_MOST_ENTRIES = 10**7  # of a matrix
_MOST_WORK = 10**8  # of a contraction


class NoValueError(Exception):
    """The quantity is not defined on this tensor, or would cost too much."""


def exact_amplitudes(v: np.ndarray) -> Amplitudes:
    return Amplitudes(v, v.flat[0].parent())


def _axes(parties: Sequence[int]) -> Axes:
    return tuple(j - 1 for j in parties)


def _require_small(entries: int) -> None:
    if entries > _MOST_ENTRIES:
        raise NoValueError


def concise_subtensor(v: np.ndarray) -> np.ndarray:
    """Return a nonzero tensor without the slices that depend on earlier ones."""
    for axis in range(v.ndim):
        v = v.take(exact_flattening(exact_amplitudes(v), [axis]).pivot_rows(), axis)
    return v


def factor_in_evidence(v: np.ndarray, evidence: Json) -> np.ndarray:
    """Return the factor on the parties that the evidence names, or the tensor if it names none."""
    if "factor" not in evidence:
        return v
    if exact_amplitudes(v).cut_rank(axes := _axes(evidence["factor"])) != 1:
        raise NoValueError
    return next(column for column in unfold(v, axes).T if column.any()).reshape([v.shape[k] for k in axes])


def concise_pair(v: np.ndarray, w: np.ndarray, evidence: Json) -> tuple[np.ndarray, np.ndarray]:
    """Return the concise forms of both tensors, or of the factors that the evidence names, padded to one format."""
    v, w = (concise_subtensor(factor_in_evidence(x, evidence)) for x in (v, w))
    dims = tuple(map(max, v.shape, w.shape))
    return exact_amplitudes(v).padded(dims).array, exact_amplitudes(w).padded(dims).array


def _three_parties(v: Amplitudes, evidence: Json) -> Amplitudes:
    first, second = map(_axes, evidence["groups"])
    grouped = v.grouped([first, second, other_axes(first + second, len(v.dims))])
    return grouped.mixed(np.array(evidence["projection"])) if "projection" in evidence else grouped


def eigenvalues_by_blocks(v: np.ndarray, evidence: Json) -> Points:
    if (pencil := _three_parties(exact_amplitudes(v), evidence)).dims[0] != 2:
        raise NoValueError
    return dict(kronecker_form(pencil).spectrum)


def _polynomial_invariant(v: Amplitudes, groups: Sequence[Sequence[Sequence[int]]]) -> tuple[Scalar, int]:
    fits = all(len(group) == d for own, d in zip(groups, v.dims, strict=True) for group in own)
    if not (found := fits and invariant_of_groups(v.dims, [[list(_axes(x)) for x in own] for own in groups], _MOST_WORK)):
        raise NoValueError
    if v.field is not QQ:
        return v.field(found(v.array)), found.degree
    scale = math.lcm(*{x.denominator() for x in v.array.flat})  # Python's integers are several times faster
    return QQ(found(element_array((int(x * scale) for x in v.array.flat), v.dims))) / scale**found.degree, found.degree


def _invariants_value(found: Sequence[tuple[Scalar, int]]) -> Scalar | str:
    """Return whether one invariant vanishes, or the quotient of degree 0 of two."""
    if len(found) == 1:
        return "nonzero" if found[0][0] else "zero"
    (x, j), (y, k) = found
    if not y:
        raise NoValueError
    return x ** (k // math.gcd(j, k)) / y ** (j // math.gcd(j, k))


def _span_of_images(v: Amplitudes, sets: Sequence[Axes]) -> int:
    _require_small(v.array.size * (count := sum(math.prod(v.dims[k] for k in J) ** 2 for J in sets)))
    found, positions = v.zeros(count, v.array.size), np.arange(v.array.size).reshape(v.dims)
    pairs = (pair for J in sets for pair in itertools.product(unfold(positions, J), unfold(v.array, J)))
    for row, (place, part) in zip(found, pairs, strict=True):
        row[place] = part
    return v.rank(found)


def _stabiliser_measure(v: Amplitudes, evidence: Json) -> int:
    basis = array_of_matrix(annihilator(v.field, v.array))
    if evidence["measure"] == "image":
        return sum(v.rank(unfold(matrix_stacks(basis, v.dims)[k], [1])) for k in _axes(evidence["parties"]))
    for quantity, rows in stabiliser_rank_matrices(basis, v.dims):
        if evidence.items() >= quantity.evidence.items():
            return v.rank(rows)
    raise NoValueError


def _cut_profile(v: Amplitudes, size: int) -> list[list[list[int]]]:
    sizes, n = range(1, size + 1), len(v.dims)
    _require_small(v.array.size * sum(math.comb(n, k) for k in sizes))
    ranks = {J: int(v.cut_rank(J)) for k in sizes for J in itertools.combinations(range(n), k)}
    return sorted([sorted(r for J, r in ranks.items() if j in J and len(J) == k) for k in sizes] for j in range(n))


def _flattening_rank(v: Amplitudes, evidence: Json) -> int:
    return flattening_rank(evidence["kind"].split()[0], [(0,), (1,), (2,)], evidence["degree"]).value(v)


def quantity_value(array: np.ndarray, evidence: Json) -> Any:
    """Return the value of the quantity that the evidence names."""
    v = exact_amplitudes(array)
    match evidence["kind"]:
        case "cut":
            return v.cut_rank(_axes(evidence["parties"]))
        case "cut profile":
            return _cut_profile(v, evidence["size"])
        case "kernels":
            return _span_of_images(v, list(map(_axes, evidence["sets"])))
        case "Koszul flattening" | "Sylvester flattening":
            return _flattening_rank(_three_parties(v, evidence), evidence)
        case "minors":
            return minor_rank(_three_parties(v, evidence), evidence["size"], evidence["derivatives"], evidence["multiples"])
        case "polynomial invariants":
            return _invariants_value([_polynomial_invariant(v, groups) for groups in evidence["invariants"]])
        case "Jordan blocks":
            return point_kinds(eigenvalues_by_blocks(array, evidence))
        case "invariants of the eigenvalues":
            points = eigenvalues_by_blocks(array, evidence)
            return _invariants_value([points_invariant(points, evidence["powers"], x) for x in evidence["invariants"]])
    _require_small(array.size * sum(d * d for d in v.dims))
    return _stabiliser_measure(v, evidence) if evidence["kind"] == "stabiliser" else v.orbit_dimension()


def bound_value(array: np.ndarray, evidence: Json, border: bool) -> int:
    """Return the lower bound on the rank that some evidence, other than a substitution, gives for a nonzero tensor."""
    v = exact_amplitudes(concise_subtensor(factor_in_evidence(array, evidence)))
    kind, each = evidence["kind"], sum(v.dims) - len(v.dims) + 1  # the dimension of the product states
    if kind == "cut":
        return int(quantity_value(v.array, evidence))
    if kind == "orbit dimension":
        return -(-int(quantity_value(v.array, evidence)) // each)
    if kind == "Koszul flattening" and evidence["degree"] < (x := _three_parties(v, evidence)).dims[0]:
        return -(-int(_flattening_rank(x, evidence)) // math.comb(x.dims[0] - 1, evidence["degree"]))
    if kind == "not GHZ" and not border and len(v.dims) > 2 and len(set(v.dims)) == 1:
        return v.dims[0] + int(quantity_value(v.array, {"kind": "orbit dimension"}) != v.dims[0] * each)
    if kind == "pencil" and not border and (x := _three_parties(v, evidence)).dims[0] <= 2:
        return int(least_pencil_rank(x).value)
    raise NoValueError
