"""The methods of a state that need the inner product: marginals, projections, norms and named measures."""

import math
import re
from collections.abc import Iterable
from numbers import Integral
from typing import Any

from sage.all import QQ, RR
from sage.arith.numerical_approx import digits_to_bits

from sage_entangle.aliases import Matrix, Number, Scalar, StateLike, Tolerance
from sage_entangle.arithmetic.values import approximation, is_floating
from sage_entangle.errors import InputError
from sage_entangle.limits import excerpt
from sage_entangle.native.plans import Part
from sage_entangle.nullities.families import checked_part
from sage_entangle.statespace.marginals import (
    concurrence,
    exact_entropy,
    marginal_matrix,
    negativity,
    project_onto_ket,
    renyi_entropy,
    schmidt_terms,
    state_norm,
    unit_multiple,
)
from sage_entangle.statespace.measures import (
    cut_singular_values,
    entropy_of,
    has_norm,
    schmidt_coefficients,
    unit_state_array,
)
from sage_entangle.statespace.sources import tensor_from_input
from sage_entangle.tensors.fields import field_name, field_parameters, floating_field, is_complex
from sage_entangle.tensors.tensor import Tensor, tensor_from_terms

Parties = Iterable[int] | int


def as_party_list(J: Parties) -> Any:
    """Return parties as a list, where a lone number stands for one party. Anything else is left for the caller to refuse."""
    if isinstance(J, Integral) and not isinstance(J, bool):
        return [J]
    return list(J) if isinstance(J, Iterable) and not isinstance(J, str) else J


def _checked_part_or_all(J: Parties, n: int) -> Part:
    """Return the checked subset of the parties, which here may also be all of them."""
    J = as_party_list(J)
    is_all = isinstance(J, list) and len(J) == n and set(J) == set(range(1, n + 1))
    return tuple(range(1, n + 1)) if is_all else checked_part(J, n)


def _checked_renyi_order(order: Number) -> Scalar:
    try:
        value = math.nan if isinstance(order, str) else float(order)
    except TypeError:
        value = math.nan
    if not value >= 0:
        raise InputError(f"the order of an entropy is a number from 0 to infinity, not {excerpt(repr(order))}")
    return value if value == math.inf else RR(value).simplest_rational()


def _outcome_ket(v: Any, J: Part, ket: Any) -> Tensor:
    """Read ``ket`` as a state of the parties ``J`` of ``v``, whose levels may go by the names that ``v`` has for them."""
    dims, names = tuple(v.dims()[j - 1] for j in J), [v.levels()[j - 1] for j in J]
    if len(J) == 1 and isinstance(ket, str) and (name := ket.strip("|>⟩ ")) in names[0]:
        ket = names[0].index(name)
    elif isinstance(ket, str) and re.fullmatch(r"[0-9+-]+", ket):
        ket = f"|{ket}>"
    if isinstance(ket, Integral):
        if len(J) > 1 or not 0 <= int(ket) < dims[0]:
            raise InputError(f"{ket} is not a level of one party of dimension {' x '.join(map(str, dims))}")
        return tensor_from_terms(QQ, {(int(ket),): QQ(1)}, dims)
    if isinstance(ket, InnerProductMethods) and len(ket.dims()) == len(J):  # type: ignore[attr-defined]
        own = ket._tensor  # type: ignore[attr-defined]
        found = tensor_from_terms(own.field, own.terms(), dims).annotated(own.naming)
    else:
        found = tensor_from_input(getattr(ket, "_tensor", ket), dims, None, False, False, None)
    if not len(found.support()):
        raise InputError("no party can be found in the zero vector")
    for j, ours, theirs in zip(J, names, found.naming.levels if found.naming else (), strict=False):
        if theirs and ours and theirs != ours:
            raise InputError(f"the levels of party {j} are {', '.join(ours)}, but the ket has {', '.join(theirs)}")
    return found


class InnerProductMethods:
    """The methods of ``State`` that need the inner product."""

    def numerical_approx(self: Any, prec: int | None = None, digits: int | None = None, algorithm: object = None) -> Any:
        """
        Return the state in floating point, with ``prec`` bits or ``digits`` decimals. ``v.n()`` and ``n(v)`` do the same.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: n(State("1/2|00> + sqrt(2)|11>"))
            0.5|00> + 1.4142135623730951|11>
        """
        field, bits = self.base_ring(), digits_to_bits(digits) if prec is None else int(prec)
        if not has_norm(self._tensor):
            hint = "; give the parameters values with subs" if field_parameters(field) else ""
            raise InputError(f"amplitudes in {field_name(field)} are not definite complex numbers{hint}")
        if is_floating(field):  # more bits would claim an accuracy that the data lacks
            return self if bits >= field.precision() else self.change_ring(floating_field(bits, is_complex(field)))
        imaginary = field is not QQ and any(approximation(x).imag() for x in set(self))
        real = floating_field(bits, False)
        found = self.change_ring(floating_field(bits, True) if field is not QQ else real)
        if imaginary or field is QQ:
            return found
        return self._like(Tensor(real, self.dims(), [x.real() for x in found], self._tensor.naming))

    def norm(self: Any) -> Scalar:
        """
        Return the length of the vector.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("3|00> + 4i|11>").norm(), State("|00> + |11>").norm()
            (5, 1.414213562373095?)
        """
        return state_norm(self._tensor)

    def normalized(self: Any) -> Any:
        """
        Return the state divided by its norm.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("|00> + |11>").normalized()
            1/2*sqrt(2)|00> + 1/2*sqrt(2)|11>
        """
        return self._like(unit_multiple(self._tensor))

    def marginal(self: Any, J: Parties) -> Matrix:
        """
        Return the density matrix of the parties in `J`, taken in increasing order, as a Sage matrix of trace 1.

        ``.numpy(complex)`` converts it for NumPy, QuTiP or Qiskit. With parameters it is symbolic: a parameter is
        complex, unless it occurs in an angle, an exponent or a square root, whose radicand counts as positive.

        EXAMPLES::

            sage: from sage_entangle import State, states
            sage: states.W(3).marginal(1)
            [2/3   0]
            [  0 1/3]
            sage: State("cos(t)|00> + sin(t)|11>").marginal(1).diagonal()
            [cos(t)^2, sin(t)^2]
        """
        return marginal_matrix(self._tensor, _checked_part_or_all(J, len(self.dims())))

    def project(self: Any, j: Parties, ket: StateLike | int) -> Any:
        r"""
        Return `\langle ket | v \rangle`: the state of the others once party `j`, or a list of parties, is found in ``ket``.

        ``ket`` is a state or the number of a level. Nothing is normalised, so the chance of this outcome is the square of
        the result's norm over those of ``v`` and ``ket``. An outcome that cannot occur gives the zero state.

        EXAMPLES::

            sage: from sage_entangle import states
            sage: states.W(3).project(3, 0), states.GHZ(3).project(1, "|0> + i|1>")
            (|01> + |10>, |00> - i|11>)
        """
        self._part(J := as_party_list(j))
        J = tuple(map(int, J))
        return self._like(project_onto_ket(self._tensor, J, _outcome_ket(self, J, ket)))

    def schmidt_decomposition(self: Any, J: Parties, tol: Tolerance = None) -> list[tuple[Scalar, Any, Any]]:
        r"""
        Return triples `(c, a, b)`, the largest `c` first, such that the normalised state is `\sum c\, a \otimes b`.

        The `a` are orthonormal states of the parties in `J`, and the `b` of the others, both in increasing order.

        EXAMPLES::

            sage: from sage_entangle import State
            sage: State("3|00> + 4i|11>").schmidt_decomposition(1)
            [(4/5, |1>, i|1>), (3/5, |0>, |0>)]
        """
        part = self._part(J)
        terms = schmidt_terms(self._tensor, part, self.rank(part, tol))
        return [(c, self._like(a), self._like(b)) for c, a, b in terms]

    def entropy(self: Any, J: Parties, order: Number = 1, *, exact: bool = False, tol: Tolerance = None) -> Scalar:
        r"""
        Return the entropy in bits of the parties in `J`: von Neumann's, or Rényi's `\log_2 \mathrm{tr} \rho^a / (1 - a)`.

        The ``order`` `a` runs from 0 to infinity. The value is a float; with ``exact=True`` it is a rational or a symbolic
        expression, and the orders 2, 3, ... take parameters. For orders other than 1, ``tol`` is that of :meth:`rank`.

        EXAMPLES::

            sage: from sage_entangle import states
            sage: states.GHZ(3).entropy([1]), round(states.W(3).entropy([1]), 3)
            (1.0, 0.918)
            sage: states.W(3).entropy(1, order=2, exact=True)
            -log(5/9)/log(2)
        """
        part, order = self._part(J), _checked_renyi_order(order)
        if exact:
            return exact_entropy(self._tensor, part, order)
        values: Any = cut_singular_values(unit_state_array(self._tensor), part)
        if order == 1:
            return entropy_of(values)
        if order == 0:
            return round(math.log2(self.rank(part, tol)), 14)
        if order < 1:  # a coefficient that is mere rounding would count
            values = schmidt_coefficients(self._tensor, part, lambda: self.rank(part, tol))
        return renyi_entropy(values, float(order))

    def concurrence(self: Any, j: int, k: int) -> Scalar:
        """
        Return Wootters's concurrence of the qubits `j` and `k`, the others traced out: 0 if separable, 1 for a Bell pair.

        EXAMPLES::

            sage: from sage_entangle import states
            sage: states.W(3).concurrence(1, 2), states.GHZ(3).concurrence(1, 2)
            (2/3, 0)
        """
        pair = _checked_part_or_all([j, k], len(self.dims()))
        if (dims := [self.dims()[x - 1] for x in pair]) != [2, 2]:
            raise InputError(f"the concurrence is for two qubits, not dimensions {dims[0]} and {dims[1]}; use negativity")
        return concurrence(self._tensor, pair)

    def negativity(self: Any, J: Parties, K: Parties | None = None) -> Scalar:
        """
        Return minus the sum of the negative eigenvalues of the marginal of `J` and `K`, transposed on `J`.

        `K` is by default all other parties. A Bell pair has 1/2.

        EXAMPLES::

            sage: from sage_entangle import states
            sage: states.GHZ(3).negativity(1), states.W(3).negativity(1, 2) == (sqrt(AA(5)) - 1) / 6
            (1/2, True)
        """
        first = self._part(J)
        second = tuple(j for j in range(1, len(self.dims()) + 1) if j not in first) if K is None else self._part(K)
        if shared := set(first) & set(second):
            raise InputError(f"party {min(shared)} is on both sides")
        return negativity(self._tensor, first, second)
