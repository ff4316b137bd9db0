"""The search for classes, in any format."""

from collections.abc import Iterable, Iterator

import numpy as np
from sage.all import QQ

from sage_entangle.aliases import DimsLike, Field, FilePath, Number, Scalar
from sage_entangle.classes.class_list import ClassList
from sage_entangle.classes.classify import classify
from sage_entangle.classes.entanglement_class import EntanglementClass
from sage_entangle.core.state import State
from sage_entangle.limits import checked_dims
from sage_entangle.native.jobs import Pool
from sage_entangle.native.moves import Alphabet
from sage_entangle.native.search import search
from sage_entangle.ranks.families import check_kind, standard_plan, symmetries
from sage_entangle.search._landscapes import SMALL_INTEGERS, exact_elements, invariants_of_words, landscape, native_values
from sage_entangle.tensors.fields import checked_field, constants

_MAX_PARTIES_SPARSIFIED = 4  # more parties have too many classes to polish each


def _default_coefficients(field: Field) -> list[Scalar]:
    generators = [] if field.is_prime_field() else [*field.gens(), *constants(field).gens()]
    near = [y for x in generators for y in (x, -x, x + 1, x * x, -x * x, x**3)]
    return [*SMALL_INTEGERS.values[:3], *near, *SMALL_INTEGERS.values[3:]]


def found_classes(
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
    """The classes in no set order and with repeats, and the history. The arguments are those of ``search_classes``."""
    dims, field = checked_dims(dims), checked_field(base_ring)
    check_kind(families)
    plan = standard_plan(dims, families)
    field, elements = exact_elements(_default_coefficients(field) if coefficients is None else coefficients, field)
    if values := native_values(field, elements):
        terrain = landscape(dims, families, Alphabet(tuple(values), int(field.characteristic())))
    else:
        elements.sort(key=bool)  # letter 0 is the one that a move leaves when it drops a term
        values = list(range(len(elements)))
        terrain = landscape(
            dims,
            families,
            Alphabet(tuple(values), len(values)),
            note=f"{elements} in {field}",
            evaluate=lambda words: np.array(invariants_of_words(plan, field, elements, words)),
        )
    element = dict(zip(values, elements, strict=True))
    start = np.full((1, *dims), 0 if 0 in values else values[0], dtype=np.int64)
    sparsify = len(dims) <= _MAX_PARTIES_SPARSIFIED and terrain.evaluate is None
    outcome = search(terrain, start, budget, seed, checkpoint, executor, progress, sparsify)
    found = [classify(State([element[x] for x in t.flat], dims, field), families=families) for t in outcome.states]
    return (C._permuted(order) for C in found for order in symmetries(plan.dims)), outcome.history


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
    classes, history = found_classes(dims, base_ring, budget, seed, coefficients, families, checkpoint, executor, progress)
    method = f"a lower bound, found by a search of {budget:,} candidates (the last new one within {history[-1][0]:,})"
    return ClassList(classes, False, method, history)
