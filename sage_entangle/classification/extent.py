"""How much a class holds, and the phrases that say so."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from sage.all import GF, QQ, Infinity, Unknown

from sage_entangle.aliases import Field, Truth
from sage_entangle.classification._signature import Signature
from sage_entangle.classification.m_values import PencilType, pad_to_dims, pencil_types
from sage_entangle.data.files import load_data_file
from sage_entangle.native.children import check_main_thread
from sage_entangle.native.plans import Dims, Part
from sage_entangle.nullities.exact import exact_nullities
from sage_entangle.nullities.factors import partition_text
from sage_entangle.nullities.families import standard_plan
from sage_entangle.tensors.fields import field_name, field_parameters
from sage_entangle.tensors.tensor import Tensor

# ------------------------------------------------------------
# How much a class holds: whether it is the generic one, and how many orbits it has.

_PRIME = 2**60 - 93
_LARGEST_PENCIL = 10  # the middle rank up to which the canonical forms are listed


@lru_cache(maxsize=64)
def _random_invariants(dims: Dims, families: str | None) -> tuple[int, ...]:
    """Return the invariants of a random state modulo a large prime: the generic ones, but for a chance below 2^-40."""
    check_main_thread()
    state = Tensor(GF(_PRIME), dims, np.random.default_rng(0).integers(_PRIME, size=math.prod(dims)))
    return tuple(exact_nullities(state, standard_plan(dims, families)))


def is_generic_class(C: Signature) -> Truth:
    dims, size = C.dims(), math.prod(C.dims())
    if C.local_ranks() != tuple(min(d, size // d) for d in dims):
        return False
    if C.orbit_dimension() == size:
        return True
    if C.characteristic():
        return Unknown
    largest = sum(d * d for d in dims) - len(dims) + 1  # the dimension of the group that acts
    if len(dims) == 3 and C._families is None and C.orbit_dimension() == largest:
        return True
    if len(dims) > 4 and C.orbit_dimension() < largest and set(dims) == {2}:  # five or more generic qubits have no symmetry
        return False
    return C.invariants() == _random_invariants(dims, C._families)


@lru_cache(maxsize=256)
def _pencils_by_m(m: int, n: int) -> dict[int, list[PencilType]]:
    found: dict[int, list[PencilType]] = {}
    for pencil in pencil_types(m, n, every=True):
        found.setdefault(pencil.stabiliser_dimension(), []).append(pencil)
    return found


def _pencil_orbit_count(C: Signature, ranks: Dims) -> Truth:
    forms = _pencils_by_m(*ranks[1:]).get(C.m_value(), [])
    if C._families:
        axes, plan = np.argsort(np.argsort(C.local_ranks(), kind="stable")), standard_plan(C.dims(), C._families)
        tensors = (Tensor(QQ, C.dims(), pad_to_dims(p.tensor().transpose(axes), C.dims())) for p in forms)
        forms = [p for p, v in zip(forms, tensors, strict=True) if tuple(exact_nullities(v, plan)) == C.invariants()]
    # A Moebius map takes any three eigenvalues to any three, and a fourth is a modulus.
    return Infinity if any(len(p.regular) > 3 for p in forms) else len(forms) or Unknown


@cache
def stored_orbit_counts() -> dict[tuple[Dims, tuple[int, ...]], Truth]:
    """Return the stored number of orbits in each class of four qubits and three qutrits, keyed by dims and invariants."""
    records = load_data_file("class_orbits")["classes"]
    return {(tuple(r["dims"]), tuple(r["invariants"])): r["orbits"] or Infinity for r in records}


def orbit_count(C: Signature) -> Truth:
    ranks = tuple(sorted(k for k in C.local_ranks() if k > 1))
    if len(ranks) <= 2:
        return 1
    if C.characteristic():
        return Unknown
    if C.orbit_dimension() == math.prod(C.dims()):
        return 1
    if len(C.dims()) == 3 and ranks[0] == 2 and ranks[1] <= _LARGEST_PENCIL:
        return _pencil_orbit_count(C, ranks)
    if (stored := stored_orbit_counts().get((C.dims(), tuple(C._generating)))) and (stored == 1 or not C._families):
        return stored
    if ranks == (2, 2, 2):  # GHZ or W, whose orbits differ in dimension
        return 1
    return Infinity if is_generic_class(C) is True else Unknown


# ------------------------------------------------------------
# Phrases that the printed class and the description of a state share.


def exactness_text(field: Field) -> str:
    text = "exact" + (f", over {field_name(field)}" if field.characteristic() else "")
    return text + (f", for generic values of {', '.join(field_parameters(field))}" if field_parameters(field) else "")


def factors_text(blocks: Sequence[Part]) -> str:
    return "no party factors off" if len(blocks) == 1 else f"a product across {partition_text(blocks)}"


def orbit_count_text(count: Truth) -> str:
    if count is Unknown:
        return ""
    return "a continuum of orbits" if count == Infinity else "one orbit" if count == 1 else f"{count} orbits"
