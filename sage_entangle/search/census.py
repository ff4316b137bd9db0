"""Exact counts of the states in each class."""

from collections.abc import Iterable, Iterator, Mapping

from sage.all import QQ

from sage_entangle.aliases import DimsLike, Field, FilePath, Number
from sage_entangle.classes.class_list import ClassList
from sage_entangle.classes.entanglement_class import EntanglementClass
from sage_entangle.display.table import Table, Tabulated
from sage_entangle.native.jobs import Pool
from sage_entangle.pickles import Reduction, reduction
from sage_entangle.search._counting import class_counts
from sage_entangle.tensors.fields import field_name
from sage_entangle.tensors.formats import format_name


class Census(Tabulated, Mapping[tuple[int, ...], int]):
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

    def __reduce__(self) -> Reduction:
        return reduction("Census", list(self._classes), list(self.values()), self._coefficients)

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
