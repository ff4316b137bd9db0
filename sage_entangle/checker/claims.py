"""The claims of ``check_equivalence_claim``, ``check_conversion_claim`` and ``check_tensor_rank_claim``, each against its
evidence.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sage_entangle.checker._images import (
    image_under_curve,
    image_under_matrices,
    require_equal,
    require_invertible,
    require_limit,
    sum_of_curve_terms,
)
from sage_entangle.checker.algebra import Unchecked, require
from sage_entangle.checker.bounds import pencil_rank_by_theorem, rank_bound_from_evidence, require_dense, require_sum_nearby
from sage_entangle.checker.differences import check_every_order, check_inequivalent, check_no_image, check_no_limit
from sage_entangle.checker.reading import (
    arrays_over_common_field,
    claim_flag,
    decode_certificate_tensors,
    require_party_axes,
    require_whole_number,
)
from sage_entangle.data.files import Json
from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt


class ParsedCertificate:
    """The claim, states and evidence of one certificate.

    ``assumed`` collects the classical theorems that its check has used.
    """

    def __init__(self, certificate: Json) -> None:
        self.claim, self.records, self.evidence = (certificate[key] for key in ("claim", "states", "evidence"))
        self.assumed: set[str] = set()

    def states(self, count: int, beside: Sequence[Any] = ()) -> list[np.ndarray]:
        """The states, and some tensors of the evidence, over one field."""
        if len(self.records) != count:
            raise InputError(f"the certificate is damaged: its claim is about {count} states, not {len(self.records)}")
        return arrays_over_common_field(decode_certificate_tensors([*self.records, *beside]))


def checkable_evidence(evidence: Json) -> Json:
    """Return the evidence; raise ``Unchecked`` if it only names a proof that the checker cannot redo."""
    if evidence["kind"] == "unchecked":
        raise Unchecked(f"the checker cannot redo this kind of proof: {excerpt(str(evidence['proof']), 600)}")
    return evidence


def read_equivalence_witness(case: ParsedCertificate) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Return, from the certificate of a yes, the first state in its new order, the second state, and the matrices."""
    v, w, *matrices = case.states(2, checkable_evidence(case.evidence)["matrices"])
    order = require_party_axes(case.evidence["order"], v.ndim)
    require(
        len(order) == v.ndim and (claim_flag(case.claim, "permute") or order == sorted(order)), "the order is not allowed"
    )
    if claim_flag(case.claim, "identical"):
        require(all(np.array_equal(g, matrices[0]) for g in matrices), "the parties do not have one matrix")
    return v.transpose(order), w, matrices


def check_inequivalence_claim(case: ParsedCertificate, check: Callable[[np.ndarray, np.ndarray, Json], str]) -> str:
    """Check the certificate of a no, and return what it shows.

    ``check`` judges the evidence for one order of the parties.
    """
    v, w = case.states(2)
    if v.ndim != w.ndim or not (v.any() and w.any()):
        require(
            case.evidence == {"kind": "at a glance"} and (v.ndim != w.ndim or v.any() or w.any()),
            "the evidence does not fit",
        )
        return "they have different numbers of parties, or just one is zero"
    if claim_flag(case.claim, "permute"):
        return check_every_order(v, w, checkable_evidence(case.evidence), check)
    return check(v, w, checkable_evidence(case.evidence))


def check_equivalence_claim(case: ParsedCertificate) -> str:
    if not claim_flag(case.claim, "verdict"):
        return check_inequivalence_claim(case, check_inequivalent)
    v, w, matrices = read_equivalence_witness(case)
    require_invertible(matrices)
    require_equal(image_under_matrices(matrices, v), w)
    return "the matrices are invertible, and take the first state to the second"


def _certified_term_count(case: ParsedCertificate, count: int, evidence: Json, border: bool) -> int:
    """Return the number of terms of a sum that the evidence proves to give the first state."""
    if checkable_evidence(evidence)["kind"] == "pencil":  # for terms that lie in no small field
        return pencil_rank_by_theorem(case.states(count)[0], border, case.assumed)
    if evidence["kind"] == "dense":
        require(border, "dense sums bound only the border rank")
        found = case.states(count, evidence["point"])
        require_dense(None, found[0], found[count:], case.assumed)
        return int(found[-1].shape[1])
    if evidence["kind"] == "nearby":  # the state is an image of a tensor whose terms are proved to exist
        found = case.states(count, [evidence["tensor"], evidence["inverse"], *evidence["centre"], *evidence["curve"]])
        v, (tensor, inverse, *matrices) = found[0], found[count:]
        require(len(evidence["centre"]) == len(evidence["curve"]) == tensor.ndim, "each party needs its matrices")
        require_limit(image_under_curve(matrices[tensor.ndim :], 0, tensor), v)
        require_sum_nearby(tensor, matrices[: tensor.ndim], inverse, case.assumed)
        return int(matrices[0].shape[1])
    terms = evidence["terms"]
    found = case.states(count, [g for term in terms for g in term["curve"]])
    v, curves = found[0], iter(found[count:])
    require(border or all(term["order"] == 0 for term in terms), "the terms of a rank hold no epsilon")
    require_limit(sum_of_curve_terms([([next(curves) for _ in term["curve"]], term["order"]) for term in terms], v), v)
    return len(terms)


def _certified_lower_bound(case: ParsedCertificate, v: np.ndarray, evidence: Json, border: bool) -> int:
    found = rank_bound_from_evidence(v, checkable_evidence(evidence), border, case.assumed) if v.any() else 0
    require(found == evidence["value"], "the lower bound is not the one that is stated")
    return found


def check_conversion_claim(case: ParsedCertificate) -> str:
    approximate, evidence = claim_flag(case.claim, "approximate"), checkable_evidence(case.evidence)
    if claim_flag(case.claim, "verdict") and evidence["kind"] == "dense":
        v, w, *point = case.states(2, evidence["point"])
        require(approximate, "dense images give only limits")
        require_dense(v, w, point, case.assumed)
        return "the images of the first state are dense among the states with the local ranks of the second"
    if claim_flag(case.claim, "verdict"):
        v, w, *curve = case.states(2, evidence["curve"])
        require(approximate or evidence["order"] == 0, "the matrices of an image hold no epsilon")
        require_limit(image_under_curve(curve, evidence["order"], v), w)
        return "the matrices take the first state to the second" + (" in the limit" if approximate else "")
    v, w = case.states(2)
    require(v.ndim == w.ndim and w.any(), "the states have different numbers of parties, or the second is zero")
    if not v.any():
        return "only the first state is zero"
    if evidence["kind"] != "rank":
        return (check_no_limit if approximate else check_no_image)(v, w, evidence)
    most, least = (
        _certified_term_count(case, 2, evidence["upper"], approximate),
        _certified_lower_bound(case, w, evidence["lower"], approximate),
    )
    require(most < least, "the rank does not rise")
    return f"the {'border ' if approximate else ''}rank would rise from at most {most} to at least {least}"


def check_tensor_rank_claim(case: ParsedCertificate) -> str:
    border, (v,), unchecked = claim_flag(case.claim, "border"), case.states(1), []
    lower, upper = (require_whole_number(case.claim[key], 2**40) for key in ("lower", "upper"))
    for holds, otherwise in (
        (
            lambda: _certified_lower_bound(case, v, case.evidence["lower"], border) >= lower,
            "the lower bound is smaller than claimed",
        ),
        (
            lambda: _certified_term_count(case, 1, case.evidence["upper"], border) <= upper,
            "there are more terms than claimed",
        ),
    ):
        try:
            require(holds(), otherwise)
        except Unchecked as error:  # the other bound may still be false
            unchecked.append(str(error))
    if unchecked:
        raise Unchecked("; ".join(unchecked))
    return f"the {'border ' if border else ''}rank lies between {lower} and {upper}"
