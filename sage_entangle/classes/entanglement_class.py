"""Entanglement classes: all the states of one format that share their invariants."""

from functools import partial

from sage_entangle.aliases import Field, Truth
from sage_entangle.classes import _description, _extent
from sage_entangle.classes._named import NamedClass
from sage_entangle.classes.class_list import ClassList
from sage_entangle.classes.numbering import FOUR_QUBITS
from sage_entangle.classes.patterns import four_qubit_patterns, three_qubit_patterns
from sage_entangle.core.state import State
from sage_entangle.display.notebook import Rendered
from sage_entangle.display.table import Table
from sage_entangle.errors import InputError
from sage_entangle.pickles import Reduction, reduction
from sage_entangle.ranks.families import symmetries
from sage_entangle.ranks.spectra import Margin


class EntanglementClass(NamedClass, Rendered):
    """
    The states of one format that have given invariants; see :func:`classify`.

    Classes are equal when their characteristic, dims and invariants are. States in different classes are
    not equivalent under local invertible maps. States in one class are if :meth:`orbit_count` is 1.

    EXAMPLES::

        sage: from sage_entangle import classify
        sage: classify("|000> + |110>")
        Class of 2x2x2 states: C2 (Bell pair on 1,2)
          known              exact
          numbering          Table IV (2x2xd)
          invariants         (0, 0, 1, 3)
          local ranks        (2, 2, 1), with M = 5
          factors            a product across 1,2 | 3
          orbit dimension    5
          one member         |000> + |110>
          by permutation     C3, C4
        The class is one orbit, so all its states are equivalent.
    """

    def __reduce__(self) -> Reduction:
        margin = self._margin and tuple(self._margin)
        return reduction("EntanglementClass", self._field, self.invariants(), self._member(), self._families, margin)

    @staticmethod
    def _restore(
        field: Field, invariants: tuple[int, ...], v: State, families: str | None, margin: tuple[float, float, float] | None
    ) -> "EntanglementClass":
        return EntanglementClass(
            field, v.dims(), invariants, partial(State, v), families, Margin(*margin) if margin else None
        )

    def __repr__(self) -> str:
        return _description.text(self)

    def _table(self) -> Table:
        return Table(_description.title(self), ["property", "value"], _description.lines(self), [_description.caution(self)])

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()

    def _latex_(self) -> str:
        return self._table().to_latex() if self.index() is None else f"C_{{{self.index()}}}"

    def is_generic(self) -> Truth:
        """
        Return whether almost every state of the format is in this class. Over a finite field this may be ``Unknown``.

        Where no dimension settles it, the class is compared with that of a seeded random state modulo a 60-bit prime.

        EXAMPLES::

            sage: from sage_entangle import classify, states
            sage: classify(states.GHZ(3)).is_generic(), classify(states.GHZ(4)).is_generic()
            (True, False)
        """
        return _extent.is_generic(self)

    def orbit_count(self) -> Truth:
        """
        Return the number of orbits in the class: an integer, ``Infinity`` for a continuum, or ``Unknown``.

        An orbit is a set of equivalent states, over the algebraic closure of the field.

        EXAMPLES::

            sage: from sage_entangle import classify, entanglement_classes, states
            sage: classify(states.W(3)).orbit_count(), entanglement_classes((2, 3, 3))["C12"].orbit_count()
            (1, 2)
        """
        return _extent.orbit_count(self)

    def permutation_orbit(self) -> "ClassList[EntanglementClass]":
        """
        Return the classes that arise by permuting parties of equal dimension, this one among them.

        EXAMPLES::

            sage: from sage_entangle import classify, states
            sage: [C.index() for C in classify(states.cluster(4)).permutation_orbit()]
            [47, 48, 49]
        """
        return ClassList(map(self._permuted, symmetries(self._dims)), True, "one permutation set")

    def vanishing_patterns(self) -> dict[tuple[bool, ...], State]:
        r"""
        Return each pattern of nonzero :func:`classical_invariants` that the class attains over `\mathbb{C}`, with a witness.

        ``True`` means nonzero. This is for the paper's classes of three and four qubits. For three,
        the first three entries depend on the basis, so that one orbit can have several patterns.

        EXAMPLES::

            sage: from sage_entangle import classify, states
            sage: list(classify(states.cluster(4)).vanishing_patterns())
            [(False, False, True, True, False, False, False), (True, False, True, True, True, False, False)]
        """
        if self._dims not in ((2, 2, 2), FOUR_QUBITS) or self.characteristic() or self._families:
            raise InputError("vanishing patterns are known for the paper's classes of three and four qubits, over CC")
        if self._dims == FOUR_QUBITS:
            return dict(four_qubit_patterns()[self.invariants()])
        return three_qubit_patterns(self.representative())
