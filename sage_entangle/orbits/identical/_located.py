"""The orbit of bosons or fermions under one matrix, for the formats whose orbits are listed."""

import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial

import numpy as np
from sage.all import CDF, QQ, RDF

from sage_entangle.arithmetic.roots import algebraic_number
from sage_entangle.core.state import State, state_of
from sage_entangle.errors import LimitError, ToleranceError
from sage_entangle.multilinear.amplitudes import Amplitudes, extended
from sage_entangle.native.children import PATIENCE, in_child, limit_processor_time
from sage_entangle.orbits import verdicts
from sage_entangle.orbits.group import Located, UnlistedFormatError
from sage_entangle.orbits.identical import _cubics, _floats, _trivectors, qubit_orbits
from sage_entangle.orbits.identical._named import Named
from sage_entangle.orbits.identical._particles import PARTICLES, compressed, sign_of
from sage_entangle.orbits.slocc.descriptions import described
from sage_entangle.orbits.verdicts import FactorwiseGroup
from sage_entangle.questions import operands
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.deferred import deferred
from sage_entangle.questions.tolerances import Tolerances
from sage_entangle.questions.witnesses import Reached, Witness, as_array, frozen
from sage_entangle.tensors.exchange import spread
from sage_entangle.tensors.fields import floating_field
from sage_entangle.tensors.floats import default_tolerance
from sage_entangle.tensors.tensor import Tensor

_SECONDS = 60  # for the search for a matrix
_SECONDS_FOR_EXACTNESS = 5  # of the processor


def _numerically(group: FactorwiseGroup, v: State, w: State, tol: float) -> Witness:
    found = verdicts.numerically(group, v, w, False, Tolerances(tol, 3 * tol, 0.0), Budget(_SECONDS))
    if found.witness is None:
        raise LimitError(f"no matrix to the normal form was found: {found.reason}")
    return found.build_witness()


def _exactly(group: FactorwiseGroup, v: State, w: State) -> Witness | None:
    """None if the field of the matrix is so large that it is not found in a few seconds."""

    def work() -> Witness | None:
        limit_processor_time(_SECONDS_FOR_EXACTNESS)
        found = verdicts.exactly(group, v, w, False, Budget(PATIENCE * _SECONDS_FOR_EXACTNESS))
        return deferred(found.witness).outcome()[0] if found.proved and found.witness else None

    with suppress(TimeoutError, LimitError):
        return in_child(work, time.monotonic() + PATIENCE * _SECONDS_FOR_EXACTNESS)
    return None


def _reached(group: FactorwiseGroup, target: Callable[[], Tensor], v: State, tol: float | None, bits: int) -> Reached:
    """By the group's own search; approximately, where the field of an exact matrix would be large."""
    w = state_of(target())
    if tol is not None:
        w = w if w.base_ring() is CDF else w.change_ring(RDF)
        return Reached(w, _numerically(group, v, w, tol))
    chosen = operands.realisation(v)
    if w.base_ring() is QQ and (found := _exactly(group, v, w)):
        return Reached(w, frozen(found))
    source, exact = operands.amplitudes_of(v, None, chosen), operands.exact_tensor(w, None)
    try:
        start = _numerically(group, State(source.rounded()), State(operands.float_tensor(w)), default_tolerance(RDF))
    except (LimitError, ToleranceError):  # its reason is about the rounded states, and may be false of the exact ones
        raise LimitError(
            "the search for the matrix to the normal form works in doubles, which cannot hold this state"
        ) from None
    g, residual = _floats.refined(as_array(start.matrices[0]), source, exact, bits)
    state = State(extended(exact, g.base_ring()).array.ravel().tolist(), w.dims(), floating_field(bits, True))
    return Reached(state, frozen(Witness((g,) * len(v.dims()), residual)))


def _two_particles(d: int, rank: int, sign: int) -> Tensor:
    positions = [k * (d + 1) for k in range(rank)] if sign > 0 else [k * (d + 1) + 1 for k in range(0, rank, 2)]
    return spread(QQ, d, 2, positions, [QQ.one()] * len(positions), sign)


def _named(group: FactorwiseGroup, core: Amplitudes, d: int, sign: int) -> Named:
    n, r = len(core.dims), len(core.array)

    def named(family: str, dimension: int, target: Callable[[], Tensor], doubt: str = "", key: Hashable = None) -> Named:
        """The occupied modes move in a Grassmannian."""
        return Named(family, (family, key), dimension + r * (d - r), partial(_reached, group, target), caveat=doubt)

    if sign < 0 and (r < n or (n == 2 and r % 2)):
        raise ToleranceError(f"at this tolerance {n} fermions would occupy {r} modes; pass another tol=")
    if n == 2:
        return named(f"two {PARTICLES[sign]} of rank {r}", r * (r + sign) // 2, partial(_two_particles, d, r, sign))
    if n == 3 and sign < 0 and r <= _trivectors.MOST_MODES:
        found, doubt = _trivectors.invariants(core)
        return named(_trivectors.family(found), found.dimension, partial(_trivectors.representative, found, d), doubt)
    if n == 3 and sign > 0 and r <= 3:
        curve, doubt = _cubics.curve_of(core)
        family = f"three bosons whose curve is {curve.name}"
        if curve is not _cubics.SMOOTH:
            return named(family, curve.dimension, partial(_cubics.representative, curve, d), doubt)
        s, t = _cubics.aronhold(core)
        j = CDF(_cubics.j_invariant(s, t)) if core.tol else algebraic_number(_cubics.j_invariant(s, t))
        smooth = named(family, curve.dimension, partial(_cubics.hesse_form, s, t, d), doubt, j)
        return smooth._replace(values={"j": j}.copy)
    if r == (1 if sign > 0 else n):
        position = int(np.ravel_multi_index((0,) * n if sign > 0 else tuple(range(n)), (d,) * n))
        family = f"{n} bosons in one mode" if sign > 0 else f"{n} fermions in one determinant"
        return named(family, 1, partial(spread, QQ, d, n, [position], [QQ.one()], sign))
    raise UnlistedFormatError(
        f"these {n} {PARTICLES[sign]} occupy {r} of {d} modes, and orbit knows only symmetric qubits, two particles, "
        "three bosons in three modes and three fermions in eight; equivalence(v, w, identical=True) compares any"
    )


def located(group: FactorwiseGroup, v: State, tol: float | None) -> Located:
    """``group`` has one invertible matrix for all parties."""
    n, d, sign = len(v.dims()), v.dims()[0], sign_of(v, tol)
    if not v:
        return described(v, tol)
    if not sign:
        raise UnlistedFormatError("at this tolerance the state is neither symmetric nor antisymmetric")
    if d == 2 and n > 2:
        return qubit_orbits.named(v, tol, True)
    tensor = operands.amplitudes_of(v, tol, None if tol else operands.realisation(v))
    return _named(group, compressed(tensor), d, sign)
