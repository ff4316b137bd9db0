"""Reduces a conversion to one question for each entangled factor of the first state, compressed to its local ranks.

Images and limits of a product are products, factor by factor, so nothing is lost.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from sage_entangle.multilinear.amplitudes import Amplitudes, common_field
from sage_entangle.multilinear.curves import Curve, constant, side_by_side
from sage_entangle.multilinear.cuts import spoken
from sage_entangle.multilinear.factors import embeddings, factorise, product_of_factors, projections
from sage_entangle.numerics.gaps import conditioned, magnified
from sage_entangle.proofs import local_ranks
from sage_entangle.proofs.catalogue import on_factor
from sage_entangle.proofs.pairs import Pair
from sage_entangle.proofs.table import Scope, Step, proofs_for
from sage_entangle.questions.decisions import Decision
from sage_entangle.questions.tolerances import doubts


def with_outer_curves(found: Decision, before: Curve | None, after: Curve | None = None) -> Decision:
    """Return the decision for the tensors that these curves lead from and to."""
    if (inner := found.witness) is None:
        return found

    def curve() -> Curve:
        first = before.then(inner()) if before else inner()
        return first.then(after) if after else first

    return found._replace(witness=curve)


@dataclass(frozen=True, eq=False)
class Question:
    """Two concise tensors. The first has ascending dims and does not factor; no dim of the second is larger."""

    v: Amplitudes
    w: Amplitudes
    approximate: bool

    @cached_property
    def as_read(self) -> Pair:
        return Pair(self.v, self.w)

    @cached_property
    def conditioned(self) -> Pair:
        field = common_field(self.v.field, self.w.field)
        return Pair(conditioned(self.v.over(field)), conditioned(self.w.over(field)))

    def refuted(self, step: Step, pair: Pair) -> Decision | None:
        """The first clear no that the proofs of a step give, or else the first doubtful one."""
        doubtful = None
        for proof in proofs_for(Scope.LIMITS if self.approximate else Scope.IMAGES, step, pair):
            if (no := proof.run(pair)) and not no.doubt:
                return no
            doubtful = doubtful or no
        return doubtful


Method = Callable[[Question], Decision | None]


def factorwise(v: Amplitudes, w: Amplitudes, approximate: bool, *methods: Method) -> Decision:
    """What the methods find for two nonzero tensors. Each sees the questions that the ones before it left open."""
    source, target = factorise(v), factorise(w)
    if no := local_ranks.rise(source, target):
        return no
    questions, entangled = [], [k for k, factor in enumerate(source.factors) if len(factor.parties) > 1]
    for factor in source.factors:
        inside = [other for other in target.factors if other.parties[0] in factor.parties]
        questions.append(
            Question(
                product_of_factors(v, [factor], factor.parties), product_of_factors(w, inside, factor.parties), approximate
            )
        )

    def said(k: int) -> str:
        reason = spoken(found[k].reason, source.factors[k].parties)
        return f"on {source.factors[k].name()}, {reason}" if len(entangled) > 1 else reason

    found = [Decision(None, "no method applies")] * len(questions)
    for method, (k, question) in itertools.product(methods, enumerate(questions)):
        if found[k].verdict is None and (finding := method(question)):
            found[k] = finding._replace(doubt=doubts(found[k].doubt, finding.doubt))
            if finding.verdict is False:
                doubt = found[k].doubt or magnified(*map(conditioned, (question.v, question.w)))
                evidence = on_factor(finding.evidence, source.factors[k].parties, len(v.dims))
                return Decision(False, said(k), doubt=doubt, evidence=evidence)
    doubt = doubts(*(finding.doubt for finding in found))
    if undecided := [k for k, finding in enumerate(found) if finding.verdict is None]:
        return Decision(None, "; ".join(map(said, undecided)), doubt=doubt)

    def curve() -> Curve:
        inner = side_by_side(
            [(x.parties, f.build_witness()) for x, f in zip(source.factors, found, strict=True) if f.witness]
        )
        return constant(projections(source)).then(inner).then(constant(embeddings(target)))

    reason = "; ".join(map(said, entangled)) or "both are product states"
    return Decision(True, reason, curve if all(finding.witness for finding in found) else None, doubt=doubt)
