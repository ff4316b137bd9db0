"""The classical polynomial invariants that the paper compares its classes with."""

import numpy as np
from sage.all import ZZ, CommutativeRings, PolynomialRing
from sage.all import Sequence as SageSequence
from sage.structure.element import Element

from sage_entangle.aliases import Scalar, StateLike
from sage_entangle.arithmetic.values import is_floating
from sage_entangle.classical import _forms
from sage_entangle.core.marginals import normalised_modulus
from sage_entangle.core.state import State
from sage_entangle.errors import InputError
from sage_entangle.native.plans import Dims
from sage_entangle.readers.arrays import flattened, is_nested, shape_of
from sage_entangle.tensors.formats import dims_of_shape
from sage_entangle.tensors.packing import object_array


def _check_qubits(dims: Dims, parties: tuple[int, ...]) -> None:
    if set(dims) != {2} or len(dims) not in parties:
        raise InputError(f"this is defined for {' or '.join(map(str, parties))} qubits, not for dims {dims}")


def _tensor(v: StateLike, parties: tuple[int, ...]) -> np.ndarray:
    """The amplitudes in their own ring, which unlike that of a State need not be a field."""
    if is_nested(v):
        _check_qubits(dims := dims_of_shape(shape_of(v), None), parties)
        listed = flattened(v)[1]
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
    tensor = _tensor(v, (3, 4))
    return _forms.three_qubit_invariants(tensor) if tensor.ndim == 3 else _forms.four_qubit_invariants(tensor)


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
    tensor = _tensor(v, (3,))
    ring = PolynomialRing(tensor[0, 0, 0].parent(), "x0, x1")
    return tuple(ring({(2 - k, k): c for k, c in enumerate(_forms.slice_determinant(tensor, [j]))}) for j in (1, 2, 3))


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
    tensor = _tensor(v, (3, 4))
    return _forms.cayley(tensor) if tensor.ndim == 3 else _forms.schlafli(tensor)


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
    return 4 * normalised_modulus(v._tensor, _forms.cayley, 4)
