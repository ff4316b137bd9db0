"""Exact counts of the states in each class."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from functools import partial

from sage.all import QQ

from sage_entangle.aliases import DimsLike, Field, FilePath, Number, Scalar
from sage_entangle.classification.class_list import ClassList
from sage_entangle.classification.entanglement_class import EntanglementClass
from sage_entangle.classification.search.class_search import exact_coefficients, invariants_of_words, native_values
from sage_entangle.data.files import Json
from sage_entangle.errors import InputError, LimitError
from sage_entangle.limits import checked_dims
from sage_entangle.native.census import largest_group, shard_orbits, shard_tally, tally_orbits
from sage_entangle.native.jobs import Checkpoint, Pool, progress_bar, task_runner
from sage_entangle.native.plans import Dims
from sage_entangle.nullities.families import check_families_option, format_symmetries, select_families, standard_plan
from sage_entangle.pickles import PickleRecipe, pickle_recipe
from sage_entangle.printing.table import Table, TabularResult
from sage_entangle.statespace.state import State
from sage_entangle.tensors.fields import checked_field, field_name, is_finite_field
from sage_entangle.tensors.tensor import format_name

# ------------------------------------------------------------
# Counts the states of each class, visiting one from each orbit of the symmetries of the coefficients.

_SECONDS_PER_STATE = 4e-9  # to find the least state of each orbit
_SECONDS_IN_SAGE = 5e-3  # for the invariants of one state over a field that the kernel lacks
_STATES_PER_SHARD = 2**18
_MAX_SHARDS = 4096
_MAX_ALPHABET_WITH_UNITS = 1024


def _unit_powers(elements: list[Scalar]) -> list[list[int]]:
    """Return the permutations of the alphabet by the powers of a generator of the units that map it to itself."""
    letters = {x: k for k, x in enumerate(elements)}
    nonzero = [x for x in elements if x]
    ratios = [x / nonzero[0] for x in nonzero[: None if len(elements) <= _MAX_ALPHABET_WITH_UNITS else 1]]
    units = [u for u in ratios if all(u * x in letters for x in nonzero)] or [1]
    # A finite group of units of a field is cyclic.
    generator = next(u for u in units if len({u**k for k in range(len(units))}) == len(units))
    return [[letters[generator**k * x] for x in elements] for k in range(len(units))]


def _check_feasible(dims: Dims, letters: int, max_hours: float, order: int | None = None, cost: float = 0) -> None:
    digits = math.prod(dims) * math.log10(letters)
    hours = 10 ** min(digits, 300) * (_SECONDS_PER_STATE + cost / (order or 1)) / 3600
    if hours > max_hours:
        size = f"{letters}^{math.prod(dims)} = " + (f"{letters ** math.prod(dims):,}" if digits < 30 else f"10^{digits:.0f}")
        raise LimitError(f"a census of {size} states would outlast max_hours={max_hours:g} on one core; try search_classes")


def class_counts(
    dims: DimsLike,
    coefficients: Iterable[Number] | None,
    base_ring: Field = QQ,
    families: str | None = None,
    checkpoint: FilePath | None = None,
    executor: Pool = None,
    progress: bool | None = None,
    max_hours: float = 24,
) -> tuple[dict[EntanglementClass, int], int]:
    """Return the number of states in each class, in no set order, and the number of distinct coefficients.

    The arguments are those of ``census``.
    """
    dims, field = checked_dims(dims), checked_field(base_ring)
    check_families_option(families)
    plan = standard_plan(dims, families)
    if coefficients is None:
        if not is_finite_field(field):
            raise InputError(f"a census over {field_name(field)} needs coefficients, such as [0, 1, -1]")
        _check_feasible(dims, int(field.order()), max_hours)
        coefficients = list(field)
    field, elements = exact_coefficients(coefficients, field)
    elements.sort(key=lambda x: (bool(x), len(str(x)), str(x)))  # so that a checkpoint fits any order of the same set
    _check_feasible(dims, len(elements), max_hours)
    group = largest_group(dims, format_symmetries(dims), _unit_powers(elements))
    values = native_values(field, elements)
    _check_feasible(dims, len(elements), max_hours, group.order(), plan.cost * 1e-9 if values else _SECONDS_IN_SAGE)

    length = 0
    while len(elements) ** (plan.size - length) > _STATES_PER_SHARD and len(elements) ** (length + 1) <= _MAX_SHARDS:
        length += 1
    prefixes = list(itertools.product(range(len(elements)), repeat=length))
    job = {
        "kind": "census",
        "dims": dims,
        "field": str(field),
        "coefficients": list(map(str, elements)),
        "families": families,
    }
    saved = Checkpoint(checkpoint, job | {"shards": len(prefixes), "symmetries": group.order()})
    state = saved.load() or {"done": [], "tally": []}
    done, tally = set(state["done"]), {tuple(vector): (count, tuple(word)) for vector, count, word in state["tally"]}

    def snapshot() -> Json:
        return {"done": sorted(done), "tally": [[vector, *entry] for vector, entry in tally.items()]}

    left = [k for k in range(len(prefixes)) if k not in done]
    extra = (select_families(len(dims), families), values, int(field.characteristic())) if values else ()
    with task_runner(executor) as run, progress_bar("census", len(prefixes), progress, len(done), "shard") as bar:
        work = shard_tally if values else shard_orbits
        for number, found in run(work, ((group, prefixes[k], *extra) for k in left)):
            found = found if values else tally_orbits(invariants_of_words(plan, field, elements, found[0]), *found)
            for vector, (count, word) in found.items():
                before, least = tally.get(vector, (0, word))
                tally[vector] = (before + count, min(least, word))
            done.add(left[number])
            saved.save(snapshot, force=len(done) == len(prefixes))
            bar.update()

    counts: dict[EntanglementClass, int] = {}
    for vector, (count, word) in sorted(tally.items()):
        C = EntanglementClass(field, dims, vector, partial(State, [elements[k] for k in word], dims, field), families)
        images = dict.fromkeys(map(C._permuted, group.orders))  # an orbit spreads evenly over these
        for image in images:
            counts[image] = counts.get(image, 0) + count // len(images)
    if sum(counts.values()) != len(elements) ** plan.size:
        raise ArithmeticError("the orbits of the census do not add up to all states")
    return counts, len(elements)


# ------------------------------------------------------------


class Census(TabularResult, Mapping[tuple[int, ...], int]):
    """
    A mapping from each invariant vector to the number of states that have it; see :func:`census`.

    EXAMPLES::

        sage: from sage_entangle import census
        sage: counts = census((2, 2), [0, 1]); counts
        16 states of format 2x2 with 2 coefficients in QQ, in 3 classes
        class           states
        --------------  ------
        Schmidt rank 0  1
        Schmidt rank 1  9
        Schmidt rank 2  6
        sage: counts[0, 0]
        6
    """

    def __init__(self, counts: dict[EntanglementClass, int], coefficients: int) -> None:
        self._classes = ClassList(counts, False, "those that occur in a census")
        self._counts = {C.invariants(): counts[C] for C in self._classes}
        self._coefficients = coefficients

    def __reduce__(self) -> PickleRecipe:
        return pickle_recipe("Census", list(self._classes), list(self.values()), self._coefficients)

    @staticmethod
    def _restore(classes: list[EntanglementClass], counts: list[int], coefficients: int) -> "Census":
        return Census(dict(zip(classes, counts, strict=True)), coefficients)

    def __getitem__(self, invariants: tuple[int, ...]) -> int:
        return self._counts[invariants]

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return iter(self._counts)

    def __len__(self) -> int:
        return len(self._counts)

    def _table(self, most: int | None) -> Table:
        first = self._classes[0]
        title = (
            f"{sum(self.values()):,} states of format {format_name(first.dims())} with {self._coefficients} coefficients "
            f"in {field_name(first.base_ring())}, in {len(self):,} classes"
        )
        rows, notes = self._cut(list(zip(self._classes._names, self.values(), strict=True)), most)
        return Table(title, ["class", "states"], rows, notes)

    def classes(self) -> ClassList:
        """
        Return the classes that occur, in the order of the keys.

        EXAMPLES::

            sage: from sage_entangle import census
            sage: len(census((2, 2, 2, 2), [0, 1]).classes())
            78
        """
        return self._classes


def census(
    dims: DimsLike,
    coefficients: Iterable[Number] | None = None,
    base_ring: Field = QQ,
    *,
    families: str | None = None,
    checkpoint: FilePath | None = None,
    executor: Pool = None,
    progress: bool | None = None,
    max_hours: float = 24,
) -> Census:
    """
    Count the states in each class, over all states with amplitudes in a finite set.

    INPUT:

    - ``coefficients`` -- exact numbers; for a finite field, by default all of it
    - ``families`` -- ``"all"`` for the finer classes
    - ``checkpoint`` -- a file in which progress is saved, and from which the same call resumes
    - ``executor`` -- a ``concurrent.futures`` executor or a Dask client; by default a thread for each core
    - ``progress`` -- whether to show a progress bar; by default on a terminal, for a long run
    - ``max_hours`` -- a census that is estimated to take longer on one core is refused

    EXAMPLES::

        sage: from sage_entangle import census
        sage: counts = census((2, 2, 2, 2), [0, 1, -1])
        sage: len(counts), sum(counts.values()), max(counts.values())
        (82, 43046721, 12605952)
    """
    return Census(*class_counts(dims, coefficients, base_ring, families, checkpoint, executor, progress, max_hours))
