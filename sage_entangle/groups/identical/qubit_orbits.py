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
from sage_entangle.decisions.operands import choose_embedding
from sage_entangle.decisions.witnesses import Witness, WitnessedForm, freeze_witness
from sage_entangle.errors import LimitError, too_ill_conditioned
from sage_entangle.groups.identical._exact_points import (
    MajoranaForm,
    majorana_family,
    majorana_form,
    matrices_from_moebius,
    point_polynomials,
)
from sage_entangle.groups.identical._float_points import Spin, majorana_witness, point_coordinates, point_frames, spin_state
from sage_entangle.groups.identical._floats import spin_action, whiten_symmetric
from sage_entangle.groups.identical.particles import FEWEST_UNLISTED, ParticleOrbit, in_own_field
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.normal_forms.pencils.blocks import KroneckerBlocks
from sage_entangle.normal_forms.pencils.eigenvalues import (
    approximate_apart,
    cross_ratios,
    pencil_parameters,
    small_splitting_field,
    standard_arrangement,
    standard_eigenvalues,
    standard_moebius_map,
)
from sage_entangle.normal_forms.pencils.kronecker import KroneckerForm
from sage_entangle.normal_forms.pencils.moebius import moebius_invariant
from sage_entangle.numerics.gaps import magnification_doubt
from sage_entangle.statespace.state import State, state_of
from sage_entangle.tensors.constellations import Constellation, binomial_roots, find_constellation
from sage_entangle.tensors.exchange import BinaryForm, exchange_sign, tensor_of_binary_form, transform_binary_form
from sage_entangle.tensors.fields import floating_field

_DOUBLINGS = 7


def _standard_binary_form(field: Field, counts: Sequence[int], ratios: Sequence[Scalar]) -> BinaryForm:
    n, t = sum(counts), field["t"].gen()
    factors = [t**0, t, 1 + t, *(1 + field(x) * t for x in ratios)]
    form = prod(f**k for f, k in zip(factors, counts, strict=False)) * math.comb(n, counts[1] if len(counts) > 1 else 0)
    return list(form.padded_list(n + 1))


def _split_majorana_form(pencil: KroneckerForm, counts: Sequence[int], identical: bool, v: State) -> WitnessedForm | None:
    if not (split := small_splitting_field(pencil)):
        return None
    chosen, (field, roots) = choose_embedding(v), split
    target = MajoranaForm(field, _standard_binary_form(field, counts, cross_ratios(roots)))
    h = standard_moebius_map(field, roots) * matrix_over(pencil.chart, field)
    matrices = matrices_from_moebius(h, majorana_form(v, chosen), target, identical)
    field, form = least_field(target.form)
    if chosen and field is not QQ:
        return None
    return WitnessedForm(
        state_of(tensor_of_binary_form(field, form)), freeze_witness(Witness(tuple(in_own_field(matrices, chosen))))
    )


def _exact_majorana_form(
    pencil: KroneckerForm, counts: Sequence[int], identical: bool, v: State, tol: None, bits: int
) -> WitnessedForm:
    with suppress(LimitError):
        if found := _split_majorana_form(pencil, counts, identical, v):
            return found
    n, source = sum(counts), majorana_form(v, choose_embedding(v))
    for working in ((bits + 64) << k for k in range(_DOUBLINGS)):
        roots = approximate_apart(standard_eigenvalues(pencil), working)
        field = ComplexField(roots[0].prec())
        form, target = source.over(field).form, _standard_binary_form(field, counts, cross_ratios(roots))
        h, k = standard_moebius_map(field, roots) * matrix_over(pencil.chart, field), counts[1] if len(counts) > 1 else 0
        h *= (target[k] / transform_binary_form(h, form)[k]).nth_root(n)
        errors = [x - y for x, y in zip(transform_binary_form(h, form), target, strict=True)]
        top, bottom = (sqrt(sum(x.norm() / math.comb(n, k) for k, x in enumerate(f))) for f in (errors, target))
        if top << bits <= bottom:
            state = state_of(tensor_of_binary_form(floating_field(bits, True), target))
            return WitnessedForm(state, freeze_witness(Witness((h,) * n, float(top / bottom))))
    raise too_ill_conditioned(working)


def _float_majorana_form(points: Constellation, form: BinaryForm, v: State, tol: float | None, bits: int) -> WitnessedForm:
    n, w = len(form) - 1, state_of(tensor_of_binary_form(CDF, form))
    first, array = spin_state(v), np.array(form, complex) / binomial_roots(n)
    second = Spin(array / np.linalg.norm(array), 0.0, CC(np.linalg.norm(array)).real())
    g = np.linalg.inv(point_frames(points.points[:3]))
    return WitnessedForm(w, majorana_witness(g, v, w, first, second, False))


def _majorana_dimension(v: State, counts: Sequence[int], tol: float | None, identical: bool) -> int:
    """Return the dimension of the orbit.

    Under a matrix for each qubit, only GHZ and W have symmetries that are not the same on all.
    """
    n = sum(counts)
    if identical:
        return 1 + min(3, len(counts))
    if len(counts) == 2:
        return 2 * n + 1 if counts[1] == 1 else 3 * n
    if tol is None:
        field, form = majorana_form(v, choose_embedding(v))
        rank = matrix(field, 3, n - 1, lambda i, j: form[i + j] / math.comb(n, i + j)).rank()
    else:
        array, _, growth = whiten_symmetric(spin_action(n), spin_state(v).array)
        cut = (array / binomial_roots(n))[np.add.outer(range(3), range(n - 1))] * np.outer(
            binomial_roots(2), binomial_roots(n - 2)
        )
        rank = np.linalg.matrix_rank(cut, min(tol * growth, 0.01))
    return 2 * n + 2 if rank <= 2 else 3 * n + 1


def majorana_orbit(v: State, tol: float | None, identical: bool) -> ParticleOrbit:
    """Return the orbit of a nonzero symmetric state of three or more qubits."""
    if tol is None:
        small = majorana_form(v, choose_embedding(v)).monic()
        exact = point_polynomials(small)
        counts = exact.kinds()
    else:
        spin = spin_state(v).array
        points = find_constellation(spin, tol)
        counts = points.multiplicities
    structure = KroneckerBlocks((), (), tuple((k,) for k in counts))
    family, names, size = (
        majorana_family(counts),
        structure.parameter_names(),
        _majorana_dimension(v, counts, tol, identical),
    )
    if tol is None:
        pencil = KroneckerForm(
            small.field, structure, {(k,): f for k, f in exact.parts.items()}, (), exact.chart, None, None
        )
        key = counts, tuple(moebius_invariant(list(exact.parts.values())).minpoly()) if names else ()
        reach = partial(_exact_majorana_form, pencil, counts, identical)
        return ParticleOrbit(
            family, key, size, reach, lambda: dict(zip(names, pencil_parameters(pencil), strict=True)), not names
        )
    values = point_coordinates(points)
    order = standard_arrangement(structure.segre, values)
    ratios = cross_ratios([values[k] for k in order])
    reach = partial(
        _float_majorana_form, points._replace(points=points.points[order]), _standard_binary_form(CDF, counts, ratios)
    )
    growth = whiten_symmetric(spin_action(sum(counts)), spin).growth if len(counts) > 1 else 1
    doubt = magnification_doubt(Amplitudes(spin, CDF, tol * growth, growth))
    return ParticleOrbit(family, counts, size, reach, dict(zip(names, ratios, strict=True)).copy, not names, doubt)


def entangled_majorana_orbit(v: State, tol: float | None) -> ParticleOrbit | None:
    """Return the orbit under all invertible matrices of entangled symmetric qubits, if no other method lists it."""
    n = len(v.dims())
    if not (n >= FEWEST_UNLISTED and v.dims() == (2,) * n and exchange_sign(v._tensor, tol, [1]) and v):
        return None
    found = majorana_orbit(v, tol, False)
    return None if found.name == majorana_family((n,)) else found
