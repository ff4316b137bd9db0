"""Evidence for answers about stabilizer states."""

import time
from contextlib import suppress
from typing import Any

import numpy as np

from sage_entangle.aliases import Matrix
from sage_entangle.certificates.algebra import Unchecked
from sage_entangle.certificates.clifford import pauli, weights
from sage_entangle.core.state import State
from sage_entangle.data.files import Json
from sage_entangle.errors import InputError
from sage_entangle.evidence.writing import Claim, unchecked
from sage_entangle.multilinear.clifford.amplitudes import recognised
from sage_entangle.multilinear.clifford.cuts import cut_rank
from sage_entangle.multilinear.clifford.gates import IMAGES, UNITARIES
from sage_entangle.multilinear.clifford.tableaux import Tableau, reduced
from sage_entangle.orbits.clifford._comparison import compare
from sage_entangle.orbits.group import Group
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.witnesses import matrices_within_limits
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.packing import object_array

_BY_GENERATORS = range(7, 19)  # qubits with amplitudes: fewer have general evidence, and more are past the checker


def _tableau(v: Any) -> Tableau | None:
    if not isinstance(v, State):
        return Tableau.of_strings(v["stabilizers"])
    with suppress(InputError):  # of a field without an embedding
        if set(v.dims()) == {2} and (found := recognised(v)):
            return found.tableau
    return None


def _images(g: Matrix) -> list[str]:
    """Of X and Z, under a multiple of a Clifford gate."""
    entries = unit_array(object_array(g.list()))
    images = IMAGES[int(abs(UNITARIES.reshape(-1, 4).conj() @ entries).argmax())]
    return [images[:2], images[2:]]


def _no(claim: Claim, no: Decision, v: Tableau, w: Tableau, group: Group, deadline: float) -> Json | None:
    if claim.question["permute"]:
        with suppress(Unchecked):
            mine, theirs = (weights(list(map(pauli, x.strings()))) for x in (v, w))
            return {"kind": "stabilizer weights"} if mine != theirs else None
        return None
    g, h, evidence = reduced(v).adjacency, reduced(w).adjacency, no.evidence
    if not evidence or "factor" in evidence or evidence["kind"] not in ("cut", "stabilizer equations"):
        again = compare(g, h, group, False, Budget(max(0.0, deadline - time.monotonic())))  # another method gave the no
        evidence = again.evidence if again.verdict is False else None
    if evidence and evidence["kind"] == "cut":
        inside = np.isin(np.arange(1, len(g) + 1), evidence["parties"])
        return evidence | {"kind": "stabilizer cut", "values": [cut_rank(x, inside) for x in (g, h)]}
    return evidence


def stabilizer_evidence(group: Group, claim: Claim, found: Decision, deadline: float) -> Json | None:
    """Return evidence in terms of the generators of two stabilizer states, if there is any."""
    if len({qubit_count(x) for x in claim.states}) > 1:
        return {"kind": "stabilizer count"}
    v, w = map(_tableau, claim.states)
    if not (v and w):
        return None
    if not found.verdict:
        evidence = _no(claim, found, v, w, group, deadline)
    elif matrices := matrices_within_limits(found):
        evidence = {"kind": "stabilizer gates", "order": list(found.order or ()), "gates": list(map(_images, matrices))}
    else:
        return None
    generators = [x.strings() if isinstance(given, State) else None for x, given in zip((v, w), claim.states, strict=True)]
    return evidence and evidence | {"generators": generators}


def qubit_count(x: Any) -> int:
    """Return the number of parties of a state as a claim holds it."""
    return len(x.dims()) if isinstance(x, State) else len(x["stabilizers"])


def shortcut_evidence(group: Group, claim: Claim, found: Decision, deadline: float) -> Json | None:
    """Return the evidence by generators under a larger group, where amplitudes are missing or too many to be useful."""
    if not all(isinstance(x, State) for x in claim.states):
        return stabilizer_evidence(group, claim, found, deadline) or unchecked(found.reason)
    n, other = map(qubit_count, claim.states)
    is_wanted = n == other and n in _BY_GENERATORS and not found.verdict
    return stabilizer_evidence(group, claim, found, deadline) if is_wanted else None
