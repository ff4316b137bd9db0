"""Prepares a format, a field and a set of coefficients for the native census and search."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import Field, Number, Scalar
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.core.sources import numbers_from
from sage_entangle.errors import InputError
from sage_entangle.native.moves import Alphabet
from sage_entangle.native.plans import Dims, Plan
from sage_entangle.native.search import Landscape
from sage_entangle.ranks import exact
from sage_entangle.ranks.families import reindexing, selected, symmetries
from sage_entangle.ranks.modular import cleared, is_native_prime_field
from sage_entangle.tensors.tensor import Tensor

SMALL_INTEGERS = Alphabet((0, 1, -1, 2, -2, 3, -3), 0)


def exact_elements(coefficients: Iterable[Number], field: Field) -> tuple[Field, list[Scalar]]:
    """The field and the distinct coefficients in it. QQ grows to hold them."""
    if isinstance(coefficients, str) or not isinstance(coefficients, Iterable):
        raise TypeError("coefficients must be a finite collection of numbers, such as [0, 1, -1]")
    if hasattr(coefficients, "is_finite") and not coefficients.is_finite():
        raise InputError(f"coefficients must be finite in number, unlike {coefficients}")
    field, elements = numbers_from(list(coefficients), None if field is QQ else field)
    if is_floating(field):
        raise InputError("the coefficients and the field must be exact; give fractions in place of decimals")
    if not elements:
        raise InputError("there are no coefficients")
    return field, list(dict.fromkeys(elements))


def native_values(field: Field, elements: list[Scalar]) -> list[int] | None:
    """Machine integers that can stand for the elements, if there are such."""
    if not is_native_prime_field(field):
        return None
    values = cleared(elements) if field is QQ else list(map(int, elements))
    return values if max(map(abs, values)) < 2**60 else None


def invariants_of_words(plan: Plan, field: Field, elements: list[Scalar], words: np.ndarray) -> list[list[int]]:
    return [exact.nullities(Tensor(field, plan.dims, [elements[k] for k in word]), plan) for word in words.tolist()]


def landscape(dims: Dims, families: str | None, alphabet: Alphabet, **more: Any) -> Landscape:
    reindexings = np.array([reindexing(order, families) for order in symmetries(dims)])
    return Landscape(dims, selected(len(dims), families), reindexings, alphabet, **more)
