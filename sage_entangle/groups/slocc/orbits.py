"""The orbit and the normal form of a whole state, put together from those of its factors."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError
from sage.all import CDF, QQ, RDF, ComplexField, PariError, vector

from sage_entangle.aliases import Field, Scalar
from sage_entangle.arithmetic.extensions import least_field
from sage_entangle.arithmetic.matrices import identity_matrix, matrix_over
from sage_entangle.arithmetic.number_fields import compositum, embedding
from sage_entangle.arithmetic.values import approximation
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.decision import FactorOrbit, NormalForm
from sage_entangle.decisions.operands import FieldEmbedding, choose_embedding, exact_tensor, float_tensor, join_doubts
from sage_entangle.decisions.witnesses import (
    FactorMatrices,
    Witness,
    WitnessedForm,
    as_array,
    assemble_float_witness,
    assemble_matrices,
    exact_state_matrices,
    freeze_witness,
    polish_factor_maps,
    verify_matrices,
)
from sage_entangle.errors import LimitError, too_ill_conditioned
from sage_entangle.groups.comparison import compare_factored, matched_matrices
from sage_entangle.groups.group import UnlistedFormatError
from sage_entangle.groups.slocc.methods import GRADED_FORMATS, slocc_method
from sage_entangle.multilinear.amplitudes import Amplitudes, apply_matrices, extend_scalars
from sage_entangle.multilinear.arrays import Axes, element_array
from sage_entangle.multilinear.factors import Factor, Factorisation, factor_exact_tensor, factor_float_tensor
from sage_entangle.native.children import check_main_thread
from sage_entangle.normal_forms.graded.nilpotent import nilpotent_orbit
from sage_entangle.statespace.state import State
from sage_entangle.tensors.fields import floating_field
from sage_entangle.tensors.tensor import format_name

# ------------------------------------------------------------
# The normal form of a whole state from those of its factors, with matrices that were multiplied out.

_SPARE_BITS = 32
_DOUBLINGS = 9


def _padded_product(form: Factorisation, arrays: Sequence[np.ndarray], zero: object) -> np.ndarray:
    """Return the product of one array for each factor, padded with zeros to the state's dims."""
    parties = [j for factor in form.factors for j in factor.parties]
    whole = np.empty(form.dims, dtype=arrays[0].dtype)
    whole.fill(zero)
    whole[tuple(map(slice, form.ranks))] = reduce(np.multiply.outer, arrays).transpose(np.argsort(parties))
    return whole


def _normal_form_field(array: np.ndarray) -> Field:
    return next((x.parent().fraction_field() for x in array.flat if hasattr(x, "parent")), QQ)


def _product_over(field: Field, form: Factorisation, parts: Sequence[NormalForm]) -> Amplitudes:
    arrays = [
        element_array((embedding(own, field)(own(x)) for x in p.array.flat), p.array.shape)
        for p in parts
        for own in [_normal_form_field(p.array)]
    ]
    return Amplitudes(_padded_product(form, arrays, field.zero()), field)


def _normal_form_maps(form: Factorisation, parts: Sequence[NormalForm]) -> list[FactorMatrices]:
    return [
        FactorMatrices(factor.parties, factor.parties, part.matrices)
        for factor, part in zip(form.factors, parts, strict=True)
    ]


def _verified_normal_form(
    v: State, form: Factorisation, parts: Sequence[NormalForm], chosen: FieldEmbedding | None
) -> WitnessedForm:
    tensor = exact_tensor(v, chosen)
    target = _product_over(reduce(compositum, (_normal_form_field(part.array) for part in parts)), form, parts)
    matrices = exact_state_matrices(_normal_form_maps(form, parts), form.bases(), None, tensor, target)
    field, amplitudes = target.field, target.array.ravel().tolist()
    if not chosen or all(x in QQ for x in amplitudes):
        field, amplitudes = least_field(amplitudes)
    else:
        larger = compositum(compositum(chosen.field, field), matrices[0].base_ring())
        matrices = [matrix_over(g, larger) for g in matrices]
        field, back = chosen.backward(larger)
        amplitudes = list(map(back, extend_scalars(target, larger).array.flat))
    state = State(amplitudes, form.dims, field)
    return WitnessedForm(state, verify_matrices(chosen.matrices_back(matrices) if chosen else matrices, v, state))


def _exact_slocc_form(v: State, form: Factorisation, descriptions: Sequence[FactorOrbit], bits: int) -> WitnessedForm:
    """Return the normal form of an exact state, with exact matrices if their field is small enough, and else such that
    the image is right to ``bits`` bits.
    """
    chosen = choose_embedding(v)
    for working in ((bits + _SPARE_BITS) << k for k in range(_DOUBLINGS)):
        try:
            parts = [description.normal_form(working) for description in descriptions]
        except (ArithmeticError, PariError, LinAlgError):  # too few bits
            continue
        if all(part.exact for part in parts):
            with suppress(LimitError):  # each factor's field is small, but not their compositum
                return _verified_normal_form(v, form, parts, chosen)
        field = ComplexField(working)
        tensor, target = extend_scalars(exact_tensor(v, chosen), field), _product_over(field, form, parts)
        matrices = assemble_matrices(_normal_form_maps(form, parts), form.bases(), None, field)
        image, wanted = (vector(field, x.array.flat) for x in (apply_matrices(matrices, tensor), target))
        if not image:
            continue
        scale = image.hermitian_inner_product(wanted) / image.norm() ** 2
        if (residual := (scale * image - wanted).norm() / wanted.norm()) * 2**bits <= 1:
            state = State(wanted.list(), form.dims, floating_field(bits, True))
            return WitnessedForm(state, freeze_witness(Witness((scale * matrices[0], *matrices[1:]), float(residual))))
    raise too_ill_conditioned(working)


def _float_slocc_form(v: State, form: Factorisation, descriptions: Sequence[FactorOrbit], tol: float) -> WitnessedForm:
    """Return the normal form of a floating-point state, with the matrices that take the state to it."""
    parts = [description.normal_form(53) for description in descriptions]
    arrays = [np.asarray(part.array).astype(complex) for part in parts]
    pieces = [
        FactorMatrices(factor.parties, factor.parties, polish_factor_maps(part.matrices, factor, array, tol))
        for factor, part, array in zip(form.factors, parts, arrays, strict=True)
    ]
    whole = _padded_product(form, arrays, 0)
    states = [v, State(whole, form.dims, CDF) if whole.imag.any() else State(whole.real, form.dims, RDF)]
    return WitnessedForm(
        states[1], assemble_float_witness(pieces, form.bases(), None, states, list(map(float_tensor, states)))
    )


# ------------------------------------------------------------
# The orbit of a whole state, put together from those of its factors.

_LONE_PARTY = FactorOrbit(
    "",
    None,
    dict,
    lambda bits: NormalForm(element_array([QQ.one()], [1]), [identity_matrix(QQ, 1)], True),
    dimension=1,
    settled=True,
)


class SloccOrbit(NamedTuple):
    """The orbit of a state under invertible matrices, put together from those of its factors."""

    form: Factorisation | None  # None for the zero state
    parts: tuple[FactorOrbit, ...]  # one for each factor
    key: Hashable

    def _entangled(self) -> list[tuple[Factor, FactorOrbit]]:
        pairs = zip(self.form.factors if self.form else (), self.parts, strict=True)
        return [(factor, part) for factor, part in pairs if len(factor.parties) > 1]

    def is_settled(self) -> bool:
        return all(part.settled for part in self.parts)

    def doubt(self) -> str:
        return join_doubts(*(part.doubt for part in self.parts))

    def normal_form(self, v: State, tol: float | None, bits: int) -> WitnessedForm:
        if self.form is None:
            return WitnessedForm(v, freeze_witness(Witness(tuple(identity_matrix(QQ, d) for d in v.dims()))))
        return _float_slocc_form(v, self.form, self.parts, tol) if tol else _exact_slocc_form(v, self.form, self.parts, bits)

    def family(self) -> str:
        if self.form is None:
            return "zero"
        if not self._entangled():
            return "Schmidt rank 1" if len(self.parts) == 2 else "product"
        if len(self.parts) == 1:
            return self.parts[0].family
        return "; ".join(f"{part.family} on {factor.name()}" for factor, part in self._entangled())

    def parameters(self) -> dict[str, Scalar]:
        found = [(min(factor.parties) + 1, values) for factor, part in self._entangled() if (values := part.parameters())]
        return {name + (f"_{party}" if len(found) > 1 else ""): x for party, values in found for name, x in values.items()}

    def details(self) -> list[tuple[str, str]]:
        several = len(self._entangled()) > 1
        return [
            (label + (f" ({f.name()})" if several else ""), text)
            for f, part in self._entangled()
            for label, text in part.details
        ]

    def permutation(self, count: int) -> Axes:
        order = list(range(count))
        for factor, part in self._entangled():
            places = sorted(factor.parties)
            for party, axis in zip(factor.parties, part.permutation or range(len(places)), strict=True):
                order[party] = places[axis]
        return tuple(order)

    def dimension(self, tol: float | None) -> int:
        """Return the dimension of the orbit.

        The factors share one scalar, and each party's support moves in a Grassmannian.
        """
        if self.form is None:
            return 0
        total = 1 + sum(r * (d - r) for r, d in zip(self.form.ranks, self.form.dims, strict=True))
        for factor, part in self._entangled():
            total += (part.dimension or factor.tensor.state().orbit_dimension(tol)) - 1
        return total


def _describe_factor(factor: Factor, tol: float | None) -> FactorOrbit:
    if len(factor.parties) == 1:
        return _LONE_PARTY
    method = slocc_method(factor.tensor.dims)
    if factor.tensor.dims in GRADED_FORMATS or (tol is None and factor.tensor.array.ndim > 2):
        check_main_thread()
    if tol is None and method.describe:
        return method.describe(factor.tensor)
    if tol is not None and method.describe_numerically:
        return method.describe_numerically(factor.tensor.array, tol)
    raise UnlistedFormatError(
        f"{factor.name()} are entangled with local ranks {format_name(factor.tensor.dims)}, and orbit knows only two "
        "parties, 2xmxn, four qubits, three qutrits and symmetric qubits; equivalence(v, w) compares states of any format"
    )


def slocc_orbit(v: State, tol: float | None) -> SloccOrbit:
    """Return the orbit of a state under invertible matrices. ``tol`` is None for an exact state."""
    if not v:
        return SloccOrbit(None, (), v.dims())
    if tol is None:
        form = factor_exact_tensor(exact_tensor(v, choose_embedding(v)))
    else:
        form = factor_float_tensor(float_tensor(v), tol)
    parts = tuple(_describe_factor(factor, tol) for factor in form.factors)
    found = SloccOrbit(form, parts, (form.dims, form.ranks, form.partition(), tuple(part.key for part in parts)))
    if form.dims in GRADED_FORMATS and (len(parts) > 1 or form.ranks != form.dims):
        return _name_as_a_whole(found, form, v, tol)
    return found


def _describe_graded_tensor(whole: Factor) -> FactorOrbit:
    """Describe an exact tensor of four qubits or three qutrits.

    If it is not concise it is nilpotent, and reaches the listed representative factor by factor.
    """
    v, part = whole.tensor, _describe_factor(whole, None)
    form = factor_exact_tensor(v)
    if form.ranks == form.dims:
        return part

    def normal_form(bits: int) -> NormalForm:
        listed = nilpotent_orbit(v)
        assert listed is not None
        w = listed.tensor()
        target = factor_exact_tensor(w)
        pieces = matched_matrices(compare_factored(slocc_method, form, target, False, None, Budget()).build_witness())
        return NormalForm(w.array, exact_state_matrices(pieces, form.bases(), target.bases(), v, w), True)

    return part._replace(normal_form=normal_form)


def _describe_by_normal_form(v: State, form: Factorisation, parts: tuple[FactorOrbit, ...], tol: float) -> FactorOrbit:
    """Describe floating-point four qubits or three qutrits that factor or can be compressed.

    Such small factors have no parameters, so their normal form is an exact tensor.
    """
    state, witness = _float_slocc_form(v, form, parts, tol)
    whole = Factor(
        tuple(range(len(form.dims))), Amplitudes(element_array((QQ(x.real().round()) for x in state), form.dims), QQ)
    )
    part = _describe_graded_tensor(whole)

    def normal_form(bits: int) -> NormalForm:
        array, matrices, _ = part.normal_form(bits)
        composed = [as_array(g) @ as_array(h) for g, h in zip(matrices, witness.matrices, strict=True)]
        return NormalForm(np.reshape([complex(approximation(x)) for x in array.flat], array.shape), composed, False)

    return part._replace(normal_form=normal_form, doubt="; ".join(part.doubt for part in parts if part.doubt))


def _name_as_a_whole(found: SloccOrbit, form: Factorisation, v: State, tol: float | None) -> SloccOrbit:
    """Return the orbit under the literature's name.

    That names every state of four qubits or three qutrits, also one that factors or can be compressed.
    """
    dims, parties = form.dims, tuple(range(len(form.dims)))
    if tol is None:
        whole = Factor(parties, exact_tensor(v, choose_embedding(v)))
        part = _describe_graded_tensor(whole)
    else:
        whole = Factor(parties, Amplitudes(float_tensor(v), CDF, tol))
        part = _describe_by_normal_form(v, form, found.parts, tol)
    details = (*part.details, ("compressed", found.family()))
    part = part._replace(details=details, dimension=found.dimension(tol), settled=True)
    return SloccOrbit(
        Factorisation(dims, dims, (whole,), lambda: [identity_matrix(QQ, d) for d in dims]), (part,), found.key
    )
