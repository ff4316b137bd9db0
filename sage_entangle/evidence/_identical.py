"""Evidence for answers about symmetric and antisymmetric states."""

import time
from contextlib import suppress
from functools import partial

import numpy as np

from sage_entangle.certificates import identical
from sage_entangle.certificates.algebra import Unproved
from sage_entangle.core.state import State
from sage_entangle.data.files import Json
from sage_entangle.evidence._quantities import of_forms
from sage_entangle.evidence.writing import Claim
from sage_entangle.orbits.group import Group
from sage_entangle.questions.decisions import Decision
from sage_entangle.tensors.exchange import exchange_sign


def _difference(deadline: float, carried: Json | None, v: np.ndarray, w: np.ndarray) -> Json | None:
    for kind in sorted(identical.QUANTITIES, key=lambda kind: {"kind": kind} != carried):
        with suppress(Unproved):
            if (first := identical.QUANTITIES[kind](v)) != (second := identical.QUANTITIES[kind](w)):
                return {"kind": kind, "values": [first, second]}
    spectra = [identical.points(v), identical.points(w)]
    found = next(of_forms(spectra), None) if time.monotonic() < deadline else None
    return found and {"kind": identical.MAJORANA_INVARIANTS} | found


def identical_evidence(group: Group, claim: Claim, found: Decision, deadline: float) -> Json | None:
    """Return the evidence for a no on symmetric or antisymmetric states, unless general evidence needs no theorem."""
    v, w = claim.states
    if found.verdict or not (isinstance(v, State) and isinstance(w, State) and v and w):
        return None
    signs = [exchange_sign(x._tensor, None) for x in (v, w)]
    wanted = claim.question["identical"] or (signs == [1, 1] and len(v.dims()) > 4)
    if not (wanted and len(v.dims()) == len(w.dims())):
        return None
    evidence = claim.found(partial(_difference, deadline, found.evidence), found.reason)
    return None if evidence["kind"] == "unchecked" else evidence
