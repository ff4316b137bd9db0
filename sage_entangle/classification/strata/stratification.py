"""The strata of a parameter space, on each of which the class is constant, and how they print."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sage.all import Unknown

from sage_entangle.aliases import Polynomial, Ring, Truth
from sage_entangle.arithmetic.values import is_floating, is_number_field
from sage_entangle.classification.class_list import ClassList
from sage_entangle.classification.entanglement_class import EntanglementClass
from sage_entangle.classification.strata.varieties import multivariate_factors, simplicity_key
from sage_entangle.errors import InputError
from sage_entangle.pickles import PickleRecipe, pickle_recipe
from sage_entangle.printing.scalars import Spelling, polynomial_spelling, symbol_spellings
from sage_entangle.printing.table import Table, TabularResult
from sage_entangle.statespace.state import State
from sage_entangle.tensors.fields import field_parameters
from sage_entangle.tensors.functions import FunctionField

# ------------------------------------------------------------
# Equations and inequations as a person would write them.

VariableSpellings = Sequence[Spelling]  # of the variables; empty for their own


def _equation_sides(f: Polynomial, names: VariableSpellings) -> tuple[Spelling, Spelling]:
    """Return the two sides of f = 0: a linear polynomial solved for its first variable, and any other against zero."""
    left = f.lm() if f.degree() == 1 else f
    return polynomial_spelling(left, names), polynomial_spelling(left - f, names)


def _relation_spellings(polynomials: Sequence[Polynomial], text: str, tex: str, names: VariableSpellings) -> list[Spelling]:
    """Spell the polynomials as relations with the given sign, one for each left side, such as ``t != 0, 1``."""
    grouped: dict[Spelling, list[Spelling]] = {}
    for left, right in (_equation_sides(f, names) for f in polynomials):
        grouped.setdefault(left, []).append(right)
    for rights in grouped.values():
        rights.sort(key=lambda right: (len(right.text.lstrip("-")), right.text.lstrip("-"), len(right.text)))
    word, tex_word = (" or ", r" \text{ or } ") if text == "=" else (", ", r",\, ")
    return [
        Spelling(
            f"{left.text} {text} {word.join(r.text for r in rights)}",
            f"{left.latex} {tex} {tex_word.join(r.latex for r in rights)}",
        )
        for left, rights in grouped.items()
    ]


def _conditions_spelling(
    equations: Sequence[Sequence[Polynomial]], inequations: Sequence[Polynomial], names: VariableSpellings = ()
) -> Spelling:
    """Spell equations and inequations.

    Each equation is given by its monic irreducible factors, and each inequation is one such factor.
    """
    parts = []
    for factors in equations:
        options = _relation_spellings(factors, "=", "=", names)
        parts.append(Spelling(" or ".join(o.text for o in options), r" \text{ or } ".join(o.latex for o in options)))
    parts += _relation_spellings(inequations, "!=", r"\neq", names)
    if not parts:
        return Spelling("any values", r"\text{any values}")
    return Spelling("; ".join(p.text for p in parts), r";\quad ".join(p.latex for p in parts))


# ------------------------------------------------------------
# One piece of a parameter space, on which the class is constant.


def _variable_spellings(functions: FunctionField | None) -> list[Spelling]:
    return symbol_spellings(functions.symbols) if functions else []


class Stratum:
    r"""
    The values of the parameters at which all the equations vanish and none of the inequations does.

    The polynomials are in the parameters and their functions, such as ``cos_t`` for `\cos t`.
    ``point in stratum`` takes the values in the order of the parameters, or as a dict.

    EXAMPLES::

        sage: from sage_entangle import stratify
        sage: S = stratify("|000> + t|111>")[0]; S
        C6 (GHZ) where t != 0
        sage: [2] in S, {"t": 0} in S
        (True, False)
    """

    def __init__(
        self,
        ring: Ring,
        equations: Iterable[Polynomial],
        inequations: Iterable[Polynomial],
        dimension: int,
        C: EntanglementClass,
        functions: FunctionField | None = None,
    ) -> None:
        self._ring = ring
        self._equations = sorted(equations, key=simplicity_key)
        self._inequations = sorted(inequations, key=simplicity_key)
        self._dimension = dimension
        self._class = C
        self._functions = functions  # what the variables of the ring stand for, unless they are parameters

    def __reduce__(self) -> PickleRecipe:
        return pickle_recipe(
            "Stratum",
            self._ring,
            self._equations,
            self._inequations,
            self._dimension,
            self._class,
            *([self._functions] if self._functions else []),
        )

    @classmethod
    def _restore(cls, *arguments: Any) -> "Stratum":
        return cls(*arguments)

    def _conditions(self) -> Spelling:
        return _conditions_spelling(
            [multivariate_factors(f) for f in self._equations], self._inequations, _variable_spellings(self._functions)
        )

    def __repr__(self) -> str:
        return f"{self._class.label()} where {self._conditions().text}"

    def __contains__(self, point: Any) -> bool:
        field = self._functions or self._ring
        names = field_parameters(field) or field.variable_names()
        values = (
            {str(k): x for k, x in point.items()} if isinstance(point, Mapping) else dict(zip(names, point, strict=False))
        )
        if len(point) != len(names) or set(values) != set(names):
            raise InputError(f"a point needs one value for each of {', '.join(names)}")
        tests = [*self._equations, *self._inequations, self._ring.one()]
        results = State(list(map(field, tests)), [len(tests)], field).subs(values)
        if is_floating(results.base_ring()):
            raise InputError("a point of a stratum needs exact values; for floats, classify the state at that point")
        return [bool(x) for x in results] == [k >= len(self._equations) for k in range(len(tests))]

    def equations(self) -> list[Polynomial]:
        """
        Return the polynomials that vanish on the stratum.

        EXAMPLES::

            sage: from sage_entangle import stratify
            sage: [S.equations() for S in stratify("|000> + (t^2 - 1)|111>")]
            [[], [t^2 - 1]]
        """
        return list(self._equations)

    def inequations(self) -> list[Polynomial]:
        """
        Return the polynomials of which each is nonzero on the stratum.

        EXAMPLES::

            sage: from sage_entangle import stratify
            sage: [S.inequations() for S in stratify("|000> + (t^2 - 1)|111>")]
            [[t + 1, t - 1], []]
        """
        return list(self._inequations)

    def dimension(self) -> int:
        """
        Return the number of parameters that stay free on the stratum.

        EXAMPLES::

            sage: from sage_entangle import stratify
            sage: [S.dimension() for S in stratify("a|00> + b|11>")]
            [2, 1, 1, 0]
        """
        return self._dimension

    def entanglement_class(self) -> EntanglementClass:
        """
        Return the class of the state at every point of the stratum.

        EXAMPLES::

            sage: from sage_entangle import stratify
            sage: [S.entanglement_class().index() for S in stratify("|000> + t|111>")]
            [6, 1]
        """
        return self._class


# ------------------------------------------------------------
# The strata of a parameter space, and what is left of it.

_MOST_CHARACTERS = 600


def _conditions_cell(S: Stratum, most: int | None) -> Spelling | str:
    spelling = S._conditions()
    if most is None or len(spelling.text) <= _MOST_CHARACTERS:
        return spelling
    return f"{len(S.equations())} equations and {len(S.inequations())} inequations, which .table() shows"


class Stratification(TabularResult, Sequence[Stratum]):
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

    def __reduce__(self) -> PickleRecipe:
        return pickle_recipe("Stratification", self._strata, *([self._remainder, self._generic] if self._remainder else []))

    @classmethod
    def _restore(cls, *arguments: Any) -> "Stratification":
        return cls(*arguments)

    def __getitem__(self, key: Any) -> Any:
        return self._strata[key]

    def __len__(self) -> int:
        return len(self._strata)

    def _left(self) -> str:
        names = _variable_spellings(self[0]._functions)
        texts = [_conditions_spelling([[f] for f in equations], [], names).text for equations in self._remainder]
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
            (_conditions_cell(S, most), names[S._class], S._class._qualified_name() or "", S._class.orbit_dimension())
            for S in shown
        ]
        variables = [x.text for x in _variable_spellings(functions)] or self[0]._ring.variable_names()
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
