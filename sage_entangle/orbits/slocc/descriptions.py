"""The orbit of a whole state, put together from those of its factors."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from sage.all import CDF, QQ

from sage_entangle.aliases import Scalar
from sage_entangle.arithmetic.matrices import identity_matrix
from sage_entangle.arithmetic.values import approximation
from sage_entangle.core.state import State
from sage_entangle.forms.graded.nilpotent import nilpotent_orbit
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes, objects
from sage_entangle.multilinear.factors import Factor, Factored, factored, factored_numerically
from sage_entangle.native.threads import check_main_thread
from sage_entangle.orbits.comparison import compare
from sage_entangle.orbits.group import UnlistedFormatError
from sage_entangle.orbits.groups import pieces_of
from sage_entangle.orbits.slocc._normal_forms import reached_exactly, reached_numerically
from sage_entangle.orbits.slocc.methods import GRADED_FORMATS, method_for
from sage_entangle.questions import operands
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Description, NormalForm
from sage_entangle.questions.tolerances import doubts
from sage_entangle.questions.witnesses import Reached, Witness, as_array, exact_matrices, frozen
from sage_entangle.tensors.formats import format_name

_LONE_PARTY = Description(
    "",
    None,
    dict,
    lambda bits: NormalForm(objects([QQ.one()], [1]), [identity_matrix(QQ, 1)], True),
    dimension=1,
    settled=True,
)


class Described(NamedTuple):
    form: Factored | None  # None for the zero state
    parts: tuple[Description, ...]  # one for each factor
    key: Hashable

    def _entangled(self) -> list[tuple[Factor, Description]]:
        pairs = zip(self.form.factors if self.form else (), self.parts, strict=True)
        return [(factor, part) for factor, part in pairs if len(factor.parties) > 1]

    def is_settled(self) -> bool:
        return all(part.settled for part in self.parts)

    def doubt(self) -> str:
        return doubts(*(part.doubt for part in self.parts))

    def normal_form(self, v: State, tol: float | None, bits: int) -> Reached:
        if self.form is None:
            return Reached(v, frozen(Witness(tuple(identity_matrix(QQ, d) for d in v.dims()))))
        return reached_numerically(v, self.form, self.parts, tol) if tol else reached_exactly(v, self.form, self.parts, bits)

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
        """The factors share one scalar, and each party's support moves in a Grassmannian."""
        if self.form is None:
            return 0
        total = 1 + sum(r * (d - r) for r, d in zip(self.form.ranks, self.form.dims, strict=True))
        for factor, part in self._entangled():
            total += (part.dimension or factor.tensor.state().orbit_dimension(tol)) - 1
        return total


def _description(factor: Factor, tol: float | None) -> Description:
    if len(factor.parties) == 1:
        return _LONE_PARTY
    method = method_for(factor.tensor.dims)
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


def described(v: State, tol: float | None) -> Described:
    """``tol`` is None for an exact state."""
    if not v:
        return Described(None, (), v.dims())
    if tol is None:
        form = factored(operands.exact_tensor(v, operands.realisation(v)))
    else:
        form = factored_numerically(operands.float_tensor(v), tol)
    parts = tuple(_description(factor, tol) for factor in form.factors)
    found = Described(form, parts, (form.dims, form.ranks, form.partition(), tuple(part.key for part in parts)))
    if form.dims in GRADED_FORMATS and (len(parts) > 1 or form.ranks != form.dims):
        return _as_a_whole(found, form, v, tol)
    return found


def _whole_description(whole: Factor) -> Description:
    """A tensor that is not concise is nilpotent, and reaches the listed representative factor by factor."""
    v, part = whole.tensor, _description(whole, None)
    form = factored(v)
    if form.ranks == form.dims:
        return part

    def normal_form(bits: int) -> NormalForm:
        listed = nilpotent_orbit(v)
        assert listed is not None
        w = listed.tensor()
        target = factored(w)
        pieces = pieces_of(compare(method_for, form, target, False, None, Budget()).build_witness())
        return NormalForm(w.array, exact_matrices(pieces, form.bases(), target.bases(), v, w), True)

    return part._replace(normal_form=normal_form)


def _through_normal_form(v: State, form: Factored, parts: tuple[Description, ...], tol: float) -> Description:
    """The factors of so small a floating-point state have no parameters, so their normal form is an exact tensor."""
    state, witness = reached_numerically(v, form, parts, tol)
    whole = Factor(tuple(range(len(form.dims))), Amplitudes(objects((QQ(x.real().round()) for x in state), form.dims), QQ))
    part = _whole_description(whole)

    def normal_form(bits: int) -> NormalForm:
        array, matrices, _ = part.normal_form(bits)
        composed = [as_array(g) @ as_array(h) for g, h in zip(matrices, witness.matrices, strict=True)]
        return NormalForm(np.reshape([complex(approximation(x)) for x in array.flat], array.shape), composed, False)

    return part._replace(normal_form=normal_form, doubt="; ".join(part.doubt for part in parts if part.doubt))


def _as_a_whole(found: Described, form: Factored, v: State, tol: float | None) -> Described:
    """The literature names every state of four qubits or three qutrits, also one that factors or can be compressed."""
    dims, parties = form.dims, tuple(range(len(form.dims)))
    if tol is None:
        whole = Factor(parties, operands.exact_tensor(v, operands.realisation(v)))
        part = _whole_description(whole)
    else:
        whole = Factor(parties, Amplitudes(operands.float_tensor(v), CDF, tol))
        part = _through_normal_form(v, form, found.parts, tol)
    details = (*part.details, ("compressed", found.family()))
    part = part._replace(details=details, dimension=found.dimension(tol), settled=True)
    return Described(Factored(dims, dims, (whole,), lambda: [identity_matrix(QQ, d) for d in dims]), (part,), found.key)
