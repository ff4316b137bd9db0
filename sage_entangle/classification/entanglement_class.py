"""Entanglement classes: all the states of one format that share their invariants."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from sage.all import QQ, ZZ, PolynomialRing

from sage_entangle._pickles import reduction
from sage_entangle.classification import _description, _features, _witnesses
from sage_entangle.classification._numbering import FOUR_QUBITS, numbering, printed_representative
from sage_entangle.classification._patterns import four_qubit_patterns, three_qubit_patterns
from sage_entangle.core import _families
from sage_entangle.core._numerical import Margin
from sage_entangle.core.state import State
from sage_entangle.display._notebook import Rendered
from sage_entangle.display.table import Table
from sage_entangle.errors import InputError
from sage_entangle.native._plans import Dims, Family, Part
from sage_entangle.readers._fields import constants

if TYPE_CHECKING:
    from sage_entangle.classification.class_list import ClassList


def _permuted_member(member: Callable[[], State], order: Dims) -> State:
    return member().permute(order)


class EntanglementClass(Rendered):
    """
    The states of one format that have given invariants; see :func:`classify`.

    Classes are equal when their characteristic, dims and invariants are. States in different classes are
    not equivalent under local invertible maps. States in one class may or may not be.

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
          representative     |000> + |110>
          by permutation     C3, C4
        Different classes prove two states inequivalent; sharing a class proves nothing.
    """

    def __init__(
        self,
        field: Any,
        dims: Dims,
        invariants: Sequence[int],
        member: Callable[[], State],
        families: str | None = None,
        margin: Margin | None = None,
    ) -> None:
        self._field = field
        self._dims = dims
        # A search of five qubits holds a million classes, so small vectors are kept as bytes.
        self._invariants = bytes(invariants) if math.prod(dims) < 256 else tuple(invariants)
        self._member = member
        self._families = families
        self._margin = margin

    def __reduce__(self) -> tuple[Any, ...]:
        margin = self._margin and tuple(self._margin)
        return reduction("EntanglementClass", self._field, self.invariants(), self._member(), self._families, margin)

    @staticmethod
    def _restore(field: Any, invariants: tuple[int, ...], v: State, families: Any, margin: Any) -> "EntanglementClass":
        return EntanglementClass(field, v.dims(), invariants, partial(State, v), families, margin and Margin(*margin))

    def _key(self) -> tuple[Any, ...]:
        return self.characteristic(), self._dims, self._invariants

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EntanglementClass) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return _description.text(self)

    def _table(self) -> Table:
        return Table(_description.title(self), ["property", "value"], _description.lines(self), [_description.CAUTION])

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()

    def _latex_(self) -> str:
        return self._table().to_latex() if self.index() is None else f"C_{{{self.index()}}}"

    @property
    def _generating(self) -> Sequence[int]:
        """The invariants of the generating families, also for a finer class."""
        if self._families is None:
            return self._invariants
        return [self._invariants[k] for k in _families.generating_positions(len(self._dims))]

    def _key_name(self) -> str:
        """The shortest name: the number, or else what takes its place."""
        if self.index() is not None:
            return f"C{self.index()}"
        ranks = ",".join(map(str, self.local_ranks()))
        if len(self._dims) == 2:
            return f"Schmidt rank {self.local_ranks()[0]}"
        if len(self._dims) == 3:
            return f"({ranks}) M={self.m_value()}"
        return f"local ranks ({ranks}), {'tangent' if self.characteristic() else 'orbit'} dimension {self.orbit_dimension()}"

    def _permuted(self, order: Dims) -> "EntanglementClass":
        invariants = _families.permuted(self._invariants, order, self._families)
        member = partial(_permuted_member, self._member, order)
        return EntanglementClass(self._field, self._dims, invariants, member, self._families, self._margin)

    def _tol(self) -> float | None:
        return self._margin.tol if self._margin else None

    def dims(self) -> Dims:
        """
        Return the dimension of each party.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify("|012>").dims()
            (2, 2, 3)
        """
        return self._dims

    def base_ring(self) -> Any:
        """
        Return the field over which the class was found.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify("|00>", base_ring=GF(3)).base_ring()
            Finite Field of size 3
        """
        return self._field

    def characteristic(self) -> int:
        """
        Return the characteristic of that field.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify("|00>", base_ring=GF(9)).characteristic()
            3
        """
        return int(self._field.characteristic())

    def invariants(self) -> tuple[int, ...]:
        """
        Return the nullity of each of the :meth:`families`.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify("|000>").invariants()
            (1, 1, 1, 4)
        """
        return tuple(self._invariants)

    def families(self) -> tuple[Family, ...]:
        """
        Return the family behind each invariant.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify("|000>").families()[-1]
            ((1, 2), (1, 3), (2, 3))
        """
        return _families.selected(len(self._dims), self._families)

    def index(self) -> int | None:
        """
        Return the paper's number of the class, or ``None`` where it has none.

        A finer class, from ``families="all"``, has the number of the class that contains it.

        EXAMPLES::

            sage: from sage_entangle import classify, states
            sage: classify(states.GHZ(4)).index(), classify(states.GHZ(5)).index()
            (26, None)
        """
        table = numbering(self._dims)
        return table.numbers.get(tuple(self._generating)) if table else None

    def numbering(self) -> str | None:
        """
        Return the table of the paper that numbers this format, or ``None``.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify("|000>", dims=(5, 2, 3)).numbering()
            'Table V (2x3xd), with the parties in the order 2, 3, 1'
        """
        table = numbering(self._dims)
        return table.name if table else None

    @cached_property
    def _name(self) -> str | None:
        return _features.common_name(self.representative(), self.factors(), self._tol())

    def name(self) -> str | None:
        """
        Return the name of a well-known state in the class, or ``None``.

        Other states of the class need not be equivalent to that one.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify("(|000> + |111>)(|00> + |11>)").name()
            'GHZ on 1,2,3 and Bell pair on 4,5'
        """
        return self._name

    def label(self) -> str:
        """
        Return the class in one line: its number or ranks, and its name.

        EXAMPLES::

            sage: from sage_entangle import classify, states
            sage: [classify(v).label() for v in (states.Bell(), states.W(4), states.GHZ(3, 3))]
            ['Schmidt rank 2 (Bell pair)', 'C19 (W)', '(3,3,3) M=6 (3-level GHZ)']
        """
        short, name = self._key_name(), self.name()
        if self._families and len(self._dims) > 2:
            short = f"part of {short}"
        return f"{short} ({name})" if name and name != short else short

    def is_exact(self) -> bool:
        """
        Return whether the invariants are exact, rather than numerical within a tolerance.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify([1, 0, 0, sqrt(2)]).is_exact(), classify([1, 0, 0, 1.4]).is_exact()
            (True, False)
        """
        return self._margin is None

    def margin(self) -> Margin | None:
        """
        Return the tolerance, the smallest singular value kept and the largest dropped; ``None`` if exact.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify([1, 0, 0, 1e-5], tol=1e-3).margin()  # abs tol 1e-9
            Margin(tol=0.001, kept=1.0, dropped=1e-05)
        """
        return self._margin

    def local_ranks(self) -> Dims:
        """
        Return the rank of the flattening of each party. For two parties both are the Schmidt rank.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify("|000> + |011>").local_ranks()
            (1, 2, 2)
        """
        return tuple(d - m for d, m in zip(self._dims, self._generating, strict=False))

    def m_value(self) -> int:
        """
        Return, for three parties, the value of `M` that tells classes of equal local ranks apart.

        EXAMPLES::

            sage: from sage_entangle import classify, states
            sage: classify(states.GHZ(3)).m_value(), classify(states.W(3)).m_value()
            (4, 5)
        """
        if len(self._dims) != 3:
            raise InputError(f"M is defined for three parties, not {len(self._dims)}")
        return _witnesses.m_value(self._dims, self._generating)

    def invariant_formulas(self) -> tuple[Any, ...]:
        """
        Return, for three parties, the four invariants as polynomials in the dimension `d` of the third.

        EXAMPLES::

            sage: from sage_entangle import classify, states
            sage: classify(states.W(3)).invariant_formulas()
            (0, 0, d - 2, 2*d - 3)
        """
        ring, m = PolynomialRing(ZZ, "d"), self.m_value()
        return tuple(map(ring, _witnesses.invariants_of((*self._dims[:2], ring.gen()), self.local_ranks(), m)))

    def orbit_dimension(self) -> int:
        """
        Return the dimension of the orbit of each state in the class; see :meth:`State.orbit_dimension`.

        EXAMPLES::

            sage: from sage_entangle import classify, states
            sage: classify(states.GHZ(4)).orbit_dimension()
            10
        """
        if len(self._dims) == 2:
            rank = self.local_ranks()[0]
            return rank * (sum(self._dims) - rank)
        return math.prod(self._dims) - self._generating[-1]

    def factors(self) -> tuple[Part, ...]:
        """
        Return the finest partition of the parties across which the representative is a product.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify("|0000> + |1010>").factors()
            ((1, 3), (2,), (4,))
        """
        return _features.factors(self.representative(), self._tol())

    @cached_property
    def _representative(self) -> State:
        ranks, index, candidate = self.local_ranks(), self.index(), None
        if index is not None:
            candidate = printed_representative(self._dims, index)
        elif len(self._dims) == 2 or not any(ranks):
            candidate = State({(k, k): 1 for k in range(ranks[0])}, self._dims)
        elif len(self._dims) == 3 and (build := _witnesses.quickly_known(ranks).get(self.m_value())):
            candidate = State(_witnesses.padded(build(), self._dims), self._dims)
        if candidate is not None:
            candidate = candidate.change_ring(constants(self._field).prime_subfield() if self.characteristic() else QQ)
            if candidate.invariants(self._families) == self.invariants():
                return candidate
        return self._member()

    def representative(self) -> State:
        """
        Return a state in the class: the paper's, a stored witness, or else the state that was classified.

        A listed state is returned only after its invariants have been computed and found equal.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify([3, 1, 4, 1, 5, 9, 2, 6]).representative()
            |000> + |111>
        """
        return self._representative

    def permutation_orbit(self) -> "ClassList":
        """
        Return the classes that arise by permuting parties of equal dimension, this one among them.

        EXAMPLES::

            sage: from sage_entangle import classify, states
            sage: [C.index() for C in classify(states.cluster(4)).permutation_orbit()]
            [47, 48, 49]
        """
        from sage_entangle.classification.class_list import ClassList

        return ClassList(map(self._permuted, _families.symmetries(self._dims)), True, "one permutation set")

    def _comparable(self, other: Any) -> "EntanglementClass":
        if not isinstance(other, EntanglementClass):
            raise TypeError(f"expected an EntanglementClass, not a {type(other).__name__}; classify it first")
        if self._key()[:2] != other._key()[:2] or self._families != other._families:
            raise InputError("the two classes differ in dims, characteristic or families, so they cannot be compared")
        return other

    def separating_family(self, other: "EntanglementClass") -> Family | None:
        """
        Return a family `Q` whose nullity differs in the two classes, which proves their states inequivalent.

        ``None`` means that the classes are equal, which proves nothing.

        EXAMPLES::

            sage: from sage_entangle import classify, states
            sage: classify(states.GHZ(3)).separating_family(classify(states.W(3)))
            ((1, 2), (1, 3), (2, 3))
        """
        pairs = zip(self.families(), self._invariants, self._comparable(other)._invariants, strict=True)
        return next((Q for Q, mine, theirs in pairs if mine != theirs), None)

    def may_degenerate_to(self, other: "EntanglementClass") -> bool:
        """
        Return whether no invariant of ``other`` is smaller.

        ``False`` proves that no state of ``other`` is a limit of states of this class. ``True`` proves nothing.

        EXAMPLES::

            sage: from sage_entangle import classify, states
            sage: ghz, w = classify(states.GHZ(3)), classify(states.W(3))
            sage: ghz.may_degenerate_to(w), w.may_degenerate_to(ghz)
            (True, False)
        """
        return all(a <= b for a, b in zip(self._invariants, self._comparable(other)._invariants, strict=True))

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
