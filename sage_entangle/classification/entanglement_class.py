"""Entanglement classes: all the states of one format that share their invariants; and how a class prints."""

import textwrap
from collections import Counter
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
from sage.all import Unknown

from sage_entangle.aliases import Field, Truth
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.classification._features import NamedClass
from sage_entangle.classification._signature import Signature
from sage_entangle.classification.class_list import ClassList
from sage_entangle.classification.extent import exactness_text, factors_text, is_generic_class, orbit_count, orbit_count_text
from sage_entangle.classification.numbering import FOUR_QUBITS, four_qubit_witnesses, three_qubit_witnesses
from sage_entangle.errors import InputError
from sage_entangle.limits import MAX_PARTIES_ALL
from sage_entangle.nullities.families import format_symmetries, reindexing
from sage_entangle.nullities.spectra import Margin
from sage_entangle.pickles import PickleRecipe, pickle_recipe
from sage_entangle.printing.kets import readable_spelling, state_spelling
from sage_entangle.printing.scalars import Spelling
from sage_entangle.printing.table import NotebookObject, Table
from sage_entangle.statespace.state import State
from sage_entangle.tensors.fields import field_name
from sage_entangle.tensors.tensor import format_name

# ------------------------------------------------------------
# The nullities of many parties, grouped by the kind of their family: its shape, whichever parties it names.

_MOST_KINDS = 14


@cache
def _family_kinds(n: int, families: str | None) -> np.ndarray:
    """Return, for each family, the position of the first family that a permutation of the parties makes of it."""
    moves = [reindexing(order, families) for order in ((2, 1, *range(3, n + 1)), (*range(2, n + 1), 1))]
    first = np.arange(len(moves[0]))
    while not np.array_equal(lower := np.minimum.reduce([first, *(first[move] for move in moves)]), first):
        first = lower
    return first


def _nullity_lines(C: Signature) -> Iterator[tuple[str, str]]:
    values, kinds, families = np.array(C.invariants()), _family_kinds(len(C.dims()), C._families), C.families()
    nonzero = np.unique(kinds[values > 0]).tolist()
    yield (
        "nullities",
        f"{np.count_nonzero(values):,} of {len(values):,} are nonzero" + ("; by the kind of family:" if nonzero else ""),
    )
    for kind in nonzero[-_MOST_KINDS:]:
        counts = Counter(values[(kinds == kind) & (values > 0)].tolist())
        family = ",".join("".join(map(str, J)) for J in families[kind])
        yield "", f"like {{{family}}}: " + ", ".join(f"{m} in {count}" for m, count in sorted(counts.items()))
    if len(nonzero) > _MOST_KINDS:
        yield "", f"and {len(nonzero) - _MOST_KINDS} more kinds; see .invariants()"


# ------------------------------------------------------------
# The lines of a printed class.

_MOST_TERMS = 12


def _how_known(C: NamedClass) -> str:
    if margin := C.margin():
        return (
            f"numerical, with tol={margin.tol:.2g}: smallest singular value kept {margin.kept:.2g}, "
            f"largest dropped {margin.dropped:.2g}"
        )
    return exactness_text(C.base_ring())


def _orbit_count_caution(C: NamedClass) -> str:
    """Return the sentence that says whether two states of the class must be equivalent."""
    count = orbit_count(C)
    if count is not Unknown and count == 1:
        return (
            "The class is one orbit, so all its states are equivalent"
            + (" over the algebraic closure" if C.characteristic() else "")
            + "."
        )
    holds = "may hold several orbits" if count is Unknown else f"holds {orbit_count_text(count)}"
    return f"The class {holds}, so sharing it proves nothing: two of its members need not be equivalent."


def _class_title(C: NamedClass) -> str:
    where = f" over {field_name(C.base_ring())}" if C.characteristic() else ""
    return f"Class of {format_name(C.dims())} states{where}: {C.label()}"


def _cut_rank_lines(C: NamedClass) -> Iterator[tuple[str, str]]:
    n, ranks = len(C.dims()), C._cut_ranks
    for size in range(2, n // 2 + 1):
        counts = Counter(rank for J, rank in ranks.items() if len(J) == size and (2 * size < n or J[0] == 1))
        yield f"cuts {size} | {n - size}", ", ".join(f"rank {rank} in {count}" for rank, count in sorted(counts.items()))


def _printed_class_lines(C: NamedClass) -> list[tuple[str, object]]:
    """Return the labelled lines of a printed class."""
    invariants, ranks = C.invariants(), str(C.local_ranks())
    found: list[tuple[str, object]] = [("known", _how_known(C))]
    if is_generic_class(C) is True:
        found.append(("generic", "almost every state of this format is in this class"))
    if numbering := C.numbering():
        found.append(("numbering", numbering if C.index() is not None else f"none: the vector is not in {numbering}"))
    if len(C.dims()) <= 4:
        found.append(("invariants", str(invariants)))
    found.append(("local ranks", f"{ranks}, with M = {C.m_value()}" if len(C.dims()) == 3 else ranks))
    if len(C.dims()) > 4:
        found += [*_cut_rank_lines(C), *_nullity_lines(C)]
    if any(C.local_ranks()):
        found.append(("factors", factors_text(C.factors())))
    found.append(("tangent dimension" if C.characteristic() else "orbit dimension", C.orbit_dimension()))
    v = C.representative()
    terms = len(v._tensor.support())
    if terms <= (_MOST_TERMS if not is_floating(v.base_ring()) else 4):
        found.append(
            ("one member", readable_spelling(v._tensor) if is_floating(v.base_ring()) else state_spelling(v._tensor))
        )
    else:
        found.append(("one member", f"a state of {terms:,} terms; see .representative()"))
    if len(C.dims()) <= MAX_PARTIES_ALL:
        orbit = ClassList(map(C._permuted, format_symmetries(C.dims())), True, "")
        others = [other._key_name() for other in orbit if other != C]
        named = len(others) <= 12 and (len(C.dims()) == 3 or all(other.index() is not None for other in orbit))
        found.append(("by permutation", ", ".join(others) if named and others else f"{len(others) or 'no'} other classes"))
    return [*found, *(C._naming.lines() if C._naming else [])]


def _class_text(C: NamedClass) -> str:
    body = [
        textwrap.fill(
            str(x.text if isinstance(x, Spelling) else x), 120, initial_indent=f"  {key:19}", subsequent_indent=" " * 21
        )
        for key, x in _printed_class_lines(C)
    ]
    return "\n".join([_class_title(C), *body, textwrap.fill(_orbit_count_caution(C), 120)])


# ------------------------------------------------------------
# Entanglement classes: all the states of one format that share their invariants.


class EntanglementClass(NamedClass, NotebookObject):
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

    def __reduce__(self) -> PickleRecipe:
        margin = self._margin and tuple(self._margin)
        return pickle_recipe("EntanglementClass", self._field, self.invariants(), self._member(), self._families, margin)

    @staticmethod
    def _restore(
        field: Field, invariants: tuple[int, ...], v: State, families: str | None, margin: tuple[float, float, float] | None
    ) -> "EntanglementClass":
        return EntanglementClass(
            field, v.dims(), invariants, partial(State, v), families, Margin(*margin) if margin else None
        )

    def __repr__(self) -> str:
        return _class_text(self)

    def _table(self) -> Table:
        return Table(_class_title(self), ["property", "value"], _printed_class_lines(self), [_orbit_count_caution(self)])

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
        return is_generic_class(self)

    def orbit_count(self) -> Truth:
        """
        Return the number of orbits in the class: an integer, ``Infinity`` for a continuum, or ``Unknown``.

        An orbit is a set of equivalent states, over the algebraic closure of the field.

        EXAMPLES::

            sage: from sage_entangle import classify, entanglement_classes, states
            sage: classify(states.W(3)).orbit_count(), entanglement_classes((2, 3, 3))["C12"].orbit_count()
            (1, 2)
        """
        return orbit_count(self)

    def permutation_orbit(self) -> "ClassList[EntanglementClass]":
        """
        Return the classes that arise by permuting parties of equal dimension, this one among them.

        EXAMPLES::

            sage: from sage_entangle import classify, states
            sage: [C.index() for C in classify(states.cluster(4)).permutation_orbit()]
            [47, 48, 49]
        """
        return ClassList(map(self._permuted, format_symmetries(self._dims)), True, "one permutation set")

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
            return dict(four_qubit_witnesses()[self.invariants()])
        return three_qubit_witnesses(self.representative())
