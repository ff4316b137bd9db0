"""From two nonzero states to a verdict under a group, with its witness and its doubts."""

import math
from functools import cache, partial

from sage.all import RDF

from sage_entangle.core.state import State
from sage_entangle.errors import InputError
from sage_entangle.multilinear.factors import Factored
from sage_entangle.multilinear.matrices import product_condition
from sage_entangle.orbits.comparison import compare
from sage_entangle.orbits.groups import Group, Solution
from sage_entangle.questions import operands
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.deferred import Deferred
from sage_entangle.questions.tolerances import WORDS, Tolerances, rival
from sage_entangle.questions.witnesses import WORST_RESIDUAL, Witness, as_array
from sage_entangle.tensors.floats import default_tolerance
from sage_entangle.tensors.formats import format_name

_SAFE_CONDITION = 1e3  # of one matrix
_SECONDS_FOR_A_SECOND_OPINION = 5
NEEDS_EMBEDDING = (
    "which matrices are unitary depends on complex conjugation, and a number field without an embedding does not say "
    "which complex numbers its elements are; construct it with embedding="
)


def check_dims(v: State, w: State, permute: bool) -> None:
    """Other dims are no reason for a no: kets do not always show the dims that the user has in mind."""
    if v.dims() != w.dims() and not (permute and sorted(v.dims()) == sorted(w.dims())):
        both = tuple(map(max, v.dims(), w.dims()))
        swap = "pass permute=True, or " if sorted(v.dims()) == sorted(w.dims()) else ""
        raise InputError(
            f"the dims differ, {format_name(v.dims())} against {format_name(w.dims())}, so no invertible matrices relate "
            f"the states, though nothing else was found to tell them apart; {swap}write both in one format, as "
            f"State(v.terms(), dims={both}) does"
        )


def _judged(found: Decision, witness: Witness, tol: float) -> Decision:
    """A numerical yes needs the inverse matrices to work too: GHZ comes near W, but W comes nowhere near GHZ."""
    errors = [math.inf if x is None or math.isnan(x) else x for x in (witness.residual, witness.inverse_residual)]
    if max(errors) <= math.sqrt(tol):
        return found
    said = f"the matrices leave a residual of {errors[0]:.1e} and their inverses {errors[1]:.1e}"
    said += f", with condition {witness.condition:.1e}"
    if min(errors) <= math.sqrt(tol) and max(errors) <= max(WORST_RESIDUAL, 10 * tol):
        return found._replace(doubt=found.doubt or said)
    return Decision(None, f"{found.reason}, but {said}", doubt=found.doubt or said)


def _is_shaky(witness: Witness, near: Tolerances) -> bool:
    """Whether the matrices may have blown up an error of the data; if not, their yes needs no second opinion."""
    total = witness.condition or 0
    if total * 30 * max(near.tol, near.rounding) >= 1:
        return True
    return total >= _SAFE_CONDITION**2 and any(product_condition([as_array(g)]) >= _SAFE_CONDITION for g in witness.matrices)


def _numerical(found: Decision, witness: Witness | None) -> Decision:
    return found._replace(witness=Deferred.of(witness) if found.verdict else None, proved=False)


def exactly(group: Group, v: State, w: State, permute: bool, budget: Budget) -> Decision:
    chosen = operands.realisation(v, w)
    if chosen and group.name == "LU":
        raise InputError(NEEDS_EMBEDDING)
    forms = group.reduced(operands.amplitudes_of(v, None, chosen)), group.reduced(operands.amplitudes_of(w, None, chosen))
    found = compare(group.method_for, *forms, permute, None, budget)
    if found.verdict is not False:
        check_dims(v, w, permute)
    if not found.verdict:
        return found
    solution = Solution(v.permute(found.order or ()), w, forms, found.built())
    if found.proved:
        return found._replace(witness=Deferred(partial(group.exact_witness, solution, chosen)))
    if chosen:
        return Decision(None, f"{found.reason}; but numerical matrices need a field with an embedding")
    approximate = group.float_witness(solution, tol := default_tolerance(RDF))
    return _numerical(_judged(found, approximate, tol), approximate)


def numerically(group: Group, v: State, w: State, permute: bool, near: Tolerances, budget: Budget) -> Decision:
    tensors = [operands.amplitudes_of(x, near.tol, None) for x in (v, w)]

    @cache
    def forms(tol: float) -> tuple[Factored, Factored]:
        return group.reduced(tensors[0]._replace(tol=tol)), group.reduced(tensors[1]._replace(tol=tol))

    def verdict(tol: float) -> str | None:
        """Formats without a list of orbits are not searched again, unless digits that are missing may explain a no."""
        if all(group.method_for(f.array.shape).always_decides for form in forms(tol) for f in form.factors):
            return WORDS[compare(group.method_for, *forms(tol), permute, tol, Budget()).verdict]
        if group.name == "LU" and found.verdict is False and near.rounding and tol > near.tol:  # any error moves a spectrum
            again = compare(group.method_for, *forms(tol), permute, tol, budget.part(most=_SECONDS_FOR_A_SECOND_OPINION))
            return WORDS[again.verdict] or "Unknown"
        same = all(a.outline() == b.outline() for a, b in zip(forms(tol), forms(near.tol), strict=True))
        return None if same else "other local ranks or factors"

    found, witness, others = compare(group.method_for, *forms(near.tol), permute, near.tol, budget), None, near.nearby()
    if found.verdict is not False:
        check_dims(v, w, permute)
    if found.verdict:
        witness = group.float_witness(Solution(v.permute(found.order or ()), w, forms(near.tol), found.built()), near.tol)
        found = _judged(found, witness, near.tol)
        shaky = _is_shaky(witness, near)
        others = others[:1] * shaky + others[1:] * (shaky or (witness.residual or 0) > near.tol / 30)
    doubt = found.doubt or rival(WORDS[found.verdict] or "Unknown", near.tol, others, verdict)
    return _numerical(found._replace(doubt=doubt), witness)
