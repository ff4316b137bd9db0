"""The names that a map writes under the numbers of classes and orbits."""

import re
from functools import cache
from itertools import groupby

from sage_entangle import states
from sage_entangle.classes._named import NamedClass
from sage_entangle.classes.stored_orders import QUBITS
from sage_entangle.data.files import load
from sage_entangle.ranks.families import symmetries

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def _party_count(parties: re.Match[str]) -> str:
    count = parties[0].count(",") + 1
    return f" on {count} parties" if count > 2 else ""


def kronecker_caption(blocks: str) -> str:
    """Such as ``L₁ + 2J₁(0)``."""
    counted = ((len(list(same)), block) for block, same in groupby(blocks.partition(" (")[0].split(" + ")))
    parts = (
        (f"{count}" if count > 1 else "") + re.sub(r"(?<=[JL])\d+", lambda m: m[0].translate(_SUBSCRIPTS), x)
        for count, x in counted
    )
    return " + ".join(parts).replace("inf", "∞").replace("^T", "ᵀ")


def _typeset(family: str) -> str:
    """Such as ``L_{a_2 0_{3\\oplus\\bar{1}}}`` for ``L_a2_0_3+1``."""
    index = re.sub(r"_?0_(\d)\+(\d)", r"0_{\1\\oplus\\bar{\2}}", family[2:])
    return family[:2] + "{" + re.sub(r"(?<=[a-d])(\d)", r"_{\1}", index) + "}"


@cache
def _four_qubit_names() -> dict[tuple[int, ...], str]:
    """By the invariants of each class, a member of the nine families that lies in it, up to a permutation."""
    found: dict[tuple[int, ...], str] = {}
    for record in load("four_qubit_names")["names"]:
        v, conditions = states.Verstraete(record["family"], *record["values"]), ", ".join(record["where"])
        name = f"${_typeset(record['family'])}$" + (f": ${conditions}$" if conditions else "")
        found |= {v.permute(order).invariants(): name for order in symmetries(QUBITS)}
    return found


def caption(C: NamedClass, for_set: bool, blocks: str | None = None) -> str:
    """A common name, else Kronecker's blocks or one of the nine families; ``for_set`` leaves out the parties."""
    if common := C.name():
        common = re.sub(r" on [0-9,]+", _party_count, common).replace(" and ", " + ") if for_set else common
        return common if blocks or C._is_one_orbit() else f"holds {common}"
    if blocks:
        return kronecker_caption(blocks)
    return _four_qubit_names().get(tuple(C._generating), "") if C.dims() == QUBITS and not C.characteristic() else ""
