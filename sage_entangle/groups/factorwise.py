"""Groups that compare two states factor by factor: from the states to a verdict, with its witness and its doubts."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from sage.all import QQ, RDF

from sage_entangle.arithmetic.matrices import identity_matrix
from sage_entangle.data.files import Json
from sage_entangle.decisions.budget import Budget, Deferred, run_within_budget
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.operands import (
    WORDS,
    FieldEmbedding,
    Tolerances,
    amplitudes_of,
    choose_embedding,
    is_quick,
    mixture_doubt,
    tolerance_doubt,
)
from sage_entangle.decisions.witnesses import WORST_RESIDUAL, Witness, as_array, freeze_witness
from sage_entangle.errors import InputError
from sage_entangle.groups.comparison import FormatMethod, MatchedStates, compare_factored
from sage_entangle.groups.group import Group, Query
from sage_entangle.invariants.claims import Claim
from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.multilinear.arrays import Axes, product_condition
from sage_entangle.multilinear.factors import Factorisation, factorise
from sage_entangle.statespace.state import State
from sage_entangle.tensors.floats import default_tolerance
from sage_entangle.tensors.tensor import format_name

_SAFE_CONDITION = 1e3  # of one matrix
_SECONDS_FOR_A_SECOND_OPINION = 5
NEEDS_EMBEDDING = (
    "which matrices are unitary depends on complex conjugation, and a number field without an embedding does not say "
    "which complex numbers its elements are; construct it with embedding="
)


def _check_dims(v: State, w: State, permute: bool) -> None:
    """Raise unless the dims agree, in some order if ``permute``.

    Other dims are no reason for a no: kets do not always show the dims that the user has in mind.
    """
    if v.dims() != w.dims() and not (permute and sorted(v.dims()) == sorted(w.dims())):
        both = tuple(map(max, v.dims(), w.dims()))
        swap = "pass permute=True, or " if sorted(v.dims()) == sorted(w.dims()) else ""
        raise InputError(
            f"the dims differ, {format_name(v.dims())} against {format_name(w.dims())}, so no invertible matrices relate "
            f"the states, though nothing else was found to tell them apart; {swap}write both in one format, as "
            f"State(v.terms(), dims={both}) does"
        )


def check_residuals(found: Decision, witness: Witness, tol: float) -> Decision:
    """Check the residuals of a numerical yes, which needs the inverse matrices to work too: GHZ comes near W, but W comes
    nowhere near GHZ.
    """
    errors = [math.inf if x is None or math.isnan(x) else x for x in (witness.residual, witness.inverse_residual)]
    if max(errors) <= math.sqrt(tol):
        return found
    said = f"the matrices leave a residual of {errors[0]:.1e} and their inverses {errors[1]:.1e}"
    said += f", with condition {witness.condition:.1e}"
    if min(errors) <= math.sqrt(tol) and max(errors) <= max(WORST_RESIDUAL, 10 * tol):
        return found._replace(doubt=found.doubt or said)
    return Decision(None, f"{found.reason}, but {said}", doubt=found.doubt or said)


def _may_magnify_error(witness: Witness, near: Tolerances) -> bool:
    """Return whether the matrices may have blown up an error of the data; if not, their yes needs no second opinion."""
    total = witness.condition or 0
    if total * 30 * max(near.tol, near.rounding) >= 1:
        return True
    return total >= _SAFE_CONDITION**2 and any(product_condition([as_array(g)]) >= _SAFE_CONDITION for g in witness.matrices)


def _attach_float_witness(found: Decision, witness: Witness | None) -> Decision:
    return found._replace(witness=Deferred.of(witness) if found.verdict else None, proved=False)


def compare_exact_states(group: "FactorwiseGroup", v: State, w: State, permute: bool, budget: Budget) -> Decision:
    """Decide two nonzero exact states under a group. An exact witness is built only on demand."""
    chosen = choose_embedding(v, w)
    if chosen and group.is_unitary:
        raise InputError(NEEDS_EMBEDDING)
    forms = (
        group.to_factors(amplitudes_of(v, None, chosen)),
        group.to_factors(amplitudes_of(w, None, chosen)),
    )
    found = compare_factored(group.method_for, *forms, permute, None, budget)
    if found.verdict is not False:
        _check_dims(v, w, permute)
    if not found.verdict:
        return found
    solution = MatchedStates(v.permute(found.order or ()), w, forms, found.build_witness())
    if found.proved:
        return found._replace(witness=Deferred(partial(group.exact_witness, solution, chosen)))
    if chosen:
        return Decision(None, f"{found.reason}; but numerical matrices need a field with an embedding")
    approximate = group.float_witness(solution, tol := default_tolerance(RDF))
    return _attach_float_witness(check_residuals(found, approximate, tol), approximate)


def compare_float_states(
    group: "FactorwiseGroup", v: State, w: State, permute: bool, near: Tolerances, budget: Budget
) -> Decision:
    """Decide two nonzero states in floating point, with a doubt if a nearby tolerance decides otherwise."""
    tensors = [amplitudes_of(x, near.tol, None) for x in (v, w)]

    @cache
    def forms(tol: float) -> tuple[Factorisation, Factorisation]:
        return group.to_factors(tensors[0]._replace(tol=tol)), group.to_factors(tensors[1]._replace(tol=tol))

    def verdict(tol: float) -> str | None:
        """Return in words the verdict at this tolerance, or else a note that the local ranks or factors change; None if they
        do not.

        Formats without a list of orbits are not searched again, unless digits that are missing may explain a no.
        """
        if all(group.method_for(f.tensor.dims).always_decides for form in forms(tol) for f in form.factors):
            return WORDS[compare_factored(group.method_for, *forms(tol), permute, tol, Budget()).verdict]
        if group.is_unitary and found.verdict is False and near.rounding and tol > near.tol:  # any error moves a spectrum
            again = compare_factored(
                group.method_for, *forms(tol), permute, tol, budget.part(most=_SECONDS_FOR_A_SECOND_OPINION)
            )
            return WORDS[again.verdict] or "Unknown"
        same = all(a.outline() == b.outline() for a, b in zip(forms(tol), forms(near.tol), strict=True))
        return None if same else "other local ranks or factors"

    found, witness, others = (
        compare_factored(group.method_for, *forms(near.tol), permute, near.tol, budget),
        None,
        near.nearby(),
    )
    if found.verdict is not False:
        _check_dims(v, w, permute)
    if found.verdict:
        witness = group.float_witness(
            MatchedStates(v.permute(found.order or ()), w, forms(near.tol), found.build_witness()), near.tol
        )
        found = check_residuals(found, witness, near.tol)
        shaky = _may_magnify_error(witness, near)
        if not shaky:
            others = others[1:] if (witness.residual or 0) > near.tol / 30 else []
    doubt = found.doubt or tolerance_doubt(WORDS[found.verdict] or "Unknown", near.tol, others, verdict)
    return _attach_float_witness(found._replace(doubt=doubt), witness)


def other_party_counts(first: int, second: int) -> Decision:
    return Decision(False, f"the numbers of parties differ: {first} against {second}")


def _decide_trivial_cases(v: State, w: State, permute: bool) -> Decision | None:
    """Return the decision if the numbers of parties differ or a state is zero, and else None."""
    if len(v.dims()) != len(w.dims()):
        return other_party_counts(len(v.dims()), len(w.dims()))
    if v and w:
        return None
    if v or w:
        return Decision(False, f"only the {'second' if v else 'first'} state is zero")
    _check_dims(v, w, permute)
    mine, theirs = (np.argsort(x.dims(), kind="stable") for x in (v, w))
    identities = freeze_witness(Witness(tuple(identity_matrix(QQ, d) for d in w.dims())))
    return Decision(
        True, "both states are zero", Deferred.of(identities), order=tuple((mine[theirs.argsort()] + 1).tolist())
    )


class Shortcut(NamedTuple):
    """A method for states of a special kind, and the evidence for its verdicts. Each gives None on other states."""

    decide: Callable[[Any, Query, Budget], Decision | None]  # the first argument is the group
    evidence: Callable[[Any, Claim, Decision, float], Json | None]


class FactorwiseGroup(Group):
    """A group that reduces two states to their entangled factors, and has a method for each format of a factor."""

    shortcuts: tuple[Shortcut, ...] = ()

    def to_factors(self, v: Amplitudes) -> Factorisation:
        """Return the factors of a nonzero tensor, as the methods take them."""
        return factorise(v)

    def method_for(self, dims: Axes) -> FormatMethod:
        """Return the method for a factor with these ascending dims."""
        raise NotImplementedError

    def exact_witness(self, found: MatchedStates, chosen: FieldEmbedding | None) -> Witness:
        """Return the matrices of the whole exact states, multiplied out."""
        raise NotImplementedError

    def float_witness(self, found: MatchedStates, tol: float) -> Witness:
        """Return the matrices of the whole states in floating point, with their residuals."""
        raise NotImplementedError

    def no_evidence(self, claim: Claim, no: Decision, deadline: float) -> Json | None:
        """Return the evidence for a no that no shortcut has evidence for."""
        return None

    def is_quick(self, v: State, w: State) -> bool:
        """Return whether the work needs no child process to keep the timeout."""
        return is_quick(v, w)

    def confirm(self, found: Decision, query: Query) -> Decision:
        """Return the decision, after the group's last check on it."""
        return found

    def always_decides(self, query: Query) -> bool:
        formats = (tuple(sorted(d for d in x.dims() if d > 1)) for x in (query.v, query.w))
        return all(self.method_for(dims).always_decides for dims in formats)  # then so do those of all factors

    def decide(self, query: Query, budget: Budget) -> Decision:
        v, w, permute, near = query
        if found := _decide_trivial_cases(v, w, permute):
            return found
        found = self.confirm(run_within_budget(budget, partial(self.compare, query), self.is_quick(v, w)), query)
        return found._replace(doubt=found.doubt or mixture_doubt((v, w), near)) if near else found

    def compare(self, query: Query, budget: Budget) -> Decision:
        """Decide two nonzero states with as many parties, in this process."""
        for shortcut in self.shortcuts:
            if found := shortcut.decide(self, query, budget):
                return found
        v, w, permute, near = query
        return (
            compare_float_states(self, v, w, permute, near, budget)
            if near
            else compare_exact_states(self, v, w, permute, budget)
        )

    def evidence(self, claim: Claim, found: Decision, deadline: float) -> Json | None:
        for shortcut in self.shortcuts:
            if evidence := shortcut.evidence(self, claim, found, deadline):
                return evidence
        return super().evidence(claim, found, deadline) if found.verdict else self.no_evidence(claim, found, deadline)
