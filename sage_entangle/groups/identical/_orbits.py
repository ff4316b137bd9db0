"""The orbit of bosons or fermions under one invertible or unitary matrix, for the formats whose orbits are listed."""

import itertools
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial

import numpy as np
from sage.all import CDF, QQ, RDF, ComplexField

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.conjugation import with_adjoint
from sage_entangle.arithmetic.matrices import block_diagonal_matrix, entrywise, identity_matrix, matrix, matrix_over
from sage_entangle.arithmetic.roots import algebraic_number
from sage_entangle.arithmetic.values import approximation
from sage_entangle.decisions.budget import Budget, as_deferred
from sage_entangle.decisions.operands import Tolerances, amplitudes_of, choose_embedding, exact_tensor, float_tensor
from sage_entangle.decisions.witnesses import Witness, WitnessedForm, as_array, freeze_witness
from sage_entangle.errors import LimitError, ToleranceError
from sage_entangle.groups.factorwise import FactorwiseGroup, compare_exact_states, compare_float_states
from sage_entangle.groups.group import Group, StateOrbit, UnlistedFormatError
from sage_entangle.groups.identical._floats import fit_one_matrix_witness, refine_one_matrix
from sage_entangle.groups.identical._one_matrix import (
    checked_unitary,
    exact_common_matrix,
    float_common_matrix,
    precise_unitary,
)
from sage_entangle.groups.identical._three_particles import (
    MOST_MODES,
    SMOOTH,
    aronhold_invariants,
    cubic_representative,
    cubic_type,
    hesse_form,
    j_invariant,
    trivector_family,
    trivector_invariants,
    trivector_representative,
)
from sage_entangle.groups.identical.particles import PARTICLES, ParticleOrbit, particle_sign, restrict_to_modes
from sage_entangle.groups.identical.qubit_orbits import majorana_orbit
from sage_entangle.groups.slocc.orbits import slocc_orbit
from sage_entangle.multilinear.amplitudes import Amplitudes, exact_flattening, extend_scalars
from sage_entangle.native.children import PATIENCE, in_child, limit_processor_time
from sage_entangle.statespace.state import State, state_of
from sage_entangle.tensors.exchange import from_ascending_labels
from sage_entangle.tensors.fields import floating_field
from sage_entangle.tensors.floats import default_tolerance
from sage_entangle.tensors.tensor import Tensor

# ------------------------------------------------------------
# The orbit of bosons or fermions under one matrix, for the formats whose orbits are listed.

_SECONDS = 60  # for the search for a matrix
_SECONDS_FOR_EXACTNESS = 5  # of the processor


def _search_float_witness(group: FactorwiseGroup, v: State, w: State, tol: float) -> Witness:
    found = compare_float_states(group, v, w, False, Tolerances(tol, 3 * tol, 0.0), Budget(_SECONDS))
    if found.witness is None:
        raise LimitError(f"no matrix to the normal form was found: {found.reason}")
    return found.build_witness()


def _search_exact_witness(group: FactorwiseGroup, v: State, w: State) -> Witness | None:
    """Return an exact witness from v to w; None if the field of the matrix is so large that it is not found in a few
    seconds.
    """

    def work() -> Witness | None:
        limit_processor_time(_SECONDS_FOR_EXACTNESS)
        found = compare_exact_states(group, v, w, False, Budget(PATIENCE * _SECONDS_FOR_EXACTNESS))
        return as_deferred(found.witness).outcome()[0] if found.proved and found.witness else None

    with suppress(TimeoutError, LimitError):
        return in_child(work, time.monotonic() + PATIENCE * _SECONDS_FOR_EXACTNESS)
    return None


def _search_normal_form(
    group: FactorwiseGroup, target: Callable[[], Tensor], v: State, tol: float | None, bits: int
) -> WitnessedForm:
    """Return the target with a matrix to it from the group's own search; approximately, where the field of an exact one
    would be large.
    """
    w = state_of(target())
    if tol is not None:
        w = w if w.base_ring() is CDF else w.change_ring(RDF)
        return WitnessedForm(w, _search_float_witness(group, v, w, tol))
    chosen = choose_embedding(v)
    if w.base_ring() is QQ and (found := _search_exact_witness(group, v, w)):
        return WitnessedForm(w, freeze_witness(found))
    source, exact = amplitudes_of(v, None, chosen), exact_tensor(w, None)
    try:
        start = _search_float_witness(group, State(source.rounded()), State(float_tensor(w)), default_tolerance(RDF))
    except (LimitError, ToleranceError):  # its reason is about the rounded states, and may be false of the exact ones
        raise LimitError(
            "the search for the matrix to the normal form works in doubles, which cannot hold this state"
        ) from None
    g, residual = refine_one_matrix(as_array(start.matrices[0]), source, exact, bits)
    state = State(extend_scalars(exact, g.base_ring()).array.ravel().tolist(), w.dims(), floating_field(bits, True))
    return WitnessedForm(state, freeze_witness(Witness((g,) * len(v.dims()), residual)))


def _two_particles(d: int, rank: int, sign: int) -> Tensor:
    positions = [k * (d + 1) for k in range(rank)] if sign > 0 else [k * (d + 1) + 1 for k in range(0, rank, 2)]
    return from_ascending_labels(QQ, d, 2, positions, [QQ.one()] * len(positions), sign)


def _name_particle_orbit(group: FactorwiseGroup, core: Amplitudes, d: int, sign: int) -> ParticleOrbit:
    n, r = len(core.dims), len(core.array)

    def named(
        family: str, dimension: int, target: Callable[[], Tensor], doubt: str = "", key: Hashable = None
    ) -> ParticleOrbit:
        """Return the orbit with this family. Its dimension grows, as the occupied modes move in a Grassmannian."""
        return ParticleOrbit(
            family, (family, key), dimension + r * (d - r), partial(_search_normal_form, group, target), caveat=doubt
        )

    if sign < 0 and (r < n or (n == 2 and r % 2)):
        raise ToleranceError(f"at this tolerance {n} fermions would occupy {r} modes; pass another tol=")
    if n == 2:
        return named(f"two {PARTICLES[sign]} of rank {r}", r * (r + sign) // 2, partial(_two_particles, d, r, sign))
    if n == 3 and sign < 0 and r <= MOST_MODES:
        found, doubt = trivector_invariants(core)
        return named(trivector_family(found), found.dimension, partial(trivector_representative, found, d), doubt)
    if n == 3 and sign > 0 and r <= 3:
        curve, doubt = cubic_type(core)
        family = f"three bosons whose curve is {curve.name}"
        if curve is not SMOOTH:
            return named(family, curve.dimension, partial(cubic_representative, curve, d), doubt)
        s, t = aronhold_invariants(core)
        j = CDF(j_invariant(s, t)) if core.tol else algebraic_number(j_invariant(s, t))
        smooth = named(family, curve.dimension, partial(hesse_form, s, t, d), doubt, j)
        return smooth._replace(values={"j": j}.copy)
    if r == (1 if sign > 0 else n):
        position = int(np.ravel_multi_index((0,) * n if sign > 0 else tuple(range(n)), (d,) * n))
        family = f"{n} bosons in one mode" if sign > 0 else f"{n} fermions in one determinant"
        return named(family, 1, partial(from_ascending_labels, QQ, d, n, [position], [QQ.one()], sign))
    raise UnlistedFormatError(
        f"these {n} {PARTICLES[sign]} occupy {r} of {d} modes, and orbit knows only symmetric qubits, two particles, "
        "three bosons in three modes and three fermions in eight; equivalence(v, w, identical=True) compares any"
    )


def identical_orbit(group: FactorwiseGroup, v: State, tol: float | None) -> StateOrbit:
    """Return the orbit of bosons or fermions under ``group``, which has one invertible matrix for all parties."""
    n, d, sign = len(v.dims()), v.dims()[0], particle_sign(v, tol)
    if not v:
        return slocc_orbit(v, tol)
    if not sign:
        raise UnlistedFormatError("at this tolerance the state is neither symmetric nor antisymmetric")
    if d == 2 and n > 2:
        return majorana_orbit(v, tol, True)
    tensor = amplitudes_of(v, tol, None if tol else choose_embedding(v))
    return _name_particle_orbit(group, restrict_to_modes(tensor), d, sign)


# ------------------------------------------------------------
# Two bosons or two fermions under one unitary: Takagi's form, and its analogue for skew matrices.
#
# The Schmidt form of two bosons is symmetric already. The coefficients of two fermions come in pairs, and a quarter turn of
# each pair of levels of one party makes that form antisymmetric. Then the two unitaries give one.

_SPARE_BITS = 64


def _takagi_form(schmidt: StateOrbit, turn: Matrix, v: State, tol: float | None, bits: int) -> WitnessedForm:
    form, ((first, second), residual, *_) = schmidt.normal_form(v, tol, bits + _SPARE_BITS * (tol is None))
    w, second = form.transform([None, turn]), turn * second
    if tol is not None:
        return WitnessedForm(w, fit_one_matrix_witness(float_common_matrix([as_array(first), as_array(second)]), v, w, True))
    source, field = exact_tensor(v, None), ComplexField(bits + _SPARE_BITS)
    with suppress(LimitError):
        if residual is None:
            return WitnessedForm(
                w, checked_unitary(exact_common_matrix([first, second], source), source, exact_tensor(w, None))
            )
    g = precise_unitary(*(entrywise(lambda x: approximation(x, field), h, field) for h in (first, second)))
    target = matrix(field, *w.dims(), [approximation(x, field) for x in w])
    moved, wanted = (
        matrix(field, x.list()).row(0) for x in (g * matrix_over(exact_flattening(source, [0]), field) * g.T, target)
    )
    overlap = moved.hermitian_inner_product(wanted)
    if (error := (moved * overlap / abs(overlap) / moved.norm() - wanted).norm()) << bits > 1:
        raise AssertionError("the unitary to the normal form fails its check; please report the state")
    return WitnessedForm(
        State(target.list(), w.dims(), floating_field(bits, True)), freeze_witness(Witness((g, g), float(error)))
    )


def _takagi_dimension(v: State, tol: float | None, rank: int, sign: int) -> int:
    """Return the real dimension of the orbit.

    The stabiliser is orthogonal or symplectic on the modes of each coefficient, and unitary on the empty ones.
    """
    d = v.dims()[0]
    if tol is None:
        m, adjoint = with_adjoint(exact_flattening(exact_tensor(v, None), [0]))
        f = (m * adjoint).charpoly() >> (d - rank)
        sizes = [int(k) for part, k in f.squarefree_decomposition() for _ in range(part.degree())]
    else:
        values = v.schmidt_coefficients([1], tol)[:rank]
        ends = [0, *(k for k in range(1, rank) if values[k - 1] - values[k] > 2 * tol), rank]
        sizes = [b - a for a, b in itertools.pairwise(ends)]
    return d * d - (d - rank) ** 2 - sum(k * (k - sign) // 2 for k in sizes)


def takagi_orbit(group: Group, v: State, tol: float | None) -> StateOrbit:
    """Return the orbit of two bosons or fermions under one unitary. ``group`` is that of a unitary for each party."""
    if not v:
        return group.orbit(v, tol)
    if len(v.dims()) > 2 or not (sign := particle_sign(v, tol)):
        raise UnlistedFormatError(
            'under one unitary orbit knows only two particles; equivalence(v, w, group="LU", identical=True) compares any'
        )
    schmidt, d = group.orbit(v, tol), v.dims()[0]
    rank = len(restrict_to_modes(amplitudes_of(v, tol, None)).array)
    if sign < 0 and rank % 2:
        raise ToleranceError(f"at this tolerance two fermions would occupy {rank} modes; pass another tol=")
    quarters = [matrix(QQ, [[0, -1], [1, 0]])] * (rank // 2 if sign < 0 else 0)
    turn = block_diagonal_matrix([*quarters, identity_matrix(QQ, d - 2 * len(quarters))], subdivide=False, sparse=False)
    family, size = f"two {PARTICLES[sign]} of rank {rank}", _takagi_dimension(v, tol, rank, sign)
    return ParticleOrbit(
        family, (sign, schmidt.key), size, partial(_takagi_form, schmidt, turn), schmidt.parameters, schmidt.is_settled()
    )
