"""The search for classes, in any format."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import DimsLike, Field, FilePath, Number, Scalar
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.classification.class_list import ClassList
from sage_entangle.classification.classify import classify
from sage_entangle.classification.entanglement_class import EntanglementClass
from sage_entangle.errors import InputError
from sage_entangle.limits import checked_dims
from sage_entangle.native.jobs import Pool
from sage_entangle.native.plans import Dims, Plan
from sage_entangle.native.search import Alphabet, SearchSpace, mutation_search
from sage_entangle.nullities.exact import exact_nullities
from sage_entangle.nullities.families import (
    check_families_option,
    format_symmetries,
    reindexing,
    select_families,
    standard_plan,
)
from sage_entangle.nullities.modular import clear_denominators, is_native_prime_field
from sage_entangle.statespace.sources import numbers_from
from sage_entangle.statespace.state import State
from sage_entangle.tensors.fields import checked_field, constant_field
from sage_entangle.tensors.tensor import Tensor

# ------------------------------------------------------------
# Prepares a format, a field and a set of coefficients for the native census and search.

SMALL_INTEGERS = Alphabet((0, 1, -1, 2, -2, 3, -3), 0)


def exact_coefficients(coefficients: Iterable[Number], field: Field) -> tuple[Field, list[Scalar]]:
    """Return the field, and the distinct coefficients as its elements. QQ grows to hold them."""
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
    """Return machine integers that can stand for the elements, if there are such."""
    if not is_native_prime_field(field):
        return None
    values = clear_denominators(elements) if field is QQ else list(map(int, elements))
    return values if max(map(abs, values)) < 2**60 else None


def invariants_of_words(plan: Plan, field: Field, elements: list[Scalar], words: np.ndarray) -> list[list[int]]:
    return [exact_nullities(Tensor(field, plan.dims, [elements[k] for k in word]), plan) for word in words.tolist()]


def search_landscape(dims: Dims, families: str | None, alphabet: Alphabet, **more: Any) -> SearchSpace:
    reindexings = np.array([reindexing(order, families) for order in format_symmetries(dims)])
    return SearchSpace(dims, select_families(len(dims), families), reindexings, alphabet, **more)


# ------------------------------------------------------------

_MAX_PARTIES_SPARSIFIED = 4  # more parties have too many classes to polish each


def _default_coefficients(field: Field) -> list[Scalar]:
    generators = [] if field.is_prime_field() else [*field.gens(), *constant_field(field).gens()]
    near = [y for x in generators for y in (x, -x, x + 1, x * x, -x * x, x**3)]
    return [*SMALL_INTEGERS.values[:3], *near, *SMALL_INTEGERS.values[3:]]


def find_classes_by_search(
    dims: DimsLike,
    base_ring: Field,
    budget: int,
    seed: int = 0,
    coefficients: Iterable[Number] | None = None,
    families: str | None = None,
    checkpoint: FilePath | None = None,
    executor: Pool = None,
    progress: bool | None = None,
) -> tuple[Iterator[EntanglementClass], list[tuple[int, int]]]:
    """Return the classes found, in no set order and with repeats, and the history of the search.

    The arguments are those of ``search_classes``.
    """
    dims, field = checked_dims(dims), checked_field(base_ring)
    check_families_option(families)
    plan = standard_plan(dims, families)
    field, elements = exact_coefficients(_default_coefficients(field) if coefficients is None else coefficients, field)
    if values := native_values(field, elements):
        terrain = search_landscape(dims, families, Alphabet(tuple(values), int(field.characteristic())))
    else:
        elements.sort(key=bool)  # letter 0 is the one that a move leaves when it drops a term
        values = list(range(len(elements)))
        terrain = search_landscape(
            dims,
            families,
            Alphabet(tuple(values), len(values)),
            note=f"{elements} in {field}",
            evaluate=lambda words: np.array(invariants_of_words(plan, field, elements, words)),
        )
    element = dict(zip(values, elements, strict=True))
    start = np.full((1, *dims), 0 if 0 in values else values[0], dtype=np.int64)
    sparsify = len(dims) <= _MAX_PARTIES_SPARSIFIED and terrain.evaluate is None
    outcome = mutation_search(terrain, start, budget, seed, checkpoint, executor, progress, sparsify)
    found = [classify(State([element[x] for x in t.flat], dims, field), families=families) for t in outcome.states]
    return (C._permuted(order) for C in found for order in format_symmetries(plan.dims)), outcome.history


def search_classes(
    dims: DimsLike,
    base_ring: Field = QQ,
    *,
    budget: int = 100_000,
    seed: int = 0,
    coefficients: Iterable[Number] | None = None,
    families: str | None = None,
    checkpoint: FilePath | None = None,
    executor: Pool = None,
    progress: bool | None = None,
) -> ClassList:
    """
    Search for the classes of a format. Each class found is exact; the list is a lower bound.

    The search knows no table. It mutates the states found so far, and favours those of rare classes.

    INPUT:

    - ``budget`` -- the number of candidate states
    - ``seed`` -- the result depends only on this and the budget
    - ``coefficients`` -- the amplitudes to use, by default `0, ±1, ±2, ±3` and a few powers of the
      field's generator. Outside ``QQ`` and prime fields the search runs in Sage, on one core.
    - ``families``, ``checkpoint``, ``executor``, ``progress`` -- as for :func:`census`

    EXAMPLES::

        sage: from sage_entangle import search_classes
        sage: found = search_classes((2, 3, 3), budget=5000)
        sage: len(found), found.is_complete()
        (17, Unknown)
    """
    classes, history = find_classes_by_search(
        dims, base_ring, budget, seed, coefficients, families, checkpoint, executor, progress
    )
    method = f"a lower bound, found by a search of {budget:,} candidates (the last new one within {history[-1][0]:,})"
    return ClassList(classes, False, method, history)
