"""Comparing two factored states under a group, factor by factor."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np
from sage.all import QQ

from sage_entangle.arithmetic.matrices import identity_matrix
from sage_entangle.errors import LimitError
from sage_entangle.multilinear.amplitudes import Amplitudes, common_field, ratio
from sage_entangle.multilinear.arrays import Axes, Matrices
from sage_entangle.multilinear.cuts import spoken
from sage_entangle.multilinear.factors import Factor, Factored
from sage_entangle.multilinear.sizes import is_small
from sage_entangle.orbits.groups import Match, Method, Methods
from sage_entangle.proofs import local_ranks, orders
from sage_entangle.proofs.catalogue import on_factor
from sage_entangle.proofs.table import Scope, Step, proofs_for
from sage_entangle.questions.budget import Budget
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.tolerances import doubts

_LOOKAHEAD = 3  # so many further orders keep a share of the time, in case one runs out of it


def _order_of(matches: Sequence[Match]) -> tuple[int, ...]:
    """Return the order of the first state's parties, as ``State.permute`` takes it."""
    pairs = (pair for match in matches for pair in zip(match.target.parties, match.source.parties, strict=True))
    return tuple(source + 1 for _, source in sorted(pairs))


def _identities(dims: Axes) -> Callable[[], Matrices]:
    return lambda: [identity_matrix(QQ, d) for d in dims]


def _across_fields(method: Method, v: Factor, w: Factor, error: LimitError) -> Decision:
    """What the orbits say of two factors whose common field is past the limit, as their matrices would be."""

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


def _joined(decisions: Sequence[Decision]) -> tuple[bool, str]:
    return all(d.proved for d in decisions), doubts(*(d.doubt for d in decisions))


def _are_proportional(v: Amplitudes, w: Amplitudes) -> bool:
    if v.dims != w.dims:  # as exact factors may, under unitaries
        return False
    if v.tol is None:
        return bool(ratio(v, w))
    # Where a state is ill conditioned, a distance within the tolerance may hide all that matters.
    return bool(np.linalg.norm(np.vdot(v.array, w.array) * v.array - w.array) <= min(v.tol, 1e-15 * v.array.ndim))


class Comparer:
    """``tol`` is None for exact states. If the dims cannot be matched, it is as if both states were padded."""

    def __init__(self, methods: Methods, v: Factored, w: Factored, tol: float | None, budget: Budget) -> None:
        self.methods, self.v, self.w, self.tol, self.budget = methods, v, w, tol, budget

    def _method(self, v: Factor) -> Method:
        return self.methods(v.tensor.dims)

    def always_decides(self) -> bool:
        return all(self._method(factor).always_decides for factor in self.v.factors)

    def _tensors(self, v: Factor, w: Factor) -> tuple[Amplitudes, Amplitudes]:
        first, second = (x.tensor._replace(tol=self.tol) for x in (v, w))
        field = common_field(first.field, second.field)
        return first.over(field), second.over(field)

    def decide(self, v: Factor, w: Factor, budget: Budget) -> Decision:
        method = self._method(v)
        try:
            first, second = self._tensors(v, w)
        except LimitError as error:
            return _across_fields(method, v, w, error)
        if not method.always_decides and _are_proportional(first, second):
            return Decision(True, "they are proportional, once compressed to their local ranks", _identities(first.dims))
        decision = method.decide(first, second, Budget() if method.always_decides else budget)
        if decision.verdict and self.tol is None and _are_proportional(first, second):
            decision = decision._replace(witness=_identities(first.dims))
        reason, doubt = (spoken(text, w.parties) for text in (decision.reason, decision.doubt))
        return decision._replace(reason=reason, doubt=doubt, witness=decision.witness and cache(decision.witness))

    def _labels(self, factor: Factor, state: Factored) -> list[local_ranks.Label]:
        return local_ranks.labels(factor, state, sorted(self.v.dims) == sorted(self.w.dims))

    def _orders(self, v: Factor, w: Factor) -> Iterator[Axes | Decision]:
        """The orders to try; or a no that spares trying those of many parties one by one."""
        method, labels = self._method(v), (self._labels(v, self.v), self._labels(w, self.w))
        if method.always_decides:
            tensors = (x.tensor._replace(tol=self.tol) for x in (v, w))  # their common field may be too large
            yield from orders.orders(orders.profiles(method.paired(*tensors)), labels, Budget())
            return
        first, second = self._tensors(v, w)
        budget = self.budget.part(quick=is_small(first) and is_small(second))

        def compared() -> Decision | list[orders.Profile]:
            pair = method.paired(first, second)
            found = (proof.run(pair) for proof in proofs_for(Scope.EVERY_ORDER, Step.CHEAP, pair))
            return next((no for no in found if no and not no.doubt), None) or orders.profiles(pair)

        def is_symmetry(axes: Axes, part: Budget) -> Decision:
            return method.decide(second.holding(second.array.transpose(axes)), second, part)

        if (found := budget.result("comparing sets of parties", compared)) is None:
            raise TimeoutError
        yield from [found] if isinstance(found, Decision) else orders.orders(found, labels, self.budget, is_symmetry)

    def _tried(self, v: Factor, w: Factor) -> tuple[list[Match], bool]:
        """The decisions in one order after another until one settles the matter, and whether an order may be left."""
        candidates, waiting, tried, late = self._orders(v, w), list[Axes | Decision](), list[Match](), False
        while not (tried and _settles(tried[-1].decision)):
            try:
                for axes in itertools.islice(candidates, 1 + _LOOKAHEAD * bool(tried) - len(waiting)):
                    waiting.append(axes)
            except TimeoutError:
                late = True
            if not waiting:
                return tried, late
            if isinstance(order := waiting.pop(0), Decision):
                return [Match(v, w, order)], False
            is_over = not self.budget.left() or (not self.budget.search and tried and tried[-1].decision.verdict is None)
            if tried and is_over and not self._method(v).always_decides:
                return tried, True
            moved, share = v.transposed(order), 1 / (1 + len(waiting) if tried else 2)
            tried.append(Match(moved, w, self.decide(moved, w, self.budget.part(share))))
        return tried, False

    def _in_any_order(self, v: Factor, w: Factor) -> Match:
        tried, late = self._tried(v, w)
        if tried and _settles(tried[-1].decision):
            return tried[-1]
        failures = [match.decision for match in tried]
        proved, doubt = _joined(failures)
        if open_ones := [d for d in failures if d.verdict is None]:
            reason = f"{len(open_ones)} of the {len(tried)} orders tried stay open; in the first, {open_ones[0].reason}"
            return Match(v, w, Decision(None, reason, None, proved, doubt))
        if late:
            return Match(v, w, Decision(None, f"the time ran out after {len(tried)} orders of the parties were refuted"))
        if not tried:
            reason = orders.NO_ORDER
        else:
            example = ", ".join(str(j + 1) for _, j in sorted(zip(w.parties, tried[0].source.parties, strict=True)))
            which = "the one order that fits" if len(tried) == 1 else f"each of the {len(tried)} orders that fit"
            reason = f"{which} the ranks fails; in the order ({example}), {failures[0].reason}"
        return Match(v, w, Decision(False, reason, None, proved, doubt))

    def _said(self, match: Match) -> str:
        """The reason, and of which parties it speaks unless it is of all."""
        source, target = match.source.name(), match.target.name()
        if len(self.v.factors) == 1:
            return match.decision.reason
        return f"on {source}{'' if source == target else f' against {target}'}, {match.decision.reason}"

    def _summed_up(self, matches: list[Match]) -> Decision:
        """One match for each factor, or fewer that include a no."""
        matches = sorted(matches, key=lambda match: min(match.source.parties))
        if refuted := [match for match in matches if match.decision.verdict is False]:
            match = max(refuted, key=lambda match: match.decision.proved)
            evidence = on_factor(match.decision.evidence, match.target.parties, len(self.w.dims))
            return match.decision._replace(reason=self._said(match), evidence=evidence)
        proved, doubt = _joined([match.decision for match in matches])
        if undecided := [match for match in matches if match.decision.verdict is None]:
            return Decision(None, "; ".join(map(self._said, undecided)), doubt=doubt)
        reason = "; ".join(self._said(match) for match in matches if match.decision.reason)
        plain = "both are nonzero vectors of one party" if len(self.v.dims) == 1 else "both are product states"
        return Decision(True, reason or plain, matches.copy, proved, doubt, _order_of(matches))

    def _cost(self, factor: Factor) -> tuple[bool, int]:
        return not self._method(factor).always_decides, factor.tensor.array.size

    def in_place(self) -> Decision:
        """Compare each party with the party of the same number."""
        if no := local_ranks.difference(self.v, self.w):
            return no
        pairs, matches = sorted(zip(self.v.factors, self.w.factors, strict=True), key=lambda pair: self._cost(pair[0])), []
        for k, (mine, theirs) in enumerate(pairs):
            matches.append(Match(mine, theirs, self.decide(mine, theirs, self.budget.part(1 / (len(pairs) - k)))))
            if matches[-1].decision.verdict is False and matches[-1].decision.proved:
                break
        return self._summed_up(matches)

    def permuted(self) -> Decision:
        """Compare in any order. Being equivalent in some order is transitive, so factors can be paired greedily."""
        v, w = self.v, self.w
        if no := local_ranks.difference_in_every_order(v, w):
            return no
        free, matches = list(w.factors), list[Match]()
        for factor in sorted(v.factors, key=self._cost):
            labels, failures = sorted(self._labels(factor, v)), list[Match]()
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
                proved, doubt = _joined([m.decision for m in failures + taken])
                reason = match.decision.reason + (", and no other free factor matches" if len(failures) > 1 else "")
                match = match._replace(decision=Decision(match.decision.verdict, reason, None, proved, doubt))
            matches.append(match)
            if match.decision.verdict is False and match.decision.proved:
                break
        return self._summed_up(matches)


def _settles(decision: Decision) -> bool:
    return bool(decision.verdict or (decision.in_every_order))


def compare(methods: Methods, v: Factored, w: Factored, permute: bool, tol: float | None, budget: Budget) -> Decision:
    """Compare two states with as many parties, by the methods of one group."""
    comparer = Comparer(methods, v, w, tol, budget)
    if comparer.always_decides():
        budget.lift()
    return comparer.permuted() if permute else comparer.in_place()
