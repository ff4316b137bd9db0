"""The unitaries of a yes, multiplied out. They take the first state to a multiple of the second."""

from collections.abc import Sequence

import numpy as np
from sage.all import CDF, QQ, RDF

from sage_entangle.aliases import Matrix
from sage_entangle.arithmetic.matrices import field_of, matrix, matrix_over
from sage_entangle.arithmetic.number_fields import compositum
from sage_entangle.core.state import State
from sage_entangle.limits import MAX_FIELD_DEGREE
from sage_entangle.multilinear.amplitudes import Amplitudes, applied, extended, ratio
from sage_entangle.multilinear.arrays import Maps
from sage_entangle.multilinear.matrices import unitary_part
from sage_entangle.orbits.groups import Solution, pieces_of
from sage_entangle.orbits.unitary._conjugation import adjoint, conjugation, positive, root_in_field
from sage_entangle.orbits.unitary._polar import unitary_parts
from sage_entangle.orbits.unitary._search import in_phase, unitary_fit
from sage_entangle.questions import operands
from sage_entangle.questions.operands import Realisation
from sage_entangle.questions.witnesses import Witness, as_array, by_target_party, frozen


def exact_unitaries(maps: Sequence[Matrix], v: Amplitudes, w: Amplitudes, most: int = MAX_FIELD_DEGREE) -> list[Matrix]:
    """Checked unitaries from matrices that intertwine the marginals. The multiple is positive if the field allows."""
    field = field_of(compositum(v.field, w.field), maps)
    v, w = extended(v, field), extended(w, field)
    unitaries = unitary_parts([matrix_over(g, field) for g in maps], v, most)
    field = compositum(unitaries[0].base_ring(), w.field)
    unitaries = [matrix_over(u, field) for u in unitaries]
    multiple = ratio(applied(unitaries, v), extended(w, field))
    if not (multiple and all((adjoint(u) * u).is_one() for u in unitaries)):
        raise AssertionError("the unitaries that were found fail their check; please report the states")
    if size := root_in_field(multiple * conjugation(field)(multiple)):
        unitaries[0] = unitaries[0] * (multiple / positive(size))
    is_rational = all(x in QQ for u in unitaries for x in u.list())
    return [u.change_ring(QQ) if is_rational else u for u in unitaries]


def exact_witness(found: Solution, chosen: Realisation | None) -> Witness:
    v, w = (operands.exact_tensor(x, chosen) for x in (found.v, found.w))
    return frozen(Witness(tuple(exact_unitaries([g for _, g in by_target_party(pieces_of(found.matches))], v, w))))


def float_matrices(maps: Maps) -> tuple[Matrix, ...]:
    """Sage matrices with the same tensor product, real if phases can make them so."""
    turns = [np.exp(1j * np.angle(g.flat[abs(g).argmax()])) for g in maps]
    plain = [g / turn for g, turn in zip(maps, turns, strict=True)]
    plain[0] = plain[0] * np.prod(turns)
    is_real = all(abs(g.imag).max() < 1e-15 for g in plain)
    return tuple(matrix(RDF, g.real.tolist()) if is_real else matrix(CDF, g.tolist()) for g in plain)


def measured(maps: Maps, v: State, w: State, tol: float) -> Witness:
    """The witness of unitaries, with the distance that they leave between the normalised states."""
    source, target = operands.float_tensor(v), operands.float_tensor(w)
    fit = unitary_fit(source, target, maps, 3 * tol) if len(maps) > 2 else in_phase(source, target, maps)
    return frozen(Witness(float_matrices(fit.maps), fit.residual, 1.0, fit.residual))


def float_unitaries(found: Solution) -> Maps:
    maps = []
    for k, (j, g) in enumerate(by_target_party(pieces_of(found.matches))):
        g = as_array(g)
        if isinstance(source := found.forms[0].bases()[j], np.ndarray):  # the factors of floats are compressed
            whole = np.eye(len(source), dtype=complex)
            whole[: len(g), : len(g)] = unitary_part(g)
            g = found.forms[1].bases()[k] @ whole @ source.conj().T
        maps.append(unitary_part(g))
    return maps


def float_witness(found: Solution, tol: float) -> Witness:
    return measured(float_unitaries(found), found.v, found.w, tol)
