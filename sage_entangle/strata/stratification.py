"""The strata of a parameter space, and what is left of it."""

from collections.abc import Iterable, Sequence
from typing import Any

from sage.all import Unknown

from sage_entangle.aliases import Polynomial, Truth
from sage_entangle.arithmetic.values import is_number_field
from sage_entangle.classes.class_list import ClassList
from sage_entangle.classes.entanglement_class import EntanglementClass
from sage_entangle.display.conditions import conditions
from sage_entangle.display.scalars import Spelling
from sage_entangle.display.table import Table, Tabulated
from sage_entangle.pickles import Reduction, reduction
from sage_entangle.strata.stratum import Stratum, spellings

_MOST_CHARACTERS = 600


def _where(S: Stratum, most: int | None) -> Spelling | str:
    spelling = S._conditions()
    if most is None or len(spelling.text) <= _MOST_CHARACTERS:
        return spelling
    return f"{len(S.equations())} equations and {len(S.inequations())} inequations, which .table() shows"


class Stratification(Tabulated, Sequence[Stratum]):
    """
    Disjoint strata, the largest first, that cover a parameter space but for the :meth:`remainder`; see :func:`stratify`.

    EXAMPLES::

        sage: from sage_entangle import stratify
        sage: len(stratify("a|00> + b|11>"))
        4
    """

    def __init__(
        self,
        strata: Iterable[Stratum],
        remainder: Iterable[Sequence[Polynomial]] = (),
        generic: EntanglementClass | None = None,
    ) -> None:
        self._strata = list(strata)
        self._remainder = list(map(list, remainder))
        self._generic = self._strata[0].entanglement_class() if self._strata else generic
        self._interrupted = False

    def __reduce__(self) -> Reduction:
        return reduction("Stratification", self._strata, *([self._remainder, self._generic] if self._remainder else []))

    @classmethod
    def _restore(cls, *arguments: Any) -> "Stratification":
        return cls(*arguments)

    def __getitem__(self, key: Any) -> Any:
        return self._strata[key]

    def __len__(self) -> int:
        return len(self._strata)

    def _left(self) -> str:
        names = spellings(self[0]._functions)
        texts = [conditions([[f] for f in equations], [], names).text for equations in self._remainder]
        if sum(map(len, texts)) > _MOST_CHARACTERS:
            degree = max(f.degree() for equations in self._remainder for f in equations)
            return f"Every other point lies on one of {len(texts)} varieties, of degrees up to {degree}; see .remainder()."
        return f"Every other point has {' or '.join(f'({text})' for text in texts)}."

    def _table(self, most: int | None) -> Table:
        header = ["where", "class", "name", "orbit dimension"]
        if not self:
            notes = [f"The generic class is {self._generic.label()}."] if self._generic else []
            return Table("No stratum was proved in the time: incomplete", header, [], notes)
        classes, functions = self.classes(), self[0]._functions
        names = dict(zip(classes, classes._names, strict=True))
        shown, notes = self._cut(self._strata, most)
        rows = [
            (_where(S, most), names[S._class], S._class._qualified_name() or "", S._class.orbit_dimension()) for S in shown
        ]
        variables = [x.text for x in spellings(functions)] or self[0]._ring.variable_names()
        title = f"{len(self)} {'strata' if len(self) > 1 else 'stratum'} in {', '.join(variables)}"
        if functions and functions.symbols.roots:
            notes.append("Each square root may have either sign.")
        field = self[0]._ring.base_ring()
        if is_number_field(field) and (given := field.structure()[0](field.gen())).parent() is not field:
            notes.append(f"The number {field.gen()} is {given}.")  # the state's own field was a relative one
        if self._remainder:
            notes.append(self._left())
        known = "exact but incomplete" if self._remainder else "exact"
        return Table(f"{title}: {known}, over the algebraic closure", header, rows, notes)

    def is_complete(self) -> Truth:
        """
        Return ``True`` if the strata are proved to cover every point, and Sage's ``Unknown`` if the work was cut short.

        EXAMPLES::

            sage: from sage_entangle import stratify
            sage: stratify("|000> + t|111>").is_complete(), stratify("|000> + t|111>", timeout=0).is_complete()
            (True, Unknown)
        """
        return Unknown if self._remainder else True

    def remainder(self) -> list[list[Polynomial]]:
        """
        Return lists of equations such that each point outside the strata satisfies one list.

        EXAMPLES::

            sage: from sage_entangle import stratify
            sage: stratify("|000> + t|111>").remainder(), stratify("|000> + t|111>", timeout=0).remainder()
            ([], [[]])
        """
        return list(map(list, self._remainder))

    def generic_class(self) -> EntanglementClass | None:
        """
        Return the class at almost all values of the parameters; ``None`` if there was no time even for that.

        EXAMPLES::

            sage: from sage_entangle import stratify
            sage: stratify("|000> + t|111>").generic_class().label()
            'C6 (GHZ)'
        """
        return self._generic

    def classes(self) -> ClassList:
        """
        Return the classes that the state takes.

        EXAMPLES::

            sage: from sage_entangle import stratify
            sage: [C.index() for C in stratify("a|000> + b|111>").classes()]
            [0, 1, 6]
        """
        return ClassList((S.entanglement_class() for S in self), False, "those that one family takes")
