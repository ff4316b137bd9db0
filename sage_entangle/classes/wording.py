"""Phrases that the printed class and the description of a state share."""

from collections.abc import Sequence

from sage.all import Infinity, Unknown

from sage_entangle.aliases import Field, Truth
from sage_entangle.native.plans import Part
from sage_entangle.ranks.factors import partition_text
from sage_entangle.tensors.fields import field_name, parameters


def exactness_text(field: Field) -> str:
    text = "exact" + (f", over {field_name(field)}" if field.characteristic() else "")
    return text + (f", for generic values of {', '.join(parameters(field))}" if parameters(field) else "")


def factors_text(blocks: Sequence[Part]) -> str:
    return "no party factors off" if len(blocks) == 1 else f"a product across {partition_text(blocks)}"


def orbit_count_text(count: Truth) -> str:
    if count is Unknown:
        return ""
    return "a continuum of orbits" if count == Infinity else "one orbit" if count == 1 else f"{count} orbits"
