"""The normal form of a whole state from those of its factors, with matrices that were multiplied out."""

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce

import numpy as np
from numpy.linalg import LinAlgError
from sage.all import CDF, QQ, RDF, ComplexField, PariError, vector

from sage_entangle.aliases import Field
from sage_entangle.arithmetic.extensions import least_field
from sage_entangle.arithmetic.matrices import matrix_over
from sage_entangle.arithmetic.number_fields import compositum, embedding
from sage_entangle.core.state import State
from sage_entangle.errors import LimitError, too_ill_conditioned
from sage_entangle.multilinear.amplitudes import Amplitudes, applied, extended
from sage_entangle.multilinear.arrays import objects
from sage_entangle.multilinear.factors import Factored
from sage_entangle.questions import operands
from sage_entangle.questions.decisions import Description, NormalForm
from sage_entangle.questions.operands import Realisation
from sage_entangle.questions.witnesses import (
    Piece,
    Reached,
    Witness,
    exact_matrices,
    float_witness,
    frozen,
    lifted,
    multiplied_out,
    polished,
)
from sage_entangle.tensors.fields import floating_field

_SPARE_BITS = 32
_DOUBLINGS = 9


def _product(form: Factored, arrays: Sequence[np.ndarray], zero: object) -> np.ndarray:
    """The product of one array for each factor, padded with zeros to the state's dims."""
    parties = [j for factor in form.factors for j in factor.parties]
    whole = np.empty(form.dims, dtype=arrays[0].dtype)
    whole.fill(zero)
    whole[tuple(map(slice, form.ranks))] = reduce(np.multiply.outer, arrays).transpose(np.argsort(parties))
    return whole


def _field(array: np.ndarray) -> Field:
    return next((x.parent().fraction_field() for x in array.flat if hasattr(x, "parent")), QQ)


def _product_over(field: Field, form: Factored, parts: Sequence[NormalForm]) -> Amplitudes:
    arrays = [
        objects((embedding(own, field)(own(x)) for x in p.array.flat), p.array.shape)
        for p in parts
        for own in [_field(p.array)]
    ]
    return Amplitudes(_product(form, arrays, field.zero()), field)


def _pieces(form: Factored, parts: Sequence[NormalForm]) -> list[Piece]:
    return [Piece(factor.parties, factor.parties, part.matrices) for factor, part in zip(form.factors, parts, strict=True)]


def _exact(v: State, form: Factored, parts: Sequence[NormalForm], chosen: Realisation | None) -> Reached:
    tensor = operands.exact_tensor(v, chosen)
    target = _product_over(reduce(compositum, (_field(part.array) for part in parts)), form, parts)
    matrices = exact_matrices(_pieces(form, parts), form.bases(), None, tensor, target)
    field, amplitudes = target.field, target.array.ravel().tolist()
    if not chosen or all(x in QQ for x in amplitudes):
        field, amplitudes = least_field(amplitudes)
    else:
        larger = compositum(compositum(chosen.field, field), matrices[0].base_ring())
        matrices = [matrix_over(g, larger) for g in matrices]
        field, back = chosen.backward(larger)
        amplitudes = list(map(back, extended(target, larger).array.flat))
    state = State(amplitudes, form.dims, field)
    return Reached(state, multiplied_out(chosen.matrices_back(matrices) if chosen else matrices, v, state))


def reached_exactly(v: State, form: Factored, descriptions: Sequence[Description], bits: int) -> Reached:
    """Exact matrices if their field is small enough; else such that the image is right to ``bits`` bits."""
    chosen = operands.realisation(v)
    for working in ((bits + _SPARE_BITS) << k for k in range(_DOUBLINGS)):
        try:
            parts = [description.normal_form(working) for description in descriptions]
        except (ArithmeticError, PariError, LinAlgError):  # too few bits
            continue
        if all(part.exact for part in parts):
            with suppress(LimitError):  # each factor's field is small, but not their compositum
                return _exact(v, form, parts, chosen)
        field = ComplexField(working)
        tensor, target = extended(operands.exact_tensor(v, chosen), field), _product_over(field, form, parts)
        matrices = lifted(_pieces(form, parts), form.bases(), None, field)
        image, wanted = (vector(field, x.array.flat) for x in (applied(matrices, tensor), target))
        if not image:
            continue
        scale = image.hermitian_inner_product(wanted) / image.norm() ** 2
        if (residual := (scale * image - wanted).norm() / wanted.norm()) * 2**bits <= 1:
            state = State(wanted.list(), form.dims, floating_field(bits, True))
            return Reached(state, frozen(Witness((scale * matrices[0], *matrices[1:]), float(residual))))
    raise too_ill_conditioned(working)


def reached_numerically(v: State, form: Factored, descriptions: Sequence[Description], tol: float) -> Reached:
    parts = [description.normal_form(53) for description in descriptions]
    arrays = [np.asarray(part.array).astype(complex) for part in parts]
    pieces = [
        Piece(factor.parties, factor.parties, polished(part.matrices, factor, array, tol))
        for factor, part, array in zip(form.factors, parts, arrays, strict=True)
    ]
    whole = _product(form, arrays, 0)
    states = [v, State(whole, form.dims, CDF) if whole.imag.any() else State(whole.real, form.dims, RDF)]
    return Reached(states[1], float_witness(pieces, form.bases(), None, states, list(map(operands.float_tensor, states))))
