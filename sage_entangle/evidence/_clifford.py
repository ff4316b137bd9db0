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
from sage_entangle.evidence.writing import Claim, Yes, unchecked
from sage_entangle.multilinear.clifford.amplitudes import recognised
from sage_entangle.multilinear.clifford.binary import Bits
from sage_entangle.multilinear.clifford.bouchet import gates_between
from sage_entangle.multilinear.clifford.cuts import components, cut_rank, induced, other_cut
from sage_entangle.multilinear.clifford.gates import IMAGES, UNITARIES
from sage_entangle.multilinear.clifford.tableaux import Tableau, reduced
from sage_entangle.tensors.floats import unit_array
from sage_entangle.tensors.packing import object_array

_BY_GENERATORS = range(7, 19)  # qubits with amplitudes: fewer have general evidence, and more are past the checker
_LU_IS_LC = 26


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


def _cut(side: np.ndarray, ranks: tuple[int, ...]) -> Json:
    return {"kind": "stabilizer cut", "parties": (side + 1).tolist(), "values": list(ranks)}


def _difference(g: Bits, h: Bits, group: str, deadline: float) -> Json | None:
    for mine, theirs in zip(components(g), components(h), strict=False):
        if not np.array_equal(mine, theirs):
            side = min(mine, theirs, key=len)
            return _cut(side, tuple(cut_rank(x, np.isin(np.arange(len(g)), side)) for x in (g, h)))
    for part in sorted(components(g), key=len):
        first, second = induced(g, part), induced(h, part)
        if gates_between(first, second) is None:
            if cut := other_cut(first, second, deadline - time.monotonic()):
                return _cut(part[cut.side], cut.ranks)
            if group == "LC" or len(part) <= _LU_IS_LC:
                return {"kind": "stabilizer equations", "parties": (part + 1).tolist()}
    return None


def _no(claim: Claim, v: Tableau, w: Tableau, deadline: float) -> Json | None:
    if not claim.question["permute"]:
        return _difference(reduced(v).adjacency, reduced(w).adjacency, claim.question["group"], deadline)
    with suppress(Unchecked):
        mine, theirs = (weights(list(map(pauli, x.strings()))) for x in (v, w))
        if mine != theirs:
            return {"kind": "stabilizer weights"}
    return None


def evidence_for(claim: Claim, yes: Yes | None, reason: str, deadline: float) -> Json | None:
    """None if this file has nothing for the claim."""
    written = [isinstance(x, State) for x in claim.states]
    n, other = (len(x.dims()) if isinstance(x, State) else len(x["stabilizers"]) for x in claim.states)
    is_mine = claim.question["group"] == "LC" or not all(written)
    if not is_mine and (yes or claim.question["identical"] or n != other or n not in _BY_GENERATORS):
        return None
    if n != other:
        return {"kind": "stabilizer count"}
    v, w = map(_tableau, claim.states)
    found: Json | None = None
    if v and w and yes is None:
        found = _no(claim, v, w, deadline)
    elif yes and yes[0]:
        found = {"kind": "stabilizer gates", "order": list(yes[1]), "gates": list(map(_images, yes[0]))}
    if not (found and v and w):
        return unchecked(reason) if is_mine else None
    return found | {"generators": [x.strings() if needed else None for x, needed in zip((v, w), written, strict=True)]}
