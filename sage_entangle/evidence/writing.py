"""Certificates as plain data. docs/certificates.md has the format."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sage_entangle.aliases import Matrix
from sage_entangle.certificates.algebra import Unchecked, Unproved
from sage_entangle.certificates.reading import FORMAT, VERSION, arrays, read
from sage_entangle.core.state import State, state_of
from sage_entangle.core.storage import saved_record
from sage_entangle.data.files import Json
from sage_entangle.evidence import noes
from sage_entangle.multilinear.curves import Curve
from sage_entangle.questions.decisions import Decision
from sage_entangle.tensors.tensor import Tensor


class Claim(NamedTuple):
    """What an answer was asked about."""

    question: Json  # the claim of a certificate, without the verdict or the bounds
    states: tuple[Any, ...]  # each is a State, or the plain data that stands for a state without amplitudes

    def records(self) -> list[Json]:
        return [saved_record(v) if isinstance(v, State) else v for v in self.states]

    def found(self, find: Callable[..., Json | None], reason: str) -> Json:
        """The evidence that ``find`` gives for the states as the checker reads them, or the admission that there is none."""
        try:
            return find(*arrays(read(self.records()))) or unchecked(reason)
        except (Unchecked, Unproved):
            return unchecked(reason)

    def certificate(self, said: Json, evidence: Json) -> Json:
        return {
            "format": FORMAT,
            "version": VERSION,
            "claim": self.question | said,
            "states": self.records(),
            "evidence": evidence,
        }


def unchecked(reason: str) -> Json:
    return {"kind": "unchecked", "proof": reason}


def tensor_record(matrices: Sequence[Matrix], dims: tuple[int, ...]) -> Json:
    """Matrices over one field, as one tensor that is written like a state."""
    return saved_record(
        state_of(Tensor(matrices[0].base_ring().fraction_field(), dims, [x for g in matrices for x in g.list()]))
    )


def of_matrices(matrices: Sequence[Matrix], order: Sequence[int]) -> Json:
    return {"kind": "matrices", "order": list(order), "matrices": [tensor_record([g], g.dimensions()) for g in matrices]}


def of_curve(curve: Curve) -> Json:
    records = [tensor_record(series, (len(series), *series[0].dimensions())) for series in curve.coefficients]
    return {"order": int(curve.order), "curve": records}


def of_inequivalence(claim: Claim, no: Decision, deadline: float, find: Callable[..., Json | None]) -> Json:
    """Return the evidence for a no to an equivalence. ``find`` gives it for one order of the parties."""

    def evidence(v: np.ndarray, w: np.ndarray) -> Json | None:
        if claim.question["permute"]:
            return noes.in_every_order(v, w, deadline, find, no.evidence)
        return find(v, w, deadline, no.evidence)

    v, w = claim.states
    return {"kind": "at a glance"} if len(v.dims()) != len(w.dims()) or not (v and w) else claim.found(evidence, no.reason)
