"""Bounds on the rank of a state as users see them, with their terms to any precision."""

import itertools
import math
import operator
import time
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np
from sage.all import CC, ComplexField, vector

from sage_entangle.aliases import Matrix, Number, Vector
from sage_entangle.arithmetic.matrices import matrix, matrix_over
from sage_entangle.data.files import Json
from sage_entangle.decisions.budget import Deferred
from sage_entangle.decisions.report import Line, Record, Report, matrices_record, term_lines
from sage_entangle.decisions.witnesses import scale_float_curve
from sage_entangle.errors import InputError, LimitError
from sage_entangle.groups.slocc.group import SLOCC
from sage_entangle.invariants.claims import Claim
from sage_entangle.invariants.evidence import lower_bound_evidence
from sage_entangle.invariants.witness_records import curve_record, density_evidence, nearby_sum_evidence
from sage_entangle.limits import MAX_BITS, MAX_MATRIX_ENTRIES
from sage_entangle.multilinear.amplitudes import Amplitudes, approximate_to_bits, power_of_two_scale
from sage_entangle.multilinear.arrays import element_array
from sage_entangle.multilinear.curves import Curve, constant_curve
from sage_entangle.multilinear.terms import ImplicitSum
from sage_entangle.native.children import checked_timeout
from sage_entangle.numerics.exactness import refine_free_entries
from sage_entangle.numerics.fitting import ImageEquations
from sage_entangle.pickles import PickleRecipe, pickle_recipe
from sage_entangle.questions.answer import require_claim
from sage_entangle.statespace.state import State

# ------------------------------------------------------------
# Terms that are proved to exist, but have no exact form here, to any precision.
#
# ALGORITHM: Newton's method from the numerical terms, with the inverse of the derivative that the proof has used.
#
# REFERENCES: [Rum2010]_

DOUBLE = 53


def pack_proved_sum(part: ImplicitSum) -> tuple:
    """Return a tensor whose terms are only proved to exist as data that can be compared and pickled."""
    axes, tensor, close = part
    return axes, tensor.dims, tensor.array.ravel().tolist(), tensor.field, close and [g.tolist() for g in close]


def _unpack_proved_sum(data: tuple) -> ImplicitSum:
    axes, dims, entries, field, close = data
    return ImplicitSum(axes, Amplitudes(element_array(entries, dims), field), close and list(map(np.array, close)))


def _precise_term_matrices(part: ImplicitSum, bits: int, is_double: bool) -> dict[int, Matrix]:
    assert part.close is not None
    try:
        maps = refine_free_entries(
            None, part.tensor, None, part.close, np.ones(sum(g.size for g in part.close), dtype=bool), bits
        )
    except LimitError:
        if not is_double:
            raise
        maps = part.close
    found = [matrix(ComplexField(bits), g.tolist()) for g in maps]
    found[0] /= power_of_two_scale(part.tensor)
    return dict(zip(part.axes, found, strict=True))


def approximate_vectors(curves: Sequence[Curve], unnamed: Sequence[ImplicitSum], precision: int) -> list[tuple[Vector, ...]]:
    """Return, to this precision, the vectors of each term of the images of the ``unnamed`` tensors under constant curves."""
    heights = (x for curve in curves for g in curve.matrices() for z in g.list() for x in z.list())
    bits = precision + 64 + 2 * max(int(x.height()).bit_length() for x in heights)  # large entries can cancel
    parts, found = [_precise_term_matrices(part, bits, precision <= DOUBLE) for part in unnamed], []
    for curve in curves:
        matrices = [matrix_over(g, ComplexField(bits)) for g in curve.matrices()]
        for choice in itertools.product(*(range(next(iter(part.values())).ncols()) for part in parts)):
            own = {axis: g.column(k) for part, k in zip(parts, choice, strict=True) for axis, g in part.items()}
            columns = (g * own[axis] if axis in own else g.column(0) for axis, g in enumerate(matrices))
            found.append(tuple(vector(ComplexField(precision), u) for u in columns))
    return found


def sum_residual(terms: Sequence[tuple[Vector, ...]], v: Amplitudes) -> float:
    """Return the distance from the sum of the terms to an exact tensor, over its norm."""
    target, factor = approximate_to_bits(v, DOUBLE), power_of_two_scale(v)
    maps = [
        element_array((x for term in terms for x in (term[k] if k else factor * term[k])), (-1, d)).T
        for k, d in enumerate(v.dims)
    ]
    return math.sqrt(sum(x.norm() for x in ImageEquations(None, target).error(maps)) / sum(x.norm() for x in target.flat))


# ------------------------------------------------------------
# Bounds on the rank of a state, as users see them.

_MOST_SHOWN = 12


class RankFacts(NamedTuple):
    """The bounds on a rank and their reasons, as plain data."""

    border: bool
    dims: tuple[int, ...]
    lower: int
    lower_reason: str
    upper: int
    upper_reason: str
    tol: float | None = None
    doubt: str = ""
    note: str = ""
    evidence: Json | None = None  # of the lower bound


class RankTerms(NamedTuple):
    """The terms that attain an upper bound on a rank."""

    curves: Sequence[Curve]
    residual: float | None = None
    unnamed: tuple[tuple, ...] = ()  # in ``plain`` form; with these, the terms are those of their images, and approximate


class TensorRank(Report):
    """
    A lower and an upper bound on the rank or the border rank of a state, with the terms that attain the upper one.

    It compares with a number by its bounds, and raises an error where they cannot tell.

    EXAMPLES::

        sage: from sage_entangle import tensor_rank
        sage: tensor_rank("|000> + |111>")
        Tensor rank 2
          known         exact
          lower bound   2: the theorem of Ja'Ja' and Grigoriev, for the Kronecker blocks J1(0) + J1(inf) (GHZ)
          upper bound   2: its kets, collected along one party
          term 1        |0> |0> |0>
          term 2        |1> |1> |1>
    """

    def __init__(self, facts: RankFacts, terms: Deferred[RankTerms], state: State | None = None) -> None:
        self._facts, self._deferred, self._state = facts, terms, state if facts.tol is None else None

    def __reduce__(self) -> PickleRecipe:
        terms, limit = self._deferred.outcome()
        stored = None if terms is None else ([tuple(curve) for curve in terms.curves], *terms[1:])
        return pickle_recipe("TensorRank", tuple(self._facts), stored, limit, self._state)

    @staticmethod
    def _restore(facts: tuple, stored: tuple | None, limit: str, state: State | None = None) -> "TensorRank":
        return TensorRank(
            RankFacts(*facts),
            Deferred.of(RankTerms([Curve(*c) for c in stored[0]], *stored[1:]) if stored else None, limit),
            state,
        )

    def _compared(self, other: Number, relation: Callable[[Number, Number], bool], symbol: str) -> bool:
        """Return whether the rank stands in this relation to a number or a rank; an error if the bounds cannot tell."""
        if not isinstance(other, TensorRank | Real):
            return NotImplemented
        theirs = (other.lower(), other.upper()) if isinstance(other, TensorRank) else (other,)
        found = {bool(relation(x, y)) for x in range(self.lower(), self.upper() + 1) for y in theirs}
        if len(found) > 1:
            shown = other._title().lower() if isinstance(other, TensorRank) else other
            raise InputError(
                f"the bounds cannot tell whether {self._title().lower()} {symbol} {shown}; use lower() or upper()"
            )
        return found.pop()

    def __eq__(self, other: object) -> bool:
        """Two results are equal if they say the same. A number is compared with the bounds."""
        if isinstance(other, TensorRank):
            mine, theirs = (x._facts._replace(evidence=None) for x in (self, other))  # older pickles hold none
            return mine == theirs and self._deferred.outcome() == other._deferred.outcome()
        return self._compared(other, operator.eq, "==")

    def __lt__(self, other: object) -> bool:
        return self._compared(other, operator.lt, "<")

    def __le__(self, other: object) -> bool:
        return self._compared(other, operator.le, "<=")

    def __gt__(self, other: object) -> bool:
        return self._compared(other, operator.gt, ">")

    def __ge__(self, other: object) -> bool:
        return self._compared(other, operator.ge, ">=")

    def __hash__(self) -> int:
        return hash(self.lower() if self.lower() == self.upper() else (self.lower(), self.upper()))

    def __int__(self) -> int:
        if self.lower() != self.upper():
            raise InputError(f"the rank is not known: it lies between {self.lower()} and {self.upper()}")
        return self.lower()

    def _title(self) -> str:
        kind, lower, upper = "Border rank" if self._facts.border else "Tensor rank", self.lower(), self.upper()
        return f"{kind} {lower}" if lower == upper else f"{kind} between {lower} and {upper}"

    def _curves(self) -> Sequence[Curve]:
        """Return one curve for each term."""
        if not (terms := self._deferred()).unnamed:
            return terms.curves
        return [  # doubles may not hold the norms
            scale_float_curve(
                constant_curve(matrix([u / u.norm()]).T for u in vectors), CC.prod(CC(u.norm()) for u in vectors).real()
            )
            for vectors in self.vectors()
        ]

    def _term_lines(self) -> list[Line]:
        if self.upper() > _MOST_SHOWN or max(self._facts.dims) > _MOST_SHOWN:
            return [("terms", "too many to show; see .terms()")] if self.upper() else []
        terms, limit = self._deferred.for_printing() or (None, "")
        if terms is None:
            return [("terms", f"none: {limit}" if limit else "not built yet; see .terms()")]
        lines = term_lines(self._curves())
        if terms.unnamed:
            lines.append(
                ("terms", "approximate: exact ones are proved to exist; .terms(precision) gives any number of bits")
            )
        return lines + ([] if terms.residual is None else [("residual", f"{terms.residual:.1e}")])

    def _lines(self) -> list[Line]:
        facts = self._facts
        proved = "exact" if facts.lower == facts.upper else "both bounds are proved"
        lines: list[Line] = [
            ("known", proved if self.is_exact() else f"numerical, with tol={facts.tol:.2g}"),
            ("lower bound", f"{facts.lower}: {facts.lower_reason}"),
            ("upper bound", f"{facts.upper}: {facts.upper_reason}"),
        ]
        return lines + self._term_lines() + [(label, x) for label, x in (("note", facts.note), ("doubt", facts.doubt)) if x]

    def lower(self) -> int:
        """
        Return the lower bound.

        EXAMPLES::

            sage: from sage_entangle import states, tensor_rank
            sage: tensor_rank(states.W(4)).lower()
            4
        """
        return self._facts.lower

    def upper(self) -> int:
        """
        Return the upper bound, the number of :meth:`terms`. Where the two bounds meet, ``int`` gives their value.

        EXAMPLES::

            sage: from sage_entangle import states, tensor_rank
            sage: rank = tensor_rank(states.W(4), border=True)
            sage: rank.upper(), int(rank)
            (2, 2)
        """
        return self._facts.upper

    def lower_reason(self) -> str:
        """
        Return why there is no shorter sum than the lower bound.

        EXAMPLES::

            sage: from sage_entangle import states, tensor_rank
            sage: tensor_rank(states.Dicke(4, 2), border=True).lower_reason()
            'the rank across 1,2 | 3,4 is 3'
        """
        return self._facts.lower_reason

    def upper_reason(self) -> str:
        """
        Return where the terms come from.

        EXAMPLES::

            sage: from sage_entangle import tensor_rank
            sage: tensor_rank("|00> + |11>").upper_reason()
            'the Schmidt decomposition'
        """
        return self._facts.upper_reason

    def reasons(self) -> tuple[str, str]:
        """
        Return why the lower bound holds, and why the upper one does.

        EXAMPLES::

            sage: from sage_entangle import tensor_rank
            sage: tensor_rank("|00> + |11>").reasons()
            ('the Schmidt rank is 2', 'the Schmidt decomposition')
        """
        return self.lower_reason(), self.upper_reason()

    def doubt(self) -> str | None:
        """
        Return why a numerical answer is doubtful, as its warning said; ``None`` if it is not.

        EXAMPLES::

            sage: from sage_entangle import tensor_rank
            sage: tensor_rank([0.6, 0, 0, 0.8]).doubt() is None
            True
        """
        return self._facts.doubt or None

    def is_exact(self) -> bool:
        """
        Return whether both bounds are proved, which does not say that they meet. Those of floats never are.

        EXAMPLES::

            sage: from sage_entangle import tensor_rank
            sage: tensor_rank([3, 0, 0, 4]).is_exact(), tensor_rank([0.6, 0, 0, 0.8]).is_exact()
            (True, False)
        """
        return self._facts.tol is None

    def has_exact_terms(self) -> bool:
        """
        Return whether there are :meth:`terms` with exact amplitudes. A proved bound may have only approximate ones, or none.

        EXAMPLES::

            sage: from sage_entangle import tensor_rank
            sage: tensor_rank([3, 0, 0, 4]).has_exact_terms(), tensor_rank([0.6, 0, 0, 0.8]).has_exact_terms()
            (True, False)
        """
        terms = self._deferred.outcome()[0]
        return self.is_exact() and terms is not None and not terms.unnamed

    def vectors(self, precision: int = DOUBLE) -> list[tuple[Vector, ...]]:
        """
        Return, for each term, the vector of each party. The ``precision`` is as for :meth:`terms`.

        EXAMPLES::

            sage: from sage_entangle import tensor_rank
            sage: tensor_rank("|01> + 2|10>").vectors()
            [((0, 2), (1, 0)), ((1, 0), (0, 1))]
        """
        if isinstance(precision, bool) or not isinstance(precision, Integral) or not 2 <= precision <= MAX_BITS:
            raise InputError(f"precision must be a number of bits from 2 to {MAX_BITS:,}, not {precision!r}")
        curves, _, unnamed = self._deferred()
        if unnamed:
            return approximate_vectors(curves, list(map(_unpack_proved_sum, unnamed)), int(precision))
        return [tuple(g.column(0) for g in curve.matrices()) for curve in curves]

    def terms(self, precision: int = DOUBLE) -> list[State]:
        """
        Return product states whose sum is the state. Exact ones have been added up.

        Terms that are only proved to exist come as complex numbers of ``precision`` bits; others ignore it. A bound on a
        border rank may rest on a theorem that gives no terms, and then this raises a :class:`LimitError`.

        For a border rank they may hold the parameter ``epsilon``; their sum is then the state at ``epsilon = 0``.
        A state cannot hold both floats and a parameter, so such terms are only given by :meth:`vectors`.

        EXAMPLES::

            sage: from sage_entangle import State, states, tensor_rank
            sage: sum(tensor_rank(states.W(3)).terms()) == states.W(3)
            True
            sage: first, second = tensor_rank(states.W(3), border=True).terms()
            sage: (first + second).subs(epsilon=0) == states.W(3)
            True
            sage: rank = tensor_rank(State([k^3 % 47 for k in range(45)], (3, 3, 5)))
            sage: rank.has_exact_terms(), rank.terms(200)[0].base_ring()
            (False, Complex Field with 200 bits of precision)
        """
        dims = self._facts.dims
        if self.upper() * int(np.prod(dims)) > MAX_MATRIX_ENTRIES:
            raise LimitError(f"these terms have more than {MAX_MATRIX_ENTRIES:,} amplitudes in all; see .vectors()")
        if not self.is_exact() and not all(curve.is_constant() for curve in self._deferred().curves):
            raise InputError("a state cannot hold both floats and epsilon; .vectors() gives these terms")
        found = []
        for vectors in self.vectors(precision):
            array = element_array(vectors[0], [-1])
            for u in vectors[1:]:
                array = np.multiply.outer(array, element_array(u, [-1]))
            found.append(State(array.ravel().tolist(), dims, vectors[0].base_ring()))
        return found

    def residual(self) -> float | None:
        """
        Return the distance from the sum of floating-point terms to the state, over its norm; 0 for exact terms.

        EXAMPLES::

            sage: from sage_entangle import tensor_rank
            sage: tensor_rank([0.6, 0, 0, 0.8]).residual() < 1e-14
            True
        """
        return self._deferred().residual or 0.0

    def _upper_evidence(self) -> Json:
        terms, claim = self._deferred.outcome()[0], Claim({}, (self._state,))
        if terms and terms.unnamed:
            (curve, *others), (part, *more) = terms.curves, map(_unpack_proved_sum, terms.unnamed)
            return claim.found(lambda _: None if others or more else nearby_sum_evidence(curve, part), self.upper_reason())
        # Terms in several fields come from the eigenvalues of a pencil, and their common field may be huge.
        if terms is None or len({term.field for term in terms.curves if term.field.absolute_degree() > 1}) > 2:
            ranks = sorted(r for r in self._state.local_ranks() if r > 1) if self._state else []
            is_pencil = len(ranks) == 3 and ranks[0] == 2
            if is_pencil:
                return {"kind": "pencil"}
            return claim.found(
                lambda v: density_evidence(int(self.upper()), v) if self._facts.border else None, self.upper_reason()
            )
        return {"kind": "terms", "terms": list(map(curve_record, terms.curves))}

    def certificate(self, timeout: float | None = 60) -> Json:
        """
        Return the state, both bounds and their evidence as plain data for JSON, which :func:`check_certificate` rechecks.

        Where the checker cannot redo the proof of the lower bound, another is sought for about ``timeout`` seconds.

        EXAMPLES::

            sage: from sage_entangle import check_certificate, states, tensor_rank
            sage: check_certificate(tensor_rank(states.W(3)).certificate()).reason()
            "the evidence shows both bounds; this assumes the theorem of Ja'Ja' and Grigoriev on the rank of a pencil"
        """
        border, deadline = self._facts.border, time.monotonic() + checked_timeout(timeout)
        question = {"question": "tensor rank", "group": SLOCC.name, "border": border}
        claim = require_claim(None if self._state is None else Claim(question, (self._state,)), self.is_exact())
        lower = claim.found(
            lambda v: lower_bound_evidence(v, border, self.lower(), deadline, self._facts.evidence), self.lower_reason()
        )
        evidence = {"kind": "bounds", "lower": lower, "upper": self._upper_evidence()}
        return claim.certificate({"lower": int(self.lower()), "upper": int(self.upper())}, evidence)

    def record(self) -> Record:
        """
        Return the result as plain data for JSON. A term lists the vector of each party, whose entries are text.

        EXAMPLES::

            sage: from sage_entangle import tensor_rank
            sage: record = tensor_rank("|00> + i|11>").record()
            sage: record["lower"], record["upper"], record["terms"][1]
            (2, 2, {'vectors': [['0', 'i'], ['0', '1']], 'where': None})
        """
        facts, terms = self._facts._asdict(), self._deferred.outcome()[0]
        del facts["evidence"]
        spelled = terms and [matrices_record(curve) for curve in self._curves()]
        return {
            **facts,
            "dims": list(facts["dims"]),
            "exact": self.is_exact(),
            "terms": spelled and [{"vectors": [[x for (x,) in g] for g in rows], "where": where} for rows, where in spelled],
            "exact_terms": self.has_exact_terms(),
            "residual": terms and terms.residual,
            "doubt": facts["doubt"] or None,
            "note": facts["note"] or None,
        }
