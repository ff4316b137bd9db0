"""Exact symmetric qubits as polynomials.

The *form* of a state is the list F in which F[k] is the sum of the amplitudes with k ones. As a polynomial in t it is
a product of n factors a + b t, and the state is the symmetrised product of the qubits a|0> + b|1>. Their *Majorana
points* are the numbers b/a.
"""

import math
from collections.abc import Sequence

from sage_entangle.aliases import Field, Matrix, Polynomial, Scalar
from sage_entangle.tensors.exchange import spread
from sage_entangle.tensors.packing import unpacked
from sage_entangle.tensors.tensor import Tensor

Form = list[Scalar]


def _positions(n: int) -> list[int]:
    return [2**k - 1 for k in range(n + 1)]


def form_of(v: Tensor) -> Form:
    n = len(v.dims)
    return [math.comb(n, k) * x for k, x in enumerate(unpacked(v.field, v.array[_positions(n)]))]


def tensor_of(field: Field, form: Sequence[Scalar]) -> Tensor:
    n = len(form) - 1
    return spread(field, 2, n, _positions(n), [field(x) / math.comb(n, k) for k, x in enumerate(form)], 1)


def moved(g: Matrix, form: Form) -> Form:
    """The form of the image under one matrix on every qubit. The matrix's ring must hold the coefficients."""
    ring = g.base_ring()["t"]
    zero, one = (ring(column.list()) for column in g.columns())
    total, power = ring.zero(), ring.one()
    for x in form:
        total, power = total * zero + power * x, power * one
    return list(total.padded_list(len(form)))


def finite_points(field: Field, form: Form) -> dict[int, Polynomial]:
    """For each multiplicity, the largest first, the monic polynomial whose roots are the finite points that have it."""
    f = field["x"]([(-1) ** k * x for k, x in enumerate(form)][::-1])
    parts = {int(m): part.monic() for part, m in f.monic().squarefree_decomposition()}
    return dict(sorted(parts.items(), reverse=True))
