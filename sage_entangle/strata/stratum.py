"""One piece of a parameter space, on which the class is constant."""

from collections.abc import Iterable, Mapping
from typing import Any

from sage_entangle.aliases import Polynomial, Ring
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.classes.entanglement_class import EntanglementClass
from sage_entangle.core.state import State
from sage_entangle.display.conditions import conditions
from sage_entangle.display.scalars import Spelling, symbol_spellings
from sage_entangle.errors import InputError
from sage_entangle.pickles import Reduction, reduction
from sage_entangle.strata.varieties import irreducible_factors, simplicity
from sage_entangle.tensors.fields import parameters
from sage_entangle.tensors.functions import FunctionField


def spellings(functions: FunctionField | None) -> list[Spelling]:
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
        self._equations = sorted(equations, key=simplicity)
        self._inequations = sorted(inequations, key=simplicity)
        self._dimension = dimension
        self._class = C
        self._functions = functions  # what the variables of the ring stand for, unless they are parameters

    def __reduce__(self) -> Reduction:
        return reduction(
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
        return conditions([irreducible_factors(f) for f in self._equations], self._inequations, spellings(self._functions))

    def __repr__(self) -> str:
        return f"{self._class.label()} where {self._conditions().text}"

    def __contains__(self, point: Any) -> bool:
        field = self._functions or self._ring
        names = parameters(field) or field.variable_names()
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
