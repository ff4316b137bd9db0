"""Comparing two factored states, factor by factor, by the method that a group has for each format."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from sage.all import QQ

from sage_entangle.arithmetic.matrices import identity_matrix
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.decision import Decision, FactorOrbit
from sage_entangle.decisions.operands import join_doubts
from sage_entangle.decisions.witnesses import FactorMatrices
from sage_entangle.errors import LimitError
from sage_entangle.invariants.catalogue import on_factor
from sage_entangle.invariants.orders import NO_ORDER, Profile, candidate_orders, party_set_profiles
from sage_entangle.invariants.pairs import Pair
from sage_entangle.invariants.proofs import ProofStage, Scope, proofs_for
from sage_entangle.invariants.rank_differences import Label, local_rank_difference, party_labels, unordered_rank_difference
from sage_entangle.multilinear.amplitudes import Amplitudes, compositum_or_cdf, is_small_tensor, proportionality_factor
from sage_entangle.multilinear.arrays import Axes, Matrices
from sage_entangle.multilinear.cuts import fill_placeholders
from sage_entangle.multilinear.factors import Factor, Factorisation
from sage_entangle.statespace.state import State

# ------------------------------------------------------------
# What a group brings for each format of a factor, and the matches of factors that make a yes.


class FormatMethod(NamedTuple):
    """The functions that compare and describe the tensors of one format.

    They get two factors of one shape and one field, as the group's reduction leaves them; floats have norm 1. The
    matrices of a yes need only be right up to a scalar, and are multiplied out later.
    """

    decide: Callable[[Amplitudes, Amplitudes, Budget], Decision]
    always_decides: bool  # such a method knows no timeout
    paired: Callable[[Amplitudes, Amplitudes], Pair]  # what the search for orders of the parties compares
    describe: Callable[[Amplitudes], FactorOrbit] | None = None
    describe_numerically: Callable[[np.ndarray, float], FactorOrbit] | None = None  # v, tol


Methods = Callable[[Axes], FormatMethod]  # by the ascending dims of a factor


class FactorMatch(NamedTuple):
    """A decision about two factors. The axes of ``source`` are in the order that the decision needs."""

    source: Factor
    target: Factor
    decision: Decision


class MatchedStates(NamedTuple):
    """Two states that were found equivalent, the first in its new order, and the matches of their factors."""

    v: State
    w: State
    forms: tuple[Factorisation, Factorisation]
    matches: Sequence[FactorMatch]

    def pieces(self) -> list[FactorMatrices]:
        return matched_matrices(self.matches)


def matched_matrices(matches: Sequence[FactorMatch]) -> list[FactorMatrices]:
    return [
        FactorMatrices(m.source.parties, m.target.parties, m.decision.build_witness()) for m in matches if m.decision.witness
    ]


# ------------------------------------------------------------
# Comparing two factored states under a group, factor by factor.

_LOOKAHEAD = 3  # so many further orders keep a share of the time, in case one runs out of it


def _order_of(matches: Sequence[FactorMatch]) -> tuple[int, ...]:
    """Return the order of the first state's parties, as ``State.permute`` takes it."""
    pairs = (pair for match in matches for pair in zip(match.target.parties, match.source.parties, strict=True))
    return tuple(source + 1 for _, source in sorted(pairs))


def _identity_builder(dims: Axes) -> Callable[[], Matrices]:
    return lambda: [identity_matrix(QQ, d) for d in dims]


def _compare_by_orbits(method: FormatMethod, v: Factor, w: Factor, error: LimitError) -> Decision:
    """Decide two factors by their orbits, where their common field is past the limit, as their matrices would be."""

    def refuse() -> Matrices:
        raise error

    if method.describe is None:
        raise error
    first, second = method.describe(v.tensor), method.describe(w.tensor)
    if first.family != second.family:
        return Decision(False, f"the families differ: {first.family} against {second.family}")
    if first.key != second.key:
        mine, theirs = (tuple(found.parameters().values()) for found in (first, second))
        return Decision(False, f"both are in the family {first.family}, in the orbits of {mine} against {theirs}")
    if not first.settled:
        raise error
    return Decision(True, f"both are in one orbit of the family {first.family}", refuse)


def _proved_and_doubt(decisions: Sequence[Decision]) -> tuple[bool, str]:
    return all(d.proved for d in decisions), join_doubts(*(d.doubt for d in decisions))


def _are_multiples(v: Amplitudes, w: Amplitudes) -> bool:
    if v.dims != w.dims:  # as exact factors may, under unitaries
        return False
    if v.tol is None:
        return bool(proportionality_factor(v, w))
    # Where a state is ill conditioned, a distance within the tolerance may hide all that matters.
    return bool(np.linalg.norm(np.vdot(v.array, w.array) * v.array - w.array) <= min(v.tol, 1e-15 * v.array.ndim))


class FactorComparer:
    """Compares two factored states.

    ``tol`` is None for exact ones. If the dims cannot be matched, it is as if both were padded.
    """

    def __init__(self, methods: Methods, v: Factorisation, w: Factorisation, tol: float | None, budget: Budget) -> None:
        self.methods, self.v, self.w, self.tol, self.budget = methods, v, w, tol, budget

    def _method(self, v: Factor) -> FormatMethod:
        return self.methods(v.tensor.dims)

    def always_decides(self) -> bool:
        return all(self._method(factor).always_decides for factor in self.v.factors)

    def _tensors(self, v: Factor, w: Factor) -> tuple[Amplitudes, Amplitudes]:
        first, second = (x.tensor._replace(tol=self.tol) for x in (v, w))
        field = compositum_or_cdf(first.field, second.field)
        return first.over(field), second.over(field)

    def decide(self, v: Factor, w: Factor, budget: Budget) -> Decision:
        method = self._method(v)
        try:
            first, second = self._tensors(v, w)
        except LimitError as error:
            return _compare_by_orbits(method, v, w, error)
        if not method.always_decides and _are_multiples(first, second):
            return Decision(
                True, "they are proportional, once compressed to their local ranks", _identity_builder(first.dims)
            )
        decision = method.decide(first, second, Budget() if method.always_decides else budget)
        if decision.verdict and self.tol is None and _are_multiples(first, second):
            decision = decision._replace(witness=_identity_builder(first.dims))
        reason, doubt = (fill_placeholders(text, w.parties) for text in (decision.reason, decision.doubt))
        return decision._replace(reason=reason, doubt=doubt, witness=decision.witness and cache(decision.witness))

    def _labels(self, factor: Factor, state: Factorisation) -> list[Label]:
        return party_labels(factor, state, sorted(self.v.dims) == sorted(self.w.dims))

    def _orders(self, v: Factor, w: Factor) -> Iterator[Axes | Decision]:
        """Yield the orders of the parties to try; or a no that spares trying those of many parties one by one."""
        method, labels = self._method(v), (self._labels(v, self.v), self._labels(w, self.w))
        if method.always_decides:
            tensors = (x.tensor._replace(tol=self.tol) for x in (v, w))  # their common field may be too large
            yield from candidate_orders(party_set_profiles(method.paired(*tensors)), labels, Budget())
            return
        first, second = self._tensors(v, w)
        budget = self.budget.part(quick=is_small_tensor(first) and is_small_tensor(second))

        def compared() -> Decision | list[Profile]:
            pair = method.paired(first, second)
            found = (proof.run(pair) for proof in proofs_for(Scope.EVERY_ORDER, ProofStage.CHEAP, pair))
            return next((no for no in found if no and not no.doubt), None) or party_set_profiles(pair)

        def is_symmetry(axes: Axes, part: Budget) -> Decision:
            return method.decide(second.holding(second.array.transpose(axes)), second, part)

        if (found := budget.result("comparing sets of parties", compared)) is None:
            raise TimeoutError
        yield from [found] if isinstance(found, Decision) else candidate_orders(found, labels, self.budget, is_symmetry)

    def _tried(self, v: Factor, w: Factor) -> tuple[list[FactorMatch], bool]:
        """Return the decisions in one order after another until one settles the matter, and whether an order may be left."""
        candidates, waiting, tried, late = self._orders(v, w), list[Axes | Decision](), list[FactorMatch](), False
        while not (tried and _settles_all_orders(tried[-1].decision)):
            try:
                for axes in itertools.islice(candidates, 1 + _LOOKAHEAD * bool(tried) - len(waiting)):
                    waiting.append(axes)
            except TimeoutError:
                late = True
            if not waiting:
                return tried, late
            if isinstance(order := waiting.pop(0), Decision):
                return [FactorMatch(v, w, order)], False
            is_over = not self.budget.left() or (not self.budget.search and tried and tried[-1].decision.verdict is None)
            if tried and is_over and not self._method(v).always_decides:
                return tried, True
            moved, share = v.transposed(order), 1 / (1 + len(waiting) if tried else 2)
            tried.append(FactorMatch(moved, w, self.decide(moved, w, self.budget.part(share))))
        return tried, False

    def _in_any_order(self, v: Factor, w: Factor) -> FactorMatch:
        tried, late = self._tried(v, w)
        if tried and _settles_all_orders(tried[-1].decision):
            return tried[-1]
        failures = [match.decision for match in tried]
        proved, doubt = _proved_and_doubt(failures)
        if open_ones := [d for d in failures if d.verdict is None]:
            reason = f"{len(open_ones)} of the {len(tried)} orders tried stay open; in the first, {open_ones[0].reason}"
            return FactorMatch(v, w, Decision(None, reason, None, proved, doubt))
        if late:
            return FactorMatch(
                v, w, Decision(None, f"the time ran out after {len(tried)} orders of the parties were refuted")
            )
        if not tried:
            reason = NO_ORDER
        else:
            example = ", ".join(str(j + 1) for _, j in sorted(zip(w.parties, tried[0].source.parties, strict=True)))
            which = "the one order that fits" if len(tried) == 1 else f"each of the {len(tried)} orders that fit"
            reason = f"{which} the ranks fails; in the order ({example}), {failures[0].reason}"
        return FactorMatch(v, w, Decision(False, reason, None, proved, doubt))

    def _said(self, match: FactorMatch) -> str:
        """Return the reason of a match, with the parties that it speaks of unless those are all."""
        source, target = match.source.name(), match.target.name()
        if len(self.v.factors) == 1:
            return match.decision.reason
        return f"on {source}{'' if source == target else f' against {target}'}, {match.decision.reason}"

    def _summed_up(self, matches: list[FactorMatch]) -> Decision:
        """Return the decision on the whole states, from one match for each factor, or from fewer that include a no."""
        matches = sorted(matches, key=lambda match: min(match.source.parties))
        if refuted := [match for match in matches if match.decision.verdict is False]:
            match = max(refuted, key=lambda match: match.decision.proved)
            evidence = on_factor(match.decision.evidence, match.target.parties, len(self.w.dims))
            return match.decision._replace(reason=self._said(match), evidence=evidence)
        proved, doubt = _proved_and_doubt([match.decision for match in matches])
        if undecided := [match for match in matches if match.decision.verdict is None]:
            return Decision(None, "; ".join(map(self._said, undecided)), doubt=doubt)
        reason = "; ".join(self._said(match) for match in matches if match.decision.reason)
        plain = "both are nonzero vectors of one party" if len(self.v.dims) == 1 else "both are product states"
        return Decision(True, reason or plain, matches.copy, proved, doubt, _order_of(matches))

    def _cost(self, factor: Factor) -> tuple[bool, int]:
        return not self._method(factor).always_decides, factor.tensor.array.size

    def in_place(self) -> Decision:
        """Compare each party with the party of the same number."""
        if no := local_rank_difference(self.v, self.w):
            return no
        pairs, matches = sorted(zip(self.v.factors, self.w.factors, strict=True), key=lambda pair: self._cost(pair[0])), []
        for k, (mine, theirs) in enumerate(pairs):
            matches.append(FactorMatch(mine, theirs, self.decide(mine, theirs, self.budget.part(1 / (len(pairs) - k)))))
            if matches[-1].decision.verdict is False and matches[-1].decision.proved:
                break
        return self._summed_up(matches)

    def permuted(self) -> Decision:
        """Compare in any order. Being equivalent in some order is transitive, so factors can be paired greedily."""
        v, w = self.v, self.w
        if no := unordered_rank_difference(v, w):
            return no
        free, matches = list(w.factors), list[FactorMatch]()
        for factor in sorted(v.factors, key=self._cost):
            labels, failures = sorted(self._labels(factor, v)), list[FactorMatch]()
            alike = [other for other in free if sorted(self._labels(other, w)) == labels]
            for other in sorted(alike, key=lambda other: other.parties != factor.parties):
                match = self._in_any_order(factor, other)
                if match.decision.verdict:
                    free = [x for x in free if x is not other]
                    break
                failures.append(match)
            else:
                # The factors that earlier ones took were not tried, so this no is only as good as each such yes.
                taken = [m for m in matches if m.decision.verdict and sorted(self._labels(m.source, v)) == labels]
                match = max(failures, key=lambda failure: failure.decision.verdict is None)
                proved, doubt = _proved_and_doubt([m.decision for m in failures + taken])
                reason = match.decision.reason + (", and no other free factor matches" if len(failures) > 1 else "")
                match = match._replace(decision=Decision(match.decision.verdict, reason, None, proved, doubt))
            matches.append(match)
            if match.decision.verdict is False and match.decision.proved:
                break
        return self._summed_up(matches)


def _settles_all_orders(decision: Decision) -> bool:
    return bool(decision.verdict or (decision.in_every_order))


def compare_factored(
    methods: Methods, v: Factorisation, w: Factorisation, permute: bool, tol: float | None, budget: Budget
) -> Decision:
    """Compare two states with as many parties, by the methods of one group."""
    comparer = FactorComparer(methods, v, w, tol, budget)
    if comparer.always_decides():
        budget.lift()
    return comparer.permuted() if permute else comparer.in_place()
