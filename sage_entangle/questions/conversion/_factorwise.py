"""The reduction of a conversion to its factors, and the methods that always decide one."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from sage.all import CDF

from sage_entangle.classification.stored_orders import PENCILS, StoredOrder
from sage_entangle.decisions.budget import Budget
from sage_entangle.decisions.decision import Decision
from sage_entangle.decisions.operands import join_doubts
from sage_entangle.groups.slocc.group import equivalence_curve, tensor_equivalence
from sage_entangle.groups.slocc.methods import slocc_method
from sage_entangle.invariants.catalogue import on_factor
from sage_entangle.invariants.pairs import Pair
from sage_entangle.invariants.proofs import ProofStage, Scope, proofs_for
from sage_entangle.invariants.rank_differences import local_rank_rise
from sage_entangle.invariants.stored_orders import find_stored_pair, rational_amplitudes
from sage_entangle.multilinear.amplitudes import Amplitudes, compositum_or_cdf
from sage_entangle.multilinear.arrays import matrix_singular_values, unfold
from sage_entangle.multilinear.curves import Curve, constant_curve, diagonal_curve, product_curve, resizing_curve
from sage_entangle.multilinear.cuts import fill_placeholders
from sage_entangle.multilinear.factors import factor_embeddings, factor_projections, factorise, product_of_factors
from sage_entangle.normal_forms.pencils.floats import is_pencil, kronecker_blocks
from sage_entangle.numerics.gaps import in_conditioned_bases, magnification_doubt, rank_range

# ------------------------------------------------------------
# Reduces a conversion to one question for each entangled factor of the first state, compressed to its local ranks.
#
# Images and limits of a product are products, factor by factor, so nothing is lost.


def with_outer_curves(found: Decision, before: Curve | None, after: Curve | None = None) -> Decision:
    """Return the decision for the tensors that these curves lead from and to."""
    if (inner := found.witness) is None:
        return found

    def curve() -> Curve:
        first = before.then(inner()) if before else inner()
        return first.then(after) if after else first

    return found._replace(witness=curve)


@dataclass(frozen=True, eq=False)
class ConversionProblem:
    """Two concise tensors. The first has ascending dims and does not factor; no dim of the second is larger."""

    v: Amplitudes
    w: Amplitudes
    approximate: bool

    @cached_property
    def as_read(self) -> Pair:
        return Pair(self.v, self.w)

    @cached_property
    def conditioned(self) -> Pair:
        field = compositum_or_cdf(self.v.field, self.w.field)
        return Pair(in_conditioned_bases(self.v.over(field)), in_conditioned_bases(self.w.over(field)))

    def refuted(self, step: ProofStage, pair: Pair) -> Decision | None:
        """Return the first clear no that the proofs of a step give, or else the first doubtful one."""
        doubtful = None
        for proof in proofs_for(Scope.LIMITS if self.approximate else Scope.IMAGES, step, pair):
            if (no := proof.run(pair)) and not no.doubt:
                return no
            doubtful = doubtful or no
        return doubtful


ConversionMethod = Callable[[ConversionProblem], Decision | None]


def convert_factorwise(v: Amplitudes, w: Amplitudes, approximate: bool, *methods: ConversionMethod) -> Decision:
    """Decide a conversion of two nonzero tensors, factor by factor.

    Each method sees the problems that the ones before it left open.
    """
    source, target = factorise(v), factorise(w)
    if no := local_rank_rise(source, target):
        return no
    questions, entangled = [], [k for k, factor in enumerate(source.factors) if len(factor.parties) > 1]
    for factor in source.factors:
        inside = [other for other in target.factors if other.parties[0] in factor.parties]
        questions.append(
            ConversionProblem(
                product_of_factors(v, [factor], factor.parties), product_of_factors(w, inside, factor.parties), approximate
            )
        )

    def said(k: int) -> str:
        reason = fill_placeholders(found[k].reason, source.factors[k].parties)
        return f"on {source.factors[k].name()}, {reason}" if len(entangled) > 1 else reason

    found = [Decision(None, "no method applies")] * len(questions)
    for method, (k, question) in itertools.product(methods, enumerate(questions)):
        if found[k].verdict is None and (finding := method(question)):
            found[k] = finding._replace(doubt=join_doubts(found[k].doubt, finding.doubt))
            if finding.verdict is False:
                doubt = found[k].doubt or magnification_doubt(*map(in_conditioned_bases, (question.v, question.w)))
                evidence = on_factor(finding.evidence, source.factors[k].parties, len(v.dims))
                return Decision(False, said(k), doubt=doubt, evidence=evidence)
    doubt = join_doubts(*(finding.doubt for finding in found))
    if undecided := [k for k, finding in enumerate(found) if finding.verdict is None]:
        return Decision(None, "; ".join(map(said, undecided)), doubt=doubt)

    def curve() -> Curve:
        inner = product_curve(
            [(x.parties, f.build_witness()) for x, f in zip(source.factors, found, strict=True) if f.witness]
        )
        return constant_curve(factor_projections(source)).then(inner).then(constant_curve(factor_embeddings(target)))

    reason = "; ".join(map(said, entangled)) or "both are product states"
    return Decision(True, reason, curve if all(finding.witness for finding in found) else None, doubt=doubt)


# ------------------------------------------------------------
# Conversions that linear algebra or `equivalence` settles. They include all of two parties.
#
# ALGORITHM: Matrices that keep every local rank are invertible, and the boundary of an orbit is made of smaller orbits.
#
# REFERENCES: [DVC2000]_, [Bor1991]_


def equivalence_decision(v: Amplitudes, w: Amplitudes, budget: Budget | None = None) -> Decision:
    """Decide whether two tensors of one shape are equivalent. For exact ones, only a proved verdict is passed on."""
    tol = v.tol or w.tol
    if v.field is w.field and np.array_equal(v.array, w.array):
        return Decision(
            True, "they are proportional, once compressed to their local ranks", lambda: resizing_curve(v.dims, v.dims)
        )
    found = tensor_equivalence(v, w, budget or Budget())
    if not (tol or found.proved):
        return Decision(None, found.reason)
    return found._replace(witness=found.witness and (lambda: constant_curve(found.build_witness().matrices)))


def convert_to_product(question: ConversionProblem) -> Decision | None:
    """Return a yes if the target is a product state, which every state reaches: each party keeps its part of one nonzero
    amplitude.
    """
    v = question.v
    if question.w.array.size > 1:
        return None
    label = np.unravel_index((abs(v.array) if v.field is CDF else v.support()).argmax(), v.dims)
    rows = [np.eye(1, d, int(k), dtype=int) for d, k in zip(v.dims, label, strict=True)]
    return Decision(True, "every state reaches a product state", lambda: constant_curve(rows))


def convert_from_full_rank(question: ConversionProblem) -> Decision | None:
    """Return a yes if the last party is maximally entangled with all the others together, and so can prepare any state of
    theirs.
    """
    v, w = question.v, question.w
    last = len(v.dims) - 1
    if v.dims[last] != math.prod(v.dims[:last]):
        return None

    def curve() -> Curve:
        field = compositum_or_cdf(v.field, w.field)
        source, target = (
            x.matrix(unfold(x.array, [last])) for x in (v.over(field), w.padded((*v.dims[:last], w.dims[last])).over(field))
        )
        return constant_curve([*resizing_curve(v.dims, w.dims).matrices()[:last], target * ~source])

    if last == 1:
        return Decision(True, f"the Schmidt rank does not rise: it goes from {v.dims[0]} to {w.dims[0]}", curve)
    reason = f"party @{last} has the full rank {v.dims[last]} of the others, so it can prepare any state"
    return Decision(True, reason, curve)


def _orbit_dimension_range(v: Amplitudes) -> tuple[int, int]:
    """Return the least and the greatest plausible dimension of the orbit.

    A pencil's follows from its blocks, however large it is.
    """
    if is_pencil(v) or v.tol is None:
        dimension = kronecker_blocks(v).orbit_dimension() if is_pencil(v) else v.orbit_dimension()
        return dimension, dimension
    rows, gain = (v := in_conditioned_bases(v)).tangents()
    return rank_range(matrix_singular_values(rows), v, gain)


def convert_by_equivalence(question: ConversionProblem, budget: Budget | None = None) -> Decision | None:
    """Decide by ``equivalence`` if the local ranks agree.

    Matrices that keep them are invertible on the support, and a limit has a smaller orbit.
    """
    v, w = question.v, question.w
    if v.dims != w.dims:
        return None
    found = equivalence_decision(v, w, budget)
    if found.verdict:
        return found._replace(reason=f"they are equivalent: {found.reason}")
    if not question.approximate:
        same = "the local ranks agree, so only invertible matrices could do it"
        reason = f"{same}, {'but' if found.verdict is False else 'and'} {found.reason}"
        return found._replace(reason=reason, evidence={"kind": "equal local ranks", "difference": found.evidence})
    if found.verdict is False and (mine := _orbit_dimension_range(v)[1]) <= (theirs := _orbit_dimension_range(w)[0]):
        dimensions = f"a limit outside the orbit has a smaller orbit, but the dimension would go from {mine} to {theirs}"
        reason = f"{dimensions}, and the states are not equivalent: {found.reason}"
        return found._replace(reason=reason, evidence={"kind": "no smaller orbit", "difference": found.evidence})
    return Decision(None, "no method applies", doubt=found.doubt) if found.doubt else None


def has_listed_orbits(question: ConversionProblem) -> bool:
    """Return whether ``equivalence`` always decides this format."""
    return slocc_method(question.v.dims).always_decides


# ------------------------------------------------------------
# Conversions read off the stored orders: all of 2x3x6, and the nilpotent orbits of four qubits and three qutrits.
#
# ALGORITHM: Take the first state to a stored one of its orbit, follow the stored quotients or weights, and go on to the
# second.
#
# REFERENCES: [CMS2010]_, [Vin1976]_


def _stored_limit_curve(order: StoredOrder, upper: int, lower: int, v: Amplitudes, w: Amplitudes) -> Curve:
    start, weights = rational_amplitudes(order.start(upper, lower)), order.orbits[lower].weights or ()
    common = math.gcd(*itertools.chain(*weights))
    shrink = diagonal_curve([[x // common for x in row] for row in weights], order.orbits[lower].weight() // common)
    return equivalence_curve(v, start).then(shrink).then(equivalence_curve(shrink.limit(start), w))


def _stored_quotient_curve(order: StoredOrder, upper: int, lower: int, v: Amplitudes, w: Amplitudes) -> Curve:
    start = current = rational_amplitudes(order.orbits[upper].tensor)
    curve = resizing_curve(PENCILS, PENCILS)
    for step in order.chain(upper, lower):
        stored = rational_amplitudes(order.orbits[step.upper].tensor)
        quotient = constant_curve(step.matrices())
        curve, current = curve.then(equivalence_curve(current, stored)).then(quotient), quotient.limit(stored)
    return equivalence_curve(v, start).then(curve).then(equivalence_curve(current, w))


def convert_by_stored_order(question: ConversionProblem) -> Decision | None:
    """Return the yes that a stored order gives, or None."""
    v, w, found = question.v, question.w, find_stored_pair(question.as_read)
    if found is None or found.lower is None:
        return None
    (order, upper, _, doubt), lower, (source, target) = found, found.lower, found.names()
    whole = v.padded(order.dims), w.padded(order.dims)
    if upper == lower:
        reason, build = f"they are equivalent: both lie in {source}", partial(equivalence_curve, *whole)
    elif order.has_restriction(upper, lower):
        reason = f"by Kronecker's form, projections take {source} to {target}"
        build = partial(_stored_quotient_curve, order, upper, lower, *whole)
    elif question.approximate and order.has_limit(upper, lower):
        reason, build = (
            f"{target} lies in the closure of {source}",
            partial(_stored_limit_curve, order, upper, lower, *whole),
        )
    else:
        return None
    return with_outer_curves(
        Decision(True, reason, build, doubt=doubt), resizing_curve(v.dims, order.dims), resizing_curve(order.dims, w.dims)
    )
