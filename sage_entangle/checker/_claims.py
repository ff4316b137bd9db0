"""The claims on equivalence and conversion, each against its evidence.

Each function returns what it has shown, or raises.
"""

from collections.abc import Sequence
from typing import Any

from ._bounds import lower_bound, require_dense, require_limit, series, upper_bound
from ._differences import check_difference, check_every_order, check_obstruction, check_particles, checkable
from ._format import DIFFERENCE, PARTICLES
from ._linear import Tensor, are_proportional, identity, image, is_invertible
from ._ranks import Evidence
from .ledger import axes_of, require

Claim = dict[str, Any]


def _check_matrices(claim: Claim, v: Tensor, w: Tensor, evidence: Evidence) -> str:
    order, matrices = axes_of(evidence["order"], len(v.dims)), evidence["matrices"]
    require(len(order) == len(v.dims) and (claim["permute"] or order == sorted(order)), "the order is not allowed")
    require(not claim["identical"] or all(g == matrices[0] for g in matrices), "the parties do not have one matrix")
    require(all(map(is_invertible, matrices)), "a matrix is not invertible")
    found = image(matrices, v.transposed(order))
    if claim["group"] == "SLOCC":
        require(found == w, "the evidence, multiplied out, does not give the state")
        return "the matrices are invertible, and take the first state to the second"
    require(all(g @ g.adjoint() == identity(g.dims[0]) for g in matrices), "a matrix is not unitary")
    require(are_proportional(found, w), "the image is no multiple of the second state")
    return "the matrices are unitary, and take the first state to a multiple of the second"


def check_equivalence(claim: Claim, states: Sequence[Any], evidence: Evidence) -> str:
    if (kind := checkable(evidence)["kind"]).startswith("stabilizer "):
        from ._stabilizers import check_stabilizers  # here, so that other claims start sooner

        return check_stabilizers(claim, states, evidence)
    require(claim["group"] != "LC" and all(isinstance(x, Tensor) for x in states), "the evidence is not about stabilizers")
    v, w = states
    if claim["verdict"]:
        return _check_matrices(claim, v, w, evidence)
    is_evident = len(v.dims) != len(w.dims) or bool(v) != bool(w)
    require(is_evident == (kind == "at a glance") and (is_evident or v), "the evidence does not fit the states")
    if is_evident:
        return "they have different numbers of parties, or just one is zero"
    if kind in PARTICLES:
        return check_particles(v, w, evidence, claim["identical"])
    if claim["permute"]:
        return check_every_order(v, w, evidence, claim["group"] == "LU")
    require(kind in DIFFERENCE, "the evidence is about every order")
    return check_difference(v, w, evidence, claim["group"] == "LU")


def check_no_conversion(v: Tensor, w: Tensor, evidence: Evidence, approximate: bool) -> str:
    require(len(v.dims) == len(w.dims) and w, "the states have different numbers of parties, or the second is zero")
    require((checkable(evidence)["kind"] == "at a glance") != bool(v), "the evidence does not fit the states")
    if not v:
        return "only the first state is zero"
    if evidence["kind"] != "rank":
        return check_obstruction(v, w, evidence, approximate)
    most, least = upper_bound(v, evidence["upper"], approximate), lower_bound(w, evidence["lower"], approximate)
    require(most < least, "the rank does not rise")
    return f"the {'border ' if approximate else ''}rank would rise from at most {most} to at least {least}"


def check_conversion(claim: Claim, states: Sequence[Tensor], evidence: Evidence) -> str:
    (v, w), approximate = states, claim["approximate"]
    if not claim["verdict"]:
        return check_no_conversion(v, w, evidence, approximate)
    if checkable(evidence)["kind"] == "dense":
        require(approximate, "dense images give only limits")
        require_dense(v, w, evidence["point"])
        return "the images of the first state are dense among the states with the local ranks of the second"
    require(approximate or evidence["order"] == 0, "the matrices of an image hold no epsilon")
    require_limit(series(evidence["curve"], evidence["order"], v), w)
    return "the matrices take the first state to the second" + (" in the limit" if approximate else "")
