"""The orbit of a state: all that invertible local matrices make of it."""

import math
from functools import cached_property

from sage.all import CDF, ComplexField

from sage_entangle.aliases import Matrix, Scalar, StateLike, Tolerance
from sage_entangle.arithmetic.factoring import naming_pari_failures
from sage_entangle.arithmetic.values import approximation, is_floating
from sage_entangle.classification.classify import classify
from sage_entangle.classification.entanglement_class import EntanglementClass
from sage_entangle.decisions.budget import run_briefly
from sage_entangle.decisions.operands import checked_flag, checked_state, choose_embedding, tolerance_doubt, tolerances
from sage_entangle.decisions.report import (
    Line,
    Record,
    Report,
    number_spelling,
    parameter_lines,
    trim_digits,
    witness_record,
)
from sage_entangle.decisions.witnesses import WitnessedForm
from sage_entangle.errors import InputError, LimitError, ToleranceWarning, warn_caller
from sage_entangle.groups.group import UnlistedFormatError
from sage_entangle.groups.identical.group import check_identical
from sage_entangle.groups.registry import group_named
from sage_entangle.limits import checked_integer
from sage_entangle.pickles import PickleRecipe, pickle_recipe
from sage_entangle.printing.kets import state_spelling
from sage_entangle.questions.equivalence import equivalence
from sage_entangle.statespace.state import State
from sage_entangle.tensors.exchange import exchange_sign
from sage_entangle.tensors.tensor import format_name

_MOST_TERMS = 40
_MOST_SHORTENED = 2**12  # terms, of which some may be noise
_MOST_CHARACTERS = 600
_MOST_BITS = 2**16


def _parameter_text(x: Scalar, prec: int) -> str:
    """Return a parameter as a fraction if it is known to be one, and else in decimals."""
    if not is_floating(x.parent()):
        return str(x) if set(str(x)) <= set("-/0123456789") else number_spelling(approximation(x, ComplexField(prec))).text
    return number_spelling(x).text


class Orbit(Report):
    """
    The states that are equivalent to one state; :func:`orbit` makes it.

    Exact orbits are hashable, and equal exactly when their states are equivalent. Numerical orbits have no hash,
    and are equal if :func:`equivalence` says so.

    EXAMPLES::

        sage: from sage_entangle import orbit
        sage: len({orbit("|000> + |111>"), orbit("|000> - |011> - |101> - i|110>"), orbit("|001> + |010> + |100>")})
        2
    """

    @naming_pari_failures()
    def __init__(self, v: State, tol: float | None, group: str = "SLOCC", identical: bool = False) -> None:
        self._state, self._tol, self._group = v, tol, group_named(group, identical)
        self._found = self._group.orbit(v, tol)
        self._forms: dict[int, WitnessedForm] = {}

    def __reduce__(self) -> PickleRecipe:
        return pickle_recipe("Orbit", self._state, self._tol, self._group.name, self._group.identical)

    @staticmethod
    def _restore(v: State, tol: float | None, group: str = "SLOCC", identical: bool = False) -> "Orbit":
        return Orbit(v, tol, group, identical)

    def _holds(self, w: State, tol: float | None) -> bool:
        return bool(equivalence(self._state, w, tol=tol, group=self._group.name, identical=self._group.identical))

    def __hash__(self) -> int:
        if not self.is_exact():
            raise TypeError("a numerical orbit is unhashable, as being near is not transitive; compare with equivalence")
        return hash(self._found.key)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Orbit):
            return NotImplemented
        if self is other or (self._state.dims(), self._group.meaning) != (other._state.dims(), other._group.meaning):
            return self is other
        if not (self.is_exact() and other.is_exact()):
            return self._holds(other._state, max(self._tol or 0, other._tol or 0))
        if self._found.key != other._found.key:
            return False
        return self._found.is_settled() or self._holds(other._state, None)

    def __contains__(self, w: StateLike) -> bool:
        w = State(w)
        if w.dims() != self._state.dims():
            return False
        if self._group.identical and w:  # one matrix keeps the symmetry under exchange
            near = tolerances([w := checked_state(w, "orbit")], self._tol)
            if not exchange_sign(w._tensor, near and near.tol):
                return False
        return self._holds(w, self._tol)

    @cached_property
    @naming_pari_failures()
    def _parameters(self) -> dict[str, Scalar]:
        return {name: x if self.is_exact() else CDF(x) for name, x in self._found.parameters().items()}

    @naming_pari_failures()
    def _reached(self, prec: int) -> WitnessedForm:
        bits = checked_integer(prec, "prec", 2)
        if bits > _MOST_BITS:
            raise InputError(f"prec may be at most {_MOST_BITS:,} bits")
        if self._tol and bits > 53:
            raise InputError("the normal form of a floating-point state has 53 bits at most; give exact amplitudes for more")
        for known in self._forms.values():
            if self._tol or known.witness.residual is None:
                return known
        if bits not in self._forms:
            self._forms[bits] = self._found.normal_form(self._state, self._tol, bits)
        if self._tol:
            _, residual, condition, *_ = self._forms[bits].witness
            if not (residual or 0) <= math.sqrt(self._tol):
                message = f"the matrices reach the normal form only to {residual:.1e}, with condition {condition:.1e}"
                warn_caller(message, ToleranceWarning)
        return self._forms[bits]

    def _family_at(self, tol: float) -> str:
        try:
            return self._group.orbit(self._state, tol).family()
        except UnlistedFormatError:
            return "a larger format"

    def _title(self) -> str:
        return f"Orbit of {format_name(self._state.dims())} states: {self.family()}"

    def _lines(self) -> list[Line]:
        known: Line = ("known", "exact" if self.is_exact() else f"numerical, with tol={self._tol:.2g}")
        if not (self.is_exact() or self._group.identical):  # the matrix of identical particles may need a search
            return [known, *self._form_lines()]
        later: Line = ("normal form", "not built yet; see .parameters(), .normal_form() and .matrices()")
        return [known, *(run_briefly(self._form_lines) or [later])]

    def _form_lines(self) -> list[Line]:
        lines = parameter_lines(self._parameters)
        if self._parameters and self.is_exact() and (chosen := choose_embedding(self._state)):
            lines.append(("embedding", f"{chosen.name()}, chosen as the field has none"))
        if (order := self.permutation()) != tuple(sorted(order)):
            lines.append(("permutation", str(order)))
        lines += self._found.details()
        lines.append(("dimension", str(self.dimension())))
        try:
            state, witness = self._reached(53)
        except LimitError as error:
            return [*lines, ("normal form", f"none: {error}")]
        if is_floating(state.base_ring()) and 0 < len(state._tensor.support()) <= _MOST_SHORTENED:
            terms = state.terms()
            state = State(dict(zip(terms, trim_digits(list(terms.values())), strict=True)), state.dims())
        shown = state_spelling(state._tensor) if len(state._tensor.support()) <= _MOST_TERMS else None
        short = shown and len(shown.text) <= _MOST_CHARACTERS
        lines.append(("normal form", shown if shown and short else "too long to show; see .normal_form()"))
        if witness.residual is None:
            accuracy = "exact; see .matrices()"
        elif self.is_exact():
            accuracy = "approximate, as their field would be huge; .matrices(prec) gives any number of bits"
        else:
            accuracy = f"with residual {witness.residual:.1e} and condition {witness.condition:.3g}; see .matrices()"
        return [*lines, ("matrices", accuracy)]

    def is_exact(self) -> bool:
        """
        Return whether the family and equality of orbits are proved, as they are for every exact state.

        EXAMPLES::

            sage: from sage_entangle import orbit
            sage: orbit([1, 0, 0, 1]).is_exact(), orbit([0.6, 0, 0, 0.8]).is_exact()
            (True, False)
        """
        return self._tol is None

    def family(self) -> str:
        """
        Return the name of the family: the Schmidt rank, the Kronecker blocks, or that of Verstraete or Nurmiev.

        Identical particles are named by their rank, their Majorana points, their cubic curve or a sum of determinants.

        EXAMPLES::

            sage: from sage_entangle import orbit
            sage: orbit("|000> + |101> + |012>").family()
            'L1 + J1(0)'
            sage: orbit("|000> + |101>").family()
            'Schmidt rank 2 on parties 1, 3'
        """
        return self._found.family()

    def parameters(self) -> tuple[Scalar, ...]:
        """
        Return the numbers that fix the orbit within its family: algebraic numbers, or floats for a numerical orbit.

        EXAMPLES::

            sage: from sage_entangle import orbit
            sage: orbit("|000> + |111> + |022> + |122> + |033> + 3|133>").parameters()
            (1/3,)
        """
        return tuple(self._parameters.values())

    def parameter_names(self) -> tuple[str, ...]:
        """
        Return the names of the parameters. If several factors have some, each name ends with its first party.

        EXAMPLES::

            sage: from sage_entangle import orbit
            sage: orbit("|000> + |111> + |022> + |122> + |033> + 3|133>").parameter_names()
            ('x',)
        """
        return tuple(self._parameters)

    def permutation(self) -> tuple[int, ...]:
        """
        Return the order, as :meth:`State.permute` takes it, that turns the literature's form into the normal form.

        The literature's form of a factor has the parties by ascending local rank.

        EXAMPLES::

            sage: from sage_entangle import orbit
            sage: orbit("|000> + |110> + |211>").permutation()
            (3, 1, 2)
        """
        return tuple(j + 1 for j in self._found.permutation(len(self._state.dims())))

    def dimension(self) -> int:
        """
        Return the dimension of the orbit, as a set of vectors. Under LU it is real, and counted at a fixed norm.

        EXAMPLES::

            sage: from sage_entangle import orbit, states
            sage: orbit(states.GHZ(3)).dimension(), orbit(states.W(3)).dimension()
            (8, 7)
        """
        return int(self._found.dimension(self._tol))

    def entanglement_class(self) -> EntanglementClass:
        """
        Return the class that contains the orbit, for two to six parties.

        EXAMPLES::

            sage: from sage_entangle import orbit, states
            sage: orbit(states.W(3)).entanglement_class().label()
            'C5 (W)'
        """
        return classify(self._state, tol=self._tol)

    def normal_form(self, prec: int = 53) -> State:
        """
        Return the chosen state of the orbit. It has ``prec`` bits where :meth:`has_exact_matrices` is false.

        EXAMPLES::

            sage: from sage_entangle import orbit
            sage: orbit("|001> + |010> + |100>").normal_form()
            |000> + |011> + |101>
        """
        return self._reached(prec).state

    def matrices(self, prec: int = 53) -> list[Matrix]:
        """
        Return the matrices that take the given state to the normal form.

        They are exact unless their field would be huge. Then they lie over a ``ComplexField``, with the bits that
        make the image right to ``prec`` bits.

        EXAMPLES::

            sage: from sage_entangle import State, orbit
            sage: v = State("|000> + |011> + |101> + 2|110>")
            sage: v.transform(orbit(v).matrices())
            |000> + |111>
        """
        return list(self._reached(prec).witness.matrices)

    def has_exact_matrices(self) -> bool:
        """
        Return whether :meth:`normal_form` and :meth:`matrices` are exact.

        EXAMPLES::

            sage: from sage_entangle import State, orbit
            sage: v = State([identity_matrix(7), companion_matrix(polygen(QQ)^7 + polygen(QQ) + 1)])
            sage: o = orbit(v)
            sage: o.is_exact(), o.has_exact_matrices()
            (True, False)
            sage: (v.transform(o.matrices(200)) - o.normal_form(200)).vector().norm() < 2^-195
            True
        """
        return self.is_exact() and self._reached(53).witness.residual is None

    def record(self, prec: int = 53) -> Record:
        """
        Return the orbit as plain data for JSON. States, parameters and entries of matrices are text.

        EXAMPLES::

            sage: from sage_entangle import orbit
            sage: record = orbit("|01> - 2|10>").record()
            sage: record["family"], record["normal_form"], record["exact_matrices"]
            ('Schmidt rank 2', '|00> + |11>', True)
        """
        state, witness = self._reached(prec)
        return {
            "dims": list(self._state.dims()),
            "family": self.family(),
            "exact": self.is_exact(),
            "parameters": {name: _parameter_text(x, prec) for name, x in self._parameters.items()},
            "permutation": list(self.permutation()),
            "details": dict(self._found.details()),
            "dimension": self.dimension(),
            "normal_form": repr(state),
            "exact_matrices": self.has_exact_matrices(),
            **witness_record(witness),
            "tol": self._tol,
        }


def orbit(v: StateLike, tol: Tolerance = None, *, group: str = "SLOCC", identical: bool = False) -> Orbit:
    """
    Return the :class:`Orbit` of a state under a group of local matrices.

    INPUT:

    - ``v`` -- a :class:`State`, or whatever it takes. Its entangled factors, compressed to their local ranks, must
      have two parties, three parties with a qubit, four qubits or three qutrits; or it consists of symmetric qubits
    - ``tol`` -- for a floating-point state, the error of the normalised amplitudes; by default set by the precision
    - ``group`` -- ``"SLOCC"``; or ``"LU"``, for the Schmidt form of two parties and Acín's form of three qubits, of norm 1
    - ``identical`` -- whether one matrix acts on every party. The state is then one of symmetric qubits, two bosons or
      fermions, three bosons that occupy at most three modes, or three fermions that occupy at most eight

    EXAMPLES::

        sage: from sage_entangle import orbit
        sage: orbit("|000> + |111> + |022> + |122> + |033> + 3|133>")
        Orbit of 2x4x4 states: J1(0) + J1(inf) + J1(1) + J1(x)
          known         exact
          x             1/3
          dimension     31
          normal form   |000> + |022> + |033> + |111> + |122> + 1/3|133>
          matrices      exact; see .matrices()
        sage: orbit("|001> + |010> + |100>", identical=True).family()
        'Majorana points of multiplicities 2, 1'
    """
    v = checked_state(State(v), "orbit")
    near = tolerances([v], tol)
    if checked_flag(identical, "identical"):
        check_identical(v, near=near)
    found = Orbit(v, near and near.tol, group, identical)
    if near and (
        doubt := found._found.doubt() or tolerance_doubt(found.family(), near.tol, near.nearby(), found._family_at)
    ):
        warn_caller(f"the orbit is doubtful: {doubt}", ToleranceWarning)
    return found
