"""Two bosons or two fermions under one unitary: Takagi's form, and its analogue for skew matrices.

The Schmidt form of two bosons is symmetric already. The coefficients of two fermions come in pairs, and a quarter turn
of each pair of levels of one party makes that form antisymmetric. Then the two unitaries give one.
"""

import itertools
from contextlib import suppress
from functools import partial

from sage.all import QQ, ComplexField

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.conjugation import with_adjoint
from sage_entangle.arithmetic.matrices import block_diagonal_matrix, entrywise, identity_matrix, matrix, matrix_over
from sage_entangle.arithmetic.values import approximation
from sage_entangle.core.state import State
from sage_entangle.errors import LimitError, ToleranceError
from sage_entangle.multilinear.amplitudes import flattening
from sage_entangle.orbits.group import Group, Located, UnlistedFormatError
from sage_entangle.orbits.identical import _floats
from sage_entangle.orbits.identical._named import Named
from sage_entangle.orbits.identical._one_matrix import checked_unitary, exact_matrix, float_matrix, precise_unitary
from sage_entangle.orbits.identical._particles import PARTICLES, compressed, sign_of
from sage_entangle.questions import operands
from sage_entangle.questions.witnesses import Reached, Witness, as_array, frozen
from sage_entangle.tensors.fields import floating_field

_SPARE_BITS = 64


def _reached(schmidt: Located, turn: Matrix, v: State, tol: float | None, bits: int) -> Reached:
    form, ((first, second), residual, *_) = schmidt.normal_form(v, tol, bits + _SPARE_BITS * (tol is None))
    w, second = form.transform([None, turn]), turn * second
    if tol is not None:
        return Reached(w, _floats.between(float_matrix([as_array(first), as_array(second)]), v, w, True))
    source, field = operands.exact_tensor(v, None), ComplexField(bits + _SPARE_BITS)
    with suppress(LimitError):
        if residual is None:
            return Reached(w, checked_unitary(exact_matrix([first, second], source), source, operands.exact_tensor(w, None)))
    g = precise_unitary(*(entrywise(lambda x: approximation(x, field), h, field) for h in (first, second)))
    target = matrix(field, *w.dims(), [approximation(x, field) for x in w])
    moved, wanted = (matrix(field, x.list()).row(0) for x in (g * matrix_over(flattening(source, [0]), field) * g.T, target))
    overlap = moved.hermitian_inner_product(wanted)
    if (error := (moved * overlap / abs(overlap) / moved.norm() - wanted).norm()) << bits > 1:
        raise AssertionError("the unitary to the normal form fails its check; please report the state")
    return Reached(State(target.list(), w.dims(), floating_field(bits, True)), frozen(Witness((g, g), float(error))))


def _dimension(v: State, tol: float | None, rank: int, sign: int) -> int:
    """Real. The stabiliser is orthogonal or symplectic on the modes of each coefficient, and unitary on the empty ones."""
    d = v.dims()[0]
    if tol is None:
        m, adjoint = with_adjoint(flattening(operands.exact_tensor(v, None), [0]))
        f = (m * adjoint).charpoly() >> (d - rank)
        sizes = [int(k) for part, k in f.squarefree_decomposition() for _ in range(part.degree())]
    else:
        values = v.schmidt_coefficients([1], tol)[:rank]
        ends = [0, *(k for k in range(1, rank) if values[k - 1] - values[k] > 2 * tol), rank]
        sizes = [b - a for a, b in itertools.pairwise(ends)]
    return d * d - (d - rank) ** 2 - sum(k * (k - sign) // 2 for k in sizes)


def located(group: Group, v: State, tol: float | None) -> Located:
    """``group`` is that of a unitary for each party."""
    if not v:
        return group.orbit(v, tol)
    if len(v.dims()) > 2 or not (sign := sign_of(v, tol)):
        raise UnlistedFormatError(
            'under one unitary orbit knows only two particles; equivalence(v, w, group="LU", identical=True) compares any'
        )
    schmidt, d = group.orbit(v, tol), v.dims()[0]
    rank = len(compressed(operands.amplitudes_of(v, tol, None)).array)
    if sign < 0 and rank % 2:
        raise ToleranceError(f"at this tolerance two fermions would occupy {rank} modes; pass another tol=")
    quarters = [matrix(QQ, [[0, -1], [1, 0]])] * (rank // 2 if sign < 0 else 0)
    turn = block_diagonal_matrix([*quarters, identity_matrix(QQ, d - 2 * len(quarters))], subdivide=False, sparse=False)
    family, size = f"two {PARTICLES[sign]} of rank {rank}", _dimension(v, tol, rank, sign)
    return Named(
        family, (sign, schmidt.key), size, partial(_reached, schmidt, turn), schmidt.parameters, schmidt.is_settled()
    )
