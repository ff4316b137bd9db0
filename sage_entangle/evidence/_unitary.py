"""Evidence for a no under local unitaries, and under invertible matrices if every marginal is maximally mixed."""

import itertools
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from sage_entangle.certificates.algebra import Unchecked, field_of, padded
from sage_entangle.certificates.unitary import Both, is_balanced, marginal, value, with_conjugates
from sage_entangle.data.files import Json
from sage_entangle.evidence import noes
from sage_entangle.evidence.writing import Claim, of_inequivalence
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import times
from sage_entangle.multilinear.polynomials import residues
from sage_entangle.multilinear.wirings import contractions
from sage_entangle.proofs.catalogue import contraction_evidence
from sage_entangle.questions.decisions import Decision

_WORK = (3e5, 3e7)  # of one contraction: cheap ones are preferred, as they are checked sooner


def _spectra(pair: list[Both]) -> Iterator[Json]:
    for axis in range(pair[0][0].ndim):
        ours, theirs = (marginal(both, [axis]).charpoly().reverse() for both in pair)
        if ours != theirs:  # by Newton's identities, the first coefficient that differs names the power
            yield {"kind": "spectrum", "parties": [axis + 1], "power": int((ours - theirs).valuation())}


def _on_all_parties(carried: Json | None, n: int) -> list[Json]:
    """Return the unitary invariant that a no carried, if any. That of a factor is one of the whole normalised state."""
    if not carried or carried["kind"] not in ("spectrum", "contraction"):
        return []
    factor = carried.get("factor", list(range(1, n + 1)))
    if carried["kind"] == "spectrum":
        return [{"kind": "spectrum", "parties": [factor[j - 1] for j in carried["parties"]], "power": carried["power"]}]
    own, straight = dict(zip(factor, carried["wiring"], strict=True)), sorted(carried["wiring"][0])
    return [{"kind": "contraction", "wiring": [own.get(j, straight) for j in range(1, n + 1)]}]


def _contractions(pair: list[Both], deadline: float) -> Iterator[Json]:
    """The contractions with the conjugate whose values on the two states differ modulo a prime."""
    shape = tuple(map(max, *(ket.shape for ket, _ in pair)))
    normalised = ([padded(x, shape) for x in (ket, times(bra, ~(ket.ravel() @ bra.ravel())))] for ket, bra in pair)
    p, *reduced = residues(*(Amplitudes(np.stack([ket, bra]), field_of(ket)) for ket, bra in normalised))
    for most_work, thorough in itertools.product(_WORK, (False, True)):
        for invariant in itertools.takewhile(
            lambda _: time.monotonic() < deadline, contractions(shape, thorough, most_work)
        ):
            if len({invariant(ket, bra, p) for ket, bra in reduced}) > 1:
                yield contraction_evidence(invariant.wiring)


def _first_to_differ(pair: list[Both], candidates: Iterable[Json]) -> Json | None:
    for evidence in candidates:
        with suppress(Unchecked):
            if (values := [value(both, evidence) for both in pair])[0] != values[1]:
                return evidence | {"values": values}
    return None


def _invariant(v: np.ndarray, w: np.ndarray, deadline: float, carried: Json | None = None) -> Json | None:
    if found := noes.carried_difference(v, w, carried):
        return found
    pair = with_conjugates(v, w)
    candidates = itertools.chain(_on_all_parties(carried, v.ndim), _spectra(pair), _contractions(pair, deadline))
    return _first_to_differ(pair, candidates) or noes.inequivalence(v, w, deadline)


def _in_every_order(v: np.ndarray, w: np.ndarray) -> Json | None:
    sizes = range(1, min(2, v.ndim // 2) + 1)
    return _first_to_differ(with_conjugates(v, w), ({"kind": "purities", "size": size} for size in sizes))


def balanced_evidence(v: np.ndarray, w: np.ndarray, deadline: float, carried: Json | None = None) -> Json | None:
    """Return the evidence for a no under invertible matrices. Unitary invariants serve if both states are balanced."""
    if found := noes.carried_difference(v, w, carried):
        return found
    pair = None
    with suppress(Unchecked):
        pair = with_conjugates(v, w) if v.shape == w.shape and v.ndim > 2 else None
    if not (pair and all(map(is_balanced, pair))):
        return noes.inequivalence(v, w, deadline)
    found = _first_to_differ(pair, _on_all_parties(carried, v.ndim))
    found = found or noes.inequivalence(v, w, (time.monotonic() + deadline) / 2)
    return found or _first_to_differ(pair, _contractions(pair, deadline))


def unitary_evidence(claim: Claim, no: Decision, deadline: float) -> Json:
    """Return the evidence for a no under local unitaries."""
    v, w = claim.states
    may_move = claim.question["permute"] and v and w and len(v.dims()) == len(w.dims())
    if may_move and (found := claim.found(_in_every_order, no.reason))["kind"] != "unchecked":
        return found
    return of_inequivalence(claim, no, deadline, _invariant)
