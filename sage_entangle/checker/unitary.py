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
from sage_entangle.checker._images import MOST_COPIES, contract_labelled_tensors, image_under_matrices, require_invertible
from sage_entangle.checker.algebra import (
    Unchecked,
    array_of_elements,
    as_exact_matrix,
    field_of_entries,
    group_tensor_axes,
    require,
    require_affordable,
)
from sage_entangle.checker.claims import ParsedCertificate, check_inequivalence_claim, read_equivalence_witness
from sage_entangle.checker.differences import check_inequivalent
from sage_entangle.checker.reading import claim_flag, require_party_axes, require_whole_number
from sage_entangle.data.files import Json
from sage_entangle.errors import LimitError

TensorWithConjugate = tuple[np.ndarray, np.ndarray]  # a tensor and its complex conjugate, over one field


def pair_with_conjugates(*tensors: np.ndarray) -> list[TensorWithConjugate]:
    """Return each tensor with its complex conjugate, all over one field."""
    if (field := field_of_entries(tensors[0])) is QQ:
        return [(v, v) for v in tensors]
    if (value := generator_value(field)) is None:
        raise Unchecked("a number field without an embedding has no complex conjugation")
    try:
        larger, *points = adjoin(field, POLYNOMIALS(field.polynomial()), value.conjugate())
    except LimitError as error:
        raise Unchecked(f"the conjugates of its numbers lie in too large a field: {error}") from None
    ours, theirs = (
        [array_of_elements((larger(x.polynomial()(z)) for x in v.flat), v.shape) for v in tensors] for z in points
    )
    return list(zip(ours, theirs, strict=True))


def smaller_exact_marginal(both: TensorWithConjugate, axes: list[int]) -> Matrix:
    """Return the marginal of trace 1 on these axes, or that of the other parties if it is smaller, as it has the same
    nonzero eigenvalues.
    """
    ket, bra = (as_exact_matrix(group_tensor_axes(x, axes)) for x in both)
    rho = ket * bra.T if ket.nrows() <= ket.ncols() else bra.T * ket
    return rho / rho.trace()


def is_exactly_balanced(both: TensorWithConjugate) -> bool:
    """Return whether every one-party marginal is maximally mixed."""
    found = (smaller_exact_marginal(both, [axis]) for axis in range(both[0].ndim))
    return all(rho.is_scalar() and rho.nrows() == d for rho, d in zip(found, both[0].shape, strict=True))


def evaluate_unitary_invariant(both: TensorWithConjugate, evidence: Json) -> list[Any]:
    """The invariant that the evidence names. A number is written by its coordinates in the powers of the generator."""
    ket, bra = both
    if evidence["kind"] == "purities":
        require_affordable(100 * math.comb(ket.ndim, size := require_whole_number(evidence["size"], ket.ndim, 1)) * ket.size)
        sets = itertools.combinations(range(1, ket.ndim + 1), size)
        return sorted(evaluate_unitary_invariant(both, {"kind": "spectrum", "parties": list(J), "power": 2}) for J in sets)
    if evidence["kind"] == "spectrum":
        rho = smaller_exact_marginal(both, require_party_axes(evidence["parties"], ket.ndim))
        require_affordable(rho.nrows() ** 3 * (power := require_whole_number(evidence["power"], 2**11, 1)) ** 2)
        found = (rho**power).trace()
    else:
        copies = require_whole_number(len(evidence["wiring"][0]), MOST_COPIES, 1)
        wiring = [require_party_axes(order, copies) for order in evidence["wiring"]]
        require([len(order) for order in wiring] == [copies] * ket.ndim, "each party must join every copy to a conjugate")
        kets = [(ket, [(axis, k) for axis in range(ket.ndim)]) for k in range(copies)]
        bras = [(bra, [(axis, order.index(k)) for axis, order in enumerate(wiring)]) for k in range(copies)]
        found = contract_labelled_tensors(kets + bras) / (ket.ravel() @ bra.ravel()) ** copies  # type: ignore[arg-type]
    return list(map(str, found.list()))


def _check_unitary_difference(case: ParsedCertificate, v: np.ndarray, w: np.ndarray, evidence: Json) -> str:
    if evidence["kind"] not in ("spectrum", "contraction", "purities"):
        return check_inequivalent(v, w, evidence)
    pair = pair_with_conjugates(v, w)
    if case.claim["group"] != "LU":
        require(v.shape == w.shape and all(map(is_exactly_balanced, pair)), "a marginal is not maximally mixed")
        case.assumed.add("the theorem of Kempf and Ness")
    first, second = (evaluate_unitary_invariant(both, evidence) for both in pair)
    require([first, second] == evidence["values"] and first != second, "the values are not two different ones as stated")
    return f"they differ in a unitary invariant of the kind '{evidence['kind']}'"


def _check_unitary_claim(case: ParsedCertificate) -> str:
    if claim_flag(case.claim, "verdict"):
        v, w, matrices = read_equivalence_witness(case)
        require_invertible(matrices)
        products = (as_exact_matrix(g) * as_exact_matrix(bar).T for g, bar in pair_with_conjugates(*matrices))
        require(all(product.is_one() for product in products), "a matrix is not unitary")
        image = image_under_matrices(matrices, v)
        require(image.shape == w.shape and image.any() == w.any(), "the image has other dims, or just one state is zero")
        require(
            as_exact_matrix(np.stack([image.ravel(), w.ravel()])).rank() <= 1, "the image is no multiple of the second state"
        )
        return "the matrices are unitary, and take the first state to a multiple of the second"
    if case.evidence["kind"] == "purities":  # no order of the parties changes them
        v, w = case.states(2)
        require(v.ndim == w.ndim and v.any() and w.any(), "the evidence does not fit")
        return _check_unitary_difference(case, v, w, case.evidence)
    return check_inequivalence_claim(case, partial(_check_unitary_difference, case))


def unitary_check_for(case: ParsedCertificate) -> Callable[[ParsedCertificate], str] | None:
    """Return the function that checks a claim of LU equivalence, or a SLOCC no that rests on a unitary invariant; else
    None.
    """
    if case.claim["question"] != "equivalence":
        return None
    is_balanced_no = (
        case.claim["group"] == "SLOCC" and case.claim["verdict"] is False and case.evidence["kind"] == "contraction"
    )
    return _check_unitary_claim if case.claim["group"] == "LU" or is_balanced_no else None
