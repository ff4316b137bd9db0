"""The claims of ``equivalence``, ``conversion`` and ``tensor_rank``, each against its evidence."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sage_entangle.certificates import _images, bounds, derivatives, differences
from sage_entangle.certificates.algebra import Unchecked, require
from sage_entangle.certificates.reading import arrays, flag, number, parties, read
from sage_entangle.data.files import Json
from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt


class Case:
    """One certificate. ``assumed`` collects the classical theorems that its check has used."""

    def __init__(self, certificate: Json) -> None:
        self.claim, self.records, self.evidence = (certificate[key] for key in ("claim", "states", "evidence"))
        self.assumed: set[str] = set()

    def states(self, count: int, beside: Sequence[Any] = ()) -> list[np.ndarray]:
        """The states, and some tensors of the evidence, over one field."""
        if len(self.records) != count:
            raise InputError(f"the certificate is damaged: its claim is about {count} states, not {len(self.records)}")
        return arrays(read([*self.records, *beside]))


def checkable(evidence: Json) -> Json:
    if evidence["kind"] == "unchecked":
        raise Unchecked(f"the checker cannot redo this kind of proof: {excerpt(str(evidence['proof']), 600)}")
    return evidence


def reordered(case: Case) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """For a yes: the first state in its new order, the second, and the matrices."""
    v, w, *matrices = case.states(2, checkable(case.evidence)["matrices"])
    order = parties(case.evidence["order"], v.ndim)
    require(len(order) == v.ndim and (flag(case.claim, "permute") or order == sorted(order)), "the order is not allowed")
    if flag(case.claim, "identical"):
        require(all(np.array_equal(g, matrices[0]) for g in matrices), "the parties do not have one matrix")
    return v.transpose(order), w, matrices


def refuted(case: Case, check: Callable[[np.ndarray, np.ndarray, Json], str]) -> str:
    """For a no; ``check`` takes the evidence for one order of the parties."""
    v, w = case.states(2)
    if v.ndim != w.ndim or not (v.any() and w.any()):
        require(
            case.evidence == {"kind": "at a glance"} and (v.ndim != w.ndim or v.any() or w.any()),
            "the evidence does not fit",
        )
        return "they have different numbers of parties, or just one is zero"
    if flag(case.claim, "permute"):
        return differences.inequivalent_in_every_order(v, w, checkable(case.evidence), check)
    return check(v, w, checkable(case.evidence))


def equivalence(case: Case) -> str:
    if not flag(case.claim, "verdict"):
        return refuted(case, differences.inequivalent)
    v, w, matrices = reordered(case)
    _images.require_invertible(matrices)
    _images.require_equal(_images.image(matrices, v), w)
    return "the matrices are invertible, and take the first state to the second"


def _number_of_terms(case: Case, count: int, evidence: Json, border: bool) -> int:
    """Of a sum that gives the first state."""
    if checkable(evidence)["kind"] == "pencil":  # for terms that lie in no small field
        return bounds.of_pencil(case.states(count)[0], border, case.assumed)
    if evidence["kind"] == "dense":
        require(border, "dense sums bound only the border rank")
        found = case.states(count, evidence["point"])
        derivatives.require_dense(None, found[0], found[count:], case.assumed)
        return int(found[-1].shape[1])
    if evidence["kind"] == "nearby":  # the state is an image of a tensor whose terms are proved to exist
        found = case.states(count, [evidence["tensor"], evidence["inverse"], *evidence["centre"], *evidence["curve"]])
        v, (tensor, inverse, *matrices) = found[0], found[count:]
        require(len(evidence["centre"]) == len(evidence["curve"]) == tensor.ndim, "each party needs its matrices")
        _images.require_limit(_images.series(matrices[tensor.ndim :], 0, tensor), v)
        derivatives.require_sum_nearby(tensor, matrices[: tensor.ndim], inverse, case.assumed)
        return int(matrices[0].shape[1])
    terms = evidence["terms"]
    found = case.states(count, [g for term in terms for g in term["curve"]])
    v, curves = found[0], iter(found[count:])
    require(border or all(term["order"] == 0 for term in terms), "the terms of a rank hold no epsilon")
    _images.require_limit(_images.summed([([next(curves) for _ in term["curve"]], term["order"]) for term in terms], v), v)
    return len(terms)


def _lower_bound(case: Case, v: np.ndarray, evidence: Json, border: bool) -> int:
    found = bounds.lower_bound(v, checkable(evidence), border, case.assumed) if v.any() else 0
    require(found == evidence["value"], "the lower bound is not the one that is stated")
    return found


def conversion(case: Case) -> str:
    approximate, evidence = flag(case.claim, "approximate"), checkable(case.evidence)
    if flag(case.claim, "verdict") and evidence["kind"] == "dense":
        v, w, *point = case.states(2, evidence["point"])
        require(approximate, "dense images give only limits")
        derivatives.require_dense(v, w, point, case.assumed)
        return "the images of the first state are dense among the states with the local ranks of the second"
    if flag(case.claim, "verdict"):
        v, w, *curve = case.states(2, evidence["curve"])
        require(approximate or evidence["order"] == 0, "the matrices of an image hold no epsilon")
        _images.require_limit(_images.series(curve, evidence["order"], v), w)
        return "the matrices take the first state to the second" + (" in the limit" if approximate else "")
    v, w = case.states(2)
    require(v.ndim == w.ndim and w.any(), "the states have different numbers of parties, or the second is zero")
    if not v.any():
        return "only the first state is zero"
    if evidence["kind"] != "rank":
        return (differences.no_limit if approximate else differences.no_image)(v, w, evidence)
    most, least = (
        _number_of_terms(case, 2, evidence["upper"], approximate),
        _lower_bound(case, w, evidence["lower"], approximate),
    )
    require(most < least, "the rank does not rise")
    return f"the {'border ' if approximate else ''}rank would rise from at most {most} to at least {least}"


def tensor_rank(case: Case) -> str:
    border, (v,), unchecked = flag(case.claim, "border"), case.states(1), []
    lower, upper = (number(case.claim[key], 2**40) for key in ("lower", "upper"))
    for holds, otherwise in (
        (lambda: _lower_bound(case, v, case.evidence["lower"], border) >= lower, "the lower bound is smaller than claimed"),
        (lambda: _number_of_terms(case, 1, case.evidence["upper"], border) <= upper, "there are more terms than claimed"),
    ):
        try:
            require(holds(), otherwise)
        except Unchecked as error:  # the other bound may still be false
            unchecked.append(str(error))
    if unchecked:
        raise Unchecked("; ".join(unchecked))
    return f"the {'border ' if border else ''}rank lies between {lower} and {upper}"
