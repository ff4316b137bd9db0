"""Evidence for a no under local unitaries, and under invertible matrices if every marginal is maximally mixed."""

import itertools
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sage_entangle.certificates.algebra import Unchecked, field_of, padded
from sage_entangle.certificates.unitary import Both, is_balanced, marginal, value, with_conjugates
from sage_entangle.data.files import Json
from sage_entangle.evidence import noes
from sage_entangle.evidence.writing import Claim, Yes, of_inequivalence
from sage_entangle.multilinear.arrays import Exact, times
from sage_entangle.multilinear.polynomials import residues
from sage_entangle.multilinear.wirings import contractions

_WORK = (3e5, 3e7)  # of one contraction: cheap ones are preferred, as they are checked sooner


def _spectra(pair: list[Both]) -> Iterator[Json]:
    for axis in range(pair[0][0].ndim):
        ours, theirs = (marginal(both, [axis]).charpoly().reverse() for both in pair)
        if ours != theirs:  # by Newton's identities, the first coefficient that differs names the power
            yield {"kind": "spectrum", "parties": [axis + 1], "power": int((ours - theirs).valuation())}


def _contractions(pair: list[Both], deadline: float) -> Iterator[Json]:
    """The contractions with the conjugate whose values on the two states differ modulo a prime."""
    shape = tuple(map(max, *(ket.shape for ket, _ in pair)))
    normalised = ([padded(x, shape) for x in (ket, times(bra, ~(ket.ravel() @ bra.ravel())))] for ket, bra in pair)
    p, *reduced = residues(*(Exact(field_of(ket), np.stack([ket, bra])) for ket, bra in normalised))
    for most_work, thorough in itertools.product(_WORK, (False, True)):
        for invariant in itertools.takewhile(
            lambda _: time.monotonic() < deadline, contractions(shape, thorough, most_work)
        ):
            if len({invariant(ket, bra, p) for ket, bra in reduced}) > 1:
                yield {"kind": "contraction", "wiring": [[k + 1 for k in order] for order in invariant.wiring]}


def _first_to_differ(pair: list[Both], candidates: Iterator[Json]) -> Json | None:
    for evidence in candidates:
        with suppress(Unchecked):
            if (values := [value(both, evidence) for both in pair])[0] != values[1]:
                return evidence | {"values": values}
    return None


def _invariant(v: np.ndarray, w: np.ndarray, deadline: float) -> Json | None:
    pair = with_conjugates(v, w)
    found = _first_to_differ(pair, itertools.chain(_spectra(pair), _contractions(pair, deadline)))
    return found or noes.inequivalence(v, w, deadline)


def _in_every_order(v: np.ndarray, w: np.ndarray) -> Json | None:
    sizes = range(1, min(2, v.ndim // 2) + 1)
    return _first_to_differ(with_conjugates(v, w), ({"kind": "purities", "size": size} for size in sizes))


def _of_balanced(v: np.ndarray, w: np.ndarray, deadline: float) -> Json | None:
    pair = None
    with suppress(Unchecked):
        pair = with_conjugates(v, w) if v.shape == w.shape and v.ndim > 2 else None
    if not (pair and all(map(is_balanced, pair))):
        return noes.inequivalence(v, w, deadline)
    found = noes.inequivalence(v, w, (time.monotonic() + deadline) / 2)
    return found or _first_to_differ(pair, _contractions(pair, deadline))


def evidence_for(claim: Claim, yes: Yes | None, reason: str, deadline: float) -> Json | None:
    """None if this file has nothing for the claim."""
    group, permute, (v, w) = claim.question["group"], claim.question["permute"], claim.states
    if yes is not None or group not in ("LU", "SLOCC"):
        return None
    if group == "SLOCC":
        return None if permute else of_inequivalence(claim, reason, deadline, _of_balanced)
    may_move = permute and v and w and len(v.dims()) == len(w.dims())
    if may_move and (found := claim.found(_in_every_order, reason))["kind"] != "unchecked":
        return found
    return of_inequivalence(claim, reason, deadline, _invariant)
