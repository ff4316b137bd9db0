"""Evidence that two nonzero tensors are inequivalent, or that the second is no image or limit of the first.

Each kind of evidence names one quantity and its two values. Quantities are taken of the concise forms, in the format
of the first. With ``"factor"`` they are taken of the factors on those parties, across whose cut both are products.
"""

import itertools
import math
from typing import Any

import numpy as np

from sage_entangle.checker._images import degree_zero_quotient, evaluate_invariant
from sage_entangle.checker.algebra import (
    concise_subtensor,
    factor_across_cut,
    pad_with_field_zeros,
    require,
    require_affordable,
)
from sage_entangle.checker.pencils import eigenvalue_form, eigenvalues_by_blocks, form_invariant, jordan_block_sizes
from sage_entangle.checker.ranks import (
    IN_EVERY_ORDER,
    MONOTONE,
    group_into_three_parties,
    measure_stabiliser_algebra,
    rank_of_tangent_map,
)
from sage_entangle.checker.reading import require_party_axes, require_whole_number
from sage_entangle.data.files import Json

ArrayPair = tuple[np.ndarray, np.ndarray]
_MOST_ORDERS = 5040


def factors_in_evidence(v: np.ndarray, w: np.ndarray, evidence: Json) -> ArrayPair:
    """Return the factors of both tensors on the parties that the evidence names, or the tensors if it names none."""
    if "factor" not in evidence:
        return v, w
    axes = require_party_axes(evidence["factor"], v.ndim)
    return factor_across_cut(v, axes), factor_across_cut(w, axes)


def concise_pair(v: np.ndarray, w: np.ndarray, evidence: Json) -> ArrayPair:
    """Return the concise forms of both tensors, or of the factors that the evidence names, padded to one format."""
    v, w = map(concise_subtensor, factors_in_evidence(v, w, evidence))
    shape = np.maximum(v.shape, w.shape).tolist()
    return pad_with_field_zeros(v, shape), pad_with_field_zeros(w, shape)


def _invariants_in_evidence(v: np.ndarray, evidence: Json) -> list[tuple[Any, int]]:
    """The one or two invariants that the evidence names, with their degrees."""
    require_whole_number(len(evidence["invariants"]), 2, 1)
    if evidence["kind"] == "polynomial invariants":
        return [evaluate_invariant(v, groups) for groups in evidence["invariants"]]
    form = eigenvalue_form(eigenvalues_by_blocks(group_into_three_parties(v, evidence)), evidence["powers"])
    return [form_invariant(form, steps) for steps in evidence["invariants"]]


def evaluate_quantity(v: np.ndarray, evidence: Json) -> Any:
    """Return the quantity that the evidence names, as a certificate writes it.

    One invariant counts only as zero or not, and two by their quotient.
    """
    if (kind := evidence["kind"]) in ("polynomial invariants", "invariants of the eigenvalues"):
        found = _invariants_in_evidence(v, evidence)
        if len(found) == 1:
            return "nonzero" if found[0][0] else "zero"
        top, bottom = degree_zero_quotient(*found)
        require(bottom, "the denominator of the quotient vanishes")
        return [str(c) for c in _power_basis_coordinates(top / bottom)]
    if kind == "Jordan blocks":
        return jordan_block_sizes(eigenvalues_by_blocks(group_into_three_parties(v, evidence)))
    return (MONOTONE | IN_EVERY_ORDER | {"stabiliser": measure_stabiliser_algebra})[kind](v, evidence)


def _power_basis_coordinates(x: Any) -> list[Any]:
    """Return the coordinates of a number over QQ, in the powers of the field's generator, without the zeros at the end."""
    found = x.list() if x.parent().is_absolute() else list(x.vector())
    return found[: 1 + max((k for k, c in enumerate(found) if c), default=0)]


def _confirm_stated_values(v: np.ndarray, w: np.ndarray, evidence: Json) -> list[Any]:
    """Return the quantity of both tensors; raise unless these are the values that the evidence states."""
    found = [evaluate_quantity(x, evidence) for x in concise_pair(v, w, evidence)]
    require(found == evidence["values"], f"the values of the {evidence['kind']} are not those that are stated")
    return found


def check_inequivalent(v: np.ndarray, w: np.ndarray, evidence: Json) -> str:
    first, second = _confirm_stated_values(v, w, evidence)
    require(first != second, "the two values are the same")
    return f"they differ in the {evidence['kind']}"


def orders_matching_dims(v: np.ndarray, w: np.ndarray) -> list[tuple[int, ...]]:
    """The orders of the parties that give ``v`` the dims of ``w``; every order, if there is none."""
    require_affordable(2e9 * math.factorial(v.ndim) / _MOST_ORDERS)
    every = list(itertools.permutations(range(v.ndim)))
    return [axes for axes in every if v.transpose(axes).shape == w.shape] or every


def check_every_order(v: np.ndarray, w: np.ndarray, evidence: Json, check: Any = check_inequivalent) -> str:
    """Check that no order of the parties makes the tensors equivalent, and return why.

    ``check`` judges the evidence for one order.
    """
    if evidence["kind"] != "each order":
        require(evidence["kind"] in IN_EVERY_ORDER and "factor" not in evidence, "the evidence is about one order only")
        first, second = (evaluate_quantity(concise_subtensor(x), evidence) for x in (v, w))
        require([first, second] == evidence["values"] and first != second, "the values are not two different ones as stated")
        return f"they differ in the {evidence['kind']}, which no order of the parties changes"
    listed = orders_matching_dims(v, w)
    require(len(listed) == len(evidence["cases"]), "the evidence does not have one case for each order")
    for axes, case in zip(listed, evidence["cases"], strict=True):
        check(v.transpose(axes), w, case)
    return f"each of the {len(listed)} orders of the parties is refuted"


def check_no_limit(v: np.ndarray, w: np.ndarray, evidence: Json) -> str:
    """Check that ``w`` is no limit of ``v``, and return why.

    Local matrices, singular ones too, multiply an invariant of degree k by c^k, and a limit keeps an equation.
    """
    kind = evidence["kind"]
    if kind in MONOTONE:
        first, second = _confirm_stated_values(v, w, evidence)
        require(first < second, "the value does not rise")
        return f"the rank of the kind '{kind}' would rise from {first} to {second}"
    if kind == "polynomial invariants":
        first, second = _confirm_stated_values(v, w, evidence)
        require(first != second and second != "zero", "the values are those of a possible limit")
        return "a polynomial invariant would change as no local matrices can change it"
    require(kind == "no smaller orbit", "the evidence is of a kind that says nothing of limits")
    found = [rank_of_tangent_map(x, evidence) for x in concise_pair(v, w, evidence)]
    require(
        found == evidence["values"] and found[0] <= found[1], "the dimensions are not as stated, or the orbit is smaller"
    )
    return "a limit outside the orbit has a smaller orbit, and " + check_inequivalent(
        *factors_in_evidence(v, w, evidence), evidence["difference"]
    )


def check_no_image(v: np.ndarray, w: np.ndarray, evidence: Json) -> str:
    if evidence["kind"] != "equal local ranks":
        return check_no_limit(v, w, evidence)
    v, w = factors_in_evidence(v, w, evidence)
    require(concise_subtensor(v).shape == concise_subtensor(w).shape, "the local ranks differ")
    return "the local ranks agree, so the matrices would be invertible, but " + check_inequivalent(
        v, w, evidence["difference"]
    )
