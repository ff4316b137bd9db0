"""Bounds on a chance as users see them, with the circuit of their filters and their certificate."""

import math
from typing import Any

import numpy as np
from sage.all import AA, RealField

from sage_entangle.aliases import Matrix, Scalar
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.arithmetic.values import approximation, as_float
from sage_entangle.decisions.report import Line, Record, Report, matrices_record
from sage_entangle.errors import InputError
from sage_entangle.multilinear.arrays import Maps
from sage_entangle.multilinear.curves import constant_curve
from sage_entangle.native.children import checked_timeout
from sage_entangle.pickles import PickleRecipe, pickle_recipe
from sage_entangle.questions.probability._bounds import ChanceBound, ChanceBounds, compare_chances
from sage_entangle.questions.probability._evidence import chance_certificate
from sage_entangle.statespace.exports import import_optional
from sage_entangle.statespace.state import State

# ------------------------------------------------------------
# Filters on qubits as a Qiskit circuit.
#
# ALGORITHM:
#
# A filter of norm 1 is a unitary, then diag(1, s), then a unitary. The diagonal part is a controlled rotation of a fresh
# ancilla, which is then found in 0.


def _circuit_of(filters: Maps, chance: float, measure: bool) -> Any:
    qiskit, parts = import_optional("qiskit"), list(map(np.linalg.svd, filters))
    lossy = [k for k, (_, values, _) in enumerate(parts) if values[1] < values[0] * (1 - 1e-12)] or [0]
    party, ancilla = qiskit.QuantumRegister(len(filters), "party"), qiskit.QuantumRegister(len(lossy), "ancilla")
    success = "0" * len(lossy)
    metadata = {"success": success, "chance": chance, "ancillas": list(range(len(party), len(party) + len(lossy)))}
    circuit = qiskit.QuantumCircuit(party, ancilla, name=f"success if the ancillas read {success}", metadata=metadata)
    for k, (left, values, right) in enumerate(parts):
        if k in lossy:
            circuit.unitary(right, party[k])
            circuit.cry(2 * math.acos(values[1] / values[0]), party[k], ancilla[lossy.index(k)])
        circuit.unitary(left if k in lossy else left @ right, party[k])
    if measure:
        circuit.add_register(failed := qiskit.ClassicalRegister(len(lossy), "failed"))
        circuit.measure(ancilla, failed)
    return circuit


# ------------------------------------------------------------
# Bounds on a chance, as users see them.


def _fraction_text(x: Scalar) -> str | None:
    return None if isinstance(x, float) or x.parent() is AA else str(x)


def _chance_text(x: Scalar, alone: bool) -> str:
    if isinstance(x, float):
        return f"{x:.10g}"
    near = approximation(x).real()
    decimal = f"{float(near):.10g}" if not near or near > 1e-300 else near.str(digits=10)
    fraction = _fraction_text(x)
    if fraction is None or len(fraction) > 40:
        return f"{decimal}..."
    if fraction == decimal or not alone:
        return fraction
    return f"{fraction} = {decimal}" + ("..." if RealField(200)(decimal).simplest_rational() != x else "")


class Probability(Report):
    """
    Bounds on the best chance of a conversion, each with its reason; see :func:`conversion_probability`.

    EXAMPLES::

        sage: from sage_entangle import conversion_probability
        sage: conversion_probability("2|00> + |11>", "|00> + |11>")
        Best chance 2/5 = 0.4
          known     exact
          reached   Vidal's protocol
          at most   Vidal's least ratio of the tails of the squared Schmidt coefficients across 1 | 2
          filters   succeed with chance 0.4; see .filters()
    """

    def __init__(self, found: ChanceBounds, tol: float | None, doubt: str, remark: str, states: tuple[State, State]) -> None:
        self._states = states
        self._found, self._tol, self._doubt, self._remark = found, tol, doubt, remark

    def __reduce__(self) -> PickleRecipe:
        lower, upper, filters, single = self._found
        stored = lower[:3], upper[:3], self._found.is_settled(), filters and [g.tolist() for g in filters], single
        return pickle_recipe("Probability", stored, self._tol, self._doubt, self._remark, self._states)

    @staticmethod
    def _restore(
        stored: tuple[Any, ...], tol: float | None, doubt: str, remark: str, states: tuple[State, State]
    ) -> "Probability":
        lower, upper, settled, filters, single = stored
        lower = (upper[0] if settled else lower[0], *lower[1:])
        found = ChanceBounds(ChanceBound(*lower), ChanceBound(*upper), filters and list(map(np.array, filters)), single)
        return Probability(found, tol, doubt, remark, states)

    def _key(self) -> tuple[object, ...]:
        return self.reasons(), self._found.is_settled(), self.is_exact(), self._tol

    def __eq__(self, other: object) -> bool:
        """Answers are equal if they say the same."""
        if not isinstance(other, Probability):
            return NotImplemented
        bounds = ((x.lower(), x.lower(proved=True), x.upper()) for x in (self, other))
        return self._key() == other._key() and not any(map(compare_chances, *bounds))

    def __hash__(self) -> int:
        return hash(self._key())

    def _title(self) -> str:
        if self._found.is_settled():
            return f"Best chance {_chance_text(self.lower(), True)}"
        return f"Best chance between {_chance_text(self.lower(), False)} and {_chance_text(self.upper(), False)}"

    def _known(self) -> str:
        if self._tol is not None:
            return f"numerical, with tol={self._tol:.2g}"
        if not self.is_exact():
            sure = _chance_text(self.lower(proved=True), False)
            return f"the upper bound and {sure} are proved; the lower one's matrices were only checked to 100 digits"
        rounded = any(isinstance(x, float) for x in (self.lower(), self.upper()))
        return "proved, with decimals rounded outwards by a relative 1e-10 or more" if rounded else "exact"

    def _lines(self) -> list[Line]:
        lower, upper, filters, single = self._found
        if not upper.value:
            lines: list[Line] = [("reason", upper.reason)]
        else:
            lines = [("reached" if lower.value else "at least", lower.reason), ("at most", upper.reason)]
        if filters:
            lines.append(("filters", f"succeed with chance {single:.8g}; see .filters()"))
        notes = [(label, text) for label, text in (("cut short", self._remark), ("doubt", self._doubt)) if text]
        return [("known", self._known()), *lines, *notes]

    def lower(self, proved: bool = False) -> Scalar:
        """
        Return a chance that some protocol reaches: rational or algebraic where a formula gives it, and else a float.

        Where :meth:`is_exact` is false for exact states, ``proved=True`` gives the best bound that is proved.

        EXAMPLES::

            sage: from sage_entangle import conversion_probability
            sage: conversion_probability("|00> + |01> + |11>", "|00> + |11>").lower().minpoly()
            x^2 - 2*x + 4/9
        """
        return self._found.lower.proved_value() if proved else self._found.lower.value

    def upper(self) -> Scalar:
        """
        Return a chance that no protocol exceeds. Where the bounds meet, it is the very object that :meth:`lower` returns.

        EXAMPLES::

            sage: from sage_entangle import conversion_probability, states
            sage: conversion_probability(states.GHZ(3), states.W(3)).upper()
            0
        """
        return self._found.upper.value

    def lower_reason(self) -> str:
        """
        Return why the lower bound holds.

        EXAMPLES::

            sage: from sage_entangle import conversion_probability
            sage: conversion_probability("|00> + 2|11>", "|00> + |11>").lower_reason()
            "Vidal's protocol"
        """
        return self._found.lower.reason

    def upper_reason(self) -> str:
        """
        Return why the upper bound holds.

        EXAMPLES::

            sage: from sage_entangle import conversion_probability
            sage: conversion_probability("|00> + 2|11>", "|00> + |11>").upper_reason()
            "Vidal's least ratio of the tails of the squared Schmidt coefficients across 1 | 2"
        """
        return self._found.upper.reason

    def reasons(self) -> tuple[str, str]:
        """
        Return why the lower bound holds, and why the upper one does.

        EXAMPLES::

            sage: from sage_entangle import conversion_probability, states
            sage: conversion_probability(states.W(3), "2|001> + |010> + |100>").reasons()[1]
            "in W's class the weight of party 3 cannot rise on average"
        """
        return self.lower_reason(), self.upper_reason()

    def is_exact(self) -> bool:
        """
        Return whether both bounds are proved; they need not meet. Those of floating-point states never are.

        EXAMPLES::

            sage: from sage_entangle import conversion_probability
            sage: [conversion_probability(v, [1, 0, 0, 1]).is_exact() for v in ([3, 0, 0, 4], [0.6, 0, 0, 0.8])]
            [True, False]
        """
        return self._tol is None and self._found.lower.fallback is None

    def doubt(self) -> str | None:
        """
        Return why a numerical answer is doubtful, as its warning said; ``None`` if it is not.

        EXAMPLES::

            sage: from sage_entangle import conversion_probability
            sage: conversion_probability([0.6, 0, 0, 0.8], [0, 1, 1, 0]).doubt() is None
            True
        """
        return self._doubt or None

    def filters(self) -> list[Matrix] | None:
        """
        Return the best matrices found, one of norm 1 for each party, that take ``v`` to a multiple of ``w``; or ``None``.

        They are in floating point. Each is one outcome of a measurement, and :meth:`filter_chance` is the chance that all
        these outcomes occur.

        EXAMPLES::

            sage: from sage_entangle import conversion_probability
            sage: conversion_probability("|00> + |11>", "2|00> + |11>").filters()[0]  # abs tol 1e-14
            [1.0 0.0]
            [0.0 0.5]
        """
        if self._found.filters is None:
            return None
        arrays = [g * (1 - 2.0**-50) for g in self._found.filters]  # so that rounding leaves no norm above 1
        real = all(abs(g.imag).max() < 1e-15 for g in arrays)
        return [matrix(np.ascontiguousarray(g.real if real else g.astype(complex)) + 0.0) for g in arrays]

    def filter_chance(self) -> float:
        """
        Return the chance that :meth:`filters` all succeed. It is below :meth:`lower` where other outcomes can be used too.

        EXAMPLES::

            sage: from sage_entangle import conversion_probability, states
            sage: p = conversion_probability(states.GHZ(3), "3|000> + 4|111>")
            sage: p.lower(), round(p.filter_chance(), 10)
            (1, 0.78125)
        """
        return self._found.single

    def circuit(self, measure: bool = True) -> Any:
        """
        Return :meth:`filters` as a Qiskit circuit, to be run on the first state; its qubit `k` is party `k + 1`.

        The ancillas come after those, and are measured unless ``measure`` is false. Success is that all read 0, as the
        circuit's name and ``metadata`` say.

        EXAMPLES::

            sage: from sage_entangle import conversion_probability
            sage: # optional - qiskit
            sage: circuit = conversion_probability("2|00> + |11>", "|00> + |11>").circuit()
            sage: circuit.metadata["success"], circuit.metadata["ancillas"], round(circuit.metadata["chance"], 10)
            ('0', [2], 0.4)
        """
        if (filters := self._found.filters) is None:
            why = "no filters were found" if self.upper() else self._found.upper.reason
            raise InputError(f"there is no circuit, since {why}")
        if any(g.shape != (2, 2) for g in filters):
            raise InputError("a circuit needs both states to be of qubits; .filters() gives the matrices")
        return _circuit_of(filters, self._found.single, measure)

    def certificate(self, timeout: float | None = 60) -> Record:
        """
        Return the states, the proved bounds as fractions and their evidence, which :func:`check_certificate` rechecks.

        An irrational bound is rounded outwards. For a proof that the checker cannot redo, or whose evidence
        is not complete within ``timeout`` seconds, it says ``Unknown``.

        EXAMPLES::

            sage: from sage_entangle import check_certificate, conversion_probability, states
            sage: certificate = conversion_probability("3|000> + 4|111>", states.GHZ(3)).certificate()
            sage: certificate["evidence"], check_certificate(certificate).verdict()
            ({'lower': {'kind': 'Schmidt form'}, 'upper': {'kind': 'cut', 'parties': [1]}}, True)
        """
        if self._tol is not None:
            raise InputError("only exact states have certificates; write the amplitudes as fractions or radicals")
        return chance_certificate(*self._states, self._found, checked_timeout(timeout))

    def record(self) -> Record:
        """
        Return the bounds as plain data for JSON: as numbers, as fractions where they are rational, and the filters as text.

        EXAMPLES::

            sage: from sage_entangle import conversion_probability
            sage: record = conversion_probability("2|00> + |11>", "|00> + |11>").record()
            sage: record["lower"], record["upper_fraction"], record["meet"], record["exact"]
            (0.4, '2/5', True, True)
        """
        record: Record = {}
        for name, bound in (("lower", self._found.lower), ("upper", self._found.upper)):
            record |= {
                name: as_float(bound.value),
                f"{name}_fraction": _fraction_text(bound.value),
                f"{name}_reason": bound.reason,
            }
        filters = self.filters()
        return record | {
            "lower_proved": None if self._tol else as_float(self.lower(proved=True)),
            "meet": self._found.is_settled(),
            "exact": self.is_exact(),
            "filters": filters and matrices_record(constant_curve(filters))[0],
            "filter_chance": self.filter_chance(),
            "tol": self._tol,
            "doubt": self.doubt(),
            "cut_short": self._remark or None,
        }
