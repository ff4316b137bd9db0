"""Claims of equivalence under local unitaries, and unitary invariants of the normalised states."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.minimal_polynomials import POLYNOMIALS
from sage_entangle.arithmetic.number_fields import adjoin
from sage_entangle.arithmetic.values import generator_value
from sage_entangle.certificates import _images, claims, differences
from sage_entangle.certificates._invariants import MOST_COPIES, contracted
from sage_entangle.certificates.algebra import Unchecked, afford, array, as_matrix, field_of, grouped, require
from sage_entangle.certificates.claims import Case
from sage_entangle.certificates.reading import flag, number, parties
from sage_entangle.data.files import Json
from sage_entangle.errors import LimitError

Both = tuple[np.ndarray, np.ndarray]  # a tensor and its complex conjugate, over one field


def with_conjugates(*tensors: np.ndarray) -> list[Both]:
    if (field := field_of(tensors[0])) is QQ:
        return [(v, v) for v in tensors]
    if (value := generator_value(field)) is None:
        raise Unchecked("a number field without an embedding has no complex conjugation")
    try:
        larger, *points = adjoin(field, POLYNOMIALS(field.polynomial()), value.conjugate())
    except LimitError as error:
        raise Unchecked(f"the conjugates of its numbers lie in too large a field: {error}") from None
    ours, theirs = ([array((larger(x.polynomial()(z)) for x in v.flat), v.shape) for v in tensors] for z in points)
    return list(zip(ours, theirs, strict=True))


def marginal(both: Both, axes: list[int]) -> Matrix:
    """Of trace 1; that of the other parties if it is smaller, as it has the same nonzero eigenvalues."""
    ket, bra = (as_matrix(grouped(x, axes)) for x in both)
    rho = ket * bra.T if ket.nrows() <= ket.ncols() else bra.T * ket
    return rho / rho.trace()


def is_balanced(both: Both) -> bool:
    found = (marginal(both, [axis]) for axis in range(both[0].ndim))
    return all(rho.is_scalar() and rho.nrows() == d for rho, d in zip(found, both[0].shape, strict=True))


def value(both: Both, evidence: Json) -> list[Any]:
    """The invariant that the evidence names. A number is written by its coordinates in the powers of the generator."""
    ket, bra = both
    if evidence["kind"] == "purities":
        afford(100 * math.comb(ket.ndim, size := number(evidence["size"], ket.ndim, 1)) * ket.size)
        sets = itertools.combinations(range(1, ket.ndim + 1), size)
        return sorted(value(both, {"kind": "spectrum", "parties": list(J), "power": 2}) for J in sets)
    if evidence["kind"] == "spectrum":
        rho = marginal(both, parties(evidence["parties"], ket.ndim))
        afford(rho.nrows() ** 3 * (power := number(evidence["power"], 2**11, 1)) ** 2)
        found = (rho**power).trace()
    else:
        copies = number(len(evidence["wiring"][0]), MOST_COPIES, 1)
        wiring = [parties(order, copies) for order in evidence["wiring"]]
        require([len(order) for order in wiring] == [copies] * ket.ndim, "each party must join every copy to a conjugate")
        kets = [(ket, [(axis, k) for axis in range(ket.ndim)]) for k in range(copies)]
        bras = [(bra, [(axis, order.index(k)) for axis, order in enumerate(wiring)]) for k in range(copies)]
        found = contracted(kets + bras) / (ket.ravel() @ bra.ravel()) ** copies  # type: ignore[arg-type]
    return list(map(str, found.list()))


def _differ(case: Case, v: np.ndarray, w: np.ndarray, evidence: Json) -> str:
    if evidence["kind"] not in ("spectrum", "contraction", "purities"):
        return differences.inequivalent(v, w, evidence)
    pair = with_conjugates(v, w)
    if case.claim["group"] != "LU":
        require(v.shape == w.shape and all(map(is_balanced, pair)), "a marginal is not maximally mixed")
        case.assumed.add("the theorem of Kempf and Ness")
    first, second = (value(both, evidence) for both in pair)
    require([first, second] == evidence["values"] and first != second, "the values are not two different ones as stated")
    return f"they differ in a unitary invariant of the kind '{evidence['kind']}'"


def _equivalence(case: Case) -> str:
    if flag(case.claim, "verdict"):
        v, w, matrices = claims.reordered(case)
        _images.require_invertible(matrices)
        products = (as_matrix(g) * as_matrix(bar).T for g, bar in with_conjugates(*matrices))
        require(all(product.is_one() for product in products), "a matrix is not unitary")
        image = _images.image(matrices, v)
        require(image.shape == w.shape and image.any() == w.any(), "the image has other dims, or just one state is zero")
        require(as_matrix(np.stack([image.ravel(), w.ravel()])).rank() <= 1, "the image is no multiple of the second state")
        return "the matrices are unitary, and take the first state to a multiple of the second"
    if case.evidence["kind"] == "purities":  # no order of the parties changes them
        v, w = case.states(2)
        require(v.ndim == w.ndim and v.any() and w.any(), "the evidence does not fit")
        return _differ(case, v, w, case.evidence)
    return claims.refuted(case, partial(_differ, case))


def check_for(case: Case) -> Callable[[Case], str] | None:
    """The function that checks this certificate, if it is one of this file."""
    if case.claim["question"] != "equivalence":
        return None
    is_balanced_no = (
        case.claim["group"] == "SLOCC" and case.claim["verdict"] is False and case.evidence["kind"] == "contraction"
    )
    return _equivalence if case.claim["group"] == "LU" or is_balanced_no else None
