"""What an answer was asked about, from which its certificate is made."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from sage.structure.element import Element

from sage_entangle.data.files import Json
from sage_entangle.decisions.decision import Decision
from sage_entangle.errors import LimitError
from sage_entangle.invariants.evidence import every_order_evidence
from sage_entangle.invariants.values import NoValueError
from sage_entangle.invariants.writing import map_leaves, one_field, unchecked_evidence, write_certificate
from sage_entangle.multilinear.arrays import element_array
from sage_entangle.statespace.state import State


def on_arrays(find: Callable[..., Any], states: Sequence[State]) -> Any:
    """Return the draft that ``find`` gives for the amplitudes of some states, which it gets over one absolute field."""
    field = one_field(states)
    amplitudes = [v.change_ring(field).amplitudes() for v in states]  # safe: these are states
    if field.is_absolute():
        return find(*(element_array(x, v.dims()) for x, v in zip(amplitudes, states, strict=True)))
    back, there = (flat := field.absolute_field("a")).structure()
    found = find(*(element_array(map(there, x), v.dims()) for x, v in zip(amplitudes, states, strict=True)))
    return map_leaves(lambda x: back(x) if isinstance(x, Element) and x.parent() is flat else x, found)


class Claim(NamedTuple):
    """What an answer was asked about."""

    question: Json  # the claim of a certificate, without the verdict or the bounds
    states: tuple[Any, ...]  # each is a State, or the plain data that stands for a state without amplitudes

    def found(self, find: Callable[..., Json | None], reason: str) -> Json:
        """Return the evidence that ``find`` gives for the amplitudes, or the admission that there is none."""
        with suppress(NoValueError, LimitError):
            return on_arrays(find, self.states) or unchecked_evidence(reason)
        return unchecked_evidence(reason)

    def certificate(self, said: Json, evidence: Json) -> Json:
        return write_certificate(self.question | said, self.states, evidence)


def inequivalence_evidence(claim: Claim, no: Decision, deadline: float, find: Callable[..., Json | None]) -> Json:
    """Return the evidence for a no to an equivalence. ``find`` gives it for one order of the parties."""

    def evidence(v: np.ndarray, w: np.ndarray) -> Json | None:
        if claim.question["permute"]:
            return every_order_evidence(v, w, deadline, find, no.evidence)
        return find(v, w, deadline, no.evidence)

    v, w = claim.states
    return {"kind": "at a glance"} if len(v.dims()) != len(w.dims()) or not (v and w) else claim.found(evidence, no.reason)
