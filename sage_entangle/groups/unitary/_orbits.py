"""The orbit of a whole state under local unitaries, put together from the normal forms of its factors."""

import itertools
import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from sage.all import CDF, QQ, RDF, ComplexField

from sage_entangle.aliases import Field, Scalar
from sage_entangle.arithmetic.conjugation import conjugation_closure
from sage_entangle.arithmetic.extensions import Tower, least_field
from sage_entangle.arithmetic.matrices import matrix
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.operands import amplitudes_of, choose_embedding, exact_tensor, join_doubts
from sage_entangle.decisions.witnesses import Witness, WitnessedForm, by_target_party, freeze_witness
from sage_entangle.errors import InputError, LimitError, too_ill_conditioned
from sage_entangle.groups.comparison import compare_factored, matched_matrices
from sage_entangle.groups.factorwise import NEEDS_EMBEDDING
from sage_entangle.groups.group import StateOrbit, UnlistedFormatError
from sage_entangle.groups.slocc.orbits import slocc_orbit
from sage_entangle.groups.unitary._marginals import ket_and_bra
from sage_entangle.groups.unitary._methods import exact_unitaries, factor_for_unitaries, measure_unitaries, unitary_method
from sage_entangle.groups.unitary._normal_forms import SparseAmplitudes, UnitaryForm, acin_normal_form, schmidt_normal_form
from sage_entangle.multilinear.amplitudes import Amplitudes, approximate_to_bits
from sage_entangle.multilinear.arrays import Axes, local_image
from sage_entangle.multilinear.factors import Factor, Factorisation
from sage_entangle.statespace.state import State
from sage_entangle.tensors.fields import floating_field
from sage_entangle.tensors.tensor import format_name

_MOST_DEGREE = 8  # of the field of an exact normal form; that of its unitaries may be four times as large
_SPARE_BITS = 32
_DOUBLINGS = 7


class UnitaryOrbit(NamedTuple):
    """The orbit of a nonzero state under local unitaries, put together from the normal forms of its factors."""

    form: Factorisation
    parts: tuple[UnitaryForm, ...]  # one for each factor
    key: Hashable

    def _entangled(self) -> list[tuple[Factor, UnitaryForm]]:
        return [
            (factor, part) for factor, part in zip(self.form.factors, self.parts, strict=True) if len(factor.parties) > 1
        ]

    def is_settled(self) -> bool:
        return not self._entangled()

    def doubt(self) -> str:
        return join_doubts(*(part.doubt() for part in self.parts))

    def family(self) -> str:
        if len(self.parts) == 1 and self._entangled():
            return self.parts[0].family
        plain = "Schmidt form of rank 1" if len(self.parts) == 2 else "product"
        return "; ".join(f"{part.family} on {factor.name()}" for factor, part in self._entangled()) or plain

    def parameters(self) -> dict[str, Scalar]:
        found = [(min(factor.parties) + 1, part.parameters()) for factor, part in self._entangled()]
        return {name + (f"_{party}" if len(found) > 1 else ""): x for party, values in found for name, x in values.items()}

    def details(self) -> list[tuple[str, str]]:
        return []

    def permutation(self, count: int) -> Axes:
        return tuple(range(count))

    def dimension(self, tol: float | None) -> int:
        """Return the real dimension at a fixed norm.

        The factors share one phase, and each party's support moves in a Grassmannian.
        """
        supports = sum(2 * r * (d - r) for r, d in zip(self.form.ranks, self.form.dims, strict=True))
        return 1 + supports + sum(part.dimension() - 1 for _, part in self._entangled())

    def _is_raised(self) -> bool:
        """Return whether the first of three parties factors off and sits at level 1, as it does among Acín's five terms."""
        return self.form.ranks == (1, 2, 2) and self.form.dims[0] > 1

    def _product(self, parts: Sequence[SparseAmplitudes], field: Field) -> list[Scalar]:
        places = np.argsort([j for factor in self.form.factors for j in factor.parties])
        amplitudes = [field.zero()] * math.prod(self.form.dims)
        for terms in itertools.product(*(part.items() for part in parts)):
            index = np.array([k for label, _ in terms for k in label])[places]
            index[0] += self._is_raised()
            amplitudes[np.ravel_multi_index(tuple(index), self.form.dims)] = field(math.prod(x for _, x in terms))
        return amplitudes

    def _nearly(self, bits: int, field: Field) -> tuple[list[Scalar], list[np.ndarray]]:
        terms, unitaries = zip(*(part.nearly(bits) for part in self.parts), strict=True)
        found = {
            j: u for f, some in zip(self.form.factors, unitaries, strict=True) for j, u in zip(f.parties, some, strict=True)
        }
        found[0] = np.roll(found[0], int(self._is_raised()), axis=0)
        return self._product(terms, field), [found[j] for j in range(len(found))]

    def _exactly(self, v: Amplitudes) -> WitnessedForm:
        tower = Tower(conjugation_closure(v.field), max(_MOST_DEGREE, v.field.degree()))
        parts = [part.exactly(tower) for part in self.parts]  # type: ignore[misc]
        field, amplitudes = least_field(
            self._product([{k: tower(x) for k, x in part.items()} for part in parts], tower.field)
        )
        state = State(amplitudes, self.form.dims, field)
        w = amplitudes_of(state, None, None)
        found = compare_factored(unitary_method, self.form, factor_for_unitaries(w), False, None, Budget())
        if not found.verdict:
            raise AssertionError(f"the normal form fails its check, as {found.reason}; please report the state")
        unitaries = exact_unitaries(
            [g for _, g in by_target_party(matched_matrices(found.build_witness()))], v, w, min(64, 4 * tower.most)
        )
        return WitnessedForm(state, freeze_witness(Witness(tuple(unitaries))))

    def normal_form(self, v: State, tol: float | None, bits: int) -> WitnessedForm:
        if tol:
            amplitudes, maps = self._nearly(53, CDF)
            is_real = not any(x.imag() for x in amplitudes)
            state = State([x.real() for x in amplitudes], v.dims(), RDF) if is_real else State(amplitudes, v.dims(), CDF)
            return WitnessedForm(state, measure_unitaries([g.astype(complex) for g in maps], v, state, tol))
        tensor = exact_tensor(v, None)
        with suppress(LimitError):
            return self._exactly(tensor)
        for working in ((bits + _SPARE_BITS) << k for k in range(_DOUBLINGS)):
            amplitudes, maps = self._nearly(working, field := ComplexField(working))
            source, target = approximate_to_bits(tensor, working), matrix(field, amplitudes).row(0)
            moved = matrix(field, local_image(maps, source).ravel().tolist()).row(0)
            overlap = moved.hermitian_inner_product(target)
            residual = (moved * overlap / abs(overlap) / moved.norm() - target).norm()
            if residual * 2**bits <= 1:
                matrices = [matrix(field, g.tolist()) * (1 if k else overlap / abs(overlap)) for k, g in enumerate(maps)]
                state = State(amplitudes, v.dims(), floating_field(bits, True))
                return WitnessedForm(state, freeze_witness(Witness(tuple(matrices), float(residual))))
        raise too_ill_conditioned(working)


def _factor_lu_form(factor: Factor, form: Factorisation, tol: float | None) -> UnitaryForm:
    ranks, bases = tuple(form.ranks[j] for j in factor.parties), [form.bases()[j] for j in factor.parties]
    if len(ranks) > 2 and ranks != (2, 2, 2):
        raise UnlistedFormatError(
            f"{factor.name()} are entangled with local ranks {format_name(ranks)}, and under unitaries orbit knows only two "
            'parties and three qubits; equivalence(v, w, group="LU") compares two states of any format'
        )
    array = (
        local_image([b[:, :r] for b, r in zip(bases, ranks, strict=True)], factor.tensor.array)
        if tol
        else factor.tensor.array
    )
    v = Amplitudes(array, factor.tensor.field, tol)
    return acin_normal_form(v, bases) if len(ranks) == 3 else schmidt_normal_form(v, ranks[0])


def unitary_orbit(v: State, tol: float | None) -> StateOrbit:
    """Return the orbit of a state under local unitaries. ``tol`` is None for an exact state."""
    if not v:
        return slocc_orbit(v, tol)
    if tol is None and choose_embedding(v):
        raise InputError(NEEDS_EMBEDDING)
    form = factor_for_unitaries(tensor := amplitudes_of(v, tol, None))
    parts = tuple(_factor_lu_form(factor, form, tensor.tol) for factor in form.factors)
    # The minimal polynomial of a purity does not depend on the field that the state is written in.
    marginals = [] if tol else ket_and_bra(tensor, conjugation_closure(tensor.field)).marginals
    purities = tuple(tuple(map(QQ, (rho * rho).trace().minpoly())) for rho in marginals)
    return UnitaryOrbit(form, parts, (form.dims, form.outline(), purities))
