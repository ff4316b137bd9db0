"""The classical polynomial invariants that the paper compares its classes with."""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np
from sage.all import ZZ, CommutativeRings, PolynomialRing
from sage.all import Sequence as SageSequence
from sage.structure.element import Element

from sage_entangle.aliases import Scalar, StateLike
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.errors import InputError
from sage_entangle.native.plans import Dims
from sage_entangle.reading.arrays import is_nested, shape_and_entries, shape_of
from sage_entangle.statespace.marginals import normalised_modulus
from sage_entangle.statespace.state import State
from sage_entangle.tensors.tensor import dims_of_shape, object_array

# ------------------------------------------------------------
# Determinants and covariants of qubit tensors. Nothing divides, so any commutative ring serves.


def _laplace_determinant(rows: Sequence[Sequence[Scalar]]) -> Scalar:
    if len(rows) == 1:
        return rows[0][0]
    minors = (_laplace_determinant([[x for j, x in enumerate(row) if j != k] for row in rows[1:]]) for k in range(len(rows)))
    return sum(-x * minor if k % 2 else x * minor for k, (x, minor) in enumerate(zip(rows[0], minors, strict=True)))


def _slice_determinant(v: np.ndarray, kept: Sequence[int]) -> np.ndarray:
    """Contract the ``kept`` parties with variables, and take the determinant in the other two.

    The result is quadratic in each kept party: entry (k, l, ...) is the coefficient of x_1^k y_1^l ...
    """
    v = np.moveaxis(v, [j - 1 for j in kept], range(len(kept)))
    form = np.zeros((3,) * len(kept), dtype=object)
    for a, b in itertools.product(np.ndindex(*v.shape[:-2]), repeat=2):
        form[tuple(np.add(a, b))] += v[a][0, 0] * v[b][1, 1] - v[a][0, 1] * v[b][1, 0]
    return form


def _cayley_hyperdeterminant(v: np.ndarray) -> Scalar:
    a, b, c = _slice_determinant(v, [1])
    return b * b - 4 * a * c


def _three_qubit_invariants(v: np.ndarray) -> tuple[Scalar, ...]:
    forms = [_slice_determinant(v, [j]) for j in (1, 2, 3)]
    return (*(form[0] + form[2] for form in forms), _cayley_hyperdeterminant(v))


def _four_qubit_invariants(v: np.ndarray) -> tuple[Scalar, ...]:
    flat = v.ravel()
    pairing = sum((-1) ** k.bit_count() * flat[k] * flat[15 - k] for k in range(8))
    # The order of the axes fixes the paper's signs.
    flattenings = [v.transpose(axes).reshape(4, 4) for axes in ((2, 3, 0, 1), (1, 3, 2, 0), (1, 2, 0, 3))]
    biquadratics = [_slice_determinant(v, [1, j]) for j in (2, 3, 4)]
    return (pairing, *(_laplace_determinant(m.tolist()) for m in (*flattenings, *biquadratics)))


@cache
def _quartic_discriminant() -> list[tuple[tuple[int, ...], Scalar]]:
    """Return the terms of disc(B^2 - 4P) / 256, an integer polynomial in a quadratic B and a quartic P."""
    ring = PolynomialRing(ZZ, 8, "c")
    forms = PolynomialRing(ring, "x")
    quartic = forms(ring.gens()[:3]) ** 2 - 4 * forms(ring.gens()[3:])
    terms = quartic.discriminant().monomial_coefficients()
    return [(tuple(exponents), ZZ(c / 256)) for exponents, c in terms.items()]


def _schlafli_hyperdeterminant(v: np.ndarray) -> Scalar:
    """Return the discriminant, divided by 256, of Cayley's hyperdeterminant of the pencil of slices of the first party."""
    a, b, c = _slice_determinant(v, [2, 1])
    values = [*b, *(sum(a[i] * c[k - i] for i in range(3) if 0 <= k - i < 3) for k in range(5))]
    total = 0
    for exponents, term in _quartic_discriminant():
        for x, k in zip(values, exponents, strict=True):
            term = term * x**k if k else term
        total += term
    return total


# ------------------------------------------------------------


def _check_qubits(dims: Dims, parties: tuple[int, ...]) -> None:
    if set(dims) != {2} or len(dims) not in parties:
        raise InputError(f"this is defined for {' or '.join(map(str, parties))} qubits, not for dims {dims}")


def _qubit_amplitudes(v: StateLike, parties: tuple[int, ...]) -> np.ndarray:
    """Return the amplitudes in their own ring, which unlike that of a State need not be a field."""
    if is_nested(v):
        _check_qubits(dims := dims_of_shape(shape_of(v), None), parties)
        listed = shape_and_entries(v)[1]
        if all(isinstance(x, int) or (isinstance(x, Element) and not is_floating(x.parent())) for x in listed):
            entries = SageSequence([ZZ(x) if isinstance(x, int) else x for x in listed])
            if entries.universe() not in CommutativeRings():
                raise TypeError("the amplitudes must lie in one commutative ring")
            return object_array(entries).reshape(dims)
    state = State(v)
    _check_qubits(state.dims(), parties)
    return object_array(state.amplitudes()).reshape(state.dims())


def classical_invariants(v: StateLike) -> tuple[Scalar, ...]:
    """
    Return `(h_1, ..., h_4)` for three qubits, or `(h_1, ..., h_7)` for four, in the paper's signs.

    ``v`` is a state, or a list of amplitudes in any commutative ring.

    For four qubits all seven are invariant under `SL(2)` on each party. For three qubits only `h_4`,
    Cayley's hyperdeterminant, is. The others depend on the basis: they are the traces of the
    :func:`three_qubit_covariants`.

    EXAMPLES::

        sage: from sage_entangle import classical_invariants, states
        sage: classical_invariants(states.GHZ(3)), classical_invariants(states.Dicke(4, 2))
        ((0, 0, 0, 1), (3, 0, 0, 0, 1, 1, 1))
        sage: classical_invariants(vector(Zmod(6), [2, 0, 0, 1, 0, 0, 0, 2]))
        (2, 0, 0, 4)
    """
    tensor = _qubit_amplitudes(v, (3, 4))
    return _three_qubit_invariants(tensor) if tensor.ndim == 3 else _four_qubit_invariants(tensor)


def three_qubit_covariants(v: StateLike) -> tuple[Scalar, ...]:
    r"""
    Return for each party the binary quadratic form `\det(x_0 v_0 + x_1 v_1)`, where `v_0, v_1` are its slices.

    Unlike the vanishing of `h_1, h_2, h_3`, the vanishing of each form is the same in every basis. Each
    form has the discriminant `h_4`.

    EXAMPLES::

        sage: from sage_entangle import three_qubit_covariants
        sage: three_qubit_covariants("|000> + |111>")
        (x0*x1, x0*x1, x0*x1)
        sage: three_qubit_covariants("|000> + |110>")
        (0, 0, x0^2)
    """
    tensor = _qubit_amplitudes(v, (3,))
    ring = PolynomialRing(tensor[0, 0, 0].parent(), "x0, x1")
    return tuple(ring({(2 - k, k): c for k, c in enumerate(_slice_determinant(tensor, [j]))}) for j in (1, 2, 3))


def hyperdeterminant(v: StateLike) -> Scalar:
    r"""
    Return the hyperdeterminant of three qubits (degree 4) or four qubits (degree 24), over any commutative ring.

    Both are normalised to have coprime integer coefficients. For three qubits this is Cayley's, with the
    value 1 at `|000\rangle + |111\rangle`. For four it is the discriminant of the binary quartic
    `\mathrm{Det}(x_0 v_0 + x_1 v_1)` divided by 256, which is `S^3 - 27 T^2` in the invariants of that
    quartic. The state is not normalised first.

    EXAMPLES::

        sage: from sage_entangle import hyperdeterminant, states
        sage: v = "(|0001> + |0010> + |0100> + |1000> + sqrt(2)|1111>)/sqrt(6)"
        sage: abs(QQ(hyperdeterminant(v))) == 1/(2^8 * 3^9)
        True
        sage: [hyperdeterminant(v) for v in (states.GHZ(4), states.W(4), states.cluster(4))]
        [0, 0, 0]
    """
    tensor = _qubit_amplitudes(v, (3, 4))
    return _cayley_hyperdeterminant(tensor) if tensor.ndim == 3 else _schlafli_hyperdeterminant(tensor)


def three_tangle(v: StateLike) -> Scalar:
    r"""
    Return the three-tangle of three qubits: `4\,|\mathrm{Det}|` of the normalised state, from 0 to 1.

    It is positive exactly on the states that are equivalent to GHZ. It is a float, or with parameters a symbolic expression.

    EXAMPLES::

        sage: from sage_entangle import states, three_tangle
        sage: three_tangle(states.GHZ(3)), three_tangle(states.W(3)), three_tangle("3|000> + 4|111>")
        (1.0, 0.0, 0.9216)
        sage: three_tangle("cos(t)|000> + sin(t)|111>").subs(t=pi/12).n()
        0.250000000000000
    """
    v = State(v)
    _check_qubits(v.dims(), (3,))
    return 4 * normalised_modulus(v._tensor, _cayley_hyperdeterminant, 4)
