"""Certificates as plain data, and the evidence for a yes. docs/certificates.md has the format."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.number_fields import GAUSSIAN
from sage_entangle.checker.algebra import (
    Unchecked,
    Unproved,
    array_of_elements,
    concise_subtensor,
    field_of_entries,
    require_affordable,
)
from sage_entangle.checker.bounds import require_dense, require_sum_nearby
from sage_entangle.checker.reading import FORMAT, VERSION, arrays_over_common_field, decode_certificate_tensors
from sage_entangle.data.files import Json
from sage_entangle.decisions.decision import Decision
from sage_entangle.invariants.evidence import every_order_evidence
from sage_entangle.multilinear.amplitudes import power_of_two_scale
from sage_entangle.multilinear.curves import Curve
from sage_entangle.multilinear.terms import ImplicitSum
from sage_entangle.numerics.fitting import ImageEquations
from sage_entangle.statespace.state import State, state_of
from sage_entangle.statespace.storage import saved_record
from sage_entangle.tensors.tensor import Tensor

# ------------------------------------------------------------
# Certificates as plain data. docs/certificates.md has the format.


class Claim(NamedTuple):
    """What an answer was asked about."""

    question: Json  # the claim of a certificate, without the verdict or the bounds
    states: tuple[Any, ...]  # each is a State, or the plain data that stands for a state without amplitudes

    def records(self) -> list[Json]:
        return [saved_record(v) if isinstance(v, State) else v for v in self.states]

    def found(self, find: Callable[..., Json | None], reason: str) -> Json:
        """Return the evidence that ``find`` gives for the states as the checker reads them, or the admission that there
        is none.
        """
        try:
            return find(*arrays_over_common_field(decode_certificate_tensors(self.records()))) or unchecked_evidence(reason)
        except (Unchecked, Unproved):
            return unchecked_evidence(reason)

    def certificate(self, said: Json, evidence: Json) -> Json:
        return {
            "format": FORMAT,
            "version": VERSION,
            "claim": self.question | said,
            "states": self.records(),
            "evidence": evidence,
        }


def unchecked_evidence(reason: str) -> Json:
    """Return the evidence that only quotes a reason, which the checker cannot redo."""
    return {"kind": "unchecked", "proof": reason}


def tensor_record(matrices: Sequence[Matrix], dims: tuple[int, ...]) -> Json:
    """Return the record of matrices over one field, as one tensor that is written like a state."""
    return saved_record(
        state_of(Tensor(matrices[0].base_ring().fraction_field(), dims, [x for g in matrices for x in g.list()]))
    )


def matrices_evidence(matrices: Sequence[Matrix], order: Sequence[int]) -> Json:
    return {"kind": "matrices", "order": list(order), "matrices": [tensor_record([g], g.dimensions()) for g in matrices]}


def curve_record(curve: Curve) -> Json:
    records = [tensor_record(series, (len(series), *series[0].dimensions())) for series in curve.coefficients]
    return {"order": int(curve.order), "curve": records}


def inequivalence_evidence(claim: Claim, no: Decision, deadline: float, find: Callable[..., Json | None]) -> Json:
    """Return the evidence for a no to an equivalence. ``find`` gives it for one order of the parties."""

    def evidence(v: np.ndarray, w: np.ndarray) -> Json | None:
        if claim.question["permute"]:
            return every_order_evidence(v, w, deadline, find, no.evidence)
        return find(v, w, deadline, no.evidence)

    v, w = claim.states
    return {"kind": "at a glance"} if len(v.dims()) != len(w.dims()) or not (v and w) else claim.found(evidence, no.reason)


# ------------------------------------------------------------
# Evidence for sums and limits that rest on a derivative that is onto. Each piece is tried on the checker first.


def _dyadic_record(g: np.ndarray) -> Json:
    entries = [GAUSSIAN([QQ((round(x * 2**60), 2**60)) for x in (z.real, z.imag)]) for z in map(complex, g.flat)]
    return tensor_record([matrix(GAUSSIAN, 1, entries)], g.shape)


def density_evidence(source: np.ndarray | int, w: np.ndarray) -> Json:
    """Return evidence that the images of a tensor, or the sums of a number of terms, are dense in the format of w."""
    rng, is_sum = np.random.default_rng(0), isinstance(source, int)
    shapes = zip(concise_subtensor(w).shape, [source] * w.ndim if isinstance(source, int) else source.shape, strict=True)
    point = [rng.integers(-20, 21, shape) for shape in shapes]
    exact = [array_of_elements(map(field_of_entries(w), g.ravel().tolist()), g.shape) for g in point]
    require_dense(None if is_sum else np.asarray(source), w, exact, set())
    return {"kind": "dense", "point": [tensor_record([matrix(QQ, g.tolist())], g.shape) for g in point]}


def nearby_sum_evidence(curve: Curve, part: ImplicitSum) -> Json:
    """Return evidence that exact terms lie near the numerical ones of ``part``, with the constant curve that takes it to
    the state.
    """
    assert part.close is not None
    own, count = dict(zip(part.axes, part.close, strict=True)), part.close[0].shape[1]
    centre = [own.get(axis, np.ones((1, count))) for axis in range(len(curve.coefficients))]
    dims, factor = tuple(map(len, centre)), power_of_two_scale(part.tensor)
    require_affordable(1500 * math.prod(dims) * sum(dims) * count)
    entries = part.tensor.array.transpose(np.argsort(part.axes))
    tensor = tensor_record([matrix(part.tensor.field, 1, entries.ravel().tolist()) * factor], dims)
    close = np.linalg.pinv(ImageEquations(None, np.zeros(dims)).jacobian(centre), 1e-9) * 2**24
    parts = [matrix(QQ, np.round(x).astype(int).tolist()) / 2**24 for x in (close.real, close.imag)]
    inverse = tensor_record(parts, (2, *close.shape))
    records = [_dyadic_record(g) for g in centre]
    w, solver, *maps = arrays_over_common_field(decode_certificate_tensors([tensor, inverse, *records]))
    require_sum_nearby(w, maps, solver, set())
    return {"kind": "nearby", "tensor": tensor, "centre": records, "inverse": inverse} | curve_record(
        curve.scaled(1 / factor)
    )
