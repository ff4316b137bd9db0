"""The orbit of symmetric qubits: the multiplicities of their Majorana points, and the cross-ratios.

The normal form has three points at 0, infinity and 1, chosen as the eigenvalues of a pencil are, and its first nonzero
amplitude is 1.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from sage.all import CC, CDF, QQ, ComplexField, prod, sqrt

from sage_entangle.aliases import Field, Scalar
from sage_entangle.arithmetic.extensions import least_field
from sage_entangle.arithmetic.matrices import matrix, matrix_over
from sage_entangle.core.state import State, state_of
from sage_entangle.errors import LimitError, too_ill_conditioned
from sage_entangle.forms.pencils import eigenvalues, moebius
from sage_entangle.forms.pencils.cross_ratios import arrangement, cross_ratios, separated, standard_map
from sage_entangle.forms.pencils.kronecker import Kronecker
from sage_entangle.forms.pencils.structure import Structure
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.numerics.gaps import magnified
from sage_entangle.orbits.identical import _exact_points, _float_points, _floats
from sage_entangle.orbits.identical._exact_points import Binary
from sage_entangle.orbits.identical._named import Named
from sage_entangle.orbits.identical._particles import FEWEST_UNLISTED, in_own_field
from sage_entangle.questions import operands
from sage_entangle.questions.witnesses import Reached, Witness, frozen
from sage_entangle.tensors.binary_forms import Form, moved, tensor_of
from sage_entangle.tensors.constellations import Constellation, constellation, weights
from sage_entangle.tensors.exchange import exchange_sign
from sage_entangle.tensors.fields import floating_field

_DOUBLINGS = 7


def _normal_form(field: Field, counts: Sequence[int], ratios: Sequence[Scalar]) -> Form:
    n, t = sum(counts), field["t"].gen()
    factors = [t**0, t, 1 + t, *(1 + field(x) * t for x in ratios)]
    form = prod(f**k for f, k in zip(factors, counts, strict=False)) * math.comb(n, counts[1] if len(counts) > 1 else 0)
    return list(form.padded_list(n + 1))


def _exact_form(pencil: Kronecker, counts: Sequence[int], identical: bool, v: State) -> Reached | None:
    if not (split := eigenvalues.splitting(pencil)):
        return None
    chosen, (field, roots) = operands.realisation(v), split
    target = Binary(field, _normal_form(field, counts, cross_ratios(roots)))
    h = standard_map(field, roots) * matrix_over(pencil.chart, field)
    matrices = _exact_points.matrices_from(h, _exact_points.binary(v, chosen), target, identical)
    field, form = least_field(target.form)
    if chosen and field is not QQ:
        return None
    return Reached(state_of(tensor_of(field, form)), frozen(Witness(tuple(in_own_field(matrices, chosen)))))


def _reached_exactly(pencil: Kronecker, counts: Sequence[int], identical: bool, v: State, tol: None, bits: int) -> Reached:
    with suppress(LimitError):
        if found := _exact_form(pencil, counts, identical, v):
            return found
    n, source = sum(counts), _exact_points.binary(v, operands.realisation(v))
    for working in ((bits + 64) << k for k in range(_DOUBLINGS)):
        roots = separated(eigenvalues.standard_eigenvalues(pencil), working)
        field = ComplexField(roots[0].prec())
        form, target = source.over(field).form, _normal_form(field, counts, cross_ratios(roots))
        h, k = standard_map(field, roots) * matrix_over(pencil.chart, field), counts[1] if len(counts) > 1 else 0
        h *= (target[k] / moved(h, form)[k]).nth_root(n)
        errors = [x - y for x, y in zip(moved(h, form), target, strict=True)]
        top, bottom = (sqrt(sum(x.norm() / math.comb(n, k) for k, x in enumerate(f))) for f in (errors, target))
        if top << bits <= bottom:
            state = state_of(tensor_of(floating_field(bits, True), target))
            return Reached(state, frozen(Witness((h,) * n, float(top / bottom))))
    raise too_ill_conditioned(working)


def _reached_numerically(points: Constellation, form: Form, v: State, tol: float | None, bits: int) -> Reached:
    n, w = len(form) - 1, state_of(tensor_of(CDF, form))
    first, array = _float_points.spin(v), np.array(form, complex) / weights(n)
    second = _float_points.Spin(array / np.linalg.norm(array), 0.0, CC(np.linalg.norm(array)).real())
    g = np.linalg.inv(_float_points.frames(points.points[:3]))
    return Reached(w, _float_points.witness(g, v, w, first, second, False))


def _dimension(v: State, counts: Sequence[int], tol: float | None, identical: bool) -> int:
    """Under a matrix for each qubit, only GHZ and W have symmetries that are not the same on all."""
    n = sum(counts)
    if identical:
        return 1 + min(3, len(counts))
    if len(counts) == 2:
        return 2 * n + 1 if counts[1] == 1 else 3 * n
    if tol is None:
        field, form = _exact_points.binary(v, operands.realisation(v))
        rank = matrix(field, 3, n - 1, lambda i, j: form[i + j] / math.comb(n, i + j)).rank()
    else:
        array, _, growth = _floats.whitened(_floats.on_spins(n), _float_points.spin(v).array)
        cut = (array / weights(n))[np.add.outer(range(3), range(n - 1))] * np.outer(weights(2), weights(n - 2))
        rank = np.linalg.matrix_rank(cut, min(tol * growth, 0.01))
    return 2 * n + 2 if rank <= 2 else 3 * n + 1


def named(v: State, tol: float | None, identical: bool) -> Named:
    """For a nonzero symmetric state of three or more qubits."""
    if tol is None:
        small = _exact_points.binary(v, operands.realisation(v)).monic()
        exact = _exact_points.points_of(small)
        counts = exact.kinds()
    else:
        spin = _float_points.spin(v).array
        points = constellation(spin, tol)
        counts = points.multiplicities
    structure = Structure((), (), tuple((k,) for k in counts))
    family, names, size = _exact_points.family(counts), structure.parameter_names(), _dimension(v, counts, tol, identical)
    if tol is None:
        pencil = Kronecker(small.field, structure, {(k,): f for k, f in exact.parts.items()}, (), exact.chart, None, None)
        key = counts, tuple(moebius.invariant(list(exact.parts.values())).minpoly()) if names else ()
        reach = partial(_reached_exactly, pencil, counts, identical)
        return Named(
            family, key, size, reach, lambda: dict(zip(names, eigenvalues.parameters(pencil), strict=True)), not names
        )
    values = _float_points.values(points)
    order = arrangement(structure.segre, values)
    ratios = cross_ratios([values[k] for k in order])
    reach = partial(_reached_numerically, points._replace(points=points.points[order]), _normal_form(CDF, counts, ratios))
    growth = _floats.whitened(_floats.on_spins(sum(counts)), spin).growth if len(counts) > 1 else 1
    doubt = magnified(Amplitudes(spin, CDF, tol * growth, growth))
    return Named(family, counts, size, reach, dict(zip(names, ratios, strict=True)).copy, not names, doubt)


def entangled_majorana_orbit(v: State, tol: float | None) -> Named | None:
    """Return the orbit under all invertible matrices of entangled symmetric qubits, if no other method lists it."""
    n = len(v.dims())
    if not (n >= FEWEST_UNLISTED and v.dims() == (2,) * n and exchange_sign(v._tensor, tol, [1]) and v):
        return None
    found = named(v, tol, False)
    return None if found.name == _exact_points.family((n,)) else found
