"""The numbers that make a class, and all that follows from them without a state."""

import base64
import hashlib
import math
from collections.abc import Sequence

from sage.all import ZZ, PolynomialRing

from sage_entangle.aliases import Field, Polynomial
from sage_entangle.classification.m_values import invariants_from_m, m_value
from sage_entangle.classification.numbering import table_numbering
from sage_entangle.errors import InputError
from sage_entangle.native.plans import Dims, Family
from sage_entangle.nullities.families import generating_positions, select_families
from sage_entangle.nullities.spectra import Margin
from sage_entangle.tensors.tensor import Naming


class Signature:
    """The invariants of one format over one field. Equality is that of the characteristic, dims and invariants."""

    _naming: Naming | None = None  # of the parties and levels of the state that was classified

    def __init__(
        self, field: Field, dims: Dims, invariants: Sequence[int], families: str | None = None, margin: Margin | None = None
    ) -> None:
        self._field = field
        self._dims = dims
        # A search of five qubits holds a million classes, so small vectors are kept as bytes.
        self._invariants = bytes(invariants) if math.prod(dims) < 256 else tuple(invariants)
        self._families = families
        self._margin = margin

    def _key(self) -> tuple[int, Dims, Sequence[int]]:
        return self.characteristic(), self._dims, self._invariants

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Signature) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    @property
    def _generating(self) -> Sequence[int]:
        """The invariants of the generating families, also for a finer class."""
        if self._families is None:
            return self._invariants
        return [self._invariants[k] for k in generating_positions(len(self._dims))]

    def _key_name(self) -> str:
        """Return the shortest name of the class: the paper's number, or else its ranks, with M or a hash."""
        if self.index() is not None:
            return f"C{self.index()}"
        ranks = ",".join(map(str, self.local_ranks()))
        if len(self._dims) == 2:
            return f"Schmidt rank {self.local_ranks()[0]}"
        if len(self._dims) == 3:
            return f"({ranks}) M={self.m_value()}"
        # Many classes share these numbers, so 60 bits of a hash of all the invariants tell them apart.
        digest = base64.b32encode(hashlib.sha256(str(self.invariants()).encode()).digest())[:12].decode().lower()
        dimension = f"{'tangent' if self.characteristic() else 'orbit'} dimension {self.orbit_dimension()}"
        return f"#{digest}, local ranks ({ranks}), {dimension}"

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

    def base_ring(self) -> Field:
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
        return select_families(len(self._dims), self._families)

    def index(self) -> int | None:
        """
        Return the paper's number of the class, or ``None`` where it has none.

        A finer class, from ``families="all"``, has the number of the class that contains it.

        EXAMPLES::

            sage: from sage_entangle import classify, states
            sage: classify(states.GHZ(4)).index(), classify(states.GHZ(5)).index()
            (26, None)
        """
        table = table_numbering(self._dims)
        return table.numbers.get(tuple(self._generating)) if table else None

    def numbering(self) -> str | None:
        """
        Return the table of the paper that numbers this format, or ``None``.

        EXAMPLES::

            sage: from sage_entangle import classify
            sage: classify("|000>", dims=(5, 2, 3)).numbering()
            'Table V (2x3xd), with the parties in the order 2, 3, 1'
        """
        table = table_numbering(self._dims)
        return table.name if table else None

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
        return m_value(self._dims, self._generating)

    def invariant_formulas(self) -> tuple[Polynomial, ...]:
        """
        Return, for three parties, the four invariants as polynomials in the dimension `d` of the third.

        EXAMPLES::

            sage: from sage_entangle import classify, states
            sage: classify(states.W(3)).invariant_formulas()
            (0, 0, d - 2, 2*d - 3)
        """
        ring, m = PolynomialRing(ZZ, "d"), self.m_value()
        return tuple(map(ring, invariants_from_m((*self._dims[:2], ring.gen()), self.local_ranks(), m)))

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

    def _comparable(self, other: object) -> "Signature":
        if not isinstance(other, Signature):
            raise TypeError(f"expected an EntanglementClass, not a {type(other).__name__}; classify it first")
        if self._key()[:2] != other._key()[:2] or self._families != other._families:
            raise InputError("the two classes differ in dims, characteristic or families, so they cannot be compared")
        return other

    def separating_family(self, other: "Signature") -> Family | None:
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

    def may_degenerate_to(self, other: "Signature") -> bool:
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
